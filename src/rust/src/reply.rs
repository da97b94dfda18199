//! Turning results and failures into R lists.

use crate::interrupt::to_r;
use extendr_api::prelude::*;
use nalgebra::DMatrixViewMut;
use robwald_core::estimator::Stack;
use robwald_core::failure::{self, Failure};
use robwald_core::fit::Fit;
use std::borrow::Borrow;

/// Why an entry point has no values to return.
pub enum Fault {
    /// The core found none.
    Core(Failure),
    /// The field of this name is missing or has the wrong type.
    Malformed(&'static str),
    /// The system does not grant this many bytes.
    Memory(f64),
}

impl From<Failure> for Fault {
    fn from(failure: Failure) -> Self {
        Self::Core(failure)
    }
}

pub type Outcome<T> = std::result::Result<T, Fault>;

/// Positions as R counts them.
pub fn positions(indices: impl IntoIterator<Item = usize>) -> Vec<i32> {
    indices.into_iter().map(|index| index as i32 + 1).collect()
}

/// A failure as R words it: its `code`, and any details.
pub fn describe(failure: &Failure) -> List {
    let code = match failure {
        Failure::InvalidTime => "invalid_time",
        Failure::TooFewEvents => "too_few_events",
        Failure::Collapse => "collapse",
        Failure::NoConvergence => "no_convergence",
        Failure::NoCure => "no_cure",
        Failure::TooFewClusters => "too_few_clusters",
        Failure::NoVariance => "no_variance",
        Failure::Dependent => "dependent",
        Failure::ShortFollowUp => "short_follow_up",
        Failure::Unsupported => "unsupported",
        Failure::Interrupted => "interrupted",
        Failure::Infinite(columns) => {
            return list!(code = "infinite", columns = positions(columns.iter().copied()));
        }
        Failure::Aliased(columns) => {
            return list!(code = "aliased", columns = positions(columns.iter().copied()));
        }
        Failure::Edge(meaning, instead) => {
            return list!(code = "edge", meaning = *meaning, instead = *instead)
        }
        Failure::User(user) => {
            return list!(code = "user", problem = &user.problem, theta = &user.theta);
        }
    };
    list!(code = code)
}

/// A number from each result; NaN where it failed, or has none.
pub fn column<T>(results: &[failure::Result<T>], value: impl Fn(&T) -> Option<f64>) -> Vec<f64> {
    results.iter().map(|one| one.as_ref().ok().and_then(&value).unwrap_or(f64::NAN)).collect()
}

/// The failure of each result, or `NULL`.
pub fn faults<T>(results: &[failure::Result<T>]) -> List {
    let fault = |one: &failure::Result<T>| one.as_ref().err().map(describe);
    List::from_values(results.iter().map(|one| fault(one).map_or(Robj::from(()), Robj::from)))
}

/// A value of each group's fit, stack after stack; NaN where a stack failed.
pub fn gather<'a, V: Borrow<[f64]>>(
    stacks: &'a [Stack],
    width: usize,
    values: impl Fn(&'a Fit) -> Option<V>,
) -> Vec<f64> {
    let mut gathered = vec![f64::NAN; width * stacks.len()];
    for (column, fits) in gathered.chunks_mut(width).zip(stacks) {
        let Ok(fits) = fits else { continue };
        for (part, fit) in column.chunks_mut(width / fits.len()).zip(fits) {
            values(fit).into_iter().for_each(|values| part.copy_from_slice(values.borrow()));
        }
    }
    gathered
}

/// The covariance of the `size` stacked parameters of each stack; NaN where one failed.
fn covariances(stacks: &[Stack], size: usize) -> Vec<f64> {
    let mut covariance = vec![0.0; size * size * stacks.len()];
    for (stack, matrix) in stacks.iter().zip(covariance.chunks_mut(size * size)) {
        let Ok(fits) = stack else {
            matrix.fill(f64::NAN);
            continue;
        };
        let mut matrix = DMatrixViewMut::from_slice(matrix, size, size);
        for (group, fit) in fits.iter().enumerate() {
            let p = fit.estimate.len();
            matrix.view_mut((group * p, group * p), (p, p)).copy_from(&fit.covariance);
            let shared = fits[..group].iter().map_while(|other| fit.covariance_with(other));
            for (other, block) in shared.enumerate() {
                matrix.view_mut((group * p, other * p), (p, p)).copy_from(&block);
                matrix.view_mut((other * p, group * p), (p, p)).tr_copy_from(&block);
            }
        }
    }
    covariance
}

/// The `size` stacked parameters of each stack, their covariance, a regression's root of
/// that, and the failures. A failure that no other fit could escape ends the call.
pub fn fits(stacks: &[Stack], size: usize) -> Outcome<List> {
    fits_with(stacks, size, &covariances(stacks, size))
}

/// The same with the `covariance` in any form.
pub fn fits_with(stacks: &[Stack], size: usize, covariance: &[f64]) -> Outcome<List> {
    let mut failures = Vec::new();
    for (index, stack) in stacks.iter().enumerate() {
        match stack {
            Ok(_) => {}
            Err((_, failure)) if failure.is_fatal() => return Err(failure.clone().into()),
            Err((group, failure)) => {
                let (index, group) = (index as i32 + 1, *group as i32 + 1);
                failures.push(list!(index = index, group = group, fault = describe(failure)));
            }
        }
    }
    let rooted = stacks.iter().flatten().flatten().any(|fit| fit.covariance_root.is_some());
    let roots =
        || gather(stacks, size * size, |fit| Some(fit.covariance_root.as_ref()?.as_slice()));
    Ok(list!(
        estimate = to_r(&gather(stacks, size, |fit| Some(fit.estimate.as_slice())))?,
        covariance = to_r(covariance)?,
        root = if rooted { to_r(&roots())? } else { ().into() },
        failures = List::from_values(failures)
    ))
}
