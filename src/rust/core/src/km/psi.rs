//! The M-estimator of any ψ: the root of Σ wᵢ ψ(tᵢ; θ).

use super::weights::KaplanMeier;
use crate::estimator::{Estimator, Prepared};
use crate::failure::{Failure, Result};
use crate::fit::Fit;
use crate::numeric::search::simplex_minimum;
use crate::parallel::Stop;
use crate::sample::{Observations, Sample};
use crate::user::newton::{column_sizes, nudged, solve, units, Linear, DIFFERENCE};
use crate::user::Callback;
use nalgebra::{DMatrix, DVector};

/// A user's ψ with a start for its parameters.
pub struct PsiEstimator {
    /// ψ, with a column for each parameter.
    pub psi: Callback,
    /// Where the search begins.
    pub start: DVector<f64>,
}

struct PreparedPsi<'a> {
    estimator: &'a PsiEstimator,
    km: KaplanMeier,
    weight: DVector<f64>,
}

impl PsiEstimator {
    fn values(&self, time: &[f64], theta: &DVector<f64>) -> Result<DMatrix<f64>> {
        let values = (self.psi)(time, theta.as_slice())?;
        if !values.iter().all(|value| value.is_finite()) {
            return Err(Failure::undefined(
                "returned NaN, NA or an infinite value",
                theta.as_slice(),
            ));
        }
        Ok(DMatrix::from_vec(time.len(), theta.len(), values))
    }
}

impl Estimator for PsiEstimator {
    fn grid_size(&self) -> usize {
        1
    }

    fn prepare<'a>(&'a self, sample: &Sample, _: &'a Stop) -> Result<Box<dyn Prepared + 'a>> {
        let km = KaplanMeier::for_fit(sample, self.start.len())?;
        let weight = DVector::from_column_slice(&km.weight);
        Ok(Box::new(PreparedPsi { estimator: self, km, weight }))
    }
}

impl PreparedPsi<'_> {
    fn values(&self, theta: &DVector<f64>) -> Result<DMatrix<f64>> {
        self.estimator.values(&self.km.time, theta)
    }

    fn linearise(&self, theta: &DVector<f64>) -> Result<Linear> {
        let mean = |theta: &DVector<f64>| Ok(self.values(theta)?.tr_mul(&self.weight));
        let units = units(|theta| self.values(theta), theta, &self.weight)?;
        let slope = |j: usize| {
            let step = DIFFERENCE * units[j];
            Ok((mean(&nudged(theta, j, step))? - mean(&nudged(theta, j, -step))?) / (2.0 * step))
        };
        let columns = (0..theta.len()).map(slope).collect::<Result<Vec<DVector<f64>>>>()?;
        Ok(Linear { psi: mean(theta)?, jacobian: DMatrix::from_columns(&columns), units })
    }

    fn sandwich(&self, theta: DVector<f64>, at: Linear) -> Result<Fit> {
        let meat = self.km.meat_of(|time| self.estimator.values(time, &theta))?;
        let identity = DMatrix::identity(theta.len(), theta.len());
        Fit::sandwich(theta.clone(), (theta, identity), at.jacobian, &meat)
    }

    /// A better start for when Newton's method fails. Each mean is measured
    /// against its column's size, or a ψ that merely fades would look solved.
    fn search(&self, start: &DVector<f64>) -> Result<DVector<f64>> {
        let imbalance = |theta: &DVector<f64>| {
            let values = self.values(theta)?;
            Ok(values
                .tr_mul(&self.weight)
                .component_div(&column_sizes(&values, &self.weight))
                .norm_squared())
        };
        simplex_minimum(imbalance, start, &units(|theta| self.values(theta), start, &self.weight)?)
    }
}

impl Prepared for PreparedPsi<'_> {
    fn fit(&self, _: usize) -> Result<Fit> {
        let newton = |start: &DVector<f64>| {
            solve(|theta| self.linearise(theta), start, &self.estimator.start)
        };
        let (theta, at) = match newton(&self.estimator.start) {
            Err(failure) if !failure.is_fatal() => (self.search(&self.estimator.start))
                .and_then(|start| newton(&start))
                .map_err(|second| if second.is_fatal() { second } else { failure })?,
            result => result?,
        };
        self.sandwich(theta, at)
    }

    fn influence(&self, _: usize, estimate: &[f64], rows: &Observations) -> Result<DMatrix<f64>> {
        let theta = DVector::from_column_slice(estimate);
        let fit = self.sandwich(theta.clone(), self.linearise(&theta)?)?;
        Ok(fit.influence(&self.estimator.values(&rows.time, &theta)?))
    }

    fn dfbeta(&self, k: usize, estimate: &[f64], rows: &Observations) -> Result<DMatrix<f64>> {
        self.km.dfbeta(rows, |events| self.influence(k, estimate, events))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_relative, sample};
    use nalgebra::dvector;

    #[test]
    fn the_mean_is_found_from_a_start_in_the_wrong_unit() {
        let stop = Stop::new(|| false);
        for unit in [1e-9, 1.0, 1e9] {
            let estimator = PsiEstimator {
                psi: |x, theta| Ok(x.iter().map(|x| x - theta[0]).collect()),
                start: dvector![1.0],
            };
            let rows = sample(&[1.0, 2.0, 6.0].map(|t| t * unit), &[1; 3]);
            let fit = estimator.prepare(&rows, &stop).unwrap().fit(0).unwrap();
            assert_relative(fit.estimate[0], 3.0 * unit, 1e-10);
            assert_relative(fit.covariance[0], 14.0 / 9.0 * unit * unit, 1e-8);
        }
    }
}
