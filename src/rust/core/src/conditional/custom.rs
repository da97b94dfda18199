//! A user's density as a distribution of log time, whose parameters are all shapes.

use crate::failure::{Failure, Result};
use crate::family::expectation::Expectation;
use crate::family::table::{Point, Standard, Table, LOCATION, MASS, POWER, SHAPES};
use crate::family::{LocationScale, WEIBULL};
use crate::numeric::search::simplex_minimum;
use crate::sample::Observations;
use crate::user::density::{not_a_density, Density, Formula};
use crate::user::newton::{nudged, DIFFERENCE};
use nalgebra::{DVector, SVector};

/// The most parameters that a user's density may have here.
pub const MOST_PARAMETERS: usize = 6;
/// So many quantiles stand for the data, or for a Weibull.
const QUANTILES: usize = 32;

/// A density with the times at which it matters.
pub struct Custom {
    density: Density,
    start: DVector<f64>,
    /// Evenly spaced quantiles of the times of failure.
    times: Vec<f64>,
}

/// The density at one θ. Its scores are central differences, in `units`.
struct DensityAt {
    density: Density,
    theta: DVector<f64>,
    units: Vec<f64>,
    centre: f64,
}

fn levels() -> impl Iterator<Item = f64> {
    (0..QUANTILES).map(|i| (i as f64 + 0.5) / QUANTILES as f64)
}

impl Custom {
    /// The components of its table.
    pub const COMPONENTS: usize = SHAPES + MOST_PARAMETERS;

    /// `data` must hold a failure.
    pub fn new(formula: Formula, start: &DVector<f64>, data: &Observations) -> Self {
        let events = (0..data.size()).filter(|&row| data.failed(row));
        let middle =
            |row| data.upper_bound(row).map_or(data.time[row], |u| 0.5 * (u + data.time[row]));
        let mut all: Vec<f64> = events.map(middle).collect();
        all.sort_by(f64::total_cmp);
        let times = levels().map(|p| all[(p * all.len() as f64) as usize]).collect();
        Self {
            density: Density { formula, range: (all[0], all[all.len() - 1]) },
            start: start.clone(),
            times,
        }
    }

    /// For each parameter, a change that matters.
    pub fn units(&self, theta: &[f64]) -> Result<Vec<f64>> {
        let weight = DVector::from_element(QUANTILES, 1.0 / QUANTILES as f64);
        Ok(self.density.units(&self.times, &weight, &theta.to_vec().into())?.data.into())
    }

    /// The parameters that fit a Weibull best, by likelihood.
    pub fn resembling(&self, weibull: LocationScale) -> Result<Vec<f64>> {
        let time = |p: f64| (weibull.location + weibull.scale() * WEIBULL.dist.quantile(p)).exp();
        let times: Vec<f64> = levels().map(time).collect();
        let cost = |theta: &DVector<f64>| {
            let values = self.density.values(&times, theta)?;
            Ok(-values.iter().map(|f| f.max(f64::MIN_POSITIVE).ln()).sum::<f64>()
                / QUANTILES as f64)
        };
        let units = DVector::from_vec(self.units(self.start.as_slice())?);
        Ok(simplex_minimum(cost, &self.start, &units)?.data.into())
    }

    /// The quadrature at θ, after checking that it integrates to one.
    pub fn table(&self, theta: &[f64], units: &[f64], alpha: f64) -> Result<Box<dyn Expectation>> {
        let theta = DVector::from_column_slice(theta);
        let heights = self.times.iter().zip(self.density.values(&self.times, &theta)?);
        let (time, _) = (heights.max_by(|a, b| (a.0 * a.1).total_cmp(&(b.0 * b.1))))
            .ok_or(Failure::TooFewEvents)?;
        let dist =
            DensityAt { density: self.density, theta, units: units.to_vec(), centre: time.ln() };
        let table = Table::new(dist, alpha)?;
        if !table.is_whole() {
            return Err(not_a_density(table.whole[MASS], &table.dist.theta));
        }
        Ok(Box::new(table))
    }
}

impl Standard<{ Custom::COMPONENTS }> for DensityAt {
    fn points(&self, y: &[f64]) -> Result<Vec<Point<{ Custom::COMPONENTS }>>> {
        let n = y.len();
        let around = [0.0, -DIFFERENCE, DIFFERENCE]
            .iter()
            .flat_map(|by| y.iter().map(move |y| (y + by).exp()));
        let time: Vec<f64> = around.collect();
        let difference = |above: f64, below: f64| {
            Some((above / below).ln() / (2.0 * DIFFERENCE))
                .filter(|slope| slope.is_finite())
                .unwrap_or(0.0)
        };
        let density = self.density.values(&time, &self.theta)?;
        let point = |i: usize| {
            let mut score = SVector::zeros();
            (score[POWER], score[LOCATION]) =
                (1.0, -1.0 - difference(density[2 * n + i], density[n + i]));
            Point { ln_density: density[i].ln() + y[i], score, slope: SVector::zeros() }
        };
        let mut points: Vec<_> = (0..n).map(point).collect();
        for (j, unit) in self.units.iter().enumerate() {
            let at = |by: f64| self.density.values(&time[..n], &nudged(&self.theta, j, by * unit));
            for ((point, above), below) in
                points.iter_mut().zip(at(DIFFERENCE)?).zip(at(-DIFFERENCE)?)
            {
                point.score[SHAPES + j] = difference(above, below);
            }
        }
        Ok(points)
    }

    fn centre(&self) -> f64 {
        self.centre
    }
}
