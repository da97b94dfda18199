//! The entry points that only a Cox model has: its residuals, and its predictions of survival.

use crate::answer::answer;
use crate::interrupt::to_r;
use crate::read::Fields;
use crate::reply::{positions, Fault, Outcome};
use crate::spec;
use extendr_api::prelude::*;
use robwald_core::cox::{Curve, Quantity, Residual, Search};
use robwald_core::parallel::Stop;
use robwald_core::sample::{Observations, Sample};

/// Works with the model of the request's `sample`, and its stored `estimate`.
fn with_fit<T>(
    request: &Fields,
    stop: &Stop,
    work: impl FnOnce(&Search, &[f64]) -> Outcome<T>,
) -> Outcome<T> {
    let estimator = spec::cox(request)?;
    let search =
        estimator.search(&Sample::new(request.fields("sample")?.observations()?)?, stop)?;
    work(&search, request.numbers("estimate")?)
}

/// The residual of that name, if it is specific to the Cox model.
pub fn residual_named(name: &str) -> Option<Residual> {
    match name {
        "score" => Some(Residual::Score),
        "coxsnell" => Some(Residual::CoxSnell),
        "martingale" => Some(Residual::Martingale),
        _ => None,
    }
}

/// A residual of the rows `at`.
pub fn residuals(request: &Fields, residual: Residual, stop: &Stop) -> Outcome<Vec<f64>> {
    with_fit(request, stop, |search, estimate| {
        Ok(search.residual(0, estimate, &request.fields("at")?.observations()?, residual)?)
    })
}

/// Rows that have covariates and a stratum, and no outcome.
fn new_rows(fields: &Fields) -> Outcome<Observations> {
    let count = fields.read("offset", |offset| Some(offset.len()).filter(|&count| count > 0))?;
    Ok(Observations {
        stratum: fields.optional("stratum", Fields::codes)?,
        covariates: Some(fields.covariates(count)?),
        ..Observations::new(vec![f64::NAN; count], vec![false; count])
    })
}

fn curve(curve: Curve) -> Outcome<List> {
    Ok(list!(
        stratum = to_r(&positions(curve.stratum))?,
        time = to_r(&curve.time)?,
        cumhaz = to_r(&curve.hazard)?,
        lp = to_r(&curve.predictor)?
    ))
}

fn survival(request: &Fields, search: &Search, estimate: &[f64]) -> Outcome<List> {
    let baseline = search.baseline(0, estimate)?;
    let quantity = match request.text("quantity")? {
        "baseline" => return curve(baseline.curve()),
        "curve_errors" => {
            let errors = baseline.curve_errors(&new_rows(&request.fields("new")?)?)?;
            return Ok(list!(error = to_r(&errors)?));
        }
        "surv" => Quantity::Survival,
        "rmst" => Quantity::RestrictedMean,
        _ => return Err(Fault::Malformed("quantity")),
    };
    let (new, times) = (new_rows(&request.fields("new")?)?, request.numbers("times")?);
    let Some(shares) = request.optional("share", Fields::numbers)? else {
        let predictions = baseline.predict(&new, times, quantity)?;
        let (estimate, error) =
            (to_r(predictions.estimate.as_slice())?, to_r(predictions.error.as_slice())?);
        return Ok(list!(estimate = estimate, error = error, sandwich = predictions.sandwich));
    };
    if shares.len() != new.size() || !shares.iter().all(|&share| share >= 0.0) {
        return Err(Fault::Malformed("share"));
    }
    let fitted = request.fields("sample")?.observations()?;
    let leverage = search.leverage_weights(&fitted);
    let marginal = baseline.marginal((&new, shares), (times, quantity), (&fitted, &leverage))?;
    Ok(list!(
        estimate = to_r(&marginal.estimate)?,
        values = to_r(marginal.values.as_slice())?,
        influence = to_r(marginal.influence.as_slice())?
    ))
}

// The cumulative hazard ("surv") or restricted mean ("rmst") of the `new` rows at `times`, with its
// standard error. With `share`, their mean survival or restricted mean, and each fitted row's
// influence on it. The quantity "baseline" is the cumulative hazard at the event times, and
// "curve_errors" is the standard error of each new row's cumulative hazard at those of its stratum.
#[extendr]
fn core_cox_survival(request: Robj) -> List {
    answer(request, |request, stop| {
        with_fit(request, stop, |search, estimate| survival(request, search, estimate))
    })
}

extendr_module! {
    mod cox;
    fn core_cox_survival;
}
