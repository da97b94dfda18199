//! Robust estimators and Wald-type tests for right-censored data.
//!
//! An [`estimator::Estimator`] supplies an estimating function ψ and its
//! Jacobian. [`fit::Fit`] turns those into a sandwich variance, and [`wald`]
//! turns an estimate and its variance into a test. [`km`] and [`conditional`]
//! are the estimators, of a [`family`] or of what a [`user`] wrote; [`resample`]
//! and [`plan`] repeat them.
//! [`cox`] is the robust Cox model. [`logrank`] compares groups within risk sets, by the conditional scores.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

pub mod basis;
pub mod conditional;
pub mod cox;
pub mod estimator;
pub mod failure;
pub mod family;
pub mod fit;
pub mod flow;
pub mod follow_up;
pub mod grouped;
pub mod km;
pub mod leave_out;
pub mod leverage;
pub mod logrank;
pub mod numeric;
pub mod parallel;
pub mod plan;
pub mod product_limit;
pub mod quantity;
pub mod resample;
pub mod sample;
pub mod select;
pub mod support;
pub mod ties;
pub mod user;
pub mod wald;

#[cfg(test)]
mod testing;
