//! All that the test takes from the conditional estimator: fits, and location scores.

use crate::conditional::problem::Problem;
use crate::conditional::{ConditionalEstimator, Options};
use crate::failure::{Failure, Result};
use crate::family::{score::Score, ClosedFamily};
use crate::grouped::Grouped;
use crate::parallel::Stop;
use crate::sample::{Observations, Sample};
use std::sync::Arc;

/// Scores are filled in runs of this many rows, which stay in the cache.
const RUN: usize = 256;

/// A family at each α of a grid. One serves any number of trials.
pub struct Scorer {
    pub(super) estimator: ConditionalEstimator,
    grid: Vec<Arc<Score>>,
}

/// A fit of log T = location + xᵀ slopes + scale · Z.
#[derive(Clone, Debug)]
pub(super) struct Estimate {
    pub location: f64,
    /// Those of the covariates, then those of any groups but the first.
    pub slopes: Vec<f64>,
    pub scale: f64,
}

impl Estimate {
    /// The fit of a model at the `k`th α.
    pub fn new(model: &Result<Problem>, k: usize) -> Result<Self> {
        let (mut slopes, scale) = model.as_ref().map_err(Failure::clone)?.coefficients(k)?;
        Ok(Self { location: slopes.remove(0), slopes, scale })
    }
}

impl Scorer {
    /// The scores of `family` at each of `alphas`.
    pub fn new(family: ClosedFamily, alphas: &[f64]) -> Self {
        let grid =
            alphas.iter().map(|&alpha| Score::shared(family.name, family.dist, alpha)).collect();
        Self {
            estimator: ConditionalEstimator::new(family.family, alphas, Options::default()),
            grid,
        }
    }

    /// The number of α.
    pub fn grid_size(&self) -> usize {
        self.grid.len()
    }

    /// The model in which the groups' log time ratios are fixed at `effects`, or else are estimated.
    pub(super) fn model<'a>(
        &'a self,
        trial: &Grouped,
        effects: Option<&[f64]>,
        stop: &'a Stop,
    ) -> Result<Problem<'a>> {
        let Grouped { rows, group, groups } = trial;
        let ratios: Vec<f64> = (0..*groups).map(|g| effects.map_or(1.0, |e| e[g].exp())).collect();
        let scaled = |time: &Vec<f64>| {
            time.iter().zip(group).map(|(t, &g)| t / ratios[g as usize]).collect()
        };
        let indicators = if effects.is_some() { 0 } else { groups - 1 };
        let covariates =
            (rows.covariates.is_some() || indicators > 0).then(|| trial.design(indicators));
        let (time, entry) = (scaled(&rows.time), rows.entry.as_ref().map(scaled));
        let rows =
            Observations { entry, covariates, ..Observations::new(time, rows.event.clone()) };
        Problem::of_sample(&self.estimator, &Sample::new(rows)?, stop)
    }

    /// The location score ψ₁ under a fit, of an event or of a censored row at each residual.
    pub(super) fn scores(
        &self,
        k: usize,
        fit: &Estimate,
        event: bool,
        residuals: impl Iterator<Item = f64>,
    ) -> Vec<f64> {
        let mut values: Vec<f64> = residuals.map(|r| (r - fit.location) / fit.scale).collect();
        let mut columns = [[0.0; RUN]; 4];
        for run in values.chunks_mut(RUN) {
            self.grid[k].fill(
                event,
                run,
                columns.each_mut().map(|column| &mut column[..run.len()]),
            );
            run.copy_from_slice(&columns[0][..run.len()]);
        }
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::family::WEIBULL;
    use crate::testing::{assert_close, noise, sizes_around};

    #[test]
    fn any_number_of_rows_get_the_scores_that_each_has_alone() {
        let scorer = Scorer::new(WEIBULL, &[0.5]);
        let fit = Estimate { location: 0.2, slopes: Vec::new(), scale: 0.5 };
        for (count, event) in sizes_around([0, RUN, 2 * RUN]).flat_map(|n| [(n, true), (n, false)])
        {
            let residuals = noise(count, 1, count as u64);
            let scores = scorer.scores(0, &fit, event, residuals.iter().copied());
            assert_eq!(scores.len(), count);
            for (&score, residual) in scores.iter().zip(&residuals) {
                assert_close(score, scorer.grid[0].at(event, (residual - 0.2) / 0.5)[0], 1e-14);
            }
        }
    }
}
