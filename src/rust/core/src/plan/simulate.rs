//! Drawing trials from a design, and fitting them.

use super::design::{Arm, Lifetime};
use crate::estimator::{ends_early, fit_curve, Estimator, Stack};
use crate::failure::Result;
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

/// Draws and fits trials: their curves end to end, and how many of them had an
/// arm whose follow-up ended early.
pub fn simulate(
    estimator: &dyn Estimator,
    (arms, sizes): (&[Arm], &[usize]),
    seed: u64,
    replications: Range<usize>,
    runner: Runner,
) -> Result<(Vec<Stack>, usize)> {
    let trials = runner.map(replications.len(), |i| {
        let drawn = draw(arms, sizes, seed, replications.start + i);
        let groups = drawn.into_iter().map(Sample::new).collect::<Result<Vec<_>>>()?;
        let early = groups.iter().any(|group| ends_early(group.final_survival(), group.size()));
        Ok((fit_curve(estimator, &groups, runner.serial())?, early))
    })?;
    let trials = trials.into_iter().collect::<Result<Vec<_>>>()?;
    let early = trials.iter().filter(|(_, early)| *early).count();
    Ok((trials.into_iter().flat_map(|(curve, _)| curve).collect(), early))
}
