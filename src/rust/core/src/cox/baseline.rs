//! The baseline hazard of a fit, and what each row adds to it.
//!
//! Survival and the restricted mean are functions of θ and of the jumps J at η = m. To first order,
//! the error of a step's J is Σ c v (dN − f r J) / S, less J x̄ᵀ times the error of θ. The first
//! part, which would remain if θ were known, is called the direct error. A weighted sum of jumps is
//! called a functional.

use super::hazard::Hazard;
use super::problem::Problem;
use super::rows::Rows;
use super::series::Summands;
use super::weights::Powers;
use crate::failure::Result;
use nalgebra::{DMatrix, DVector};
use std::ops::Range;

/// Logs of jumps and of relative risks are cut off here, so that a product of two is finite and
/// one with zero is zero. Beyond it survival is 0 to any precision.
const GREATEST_LOG: f64 = 150.0;

/// What is predicted at a time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity {
    /// The chance of living beyond it.
    Survival,
    /// The mean of the lesser of the lifetime and that time.
    RestrictedMean,
}

/// The cumulative hazard after each event time, by stratum and then by time.
#[derive(Default)]
pub struct Curve {
    /// The stratum, counted from zero.
    pub stratum: Vec<usize>,
    /// The event time.
    pub time: Vec<f64>,
    /// The cumulative hazard of a row whose xᵀβ + offset is `predictor`.
    pub hazard: Vec<f64>,
    /// The median xᵀβ + offset of the stratum's events.
    pub predictor: Vec<f64>,
}

/// A fit's baseline hazard.
pub struct Baseline<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) hazard: Hazard<'a>,
    pub(super) theta: DVector<f64>,
    /// At each time, its steps' summed J and J x̄.
    pub(super) sizes: Vec<f64>,
    pub(super) moments: DMatrix<f64>,
    /// The last time of follow-up in each stratum.
    ends: Vec<f64>,
}

/// e^x, cut off at [`GREATEST_LOG`].
pub fn bounded_exp(x: f64) -> f64 {
    x.min(GREATEST_LOG).exp()
}

impl<'a> Baseline<'a> {
    pub(super) fn new(problem: &'a Problem, alpha: f64, theta: DVector<f64>) -> Result<Self> {
        let (hazard, data) = (problem.hazard(alpha, &theta)?, &problem.data);
        let mut ends = vec![f64::NEG_INFINITY; data.strata()];
        for (row, &time) in data.time.iter().enumerate() {
            ends[data.stratum_of(row)] = ends[data.stratum_of(row)].max(time);
        }
        let count = hazard.jumps.len();
        let (mut sizes, mut moments) = (vec![0.0; count], DMatrix::zeros(theta.len(), count));
        for (time, stratum) in problem.design.times.each_with_stratum() {
            let numerator =
                bounded_exp(hazard.jumps[time].ln_numerator() + hazard.medians[stratum]);
            for step in hazard.steps(time) {
                sizes[time] += numerator / step.sum;
                for (j, mean) in step.means.iter().enumerate() {
                    moments[(j, time)] += numerator / step.sum * mean.x;
                }
            }
        }
        Ok(Self { problem, hazard, theta, sizes, moments, ends })
    }

    /// The cumulative hazard at the event times.
    pub fn curve(&self) -> Curve {
        let Problem { design, coordinates, .. } = self.problem;
        let (mut curve, beta) = (Curve::default(), coordinates.original(&self.theta));
        for (time, stratum) in design.times.each_with_stratum() {
            let median = self.hazard.medians[stratum];
            curve.stratum.push(stratum);
            curve.time.push(design.times.values[time]);
            curve.hazard.push((self.hazard.jumps[time].ln_cumulative + median).exp());
            curve.predictor.push(median + coordinates.at_centre(stratum, &beta));
        }
        curve
    }

    /// Whether a stratum was followed up to `end`.
    pub(super) fn reaches(&self, stratum: usize, end: f64) -> bool {
        self.ends.get(stratum).is_some_and(|&last| end <= last)
    }

    /// The cumulative hazard at `end` of a row with this η.
    pub(super) fn cumulative(&self, stratum: usize, eta: f64, end: f64) -> f64 {
        (eta + self.hazard.ln_cumulative(self.problem.design.times.up_to(stratum, end))).exp()
    }

    /// The length of the step of the survival curve that begins at an event time, cut off at `end`.
    /// `times` are the event times of its stratum.
    pub(super) fn duration(&self, times: &Range<usize>, time: usize, end: f64) -> f64 {
        let values = &self.problem.design.times.values[..times.end];
        (values.get(time + 1).map_or(end, |next| next.min(end)) - values[time]).max(0.0)
    }

    /// The time until the first event, cut off at `end`.
    pub(super) fn before_events(&self, times: &Range<usize>, end: f64) -> f64 {
        self.problem.design.times.values[times.clone()].first().map_or(end, |first| first.min(end))
    }

    /// Each row's contribution to the direct errors of some functionals. The result has a column
    /// for each row that leaves at the `times`, which must cover whole strata. `weights` has a row
    /// for each functional and a column for each of those times.
    pub(super) fn direct_errors(
        &self,
        (rows, eta): (&Rows, &[f64]),
        times: Range<usize>,
        weights: &DMatrix<f64>,
    ) -> Result<DMatrix<f64>> {
        let (hazard, leaving, count) =
            (&self.hazard, rows.schedule.leaving(times.clone()), weights.nrows());
        let summands = hazard.summands(rows, eta);
        let mut survivors = Summands { times: times.clone(), totals: count, ..summands }.start();
        for (time, weights) in times.clone().zip(weights.column_iter()) {
            let jump = hazard.jumps[time];
            let unit = (survivors.advance(time, jump.ln_level)? - jump.ln_unit).exp();
            let expected = unit * self.sizes[time] * self.mean_reciprocal(time, false);
            for (functional, weight) in weights.iter().enumerate() {
                survivors.accrue(functional, Powers::new(-weight * expected, 0.0, 0.0));
            }
        }
        let mut errors = DMatrix::from_vec(count, leaving.len(), survivors.finish());
        for (time, weights) in times.zip(weights.column_iter()) {
            let (jump, reciprocal) = (hazard.jumps[time], self.mean_reciprocal(time, true));
            for row in rows.schedule.failing(time) {
                let weight = hazard.weights.at(eta[row] + jump.ln_level);
                let observed =
                    (weight.ln_v - jump.ln_events).exp() / hazard.steps(time).len() as f64;
                let expected = (weight.ln_risk() - jump.ln_unit).exp() * reciprocal;
                let error = self.sizes[time] * (observed - expected);
                errors.column_mut(row - leaving.start).axpy(error, &weights, 1.0);
            }
        }
        errors
            .column_iter_mut()
            .zip(leaving)
            .for_each(|(mut column, row)| column *= rows.weight[row]);
        Ok(errors)
    }

    /// The mean of f / S over the steps of a time, weighted by their J.
    fn mean_reciprocal(&self, time: usize, fails: bool) -> f64 {
        let steps = self.hazard.steps(time);
        let total: f64 = steps.clone().map(|step| 1.0 / step.sum).sum();
        steps
            .map(|step| if fails { step.remaining } else { 1.0 } / step.sum / step.sum)
            .sum::<f64>()
            / total
    }
}
