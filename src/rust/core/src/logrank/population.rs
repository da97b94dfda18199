//! What the statistic, over the number of patients, converges to.
//!
//! The sums over events become integrals over log time, with the weights of the null fit's
//! limit. The guard is left out. It acts on overwhelming effects only, and adds power.

use super::scores::{Estimate, Scorer};
use super::statistic::{quadratic_form, Statistic};
use crate::conditional::problem::Problem;
use crate::failure::{Failure, Result};
use crate::parallel::Stop;
use crate::sample::Observations;

/// A short stretch of log time, with each group's part as a share of all patients.
pub struct Slice {
    /// Its middle.
    pub y: f64,
    /// Those seen to fail in it.
    pub events: Vec<f64>,
    /// Those at risk in its middle.
    pub at_risk: Vec<f64>,
}

/// The groups of a trial of infinite size.
pub struct Population {
    /// All groups' rows, weighted by their probabilities.
    pub rows: Observations,
    /// Ascending, and at least one.
    pub slices: Vec<Slice>,
    /// The log time at which the last slice ends.
    pub end: f64,
}

impl Population {
    /// The statistic of one patient at each α of `scorer`.
    pub fn statistics(&self, scorer: &Scorer, stop: &Stop) -> Vec<Result<Statistic>> {
        let model = Problem::of_population(&scorer.estimator, self.rows.clone(), stop);
        let at = |k: usize| {
            let fit = Estimate::new(&model, k)?;
            let scores = scorer.scores(k, &fit, true, self.slices.iter().map(|slice| slice.y));
            self.statistic(&scores, scorer.scores(k, &fit, false, [self.end].into_iter())[0])
        };
        (0..scorer.grid_size()).map(at).collect()
    }

    /// Across a slice of cumulative hazard h, the gap between its score and the mean of
    /// `later` ones shrinks by e^(−h). The weight is that gap in the middle.
    fn statistic(&self, scores: &[f64], mut later: f64) -> Result<Statistic> {
        let k = self.slices[0].events.len();
        let (mut score, mut links) = (vec![0.0; k], vec![0.0; k * k]);
        for (slice, event_score) in self.slices.iter().zip(scores).rev() {
            let (d, n): (f64, f64) = (slice.events.iter().sum(), slice.at_risk.iter().sum());
            let half = (-0.5 * d / n).exp();
            let w = (event_score - later) * half;
            later = event_score - w * half;
            for g in 0..k {
                let share = slice.at_risk[g] / n;
                score[g] += w * (slice.events[g] - d * share);
                for h in g + 1..k {
                    links[g * k + h] += w * w * d * share * slice.at_risk[h] / n;
                }
            }
        }
        let (chi_square, df) = quadratic_form(&score, &mut links, &mut vec![0.0; k]);
        let exists = df + 1 == k && chi_square.is_finite();
        exists.then_some(Statistic { score, chi_square, df }).ok_or(Failure::NoVariance)
    }
}
