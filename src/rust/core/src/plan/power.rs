//! Power and sample size.
//!
//! The `effect` of a design is the statistic that one patient would give at the
//! limit: W, or its signed root for a one-sided test. n patients give n W.

use crate::failure::Result;
use crate::numeric::search::root;
use crate::numeric::special::{chi_square_tail, noncentral_tail, normal_quantile, normal_tail};
use crate::wald::Alternative;

/// How the distribution of a two-sided statistic under the alternative is approximated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Approximation {
    /// Noncentral χ².
    Noncentral,
    /// Normal with mean λ and variance 4λ, as in the paper.
    Normal,
}

/// A test at one significance level.
#[derive(Clone, Copy, Debug)]
pub struct Test {
    /// The number of restrictions.
    pub df: usize,
    /// The alternative.
    pub alternative: Alternative,
    /// The test rejects when its statistic, signed to be large against the null, exceeds this.
    pub critical: f64,
    /// Used for two-sided tests; a signed root is normal either way.
    pub approximation: Approximation,
}

/// No power short of 1 − 1e-16 needs a root noncentrality this far above the critical one.
const CERTAIN: f64 = 40.0;

impl Test {
    /// The test of `df` restrictions at significance `level`.
    pub fn new(
        df: usize,
        alternative: Alternative,
        level: f64,
        approximation: Approximation,
    ) -> Result<Self> {
        let critical = match alternative {
            Alternative::TwoSided => {
                root(|x| Ok(chi_square_tail(df, x * x) - level), 0.0, (df as f64).sqrt() + CERTAIN)?
                    .powi(2)
            }
            _ => -normal_quantile(level),
        };
        Ok(Self { df, alternative, critical, approximation })
    }

    /// The root noncentrality of one patient; negative for an effect in the wrong direction.
    fn mean_z(&self, effect: f64) -> f64 {
        match self.alternative {
            Alternative::TwoSided => effect.sqrt(),
            _ => self.alternative.directed(effect),
        }
    }

    fn power_at(&self, mean_z: f64) -> f64 {
        match (self.alternative, self.approximation) {
            _ if mean_z.is_nan() => f64::NAN,
            (Alternative::TwoSided, Approximation::Noncentral) => {
                noncentral_tail(self.df, mean_z * mean_z, self.critical)
            }
            (Alternative::TwoSided, Approximation::Normal) => {
                normal_tail((self.critical - mean_z * mean_z) / (2.0 * mean_z))
            }
            _ => normal_tail(self.critical - mean_z),
        }
    }

    /// The probability of rejection with `n` patients.
    pub fn power(&self, effect: f64, n: f64) -> f64 {
        self.power_at(n.sqrt() * self.mean_z(effect))
    }

    /// The least whole n that gives `power`; infinite when no n does.
    pub fn sample_size(&self, effect: f64, power: f64) -> Result<f64> {
        let mean_z = self.mean_z(effect);
        if mean_z <= 0.0 {
            return Ok(f64::INFINITY);
        }
        let needed = root(
            |mean_z| Ok(self.power_at(mean_z) - power),
            0.0,
            self.critical.abs().sqrt() + CERTAIN,
        )?;
        Ok((needed / mean_z).powi(2).ceil())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn sample_sizes_match_the_textbook_formula() {
        // (z₀.₉₅ + z₀.₈)² / 0.1² = 618.3 and (z₀.₉₇₅ + z₀.₈)² / 0.1² = 784.9.
        let test =
            |alternative| Test::new(1, alternative, 0.05, Approximation::Noncentral).unwrap();
        assert_eq!(test(Alternative::Less).sample_size(-0.1, 0.8), Ok(619.0));
        assert_eq!(test(Alternative::Greater).sample_size(-0.1, 0.8), Ok(f64::INFINITY));
        assert_eq!(test(Alternative::TwoSided).sample_size(0.01, 0.8), Ok(785.0));
        assert_close(test(Alternative::TwoSided).power(0.0, 100.0), 0.05, 1e-11);
    }
}
