//! The robust Cox model.
//!
//! Under Cox's model a row's cumulative hazard at failure, E = Λ(T) e^η, is a unit exponential.
//! So each row in each risk set is weighted by how probable its present E is. The weights depend on
//! the past alone, which keeps the equations unbiased. At α = 0 they are those of Cox.
//!
//! In each stratum r = e^(η − m), where m is the median η of the events. At an event time, with R
//! the risk set, D the d rows that fail and c the case weights:
//!
//! 1. Each row of R has E = r (Λ + ½ Σ_D c / Σ_R c), and from it the weights v and w.
//! 2. For k = 0, …, d − 1 let f = 1 − k/d in D and 1 elsewhere (Efron), or f = 1 (Breslow). Then
//!    S = Σ c f v r, x̄ = Σ c f v r x / S, H = w (x − x̄) − v Σ c f w r (x − x̄) / S, and the jump
//!    is J = Σ_D c v / (d S).
//! 3. For each k, a row's score gains c H (1/d if it is in D, less f r J), and Λ gains J.
//!
//! The data become a `design`. A `sweep` passes through its times with sums from the `series`, and
//! beside it are made the `equations`, whose root the `estimator` chooses, or the `bread` with the
//! model's `meat` or the rows' `scores`. The `hazard` keeps every `jump` of a sweep, for the
//! `residuals` and for the `prediction` or `marginal` mean of survival.

mod baseline;
mod bread;
mod coordinates;
mod design;
#[cfg(test)]
mod direct;
mod equations;
mod estimator;
mod hazard;
mod jump;
mod lanes;
mod leave_out;
mod marginal;
mod meat;
mod prediction;
mod problem;
mod products;
mod residuals;
mod root;
mod rows;
mod scores;
mod series;
mod spells;
mod sweep;
#[cfg(test)]
mod tests;
mod times;
mod weights;

pub use baseline::{Baseline, Curve, Quantity};
pub use design::Ties;
pub use estimator::{CoxEstimator, Residual, Search};
pub use marginal::Marginal;
pub use prediction::Predictions;
pub use problem::Options;
