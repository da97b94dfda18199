//! The calls to R that can end in a jump: Ctrl-C, an error, an exiting handler, a restart.
//!
//! `entrypoint.c` stops the jump and keeps it. From then on every call here fails
//! with [`Failure::Interrupted`] and runs no R code, until the entry point has
//! returned and R resumes the jump. Call these on R's thread only.

use extendr_api::prelude::*;
use extendr_api::{robj::AsTypedSlice, SEXP};
use robwald_core::failure::{Failure, Result};
use std::any::TypeId;
use std::cell::{Cell, RefCell};
use std::ffi::c_int;

// Rust 1.85 objects to a pointer to extendr's opaque `SEXPREC`.
#[allow(improper_ctypes)]
extern "C" {
    fn robwald_poll() -> SEXP;
    fn robwald_evaluate(call: SEXP) -> SEXP;
    fn robwald_allocate(integer: c_int, length: usize) -> SEXP;
}

thread_local! {
    static JUMP_KEPT: Cell<bool> = const { Cell::new(false) };
    static PROGRESS: RefCell<Option<Robj>> = const { RefCell::new(None) };
}

/// `call` is one of the C functions, which give an R object, or null for a jump.
fn unless_jumping(call: impl FnOnce() -> SEXP) -> Result<Robj> {
    if !JUMP_KEPT.get() {
        let value = call();
        if !value.is_null() {
            // SAFETY: R has allocated nothing since it made the value.
            return Ok(unsafe { Robj::from_sexp(value) });
        }
        JUMP_KEPT.set(true);
    }
    Err(Failure::Interrupted)
}

/// Lets R see to Ctrl-C and time limits, and says whether it wants to leave.
pub fn pending() -> bool {
    // SAFETY: the function takes nothing, and no jump leaves it.
    unless_jumping(|| unsafe { robwald_poll() }).is_err()
}

/// The value of a call, made under the handlers and restarts of the entry point's caller.
pub fn evaluate(call: &Language) -> Result<Robj> {
    // SAFETY: `call` stays protected while it is borrowed.
    unless_jumping(|| unsafe { robwald_evaluate(call.get()) })
}

/// Sets the R function that [`report`] calls, and returns the one before.
pub fn set_progress(function: Option<Robj>) -> Option<Robj> {
    PROGRESS.replace(function)
}

/// Tells that function the number of passes so far.
pub fn report(passes: usize) {
    if let Some(function) = PROGRESS.with_borrow(Clone::clone) {
        // A jump is kept, and the poll that follows finds it.
        _ = evaluate(&Language::from_values([function, Robj::from(passes as f64)]));
    }
}

/// A copy of `f64` or `i32` in R's memory. Use it for what can be large: extendr's
/// conversions jump when R has no room.
pub fn to_r<T: Copy + 'static>(values: &[T]) -> Result<Robj>
where
    Robj: for<'a> AsTypedSlice<'a, T>,
{
    let integer = c_int::from(TypeId::of::<T>() == TypeId::of::<i32>());
    // SAFETY: the function takes two numbers, and no jump leaves it.
    let mut vector = unless_jumping(|| unsafe { robwald_allocate(integer, values.len()) })?;
    vector.as_typed_slice_mut().ok_or(Failure::Unsupported)?.copy_from_slice(values);
    Ok(vector)
}

/// Whether a jump is kept. The caller must then have R resume it.
pub fn take_jump() -> bool {
    JUMP_KEPT.take()
}
