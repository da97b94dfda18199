//! Entry points for designs: drawing, simulation, limits, power and influence.

use crate::answer::answer;
use crate::interrupt::to_r;
use crate::memory;
use crate::read::Fields;
use crate::reply::{column, faults, fits, Outcome};
use crate::spec::{family, scorer, Spec};
use crate::wald::{alternative, forms};
use extendr_api::prelude::*;
use nalgebra::DVector;
use robwald_core::estimator::{stack, Stack};
use robwald_core::failure::Failure;
use robwald_core::family::distribution::Distribution;
use robwald_core::logrank::{self, Question, Statistic};
use robwald_core::parallel::Runner;
use robwald_core::plan::design::{Arm, Lifetime};
use robwald_core::plan::influence::{on_power, second_order};
use robwald_core::plan::limit::{is_cut_short, observed_events, outlier_shift, shared_rows};
use robwald_core::plan::logrank::risk_population;
use robwald_core::plan::power::{Approximation, Test};
use robwald_core::plan::simulate::Design;
use robwald_core::resample::{refit, replicate, stream, Stream};
use robwald_core::{grouped::Grouped, sample::Sample};

fn lifetime(fields: &Fields) -> Outcome<Lifetime> {
    let parameters = fields.numbers("parameters")?;
    if fields.text("family")? == "uniform" {
        return Ok(Lifetime::Uniform(parameters[0], parameters[1]));
    }
    Ok(Lifetime::Parametric(Distribution::new(family(fields)?, parameters)?))
}

fn arm(fields: &Fields) -> Outcome<Arm> {
    let optional = |name| fields.optional(name, |fields, name| lifetime(&fields.fields(name)?));
    let share = fields.number("contamination")?;
    Ok(Arm {
        lifetime: lifetime(&fields.fields("lifetime")?)?,
        outliers: optional("outliers")?.filter(|_| share > 0.0).map(|dist| (share, dist)),
        loss: optional("censoring")?,
        accrual: fields.number("accrual")?,
        follow_up: fields.number("follow_up")?,
    })
}

fn arms(request: &Fields) -> Outcome<Vec<Arm>> {
    request.each("arms")?.iter().map(arm).collect()
}

fn design(request: &Fields) -> Outcome<Design> {
    let sizes = request.numbers("sizes")?.iter().map(|&size| size as usize).collect();
    Ok(Design { arms: arms(request)?, sizes })
}

fn test(request: &Fields) -> Outcome<Test> {
    let approximation = match request.text("approx")? {
        "normal" => Approximation::Normal,
        _ => Approximation::Noncentral,
    };
    let (df, level) = (request.count("df")?, request.number("level")?);
    Ok(Test::new(df, alternative(request)?, level, approximation)?)
}

// The rows of a batch of trials, arm after arm.
#[extendr]
fn core_draw(request: Robj) -> List {
    answer(request, |request, stop| {
        let (design, (seed, batch)) = (design(request)?, request.batch()?);
        let total = batch.len() * design.sizes.iter().sum::<usize>();
        let (mut time, mut status) = (Vec::with_capacity(total), Vec::with_capacity(total));
        for rows in batch.clone().flat_map(|index| design.draw(&mut stream(seed, index))) {
            stop.check()?;
            time.extend(rows.time);
            status.extend(rows.event.into_iter().map(i32::from));
        }
        let entry: Vec<f64> =
            batch.flat_map(|i| design.entry_dates(&mut stream(seed, i))).collect();
        Ok(list!(time = to_r(&time)?, status = to_r(&status)?, entry = to_r(&entry)?))
    })
}

// Of each arm: the share who are seen to fail, the median without outliers, and whether
// follow-up ends before the lifetimes do.
#[extendr]
fn core_arms(request: Robj) -> List {
    answer(request, |request, _| {
        let arms = arms(request)?;
        Ok(list!(
            events = arms.iter().map(|arm| observed_events(arm).mass()).collect::<Vec<_>>(),
            median = arms.iter().map(|arm| arm.lifetime.quantile(0.5)).collect::<Vec<_>>(),
            cut_short = arms.iter().map(is_cut_short).collect::<Vec<_>>()
        ))
    })
}

// The fits of a batch of trials, end to end: of each arm, or of the `regression` on the arm.
#[extendr]
fn core_simulate(request: Robj) -> List {
    answer(request, |request, stop| {
        let (spec, design) = (Spec::new(request, stop)?, design(request)?);
        let (batch, cure) = (request.batch()?, request.fields("spec")?.is_set("cure"));
        let (stacks, early) = if request.is_set("regression") {
            let rows = |stream: &mut Stream| Grouped::pooled(&design.draw(stream)).regression(cure);
            let draw = |stream: &mut Stream| Ok(vec![Sample::new(rows(stream))?]);
            (refit(spec.estimator(), draw, batch, spec.runner)?, 0)
        } else {
            design.fit_arms(spec.estimator(), batch, spec.runner)?
        };
        Ok(list!(fits = fits(&stacks, spec.size)?, early = early as f64))
    })
}

// For a batch of trials, the p-values of the robust log-rank test by alpha and trial, and those
// of the ordinary one; NaN where there is no test. The grid of alpha may be empty.
#[extendr]
fn core_simulate_logrank(request: Robj) -> List {
    answer(request, |request, stop| {
        let (spec, alternative) = (request.fields("spec")?, alternative(request)?);
        let ln_ratio = request.number("ratio")?.ln();
        let question = Question { ln_ratio, alternative, ..Question::EQUALITY };
        let runner = Runner { threads: spec.count("threads")?, stop };
        let (design, scorer) = (design(request)?, scorer(&spec)?);
        let trials = replicate(request.batch()?, runner, |stream, runner| {
            logrank::test(&scorer, &Grouped::pooled(&design.draw(stream)), &question, runner)
        })?;
        let p_value = |statistic: &Statistic| {
            if statistic.df > 0 {
                statistic.p_value(alternative)
            } else {
                f64::NAN
            }
        };
        let robust = trials
            .iter()
            .flat_map(|trial| column(&trial.tests, |test| Some(p_value(&test.statistic))));
        let robust: Vec<f64> = robust.collect();
        let ordinary: Vec<f64> = trials.iter().map(|trial| p_value(&trial.ordinary)).collect();
        Ok(list!(p_value = to_r(&robust)?, ordinary = to_r(&ordinary)?))
    })
}

// The limit of the regression on the arm along alpha, with the covariance for one patient.
#[extendr]
fn core_limit_regression(request: Robj) -> List {
    answer(request, |request, stop| {
        let (spec, cure) = (Spec::new(request, stop)?, request.fields("spec")?.is_set("cure"));
        let (planned, shares) = (spec.planned()?, request.numbers("shares")?);
        let rows = shared_rows(&arms(request)?, shares);
        let population = rows.and_then(|rows| planned.weighted(rows.regression(cure), stop));
        let limit = |k| population.as_ref().map_err(Failure::clone)?.fit(k);
        let stacks: Vec<Stack> =
            (0..spec.estimator().grid_size()).map(|k| stack(vec![limit(k)])).collect();
        Ok(list!(fits = fits(&stacks, spec.size)?))
    })
}

// The robust log-rank statistic of one patient along alpha, with the second arm's score. An
// alpha without one has NaN, and its fault in `faults`.
#[extendr]
fn core_limit_logrank(request: Robj) -> List {
    answer(request, |request, stop| {
        let (alternative, ln_ratio) = (alternative(request)?, request.number("ratio")?.ln());
        let population = risk_population(&arms(request)?, request.numbers("shares")?, ln_ratio)?;
        let limits = population.statistics(&scorer(&request.fields("spec")?)?, stop);
        stop.check()?;
        Ok(list!(
            statistic = column(&limits, |limit| Some(limit.value(alternative))),
            score = column(&limits, |limit| Some(limit.score[1])),
            faults = faults(&limits)
        ))
    })
}

// Each arm's limit along alpha, with the covariance for one patient. With `clean`, the limit
// without outliers, the first-order shift that they cause, and the influence of `times`.
#[extendr]
fn core_limit(request: Robj) -> List {
    answer(request, |request, stop| {
        let (spec, arms) = (Spec::new(request, stop)?, arms(request)?);
        let (planned, clean) = (spec.planned()?, request.flag("clean")?);
        let populations: Vec<_> = (arms.iter())
            .map(|arm| planned.population(if clean { arm.clean() } else { arm.clone() }, stop))
            .collect();
        let times = request.numbers("times")?;
        let (mut stacks, mut shift) = (Vec::<Stack>::new(), Vec::new());
        let mut influence = memory::buffer(spec.estimator().grid_size() * spec.size * times.len())?;
        for k in 0..spec.estimator().grid_size() {
            stop.check()?;
            let limit = |g: usize| populations[g].as_ref().map_err(Failure::clone)?.limit(k);
            let limits = stack((0..arms.len()).map(limit).collect());
            let by_arm = limits.iter().flatten().zip(populations.iter().flatten()).zip(&arms);
            for ((limit, population), arm) in by_arm.filter(|_| clean) {
                shift.extend(outlier_shift(population.as_ref(), k, limit, arm)?.iter());
                influence.extend(population.influence(k, limit, times)?.iter());
            }
            shift.resize((k + 1) * spec.size, f64::NAN);
            influence.resize((k + 1) * spec.size * times.len(), f64::NAN);
            stacks.push(limits);
        }
        Ok(list!(fits = fits(&stacks, spec.size)?, shift = shift, influence = to_r(&influence)?))
    })
}

// The power at each effect and `n`, or the n for each effect and `power`.
#[extendr]
fn core_power(request: Robj) -> List {
    answer(request, |request, _| {
        let (test, effects) = (test(request)?, request.numbers("effect")?.iter());
        let values: Vec<f64> = match request.get("n") {
            Some(_) => {
                effects.zip(request.numbers("n")?).map(|(&e, &n)| test.power(e, n)).collect()
            }
            None => (effects.zip(request.numbers("power")?))
                .map(|(&effect, &power)| test.sample_size(effect, power).unwrap_or(f64::NAN))
                .collect(),
        };
        Ok(list!(values = values))
    })
}

// For one fit, the influence on the statistic or on the power of each column of `shift`.
#[extendr]
fn core_test_influence(request: Robj) -> List {
    answer(request, |request, _| {
        let (m, wald) = forms(request)?.next().ok_or(Failure::NoVariance)?;
        let (test, wald, on_statistic) = (test(request)?, wald?, request.text("type")? == "test");
        let shifts = request.numbers("shift")?.chunks(m.len()).map(DVector::from_column_slice);
        let values = shifts.map(|shift| {
            if on_statistic {
                second_order(&wald, &shift)
            } else {
                on_power(&test, &wald, &m, &shift)
            }
        });
        Ok(list!(values = to_r(&values.collect::<Vec<_>>())?))
    })
}

extendr_module! {
    mod planning;
    fn core_draw;
    fn core_arms;
    fn core_simulate;
    fn core_simulate_logrank;
    fn core_limit_regression;
    fn core_limit_logrank;
    fn core_limit;
    fn core_power;
    fn core_test_influence;
}
