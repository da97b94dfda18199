//! The entry point that turns estimates into Wald tests.

use crate::answer::answer;
use crate::read::Fields;
use crate::reply::{column, Outcome};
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
        let (df, mut tests) = (request.count("df")?, Vec::new());
        for (m, wald) in forms(request)? {
            stop.check()?;
            let test = wald.map(|wald| (wald.statistic(&m, alternative), wald.std_error()[0]));
            tests.push(test.and_then(|t| t.0.is_finite().then_some(t).ok_or(Failure::NoVariance)));
        }
        Ok(list!(
            directed = column(&tests, |&(statistic, _)| Some(alternative.directed(statistic))),
            statistic = column(&tests, |&(statistic, _)| Some(statistic)),
            std_error = column(&tests, |&(_, error)| Some(error)),
            p_value = column(&tests, |&(statistic, _)| Some(alternative.p_value(statistic, df))),
            dependent = tests.iter().map(|test| *test == Err(Failure::Dependent)).collect_robj()
        ))
    })
}

extendr_module! {
    mod wald;
    fn core_wald;
}
