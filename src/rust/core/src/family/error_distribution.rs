//! What the estimators need to know of Z in log T = μ + σZ.

use crate::numeric::elementary::Arithmetic;

/// A location and a scale of log time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LocationScale {
    /// μ.
    pub location: f64,
    /// ln σ.
    pub ln_scale: f64,
}

impl LocationScale {
    /// σ.
    pub fn scale(&self) -> f64 {
        self.ln_scale.exp()
    }

    /// z = (y − μ) / σ for a log time y.
    pub fn standardise(&self, ln_time: f64) -> f64 {
        (ln_time - self.location) / self.scale()
    }
}

/// The density f₀ near one point.
#[derive(Clone, Copy, Debug)]
pub struct Local {
    /// ln f₀(z).
    pub ln_density: f64,
    /// ρ(z) = −f₀′(z) / f₀(z).
    pub rho: f64,
    /// ρ′(z).
    pub rho_slope: f64,
}

/// A positive function of z, summarised as a mass and a distribution.
#[derive(Clone, Copy, Debug)]
pub struct Moments {
    /// The log of its integral.
    pub ln_mass: f64,
    /// The mean of z under it.
    pub mean: f64,
    /// The variance of z under it.
    pub variance: f64,
}

impl Moments {
    /// E z⁰, E z¹ and E z².
    pub fn raw(&self) -> [f64; 3] {
        [1.0, self.mean, self.variance + self.mean * self.mean]
    }
}

/// The distribution of the error Z, with a log-concave density f₀ and survival function S₀.
pub trait ErrorDistribution: Sync {
    /// The density near z. Keep it free of branches and library calls, and mark
    /// it `#[inline(always)]`: it is the body of the vectorised loops.
    fn local_by(&self, z: f64, by: Arithmetic) -> Local;

    /// The same, outside those loops.
    fn local(&self, z: f64) -> Local {
        self.local_by(z, Arithmetic::PLAIN)
    }

    /// ln S₀(z).
    fn ln_survival(&self, z: f64) -> f64;

    /// ln (f₀(z) / S₀(z)).
    fn ln_hazard(&self, z: f64) -> f64;

    /// The z with S₀(z) = 1 − p.
    fn quantile(&self, p: f64) -> f64;

    /// The z at which f₀ is greatest.
    fn mode(&self) -> f64 {
        0.0
    }

    /// f₀(z)^power e^(−cz), or `None` when its integral is infinite.
    fn power_moments(&self, power: f64, c: f64) -> Option<Moments>;

    /// ρ′(z) f₀(z)^power e^(−cz), or `None` when its integral is infinite.
    fn curvature_moments(&self, power: f64, c: f64) -> Option<Moments>;

    /// ln (T(z) / S₀(z)), where T(z) is the integral of f₀^(1+α) from z to ∞.
    fn ln_tail_ratio(&self, z: f64, alpha: f64) -> f64;
}

#[cfg(test)]
mod tests {
    use crate::testing::{assert_close, closed_families, derivative, integrate};

    const POINTS: [f64; 7] = [-30.0, -6.0, -1.0, 0.0, 0.7, 2.5, 4.5];

    #[test]
    fn rho_and_its_slope_are_derivatives() {
        for dist in closed_families().map(|family| family.dist) {
            for z in POINTS {
                assert_close(dist.local(z).rho, -derivative(|z| dist.local(z).ln_density, z), 1e-8);
                assert_close(dist.local(z).rho_slope, derivative(|z| dist.local(z).rho, z), 1e-8);
            }
            assert_close(dist.local(dist.mode()).rho, 0.0, 1e-15);
        }
    }

    #[test]
    fn survival_hazard_and_quantile_agree_with_the_density() {
        for dist in closed_families().map(|family| family.dist) {
            for z in POINTS.into_iter().chain([29.99, 30.01, 60.0]) {
                let hazard = -derivative(|z| dist.ln_survival(z), z);
                assert_close(dist.ln_hazard(z).exp(), hazard, 1e-8);
                assert_close(
                    dist.ln_survival(z) + dist.ln_hazard(z),
                    dist.local(z).ln_density,
                    1e-13,
                );
            }
            for p in [1e-9, 0.2, 0.5, 0.999] {
                assert_close(-dist.ln_survival(dist.quantile(p)).exp_m1() / p, 1.0, 1e-10);
            }
        }
    }

    #[test]
    fn moments_match_quadrature() {
        for dist in closed_families().map(|family| family.dist) {
            for (power, c) in [(1.0, 0.0), (1.5, 0.6), (2.0, 1.2), (1.0, -0.4)] {
                for (moments, curved) in
                    [(dist.power_moments(power, c), 0), (dist.curvature_moments(power, c), 1)]
                {
                    let moments = moments.unwrap();
                    for (m, moment) in (0..).zip(moments.raw()) {
                        let integrand = |z: f64| {
                            let local = dist.local(z);
                            z.powi(m)
                                * local.rho_slope.powi(curved)
                                * (power * local.ln_density - c * z).exp()
                        };
                        assert_close(
                            moments.ln_mass.exp() * moment,
                            integrate(integrand, -80.0, 80.0),
                            1e-10,
                        );
                    }
                }
            }
        }
    }

    #[test]
    fn tail_ratios_match_quadrature() {
        for dist in closed_families().map(|family| family.dist) {
            for alpha in [0.0, 0.01, 0.5, 3.0] {
                for z in POINTS {
                    let ln_ratio = dist.ln_tail_ratio(z, alpha);
                    let shift = dist.ln_survival(z) + ln_ratio;
                    let integrand =
                        |u: f64| ((1.0 + alpha) * dist.local(u).ln_density - shift).exp();
                    assert_close(integrate(integrand, z, 60.0), 1.0, 1e-10);
                }
                for z in [-1e4, -800.0, 39.0, 41.0, 800.0, 1e4] {
                    assert!(dist.ln_tail_ratio(z, alpha) <= 1e-12);
                }
            }
        }
    }
}
