//! The Wald form, W = mᵀ (Mᵀ V M)⁻¹ m.

use crate::failure::{Failure, Result};
use crate::numeric::special::{chi_square_tail, normal_tail};
use nalgebra::{DMatrix, DVector};

/// A restriction is redundant when the others leave it less than this share of
/// its variance. Below it, rounding would decide the statistic.
const INDEPENDENCE_TOLERANCE: f64 = 1e-11;

/// A standard error below this share of the sum of its parts is what rounding
/// left when they cancelled, and has fewer than four good digits.
const CANCELLATION: f64 = 1e-6;

/// Where m lies when the hypothesis m = 0 is false.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Alternative {
    /// m ≠ 0.
    TwoSided,
    /// m < 0, for one restriction.
    Less,
    /// m > 0, for one restriction.
    Greater,
}

impl Alternative {
    /// The statistic, signed so that large values speak against the hypothesis.
    pub fn directed(self, statistic: f64) -> f64 {
        match self {
            Self::Less => -statistic,
            _ => statistic,
        }
    }

    /// The p-value of a statistic from [`Wald::statistic`], from the upper tail.
    pub fn p_value(self, statistic: f64, df: usize) -> f64 {
        match self {
            Self::TwoSided => chi_square_tail(df, statistic),
            _ => normal_tail(self.directed(statistic)),
        }
    }
}

/// The covariance Mᵀ V M of the restrictions, ready to divide by.
pub struct Wald {
    std_error: DVector<f64>,
    /// The lower triangular root of their correlation.
    root: DMatrix<f64>,
}

impl Wald {
    /// `jacobian` is Mᵀ, a row for each restriction, and `covariance` is V.
    ///
    /// Dependence is judged on the correlation scale, so that units do not matter.
    pub fn new(jacobian: &DMatrix<f64>, covariance: &DMatrix<f64>) -> Result<Self> {
        let mut variance = jacobian * covariance * jacobian.transpose();
        let std_error = variance.map_diagonal(f64::sqrt);
        let parts = jacobian.abs() * covariance.map_diagonal(f64::sqrt);
        if !std_error.iter().zip(&parts).all(|(&s, part)| s > CANCELLATION * part && s.is_finite())
        {
            return Err(Failure::NoVariance);
        }
        variance.component_div_assign(&(&std_error * std_error.transpose()));
        let root = variance.cholesky().ok_or(Failure::Dependent)?.unpack();
        if !root.diagonal().iter().all(|l| l * l > INDEPENDENCE_TOLERANCE) {
            return Err(Failure::Dependent);
        }
        Ok(Self { std_error, root })
    }

    /// The same from any `root` R with V = R Rᵀ, by a QR decomposition of Rᵀ M.
    ///
    /// Nothing is squared, so the tolerances apply to standard errors instead of
    /// variances, and nearly collinear coefficients keep twice the digits.
    pub fn from_root(jacobian: &DMatrix<f64>, root: &DMatrix<f64>) -> Result<Self> {
        let lengths = |x: &DMatrix<f64>| x.component_mul(x).column_sum().map(f64::sqrt);
        let mut factor = jacobian * root;
        let std_error = lengths(&factor);
        let least = jacobian.abs() * lengths(root) * CANCELLATION.powi(2);
        if !std_error.iter().zip(&least).all(|(s, least)| s > least && s.is_finite()) {
            return Err(Failure::NoVariance);
        }
        if factor.nrows() > factor.ncols() {
            return Err(Failure::Dependent);
        }
        factor.column_iter_mut().for_each(|mut column| column.component_div_assign(&std_error));
        // nalgebra's R has a positive diagonal, so a signed root keeps its sign.
        let root = factor.transpose().qr().unpack_r().transpose();
        if !root.diagonal().iter().all(|&l| l > INDEPENDENCE_TOLERANCE) {
            return Err(Failure::Dependent);
        }
        Ok(Self { std_error, root })
    }

    /// The standard error of each restriction.
    pub fn std_error(&self) -> &DVector<f64> {
        &self.std_error
    }

    /// m in units that make its covariance the identity; W is the squared length.
    pub fn standardise(&self, m: &DVector<f64>) -> DVector<f64> {
        let mut scaled = m.component_div(&self.std_error);
        self.root.solve_lower_triangular_unchecked_mut(&mut scaled);
        scaled
    }

    /// W, or its signed root for a one-sided test.
    pub fn statistic(&self, m: &DVector<f64>, alternative: Alternative) -> f64 {
        let z = self.standardise(m);
        match alternative {
            Alternative::TwoSided => z.norm_squared(),
            _ => z[0],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;
    use nalgebra::{dmatrix, dvector};

    #[test]
    fn the_form_matches_a_hand_calculation() {
        // V⁻¹ = [2, -1; -1, 2] / 3, so W = (2 - 4 + 8) / 3 for m = (1, 2).
        let wald = Wald::new(&DMatrix::identity(2, 2), &dmatrix![2.0, 1.0; 1.0, 2.0]).unwrap();
        let statistic = wald.statistic(&dvector![1.0, 2.0], Alternative::TwoSided);
        assert_close(statistic, 2.0, 1e-14);
        assert_close(Alternative::TwoSided.p_value(statistic, 2), (-1.0_f64).exp(), 1e-14);
    }

    #[test]
    fn a_root_keeps_what_its_square_loses() {
        // R⁻¹ m = (-1, 2), though R Rᵀ is singular in doubles.
        let root = dmatrix![-1.0, 0.0; -1.0, 1e-9];
        let wald = Wald::from_root(&DMatrix::identity(2, 2), &root).unwrap();
        assert_close(wald.statistic(&dvector![1.0, 1.0 + 2e-9], Alternative::TwoSided), 5.0, 1e-6);
        let first = Wald::from_root(&dmatrix![1.0, 0.0], &root).unwrap();
        assert_close(first.statistic(&dvector![3.0], Alternative::Greater), 3.0, 1e-14);
        let twice = dmatrix![1.0, 0.0; 1.0, 0.0];
        assert_eq!(Wald::from_root(&twice, &root).err(), Some(Failure::Dependent));
    }

    #[test]
    fn dependence_is_found_in_any_units() {
        let covariance = dmatrix![1e18, 0.0; 0.0, 1e-18];
        assert!(Wald::new(&DMatrix::identity(2, 2), &covariance).is_ok());
        let twice = dmatrix![1.0, 3.0; 2.0, 6.0];
        assert_eq!(Wald::new(&twice, &covariance).err(), Some(Failure::Dependent));
    }

    #[test]
    fn a_variance_lost_to_cancellation_is_refused() {
        let covariance = dmatrix![1.0, -1.0; -1.0, 1.0 + 1e-15];
        assert_eq!(Wald::new(&dmatrix![1.0, 1.0], &covariance).err(), Some(Failure::NoVariance));
    }
}
