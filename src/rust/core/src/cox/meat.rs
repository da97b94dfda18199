//! The model's meat M = Σ c f r J H Hᵀ, in θ and for each event. Here c has the leverage weight twice.
//!
//! With h = H / v and q = c f r J v², a step adds Σ q h hᵀ = Σ q ω h xᵀ − (Σ q ω h) x̄ᵀ − (Σ q h) bᵀ.

use super::bread::Bread;
use super::design::Design;
use super::jump::{Contrast, Step};
use super::products::Products;
use super::series::{Kernel, Summands};
use super::sweep::Sweep;
use super::weights::{Powers, Weights};
use crate::failure::Result;
use crate::parallel::Stop;
use nalgebra::DMatrix;

/// The variances and covariances that the model gives to one step.
pub struct Variation<'a> {
    pub time: usize,
    pub step: Step<'a>,
    /// The log of the unit of the two sums.
    pub ln_unit: f64,
    /// Σ c f r J v².
    pub events: f64,
    /// Σ c f r J v H.
    pub score_covariance: &'a [f64],
}

/// B and M, in one pass over rows whose linear predictors are `eta`. `visit` is shown every step.
pub fn bread_and_meat(
    design: &Design,
    (eta, alpha): (&[f64], f64),
    stop: &Stop,
    mut visit: impl FnMut(Variation),
) -> Result<(DMatrix<f64>, DMatrix<f64>)> {
    let (rows, weights) = (&design.rows, Weights::new(alpha));
    let (mut bread, mut meat) = (Bread::new(design), Meat::new(design, weights));
    let (values, weight, kernel) = ((&rows.x[..], rows.columns), meat.weight, meat.kernel);
    let risks = design.risks(weights, (rows, eta), stop);
    let mut survivors = Summands { kernel, weight, values, totals: 1, ..risks }.start();
    let totals = Sweep::run(design, (eta, alpha), stop, |sweep| {
        bread.add(sweep);
        let (time, jump) = (sweep.time, sweep.jump);
        let ln_survivor_unit = survivors.advance(time, jump.ln_level)?;
        let ln_own_unit = meat.sum_failing(sweep, ln_survivor_unit);
        let survivor_unit = (ln_survivor_unit - ln_own_unit).exp();
        let ln_unit = ln_own_unit - jump.ln_unit + jump.ln_events;
        let (unit, mut rates) = (ln_unit.exp(), 0.0);
        for step in sweep.steps() {
            let events = meat.add_step(step, (survivors.sums(), survivor_unit), unit);
            visit(Variation {
                time,
                step,
                ln_unit,
                events,
                score_covariance: &meat.score_covariance,
            });
            rates += unit * survivor_unit / step.sum;
        }
        survivors.accrue(0, Powers::new(0.0, 0.0, rates));
        meat.add_failing(sweep, unit);
        Ok(())
    })?;
    meat.sum
        .add_squares(&rows.x, survivors.finish().iter().zip(weight).map(|(total, c)| total * c));
    Ok((bread.finish(&totals), meat.sum.sum() / design.events / design.events))
}

struct Meat<'a> {
    kernel: Kernel,
    weight: &'a [f64],
    sum: Products,
    /// Each failing row's c v²E.
    failing: Vec<f64>,
    /// The sums over the failing rows, laid out as in [`super::series::Survivors::sums`].
    failing_sums: Vec<Powers>,
    score_covariance: Vec<f64>,
    contrast: Contrast,
}

impl<'a> Meat<'a> {
    fn new(design: &'a Design, weights: Weights) -> Self {
        let rows = &design.rows;
        Self {
            kernel: Kernel::squared(weights),
            weight: design.meat_weight.as_ref().unwrap_or(&rows.weight),
            sum: Products::new(rows.columns),
            failing: Vec::new(),
            failing_sums: vec![Powers::zeros(); 1 + rows.columns],
            score_covariance: vec![0.0; rows.columns],
            contrast: Contrast::default(),
        }
    }

    /// Chooses a unit for v²E, sums the failing rows in it, and returns its log.
    fn sum_failing(&mut self, sweep: &Sweep, ln_survivor_unit: f64) -> f64 {
        let weights = sweep.failing.iter().map(|event| event.weight);
        self.failing.clear();
        self.failing.extend(weights.map(|weight| self.kernel.ln_term(weight.ln_e, weight.decay)));
        let ln_unit = self.failing.iter().copied().fold(ln_survivor_unit, f64::max);
        self.failing_sums.fill(Powers::zeros());
        for (event, term) in sweep.failing.iter().zip(&mut self.failing) {
            *term = self.weight[event.row] * (*term - ln_unit).exp();
            let terms = event.weight.powers() * *term;
            self.failing_sums[0] += terms;
            let columns = self.failing_sums[1..].iter_mut().zip(sweep.design.rows.x(event.row));
            columns.for_each(|(sums, &x)| *sums += terms * x);
        }
        ln_unit
    }

    /// Adds all but the survivors' Σ q ω² x xᵀ and the failing rows' Σ q ω h xᵀ. Returns Σ q, and
    /// leaves Σ q h in `score_covariance`, both over `unit`.
    fn add_step(&mut self, step: Step, survivors: (&[Powers], f64), unit: f64) -> f64 {
        let (of_survivors, of_failing) = (survivors.1 / step.sum, step.remaining / step.sum);
        let total = survivors.0[0] * of_survivors + self.failing_sums[0] * of_failing;
        let sums = survivors.0[1..].iter().zip(&self.failing_sums[1..]);
        let columns = sums.zip(step.means).zip(&mut self.score_covariance);
        self.sum.add(columns.map(|(((surviving, failing), mean), score_covariance)| {
            let surviving = surviving * of_survivors;
            let all = surviving + failing * of_failing;
            // Σ q ωᵐ h.
            let moment = |m: usize| all[m + 1] - total[m + 1] * mean.x - total[m] * mean.correction;
            *score_covariance = moment(0);
            [
                (-unit * mean.x, surviving[2]),
                (-unit * mean.correction, surviving[1]),
                (-unit * moment(1), mean.x),
                (-unit * moment(0), mean.correction),
            ]
        }));
        total[0]
    }

    fn add_failing(&mut self, sweep: &Sweep, unit: f64) {
        self.contrast.set(sweep.steps(), |step| unit * step.remaining / step.sum);
        for (event, term) in sweep.failing.iter().zip(&self.failing) {
            let (x, omega) = (sweep.design.rows.x(event.row), event.weight.omega);
            self.sum.add(self.contrast.of(omega, x).zip(x).map(|(h, &x)| [(term * omega * h, x)]));
        }
    }
}
