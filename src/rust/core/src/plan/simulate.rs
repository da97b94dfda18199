//! Drawing trials from a design, and fitting them.

use super::design::{Arm, Lifetime};
use crate::estimator::{fit_curve, Estimator, Stack};
use crate::failure::Result;
use crate::follow_up::Tail;
use crate::grouped::Grouped;
use crate::logrank::{test, Curve, Question, Scorer};
use crate::parallel::Runner;
use crate::resample::{stream, Stream};
use crate::sample::{Observations, Sample};
use rand::{distr::Open01, Rng};
use std::ops::Range;

fn draw_arm(arm: &Arm, size: usize, stream: &mut Stream) -> Observations {
    let (share, outlying) = arm.mixture().nth(1).unwrap_or((0.0, &arm.lifetime));
    let censorings: Vec<Lifetime> = arm.censorings().collect();
    let outliers = (share * size as f64).round_ties_even() as usize;
    let mut draw = |law: &Lifetime| law.quantile(stream.sample(Open01));
    let mut rows = Observations::default();
    for patient in 0..size {
        let lifetime = draw(if patient < outliers { outlying } else { &arm.lifetime });
        let last = if arm.cutoff().is_some() { arm.follow_up } else { f64::INFINITY };
        let censoring = censorings.iter().map(&mut draw).fold(last, f64::min);
        rows.time.push(lifetime.min(censoring));
        rows.event.push(lifetime <= censoring);
    }
    rows
}

/// Trial number `index`. In each arm the first rows are the outliers.
pub fn draw(arms: &[Arm], sizes: &[usize], seed: u64, index: usize) -> Vec<Observations> {
    let mut stream = stream(seed, index);
    arms.iter().zip(sizes).map(|(arm, &size)| draw_arm(arm, size, &mut stream)).collect()
}

/// A batch of trials from one design.
pub struct Trials<'a> {
    /// The arms.
    pub arms: Vec<Arm>,
    /// The number of patients in each.
    pub sizes: Vec<usize>,
    /// The seed of the whole simulation.
    pub seed: u64,
    /// The numbers of this batch's trials.
    pub replications: Range<usize>,
    /// Shares the trials out among threads.
    pub runner: Runner<'a>,
}

impl Trials<'_> {
    fn map<T: Send>(
        &self,
        analyse: impl Fn(Vec<Observations>, Runner) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let results = self.runner.map(self.replications.len(), |i| {
            let drawn = draw(&self.arms, &self.sizes, self.seed, self.replications.start + i);
            analyse(drawn, self.runner.serial())
        })?;
        results.into_iter().collect()
    }

    /// Fits each arm: the trials' curves end to end, and how many of them had an
    /// arm whose follow-up ended early.
    pub fn fit_arms(&self, estimator: &dyn Estimator) -> Result<(Vec<Stack>, usize)> {
        let trials = self.map(|drawn, runner| {
            let groups = drawn.into_iter().map(Sample::new).collect::<Result<Vec<_>>>()?;
            let early = groups.iter().any(|group| Tail::new(group).ends_early);
            Ok((fit_curve(estimator, &groups, runner)?, early))
        })?;
        let early = trials.iter().filter(|(_, early)| *early).count();
        Ok((trials.into_iter().flat_map(|(curve, _)| curve).collect(), early))
    }

    /// Fits the regression on the arm: the trials' curves end to end.
    pub fn regress(&self, estimator: &dyn Estimator, cure: bool) -> Result<Vec<Stack>> {
        let curves = self.map(|drawn, runner| {
            fit_curve(estimator, &[Sample::new(Grouped::pooled(&drawn).regression(cure))?], runner)
        })?;
        Ok(curves.into_iter().flatten().collect())
    }

    /// The robust and the ordinary log-rank tests of each trial.
    pub fn compare(&self, scorer: &Scorer, question: &Question) -> Result<Vec<Curve>> {
        self.map(|drawn, runner| test(scorer, &Grouped::pooled(&drawn), question, runner))
    }
}
