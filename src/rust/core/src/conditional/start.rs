//! Starts for the flow: one of high breakdown, and one for maximum likelihood.
//!
//! The slopes come from least absolute deviations, in which a censored row counts
//! only when it lies above the fit. Many outliers at one end of a covariate tilt that fit,
//! so it is then made again without the rows that lie far from it. Location and σ come from the Kaplan-Meier median
//! and median absolute deviation of its residuals. σ is then raised by its standard
//! error: a start that is too narrow can settle on a chance cluster, while a slightly
//! wide one still leaves far outliers out. Nothing is random, the order of the columns
//! plays no part, and a weight of two acts as two copies of a row.

use super::terms::{projection, Kind, Run, Terms, BLOCK};
use crate::failure::Result;
use crate::family::{ClosedFamily, LARGEST_Z};
use crate::numeric::linear::add_product;
use crate::parallel::Stop;
use crate::product_limit::ProductLimit;
use crate::support::{Median, Support};
use nalgebra::{DMatrix, DVector};
use std::f64::consts::LN_2;
use std::ops::RangeInclusive;

/// Residuals below this share of the mean absolute one are treated quadratically.
const SMOOTHING: f64 = 0.05;
/// A start needs to be right to a small part of σ only.
const ABSOLUTE_FIT_TOLERANCE: f64 = 0.01;
const ABSOLUTE_FIT_STEPS: usize = 25;
/// Keeps a direction that the rows do not determine where it is.
const RIDGE: f64 = 1e-6;
/// The log of a median absolute deviation of k normal values has the standard error
/// of this over √k.
const DEVIATION_NOISE: f64 = 1.17;
/// Under delayed entry, no risk set counts as less than this share of the largest.
const LEAST_RISK_SET: f64 = 0.05;
/// A residual is far this many median absolute deviations above the events' median.
const FAR: f64 = 4.5;
/// The slopes are refitted while more than this share of the events is far. No family's own tails
/// hold half of it.
const FAR_SHARE: f64 = 0.05;
const MAX_REFITS: usize = 3;
/// Far residuals are left out of the location and σ if that narrows σ by this factor, which no ordinary tail does.
const FAR_MARGIN: f64 = 0.4;
/// With fewer events than this for each coefficient and three more, chance alone makes
/// residuals look far.
const FAR_FROM: usize = 5;

/// Coefficients with the location and σ of their residuals.
#[derive(Clone)]
pub struct Start {
    /// The coefficients, without `location`.
    pub coefficients: DVector<f64>,
    /// What is to be added to the linear predictor.
    pub location: f64,
    /// σ.
    pub scale: f64,
}

/// A term's residual, with its weight, kind and row.
#[derive(Clone, Copy)]
struct Residual(f64, f64, Kind, u32);

/// The residuals of a block. An interval counts as a failure at its middle, in log time,
/// or at half of its upper bound if that is later.
fn block_residuals(terms: &Terms, run: &Run, coefficients: &DVector<f64>, out: &mut [f64]) {
    terms.residuals(&run.terms, coefficients.as_slice(), out);
    if run.kind == Kind::Interval {
        let widths = out.iter_mut().zip(&terms.width[run.terms.clone()]);
        widths.for_each(|(residual, width)| *residual -= LN_2.min(0.5 * width));
    }
}

/// Minimises Σ w |r| over events plus Σ w max(r, 0) over censored rows, by
/// iteratively reweighted least squares.
fn absolute_fit(
    terms: &Terms,
    weight: &[f64],
    mut coefficients: DVector<f64>,
    stop: &Stop,
) -> Result<DVector<f64>> {
    let p = terms.q.ncols();
    let mut typical: f64 =
        terms.y.iter().zip(&terms.weight).map(|(r, w)| w.max(0.0) * r.abs()).sum();
    let (mut pull, mut curvature) = ([0.0; BLOCK], [0.0; BLOCK]);
    for _ in 0..ABSOLUTE_FIT_STEPS {
        let (mut gradient, mut gram) = (DVector::zeros(p), DMatrix::zeros(p, p));
        stop.count_pass();
        let floor = SMOOTHING * std::mem::take(&mut typical);
        for run in terms.blocks().filter(|run| run.kind != Kind::Entry) {
            stop.check()?;
            let (pull, curvature) =
                (&mut pull[..run.terms.len()], &mut curvature[..run.terms.len()]);
            block_residuals(terms, &run, &coefficients, pull);
            // max(r, 0) = (|r| + r) / 2.
            let (absolute, linear) = if run.kind.failed() { (1.0, 0.0) } else { (0.5, 0.5) };
            for ((r, curvature), w) in
                pull.iter_mut().zip(curvature.iter_mut()).zip(&weight[run.terms.clone()])
            {
                typical += w * (absolute * r.abs() + linear * *r);
                *curvature = w * absolute / r.abs().max(floor);
                *r = *curvature * *r + w * linear;
            }
            gradient
                .iter_mut()
                .zip(projection(&terms.q, &run.terms, pull))
                .for_each(|(g, sum)| *g += sum);
            let q = terms.q.rows_range(run.terms.clone());
            add_product((q, q), curvature, true, gram.as_view_mut());
        }
        gram.fill_lower_triangle_with_upper_triangle();
        gram += DMatrix::from_diagonal_element(p, p, RIDGE * gram.trace());
        let Some(step) =
            gram.cholesky().map(|gram| gram.solve(&gradient)).filter(|step| step.sum().is_finite())
        else {
            break;
        };
        coefficients += &step;
        if step.norm() < ABSOLUTE_FIT_TOLERANCE * typical {
            break;
        }
    }
    Ok(coefficients)
}

fn ascending_residuals(terms: &Terms, coefficients: &DVector<f64>) -> Vec<Residual> {
    let (mut order, mut residuals) = (Vec::with_capacity(terms.y.len()), [0.0; BLOCK]);
    for run in terms.blocks() {
        block_residuals(terms, &run, coefficients, &mut residuals[..run.terms.len()]);
        let block = run.terms.clone().zip(residuals);
        order.extend(block.map(|(i, r)| Residual(r, terms.weight[i], run.kind, terms.row[i])));
    }
    order.sort_by(|a, b| a.0.total_cmp(&b.0));
    order
}

/// The location and σ that match the part of the residuals' distribution that follow-up
/// reached to the same lower part of the family's distribution.
fn matched(family: ClosedFamily, order: &[Residual]) -> (f64, f64) {
    let (at_risk, most) =
        order.iter().rev().fold((0.0, 0.0), |(sum, most), r| (sum + r.1, f64::max(most, sum)));
    let delayed = order.iter().any(|r| r.2 == Kind::Entry);
    let mut curve = ProductLimit::new(at_risk, if delayed { LEAST_RISK_SET * most } else { 0.0 });
    let jumps = order.iter().map(|r| (r.0, curve.pass(r.1, r.2.failed())));
    let support = Support::of_masses(jumps);
    let (median, deviation) = support.median_and_deviation(Median::Lower);
    let deviation = if deviation > 0.0 { deviation } else { support.moments().1 };
    let reached = support.mass().min(1.0);
    let [lower, middle, upper] = [0.25, 0.5, 0.75].map(|p| family.dist.quantile(p * reached));
    let scale = 2.0 * deviation / (upper - lower);
    (median - middle * if family.has_scale() { scale } else { 1.0 }, scale)
}

/// The residuals that are not far; `None` if over half of the events have the same one.
fn near_range(order: &[Residual]) -> Option<RangeInclusive<f64>> {
    let events = Support::of_masses(order.iter().map(|r| (r.0, r.1 * f64::from(r.2.failed()))));
    let (median, deviation) = events.median_and_deviation(Median::Lower);
    (deviation > 0.0).then_some(median - FAR * deviation..=median + FAR * deviation)
}

/// The weights without the terms that lie far from a fit, if many of the events do.
fn trimmed(terms: &Terms, coefficients: &DVector<f64>, order: &[Residual]) -> Option<Vec<f64>> {
    let near = near_range(order)?;
    let events = || order.iter().filter(|r| r.2.failed());
    let far: f64 = events().filter(|r| !near.contains(&r.0)).map(|r| r.1).sum();
    (far > FAR_SHARE * (1.0 + 1e-9) * events().map(|r| r.1).sum::<f64>()).then(|| {
        let mut weight = vec![0.0; terms.y.len()];
        terms.blocks().for_each(|run| {
            block_residuals(terms, &run, coefficients, &mut weight[run.terms.clone()])
        });
        weight
            .iter_mut()
            .zip(&terms.weight)
            .for_each(|(r, w)| *r = w * f64::from(near.contains(r)));
        weight
    })
}

/// The residuals without a minority of rows far above the events; `None` if there is none.
fn without_far(order: &[Residual]) -> Option<Vec<Residual>> {
    let last = *near_range(order)?.end();
    let (near, far) = order.split_at(order.partition_point(|r| r.0 <= last));
    let weight = |part: &[Residual]| part.iter().map(|r| r.1.max(0.0)).sum::<f64>();
    (!far.is_empty() && weight(far) < weight(near)).then(|| {
        let mut rows: Vec<u32> = far.iter().map(|r| r.3).collect();
        rows.sort_unstable();
        near.iter().filter(|r| rows.binary_search(&r.3).is_err()).copied().collect()
    })
}

/// The start of high breakdown, for terms that least squares has centred. `events` is their
/// number of distinct events.
pub fn robust(family: ClosedFamily, terms: &Terms, events: usize, stop: &Stop) -> Result<Start> {
    let p = terms.q.ncols();
    let constant = p == 1 && terms.q.iter().all(|&q| q == terms.q[0]);
    let enough = events >= FAR_FROM * (p + 3);
    let mut coefficients = DVector::zeros(p);
    if !constant {
        coefficients = absolute_fit(terms, &terms.weight, coefficients, stop)?;
    }
    let mut order = ascending_residuals(terms, &coefficients);
    for _ in 0..if enough && !constant { MAX_REFITS } else { 0 } {
        let Some(weight) = trimmed(terms, &coefficients, &order) else { break };
        coefficients = absolute_fit(terms, &weight, coefficients, stop)?;
        order = ascending_residuals(terms, &coefficients);
    }
    let all = matched(family, &order);
    // Kaplan-Meier hands the mass of censored rows on to late outliers, which can then
    // outweigh the rest. So the residuals are also tried without those.
    let near = enough.then(|| without_far(&order)).flatten();
    let narrower =
        near.map(|near| matched(family, &near)).filter(|near| near.1 < FAR_MARGIN * all.1);
    let (location, scale) = narrower.unwrap_or(all);
    // The fit passes through p rows, which makes its residuals look narrow.
    let free = events.saturating_sub(p).max(1) as f64;
    let widening = (DEVIATION_NOISE / free.sqrt()).exp() * events as f64 / free;
    Ok(Start { coefficients, location, scale: scale * widening })
}

/// The start for maximum likelihood: least squares, which centred the response.
pub fn classical(family: ClosedFamily, terms: &Terms) -> Start {
    let squares = terms.y.iter().zip(&terms.weight).map(|(y, w)| w.max(0.0) * y * y);
    let largest = terms.y.iter().copied().fold(0.0, f64::max);
    Start {
        coefficients: DVector::zeros(terms.q.ncols()),
        location: if family.has_scale() { 0.0 } else { (largest - LARGEST_Z).max(0.0) },
        scale: squares.sum::<f64>().sqrt().max(largest / LARGEST_Z),
    }
}

#[cfg(test)]
mod tests {
    use super::super::{coordinates::Coordinates, layout::Layout};
    use super::*;
    use crate::numeric::special::normal_quantile;
    use crate::sample::{Covariates, Observations};
    use crate::testing::{assert_close, family};

    /// Log times x + z / 2 for normal z in an order that x does not follow; `spoil` changes them.
    fn start(spoil: impl Fn(usize, f64) -> (f64, bool), entry: Option<Vec<f64>>) -> Start {
        let n = 1_000;
        let x = DMatrix::from_fn(n, 2, |i, j| [1.0, if i % 2 == 0 { 1.0 } else { -1.0 }][j]);
        let ln_time = |i: usize| x[(i, 1)] + 0.5 * normal_quantile((i as f64 + 0.5) / n as f64);
        let (time, event) = (0..n).map(|i| spoil(i, ln_time(i).exp())).unzip();
        let covariates = Some(Covariates {
            x,
            offset: vec![0.0; n],
            continuous: Default::default(),
            cure: None,
        });
        let data = Observations { entry, covariates, ..Observations::new(time, event) };
        let (mut terms, stop) =
            (Terms::new(&data, |_| 1.0 / n as f64, [1, 0]), Stop::new(|| false));
        let layout = Layout { coefficients: 2, strata: 1, ancillary: 0, has_scale: false, cure: 0 };
        let coordinates = Coordinates::new(&mut terms, layout, &stop).unwrap();
        let family = family("lognormal").closed().unwrap();
        let start = robust(family, &terms, n, &stop).unwrap();
        Start { coefficients: coordinates.natural(&start.coefficients), ..start }
    }

    fn assert_start(start: &Start, scale: f64, tolerance: f64) {
        assert_close(start.coefficients[1], 1.0, tolerance);
        assert_close(start.coefficients[0] + start.location, 0.0, tolerance);
        assert_close(start.scale, scale, tolerance);
    }

    #[test]
    fn clean_rows_give_the_truth_with_sigma_raised_by_its_error() {
        assert_start(
            &start(|_, time| (time, true), None),
            0.5 * (1.17 / 998_f64.sqrt()).exp(),
            0.005,
        );
    }

    #[test]
    fn a_third_of_far_outliers_moves_it_by_less_than_sigma() {
        for factor in [1e-6, 1e6] {
            let spoiled =
                start(|i, time| (if i % 3 == 0 { factor * time } else { time }, true), None);
            assert_close(spoiled.coefficients[1], 1.0, 0.05);
            assert!(
                (spoiled.coefficients[0] + spoiled.location).abs() < 0.5 && spoiled.scale < 1.2
            );
        }
    }

    #[test]
    fn censoring_does_not_hand_the_start_to_late_outliers() {
        // Of seven rows, one is a late failure, four are censored, and two are as they were.
        let spoil = |i: usize, time: f64| match i % 7 {
            0 => (1e6 * time, true),
            1..=4 => (time, false),
            _ => (time, true),
        };
        let spoiled = start(spoil, None);
        assert!((spoiled.coefficients[0] + spoiled.location).abs() < 1.0 && spoiled.scale < 1.0);
    }

    #[test]
    fn a_lone_early_death_does_not_end_the_curve() {
        // The earliest death is the only one at risk at its time.
        let entry =
            (0..1_000)
                .map(|i| if i == 0 { 0.0 } else { (1.0 - 2.0 * f64::from(i % 2) - 1.55).exp() });
        assert_start(&start(|_, time| (time, true), Some(entry.collect())), 0.52, 0.03);
    }
}
