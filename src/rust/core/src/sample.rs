//! Censored data, and the order that every estimator sees them in.

use crate::failure::{Failure, Result};
use crate::numeric::order::sort_runs;
use crate::ties::{ties, Gaps};
use nalgebra::DMatrix;
use std::cmp::Ordering;
use std::sync::Arc;

/// What a regression knows of each row besides its time.
#[derive(Clone, Debug)]
pub struct Covariates {
    /// The design matrix.
    pub x: DMatrix<f64>,
    /// Added to the linear predictor.
    pub offset: Vec<f64>,
    /// The continuous covariates, which decide the leverage weights.
    pub continuous: Continuous,
    /// The design matrix of the logit of a cure fraction.
    pub cure: Option<DMatrix<f64>>,
}

/// Where the continuous covariates of a regression are.
#[derive(Clone, Debug, Default)]
pub struct Continuous {
    /// Those that are columns of the design matrix.
    pub columns: Vec<usize>,
    /// The others, such as the variable of a spline.
    pub others: Option<DMatrix<f64>>,
}

/// Rows in the caller's order. A column that is `None` is the same for all of them.
#[derive(Clone, Debug, Default)]
pub struct Observations {
    /// The lifetime, or else a time that it exceeds, which is 0 under left censoring.
    pub time: Vec<f64>,
    /// Whether `time` is the lifetime.
    pub event: Vec<bool>,
    /// A time that a censored lifetime does not exceed, or infinity.
    pub upper: Option<Vec<f64>>,
    /// The time from which the row was watched, or 0.
    pub entry: Option<Vec<f64>>,
    /// Positive sampling weights.
    pub weight: Option<Vec<f64>>,
    /// Whose row it is. Rows with one number may depend on each other, in any group.
    pub cluster: Option<Vec<u32>>,
    /// The stratum, counted from zero.
    pub stratum: Option<Vec<u32>>,
    /// Present for a regression.
    pub covariates: Option<Covariates>,
}

/// The distinct numbers, ascending.
pub fn distinct(mut numbers: Vec<u32>) -> Vec<u32> {
    numbers.sort_unstable();
    numbers.dedup();
    numbers
}

fn pick<T: Copy>(values: &[T], rows: &[usize]) -> Vec<T> {
    rows.iter().map(|&i| values[i]).collect()
}

fn compare_in(column: Option<&[f64]>, i: usize, j: usize) -> Ordering {
    column.map_or(Ordering::Equal, |column| column[i].total_cmp(&column[j]))
}

impl Covariates {
    /// The values of each continuous covariate.
    fn continuous(&self) -> impl Iterator<Item = &[f64]> {
        let columns = self.continuous.columns.iter().map(|&j| self.x.column(j));
        let others = self.continuous.others.iter().flat_map(DMatrix::column_iter);
        columns.chain(others).map(|column| column.data.into_slice())
    }

    fn compare(&self, i: usize, j: usize) -> Ordering {
        let matrices = [&self.x].into_iter().chain(&self.cure).chain(&self.continuous.others);
        (matrices.flat_map(|matrix| matrix.column_iter()))
            .map(|column| column[i].total_cmp(&column[j]))
            .find(|order| order.is_ne())
            .unwrap_or_else(|| self.offset[i].total_cmp(&self.offset[j]))
    }
}

impl Observations {
    /// Right-censored rows.
    pub fn new(time: Vec<f64>, event: Vec<bool>) -> Self {
        Self { time, event, ..Self::default() }
    }

    /// An event at each of the times.
    pub fn events(time: Vec<f64>) -> Self {
        Self { event: vec![true; time.len()], time, ..Self::default() }
    }

    /// The number of rows.
    pub fn size(&self) -> usize {
        self.time.len()
    }

    /// A row's sampling weight.
    pub fn weight_of(&self, row: usize) -> f64 {
        self.weight.as_ref().map_or(1.0, |weight| weight[row])
    }

    /// A row's stratum.
    pub fn stratum_of(&self, row: usize) -> usize {
        self.stratum.as_ref().map_or(0, |stratum| stratum[row] as usize)
    }

    /// The values of each continuous covariate, if there are any.
    pub fn continuous(&self) -> impl Iterator<Item = &[f64]> {
        self.covariates.iter().flat_map(Covariates::continuous)
    }

    /// The number of strata.
    pub fn strata(&self) -> usize {
        self.stratum.iter().flatten().max().map_or(1, |&last| last as usize + 1)
    }

    /// Whether the rows are right-censored times and nothing else.
    pub fn is_plain(&self) -> bool {
        let absent = [&self.upper, &self.entry, &self.weight].iter().all(|column| column.is_none());
        absent && self.cluster.is_none() && self.stratum.is_none() && self.covariates.is_none()
    }

    /// The sum of the sampling weights.
    pub fn total_weight(&self) -> f64 {
        self.weight.as_ref().map_or(self.time.len() as f64, |weight| weight.iter().sum())
    }

    /// The upper bound of a row that is left- or interval-censored.
    pub fn upper_bound(&self, row: usize) -> Option<f64> {
        self.upper.as_ref().map(|upper| upper[row]).filter(|upper| upper.is_finite())
    }

    /// The time of a row's delayed entry.
    pub fn entry_time(&self, row: usize) -> Option<f64> {
        self.entry.as_ref().map(|entry| entry[row]).filter(|&entry| entry > 0.0)
    }

    /// Whether a row's lifetime is known to have ended.
    pub fn failed(&self, row: usize) -> bool {
        self.event[row] || self.upper_bound(row).is_some()
    }

    /// The rows at these positions.
    pub fn pick(&self, rows: &[usize]) -> Self {
        let numbers = |column: &Option<Vec<f64>>| column.as_ref().map(|column| pick(column, rows));
        let codes = |column: &Option<Vec<u32>>| column.as_ref().map(|column| pick(column, rows));
        Self {
            time: pick(&self.time, rows),
            event: pick(&self.event, rows),
            upper: numbers(&self.upper),
            entry: numbers(&self.entry),
            weight: numbers(&self.weight),
            cluster: codes(&self.cluster),
            stratum: codes(&self.stratum),
            covariates: self.covariates.as_ref().map(|c| Covariates {
                x: c.x.select_rows(rows),
                offset: pick(&c.offset, rows),
                continuous: Continuous {
                    columns: c.continuous.columns.clone(),
                    others: c.continuous.others.as_ref().map(|x| x.select_rows(rows)),
                },
                cure: c.cure.as_ref().map(|x| x.select_rows(rows)),
            }),
        }
    }

    /// Compares what the model knows of two rows, apart from their times.
    fn compare_setting(&self, i: usize, j: usize) -> Ordering {
        (self.covariates.as_ref().map_or(Ordering::Equal, |covariates| covariates.compare(i, j)))
            .then_with(|| self.stratum_of(i).cmp(&self.stratum_of(j)))
    }

    /// Compares two rows of one time and status by all but their weight and cluster.
    fn compare_tied(&self, i: usize, j: usize) -> Ordering {
        compare_in(self.upper.as_deref(), i, j)
            .then_with(|| self.compare_setting(i, j))
            .then_with(|| compare_in(self.entry.as_deref(), i, j))
    }

    /// The number of distinct events among sorted rows. Unlike their count, it is the
    /// same for a row of weight two as for two copies of it.
    pub fn distinct_events(&self) -> usize {
        let repeats = |i: usize| {
            let same_time = self.time[i - 1] == self.time[i] && self.event[i - 1] == self.event[i];
            same_time && self.compare_tied(i - 1, i).is_eq()
        };
        (0..self.size()).filter(|&i| self.failed(i) && (i == 0 || !repeats(i))).count()
    }

    fn is_valid(&self, row: usize) -> bool {
        let (time, entry) = (self.time[row], self.entry_time(row).unwrap_or(0.0));
        match self.upper_bound(row) {
            Some(upper) => entry <= time && time < upper && !self.event[row],
            None => entry < time && time.is_finite(),
        }
    }
}

/// Rows by ascending time, events before censorings at a tie, then by their other values.
///
/// The order depends on the rows' values alone, so no result depends on the
/// order in which they came.
#[derive(Clone, Debug)]
pub struct Sample {
    rows: Arc<Observations>,
}

impl From<Observations> for Sample {
    /// For rows that are in order already.
    fn from(rows: Observations) -> Self {
        Self { rows: rows.into() }
    }
}

/// An integer that sorts as (time, censored) does, for a time that is not negative.
pub fn key(time: f64, event: bool) -> u64 {
    time.to_bits() << 1 | u64::from(!event)
}

fn time_of(key: u64) -> f64 {
    f64::from_bits(key >> 1)
}

/// Sorts keys after giving times that differ only by rounding one value.
fn sort_with_ties(keys: &mut [u64]) {
    sort_runs(keys, u64::cmp);
    for tie in ties(keys, |&key| time_of(key), Gaps::Rounding).filter(|tie| tie.len() > 1) {
        let time = time_of(tie[0]);
        tie.iter_mut().for_each(|tied| *tied = key(time, *tied & 1 == 0));
        tie.sort_unstable();
    }
}

impl Sample {
    /// Sorts the rows. Each must end at a finite time after its entry.
    pub fn new(rows: Observations) -> Result<Self> {
        if !(0..rows.size()).all(|row| rows.is_valid(row)) {
            return Err(Failure::InvalidTime);
        }
        if rows.is_plain() {
            // The keys take over the memory of the times, and give it back.
            let Observations { time, mut event, .. } = rows;
            let mut keys: Vec<u64> =
                time.into_iter().zip(&event).map(|(t, &e)| key(t, e)).collect();
            sort_with_ties(&mut keys);
            event.iter_mut().zip(&keys).for_each(|(event, key)| *event = key & 1 == 0);
            return Ok(Observations::new(keys.into_iter().map(time_of).collect(), event).into());
        }
        let keys = rows.time.iter().zip(&rows.event).map(|(&t, &e)| key(t, e));
        let mut order: Vec<(u64, usize)> = keys.zip(0..).collect();
        sort_runs(&mut order, |&(a, i), &(b, j)| {
            a.cmp(&b).then_with(|| {
                (rows.compare_tied(i, j).then(compare_in(rows.weight.as_deref(), i, j)))
                    .then(rows.cluster.as_ref().map_or(Ordering::Equal, |c| c[i].cmp(&c[j])))
            })
        });
        let sorted = rows.pick(&order.into_iter().map(|(_, row)| row).collect::<Vec<_>>());
        Ok(sorted.into())
    }

    /// The rows, to keep.
    pub fn shared(&self) -> Arc<Observations> {
        self.rows.clone()
    }

    /// The rows, in order.
    pub fn rows(&self) -> &Observations {
        &self.rows
    }

    /// The number of rows.
    pub fn size(&self) -> usize {
        self.rows.size()
    }

    /// Fails unless there are more distinct times of failure than parameters: with
    /// fewer, ψ sums to zero in a way that leaves no variance to estimate. Intervals
    /// alone need one fewer, since the censored rows beyond them are one more outcome.
    pub fn require_events(&self, parameters: usize) -> Result<()> {
        let mut last = None;
        let mut distinct = (0..self.size())
            .filter(|&row| self.rows.failed(row))
            .map(|row| (self.rows.time[row], self.rows.upper_bound(row)))
            .filter(|&bounds| last.replace(bounds) != Some(bounds));
        let binned = self.rows.upper.is_some() && !self.rows.event.contains(&true);
        distinct.nth(parameters - usize::from(binned)).map(|_| ()).ok_or(Failure::TooFewEvents)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::sample;

    #[test]
    fn events_come_first_at_a_tie_even_a_rounded_one() {
        let sorted = sample(&[0.3, 2.0, 0.1 + 0.2, 0.2], &[0, 0, 1, 1]);
        assert_eq!(sorted.rows().time, [0.2, 0.3, 0.3, 2.0]);
        assert_eq!(sorted.rows().event, [true, true, false, false]);
    }

    #[test]
    fn tied_events_count_once() {
        let tied = sample(&[1.0, 1.0, 2.0, 3.0], &[1, 1, 0, 1]);
        assert_eq!(tied.rows().distinct_events(), 2);
        assert_eq!(tied.require_events(1), Ok(()));
        assert_eq!(tied.require_events(2), Err(Failure::TooFewEvents));
    }

    #[test]
    fn times_must_be_positive_and_finite() {
        for time in [0.0, -1.0, f64::INFINITY, f64::NAN] {
            assert!(Sample::new(Observations::events(vec![1.0, time])).is_err());
        }
    }
}
