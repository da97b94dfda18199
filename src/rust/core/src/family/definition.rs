//! What a family's entry in the table says.

use super::error_distribution::LocationScale;
use super::score::CompiledDist;
use super::shape::Shape;
use nalgebra::{DMatrix, DVector};

/// Below this ln σ, times would have to agree to seven digits: the fit sits on a tie.
pub const LN_SCALE_FLOOR: f64 = -16.0;
/// A likelihood's start leaves no z above this, so that no e^z swamps the others.
pub const LARGEST_Z: f64 = 8.0;
/// The name of ln σ in a regression.
pub const LN_SCALE: &str = "Log(scale)";

/// How the distribution of Z is known.
#[derive(Clone, Copy)]
pub enum Form {
    /// One distribution, whose integrals have closed forms.
    Closed(&'static dyn CompiledDist),
    /// A distribution for each value of a shape, known by its density.
    Shaped(&'static Shape),
}

/// A reported parameter: a linear combination of the working ones, or its exponential.
pub struct Parameter {
    /// The name that users see.
    pub name: &'static str,
    /// Whether it is the exponential.
    pub positive: bool,
    /// The combination. The j-th parameter ends with the j-th working one.
    pub of: &'static [f64],
}

pub const fn positive(name: &'static str, of: &'static [f64]) -> Parameter {
    Parameter { name, positive: true, of }
}

pub const fn real(name: &'static str, of: &'static [f64]) -> Parameter {
    Parameter { name, positive: false, of }
}

/// Whether a multiple of a family's hazard is again one of its hazards.
#[derive(Clone, Copy)]
pub enum Hazards {
    /// No multiple is.
    NotProportional,
    /// Every multiple is, because Z has the extreme value distribution. So a regression on log
    /// time is a proportional hazards model too.
    Weibull,
    /// Only at this working shape, where Z has that distribution.
    WeibullAt(f64),
    /// Every multiple is, because the reported parameter at this position is a factor of the
    /// hazard. The function gives the cumulative hazard at a time when that parameter is 1.
    Rate(usize, fn(&[f64], f64) -> f64),
}

/// A family of lifetimes.
pub struct Family {
    /// The name that users give.
    pub name: &'static str,
    /// The name in a sentence.
    pub title: &'static str,
    /// The distribution of Z.
    pub form: Form,
    /// The parameters of one sample.
    pub parameters: &'static [Parameter],
    /// The names of the working parameters after μ, which a regression reports.
    pub ancillary: &'static [&'static str],
    /// How its hazard can be multiplied.
    pub hazards: Hazards,
    /// The k for which the distribution function rises as t^k near zero, from the reported
    /// parameters. It is infinite if no parameters make the hazard fall there.
    pub power_at_zero: fn(&[f64]) -> f64,
}

/// A family whose distribution has closed forms.
#[derive(Clone, Copy)]
pub struct ClosedFamily {
    /// The distribution of Z.
    pub dist: &'static dyn CompiledDist,
    /// The rest of its description.
    pub family: &'static Family,
}

impl std::ops::Deref for ClosedFamily {
    type Target = Family;

    fn deref(&self) -> &Family {
        self.family
    }
}

impl Family {
    /// The family with its distribution, if that has closed forms.
    pub fn closed(&'static self) -> Option<ClosedFamily> {
        match self.form {
            Form::Closed(dist) => Some(ClosedFamily { dist, family: self }),
            Form::Shaped(_) => None,
        }
    }

    /// Whether σ is estimated. Otherwise it is 1.
    pub fn has_scale(&self) -> bool {
        self.ancillary.first() == Some(&LN_SCALE)
    }

    /// The power of σ that the second reported parameter is; 0 if there is no σ.
    pub fn scale_power(&self) -> f64 {
        self.parameters.get(1).filter(|_| self.has_scale()).map_or(0.0, |second| second.of[1])
    }

    /// The number of parameters.
    pub fn size(&self) -> usize {
        self.parameters.len()
    }

    /// The reported parameters, and their Jacobian in the working ones.
    pub fn reported(&self, working: &[f64]) -> (DVector<f64>, DMatrix<f64>) {
        let size = self.size();
        let (mut values, mut jacobian) = (DVector::zeros(size), DMatrix::zeros(size, size));
        for (j, parameter) in self.parameters.iter().enumerate() {
            let sum: f64 = parameter.of.iter().zip(working).map(|(a, x)| a * x).sum();
            values[j] = if parameter.positive { sum.exp() } else { sum };
            for (l, a) in parameter.of.iter().enumerate() {
                jacobian[(j, l)] = if parameter.positive { a * values[j] } else { *a };
            }
        }
        (values, jacobian)
    }

    /// The working parameters with these reported ones.
    pub fn working(&self, reported: &[f64]) -> Vec<f64> {
        let mut working: Vec<f64> = Vec::with_capacity(self.size());
        for (j, (parameter, value)) in self.parameters.iter().zip(reported).enumerate() {
            let sum = if parameter.positive { value.ln() } else { *value };
            let earlier: f64 = parameter.of.iter().zip(&working).map(|(a, x)| a * x).sum();
            working.push((sum - earlier) / parameter.of[j]);
        }
        working
    }

    /// The cure fraction, which follows the family's own reported parameters if there is one.
    pub fn cure(&self, reported: &[f64]) -> f64 {
        reported.get(self.size()).copied().unwrap_or(0.0)
    }

    /// μ and ln σ among the working parameters.
    pub fn location_scale(&self, working: &[f64]) -> LocationScale {
        LocationScale {
            location: working[0],
            ln_scale: if self.has_scale() { working[1] } else { 0.0 },
        }
    }
}
