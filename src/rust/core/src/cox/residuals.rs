//! What a fit says of single rows. They are the fitted rows or pieces of them, in any order.

use super::hazard::Hazard;
use super::problem::Problem;
use super::rows::Rows;
use super::scores::scores;
use crate::failure::Result;
use crate::sample::Observations;
use nalgebra::{DMatrix, DVector};
use std::ops::Range;

/// A difference of two cumulative hazards has too few digits left if it is below this share of
/// them.
const LEAST_DIFFERENCE: f64 = 1e-6;

/// Some rows beside the fitted risk sets.
pub struct Residuals<'a> {
    problem: &'a Problem<'a>,
    hazard: Hazard<'a>,
    data: &'a Observations,
    leverage: Vec<f64>,
    eta: Vec<f64>,
}

impl<'a> Residuals<'a> {
    pub fn new(
        problem: &'a Problem,
        (alpha, theta): (f64, &DVector<f64>),
        data: &'a Observations,
        leverage: Vec<f64>,
    ) -> Result<Self> {
        let eta = problem.coordinates.linear_predictor(data, theta);
        Ok(Self { problem, hazard: problem.hazard(alpha, theta)?, data, leverage, eta })
    }

    /// The scores of θ with the leverage weights and without the case weights, a row for each.
    pub fn scores(&self) -> Result<DMatrix<f64>> {
        let Problem { design, coordinates, .. } = self.problem;
        let rows = Rows::new(self.data, &self.leverage, &design.times, coordinates);
        let eta: Vec<f64> = (0..rows.size()).map(|row| self.eta[rows.source(row)]).collect();
        let of_rows = scores(&self.hazard, &rows, &eta)?;
        let mut all = DMatrix::zeros(self.data.size(), rows.columns);
        for row in 0..rows.size() {
            let source = rows.source(row);
            (0..rows.columns)
                .for_each(|j| all[(source, j)] = self.leverage[source] * of_rows[(j, row)]);
        }
        Ok(all)
    }

    /// What a unit of each row's case weight adds to β.
    pub fn effects(&self) -> Result<DMatrix<f64>> {
        let Problem { design, coordinates, .. } = self.problem;
        let inverse = self.hazard.inverse_bread()?;
        Ok(self.scores()? * (&coordinates.to_original * inverse / design.events).transpose())
    }

    /// The value of one of the methods below for every row.
    pub fn each(&self, value: impl Fn(&Self, usize) -> f64) -> Vec<f64> {
        (0..self.data.size()).map(|row| value(self, row)).collect()
    }

    /// The times that a row survives, and the one at which it fails.
    fn times(&self, row: usize) -> (Range<usize>, Option<usize>) {
        let times = &self.problem.design.times;
        let at_risk = times.at_risk(self.data, row);
        match times.ends_in_failure(self.data, row, &at_risk) {
            true => (at_risk.start..at_risk.end - 1, Some(at_risk.end - 1)),
            false => (at_risk, None),
        }
    }

    /// log Λ of a row's stratum before a time.
    fn ln_cumulative(&self, row: usize, before: usize) -> f64 {
        let times = self.problem.design.times.of_stratum(self.data.stratum_of(row));
        self.hazard.ln_cumulative(times.start..before)
    }

    /// log E at a row's exit. For an event it has the half step, as in its weight.
    pub fn ln_cox_snell(&self, row: usize) -> f64 {
        self.eta[row]
            + match self.times(row) {
                (_, Some(failure)) => self.hazard.jumps[failure].ln_level,
                (survived, None) => self.ln_cumulative(row, survived.end),
            }
    }

    pub fn robustness(&self, row: usize) -> f64 {
        match self.data.event[row] {
            true => self.hazard.weights.of_event(self.ln_cox_snell(row)),
            false => self.hazard.weights.of_censored(self.ln_cox_snell(row)),
        }
    }

    /// r Σ J over some times.
    fn expected(&self, row: usize, times: Range<usize>) -> f64 {
        let [from, to] = [times.start, times.end].map(|time| self.ln_cumulative(row, time));
        let share = -(from - to).exp_m1();
        if share > LEAST_DIFFERENCE {
            return (self.eta[row] + to).exp() * share;
        }
        self.hazard.jumps[times].iter().map(|jump| (self.eta[row] + jump.ln_size).exp()).sum()
    }

    /// The row's events less Σ f r J.
    pub fn martingale(&self, row: usize) -> f64 {
        let (survived, failure) = self.times(row);
        let at_failure = failure.map_or(0.0, |time| {
            let shares: f64 = self.hazard.steps(time).map(|step| step.remaining / step.sum).sum();
            (self.eta[row] + self.hazard.jumps[time].ln_numerator()).exp() * shares
        });
        f64::from(self.data.event[row]) - self.expected(row, survived) - at_failure
    }

    /// At α = 0, an event's η less the mean of log Σ c f e^η over its steps; 0 for other rows.
    pub fn ln_likelihoods(&self) -> Vec<f64> {
        let ln_sum = |time: usize| {
            let (jump, steps) = (self.hazard.jumps[time], self.hazard.steps(time));
            let count = steps.len() as f64;
            jump.ln_unit - jump.ln_level + steps.map(|step| step.sum.ln()).sum::<f64>() / count
        };
        let ln_sums: Vec<f64> = (0..self.hazard.jumps.len()).map(ln_sum).collect();
        self.each(|residuals, row| {
            residuals
                .times(row)
                .1
                .map_or(0.0, |time| residuals.leverage[row] * (residuals.eta[row] - ln_sums[time]))
        })
    }
}
