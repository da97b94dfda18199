//! The density power divergence between a family and a discrete distribution.
//!
//! Up to a constant and a factor it is A / (1 + α) − Σ w (f^α − 1) / α, with
//! A = ∫ f^(1+α) = e^(−αμ) σ^(−α) K. That is continuous at α = 0. Derivatives are
//! in (μ/σ, ln σ) with the σ of μ/σ held fixed, so a step of 1 is always long.

use crate::family::{error_distribution::Moments, ClosedFamily, LocationScale};
use crate::support::Support;
use nalgebra::{DMatrix, Matrix2, Vector2};

/// The objective near one θ.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    /// Where it was evaluated.
    pub theta: LocationScale,
    /// The objective.
    pub value: f64,
    /// Σ w ψ.
    pub gradient: Vector2<f64>,
    /// Σ w ∇ψ: the empirical bread.
    pub hessian: Matrix2<f64>,
}

/// The objective of one family at one α.
#[derive(Clone, Copy)]
pub struct Objective {
    /// The family that is fitted.
    pub family: ClosedFamily,
    /// The tuning parameter.
    pub alpha: f64,
}

/// The model's side of the objective.
struct Integral {
    /// A.
    value: f64,
    /// ∇ ln A.
    ln_gradient: Vector2<f64>,
    /// ασ.
    c: f64,
    /// The distribution of z under f^(1+α).
    moments: Moments,
}

impl Objective {
    fn integral(&self, theta: LocationScale) -> Option<Integral> {
        let c = self.alpha * theta.scale();
        let moments = self.family.dist.power_moments(1.0 + self.alpha, c)?;
        Some(Integral {
            value: (moments.ln_mass - self.alpha * (theta.location + theta.ln_scale)).exp(),
            ln_gradient: Vector2::new(-c, -self.alpha - c * moments.mean),
            c,
            moments,
        })
    }

    /// Whether ∫ f^(1+α) is finite at this σ.
    pub fn allows(&self, scale: f64) -> bool {
        self.family.dist.power_moments(1.0 + self.alpha, self.alpha * scale).is_some()
    }

    /// The objective at `theta`; `None` where it is not finite. A fixed σ gets
    /// a zero gradient and a unit curvature, so that no step moves it.
    pub fn at(&self, support: &Support, theta: LocationScale) -> Option<Point> {
        let Integral { value, ln_gradient, c, moments } = self.integral(theta)?;
        let model = value / (1.0 + self.alpha);
        let data = self.family.dist.power_sums(&support.y, &support.weight, theta, self.alpha);
        let [h11, h12, h22] = data.hessian;
        let mut gradient = model * ln_gradient - Vector2::from(data.gradient);
        let mut hessian =
            model * ln_gradient * ln_gradient.transpose() - Matrix2::new(h11, h12, h12, h22);
        hessian.m22 += model * c * (c * moments.variance - moments.mean);
        if !self.family.has_scale() {
            gradient.y = 0.0;
            hessian = Matrix2::new(hessian.m11, 0.0, 0.0, hessian.m11.abs());
        }
        let value = model - data.value;
        (value + gradient.sum() + hessian.sum()).is_finite().then_some(Point {
            theta,
            value,
            gradient,
            hessian,
        })
    }

    /// ψ = ∫ u f^(1+α) − u f^α, a row for each log time.
    pub fn psi(&self, y: &[f64], theta: LocationScale) -> Option<DMatrix<f64>> {
        let integral = self.integral(theta)?;
        let centring = integral.value / (1.0 + self.alpha) * integral.ln_gradient;
        let mut values = vec![0.0; 2 * y.len()];
        let (first, second) = values.split_at_mut(y.len());
        self.family.dist.power_scores(y, theta, self.alpha, [first, second]);
        first.iter_mut().for_each(|value| *value = centring.x - *value);
        second.iter_mut().for_each(|value| *value = centring.y - *value);
        values.truncate(self.family.size() * y.len());
        Some(DMatrix::from_vec(y.len(), self.family.size(), values))
    }

    /// The model bread, ∫ u uᵀ f^(1+α).
    ///
    /// Under f^(1+α), integration by parts gives (1 + α) E[hρ] = E[h′] − c E[h] for any h.
    /// That takes the moments of ρ and ρ² back to those of z and ρ′.
    pub fn model_bread(&self, theta: LocationScale) -> Option<Matrix2<f64>> {
        let Integral { value, c, moments, .. } = self.integral(theta)?;
        let power = 1.0 + self.alpha;
        let curved = self.family.dist.curvature_moments(power, c)?;
        let by_parts =
            |h: [f64; 3]| [-c * h[0], h[0] - c * h[1], 2.0 * h[1] - c * h[2]].map(|v| v / power);
        let rho = by_parts(moments.raw());
        let share = (curved.ln_mass - moments.ln_mass).exp() / power;
        let square = [0, 1, 2].map(|m| share * curved.raw()[m] + by_parts(rho)[m]);
        let cross = square[1] - rho[0];
        Some(value * Matrix2::new(square[0], cross, cross, square[2] - 2.0 * rho[1] + 1.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, closed_families, derivative, integrate, location_scale};

    fn support() -> Support {
        Support { y: vec![-2.0, -0.3, 0.1, 0.9], weight: vec![0.1, 0.4, 0.3, 0.2] }
    }

    #[test]
    fn gradient_hessian_and_psi_are_derivatives_of_the_value() {
        for family in closed_families() {
            for alpha in [0.0, 1e-7, 0.5, 2.0] {
                let objective = Objective { family, alpha };
                let at = location_scale(0.2, if family.has_scale() { -0.3 } else { 0.0 });
                let moved = |j: usize, step: f64| match j {
                    0 => location_scale(at.location + step * at.scale(), at.ln_scale),
                    _ => location_scale(at.location, at.ln_scale + step),
                };
                let point = objective.at(&support(), at).unwrap();
                let psi = objective.psi(&support().y, at).unwrap();
                for j in 0..family.size() {
                    let near = |step: f64| objective.at(&support(), moved(j, step)).unwrap();
                    assert_close(point.gradient[j], derivative(|s| near(s).value, 0.0), 1e-8);
                    let mean =
                        psi.column(j).iter().zip(support().weight).map(|(psi, w)| psi * w).sum();
                    assert_close(point.gradient[j], mean, 1e-12);
                    for l in 0..family.size() {
                        let unit = |s: f64| [at.scale() / moved(j, s).scale(), 1.0][l];
                        let slope = derivative(|s| near(s).gradient[l] * unit(s), 0.0);
                        assert_close(point.hessian[(j, l)], slope, 1e-8);
                    }
                }
            }
        }
    }

    #[test]
    fn the_model_bread_matches_quadrature() {
        for family in closed_families() {
            for alpha in [0.0, 0.5, 1.0] {
                let at = location_scale(0.2, -0.3);
                let bread = Objective { family, alpha }.model_bread(at).unwrap();
                for (j, l) in [(0, 0), (0, 1), (1, 1)] {
                    let integrand = |y: f64| {
                        let z = at.standardise(y);
                        let local = family.dist.local(z);
                        let u = [local.rho, z * local.rho - 1.0];
                        u[j] * u[l]
                            * ((1.0 + alpha) * (local.ln_density - at.ln_scale - y) + y).exp()
                    };
                    assert_close(bread[(j, l)], integrate(integrand, -60.0, 60.0), 1e-10);
                }
            }
        }
    }

    #[test]
    fn the_objective_is_continuous_at_zero() {
        for family in closed_families() {
            let value = |alpha| {
                Objective { family, alpha }.at(&support(), location_scale(0.2, 0.0)).unwrap().value
            };
            assert_close(value(1e-13), value(0.0), 1e-11);
        }
    }
}
