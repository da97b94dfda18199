//! The conditional estimator, for one sample and for regression.
//!
//! An event contributes the density power divergence score of log T. Any other row
//! contributes that score's expectation given what was seen, less its expectation
//! given that the row lived to enter.

mod boundary;
mod coordinates;
pub mod custom;
mod equations;
mod estimator;
mod flow;
pub mod hat;
mod kernel;
mod layout;
mod limit;
pub mod problem;
mod root;
mod start;
mod terms;

pub use estimator::{ConditionalEstimator, Lifetimes, Options};

use crate::estimator::{Estimator, Prepared};
use crate::failure::{unless_failed, Failure, Result};
use crate::family::table::{MASS, POWER};
use crate::fit::Fit;
use crate::flow::{Linearised, Precision};
use crate::leverage::Leverage;
use crate::numeric::elementary::dot;
use crate::numeric::linear::{column, covariance_root};
use crate::parallel::Stop;
use crate::sample::{Observations, Sample};
use nalgebra::{DMatrix, DVector};
use problem::Problem;
use terms::Terms;

impl Estimator for ConditionalEstimator {
    fn grid_size(&self) -> usize {
        self.size
    }

    fn prepare<'a>(&'a self, sample: &Sample, stop: &'a Stop) -> Result<Box<dyn Prepared + 'a>> {
        Ok(Box::new(Problem::of_sample(self, sample, stop)?))
    }
}

impl Problem<'_> {
    /// How fast the estimate moves between the neighbours of α. They are solved for only if one
    /// Newton step towards the lower shows that the ancillary parameters move at all.
    fn alpha_slope(&self, k: usize, root: &Linearised) -> Result<Option<DVector<f64>>> {
        /// A slope below this, in the parameters' units, is that of a fit far from any change.
        const STILL: f64 = 0.1;
        let (alphas, layout) = (&self.model.sources.alphas, self.layout());
        if alphas[k] == 0.0 || layout.ancillary == 0 {
            return Ok(None);
        }
        let below = self.model.estimator.size + 2 * k;
        let mut psi = DVector::zeros(root.theta.len());
        self.equations(&self.terms, Some(below)).scores(&root.theta, |run, scores| {
            let weight = &self.terms.weight[run.terms.clone()];
            (0..psi.len()).for_each(|j| psi[j] += dot(column(&scores, j), weight));
        })?;
        let step = root.jacobian.clone().lu().solve(&psi).ok_or(Failure::NoVariance)?;
        let slope = step / (alphas[k] - alphas[below]);
        let mut change = slope.component_mul(&root.units);
        if !(layout.coefficients..layout.cure_block().start).all(|j| slope[j].abs() < STILL) {
            let cold = |k: usize| self.estimate(k);
            let ends = (self.root(Some(below), &root.theta, Precision::Exact))
                .or_else(|failure| if failure.is_fatal() { Err(failure) } else { cold(below) })
                .and_then(|low| Ok(cold(below + 1)?.theta - low.theta));
            if let Some(moved) = unless_failed(ends)? {
                change = moved / (alphas[below + 1] - alphas[below]);
            }
        }
        Ok(Some(self.reported(&root.theta).1 * change))
    }

    /// Any rows as terms of weight one, in the solver's coordinates.
    fn adopted(&self, rows: &Observations) -> Terms {
        let mut terms = self.model.terms(rows, |_| 1.0);
        self.coordinates.adopt(&mut terms);
        terms
    }

    /// ψ at a fit, a row for each of any rows.
    pub fn psi(&self, k: usize, fit: &Fit, rows: &Observations) -> Result<DMatrix<f64>> {
        let mut psi =
            self.totals((&self.adopted(rows), k), &fit.working, rows.size(), |row| row)?;
        for (mut psi, weight) in psi.row_iter_mut().zip(self.leverage(rows)?) {
            psi.apply(|value| {
                *value = if weight > 0.0 { *value * weight / self.kept } else { 0.0 }
            });
        }
        Ok(psi)
    }

    /// For each of any rows, a `component` of its term. Only [`MASS`] is conditional on entry.
    fn values(
        &self,
        k: usize,
        estimate: &[f64],
        rows: &Observations,
        component: usize,
    ) -> Result<Vec<f64>> {
        if let Some((alone, estimate)) = self.on_boundary(estimate)? {
            return alone.values(k, estimate, rows, component);
        }
        let terms = self.adopted(rows);
        let values = self.equations(&terms, Some(k)).values(&self.working(estimate), component)?;
        let mut totals = vec![0.0; rows.size()];
        for ((&row, value), &sign) in terms.row.iter().zip(values).zip(&terms.weight) {
            if sign > 0.0 || component == MASS {
                totals[row as usize] += sign * value;
            }
        }
        Ok(totals)
    }
}

impl Prepared for Problem<'_> {
    fn fit(&self, k: usize) -> Result<Fit> {
        let root = match self.estimate(k) {
            Err(Failure::NoCure) if self.has_boundary() => return self.boundary_fit(k),
            result => result?,
        };
        let mut fit = self.sandwich(k, &root)?;
        if self.is_regression() {
            fit.covariance_root =
                Some(&self.coordinates.jacobian * covariance_root(&fit.working_covariance));
        }
        if self.model.estimator.options.diagnose {
            fit.alpha_slope = unless_failed(self.alpha_slope(k, &root))?.flatten();
            fit.other_root = self.other_root(k, &root.theta)?.map(|theta| self.reported(&theta).0);
        }
        Ok(fit)
    }

    fn limit(&self, start: Option<&[f64]>, model_based: bool) -> Result<Fit> {
        self.likelihood_limit(start, model_based)
    }

    fn influence(&self, k: usize, estimate: &[f64], rows: &Observations) -> Result<DMatrix<f64>> {
        if let Some((alone, estimate)) = self.on_boundary(estimate)? {
            return alone.influence(k, estimate, rows).map(boundary::append_zero_column);
        }
        let at = self.equations(&self.terms, Some(k)).at(self.working(estimate))?;
        let fit = self.sandwich(k, &at)?;
        Ok(fit.influence(&self.psi(k, &fit, rows)?))
    }

    fn dfbeta(&self, k: usize, estimate: &[f64], rows: &Observations) -> Result<DMatrix<f64>> {
        let (influence, total) =
            (self.influence(k, estimate, rows)?, self.model.data.total_weight());
        Ok(influence.map_with_location(|row, _, value| value * rows.weight_of(row) / total))
    }

    fn robustness(&self, k: usize, estimate: &[f64], rows: &Observations) -> Result<Vec<f64>> {
        if self.model.sources.alphas[k] == 0.0 {
            return Ok(vec![1.0; rows.size()]);
        }
        Ok(self.values(k, estimate, rows, POWER)?.iter().map(|f| f.clamp(0.0, 1.0)).collect())
    }

    fn leverage(&self, rows: &Observations) -> Result<Vec<f64>> {
        Ok(match self.model.factor {
            Some(_) => Leverage::new(&self.model.data).weights(rows),
            None => vec![1.0; rows.size()],
        })
    }

    fn ln_likelihood(&self, k: usize, estimate: &[f64], rows: &Observations) -> Result<Vec<f64>> {
        let mut values = self.values(k, estimate, rows, MASS)?;
        (0..rows.size()).filter(|&i| rows.event[i]).for_each(|i| values[i] -= rows.time[i].ln());
        Ok(values)
    }
}
