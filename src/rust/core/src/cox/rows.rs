//! Rows in the order in which they leave the risk sets.

use super::coordinates::{covariates, Coordinates};
use super::times::{EventTimes, Grouping};
use crate::sample::Observations;
use std::ops::Range;

/// When each of some rows is at risk. They are numbered by their last time at risk, and at
/// one time the failures come first.
pub struct Schedule {
    source: Vec<u32>,
    /// Where the failures of each time begin, and then where its censored rows do.
    exits: Vec<u32>,
    /// The rows by their first time at risk.
    entries: Grouping,
}

/// A row's times at risk, which are not none.
pub struct Stay {
    pub source: u32,
    pub first: u32,
    pub last: u32,
    pub fails: bool,
}

impl Schedule {
    pub fn new(stays: &[Stay], times: usize) -> Self {
        let exit = |stay: &Stay| 2 * stay.last as usize + usize::from(!stay.fails);
        let Grouping { order, starts } = Grouping::new(stays.iter().map(exit), 2 * times);
        let sorted = order.iter().map(|&position| &stays[position as usize]);
        let entries = Grouping::new(sorted.clone().map(|stay| stay.first as usize), times);
        Self { source: sorted.map(|stay| stay.source).collect(), exits: starts, entries }
    }

    /// Where each row stood before it was numbered so.
    pub fn sources(&self) -> impl ExactSizeIterator<Item = usize> + '_ {
        self.source.iter().map(|&row| row as usize)
    }

    /// The rows whose first time at risk this is.
    pub fn entering(&self, time: usize) -> impl Iterator<Item = usize> + '_ {
        self.entries.group(time)
    }

    /// The rows that fail at a time. All earlier rows have left by then.
    pub fn failing(&self, time: usize) -> Range<usize> {
        self.exits[2 * time] as usize..self.exits[2 * time + 1] as usize
    }

    /// The rows whose last time at risk is one of these.
    pub fn leaving(&self, times: Range<usize>) -> Range<usize> {
        self.exits[2 * times.start] as usize..self.exits[2 * times.end] as usize
    }
}

/// The rows that have weight and are at risk at some event time. No other row enters any sum.
pub struct Rows {
    pub schedule: Schedule,
    /// c, the case weight times the leverage weight.
    pub weight: Vec<f64>,
    pub columns: usize,
    /// The covariates in the solver's coordinates, row after row.
    pub x: Vec<f64>,
    /// Empty if all are zero.
    offset: Vec<f64>,
}

impl Rows {
    pub fn new(
        data: &Observations,
        leverage: &[f64],
        times: &EventTimes,
        coordinates: &Coordinates,
    ) -> Self {
        let stay = |row: usize| {
            let at_risk = Some(times.at_risk(data, row)).filter(|at_risk| !at_risk.is_empty())?;
            let (first, last) = (at_risk.start as u32, at_risk.end as u32 - 1);
            let fails = times.ends_in_failure(data, row, &at_risk);
            Some(Stay { source: row as u32, first, last, fails })
        };
        let kept = (0..data.size()).filter(|&row| leverage[row] > 0.0);
        let schedule = Schedule::new(&kept.filter_map(stay).collect::<Vec<_>>(), times.count());
        let (sources, offset) = (|| schedule.sources(), &covariates(data).offset);
        let has_offset = offset.iter().any(|&offset| offset != 0.0);
        Self {
            weight: sources().map(|row| data.weight_of(row) * leverage[row]).collect(),
            columns: coordinates.columns(),
            x: coordinates.covariates(data, sources()),
            offset: sources().filter(|_| has_offset).map(|row| offset[row]).collect(),
            schedule,
        }
    }

    pub fn size(&self) -> usize {
        self.weight.len()
    }

    #[inline(always)]
    pub fn x(&self, row: usize) -> &[f64] {
        &self.x[row * self.columns..][..self.columns]
    }

    /// Where a row stands in the data that it came from.
    pub fn source(&self, row: usize) -> usize {
        self.schedule.source[row] as usize
    }

    /// η = xᵀθ + offset of every row.
    pub fn linear_predictor(&self, theta: &[f64]) -> Vec<f64> {
        // The sum starts from +0, because −0 would sort before +0 and so decide the median among
        // equal η.
        let product =
            |row: usize| self.x(row).iter().zip(theta).fold(0.0, |sum, (x, by)| sum + x * by);
        let mut eta: Vec<f64> = (0..self.size()).map(product).collect();
        eta.iter_mut().zip(&self.offset).for_each(|(eta, offset)| *eta += offset);
        eta
    }
}
