//! Distributions of Z that are known by their density alone.

use super::error_distribution::Local;
use super::score::CompiledDist;
use super::table::{Point, Standard, LOCATION, POWER, SCALE, SHAPES};
use crate::failure::{Failure, Result};
use nalgebra::SVector;

/// Exponents are held at this, so that ρ² f₀^α is 0 for a far outlier and not ∞ × 0.
pub const EXPONENT_LIMIT: f64 = 150.0;
/// Slopes in a shape are central differences of this step, which leaves about nine digits.
pub const SHAPE_STEP: f64 = 1e-4;

/// The distribution of Z at one value of its shape.
pub trait ShapedDist: Send + Sync {
    /// The density near z, then ∂ ln f₀ / ∂shape and the slope of that in z.
    fn local(&self, z: f64) -> (Local, [f64; 2]);

    /// The z at which f₀ is greatest.
    fn mode(&self) -> f64;
}

/// A bound of a shape, past which the family has turned into a limit of itself.
#[derive(Debug, PartialEq)]
pub struct Edge {
    /// The working shape there.
    pub at: f64,
    /// What a fit that gets there means, as a clause.
    pub meaning: &'static str,
    /// The name of a family to try instead.
    pub instead: &'static str,
}

/// A distribution for each value of a shape.
pub struct Shape {
    /// The distribution at a working shape.
    pub dist: fn(f64) -> Box<dyn ShapedDist>,
    /// Working parameters that resemble a Weibull with μ = 0 and this σ, closest first.
    pub starts: fn(f64) -> Vec<Vec<f64>>,
    /// The lower and the upper bound.
    pub edges: [Edge; 2],
}

impl Shape {
    /// Fails for a shape that is past an edge, or within `margin` of it.
    pub fn check(&'static self, shape: f64, margin: f64) -> Result<()> {
        let [lower, upper] = &self.edges;
        if shape < lower.at + margin {
            Err(Failure::Edge(lower.meaning, lower.instead))
        } else if shape > upper.at - margin {
            Err(Failure::Edge(upper.meaning, upper.instead))
        } else {
            Ok(())
        }
    }
}

/// The scores of location and scale, ρ and zρ − 1.
#[inline]
fn point<const N: usize>(z: f64, local: Local) -> Point<N> {
    let (mut score, mut slope) = (SVector::zeros(), SVector::zeros());
    (score[POWER], score[LOCATION], score[SCALE]) = (1.0, local.rho, z * local.rho - 1.0);
    (slope[LOCATION], slope[SCALE]) = (local.rho_slope, local.rho + z * local.rho_slope);
    Point { ln_density: local.ln_density, score, slope }
}

impl Standard<SHAPES> for &'static dyn CompiledDist {
    fn points(&self, z: &[f64]) -> Result<Vec<Point<SHAPES>>> {
        Ok(z.iter().map(|&z| point(z, self.local(z))).collect())
    }

    fn centre(&self) -> f64 {
        self.mode()
    }
}

impl Standard<{ SHAPES + 1 }> for Box<dyn ShapedDist> {
    fn points(&self, z: &[f64]) -> Result<Vec<Point<{ SHAPES + 1 }>>> {
        let with_shape = |&z: &f64| {
            let (local, shape) = self.local(z);
            let mut point = point(z, local);
            [point.score[SHAPES], point.slope[SHAPES]] = shape;
            point
        };
        Ok(z.iter().map(with_shape).collect())
    }

    fn centre(&self) -> f64 {
        self.mode()
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::{assert_close, derivative, integrate, shapes};

    #[test]
    fn every_derivative_is_one_and_the_mass_is_one() {
        for shape in shapes() {
            for at in [-1.5, -0.2, -1e-5, 0.0, 0.03, 0.4, 1.0, 3.0] {
                let dist = (shape.dist)(at);
                for z in [-6.0, -1.0, -0.01, 0.0, 0.3, 1.2] {
                    let (local, [score, slope]) = dist.local(z);
                    assert_close(local.rho, -derivative(|z| dist.local(z).0.ln_density, z), 1e-8);
                    assert_close(local.rho_slope, derivative(|z| dist.local(z).0.rho, z), 1e-8);
                    let ln_density = |at: f64| (shape.dist)(at).local(z).0.ln_density;
                    assert_close(score, derivative(ln_density, at), 1e-8);
                    assert_close(slope, derivative(|z| dist.local(z).1[0], z), 1e-8);
                }
                assert_close(dist.local(dist.mode()).0.rho, 0.0, 1e-10);
                let mass = integrate(|z| dist.local(z).0.ln_density.exp(), -150.0, 60.0);
                assert_close(mass, 1.0, 1e-11);
            }
        }
    }
}
