//! The standard normal distribution: lognormal times.

use super::definition::{positive, real, Family, Form, Hazards, LN_SCALE};
use super::error_distribution::{ErrorDistribution, Local, Moments};
use crate::numeric::elementary::Arithmetic;
use crate::numeric::special::{normal_quantile, normal_tail, LN_SQRT_2PI};

/// From here on the series of the Mills ratio is exact to rounding, and the
/// tail itself is close to underflow.
const ASYMPTOTIC_FROM: f64 = 30.0;
/// The density is bounded, but behaves in samples as that of a Weibull of this shape over σ.
pub const EFFECTIVE_POWER: f64 = 1.6;

/// The lognormal family.
pub static LOGNORMAL: Family = Family {
    name: "lognormal",
    title: "lognormal",
    form: Form::Closed(&Normal),
    parameters: &[real("meanlog", &[1.0]), positive("sdlog", &[0.0, 1.0])],
    ancillary: &[LN_SCALE],
    hazards: Hazards::NotProportional,
    power_at_zero: |theta| EFFECTIVE_POWER / theta[1],
};

/// The standard normal distribution.
pub struct Normal;

impl ErrorDistribution for Normal {
    #[inline(always)]
    fn local_by(&self, z: f64, _: Arithmetic) -> Local {
        Local { ln_density: -0.5 * z * z - LN_SQRT_2PI, rho: z, rho_slope: 1.0 }
    }

    fn ln_survival(&self, z: f64) -> f64 {
        if z < 0.0 {
            (-normal_tail(-z)).ln_1p()
        } else if z > ASYMPTOTIC_FROM {
            self.local(z).ln_density - self.ln_hazard(z)
        } else {
            normal_tail(z).ln()
        }
    }

    fn ln_hazard(&self, z: f64) -> f64 {
        if z > ASYMPTOTIC_FROM {
            let series =
                (0..8).rev().fold(1.0, |tail, j| 1.0 - tail * f64::from(2 * j + 1) / (z * z));
            (z / series).ln()
        } else {
            self.local(z).ln_density - self.ln_survival(z)
        }
    }

    fn quantile(&self, p: f64) -> f64 {
        normal_quantile(p)
    }

    fn power_moments(&self, power: f64, c: f64) -> Option<Moments> {
        Some(Moments {
            ln_mass: (1.0 - power) * LN_SQRT_2PI - 0.5 * power.ln() + 0.5 * c * c / power,
            mean: -c / power,
            variance: 1.0 / power,
        })
    }

    fn curvature_moments(&self, power: f64, c: f64) -> Option<Moments> {
        self.power_moments(power, c)
    }

    /// T(z) = (2π)^(−α/2) S₀(z √a) / √a with a = 1 + α.
    fn ln_tail_ratio(&self, z: f64, alpha: f64) -> f64 {
        let root = (1.0 + alpha).sqrt();
        self.ln_survival(z * root) - self.ln_survival(z) - alpha * LN_SQRT_2PI - root.ln()
    }
}
