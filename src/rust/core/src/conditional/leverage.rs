//! Weights that bound the influence of outlying covariates.
//!
//! They depend on the covariates alone, so the equations stay unbiased.

use crate::sample::Observations;
use nalgebra::DMatrix;

/// A covariate's weight starts to fall this many robust standard deviations from its median.
const FULL_UP_TO: f64 = 2.5;
/// It reaches zero here.
const ZERO_FROM: f64 = 4.0;
/// The median absolute deviation of the standard normal law.
const NORMAL_DEVIATION: f64 = 0.674_489_750_196_081_7;

/// The median and the robust standard deviation of each continuous covariate.
pub struct Leverage(Vec<(f64, f64)>);

/// The weighted median, by halving; between two values, their mean. `points` is not empty.
fn median(points: &mut [(f64, f64)]) -> f64 {
    let weight = |points: &[(f64, f64)]| points.iter().map(|point| point.1).sum::<f64>();
    let half = 0.5 * weight(points);
    // The slack keeps rounding from choosing between two neighbours.
    let (slack, mut below, mut range) = (1e-9 * half, 0.0, 0..points.len());
    while range.len() > 1 {
        let middle = range.start + range.len() / 2;
        points[range.clone()]
            .select_nth_unstable_by(middle - range.start, |a, b| a.0.total_cmp(&b.0));
        let reached = below + weight(&points[range.start..middle]);
        if reached >= half - slack {
            range.end = middle;
        } else {
            (below, range.start) = (reached, middle);
        }
    }
    let (value, own) = points[range.start];
    let next = points[range.end..].iter().map(|point| point.0).reduce(f64::min);
    next.filter(|_| below + own <= half + slack).map_or(value, |next| 0.5 * (value + next))
}

fn continuous(data: &Observations) -> Option<&DMatrix<f64>> {
    data.covariates.as_ref()?.continuous.as_ref()
}

impl Leverage {
    /// Where over half of a covariate's values are one, its deviation is that of the others.
    pub fn new(data: &Observations) -> Self {
        let columns = continuous(data).into_iter().flat_map(DMatrix::column_iter).map(|column| {
            let mut points: Vec<_> =
                column.iter().enumerate().map(|(row, &x)| (x, data.weight_of(row))).collect();
            let centre = median(&mut points);
            points.iter_mut().for_each(|point| point.0 = (point.0 - centre).abs());
            let mut deviation = median(&mut points);
            if deviation == 0.0 {
                points.retain(|point| point.0 > 0.0);
                deviation = if points.is_empty() { 1.0 } else { median(&mut points) };
            }
            (centre, deviation / NORMAL_DEVIATION)
        });
        Self(columns.collect())
    }

    /// For each of any rows, the product of its covariates' weights.
    pub fn weights(&self, rows: &Observations) -> Vec<f64> {
        let mut weights = vec![1.0; rows.size()];
        for (column, (centre, deviation)) in
            continuous(rows).into_iter().flat_map(DMatrix::column_iter).zip(&self.0)
        {
            for (weight, x) in weights.iter_mut().zip(&column) {
                let distance = (x - centre).abs() / deviation;
                *weight *= ((ZERO_FROM - distance) / (ZERO_FROM - FULL_UP_TO)).clamp(0.0, 1.0);
            }
        }
        weights
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_weight_counts_as_that_many_copies() {
        assert_eq!(median(&mut [(5.0, 1.0), (1.0, 1.0), (9.0, 1.0)]), 5.0);
        assert_eq!(median(&mut [(5.0, 1.0), (1.0, 2.0), (9.0, 1.0)]), 3.0);
        assert_eq!(median(&mut [(5.0, 0.1), (1.0, 0.1), (9.0, 0.1), (1.0, 0.1)]), 3.0);
        assert_eq!(median(&mut [(5.0, 1.0), (1.0, 1.0), (9.0, 2.1)]), 9.0);
    }
}
