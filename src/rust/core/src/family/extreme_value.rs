//! The minimum extreme value distribution, f₀(z) = exp(z − e^z): Weibull and exponential times.

use super::definition::{positive, Family, Form, Hazards, LN_SCALE};
use super::error_distribution::{ErrorDistribution, Local, Moments};
use super::shape::EXPONENT_LIMIT;
use crate::numeric::{elementary::Arithmetic, special::trigamma};
use statrs::function::gamma::{checked_gamma_ur, digamma};

/// From here on the asymptotic series of Γ(a, x) is exact to rounding.
const ASYMPTOTIC_FROM: f64 = 50.0;

/// The Weibull family.
pub static WEIBULL: Family = Family {
    name: "weibull",
    title: "Weibull",
    form: Form::Closed(&ExtremeValue),
    parameters: &[positive("scale", &[1.0]), positive("shape", &[0.0, -1.0])],
    ancillary: &[LN_SCALE],
    hazards: Hazards::Weibull,
    power_at_zero: |theta| theta[1],
};

/// The exponential family.
pub static EXPONENTIAL: Family = Family {
    name: "exponential",
    title: "exponential",
    form: Form::Closed(&ExtremeValue),
    parameters: &[positive("scale", &[1.0])],
    ancillary: &[],
    hazards: Hazards::Weibull,
    power_at_zero: |_| f64::INFINITY,
};

/// The minimum extreme value distribution.
pub struct ExtremeValue;

/// e^(kz) exp(−rate e^z): e^z has a gamma distribution.
fn log_gamma_moments(k: f64, rate: f64) -> Option<Moments> {
    (k > 0.0).then(|| Moments {
        ln_mass: libm::lgamma(k) - k * rate.ln(),
        mean: digamma(k) - rate.ln(),
        variance: trigamma(k),
    })
}

#[inline(always)]
fn limited(z: f64) -> f64 {
    if z > EXPONENT_LIMIT {
        EXPONENT_LIMIT
    } else {
        z
    }
}

impl ErrorDistribution for ExtremeValue {
    #[inline(always)]
    fn local_by(&self, z: f64, by: Arithmetic) -> Local {
        let z = limited(z);
        let growth = by.exp(z);
        Local { ln_density: z - growth, rho: growth - 1.0, rho_slope: growth }
    }

    fn ln_survival(&self, z: f64) -> f64 {
        -z.exp()
    }

    fn ln_hazard(&self, z: f64) -> f64 {
        z
    }

    fn quantile(&self, p: f64) -> f64 {
        (-(-p).ln_1p()).ln()
    }

    fn power_moments(&self, power: f64, c: f64) -> Option<Moments> {
        log_gamma_moments(power - c, power)
    }

    fn curvature_moments(&self, power: f64, c: f64) -> Option<Moments> {
        log_gamma_moments(power - c + 1.0, power)
    }

    /// T(z) = Γ(a, a e^z) / a^a with a = 1 + α.
    fn ln_tail_ratio(&self, z: f64, alpha: f64) -> f64 {
        let z = limited(z);
        let (a, growth) = (1.0 + alpha, z.exp());
        let x = a * growth;
        if x < ASYMPTOTIC_FROM {
            let share = checked_gamma_ur(a, x.max(f64::MIN_POSITIVE)).unwrap_or(f64::NAN);
            return share.ln() + libm::lgamma(a) - a * a.ln() + growth;
        }
        let series = (0..30).rev().fold(1.0, |tail, j| 1.0 + tail * (alpha - f64::from(j)) / x);
        alpha * (z - growth) + (series / a).ln()
    }
}
