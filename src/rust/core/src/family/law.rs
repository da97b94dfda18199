//! What the estimators need to know of Z in log T = μ + σZ.

use crate::numeric::elementary::Arithmetic;

/// A location and a spread of log time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Member {
    /// μ.
    pub location: f64,
    /// ln σ.
    pub ln_spread: f64,
}

impl Member {
    /// σ.
    pub fn spread(&self) -> f64 {
        self.ln_spread.exp()
    }

    /// z = (y − μ) / σ for a log time y.
    pub fn standardise(&self, ln_time: f64) -> f64 {
        (ln_time - self.location) / self.spread()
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
pub struct Tilt {
    /// The log of its integral.
    pub ln_mass: f64,
    /// The mean of z under it.
    pub mean: f64,
    /// The variance of z under it.
    pub variance: f64,
}

impl Tilt {
    /// E z⁰, E z¹ and E z².
    pub fn moments(&self) -> [f64; 3] {
        [1.0, self.mean, self.variance + self.mean * self.mean]
    }
}

/// A standardised law of log time, with a log-concave density f₀ and survival function S₀.
pub trait Law: Sync {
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
    fn tilt(&self, power: f64, c: f64) -> Option<Tilt>;

    /// ρ′(z) f₀(z)^power e^(−cz), or `None` when its integral is infinite.
    fn curvature_tilt(&self, power: f64, c: f64) -> Option<Tilt>;

    /// ln (T(z) / S₀(z)), where T(z) is the integral of f₀^(1+α) from z to ∞.
    fn ln_tail_ratio(&self, z: f64, alpha: f64) -> f64;
}

#[cfg(test)]
mod tests {
    use crate::testing::{assert_close, closed_families, derivative, integrate};

    const POINTS: [f64; 7] = [-30.0, -6.0, -1.0, 0.0, 0.7, 2.5, 4.5];

    #[test]
    fn rho_and_its_slope_are_derivatives() {
        for law in closed_families().map(|family| family.law) {
            for z in POINTS {
                assert_close(law.local(z).rho, -derivative(|z| law.local(z).ln_density, z), 1e-8);
                assert_close(law.local(z).rho_slope, derivative(|z| law.local(z).rho, z), 1e-8);
            }
            assert_close(law.local(law.mode()).rho, 0.0, 1e-15);
        }
    }

    #[test]
    fn survival_hazard_and_quantile_agree_with_the_density() {
        for law in closed_families().map(|family| family.law) {
            for z in POINTS.into_iter().chain([29.99, 30.01, 60.0]) {
                let hazard = -derivative(|z| law.ln_survival(z), z);
                assert_close(law.ln_hazard(z).exp(), hazard, 1e-8);
                assert_close(law.ln_survival(z) + law.ln_hazard(z), law.local(z).ln_density, 1e-13);
            }
            for p in [1e-9, 0.2, 0.5, 0.999] {
                assert_close(-law.ln_survival(law.quantile(p)).exp_m1() / p, 1.0, 1e-10);
            }
        }
    }

    #[test]
    fn tilts_match_quadrature() {
        for law in closed_families().map(|family| family.law) {
            for (power, c) in [(1.0, 0.0), (1.5, 0.6), (2.0, 1.2), (1.0, -0.4)] {
                for (tilt, curved) in [(law.tilt(power, c), 0), (law.curvature_tilt(power, c), 1)] {
                    let tilt = tilt.unwrap();
                    for (m, moment) in (0..).zip(tilt.moments()) {
                        let integrand = |z: f64| {
                            let local = law.local(z);
                            z.powi(m)
                                * local.rho_slope.powi(curved)
                                * (power * local.ln_density - c * z).exp()
                        };
                        assert_close(
                            tilt.ln_mass.exp() * moment,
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
        for law in closed_families().map(|family| family.law) {
            for alpha in [0.0, 0.01, 0.5, 3.0] {
                for z in POINTS {
                    let ln_ratio = law.ln_tail_ratio(z, alpha);
                    let shift = law.ln_survival(z) + ln_ratio;
                    let integrand =
                        |u: f64| ((1.0 + alpha) * law.local(u).ln_density - shift).exp();
                    assert_close(integrate(integrand, z, 60.0), 1.0, 1e-10);
                }
                for z in [-1e4, -800.0, 39.0, 41.0, 800.0, 1e4] {
                    assert!(law.ln_tail_ratio(z, alpha) <= 1e-12);
                }
            }
        }
    }
}
