//! Prentice's generalised gamma. Q = 1 is the Weibull, and Q = 0 the lognormal.
//!
//! With g(w) = (e^w − 1 − w) / w² and Stirling's error s of ln Γ(1/Q²),
//! ln f₀ = −z² g(Qz) − ln √(2π) − s, which is smooth through Q = 0.

use super::definition::{positive, real, Family, Form, Hazards, LN_SCALE};
use super::error_distribution::Local;
use super::normal::EFFECTIVE_POWER;
use super::shape::{Edge, Shape, ShapedDist, EXPONENT_LIMIT};
use crate::numeric::special::{stirling_error, LN_SQRT_2PI};

/// Below this |w|, the closed forms of g and g′ cancel and their series is used.
const SERIES_BELOW: f64 = 0.25;
/// Enough terms of that series for rounding to be all of the error.
const SERIES_TERMS: usize = 12;

/// The generalised gamma family. Past |Q| = 10 the density ends in a cliff.
pub static GENGAMMA: Family = Family {
    name: "gengamma",
    title: "generalised gamma",
    form: Form::Shaped(&Shape {
        dist: |q| Box::new(Prentice::new(q)),
        starts,
        edges: [
            Edge {
                at: -10.0,
                meaning: "Q runs away to minus infinity, as if no one could fail before some time",
                instead: "lognormal",
            },
            Edge {
                at: 10.0,
                meaning: "Q runs away to infinity, as if no one could live past some time",
                instead: "weibull",
            },
        ],
    }),
    parameters: &[real("mu", &[1.0]), positive("sigma", &[0.0, 1.0]), real("Q", &[0.0, 0.0, 1.0])],
    ancillary: &[LN_SCALE, "Q"],
    hazards: Hazards::WeibullAt(1.0),
    power_at_zero: |theta| match theta[2] {
        ..-1.0 => f64::INFINITY,
        q => 1.0 / (theta[1] * q.max(1.0 / EFFECTIVE_POWER)),
    },
};

/// The Weibull itself, then others with about its mean and variance of log time.
fn starts(scale: f64) -> Vec<Vec<f64>> {
    let start = |(shift, factor, q): (f64, f64, f64)| vec![shift * scale, (factor * scale).ln(), q];
    [(0.0, 1.0, 1.0), (-0.58, 1.28, 0.0), (-1.5, 0.8, -2.0), (0.8, 0.6, 3.0)].map(start).into()
}

struct Prentice {
    q: f64,
    /// ln f₀(0), and its derivative in Q.
    peak: [f64; 2],
}

impl Prentice {
    fn new(q: f64) -> Self {
        let [error, slope] = stirling_error(q * q);
        Self { q, peak: [-LN_SQRT_2PI - error, -2.0 * q * slope] }
    }
}

/// g(w) and g′(w).
fn excess(w: f64) -> (f64, f64) {
    /// 1 / (j + 2)!.
    const SERIES: [f64; SERIES_TERMS] = {
        let (mut terms, mut j) = ([0.5; SERIES_TERMS], 1);
        while j < SERIES_TERMS {
            terms[j] = terms[j - 1] / (j + 2) as f64;
            j += 1;
        }
        terms
    };
    if w.abs() < SERIES_BELOW {
        return SERIES.iter().rev().fold((0.0, 0.0), |(g, slope), a| (g * w + a, slope * w + g));
    }
    let inverse = 1.0 / w;
    let g = ((w.exp() - 1.0) * inverse - 1.0) * inverse;
    (g, g + (1.0 - 2.0 * g) * inverse)
}

impl ShapedDist for Prentice {
    fn local(&self, z: f64) -> (Local, [f64; 2]) {
        let z = if self.q * z > EXPONENT_LIMIT { EXPONENT_LIMIT / self.q } else { z };
        let w = self.q * z;
        let (g, g_slope) = excess(w);
        let growth = 1.0 + w * g;
        let local = Local {
            ln_density: self.peak[0] - z * z * g,
            rho: z * growth,
            rho_slope: 1.0 + w * growth,
        };
        (local, [self.peak[1] - z * z * z * g_slope, -z * z * (g + w * g_slope)])
    }

    fn mode(&self) -> f64 {
        0.0
    }
}
