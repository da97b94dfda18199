//! The logistic distribution, f₀ = P(1 − P) with P = 1 / (1 + e^(−z)): log-logistic times.

use super::cure::{logit, softplus};
use super::definition::{positive, Family, Form, Hazards, LN_SCALE};
use super::error_distribution::{ErrorDistribution, Local, Moments};
use crate::numeric::elementary::Arithmetic;
use crate::numeric::special::trigamma;
use statrs::function::{beta::checked_beta_reg, gamma::digamma};
use std::f64::consts::LN_2;

/// From here on S₀ is below rounding, and T is its leading term S₀^a / a.
const ASYMPTOTIC_FROM: f64 = 40.0;

/// The log-logistic family.
pub static LOGLOGISTIC: Family = Family {
    name: "loglogistic",
    title: "log-logistic",
    form: Form::Closed(&Logistic),
    parameters: &[positive("scale", &[1.0]), positive("shape", &[0.0, -1.0])],
    ancillary: &[LN_SCALE],
    hazards: Hazards::NotProportional,
    power_at_zero: |theta| theta[1],
};

/// The logistic distribution.
pub struct Logistic;

fn ln_beta(a: f64, b: f64) -> f64 {
    libm::lgamma(a) + libm::lgamma(b) - libm::lgamma(a + b)
}

impl ErrorDistribution for Logistic {
    #[inline(always)]
    fn local_by(&self, z: f64, by: Arithmetic) -> Local {
        let decay = by.exp(-z.abs());
        let larger = 1.0 / (1.0 + decay);
        Local {
            ln_density: -z.abs() - 2.0 * by.ln_1p_unit(decay),
            rho: ((1.0 - decay) * larger).copysign(z),
            rho_slope: 2.0 * decay * larger * larger,
        }
    }

    fn ln_survival(&self, z: f64) -> f64 {
        -softplus(z)
    }

    fn ln_hazard(&self, z: f64) -> f64 {
        self.ln_survival(-z)
    }

    fn quantile(&self, p: f64) -> f64 {
        logit(p)
    }

    /// P has a beta distribution with parameters power ∓ c.
    fn power_moments(&self, power: f64, c: f64) -> Option<Moments> {
        let (a, b) = (power - c, power + c);
        (a > 0.0 && b > 0.0).then(|| Moments {
            ln_mass: ln_beta(a, b),
            mean: digamma(a) - digamma(b),
            variance: trigamma(a) + trigamma(b),
        })
    }

    /// ρ′ = 2 f₀.
    fn curvature_moments(&self, power: f64, c: f64) -> Option<Moments> {
        self.power_moments(power + 1.0, c)
            .map(|moments| Moments { ln_mass: moments.ln_mass + LN_2, ..moments })
    }

    /// T(z) = B(S₀(z); a, a) with a = 1 + α.
    fn ln_tail_ratio(&self, z: f64, alpha: f64) -> f64 {
        let (a, ln_survival) = (1.0 + alpha, self.ln_survival(z));
        if z > ASYMPTOTIC_FROM {
            return alpha * ln_survival - a.ln();
        }
        let share = checked_beta_reg(a, a, ln_survival.exp()).unwrap_or(f64::NAN);
        share.ln() + ln_beta(a, a) - ln_survival
    }
}
