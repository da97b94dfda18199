//! The rows' scores, and the meat that they make. All are in θ, and for each event.

use super::design::Design;
use super::hazard::Hazard;
use super::jump::{Contrast, Jump, Step};
use super::products::Products;
use super::rows::Rows;
use super::series::{Summands, Survivors};
use super::times::Grouping;
use super::weights::{Powers, Weights};
use crate::failure::Result;
use nalgebra::DMatrix;

/// The scores of some rows without their weights c: H at a failure, less Σ f r J H over the times at
/// risk. The rows are the fitted ones or pieces of them.
pub struct Scores<'a> {
    rows: &'a Rows,
    eta: &'a [f64],
    weights: Weights,
    /// A row's first total is Σ r J w over the times that it survives. Its score is made of the
    /// other totals, less the first total times its covariates.
    survivors: Box<dyn Survivors + 'a>,
    at_risk: Contrast,
    average: Contrast,
}

impl<'a> Scores<'a> {
    /// The scores before any time has been added. `risks` must belong to the same `rows`.
    pub fn new(rows: &'a Rows, risks: Summands<'a>) -> Self {
        let (eta, weights, (at_risk, average)) =
            (risks.eta, risks.kernel.weights, Default::default());
        let survivors = Summands { totals: 1 + rows.columns, ..risks }.start();
        Self { rows, eta, weights, survivors, at_risk, average }
    }

    /// Adds the next time.
    pub fn add<'b>(
        &mut self,
        (time, jump): (usize, Jump),
        steps: impl ExactSizeIterator<Item = Step<'b>> + Clone,
    ) -> Result<()> {
        let Self { rows, survivors, at_risk, average, .. } = self;
        let ln_factor = jump.ln_events - jump.ln_unit;
        let factor = (survivors.advance(time, jump.ln_level)? + ln_factor).exp();
        at_risk.set(steps.clone(), |step| factor / step.sum);
        survivors.accrue(0, Powers::new(0.0, at_risk.weight, 0.0));
        for (j, sum) in at_risk.sums.iter().enumerate() {
            survivors.accrue(1 + j, Powers::new(sum.correction, sum.x, 0.0));
        }
        at_risk.set(steps.clone(), |step| step.remaining / step.sum);
        average.set(steps.clone(), |_| 1.0 / steps.len() as f64);
        for row in rows.schedule.failing(time) {
            let (weight, x) = (self.weights.at(self.eta[row] + jump.ln_level), rows.x(row));
            let (v, risk) = (weight.ln_v.exp(), (weight.ln_risk() + ln_factor).exp());
            let parts = average.of(weight.omega, x).zip(at_risk.of(weight.omega, x));
            for (total, (observed, expected)) in survivors.totals(row)[1..].iter_mut().zip(parts) {
                *total += v * observed - risk * expected;
            }
        }
        Ok(())
    }

    /// The scores once every time has been added, with a column for each row.
    pub fn finish(mut self) -> DMatrix<f64> {
        let (rows, mut totals) = (self.rows, self.survivors.finish());
        for (row, totals) in totals.chunks_mut(1 + rows.columns).enumerate() {
            (0..rows.columns).for_each(|j| totals[1 + j] -= totals[0] * rows.x(row)[j]);
        }
        DMatrix::from_vec(1 + rows.columns, rows.size(), totals).remove_row(0)
    }
}

/// The [`Scores`] of rows whose linear predictors are `eta`.
pub fn scores(hazard: &Hazard, rows: &Rows, eta: &[f64]) -> Result<DMatrix<f64>> {
    hazard.stop.count_pass();
    let mut scores = Scores::new(rows, hazard.summands(rows, eta));
    for (time, &jump) in hazard.jumps.iter().enumerate() {
        scores.add((time, jump), hazard.steps(time))?;
    }
    Ok(scores.finish())
}

/// Σ c times the score over the fitted rows of each of the `clusters`, in a column for each.
pub fn cluster_scores(design: &Design, scores: &DMatrix<f64>, clusters: &Grouping) -> DMatrix<f64> {
    let rows = &design.rows;
    let mut sums = DMatrix::zeros(rows.columns, clusters.count());
    for (cluster, mut sum) in sums.column_iter_mut().enumerate() {
        for row in clusters.group(cluster) {
            sum.axpy(rows.weight[row] / design.events, &scores.column(row), 1.0);
        }
    }
    sums
}

/// The meat of the sandwich, from the [`cluster_scores`].
pub fn empirical_meat(scores: &DMatrix<f64>) -> DMatrix<f64> {
    let mut meat = Products::new(scores.nrows());
    meat.add_squares(scores.as_slice(), std::iter::repeat(1.0));
    meat.sum()
}
