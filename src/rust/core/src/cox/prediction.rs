//! The cumulative hazard or the restricted mean of new rows, with its standard error.
//!
//! The direct error of the baseline hazard, which `baseline.rs` defines, has the model-based
//! variance if the events are independent and their weights are frequencies. `survfit()` does the
//! same, whichever variance θ has. For a robust fit with case weights or dependent rows that
//! variance would be wrong, so the sandwich is used.

use super::baseline::{bounded_exp, Baseline, Quantity};
use super::coordinates::require_covariates;
use super::meat::bread_and_meat;
use super::scores::{empirical_meat, scores};
use super::times::Grouping;
use crate::failure::{Failure, Result};
use crate::sample::Observations;
use nalgebra::{DMatrix, DVector};
use std::ops::Range;

/// This many functionals share one pass over the rows. The pass holds this many numbers for each
/// row.
pub(super) const BATCH: usize = 16;

/// A row for each new row and a column for each time. Beyond a stratum's follow-up they are NaN.
pub struct Predictions {
    /// The cumulative hazard, or the restricted mean.
    pub estimate: DMatrix<f64>,
    /// Its standard error.
    pub error: DMatrix<f64>,
    /// Whether the baseline hazard has the sandwich variance, and not the model's.
    pub sandwich: bool,
}

/// Σ g J over some times, with what its variance needs.
#[derive(Clone)]
struct Functional {
    /// Σ g J and Σ g J x̄.
    size: f64,
    moment: DVector<f64>,
    /// The variance of its direct error, and the covariance of that error with θ.
    variance: f64,
    covariance: DVector<f64>,
}

/// How the variances of the direct errors are estimated.
enum Source {
    Model(ModelErrors),
    /// What each cluster adds to θ, in a column for each.
    Sandwich(DMatrix<f64>),
}

/// The direct error of each jump under the model. It is a multiple of the error of θ, which has the
/// fit's variance, plus an independent remainder.
struct ModelErrors {
    variances: Vec<f64>,
    /// The multiples, a column for each time.
    slopes: DMatrix<f64>,
    /// The variance of θ, less the model's.
    excess: DMatrix<f64>,
}

struct Predictor<'a> {
    baseline: &'a Baseline<'a>,
    /// The variance of θ.
    covariance: DMatrix<f64>,
    source: Source,
    ends: &'a [f64],
    /// The new rows' η, and their covariates in a column for each.
    eta: Vec<f64>,
    x: DMatrix<f64>,
}

/// Whether the rows have no weights, and each cluster is a sequence of spells with at most one
/// event.
fn are_independent(data: &Observations) -> bool {
    let unweighted = data.weight.iter().flatten().all(|&weight| weight == 1.0);
    let Some(cluster) = data.cluster.as_ref().filter(|_| unweighted) else { return unweighted };
    let mut order: Vec<usize> = (0..data.size()).collect();
    order.sort_by(|&i, &j| cluster[i].cmp(&cluster[j]).then(data.time[i].total_cmp(&data.time[j])));
    let follows = |i: usize, j: usize| !data.event[i] && data.entry_time(j) >= Some(data.time[i]);
    order.windows(2).all(|pair| cluster[pair[0]] != cluster[pair[1]] || follows(pair[0], pair[1]))
}

impl Baseline<'_> {
    /// The cumulative hazard, for [`Quantity::Survival`], or the restricted mean of each of the
    /// `new` rows at each of the `ends`. Only their covariates and strata are used.
    pub fn predict(
        &self,
        new: &Observations,
        ends: &[f64],
        quantity: Quantity,
    ) -> Result<Predictions> {
        require_covariates(new, Some(self.theta.len()))?;
        let predictor = Predictor::new(self, new, ends)?;
        let missing = DMatrix::repeat(new.size(), ends.len(), f64::NAN);
        let sandwich = matches!(predictor.source, Source::Sandwich(_));
        let mut predictions = Predictions { estimate: missing.clone(), error: missing, sandwich };
        let strata = Grouping::new((0..new.size()).map(|row| new.stratum_of(row)), new.strata());
        for stratum in (0..strata.count()).filter(|&stratum| strata.group(stratum).len() > 0) {
            let rows: Vec<usize> = strata.group(stratum).collect();
            match quantity {
                Quantity::Survival => predictor.hazards(stratum, &rows, &mut predictions)?,
                Quantity::RestrictedMean => predictor.means(stratum, &rows, &mut predictions)?,
            }
        }
        Ok(predictions)
    }

    /// For each of the `new` rows in turn, the standard error of its cumulative hazard at each event
    /// time of its stratum.
    pub fn curve_errors(&self, new: &Observations) -> Result<Vec<f64>> {
        require_covariates(new, Some(self.theta.len()))?;
        let predictor = Predictor::new(self, new, &[])?;
        let mut errors = vec![Vec::new(); new.size()];
        let strata = Grouping::new((0..new.size()).map(|row| new.stratum_of(row)), new.strata());
        for stratum in (0..strata.count()).filter(|&stratum| strata.group(stratum).len() > 0) {
            let hazards = predictor.every_hazard(stratum)?;
            for row in strata.group(stratum) {
                self.problem.stop.check()?;
                errors[row] = hazards.iter().map(|h| predictor.error(h, stratum, row)).collect();
            }
        }
        Ok(errors.concat())
    }

    /// The model's errors, and its variance of θ.
    fn model_errors(&self, inverse_bread: &DMatrix<f64>) -> Result<(ModelErrors, DMatrix<f64>)> {
        let (hazard, design, size) = (&self.hazard, &self.problem.design, self.theta.len());
        let medians: Vec<f64> =
            design.times.each_with_stratum().map(|(_, s)| hazard.medians[s]).collect();
        let mut variances = vec![0.0; medians.len()];
        let mut score_covariance = DMatrix::zeros(size, medians.len());
        let at = (&hazard.eta[..], hazard.weights.alpha);
        let (_, meat) = bread_and_meat(design, at, hazard.stop, |variation| {
            // log(1 / S) at η = m.
            let jump = hazard.jumps[variation.time];
            let ln_reciprocal =
                jump.ln_level + medians[variation.time] - jump.ln_unit - variation.step.sum.ln();
            variances[variation.time] +=
                variation.events * bounded_exp(variation.ln_unit + 2.0 * ln_reciprocal);
            let factor = bounded_exp(variation.ln_unit + ln_reciprocal) / design.events;
            (0..size).for_each(|j| {
                score_covariance[(j, variation.time)] += factor * variation.score_covariance[j]
            });
        })?;
        let covariance = inverse_bread * meat * inverse_bread.transpose();
        let precision = covariance.clone().try_inverse().ok_or(Failure::NoVariance)?;
        let slopes = precision * inverse_bread * score_covariance;
        Ok((ModelErrors { variances, slopes, excess: DMatrix::zeros(size, size) }, covariance))
    }
}

impl<'a> Predictor<'a> {
    fn new(baseline: &'a Baseline, new: &Observations, ends: &'a [f64]) -> Result<Self> {
        let problem = baseline.problem;
        let inverse = baseline.hazard.inverse_bread()?;
        let (source, covariance) = if problem.robust {
            let scores = scores(&baseline.hazard, &problem.design.rows, &baseline.hazard.eta)?;
            let dfbeta = &inverse * problem.cluster_scores(scores)?;
            let covariance = empirical_meat(&dfbeta);
            if are_independent(&problem.data) {
                let (errors, model) = baseline.model_errors(&inverse)?;
                (Source::Model(ModelErrors { excess: &covariance - model, ..errors }), covariance)
            } else {
                (Source::Sandwich(dfbeta), covariance)
            }
        } else {
            let (errors, covariance) = baseline.model_errors(&inverse)?;
            (Source::Model(errors), covariance)
        };
        let x = problem.coordinates.covariates(new, 0..new.size());
        let x = DMatrix::from_vec(baseline.theta.len(), new.size(), x);
        let eta = problem.coordinates.linear_predictor(new, &baseline.theta);
        Ok(Self { baseline, covariance, source, ends, eta, x })
    }

    /// The positions of the ends that a stratum reaches, by ascending time.
    fn reached(&self, stratum: usize) -> Vec<usize> {
        let all = 0..self.ends.len();
        let mut reached: Vec<_> =
            all.filter(|&e| self.baseline.reaches(stratum, self.ends[e])).collect();
        reached.sort_by(|&a, &b| self.ends[a].total_cmp(&self.ends[b]));
        reached
    }

    /// A row's cumulative hazard is r Σ J, so all rows of a stratum share the functionals.
    fn hazards(&self, stratum: usize, rows: &[usize], predictions: &mut Predictions) -> Result<()> {
        let times = &self.baseline.problem.design.times;
        let (event_times, up_to) =
            (times.of_stratum(stratum), |e: usize| times.up_to(stratum, self.ends[e]).end);
        let (mut running, mut next) = (self.nothing(), event_times.start);
        for batch in self.reached(stratum).chunks(BATCH) {
            let mut functionals = Vec::new();
            for &end in batch {
                (next..up_to(end)).for_each(|time| self.add(&mut running, time, 1.0));
                next = up_to(end);
                functionals.push(running.clone());
            }
            let limits: Vec<usize> = batch.iter().map(|&end| up_to(end)).collect();
            self.complete(&mut functionals, event_times.clone(), |f, time| {
                f64::from(time < limits[f])
            })?;
            for (&end, functional) in batch.iter().zip(&functionals) {
                for &row in rows {
                    let (at, eta) = ((row, end), self.eta[row]);
                    predictions.estimate[at] =
                        self.baseline.cumulative(stratum, eta, self.ends[end]);
                    predictions.error[at] = self.error(functional, stratum, row);
                }
            }
        }
        Ok(())
    }

    /// The functional Σ J up to each event time of a stratum. The sandwich costs a pass over the
    /// rows for each batch of them.
    fn every_hazard(&self, stratum: usize) -> Result<Vec<Functional>> {
        let times = self.baseline.problem.design.times.of_stratum(stratum);
        let (mut running, mut hazards) = (self.nothing(), Vec::with_capacity(times.len()));
        for time in times.clone() {
            self.add(&mut running, time, 1.0);
            hazards.push(running.clone());
        }
        for (from, batch) in times.clone().step_by(BATCH).zip(hazards.chunks_mut(BATCH)) {
            self.complete(batch, times.clone(), |f, time| f64::from(time <= from + f))?;
        }
        Ok(hazards)
    }

    /// A restricted mean falls by r Σ g J, where g is the area under survival after the jump.
    fn means(&self, stratum: usize, rows: &[usize], predictions: &mut Predictions) -> Result<()> {
        let (event_times, ends) =
            (self.baseline.problem.design.times.of_stratum(stratum), self.reached(stratum));
        let cells: Vec<_> =
            rows.iter().flat_map(|&row| ends.iter().map(move |&end| (row, end))).collect();
        for batch in cells.chunks(BATCH) {
            let areas: Vec<Vec<f64>> =
                batch.iter().map(|&cell| self.areas(stratum, cell)).collect();
            let mut functionals = vec![self.nothing(); batch.len()];
            for (functional, areas) in functionals.iter_mut().zip(&areas) {
                event_times
                    .clone()
                    .zip(areas)
                    .for_each(|(time, &area)| self.add(functional, time, area));
            }
            let area = |f: usize, time: usize| {
                areas[f].get(time - event_times.start).copied().unwrap_or(0.0)
            };
            self.complete(&mut functionals, event_times.clone(), area)?;
            for (f, &(row, end)) in batch.iter().enumerate() {
                let first = self.baseline.before_events(&event_times, self.ends[end]);
                predictions.estimate[(row, end)] = first + area(f, event_times.start);
                predictions.error[(row, end)] = self.error(&functionals[f], stratum, row);
            }
        }
        Ok(())
    }

    /// The area under a row's survival from each event time before an end to that end.
    fn areas(&self, stratum: usize, (row, end): (usize, usize)) -> Vec<f64> {
        let (baseline, end, mut area) = (self.baseline, self.ends[end], 0.0);
        let times = baseline.problem.design.times.up_to(stratum, end);
        let mut areas = vec![0.0; times.len()];
        for time in times.clone().rev() {
            let hazard = (self.eta[row] + baseline.hazard.jumps[time].ln_cumulative).exp();
            area += (-hazard).exp() * baseline.duration(&times, time, end);
            areas[time - times.start] = area;
        }
        areas
    }

    fn nothing(&self) -> Functional {
        let zeros = DVector::zeros(self.x.nrows());
        Functional { size: 0.0, moment: zeros.clone(), variance: 0.0, covariance: zeros }
    }

    /// Adds a jump with weight `g`. Until [`Self::complete`], the covariance holds the model's slopes.
    fn add(&self, functional: &mut Functional, time: usize, g: f64) {
        functional.size += g * self.baseline.sizes[time];
        functional.moment.axpy(g, &self.baseline.moments.column(time), 1.0);
        if let Source::Model(errors) = &self.source {
            functional.variance += g * g * errors.variances[time];
            functional.covariance.axpy(g, &errors.slopes.column(time), 1.0);
        }
    }

    /// Completes the variances of the direct errors of some functionals. `g` gives their weights at
    /// the `times` of one stratum.
    fn complete(
        &self,
        functionals: &mut [Functional],
        times: Range<usize>,
        g: impl Fn(usize, usize) -> f64,
    ) -> Result<()> {
        self.baseline.problem.stop.check()?;
        match &self.source {
            Source::Model(errors) => {
                for functional in functionals {
                    functional.variance +=
                        functional.covariance.dot(&(&errors.excess * &functional.covariance));
                    functional.covariance = &self.covariance * &functional.covariance;
                }
                Ok(())
            }
            Source::Sandwich(dfbeta) => {
                let weights =
                    DMatrix::from_fn(functionals.len(), times.len(), |f, j| g(f, times.start + j));
                self.add_clusters(functionals, (times, &weights), dfbeta)
            }
        }
    }

    fn add_clusters(
        &self,
        functionals: &mut [Functional],
        (times, weights): (Range<usize>, &DMatrix<f64>),
        dfbeta: &DMatrix<f64>,
    ) -> Result<()> {
        let (problem, rows) = (self.baseline.problem, &self.baseline.problem.design.rows);
        let leaving = rows.schedule.leaving(times.clone());
        let errors =
            self.baseline.direct_errors((rows, &self.baseline.hazard.eta), times, weights)?;
        let mut members: Vec<(usize, usize)> =
            leaving.map(|row| problem.cluster(row)).zip(0..).collect();
        members.sort_unstable();
        for cluster in members.chunk_by(|a, b| a.0 == b.0) {
            for (f, functional) in functionals.iter_mut().enumerate() {
                let error: f64 = cluster.iter().map(|member| errors[(f, member.1)]).sum();
                functional.variance += error * error;
                functional.covariance.axpy(error, &dfbeta.column(cluster[0].0), 1.0);
            }
        }
        Ok(())
    }

    /// The standard error of r times a functional, for a new row.
    fn error(&self, functional: &Functional, stratum: usize, row: usize) -> f64 {
        let slope = self.x.column(row) * functional.size - &functional.moment;
        let through_theta = slope.dot(&(&self.covariance * &slope + 2.0 * &functional.covariance));
        // Rounding may leave a variance of zero just below it.
        let variance = (functional.variance + through_theta).abs();
        (self.eta[row] - self.baseline.hazard.medians[stratum] + 0.5 * variance.ln()).exp()
    }
}
