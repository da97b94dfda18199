//! The special functions that statrs lacks, or has to too few digits.

use statrs::function::{
    erf::erfc_inv,
    gamma::{checked_gamma_ur, digamma},
};
use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

/// ln √(2π).
pub const LN_SQRT_2PI: f64 = 0.918_938_533_204_672_8;
/// The Bernoulli numbers B₂ to B₁₂.
const BERNOULLI: [f64; 6] =
    [1.0 / 6.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0, 5.0 / 66.0, -691.0 / 2730.0];

/// ψ′(x) for x > 0, by recurrence up to 12 and then the asymptotic series.
pub fn trigamma(mut x: f64) -> f64 {
    let mut sum = 0.0;
    while x < 12.0 {
        sum += 1.0 / (x * x);
        x += 1.0;
    }
    let r = 1.0 / (x * x);
    let series = BERNOULLI.iter().rev().fold(0.0, |tail, b| (tail + b) * r);
    sum + 0.5 * r + (1.0 + series) / x
}

/// Stirling's error ln Γ(k) − (k − ½) ln k + k − ln √(2π) at k = 1 / r, and its derivative in r.
pub fn stirling_error(r: f64) -> [f64; 2] {
    if r > 1.0 / 12.0 {
        let k = 1.0 / r;
        let error = libm::lgamma(k) - (k - 0.5) * k.ln() + k - LN_SQRT_2PI;
        return [error, -k * k * (digamma(k) - k.ln() + 0.5 * r)];
    }
    let terms = BERNOULLI
        .iter()
        .enumerate()
        .rev()
        .map(|(j, b)| (b / (2 * j + 2) as f64, (2 * j + 1) as f64));
    let (error, slope) = terms
        .fold((0.0, 0.0), |(e, s), (term, power)| (e * r * r + term / power, s * r * r + term));
    [error * r, slope]
}

/// P(Z > z) for a standard normal Z.
pub fn normal_tail(z: f64) -> f64 {
    0.5 * libm::erfc(z * FRAC_1_SQRT_2)
}

/// The z with P(Z ≤ z) = p for a standard normal Z.
pub fn normal_quantile(p: f64) -> f64 {
    -SQRT_2 * erfc_inv(2.0 * p)
}

/// P(X > x) for X χ² on `df` degrees of freedom.
pub fn chi_square_tail(df: usize, x: f64) -> f64 {
    if x <= 0.0 {
        1.0
    } else if x == f64::INFINITY {
        0.0
    } else if df == 1 {
        2.0 * normal_tail(x.sqrt())
    } else {
        checked_gamma_ur(0.5 * df as f64, 0.5 * x).unwrap_or(f64::NAN)
    }
}

/// P(X > x) for a noncentral χ², as a Poisson mixture of central tails.
pub fn noncentral_tail(df: usize, noncentrality: f64, x: f64) -> f64 {
    // X is at least (Z + √λ)², so ten standard deviations settle the matter.
    if noncentrality.sqrt() > x.sqrt() + 10.0 {
        return 1.0;
    }
    let mean = 0.5 * noncentrality;
    if mean == 0.0 {
        return chi_square_tail(df, x);
    }
    let last = (mean + 10.0 * mean.sqrt() + 30.0) as usize;
    let term = |v: usize| {
        let ln_weight = v as f64 * mean.ln() - mean - libm::lgamma(v as f64 + 1.0);
        ln_weight.exp() * chi_square_tail(df + 2 * v, x)
    };
    (0..=last).map(term).sum::<f64>().clamp(0.0, 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_relative;
    use std::f64::consts::PI;

    #[test]
    fn trigamma_has_its_known_values() {
        assert_relative(trigamma(1.0), PI * PI / 6.0, 1e-14);
        assert_relative(trigamma(0.5), PI * PI / 2.0, 1e-14);
    }

    #[test]
    fn chi_square_tails_keep_small_values() {
        assert_relative(chi_square_tail(2, 1000.0), (-500.0_f64).exp(), 1e-11);
        assert_relative(normal_tail(-normal_quantile(1e-100)), 1e-100, 1e-11);
    }

    #[test]
    fn one_noncentral_degree_is_a_shifted_normal() {
        for shift in [0.0, 0.3, 2.8, 9.0, 40.0] {
            let expected = normal_tail(2.0 - shift) + normal_tail(2.0 + shift);
            assert_relative(noncentral_tail(1, shift * shift, 4.0), expected, 1e-12);
        }
    }
}
