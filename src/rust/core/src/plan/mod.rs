//! Planning: trial designs, their simulation, and their large-sample behaviour.

pub mod design;
pub mod influence;
pub mod limit;
pub mod power;
pub mod simulate;
