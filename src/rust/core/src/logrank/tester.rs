//! The test at one α: the statistic at the null, its guard, and the effect.

use super::invert::{Effect, Inversion, Null};
use super::risk::{ln_times, shifts, RiskSets};
use super::scores::{Estimate, Scorer};
use super::statistic::{Permutations, Statistic};
use crate::conditional::problem::Problem;
use crate::failure::{unless_failed, Failure, Result};
use crate::grouped::Grouped;
use crate::numeric::special::normal_quantile;
use crate::parallel::{Shared, Stop};
use crate::wald::Alternative;
use std::sync::{Arc, OnceLock};

/// The guard looks this many σ̂ from the groups' estimated effects, toward the null.
const GUARD_DISTANCES: [f64; 3] = [1.0, 2.0, 3.0];
/// The guard acts only if the ordinary log-rank p-value at the null is below this. So it adds
/// less than this to the level of equal groups, however wrong the family.
const GUARD_BELOW: f64 = 0.01;

/// What to test, and what to compute beside the statistic.
#[derive(Clone, Copy, Debug)]
pub struct Question {
    /// The log time ratio of the second group to the first under the null.
    pub ln_ratio: f64,
    /// `Greater` is that the second of two groups lives longer than the null says.
    pub alternative: Alternative,
    /// For a permutation p-value.
    pub permutations: Option<Permutations>,
    /// The level of an interval for the effect, which two groups have.
    pub confidence: Option<f64>,
    /// Whether the ends of that interval are left out.
    pub estimate_only: bool,
}

impl Question {
    /// Whether the groups differ, by the statistic alone.
    pub const EQUALITY: Self = Self {
        ln_ratio: 0.0,
        alternative: Alternative::TwoSided,
        permutations: None,
        confidence: None,
        estimate_only: false,
    };
}

/// The test at one α.
#[derive(Clone, Debug)]
pub struct Test {
    /// The statistic at the null, or the guard's if that is larger.
    pub statistic: Statistic,
    /// Whether it is the guard's.
    pub guarded: bool,
    /// Whether the model had no fit, so that the weights are the ordinary log-rank test's.
    pub unweighted: bool,
    /// The permutation p-value, if one was asked for.
    pub permuted: Option<f64>,
    /// The effect, if it was asked for and every fit on the way to it succeeded.
    pub effect: Option<Effect>,
}

/// Negative, like a score, because an event is a sign of short life.
pub(super) fn unit_weights(sets: &RiskSets) -> Vec<f64> {
    vec![-1.0; sets.steps.len()]
}

/// Risk sets, and their ordinary log-rank statistic once that is wanted.
struct Ranked {
    sets: RiskSets,
    ordinary: OnceLock<Statistic>,
}

impl Ranked {
    fn ordinary(&self) -> &Statistic {
        let sets = &self.sets;
        self.ordinary.get_or_init(|| Statistic::new(sets, &unit_weights(sets), &sets.labels))
    }
}

/// A value of the groups' effects, with the work there that all α share.
pub(super) struct Point<'a> {
    effects: Vec<f64>,
    model: Shared<Result<Problem<'a>>>,
    /// Without covariates no fit changes the order of the rows.
    ranked: Shared<Arc<Ranked>>,
}

/// The statistic at one point and one α, with what it was made from.
pub(super) struct Weighted {
    fit: Option<Estimate>,
    ranked: Arc<Ranked>,
    weights: Vec<f64>,
    pub statistic: Statistic,
}

/// One trial under test.
pub(super) struct Tester<'a> {
    scorer: &'a Scorer,
    trial: &'a Grouped,
    /// Every search for an effect shifts these same log times.
    ln_time: Vec<f64>,
    stop: &'a Stop,
    /// The model with the groups' effects in it, which many tests never need.
    free: Shared<Result<Problem<'a>>>,
}

impl<'a> Tester<'a> {
    pub fn new(scorer: &'a Scorer, trial: &'a Grouped, stop: &'a Stop) -> Self {
        Self { scorer, trial, ln_time: ln_times(trial), stop, free: Shared::default() }
    }

    /// The risk sets of the log times less `shifts`.
    fn rank(&self, shifts: &[f64]) -> Arc<Ranked> {
        let sets = RiskSets::new(self.trial, &self.ln_time, shifts);
        Arc::new(Ranked { sets, ordinary: OnceLock::new() })
    }

    /// The log-rank statistic of the times as they are, from the null's risk sets if it can.
    pub fn ordinary(&self, null: &Point) -> Result<Statistic> {
        let trial = self.trial;
        if trial.rows.covariates.is_none() && null.effects.iter().all(|&effect| effect == 0.0) {
            return Ok(self.ranked(null)?.ordinary().clone());
        }
        Ok(self.rank(&vec![0.0; trial.rows.size()]).ordinary().clone())
    }

    pub fn point(&self, effects: Vec<f64>) -> Point<'a> {
        Point { effects, model: Shared::default(), ranked: Shared::default() }
    }

    fn ranked<'b>(&self, point: &'b Point) -> Result<&'b Arc<Ranked>> {
        point.ranked.get(self.stop, || self.rank(&shifts(self.trial, &point.effects, &[])))
    }

    pub fn free(&self) -> Result<&Result<Problem<'a>>> {
        self.free.get(self.stop, || self.scorer.model(self.trial, None, self.stop))
    }

    pub fn test(&self, k: usize, null: &Point<'a>, question: &Question) -> Result<Test> {
        let at_null = self.weigh(k, null)?;
        if at_null.statistic.df == 0 || !at_null.statistic.chi_square.is_finite() {
            return Err(Failure::NoVariance);
        }
        let confidence = question.confidence.filter(|_| self.trial.groups == 2);
        let evident = at_null.ranked.ordinary().p_value(Alternative::TwoSided) < GUARD_BELOW;
        let needed = confidence.is_some() || evident;
        let free = if needed { unless_failed(Estimate::new(self.free()?, k))? } else { None };
        let guard = match free.as_ref().filter(|_| evident) {
            Some(free) => self.guard(k, &null.effects, &at_null, free)?,
            None => None,
        };
        let Weighted { ranked, weights, statistic, .. } = guard.as_ref().unwrap_or(&at_null);
        let permuted = (question.permutations)
            .map(|draws| draws.p_value(&ranked.sets, weights, question.alternative, self.stop));
        let effect = confidence.map(|level| {
            let critical = -normal_quantile(0.5 * (1.0 - level));
            let null = Null { at: question.ln_ratio, rejected: statistic.z().abs() > critical };
            unless_failed(self.effect(k, free.as_ref(), critical, null, question.estimate_only))
        });
        Ok(Test {
            statistic: statistic.clone(),
            guarded: guard.is_some(),
            unweighted: at_null.fit.is_none(),
            permuted: permuted.transpose()?,
            effect: effect.transpose()?.flatten(),
        })
    }

    /// The statistic at a point. Any weights give a valid test, so if a model without covariates
    /// has no fit, the weights of the ordinary log-rank test are used.
    pub fn weigh(&self, k: usize, point: &Point<'a>) -> Result<Weighted> {
        self.stop.check()?;
        let model = || self.scorer.model(self.trial, Some(&point.effects), self.stop);
        let fit = Estimate::new(point.model.get(self.stop, model)?, k);
        let (ranked, fit) = if self.trial.rows.covariates.is_some() {
            let fit = fit?;
            (self.rank(&shifts(self.trial, &point.effects, &fit.slopes)), Some(fit))
        } else {
            (self.ranked(point)?.clone(), unless_failed(fit)?)
        };
        let sets = &ranked.sets;
        let weights =
            fit.as_ref().map_or_else(|| unit_weights(sets), |fit| self.weights(k, fit, sets));
        let statistic = Statistic::new(sets, &weights, &sets.labels);
        Ok(Weighted { fit, ranked, weights, statistic })
    }

    fn weights(&self, k: usize, fit: &Estimate, sets: &RiskSets) -> Vec<f64> {
        if let Some(pooled) = &sets.pooled {
            let weights = self.weights(k, fit, &pooled.sets);
            return pooled.steps.iter().map(|&step| weights[step]).collect();
        }
        let (steps, strata) = (sets.steps.iter(), sets.strata.iter());
        let mut weights = self.scorer.scores(k, fit, true, steps.map(|step| step.residual));
        let beyond = self.scorer.scores(k, fit, false, strata.map(|stratum| stratum.last));
        sets.centre(&mut weights, &beyond);
        weights
    }

    /// Each group's log time ratio to the first, in a fit that estimates them.
    fn effects(&self, free: &Estimate) -> Vec<f64> {
        [&[0.0], &free.slopes[free.slopes.len() + 1 - self.trial.groups..]].concat()
    }

    /// A group that lives far longer looks like outliers to the null fit. This gives the
    /// largest statistic at points between the estimate and the null, if it beats the null's.
    ///
    /// A point counts only if U there leads away from the null. Otherwise a biased estimate
    /// would reject a true null, through a point that is wrong for lying beyond the truth.
    pub fn guard(
        &self,
        k: usize,
        null: &[f64],
        at_null: &Weighted,
        free: &Estimate,
    ) -> Result<Option<Weighted>> {
        let away: Vec<f64> = self.effects(free).iter().zip(null).map(|(a, b)| a - b).collect();
        let span = span(away.iter().copied());
        let outward = |statistic: &Statistic| {
            statistic.score.iter().zip(&away).map(|(u, away)| u * away).sum::<f64>() > 0.0
        };
        let mut best: Option<Weighted> = None;
        for distance in GUARD_DISTANCES {
            let share = 1.0 - distance * free.scale / span;
            if share <= 0.0 {
                break;
            }
            let point = self.point(null.iter().zip(&away).map(|(a, b)| a + share * b).collect());
            let Some(candidate) = unless_failed(self.weigh(k, &point))? else { continue };
            let (new, old) = (&candidate.statistic, &best.as_ref().unwrap_or(at_null).statistic);
            let alike = new.df == old.df && candidate.fit.is_some() == at_null.fit.is_some();
            let larger = alike && new.chi_square > old.chi_square;
            if larger && outward(new) {
                best = Some(candidate);
            }
        }
        Ok(best)
    }

    fn effect(
        &self,
        k: usize,
        free: Option<&Estimate>,
        critical: f64,
        null: Null,
        estimate_only: bool,
    ) -> Result<Effect> {
        let trial = self.trial;
        let at = |ln_ratio: f64| self.weigh(k, &self.point(vec![0.0, ln_ratio]));
        let mut start = free.map_or(0.0, |free| self.effects(free)[1]);
        let mut first = at(start)?;
        if first.statistic.df == 0 {
            (start, first) = (null.at, at(null.at)?);
        }
        let near = first.fit;
        let shifts = shifts(trial, &[0.0; 2], near.as_ref().map_or(&[], |fit| &fit.slopes));
        let range = span(self.ln_time.iter().zip(&shifts).map(|(y, shift)| y - shift));
        let scale = free.or(near.as_ref()).map_or(1.0, |fit| fit.scale);
        let mut events = [1.0_f64; 2];
        for (&group, &event) in trial.group.iter().zip(&trial.rows.event) {
            events[group as usize] += f64::from(event);
        }
        let finite = |z: f64| if z.is_finite() { Ok(z) } else { Err(Failure::NoVariance) };
        let z = |ln_ratio: f64| finite(at(ln_ratio)?.statistic.z());
        let unit = scale * (1.0 / events[0] + 1.0 / events[1]).sqrt();
        let reach = range.max(start.abs()).max(null.at.abs()) + unit;
        Inversion { z, unit, reach, critical, null, estimate_only }
            .effect(start, finite(first.statistic.z())?)
    }
}

/// The largest value less the smallest.
fn span(values: impl Iterator<Item = f64> + Clone) -> f64 {
    values.clone().fold(f64::NEG_INFINITY, f64::max) - values.fold(f64::INFINITY, f64::min)
}
