//! Derivative-free searches, by argmin.

use crate::failure::{Failure, Result};
use argmin::core::{CostFunction, Error, Executor};
use argmin::solver::{brent::BrentRoot, neldermead::NelderMead};
use nalgebra::DVector;
use std::cell::RefCell;

/// The simplex only has to reach the basin; Newton's method finishes.
const SIMPLEX_TOLERANCE: f64 = 1e-7;
const SIMPLEX_ITERATIONS_PER_PARAMETER: u64 = 150;
/// Roots are sought on scales where 1 is a large distance.
const ROOT_TOLERANCE: f64 = 1e-12;
const ROOT_ITERATIONS: u64 = 200;
/// Stands for "not defined here". Infinity would make the simplex's spread NaN.
const INFEASIBLE: f64 = 1e100;

struct Cost<F, P>(F, std::marker::PhantomData<P>);

impl<P, F: Fn(&P) -> f64> CostFunction for Cost<F, P> {
    type Param = P;
    type Output = f64;

    fn cost(&self, at: &P) -> std::result::Result<f64, Error> {
        Ok((self.0)(at))
    }
}

/// A local minimum by Nelder-Mead, from a simplex with the given edges.
///
/// `cost` must be defined at `start`; elsewhere a failure that is not fatal
/// counts as a very high cost.
pub fn simplex_minimum(
    cost: impl Fn(&DVector<f64>) -> Result<f64>,
    start: &DVector<f64>,
    edges: &DVector<f64>,
) -> Result<DVector<f64>> {
    cost(start)?;
    let fatal = RefCell::new(None);
    // argmin has arithmetic for `Vec`, but not for this version of nalgebra.
    let guarded = |at: &Vec<f64>| {
        if fatal.borrow().is_some() {
            return INFEASIBLE;
        }
        match cost(&DVector::from_column_slice(at)) {
            Ok(value) if value.abs() < INFEASIBLE => value,
            Err(failure) if failure.is_fatal() => {
                fatal.replace(Some(failure));
                INFEASIBLE
            }
            _ => INFEASIBLE,
        }
    };
    let mut vertices = vec![start.as_slice().to_vec(); start.len() + 1];
    for (j, edge) in edges.iter().enumerate() {
        vertices[j + 1][j] += edge;
    }
    let iterations = SIMPLEX_ITERATIONS_PER_PARAMETER * start.len() as u64;
    let solution = NelderMead::new(vertices)
        .with_sd_tolerance(SIMPLEX_TOLERANCE)
        .and_then(|solver| {
            Executor::new(Cost(guarded, Default::default()), solver)
                .configure(|state| state.max_iters(iterations))
                .run()
        })
        .ok()
        .and_then(|result| result.state.best_param.map(DVector::from_vec));
    fatal.take().map_or(solution.ok_or(Failure::NoConvergence), Err)
}

/// The root of `f` between `from` and `to`, where its signs differ, by Brent's method.
pub fn root(f: impl Fn(f64) -> Result<f64>, from: f64, to: f64) -> Result<f64> {
    let failed = RefCell::new(None);
    // Reporting a root is the quickest way to make the solver stop.
    let guarded = |at: &f64| {
        f(*at).unwrap_or_else(|failure| {
            failed.replace(Some(failure));
            0.0
        })
    };
    let solution =
        Executor::new(Cost(guarded, Default::default()), BrentRoot::new(from, to, ROOT_TOLERANCE))
            .configure(|state| state.max_iters(ROOT_ITERATIONS))
            .run()
            .ok()
            .and_then(|result| result.state.param);
    failed.take().map_or(solution.ok_or(Failure::NoConvergence), Err)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;
    use nalgebra::dvector;

    #[test]
    fn the_simplex_steps_around_undefined_points() {
        let cost = |x: &DVector<f64>| match x[0] > 0.0 {
            true => Ok(x[0] - 0.5 * x[0].ln() + (x[1] - 2.0).powi(2)),
            false => Err(Failure::undefined("is negative", x.as_slice())),
        };
        let solution = simplex_minimum(cost, &dvector![5.0, 0.0], &dvector![4.0, 1.0]).unwrap();
        assert_close(solution[0], 0.5, 5e-3);
        assert_close(solution[1], 2.0, 5e-3);
    }

    #[test]
    fn a_root_needs_a_bracket() {
        assert_close(root(|x| Ok(x * x - 2.0), 0.0, 2.0).unwrap(), 2.0_f64.sqrt(), 1e-11);
        assert_eq!(root(|x| Ok(x * x + 2.0), 0.0, 2.0), Err(Failure::NoConvergence));
    }
}
