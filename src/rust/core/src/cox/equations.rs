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
use super::hazard::{Contrast, Hazard, Observer, RiskSet, Step};
use super::products::Products;
use super::rows::Rows;
use super::weights::Powers;
use crate::failure::Result;
use crate::parallel::Stop;
use nalgebra::{DMatrix, DVector};

/// The score and its Jacobian in θ for each event, where the rows' linear predictors are `eta`.
pub fn linearise(
    design: &Design,
    (eta, alpha): (Vec<f64>, f64),
    stop: &Stop,
) -> Result<(DVector<f64>, DMatrix<f64>)> {
    let mut sums = Equations::new(&design.rows);
    Hazard::new(design, (eta, alpha), &mut sums, stop)?;
    Ok((DVector::from_vec(sums.score) / design.events, sums.jacobian.sum() / design.events))
}

struct Equations<'a> {
    rows: &'a Rows,
    score: Vec<f64>,
    jacobian: Products,
    /// The slopes in θ of m, of log Λ and of log L, which is λ.
    median_slope: Vec<f64>,
    hazard_slope: Vec<f64>,
    level_slope: Vec<f64>,
    ln_cumulative: f64,
    time: TimeSums,
}

/// Sums over the steps of one time.
#[derive(Default)]
struct TimeSums {
    /// H / v, averaged.
    average: Contrast,
    /// Of φ / S, and of f φ / S.
    surviving: Powers,
    failing: Powers,
    /// Of x̄ f φ / S.
    failing_means: Vec<Powers>,
    /// Of what multiplies λᵀ, apart from the failing rows' part.
    beside_level: Vec<f64>,
    /// Of the slope of log S, weighted by J.
    sum_slope: Vec<f64>,
    /// Of 1 / S, to which J is proportional.
    reciprocals: f64,
}

impl TimeSums {
    fn reset(&mut self, columns: usize) {
        (self.surviving, self.failing, self.reciprocals) = Default::default();
        self.failing_means.clear();
        self.failing_means.resize(columns, Powers::zeros());
        for sums in [&mut self.beside_level, &mut self.sum_slope] {
            sums.clear();
            sums.resize(columns, 0.0);
        }
    }
}

/// What all steps of a time share.
#[derive(Clone, Copy)]
struct Events {
    /// N.
    weight: f64,
    /// ω_D.
    omega: f64,
    gamma: f64,
}

impl<'a> Equations<'a> {
    fn new(rows: &'a Rows) -> Self {
        let zeros = vec![0.0; rows.columns];
        Self {
            rows,
            score: zeros.clone(),
            jacobian: Products::new(rows.columns),
            median_slope: zeros.clone(),
            hazard_slope: zeros.clone(),
            level_slope: zeros,
            ln_cumulative: f64::NEG_INFINITY,
            time: TimeSums::default(),
        }
    }

    /// L is Λ plus a multiple of e^(−m).
    fn set_level_slope(&mut self, ln_level: f64) {
        let share = (self.ln_cumulative - ln_level).exp();
        let parts = self.hazard_slope.iter().zip(&self.median_slope);
        for (slope, (hazard, median)) in self.level_slope.iter_mut().zip(parts) {
            *slope = share * hazard - (1.0 - share) * median;
        }
    }

    /// All of a step's part but the survivors' Σ φ x xᵀ and the failing rows' own terms.
    fn add_step(&mut self, step: Step, events: Events, at_risk: &RiskSet) {
        let (Events { weight, gamma, .. }, sums) = (events, &mut self.time);
        let reciprocal = 1.0 / step.sum;
        let omega = at_risk.total(step.remaining)[1] * reciprocal;
        let linear = 1.0 + gamma * (events.omega - omega);
        let phi = Powers::new(-1.0, linear, gamma) * (weight * reciprocal);
        sums.surviving += phi;
        sums.failing += phi * step.remaining;
        sums.reciprocals += reciprocal;
        let (survivors, surviving) = (at_risk.survivors.sums(), phi * at_risk.survivor_unit);
        let total = surviving.dot(&survivors[0]);
        self.jacobian.add(|j| {
            let (mean, moment) = (step.means[j].x, surviving.dot(&survivors[1 + j]));
            sums.beside_level[j] += total * mean - moment;
            sums.failing_means[j] += phi * (step.remaining * mean);
            (mean, moment)
        });
        self.jacobian.add(|j| {
            let mean = step.means[j];
            let slope = gamma * (mean.correction + omega * (mean.x + self.level_slope[j]));
            sums.sum_slope[j] += slope * reciprocal;
            (weight * mean.correction, slope)
        });
    }

    fn add_failing(&mut self, at_risk: &RiskSet, events: Events, steps: usize) {
        let (sums, gamma) = (&self.time, events.gamma);
        for own in &at_risk.failing {
            let (x, omega, powers) = (self.rows.x(own.row), own.weight.omega, own.weight.powers());
            let weight = own.share * events.weight * steps as f64;
            self.jacobian.add(|j| {
                let h = sums.average.at(j, omega, x[j]);
                self.score[j] += weight * h;
                let centred = sums.average.weight * x[j] - sums.average.sums[j].x;
                let as_event = (gamma * omega - 1.0) * h + (omega - 1.0) * centred;
                let at_risk = powers.dot(&(sums.failing * x[j] - sums.failing_means[j]));
                (weight * as_event - own.risk * at_risk, x[j] + self.level_slope[j])
            });
        }
    }

    /// Λ gains J = L N / S at each step.
    fn set_hazard_slope(&mut self, at_risk: &RiskSet, gamma: f64, ln_cumulative: f64) {
        let kept = (self.ln_cumulative - ln_cumulative).exp();
        for (j, slope) in self.hazard_slope.iter_mut().enumerate() {
            let level = self.level_slope[j];
            let events = at_risk.failing.iter().map(|own| {
                own.share * (gamma * own.weight.omega - 1.0) * (self.rows.x(own.row)[j] + level)
            });
            let jump = level + events.sum::<f64>() - self.time.sum_slope[j] / self.time.reciprocals;
            *slope = kept * *slope + (1.0 - kept) * jump;
        }
        self.ln_cumulative = ln_cumulative;
    }
}

impl Observer for Equations<'_> {
    const TOTALS: usize = 1;

    fn begin_stratum(&mut self, [low, high]: [usize; 2]) {
        let middle = self.rows.x(low).iter().zip(self.rows.x(high));
        self.median_slope.iter_mut().zip(middle).for_each(|(slope, (a, b))| *slope = 0.5 * (a + b));
        self.ln_cumulative = f64::NEG_INFINITY;
    }

    fn observe(&mut self, hazard: &Hazard, time: usize, at_risk: &mut RiskSet) {
        let (jump, steps, gamma) = (hazard.jumps[time], hazard.steps(time), hazard.weights.gamma);
        let omega = at_risk.failing.iter().map(|own| own.share * own.weight.omega).sum();
        let (events, count) = (Events { weight: jump.ln_events.exp(), omega, gamma }, steps.len());
        // At α = 0 nothing depends on L, and λ may as well stay zero.
        let is_robust = hazard.weights.alpha > 0.0;
        if is_robust {
            self.set_level_slope(jump.ln_level);
        }
        self.time.reset(self.rows.columns);
        self.time.average.set(steps.clone(), |_| 1.0 / count as f64);
        steps.for_each(|step| self.add_step(step, events, at_risk));
        self.add_failing(at_risk, events, count);
        at_risk.survivors.accrue(0, self.time.surviving * at_risk.survivor_unit);
        if is_robust {
            self.jacobian.add(|j| (self.time.beside_level[j], self.level_slope[j]));
            self.set_hazard_slope(at_risk, gamma, jump.ln_cumulative);
        }
    }

    fn finish(&mut self, totals: &[f64]) {
        for (row, total) in totals.iter().enumerate() {
            let (x, weight) = (self.rows.x(row), -self.rows.weight[row] * total);
            self.jacobian.add(|j| (weight * x[j], x[j]));
        }
    }
}
