//! What the conditional estimator fits, and at which α.

use super::custom::Custom;
use super::kernel::{Closed, Source};
use crate::family::{ClosedFamily, Family, Form, WEIBULL};
use crate::fit::neighbours;
use crate::user::density::Formula;
use nalgebra::DVector;
use std::sync::OnceLock;

/// The lifetimes that are fitted.
pub enum Lifetimes {
    /// A built-in family.
    Family(&'static Family),
    /// A user's density, for one sample, with parameters at which it is positive.
    Density(Formula, DVector<f64>),
}

impl From<&'static Family> for Lifetimes {
    fn from(family: &'static Family) -> Self {
        Self::Family(family)
    }
}

/// What is added to the plain estimator.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// A share of the patients never fail.
    pub cure: bool,
    /// Rows with outlying covariates count for less.
    pub leverage: bool,
    /// In the variance, each failed row's influence is divided by 1 − h. Not for clusters.
    pub small_sample: bool,
    /// Fits also carry a second root, and their slope in α.
    pub diagnose: bool,
}

/// Lifetimes along the grid of α.
pub(super) struct Sources {
    pub lifetimes: Lifetimes,
    pub alphas: Vec<f64>,
    /// The closed forms at α = 0 and then at each α, tabulated by the first thread to need them.
    closed: Vec<OnceLock<Closed>>,
}

impl Sources {
    fn new(lifetimes: Lifetimes, alphas: &[f64]) -> Self {
        let closed = (0..=alphas.len()).map(|_| OnceLock::new()).collect();
        Self { lifetimes, alphas: alphas.to_vec(), closed }
    }

    pub fn closed(&self) -> Option<ClosedFamily> {
        match self.lifetimes {
            Lifetimes::Family(family) => family.closed(),
            Lifetimes::Density(..) => None,
        }
    }

    /// `k` is `None` for α = 0. `custom` is the user's density, if the lifetimes are that.
    pub fn source<'a>(&'a self, k: Option<usize>, custom: Option<&'a Custom>) -> Source<'a> {
        let alpha = k.map_or(0.0, |k| self.alphas[k]);
        let closed = &self.closed[k.filter(|_| alpha > 0.0).map_or(0, |k| k + 1)];
        match (&self.lifetimes, custom) {
            (Lifetimes::Family(family), _) => match family.form {
                Form::Closed(dist) => Source::Closed(
                    closed.get_or_init(|| Closed::new(ClosedFamily { dist, family }, alpha)),
                ),
                Form::Shaped(shape) => Source::Shaped(shape, alpha),
            },
            (Lifetimes::Density(..), custom) => {
                Source::Custom(custom.expect("made with its problem"), alpha)
            }
        }
    }
}

/// The conditional estimator.
pub struct ConditionalEstimator {
    pub(super) sources: Sources,
    /// What other families start from.
    pub(super) weibull: Sources,
    pub(super) options: Options,
    /// The length of the grid. The sources go on with the two neighbours of each of its α.
    pub(super) size: usize,
}

impl ConditionalEstimator {
    /// The estimator at each of `alphas`.
    pub fn new(lifetimes: impl Into<Lifetimes>, alphas: &[f64], options: Options) -> Self {
        let all: Vec<f64> =
            alphas.iter().copied().chain(alphas.iter().copied().flat_map(neighbours)).collect();
        let weibull = Sources::new(WEIBULL.family.into(), &all);
        Self { sources: Sources::new(lifetimes.into(), &all), weibull, options, size: alphas.len() }
    }
}
