//! The risk sets of the residual log times, in each stratum.
//!
//! They do not depend on the group labels, nor on the location and scale of a fit.

use crate::grouped::Grouped;
use crate::numeric::order::sort_runs;
use crate::sample::Covariates;
use std::ops::Range;

/// Residuals of equal times differ by up to this, from the rounding of their logs and shifts.
const ROUNDING: f64 = 1e-12;

/// One distinct residual at which a stratum has events.
#[derive(Clone, Debug)]
pub(super) struct Step {
    pub residual: f64,
    /// The position of its first event. Its other events follow, then all later rows.
    pub first: u32,
    pub events: u32,
    pub at_risk: u32,
    /// How many rows of the stratum have not yet entered.
    pub waiting: u32,
}

#[derive(Clone, Debug)]
pub(super) struct Stratum {
    pub rows: Range<usize>,
    pub steps: Range<usize>,
    /// The largest residual of any row.
    pub last: f64,
}

/// Rows by stratum and residual, with events first at a tie.
#[derive(Clone, Debug, Default)]
pub(super) struct RiskSets {
    pub groups: usize,
    /// The group of the row at each position.
    pub labels: Vec<u32>,
    /// With delayed entry, each stratum's positions from the last to enter to the first.
    pub entrants: Vec<u32>,
    pub steps: Vec<Step>,
    /// Those that have an event.
    pub strata: Vec<Stratum>,
    /// Present if the strata are too small to give their own weights.
    pub pooled: Option<Box<Pooled>>,
}

/// The risk sets of all strata together.
///
/// A weight depends on the later rows of its stratum. If the groups are censored differently,
/// that biases U a little in each stratum, and with more than √n strata the sum shows.
/// Weights from all rows together hardly depend on any one.
#[derive(Clone, Debug)]
pub(super) struct Pooled {
    pub sets: RiskSets,
    /// For each step of the strata, the step here that holds its events.
    pub steps: Vec<usize>,
}

struct Row {
    residual: f64,
    entry: f64,
    stratum: u32,
    group: u32,
    event: bool,
}

/// The log of each row's time.
pub(super) fn ln_times(trial: &Grouped) -> Vec<f64> {
    trial.rows.time.iter().map(|time| time.ln()).collect()
}

/// What each row's log time owes to its group's effect and to the covariates.
pub(super) fn shifts(trial: &Grouped, effects: &[f64], slopes: &[f64]) -> Vec<f64> {
    let mut shifts: Vec<f64> = trial.group.iter().map(|&g| effects[g as usize]).collect();
    if let Some(Covariates { x, offset, .. }) = &trial.rows.covariates {
        shifts.iter_mut().zip(offset).for_each(|(shift, offset)| *shift += offset);
        for (column, slope) in x.column_iter().zip(slopes) {
            shifts.iter_mut().zip(column).for_each(|(shift, x)| *shift += slope * x);
        }
    }
    shifts
}

impl RiskSets {
    /// The risk sets of the trial's log times, `ln_time`, less `shifts`.
    pub fn new(trial: &Grouped, ln_time: &[f64], shifts: &[f64]) -> Self {
        let mut stratified = Self::within(trial, ln_time, shifts, trial.rows.stratum.as_deref());
        if stratified.strata.len().pow(2) > trial.rows.size() {
            let sets = Self::within(trial, ln_time, shifts, None);
            // A tie has the residual of its lowest row, which is no higher among all rows.
            let find =
                |step: &Step| sets.steps.partition_point(|s| s.residual <= step.residual) - 1;
            let steps = stratified.steps.iter().map(find).collect();
            stratified.pooled = Some(Box::new(Pooled { sets, steps }));
        }
        stratified
    }

    fn within(trial: &Grouped, ln_time: &[f64], shifts: &[f64], strata: Option<&[u32]>) -> Self {
        let row = |i: usize| Row {
            residual: ln_time[i] - shifts[i],
            entry: trial.rows.entry.as_ref().map_or(0.0, |entry| entry[i].ln() - shifts[i]),
            stratum: strata.map_or(0, |strata| strata[i]),
            group: trial.group[i],
            event: trial.rows.event[i],
        };
        let mut rows: Vec<Row> = (0..trial.rows.size()).map(row).collect();
        sort_runs(&mut rows, |a, b| {
            a.stratum.cmp(&b.stratum).then_with(|| a.residual.total_cmp(&b.residual))
        });
        let (labels, steps) = (Vec::with_capacity(rows.len()), Vec::with_capacity(rows.len()));
        let mut sets = Self { groups: trial.groups, labels, steps, ..Self::default() };
        for stratum in rows.chunk_by_mut(|a, b| a.stratum == b.stratum) {
            if stratum.iter().any(|row| row.event) {
                sets.add_stratum(stratum, trial.rows.entry.is_some());
            }
        }
        sets
    }

    fn add_stratum(&mut self, rows: &mut [Row], delayed: bool) {
        let (start, first_step) = (self.labels.len(), self.steps.len());
        let end = start + rows.len();
        for tie in rows.chunk_by_mut(|a, b| b.residual - a.residual <= ROUNDING) {
            let (residual, first) = (tie[0].residual, self.labels.len());
            // An order by values alone, so that permutations do not depend on that of the data.
            tie.sort_unstable_by(|a, b| {
                (!a.event, a.group).cmp(&(!b.event, b.group)).then(a.entry.total_cmp(&b.entry))
            });
            let events = tie.iter().map(|row| u32::from(row.event)).sum();
            let (first, at_risk) = (first as u32, (end - first) as u32);
            // A step without events is taken back, which costs less than a mispredicted branch.
            self.steps.push(Step { residual, first, events, at_risk, waiting: 0 });
            self.steps.truncate(self.steps.len() - usize::from(events == 0));
            for row in tie {
                // However short its stay, a row is at risk when it ends.
                row.entry = row.entry.min(residual - 2.0 * ROUNDING);
                self.labels.push(row.group);
            }
        }
        let (steps, last) = (first_step..self.steps.len(), rows[rows.len() - 1].residual);
        if delayed {
            let entry = |position: &u32| rows[*position as usize - start].entry;
            self.entrants.extend(start as u32..end as u32);
            let entrants = &mut self.entrants[start..];
            entrants.sort_unstable_by(|a, b| entry(b).total_cmp(&entry(a)));
            for step in &mut self.steps[steps.clone()] {
                let waits = |position: &u32| entry(position) >= step.residual - ROUNDING;
                step.waiting = entrants.partition_point(waits) as u32;
                step.at_risk -= step.waiting;
            }
        }
        self.strata.push(Stratum { rows: start..end, steps, last });
    }

    /// Turns each step's score into its weight: the score less the Kaplan-Meier mean of
    /// later ones. `beyond` is each stratum's mean score after its last row.
    ///
    /// The means run backwards through the hazards, so nothing is divided by the curve,
    /// which delayed entry can bring to zero before the last event.
    pub fn centre(&self, scores: &mut [f64], beyond: &[f64]) {
        for (stratum, mut later) in self.strata.iter().zip(beyond.iter().copied()) {
            for j in stratum.steps.clone().rev() {
                let step = &self.steps[j];
                scores[j] -= later;
                later += scores[j] * (f64::from(step.events) / f64::from(step.at_risk));
            }
        }
    }
}
