//! Gamma times: Z is the log of a gamma variable of shape k, and σ = 1. The working shape is ln k.

use super::definition::{positive, Family, Form, Hazards};
use super::error_distribution::Local;
use super::shape::{Edge, Shape, ShapedDist, EXPONENT_LIMIT};
use crate::numeric::special::{stirling_error, LN_SQRT_2PI};

/// The gamma family.
pub static GAMMA: Family = Family {
    name: "gamma",
    title: "gamma",
    form: Form::Shaped(&Shape {
        dist: |ln_shape| Box::new(LogGamma::new(ln_shape)),
        starts,
        edges: [
            Edge { at: -7.0, meaning: "the gamma's shape runs to 0", instead: "weibull" },
            Edge { at: 16.0, meaning: "the gamma's shape runs to infinity", instead: "lognormal" },
        ],
    }),
    parameters: &[positive("scale", &[1.0]), positive("shape", &[0.0, 1.0])],
    ancillary: &["Log(shape)"],
    hazards: Hazards::WeibullAt(0.0),
    power_at_zero: |theta| theta[1],
};

/// The variance of Z is about 1/k + 0.645/k², and a Weibull's is 1.645 σ². The modes are matched.
fn starts(scale: f64) -> Vec<Vec<f64>> {
    let variance = 1.645 * scale * scale;
    let shape = (1.0 + (1.0 + 4.0 * 0.645 * variance).sqrt()) / (2.0 * variance);
    vec![vec![0.4 * (1.0 - scale).min(0.0) - shape.ln(), shape.ln()]]
}

/// ln f₀ = kz − e^z − ln Γ(k), written about the mode ln k so that a large k loses nothing.
struct LogGamma {
    ln_shape: f64,
    shape: f64,
    /// ln f₀ at the mode, and its derivative in ln k.
    peak: [f64; 2],
}

impl LogGamma {
    fn new(ln_shape: f64) -> Self {
        let [error, slope] = stirling_error((-ln_shape).exp());
        let peak = [0.5 * ln_shape - LN_SQRT_2PI - error, 0.5 + slope * (-ln_shape).exp()];
        Self { ln_shape, shape: ln_shape.exp(), peak }
    }
}

impl ShapedDist for LogGamma {
    fn local(&self, z: f64) -> (Local, [f64; 2]) {
        let w = (z - self.ln_shape).min(EXPONENT_LIMIT);
        let rho = self.shape * w.exp_m1();
        let ln_density = self.peak[0] + self.shape * w - rho;
        let local = Local { ln_density, rho, rho_slope: rho + self.shape };
        (local, [self.peak[1] + self.shape * w, self.shape])
    }

    fn mode(&self) -> f64 {
        self.ln_shape
    }
}
