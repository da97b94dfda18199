//! What every estimator provides, and the fit of several groups along α.

use crate::failure::{Failure, Result};
use crate::fit::Fit;
use crate::parallel::{Runner, Shared, Stop};
use crate::sample::{Observations, Sample};
use nalgebra::DMatrix;

/// An estimator at each α of a grid.
pub trait Estimator: Sync {
    /// The number of α.
    fn grid_size(&self) -> usize;

    /// Whether a fit takes no more than a few passes over the rows.
    fn is_quick(&self) -> bool {
        false
    }

    /// Does the work on a sample that all α share.
    fn prepare<'a>(&'a self, sample: &Sample, stop: &'a Stop) -> Result<Box<dyn Prepared + 'a>>;

    /// A quicker way to the ordinary fits to parts of some rows, which have this `estimate`.
    fn quick_refits<'a>(
        &self,
        _: &Observations,
        _estimate: &[f64],
        _: &'a Stop,
    ) -> Result<Option<Box<dyn QuickRefits + 'a>>> {
        Ok(None)
    }
}

/// Fits at α = 0 that share the work on the whole sample.
pub trait QuickRefits: Sync {
    /// The fit to the rows that are kept, or `None` if they need the general search.
    fn refit(&self, is_kept: &dyn Fn(usize) -> bool) -> Option<Fit>;
}

/// An estimator bound to one sample. `k` is a position in the α grid.
pub trait Prepared: Send + Sync {
    /// The estimate. It does not depend on the other α of the grid.
    fn fit(&self, k: usize) -> Result<Fit>;

    /// The same estimate, where it has several threads to itself.
    fn fit_with(&self, k: usize, _: Runner) -> Result<Fit> {
        self.fit(k)
    }

    /// The fit at the first α, which is 0, where a coefficient may be infinite. A search may begin
    /// at `start`. With `model_based`, a likelihood's variance is the inverse information.
    fn limit(&self, _start: Option<&[f64]>, _model_based: bool) -> Result<Fit> {
        self.fit(0)
    }

    /// The influence function at a stored estimate, a row for each of `rows`. Nothing is solved.
    fn influence(&self, k: usize, estimate: &[f64], rows: &Observations) -> Result<DMatrix<f64>>;

    /// About how much that estimate falls without each of `rows`: the sample's, in any order.
    fn dfbeta(&self, k: usize, estimate: &[f64], rows: &Observations) -> Result<DMatrix<f64>>;

    /// The weight in [0, 1] that each row's time gets.
    fn robustness(&self, _k: usize, _estimate: &[f64], _: &Observations) -> Result<Vec<f64>> {
        Err(Failure::Unsupported)
    }

    /// The weight in [0, 1] that each row's covariates get.
    fn leverage(&self, _: &Observations) -> Result<Vec<f64>> {
        Err(Failure::Unsupported)
    }

    /// The log of each row's likelihood.
    fn ln_likelihood(&self, _k: usize, _estimate: &[f64], _: &Observations) -> Result<Vec<f64>> {
        Err(Failure::Unsupported)
    }
}

/// Every group's fit at one α, or the first group that has none and why.
pub type Stack = std::result::Result<Vec<Fit>, (usize, Failure)>;

/// Collects the groups' fits at one α.
pub fn stack(fits: Vec<Result<Fit>>) -> Stack {
    (fits.into_iter().enumerate())
        .map(|(group, fit)| fit.map_err(|failure| (group, failure)))
        .collect()
}

/// One row of a fit that can use several threads costs as much as this many rows of a quick fit.
const SLOW_ROWS: usize = 30;

/// Fits every group at every α.
pub fn fit_alphas(
    estimator: &dyn Estimator,
    groups: &[Sample],
    runner: Runner,
) -> Result<Vec<Stack>> {
    let (size, count) = (estimator.grid_size(), groups.len());
    let rows: usize = groups.iter().map(Sample::size).sum();
    let runner = if estimator.is_quick() { runner.for_rows(rows * size) } else { runner };
    let of_each =
        if size * count == 1 { runner.for_rows(SLOW_ROWS * rows) } else { runner.serial() };
    let prepared: Vec<Shared<_>> = groups.iter().map(|_| Shared::default()).collect();
    let group = |g: usize| {
        let prepare = || estimator.prepare(&groups[g], runner.stop);
        prepared[g].get(runner.stop, prepare)?.as_ref().map_err(Failure::clone)
    };
    let fit = |task: usize| group(task % count)?.fit_with(task / count, of_each);
    let mut fits = runner.map(size * count, fit)?.into_iter();
    Ok((0..size).map(|_| stack(fits.by_ref().take(count).collect())).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cox::{CoxEstimator, Options};
    use crate::family::WEIBULL;
    use crate::grouped::Grouped;
    use crate::km::{Bread, KmEstimator};
    use crate::parallel::THREADED_FROM;
    use crate::sample::Covariates;
    use crate::testing::{drawn, noise};

    /// `Debug` prints every field of a fit, with all its digits.
    fn assert_threads_agree(fits: impl Fn(Runner) -> Result<Vec<Stack>>) {
        let stop = &Stop::new(|| false);
        let [one, two] =
            [1, 2].map(|threads| fits(Runner { threads, stop }).unwrap().remove(0).unwrap());
        assert_eq!(format!("{one:?}"), format!("{two:?}"));
    }

    #[test]
    fn groups_are_sorted_and_fitted_alike_where_threads_begin() {
        let estimator = KmEstimator {
            family: WEIBULL,
            alphas: vec![0.5],
            bread: Bread::Empirical,
            diagnose: true,
        };
        for n in THREADED_FROM - 1..=THREADED_FROM + 1 {
            let arms = [n / 3, n - n / 3]
                .map(|n| drawn(WEIBULL, 0.5, n, (0, 0.0), n as u64).rows().clone());
            let trial = Grouped::pooled(&arms);
            assert_threads_agree(|runner| fit_alphas(&estimator, &trial.samples(runner)?, runner));
        }
    }

    #[test]
    fn a_cox_fit_is_the_same_where_its_second_thread_begins() {
        let options = Options { diagnose: true, ..Options::default() };
        let (estimator, from) =
            (CoxEstimator { alphas: vec![0.5], options }, THREADED_FROM / SLOW_ROWS);
        for n in from - 1..=from + 1 {
            let (offset, continuous) = (vec![0.0; n], Default::default());
            let covariates = Some(Covariates { x: noise(n, 2, 1), offset, continuous, cure: None });
            let rows =
                Observations { covariates, ..drawn(WEIBULL, 1.0, n, (0, 0.0), 2).rows().clone() };
            let groups = [Sample::new(rows).unwrap()];
            assert_threads_agree(|runner| fit_alphas(&estimator, &groups, runner));
        }
    }
}
