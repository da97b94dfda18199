//! Helpers for the unit tests.

use crate::family::{shape::Shape, ClosedFamily, Family, Form, LocationScale, FAMILIES};
use crate::numeric::quadrature::Rule;
use crate::resample::stream;
use crate::sample::{Observations, Sample};
use nalgebra::DMatrix;
use rand::Rng;

/// Absolute error for small values, relative error for large ones.
#[track_caller]
pub fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    let allowed = tolerance * expected.abs().max(1.0);
    assert!((actual - expected).abs() <= allowed, "{actual} is not {expected}");
}

#[track_caller]
pub fn assert_relative(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance * expected.abs(), "{actual} is not {expected}");
}

/// Every size from two below each of the `boundaries` to seven above it, but not zero. That leaves
/// remainders on both sides of five, where nalgebra changes its way to multiply.
pub fn sizes_around<const N: usize>(boundaries: [usize; N]) -> impl Iterator<Item = usize> {
    boundaries.into_iter().flat_map(|boundary| boundary.max(3) - 2..=boundary + 7)
}

/// Uniform numbers between −1 and 1.
pub fn noise(rows: usize, columns: usize, seed: u64) -> DMatrix<f64> {
    let mut stream = stream(seed, 0);
    DMatrix::from_fn(rows, columns, |_, _| stream.random_range(-1.0..1.0))
}

/// A five-point central difference.
pub fn derivative(f: impl Fn(f64) -> f64, x: f64) -> f64 {
    let h = 1e-4;
    (8.0 * (f(x + h) - f(x - h)) - f(x + 2.0 * h) + f(x - 2.0 * h)) / (12.0 * h)
}

/// The same along the `j`th coordinate.
pub fn partial(f: impl Fn(&[f64]) -> f64, at: &[f64], j: usize) -> f64 {
    derivative(|x| f(&[&at[..j], &[x], &at[j + 1..]].concat()), at[j])
}

pub fn integrate(f: impl Fn(f64) -> f64, from: f64, to: f64) -> f64 {
    let breaks: Vec<f64> = (0..=4000).map(|i| from + (to - from) * f64::from(i) / 4000.0).collect();
    Rule::composite(&breaks).points().map(|(x, w)| w * f(x)).sum()
}

pub fn sample(time: &[f64], status: &[u8]) -> Sample {
    let rows = Observations::new(time.to_vec(), status.iter().map(|&s| s == 1).collect());
    Sample::new(rows).unwrap()
}

/// `n` rows with μ = 0 and σ = `scale`, about a fifth censored, of which the
/// first `outliers` have their log lifetime moved by `shift`.
pub fn drawn(
    family: ClosedFamily,
    scale: f64,
    n: usize,
    (outliers, shift): (usize, f64),
    seed: u64,
) -> Sample {
    let mut stream = stream(seed, 0);
    let (mut time, mut status) = (Vec::new(), Vec::new());
    for i in 0..n {
        let moved = if i < outliers { shift } else { 0.0 };
        let life = moved + scale * family.dist.quantile(stream.random());
        let loss = moved + scale * (1.5 + family.dist.quantile(stream.random()));
        time.push(life.min(loss).exp());
        status.push(u8::from(life <= loss));
    }
    sample(&time, &status)
}

/// Thirty log times around 0, and twelve around 4.
pub fn two_clusters() -> Vec<f64> {
    (0..42).map(|i| 4.0 * f64::from(i >= 30) + 0.3 * f64::from(i).sin()).collect()
}

/// The μ and ln σ at which small Euler steps of the normal scores of `y` come to rest.
pub fn naive_flow(y: &[f64], alpha: f64, start: [f64; 2]) -> [f64; 2] {
    (0..20_000).fold(start, |[mu, ln_sigma], _| {
        let z = y.iter().map(|y| (y - mu) / ln_sigma.exp());
        let weighted = z.map(|z| (z, (-0.5 * alpha * z * z).exp() / y.len() as f64));
        let (first, second) =
            weighted.fold((0.0, 0.0), |(a, b), (z, w)| (a + w * z, b + w * (z * z - 1.0)));
        let second = second + alpha * (1.0 + alpha).powf(-1.5);
        [mu + 0.05 * first * ln_sigma.exp(), ln_sigma + 0.05 * second]
    })
}

pub fn location_scale(location: f64, ln_scale: f64) -> LocationScale {
    LocationScale { location, ln_scale }
}

pub fn family(name: &str) -> &'static Family {
    Family::named(name).unwrap()
}

pub fn closed_families() -> impl Iterator<Item = ClosedFamily> {
    FAMILIES.iter().filter_map(|family| family.closed())
}

pub fn shapes() -> impl Iterator<Item = &'static Shape> {
    FAMILIES.iter().filter_map(|family| match family.form {
        Form::Shaped(shape) => Some(shape),
        Form::Closed(_) => None,
    })
}
