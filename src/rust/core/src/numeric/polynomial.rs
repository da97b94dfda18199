//! Polynomials on [−1, 1] with vector coefficients, lowest power first.

use super::elementary::Arithmetic;
use nalgebra::SVector;
use std::f64::consts::PI;
use std::sync::LazyLock;

/// Terms of an interpolating polynomial: enough for 1e-12 of e^x.
pub const TERMS: usize = 12;

/// Chebyshev's points, descending.
pub static NODES: LazyLock<[f64; TERMS]> =
    LazyLock::new(|| std::array::from_fn(|i| (PI * (i as f64 + 0.5) / TERMS as f64).cos()));

/// The polynomial through `values` at [`NODES`], by Björck and Pereyra's algorithm.
pub fn interpolate<const N: usize>(
    mut values: [SVector<f64, N>; TERMS],
) -> [SVector<f64, N>; TERMS] {
    let nodes = &*NODES;
    for k in 1..TERMS {
        for i in (k..TERMS).rev() {
            values[i] = (values[i] - values[i - 1]) / (nodes[i] - nodes[i - k]);
        }
    }
    for k in (0..TERMS - 1).rev() {
        for i in k..TERMS - 1 {
            values[i] -= nodes[k] * values[i + 1];
        }
    }
    values
}

/// The value at x, by Horner's rule in x², which halves the chain of steps that wait for each other.
#[inline(always)]
pub fn evaluate<const N: usize>(
    coefficients: &[SVector<f64, N>],
    x: f64,
    by: Arithmetic,
) -> [f64; N] {
    let pairs = coefficients.rchunks_exact(2);
    let lowest = pairs.remainder().first();
    let sum = pairs.fold([0.0; N], |sum, pair| {
        std::array::from_fn(|c| by.mul_add(sum[c], x * x, by.mul_add(pair[1][c], x, pair[0][c])))
    });
    lowest.map_or(sum, |term| std::array::from_fn(|c| by.mul_add(sum[c], x, term[c])))
}
