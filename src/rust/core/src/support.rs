//! A discrete distribution, usually of log times.

use crate::numeric::elementary::total;

/// A summary's bins hold at most this share of the mass, and of the range.
const BIN_SHARE: f64 = 1.0 / 96.0;
/// Fewer points than this are searched as they are.
const SUMMARY_FROM: usize = 400;
/// A quadrature pays from this many points on.
const QUADRATURE_FROM: usize = 2_000;
/// A quadrature has a bin for each of the first of these numbers of points, and at most the second.
const QUADRATURE_BINS: (usize, usize) = (16, 2_048);

/// Ascending log times and their masses.
#[derive(Clone, Debug, Default)]
pub struct Support {
    /// The log times.
    pub y: Vec<f64>,
    /// The mass at each.
    pub weight: Vec<f64>,
}

/// Neighbouring points, as their mass and three moments about the first of them.
struct Bin {
    first: f64,
    moments: [f64; 4],
}

/// Which value is the median when exactly half of the mass lies at or below a point.
#[derive(Clone, Copy, PartialEq)]
pub enum Median {
    /// That point.
    Lower,
    /// The mean of it and the next.
    Middle,
}

/// The first point at which the running mass reaches `mass`, or else the last; NaN if there are none.
fn first_reaching(mut points: impl Iterator<Item = (f64, f64)>, mass: f64, rule: Median) -> f64 {
    // The slack keeps rounding from choosing between two neighbours.
    let (slack, mut below, mut reached) = (1e-9 * mass, 0.0, f64::NAN);
    for (y, w) in points.by_ref() {
        (reached, below) = (y, below + w);
        if below >= mass - slack {
            break;
        }
    }
    let next = points.next().filter(|_| rule == Median::Middle && below <= mass + slack);
    next.map_or(reached, |(next, _)| 0.5 * (reached + next))
}

impl FromIterator<(f64, f64)> for Support {
    fn from_iter<I: IntoIterator<Item = (f64, f64)>>(points: I) -> Self {
        let (y, weight) = points.into_iter().unzip();
        Self { y, weight }
    }
}

impl Support {
    /// The points with their masses.
    pub fn points(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.y.iter().copied().zip(self.weight.iter().copied())
    }

    /// Adds a point above the others.
    pub fn push(&mut self, y: f64, weight: f64) {
        self.y.push(y);
        self.weight.push(weight);
    }

    /// The total mass.
    pub fn mass(&self) -> f64 {
        self.weight.iter().sum()
    }

    /// The mean and standard deviation.
    pub fn moments(&self) -> (f64, f64) {
        let mass = self.mass();
        let mean = self.points().map(|(y, w)| w * y).sum::<f64>() / mass;
        let variance = self.points().map(|(y, w)| w * (y - mean).powi(2)).sum::<f64>() / mass;
        (mean, variance.sqrt())
    }

    /// The first point at which the running mass reaches `mass`, or else the last.
    pub fn quantile(&self, mass: f64) -> f64 {
        first_reaching(self.points(), mass, Median::Lower)
    }

    /// The median, and the median absolute deviation from it.
    pub fn median_and_deviation(&self, rule: Median) -> (f64, f64) {
        let median = first_reaching(self.points(), 0.5 * self.mass(), rule);
        (median, self.deviation(median, rule))
    }

    /// The median absolute deviation from `centre`.
    pub fn deviation(&self, centre: f64, rule: Median) -> f64 {
        let middle = self.y.partition_point(|&y| y < centre);
        let distant = |i: usize| ((self.y[i] - centre).abs(), self.weight[i]);
        let mut below = (0..middle).rev().map(distant).peekable();
        let mut above = (middle..self.y.len()).map(distant).peekable();
        let outward = std::iter::from_fn(|| {
            let nearer = |low: &(f64, f64)| above.peek().is_none_or(|high| low.0 <= high.0);
            below.next_if(nearer).or_else(|| above.next())
        });
        first_reaching(outward, 0.5 * self.mass(), rule)
    }

    /// Runs of points that hold at most `share` of the mass and of the range.
    fn bins(&self, share: f64) -> Vec<Bin> {
        let widest = share * (self.y[self.y.len() - 1] - self.y[0]);
        let heaviest = share * total(&self.weight);
        let mut bins = Vec::new();
        let mut bin = Bin { first: self.y[0], moments: [0.0; 4] };
        for (y, w) in self.points() {
            if bin.moments[0] > 0.0 && (bin.moments[0] + w > heaviest || y - bin.first > widest) {
                bins.push(std::mem::replace(&mut bin, Bin { first: y, moments: [0.0; 4] }));
            }
            let d = y - bin.first;
            for (moment, term) in bin.moments.iter_mut().zip([w, w * d, w * d * d, w * d * d * d]) {
                *moment += term;
            }
        }
        bins.push(bin);
        bins
    }

    /// A few hundred bin means that stand in for many points; `None` if there are few.
    pub fn summary(&self) -> Option<Self> {
        (self.y.len() >= SUMMARY_FROM).then(|| {
            let means = self
                .bins(BIN_SHARE)
                .into_iter()
                .map(|Bin { first, moments }| (first + moments[1] / moments[0], moments[0]));
            means.collect()
        })
    }

    /// Gauss's two points for each of many bins, which keep three moments of it;
    /// `None` if there are few points. Smooth sums over it are right to many digits.
    pub fn quadrature(&self) -> Option<Self> {
        (self.y.len() >= QUADRATURE_FROM).then(|| {
            let count = (self.y.len() / QUADRATURE_BINS.0).min(QUADRATURE_BINS.1);
            let mut rule = Self::default();
            for Bin { first, moments } in self.bins(1.0 / count as f64) {
                let [_, mean, second, third] = moments.map(|moment| moment / moments[0]);
                let variance = second - mean * mean;
                if variance <= f64::EPSILON.sqrt() * second {
                    rule.push(first + mean, moments[0]);
                    continue;
                }
                let skew = 0.5 * (third - mean * (3.0 * variance + mean * mean)) / variance;
                let reach = (skew * skew + variance).sqrt();
                for side in [-1.0, 1.0] {
                    let share = 0.5 * (1.0 - side * skew / reach);
                    rule.push(first + mean + skew + side * reach, moments[0] * share);
                }
            }
            rule
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn the_median_deviation_ignores_a_far_point() {
        let support = Support { y: vec![1.0, 2.0, 4.0, 5.0, 99.0], weight: vec![0.2; 5] };
        assert_eq!(support.median_and_deviation(Median::Lower), (4.0, 2.0));
    }

    #[test]
    fn a_weight_counts_as_that_many_copies() {
        let median = |weight: [f64; 3], rule| {
            Support { y: vec![1.0, 5.0, 9.0], weight: weight.into() }.median_and_deviation(rule).0
        };
        assert_eq!(median([1.0, 1.0, 1.0], Median::Middle), 5.0);
        assert_eq!(median([2.0, 1.0, 1.0], Median::Middle), 3.0);
        assert_eq!(median([0.3, 0.1, 0.2], Median::Middle), 3.0);
        assert_eq!(median([0.3, 0.1, 0.2], Median::Lower), 1.0);
        assert_eq!(median([1.0, 1.0, 2.1], Median::Middle), 9.0);
    }

    #[test]
    fn the_median_deviation_is_the_median_of_the_sorted_distances() {
        for n in 1..60 {
            let point = |i: i32| (f64::from(i * i / 7), f64::from(1 + i * n % 5));
            let support: Support = (0..n).map(point).collect();
            let (median, deviation) = support.median_and_deviation(Median::Lower);
            let mut distances: Vec<_> =
                support.points().map(|(y, w)| ((y - median).abs(), w)).collect();
            distances.sort_by(|a, b| a.0.total_cmp(&b.0));
            assert_eq!(deviation, Support::from_iter(distances).quantile(0.5 * support.mass()));
        }
    }

    #[test]
    fn a_summary_keeps_the_mass_the_mean_and_a_far_point() {
        let y: Vec<f64> = (0..9_999).map(|i| f64::from(i).sqrt()).chain([1e4]).collect();
        let support = Support { y, weight: vec![1e-4; 10_000] };
        let summary = support.summary().unwrap();
        assert!(summary.y.len() < 300);
        assert_close(summary.mass(), 1.0, 1e-12);
        assert_close(summary.moments().0, support.moments().0, 1e-12);
        assert_close(summary.y[summary.y.len() - 1], 1e4, 1e-12);
    }

    #[test]
    fn a_quadrature_keeps_a_smooth_sum() {
        let y: Vec<f64> = (1..=50_000).map(|i| (f64::from(i) / 1e4).ln()).collect();
        let support = Support { y, weight: vec![2e-5; 50_000] };
        let sum = |support: &Support| support.points().map(|(y, w)| w * (2.0 * y).cos()).sum();
        let quadrature = support.quadrature().unwrap();
        assert!(quadrature.y.len() < 8_000 && quadrature.y.is_sorted());
        assert_close(sum(&quadrature), sum(&support), 1e-11);
    }
}
