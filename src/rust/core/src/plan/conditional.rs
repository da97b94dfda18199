//! The conditional estimator on a population of events and censorings.

use super::design::Arm;
use super::limit::{censoring, observed_rows, times, Planned, Population};
use crate::conditional::problem::Problem;
use crate::conditional::ConditionalEstimator;
use crate::estimator::Prepared;
use crate::failure::Result;
use crate::fit::Fit;
use crate::parallel::Stop;
use crate::sample::Observations;
use nalgebra::DMatrix;

struct ConditionalPopulation<'a> {
    arm: Arm,
    problem: Problem<'a>,
}

impl Planned for ConditionalEstimator {
    fn population<'a>(&'a self, arm: Arm, stop: &'a Stop) -> Result<Box<dyn Population + 'a>> {
        let problem = Problem::of_population(self, observed_rows(&arm)?, stop)?;
        Ok(Box::new(ConditionalPopulation { arm, problem }))
    }

    fn weighted<'a>(
        &'a self,
        rows: Observations,
        stop: &'a Stop,
    ) -> Result<Box<dyn Prepared + 'a>> {
        Ok(Box::new(Problem::of_population(self, rows, stop)?))
    }
}

impl Population for ConditionalPopulation<'_> {
    fn limit(&self, k: usize) -> Result<Fit> {
        self.problem.fit(k)
    }

    /// The mean ψ of a lifetime t is (1 − G(t)) ψ(event at t) + ∫₀ᵗ ψ(censored at c) dG(c).
    fn influence(&self, k: usize, limit: &Fit, time: &[f64]) -> Result<DMatrix<f64>> {
        let mut breaks = self.arm.breaks(self.arm.horizon());
        breaks.extend(time.iter().map(|t| t.ln()));
        let censored = censoring(&self.arm, &breaks, |_| 1.0);
        let rows = Observations::new(times(&censored), vec![false; censored.y.len()]);
        let mut running = self.problem.psi(k, limit, &rows)?;
        for mut column in running.column_iter_mut() {
            let mut sum = 0.0;
            for (value, mass) in column.iter_mut().zip(&censored.weight) {
                sum += mass * *value;
                *value = sum;
            }
        }
        let mut psi = self.problem.psi(k, limit, &Observations::events(time.to_vec()))?;
        for (mut row, y) in psi.row_iter_mut().zip(time.iter().map(|t| t.ln())) {
            row *= self.arm.followed(y);
            if let Some(last) = censored.y.partition_point(|&c| c < y).checked_sub(1) {
                row += running.row(last);
            }
        }
        Ok(limit.influence(&psi))
    }
}
