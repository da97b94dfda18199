//! Planning: trial designs, their simulation, and their large-sample behaviour.

mod conditional;
pub mod design;
pub mod influence;
mod km;
pub mod limit;
pub mod logrank;
pub mod power;
pub mod simulate;
