//! Influence functions of a test, from that of the estimator.

use super::power::Test;
use crate::numeric::special::{noncentral_tail, LN_SQRT_2PI};
use crate::wald::{Alternative, Wald};
use nalgebra::DVector;

/// The second-order influence function of W, 2 sᵀ (Mᵀ V M)⁻¹ s, where s = Mᵀ IF.
pub fn second_order(wald: &Wald, shift: &DVector<f64>) -> f64 {
    2.0 * wald.standardise(shift).norm_squared()
}

/// The derivative of the power in ε when m becomes m + ε `shift`. At m = 0 it is
/// the influence on the level, which is zero for a two-sided test only.
///
/// The noncentral tail Q_r(λ) has the derivative (Q_(r+2) − Q_r) / 2.
pub fn on_power(test: &Test, wald: &Wald, m: &DVector<f64>, shift: &DVector<f64>) -> f64 {
    let (z, change) = (wald.standardise(m), wald.standardise(shift));
    if test.alternative == Alternative::TwoSided {
        let tail = |df| noncentral_tail(df, z.norm_squared(), test.critical);
        return (tail(test.df + 2) - tail(test.df)) * z.dot(&change);
    }
    let margin = test.critical - test.alternative.directed(z[0]);
    (-0.5 * margin * margin - LN_SQRT_2PI).exp() * test.alternative.directed(change[0])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::power::Approximation;
    use crate::testing::{assert_close, derivative};
    use nalgebra::{dmatrix, DMatrix};

    #[test]
    fn the_influence_on_power_is_its_derivative() {
        for (df, alternative) in
            [(2, Alternative::TwoSided), (1, Alternative::TwoSided), (1, Alternative::Less)]
        {
            let test = Test::new(df, alternative, 0.05, Approximation::Noncentral).unwrap();
            let wald = Wald::new(&DMatrix::identity(df, 2), &dmatrix![2.0, 0.5; 0.5, 1.0]).unwrap();
            let m = DVector::from_column_slice(&[-2.5, 1.0][..df]);
            let shift = DVector::from_column_slice(&[0.7, 3.0][..df]);
            let power = |e: f64| test.power(wald.statistic(&(&m + e * &shift), alternative), 1.0);
            assert_close(on_power(&test, &wald, &m, &shift), derivative(power, 0.0), 1e-8);
        }
    }
}
