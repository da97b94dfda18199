//! Entry points for designs: drawing, simulation, limits, power and influence.

use crate::answer::{answer, Outcome};
use crate::interrupt::to_r;
use crate::memory;
use crate::read::Fields;
use crate::reply::curve;
use crate::spec::{family, Spec};
use crate::wald::{alternative, forms};
use extendr_api::prelude::*;
use nalgebra::DVector;
use robwald_core::estimator::{stack, Stack};
use robwald_core::failure::Failure;
use robwald_core::family::distribution::Distribution;
use robwald_core::plan::design::{Arm, Lifetime};
use robwald_core::plan::influence::{on_power, second_order};
use robwald_core::plan::limit::outlier_shift;
use robwald_core::plan::power::{Approximation, Test};
use robwald_core::plan::simulate::{draw, simulate};

fn lifetime(fields: &Fields) -> Outcome<Lifetime> {
    let parameters = fields.numbers("parameters")?;
    if fields.text("family")? == "uniform" {
        return Ok(Lifetime::Uniform(parameters[0], parameters[1]));
    }
    Ok(Lifetime::Parametric(Distribution::new(family(fields)?, parameters)?))
}

fn arm(fields: &Fields) -> Outcome<Arm> {
    let optional = |name| fields.get(name).map(|_| lifetime(&fields.fields(name)?)).transpose();
    let share = fields.number("contamination")?;
    Ok(Arm {
        lifetime: lifetime(&fields.fields("lifetime")?)?,
        outliers: optional("outliers")?.filter(|_| share > 0.0).map(|law| (share, law)),
        loss: optional("censoring")?,
        accrual: fields.number("accrual")?,
        follow_up: fields.number("follow_up")?,
    })
}

fn arms(request: &Fields) -> Outcome<Vec<Arm>> {
    request.each("arms")?.iter().map(arm).collect()
}

fn sizes(request: &Fields) -> Outcome<Vec<usize>> {
    Ok(request.numbers("sizes")?.iter().map(|&size| size as usize).collect())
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
        let (arms, sizes, (seed, batch)) = (arms(request)?, sizes(request)?, request.batch()?);
        let total = batch.len() * sizes.iter().sum::<usize>();
        let (mut time, mut status) = (Vec::with_capacity(total), Vec::with_capacity(total));
        for rows in batch.flat_map(|index| draw(&arms, &sizes, seed, index)) {
            stop.check()?;
            time.extend(rows.time);
            status.extend(rows.event.into_iter().map(i32::from));
        }
        Ok(list!(time = to_r(&time)?, status = to_r(&status)?))
    })
}

// The curves of a batch of trials, end to end.
#[extendr]
fn core_simulate(request: Robj) -> List {
    answer(request, |request, stop| {
        let (spec, (seed, batch)) = (Spec::new(request, stop)?, request.batch()?);
        let design = (&arms(request)?[..], &sizes(request)?[..]);
        let (stacks, early) = simulate(spec.estimator(), design, seed, batch, spec.runner)?;
        Ok(list!(curve = curve(&stacks, spec.size)?, early = early as f64))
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
            let limits = stack(populations.iter().map(|population| {
                population.as_ref().map_err(Failure::clone).and_then(|found| found.limit(k))
            }));
            let found = limits.iter().flatten().zip(populations.iter().flatten()).zip(&arms);
            for ((limit, population), arm) in found.filter(|_| clean) {
                shift.extend(outlier_shift(population.as_ref(), k, limit, arm)?.iter());
                influence.extend(population.influence(k, limit, times)?.iter());
            }
            shift.resize((k + 1) * spec.size, f64::NAN);
            influence.resize((k + 1) * spec.size * times.len(), f64::NAN);
            stacks.push(limits);
        }
        Ok(list!(curve = curve(&stacks, spec.size)?, shift = shift, influence = to_r(&influence)?))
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
    fn core_simulate;
    fn core_limit;
    fn core_power;
    fn core_test_influence;
}
