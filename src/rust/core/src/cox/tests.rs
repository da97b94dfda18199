use super::coordinates::covariates;
use super::direct::{sandwich, Direct, Setting};
use super::equations::linearise;
use super::problem::Problem;
use super::*;
use crate::estimator::{Estimator, Prepared};
use crate::failure::{Failure, Result};
use crate::fit::Fit;
use crate::grouped::Grouped;
use crate::leave_out::LeaveOut;
use crate::parallel::{Runner, Stop};
use crate::resample::stream;
use crate::sample::{Continuous, Covariates, Observations, Sample};
use crate::testing::{assert_close, assert_relative, derivative, noise, sizes_around};
use nalgebra::{dvector, DMatrix, DVector};
use rand::Rng;

const ROBUST: Options =
    Options { ties: Ties::Efron, robust: true, leverage: false, diagnose: false };

fn without_offset(x: DMatrix<f64>) -> Covariates {
    Covariates { offset: vec![0.0; x.nrows()], x, continuous: Default::default(), cure: None }
}

fn rows(time: &[f64], status: &[u8], x: &[f64]) -> Observations {
    let x = DMatrix::from_column_slice(time.len(), x.len() / time.len(), x);
    Observations {
        covariates: Some(without_offset(x)),
        ..Observations::new(time.to_vec(), status.iter().map(|&s| s == 1).collect())
    }
}

/// Exponential lifetimes with β = (1, −0.5), for a heavy-tailed covariate and a binary one.
fn plain(n: usize, seed: u64) -> Observations {
    let mut stream = stream(seed, 0);
    let x = DMatrix::from_fn(n, 2, |_, j| match (j, stream.random::<f64>()) {
        (0, u) => 0.6 * (u / (1.0 - u)).ln(),
        (_, u) => u.round(),
    });
    let mut draw = |rate: f64| -stream.random::<f64>().ln() / rate;
    let ends = x.row_iter().map(|x| (draw((x[0] - 0.5 * x[1]).exp()), draw(0.3)));
    let (time, event) = ends.map(|(life, loss)| (life.min(loss), life <= loss)).unzip();
    let continuous = Continuous { columns: vec![0], others: None };
    let covariates = Some(Covariates { continuous, ..without_offset(x) });
    Observations { covariates, ..Observations::new(time, event) }
}

/// The same with ties, delayed entry, weights, strata, clusters and an offset.
fn general(n: usize, seed: u64) -> Observations {
    let mut data = plain(n, seed);
    data.time.iter_mut().for_each(|time| *time = (*time * 20.0).ceil());
    let entry = |row: usize| if row % 4 == 0 { (0.6 * data.time[row]).floor() } else { 0.0 };
    data.entry = Some((0..n).map(entry).collect());
    data.weight = Some((0..n).map(|row| 0.5 + (row % 5) as f64 / 3.0).collect());
    data.stratum = Some((0..n as u32).map(|row| row % 3).collect());
    data.cluster = Some((0..n as u32).map(|row| row / 2).collect());
    data.covariates.as_mut().unwrap().offset = (0..n).map(|row| 0.2 * (row as f64).sin()).collect();
    data
}

fn set_x(data: &mut Observations, row: usize, value: f64) {
    data.covariates.as_mut().unwrap().x[(row, 0)] = value;
}

fn with_search<T>(
    data: &Observations,
    alpha: f64,
    options: Options,
    work: impl FnOnce(&Search) -> T,
) -> T {
    let (estimator, stop) = (CoxEstimator { alphas: vec![alpha], options }, Stop::new(|| false));
    let search = estimator.search(&Sample::new(data.clone()).unwrap(), &stop).unwrap();
    work(&search)
}

fn fit(data: &Observations, alpha: f64, options: Options) -> Result<Fit> {
    let (estimator, stop) = (CoxEstimator { alphas: vec![alpha], options }, Stop::new(|| false));
    let prepared = estimator.prepare(&Sample::new(data.clone())?, &stop)?;
    prepared.fit(0)
}

fn direct(data: &Observations, alpha: f64, options: Options, beta: &DVector<f64>) -> Direct {
    let leverage = &with_search(data, alpha, options, |search| search.leverage_weights(data));
    Setting { data, leverage, alpha, ties: options.ties }.at(beta)
}

#[track_caller]
fn assert_same(actual: &[f64], expected: &[f64], tolerance: f64) {
    let scale = expected.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
    assert_eq!(actual.len(), expected.len());
    actual.iter().zip(expected).for_each(|(a, e)| assert_close(a / scale, e / scale, tolerance));
}

#[track_caller]
fn assert_direct(data: &Observations, alpha: f64, options: Options, beta: &DVector<f64>) {
    let direct = direct(data, alpha, options, beta);
    let variances =
        [(false, direct.model_variance()), (true, sandwich(data, &direct.dfbeta(data)))];
    for (robust, variance) in variances {
        with_search(data, alpha, Options { robust, ..options }, |search| {
            let scores = search.residual(0, beta.as_slice(), data, Residual::Score).unwrap();
            assert_same(&scores, direct.scores.as_slice(), 1e-8);
            let fit = search.at(0, beta.as_slice()).unwrap();
            assert_same(fit.covariance.as_slice(), variance.as_slice(), 1e-8);
            let dfbeta = search.dfbeta(0, beta.as_slice(), data).unwrap();
            assert_same(dfbeta.as_slice(), direct.dfbeta(data).as_slice(), 1e-8);
        });
    }
}

#[test]
fn the_case_of_therneau_and_grambsch_is_reproduced() {
    // Test data 1 of their appendix. With r = e^β, Breslow's score is zero where r² − 3r − 6 = 0.
    let data =
        rows(&[1.0, 1.0, 6.0, 6.0, 8.0, 9.0], &[1, 0, 1, 1, 0, 1], &[1., 1., 1., 0., 0., 0.]);
    let breslow = fit(&data, 0.0, Options { ties: Ties::Breslow, ..Options::default() }).unwrap();
    let r = (3.0 + 33.0_f64.sqrt()) / 2.0;
    assert_close(breslow.estimate[0], r.ln(), 1e-11);
    assert_close(
        1.0 / breslow.covariance[0],
        r / (r + 1.0).powi(2) + 6.0 * r / (r + 3.0).powi(2),
        1e-11,
    );
    // Efron's is zero where r³ − 23r − 30 = 0.
    let r = fit(&data, 0.0, Options::default()).unwrap().estimate[0].exp();
    assert_close(r.powi(3), 23.0 * r + 30.0, 1e-11);
}

#[test]
fn a_robust_pair_is_worked_by_hand() {
    // The row with x = 0 fails first, so m = 0. At β = log 4 the two have E = ¼ and 1. With α = 2,
    // v = E e^(−2E) and ω = 1 − E, which is ¾ and 0.
    let (data, beta) = (rows(&[1.0, 2.0], &[1, 0], &[0.0, 1.0]), dvector![4.0_f64.ln()]);
    let v = [(-0.5_f64).exp() / 4.0, (-2.0_f64).exp()];
    let mean = 4.0 * v[1] / (v[0] + 4.0 * v[1]);
    let (b, jump) = (-0.75 * mean * (1.0 - mean), v[0] / (v[0] + 4.0 * v[1]));
    let h = [v[0] * (-0.75 * mean - b), -v[1] * b];
    with_search(&data, 2.0, Options::default(), |search| {
        let residual = |kind| search.residual(0, beta.as_slice(), &data, kind).unwrap();
        assert_same(&residual(Residual::Score), &[h[0] * (1.0 - jump), -h[1] * 4.0 * jump], 1e-13);
        assert_same(&residual(Residual::CoxSnell), &[0.25, 4.0 * jump], 1e-13);
        assert_same(&residual(Residual::Martingale), &[1.0 - jump, -4.0 * jump], 1e-13);
        let robustness = search.robustness(0, beta.as_slice(), &data).unwrap();
        assert_close(robustness[0], v[0] / (0.5 * (-1.0_f64).exp()), 1e-13);
        let likelihood = search.ln_likelihood(0, beta.as_slice(), &data).unwrap();
        assert_same(&likelihood, &[0.2_f64.ln(), 0.0], 1e-13);
    });
}

#[test]
fn the_fast_sums_are_the_direct_ones_with_every_option() {
    for data in [plain(300, 1), general(300, 2)] {
        for (alpha, ties, leverage) in [
            (0.0, Ties::Efron, false),
            (0.0, Ties::Breslow, true),
            (0.01, Ties::Efron, false),
            (0.5, Ties::Efron, true),
            (1.0, Ties::Breslow, false),
        ] {
            assert_direct(&data, alpha, Options { ties, leverage, ..ROBUST }, &dvector![0.8, -0.3]);
        }
    }
}

#[test]
fn the_fast_sums_are_the_direct_ones_for_any_spread() {
    for (data, alpha) in [(plain(200, 3), 0.0), (plain(200, 3), 0.5), (general(200, 4), 0.5)] {
        for slope in [5.0, -5.0, 25.0] {
            assert_direct(&data, alpha, ROBUST, &dvector![slope, 1.0]);
        }
    }
}

#[test]
fn the_fast_sums_are_the_direct_ones_wherever_the_series_is_renewed() {
    // The number of rows, the slope and α decide at which times that happens.
    for n in 12..60 {
        let data = if n % 2 == 0 { plain(n, n as u64) } else { general(n, n as u64) };
        for (alpha, slope) in [(0.0, 3.0), (0.1, -1.0), (0.5, 0.1 * n as f64), (1.0, 0.8)] {
            let data = Observations { cluster: None, ..data.clone() };
            assert_direct(&data, alpha, ROBUST, &dvector![slope, -0.3]);
        }
    }
}

#[test]
fn the_fast_sums_are_the_direct_ones_for_many_columns() {
    // The clusters leave last batches of every short length, and the columns narrow last panels.
    for (columns, n) in sizes_around([16, 64]).zip(sizes_around([120, 120])) {
        let mut data = general(n, n as u64);
        data.cluster = Some((0..n as u32).collect());
        data.covariates = Some(without_offset(noise(n, columns, 1)));
        assert_direct(&data, 0.5, ROBUST, &(noise(columns, 1, 2).column(0) * 0.2));
    }
}

#[test]
fn the_fast_sums_are_the_direct_ones_with_a_far_outlier() {
    for mut data in [plain(200, 5), general(200, 6)] {
        for x in [99.0, -99.0, 1e6, -1e6] {
            set_x(&mut data, 7, x);
            assert_direct(&data, 0.5, ROBUST, &dvector![0.8, -0.3]);
        }
        // At α = 0 an outlier fits the model if it fails before all others.
        set_x(&mut data, 7, 1e6);
        (data.time[7], data.event[7]) = (1e-9, true);
        assert_direct(&data, 0.0, ROBUST, &dvector![0.8, -0.3]);
    }
}

#[test]
fn the_jacobian_is_the_slope_of_the_score() {
    let (data, stop) = (Sample::new(general(120, 7)).unwrap().shared(), Stop::new(|| false));
    for (alpha, ties) in [(0.0, Ties::Efron), (0.7, Ties::Efron), (0.7, Ties::Breslow)] {
        let problem = Problem::new(data.clone(), &[1.0; 120], Options { ties, ..ROBUST }, &stop);
        let design = problem.unwrap().design;
        let at = |theta: [f64; 2]| {
            linearise(&design, (&design.rows.linear_predictor(&theta), alpha), &stop).unwrap()
        };
        let jacobian = at([0.6, -0.2]).1;
        for i in 0..2 {
            assert_close(jacobian[(i, 0)], derivative(|t| at([t, -0.2]).0[i], 0.6), 1e-7);
            assert_close(jacobian[(i, 1)], derivative(|t| at([0.6, t]).0[i], -0.2), 1e-7);
        }
    }
}

#[test]
fn the_estimate_is_a_root_of_the_direct_sums() {
    let data = general(200, 8);
    for (alpha, leverage) in [(0.0, false), (0.5, false), (1.0, true)] {
        let options = Options { leverage, ..ROBUST };
        let fitted = fit(&data, alpha, options).unwrap();
        let step = direct(&data, alpha, options, &fitted.estimate).dfbeta(&data).row_sum();
        assert!(step.amax() < 1e-9, "{step}");
        let root = fitted.covariance_root.unwrap();
        assert_same((&root * root.transpose()).as_slice(), fitted.covariance.as_slice(), 1e-12);
    }
}

/// Each row as two pieces: first all the early ones, and then all the late ones.
fn split(data: &Observations) -> Observations {
    let n = data.size();
    let mut pieces = data.pick(&(0..n).chain(0..n).collect::<Vec<_>>());
    let mut entry = pieces.entry.take().unwrap_or(vec![0.0; 2 * n]);
    for row in 0..n {
        let middle = 0.5 * (entry[row] + data.time[row]);
        (pieces.time[row], pieces.event[row], entry[n + row]) = (middle, false, middle);
    }
    Observations { entry: Some(entry), ..pieces }
}

#[test]
fn splits_order_units_and_the_scale_of_time_change_nothing() {
    let data = Observations { cluster: None, ..general(200, 9) };
    let reversed = data.pick(&(0..200).rev().collect::<Vec<_>>());
    let (mut warped, mut shifted, mut pieces) = (data.clone(), data.clone(), split(&data));
    let times = warped.time.iter_mut().chain(warped.entry.iter_mut().flatten());
    times.for_each(|time| *time = 1e-200 * time.powi(9));
    (0..200).for_each(|row| set_x(&mut shifted, row, 1e5 + covariates(&data).x[(row, 0)]));
    // Splitting only the rows of large x would move a plain median.
    let x = &covariates(&data).x;
    (0..200).filter(|&row| x[row] < 0.5).for_each(|row| {
        pieces.entry.as_mut().unwrap()[200 + row] = data.entry_time(row).unwrap_or(0.0);
    });
    let kept: Vec<usize> = (0..400).filter(|&row| row >= 200 || x[row] >= 0.5).collect();
    for leverage in [false, true] {
        let options = Options { leverage, ..Options::default() };
        let whole = fit(&data, 0.5, options).unwrap();
        for other in [&reversed, &warped, &shifted, &pieces.pick(&kept)] {
            let other = fit(other, 0.5, options).unwrap();
            assert_same(other.estimate.as_slice(), whole.estimate.as_slice(), 1e-9);
            assert_same(other.covariance.as_slice(), whole.covariance.as_slice(), 1e-9);
            assert_same(other.working.as_slice(), whole.working.as_slice(), 1e-9);
        }
    }
}

#[test]
fn the_working_parameters_have_no_unit() {
    let (data, mut scaled) = (plain(100, 10), plain(100, 10));
    (0..100).for_each(|row| set_x(&mut scaled, row, 1e8 * covariates(&data).x[row]));
    let [original, other] = [data, scaled].map(|data| fit(&data, 0.5, ROBUST).unwrap());
    assert_same(other.working.as_slice(), original.working.as_slice(), 1e-10);
    assert_relative(other.estimate[0] * 1e8, original.estimate[0], 1e-10);
}

#[test]
fn the_residuals_of_pieces_add_up() {
    let (data, beta) = (general(100, 11), dvector![0.8, -0.3]);
    with_search(&data, 0.5, Options { leverage: true, ..ROBUST }, |search| {
        for kind in [Residual::Score, Residual::Martingale] {
            let pieces = search.residual(0, beta.as_slice(), &split(&data), kind).unwrap();
            let columns = pieces.chunks(200);
            let sums: Vec<f64> =
                columns.flat_map(|c| (0..100).map(|i| c[i] + c[100 + i])).collect();
            assert_same(&sums, &search.residual(0, beta.as_slice(), &data, kind).unwrap(), 1e-9);
        }
    });
}

#[test]
fn a_far_outlier_is_ignored_and_the_root_that_it_makes_is_recorded() {
    let mut data = plain(200, 12);
    (data.time[0], data.event[0]) = (2.0, false);
    let without = fit(&data.pick(&(1..200).collect::<Vec<_>>()), 0.5, ROBUST).unwrap();
    for x in [99.0, 1e6, 1e10] {
        set_x(&mut data, 0, x);
        assert!(fit(&data, 0.0, ROBUST).unwrap().estimate[0].abs() < 0.1);
        let fitted = fit(&data, 0.5, Options { diagnose: true, ..ROBUST }).unwrap();
        assert_close(fitted.estimate[0], without.estimate[0], 1e-3);
        let ordinary = fit(&data, 0.0, ROBUST).unwrap().covariance.diagonal();
        assert_eq!(fitted.ordinary_variances, Some(ordinary));
        assert!(x > 99.0 || fitted.other_root.unwrap()[0].abs() < 0.1);
    }
}

#[test]
fn an_outlier_that_fails_first_is_no_infinite_coefficient() {
    let mut data = plain(200, 13);
    let without = fit(&data.pick(&(1..200).collect::<Vec<_>>()), 0.0, ROBUST).unwrap();
    (data.time[0], data.event[0]) = (1e-9, true);
    for x in [99.0, 1e6] {
        set_x(&mut data, 0, x);
        let fitted = fit(&data, 0.0, ROBUST).unwrap();
        assert_same(fitted.estimate.as_slice(), without.estimate.as_slice(), 1e-9);
        assert_same(fitted.covariance.as_slice(), without.covariance.as_slice(), 1e-9);
    }
}

fn append_column(data: &Observations, value: impl Fn(usize) -> f64) -> Observations {
    let mut data = data.clone();
    let design = data.covariates.as_mut().unwrap();
    design.x = design.x.clone().insert_column(2, 0.0);
    design.x.set_column(2, &DVector::from_fn(design.offset.len(), |row, _| value(row)));
    data
}

#[test]
fn a_monotone_likelihood_names_its_column() {
    let data = plain(2000, 14);
    let first =
        (0..2000).filter(|&row| data.event[row]).map(|row| data.time[row]).fold(1.0, f64::min);
    let never_fail = append_column(&data, |row| f64::from(!data.event[row] && row % 3 == 0));
    let fails_first = append_column(&data, |row| f64::from(data.time[row] == first));
    for (data, alpha) in [(&never_fail, 0.0), (&never_fail, 0.5), (&fails_first, 0.5)] {
        assert_eq!(fit(data, alpha, ROBUST).err(), Some(Failure::Infinite(vec![2])));
    }
    let ordered = rows(&[1.0, 2.0, 3.0, 4.0], &[1; 4], &[9.0, 4.0, 2.0, 1.0]);
    assert_eq!(fit(&ordered, 0.5, ROBUST).err(), Some(Failure::Infinite(vec![0])));
}

#[test]
fn a_far_outlier_does_not_hide_a_monotone_likelihood() {
    for seed in 20..40 {
        // The odd rows all outlive the even ones, and the first of them to fail is the outlier.
        let mut data = append_column(&plain(40, seed), |row| (row % 2) as f64);
        (1..40).step_by(2).for_each(|row| data.time[row] += 1e3);
        (data.time[1], data.event[1]) = (999.0, true);
        set_x(&mut data, 1, 200.0);
        assert_eq!(fit(&data, 0.5, ROBUST).err(), Some(Failure::Infinite(vec![2])), "{seed}");
    }
}

#[test]
fn columns_that_the_risk_sets_do_not_determine_are_named() {
    let data = general(100, 15);
    let by_stratum = |row: usize| 0.1 * data.stratum_of(row) as f64;
    let combination = append_column(&data, |row| by_stratum(row) + 0.3 * covariates(&data).x[row]);
    for data in [append_column(&data, by_stratum), combination] {
        assert_eq!(fit(&data, 0.5, ROBUST).err(), Some(Failure::Aliased(vec![2])));
    }
    // The covariate changes for all at time 2.
    let of_time = rows(&[1.0, 2.0, 3.0, 4.0], &[1; 4], &[0.1, 0.1, 0.7, 0.7]);
    let of_time = Observations { entry: Some(vec![0.0, 0.0, 2.0, 2.0]), ..of_time };
    assert_eq!(fit(&of_time, 0.0, ROBUST).err(), Some(Failure::Aliased(vec![0])));
}

#[test]
fn a_fit_needs_events_and_clusters() {
    let censored = Observations { event: vec![false; 50], ..plain(50, 16) };
    assert_eq!(fit(&censored, 0.5, ROBUST).err(), Some(Failure::TooFewEvents));
    let two = Observations { cluster: Some((0..50).map(|row| row % 2).collect()), ..plain(50, 16) };
    assert_eq!(fit(&two, 0.5, ROBUST).err(), Some(Failure::TooFewClusters));
}

#[test]
fn a_fit_can_be_interrupted() {
    let (estimator, stop) =
        (CoxEstimator { alphas: vec![0.5], options: ROBUST }, Stop::new(|| true));
    let prepared = estimator.prepare(&Sample::new(plain(50, 16)).unwrap(), &stop);
    while stop.check().is_ok() {}
    assert_eq!(prepared.and_then(|prepared| prepared.fit(0)).err(), Some(Failure::Interrupted));
}

#[test]
fn the_baseline_has_the_sandwich_only_where_the_model_variance_is_wrong() {
    let (data, numbers) = (plain(60, 19), || 0..60);
    let patients = Observations { cluster: Some(numbers().collect()), ..data.clone() };
    let pairs =
        Observations { cluster: Some(numbers().map(|row| row / 2).collect()), ..data.clone() };
    let weighted = Observations { weight: Some(vec![2.0; 60]), ..data.clone() };
    for (data, expected) in
        [(data, false), (split(&patients), false), (pairs, true), (weighted, true)]
    {
        let predictions = with_search(&data, 0.5, ROBUST, |search| {
            search.baseline(0, &[0.8, -0.3]).unwrap().predict(&data, &[0.5], Quantity::Survival)
        });
        assert_eq!(predictions.unwrap().sandwich, expected);
    }
}

/// A new row's quantity from the direct sums: its value, and its slopes in each step's J and in β.
fn direct_quantity(
    direct: &Direct,
    (new, row): (&Observations, usize),
    beta: &DVector<f64>,
    (end, quantity): (f64, Quantity),
) -> (f64, Vec<f64>, DVector<f64>) {
    let x = covariates(new).x.row(row).transpose();
    let is_counted =
        |step: &&direct::DirectStep| step.stratum == new.stratum_of(row) && step.time <= end;
    let median = direct.steps.iter().find(is_counted).unwrap().median;
    let r = (x.dot(beta) + covariates(new).offset[row] - median).exp();
    let survival = |time: f64| {
        let steps = direct.steps.iter().filter(is_counted).filter(|step| step.time <= time);
        (-r * steps.map(|step| step.jump).sum::<f64>()).exp()
    };
    // The times are whole numbers.
    let after = |from: f64| match quantity {
        Quantity::Survival => survival(end),
        Quantity::RestrictedMean => (from as u32..end as u32).map(|t| survival(t.into())).sum(),
    };
    let slope = |step| if is_counted(&step) { -r * after(step.time) } else { 0.0 };
    let slopes: Vec<f64> = direct.steps.iter().map(slope).collect();
    let parts =
        direct.steps.iter().zip(&slopes).map(|(step, g)| (&x - &step.mean) * step.jump * *g);
    (after(0.0), slopes.clone(), parts.sum())
}

fn direct_influence(
    direct: &Direct,
    data: &Observations,
    g: &[f64],
    slope: &DVector<f64>,
) -> DMatrix<f64> {
    let direct_part: DVector<f64> =
        direct.steps.iter().zip(g).map(|(step, &g)| &step.errors * g).sum();
    DMatrix::from_column_slice(
        data.size(),
        1,
        (direct_part + direct.dfbeta(data) * slope).as_slice(),
    )
}

fn direct_model_variance(direct: &Direct, g: &[f64], slope: &DVector<f64>) -> f64 {
    let to_score = direct.bread.clone().try_inverse().unwrap().transpose() * slope;
    let steps = direct.steps.iter().zip(g);
    let direct_part = steps
        .map(|(step, g)| g * g * step.variance + 2.0 * g * step.score_covariance.dot(&to_score));
    direct_part.sum::<f64>() + slope.dot(&(direct.model_variance() * slope))
}

const QUANTITIES: [Quantity; 2] = [Quantity::Survival, Quantity::RestrictedMean];

#[test]
fn predictions_and_their_errors_are_those_of_the_direct_sums() {
    let (data, beta, ends) = (general(150, 17), dvector![0.8, -0.3], [30.0, 1e9, 8.0]);
    let new = data.pick(&[0, 1, 2, 4]);
    for (robust, quantity) in [false, true].into_iter().flat_map(|r| QUANTITIES.map(|q| (r, q))) {
        let options = Options { robust, leverage: true, ..ROBUST };
        let direct = direct(&data, 0.5, options, &beta);
        let predictions = with_search(&data, 0.5, options, |search| {
            search.baseline(0, beta.as_slice()).unwrap().predict(&new, &ends, quantity).unwrap()
        });
        assert!(
            predictions.sandwich == robust
                && predictions.estimate.column(1).iter().all(|v| v.is_nan())
        );
        for at @ (row, end) in (0..4).flat_map(|row| [(row, 0), (row, 2)]) {
            let (value, g, slope) =
                direct_quantity(&direct, (&new, row), &beta, (ends[end], quantity));
            let variance = match robust {
                true => sandwich(&data, &direct_influence(&direct, &data, &g, &slope))[0],
                false => direct_model_variance(&direct, &g, &slope),
            };
            let (value, error) = match quantity {
                Quantity::Survival => (-value.ln(), variance.sqrt() / value),
                Quantity::RestrictedMean => (value, variance.sqrt()),
            };
            assert_relative(predictions.estimate[at], value, 1e-9);
            assert_relative(predictions.error[at], error, 1e-8);
        }
    }
}

#[test]
fn a_prediction_is_the_same_alone_and_in_a_batch_of_any_length() {
    let data = general(90, 20);
    let (new, batch) = (data.pick(&[1]), super::prediction::BATCH);
    let ends: Vec<f64> = (0..2 * batch + 7).map(|end| 4.0 + (7 * end % 40) as f64 / 2.0).collect();
    for (robust, quantity) in [false, true].into_iter().flat_map(|r| QUANTITIES.map(|q| (r, q))) {
        with_search(&data, 0.5, Options { robust, ..ROBUST }, |search| {
            let baseline = search.baseline(0, &[0.8, -0.3]).unwrap();
            let predict = |ends: &[f64]| baseline.predict(&new, ends, quantity).unwrap();
            let alone: Vec<_> = ends.chunks(1).map(predict).collect();
            for count in sizes_around([batch, 2 * batch]) {
                let together = predict(&ends[..count]);
                for (end, alone) in alone[..count].iter().enumerate() {
                    assert_relative(together.estimate[end], alone.estimate[0], 1e-12);
                    assert_relative(together.error[end], alone.error[0], 1e-10);
                }
            }
        });
    }
}

#[test]
fn a_standardised_mean_and_its_influences_are_those_of_the_direct_sums() {
    let (data, beta, ends) = (general(90, 18), dvector![0.8, -0.3], [30.0, 8.0]);
    let (new, options) =
        (data.pick(&(0..10).collect::<Vec<_>>()), Options { leverage: true, ..ROBUST });
    let shares: Vec<f64> = (0..10).map(|row| f64::from(row) / 45.0).collect();
    let direct = direct(&data, 0.5, options, &beta);
    for (end, quantity) in (0..2).flat_map(|end| QUANTITIES.map(|quantity| (end, quantity))) {
        let marginal = with_search(&data, 0.5, options, |search| {
            let (baseline, leverage) =
                (search.baseline(0, beta.as_slice()).unwrap(), search.leverage_weights(&data));
            baseline.marginal((&new, &shares), (&ends, quantity), (&data, &leverage)).unwrap()
        });
        let (mut mean, mut influence) = (0.0, DMatrix::zeros(90, 1));
        for (row, &share) in shares.iter().enumerate() {
            let (value, g, slope) =
                direct_quantity(&direct, (&new, row), &beta, (ends[end], quantity));
            assert_close(marginal.values[(row, end)], value, 1e-9);
            mean += share * value;
            influence += direct_influence(&direct, &data, &g, &slope) * share;
        }
        assert_relative(marginal.estimate[end], mean, 1e-9);
        assert_same(marginal.influence.column(end).as_slice(), influence.as_slice(), 1e-8);
    }
}

/// The fit without the `removed` rows by [`LeaveOut`], and whether Newton's short cut made it.
fn left_out(data: &Observations, options: Options, removed: &[u32]) -> (Result<Fit>, bool) {
    let (estimator, stop) = (&CoxEstimator { alphas: vec![0.0], options }, &Stop::new(|| false));
    let everyone = fit(data, 0.0, options).unwrap().estimate;
    let (estimate, n) = (everyone.as_slice(), data.size());
    let quick = estimator.quick_refits(data, estimate, stop).unwrap().unwrap();
    let is_quick = quick.refit(&|row| !removed.contains(&(row as u32))).is_some();
    let patient: &Vec<u32> = &(0..n as u32).collect();
    let data = &Grouped { rows: data.clone(), group: vec![0; n], groups: 1 };
    let leave_out = LeaveOut { estimator, data, patient, estimate, model_based: !options.robust };
    let fits = leave_out.refits(&[removed], Runner::alone(stop)).unwrap().remove(0);
    (fits.map(|mut fits| fits.remove(0)).map_err(|(_, failure)| failure), is_quick)
}

fn remaining(data: &Observations, removed: &[u32]) -> Observations {
    let kept = (0..data.size()).filter(|&row| !removed.contains(&(row as u32)));
    data.pick(&kept.collect::<Vec<_>>())
}

#[test]
fn a_refit_is_the_plain_fit_of_the_remaining_rows() {
    // The products take 256 rows at a time, and are matrix products from 16 columns on.
    let sizes = sizes_around([256]).map(|n| (n, 2)).chain(sizes_around([16]).map(|p| (150, p)));
    for (n, columns) in sizes {
        for mut data in [plain(n, 3), general(n, 4)] {
            let design = data.covariates.as_mut().unwrap();
            let extra = noise(n, columns, 5);
            let value = |i, j| if j < 2 { design.x[(i, j)] } else { extra[(i, j)] };
            design.x = DMatrix::from_fn(n, columns, value);
            let removed = [0, 1, 7, 40, n as u32 - 1];
            for (ties, robust) in [(Ties::Efron, true), (Ties::Efron, false), (Ties::Breslow, true)]
            {
                let options = Options { ties, robust, ..ROBUST };
                let (refit, is_quick) = left_out(&data, options, &removed);
                assert!(is_quick, "{n} rows, {columns} columns");
                let refit = refit.unwrap();
                let expected = fit(&remaining(&data, &removed), 0.0, options).unwrap();
                assert_same(refit.estimate.as_slice(), expected.estimate.as_slice(), 1e-9);
                // The variance is taken before the last step, which may be 1e-6 long.
                assert_same(refit.covariance.as_slice(), expected.covariance.as_slice(), 1e-6);
            }
        }
    }
}

#[test]
fn a_refit_needs_more_clusters_than_coefficients() {
    let data =
        Observations { cluster: Some((0..80).map(|row| row / 20).collect()), ..plain(80, 3) };
    let without_first = |rows: u32| left_out(&data, ROBUST, &(0..rows).collect::<Vec<_>>());
    assert!(matches!(without_first(39), (Ok(_), true)));
    assert!(matches!(without_first(40), (Err(Failure::TooFewClusters), false)));
}

#[test]
fn a_coefficient_that_a_refit_loses_leaves_the_others_their_plain_fit() {
    // Only rows 0, 1 and 2 have the third covariate, and row 2 is censored.
    let mut data = plain(80, 3);
    data.time[..3].copy_from_slice(&[0.3, 0.6, 0.9]);
    data.event[..3].copy_from_slice(&[true, true, false]);
    let wider = append_column(&data, |row| f64::from(row < 3));
    let expected = fit(&remaining(&data, &[0, 1, 2]), 0.0, ROBUST).unwrap().estimate;
    for (removed, lost) in [(&[0, 1][..], f64::NEG_INFINITY), (&[0, 1, 2], f64::NAN)] {
        let (refit, is_quick) = left_out(&wider, ROBUST, removed);
        let estimate = refit.unwrap().estimate;
        assert!(!is_quick && (estimate[2] == lost || estimate[2].is_nan() && lost.is_nan()));
        assert_same(&estimate.as_slice()[..2], expected.as_slice(), 1e-6);
    }
}
