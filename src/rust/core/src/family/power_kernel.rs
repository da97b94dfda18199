//! The passes over the data for the Kaplan-Meier estimator.
//!
//! With ℓ = ln f(t) = ln f₀(z) − ln σ − y, the score in (μ/σ, ln σ) is
//! u = (ρ, zρ − 1).
//!
//! The distribution and the power take a loop each. In one loop the second `exp` waits for the
//! first, and the processor cannot look far enough ahead to overlap the points.

use super::error_distribution::{ErrorDistribution, LocationScale};
use crate::numeric::elementary::{total, Arithmetic};
use multiversion::{multiversion, target::target_cfg_f};

/// (e^(αℓ) − 1) / α is ℓ to the last bit at this α, so α = 0 needs no loop of its own.
const ALPHA_FLOOR: f64 = 1e-100;
/// The number of independent running sums, which is what lets the loop vectorise.
const LANES: usize = 32;

/// Weighted sums over the data.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PowerSums {
    /// Σ w (f^α − 1) / α.
    pub value: f64,
    /// Σ w u f^α.
    pub gradient: [f64; 2],
    /// Σ w (∇u + α u uᵀ) f^α: entries (1, 1), (1, 2) and (2, 2).
    pub hessian: [f64; 3],
}

/// The loops, compiled once for each distribution.
pub trait PowerKernel {
    /// Value, gradient and Hessian in one pass over log times `y`.
    fn power_sums(&self, y: &[f64], weight: &[f64], theta: LocationScale, alpha: f64) -> PowerSums;

    /// Writes the two entries of u f^α at each of `y`.
    fn power_scores(&self, y: &[f64], theta: LocationScale, alpha: f64, out: [&mut [f64]; 2]);
}

impl<D: ErrorDistribution> PowerKernel for D {
    fn power_sums(&self, y: &[f64], weight: &[f64], theta: LocationScale, alpha: f64) -> PowerSums {
        dispatched_sums(self, y, weight, theta, alpha)
    }

    fn power_scores(
        &self,
        y: &[f64],
        theta: LocationScale,
        alpha: f64,
        [first, second]: [&mut [f64]; 2],
    ) {
        dispatched_scores(self, y, theta, alpha, first, second);
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn dispatched_sums<D: ErrorDistribution>(
    dist: &D,
    y: &[f64],
    weight: &[f64],
    theta: LocationScale,
    alpha: f64,
) -> PowerSums {
    let by = Arithmetic { fused: target_cfg_f!(target_feature = "fma") };
    sums(dist, by, (y, weight), theta, alpha)
}

#[inline(always)]
fn sums<D: ErrorDistribution>(
    dist: &D,
    by: Arithmetic,
    (y, weight): (&[f64], &[f64]),
    theta: LocationScale,
    alpha: f64,
) -> PowerSums {
    let alpha = alpha.max(ALPHA_FLOOR);
    let precision = 1.0 / theta.scale();
    let mut lanes = [[0.0; LANES]; 6];
    let [mut rho, mut rho_slope, mut power, mut power_less_one] = [[0.0; LANES]; 4];
    for (y, weight) in y.chunks(LANES).zip(weight.chunks(LANES)) {
        for (i, &y) in y.iter().enumerate() {
            let local = dist.local_by((y - theta.location) * precision, by);
            (rho[i], rho_slope[i]) = (local.rho, local.rho_slope);
            power[i] = alpha * (local.ln_density - theta.ln_scale - y);
        }
        for i in 0..y.len() {
            (power[i], power_less_one[i]) = by.exp_both(power[i]);
        }
        for (i, (&y, &w)) in y.iter().zip(weight).enumerate() {
            let z = (y - theta.location) * precision;
            let (u1, u2, mass) = (rho[i], by.mul_add(z, rho[i], -1.0), w * power[i]);
            let bend = by.mul_add(z, rho_slope[i], u1);
            let terms = [
                (w, power_less_one[i]),
                (mass, u1),
                (mass, u2),
                (mass, by.mul_add(alpha * u1, u1, -rho_slope[i])),
                (mass, by.mul_add(alpha * u1, u2, -bend)),
                (mass, by.mul_add(alpha * u2, u2, -z * bend)),
            ];
            for (lanes, (weight, term)) in lanes.iter_mut().zip(terms) {
                lanes[i] = by.mul_add(weight, term, lanes[i]);
            }
        }
    }
    PowerSums {
        value: total(&lanes[0]) / alpha,
        gradient: [total(&lanes[1]), total(&lanes[2])],
        hessian: [total(&lanes[3]), total(&lanes[4]), total(&lanes[5])],
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn dispatched_scores<D: ErrorDistribution>(
    dist: &D,
    y: &[f64],
    theta: LocationScale,
    alpha: f64,
    first: &mut [f64],
    second: &mut [f64],
) {
    let by = Arithmetic { fused: target_cfg_f!(target_feature = "fma") };
    let precision = 1.0 / theta.scale();
    for ((&y, rho), ln_power) in y.iter().zip(&mut *first).zip(&mut *second) {
        let local = dist.local_by((y - theta.location) * precision, by);
        (*rho, *ln_power) = (local.rho, alpha * (local.ln_density - theta.ln_scale - y));
    }
    for ((&y, first), second) in y.iter().zip(first).zip(second) {
        let (z, rho, power) = ((y - theta.location) * precision, *first, by.exp(*second));
        (*first, *second) = (rho * power, (z * rho - 1.0) * power);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, closed_families, location_scale, sizes_around};

    /// A distribution with none of the hand-made functions in it.
    fn plain(name: &str, z: f64) -> (f64, f64) {
        match name {
            "lognormal" => (-0.5 * z * z - 0.5 * std::f64::consts::TAU.ln(), z),
            "loglogistic" => (-z - 2.0 * (-z).exp().ln_1p(), (0.5 * z).tanh()),
            _ => (z - z.exp(), z.exp_m1()),
        }
    }

    #[test]
    fn the_kernels_match_a_plain_loop() {
        for family in closed_families() {
            let sizes = sizes_around([0, LANES, 2 * LANES]).map(|n| (n as i32, 0.5));
            for (n, alpha) in sizes.chain([(31, 1e-9), (203, 3.0)]) {
                let y: Vec<f64> = (0..n).map(|i| 3.0 * f64::from(i).sin()).collect();
                let weight: Vec<f64> =
                    (0..n).map(|i| f64::from(i + 1) / f64::from(n * n)).collect();
                let at = location_scale(0.2, -0.1);
                let sums = family.dist.power_sums(&y, &weight, at, alpha);
                let (mut first, mut second) = (y.clone(), y.clone());
                family.dist.power_scores(&y, at, alpha, [&mut first, &mut second]);
                let mut expected = [0.0; 3];
                for (i, (y, w)) in y.iter().zip(&weight).enumerate() {
                    let z = at.standardise(*y);
                    let (ln_density, rho) = plain(family.name, z);
                    let exponent = alpha * (ln_density - at.ln_scale - y);
                    assert_close(first[i], rho * exponent.exp(), 1e-12);
                    assert_close(second[i], (z * rho - 1.0) * exponent.exp(), 1e-12);
                    expected[0] += w * exponent.exp_m1() / alpha;
                    expected[1] += w * first[i];
                    expected[2] += w * second[i];
                }
                assert_close(sums.value, expected[0], 1e-12);
                assert_close(sums.gradient[0], expected[1], 1e-12);
                assert_close(sums.gradient[1], expected[2], 1e-12);
                let alone = |i: usize| family.dist.power_sums(&y[i..=i], &weight[i..=i], at, alpha);
                for (j, entry) in sums.hessian.into_iter().enumerate() {
                    assert_close(entry, (0..y.len()).map(|i| alone(i).hessian[j]).sum(), 1e-12);
                }
            }
        }
    }

    #[test]
    fn dispatch_changes_only_the_rounding() {
        let dist = crate::family::extreme_value::ExtremeValue;
        let y: Vec<f64> = (0..203).map(|i| 3.0 * f64::from(i).sin()).collect();
        let (weight, at) = (vec![0.01; 203], location_scale(0.2, -0.1));
        let all = |s: PowerSums| [s.value].into_iter().chain(s.gradient).chain(s.hessian);
        let portable = sums(&dist, Arithmetic::PLAIN, (&y, &weight), at, 0.4);
        for (fast, plain) in all(dispatched_sums(&dist, &y, &weight, at, 0.4)).zip(all(portable)) {
            assert_close(fast, plain, 1e-15);
        }
    }

    #[test]
    fn a_far_point_adds_nothing_and_nan_propagates() {
        for dist in closed_families().map(|family| family.dist) {
            let far = dist.power_sums(&[5.0; 16], &[1.0; 16], location_scale(0.0, -12.0), 0.5);
            assert_eq!((far.gradient, far.hessian), ([0.0; 2], [0.0; 3]));
            let sums = dist.power_sums(&[f64::NAN; 16], &[1.0; 16], location_scale(0.0, 0.0), 0.5);
            assert!(sums.value.is_nan() && sums.gradient[0].is_nan());
        }
    }
}
