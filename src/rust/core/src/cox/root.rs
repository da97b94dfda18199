//! From a start to a stable root of the Cox model's equations.

use super::equations::linearise;
use super::problem::Problem;
use crate::failure::{Failure, Result};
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

impl Field for Equations<'_> {
    fn at(&self, theta: DVector<f64>) -> Result<Linearised> {
        let Problem { design, stop, .. } = self.problem;
        let eta = design.rows.linear_predictor(theta.as_slice());
        let (psi, jacobian) = linearise(design, (eta, self.alpha), stop)?;
        Ok(Linearised { units: DVector::repeat(theta.len(), 1.0), theta, psi, jacobian })
    }

    /// Far from its stratum's centre a row's η is measured relatively. Otherwise one
    /// outlier, whose weight is long since zero, would keep every step short.
    fn largest_move(&self, theta: &DVector<f64>, step: &DVector<f64>) -> f64 {
        let rows = &self.problem.design.rows;
        let size =
            |row: usize, of: &DVector<f64>| rows.times_coefficients(row, of.as_slice()).abs();
        (0..rows.size()).map(|row| size(row, step) / (1.0 + size(row, theta))).fold(0.0, f64::max)
    }

    /// The test is on single rows, since the coefficient of a rare level can run to infinity in
    /// steps that hardly change θ.
    fn is_last(&self, theta: &DVector<f64>, newton: &DVector<f64>, precision: Precision) -> bool {
        let least = if precision == Precision::Exact { EXACT_STEP } else { CLOSE_STEP };
        self.largest_move(theta, newton) < least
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
}
