//! The estimator along α, and which root of its equations is the estimate.
//!
//! It is the stable root that the flow reaches from the fit with leverage weights, which is itself
//! reached from β = 0. If that leads to none, the starts are β = 0 and then Cox's estimate.

use super::baseline::Baseline;
use super::coordinates::require_covariates;
use super::leave_out::PartialLikelihood;
use super::problem::{Options, Problem};
use super::residuals::Residuals;
use super::spells::leverage_of_spells;
use crate::estimator::{Estimator, Prepared, QuickRefits};
use crate::failure::{unless_failed, Failure, Result};
use crate::fit::Fit;
use crate::flow::Precision::{Close, Exact};
use crate::leverage::Leverage;
use crate::parallel::{Runner, Shared, Stop};
use crate::sample::{Observations, Sample};
use nalgebra::{DMatrix, DVector};

/// Two roots are the same when their linear predictors differ by less than this standard
/// deviation. It is well above the error of a close root.
const SAME_ROOT: f64 = 2e-3;

/// The robust Cox model.
pub struct CoxEstimator {
    /// The grid of α.
    pub alphas: Vec<f64>,
    /// The choices of the model.
    pub options: Options,
}

/// The residuals that only this model has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Residual {
    /// The row's score without its case weight, in a column for each coefficient.
    Score,
    /// E at the row's exit, counted from time zero.
    CoxSnell,
    /// The row's events, less those expected while it was at risk.
    Martingale,
}

/// The model of one sample, and what the searches at all α share.
pub struct Search<'a> {
    estimator: &'a CoxEstimator,
    problem: Problem<'a>,
    /// The model with leverage weights. It is present if this model has none and some would be
    /// below 1.
    weighted: Option<Problem<'a>>,
    leverage: Leverage,
    /// The sum of the case weights.
    total_weight: f64,
    likelihood: Shared<Result<DVector<f64>>>,
    ordinary_variances: Shared<Result<Option<DVector<f64>>>>,
}

impl CoxEstimator {
    /// Binds the estimator to a sample. The coordinates are those of the rows with leverage
    /// weights where these determine every coefficient, so that no outlier sets the scale.
    pub fn search<'a>(&'a self, sample: &Sample, stop: &'a Stop) -> Result<Search<'a>> {
        let (data, options) = (sample.shared(), self.options);
        require_covariates(&data, None)?;
        let leverage = leverage_of_spells(&data);
        let weights = leverage.weights(&data);
        let problem_of = |weights: &[f64]| Problem::new(data.clone(), weights, options, stop);
        let (problem, weighted) = if options.leverage || weights.iter().all(|&w| w == 1.0) {
            (problem_of(&weights)?, None)
        } else {
            match unless_failed(problem_of(&weights))? {
                Some(weighted) => (weighted.unweighted()?, Some(weighted)),
                None => (problem_of(&vec![1.0; data.size()])?, None),
            }
        };
        Ok(Search {
            estimator: self,
            problem,
            weighted,
            leverage,
            total_weight: data.total_weight(),
            likelihood: Shared::default(),
            ordinary_variances: Shared::default(),
        })
    }
}

impl Estimator for CoxEstimator {
    fn grid_size(&self) -> usize {
        self.alphas.len()
    }

    fn prepare<'a>(&'a self, sample: &Sample, stop: &'a Stop) -> Result<Box<dyn Prepared + 'a>> {
        Ok(Box::new(self.search(sample, stop)?))
    }

    fn quick_refits<'a>(
        &self,
        rows: &Observations,
        estimate: &[f64],
        stop: &'a Stop,
    ) -> Result<Option<Box<dyn QuickRefits + 'a>>> {
        // Leverage weights change with the rows that are kept.
        if self.options.leverage {
            return Ok(None);
        }
        require_covariates(rows, Some(estimate.len()))?;
        let problem =
            Problem::new(rows.clone().into(), &vec![1.0; rows.size()], self.options, stop);
        Ok(unless_failed(problem)?
            .map(|problem| Box::new(PartialLikelihood::new(problem, estimate)) as _))
    }
}

impl Search<'_> {
    fn origin(&self) -> DVector<f64> {
        DVector::zeros(self.problem.coordinates.columns())
    }

    /// Cox's estimate. It is solved exactly even when it is only a start, because beside a far
    /// outlier an infinite coefficient can take steps short enough to pass for convergence.
    fn likelihood(&self) -> Result<DVector<f64>> {
        let find = || self.problem.root(0.0, &self.origin(), Exact);
        self.likelihood.get(self.problem.stop, find)?.clone()
    }

    /// Cox's estimate if it was found. If it is infinite, the data do not determine it at any α.
    fn finite_likelihood(&self) -> Result<Option<DVector<f64>>> {
        match self.likelihood() {
            Err(failure @ Failure::Infinite(_)) => Err(failure),
            result => unless_failed(result),
        }
    }

    /// The root of the model with leverage weights, if that model is present and has a root.
    fn weighted_root(&self, alpha: f64) -> Result<Option<DVector<f64>>> {
        let root = |weighted: &Problem| unless_failed(weighted.root(alpha, &self.origin(), Close));
        self.weighted.as_ref().map_or(Ok(None), root)
    }

    /// The estimate, which is sought first from the root with leverage weights.
    fn root(&self, alpha: f64) -> Result<DVector<f64>> {
        if alpha == 0.0 {
            return self.likelihood();
        }
        let from = |start: &DVector<f64>| unless_failed(self.problem.root(alpha, start, Exact));
        for start in self.weighted_root(alpha)?.iter().chain([&self.origin()]) {
            if let Some(root) = from(start)? {
                return Ok(root);
            }
        }
        self.finite_likelihood()?.as_ref().map_or(Ok(None), from)?.ok_or(Failure::NoConvergence)
    }

    /// The root that is `close` to some point, unless it is `theta`.
    fn other_root(
        &self,
        alpha: f64,
        close: &DVector<f64>,
        theta: &DVector<f64>,
    ) -> Result<Option<DVector<f64>>> {
        let differs = |root: &DVector<f64>| (root - theta).norm() > SAME_ROOT;
        let exact = differs(close).then(|| unless_failed(self.problem.root(alpha, close, Exact)));
        let other = exact.transpose()?.flatten().filter(differs);
        Ok(other.map(|other| self.problem.coordinates.original(&other)))
    }

    /// The variances of Cox's estimates, if those estimates exist.
    fn ordinary_variances(&self) -> Result<Option<DVector<f64>>> {
        let find = || {
            let fit = self.finite_likelihood()?.map(|theta| self.problem.fit(0.0, theta));
            Ok(fit.map_or(Ok(None), unless_failed)?.map(|fit| fit.covariance.diagonal()))
        };
        self.ordinary_variances.get(self.problem.stop, find)?.clone()
    }

    /// The fit at α, with two things to compare it to: the variances of Cox's estimate, and the
    /// root that is reached from Cox's estimate. A second thread, if there is one, computes those
    /// two.
    fn diagnosed(&self, alpha: f64, runner: Runner) -> Result<Fit> {
        if alpha == 0.0 {
            return self.problem.fit(alpha, self.likelihood()?);
        }
        let rivals = || {
            let close = self.finite_likelihood()?.map(|at| self.problem.root(alpha, &at, Close));
            Ok((close.map_or(Ok(None), unless_failed)?, self.ordinary_variances()?))
        };
        // An infinite coefficient is the reason to give, whatever else has failed.
        let main_fit = || Ok(self.root(alpha).and_then(|root| self.problem.fit(alpha, root)));
        let (fit, (close, ordinary_variances)) = runner.both(main_fit, rivals)?;
        let mut fit = fit?;
        if let Some(close) = close {
            fit.other_root = self.other_root(alpha, &close, &fit.working)?;
        }
        Ok(Fit { ordinary_variances, ..fit })
    }

    /// The leverage weights that this model gives to any rows.
    pub fn leverage_weights(&self, rows: &Observations) -> Vec<f64> {
        match self.estimator.options.leverage {
            true => self.leverage.weights(rows),
            false => vec![1.0; rows.size()],
        }
    }

    fn working(&self, estimate: &[f64]) -> Result<DVector<f64>> {
        require_covariates(&self.problem.data, Some(estimate.len()))?;
        Ok(self.problem.coordinates.working(&DVector::from_column_slice(estimate)))
    }

    fn residuals<'b>(
        &'b self,
        alpha: f64,
        estimate: &[f64],
        rows: &'b Observations,
    ) -> Result<Residuals<'b>> {
        require_covariates(rows, Some(estimate.len()))?;
        Residuals::new(
            &self.problem,
            (alpha, &self.working(estimate)?),
            rows,
            self.leverage_weights(rows),
        )
    }

    /// A residual at a stored estimate for each of `rows`, column after column. They are the
    /// sample's rows or pieces of them.
    pub fn residual(
        &self,
        k: usize,
        estimate: &[f64],
        rows: &Observations,
        residual: Residual,
    ) -> Result<Vec<f64>> {
        let residuals = self.residuals(self.estimator.alphas[k], estimate, rows)?;
        Ok(match residual {
            Residual::Score => {
                self.problem.coordinates.original_scores(residuals.scores()?).data.into()
            }
            Residual::CoxSnell => {
                residuals.each(|residuals, row| residuals.ln_cox_snell(row).exp())
            }
            Residual::Martingale => residuals.each(Residuals::martingale),
        })
    }

    /// The fit that has a stored estimate.
    #[cfg(test)]
    pub fn at(&self, k: usize, estimate: &[f64]) -> Result<Fit> {
        self.problem.fit(self.estimator.alphas[k], self.working(estimate)?)
    }

    /// The baseline hazard at a stored estimate, from which survival is predicted.
    pub fn baseline(&self, k: usize, estimate: &[f64]) -> Result<Baseline<'_>> {
        Baseline::new(&self.problem, self.estimator.alphas[k], self.working(estimate)?)
    }
}

impl Prepared for Search<'_> {
    fn fit(&self, k: usize) -> Result<Fit> {
        self.fit_with(k, Runner::alone(self.problem.stop))
    }

    fn fit_with(&self, k: usize, runner: Runner) -> Result<Fit> {
        let (alpha, diagnose) = (self.estimator.alphas[k], self.estimator.options.diagnose);
        if runner.threads == 1 || !diagnose {
            // If a coefficient is infinite, the other searches are not needed.
            self.finite_likelihood()?;
        }
        if diagnose {
            return self.diagnosed(alpha, runner);
        }
        self.problem.fit(alpha, self.root(alpha)?)
    }

    fn limit(&self, _: Option<&[f64]>, _: bool) -> Result<Fit> {
        self.problem.limit()
    }

    fn influence(&self, k: usize, estimate: &[f64], rows: &Observations) -> Result<DMatrix<f64>> {
        Ok(self.residuals(self.estimator.alphas[k], estimate, rows)?.effects()? * self.total_weight)
    }

    fn dfbeta(&self, k: usize, estimate: &[f64], rows: &Observations) -> Result<DMatrix<f64>> {
        let effects = self.residuals(self.estimator.alphas[k], estimate, rows)?.effects()?;
        Ok(effects.map_with_location(|row, _, effect| effect * rows.weight_of(row)))
    }

    fn robustness(&self, k: usize, estimate: &[f64], rows: &Observations) -> Result<Vec<f64>> {
        Ok(self.residuals(self.estimator.alphas[k], estimate, rows)?.each(Residuals::robustness))
    }

    fn leverage(&self, rows: &Observations) -> Result<Vec<f64>> {
        Ok(self.leverage_weights(rows))
    }

    /// Cox's partial likelihood, whatever the α.
    fn ln_likelihood(&self, _: usize, estimate: &[f64], rows: &Observations) -> Result<Vec<f64>> {
        Ok(self.residuals(0.0, estimate, rows)?.ln_likelihoods())
    }
}
