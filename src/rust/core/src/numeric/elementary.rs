//! Branch-free `exp`, `ln(1 + x)` and dot product, which compilers vectorise.

use std::f64::consts::LOG2_E;

/// Adding this rounds to an integer and leaves it in the low mantissa bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;
/// ln 2 in two parts, the first short enough for `k * LN2_HIGH` to be exact.
const LN2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN2_LOW: f64 = 1.908_214_929_270_587_7e-10;
/// Below this, e^x is within a few binades of the subnormals and is taken as 0.
const UNDERFLOW: f64 = -707.0;
/// Above this, e^x is infinite already.
const OVERFLOW: f64 = 710.0;

/// How a product and a sum are rounded. The two ways differ in the last bits only.
#[derive(Clone, Copy, Debug)]
pub struct Arithmetic {
    /// Whether they are rounded once, together. That is much faster in a loop that is compiled for
    /// FMA, and far slower elsewhere.
    pub fused: bool,
}

impl Arithmetic {
    /// The arithmetic that every processor has.
    pub const PLAIN: Self = Self { fused: false };

    /// a b + c.
    #[inline(always)]
    pub fn mul_add(self, a: f64, b: f64, c: f64) -> f64 {
        if self.fused {
            a.mul_add(b, c)
        } else {
            a * b + c
        }
    }

    /// `(e^x, e^x − 1)`, each to a few units in the last place.
    ///
    /// With x = k ln 2 + r and |r| ≤ ln 2 / 2, e^r − 1 is a Taylor polynomial of
    /// degree 13. Overflow gives infinity, underflow 0, and NaN stays NaN.
    #[inline(always)]
    pub fn exp_both(self, x: f64) -> (f64, f64) {
        let clamped = if x > OVERFLOW { OVERFLOW } else { x };
        let shifted = self.mul_add(clamped, LOG2_E, ROUNDER);
        let k = shifted - ROUNDER;
        let r = self.mul_add(k, -LN2_LOW, self.mul_add(k, -LN2_HIGH, clamped));
        let r2 = r * r;
        let r4 = r2 * r2;
        let low = self.cubic(r, [2.0, 6.0, 24.0, 120.0]);
        let middle = self.cubic(r, [720.0, 5040.0, 40320.0, 362_880.0]);
        let high = self.cubic(r, [3_628_800.0, 39_916_800.0, 479_001_600.0, 6_227_020_800.0]);
        let growth = self.mul_add(r2, self.mul_add(r4, self.mul_add(r4, high, middle), low), r);
        // 2^(k − 1), since 2^k itself may overflow where e^x does not.
        let half = f64::from_bits(shifted.to_bits().wrapping_add(1022) << 52);
        if x < UNDERFLOW {
            (0.0, -1.0)
        } else {
            (2.0 * self.mul_add(half, growth, half), 2.0 * self.mul_add(half, growth, half - 0.5))
        }
    }

    /// e^x, as in [`Self::exp_both`].
    #[inline(always)]
    pub fn exp(self, x: f64) -> f64 {
        self.exp_both(x).0
    }

    /// ln(1 + x) for x in [0, 1], as the series of 2 atanh(x / (2 + x)).
    #[inline(always)]
    pub fn ln_1p_unit(self, x: f64) -> f64 {
        let s = x / (2.0 + x);
        let s2 = s * s;
        let s8 = (s2 * s2) * (s2 * s2);
        let mut sum = self.cubic(s2, [25.0, 27.0, 29.0, 31.0]);
        for d in [17.0, 9.0, 1.0] {
            sum = self.mul_add(s8, sum, self.cubic(s2, [d, d + 2.0, d + 4.0, d + 6.0]));
        }
        2.0 * s * sum
    }

    /// 1 / a + x / b + x² / c + x³ / d.
    #[inline(always)]
    fn cubic(self, x: f64, [a, b, c, d]: [f64; 4]) -> f64 {
        self.mul_add(x * x, self.mul_add(x, 1.0 / d, 1.0 / c), self.mul_add(x, 1.0 / b, 1.0 / a))
    }
}

/// Σ aᵢbᵢ over slices of one length, in eight independent partial sums.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (left, right) = (a.chunks_exact(8), b.chunks_exact(8));
    let rest: f64 = left.remainder().iter().zip(right.remainder()).map(|(a, b)| a * b).sum();
    let mut sums = [0.0; 8];
    for (a, b) in left.zip(right) {
        for (sum, (a, b)) in sums.iter_mut().zip(a.iter().zip(b)) {
            *sum += a * b;
        }
    }
    sums.iter().sum::<f64>() + rest
}

/// Multiplies each of the `values` by the number at its position.
#[inline(always)]
pub fn multiply(values: &mut [f64], by: &[f64]) {
    values.iter_mut().zip(by).for_each(|(value, by)| *value *= by);
}

/// Σ aᵢ, in eight independent partial sums.
#[inline(always)]
pub fn total(a: &[f64]) -> f64 {
    let mut sums = [0.0; 8];
    for a in a.chunks_exact(8) {
        sums.iter_mut().zip(a).for_each(|(sum, a)| *sum += a);
    }
    sums.iter().chain(a.chunks_exact(8).remainder()).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_relative;

    const BOTH: [Arithmetic; 2] = [Arithmetic::PLAIN, Arithmetic { fused: true }];

    #[test]
    fn exp_matches_the_standard_library() {
        for by in BOTH {
            for i in 0..200_000 {
                let wide = -706.9 + 1416.6 * f64::from(i) / 200_000.0;
                for x in [wide, wide * 1e-3, wide * 1e-20] {
                    assert_relative(by.exp_both(x).0, x.exp(), 5e-16);
                    assert_relative(by.exp_both(x).1, x.exp_m1(), 1e-15);
                }
            }
        }
    }

    #[test]
    fn exp_overflows_underflows_and_keeps_nan() {
        for by in BOTH {
            for x in [709.8, 710.0, 1e10, f64::INFINITY] {
                assert_eq!(by.exp_both(x), (f64::INFINITY, f64::INFINITY));
            }
            for x in [-746.0, -1e300, f64::NEG_INFINITY] {
                assert_eq!(by.exp_both(x), (0.0, -1.0));
            }
            assert!(by.exp_both(f64::NAN).0.is_nan() && by.exp_both(f64::NAN).1.is_nan());
        }
    }

    #[test]
    fn ln_1p_matches_the_standard_library() {
        for by in BOTH {
            for x in (0..=10_000).map(|i| f64::from(i) / 10_000.0).chain([1e-200]) {
                assert_relative(by.ln_1p_unit(x), x.ln_1p(), 1e-15);
            }
            assert!(by.ln_1p_unit(f64::NAN).is_nan());
        }
    }

    #[test]
    fn dot_and_total_cover_every_remainder() {
        for n in 0..30 {
            let a: Vec<f64> = (1..=n).map(f64::from).collect();
            assert_eq!(dot(&a, &a), f64::from(n * (n + 1) * (2 * n + 1) / 6));
            assert_eq!(total(&a), f64::from(n * (n + 1) / 2));
        }
    }
}
