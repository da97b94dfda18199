//! B = Σ c f r J H (x − x̄)ᵀ, in θ and for each event.
//!
//! At each step Σ c f r H = 0, so x̄ drops out, and c f r J v is c f vE times N / S.

use super::design::Design;
use super::jump::Contrast;
use super::products::Products;
use super::sweep::Sweep;
use super::weights::Powers;
use nalgebra::DMatrix;

/// The sum over the times so far, without the survivors' terms in x xᵀ.
pub struct Bread<'a> {
    design: &'a Design,
    sum: Products,
    contrast: Contrast,
}

impl<'a> Bread<'a> {
    pub fn new(design: &'a Design) -> Self {
        Self { design, sum: Products::new(design.rows.columns), contrast: Contrast::default() }
    }

    /// Adds the terms of the present time. The multiple of each survivor's x xᵀ is added to that
    /// row's total.
    pub fn add(&mut self, sweep: &mut Sweep) {
        let (events, contrast) = (sweep.jump.ln_events.exp(), &mut self.contrast);
        contrast.set(sweep.steps(), |step| events * sweep.survivor_unit / step.sum);
        let columns = contrast.sums.iter().zip(&sweep.survivors.sums()[1..]);
        self.sum.add(columns.map(|(mean, sums)| [(-mean.x, sums[1]), (-mean.correction, sums[0])]));
        sweep.survivors.accrue(0, Powers::new(0.0, contrast.weight, 0.0));
        contrast.set(sweep.steps(), |step| events * step.remaining / step.sum);
        for event in &sweep.failing {
            let x = self.design.rows.x(event.row);
            self.sum.add(
                contrast.of(event.weight.omega, x).zip(x).map(|(h, &x)| [(event.risk * h, x)]),
            );
        }
    }

    /// B, given the rows' totals after the last time.
    pub fn finish(mut self, totals: &[f64]) -> DMatrix<f64> {
        let rows = &self.design.rows;
        self.sum.add_squares(&rows.x, totals.iter().zip(&rows.weight).map(|(total, c)| total * c));
        self.sum.sum() / self.design.events
    }
}
