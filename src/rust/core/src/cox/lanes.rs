//! Short power series, as lanes of four coefficients that a processor takes at once.

use crate::numeric::elementary::Arithmetic;
use std::array::from_fn;
use std::hint::black_box;

/// The coefficients of the powers from 0 to 4 `N` − 1.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub struct Lanes<const N: usize>([[f64; 4]; N]);

impl<const N: usize> Lanes<N> {
    pub const ZERO: Self = Self([[0.0; 4]; N]);
    /// 1 / k!.
    const EXPONENTIAL: Self = {
        let (mut series, mut k) = ([[1.0; 4]; N], 1);
        while k < 4 * N {
            series[k / 4][k % 4] = series[(k - 1) / 4][(k - 1) % 4] / k as f64;
            k += 1;
        }
        Self(series)
    };

    /// `first` times each power of `ratio`.
    #[inline(always)]
    pub fn geometric(first: f64, ratio: f64) -> Self {
        let square = ratio * ratio;
        let mut lanes = [[1.0, ratio, square, square * ratio].map(|power| first * power); N];
        for lane in 1..N {
            lanes[lane] = lanes[lane - 1].map(|earlier| earlier * (square * square));
        }
        Self(lanes)
    }

    /// The series of e^(`rate` y).
    #[inline(always)]
    pub fn exponential(rate: f64) -> Self {
        Self::geometric(1.0, rate).combined(&Self::EXPONENTIAL, |power, by| power * by)
    }

    #[inline(always)]
    pub fn combined(mut self, other: &Self, by: impl Fn(f64, f64) -> f64) -> Self {
        for (lane, other) in self.0.iter_mut().zip(&other.0) {
            *lane = from_fn(|k| by(lane[k], other[k]));
        }
        self
    }

    #[inline(always)]
    pub fn add_multiple(&mut self, multiple: f64, of: &Self, by: Arithmetic) {
        *self = self.combined(of, |lane, other| by.mul_add(multiple, other, lane));
    }

    /// The series times 1 − `slope` y.
    #[inline(always)]
    pub fn times_line(mut self, slope: f64, by: Arithmetic) -> Self {
        let mut carried = 0.0;
        for lane in &mut self.0 {
            let earlier = [carried, lane[0], lane[1], lane[2]];
            carried = lane[3];
            *lane = from_fn(|k| by.mul_add(-slope, earlier[k], lane[k]));
        }
        self
    }

    #[inline(always)]
    pub fn dot(&self, other: &Self, by: Arithmetic) -> f64 {
        let [sum] = self.dots([other], by);
        sum
    }

    /// The dot products with several series.
    #[inline(always)]
    pub fn dots<const M: usize>(&self, others: [&Self; M], by: Arithmetic) -> [f64; M] {
        let mut lanes = [[0.0; 4]; M];
        for (sums, other) in lanes.iter_mut().zip(others) {
            for (lane, other) in self.0.iter().zip(&other.0) {
                *sums = from_fn(|k| by.mul_add(lane[k], other[k], sums[k]));
            }
        }
        // Otherwise the compiler takes the lanes apart, to vectorise the caller's loop instead.
        black_box(&mut lanes);
        from_fn(|m| (lanes[m][0] + lanes[m][2]) + (lanes[m][1] + lanes[m][3]))
    }

    /// The coefficient of the highest power.
    #[inline(always)]
    pub fn last(&self) -> f64 {
        self.0[N - 1][3]
    }
}
