//! The maximum of the likelihood, or its limit where some coefficients are infinite.

use super::problem::Problem;
use crate::failure::{unless_failed, Failure, Result};
use crate::fit::Fit;
use crate::flow::{Linearised, Precision::Exact};

impl Problem<'_> {
    /// The fit at α = 0. Only a likelihood that has one maximum is searched from `start`.
    pub(super) fn likelihood_limit(&self, start: Option<&[f64]>, model_based: bool) -> Result<Fit> {
        let fit_at = |root: &Linearised| match model_based {
            true => self.inverse_information(root),
            false => self.sandwich(0, root),
        };
        let has_one_maximum = self.simplest().is_some();
        if let Some(start) =
            start.filter(|own| has_one_maximum && own.len() == self.layout().size())
        {
            if let Some(root) = unless_failed(self.root(None, &self.working(start), Exact))? {
                return fit_at(&root);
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
                return Ok(fit_at(&end)?.without_estimates(&columns, |j| f64::INFINITY * moved[j]));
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
