//! One data set under one set of leverage weights, and its sandwich.

use super::bread::Bread;
use super::coordinates::Coordinates;
use super::design::{Design, Ties};
use super::equations::linearise;
use super::hazard::Hazard;
use super::meat::bread_and_meat;
use super::scores::{cluster_scores, empirical_meat, Scores};
use super::sweep::Sweep;
use super::times::Grouping;
use super::weights::Weights;
use crate::failure::{Failure, Result};
use crate::fit::Fit;
use crate::numeric::linear::covariance_root;
use crate::parallel::Stop;
use crate::sample::Observations;
use nalgebra::{DMatrix, DVector};
use std::sync::Arc;

/// The choices of a Cox model.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// How tied events share their risk set.
    pub ties: Ties,
    /// The variance is the sandwich of the clusters, or else of the rows. Without this it is the
    /// model's, in which case weights are frequencies.
    pub robust: bool,
    /// Rows with outlying covariates count for less.
    pub leverage: bool,
    /// Fits also carry a second root, and the variances of the ordinary fit.
    pub diagnose: bool,
}

pub struct Problem<'a> {
    pub data: Arc<Observations>,
    pub design: Design,
    pub coordinates: Arc<Coordinates>,
    pub robust: bool,
    pub stop: &'a Stop,
}

impl<'a> Problem<'a> {
    /// The rows with these `leverage` weights, in coordinates that they decide.
    pub fn new(
        data: Arc<Observations>,
        leverage: &[f64],
        options: Options,
        stop: &'a Stop,
    ) -> Result<Self> {
        let mut coordinates = Coordinates::centred(&data);
        let mut design = Design::new(&data, leverage, &coordinates, options.ties)?;
        let (_, jacobian) = linearise(&design, (&vec![0.0; design.rows.size()], 0.0), stop)?;
        coordinates.scale(-jacobian, &design.mean_squares())?;
        coordinates.rescale(&mut design.rows.x);
        Ok(Self { data, design, coordinates: coordinates.into(), robust: options.robust, stop })
    }

    /// The same rows without leverage weights, in the same coordinates.
    pub fn unweighted(&self) -> Result<Self> {
        let (data, coordinates) = (self.data.clone(), self.coordinates.clone());
        let design = Design::new(&data, &vec![1.0; data.size()], &coordinates, self.design.ties)?;
        Ok(Self { data, design, coordinates, robust: self.robust, stop: self.stop })
    }

    pub fn hazard(&self, alpha: f64, theta: &DVector<f64>) -> Result<Hazard<'_>> {
        let eta = self.design.rows.linear_predictor(theta.as_slice());
        Hazard::new(&self.design, (eta, alpha), self.stop)
    }

    /// The number of a fitted row's cluster. Without clusters each row is one.
    pub fn cluster(&self, row: usize) -> usize {
        let source = self.design.rows.source(row);
        self.data.cluster.as_ref().map_or(row, |cluster| cluster[source] as usize)
    }

    /// The score of each cluster, by its number, from the `scores` of the fitted rows. There must be
    /// more clusters than coefficients.
    pub fn cluster_scores(&self, scores: DMatrix<f64>) -> Result<DMatrix<f64>> {
        let rows = &self.design.rows;
        let numbers = (0..rows.size()).map(|row| self.cluster(row));
        let clusters = Grouping::new(numbers.clone(), numbers.max().map_or(0, |last| last + 1));
        if (0..clusters.count()).filter(|&c| clusters.group(c).len() > 0).count() <= rows.columns {
            return Err(Failure::TooFewClusters);
        }
        Ok(cluster_scores(&self.design, &scores, &clusters))
    }

    fn bread_and_scores(
        &self,
        (eta, alpha): (&[f64], f64),
    ) -> Result<(DMatrix<f64>, DMatrix<f64>)> {
        let Self { design, stop, .. } = self;
        let risks = design.risks(Weights::new(alpha), (&design.rows, eta), stop);
        let (mut bread, mut scores) = (Bread::new(design), Scores::new(&design.rows, risks));
        let totals = Sweep::run(design, (eta, alpha), stop, |sweep| {
            bread.add(sweep);
            scores.add((sweep.time, sweep.jump), sweep.steps())
        })?;
        Ok((bread.finish(&totals), scores.finish()))
    }

    pub fn bread_and_meat(
        &self,
        alpha: f64,
        theta: &DVector<f64>,
    ) -> Result<(DMatrix<f64>, DMatrix<f64>)> {
        let eta = self.design.rows.linear_predictor(theta.as_slice());
        if self.robust {
            let (bread, scores) = self.bread_and_scores((&eta, alpha))?;
            return Ok((bread, empirical_meat(&self.cluster_scores(scores)?)));
        }
        if alpha == 0.0 && self.design.meat_weight.is_none() {
            // Both are Cox's information.
            let bread = -linearise(&self.design, (&eta, alpha), self.stop)?.1;
            return Ok((bread.clone(), bread / self.design.events));
        }
        bread_and_meat(&self.design, (&eta, alpha), self.stop, |_| ())
    }

    /// The estimate at θ, with its variance.
    pub fn fit(&self, alpha: f64, theta: DVector<f64>) -> Result<Fit> {
        let (bread, meat) = self.bread_and_meat(alpha, &theta)?;
        let to_original = &self.coordinates.to_original;
        let reported = (self.coordinates.original(&theta), to_original.clone());
        let mut fit = Fit::sandwich(theta, reported, -bread, &meat)?;
        fit.covariance_root = Some(&fit.sensitivity * covariance_root(&meat));
        Ok(fit)
    }
}
