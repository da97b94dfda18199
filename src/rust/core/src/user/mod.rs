//! Functions that are known by their values alone, as those that users write are.
//! Their derivatives and integrals are numerical.

pub mod density;
pub mod newton;

use crate::failure::Result;

/// A function of times and parameters. It returns its values by columns, a row
/// for each time; the caller has checked their number.
pub type Callback = fn(&[f64], &[f64]) -> Result<Vec<f64>>;
