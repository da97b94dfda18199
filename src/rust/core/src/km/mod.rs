//! The estimators on Kaplan-Meier weights: the paper's for a family with closed forms, here;
//! the same for any density, in [`divergence`]; and that of any ψ, in [`psi`].

pub mod descent;
pub mod divergence;
pub mod objective;
pub mod psi;
pub mod search;
pub mod weights;

use crate::estimator::{Estimator, Prepared};
use crate::failure::{Failure, Result};
use crate::family::{ClosedFamily, LocationScale};
use crate::fit::{neighbours, Fit};
use crate::parallel::Stop;
use crate::sample::{Observations, Sample};
use crate::support::Support;
use nalgebra::{DMatrix, DVector, Matrix2};
use objective::{Objective, Point};
use search::Search;
use weights::KaplanMeier;

/// The estimate of Λ, the Jacobian of the mean of ψ.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bread {
    /// Σ wᵢ ∂ψ(tᵢ)/∂θ.
    Empirical,
    /// ∫ u uᵀ f^(1+α).
    Model,
}

impl Bread {
    /// The fit from what makes a `sandwich` of any bread. The influence function belongs to the
    /// estimate, and keeps the `empirical` bread.
    fn fit(
        self,
        sandwich: impl Fn(DMatrix<f64>) -> Result<Fit>,
        empirical: DMatrix<f64>,
        model: impl FnOnce() -> Result<DMatrix<f64>>,
    ) -> Result<Fit> {
        let fit = sandwich(empirical)?;
        match self {
            Self::Empirical => Ok(fit),
            Self::Model => Ok(Fit { sensitivity: fit.sensitivity, ..sandwich(model()?)? }),
        }
    }
}

/// ψ at an estimate, as a row for each of some points.
pub type Psi<'a> = dyn Fn(&[f64]) -> Result<DMatrix<f64>> + 'a;

/// The paper's estimator for a built-in family.
pub struct KmEstimator {
    /// The family that is fitted.
    pub family: ClosedFamily,
    /// The grid of α.
    pub alphas: Vec<f64>,
    /// The bread of the sandwich.
    pub bread: Bread,
    /// Whether fits also carry their slope in α, and whether another minimum competes.
    pub diagnose: bool,
}

/// The log of the Kaplan-Meier times, with their weights.
pub fn log_support(km: &KaplanMeier) -> Support {
    Support { y: km.time.iter().map(|time| time.ln()).collect(), weight: km.weight.clone() }
}

impl KmEstimator {
    fn objective(&self, k: usize) -> Objective {
        Objective { family: self.family, alpha: self.alphas[k] }
    }

    /// The fit to any distribution of log times. `meat` gives the variance of the
    /// mean of ψ, and is handed ψ as a function of centred log times.
    pub fn fit(
        &self,
        k: usize,
        search: &Search,
        meat: impl FnOnce(&Psi) -> Result<DMatrix<f64>>,
    ) -> Result<Fit> {
        self.sandwich(k, search, search.minima(self.objective(k))?[0], meat)
    }

    /// μ and ln σ at these reported parameters, on the centred log times.
    fn centred(&self, search: &Search, estimate: &[f64]) -> LocationScale {
        let theta = self.family.location_scale(&self.family.working(estimate));
        LocationScale { location: theta.location - search.centre, ..theta }
    }

    fn sandwich(
        &self,
        k: usize,
        search: &Search,
        point: Point,
        meat: impl FnOnce(&Psi) -> Result<DMatrix<f64>>,
    ) -> Result<Fit> {
        let (objective, theta) = (self.objective(k), point.theta);
        let p = self.family.size();
        let in_working = |bread: Matrix2<f64>| {
            DMatrix::from_fn(p, p, |j, l| bread[(j, l)] / [theta.scale(), 1.0][l])
        };
        let working = DVector::from_column_slice(&[theta.location, theta.ln_scale][..p]);
        let reported = self.family.reported(&[theta.location + search.centre, theta.ln_scale]);
        let meat = meat(&|y| objective.psi(y, theta).ok_or(Failure::NoVariance))?;
        let model = || objective.model_bread(theta).map(in_working).ok_or(Failure::NoVariance);
        let sandwich = |bread| Fit::sandwich(working.clone(), reported.clone(), bread, &meat);
        self.bread.fit(sandwich, in_working(point.hessian), model)
    }

    /// The influence function at a fit, a row for each time.
    pub fn influence(
        &self,
        k: usize,
        search: &Search,
        fit: &Fit,
        time: &[f64],
    ) -> Result<DMatrix<f64>> {
        let y: Vec<f64> = time.iter().map(|time| time.ln() - search.centre).collect();
        let psi = self.objective(k).psi(&y, self.family.location_scale(fit.working.as_slice()));
        Ok(fit.influence(&psi.ok_or(Failure::NoVariance)?))
    }
}

struct PreparedKm<'a> {
    estimator: &'a KmEstimator,
    km: KaplanMeier,
    search: Search,
    stop: &'a Stop,
}

impl Estimator for KmEstimator {
    fn grid_size(&self) -> usize {
        self.alphas.len()
    }

    fn is_quick(&self) -> bool {
        true
    }

    fn prepare<'a>(&'a self, sample: &Sample, stop: &'a Stop) -> Result<Box<dyn Prepared + 'a>> {
        let km = KaplanMeier::for_fit(sample, self.family.size())?;
        let search = Search::new(self.family, log_support(&km));
        Ok(Box::new(PreparedKm { estimator: self, km, search, stop }))
    }
}

impl PreparedKm<'_> {
    fn meat(&self, psi: &Psi) -> Result<DMatrix<f64>> {
        self.km.meat(self.estimator.family.size(), |block| psi(&self.search.support.y[block]))
    }
}

impl Prepared for PreparedKm<'_> {
    fn fit(&self, k: usize) -> Result<Fit> {
        let objective = self.estimator.objective(k);
        let minima = self.search.minima(objective)?;
        self.stop.count_pass();
        let mut fit = self.estimator.sandwich(k, &self.search, minima[0], |psi| self.meat(psi))?;
        let lowest = minima[0].theta;
        if self.estimator.diagnose && objective.alpha > 0.0 {
            let [below, above] =
                neighbours(objective.alpha).map(|alpha| Objective { alpha, ..objective });
            let (support, size) = (self.search.coarse(), fit.estimate.len());
            let psi = |point: Point| DVector::from_column_slice(&point.gradient.as_slice()[..size]);
            fit.set_alpha_slope(objective.alpha, below.at(support, lowest).map(psi));
            // A wider minimum is the one that outliers pull. A narrower one counts if it soon wins.
            let value = |theta| above.at(support, theta).map_or(f64::INFINITY, |at| at.value);
            fit.competing_minimum = minima[1..].iter().any(|Point { theta, .. }| {
                theta.ln_scale > lowest.ln_scale || value(*theta) < value(lowest)
            });
        }
        Ok(fit)
    }

    fn influence(&self, k: usize, estimate: &[f64], rows: &Observations) -> Result<DMatrix<f64>> {
        let Self { estimator, search, .. } = self;
        let point = estimator.objective(k).at(&search.support, estimator.centred(search, estimate));
        let fit = estimator
            .sandwich(k, search, point.ok_or(Failure::NoVariance)?, |psi| self.meat(psi))?;
        estimator.influence(k, search, &fit, &rows.time)
    }

    fn dfbeta(&self, k: usize, estimate: &[f64], rows: &Observations) -> Result<DMatrix<f64>> {
        self.km.dfbeta(rows, |events| self.influence(k, estimate, events))
    }

    fn robustness(&self, k: usize, estimate: &[f64], rows: &Observations) -> Result<Vec<f64>> {
        let Self { estimator, search, km, .. } = self;
        let (dist, theta) = (estimator.family.dist, estimator.centred(search, estimate));
        let ln_power =
            |y: &f64| estimator.alphas[k] * (dist.local(theta.standardise(*y)).ln_density - y);
        Ok(km.robustness(&search.support.y.iter().map(ln_power).collect::<Vec<_>>(), rows))
    }
}
