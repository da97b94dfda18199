//! Calls to the user's ψ or density, on R's thread.

use crate::interrupt::{evaluate, to_r};
use crate::read::Fields;
use extendr_api::{Function, Language, Robj};
use robwald_core::failure::{Failure, Result, UserFailure};
use std::cell::RefCell;

thread_local! {
    static CURRENT: RefCell<Option<Function>> = const { RefCell::new(None) };
}

/// Makes [`call`] reach one R function for as long as it lives. It then puts the
/// previous one back, since a user's function may itself fit a model.
pub struct Installed(Option<Function>);

impl Installed {
    pub fn new(function: Function) -> Self {
        Self(CURRENT.replace(Some(function)))
    }
}

impl Drop for Installed {
    fn drop(&mut self) {
        CURRENT.set(self.0.take());
    }
}

/// The R side guards the function: it returns numbers of the right shape, or a list
/// that describes a problem.
pub fn call(time: &[f64], theta: &[f64]) -> Result<Vec<f64>> {
    let function = CURRENT.with_borrow(Clone::clone).ok_or(Failure::Unsupported)?;
    let call = Language::from_values([Robj::from(function), to_r(time)?, to_r(theta)?]);
    let value = evaluate(&call)?;
    if let Some(numbers) = value.as_real_slice() {
        return Ok(numbers.to_vec());
    }
    let describe = || {
        let fields = Fields::new(&value).ok()?;
        let (problem, fatal) = (fields.text("problem").ok()?.into(), fields.flag("fatal").ok()?);
        Some(Failure::User(Box::new(UserFailure { problem, theta: theta.to_vec(), fatal })))
    };
    Err(describe().unwrap_or(Failure::Unsupported))
}
