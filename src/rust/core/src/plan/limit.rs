//! What an estimator converges to under a design, and its variance for one patient.
//!
//! The estimator itself is run on the population, written as a quadrature rule.
//! So the limit is right for outliers and for a family that is not the true one.

use super::design::Arm;
use crate::estimator::Prepared;
use crate::failure::{Failure, Result};
use crate::fit::Fit;
use crate::grouped::Grouped;
use crate::numeric::quadrature::Rule;
use crate::parallel::Stop;
use crate::sample::Observations;
use crate::support::Support;
use nalgebra::{DMatrix, DVector};

/// Follow-up reaches the end of the lifetimes if it leaves out less than this share.
pub(super) const UNOBSERVED: f64 = 1e-6;
/// Nodes with less probability than this cannot matter, and may overflow.
const NEGLIGIBLE: f64 = 1e-20;

/// An arm's population under an estimator. `k` is a position in the α grid.
pub trait Population {
    /// The limit of the estimate, with the covariance for one patient.
    fn limit(&self, k: usize) -> Result<Fit>;

    /// The influence function of a lifetime at each time, which is then open to censoring.
    fn influence(&self, k: usize, limit: &Fit, time: &[f64]) -> Result<DMatrix<f64>>;
}

/// An estimator that can be run on a population.
pub trait Planned {
    /// The population of one arm.
    fn population<'a>(&'a self, arm: Arm, stop: &'a Stop) -> Result<Box<dyn Population + 'a>>;

    /// Any rows that are weighted by their probabilities, such as those of a regression on the
    /// arm. Its fits have the covariance for one patient.
    fn weighted<'a>(&'a self, _: Observations, _: &'a Stop) -> Result<Box<dyn Prepared + 'a>> {
        Err(Failure::Unsupported)
    }
}

/// Whether an arm's follow-up ends before its lifetimes do, which biases Kaplan-Meier fits.
pub fn is_cut_short(arm: &Arm) -> bool {
    arm.survival(arm.horizon()) > UNOBSERVED
}

/// The log times of the events that are seen in an arm. Their mass is the share who have one.
pub fn observed_events(arm: &Arm) -> Support {
    discretise(&arm.breaks(arm.horizon()), |y| arm.density(y) * arm.followed(y))
}

/// The distribution of the censoring time, the cutoff included, weighted by `share`.
pub(super) fn censoring(arm: &Arm, breaks: &[f64], share: impl Fn(f64) -> f64) -> Support {
    let mut support = discretise(breaks, |y| share(y) * arm.censoring_density(y));
    if let Some(y) = arm.cutoff().filter(|&y| share(y) * arm.followed(y) > NEGLIGIBLE) {
        support.push(y, share(y) * arm.followed(y));
    }
    support
}

/// An arm's events and censorings, weighted by their probabilities.
pub(super) fn observed_rows(arm: &Arm) -> Result<Observations> {
    let events = observed_events(arm);
    if events.mass() < UNOBSERVED {
        return Err(Failure::TooFewEvents);
    }
    let censored = censoring(arm, &arm.breaks(arm.horizon()), |y| arm.survival(y));
    let mut rows = Observations::events(times(&events));
    rows.time.extend(times(&censored));
    rows.event.resize(rows.size(), false);
    rows.weight = Some([events.weight, censored.weight].concat());
    Ok(rows)
}

/// The rows of all arms, weighted by their probabilities in the whole trial.
pub fn shared_rows(arms: &[Arm], shares: &[f64]) -> Result<Grouped> {
    let rows = |(arm, share): (&Arm, &f64)| {
        let mut rows = observed_rows(arm)?;
        rows.weight.iter_mut().flatten().for_each(|weight| *weight *= share);
        Ok(rows)
    };
    Ok(Grouped::pooled(&arms.iter().zip(shares).map(rows).collect::<Result<Vec<_>>>()?))
}

/// The nodes of a rule with their masses under a density of log time.
pub(super) fn discretise(breaks: &[f64], density: impl Fn(f64) -> f64) -> Support {
    let rule = Rule::composite(breaks);
    let points =
        rule.points().map(|(y, w)| (y, w * density(y))).filter(|&(_, mass)| mass > NEGLIGIBLE);
    points.collect()
}

pub(super) fn times(support: &Support) -> Vec<f64> {
    support.y.iter().map(|y| y.exp()).collect()
}

/// The first-order change in the estimate that the arm's outliers cause:
/// their share times their mean influence on the clean `population`.
pub fn outlier_shift(
    population: &dyn Population,
    k: usize,
    limit: &Fit,
    arm: &Arm,
) -> Result<DVector<f64>> {
    let Some((share, dist)) = &arm.outliers else {
        return Ok(DVector::zeros(limit.estimate.len()));
    };
    let outliers = discretise(&arm.breaks(f64::INFINITY), |y| dist.density(y));
    let influence = population.influence(k, limit, &times(&outliers))?;
    Ok(*share * influence.tr_mul(&DVector::from_vec(outliers.weight)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::conditional::ConditionalEstimator;
    use crate::family::distribution::Distribution;
    use crate::km::{Bread, KmEstimator};
    use crate::plan::design::Lifetime;
    use crate::testing::{assert_close, family};

    fn exponential(mean: f64) -> Lifetime {
        Lifetime::Parametric(Distribution::new(family("exponential"), &[mean]).unwrap())
    }

    fn arm(follow_up: f64) -> Arm {
        Arm {
            lifetime: exponential(2.0),
            outliers: None,
            loss: Some(exponential(8.0)),
            accrual: 0.0,
            follow_up,
        }
    }

    fn limit(estimator: &dyn Planned, arm: Arm) -> Result<Fit> {
        estimator.population(arm, &Stop::new(|| false))?.limit(0)
    }

    #[test]
    fn the_kaplan_meier_mean_has_its_known_variance() {
        // With rates λ and c, it is 1 / (λ (λ − c)).
        let family = family("exponential").closed().unwrap();
        let estimator =
            KmEstimator { family, alphas: vec![0.0], bread: Bread::Empirical, diagnose: false };
        let fit = limit(&estimator, arm(f64::INFINITY)).unwrap();
        assert_close(fit.estimate[0], 2.0, 1e-9);
        assert_close(fit.covariance[0], 1.0 / (0.5 * 0.375), 1e-6);
        assert_eq!(limit(&estimator, arm(3.0)).err(), Some(Failure::ShortFollowUp));
        let heavy = Arm { loss: Some(exponential(1.5)), ..arm(f64::INFINITY) };
        assert_eq!(limit(&estimator, heavy).err(), Some(Failure::NoVariance));
    }

    #[test]
    fn the_likelihood_variance_is_the_mean_squared_over_the_event_rate() {
        let estimator =
            ConditionalEstimator::new(family("exponential"), &[0.0], Default::default());
        let fit = limit(&estimator, arm(3.0)).unwrap();
        let event_rate = 0.8 * (1.0 - (-0.625_f64 * 3.0).exp());
        assert_close(fit.estimate[0], 2.0, 1e-9);
        assert_close(fit.covariance[0], 4.0 / event_rate, 1e-7);
    }
}
