//! The entry point of the robust log-rank test.

use crate::answer::answer;
use crate::read::Fields;
use crate::reply::{column, faults, Outcome};
use crate::spec::scorer;
use crate::wald::alternative;
use extendr_api::prelude::*;
use robwald_core::follow_up::censorings_within_strata;
use robwald_core::logrank::{test_recorded, Permutations, Question, Test};
use robwald_core::parallel::Runner;

fn question(request: &Fields) -> Outcome<Question> {
    let alternative = alternative(request)?;
    let permutations = match request.count("permute")? {
        0 => None,
        count => Some(Permutations { count, seed: request.number("seed")? as u64 }),
    };
    let confidence = request.flag("conf.int")?.then_some(request.number("conf.level")?);
    let (ln_ratio, estimate_only) =
        (request.number("ratio")?.ln(), request.is_set("estimate_only"));
    Ok(Question { ln_ratio, alternative, permutations, confidence, estimate_only })
}

// The robust log-rank test along alpha, and the ordinary one. An alpha without a test has NaN,
// and its fault in `faults`. With `adjust`, also the groups' observed and expected `censorings`.
#[extendr]
fn core_logrank(request: Robj) -> List {
    answer(request, |request, stop| {
        let (question, runner) =
            (question(request)?, Runner { threads: request.count("threads")?, stop });
        let mut trial = request.fields("sample")?.grouped()?;
        let adjust = request.optional("adjust", Fields::fields)?;
        let tables = adjust.as_ref().map(|_| censorings_within_strata(&trial)).transpose()?;
        trial.rows.covariates = adjust.map(|x| x.covariates(trial.rows.size())).transpose()?;
        let tested = test_recorded(&scorer(request)?, trial, &question, runner)?;
        let (alternative, tests) = (question.alternative, &tested.tests);
        let flags = |flag: fn(&Test) -> bool| -> Vec<bool> {
            tests.iter().map(|test| test.as_ref().is_ok_and(flag)).collect()
        };
        Ok(list!(
            statistic = column(tests, |test| Some(test.statistic.value(alternative))),
            df = column(tests, |test| Some(test.statistic.df as f64)),
            p_value = column(tests, |test| Some(test.statistic.p_value(alternative))),
            score = column(tests, |test| Some(test.statistic.score[1])),
            permuted = column(tests, |test| test.permuted),
            estimate = column(tests, |test| Some(test.effect?.estimate)),
            low = column(tests, |test| Some(test.effect?.low)),
            high = column(tests, |test| Some(test.effect?.high)),
            guarded = flags(|test| test.guarded),
            unweighted = flags(|test| test.unweighted),
            faults = faults(tests),
            censorings = List::from_values(tables.iter().map(|table| table.concat())),
            ordinary = list!(
                statistic = tested.ordinary.value(alternative),
                score = &tested.ordinary.score,
                df = tested.ordinary.df as i32,
                p_value = tested.ordinary.p_value(alternative)
            )
        ))
    })
}

extendr_module! {
    mod logrank;
    fn core_logrank;
}
