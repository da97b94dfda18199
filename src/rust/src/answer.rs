//! Running an entry point, so that neither a failure nor a panic leaves Rust.

use crate::read::Fields;
use crate::reply::{describe, Fault, Outcome};
use crate::{interrupt, memory};
use extendr_api::prelude::*;
use robwald_core::parallel::Stop;
use std::panic::{catch_unwind, AssertUnwindSafe};

/// Runs an entry point on its request, with a watch for interrupts.
pub fn answer(request: Robj, work: impl FnOnce(&Fields, &Stop) -> Outcome<List>) -> List {
    let run = || {
        memory::require(&request)?;
        let fields = Fields::new(&request)?;
        interrupt::set_progress(fields.get("progress").cloned());
        work(&fields, &Stop::new(interrupt::pending).reporting(interrupt::report))
    };
    // A user's function may itself call the core.
    let outer = interrupt::set_progress(None);
    let outcome = catch_unwind(AssertUnwindSafe(run));
    interrupt::set_progress(outer);
    let fault = match outcome {
        // R is on its way out, whatever the work made of that.
        _ if interrupt::take_jump() => list!(code = "jump"),
        Ok(Ok(values)) => return values,
        Ok(Err(Fault::Core(failure))) => describe(&failure),
        Ok(Err(Fault::Malformed(field))) => list!(code = "malformed", field = field),
        Ok(Err(Fault::Memory(bytes))) => list!(code = "memory", bytes = bytes),
        Err(_) => list!(code = "internal"),
    };
    list!(fault = fault)
}
