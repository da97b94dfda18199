//! The baseline hazard and the risk sets' means at one θ, kept for all times.

use super::bread::Bread;
use super::design::Design;
use super::jump::{Jump, Step, Steps};
use super::rows::Rows;
use super::series::Summands;
use super::sweep::Sweep;
use super::weights::Weights;
use crate::failure::{Failure, Result};
use crate::parallel::Stop;
use nalgebra::DMatrix;
use std::ops::Range;

/// The jumps of all strata.
pub struct Hazard<'a> {
    pub design: &'a Design,
    pub weights: Weights,
    /// Each row's η.
    pub eta: Vec<f64>,
    /// m, the median η of each stratum's events.
    pub medians: Vec<f64>,
    pub jumps: Vec<Jump>,
    steps: Steps,
    /// Where the steps of each time begin, and where the last end.
    starts: Vec<usize>,
    /// B.
    bread: DMatrix<f64>,
    pub stop: &'a Stop,
}

impl<'a> Hazard<'a> {
    /// One pass over the rows, whose linear predictors are `eta`.
    pub fn new(design: &'a Design, (eta, alpha): (Vec<f64>, f64), stop: &'a Stop) -> Result<Self> {
        let (mut medians, mut bread) = (vec![0.0; design.times.strata()], Bread::new(design));
        let (mut jumps, mut steps, mut starts) = (Vec::new(), Steps::default(), vec![0]);
        let totals = Sweep::run(design, (&eta, alpha), stop, |sweep| {
            medians[sweep.stratum] = sweep.median();
            jumps.push(sweep.jump);
            for step in sweep.steps() {
                steps.sums.push(step.sum);
                steps.means.extend_from_slice(step.means);
            }
            starts.push(steps.sums.len());
            bread.add(sweep);
            Ok(())
        })?;
        let (weights, bread) = (Weights::new(alpha), bread.finish(&totals));
        Ok(Self { design, weights, eta, medians, jumps, steps, starts, bread, stop })
    }

    /// c vE of some rows with these η, at all times.
    pub fn summands<'b>(&'b self, rows: &'b Rows, eta: &'b [f64]) -> Summands<'b> {
        self.design.risks(self.weights, (rows, eta), self.stop)
    }

    /// B⁻¹.
    pub fn inverse_bread(&self) -> Result<DMatrix<f64>> {
        self.bread.clone().try_inverse().ok_or(Failure::NoVariance)
    }

    /// The steps of a time.
    pub fn steps(&self, time: usize) -> impl ExactSizeIterator<Item = Step<'_>> + Clone {
        self.steps.of_time(self.starts[time]..self.starts[time + 1], self.design.rows.columns)
    }

    /// log Λ after a range of times, which must begin at the first time of a stratum.
    pub fn ln_cumulative(&self, times: Range<usize>) -> f64 {
        self.jumps[times].last().map_or(f64::NEG_INFINITY, |jump| jump.ln_cumulative)
    }
}
