//! Gompertz times, with the hazard rate · e^(shape · t) for a positive shape.
//!
//! Z = ln (shape · T) has the survival function exp(−level (e^w − 1)) with w = e^z and
//! level = rate / shape. So σ = 1, and the working shape is ln level.

use super::definition::{positive, Family, Form, Hazards};
use super::error_distribution::Local;
use super::shape::{Edge, Shape, ShapedDist, EXPONENT_LIMIT};

/// The Gompertz family. At a level of e^8 the hazard rises by 0.03% in a mean lifetime.
pub static GOMPERTZ: Family = Family {
    name: "gompertz",
    title: "Gompertz",
    form: Form::Shaped(&Shape {
        dist: |ln_level| Box::new(LogGompertz { ln_level, level: ln_level.exp() }),
        starts,
        edges: [
            Edge { at: -100.0, meaning: "the Gompertz rate runs to 0", instead: "weibull" },
            Edge {
                at: 8.0,
                meaning: "the Gompertz shape runs to 0, because the hazard does not rise",
                instead: "weibull",
            },
        ],
    }),
    parameters: &[positive("shape", &[-1.0]), positive("rate", &[-1.0, 1.0])],
    ancillary: &["Log(level)"],
    hazards: Hazards::Rate(1, |theta, time| (theta[0] * time).exp_m1() / theta[0]),
    power_at_zero: |_| f64::INFINITY,
};

/// Where the cumulative hazard is 1, its slope in log-log is w / (1 − e^(−w)), and a
/// Weibull's is 1 / σ. A hazard that does not rise gets a slight rise.
fn starts(scale: f64) -> Vec<Vec<f64>> {
    let start = |w: f64| vec![-w.ln(), -w.exp_m1().ln()];
    let matched = (1.0 / scale - scale).clamp(0.3, 90.0);
    vec![start(matched), start(matched + 3.0)]
}

struct LogGompertz {
    ln_level: f64,
    level: f64,
}

impl ShapedDist for LogGompertz {
    fn local(&self, z: f64) -> (Local, [f64; 2]) {
        let z = z.min((EXPONENT_LIMIT - self.ln_level).ln());
        let w = z.exp();
        let cumulative = self.level * w.exp_m1();
        let hazard = (cumulative + self.level) * w;
        let local = Local {
            ln_density: self.ln_level + z + w - cumulative,
            rho: hazard - 1.0 - w,
            rho_slope: hazard * (1.0 + w) - w,
        };
        (local, [1.0 - cumulative, -hazard])
    }

    /// ρ = 0 where w + z − ln (1 + w) + ln level does, which is convex and increasing in z.
    fn mode(&self) -> f64 {
        let start = if self.ln_level < -1.0 { (1.0 - self.ln_level).ln() } else { -self.ln_level };
        (0..8).fold(start, |z, _| {
            let w = z.exp();
            z - (w + z - w.ln_1p() + self.ln_level) / (w + 1.0 / (1.0 + w))
        })
    }
}
