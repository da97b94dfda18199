//! Newton's method from one start to a local minimum of the objective.

use super::objective::{Objective, Point};
use crate::failure::{Failure, Result};
use crate::family::{LocationScale, LN_SCALE_FLOOR};
use crate::numeric::STEP_TOLERANCE;
use crate::support::Support;
use nalgebra::{Matrix2, Vector2};

/// A longer step could leap over a basin.
const LONGEST_STEP: f64 = 1.0;
/// A Newton step this short changes the value too little to judge it by.
const TRUSTED_STEP: f64 = 1e-4;
/// A Newton step shorter than the first, which ends within the second of a
/// known minimum, is on its way there.
const SAME_BASIN: (f64, f64) = (0.3, 0.05);
const MAX_EVALUATIONS: usize = 300;

/// The Newton step with each curvature replaced by its size, so that it always
/// descends, and whether the Hessian is positive definite.
fn direction(point: &Point) -> (Vector2<f64>, bool) {
    let size = point.hessian.amax();
    let (hessian, gradient) = (point.hessian / size, point.gradient / size);
    let determinant = hessian.m11 * hessian.m22 - hessian.m12 * hessian.m12;
    let convex = hessian.m11 > 0.0 && determinant > 0.0;
    let positive = if convex {
        hessian
    } else {
        // The square root of H², which for 2 × 2 matrices has a closed form.
        let square = hessian * hessian + Matrix2::identity() * determinant.abs();
        square / square.trace().sqrt()
    };
    match positive.try_inverse() {
        Some(inverse) => (-inverse * gradient, convex),
        None => (-point.gradient / point.gradient.amax(), false),
    }
}

fn moved(theta: LocationScale, step: Vector2<f64>) -> LocationScale {
    LocationScale {
        location: theta.location + theta.scale() * step.x,
        ln_scale: theta.ln_scale + step.y,
    }
}

/// Descends from `start`. `Ok(None)` means that it leads to one of `known`.
pub fn descend(
    objective: Objective,
    support: &Support,
    start: LocationScale,
    known: &[Point],
) -> Result<Option<Point>> {
    let mut point = objective.at(support, start).ok_or(Failure::NoConvergence)?;
    // At α = 0 there is one minimum and no basin to leap over.
    let longest = if objective.alpha == 0.0 { f64::INFINITY } else { LONGEST_STEP };
    let mut reach = LONGEST_STEP;
    for _ in 0..MAX_EVALUATIONS {
        if point.theta.ln_scale < LN_SCALE_FLOOR {
            return Err(Failure::Collapse);
        }
        let (step, convex) = direction(&point);
        let length = step.amax();
        if convex && length < SAME_BASIN.0 {
            let target = moved(point.theta, step);
            let near = |other: &Point| {
                other.theta.standardise(target.location).abs() < SAME_BASIN.1
                    && (other.theta.ln_scale - target.ln_scale).abs() < SAME_BASIN.1
            };
            if known.iter().any(near) {
                return Ok(None);
            }
            if length < STEP_TOLERANCE {
                return Ok(Some(Point { theta: target, ..point }));
            }
        }
        if !length.is_finite() || reach < STEP_TOLERANCE {
            break;
        }
        let taken = length.min(reach);
        match objective.at(support, moved(point.theta, step * (taken / length))) {
            Some(next) if next.value < point.value || (convex && length < TRUSTED_STEP) => {
                point = next;
                reach = longest.min(2.0 * reach);
            }
            _ => reach = 0.4 * taken,
        }
    }
    Err(Failure::NoConvergence)
}
