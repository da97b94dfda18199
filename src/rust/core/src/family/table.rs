//! One cumulative quadrature of a distribution, which serves every row.
//!
//! It holds the tails of f₀, of f₀^(1+α), and of u f₀^(1+α) for each score u, as a vector.
//! Each tail is summed from its own end, so that it keeps its relative accuracy.

use crate::failure::{Failure, Result};
use crate::numeric::elementary::Arithmetic;
use crate::numeric::polynomial::{evaluate, interpolate, NODES, TERMS};
use nalgebra::SVector;

/// The component of such a vector that is the mass.
pub const MASS: usize = 0;
/// The component for f₀^α.
pub const POWER: usize = 1;
/// The component for the score of the location.
pub const LOCATION: usize = 2;
/// The component for the score of ln σ.
pub const SCALE: usize = 3;
/// The component for the first shape's score.
pub const SHAPES: usize = 4;

/// The table ends where ln f₀ is this far below its peak. Further out a tail is close
/// enough to an exponential for Laguerre's rule.
const DEPTH: f64 = 25.0;
/// The highest Chebyshev terms of a panel may have this relative size. The first terms
/// that are left out are then some hundred times smaller.
const PANEL_TOLERANCE: f64 = 1e-9;
/// A panel this narrow lies on a jump of the density.
const NARROWEST_PANEL: f64 = 1e-10;
const MAX_PANELS: usize = 2_000;
/// A density must integrate to one this closely, or it is not a density, or the
/// quadrature has missed part of it.
pub const MASS_TOLERANCE: f64 = 1e-6;

/// The nodes and weights of the eight-point Gauss-Laguerre rule.
const LAGUERRE: [(f64, f64); 8] = [
    (0.170_279_632_305_101, 0.369_188_589_341_637_5),
    (0.903_701_776_799_38, 0.418_786_780_814_343),
    (2.251_086_629_866_131, 0.175_794_986_637_171_8),
    (4.266_700_170_287_659, 0.033_343_492_261_215_65),
    (7.045_905_402_393_466, 0.002_794_536_235_225_673),
    (10.758_516_010_180_995, 9.076_508_773_358_213e-5),
    (15.740_678_641_278_005, 8.485_746_716_272_532e-7),
    (22.863_131_736_889_264, 1.048_001_174_871_51e-9),
];

/// A density near one z.
#[derive(Clone, Copy)]
pub struct Point<const N: usize> {
    /// ln f₀.
    pub ln_density: f64,
    /// The scores, with 0 for [`MASS`] and 1 for [`POWER`].
    pub score: SVector<f64, N>,
    /// Their slopes in z.
    pub slope: SVector<f64, N>,
}

impl<const N: usize> Point<N> {
    /// u f₀^α, with 1 for [`MASS`]. Where f₀^α is zero, so is the product.
    #[inline]
    pub fn powered(&self, alpha: f64) -> SVector<f64, N> {
        let power = if alpha == 0.0 { 1.0 } else { (alpha * self.ln_density).exp() };
        let mut values = if power == 0.0 { SVector::zeros() } else { self.score * power };
        values[MASS] = 1.0;
        values
    }
}

/// A distribution of Z with its scores.
pub trait Standard<const N: usize>: Send + Sync {
    /// The density near each z.
    fn points(&self, z: &[f64]) -> Result<Vec<Point<N>>>;

    /// The mode, or a z near it.
    fn centre(&self) -> f64;
}

/// Points with their shares of the mass of some range, whose log is `ln_mass`.
pub struct Mixture<const N: usize> {
    /// ln ∫ f₀ over the range.
    pub ln_mass: f64,
    /// Each z, its share, and the density there.
    pub parts: Vec<(f64, f64, Point<N>)>,
}

impl<const N: usize> Mixture<N> {
    /// From the nodes of a rule and their weights. Where f₀ underflows, the shares are equal.
    pub fn new(dist: &impl Standard<N>, nodes: &[f64], weights: &[f64]) -> Result<Self> {
        let points = dist.points(nodes)?;
        let top = points.iter().map(|point| point.ln_density).fold(f64::MIN, f64::max);
        let mass = |(w, point): (&f64, &Point<N>)| w * (point.ln_density - top).exp();
        let masses: Vec<f64> = weights.iter().zip(&points).map(mass).collect();
        let total: f64 = masses.iter().sum();
        let share = |mass: f64| if total == 0.0 { 1.0 / nodes.len() as f64 } else { mass / total };
        let parts = (nodes.iter().zip(masses).zip(points))
            .map(|((&z, mass), point)| (z, share(mass), point))
            .collect();
        Ok(Self { ln_mass: top + total.ln(), parts })
    }

    /// The mean of u f₀^α.
    pub fn mean(&self, alpha: f64) -> SVector<f64, N> {
        self.parts.iter().map(|(_, share, point)| *share * point.powered(alpha)).sum()
    }
}

/// The tails from each z of a panel outward, as a polynomial that runs from its inner end.
struct Panel<const N: usize> {
    /// The distance of its middle from the centre.
    middle: f64,
    /// Two over its width.
    scale: f64,
    tails: [SVector<f64, N>; TERMS + 1],
}

/// The panels on one side of the centre, going outward.
#[derive(Default)]
struct Side<const N: usize> {
    /// The distance of each panel's outer end from the centre.
    ends: Vec<f64>,
    panels: Vec<Panel<N>>,
}

/// How a loop reads a table. It tries the last panel first, since rows come in the order of their times.
pub struct Cursor {
    panel: usize,
    by: Arithmetic,
}

impl Cursor {
    /// For a loop that is compiled with this arithmetic.
    pub fn new(by: Arithmetic) -> Self {
        Self { panel: 0, by }
    }
}

/// The tails of one distribution at one α.
pub struct Table<D, const N: usize> {
    /// The distribution.
    pub dist: D,
    /// The tuning parameter.
    pub alpha: f64,
    /// The z that parts the lower tails from the upper.
    pub centre: f64,
    /// The greatest ln f₀.
    pub ln_peak: f64,
    /// The integrals over all z.
    pub whole: SVector<f64, N>,
    sides: [Side<N>; 2],
}

impl<D: Standard<N>, const N: usize> Table<D, N> {
    /// Fails with [`Failure::NoConvergence`] for a distribution that the panels cannot resolve.
    pub fn new(dist: D, alpha: f64) -> Result<Self> {
        let centre = dist.centre();
        let ln_peak = dist.points(&[centre])?[0].ln_density;
        let sides = Default::default();
        let mut table = Self { dist, alpha, centre, ln_peak, whole: SVector::zeros(), sides };
        table.sides = [table.side(-1.0)?, table.side(1.0)?];
        Ok(table)
    }

    /// Whether the table has found a mass of one.
    pub fn is_whole(&self) -> bool {
        (self.whole[MASS] - 1.0).abs() <= MASS_TOLERANCE
    }

    /// Walks outward in the widest panels that polynomials resolve, then sums inward.
    fn side(&mut self, sign: f64) -> Result<Side<N>> {
        let (mut side, mut reached, mut width) = (Side::default(), 0.0, 0.5);
        let mut beyond = None;
        for _ in 0..MAX_PANELS {
            let middle = reached + 0.5 * width;
            let points = self
                .dist
                .points(&NODES.map(|x| self.centre + sign * (middle + 0.5 * width * x)))?;
            let values: [_; TERMS] =
                std::array::from_fn(|i| points[i].ln_density.exp() * points[i].powered(self.alpha));
            let integrand = interpolate(values);
            let error = self.error(&values, &integrand);
            if error <= 1.0 || (width <= NARROWEST_PANEL && error.is_finite()) {
                let tails = std::array::from_fn(|k| match k {
                    0 => SVector::zeros(),
                    _ => integrand[k - 1] * (-0.5 * width / k as f64),
                });
                reached += width;
                side.ends.push(reached);
                side.panels.push(Panel { middle, scale: 2.0 / width, tails });
                self.ln_peak = points.iter().map(|p| p.ln_density).fold(self.ln_peak, f64::max);
                if points[0].ln_density < self.ln_peak - DEPTH {
                    let far = self.far_tail(self.centre + sign * reached)?;
                    beyond = Some(far.ln_mass.exp() * far.mean(self.alpha));
                    break;
                }
            } else if width <= NARROWEST_PANEL {
                beyond = Some(SVector::zeros());
                break;
            }
            width *= if error.is_finite() { (0.9 * error.powf(-0.1)).clamp(0.3, 2.0) } else { 0.3 };
        }
        let mut tail = beyond.ok_or(Failure::NoConvergence)?;
        for panel in side.panels.iter_mut().rev() {
            panel.tails[0] = tail - SVector::from(evaluate(&panel.tails, 1.0, Arithmetic::PLAIN));
            tail = evaluate(&panel.tails, -1.0, Arithmetic::PLAIN).into();
        }
        self.whole += tail;
        Ok(side)
    }

    /// The size of a panel's highest terms over what is allowed; infinite where f₀ is zero.
    fn error(&self, values: &[SVector<f64, N>], polynomial: &[SVector<f64, N>]) -> f64 {
        let least = values.iter().map(|value| value[MASS]).fold(f64::INFINITY, f64::min);
        let sizes = values.iter().fold(SVector::zeros(), |sizes, value| value.abs().sup(&sizes));
        // x^k holds 2^(1−k) of Chebyshev's polynomial of degree k.
        let highest = (polynomial[TERMS - 1].abs() + 2.0 * polynomial[TERMS - 2].abs()) / 1024.0;
        let floor = least * (self.alpha * self.ln_peak).exp();
        let error = highest.component_div(&sizes.add_scalar(floor)).sum() / PANEL_TOLERANCE;
        if least > 0.0 && error.is_finite() {
            error
        } else {
            f64::INFINITY
        }
    }

    /// The integrals over the tail that leads from z away from the centre; `None` past the table.
    #[inline(always)]
    pub fn tail(&self, z: f64, cursor: &mut Cursor) -> Option<SVector<f64, N>> {
        if z.is_infinite() {
            return Some(SVector::zeros());
        }
        let (side, distance) =
            (&self.sides[usize::from(z >= self.centre)], (z - self.centre).abs());
        let reaches = |panel: usize| side.ends.get(panel).is_some_and(|&end| end >= distance);
        if !reaches(cursor.panel) || reaches(cursor.panel.wrapping_sub(1)) {
            cursor.panel = side.ends.partition_point(|&end| end < distance);
        }
        let panel = side.panels.get(cursor.panel)?;
        Some(evaluate(&panel.tails, (distance - panel.middle) * panel.scale, cursor.by).into())
    }

    /// That tail for a z past the table, by Laguerre's rule at the rate at which f₀ falls there.
    pub fn far_tail(&self, z: f64) -> Result<Mixture<N>> {
        let rate = self.dist.points(&[z])?[0].score[LOCATION].abs();
        let step = if rate > 0.0 { 1.0 / rate } else { 1.0 };
        let nodes = LAGUERRE.map(|(x, _)| z + (x * step).copysign(z - self.centre));
        Mixture::new(&self.dist, &nodes, &LAGUERRE.map(|(x, w)| w * x.exp() * step))
    }

    /// The ends of the panels.
    pub fn breaks(&self) -> impl Iterator<Item = f64> + '_ {
        let [lower, upper] = &self.sides;
        let lower = lower.ends.iter().rev().map(|end| -end);
        lower.chain([0.0]).chain(upper.ends.iter().copied()).map(|end| self.centre + end)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_relative, shapes};

    #[test]
    fn laguerre_is_exact_to_degree_fifteen() {
        let factorial: f64 = (1..=15).map(f64::from).product();
        assert_relative(LAGUERRE.iter().map(|(_, w)| w).sum(), 1.0, 1e-14);
        assert_relative(LAGUERRE.iter().map(|(x, w)| w * x.powi(15)).sum(), factorial, 1e-12);
    }

    #[test]
    fn every_shape_up_to_its_edges_has_a_mass_of_one_and_scores_of_mean_zero() {
        for shape in shapes() {
            let [lower, upper] = [shape.edges[0].at, shape.edges[1].at];
            for at in (0..=20).map(|i| lower + (upper - lower) * f64::from(i) / 20.0) {
                let whole = Table::new((shape.dist)(at), 0.0).unwrap().whole;
                assert_relative(whole[MASS], 1.0, 1e-11);
                assert!(whole.rows_range(LOCATION..).amax() < 1e-6, "{at}: {whole}");
                assert_relative(Table::new((shape.dist)(at), 3.0).unwrap().whole[MASS], 1.0, 1e-11);
            }
        }
    }
}
