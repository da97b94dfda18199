//! One sample whose cure fraction runs to 0.
//!
//! Its estimate is π = 0 with the fit of the family alone, provided that the score of π does not
//! point inwards there. That π has no variance and no influence.

use super::problem::{Model, Problem, Weighting};
use crate::estimator::Prepared;
use crate::failure::{unless_failed, Failure, Result};
use crate::family::table::MASS;
use crate::fit::{ClusterInfluence, Fit};
use crate::flow::Precision::Exact;
use nalgebra::{DMatrix, DVector};

/// A mean score of π below this is the error of the search, or belongs to a π too small to matter.
const INWARD_SCORE: f64 = 1e-4;

/// A column for each parameter of the family, and one of zeros for π.
pub fn append_zero_column(values: DMatrix<f64>) -> DMatrix<f64> {
    let size = values.ncols();
    values.insert_column(size, 0.0)
}

/// A fit of the family alone, with π = 0 after its parameters.
fn append_zero_cure(fit: Fit) -> Fit {
    let size = fit.estimate.len() + 1;
    let widened = |matrix: DMatrix<f64>| matrix.resize(size, size, 0.0);
    Fit {
        estimate: fit.estimate.push(0.0),
        covariance: widened(fit.covariance),
        working: fit.working.push(f64::NEG_INFINITY),
        working_covariance: widened(fit.working_covariance),
        sensitivity: widened(fit.sensitivity),
        other_root: fit.other_root.map(|root| root.push(0.0)),
        alpha_slope: fit.alpha_slope.map(|slope| slope.push(0.0)),
        clusters: (fit.clusters)
            .map(|parts| ClusterInfluence { values: append_zero_column(parts.values), ..parts }),
        ..fit
    }
}

impl Problem<'_> {
    /// Whether π = 0 can be the estimate. A regression's coefficients would be infinite, and on a
    /// population the variance of the family alone is not that of the estimator.
    pub(super) fn has_boundary(&self) -> bool {
        self.model.cure && !self.is_regression() && self.model.weighting == Weighting::Sampling
    }

    fn family_alone(&self) -> Result<&Self> {
        let build = || Model { cure: false, ..self.model.clone() }.problem().map(Box::new);
        self.memory.family_alone.get(self.model.stop, build)?.as_deref().map_err(Failure::clone)
    }

    /// The family alone and its part of a stored estimate, if that has π = 0.
    pub(super) fn on_boundary<'b>(
        &self,
        estimate: &'b [f64],
    ) -> Result<Option<(&Self, &'b [f64])>> {
        match estimate.split_last() {
            Some((&0.0, of_family)) if self.has_boundary() => {
                Ok(Some((self.family_alone()?, of_family)))
            }
            _ => Ok(None),
        }
    }

    /// For the family alone, the score of π at 0: Σ w (1 / S − 1), where a failure has no 1 / S.
    fn cure_score(&self, theta: &DVector<f64>) -> Result<f64> {
        let ln_mass = self.equations(&self.terms, None).values(theta, MASS)?;
        let alive = self.terms.blocks().filter(|run| !run.kind.failed()).flat_map(|run| run.terms);
        let inverse: f64 = alive.map(|i| self.terms.weight[i] * (-ln_mass[i]).exp()).sum();
        Ok(inverse - self.terms.weight.iter().sum::<f64>())
    }

    /// The fit with π = 0. If a root with π > 0 is reached from the maximum likelihood estimate, it
    /// is recorded as the second root.
    pub(super) fn boundary_fit(&self, k: usize) -> Result<Fit> {
        let alone = self.family_alone()?;
        let fit = alone.fit(k)?;
        if alone.cure_score(&fit.working)? > INWARD_SCORE {
            return Err(Failure::NoConvergence);
        }
        let mut fit = append_zero_cure(fit);
        if self.model.estimator.options.diagnose && self.model.sources.alphas[k] > 0.0 {
            let inner = self.likelihood().and_then(|from| self.root(Some(k), &from.theta, Exact));
            let inner = unless_failed(inner)?.map(|root| self.reported(&root.theta).0);
            fit.other_root = inner.or(fit.other_root);
        }
        Ok(fit)
    }
}

#[cfg(test)]
mod tests {
    use super::super::{ConditionalEstimator, Options};
    use crate::estimator::Estimator;
    use crate::parallel::Stop;
    use crate::testing::{assert_close, family, sample};

    #[test]
    fn without_a_plateau_the_exponential_is_exposure_over_events() {
        // The score of π at 0 is exp(1 / 5) − 4.
        let rows = sample(&[1.0, 2.0, 4.0, 8.0], &[0, 1, 1, 1]);
        let options = Options { cure: true, ..Options::default() };
        let estimator = ConditionalEstimator::new(family("exponential"), &[0.0], options);
        let stop = Stop::new(|| false);
        let fit = estimator.prepare(&rows, &stop).unwrap().fit(0).unwrap();
        assert_close(fit.estimate[0], 5.0, 1e-10);
        assert_eq!((fit.estimate[1], fit.covariance.column(1).amax()), (0.0, 0.0));
    }
}
