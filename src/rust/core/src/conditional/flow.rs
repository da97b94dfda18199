//! The flow of the conditional equations: how its steps are measured, and where it may go.

use super::equations::Equations;
use super::kernel::{Grid, Source};
use crate::failure::{Failure, Result};
use crate::family::LN_SCALE_FLOOR;
use crate::flow::{self, End, Field, Linearised, Precision};
use crate::numeric::STEP_TOLERANCE;
use nalgebra::DVector;
use std::cell::RefCell;

/// A Newton step this short is the last, unless the root must be exact. A coefficient that is
/// running to infinity takes longer ones.
const LAST_STEP: f64 = 0.02;

struct Bounded<'a> {
    equations: Equations<'a>,
    extent: &'a [f64],
    grid: RefCell<Grid>,
}

impl Field for Bounded<'_> {
    fn at(&self, theta: DVector<f64>) -> Result<Linearised> {
        self.equations.at_using(theta, &mut self.grid.borrow_mut())
    }

    fn largest_move(&self, _: &DVector<f64>, step: &DVector<f64>) -> f64 {
        self.extent.iter().zip(step).map(|(q, step)| q * step.abs()).sum()
    }

    fn is_last(&self, theta: &DVector<f64>, newton: &DVector<f64>, precision: Precision) -> bool {
        newton.amax() < STEP_TOLERANCE
            || precision != Precision::Exact && self.length(theta, newton) < LAST_STEP
    }

    fn has_one_root(&self) -> bool {
        let Equations { layout, source, .. } = self.equations;
        matches!(source, Source::Closed(_)) && layout.cure == 0 && source.alpha() == 0.0
    }

    fn can_creep(&self) -> bool {
        !matches!(self.equations.source, Source::Closed(_)) || self.equations.layout.cure > 0
    }

    /// Fails once a σ has collapsed or a shape has reached an edge.
    fn check_range(&self, theta: &DVector<f64>) -> Result<()> {
        let Equations { layout, source, .. } = self.equations;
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
}

/// Follows the flow from `start`. `extent` holds the largest |q| of each column.
pub fn follow(
    equations: Equations,
    start: DVector<f64>,
    extent: &[f64],
    precision: Precision,
) -> Result<(Linearised, End)> {
    let field = Bounded { equations, extent, grid: equations.grid().into() };
    flow::follow(&field, start, precision, equations.stop)
}

#[cfg(test)]
mod tests {
    use super::super::{kernel::Closed, layout::Layout, terms::Terms};
    use super::*;
    use crate::parallel::Stop;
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
