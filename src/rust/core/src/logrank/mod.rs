//! The robust log-rank test.
//!
//! The conditional estimator is fitted under the null, and gives only scores. Groups are
//! compared within the risk sets of its residuals, each weighted by its event's score less
//! the Kaplan-Meier mean of later scores. So the level does not rest on the family.

mod invert;
mod population;
mod risk;
mod scores;
mod statistic;
mod tester;
#[cfg(test)]
mod tests;
mod trial;

pub use invert::Effect;
pub use population::{Population, Slice};
pub use scores::Scorer;
pub use statistic::{Permutations, Statistic};
pub use trial::{Adjustment, Trial};

use crate::failure::{Failure, Result};
use crate::parallel::Runner;
use crate::wald::Alternative;
use tester::Tester;

/// What to test, and what to compute beside the statistic.
#[derive(Clone, Copy, Debug)]
pub struct Question {
    /// The log time ratio of the second group to the first under the null.
    pub ln_ratio: f64,
    /// `Greater` is that the second of two groups lives longer than the null says.
    pub alternative: Alternative,
    /// For a permutation p-value.
    pub permutations: Option<Permutations>,
    /// The level of an interval for the effect, which two groups have.
    pub confidence: Option<f64>,
}

impl Question {
    /// Whether the groups differ, by the statistic alone.
    pub const EQUALITY: Self = Self {
        ln_ratio: 0.0,
        alternative: Alternative::TwoSided,
        permutations: None,
        confidence: None,
    };
}

/// The test at one α.
#[derive(Clone, Debug)]
pub struct Test {
    /// The statistic at the null, or the guard's if that is larger.
    pub statistic: Statistic,
    /// Whether it is the guard's.
    pub guarded: bool,
    /// Whether the model had no fit, so that the weights are the ordinary log-rank test's.
    pub unweighted: bool,
    /// The permutation p-value, if one was asked for.
    pub permuted: Option<f64>,
    /// The effect, if it was asked for and every fit on the way to it succeeded.
    pub effect: Option<Effect>,
}

/// The tests of one trial.
#[derive(Clone, Debug)]
pub struct Curve {
    /// The ordinary log-rank statistic of equal groups, within strata and without covariates.
    pub ordinary: Statistic,
    /// The test at each α. [`Failure::NoVariance`] says that the groups cannot be compared.
    pub tests: Vec<Result<Test>>,
}

/// The robust log-rank test of `trial` at each α of `scorer`.
///
/// [`Failure::Aliased`] says that the covariates determine the group.
pub fn test(scorer: &Scorer, trial: &Trial, question: &Question, runner: Runner) -> Result<Curve> {
    if !trial.time.iter().all(|&t| t > 0.0 && t.is_finite()) {
        return Err(Failure::InvalidTime);
    }
    let mut null = vec![0.0; trial.groups];
    null[1] = question.ln_ratio;
    let tester = Tester::new(scorer, trial, runner.stop);
    if trial.adjust.is_some() && tester.free()?.is_aliased() {
        return Err(Failure::Aliased(Vec::new()));
    }
    let null = tester.point(null);
    let size = scorer.grid_size();
    let light = trial.adjust.is_none() || size < 2;
    let fitting = if light { runner.for_rows(trial.size() * size) } else { runner };
    let fits = fitting.map(size, |k| tester.fit(k, &null))?;
    let ordinary = tester.ordinary(&null)?;
    let tests = runner.map(size, |k| tester.test(k, &null, fits[k].clone()?, question))?;
    Ok(Curve { ordinary, tests })
}
