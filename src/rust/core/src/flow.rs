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
/// A flow that has taken this many steps may be creeping along a curved valley to infinity.
const LOOK_AHEAD_AFTER: usize = 20;
/// It then looks this many steps ahead.
const STEPS_AHEAD: usize = 150;
/// Where the equations are flat, it does not go on in steps that are shorter than this.
const CREEPING_STEP: f64 = 0.05;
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

    /// The projection on the directions in which the equations are flat. Taking it off the Jacobian
    /// holds θ still in those, and keeps their rounding errors out of the variance of the others.
    pub fn flat_projection(&self) -> DMatrix<f64> {
        let mut projection = DMatrix::zeros(self.psi.len(), self.psi.len());
        if let End::Unbounded(directions) = unbounded(self) {
            directions.iter().for_each(|way| projection.ger(1.0, way, way, 1.0));
        }
        projection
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

    /// Whether a parameter can creep to an edge of its range, as a shape or a cure fraction does.
    /// Only such a flow looks ahead, since giving up on one start can leave the root to another.
    fn can_creep(&self) -> bool {
        false
    }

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

/// λI − J.
fn shifted(at: &Linearised, damping: f64) -> DMatrix<f64> {
    DMatrix::from_diagonal_element(at.psi.len(), at.psi.len(), damping) - &at.jacobian
}

/// The step for this λ, if the flow damped by it is stable.
fn damped_step(at: &Linearised, damping: f64, stop: &Stop) -> Result<Option<DVector<f64>>> {
    stop.check()?;
    if !is_positive_stable(&shifted(at, damping - LEAST_PULL), stop)? {
        return Ok(None);
    }
    stop.check()?;
    Ok(shifted(at, damping).lu().solve(&at.psi))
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

/// The least damped step that is stable and no longer than `reach`, after its length.
fn step_within(
    field: &impl Field,
    at: &Linearised,
    reach: f64,
    stop: &Stop,
) -> Result<Option<(f64, DVector<f64>)>> {
    let least = at.psi.norm() / reach / 16.0;
    for doublings in 0..MAX_DAMPINGS as i32 {
        let step = damped_step(at, least * 2.0_f64.powi(doublings), stop)?;
        let step = step.map(|step| (field.length(&at.theta, &step), step));
        if step.as_ref().is_some_and(|(length, _)| *length <= reach) {
            return Ok(step);
        }
    }
    Ok(None)
}

/// How far the linear model at the start of a step misses the equations at its end.
type Miss = fn(&Linearised, &DVector<f64>, &Linearised) -> f64;

/// The error of ψ, as a share of ψ.
fn miss_in_psi(at: &Linearised, step: &DVector<f64>, next: &Linearised) -> f64 {
    (&next.psi - &at.psi - &at.jacobian * step).norm() / at.psi.norm()
}

/// The change that this error would make to the step, as a share of the step. On the floor of
/// a curved valley ψ is tiny beside the pull of the walls, and this allows far longer steps.
fn miss_in_step(at: &Linearised, step: &DVector<f64>, next: &Linearised) -> f64 {
    let predicted = &at.psi + &at.jacobian * step;
    let damping = predicted.dot(step) / step.norm_squared();
    let change = shifted(at, damping).lu().solve(&(&next.psi - predicted));
    change.map_or(f64::INFINITY, |change| change.norm() / step.norm())
}

/// A flow under way.
#[derive(Clone)]
struct Path {
    at: Linearised,
    /// The longest step to try next.
    reach: f64,
    /// Why the equations last had no value.
    lost: Failure,
    precision: Precision,
}

impl Path {
    /// Tries one step, unless the flow has come to its end.
    fn step(&mut self, field: &impl Field, miss: Miss, stop: &Stop) -> Result<Option<End>> {
        let at = &self.at;
        if let Err(failure) = field.check_range(&at.theta) {
            return Ok(Some(End::Lost(failure)));
        }
        if !is_finite(at) || self.reach < STEP_TOLERANCE {
            return Ok(Some(self.stalled()));
        }
        let measured = |step| (field.length(&at.theta, &step), step);
        let step = match damped_step(at, 0.0, stop)?.map(measured) {
            Some((_, newton)) if field.is_last(&at.theta, &newton, self.precision) => {
                self.at.theta = at.moved(&newton);
                return Ok(Some(End::Root));
            }
            Some(newton) if newton.0 <= self.reach => Some(newton),
            None if at.psi.norm() < FLAT => return Ok(Some(unbounded(at))),
            _ => step_within(field, at, self.reach, stop)?,
        };
        let Some((length, step)) = step else { return Ok(Some(self.stalled())) };
        match field.at(at.moved(&step)) {
            Ok(next) if is_finite(&next) => {
                let missed = miss(at, &step, &next);
                if missed <= MISS_TO_GROW {
                    let longest = if field.has_one_root() { f64::INFINITY } else { LONGEST_STEP };
                    self.reach = longest.min(self.reach.max(2.0 * length));
                }
                if missed <= MISS_TO_REFUSE {
                    self.at = next;
                    return Ok(None);
                }
            }
            Err(failure) if failure.is_fatal() => return Err(failure),
            Err(failure) => self.lost = failure,
            Ok(_) => {}
        }
        self.reach = 0.5 * length;
        Ok(None)
    }

    /// The end of a flow that goes no further. Where ψ has died away, the errors of quadrature
    /// refuse every step.
    fn stalled(&self) -> End {
        let Self { at, lost, .. } = self;
        if *lost == Failure::NoConvergence && is_finite(at) && at.psi.norm() < FLAT {
            return unbounded(at);
        }
        End::Lost(lost.clone())
    }

    /// The end of the flow, if longer steps show that it runs to infinity.
    fn look_ahead(mut self, field: &impl Field, stop: &Stop) -> Result<Option<(Linearised, End)>> {
        let is_flat = |end: &End| matches!(end, End::Unbounded(ways) if !ways.is_empty());
        for _ in 0..STEPS_AHEAD {
            let end = self.step(field, miss_in_step, stop)?;
            let creeps = self.reach < CREEPING_STEP;
            if let Some(end) = end.or_else(|| creeps.then(|| self.stalled()).filter(is_flat)) {
                return Ok(matches!(end, End::Unbounded(_)).then_some((self.at, end)));
            }
        }
        Ok(None)
    }
}

/// Follows the flow from `start`.
///
/// A slow flow looks ahead once in longer steps, and gives up if those run to infinity.
/// Otherwise it goes on as it was, so no root is ever taken from the longer steps.
pub fn follow(
    field: &impl Field,
    start: DVector<f64>,
    precision: Precision,
    stop: &Stop,
) -> Result<(Linearised, End)> {
    let (at, lost) = (field.at(start)?, Failure::NoConvergence);
    let mut path = Path { at, reach: LONGEST_STEP, lost, precision };
    for taken in 1..=MAX_STEPS {
        if let Some(end) = path.step(field, miss_in_psi, stop)? {
            return Ok((path.at, end));
        }
        if taken == LOOK_AHEAD_AFTER && field.can_creep() {
            if let Some(ending) = path.clone().look_ahead(field, stop)? {
                return Ok(ending);
            }
        }
    }
    let end = path.stalled();
    Ok((path.at, end))
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::cell::Cell;

    const BEND: f64 = 0.5;

    /// The slope of −(y − e^(−BEND x))² / 2 − e^(−x) − `rise` x, which has a root if `rise` > 0.
    struct Valley {
        rise: f64,
        passes: Cell<usize>,
    }

    impl Field for Valley {
        fn at(&self, theta: DVector<f64>) -> Result<Linearised> {
            self.passes.set(self.passes.get() + 1);
            let (floor, tail) = ((-BEND * theta[0]).exp(), (-theta[0]).exp());
            let (wall, slope) = (theta[1] - floor, -BEND * floor);
            let psi = vec![wall * slope + tail - self.rise, -wall].into();
            let slopes = [-slope * (slope + BEND * wall) - tail, slope, slope, -1.0];
            let jacobian = DMatrix::from_row_slice(2, 2, &slopes);
            Ok(Linearised { theta, units: DVector::from_element(2, 1.0), psi, jacobian })
        }

        fn largest_move(&self, _: &DVector<f64>, _: &DVector<f64>) -> f64 {
            0.0
        }

        fn is_last(&self, _: &DVector<f64>, newton: &DVector<f64>, _: Precision) -> bool {
            newton.amax() < STEP_TOLERANCE
        }

        fn has_one_root(&self) -> bool {
            false
        }

        fn can_creep(&self) -> bool {
            true
        }
    }

    fn along(rise: f64) -> (Linearised, End, usize) {
        let (valley, stop) = (Valley { rise, passes: Cell::new(0) }, Stop::new(|| false));
        let (at, end) = follow(&valley, DVector::zeros(2), Precision::Exact, &stop).unwrap();
        (at, end, valley.passes.get())
    }

    #[test]
    fn a_valley_without_a_root_is_given_up_early() {
        let (_, end, passes) = along(0.0);
        assert!(matches!(end, End::Unbounded(_)) && passes < MAX_STEPS / 2, "{passes}");
    }

    #[test]
    fn a_root_far_along_a_valley_is_found() {
        let (at, end, passes) = along(1e-4);
        assert!(matches!(end, End::Root) && passes > LOOK_AHEAD_AFTER, "{passes}");
        assert!((at.theta[0] - 1e4_f64.ln()).abs() < 1e-9);
    }
}
