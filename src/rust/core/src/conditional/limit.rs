//! The maximum of the likelihood, or its limit where some coefficients are infinite.

use super::problem::Problem;
use crate::failure::{unless_failed, Failure, Result};
use crate::fit::Fit;
use crate::flow::{Linearised, Precision::Exact};

impl Problem<'_> {
    /// The fit at α = 0. If the likelihood may have several maxima, the one reached from `start` is
    /// accepted only if it is within a standard error of `start`. Otherwise all the usual starts
    /// are tried.
    pub(super) fn likelihood_limit(&self, start: Option<&[f64]>, model_based: bool) -> Result<Fit> {
        let fit_at = |root: &Linearised| match model_based {
            true => self.inverse_information(root),
            false => self.sandwich(0, root),
        };
        let start = start.filter(|start| start.len() == self.layout().size());
        // A cure fraction of 0 has no finite logit.
        if let Some(start) =
            start.map(|theta| self.working(theta)).filter(|theta| theta.sum().is_finite())
        {
            let is_near = |fit: &Fit| {
                let variances = fit.working_covariance.diagonal();
                (&fit.working - &start).iter().zip(&variances).all(|(by, &v)| by * by < v)
            };
            let fit = unless_failed(self.root(None, &start, Exact).and_then(|root| fit_at(&root)))?;
            if let Some(fit) = fit.filter(|fit| self.simplest().is_some() || is_near(fit)) {
                return Ok(fit);
            }
        }
        let failure = match self.estimate(0) {
            Ok(root) => return fit_at(&root),
            Err(Failure::NoCure) if self.has_boundary() => return self.boundary_fit(0),
            Err(failure @ Failure::Infinite(_)) => failure,
            Err(failure) => return Err(failure),
        };
        for start in self.starts(None)? {
            if let (end, Some(Failure::Infinite(columns))) = self.flow_from(None, &start, Exact)? {
                let moved = &self.coordinates.jacobian * (&end.theta - start);
                let held = Linearised { jacobian: &end.jacobian - end.flat_projection(), ..end };
                return Ok(fit_at(&held)?.without_estimates(&columns, |j| f64::INFINITY * moved[j]));
            }
        }
        Err(failure)
    }

    /// The fit whose variance is the model's, in which weights are frequencies. The variance of the
    /// mean score is then its slope over the number of patients.
    fn inverse_information(&self, root: &Linearised) -> Result<Fit> {
        let meat = &root.jacobian / -(self.kept * self.model.data.total_weight());
        Fit::sandwich(root.theta.clone(), self.reported(&root.theta), root.bread(), &meat)
    }
}
