//! Numerical tools that know nothing of survival data.

pub mod elementary;
pub mod linear;
pub mod order;
pub mod polynomial;
pub mod quadrature;
pub mod search;
pub mod special;

/// Newton's method converges quadratically, so after a step this short the estimate is
/// exact to rounding, and the Jacobian from before the step is good to about as much.
pub const STEP_TOLERANCE: f64 = 1e-8;
