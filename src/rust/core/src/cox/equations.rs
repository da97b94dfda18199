//! The score and its exact Jacobian, in one pass.
//!
//! The compensators of a step add up to zero, so the score is Σ c H over the failing rows, averaged
//! over the steps. It depends on θ through each row's log E, whose slope is x + λ. Here λ is the
//! slope of log L, which is carried along with Λ.
//!
//! With ξ = x − x̄, means ⟨·⟩ over the risk set, and d steps, one step adds to the Jacobian
//!
//! Σ_D (c v / d) ((γω² − 1) ξ − (γω − 1) b) (x + λ)ᵀ − ⟨φ ξ (x + λ)ᵀ⟩ + γ N b (b + ⟨ω⟩ (x̄ + λ))ᵀ,
//!
//! where φ = N (γω² + (1 + γ (ω_D − ⟨ω⟩)) ω − 1), and ω_D is the mean ω of the failing rows.

use super::design::Design;
use super::jump::{Mean, Step};
use super::products::Products;
use super::sweep::Sweep;
use super::weights::Powers;
use crate::failure::Result;
use crate::parallel::Stop;
use nalgebra::{DMatrix, DVector};

/// The score and its Jacobian in θ for each event, where the rows' linear predictors are `eta`.
pub fn linearise(
    design: &Design,
    (eta, alpha): (&[f64], f64),
    stop: &Stop,
) -> Result<(DVector<f64>, DMatrix<f64>)> {
    let rows = &design.rows;
    let columns = vec![Column::default(); rows.columns];
    let mut sums = Equations { columns, jacobian: Products::new(rows.columns) };
    let totals = Sweep::run(design, (eta, alpha), stop, |sweep| {
        sums.add_time(sweep);
        Ok(())
    })?;
    sums.jacobian
        .add_squares(&rows.x, totals.iter().zip(&rows.weight).map(|(total, c)| -total * c));
    let score =
        DVector::from_iterator(rows.columns, sums.columns.iter().map(|column| column.score));
    Ok((score / design.events, sums.jacobian.sum() / design.events))
}

/// The sums over the times so far. The Jacobian lacks the survivors' Σ φ x xᵀ.
struct Equations {
    columns: Vec<Column>,
    jacobian: Products,
}

/// What belongs to one element of θ.
#[derive(Clone, Default)]
struct Column {
    score: f64,
    /// The slope of log Λ.
    hazard_slope: f64,
    /// λ.
    level_slope: f64,
    time: ColumnSums,
}

/// Its sums over the steps of one time.
#[derive(Clone, Default)]
struct ColumnSums {
    means: Mean,
    /// Of x̄ f φ / S.
    failing_means: Powers,
    /// Of the factors of λᵀ, except for those of the failing rows.
    beside_level: f64,
    /// Of the slope of log S, over S.
    sum_slope: f64,
    /// The slope of log N, which is a sum over the failing rows.
    events_slope: f64,
}

/// What all columns share at one time.
#[derive(Default)]
struct Time {
    /// N.
    events: f64,
    /// ω_D.
    omega: f64,
    /// The number of steps, and their sums of φ / S, of f φ / S and of 1 / S.
    steps: f64,
    surviving: Powers,
    failing: Powers,
    reciprocals: f64,
}

impl Equations {
    fn add_time(&mut self, sweep: &mut Sweep) {
        let omega = sweep.failing.iter().map(|event| event.share * event.weight.omega).sum();
        let mut time = Time { events: sweep.jump.ln_events.exp(), omega, ..Time::default() };
        // At α = 0 nothing depends on L, and λ may as well stay zero.
        let is_robust = sweep.weights.alpha > 0.0;
        self.columns.iter_mut().for_each(|column| column.time = ColumnSums::default());
        if is_robust {
            self.set_level_slope(sweep);
        }
        sweep.steps().for_each(|step| self.add_step(sweep, step, &mut time));
        self.add_failing(sweep, &time);
        sweep.survivors.accrue(0, time.surviving * sweep.survivor_unit);
        if is_robust {
            self.add_level(sweep, &time);
        }
    }

    /// L is Λ plus a multiple of e^(−m).
    fn set_level_slope(&mut self, sweep: &Sweep) {
        let ([low, high], share) = (sweep.middle, sweep.earlier_shares[0]);
        let middle = sweep.design.rows.x(low).iter().zip(sweep.design.rows.x(high));
        for (column, (low, high)) in self.columns.iter_mut().zip(middle) {
            column.level_slope = share * column.hazard_slope - 0.5 * (1.0 - share) * (low + high);
        }
    }

    /// Adds a step's part of the Jacobian, except for three terms that are added later: the
    /// survivors' Σ φ x xᵀ, the terms of each failing row, and the term in λᵀ.
    fn add_step(&mut self, sweep: &Sweep, step: Step, time: &mut Time) {
        let (gamma, survivors) = (sweep.weights.gamma, sweep.survivors.sums());
        let (events, reciprocal) = (time.events, 1.0 / step.sum);
        let omega = sweep.total(survivors, step.remaining)[1] * reciprocal;
        let linear = 1.0 + gamma * (time.omega - omega);
        let phi = Powers::new(-1.0, linear, gamma) * (events * reciprocal);
        let (surviving, failing) = (phi * sweep.survivor_unit, phi * step.remaining);
        time.steps += 1.0;
        time.surviving += phi;
        time.failing += failing;
        time.reciprocals += reciprocal;
        let total = surviving.dot(&survivors[0]);
        let columns = self.columns.iter_mut().zip(step.means).zip(&survivors[1..]);
        self.jacobian.add(columns.map(|((column, mean), sums)| {
            let moment = surviving.dot(sums);
            let slope = gamma * (mean.correction + omega * (mean.x + column.level_slope));
            column.time.means.x += mean.x;
            column.time.means.correction += mean.correction;
            column.time.failing_means += failing * mean.x;
            column.time.beside_level += total * mean.x - moment;
            column.time.sum_slope += slope * reciprocal;
            [(mean.x, moment), (events * mean.correction, slope)]
        }));
    }

    fn add_failing(&mut self, sweep: &Sweep, time: &Time) {
        for row in &sweep.failing {
            let (omega, powers) = (row.weight.omega, row.weight.powers());
            let (weight, v_slope) = (row.share * time.events, sweep.weights.gamma * omega - 1.0);
            let columns = self.columns.iter_mut().zip(sweep.design.rows.x(row.row));
            self.jacobian.add(columns.map(|(column, &x)| {
                // ξ and H / v, summed over the steps.
                let centred = time.steps * x - column.time.means.x;
                let h = omega * centred - column.time.means.correction;
                column.score += weight * h;
                column.time.events_slope += row.share * v_slope * (x + column.level_slope);
                let as_event = v_slope * h + (omega - 1.0) * centred;
                let at_risk = powers.dot(&(time.failing * x - column.time.failing_means));
                [(weight * as_event - row.risk * at_risk, x + column.level_slope)]
            }));
        }
    }

    /// Adds the term in λᵀ, and carries the slope of log Λ past its gain of L N / S at each step.
    fn add_level(&mut self, sweep: &Sweep, time: &Time) {
        let (kept, mean) = (sweep.earlier_shares[1], 1.0 / time.reciprocals);
        self.jacobian.add(self.columns.iter_mut().map(|column| {
            let jump = column.level_slope + column.time.events_slope - column.time.sum_slope * mean;
            column.hazard_slope = kept * column.hazard_slope + (1.0 - kept) * jump;
            [(column.time.beside_level, column.level_slope)]
        }));
    }
}
