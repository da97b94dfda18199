//! The estimator along α, and which root of its equations is the estimate.
//!
//! It is the stable root that the flow reaches from the fit with leverage weights, which is itself
//! reached from β = 0. If that leads to none, the starts are β = 0 and then Cox's estimate.

use super::baseline::Baseline;
use super::coordinates::require_covariates;
use super::problem::{Options, Problem};
use super::residuals::Residuals;
use super::spells::leverage_of_spells;
use crate::estimator::{Estimator, Prepared};
use crate::failure::{unless_failed, Failure, Result};
use crate::fit::Fit;
use crate::flow::Precision::{Close, Exact};
use crate::leverage::Leverage;
use crate::parallel::{Shared, Stop};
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
    /// The model with leverage weights, when this one lacks them and they would act.
    weighted: Option<Problem<'a>>,
    leverage: Leverage,
    /// The sum of the case weights.
    total_weight: f64,
    likelihood: Shared<Result<DVector<f64>>>,
}

impl CoxEstimator {
    /// Binds the estimator to a sample. The coordinates are those of the rows with leverage
    /// weights where these determine every coefficient, so that no outlier sets the scale.
    pub fn search<'a>(&'a self, sample: &Sample, stop: &'a Stop) -> Result<Search<'a>> {
        let (data, options) = (sample.shared(), self.options);
        require_covariates(&data, None)?;
        let leverage = leverage_of_spells(&data);
        let weights = leverage.weights(&data);
        let own = |weights: &[f64]| Problem::new(data.clone(), weights, options, stop);
        let (problem, weighted) = if options.leverage || weights.iter().all(|&w| w == 1.0) {
            (own(&weights)?, None)
        } else {
            match unless_failed(own(&weights))? {
                Some(weighted) => (weighted.unweighted()?, Some(weighted)),
                None => (own(&vec![1.0; data.size()])?, None),
            }
        };
        let (total_weight, likelihood) = (data.total_weight(), Shared::default());
        Ok(Search { estimator: self, problem, weighted, leverage, total_weight, likelihood })
    }
}

impl Estimator for CoxEstimator {
    fn grid_size(&self) -> usize {
        self.alphas.len()
    }

    fn prepare<'a>(&'a self, sample: &Sample, stop: &'a Stop) -> Result<Box<dyn Prepared + 'a>> {
        Ok(Box::new(self.search(sample, stop)?))
    }
}

impl Search<'_> {
    fn origin(&self) -> DVector<f64> {
        DVector::zeros(self.problem.coordinates.columns())
    }

    /// Cox's estimate.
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

    /// The root with leverage weights, if those would act and there is one.
    fn weighted_root(&self, alpha: f64) -> Result<Option<DVector<f64>>> {
        let root = |weighted: &Problem| unless_failed(weighted.root(alpha, &self.origin(), Close));
        self.weighted.as_ref().map_or(Ok(None), root)
    }

    fn first_root(&self, alpha: f64, starts: [Option<&DVector<f64>>; 3]) -> Result<DVector<f64>> {
        for start in starts.into_iter().flatten() {
            if let Some(root) = unless_failed(self.problem.root(alpha, start, Exact))? {
                return Ok(root);
            }
        }
        Err(Failure::NoConvergence)
    }

    /// The root that `start` leads to, if that is not `theta`.
    fn other_root(
        &self,
        alpha: f64,
        start: &DVector<f64>,
        theta: &DVector<f64>,
    ) -> Result<Option<DVector<f64>>> {
        let mut other = start.clone();
        for precision in [Close, Exact] {
            match unless_failed(self.problem.root(alpha, &other, precision))? {
                Some(root) if (&root - theta).norm() > SAME_ROOT => other = root,
                _ => return Ok(None),
            }
        }
        Ok(Some(self.problem.coordinates.original(&other)))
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
        let own = self.residuals(self.estimator.alphas[k], estimate, rows)?;
        Ok(match residual {
            Residual::Score => self.problem.coordinates.original_scores(own.scores()?).data.into(),
            Residual::CoxSnell => own.each(|own, row| own.ln_cox_snell(row).exp()),
            Residual::Martingale => own.each(Residuals::martingale),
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
        let (alpha, diagnose) = (self.estimator.alphas[k], self.estimator.options.diagnose);
        let classical = self.finite_likelihood()?;
        let guide = if alpha > 0.0 || diagnose { self.weighted_root(alpha)? } else { None };
        let theta = match alpha > 0.0 {
            true => {
                self.first_root(alpha, [guide.as_ref(), Some(&self.origin()), classical.as_ref()])
            }
            false => self.likelihood(),
        };
        let mut fit = self.problem.fit(alpha, theta?)?;
        if let Some(start) = classical.filter(|_| diagnose && alpha > 0.0) {
            fit.other_root = self.other_root(alpha, &start, &fit.working)?;
        }
        if let Some((weighted, theta)) = self.weighted.as_ref().zip(guide).filter(|_| diagnose) {
            fit.with_leverage = unless_failed(weighted.fit(alpha, theta))?.map(Box::new);
        }
        Ok(fit)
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
