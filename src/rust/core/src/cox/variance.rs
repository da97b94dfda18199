//! The rows' scores, the bread and the two meats. All are in θ, and for each event.

use super::hazard::{Contrast, Hazard, Step};
use super::products::Products;
use super::rows::Rows;
use super::series::{Kernel, Summands};
use super::times::Grouping;
use super::weights::Powers;
use crate::failure::Result;
use nalgebra::DMatrix;
use std::ops::Range;

/// Σ f r J H over the times at which each row is at risk, in a column for each. The rows are the
/// fitted ones or pieces of them, and `eta` holds their linear predictors.
pub fn compensators(hazard: &Hazard, rows: &Rows, eta: &[f64]) -> Result<DMatrix<f64>> {
    let mut totals = surviving_totals(hazard, rows, eta)?;
    for (row, totals) in totals.chunks_mut(1 + rows.columns).enumerate() {
        (0..rows.columns).for_each(|j| totals[1 + j] = totals[0] * rows.x(row)[j] - totals[1 + j]);
    }
    let mut sums = DMatrix::from_vec(1 + rows.columns, rows.size(), totals).remove_row(0);
    let mut contrast = Contrast::default();
    for (time, jump) in hazard.jumps.iter().enumerate() {
        contrast.set(hazard.steps(time), |step| step.remaining / step.sum);
        for row in rows.schedule.failing(time) {
            let weight = hazard.weights.at(eta[row] + jump.ln_level);
            let factor = (weight.ln_risk() - jump.ln_unit + jump.ln_events).exp();
            for (j, &x) in rows.x(row).iter().enumerate() {
                sums[(j, row)] += factor * contrast.at(j, weight.omega, x);
            }
        }
    }
    Ok(sums)
}

/// Over the times that each row survives, Σ r J w and then Σ r J (w x̄ + v b).
fn surviving_totals(hazard: &Hazard, rows: &Rows, eta: &[f64]) -> Result<Vec<f64>> {
    hazard.stop.count_pass();
    let mut survivors = Summands { totals: 1 + rows.columns, ..hazard.summands(rows, eta) }.start();
    let mut contrast = Contrast::default();
    for (time, jump) in hazard.jumps.iter().enumerate() {
        let ln_unit = survivors.advance(time, jump.ln_level)?;
        let factor = (ln_unit - jump.ln_unit + jump.ln_events).exp();
        contrast.set(hazard.steps(time), |step| factor / step.sum);
        survivors.accrue(0, Powers::new(0.0, contrast.weight, 0.0));
        for (j, sum) in contrast.sums.iter().enumerate() {
            survivors.accrue(1 + j, Powers::new(sum.correction, sum.x, 0.0));
        }
    }
    Ok(survivors.finish())
}

/// The rows' scores without their weights c: H at a failure, less the `compensators`.
pub fn scores(
    hazard: &Hazard,
    (rows, eta): (&Rows, &[f64]),
    compensators: DMatrix<f64>,
) -> DMatrix<f64> {
    let (mut scores, mut average) = (-compensators, Contrast::default());
    for (time, jump) in hazard.jumps.iter().enumerate() {
        let steps = hazard.steps(time);
        average.set(steps.clone(), |_| 1.0 / steps.len() as f64);
        for row in rows.schedule.failing(time) {
            let weight = hazard.weights.at(eta[row] + jump.ln_level);
            let v = weight.ln_v.exp();
            for (j, &x) in rows.x(row).iter().enumerate() {
                scores[(j, row)] += v * average.at(j, weight.omega, x);
            }
        }
    }
    scores
}

/// B = Σ c f r J H (x − x̄)ᵀ. At each step Σ c f r H = 0, so x̄ drops out.
pub fn bread(hazard: &Hazard, compensators: &DMatrix<f64>) -> DMatrix<f64> {
    let rows = &hazard.design.rows;
    let mut bread = Products::new(rows.columns);
    for (row, compensator) in compensators.column_iter().enumerate() {
        let (x, weight) = (rows.x(row), rows.weight[row] / hazard.design.events);
        bread.add(|j| (weight * compensator[j], x[j]));
    }
    bread.sum()
}

/// Σ c times the score over the fitted rows of each of the `clusters`, in a column for each.
pub fn cluster_scores(hazard: &Hazard, scores: &DMatrix<f64>, clusters: &Grouping) -> DMatrix<f64> {
    let rows = &hazard.design.rows;
    let mut sums = DMatrix::zeros(rows.columns, clusters.count());
    for (cluster, mut sum) in sums.column_iter_mut().enumerate() {
        for row in clusters.group(cluster) {
            sum.axpy(rows.weight[row] / hazard.design.events, &scores.column(row), 1.0);
        }
    }
    sums
}

/// The meat of the sandwich, from the [`cluster_scores`].
pub fn empirical_meat(scores: &DMatrix<f64>) -> DMatrix<f64> {
    let mut meat = Products::new(scores.nrows());
    scores.column_iter().for_each(|score| meat.add(|j| (score[j], score[j])));
    meat.sum()
}

/// What the model expects of the squares at one step. Here c has the leverage weight twice.
pub struct Variation<'a> {
    pub time: usize,
    pub step: Step<'a>,
    /// The log of the unit of the two sums.
    pub ln_unit: f64,
    /// Σ c f r J v².
    pub events: f64,
    /// Σ c f r J v H.
    pub with_score: &'a [f64],
}

/// M = Σ c f r J H Hᵀ, where c has the leverage weight twice. `visit` is shown every step.
pub fn model_meat(hazard: &Hazard, mut visit: impl FnMut(Variation)) -> Result<DMatrix<f64>> {
    hazard.stop.count_pass();
    let (rows, mut meat) = (&hazard.design.rows, ModelMeat::new(hazard));
    let (values, weight, kernel) = ((&rows.x[..], rows.columns), meat.weight, meat.kernel);
    let own = hazard.summands(rows, &hazard.eta);
    let mut survivors = Summands { kernel, weight, values, totals: 1, ..own }.start();
    for (time, jump) in hazard.jumps.iter().enumerate() {
        let ln_survivor_unit = survivors.advance(time, jump.ln_level)?;
        let ln_own_unit = meat.sum_failing(time, ln_survivor_unit);
        let survivor_unit = (ln_survivor_unit - ln_own_unit).exp();
        let ln_unit = ln_own_unit - jump.ln_unit + jump.ln_events;
        let (unit, mut rates) = (ln_unit.exp(), 0.0);
        for step in hazard.steps(time) {
            let events = meat.add_step(step, (survivors.sums(), survivor_unit), unit);
            visit(Variation { time, step, ln_unit, events, with_score: &meat.with_score });
            rates += unit * survivor_unit / step.sum;
        }
        survivors.accrue(0, Powers::new(0.0, 0.0, rates));
        meat.add_failing(time, unit);
    }
    for (row, total) in survivors.finish().into_iter().enumerate() {
        meat.sum.add(|j| (weight[row] * total * rows.x(row)[j], rows.x(row)[j]));
    }
    Ok(meat.sum.sum() / hazard.design.events / hazard.design.events)
}

/// With h = H / v and q = c f r J v², a step adds Σ q h hᵀ = Σ q ω h xᵀ − (Σ q ω h) x̄ᵀ − (Σ q h) bᵀ.
struct ModelMeat<'a> {
    hazard: &'a Hazard<'a>,
    kernel: Kernel,
    weight: &'a [f64],
    sum: Products,
    /// Each failing row's c v²E and ω.
    failing: Vec<(f64, f64)>,
    /// Their sums, as [`super::series::Survivors::sums`].
    failing_sums: Vec<Powers>,
    with_score: Vec<f64>,
    contrast: Contrast,
}

impl<'a> ModelMeat<'a> {
    fn new(hazard: &'a Hazard) -> Self {
        let rows = &hazard.design.rows;
        Self {
            hazard,
            kernel: Kernel::squared(hazard.weights),
            weight: hazard.design.meat_weight.as_ref().unwrap_or(&rows.weight),
            sum: Products::new(rows.columns),
            failing: Vec::new(),
            failing_sums: vec![Powers::zeros(); 1 + rows.columns],
            with_score: vec![0.0; rows.columns],
            contrast: Contrast::default(),
        }
    }

    fn failing_rows(&self, time: usize) -> Range<usize> {
        self.hazard.design.rows.schedule.failing(time)
    }

    /// Chooses a unit for v²E, sums the failing rows in it, and returns its log.
    fn sum_failing(&mut self, time: usize, ln_survivor_unit: f64) -> f64 {
        let (hazard, failing) = (self.hazard, self.failing_rows(time));
        self.failing.clear();
        self.failing.extend(failing.clone().map(|row| {
            let weight = hazard.weights.at(hazard.eta[row] + hazard.jumps[time].ln_level);
            (self.kernel.ln_term(weight.ln_e, weight.decay), weight.omega)
        }));
        let ln_unit = self.failing.iter().map(|own| own.0).fold(ln_survivor_unit, f64::max);
        self.failing_sums.fill(Powers::zeros());
        for (row, (term, omega)) in failing.zip(&mut self.failing) {
            *term = self.weight[row] * (*term - ln_unit).exp();
            let terms = Powers::new(1.0, *omega, *omega * *omega) * *term;
            self.failing_sums[0] += terms;
            let columns = self.failing_sums[1..].iter_mut().zip(hazard.design.rows.x(row));
            columns.for_each(|(sums, &x)| *sums += terms * x);
        }
        ln_unit
    }

    /// Adds all but the survivors' Σ q ω² x xᵀ and the failing rows' Σ q ω h xᵀ. Returns Σ q, and
    /// leaves Σ q h in `with_score`, both over `unit`.
    fn add_step(&mut self, step: Step, survivors: (&[Powers], f64), unit: f64) -> f64 {
        let surviving = |j: usize| survivors.0[j] * (survivors.1 / step.sum);
        let all = |j: usize| surviving(j) + self.failing_sums[j] * (step.remaining / step.sum);
        let (total, means) = (all(0), step.means);
        // Σ q ωᵐ h for m = 0 or 1.
        let moment = |j: usize, m: usize| {
            all(1 + j)[m + 1] - total[m + 1] * means[j].x - total[m] * means[j].correction
        };
        (0..means.len()).for_each(|j| self.with_score[j] = moment(j, 0));
        self.sum.add(|j| (-unit * means[j].x, surviving(1 + j)[2]));
        self.sum.add(|j| (-unit * means[j].correction, surviving(1 + j)[1]));
        self.sum.add(|j| (-unit * moment(j, 1), means[j].x));
        self.sum.add(|j| (-unit * self.with_score[j], means[j].correction));
        total[0]
    }

    fn add_failing(&mut self, time: usize, unit: f64) {
        self.contrast.set(self.hazard.steps(time), |step| unit * step.remaining / step.sum);
        for (row, &(term, omega)) in self.failing_rows(time).zip(&self.failing) {
            let x = self.hazard.design.rows.x(row);
            self.sum.add(|j| (term * omega * self.contrast.at(j, omega, x[j]), x[j]));
        }
    }
}
