//! One data set under one model, and its sandwich.

use super::coordinates::Coordinates;
use super::custom::Custom;
use super::equations::Equations;
use super::estimator::{ConditionalEstimator, Lifetimes, Sources};
use super::hat::Hat;
use super::layout::Layout;
use super::start::Start;
use super::terms::{Terms, BLOCK};
use crate::failure::{Failure, Result};
use crate::family::cure;
use crate::fit::{ClusterInfluence, Fit};
use crate::flow::Linearised;
use crate::leverage::{row_weights, Leverage};
use crate::numeric::linear::add_product;
use crate::parallel::{Shared, Stop};
use crate::sample::{distinct, Observations, Sample};
use nalgebra::{DMatrix, DVector};
use std::sync::{Arc, OnceLock};

const ONES: [f64; BLOCK] = [1.0; BLOCK];

/// What the weights of the rows stand for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Weighting {
    /// Sampling weights: the meat is Σ w² ψψᵀ.
    Sampling,
    /// The probabilities of a population: the meat is Σ w ψψᵀ, for one patient.
    Probability,
}

/// A model of some rows. The models that a search starts from are variations of it.
#[derive(Clone)]
pub(super) struct Model<'a> {
    pub estimator: &'a ConditionalEstimator,
    pub sources: &'a Sources,
    pub cure: bool,
    pub data: Arc<Observations>,
    /// Multiplies the sampling weights, and may be zero.
    pub factor: Option<Arc<[f64]>>,
    pub weighting: Weighting,
    pub stop: &'a Stop,
}

/// What the searches at all α share.
#[derive(Default)]
pub(super) struct Memory<'a> {
    pub robust_start: Shared<Result<Start>>,
    pub likelihood: Shared<Result<Linearised>>,
    pub weighted: Shared<Option<Box<Problem<'a>>>>,
    pub simpler: Shared<Result<Box<Problem<'a>>>>,
    pub family_alone: Shared<Result<Box<Problem<'a>>>>,
}

/// A model with its terms.
pub struct Problem<'a> {
    pub(super) model: Model<'a>,
    pub(super) terms: Terms,
    /// The largest |q| of each column of the terms.
    pub(super) extent: Vec<f64>,
    pub(super) coordinates: Coordinates,
    pub(super) custom: Option<Custom>,
    /// The share of the caller's sampling weights that the terms hold.
    pub(super) kept: f64,
    pub(super) memory: Memory<'a>,
    inflation: OnceLock<Result<Vec<f64>>>,
}

impl<'a> Model<'a> {
    /// The model that the estimator specifies for these rows.
    fn new(
        estimator: &'a ConditionalEstimator,
        data: Arc<Observations>,
        weighting: Weighting,
        stop: &'a Stop,
    ) -> Self {
        let factor = estimator.options.leverage.then(|| Leverage::new(&data).weights(&data).into());
        Self {
            estimator,
            sources: &estimator.sources,
            cure: estimator.options.cure,
            data,
            factor,
            weighting,
            stop,
        }
    }

    pub fn terms(&self, rows: &Observations, weight: impl Fn(usize) -> f64) -> Terms {
        let located = matches!(self.sources.lifetimes, Lifetimes::Family(_));
        Terms::new(rows, weight, [usize::from(located), usize::from(self.cure)])
    }

    /// Lays out the terms, and chooses the solver's coordinates from them.
    pub fn problem(self) -> Result<Problem<'a>> {
        let data = &self.data;
        let weight = |row| data.weight_of(row) * self.factor.as_ref().map_or(1.0, |by| by[row]);
        let mut weights: Vec<f64> = (0..data.size()).map(weight).collect();
        if !(0..data.size()).any(|row| data.failed(row) && weights[row] > 0.0) {
            return Err(Failure::TooFewEvents);
        }
        let total: f64 = weights.iter().sum();
        let kept = total / data.total_weight();
        weights.iter_mut().for_each(|weight| *weight /= total);
        let mut terms = self.terms(data, move |row| weights[row]);
        let (ancillary, has_scale, custom) = match &self.sources.lifetimes {
            Lifetimes::Family(family) => (family.size() - 1, family.has_scale(), None),
            Lifetimes::Density(formula, start) => {
                (start.len(), false, Some(Custom::new(*formula, start, data)))
            }
        };
        let (coefficients, cure) = (terms.q.ncols(), terms.cure.ncols());
        let layout = Layout { coefficients, strata: data.strata(), ancillary, has_scale, cure };
        let coordinates = Coordinates::new(&mut terms, layout, self.stop)?;
        let extent = terms.q.column_iter().map(|q| q.amax()).collect();
        let (memory, inflation) = Default::default();
        Ok(Problem { model: self, terms, extent, coordinates, custom, kept, memory, inflation })
    }
}

impl<'a> Problem<'a> {
    /// The estimator's problem on a sample that can determine its parameters.
    pub fn of_sample(
        estimator: &'a ConditionalEstimator,
        sample: &Sample,
        stop: &'a Stop,
    ) -> Result<Self> {
        sample.require_events(match &estimator.sources.lifetimes {
            Lifetimes::Family(family) => family.size(),
            Lifetimes::Density(_, start) => start.len(),
        })?;
        let problem =
            Model::new(estimator, sample.shared(), Weighting::Sampling, stop).problem()?;
        if sample.size() <= problem.layout().size() {
            return Err(Failure::TooFewEvents);
        }
        Ok(problem)
    }

    /// Its problem on rows that are weighted by their probabilities.
    pub fn of_population(
        estimator: &'a ConditionalEstimator,
        rows: Observations,
        stop: &'a Stop,
    ) -> Result<Self> {
        Model::new(estimator, rows.into(), Weighting::Probability, stop).problem()
    }

    pub(super) fn layout(&self) -> Layout {
        self.coordinates.layout
    }

    pub(super) fn is_regression(&self) -> bool {
        self.model.data.covariates.is_some()
    }

    /// The equations of some terms at a position of the grid of α; `None` is α = 0.
    pub(super) fn equations<'b>(&'b self, terms: &'b Terms, k: Option<usize>) -> Equations<'b> {
        let source = self.model.sources.source(k, self.custom.as_ref());
        Equations { terms, layout: self.layout(), source, stop: self.model.stop }
    }

    /// The reported parameters at θ, and their Jacobian. Those of one sample are the family's.
    pub(super) fn reported(&self, theta: &DVector<f64>) -> (DVector<f64>, DMatrix<f64>) {
        let natural = self.coordinates.natural(theta);
        if self.is_regression() {
            return (natural, self.coordinates.jacobian.clone());
        }
        let size = self.layout().cure_block().start;
        let of_family = match self.model.sources.lifetimes {
            Lifetimes::Family(family) => family.reported(natural.as_slice()),
            Lifetimes::Density(..) => (natural.rows(0, size).into(), DMatrix::identity(size, size)),
        };
        natural
            .get(size)
            .into_iter()
            .fold(of_family, |of_family, &logit| cure::appended(of_family, logit))
    }

    /// θ at the reported parameters.
    pub(super) fn working(&self, reported: &[f64]) -> DVector<f64> {
        let mut natural = DVector::from_column_slice(reported);
        if !self.is_regression() {
            if let Lifetimes::Family(family) = self.model.sources.lifetimes {
                natural.as_mut_slice()[..family.size()].copy_from_slice(&family.working(reported));
            }
            self.layout().cure_block().for_each(|j| natural[j] = cure::logit(natural[j]));
        }
        self.coordinates.working(natural)
    }

    /// Σ w ψ over the terms of each of `count` owners; `owner` gives that of a row.
    pub(super) fn totals(
        &self,
        (terms, k): (&Terms, usize),
        theta: &DVector<f64>,
        count: usize,
        owner: impl Fn(usize) -> usize,
    ) -> Result<DMatrix<f64>> {
        let mut totals = DMatrix::zeros(count, theta.len());
        self.equations(terms, Some(k)).scores(theta, |run, scores| {
            let owners: Vec<usize> =
                terms.row[run.terms.clone()].iter().map(|&row| owner(row as usize)).collect();
            for (mut total, scores) in totals.column_iter_mut().zip(scores.column_iter()) {
                for ((&owner, score), w) in
                    owners.iter().zip(&scores).zip(&terms.weight[run.terms.clone()])
                {
                    total[owner] += w * score;
                }
            }
        })?;
        Ok(totals)
    }

    /// What each row's influence is multiplied by in the variance of a small sample.
    fn inflation(&self) -> Result<Option<&[f64]>> {
        let Model { estimator, data, factor, stop, .. } = &self.model;
        let Some(covariates) = data.covariates.as_ref().filter(|_| estimator.options.small_sample)
        else {
            return Ok(None);
        };
        if data.cluster.is_some() {
            return Err(Failure::Unsupported);
        }
        let inflation = self.inflation.get_or_init(|| {
            let weight = row_weights(data, factor.is_some());
            Ok(Hat::new(&covariates.x, data, &weight, stop)?.inflation(weight.len()))
        });
        inflation.as_deref().map(Some).map_err(Failure::clone)
    }

    /// The variance of Σ w ψ, which is the cross product of its independent parts: the
    /// clusters, or else the rows. With clusters, also their numbers and their parts.
    fn meat(
        &self,
        k: usize,
        theta: &DVector<f64>,
    ) -> Result<(DMatrix<f64>, Option<ClusterInfluence>)> {
        let (terms, data) = (&self.terms, &self.model.data);
        let mut meat = DMatrix::zeros(theta.len(), theta.len());
        let (mut clusters, inflation) = (None, self.inflation()?);
        if data.cluster.is_some() || terms.has_entries() || inflation.is_some() {
            let numbers = distinct(data.cluster.clone().unwrap_or_default());
            let count = if numbers.is_empty() { data.size() } else { numbers.len() };
            if count <= theta.len() {
                return Err(Failure::TooFewClusters);
            }
            let owner = |row: usize| {
                data.cluster.as_ref().map_or(row, |c| numbers.partition_point(|&n| n < c[row]))
            };
            let mut totals = self.totals((terms, k), theta, count, owner)?;
            for column in totals.as_mut_slice().chunks_mut(count) {
                column.iter_mut().zip(inflation.unwrap_or(&[])).for_each(|(part, by)| *part *= by);
            }
            for from in (0..count).step_by(ONES.len()) {
                self.model.stop.check()?;
                let part = totals.rows(from, ONES.len().min(count - from));
                add_product((part, part), &ONES[..part.nrows()], true, meat.as_view_mut());
            }
            clusters = data.cluster.as_ref().map(|_| ClusterInfluence { numbers, values: totals });
        } else {
            let squared = self.model.weighting == Weighting::Sampling;
            let mut weight = Vec::new();
            self.equations(terms, Some(k)).scores(theta, |run, scores| {
                let of_run = terms.weight[run.terms.clone()].iter();
                weight.clear();
                weight.extend(of_run.map(|&w| if squared { w * w } else { w }));
                add_product((scores, scores), &weight, true, meat.as_view_mut());
            })?;
        }
        meat.fill_lower_triangle_with_upper_triangle();
        Ok((meat, clusters))
    }

    /// The estimate at a root, with its variance.
    pub(super) fn sandwich(&self, k: usize, root: &Linearised) -> Result<Fit> {
        let (meat, clusters) = self.meat(k, &root.theta)?;
        let mut fit =
            Fit::sandwich(root.theta.clone(), self.reported(&root.theta), root.bread(), &meat)?;
        fit.clusters = clusters
            .map(|parts| ClusterInfluence { values: fit.influence(&parts.values), ..parts });
        Ok(fit)
    }
}

#[cfg(test)]
mod tests {
    use super::super::Options;
    use super::*;
    use crate::family::WEIBULL;
    use crate::sample::Covariates;
    use crate::testing::{noise, sizes_around};

    #[test]
    fn the_meat_is_the_cross_product_of_any_number_of_rows_or_clusters() {
        let estimator = ConditionalEstimator::new(WEIBULL.family, &[0.3], Options::default());
        let stop = &Stop::new(|| false);
        for (n, clustered) in sizes_around([BLOCK, 2 * BLOCK]).flat_map(|n| [(n, false), (n, true)])
        {
            let mut x = noise(n, 17, 1);
            x.column_mut(0).fill(1.0);
            let (offset, continuous) = (vec![0.0; n], Default::default());
            let time = noise(n, 1, 2).iter().map(|u| -u.abs().ln()).collect();
            let rows = Observations {
                covariates: Some(Covariates { x, offset, continuous, cure: None }),
                cluster: clustered.then(|| (0..n as u32).collect()),
                ..Observations::events(time)
            };
            let sample = Sample::new(rows).unwrap();
            let problem = Problem::of_sample(&estimator, &sample, stop).unwrap();
            let theta = noise(18, 1, 3).column(0) * 0.1;
            let parts = problem.totals((&problem.terms, 0), &theta, n, |row| row).unwrap();
            let psi = problem.equations(&problem.terms, Some(0)).at(theta.clone()).unwrap().psi;
            assert!((parts.row_sum_tr() - psi).norm() < 1e-13, "{n}");
            let meat = problem.meat(0, &theta).unwrap().0;
            assert!((parts.tr_mul(&parts) - &meat).norm() < 1e-13 * meat.norm(), "{n}");
        }
    }
}
