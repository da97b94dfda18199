//! The choice of α: Warwick and Jones's criterion, iterated as by Basak, Basu and Jones.

use crate::estimator::Stack;
use crate::fit::Fit;

/// The outcome of the search.
#[derive(Debug, PartialEq)]
pub struct Selection {
    /// The first pilot, then each winner; the last is the choice.
    pub path: Vec<usize>,
    /// The squared distance of each fit from the choice; NaN where there is no fit.
    pub squared_bias: Vec<f64>,
    /// The summed variances of each fit; NaN where there is no fit.
    pub variance: Vec<f64>,
}

/// Two cure fractions of 0 are no distance apart, though their logits are infinite.
fn squared_distance(a: &Fit, b: &Fit) -> f64 {
    a.working.zip_map(&b.working, |a, b| if a == b { 0.0 } else { a - b }).norm_squared()
}

/// Minimises squared distance from the pilot plus summed variances over the
/// first `candidates` fits, makes the winner the pilot, and repeats until a
/// pilot comes up again. `None` when the pilot, or every candidate, has no fit.
pub fn select_alpha(stacks: &[Stack], candidates: usize, pilot: usize) -> Option<Selection> {
    let over_candidates = |measure: &dyn Fn(&[Fit]) -> f64| -> Vec<f64> {
        let fits = stacks[..candidates].iter();
        fits.map(|fits| fits.as_ref().map_or(f64::NAN, |fits| measure(fits))).collect()
    };
    let variance =
        over_candidates(&|fits| fits.iter().map(|fit| fit.working_covariance.trace()).sum());
    let mut path = vec![pilot];
    loop {
        let pilot = stacks[*path.last()?].as_ref().ok()?;
        let squared_bias = over_candidates(&|fits| {
            (fits.iter().zip(pilot)).map(|(a, b)| squared_distance(a, b)).sum()
        });
        let (winner, _) = (squared_bias.iter().zip(&variance).map(|(b, v)| b + v).enumerate())
            .filter(|(_, error)| !error.is_nan())
            .min_by(|a, b| a.1.total_cmp(&b.1))?;
        if path.contains(&winner) {
            return Some(Selection { path, squared_bias, variance });
        }
        path.push(winner);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::failure::Failure;
    use nalgebra::{dmatrix, dvector};

    fn fit(estimate: f64, variance: f64) -> Stack {
        let reported = (dvector![estimate], dmatrix![1.0]);
        Ok(vec![Fit::sandwich(dvector![estimate], reported, dmatrix![1.0], &dmatrix![variance])
            .unwrap()])
    }

    #[test]
    fn the_winner_becomes_the_pilot_until_it_stays() {
        // From 3 the errors are 101, 6, 5, 9; from 2 they are 82, 3, 4, 10.
        let stacks = [fit(10.0, 1.0), fit(2.0, 2.0), fit(1.0, 4.0), fit(0.0, 9.0)];
        assert_eq!(select_alpha(&stacks, 4, 3).unwrap().path, [3, 2, 1]);
    }

    #[test]
    fn failed_fits_are_passed_over() {
        let stacks = [Err((0, Failure::Collapse)), fit(0.0, 9.0)];
        assert_eq!(select_alpha(&stacks, 2, 1).unwrap().path, [1]);
        assert_eq!(select_alpha(&stacks, 2, 0), None);
    }
}
