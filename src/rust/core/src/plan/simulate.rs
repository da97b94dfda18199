//! Drawing trials from a design, and fitting them.

use super::design::{Arm, Lifetime};
use crate::estimator::{fit_alphas, Estimator, Stack};
use crate::failure::Result;
use crate::follow_up::Tail;
use crate::parallel::Runner;
use crate::resample::{replicate, Batch, Stream};
use crate::sample::{Observations, Sample};
use rand::{distr::Open01, Rng};

/// `ended` is told each patient's last censoring time, which with staggered entry is the trial's end.
fn draw_arm(
    arm: &Arm,
    size: usize,
    stream: &mut Stream,
    mut ended: impl FnMut(f64),
) -> Observations {
    let (share, outlying) = arm.mixture().nth(1).unwrap_or((0.0, &arm.lifetime));
    let censorings: Vec<Lifetime> = arm.censorings().collect();
    let outliers = (share * size as f64).round_ties_even() as usize;
    let mut draw = |dist: &Lifetime| dist.quantile(stream.sample(Open01));
    let mut rows = Observations::default();
    for patient in 0..size {
        let lifetime = draw(if patient < outliers { outlying } else { &arm.lifetime });
        let last = if arm.cutoff().is_some() { arm.follow_up } else { f64::INFINITY };
        let ends = censorings.iter().map(&mut draw);
        let (censoring, end) = ends.fold((last, last), |(least, _), end| (least.min(end), end));
        ended(end);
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
        let arms = self.arms.iter().zip(&self.sizes);
        arms.map(|(arm, &size)| draw_arm(arm, size, stream, |_| ())).collect()
    }

    /// The dates at which the patients entered that [`Self::draw`] gives from the same stream.
    pub fn entry_dates(&self, stream: &mut Stream) -> Vec<f64> {
        let mut ends = Vec::new();
        for (arm, &size) in self.arms.iter().zip(&self.sizes) {
            draw_arm(arm, size, stream, |end| ends.push((arm, end)));
        }
        let date = |(arm, end): (&Arm, f64)| match arm.accrual > 0.0 && arm.follow_up.is_finite() {
            true => arm.accrual + arm.follow_up - end,
            // In a trial without an end, the date has affected nothing.
            false => arm.accrual * stream.random::<f64>(),
        };
        ends.into_iter().map(date).collect()
    }

    /// Fits each arm: the trials' fits end to end, and how many of them had an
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
            Ok((fit_alphas(estimator, &groups, runner)?, early))
        })?;
        let early = trials.iter().filter(|(_, early)| *early).count();
        Ok((trials.into_iter().flat_map(|(fits, _)| fits).collect(), early))
    }
}
