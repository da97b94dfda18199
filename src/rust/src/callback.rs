//! Calls to the user's ψ or density, on R's thread.

use crate::interrupt::{evaluate, to_r};
use crate::memory::has_room;
use crate::read::Fields;
use extendr_api::{Function, Language, Robj, Symbol};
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
    let failure = |problem: &str, fatal| {
        let (problem, theta) = (problem.into(), theta.to_vec());
        Failure::User(Box::new(UserFailure { problem, theta, fatal }))
    };
    if !has_room(time.len(), theta.len()) {
        evaluate(&Language::from_values([Robj::from(Symbol::from_string("gc"))]))?;
        if !has_room(time.len(), theta.len()) {
            return Err(failure("left too little memory to go on", true));
        }
    }
    if let Some(numbers) = value.as_real_slice() {
        return Ok(numbers.to_vec());
    }
    let describe = || {
        let fields = Fields::new(&value).ok()?;
        Some(failure(fields.text("problem").ok()?, fields.flag("fatal").ok()?))
    };
    Err(describe().unwrap_or(Failure::Unsupported))
}
