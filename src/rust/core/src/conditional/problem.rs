//! One data set under one model, and its sandwich.

use super::coordinates::Coordinates;
use super::custom::Custom;
use super::equations::{Equations, Linearised};
use super::flow::Precision;
use super::hat::{row_weights, Hat};
use super::layout::Layout;
use super::leverage::Leverage;
use super::root::Memory;
use super::terms::Terms;
use super::{ConditionalEstimator, Laws, Lifetimes};
use crate::estimator::{Measure, Prepared};
use crate::failure::{Failure, Result};
use crate::family::cure;
use crate::family::table::{MASS, POWER};
use crate::fit::{ClusterInfluence, Fit};
use crate::numeric::elementary::dot;
use crate::numeric::linear::{add_product, column, covariance_root};
use crate::parallel::Stop;
use crate::sample::{Observations, Sample};
use nalgebra::{DMatrix, DVector};
use std::sync::{Arc, OnceLock};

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
    pub(super) estimator: &'a ConditionalEstimator,
    pub(super) laws: &'a Laws,
    pub(super) cure: bool,
    pub(super) data: Arc<Observations>,
    /// Multiplies the sampling weights, and may be zero.
    pub(super) factor: Option<Arc<[f64]>>,
    pub(super) weighting: Weighting,
    pub(super) stop: &'a Stop,
}

/// A model with its terms, and what the searches at all α share.
pub struct Problem<'a> {
    pub(super) model: Model<'a>,
    pub(super) terms: Terms,
    pub(super) coordinates: Coordinates,
    pub(super) custom: Option<Custom>,
    /// The share of the caller's sampling weights that the terms hold.
    pub(super) kept: f64,
    pub(super) memory: Memory<'a>,
    inflation: OnceLock<Result<Vec<f64>>>,
}

impl<'a> Model<'a> {
    /// The estimator's own model of the rows.
    fn new(
        estimator: &'a ConditionalEstimator,
        data: Arc<Observations>,
        weighting: Weighting,
        stop: &'a Stop,
    ) -> Self {
        let factor = estimator.options.leverage.then(|| Leverage::new(&data).weights(&data).into());
        Self {
            estimator,
            laws: &estimator.laws,
            cure: estimator.options.cure,
            data,
            factor,
            weighting,
            stop,
        }
    }

    fn terms(&self, rows: &Observations, weight: impl Fn(usize) -> f64) -> Terms {
        let located = matches!(self.laws.lifetimes, Lifetimes::Family(_));
        Terms::new(rows, weight, [usize::from(located), usize::from(self.cure)])
    }

    /// Lays out the terms, in coordinates of their own.
    pub fn problem(self) -> Result<Problem<'a>> {
        let data = &self.data;
        let weight = |row| data.weight_of(row) * self.factor.as_ref().map_or(1.0, |by| by[row]);
        let rows = 0..data.size();
        if !rows.clone().any(|row| data.failed(row) && weight(row) > 0.0) {
            return Err(Failure::TooFewEvents);
        }
        let total: f64 = rows.map(weight).sum();
        let kept = total / data.total_weight();
        let mut terms = self.terms(data, |row| weight(row) / total);
        let (ancillary, has_spread, custom) = match &self.laws.lifetimes {
            Lifetimes::Family(family) => (family.size() - 1, family.has_spread(), None),
            Lifetimes::Density(formula, start) => {
                (start.len(), false, Some(Custom::new(*formula, start, data)))
            }
        };
        let (coefficients, cure) = (terms.q.ncols(), terms.cure.ncols());
        let layout = Layout { coefficients, strata: data.strata(), ancillary, has_spread, cure };
        let coordinates = Coordinates::new(&mut terms, layout, self.stop)?;
        let (memory, inflation) = Default::default();
        Ok(Problem { model: self, terms, coordinates, custom, kept, memory, inflation })
    }
}

impl<'a> Problem<'a> {
    /// The estimator's problem on a sample that can determine its parameters.
    pub fn of_sample(
        estimator: &'a ConditionalEstimator,
        sample: &Sample,
        stop: &'a Stop,
    ) -> Result<Self> {
        sample.require_events(match &estimator.laws.lifetimes {
            Lifetimes::Family(family) => family.size(),
            Lifetimes::Density(_, start) => start.len(),
        })?;
        let problem =
            Model::new(estimator, sample.shared(), Weighting::Sampling, stop).problem()?;
        if sample.size() <= problem.layout().size() {
            return Err(Failure::TooFewEvents);
        }
        Ok(Self { kept: problem.kept * sample.joined_share, ..problem })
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
        let source = self.model.laws.source(k, self.custom.as_ref());
        Equations { terms, layout: self.layout(), source, stop: self.model.stop }
    }

    /// The reported parameters at θ, and their Jacobian. Those of one sample are the family's.
    pub(super) fn reported(&self, theta: &DVector<f64>) -> (DVector<f64>, DMatrix<f64>) {
        let natural = self.coordinates.natural(theta);
        if self.is_regression() {
            return (natural, self.coordinates.jacobian.clone());
        }
        let size = self.layout().cure_block().start;
        let own = match self.model.laws.lifetimes {
            Lifetimes::Family(family) => family.reported(natural.as_slice()),
            Lifetimes::Density(..) => (natural.rows(0, size).into(), DMatrix::identity(size, size)),
        };
        natural.get(size).into_iter().fold(own, |own, &logit| cure::appended(own, logit))
    }

    /// θ at the reported parameters.
    pub(super) fn working(&self, reported: &DVector<f64>) -> DVector<f64> {
        let mut natural = reported.clone();
        if !self.is_regression() {
            if let Lifetimes::Family(family) = self.model.laws.lifetimes {
                natural.as_mut_slice()[..family.size()]
                    .copy_from_slice(&family.working(reported.as_slice()));
            }
            self.layout().cure_block().for_each(|j| natural[j] = cure::logit(natural[j]));
        }
        self.coordinates.working(natural)
    }

    /// Σ w ψ over the terms of each of `count` owners; `owner` gives that of a row.
    fn totals(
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

    /// How fast the estimate moves between the neighbours of α. They are solved for only if one
    /// Newton step towards the lower shows that the ancillary parameters move at all.
    fn drift(&self, k: usize, root: &Linearised) -> Result<Option<DVector<f64>>> {
        /// A slope below this, in the parameters' units, is that of a fit far from any change.
        const STILL: f64 = 0.1;
        let (alphas, layout) = (&self.model.laws.alphas, self.layout());
        if alphas[k] == 0.0 || layout.ancillary == 0 {
            return Ok(None);
        }
        let below = self.model.estimator.size + 2 * k;
        let mut psi = DVector::zeros(root.theta.len());
        self.equations(&self.terms, Some(below)).scores(&root.theta, |run, scores| {
            let weight = &self.terms.weight[run.terms.clone()];
            (0..psi.len()).for_each(|j| psi[j] += dot(column(&scores, j), weight));
        })?;
        let step = root.jacobian.clone().lu().solve(&psi).ok_or(Failure::NoVariance)?;
        let slope = step / (alphas[k] - alphas[below]);
        let mut drift = slope.component_mul(&root.units);
        if !(layout.coefficients..layout.cure_block().start).all(|j| slope[j].abs() < STILL) {
            let cold = |k: usize| self.estimate(k).map(|(root, _)| root);
            let ends = (self.root(Some(below), &root.theta, Precision::Exact))
                .or_else(|failure| if failure.is_fatal() { Err(failure) } else { cold(below) })
                .and_then(|low| Ok(cold(below + 1)?.theta - low.theta));
            match ends {
                Ok(moved) => drift = moved / (alphas[below + 1] - alphas[below]),
                Err(failure) if failure.is_fatal() => return Err(failure),
                Err(_) => {}
            }
        }
        Ok(Some(self.reported(&root.theta).1 * drift))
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
            let mut numbers = data.cluster.clone().unwrap_or_default();
            numbers.sort_unstable();
            numbers.dedup();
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
                let own = terms.weight[run.terms.clone()].iter();
                weight.clear();
                weight.extend(own.map(|&w| if squared { w * w } else { w }));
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

    /// Any rows as terms of weight one, in the solver's coordinates.
    fn adopted(&self, rows: &Observations) -> Terms {
        let mut terms = self.model.terms(rows, |_| 1.0);
        self.coordinates.adopt(&mut terms);
        terms
    }

    fn leverage(&self, rows: &Observations) -> Vec<f64> {
        match self.model.factor {
            Some(_) => Leverage::new(&self.model.data).weights(rows),
            None => vec![1.0; rows.size()],
        }
    }
}

const ONES: [f64; super::terms::BLOCK] = [1.0; super::terms::BLOCK];

impl Prepared for Problem<'_> {
    fn fit(&self, k: usize) -> Result<Fit> {
        let (root, weighted) = self.estimate(k)?;
        let mut fit = self.sandwich(k, &root)?;
        if self.is_regression() {
            fit.covariance_root =
                Some(&self.coordinates.jacobian * covariance_root(&fit.working_covariance));
        }
        if self.model.estimator.options.diagnose {
            fit.drift = match self.drift(k, &root) {
                Err(failure) if failure.is_fatal() => return Err(failure),
                drift => drift.unwrap_or_default(),
            };
            fit.other_root = self.other_root(k, &root.theta)?.map(|theta| self.reported(&theta).0);
            fit.with_leverage =
                weighted.and_then(|(problem, root)| problem.sandwich(k, &root).ok()).map(Box::new);
        }
        Ok(fit)
    }

    fn at(&self, k: usize, estimate: &DVector<f64>) -> Result<Fit> {
        self.sandwich(k, &self.equations(&self.terms, Some(k)).at(self.working(estimate))?)
    }

    fn psi(&self, k: usize, fit: &Fit, rows: &Observations) -> Result<DMatrix<f64>> {
        let mut psi =
            self.totals((&self.adopted(rows), k), &fit.working, rows.size(), |row| row)?;
        for (mut psi, weight) in psi.row_iter_mut().zip(self.leverage(rows)) {
            psi.apply(|value| {
                *value = if weight > 0.0 { *value * weight / self.kept } else { 0.0 }
            });
        }
        Ok(psi)
    }

    fn measure(
        &self,
        k: usize,
        estimate: &DVector<f64>,
        rows: &Observations,
        measure: Measure,
    ) -> Result<Vec<f64>> {
        let place = match measure {
            Measure::Leverage => return Ok(self.leverage(rows)),
            Measure::Robustness => POWER,
            Measure::LnLikelihood => MASS,
        };
        let terms = self.adopted(rows);
        let values = self.equations(&terms, Some(k)).values(&self.working(estimate), place)?;
        let mut totals = vec![0.0; rows.size()];
        for ((&row, value), &sign) in terms.row.iter().zip(values).zip(&terms.weight) {
            let row = row as usize;
            totals[row] += match measure {
                Measure::LnLikelihood if sign > 0.0 && rows.event[row] => {
                    value - rows.time[row].ln()
                }
                Measure::LnLikelihood => sign * value,
                _ if sign < 0.0 => 0.0,
                _ if self.model.laws.alphas[k] == 0.0 => 1.0,
                _ => value.clamp(0.0, 1.0),
            };
        }
        Ok(totals)
    }
}
