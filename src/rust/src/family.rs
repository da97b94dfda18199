//! Entry points for the families: their table, changes of their parameters, and derived quantities.

use crate::answer::answer;
use crate::callback;
use crate::interrupt::to_r;
use crate::read::Fields;
use crate::reply::{Fault, Outcome};
use crate::spec::{family, install};
use extendr_api::prelude::*;
use nalgebra::DVector;
use robwald_core::failure::{self, unless_failed, Failure};
use robwald_core::family::{cure::logit, Hazards, FAMILIES};
use robwald_core::quantity::{Logged, Quantities, Quantity};
use robwald_core::user::density::{Density, Formula};

// The table of built-in families.
#[extendr]
fn core_families() -> List {
    List::from_pairs(FAMILIES.iter().map(|family| {
        let entry = list!(
            title = family.title,
            parameters = family.parameters.iter().map(|p| p.name).collect::<Vec<_>>(),
            positive = family.parameters.iter().map(|p| p.positive).collect::<Vec<_>>(),
            ancillary = family.ancillary.to_vec(),
            closed = family.closed().is_some(),
            solved = family.parameters[family.solved()].name,
            proportional = matches!(family.hazards, Hazards::Weibull),
            scale_power = family.scale_power()
        );
        (family.name, Robj::from(entry))
    }))
}

// For each column of `theta`: other parameters of its family, or its power at zero. NaN where there are none.
#[extendr]
fn core_family(request: Robj) -> List {
    answer(request, |request, _| {
        let (family, what) = (family(request)?, request.text("what")?);
        let rows = request.read("theta", |x| Some(x.nrows()).filter(|&n| n >= family.size()))?;
        let mut values = Vec::new();
        for theta in request.numbers("theta")?.chunks(rows) {
            let transformed = match (what, request.numbers("by").unwrap_or(&[])) {
                ("time_ratio", &[by]) => Some(family.apply_time_ratio(theta, by)),
                ("hazard_ratio", &[by]) => family.apply_hazard_ratio(theta, by),
                ("through", &[time, share]) => family.through(theta, time, share),
                ("power_at_zero", _) if theta.iter().any(|x| x.is_nan()) => Some(vec![f64::NAN]),
                ("power_at_zero", _) => Some(vec![(family.power_at_zero)(theta)]),
                _ => return Err(Fault::Malformed("what")),
            };
            values.extend(transformed.unwrap_or_else(|| vec![f64::NAN; rows]));
        }
        Ok(list!(values = to_r(&values)?))
    })
}

fn quantity(name: &str, at: f64) -> Outcome<Quantity> {
    Ok(match name {
        "mean" => Quantity::Mean,
        "quantile" => Quantity::Quantile(at),
        "surv" => Quantity::Survival(at),
        "hazard" => Quantity::Hazard(at),
        "rmst" => Quantity::RestrictedMean(at),
        _ => return Err(Fault::Malformed("quantity")),
    })
}

type Lifetimes = Box<dyn FnMut(Quantity, &[f64]) -> failure::Result<Logged>>;

/// What gives the log of a quantity of the uncured and its gradient, in the request's parameters.
fn lifetimes(request: &Fields) -> Outcome<Lifetimes> {
    if request.get("callback").is_some() {
        let range = request.numbers("range")?;
        let density =
            Density { formula: Formula::User(callback::call), range: (range[0], range[1]) };
        return Ok(Box::new(move |quantity, theta| {
            let (value, gradient) =
                density.ln_quantity(quantity, &DVector::from_column_slice(theta))?;
            Ok((value, gradient.data.into()))
        }));
    }
    let ln =
        if request.flag("working")? { Quantities::ln_working } else { Quantities::ln_reported };
    let mut quantities = Quantities::new(family(request)?);
    Ok(Box::new(move |quantity, theta| ln(&mut quantities, quantity, theta)))
}

/// The last of `theta` is the cure fraction, or with `working` its logit.
fn ln_cure_quantity(
    lifetimes: &mut Lifetimes,
    quantity: Quantity,
    theta: &[f64],
    working: bool,
) -> failure::Result<Logged> {
    let (of_family, cure) = (&theta[..theta.len() - 1], theta[theta.len() - 1]);
    let (value, mut gradient) = quantity
        .ln_with_cure(if working { cure } else { logit(cure) }, |quantity| {
            lifetimes(quantity, of_family)
        })?;
    // A fraction of 0 is held there, and keeps the slope of its logit, which is 0.
    gradient[of_family.len()] /= if working || cure == 0.0 { 1.0 } else { cure * (1.0 - cure) };
    Ok((value, gradient))
}

// The log of a derived quantity with its gradient, for each column of `theta` and each `at`.
#[extendr]
fn core_quantity(request: Robj) -> List {
    answer(request, |request, stop| {
        let _callback = install(request);
        let (name, at) = (request.text("quantity")?, request.numbers("at")?);
        let (mut lifetimes, cure, working) =
            (lifetimes(request)?, request.is_set("cure"), request.flag("working")?);
        let (mut values, mut gradients) = (Vec::new(), Vec::new());
        for (theta, &at) in request.numbers("theta")?.chunks(request.count("size")?).zip(at) {
            stop.count_pass();
            stop.check()?;
            let logged = if !theta.iter().all(|value| value.is_finite()) {
                Err(Failure::NoConvergence)
            } else if cure {
                ln_cure_quantity(&mut lifetimes, quantity(name, at)?, theta, working)
            } else {
                lifetimes(quantity(name, at)?, theta)
            };
            let (value, gradient) =
                unless_failed(logged)?.unwrap_or_else(|| (f64::NAN, vec![f64::NAN; theta.len()]));
            values.push(value);
            gradients.extend(gradient);
        }
        Ok(list!(log = to_r(&values)?, gradient = to_r(&gradients)?))
    })
}

extendr_module! {
    mod family;
    fn core_families;
    fn core_family;
    fn core_quantity;
}
