//! The conditional estimator, for one sample and for regression.
//!
//! An event contributes the density power divergence score of log T. Any other row
//! contributes that score's expectation given what was seen, less its expectation
//! given that the row lived to enter.

pub mod basis;
mod coordinates;
pub mod custom;
mod equations;
mod flow;
pub mod hat;
mod kernel;
mod layout;
mod leverage;
pub mod problem;
mod root;
mod start;
mod terms;

use crate::estimator::{Estimator, Prepared};
use crate::failure::Result;
use crate::family::{Family, Form, LocationScale, WEIBULL};
use crate::fit::neighbours;
use crate::parallel::Stop;
use crate::sample::Sample;
use crate::user::density::Formula;
use custom::Custom;
use kernel::{Closed, Source};
use nalgebra::DVector;
use problem::Problem;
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
    /// Fits also carry a second root, their drift, and the fit with leverage weights.
    pub diagnose: bool,
}

/// Lifetimes along the grid of α.
struct Laws {
    lifetimes: Lifetimes,
    alphas: Vec<f64>,
    /// The closed forms at α = 0 and then at each α, tabulated by the first thread to need them.
    closed: Vec<OnceLock<Closed>>,
}

impl Laws {
    fn new(lifetimes: Lifetimes, alphas: &[f64]) -> Self {
        let closed = (0..=alphas.len()).map(|_| OnceLock::new()).collect();
        Self { lifetimes, alphas: alphas.to_vec(), closed }
    }

    fn closed(&self) -> Option<LocationScale> {
        match self.lifetimes {
            Lifetimes::Family(family) => family.closed(),
            Lifetimes::Density(..) => None,
        }
    }

    /// `k` is `None` for α = 0. `custom` is the user's density, if the lifetimes are that.
    fn source<'a>(&'a self, k: Option<usize>, custom: Option<&'a Custom>) -> Source<'a> {
        let alpha = k.map_or(0.0, |k| self.alphas[k]);
        let closed = &self.closed[k.filter(|_| alpha > 0.0).map_or(0, |k| k + 1)];
        match (&self.lifetimes, custom) {
            (Lifetimes::Family(family), _) => match family.form {
                Form::Closed(law) => Source::Closed(
                    closed.get_or_init(|| Closed::new(LocationScale { law, family }, alpha)),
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
    laws: Laws,
    /// What other families start from.
    weibull: Laws,
    options: Options,
    /// The length of the grid. The laws go on with the two neighbours of each of its α.
    size: usize,
}

impl ConditionalEstimator {
    /// The estimator at each of `alphas`.
    pub fn new(lifetimes: impl Into<Lifetimes>, alphas: &[f64], options: Options) -> Self {
        let all: Vec<f64> =
            alphas.iter().copied().chain(alphas.iter().copied().flat_map(neighbours)).collect();
        let weibull = Laws::new(WEIBULL.family.into(), &all);
        Self { laws: Laws::new(lifetimes.into(), &all), weibull, options, size: alphas.len() }
    }
}

impl Estimator for ConditionalEstimator {
    fn grid_size(&self) -> usize {
        self.size
    }

    fn prepare<'a>(&'a self, sample: &Sample, stop: &'a Stop) -> Result<Box<dyn Prepared + 'a>> {
        Ok(Box::new(Problem::of_sample(self, sample, stop)?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, closed_families, drawn, sample};

    #[test]
    fn the_exponential_likelihood_is_exposure_over_events() {
        let estimator = ConditionalEstimator::new(
            Family::named("exponential").unwrap(),
            &[0.0],
            Options::default(),
        );
        let (rows, stop) = (sample(&[1.0, 2.0, 4.0, 1e9], &[1, 0, 1, 1]), Stop::new(|| false));
        let fit = estimator.prepare(&rows, &stop).unwrap().fit(0).unwrap();
        assert_close(fit.estimate[0], (7.0 + 1e9) / 3.0, 1e-12);
    }

    #[test]
    fn the_root_stays_with_the_majority() {
        let stop = Stop::new(|| false);
        for family in closed_families().filter(|family| family.has_spread()) {
            for (n, shift) in [(400, 4.0), (400, -4.0), (20_000, 4.0)] {
                let estimator =
                    ConditionalEstimator::new(family.family, &[0.5], Options::default());
                let rows = drawn(family, 0.2, n, (3 * n / 10, shift), 1);
                let fit = estimator.prepare(&rows, &stop).unwrap().fit(0).unwrap();
                let member = family.member(&family.working(fit.estimate.as_slice()));
                assert!(member.location.abs() < 0.15 && member.spread() < 0.35, "{member:?}");
            }
        }
    }

    #[test]
    fn a_second_root_is_recorded() {
        // For normal masses of 0.7 at 0 and 0.3 at 4, the equation for σ is positive at
        // σ = 1.5 and negative at 2.2 when α = 0.3, so a wide stable root lies between.
        let (family, stop) = (Family::named("lognormal").unwrap(), Stop::new(|| false));
        let estimator = ConditionalEstimator::new(
            family,
            &[0.3],
            Options { diagnose: true, ..Options::default() },
        );
        let fit_with = |outliers| {
            let rows = drawn(family.closed().unwrap(), 0.2, 400, (outliers, 4.0), 1);
            let fit = estimator.prepare(&rows, &stop).unwrap().fit(0);
            fit.unwrap()
        };
        let contaminated = fit_with(120);
        assert!(contaminated.estimate[1] < 0.35);
        assert!((1.5..2.2).contains(&contaminated.other_root.unwrap()[1]));
        assert!(fit_with(0).other_root.is_none());
    }
}
