//! Drawing trials from a design, and fitting them.

use super::design::{Arm, Lifetime};
use crate::estimator::{fit_curve, Estimator, Stack};
use crate::failure::Result;
use crate::follow_up::Tail;
use crate::parallel::Runner;
use crate::resample::{replicate, Batch, Stream};
use crate::sample::{Observations, Sample};
use rand::{distr::Open01, Rng};

fn draw_arm(arm: &Arm, size: usize, stream: &mut Stream) -> Observations {
    let (share, outlying) = arm.mixture().nth(1).unwrap_or((0.0, &arm.lifetime));
    let censorings: Vec<Lifetime> = arm.censorings().collect();
    let outliers = (share * size as f64).round_ties_even() as usize;
    let mut draw = |dist: &Lifetime| dist.quantile(stream.sample(Open01));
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

/// The design of a trial.
pub struct Design {
    /// The arms.
    pub arms: Vec<Arm>,
    /// The number of patients in each.
    pub sizes: Vec<usize>,
}

impl Design {
    /// One trial. In each arm the first rows are the outliers.
    pub fn draw(&self, stream: &mut Stream) -> Vec<Observations> {
        self.arms.iter().zip(&self.sizes).map(|(arm, &size)| draw_arm(arm, size, stream)).collect()
    }

    /// Fits each arm: the trials' curves end to end, and how many of them had an
    /// arm whose follow-up ended early.
    pub fn fit_arms(
        &self,
        estimator: &dyn Estimator,
        batch: Batch,
        runner: Runner,
    ) -> Result<(Vec<Stack>, usize)> {
        let trials = replicate(batch, runner, |stream, runner| {
            let groups: Vec<_> =
                self.draw(stream).into_iter().map(Sample::new).collect::<Result<_>>()?;
            let early = groups.iter().any(|group| Tail::new(group).ends_early);
            Ok((fit_curve(estimator, &groups, runner)?, early))
        })?;
        let early = trials.iter().filter(|(_, early)| *early).count();
        Ok((trials.into_iter().flat_map(|(curve, _)| curve).collect(), early))
    }
}
