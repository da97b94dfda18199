//! Weights that bound the influence of outlying covariates.
//!
//! They depend on the covariates alone, so the equations stay unbiased.

use crate::sample::Observations;
use crate::support::{Median, Support};

/// A covariate's weight starts to fall this many robust standard deviations from its median.
const FULL_UP_TO: f64 = 2.5;
/// It reaches zero here.
const ZERO_FROM: f64 = 4.0;
/// The median absolute deviation of the standard normal distribution.
const NORMAL_DEVIATION: f64 = 0.674_489_750_196_081_7;

/// The median and the robust standard deviation of each continuous covariate.
pub struct Leverage(Vec<(f64, f64)>);

impl Leverage {
    /// Where over half of a covariate's values are one, its deviation is that of the others.
    pub fn new(data: &Observations) -> Self {
        let columns = data.continuous().map(|column| {
            let mut points: Vec<_> =
                column.iter().enumerate().map(|(row, &x)| (x, data.weight_of(row))).collect();
            points.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            let support = Support::from_iter(points);
            let (centre, mut deviation) = support.median_and_deviation(Median::Middle);
            if deviation == 0.0 {
                let others: Support = support.points().filter(|&(x, _)| x != centre).collect();
                deviation = if others.y.is_empty() {
                    1.0
                } else {
                    others.deviation(centre, Median::Middle)
                };
            }
            (centre, deviation / NORMAL_DEVIATION)
        });
        Self(columns.collect())
    }

    /// For each of any rows, the product of its covariates' weights.
    pub fn weights(&self, rows: &Observations) -> Vec<f64> {
        let mut weights = vec![1.0; rows.size()];
        for (column, (centre, deviation)) in rows.continuous().zip(&self.0) {
            for (weight, x) in weights.iter_mut().zip(column) {
                let distance = (x - centre).abs() / deviation;
                *weight *= ((ZERO_FROM - distance) / (ZERO_FROM - FULL_UP_TO)).clamp(0.0, 1.0);
            }
        }
        weights
    }
}

/// Each row's sampling weight, times its leverage weight if those are used.
pub fn row_weights(data: &Observations, leverage: bool) -> Vec<f64> {
    let mut weights = data.weight.clone().unwrap_or_else(|| vec![1.0; data.size()]);
    if leverage {
        weights.iter_mut().zip(Leverage::new(data).weights(data)).for_each(|(w, by)| *w *= by);
    }
    weights
}
