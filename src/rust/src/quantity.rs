//! The entry point that turns estimates into derived quantities.

use crate::answer::{answer, Fault, Outcome};
use crate::callback;
use crate::read::Fields;
use crate::spec::{family, install};
use extendr_api::prelude::*;
use nalgebra::DVector;
use robwald_core::failure::{self, Failure};
use robwald_core::family::Member;
use robwald_core::quantity::Quantity;
use robwald_core::user::density::Density;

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

/// The log of a quantity and its gradient, in the parameters that the request uses.
fn ln_quantity(
    request: &Fields,
    quantity: Quantity,
    theta: &[f64],
) -> Outcome<failure::Result<(f64, Vec<f64>)>> {
    if request.get("callback").is_some() {
        let range = request.numbers("range")?;
        let density = Density { function: callback::call, range: (range[0], range[1]) };
        let found = density.ln_quantity(quantity, &DVector::from_column_slice(theta));
        return Ok(found.map(|(value, gradient)| (value, gradient.as_slice().to_vec())));
    }
    if request.flag("working")? {
        let member = Member { location: theta[0], ln_spread: theta[1] };
        let found = quantity.ln_working(family(request)?.law, member);
        return Ok(found.map(|(value, gradient)| (value, gradient.to_vec())));
    }
    Ok(quantity.ln_reported(family(request)?, theta))
}

// The log of a derived quantity with its gradient, for each column of `theta` and each `at`.
#[extendr]
fn core_quantity(request: Robj) -> List {
    answer(request, |request, stop| {
        let _callback = install(request);
        let (name, at) = (request.text("quantity")?, request.numbers("at")?);
        let (mut values, mut gradients) = (Vec::new(), Vec::new());
        for (theta, &at) in request.numbers("theta")?.chunks(request.count("size")?).zip(at) {
            stop.check()?;
            let found = match theta.iter().all(|value| value.is_finite()) {
                true => ln_quantity(request, quantity(name, at)?, theta)?,
                false => Err(Failure::NoConvergence),
            };
            let (value, gradient) = match found {
                Err(failure) if failure.is_fatal() => return Err(failure.into()),
                found => found.unwrap_or_else(|_| (f64::NAN, vec![f64::NAN; theta.len()])),
            };
            values.push(value);
            gradients.extend(gradient);
        }
        Ok(list!(log = values, gradient = gradients))
    })
}

extendr_module! {
    mod quantity;
    fn core_quantity;
}
