//! The Kaplan-Meier estimators on a population. Censoring affects their variance only.

use super::design::Arm;
use super::limit::{discretise, is_cut_short, times, Planned, Population};
use crate::failure::{Failure, Result};
use crate::fit::Fit;
use crate::km::divergence::{DensityEstimator, DensitySearch};
use crate::km::{search::Search, KmEstimator, Psi};
use crate::parallel::Stop;
use crate::support::Support;
use nalgebra::{DMatrix, DVector};

/// Patients this far out in a tail are rare.
const RARE: f64 = 1e-9;
/// The variance does not exist, for any practical purpose, when they account for this share of it.
const DIVERGENT_SHARE: f64 = 0.01;

/// An arm whose follow-up reaches the end of its lifetimes.
struct Followed {
    lifetimes: Support,
    /// dG / (1 − G)².
    censoring: Support,
    /// The lifetimes with a break at each point of `censoring`, so that A(x) is a running
    /// sum over whole panels.
    fine: Support,
    /// At each of those, 1 − G and whether it is rare.
    followed: Vec<(f64, bool)>,
}

impl Followed {
    fn new(arm: Arm) -> Result<Self> {
        if is_cut_short(&arm) {
            return Err(Failure::ShortFollowUp);
        }
        let ends = arm.mixture().filter_map(|(_, dist)| dist.breaks().reduce(f64::max));
        let breaks = arm.breaks(ends.fold(f64::MIN, f64::max).min(arm.horizon()));
        let censoring = discretise(&breaks, |y| arm.censoring_density(y));
        let fine = discretise(&[&breaks[..], &censoring.y].concat(), |y| arm.density(y));
        let is_rare = |survival: f64| survival.min(1.0 - survival) < RARE;
        Ok(Self {
            lifetimes: discretise(&breaks, |y| arm.density(y)),
            censoring: censoring.points().map(|(x, w)| (x, w / arm.followed(x).powi(2))).collect(),
            followed: fine.y.iter().map(|&y| (arm.followed(y), is_rare(arm.survival(y)))).collect(),
            fine,
        })
    }

    /// C = ∫ ψψᵀ / (1 − G) dF − ∫ A Aᵀ / ((1 − F)(1 − G)²) dG, with A(x) the
    /// integral of ψ dF above x. `psi` takes log times.
    fn meat(&self, psi: &Psi) -> Result<DMatrix<f64>> {
        let psi = psi(&self.fine.y)?.transpose();
        let p = psi.nrows();
        let (mut meat, mut from_rare) = (DMatrix::zeros(p, p), 0.0);
        let (mut above, mut survival) = (DVector::zeros(p), 0.0);
        let mut censored = self.censoring.y.iter().zip(&self.censoring.weight).rev().peekable();
        for (i, &y) in self.fine.y.iter().enumerate().rev() {
            while let Some((_, mass)) = censored.next_if(|(&x, _)| x > y) {
                if survival > 0.0 {
                    meat.ger(-mass / survival, &above, &above, 1.0);
                }
            }
            let (psi, mass, (followed, rare)) =
                (psi.column(i), self.fine.weight[i], self.followed[i]);
            meat.ger(mass / followed, &psi, &psi, 1.0);
            above.axpy(mass, &psi, 1.0);
            survival += mass;
            if rare {
                from_rare += psi.norm_squared() * mass / followed;
            }
        }
        (from_rare <= DIVERGENT_SHARE * meat.trace()).then_some(meat).ok_or(Failure::NoVariance)
    }
}

struct KmPopulation<'a> {
    estimator: &'a KmEstimator,
    followed: Followed,
    search: Search,
}

impl Planned for KmEstimator {
    fn population<'a>(&'a self, arm: Arm, _: &'a Stop) -> Result<Box<dyn Population + 'a>> {
        let followed = Followed::new(arm)?;
        let search = Search::new(self.family, followed.lifetimes.clone());
        Ok(Box::new(KmPopulation { estimator: self, followed, search }))
    }
}

impl Population for KmPopulation<'_> {
    fn limit(&self, k: usize) -> Result<Fit> {
        let centred = |y: &[f64]| y.iter().map(|y| y - self.search.centre).collect::<Vec<_>>();
        self.estimator.fit(k, &self.search, |psi| self.followed.meat(&|y| psi(&centred(y))))
    }

    fn influence(&self, k: usize, limit: &Fit, time: &[f64]) -> Result<DMatrix<f64>> {
        self.estimator.influence(k, &self.search, limit, time)
    }
}

struct DensityPopulation<'a> {
    followed: Followed,
    search: DensitySearch<'a>,
}

impl Planned for DensityEstimator {
    fn population<'a>(&'a self, arm: Arm, _: &'a Stop) -> Result<Box<dyn Population + 'a>> {
        let followed = Followed::new(arm)?;
        let lifetimes = &followed.lifetimes;
        let search = DensitySearch::new(self, times(lifetimes), &lifetimes.weight);
        Ok(Box::new(DensityPopulation { followed, search }))
    }
}

impl Population for DensityPopulation<'_> {
    fn limit(&self, k: usize) -> Result<Fit> {
        let times = |y: &[f64]| y.iter().map(|y| y.exp()).collect::<Vec<_>>();
        self.search.fit(k, |psi| self.followed.meat(&|y| psi(&times(y))))
    }

    fn influence(&self, k: usize, limit: &Fit, time: &[f64]) -> Result<DMatrix<f64>> {
        self.search.influence(k, limit, time)
    }
}
