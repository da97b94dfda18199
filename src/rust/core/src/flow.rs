//! From a start to the stable root that it leads to.
//!
//! There is no objective to descend, so the solver follows dθ/ds = ψ(θ), whose
//! equilibria are exactly the stable roots. Each step solves (λI − J) δ = ψ:
//! an implicit Euler step of length 1/λ, which is Newton's step at λ = 0.

use crate::failure::{Failure, Result};
use crate::numeric::{linear::is_positive_stable, STEP_TOLERANCE};
use crate::parallel::Stop;
use nalgebra::{DMatrix, DVector};

/// A longer step, in the units of [`Linearised`], could leap over a basin.
const LONGEST_STEP: f64 = 0.7;
/// No single row's predictor moves by more than this many times the step's length.
const ROW_ALLOWANCE: f64 = 3.0;
/// A step is refused when the linear model misses ψ by more than this share of ‖ψ‖.
const MISS_TO_REFUSE: f64 = 0.6;
/// Steps may grow when it misses by less than this share.
const MISS_TO_GROW: f64 = 0.3;
/// A root must pull at least this hard. A weaker pull is the tail of a
/// coefficient that is running to infinity.
const LEAST_PULL: f64 = 1e-9;
/// A Jacobian with a singular value below this no longer determines that direction.
const FLAT: f64 = 1e-7;
const MAX_STEPS: usize = 400;
/// Doublings of λ that take it from negligible to dominant for any finite Jacobian.
const MAX_DAMPINGS: usize = 400;

/// The equations near one θ.
#[derive(Clone, Debug)]
pub struct Linearised {
    /// Where they were evaluated.
    pub theta: DVector<f64>,
    /// For each parameter, a change that matters: σ for a coefficient of log time.
    pub units: DVector<f64>,
    /// Σ w ψ.
    pub psi: DVector<f64>,
    /// Its Jacobian in θ / `units`, with the units held fixed.
    pub jacobian: DMatrix<f64>,
}

impl Linearised {
    /// θ after a step in its units.
    pub fn moved(&self, step: &DVector<f64>) -> DVector<f64> {
        step.component_mul(&self.units) + &self.theta
    }

    /// The Jacobian in θ itself.
    pub fn bread(&self) -> DMatrix<f64> {
        let mut bread = self.jacobian.clone();
        bread.column_iter_mut().zip(&self.units).for_each(|(mut column, &unit)| column /= unit);
        bread
    }
}

/// Equations whose flow can be followed. Steps are in the units of [`Linearised`].
pub trait Field {
    /// ψ and its Jacobian.
    fn at(&self, theta: DVector<f64>) -> Result<Linearised>;

    /// How far a step from θ can move the predictor of any one row.
    fn largest_move(&self, theta: &DVector<f64>, step: &DVector<f64>) -> f64;

    /// Whether Newton's step from θ is short enough to end at the root.
    fn is_last(&self, theta: &DVector<f64>, newton: &DVector<f64>, precision: Precision) -> bool;

    /// Whether ψ is the slope of a concave likelihood, which has no basin to leap over.
    fn has_one_root(&self) -> bool;

    /// Fails once θ has left the parameters' range.
    fn check_range(&self, _theta: &DVector<f64>) -> Result<()> {
        Ok(())
    }

    /// The length of a step from θ, for the rows as a whole or for any one.
    fn length(&self, theta: &DVector<f64>, step: &DVector<f64>) -> f64 {
        step.norm().max(self.largest_move(theta, step) / ROW_ALLOWANCE)
    }
}

/// How well a root must be known.
#[derive(Clone, Copy, PartialEq)]
pub enum Precision {
    /// Well enough to start another search.
    Close,
    /// To the last digits.
    Exact,
}

/// How the flow ends.
pub enum End {
    /// At a stable root.
    Root,
    /// ψ has died away without a root, and θ is running to infinity in these directions.
    Unbounded(Vec<DVector<f64>>),
    /// It leaves the parameters' range, or cannot go on.
    Lost(Failure),
}

/// The step for this λ, if the flow damped by it is stable.
fn damped_step(at: &Linearised, damping: f64, stop: &Stop) -> Result<Option<DVector<f64>>> {
    let shifted =
        |by: f64| DMatrix::from_diagonal_element(at.psi.len(), at.psi.len(), by) - &at.jacobian;
    stop.check()?;
    if !is_positive_stable(&shifted(damping - LEAST_PULL), stop)? {
        return Ok(None);
    }
    stop.check()?;
    Ok(shifted(damping).lu().solve(&at.psi))
}

fn is_finite(at: &Linearised) -> bool {
    (at.psi.sum() + at.jacobian.sum()).is_finite()
}

fn unbounded(at: &Linearised) -> End {
    let Some(svd) = at.jacobian.clone().try_svd(false, true, f64::EPSILON, 100 * at.psi.len())
    else {
        return End::Lost(Failure::NoConvergence);
    };
    let directions = svd.v_t.iter().flat_map(|v| v.row_iter()).zip(&svd.singular_values);
    End::Unbounded(
        directions.filter(|(_, &value)| value < FLAT).map(|(v, _)| v.transpose()).collect(),
    )
}

/// The least damped step that is stable and no longer than `reach`.
fn step_within(
    field: &impl Field,
    at: &Linearised,
    reach: f64,
    stop: &Stop,
) -> Result<Option<DVector<f64>>> {
    let least = at.psi.norm() / reach / 16.0;
    for doublings in 0..MAX_DAMPINGS as i32 {
        let step = damped_step(at, least * 2.0_f64.powi(doublings), stop)?;
        if let Some(step) = step.filter(|step| field.length(&at.theta, step) <= reach) {
            return Ok(Some(step));
        }
    }
    Ok(None)
}

/// Follows the flow from `start`.
pub fn follow(
    field: &impl Field,
    start: DVector<f64>,
    precision: Precision,
    stop: &Stop,
) -> Result<(Linearised, End)> {
    let longest = if field.has_one_root() { f64::INFINITY } else { LONGEST_STEP };
    let (mut reach, mut lost) = (LONGEST_STEP, Failure::NoConvergence);
    let mut at = field.at(start)?;
    for _ in 0..MAX_STEPS {
        if let Err(failure) = field.check_range(&at.theta) {
            return Ok((at, End::Lost(failure)));
        }
        if !is_finite(&at) || reach < STEP_TOLERANCE {
            break;
        }
        let size = at.psi.norm();
        let step = match damped_step(&at, 0.0, stop)? {
            Some(newton) if field.is_last(&at.theta, &newton, precision) => {
                at.theta = at.moved(&newton);
                return Ok((at, End::Root));
            }
            Some(newton) if field.length(&at.theta, &newton) <= reach => Some(newton),
            None if size < FLAT => return Ok((at.clone(), unbounded(&at))),
            _ => step_within(field, &at, reach, stop)?,
        };
        let Some(step) = step else { break };
        let length = field.length(&at.theta, &step);
        let miss = |next: &Linearised| (&next.psi - &at.psi - &at.jacobian * &step).norm() / size;
        match field.at(at.moved(&step)) {
            Ok(next) if is_finite(&next) && miss(&next) <= MISS_TO_REFUSE => {
                if miss(&next) <= MISS_TO_GROW {
                    reach = longest.min(reach.max(2.0 * length));
                }
                at = next;
                continue;
            }
            Err(failure) if failure.is_fatal() => return Err(failure),
            Err(failure) => lost = failure,
            Ok(_) => {}
        }
        reach = 0.5 * length;
    }
    // Where ψ has died away, the errors of quadrature refuse every step.
    let flat = lost == Failure::NoConvergence && is_finite(&at) && at.psi.norm() < FLAT;
    let end = if flat { unbounded(&at) } else { End::Lost(lost) };
    Ok((at, end))
}
