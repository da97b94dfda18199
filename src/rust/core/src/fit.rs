//! An estimate with its sandwich variance.

use crate::failure::{Failure, Result};
use nalgebra::{DMatrix, DVector};

/// The two neighbours of an α, between which the slope of its fit is measured. The upper one is
/// further away, because a fit that outliers pull shows no sign of the jump that lies ahead of it.
pub fn neighbours(alpha: f64) -> [f64; 2] {
    [(alpha - 0.1).max(0.5 * alpha), alpha + 0.2]
}

/// The estimate for one sample at one α.
#[derive(Clone, Debug)]
pub struct Fit {
    /// The reported parameters.
    pub estimate: DVector<f64>,
    /// Their covariance.
    pub covariance: DMatrix<f64>,
    /// A matrix L with L Lᵀ = `covariance`, for a regression. Far from the origin
    /// ‖Lᵀx‖ keeps the digits that xᵀ V x loses.
    pub covariance_root: Option<DMatrix<f64>>,
    /// The solver's parameters. For built-in families no unit affects distances in them.
    pub working: DVector<f64>,
    /// Their covariance.
    pub working_covariance: DMatrix<f64>,
    /// −Λ⁻¹ in the reported parameters: times ψ, it is the influence function.
    pub sensitivity: DMatrix<f64>,
    /// The reported parameters at a second root, when one was found.
    pub other_root: Option<DVector<f64>>,
    /// How fast the reported parameters change near α, where that is positive.
    pub alpha_slope: Option<DVector<f64>>,
    /// Whether the objective has another minimum that competes with this one.
    pub competing_minimum: bool,
    /// For a robust Cox fit, the variances of the ordinary estimates.
    pub ordinary_variances: Option<DVector<f64>>,
    /// Present for clustered rows, which may be shared with the fits of other groups.
    pub clusters: Option<ClusterInfluence>,
}

/// What each cluster adds to the estimate. Its cross product is the covariance.
#[derive(Clone, Debug)]
pub struct ClusterInfluence {
    /// The clusters' numbers, ascending.
    pub numbers: Vec<u32>,
    /// A row for each.
    pub values: DMatrix<f64>,
}

impl Fit {
    /// The sandwich Λ⁻¹ · meat · Λ⁻ᵀ, where `meat` is the variance of the mean of ψ.
    ///
    /// `bread` is Λ = ∂ψ/∂`working`, and `reported` holds the reported parameters
    /// and their Jacobian in `working`. A singular bread, or a variance that is
    /// not positive and finite, is [`Failure::NoVariance`].
    pub fn sandwich(
        working: DVector<f64>,
        (estimate, jacobian): (DVector<f64>, DMatrix<f64>),
        bread: DMatrix<f64>,
        meat: &DMatrix<f64>,
    ) -> Result<Self> {
        let inverse = bread.try_inverse().ok_or(Failure::NoVariance)?;
        let working_covariance = congruence(&inverse, meat);
        // The reported covariance is not derived from the working one, because a parameter that
        // one far row determines would lose its small variance in the rounding of the others.
        let sensitivity = -(jacobian * inverse);
        let covariance = congruence(&sensitivity, meat);
        let finite = estimate.iter().chain(covariance.iter()).all(|v| v.is_finite());
        if !finite || (0..estimate.len()).any(|j| covariance[(j, j)] < f64::MIN_POSITIVE) {
            return Err(Failure::NoVariance);
        }
        Ok(Self {
            estimate,
            covariance,
            covariance_root: None,
            working,
            working_covariance,
            sensitivity,
            other_root: None,
            alpha_slope: None,
            competing_minimum: false,
            ordinary_variances: None,
            clusters: None,
        })
    }

    /// The slope by one Newton step, from Σ w ψ at the estimate and the lower neighbour of α.
    pub fn set_alpha_slope(&mut self, alpha: f64, below: Option<DVector<f64>>) {
        self.alpha_slope =
            below.map(|psi| &self.sensitivity * psi / (neighbours(alpha)[0] - alpha));
    }

    /// The fit in which some coefficients have a `value` that is not finite, and no variance.
    pub fn without_estimates(mut self, columns: &[usize], value: impl Fn(usize) -> f64) -> Self {
        for &j in columns {
            self.estimate[j] = value(j);
            self.covariance.row_mut(j).fill(f64::NAN);
            self.covariance.column_mut(j).fill(f64::NAN);
        }
        self
    }

    /// The covariance with the estimate of another group, through the clusters that they share.
    pub fn covariance_with(&self, other: &Self) -> Option<DMatrix<f64>> {
        let (first, other) = (self.clusters.as_ref()?, other.clusters.as_ref()?);
        let shared = first.numbers.iter().enumerate();
        let (rows, other_rows): (Vec<usize>, Vec<usize>) = shared
            .filter_map(|(i, number)| Some((i, other.numbers.binary_search(number).ok()?)))
            .unzip();
        Some(first.values.select_rows(&rows).tr_mul(&other.values.select_rows(&other_rows)))
    }

    /// The influence function −Λ⁻¹ψ for each row of `psi`.
    pub fn influence(&self, psi: &DMatrix<f64>) -> DMatrix<f64> {
        psi * self.sensitivity.transpose()
    }
}

/// A S Aᵀ, symmetric to the last bit.
fn congruence(a: &DMatrix<f64>, s: &DMatrix<f64>) -> DMatrix<f64> {
    let mut product = a * s * a.transpose();
    product.fill_upper_triangle_with_lower_triangle();
    product
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::{dmatrix, dvector};

    fn fit(bread: DMatrix<f64>) -> Result<Fit> {
        let identity = DMatrix::identity(2, 2);
        Fit::sandwich(dvector![0.0, 0.0], (dvector![0.0, 0.0], identity.clone()), bread, &identity)
    }

    #[test]
    fn the_last_factor_is_transposed() {
        // The inverse of the bread is [1, -2; 0, 1].
        let covariance = fit(dmatrix![1.0, 2.0; 0.0, 1.0]).unwrap().covariance;
        assert_eq!(covariance, dmatrix![5.0, -2.0; -2.0, 1.0]);
    }

    #[test]
    fn a_singular_bread_has_no_variance() {
        assert_eq!(fit(dmatrix![1.0, 2.0; 2.0, 4.0]).err(), Some(Failure::NoVariance));
    }
}
