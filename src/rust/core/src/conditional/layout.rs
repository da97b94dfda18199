//! Where each parameter stands in θ.

use nalgebra::DVector;
use std::ops::Range;

/// θ is the coefficients of log time; the first ancillary parameter, once for each
/// stratum; the other ancillary parameters; and the coefficients of the logit of cure.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    /// The number of coefficients of log time.
    pub coefficients: usize,
    /// The number of strata.
    pub strata: usize,
    /// The number of ancillary parameters of one stratum.
    pub ancillary: usize,
    /// Whether the first of those is ln σ. The others are shapes.
    pub has_scale: bool,
    /// The number of coefficients of cure.
    pub cure: usize,
}

impl Layout {
    /// The position of a stratum's j-th ancillary parameter.
    pub fn position(&self, stratum: usize, j: usize) -> usize {
        self.coefficients + if j == 0 { stratum } else { self.strata + j - 1 }
    }

    /// The positions of the coefficients of cure.
    pub fn cure_block(&self) -> Range<usize> {
        let from = self.position(0, self.ancillary);
        from..from + self.cure
    }

    /// The length of θ.
    pub fn size(&self) -> usize {
        self.cure_block().end
    }

    /// The positions of a stratum's shapes.
    pub fn shapes(self, stratum: usize) -> impl Iterator<Item = usize> {
        (usize::from(self.has_scale)..self.ancillary).map(move |j| self.position(stratum, j))
    }

    /// ln σ of a stratum.
    pub fn ln_scale(&self, theta: &DVector<f64>, stratum: usize) -> f64 {
        if self.has_scale {
            theta[self.position(stratum, 0)]
        } else {
            0.0
        }
    }

    /// The mean of the strata's ln σ. Steps of the coefficients are measured in that σ.
    pub fn mean_ln_scale(&self, theta: &DVector<f64>) -> f64 {
        (0..self.strata).map(|s| self.ln_scale(theta, s)).sum::<f64>() / self.strata as f64
    }
}
