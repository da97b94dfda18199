//! What happens at one event time: the jump of the baseline hazard, and its steps.
//!
//! Hazards are stored as logs, for η = 0. Sums of c f vE over a risk set are divided by a unit that
//! is chosen at each time to be near the greatest term, so they cannot overflow however widely η
//! varies.

use std::ops::Range;

/// The levels and sizes of one event time.
#[derive(Clone, Copy, Default)]
pub struct Jump {
    /// log L, where L is Λ plus the half step, and E = L e^η.
    pub ln_level: f64,
    /// The log of the unit of vE.
    pub ln_unit: f64,
    /// log N, where N is Σ_D c v over the number of steps.
    pub ln_events: f64,
    /// The log of the steps' summed J.
    pub ln_size: f64,
    /// log Λ after the jump.
    pub ln_cumulative: f64,
}

impl Jump {
    /// The log of a step's J times its S.
    pub fn ln_numerator(&self) -> f64 {
        self.ln_level + (self.ln_events - self.ln_unit)
    }
}

/// One of Efron's steps through tied events. Breslow takes one for all.
#[derive(Clone, Copy)]
pub struct Step<'a> {
    /// f, the share of each failing row that is still at risk.
    pub remaining: f64,
    /// S = Σ c f vE, in the time's unit.
    pub sum: f64,
    pub means: &'a [Mean],
}

/// Means of one covariate over a risk set, weighted by c f vE.
#[derive(Clone, Copy, Default)]
pub struct Mean {
    /// x̄.
    pub x: f64,
    /// b, the mean of ω (x − x̄). A row has H = v (ω (x − x̄) − b).
    pub correction: f64,
}

/// The S and the means of some steps, one step after another.
#[derive(Default)]
pub struct Steps {
    pub sums: Vec<f64>,
    pub means: Vec<Mean>,
}

impl Steps {
    /// The steps at a range of positions, which must be all the steps of one time.
    #[inline(always)]
    pub fn of_time(
        &self,
        range: Range<usize>,
        columns: usize,
    ) -> impl ExactSizeIterator<Item = Step<'_>> + Clone {
        let (first, count) = (range.start, range.len());
        range.map(move |step| Step {
            remaining: remaining(step - first, count),
            sum: self.sums[step],
            means: &self.means[step * columns..][..columns],
        })
    }
}

/// Efron's f at one of so many steps.
#[inline(always)]
pub fn remaining(step: usize, steps: usize) -> f64 {
    1.0 - step as f64 / steps as f64
}

/// A weighted sum of H / v over the steps of one time, for any row.
#[derive(Default)]
pub struct Contrast {
    /// The sum of the steps' weights.
    pub weight: f64,
    /// The weighted sums of their means.
    pub sums: Vec<Mean>,
}

impl Contrast {
    #[inline(always)]
    pub fn set<'a>(&mut self, steps: impl Iterator<Item = Step<'a>>, by: impl Fn(Step) -> f64) {
        self.weight = 0.0;
        self.sums.fill(Mean::default());
        for step in steps {
            let weight = by(step);
            self.weight += weight;
            self.sums.resize(step.means.len(), Mean::default());
            for (sum, mean) in self.sums.iter_mut().zip(step.means) {
                sum.x += weight * mean.x;
                sum.correction += weight * mean.correction;
            }
        }
    }

    /// Its elements for a row with this ω and these covariates.
    #[inline(always)]
    pub fn of<'a>(&'a self, omega: f64, x: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        let columns = self.sums.iter().zip(x);
        columns.map(move |(sum, x)| omega * (self.weight * x - sum.x) - sum.correction)
    }
}
