//! From a start to a stable root of the Cox model's equations.

use super::equations::linearise;
use super::problem::Problem;
use crate::failure::{Failure, Result};
use crate::fit::Fit;
use crate::flow::{follow, End, Field, Linearised, Precision};
use nalgebra::DVector;

/// Newton's method converges quadratically, so after a step that changes no row's η by more than
/// this, the error is about its square.
const EXACT_STEP: f64 = 1e-6;
/// The same for a root that only starts another search.
const CLOSE_STEP: f64 = 0.01;

/// The equations at one α.
struct Equations<'a> {
    problem: &'a Problem<'a>,
    alpha: f64,
}

impl Equations<'_> {
    /// How far a step from θ moves each row's η. Far from its stratum's centre that is measured
    /// relatively. Otherwise one outlier, whose weight is long since zero, would keep every step short.
    fn moves<'a>(&'a self, theta: &'a [f64], step: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        let rows = &self.problem.design.rows;
        (0..rows.size()).map(move |row| {
            let columns = rows.x(row).iter().zip(step).zip(theta);
            let (moved, eta) = columns.fold((0.0, 0.0), |(moved, eta), ((x, step), theta)| {
                (moved + x * step, eta + x * theta)
            });
            f64::abs(moved) / (1.0 + f64::abs(eta))
        })
    }
}

impl Field for Equations<'_> {
    fn at(&self, theta: DVector<f64>) -> Result<Linearised> {
        let Problem { design, stop, .. } = self.problem;
        let eta = design.rows.linear_predictor(theta.as_slice());
        let (psi, jacobian) = linearise(design, (&eta, self.alpha), stop)?;
        Ok(Linearised { units: DVector::repeat(theta.len(), 1.0), theta, psi, jacobian })
    }

    fn largest_move(&self, theta: &DVector<f64>, step: &DVector<f64>) -> f64 {
        self.moves(theta.as_slice(), step.as_slice()).fold(0.0, f64::max)
    }

    /// The test is on single rows, since the coefficient of a rare level can run to infinity in
    /// steps that hardly change θ.
    fn is_last(&self, theta: &DVector<f64>, newton: &DVector<f64>, precision: Precision) -> bool {
        let least = if precision == Precision::Exact { EXACT_STEP } else { CLOSE_STEP };
        !self.moves(theta.as_slice(), newton.as_slice()).any(|moved| moved >= least)
    }

    fn has_one_root(&self) -> bool {
        self.alpha == 0.0
    }
}

impl Problem<'_> {
    /// The stable root that the flow reaches from `start`.
    pub fn root(
        &self,
        alpha: f64,
        start: &DVector<f64>,
        precision: Precision,
    ) -> Result<DVector<f64>> {
        let equations = Equations { problem: self, alpha };
        match follow(&equations, start.clone(), precision, self.stop)? {
            (at, End::Root) => Ok(at.theta),
            (_, End::Unbounded(directions)) if alpha == 0.0 && !directions.is_empty() => {
                Err(Failure::Infinite(self.coordinates.moved_by(&directions)))
            }
            (_, End::Unbounded(_)) => Err(Failure::NoConvergence),
            (_, End::Lost(failure)) => Err(failure),
        }
    }

    /// Cox's fit. If some coefficients are infinite, the others are those where the flow ends.
    pub fn limit(&self) -> Result<Fit> {
        let equations = Equations { problem: self, alpha: 0.0 };
        let origin = DVector::zeros(self.coordinates.columns());
        let (at, end) = follow(&equations, origin, Precision::Exact, self.stop)?;
        let infinite = match end {
            End::Root => return self.fit(0.0, at.theta),
            End::Unbounded(ways) if !ways.is_empty() => self.coordinates.moved_by(&ways),
            End::Unbounded(_) => return Err(Failure::NoConvergence),
            End::Lost(failure) => return Err(failure),
        };
        let reached = self.coordinates.original(&at.theta);
        let ((bread, meat), flat) = (self.bread_and_meat(0.0, &at.theta)?, at.flat_projection());
        let reported = (reached.clone(), self.coordinates.to_original.clone());
        let meat = meat + &flat / self.design.events;
        let fit = Fit::sandwich(at.theta, reported, -(bread + flat), &meat)?;
        Ok(fit.without_estimates(&infinite, |j| f64::INFINITY * reached[j]))
    }
}
