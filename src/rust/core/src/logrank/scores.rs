//! All that the test takes from the conditional estimator: fits, and location scores.

use super::trial::Trial;
use crate::conditional::problem::{self, Weighting};
use crate::conditional::{ConditionalEstimator, Options};
use crate::estimator::{Estimator, Prepared};
use crate::failure::{Failure, Result};
use crate::family::{score::Score, LocationScale};
use crate::parallel::Stop;
use crate::sample::{Covariates, Observations, Sample};
use nalgebra::DMatrix;
use std::sync::{Arc, OnceLock};

/// Scores are filled in runs of this many rows, which stay in the cache.
const RUN: usize = 256;

/// A family at each α of a grid. One serves any number of trials.
pub struct Scorer {
    family: LocationScale,
    estimator: ConditionalEstimator,
    grid: Vec<(f64, OnceLock<Arc<Score>>)>,
}

/// A fit of log T = location + xᵀ slopes + spread · Z.
#[derive(Clone, Debug)]
pub(super) struct Estimate {
    pub location: f64,
    /// Those of the covariates, then those of any groups but the first.
    pub slopes: Vec<f64>,
    pub spread: f64,
}

/// A model of a trial, ready to be fitted at any α.
pub(super) struct Model<'a> {
    family: LocationScale,
    /// The number of slopes, for a regression.
    slopes: Option<usize>,
    prepared: Result<Box<dyn Prepared + 'a>>,
}

impl Scorer {
    /// The scores of `family` at each of `alphas`.
    pub fn new(family: LocationScale, alphas: &[f64]) -> Self {
        Self {
            family,
            estimator: ConditionalEstimator::new(family.family, alphas, Options::default()),
            grid: alphas.iter().map(|&alpha| (alpha, OnceLock::new())).collect(),
        }
    }

    /// The number of α.
    pub fn grid_size(&self) -> usize {
        self.grid.len()
    }

    /// The model in which the groups' log time ratios are fixed at `effects`.
    pub(super) fn fixed<'a>(&'a self, trial: &Trial, effects: &[f64], stop: &'a Stop) -> Model<'a> {
        self.model(trial, effects, 0, stop)
    }

    /// The model in which they are estimated.
    pub(super) fn free<'a>(&'a self, trial: &Trial, stop: &'a Stop) -> Model<'a> {
        self.model(trial, &vec![0.0; trial.groups], trial.groups - 1, stop)
    }

    /// The model without groups, of rows that are weighted by their probabilities.
    pub(super) fn population<'a>(&'a self, rows: Observations, stop: &'a Stop) -> Model<'a> {
        let model = problem::Model::new(&self.estimator, rows.into(), Weighting::Probability, stop);
        let prepared = model.problem().map(|problem| Box::new(problem) as Box<dyn Prepared>);
        Model { family: self.family, slopes: None, prepared }
    }

    fn model<'a>(
        &'a self,
        trial: &Trial,
        effects: &[f64],
        indicators: usize,
        stop: &'a Stop,
    ) -> Model<'a> {
        let (n, adjust) = (trial.size(), trial.adjust.as_ref());
        let p = adjust.map_or(0, |adjust| adjust.x.ncols());
        let slopes = (adjust.is_some() || indicators > 0).then_some(p + indicators);
        let covariates = slopes.map(|slopes| {
            let x = DMatrix::from_fn(n, 1 + slopes, |i, j| match adjust {
                _ if j == 0 => 1.0,
                Some(adjust) if j <= p => adjust.x[(i, j - 1)],
                _ => f64::from(trial.group[i] as usize == j - p),
            });
            let offset = adjust.map_or_else(|| vec![0.0; n], |adjust| adjust.offset.clone());
            Covariates {
                continuous: adjust.and_then(|adjust| adjust.continuous.clone()),
                ..Covariates::new(x, offset)
            }
        });
        let ratios: Vec<f64> = effects.iter().map(|effect| effect.exp()).collect();
        let scaled = |time: &Vec<f64>| {
            time.iter().zip(&trial.group).map(|(t, &g)| t / ratios[g as usize]).collect()
        };
        let entry = trial.entry.as_ref().map(scaled);
        let rows = Observations {
            entry,
            covariates,
            ..Observations::new(scaled(&trial.time), trial.event.clone())
        };
        let prepared = Sample::new(rows).and_then(|rows| self.estimator.prepare(&rows, stop));
        Model { family: self.family, slopes, prepared }
    }

    /// Replaces each z by the location score ψ₁ of an event, or of a censored row, there.
    pub(super) fn score(&self, k: usize, event: bool, z: &mut [f64]) {
        let (alpha, score) = &self.grid[k];
        let score = score.get_or_init(|| Score::shared(self.family, *alpha));
        let mut columns = [[0.0; RUN]; 4];
        for run in z.chunks_mut(RUN) {
            score.fill(event, run, columns.each_mut().map(|column| &mut column[..run.len()]));
            run.copy_from_slice(&columns[0][..run.len()]);
        }
    }
}

impl Model<'_> {
    /// Whether its columns are linearly dependent.
    pub fn is_aliased(&self) -> bool {
        matches!(self.prepared, Err(Failure::Aliased(_)))
    }

    /// The fit at the `k`th α.
    pub fn fit(&self, k: usize) -> Result<Estimate> {
        let estimate = self.prepared.as_ref().map_err(Clone::clone)?.point(k)?;
        let estimate = estimate.as_slice();
        let Some(slopes) = self.slopes else {
            let member = self.family.member(&self.family.working(estimate));
            let (location, spread) = (member.location, member.spread());
            return Ok(Estimate { location, slopes: Vec::new(), spread });
        };
        Ok(Estimate {
            location: estimate[0],
            slopes: estimate[1..=slopes].to_vec(),
            spread: estimate.get(1 + slopes).map_or(1.0, |ln_spread| ln_spread.exp()),
        })
    }
}
