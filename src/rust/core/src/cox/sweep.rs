//! One pass through the event times at one θ. It holds the present time alone, and whatever needs
//! the risk sets is done beside it.

use super::design::{Design, Ties};
use super::jump::{remaining, Jump, Mean, Step, Steps};
use super::series::{Summands, Survivors};
use super::weights::{Powers, Weight, Weights};
use crate::failure::Result;
use crate::parallel::Stop;

/// The working memory for the median m is kept for the next stratum if it holds at most this many
/// events.
const KEPT_ROOM: usize = 4096;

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

/// The present time and its risk set.
pub struct Sweep<'a> {
    pub design: &'a Design,
    pub weights: Weights,
    eta: &'a [f64],
    pub time: usize,
    pub stratum: usize,
    /// The two rows whose mean η is the stratum's m.
    pub middle: [usize; 2],
    pub jump: Jump,
    /// Λ before the jump, as a share of L and of Λ after it.
    pub earlier_shares: [f64; 2],
    pub survivors: Box<dyn Survivors + 'a>,
    /// The survivors' unit in the time's.
    pub survivor_unit: f64,
    /// They are summed directly.
    pub failing: Vec<Failing>,
    /// The sums over the failing rows, laid out as in [`Survivors::sums`]. The covariates are
    /// measured from those of `heaviest`.
    failing_sums: Vec<Powers>,
    /// The failing row of the greatest vE. Where it outweighs all others, x̄ must be exactly its x.
    heaviest: usize,
    steps: Steps,
}

/// log(eᵃ + eᵇ), where `b` is finite, and the share of eᵃ in the sum.
#[inline(always)]
fn ln_sum(a: f64, b: f64) -> (f64, f64) {
    let lesser = (-(a - b).abs()).exp();
    (a.max(b) + (1.0 + lesser).ln(), if a < b { lesser } else { 1.0 } / (1.0 + lesser))
}

impl<'a> Sweep<'a> {
    /// Calls `visit` at each event time, where the rows' linear predictors are `eta`. Returns the
    /// total that `visit` has accumulated for each row.
    #[inline(always)]
    pub fn run(
        design: &'a Design,
        (eta, alpha): (&'a [f64], f64),
        stop: &'a Stop,
        mut visit: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<Vec<f64>> {
        stop.count_pass();
        let (mut sweep, mut room) = (Self::new(design, (eta, alpha), stop), Vec::new());
        for stratum in 0..design.times.strata() {
            let times = design.times.of_stratum(stratum);
            if times.is_empty() {
                continue;
            }
            sweep.middle = design.middle_events(times.clone(), eta, &mut room);
            room.clear();
            room.shrink_to(KEPT_ROOM);
            (sweep.stratum, sweep.jump.ln_cumulative) = (stratum, f64::NEG_INFINITY);
            for time in times {
                sweep.advance(time)?;
                visit(&mut sweep)?;
            }
        }
        Ok(sweep.survivors.finish())
    }

    fn new(design: &'a Design, (eta, alpha): (&'a [f64], f64), stop: &'a Stop) -> Self {
        let (weights, rows) = (Weights::new(alpha), &design.rows);
        let risks = design.risks(weights, (rows, eta), stop);
        Self {
            design,
            weights,
            eta,
            time: 0,
            stratum: 0,
            middle: [0; 2],
            jump: Jump::default(),
            earlier_shares: [0.0; 2],
            survivors: Summands { values: (&rows.x, rows.columns), totals: 1, ..risks }.start(),
            survivor_unit: 0.0,
            failing: Vec::new(),
            failing_sums: vec![Powers::zeros(); 1 + rows.columns],
            heaviest: 0,
            steps: Steps::default(),
        }
    }

    /// m, the median η of the stratum's events.
    #[inline(always)]
    pub fn median(&self) -> f64 {
        0.5 * (self.eta[self.middle[0]] + self.eta[self.middle[1]])
    }

    #[inline(always)]
    pub fn steps(&self) -> impl ExactSizeIterator<Item = Step<'_>> + Clone {
        self.steps.of_time(0..self.steps.sums.len(), self.design.rows.columns)
    }

    /// Σ c f vE (1, ω, ω²) at a step.
    #[inline(always)]
    pub fn total(&self, survivors: &[Powers], remaining: f64) -> Powers {
        survivors[0] * self.survivor_unit + self.failing_sums[0] * remaining
    }

    /// Each step's J is L N / S.
    fn advance(&mut self, time: usize) -> Result<()> {
        let ln_before = self.jump.ln_cumulative;
        let (ln_level, of_level) =
            ln_sum(ln_before, self.design.ln_half_step[time] - self.median());
        let ln_survivor_unit = self.survivors.advance(time, ln_level)?;
        let failing = self.design.rows.schedule.failing(time);
        let steps = if self.design.ties == Ties::Efron { failing.len() } else { 1 };
        self.failing.clear();
        for row in failing {
            let weight = self.weights.at(self.eta[row] + ln_level);
            self.failing.push(Failing { row, weight, risk: 0.0, share: 0.0 });
        }
        let ln_unit = self.sum_failing(ln_survivor_unit);
        let ln_events = self.share_failing(steps);
        let ln_size = ln_level + (ln_events - ln_unit) + self.make_steps(steps).ln();
        let (ln_cumulative, of_cumulative) = ln_sum(ln_before, ln_size);
        self.jump = Jump { ln_level, ln_unit, ln_events, ln_size, ln_cumulative };
        (self.time, self.earlier_shares) = (time, [of_level, of_cumulative]);
        Ok(())
    }

    /// Chooses the time's unit, sums the failing rows in it, and returns its log.
    fn sum_failing(&mut self, ln_survivor_unit: f64) -> f64 {
        let rows = &self.design.rows;
        let risks = self.failing.iter().map(|event| (event.row, event.weight.ln_risk()));
        let heaviest = risks.reduce(|a, b| if b.1 > a.1 { b } else { a });
        let (heaviest, ln_risk) = heaviest.expect("every time has a failure");
        let ln_unit = ln_survivor_unit.max(ln_risk);
        (self.survivor_unit, self.heaviest) = ((ln_survivor_unit - ln_unit).exp(), heaviest);
        self.failing_sums.fill(Powers::zeros());
        for event in &mut self.failing {
            event.risk = rows.weight[event.row] * (event.weight.ln_risk() - ln_unit).exp();
            let terms = event.weight.powers() * event.risk;
            self.failing_sums[0] += terms;
            if event.row != heaviest {
                let pairs = rows.x(event.row).iter().zip(rows.x(heaviest));
                for (sums, (x, origin)) in self.failing_sums[1..].iter_mut().zip(pairs) {
                    *sums += terms * (x - origin);
                }
            }
        }
        ln_unit
    }

    /// Gives each failing row its share of Σ_D c v, and returns log N.
    fn share_failing(&mut self, steps: usize) -> f64 {
        let ln_greatest =
            self.failing.iter().map(|event| event.weight.ln_v).fold(f64::MIN, f64::max);
        let mut total = 0.0;
        for event in &mut self.failing {
            event.share =
                self.design.rows.weight[event.row] * (event.weight.ln_v - ln_greatest).exp();
            total += event.share;
        }
        self.failing.iter_mut().for_each(|event| event.share /= total);
        ln_greatest + (total / steps as f64).ln()
    }

    /// Returns the sum of their 1 / S.
    fn make_steps(&mut self, steps: usize) -> f64 {
        let (survivors, origins) = (self.survivors.sums(), self.design.rows.x(self.heaviest));
        let mut reciprocals = 0.0;
        self.steps.sums.clear();
        self.steps.means.resize(steps * origins.len(), Mean::default());
        for step in 0..steps {
            let remaining = remaining(step, steps);
            let total = self.total(survivors, remaining);
            let reciprocal = 1.0 / total[0];
            let (of_survivors, of_failing) =
                (self.survivor_unit * reciprocal, remaining * reciprocal);
            let columns = survivors[1..].iter().zip(&self.failing_sums[1..]).zip(origins);
            let means = &mut self.steps.means[step * origins.len()..];
            for (mean, ((surviving, failing), &origin)) in means.iter_mut().zip(columns) {
                let [x, with_omega] = [0, 1].map(|m| {
                    (surviving[m] - survivors[0][m] * origin) * of_survivors
                        + failing[m] * of_failing
                });
                *mean = Mean { x: origin + x, correction: with_omega - total[1] * reciprocal * x };
            }
            self.steps.sums.push(total[0]);
            reciprocals += reciprocal;
        }
        reciprocals
    }
}
