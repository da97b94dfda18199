//! The distinct event times of all strata, in one sequence.

use crate::sample::Observations;
use std::ops::Range;

/// The times at which a row of positive weight fails, by stratum and then ascending.
/// Elsewhere in this module, a "time" is a position in this sequence.
pub struct EventTimes {
    pub values: Vec<f64>,
    /// Where each stratum begins, and where the last ends.
    starts: Vec<u32>,
}

impl EventTimes {
    pub fn new(data: &Observations, leverage: &[f64]) -> Self {
        let events = (0..data.size()).filter(|&row| data.event[row] && leverage[row] > 0.0);
        let mut times: Vec<_> = events.map(|row| (data.stratum_of(row), data.time[row])).collect();
        times.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        times.dedup();
        let starts = group_starts(times.iter().map(|time| time.0), data.strata());
        Self { values: times.iter().map(|time| time.1).collect(), starts }
    }

    pub fn count(&self) -> usize {
        self.values.len()
    }

    pub fn strata(&self) -> usize {
        self.starts.len() - 1
    }

    /// The times of a stratum. One that was not fitted has none.
    pub fn of_stratum(&self, stratum: usize) -> Range<usize> {
        self.starts
            .get(stratum..stratum + 2)
            .map_or(0..0, |ends| ends[0] as usize..ends[1] as usize)
    }

    /// Every time, with its stratum.
    pub fn each_with_stratum(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        (0..self.strata()).flat_map(|s| self.of_stratum(s).map(move |time| (time, s)))
    }

    /// The times of a stratum that are no later than `end`.
    pub fn up_to(&self, stratum: usize, end: f64) -> Range<usize> {
        let times = self.of_stratum(stratum);
        times.start..times.start + self.values[times].partition_point(|&time| time <= end)
    }

    /// The times at which a row is at risk: those after its entry, up to its exit.
    pub fn at_risk(&self, data: &Observations, row: usize) -> Range<usize> {
        let stratum = data.stratum_of(row);
        let all = self.up_to(stratum, data.time[row]);
        data.entry_time(row).map_or(all.start, |entry| self.up_to(stratum, entry).end)..all.end
    }

    /// Whether a row fails at the last of the times at which it is `at_risk`.
    pub fn ends_in_failure(&self, data: &Observations, row: usize, at_risk: &Range<usize>) -> bool {
        data.event[row] && !at_risk.is_empty() && self.values[at_risk.end - 1] == data.time[row]
    }
}

/// Where each of `groups` would begin, and the last would end, if the `keys` were sorted.
fn group_starts(keys: impl Iterator<Item = usize>, groups: usize) -> Vec<u32> {
    let mut starts = vec![0; groups + 1];
    keys.for_each(|key| starts[key + 1] += 1);
    (0..groups).for_each(|group| starts[group + 1] += starts[group]);
    starts
}

/// Positions sorted by a small integer key, in linear time. Equal keys keep their order.
pub struct Grouping {
    pub order: Vec<u32>,
    pub starts: Vec<u32>,
}

impl Grouping {
    pub fn new(keys: impl Iterator<Item = usize> + Clone, groups: usize) -> Self {
        let starts = group_starts(keys.clone(), groups);
        let (mut next, mut order) = (starts.clone(), vec![0; starts[groups] as usize]);
        for (position, key) in (0..).zip(keys) {
            order[next[key] as usize] = position;
            next[key] += 1;
        }
        Self { order, starts }
    }

    /// The number of keys.
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// The positions that have this key.
    pub fn group(&self, key: usize) -> impl ExactSizeIterator<Item = usize> + Clone + '_ {
        let positions = self.starts[key] as usize..self.starts[key + 1] as usize;
        self.order[positions].iter().map(|&at| at as usize)
    }
}
