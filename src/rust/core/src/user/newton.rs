//! Numerical derivatives and Newton's method for parameters in unknown units.

use crate::failure::{unless_failed, Failure, Result};
use crate::numeric::STEP_TOLERANCE;
use nalgebra::{DMatrix, DVector};

/// Differences use this share of a unit. It balances truncation and rounding
/// for a second derivative, leaving about eight digits.
pub const DIFFERENCE: f64 = 1e-4;
/// Roots closer than this, in units, are one.
const SAME_ROOT: f64 = 1e-6;
const CALIBRATIONS: usize = 16;
const MAX_STEPS: usize = 100;
const MAX_HALVINGS: usize = 30;

/// The equations near one θ.
pub struct Linear {
    /// Σ w ψ.
    pub psi: DVector<f64>,
    /// Its Jacobian.
    pub jacobian: DMatrix<f64>,
    /// A change of each parameter that matters, from [`units`].
    pub units: DVector<f64>,
}

/// θ with `by` added to entry `j`.
pub fn nudged(theta: &DVector<f64>, j: usize, by: f64) -> DVector<f64> {
    let mut moved = theta.clone();
    moved[j] += by;
    moved
}

/// The weighted root mean square of each column.
pub fn column_sizes(values: &DMatrix<f64>, weight: &DVector<f64>) -> DVector<f64> {
    values.component_mul(values).tr_mul(weight).map(f64::sqrt)
}

/// For each parameter, the change that would alter a column of `f` by its own size.
///
/// This makes step sizes independent of units and of how near zero θ is.
pub fn units(
    f: impl Fn(&DVector<f64>) -> Result<DMatrix<f64>>,
    theta: &DVector<f64>,
    weight: &DVector<f64>,
) -> Result<DVector<f64>> {
    let here = f(theta)?;
    let sizes = column_sizes(&here, weight);
    let unit = |j: usize| {
        let mut step = DIFFERENCE * if theta[j] == 0.0 { 1.0 } else { theta[j].abs() };
        let mut failure = Failure::undefined(
            format!("does not change smoothly with parameter {}", j + 1),
            theta.as_slice(),
        );
        for _ in 0..CALIBRATIONS {
            match f(&nudged(theta, j, step)) {
                Ok(there) => {
                    let changes = column_sizes(&(there - &here), weight).component_div(&sizes);
                    let change =
                        changes.iter().copied().filter(|c| c.is_finite()).fold(0.0, f64::max);
                    if (0.1 * DIFFERENCE..10.0 * DIFFERENCE).contains(&change) {
                        return Ok(step / change);
                    }
                    step *= (DIFFERENCE / change).clamp(1e-3, 1e3);
                }
                Err(cause) if cause.is_fatal() => return Err(cause),
                Err(cause) => (failure, step) = (cause, 1e-2 * step),
            }
        }
        Err(failure)
    };
    (0..theta.len()).map(unit).collect::<Result<Vec<f64>>>().map(DVector::from_vec)
}

/// The root that `start` leads to. If the equations do not notice the sign of a
/// parameter, as that of σ in σ², it gets the sign that it has in `signs`.
pub fn solve(
    linearise: impl Fn(&DVector<f64>) -> Result<Linear>,
    start: &DVector<f64>,
    signs: &DVector<f64>,
) -> Result<(DVector<f64>, Linear)> {
    let (mut theta, mut at) = newton(&linearise, start)?;
    for (j, sign) in signs.iter().enumerate() {
        if theta[j] * sign < 0.0 {
            let mirror = nudged(&theta, j, -2.0 * theta[j]);
            let Some(root) = unless_failed(newton(&linearise, &mirror))? else { continue };
            if (&root.0 - mirror).component_div(&at.units).amax() < SAME_ROOT {
                (theta, at) = root;
            }
        }
    }
    Ok((theta, at))
}

/// A root by Newton's method, with steps of at most one unit.
///
/// A step is halved until the next correction, by the same Jacobian, is shorter.
/// That test does not depend on how the equations are scaled.
fn newton(
    linearise: impl Fn(&DVector<f64>) -> Result<Linear>,
    start: &DVector<f64>,
) -> Result<(DVector<f64>, Linear)> {
    let (mut theta, mut at) = (start.clone(), linearise(start)?);
    let mut failure = Failure::NoConvergence;
    'steps: for _ in 0..MAX_STEPS {
        let lu = (&at.jacobian * DMatrix::from_diagonal(&at.units)).lu();
        let Some(step) = lu.solve(&-&at.psi).filter(|step| step.sum().is_finite()) else {
            break;
        };
        let change = step.component_mul(&at.units);
        if step.amax() < STEP_TOLERANCE {
            return Ok((theta + change, at));
        }
        let mut share = (1.0 / step.amax()).min(1.0);
        for _ in 0..MAX_HALVINGS {
            let trial = &theta + share * &change;
            match linearise(&trial) {
                Ok(next) if lu.solve(&next.psi).is_some_and(|next| next.norm() < step.norm()) => {
                    (theta, at) = (trial, next);
                    continue 'steps;
                }
                Ok(_) => {}
                Err(cause) if cause.is_fatal() => return Err(cause),
                Err(cause) => failure = cause,
            }
            share *= 0.5;
        }
        break;
    }
    Err(failure)
}
