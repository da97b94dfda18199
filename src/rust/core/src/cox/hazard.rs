//! The baseline hazard and the risk sets' means at one θ, built up time by time.
//!
//! Hazards are those at η = 0, as logs. Sums over a risk set are of c f vE in a unit of the
//! time's own, which is about its greatest term. So no spread of η overflows.

use super::design::{Design, Ties};
use super::rows::Rows;
use super::series::{Kernel, Summands, Survivors};
use super::weights::{Powers, Weight, Weights};
use crate::failure::Result;
use crate::parallel::Stop;
use std::ops::Range;

/// What happens at one event time.
#[derive(Clone, Copy)]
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
    steps_end: usize,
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

/// A weighted sum of H / v over the steps of one time, for any row.
#[derive(Default)]
pub struct Contrast {
    /// The sum of the steps' weights.
    pub weight: f64,
    /// The weighted sums of their means.
    pub sums: Vec<Mean>,
}

impl Contrast {
    pub fn set<'a>(&mut self, steps: impl Iterator<Item = Step<'a>>, by: impl Fn(Step) -> f64) {
        self.weight = 0.0;
        self.sums.clear();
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

    /// Its element `j` for a row with this ω, whose covariate `j` is `x`.
    #[inline(always)]
    pub fn at(&self, j: usize, omega: f64, x: f64) -> f64 {
        omega * (self.weight * x - self.sums[j].x) - self.sums[j].correction
    }
}

/// The jumps of all strata.
pub struct Hazard<'a> {
    pub design: &'a Design,
    pub weights: Weights,
    /// Each row's η.
    pub eta: Vec<f64>,
    /// m, the median η of each stratum's events.
    pub medians: Vec<f64>,
    pub jumps: Vec<Jump>,
    step_sums: Vec<f64>,
    means: Vec<Mean>,
    pub stop: &'a Stop,
}

/// A row that fails at the present time.
#[derive(Clone, Copy)]
pub struct Failing {
    pub row: usize,
    pub weight: Weight,
    /// c vE, in the time's unit.
    pub risk: f64,
    /// Its share of Σ_D c v.
    pub share: f64,
}

/// The rows at risk at the present time. The failing ones are summed directly.
pub struct RiskSet<'a> {
    pub survivors: Box<dyn Survivors + 'a>,
    /// The survivors' unit in the time's.
    pub survivor_unit: f64,
    pub failing: Vec<Failing>,
    /// The failing rows' sums, as [`Survivors::sums`], of the covariates less those of `heaviest`.
    failing_sums: Vec<Powers>,
    /// The failing row of the greatest vE. Where it outweighs all others, x̄ must be exactly its x.
    heaviest: usize,
}

impl RiskSet<'_> {
    /// Σ c f vE (1, ω, ω²) at a step.
    pub fn total(&self, remaining: f64) -> Powers {
        self.survivors.sums()[0] * self.survivor_unit + self.failing_sums[0] * remaining
    }
}

/// Work that needs the risk sets themselves, and so is done while the hazard is built.
pub trait Observer {
    /// The number of totals that it keeps for each row.
    const TOTALS: usize = 0;

    /// A stratum begins, whose m is the mean η of these rows.
    fn begin_stratum(&mut self, _middle: [usize; 2]) {}

    /// The `hazard` has just got its jump at a time.
    fn observe(&mut self, _hazard: &Hazard, _time: usize, _at_risk: &mut RiskSet) {}

    /// The rows' totals after the last time.
    fn finish(&mut self, _totals: &[f64]) {}
}

impl Observer for () {}

/// log(eᵃ + eᵇ), where `b` is finite.
fn ln_sum(a: f64, b: f64) -> f64 {
    a.max(b) + (1.0 + (-(a - b).abs()).exp()).ln()
}

impl<'a> Hazard<'a> {
    /// One pass over the rows, whose linear predictors are `eta`.
    pub fn new<O: Observer>(
        design: &'a Design,
        (eta, alpha): (Vec<f64>, f64),
        observer: &mut O,
        stop: &'a Stop,
    ) -> Result<Self> {
        stop.count_pass();
        let mut hazard = Self::empty(design, alpha, stop);
        let values = (&design.rows.x[..], design.rows.columns);
        let summands =
            Summands { values, totals: O::TOTALS, ..hazard.summands(&design.rows, &eta) };
        let mut at_risk = RiskSet {
            survivors: summands.start(),
            survivor_unit: 0.0,
            failing: Vec::new(),
            failing_sums: vec![Powers::zeros(); 1 + design.rows.columns],
            heaviest: 0,
        };
        let mut room = Vec::new();
        for stratum in 0..design.times.strata() {
            let times = design.times.of_stratum(stratum);
            if times.is_empty() {
                continue;
            }
            let middle = design.middle_events(times.clone(), &eta, &mut room);
            let median = 0.5 * (eta[middle[0]] + eta[middle[1]]);
            hazard.medians[stratum] = median;
            observer.begin_stratum(middle);
            let mut ln_cumulative = f64::NEG_INFINITY;
            for time in times {
                let ln_level = ln_sum(ln_cumulative, design.ln_half_step[time] - median);
                hazard.add_jump(&mut at_risk, &eta, (ln_cumulative, ln_level))?;
                ln_cumulative = hazard.jumps[time].ln_cumulative;
                observer.observe(&hazard, time, &mut at_risk);
            }
        }
        observer.finish(&at_risk.survivors.finish());
        drop(at_risk);
        Ok(Self { eta, ..hazard })
    }

    fn empty(design: &'a Design, alpha: f64, stop: &'a Stop) -> Self {
        let steps = match design.ties {
            Ties::Efron => design.failing(0..design.times.count()).count(),
            Ties::Breslow => design.times.count(),
        };
        Self {
            design,
            weights: Weights::new(alpha),
            eta: Vec::new(),
            medians: vec![0.0; design.times.strata()],
            jumps: Vec::with_capacity(design.times.count()),
            step_sums: Vec::with_capacity(steps),
            means: Vec::with_capacity(steps * design.rows.columns),
            stop,
        }
    }

    /// c vE of some rows with these η, at all times.
    pub fn summands<'b>(&self, rows: &'b Rows, eta: &'b [f64]) -> Summands<'b>
    where
        'a: 'b,
    {
        Summands {
            kernel: Kernel::risk(self.weights),
            schedule: &rows.schedule,
            times: 0..self.design.times.count(),
            eta,
            weight: &rows.weight,
            values: (&[], 0),
            totals: 0,
            stop: self.stop,
        }
    }

    /// Each step's J is L N / S.
    fn add_jump(
        &mut self,
        at_risk: &mut RiskSet,
        eta: &[f64],
        (ln_before, ln_level): (f64, f64),
    ) -> Result<()> {
        let (time, first_step) = (self.jumps.len(), self.step_sums.len());
        let ln_survivor_unit = at_risk.survivors.advance(time, ln_level)?;
        let failing = self.design.rows.schedule.failing(time);
        let steps = if self.design.ties == Ties::Efron { failing.len() } else { 1 };
        at_risk.failing.clear();
        at_risk.failing.extend(failing.map(|row| Failing {
            row,
            weight: self.weights.at(eta[row] + ln_level),
            risk: 0.0,
            share: 0.0,
        }));
        let ln_unit = self.sum_failing(at_risk, ln_survivor_unit);
        let ln_events = self.share_failing(&mut at_risk.failing, steps);
        (0..steps).for_each(|step| self.add_step(at_risk, remaining(step, steps)));
        let reciprocals: f64 = self.step_sums[first_step..].iter().map(|sum| 1.0 / sum).sum();
        let ln_size = ln_level + (ln_events - ln_unit) + reciprocals.ln();
        let (ln_cumulative, steps_end) = (ln_sum(ln_before, ln_size), self.step_sums.len());
        self.jumps.push(Jump { ln_level, ln_unit, ln_events, ln_size, ln_cumulative, steps_end });
        Ok(())
    }

    /// Chooses the time's unit, sums the failing rows in it, and returns its log.
    fn sum_failing(&self, at_risk: &mut RiskSet, ln_survivor_unit: f64) -> f64 {
        let rows = &self.design.rows;
        let heavier = |a: Failing, b: &Failing| match b.weight.ln_risk() > a.weight.ln_risk() {
            true => *b,
            false => a,
        };
        let heaviest = at_risk.failing.iter().fold(at_risk.failing[0], heavier);
        let ln_unit = ln_survivor_unit.max(heaviest.weight.ln_risk());
        at_risk.survivor_unit = (ln_survivor_unit - ln_unit).exp();
        at_risk.heaviest = heaviest.row;
        at_risk.failing_sums.fill(Powers::zeros());
        for own in &mut at_risk.failing {
            own.risk = rows.weight[own.row] * (own.weight.ln_risk() - ln_unit).exp();
            let terms = own.weight.powers() * own.risk;
            at_risk.failing_sums[0] += terms;
            let pairs = rows.x(own.row).iter().zip(rows.x(heaviest.row));
            for (sums, (x, origin)) in at_risk.failing_sums[1..].iter_mut().zip(pairs) {
                *sums += terms * (x - origin);
            }
        }
        ln_unit
    }

    /// Gives each failing row its share of Σ_D c v, and returns log N.
    fn share_failing(&self, failing: &mut [Failing], steps: usize) -> f64 {
        let ln_greatest = failing.iter().map(|own| own.weight.ln_v).fold(f64::MIN, f64::max);
        for own in failing.iter_mut() {
            own.share = self.design.rows.weight[own.row] * (own.weight.ln_v - ln_greatest).exp();
        }
        let total: f64 = failing.iter().map(|own| own.share).sum();
        failing.iter_mut().for_each(|own| own.share /= total);
        ln_greatest + (total / steps as f64).ln()
    }

    fn add_step(&mut self, at_risk: &RiskSet, remaining: f64) {
        let (total, survivors) = (at_risk.total(remaining), at_risk.survivors.sums());
        let (reciprocal, origins) = (1.0 / total[0], self.design.rows.x(at_risk.heaviest));
        self.step_sums.push(total[0]);
        let columns = survivors[1..].iter().zip(&at_risk.failing_sums[1..]).zip(origins);
        self.means.extend(columns.map(|((surviving, failing), &origin)| {
            let surviving = (surviving - survivors[0] * origin) * at_risk.survivor_unit;
            let means = (surviving + failing * remaining) * reciprocal;
            Mean { x: origin + means[0], correction: means[1] - total[1] * reciprocal * means[0] }
        }));
    }

    fn step_range(&self, time: usize) -> Range<usize> {
        time.checked_sub(1).map_or(0, |before| self.jumps[before].steps_end)
            ..self.jumps[time].steps_end
    }

    /// The steps of a time.
    pub fn steps(&self, time: usize) -> impl ExactSizeIterator<Item = Step<'_>> + Clone {
        let (range, columns) = (self.step_range(time), self.design.rows.columns);
        let (first, count) = (range.start, range.len());
        range.map(move |step| Step {
            remaining: remaining(step - first, count),
            sum: self.step_sums[step],
            means: &self.means[step * columns..][..columns],
        })
    }

    /// log Λ after some times that begin a stratum.
    pub fn ln_cumulative(&self, times: Range<usize>) -> f64 {
        self.jumps[times].last().map_or(f64::NEG_INFINITY, |jump| jump.ln_cumulative)
    }
}

/// Efron's f at one of so many steps.
fn remaining(step: usize, steps: usize) -> f64 {
    1.0 - step as f64 / steps as f64
}
