//! The built-in families, log T = μ + σZ.
//!
//! Solvers work in μ, then ln σ if it is estimated, then the shape of Z if it has one.

pub mod cure;
mod definition;
pub mod distribution;
pub mod error_distribution;
pub mod expectation;
mod extreme_value;
mod gamma;
mod gengamma;
mod gompertz;
mod logistic;
mod normal;
pub mod power_kernel;
pub mod score;
pub mod shape;
pub mod table;
mod transform;

pub use definition::{ClosedFamily, Family, Form, Hazards, Parameter, LARGEST_Z, LN_SCALE_FLOOR};
pub use error_distribution::LocationScale;
pub use score::CompiledDist;

/// Every built-in family.
pub static FAMILIES: &[&Family] = &[
    &extreme_value::WEIBULL,
    &extreme_value::EXPONENTIAL,
    &normal::LOGNORMAL,
    &logistic::LOGLOGISTIC,
    &gamma::GAMMA,
    &gengamma::GENGAMMA,
    &gompertz::GOMPERTZ,
];

/// The family whose fit the shaped ones start from.
pub static WEIBULL: ClosedFamily =
    ClosedFamily { dist: &extreme_value::ExtremeValue, family: &extreme_value::WEIBULL };

impl Family {
    /// The family of that name.
    pub fn named(name: &str) -> Option<&'static Self> {
        FAMILIES.iter().copied().find(|family| family.name == name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, partial};

    #[test]
    fn reported_and_working_parameters_are_inverses() {
        for family in FAMILIES {
            let working = &[0.3, -0.4, 0.7][..family.size()];
            let (reported, jacobian) = family.reported(working);
            for (l, back) in family.working(reported.as_slice()).into_iter().enumerate() {
                assert_close(back, working[l], 1e-14);
                for j in 0..family.size() {
                    let slope = partial(|moved| family.reported(moved).0[j], working, l);
                    assert_close(jacobian[(j, l)], slope, 1e-9);
                }
            }
        }
    }
}
