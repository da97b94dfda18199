//! From a start to the stable root that it leads to.
//!
//! There is no objective to descend, so the solver follows dθ/ds = ψ(θ), whose
//! equilibria are exactly the stable roots. Each step solves (λI − J) δ = ψ:
//! an implicit Euler step of length 1/λ, which is Newton's step at λ = 0.

use super::equations::{Equations, Linearised};
use super::kernel::Source;
use crate::failure::{Failure, Result};
use crate::family::LN_SCALE_FLOOR;
use crate::numeric::{linear::is_positive_stable, STEP_TOLERANCE};
use crate::parallel::Stop;
use nalgebra::{DMatrix, DVector};

/// A longer step, in units of σ, could leap over a basin.
const LONGEST_STEP: f64 = 0.7;
/// No single row's z moves by more than this many times the step's length.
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
/// A Newton step this short is the last, unless the root must be exact. A coefficient that is
/// running to infinity takes longer ones.
const LAST_STEP: f64 = 0.02;
const MAX_STEPS: usize = 400;
/// Doublings of λ that take it from negligible to dominant for any finite Jacobian.
const MAX_DAMPINGS: usize = 400;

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

/// Fails once a σ has collapsed or a shape has reached an edge.
fn check_range(Equations { layout, source, .. }: Equations, theta: &DVector<f64>) -> Result<()> {
    for stratum in 0..layout.strata {
        if let Source::Shaped(shape, _) = source {
            layout.shapes(stratum).try_for_each(|j| shape.check(theta[j], 0.0))?;
        }
        if layout.ln_scale(theta, stratum) < LN_SCALE_FLOOR {
            return Err(Failure::Collapse);
        }
    }
    Ok(())
}

/// Follows the flow from `start`. `extent` holds the largest |q| of each column.
pub fn follow(
    equations: Equations,
    start: DVector<f64>,
    extent: &[f64],
    precision: Precision,
) -> Result<(Linearised, End)> {
    let length = |step: &DVector<f64>| {
        let largest_move: f64 = extent.iter().zip(step).map(|(q, step)| q * step.abs()).sum();
        step.norm().max(largest_move / ROW_ALLOWANCE)
    };
    // A log-concave likelihood has one root and no basin to leap over.
    let concave = matches!(equations.source, Source::Closed(_)) && equations.layout.cure == 0;
    let longest =
        if concave && equations.source.alpha() == 0.0 { f64::INFINITY } else { LONGEST_STEP };
    let (mut reach, mut lost, stop) = (LONGEST_STEP, Failure::NoConvergence, equations.stop);
    let is_last = |newton: &DVector<f64>| {
        newton.amax() < STEP_TOLERANCE
            || precision != Precision::Exact && length(newton) < LAST_STEP
    };
    let mut at = equations.at(start)?;
    'steps: for _ in 0..MAX_STEPS {
        if let Err(failure) = check_range(equations, &at.theta) {
            return Ok((at, End::Lost(failure)));
        }
        if !is_finite(&at) || reach < STEP_TOLERANCE {
            break;
        }
        let size = at.psi.norm();
        let step = match damped_step(&at, 0.0, stop)? {
            Some(newton) if is_last(&newton) => {
                at.theta = at.moved(&newton);
                return Ok((at, End::Root));
            }
            Some(newton) if length(&newton) <= reach => newton,
            None if size < FLAT => return Ok((at.clone(), unbounded(&at))),
            _ => 'damped: {
                for doublings in 0..MAX_DAMPINGS as i32 {
                    let step =
                        damped_step(&at, size / reach / 16.0 * 2.0_f64.powi(doublings), stop)?;
                    if let Some(step) = step.filter(|step| length(step) <= reach) {
                        break 'damped step;
                    }
                }
                break 'steps;
            }
        };
        let miss = |next: &Linearised| (&next.psi - &at.psi - &at.jacobian * &step).norm() / size;
        match equations.at(at.moved(&step)) {
            Ok(next) if is_finite(&next) && miss(&next) <= MISS_TO_REFUSE => {
                if miss(&next) <= MISS_TO_GROW {
                    reach = longest.min(reach.max(2.0 * length(&step)));
                }
                at = next;
                continue;
            }
            Err(failure) if failure.is_fatal() => return Err(failure),
            Err(failure) => lost = failure,
            Ok(_) => {}
        }
        reach = 0.5 * length(&step);
    }
    // Where ψ has died away, the errors of quadrature refuse every step.
    let flat = lost == Failure::NoConvergence && is_finite(&at) && at.psi.norm() < FLAT;
    let end = if flat { unbounded(&at) } else { End::Lost(lost) };
    Ok((at, end))
}

#[cfg(test)]
mod tests {
    use super::super::{kernel::Closed, layout::Layout, terms::Terms};
    use super::*;
    use crate::sample::Observations;
    use crate::testing::{assert_close, family, naive_flow, two_clusters};

    /// The flow of μ and ln σ for lognormal events at these log times.
    fn flow(y: &[f64], alpha: f64, start: [f64; 2]) -> (Linearised, End) {
        let stop = &Stop::new(|| false);
        let rows = Observations::events(y.iter().map(|y| y.exp()).collect());
        let terms = &Terms::new(&rows, |_| 1.0 / y.len() as f64, [1, 0]);
        let layout = Layout { coefficients: 1, strata: 1, ancillary: 1, has_scale: true, cure: 0 };
        let closed = &Closed::new(family("lognormal").closed().unwrap(), alpha);
        let equations = Equations { terms, layout, source: Source::Closed(closed), stop };
        follow(equations, start.to_vec().into(), &[1.0], Precision::Exact).unwrap()
    }

    #[test]
    fn the_likelihood_ends_at_the_mean_and_variance_from_far_away() {
        let (Linearised { theta, .. }, end) = flow(&[1.0, 2.0, 6.0], 0.0, [-30.0, -2.0]);
        assert!(matches!(end, End::Root));
        assert_close(theta[0], 3.0, 1e-12);
        assert_close((2.0 * theta[1]).exp(), 14.0 / 3.0, 1e-12);
    }

    #[test]
    fn long_steps_end_in_the_basin_that_small_ones_do() {
        // The roots are the first cluster, both together, and at the larger α the second.
        for (alpha, start) in [(0.3, [0.5, -1.0]), (0.3, [0.0, 1.5]), (2.0, [3.9, -1.5])] {
            let (Linearised { theta, .. }, end) = flow(&two_clusters(), alpha, start);
            let naive = DVector::from_row_slice(&naive_flow(&two_clusters(), alpha, start));
            assert!(matches!(end, End::Root) && (&theta - &naive).amax() < 1e-9, "{theta} {naive}");
        }
    }

    #[test]
    fn a_heavy_tie_is_a_collapse() {
        // On a tie of share s the score of ln σ is α (1 + α)^(−3/2) − s, which is 0.35 − 0.6.
        let (_, end) = flow(&[0.0, 0.0, 0.0, -1.0, 1.0], 1.0, [0.0, -2.0]);
        assert!(matches!(end, End::Lost(Failure::Collapse)));
    }
}
