//! The rows' scores, and the meat that they make. All are in θ, and for each event.

use super::hazard::Hazard;
use super::jump::Contrast;
use super::products::Products;
use super::rows::Rows;
use super::series::Summands;
use super::times::Grouping;
use super::weights::Powers;
use crate::failure::Result;
use nalgebra::DMatrix;

/// Σ f r J H over the times at which each row is at risk, in a column for each. The rows are the
/// fitted ones or pieces of them, and `eta` holds their linear predictors.
fn compensators(hazard: &Hazard, rows: &Rows, eta: &[f64]) -> Result<DMatrix<f64>> {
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
            for (j, h) in contrast.of(weight.omega, rows.x(row)).enumerate() {
                sums[(j, row)] += factor * h;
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

/// The rows' scores without their weights c: H at a failure, less the [`compensators`].
pub fn scores(hazard: &Hazard, rows: &Rows, eta: &[f64]) -> Result<DMatrix<f64>> {
    let (mut scores, mut average) = (-compensators(hazard, rows, eta)?, Contrast::default());
    for (time, jump) in hazard.jumps.iter().enumerate() {
        let steps = hazard.steps(time);
        average.set(steps.clone(), |_| 1.0 / steps.len() as f64);
        for row in rows.schedule.failing(time) {
            let weight = hazard.weights.at(eta[row] + jump.ln_level);
            let v = weight.ln_v.exp();
            for (j, h) in average.of(weight.omega, rows.x(row)).enumerate() {
                scores[(j, row)] += v * h;
            }
        }
    }
    Ok(scores)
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
    meat.add_squares(scores.as_slice(), std::iter::repeat(1.0));
    meat.sum()
}
