//! Asking for a request's memory before the work begins.
//!
//! Rust aborts the process when an allocation fails, and neither nalgebra nor the
//! standard collections can report it instead. So the most that a request can need
//! is estimated from its size, reserved, and given back. The tests of the package
//! run fits, resamples and simulations under rising limits, which checks the factors here.

use crate::read::Fields;
use crate::reply::{Fault, Outcome};
use extendr_api::prelude::*;

const NUMBER_BYTES: f64 = 8.0;
/// The numbers that a fit holds at once for each element of a vector, such as a time.
const VECTOR_COPIES: f64 = 8.0;
/// The same for a matrix, such as the design.
const MATRIX_COPIES: f64 = 4.0;
/// The same for the covariance of each fit, from the solver to the reply.
const COVARIANCE_COPIES: f64 = 10.0;
/// A drawn patient counts as a time and a status that were given.
const DRAWN_ELEMENTS: f64 = 2.0;
/// A drawn patient who is only returned has those two and a date, in Rust and in R.
const RETURNED_COPIES: f64 = 3.0;
/// A Cox model holds this many times a regression's numbers for its risk sets,
const COX_SHARED: f64 = 1.5;
/// and this many more in each pass that is running. One fit may run two.
const COX_RUNNING: f64 = 1.0;
/// Its predictions also hold the hazard's variances and another copy of the rows,
const COX_PREDICTING: f64 = 2.0;
/// and so many numbers for each time and each row that has a value or an influence at it.
const CELL_COPIES: f64 = 5.0;
/// The sandwich of a prediction holds this many for each fitted row, whatever the times.
const BATCH_NUMBERS: f64 = 48.0;
/// What a fit holds besides its covariance.
const FIT_NUMBERS: f64 = 128.0;
/// The addresses that a thread takes: its stack, and the heap that glibc sets aside.
const THREAD_BYTES: f64 = 70e6;
/// Below this, asking would cost a noticeable share of the work.
const SMALL_BYTES: f64 = 1e6;
/// No buffer is more than one of this many parts of the estimate. A system that
/// overcommits refuses only a single block beyond its memory.
const PARTS: usize = 4;

/// The numbers that work on the vectors and matrices in `value` holds at once.
fn working_numbers(value: &Robj) -> f64 {
    match value.as_list() {
        Some(list) => list.values().map(|element| working_numbers(&element)).sum(),
        None if value.is_array() => MATRIX_COPIES * value.len() as f64,
        None if value.is_vector_atomic() => VECTOR_COPIES * value.len() as f64,
        None => 0.0,
    }
}

/// The numbers that a Cox model's predictions hold for their rows and times.
fn predicted_numbers(fields: &Fields) -> Outcome<f64> {
    let rows = |name| Outcome::Ok(fields.fields(name)?.numbers("offset")?.len() as f64);
    // Whole curves have so many points, and hold about as much for each event as a batch for each row.
    if let Ok(points) = fields.number("points") {
        return Ok(CELL_COPIES * points + 2.0 * BATCH_NUMBERS * rows("sample")?);
    }
    let Ok(times) = fields.numbers("times") else { return Ok(0.0) };
    let (new, fitted, cells) = (rows("new")?, rows("sample")?, CELL_COPIES * times.len() as f64);
    Ok(cells * new + fitted * if fields.get("share").is_some() { cells } else { BATCH_NUMBERS })
}

/// The bytes of a request's buffers, and the number of threads that it starts.
fn estimate(request: &Robj) -> Outcome<(f64, f64)> {
    let fields = Fields::new(request)?;
    let given = working_numbers(request);
    let drawn = DRAWN_ELEMENTS * fields.numbers("sizes").map_or(0.0, |sizes| sizes.iter().sum());
    let refits = fields.numbers("counts").map_or(1, <[f64]>::len);
    let replications = fields.batch().map_or(refits, |(_, batch)| batch.len()) as f64;
    let Ok(spec) = fields.fields("spec") else {
        return Ok((NUMBER_BYTES * (given + (RETURNED_COPIES * replications + 1.0) * drawn), 0.0));
    };
    let threads = if spec.get("callback").is_some() { 1.0 } else { spec.number("threads")? };
    let (size, fits) = (spec.number("size")?, replications * spec.numbers("alpha")?.len() as f64);
    // At every row, a user's ψ is differenced in each parameter, and a density in each pair.
    let order = if spec.text("kind")? == "density" { 2 } else { 1 };
    let differences = spec.get("start").map_or(0, |start| start.len().pow(order)) as f64;
    let sample = (given + VECTOR_COPIES * drawn) * (1.0 + differences / 2.0);
    let blocks = fields.number("blocks").unwrap_or(1.0);
    let results = fits * (COVARIANCE_COPIES * size * size / blocks + FIT_NUMBERS * blocks);
    // The fits to one sample share that sample, whereas in a simulation each thread draws one.
    let mut numbers = threads.min(replications) * sample + results;
    if spec.text("kind")? == "cox" {
        let predicting = if fields.get("quantity").is_some() { COX_PREDICTING } else { 0.0 };
        let samples =
            COX_SHARED * threads.min(replications) + COX_RUNNING * threads.min(2.0 * fits);
        numbers = (samples + predicting) * given + predicted_numbers(&fields)? + results;
    }
    Ok((NUMBER_BYTES * numbers, threads.min(fits * size.max(2.0)) - 1.0))
}

fn granted(bytes: f64) -> bool {
    let mut parts: [Vec<u8>; PARTS] = Default::default();
    let granted = parts.iter_mut().all(|part| part.try_reserve(bytes as usize / PARTS).is_ok());
    // The compiler may otherwise drop an allocation that is never used.
    std::hint::black_box(&parts);
    granted
}

/// Fails with [`Fault::Memory`] unless the system grants what `request` can need.
pub fn require(request: &Robj) -> Outcome<()> {
    let (buffers, threads) = estimate(request)?;
    let bytes = buffers + THREAD_BYTES * threads;
    (buffers < SMALL_BYTES || granted(bytes)).then_some(()).ok_or(Fault::Memory(bytes))
}

/// Whether there is room to work on the values of a user's function, and on their differences.
/// While it ran the function, R may have used the memory that [`require`] saw was free.
pub fn has_room(rows: usize, parameters: usize) -> bool {
    let bytes = NUMBER_BYTES * rows as f64 * (parameters + 2).pow(2) as f64;
    bytes < SMALL_BYTES || granted(bytes)
}

/// An empty buffer for `length` numbers, where that is a product that [`require`]
/// does not foresee.
pub fn buffer(length: usize) -> Outcome<Vec<f64>> {
    let mut buffer = Vec::new();
    buffer.try_reserve_exact(length).map_err(|_| Fault::Memory(NUMBER_BYTES * length as f64))?;
    Ok(buffer)
}
