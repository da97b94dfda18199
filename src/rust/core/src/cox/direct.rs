//! The oracle of the tests: the formulas of the module's head, over every row of every risk set.

use super::coordinates::covariates;
use super::design::Ties;
use crate::sample::Observations;
use nalgebra::{DMatrix, DVector};

pub struct Direct {
    /// A row for each, with the leverage weight and without the case weight.
    pub scores: DMatrix<f64>,
    pub bread: DMatrix<f64>,
    pub model_meat: DMatrix<f64>,
    pub steps: Vec<DirectStep>,
}

pub struct DirectStep {
    pub stratum: usize,
    pub time: f64,
    /// m.
    pub median: f64,
    pub jump: f64,
    pub mean: DVector<f64>,
    /// Each row's c v (dN − f r J) / S.
    pub errors: DVector<f64>,
    /// The model's variance of their sum, and its covariance with the score.
    pub variance: f64,
    pub score_covariance: DVector<f64>,
}

fn weighted_median(mut points: Vec<(f64, f64)>) -> f64 {
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (half, mut below) = (points.iter().map(|point| point.1).sum::<f64>() / 2.0, 0.0);
    for (i, &(value, weight)) in points.iter().enumerate() {
        below += weight;
        if (below - half).abs() < 1e-9 * half {
            return (value + points[i + 1].0) / 2.0;
        } else if below > half {
            return value;
        }
    }
    f64::NAN
}

pub struct Setting<'a> {
    pub data: &'a Observations,
    pub leverage: &'a [f64],
    pub alpha: f64,
    pub ties: Ties,
}

/// A row of a risk set. Its v r is over the greatest one's, which keeps it from overflow.
struct AtRisk {
    row: usize,
    fails: bool,
    v: f64,
    omega: f64,
    risk: f64,
}

impl Setting<'_> {
    fn c(&self, row: usize) -> f64 {
        self.data.weight_of(row) * self.leverage[row]
    }

    pub fn at(&self, beta: &DVector<f64>) -> Direct {
        let (data, zeros) = (self.data, DMatrix::zeros(beta.len(), beta.len()));
        let eta = &covariates(data).x * beta + DVector::from_column_slice(&covariates(data).offset);
        let scores = DMatrix::zeros(data.size(), beta.len());
        let mut sums =
            Direct { scores, bread: zeros.clone(), model_meat: zeros, steps: Vec::new() };
        for stratum in 0..data.strata() {
            let is_member = |&row: &usize| data.stratum_of(row) == stratum && self.c(row) > 0.0;
            let rows: Vec<usize> = (0..data.size()).filter(is_member).collect();
            let events = || rows.iter().filter(|&&row| data.event[row]);
            let median = weighted_median(events().map(|&row| (eta[row], self.c(row))).collect());
            let mut times: Vec<f64> = events().map(|&row| data.time[row]).collect();
            times.sort_by(f64::total_cmp);
            times.dedup();
            let (mut hazard, ln_r) = (0.0, eta.add_scalar(-median));
            for time in times {
                let (at_risk, ln_unit) = self.risk_set(&rows, &ln_r, time, hazard);
                let failing = at_risk.iter().filter(|member| member.fails).count();
                let steps = if self.ties == Ties::Efron { failing } else { 1 };
                for k in 0..steps {
                    let step = self.step(&at_risk, (k, steps), ln_unit, &mut sums);
                    hazard += step.jump;
                    sums.steps.push(DirectStep { stratum, time, median, ..step });
                }
            }
        }
        sums
    }

    fn risk_set(
        &self,
        rows: &[usize],
        ln_r: &DVector<f64>,
        time: f64,
        hazard: f64,
    ) -> (Vec<AtRisk>, f64) {
        let (data, alpha) = (self.data, self.alpha);
        let is_at_risk = |&row: &usize| data.entry_time(row) < Some(time) && time <= data.time[row];
        let rows: Vec<usize> = rows.iter().copied().filter(is_at_risk).collect();
        let fails = |row: usize| data.event[row] && data.time[row] == time;
        let failing: f64 = rows.iter().filter(|&&row| fails(row)).map(|&row| self.c(row)).sum();
        let level = hazard + 0.5 * failing / rows.iter().map(|&row| self.c(row)).sum::<f64>();
        let ln_e = |row: usize| if alpha > 0.0 { (ln_r[row] + level.ln()).min(200.0) } else { 0.0 };
        let ln_v = |row: usize| alpha / 2.0 * ln_e(row) - alpha * ln_e(row).exp();
        let ln_unit = rows.iter().map(|&row| ln_v(row) + ln_r[row]).fold(f64::MIN, f64::max);
        let at_risk = rows.iter().map(|&row| AtRisk {
            row,
            fails: fails(row),
            v: ln_v(row).exp(),
            omega: 1.0 - 2.0 * alpha * ln_e(row).exp() / (2.0 + alpha),
            risk: (ln_v(row) + ln_r[row] - ln_unit).exp(),
        });
        (at_risk.collect(), ln_unit)
    }

    fn step(
        &self,
        at_risk: &[AtRisk],
        (k, d): (usize, usize),
        ln_unit: f64,
        sums: &mut Direct,
    ) -> DirectStep {
        let x = |member: &AtRisk| covariates(self.data).x.row(member.row).transpose();
        let f = |member: &AtRisk| if member.fails { 1.0 - k as f64 / d as f64 } else { 1.0 };
        let sum: f64 =
            at_risk.iter().map(|member| self.c(member.row) * f(member) * member.risk).sum();
        let share = |member: &AtRisk| self.c(member.row) * f(member) * member.risk / sum;
        let mean: DVector<f64> = at_risk.iter().map(|member| x(member) * share(member)).sum();
        let b: DVector<f64> =
            at_risk.iter().map(|member| (x(member) - &mean) * member.omega * share(member)).sum();
        let observed = |member: &AtRisk| f64::from(member.fails) * member.v / d as f64;
        let events: f64 = at_risk.iter().map(|member| self.c(member.row) * observed(member)).sum();
        let reciprocal = (-ln_unit).exp() / sum;
        let (mut errors, mut variance, mut score_covariance) =
            (DVector::zeros(self.data.size()), 0.0, &b * 0.0);
        for member in at_risk {
            let (c, leverage) = (self.c(member.row), self.leverage[member.row]);
            // H / v, and f r J v.
            let (h, expected) =
                ((x(member) - &mean) * member.omega - &b, f(member) * member.risk * events / sum);
            let mut score = sums.scores.row_mut(member.row);
            score += h.transpose() * (leverage * (observed(member) - expected));
            sums.bread.ger(c * expected, &h, &(x(member) - &mean), 1.0);
            sums.model_meat.ger(c * leverage * expected * member.v, &h, &h, 1.0);
            errors[member.row] = c * (observed(member) - expected) * reciprocal;
            variance += c * leverage * expected * member.v * reciprocal * reciprocal;
            score_covariance += h * (c * leverage * expected * member.v * reciprocal);
        }
        let jump = events * reciprocal;
        DirectStep {
            stratum: 0,
            time: 0.0,
            median: 0.0,
            jump,
            mean,
            errors,
            variance,
            score_covariance,
        }
    }
}

impl Direct {
    pub fn model_variance(&self) -> DMatrix<f64> {
        let inverse = self.bread.clone().try_inverse().unwrap();
        &inverse * &self.model_meat * inverse.transpose()
    }

    pub fn dfbeta(&self, data: &Observations) -> DMatrix<f64> {
        let weighted = self.scores.map_with_location(|row, _, score| score * data.weight_of(row));
        weighted * self.bread.clone().try_inverse().unwrap().transpose()
    }
}

/// The cross product of the clusters' sums of some `parts`, a row for each row of the data.
pub fn sandwich(data: &Observations, parts: &DMatrix<f64>) -> DMatrix<f64> {
    let mut sums = parts * 0.0;
    for (row, part) in parts.row_iter().enumerate() {
        let mut sum =
            sums.row_mut(data.cluster.as_ref().map_or(row, |cluster| cluster[row] as usize));
        sum += part;
    }
    sums.tr_mul(&sums)
}
