//! The Kaplan-Meier estimators on a population. Censoring affects their variance only.

use super::{discretise, is_cut_short, times, Planned, Population};
use crate::failure::{Failure, Result};
use crate::fit::Fit;
use crate::km::divergence::{DensityEstimator, DensitySearch};
use crate::km::{search::Search, KmEstimator, Psi};
use crate::parallel::Stop;
use crate::plan::design::Arm;
use crate::support::Support;
use nalgebra::{DMatrix, RowDVector};

/// Patients this far out in a tail are rare.
const RARE: f64 = 1e-9;
/// The variance does not exist, for any practical purpose, when they account for this share of it.
const DIVERGENT_SHARE: f64 = 0.01;

/// An arm whose follow-up reaches the end of its lifetimes.
struct Followed {
    arm: Arm,
    breaks: Vec<f64>,
}

impl Followed {
    fn new(arm: Arm) -> Result<Self> {
        if is_cut_short(&arm) {
            return Err(Failure::ShortFollowUp);
        }
        let ends = arm.mixture().filter_map(|(_, law)| law.breaks().reduce(f64::max));
        let last = ends.fold(f64::MIN, f64::max);
        Ok(Self { breaks: arm.breaks(last.min(arm.horizon())), arm })
    }

    fn lifetimes(&self) -> Support {
        discretise(&self.breaks, |y| self.arm.density(y))
    }

    /// C = ∫ ψψᵀ / (1 − G) dF − ∫ A Aᵀ / ((1 − F)(1 − G)²) dG, with A(x) the
    /// integral of ψ dF above x. `psi` takes log times.
    fn meat(&self, psi: &Psi) -> Result<DMatrix<f64>> {
        let arm = &self.arm;
        let censoring = discretise(&self.breaks, |y| arm.censoring_density(y));
        // With a break at each x, A(x) is a running sum over whole panels.
        let lifetimes = discretise(&[&self.breaks[..], &censoring.y].concat(), |y| arm.density(y));
        let psi = psi(&lifetimes.y)?;
        let p = psi.ncols();
        let (mut meat, mut from_rare) = (DMatrix::zeros(p, p), 0.0);
        let (mut above, mut survival) = (RowDVector::zeros(p), 0.0);
        let mut censored = censoring.y.iter().zip(&censoring.weight).rev().peekable();
        for (i, &y) in lifetimes.y.iter().enumerate().rev() {
            while let Some((&x, mass)) = censored.next_if(|(&x, _)| x > y) {
                if survival > 0.0 {
                    meat -= above.tr_mul(&above) * (mass / survival / arm.followed(x).powi(2));
                }
            }
            let (row, mass) = (psi.row(i), lifetimes.weight[i]);
            let term = row.tr_mul(&row) * (mass / arm.followed(y));
            above += row * mass;
            survival += mass;
            if f64::min(arm.survival(y), 1.0 - arm.survival(y)) < RARE {
                from_rare += term.trace();
            }
            meat += term;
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
        let search = Search::new(self.family, followed.lifetimes());
        Ok(Box::new(KmPopulation { estimator: self, followed, search }))
    }
}

impl Population for KmPopulation<'_> {
    fn limit(&self, k: usize) -> Result<Fit> {
        let centred = |y: &[f64]| y.iter().map(|y| y - self.search.centre).collect::<Vec<_>>();
        self.estimator.fit(k, &self.search, |psi| self.followed.meat(&|y| psi(&centred(y))))
    }

    fn influence(&self, k: usize, limit: &Fit, time: &[f64]) -> Result<DMatrix<f64>> {
        Ok(limit.influence(&self.estimator.psi(k, &self.search, limit, time)?))
    }
}

struct DensityPopulation<'a> {
    followed: Followed,
    search: DensitySearch<'a>,
}

impl Planned for DensityEstimator {
    fn population<'a>(&'a self, arm: Arm, _: &'a Stop) -> Result<Box<dyn Population + 'a>> {
        let followed = Followed::new(arm)?;
        let lifetimes = followed.lifetimes();
        let search = DensitySearch::new(self, times(&lifetimes), &lifetimes.weight);
        Ok(Box::new(DensityPopulation { followed, search }))
    }
}

impl Population for DensityPopulation<'_> {
    fn limit(&self, k: usize) -> Result<Fit> {
        let times = |y: &[f64]| y.iter().map(|y| y.exp()).collect::<Vec<_>>();
        self.search.fit(k, |psi| self.followed.meat(&|y| psi(&times(y))))
    }

    fn influence(&self, k: usize, limit: &Fit, time: &[f64]) -> Result<DMatrix<f64>> {
        Ok(limit.influence(&self.search.psi(k, limit, time)?))
    }
}
