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

pub use invert::Effect;
pub use population::{Population, Slice};
pub use scores::Scorer;
pub use statistic::{Permutations, Statistic};
pub use tester::{Question, Test};

use crate::failure::{Failure, Result};
use crate::grouped::Grouped;
use crate::parallel::Runner;
use crate::ties::{tied, Gaps};
use tester::Tester;

/// The tests of one trial.
#[derive(Clone, Debug)]
pub struct TrialTests {
    /// The ordinary log-rank statistic of equal groups, within strata and without covariates.
    pub ordinary: Statistic,
    /// The test at each α. [`Failure::NoVariance`] says that the groups cannot be compared.
    pub tests: Vec<Result<Test>>,
}

/// The robust log-rank test of `trial` at each α of `scorer`.
/// Groups are compared within any strata.
///
/// [`Failure::Aliased`] says that the covariates determine the group.
pub fn test(
    scorer: &Scorer,
    trial: &Grouped,
    question: &Question,
    runner: Runner,
) -> Result<TrialTests> {
    let rows = &trial.rows;
    if rows.upper.is_some() || rows.weight.is_some() || rows.cluster.is_some() {
        return Err(Failure::Unsupported);
    }
    if !rows.time.iter().all(|&t| t > 0.0 && t.is_finite()) {
        return Err(Failure::InvalidTime);
    }
    let mut null = vec![0.0; trial.groups];
    null[1] = question.ln_ratio;
    let tester = Tester::new(scorer, trial, runner.stop);
    if rows.covariates.is_some() && matches!(tester.free()?, Err(Failure::Aliased(_))) {
        return Err(Failure::Aliased(Vec::new()));
    }
    let null = tester.point(null);
    let tests = runner.map(scorer.grid_size(), |k| tester.test(k, &null, question))?;
    Ok(TrialTests { ordinary: tester.ordinary(&null)?, tests })
}

/// [`test`] of recorded times, whose ties are made exact first. The ordinary statistic has every
/// tie that survival makes, so that it equals `survdiff()`'s.
pub fn test_recorded(
    scorer: &Scorer,
    trial: Grouped,
    question: &Question,
    runner: Runner,
) -> Result<TrialTests> {
    let trial = trial.by_time();
    let entry = trial.rows.entry.as_deref().unwrap_or(&[]);
    let [rounding_ties, all_ties] =
        [Gaps::Rounding, Gaps::All].map(|gaps| tied(&trial.rows.time, entry, gaps));
    let retimed = |mut trial: Grouped, (time, entry): (Vec<f64>, Vec<f64>)| {
        (trial.rows.time, trial.rows.entry) = (time, Some(entry).filter(|e| !e.is_empty()));
        trial
    };
    let ordinary = (rounding_ties != all_ties).then(|| {
        let trial = retimed(trial.clone(), all_ties);
        let tester = Tester::new(scorer, &trial, runner.stop);
        tester.ordinary(&tester.point(vec![0.0; trial.groups]))
    });
    let mut trial = retimed(trial, rounding_ties);
    if question.confidence.is_some() {
        // At any trial ratio the times of each group stay in order, and only have to be merged.
        trial = trial.by_group();
    }
    let tested = test(scorer, &trial, question, runner)?;
    Ok(TrialTests { ordinary: ordinary.transpose()?.unwrap_or(tested.ordinary), ..tested })
}
