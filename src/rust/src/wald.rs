//! The entry point that turns estimates into Wald tests.

use crate::answer::answer;
use crate::read::Fields;
use crate::reply::Outcome;
use extendr_api::prelude::*;
use nalgebra::{DMatrix, DVector};
use robwald_core::failure::{self, Failure};
use robwald_core::wald::{Alternative, Wald};

pub fn alternative(request: &Fields) -> Outcome<Alternative> {
    Ok(match request.text("alternative")? {
        "less" => Alternative::Less,
        "greater" => Alternative::Greater,
        _ => Alternative::TwoSided,
    })
}

/// m and its covariance for each fit of a request.
pub fn forms(
    request: &Fields,
) -> Outcome<impl Iterator<Item = (DVector<f64>, failure::Result<Wald>)> + '_> {
    let (df, size) = (request.count("df")?, request.count("size")?);
    let jacobians = request.numbers("jacobian")?.chunks(df * size);
    let rooted = request.get("root").is_some();
    let covariances =
        request.numbers(if rooted { "root" } else { "covariance" })?.chunks(size * size);
    let wald = if rooted { Wald::from_root } else { Wald::new };
    let fits = request.numbers("m")?.chunks(df).zip(jacobians.zip(covariances));
    Ok(fits.map(move |(m, (jacobian, covariance))| {
        let jacobian = DMatrix::from_column_slice(df, size, jacobian);
        let covariance = DMatrix::from_column_slice(size, size, covariance);
        (DVector::from_column_slice(m), wald(&jacobian, &covariance))
    }))
}

// The Wald test at each fit; NaN where there is none.
#[extendr]
fn core_wald(request: Robj) -> List {
    answer(request, |request, stop| {
        let alternative = alternative(request)?;
        let (mut statistics, mut errors, mut p_values) = (Vec::new(), Vec::new(), Vec::new());
        let mut dependent = Vec::new();
        for (m, wald) in forms(request)? {
            stop.check()?;
            dependent.push(wald.as_ref().is_err_and(|failure| *failure == Failure::Dependent));
            let test = wald.ok().map(|wald| (wald.statistic(&m, alternative), wald.std_error()[0]));
            let test = test.filter(|(statistic, _)| statistic.is_finite());
            statistics.push(test.map_or(f64::NAN, |(statistic, _)| statistic));
            errors.push(test.map_or(f64::NAN, |(_, error)| error));
            p_values.push(test.map_or(f64::NAN, |test| alternative.p_value(test.0, m.len())));
        }
        Ok(list!(
            evidence = statistics.iter().map(|&s| alternative.evidence(s)).collect::<Vec<_>>(),
            statistic = statistics,
            std_error = errors,
            p_value = p_values,
            dependent = dependent
        ))
    })
}

extendr_module! {
    mod wald;
    fn core_wald;
}
