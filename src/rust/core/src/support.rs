//! A discrete distribution, usually of log times.

use crate::numeric::elementary::total;

/// A summary's bins hold at most this share of the mass, and of the range.
const BIN_SHARE: f64 = 1.0 / 96.0;
/// Fewer points than this are searched as they are.
pub(crate) const SUMMARY_FROM: usize = 400;
/// A quadrature pays from this many points on.
pub(crate) const QUADRATURE_FROM: usize = 2_000;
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

/// A mass counts as reached within this share of it, so that rounding does not choose between two
/// neighbours.
const SLACK: f64 = 1e-9;

impl Median {
    /// The median of a `mass`, where `reaching` gives the least value that has some mass up to it.
    fn of(self, mass: f64, reaching: impl Fn(f64) -> f64) -> f64 {
        let lower = reaching(0.5 * mass * (1.0 - SLACK));
        match self {
            Self::Lower => lower,
            Self::Middle => 0.5 * (lower + reaching(0.5 * mass * (1.0 + SLACK))),
        }
    }
}

impl FromIterator<(f64, f64)> for Support {
    fn from_iter<I: IntoIterator<Item = (f64, f64)>>(points: I) -> Self {
        let (y, weight) = points.into_iter().unzip();
        Self { y, weight }
    }
}

impl Support {
    /// Those of the `points` that have mass. Censored rows, which have none, come at random, so
    /// there is no branch to mispredict.
    pub fn of_masses(points: impl ExactSizeIterator<Item = (f64, f64)>) -> Self {
        let (mut y, mut weight, mut kept) = (vec![0.0; points.len()], vec![0.0; points.len()], 0);
        for point in points {
            (y[kept], weight[kept]) = point;
            kept += usize::from(point.1 > 0.0);
        }
        y.truncate(kept);
        weight.truncate(kept);
        Self { y, weight }
    }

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

    /// The mass of the first 0, 1, 2, … points.
    fn running_mass(&self) -> Vec<f64> {
        let mut sum = 0.0;
        let add = |weight: &f64| {
            sum += weight;
            sum
        };
        [0.0].iter().chain(&self.weight).map(add).collect()
    }

    /// The first point at which the `running` mass reaches `mass`, or else the last; NaN if there are none.
    fn reaching(&self, running: &[f64], mass: f64) -> f64 {
        let first = running[1..].partition_point(|&below| below < mass);
        self.y.get(first).or(self.y.last()).copied().unwrap_or(f64::NAN)
    }

    /// The first point at which the running mass reaches `mass`, or else the last.
    pub fn quantile(&self, mass: f64) -> f64 {
        self.reaching(&self.running_mass(), mass * (1.0 - SLACK))
    }

    /// The median, and the median absolute deviation from it.
    pub fn median_and_deviation(&self, rule: Median) -> (f64, f64) {
        let running = self.running_mass();
        let median = rule.of(running[self.y.len()], |mass| self.reaching(&running, mass));
        (median, self.deviation_by(&running, median, rule))
    }

    /// The median absolute deviation from `centre`.
    pub fn deviation(&self, centre: f64, rule: Median) -> f64 {
        self.deviation_by(&self.running_mass(), centre, rule)
    }

    /// It is the distance of a point on one side or the other, and each is searched by halving.
    fn deviation_by(&self, running: &[f64], centre: f64, rule: Median) -> f64 {
        let within = |distance: f64| {
            let from = self.y.partition_point(|&y| centre - y > distance);
            running[self.y.partition_point(|&y| y - centre <= distance)] - running[from]
        };
        let (below, above) = self.y.split_at(self.y.partition_point(|&y| y < centre));
        rule.of(running[self.y.len()], |mass| {
            let low = below[..below.partition_point(|&y| within(centre - y) >= mass)].last();
            let high = above.get(above.partition_point(|&y| within(y - centre) < mass));
            low.into_iter().chain(high).map(|y| (y - centre).abs()).fold(f64::NAN, f64::min)
        })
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
            for rule in [Median::Lower, Median::Middle] {
                let (median, deviation) = support.median_and_deviation(rule);
                let copies = |(y, w): (f64, f64)| vec![(y - median).abs(); w as usize];
                let mut distances: Vec<f64> = support.points().flat_map(copies).collect();
                distances.sort_by(f64::total_cmp);
                let lower = (distances.len() - 1) / 2;
                let upper = if rule == Median::Lower { lower } else { distances.len() / 2 };
                assert_eq!(deviation, 0.5 * (distances[lower] + distances[upper]));
            }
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
