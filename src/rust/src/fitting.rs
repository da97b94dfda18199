//! Entry points that fit data.

use crate::answer::answer;
use crate::cox;
use crate::interrupt::to_r;
use crate::read::Fields;
use crate::reply::{fits, fits_with, gather, positions, Outcome};
use crate::spec::Spec;
use extendr_api::prelude::*;
use nalgebra::DMatrix;
use robwald_core::basis::{normalised, Basis};
use robwald_core::conditional::hat::{degrees, Accuracy};
use robwald_core::estimator::fit_alphas;
use robwald_core::follow_up::{censorings_by_column, censorings_by_group, effective_events, Tail};
use robwald_core::leverage::row_weights;
use robwald_core::product_limit::Curve;
use robwald_core::resample::{bootstrap, permute, refit, Stream};
use robwald_core::sample::Sample;
use robwald_core::select::select_alpha;
use robwald_core::ties::{tied, Gaps};

fn samples(request: &Fields, spec: &Spec) -> Outcome<Vec<Sample>> {
    let sample = request.fields("sample")?;
    Ok(match sample.get("group") {
        Some(_) => sample.grouped()?.samples(spec.runner)?,
        None => vec![Sample::new(sample.observations()?)?],
    })
}

/// Observed and expected censorings, in turn: of the groups, or by the codes of each column of a regression.
fn censorings(groups: &[Sample]) -> Vec<Vec<[f64; 2]>> {
    match groups {
        [one] if one.rows().covariates.is_some() => censorings_by_column(one),
        [] | [_] => Vec::new(),
        _ => vec![censorings_by_group(groups)],
    }
}

// Every group's fit along alpha, and what the rules of trust need. With `blocks`, the
// covariances are each group's own.
#[extendr]
fn core_fit(request: Robj) -> List {
    answer(request, |request, stop| {
        let spec = Spec::new(request, stop)?;
        let groups = samples(request, &spec)?;
        let stacks = fit_alphas(spec.estimator(), &groups, spec.runner)?;
        let tails: Vec<Tail> = groups.iter().map(Tail::new).collect();
        let tables = censorings(if request.is_set("diagnose") { &groups } else { &[] });
        let stacked = if request.get("blocks").is_some() {
            let entries = spec.size * spec.size / groups.len();
            let blocks = gather(&stacks, entries, |fit| Some(fit.covariance.as_slice()));
            fits_with(&stacks, spec.size, &blocks)
        } else {
            fits(&stacks, spec.size)
        };
        Ok(list!(
            fits = stacked?,
            final_survival = tails.iter().map(|tail| tail.survival).collect_robj(),
            ends_early = tails.iter().map(|tail| tail.ends_early).collect_robj(),
            heaviest = tails.iter().map(|tail| tail.heaviest).collect_robj(),
            rows = groups.iter().map(|group| group.size() as f64).collect_robj(),
            events = groups.iter().map(|group| effective_events(group.rows())).collect_robj(),
            censorings = List::from_values(tables.iter().map(|table| table.concat())),
            alpha_slope =
                gather(&stacks, spec.size, |fit| Some(fit.alpha_slope.as_ref()?.as_slice())),
            competing_minimum =
                gather(&stacks, groups.len(), |fit| Some([fit.competing_minimum.into()])),
            other_root =
                gather(&stacks, spec.size, |fit| Some(fit.other_root.as_ref()?.as_slice())),
            ordinary_variances =
                gather(&stacks, spec.size, |fit| Some(fit.ordinary_variances.as_ref()?.as_slice()))
        ))
    })
}

// The influence function, dfbeta, a weight or the likelihood of the rows `at`, under one
// group's stored `estimate`. A Cox model also has residuals of its own.
#[extendr]
fn core_rows(request: Robj) -> List {
    answer(request, |request, stop| {
        if let Some(residual) = cox::residual_named(request.text("what")?) {
            return Ok(list!(values = to_r(&cox::residuals(request, residual, stop)?)?));
        }
        let spec = Spec::new(request, stop)?;
        let sample = Sample::new(request.fields("sample")?.observations()?)?;
        let prepared = spec.estimator().prepare(&sample, stop)?;
        let (estimate, at) = (request.numbers("estimate")?, &request.fields("at")?.observations()?);
        let values = match request.text("what")? {
            "robustness" => prepared.robustness(0, estimate, at)?,
            "leverage" => prepared.leverage(at)?,
            "likelihood" => prepared.ln_likelihood(0, estimate, at)?,
            "dfbeta" => prepared.dfbeta(0, estimate, at)?.data.into(),
            _ => prepared.influence(0, estimate, at)?.data.into(),
        };
        Ok(list!(values = to_r(&values)?))
    })
}

// The choice among the first `candidates` alpha; the last alpha is the pilot.
#[extendr]
fn core_select(request: Robj) -> List {
    answer(request, |request, stop| {
        let spec = Spec::new(request, stop)?;
        let stacks = fit_alphas(spec.estimator(), &samples(request, &spec)?, spec.runner)?;
        let selection = select_alpha(&stacks, request.count("candidates")?, stacks.len() - 1);
        let selection = selection.map_or(Robj::from(()), |selection| {
            let (bias, variance) = (selection.squared_bias, selection.variance);
            list!(path = positions(selection.path), squared_bias = bias, variance = variance).into()
        });
        Ok(list!(fits = fits(&stacks, spec.size)?, selection = selection))
    })
}

// The fits of a batch of resamples, end to end.
#[extendr]
fn core_bootstrap(request: Robj) -> List {
    answer(request, |request, stop| {
        let spec = Spec::new(request, stop)?;
        let groups = samples(request, &spec)?;
        let stacks = refit(spec.estimator(), bootstrap(&groups), request.batch()?, spec.runner)?;
        Ok(list!(fits = fits(&stacks, spec.size)?))
    })
}

// The fits of a batch of relabellings, end to end. `pool` holds the rows of the groups `moved`.
#[extendr]
fn core_permute(request: Robj) -> List {
    answer(request, |request, stop| {
        let spec = Spec::new(request, stop)?;
        let groups = samples(request, &spec)?;
        let pool = Sample::new(request.fields("pool")?.observations()?)?;
        let moved = request.codes("moved")?;
        let draw = |stream: &mut Stream| Ok(permute(&groups, &pool, &moved, stream));
        let stacks = refit(spec.estimator(), draw, request.batch()?, spec.runner)?;
        Ok(list!(fits = fits(&stacks, spec.size)?))
    })
}

// The degrees of freedom of hypotheses about a regression, each a `jacobian` of `df` rows.
#[extendr]
fn core_degrees(request: Robj) -> List {
    answer(request, |request, stop| {
        let rows = request.fields("sample")?.observations()?;
        let (df, size) = (request.count("df")?, request.count("size")?);
        let hypotheses: Vec<_> = (request.numbers("jacobian")?.chunks(df * size))
            .map(|jacobian| DMatrix::from_column_slice(df, size, jacobian))
            .collect();
        let wanted = Accuracy { enough: request.number("enough")?, exact: request.flag("exact")? };
        let weight = row_weights(&rows, request.is_set("leverage"));
        Ok(list!(degrees = to_r(&degrees((&rows, size), &weight, &hypotheses, wanted, stop)?)?))
    })
}

// The aliased columns of a design matrix, and the rows that alone determine a coefficient.
#[extendr]
fn core_basis(request: Robj) -> List {
    answer(request, |request, stop| {
        let weight = normalised(request.numbers("weight")?);
        let basis = Basis::new(request.matrix("x", weight.len())?, &weight, stop)?;
        Ok(list!(lone_rows = positions(basis.lone_rows(&weight)), aliased = basis.aliased))
    })
}

// The `time` and `entry` of some rows, with their ties made exact.
#[extendr]
fn core_ties(request: Robj) -> List {
    answer(request, |request, _| {
        let entry = request.numbers("entry").unwrap_or(&[]);
        let (time, entry) = tied(request.numbers("time")?, entry, Gaps::Rounding);
        Ok(list!(time = to_r(&time)?, entry = to_r(&entry)?))
    })
}

// The Kaplan-Meier curve of some rows; or with `at`, its survival and effective size at those times.
#[extendr]
fn core_kaplan_meier(request: Robj) -> List {
    answer(request, |request, _| {
        let curve = Curve::new(&request.observations()?);
        if let Some(times) = request.optional("at", Fields::numbers)? {
            let (survival, size): (Vec<f64>, Vec<f64>) = curve.at(times).into_iter().unzip();
            return Ok(list!(survival = survival, size = size));
        }
        Ok(list!(
            time = to_r(&curve.time)?,
            at_risk = to_r(&curve.at_risk)?,
            failing = to_r(&curve.failing)?,
            surv = to_r(&curve.survival)?
        ))
    })
}

extendr_module! {
    mod fitting;
    fn core_fit;
    fn core_rows;
    fn core_select;
    fn core_bootstrap;
    fn core_permute;
    fn core_degrees;
    fn core_basis;
    fn core_ties;
    fn core_kaplan_meier;
}
