//! The risk sets of one data set, as far as they do not depend on β or α.

use super::coordinates::Coordinates;
use super::rows::Rows;
use super::series::{Kernel, Summands};
use super::times::EventTimes;
use super::weights::Weights;
use crate::failure::{Failure, Result};
use crate::parallel::Stop;
use crate::sample::Observations;
use nalgebra::DVector;
use std::ops::Range;

/// Cumulative weights closer to a half than this, relatively, make an even split.
const EVEN_SPLIT: f64 = 1e-9;

/// How tied events share their risk set.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Ties {
    /// They leave it in equal steps.
    #[default]
    Efron,
    /// All have the whole of it.
    Breslow,
}

pub struct Design {
    pub times: EventTimes,
    pub rows: Rows,
    pub ties: Ties,
    /// c multiplied by the leverage weight a second time, because that weight is not a frequency.
    /// It is `None` if every leverage weight is 1.
    pub meat_weight: Option<Vec<f64>>,
    /// At each time, log(½ Σ_D c / Σ_R c).
    pub ln_half_step: Vec<f64>,
    /// Σ c over the events. The equations are divided by it.
    pub events: f64,
}

impl Design {
    /// Rows whose `leverage` weight is zero are left out, and so do not count among tied events.
    pub fn new(
        data: &Observations,
        leverage: &[f64],
        coordinates: &Coordinates,
        ties: Ties,
    ) -> Result<Self> {
        let times = EventTimes::new(data, leverage);
        if times.count() == 0 {
            return Err(Failure::TooFewEvents);
        }
        let rows = Rows::new(data, leverage, &times, coordinates);
        let again = |row: usize| rows.weight[row] * leverage[rows.source(row)];
        let is_partial = |&weight: &f64| 0.0 < weight && weight < 1.0;
        let failing = (0..times.count()).flat_map(|time| rows.schedule.failing(time));
        Ok(Self {
            meat_weight: (leverage.iter().any(is_partial))
                .then(|| (0..rows.size()).map(again).collect()),
            ln_half_step: ln_half_steps(&rows, times.count()),
            events: failing.map(|row| rows.weight[row]).sum(),
            times,
            rows,
            ties,
        })
    }

    /// The rows that fail at some times.
    pub fn failing(&self, times: Range<usize>) -> impl Iterator<Item = usize> + '_ {
        times.flat_map(|time| self.rows.schedule.failing(time))
    }

    /// c vE of some rows with these η, at all times.
    pub fn risks<'a>(
        &self,
        weights: Weights,
        (rows, eta): (&'a Rows, &'a [f64]),
        stop: &'a Stop,
    ) -> Summands<'a> {
        Summands {
            kernel: Kernel::risk(weights),
            schedule: &rows.schedule,
            times: 0..self.times.count(),
            eta,
            weight: &rows.weight,
            values: (&[], 0),
            totals: 0,
            stop,
        }
    }

    /// The mean square of each covariate among the events.
    pub fn mean_squares(&self) -> DVector<f64> {
        let mut squares = DVector::zeros(self.rows.columns);
        for row in self.failing(0..self.times.count()) {
            let share = self.rows.weight[row] / self.events;
            squares.iter_mut().zip(self.rows.x(row)).for_each(|(sum, x)| *sum += share * x * x);
        }
        squares
    }

    /// The two events whose mean η is the weighted median η of the events at some times. They are
    /// the same event unless the weight splits evenly. Every pass needs them, so they are selected
    /// by repeated halving, which is quicker than a sort. `events` is working memory.
    pub fn middle_events(
        &self,
        times: Range<usize>,
        eta: &[f64],
        events: &mut Vec<(f64, usize)>,
    ) -> [usize; 2] {
        events.clear();
        events.extend(self.failing(times).map(|row| (eta[row], row)));
        let weight = |events: &[(f64, usize)]| -> f64 {
            events.iter().map(|event| self.rows.weight[event.1]).sum()
        };
        let by_eta = |a: &(f64, usize), b: &(f64, usize)| a.0.total_cmp(&b.0);
        let (half, mut below, mut range) = (0.5 * weight(events), 0.0, 0..events.len());
        while range.len() > 1 {
            let middle = range.start + range.len() / 2;
            events[range.clone()].select_nth_unstable_by(middle - range.start, by_eta);
            let reached = below + weight(&events[range.start..middle]);
            if reached >= half * (1.0 - EVEN_SPLIT) {
                range.end = middle;
            } else {
                (below, range.start) = (reached, middle);
            }
        }
        let is_even = below + weight(&events[range.clone()]) <= half * (1.0 + EVEN_SPLIT);
        let next = events[range.end..].iter().copied().min_by(by_eta).filter(|_| is_even);
        [events[range.start].1, next.unwrap_or(events[range.start]).1]
    }
}

/// A sum that tracks its rounding error, so that subtracting a heavy row leaves no residue.
#[derive(Default)]
struct CompensatedSum {
    sum: f64,
    error: f64,
}

impl CompensatedSum {
    fn add(&mut self, value: f64) {
        let sum = self.sum + value;
        let added = sum - self.sum;
        self.error += (self.sum - (sum - added)) + (value - added);
        self.sum = sum;
    }
}

fn ln_half_steps(rows: &Rows, times: usize) -> Vec<f64> {
    let mut at_risk = CompensatedSum::default();
    let of_time = |time: usize| {
        rows.schedule.entering(time).for_each(|row| at_risk.add(rows.weight[row]));
        let failing: f64 = rows.weight[rows.schedule.failing(time)].iter().sum();
        let share = failing / (at_risk.sum + at_risk.error).max(failing);
        rows.schedule.leaving(time..time + 1).for_each(|row| at_risk.add(-rows.weight[row]));
        (0.5 * share).ln()
    };
    (0..times).map(of_time).collect()
}
