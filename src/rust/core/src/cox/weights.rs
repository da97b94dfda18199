//! The weights of a row in a risk set, as functions of its cumulative hazard E.
//!
//! They are v = E^(α/2) e^(−αE) and w = v ω, where ω = 1 − αE / γ and γ = 1 + α/2.
//! In log E, the slope of log v is γω − 1, that of log vE is γω, and that of ω is ω − 1.

use nalgebra::Vector3;
use statrs::function::gamma::{gamma_ur, ln_gamma};

/// αE is cut off here, so that its powers stay finite. Such a row has a weight of e^(−10⁹), and
/// even if it fails alone it adds no more than a billionth to the cumulative hazard.
const GREATEST_DECAY: f64 = 1e9;
/// Beyond this argument the incomplete gamma function nears underflow, and two terms of its
/// expansion give six digits.
const GAMMA_TAIL: f64 = 600.0;

/// Three numbers that belong to 1, ω and ω², such as their values, their sums or their
/// coefficients.
pub type Powers = Vector3<f64>;

/// The weights at one α.
#[derive(Clone, Copy, Debug)]
pub struct Weights {
    pub alpha: f64,
    pub gamma: f64,
    greatest_ln_e: f64,
}

/// The weights at one E.
#[derive(Clone, Copy, Debug)]
pub struct Weight {
    pub ln_e: f64,
    pub ln_v: f64,
    pub omega: f64,
    /// αE.
    pub decay: f64,
}

impl Weight {
    /// log vE. A row counts in a risk set in proportion to v r, and so to vE.
    pub fn ln_risk(&self) -> f64 {
        self.ln_v + self.ln_e
    }

    pub fn powers(&self) -> Powers {
        Powers::new(1.0, self.omega, self.omega * self.omega)
    }
}

impl Weights {
    pub fn new(alpha: f64) -> Self {
        Self { alpha, gamma: 1.0 + 0.5 * alpha, greatest_ln_e: (GREATEST_DECAY / alpha).ln() }
    }

    #[inline(always)]
    pub fn at(&self, ln_e: f64) -> Weight {
        if self.alpha == 0.0 {
            return Weight { ln_e, ln_v: 0.0, omega: 1.0, decay: 0.0 };
        }
        let ln_e = ln_e.min(self.greatest_ln_e);
        let decay = self.alpha * ln_e.exp();
        let (ln_v, omega) = (0.5 * self.alpha * ln_e - decay, 1.0 - decay / self.gamma);
        Weight { ln_e, ln_v, omega, decay }
    }

    /// v over its greatest value, which is at E = ½.
    pub fn of_event(&self, ln_e: f64) -> f64 {
        (self.at(ln_e).ln_v - self.at(0.5_f64.ln()).ln_v).exp().min(1.0)
    }

    /// The mean of [`Self::of_event`] at E plus a unit exponential. That of v is
    /// e^E Γ(γ, (1 + α) E) / (1 + α)^γ.
    pub fn of_censored(&self, ln_e: f64) -> f64 {
        let (e, rate) = (ln_e.exp(), 1.0 + self.alpha);
        if self.alpha == 0.0 || rate * e > GAMMA_TAIL {
            return self.of_event(ln_e) / rate * (1.0 + 0.5 * self.alpha / (rate * e).max(1.0));
        }
        let tail = if e > 0.0 { gamma_ur(self.gamma, rate * e) } else { 1.0 };
        let ln_mean = e + tail.ln() + ln_gamma(self.gamma) - self.gamma * rate.ln();
        (ln_mean - self.at(0.5_f64.ln()).ln_v).exp().min(1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, assert_relative, integrate};

    #[test]
    fn a_censored_row_has_the_mean_weight_of_its_possible_lifetimes() {
        for (alpha, e) in [(0.5, 0.1), (0.5, 4.0), (1.0, 30.0), (0.001, 550.0), (0.001, 900.0)] {
            let weights = Weights::new(alpha);
            let mean = integrate(|t| weights.of_event((e + t).ln()) * (-t).exp(), 0.0, 40.0);
            assert_relative(weights.of_censored(f64::ln(e)), mean, 1e-8);
        }
    }

    #[test]
    fn weights_lie_between_zero_and_one() {
        for ln_e in [f64::NEG_INFINITY, -1e6, 0.0, 1e6] {
            let (classical, robust) = (Weights::new(0.0), Weights::new(0.5));
            assert_eq!((classical.of_event(ln_e), classical.of_censored(ln_e)), (1.0, 1.0));
            assert!((0.0..1.0).contains(&robust.of_event(ln_e)));
            assert!((0.0..1.0).contains(&robust.of_censored(ln_e)));
        }
        assert_close(Weights::new(0.5).of_event(0.5_f64.ln()), 1.0, 1e-15);
    }
}
