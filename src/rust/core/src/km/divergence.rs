//! The minimum density power divergence estimator for a density without closed forms.
//!
//! The density is multiplied by a typical time, so that its powers have no unit.

use super::objective::Objective;
use super::search::{windows, Search};
use super::{weights::KaplanMeier, Bread, Psi};
use crate::estimator::{Estimator, Prepared};
use crate::failure::{unless_failed, Failure, Result};
use crate::family::WEIBULL;
use crate::fit::{neighbours, Fit};
use crate::numeric::search::simplex_minimum;
use crate::parallel::Stop;
use crate::sample::{Observations, Sample};
use crate::support::Support;
use crate::user::density::{Density, Formula, Scores};
use crate::user::newton::{solve, Linear};
use nalgebra::{DMatrix, DVector};
use std::sync::OnceLock;

/// A minimum must be lower by this to replace one from an earlier start.
const TIE: f64 = 1e-9;
/// The first simplex spans this share of each parameter's unit.
const SIMPLEX_EDGE: f64 = 0.3;

/// A search that fails this close to an edge of a shape was on its way there.
const NEAR_EDGE: f64 = 3.0;

/// A density with a start for its parameters.
pub struct DensityEstimator {
    /// f(x; θ).
    pub formula: Formula,
    /// Where the search of a user's density begins. For a family, only its length counts.
    pub start: DVector<f64>,
    /// The grid of α.
    pub alphas: Vec<f64>,
    /// The bread of the sandwich.
    pub bread: Bread,
}

/// The density against a discrete distribution of times, with the starts for any α.
pub struct DensitySearch<'a> {
    estimator: &'a DensityEstimator,
    density: Density,
    time: Vec<f64>,
    weight: DVector<f64>,
    support: Support,
    starts: OnceLock<Result<Vec<DVector<f64>>>>,
}

struct PreparedDensity<'a> {
    km: KaplanMeier,
    search: DensitySearch<'a>,
    stop: &'a Stop,
}

/// Weighted sums of u f^α, u uᵀ f^α and ∇u f^α.
struct Moments {
    score: DVector<f64>,
    outer: DMatrix<f64>,
    curvature: DMatrix<f64>,
}

impl Estimator for DensityEstimator {
    fn grid_size(&self) -> usize {
        self.alphas.len()
    }

    fn prepare<'a>(&'a self, sample: &Sample, stop: &'a Stop) -> Result<Box<dyn Prepared + 'a>> {
        let km = KaplanMeier::for_fit(sample, self.start.len())?;
        let search = DensitySearch::new(self, km.time.clone(), &km.weight);
        Ok(Box::new(PreparedDensity { km, search, stop }))
    }
}

impl<'a> DensitySearch<'a> {
    /// `time` ascends, and `weight` sums to one.
    pub fn new(estimator: &'a DensityEstimator, time: Vec<f64>, weight: &[f64]) -> Self {
        let density =
            Density { formula: estimator.formula, range: (time[0], time[time.len() - 1]) };
        let support = time.iter().map(|t| t.ln()).zip(weight.iter().copied()).collect();
        let weight = DVector::from_column_slice(weight);
        Self { estimator, density, time, weight, support, starts: OnceLock::new() }
    }

    /// Likelihood fits to parts of the data, the first to all of it.
    fn window_starts(&self) -> Result<Vec<DVector<f64>>> {
        let first = &self.estimator.start;
        if self.density.values(&self.time, first)?.iter().all(|&f| f == 0.0) {
            return Err(Failure::undefined("is zero at every event time", first.as_slice()));
        }
        let mut starts = Vec::new();
        let parts = windows(&self.support).filter(|(from, to)| from < to);
        for window in [(f64::NEG_INFINITY, f64::INFINITY)].into_iter().chain(parts) {
            match self.window_fit(window, starts.first().unwrap_or(first)) {
                Ok(start) => starts.push(start),
                Err(failure) if failure.is_fatal() || starts.is_empty() => return Err(failure),
                Err(_) => {}
            }
        }
        Ok(starts)
    }

    /// A built-in family starts from each of the Weibull's minima.
    fn starts(&self, alpha: f64) -> Result<Vec<DVector<f64>>> {
        let Formula::Shaped(_, shape) = self.density.formula else {
            return self.starts.get_or_init(|| self.window_starts()).clone();
        };
        let search = Search::new(WEIBULL, self.support.clone());
        let minima = search.minima(Objective { family: WEIBULL, alpha })?;
        let starts = minima.iter().flat_map(|point| {
            (shape.starts)(point.theta.scale()).into_iter().take(2).map(|mut start| {
                start[0] += point.theta.location + search.centre;
                DVector::from_vec(start)
            })
        });
        Ok(starts.collect())
    }

    /// The reported parameters and their Jacobian.
    fn reported(&self, theta: &DVector<f64>) -> (DVector<f64>, DMatrix<f64>) {
        match self.density.formula {
            Formula::Shaped(family, _) => family.reported(theta.as_slice()),
            Formula::User(_) => (theta.clone(), DMatrix::identity(theta.len(), theta.len())),
        }
    }

    fn working(&self, estimate: &[f64]) -> DVector<f64> {
        match self.density.formula {
            Formula::Shaped(family, _) => family.working(estimate).into(),
            Formula::User(_) => estimate.to_vec().into(),
        }
    }

    fn search(
        &self,
        cost: impl Fn(&DVector<f64>) -> Result<f64>,
        start: &DVector<f64>,
    ) -> Result<DVector<f64>> {
        let units = self.density.units(&self.time, &self.weight, start)?;
        simplex_minimum(cost, start, &(SIMPLEX_EDGE * units))
    }

    fn window_fit(&self, (from, to): (f64, f64), start: &DVector<f64>) -> Result<DVector<f64>> {
        let inside = |i: usize| f64::from((from..=to).contains(&self.time[i].ln()));
        let weight = self.weight.map_with_location(|i, _, w| w * inside(i));
        self.search(|theta| Ok(-self.ln_densities(theta)?.dot(&weight)), start)
    }

    /// ln (f e^centre) at the data. A floor on f lets a search leave a poor start.
    fn ln_densities(&self, theta: &DVector<f64>) -> Result<DVector<f64>> {
        let values = DVector::from_vec(self.density.values(&self.time, theta)?);
        Ok(values.map(|f| f.max(f64::MIN_POSITIVE).ln() + self.density.centre()))
    }

    fn powers(&self, density: &[f64], alpha: f64) -> DVector<f64> {
        let unit = self.density.centre().exp();
        DVector::from_column_slice(density).map(|f| (f * unit).powf(alpha))
    }

    /// ∫ f^(1+α) / (1 + α) − Σ w (f^α − 1) / α.
    fn objective(&self, alpha: f64, theta: &DVector<f64>) -> Result<f64> {
        let data = self.ln_densities(theta)?.map(|l| {
            if alpha > 0.0 {
                (alpha * l).exp_m1() / alpha
            } else {
                l
            }
        });
        let rule = self.density.rule(theta, alpha, None)?;
        let integral = self.density.power_integral(
            &rule,
            &self.density.values(&rule.nodes, theta)?,
            alpha,
            theta,
        )?;
        Ok(integral / (1.0 + alpha) - data.dot(&self.weight))
    }

    fn moments(&self, scores: &Scores, weight: &DVector<f64>, alpha: f64) -> Moments {
        let p = scores.score.ncols();
        let mass = self.powers(&scores.density, alpha).component_mul(weight);
        let weighted = DMatrix::from_fn(mass.len(), p, |i, j| mass[i] * scores.score[(i, j)]);
        Moments {
            score: scores.score.tr_mul(&mass),
            outer: scores.score.tr_mul(&weighted),
            curvature: DMatrix::from_column_slice(p, p, scores.curvature.tr_mul(&mass).as_slice()),
        }
    }

    /// The moments under the model, and each parameter's unit.
    fn model(&self, alpha: f64, theta: &DVector<f64>) -> Result<(Moments, DVector<f64>)> {
        let units = self.density.units(&self.time, &self.weight, theta)?;
        let rule = self.density.rule(theta, alpha, None)?;
        let scores = self.density.scores(&rule.nodes, theta, &units)?;
        self.density.power_integral(&rule, &scores.density, alpha, theta)?;
        let weight = DVector::from_vec(rule.weights)
            .component_mul(&DVector::from_column_slice(&scores.density));
        Ok((self.moments(&scores, &weight, alpha), units))
    }

    fn linearise(&self, alpha: f64, theta: &DVector<f64>) -> Result<Linear> {
        let (model, units) = self.model(alpha, theta)?;
        let scores = self.density.scores(&self.time, theta, &units)?;
        if alpha == 0.0 && scores.density.contains(&0.0) {
            return Err(Failure::undefined("is zero at an event time", theta.as_slice()));
        }
        let data = self.moments(&scores, &self.weight, alpha);
        let jacobian =
            model.curvature + (1.0 + alpha) * model.outer - data.curvature - alpha * data.outer;
        Ok(Linear { psi: model.score - data.score, jacobian, units })
    }

    /// The local minimum that `start` leads to: its value, θ and the Hessian.
    fn descend(
        &self,
        alpha: f64,
        start: &DVector<f64>,
    ) -> Result<(f64, DVector<f64>, DMatrix<f64>)> {
        let rough = self.search(|theta| self.objective(alpha, theta), start);
        let Formula::Shaped(_, shape) = self.density.formula else {
            return self.polish(alpha, &rough?);
        };
        let rough = rough.map_err(|_| Failure::NoConvergence)?;
        self.polish(alpha, &rough).map_err(|_| {
            shape.check(rough[rough.len() - 1], NEAR_EDGE).err().unwrap_or(Failure::NoConvergence)
        })
    }

    fn polish(
        &self,
        alpha: f64,
        rough: &DVector<f64>,
    ) -> Result<(f64, DVector<f64>, DMatrix<f64>)> {
        let (theta, at) =
            solve(|theta| self.linearise(alpha, theta), rough, &self.estimator.start)?;
        at.jacobian.clone().cholesky().ok_or(Failure::NoConvergence)?;
        Ok((self.objective(alpha, &theta)?, theta, at.jacobian))
    }

    fn psi_at(&self, alpha: f64, theta: &DVector<f64>, time: &[f64]) -> Result<DMatrix<f64>> {
        let (model, units) = self.model(alpha, theta)?;
        let scores = self.density.scores(time, theta, &units)?;
        let powers = self.powers(&scores.density, alpha);
        // At α = 0 the score where f underflows is large and unknown, not zero.
        let known =
            |i: usize| if alpha == 0.0 && scores.density[i] == 0.0 { f64::NAN } else { 1.0 };
        Ok(DMatrix::from_fn(time.len(), theta.len(), |i, j| {
            model.score[j] - known(i) * powers[i] * scores.score[(i, j)]
        }))
    }

    /// The fit at the lowest minimum. `meat` gives the variance of the mean of ψ,
    /// and is handed ψ as a function of times.
    pub fn fit(&self, k: usize, meat: impl FnOnce(&Psi) -> Result<DMatrix<f64>>) -> Result<Fit> {
        let alpha = self.estimator.alphas[k];
        let starts = self.starts(alpha)?;
        let mut lowest = match self.descend(alpha, &starts[0]) {
            Err(failure) if failure.is_fatal() => return Err(failure),
            first => first,
        };
        for start in &starts[1..] {
            let Some(minimum) = unless_failed(self.descend(alpha, start))? else { continue };
            if !lowest.as_ref().is_ok_and(|best| best.0 <= minimum.0 + TIE) {
                lowest = Ok(minimum);
            }
        }
        let (_, theta, hessian) = lowest?;
        self.sandwich(alpha, theta, hessian, meat)
    }

    fn sandwich(
        &self,
        alpha: f64,
        theta: DVector<f64>,
        hessian: DMatrix<f64>,
        meat: impl FnOnce(&Psi) -> Result<DMatrix<f64>>,
    ) -> Result<Fit> {
        let meat = meat(&|time| self.psi_at(alpha, &theta, time))?;
        let sandwich = |bread| Fit::sandwich(theta.clone(), self.reported(&theta), bread, &meat);
        self.estimator.bread.fit(sandwich, hessian, || Ok(self.model(alpha, &theta)?.0.outer))
    }

    /// The influence function at a fit, a row for each time.
    pub fn influence(&self, k: usize, fit: &Fit, time: &[f64]) -> Result<DMatrix<f64>> {
        Ok(fit.influence(&self.psi_at(self.estimator.alphas[k], &fit.working, time)?))
    }
}

impl Prepared for PreparedDensity<'_> {
    fn fit(&self, k: usize) -> Result<Fit> {
        let mut fit = self.search.fit(k, |psi| self.km.meat_of(psi))?;
        self.stop.count_pass();
        let alpha = self.search.estimator.alphas[k];
        if alpha > 0.0 {
            let below = unless_failed(self.search.linearise(neighbours(alpha)[0], &fit.working))?;
            fit.set_alpha_slope(alpha, below.map(|at| at.psi));
        }
        Ok(fit)
    }

    fn influence(&self, k: usize, estimate: &[f64], rows: &Observations) -> Result<DMatrix<f64>> {
        let (alpha, theta) = (self.search.estimator.alphas[k], self.search.working(estimate));
        let hessian = self.search.linearise(alpha, &theta)?.jacobian;
        let fit = self.search.sandwich(alpha, theta, hessian, |psi| self.km.meat_of(psi))?;
        self.search.influence(k, &fit, &rows.time)
    }

    fn dfbeta(&self, k: usize, estimate: &[f64], rows: &Observations) -> Result<DMatrix<f64>> {
        self.km.dfbeta(rows, |events| self.influence(k, estimate, events))
    }

    fn robustness(&self, k: usize, estimate: &[f64], rows: &Observations) -> Result<Vec<f64>> {
        let ln_densities = self.search.ln_densities(&self.search.working(estimate))?;
        Ok(self.km.robustness((ln_densities * self.search.estimator.alphas[k]).as_slice(), rows))
    }
}
