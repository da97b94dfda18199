//! The search for the lowest local minimum.

use super::descent::descend;
use super::objective::{Objective, Point};
use crate::failure::{Failure, Result};
use crate::family::{ClosedFamily, LocationScale, LARGEST_Z};
use crate::support::Support;

/// Each start fits the points between two quantiles. The middle half has the
/// highest breakdown point; the others find a minimum that rests on one end.
const WINDOWS: [(f64, f64); 4] = [(0.25, 0.75), (0.05, 0.45), (0.55, 0.95), (0.0, 0.2)];
/// Further starts fit the narrowest windows that hold these shares of the mass.
const CLUSTERS: [f64; 2] = [0.5, 0.3];
/// A window is taken to be this central part of the fitted distribution.
const WINDOW_COVERS: (f64, f64) = (0.15, 0.85);

/// A distribution of centred log times, with the starts for any α.
pub struct Search {
    /// The median log time, which has been subtracted so that no unit matters.
    pub centre: f64,
    /// The centred log times.
    pub support: Support,
    summary: Option<Support>,
    quadrature: Option<Support>,
    starts: Vec<LocationScale>,
}

/// The ends of the narrowest window that holds `mass` and is not a single point.
fn narrowest(support: &Support, mass: f64) -> Option<(f64, f64)> {
    let mut best: Option<(f64, f64)> = None;
    let (mut first, mut held) = (0, 0.0);
    for (last, (y, w)) in support.points().enumerate() {
        held += w;
        while first + 1 < last && held - support.weight[first] >= mass {
            held -= support.weight[first];
            first += 1;
        }
        if first < last
            && held >= mass
            && best.is_none_or(|(from, to)| y - support.y[first] < to - from)
        {
            best = Some((support.y[first], y));
        }
    }
    best
}

/// The ends of the parts of a distribution that starts are fitted to.
pub fn windows(support: &Support) -> impl Iterator<Item = (f64, f64)> + '_ {
    let windows = WINDOWS.iter().map(|&(from, to)| (support.quantile(from), support.quantile(to)));
    windows.chain(CLUSTERS.iter().filter_map(|&mass| narrowest(support, mass)))
}

fn starts(family: ClosedFamily, support: &Support) -> Vec<LocationScale> {
    let (low, high) =
        (family.dist.quantile(WINDOW_COVERS.0), family.dist.quantile(WINDOW_COVERS.1));
    let covering = |(from, to): (f64, f64)| {
        let scale = if family.has_scale() { (to - from) / (high - low) } else { 1.0 };
        LocationScale { location: 0.5 * (from + to - scale * (low + high)), ln_scale: scale.ln() }
    };
    let (mean, deviation) = support.moments();
    let mut whole = covering((mean - deviation, mean + deviation));
    let last = support.y[support.y.len() - 1];
    if family.has_scale() {
        whole.ln_scale = whole.scale().max((last - whole.location) / LARGEST_Z).ln();
    } else {
        whole.location = whole.location.max(last - LARGEST_Z);
    }
    let parts = windows(support).map(covering).filter(|start| start.ln_scale.is_finite());
    std::iter::once(whole).chain(parts).collect()
}

/// The distinct minima that `starts` lead to, lowest first.
fn minima(
    objective: Objective,
    support: &Support,
    starts: impl Iterator<Item = LocationScale>,
) -> Result<Vec<Point>> {
    let mut points = Vec::new();
    let mut failure = Failure::NoConvergence;
    for start in starts {
        match descend(objective, support, start, &points) {
            Ok(point) => points.extend(point),
            Err(Failure::Collapse) => failure = Failure::Collapse,
            Err(_) => {}
        }
    }
    points.sort_by(|a, b| a.value.total_cmp(&b.value));
    if points.is_empty() {
        return Err(failure);
    }
    Ok(points)
}

impl Search {
    /// `support` holds log times whose masses sum to one.
    pub fn new(family: ClosedFamily, mut support: Support) -> Self {
        let centre = support.quantile(0.5);
        support.y.iter_mut().for_each(|y| *y -= centre);
        let quadrature = support.quadrature();
        let summary = quadrature.as_ref().and_then(Support::summary).or_else(|| support.summary());
        let starts = starts(family, summary.as_ref().unwrap_or(&support));
        Self { centre, support, summary, quadrature, starts }
    }

    /// Few points that stand for them all.
    pub fn coarse(&self) -> &Support {
        self.quadrature.as_ref().unwrap_or(&self.support)
    }

    fn starts(&self, objective: Objective) -> impl Iterator<Item = LocationScale> + '_ {
        // A log-concave density has a single likelihood maximum.
        let count = if objective.alpha == 0.0 { 1 } else { self.starts.len() };
        self.starts[..count].iter().map(move |&start| {
            // Near the σ at which ∫ f^(1+α) diverges, Newton's steps are tiny.
            const CLEARANCE: f64 = 1.2;
            let mut ln_scale = start.ln_scale;
            while objective.family.has_scale() && !objective.allows(CLEARANCE * ln_scale.exp()) {
                ln_scale -= CLEARANCE.ln();
            }
            LocationScale { ln_scale, ..start }
        })
    }

    /// The local minima with σ > 0 that the starts lead to, lowest first. Many points are searched
    /// by their summary, and its minima are polished on any quadrature and then on all the points.
    pub fn minima(&self, objective: Objective) -> Result<Vec<Point>> {
        let binned = self.summary.as_ref().and_then(|summary| {
            let rough = minima(objective, summary, self.starts(objective)).ok()?;
            self.quadrature.iter().chain([&self.support]).try_fold(rough, |points, finer| {
                minima(objective, finer, points.iter().map(|point| point.theta)).ok()
            })
        });
        binned.map_or_else(|| minima(objective, &self.support, self.starts(objective)), Ok)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::km::weights::KaplanMeier;
    use crate::support::{QUADRATURE_FROM, SUMMARY_FROM};
    use crate::testing::{closed_families, drawn, location_scale, sizes_around};

    /// The lowest minimum from a start at every few points and many widths.
    fn exhaustive(objective: Objective, support: &Support) -> Option<Point> {
        let widths: &[f64] = match objective.family.has_scale() {
            true => &[-5.0, -4.0, -3.0, -2.0, -1.0, 0.0, 0.6],
            false => &[0.0],
        };
        let locations = support.y.iter().step_by(1 + support.y.len() / 40);
        let starts =
            locations.flat_map(|&y| widths.iter().map(move |&width| location_scale(y, width)));
        minima(objective, support, starts).ok().map(|points| points[0])
    }

    #[test]
    fn the_starts_find_what_an_exhaustive_search_finds() {
        let mut missed = Vec::new();
        for seed in 0..600 {
            let family = closed_families().nth(seed % 4).unwrap();
            let n = [12, 25, 60, 150, 700][seed / 4 % 5];
            let outliers =
                [(0, 0.0), (n / 5, 3.0), (3 * n / 10, 2.3), (3 * n / 10, -3.0), (2 * n / 5, 5.0)];
            let sample =
                drawn(family, [0.2, 0.6, 1.2][seed % 3], n, outliers[seed / 20 % 5], seed as u64);
            let search = Search::new(family, crate::km::log_support(&KaplanMeier::new(&sample)));
            for alpha in [0.1, 0.3, 0.5, 1.0] {
                let objective = Objective { family, alpha };
                let lowest =
                    search.minima(objective).map_or(f64::INFINITY, |lowest| lowest[0].value);
                if let Some(best) =
                    exhaustive(objective, &search.support).filter(|best| best.value < lowest - 1e-9)
                {
                    missed.push((seed, n, alpha, best.theta, best.value, lowest));
                }
            }
        }
        assert!(missed.is_empty(), "{} missed: {missed:?}", missed.len());
    }

    #[test]
    fn summaries_lead_to_the_minimum_of_all_the_points() {
        for (seed, family) in (0..).zip(closed_families()) {
            let sample = drawn(family, 0.3, 6_000, (1_800, 2.3), seed);
            let search = Search::new(family, crate::km::log_support(&KaplanMeier::new(&sample)));
            assert!(search.quadrature.is_some());
            for alpha in [0.0, 0.2, 0.5, 1.0] {
                let objective = Objective { family, alpha };
                let fast = search.minima(objective).unwrap()[0].theta;
                let plain = exhaustive(objective, &search.support).unwrap().theta;
                assert!((fast.location - plain.location).abs() < 1e-12);
                assert!((fast.ln_scale - plain.ln_scale).abs() < 1e-12);
            }
        }
    }

    #[test]
    fn the_minimum_is_that_of_all_the_points_where_summaries_begin() {
        for points in sizes_around([SUMMARY_FROM, QUADRATURE_FROM]) {
            let family = closed_families().nth(points % 4).unwrap();
            let sample = drawn(family, 0.3, points, (points / 4, 2.3), points as u64);
            let support = sample.rows().time.iter().map(|time| (time.ln(), 1.0 / points as f64));
            let search = Search::new(family, support.collect());
            assert_eq!(search.summary.is_some(), points >= SUMMARY_FROM);
            assert_eq!(search.quadrature.is_some(), points >= QUADRATURE_FROM);
            let objective = Objective { family, alpha: 0.5 };
            let fast = search.minima(objective).unwrap()[0].theta;
            let plain = exhaustive(objective, &search.support).unwrap().theta;
            assert!((fast.location - plain.location).abs() < 1e-12, "{points}");
            assert!((fast.ln_scale - plain.ln_scale).abs() < 1e-12, "{points}");
        }
    }
}
