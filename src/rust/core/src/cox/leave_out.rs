//! Cox's fit to most of the rows, by Newton's method from the fit to all of them.
//!
//! The risk sets are made once, and a row that is removed has no weight. Each of the d rows that fail
//! at a time stands for one step k, at which the share g = k/d of them (Efron) or none (Breslow) has
//! gone. A step has the mean weight m of those rows, the sum S of c r over the risk set, the mean x̄
//! in it, and the jump J = m / S. A row expects e = c r Σ J events, over the steps at which it is at
//! risk. The score is Σ (c δ − e) x, and the information is Σ e x xᵀ − Σ m x̄ x̄ᵀ.
//!
//! These plain sums can overflow or cancel, and Newton's method can diverge. At any sign of either,
//! the refit is left to the general search.

use super::design::Ties;
use super::problem::Problem;
use crate::estimator::QuickRefits;
use crate::fit::Fit;
use crate::numeric::elementary::{dot, multiply, total};
use crate::numeric::linear::add_product;
use nalgebra::{DMatrix, DVector};

/// A step that changes no row's η by more than this is the last. The estimate then has an error of
/// about its square, and the variance, which is that before the step, of less than this share.
const LAST_STEP: f64 = 1e-6;
/// Newton's method needs three or four steps, unless a coefficient is running to infinity.
const MAX_STEPS: usize = 12;
/// The expected events add up to the observed ones. A greater relative gap shows that sums cancelled.
const EVENT_GAP: f64 = 1e-10;
/// A column may be aliased if no more than this share of its sum of squares is new information.
const LEAST_PIVOT: f64 = 1e-7;

/// The partial likelihood of a whole sample.
pub struct PartialLikelihood<'a> {
    problem: Problem<'a>,
    start: DVector<f64>,
    /// The covariates of the design's rows, and the largest size of each.
    x: DMatrix<f64>,
    extent: DVector<f64>,
    offset: DVector<f64>,
}

/// The steps, each at the position of its failing row. Any other row has zeros.
struct Steps {
    /// m.
    weight: Vec<f64>,
    /// g.
    gone: Vec<f64>,
    /// J.
    jump: Vec<f64>,
    /// x̄.
    mean: DMatrix<f64>,
}

/// Adds `by` times `x` to `sums`.
#[inline(always)]
fn add_scaled(sums: &mut [f64], by: f64, x: &[f64]) {
    sums.iter_mut().zip(x).for_each(|(sum, x)| *sum += by * x);
}

/// Xᵀ diag(v) X.
fn weighted_square(x: &DMatrix<f64>, v: &[f64]) -> DMatrix<f64> {
    let mut square = DMatrix::zeros(x.ncols(), x.ncols());
    add_product((x.as_view(), x.as_view()), v, true, square.as_view_mut());
    square.fill_lower_triangle_with_upper_triangle();
    square
}

impl<'a> PartialLikelihood<'a> {
    pub fn new(problem: Problem<'a>, estimate: &[f64]) -> Self {
        let rows = &problem.design.rows;
        let x = DMatrix::from_row_slice(rows.size(), rows.columns, &rows.x);
        Self {
            start: problem.coordinates.working(&DVector::from_column_slice(estimate)),
            extent: DVector::from_iterator(x.ncols(), x.column_iter().map(|x| x.amax())),
            offset: rows.linear_predictor(&vec![0.0; rows.columns]).into(),
            x,
            problem,
        }
    }

    /// The steps of rows with these weights c, without their jumps and means.
    fn steps(&self, weight: &[f64]) -> Steps {
        let (design, zeros) = (&self.problem.design, || vec![0.0; weight.len()]);
        let mean = DMatrix::zeros(weight.len(), self.x.ncols());
        let mut steps = Steps { weight: zeros(), gone: zeros(), jump: zeros(), mean };
        for time in 0..design.times.count() {
            let failing = design.rows.schedule.failing(time).filter(|&row| weight[row] > 0.0);
            let (count, sum) =
                failing.clone().fold((0.0, 0.0), |(d, c), i| (d + 1.0, c + weight[i]));
            for (k, row) in failing.enumerate() {
                steps.weight[row] = sum / count;
                steps.gone[row] = if design.ties == Ties::Efron { k as f64 / count } else { 0.0 };
            }
        }
        steps
    }

    /// Sets the jumps and means from each row's c r, going back from the last time of each stratum.
    fn sweep(&self, risk: &[f64], steps: &mut Steps) {
        let (times, rows) = (&self.problem.design.times, &self.problem.design.rows);
        let (mut sums, mut tied_sums) = (vec![0.0; rows.columns], vec![0.0; rows.columns]);
        let means = steps.mean.as_mut_slice();
        for stratum in (0..times.strata()).map(|stratum| times.of_stratum(stratum)) {
            let mut at_risk = 0.0;
            sums.fill(0.0);
            for time in stratum.clone().rev() {
                for row in rows.schedule.leaving(time..time + 1) {
                    at_risk += risk[row];
                    add_scaled(&mut sums, risk[row], rows.x(row));
                }
                let (failing, mut tied) = (rows.schedule.failing(time), 0.0);
                // Without a tie g is 0, and these sums are not used.
                if failing.len() > 1 {
                    tied_sums.fill(0.0);
                    for row in failing.clone() {
                        tied += risk[row];
                        add_scaled(&mut tied_sums, risk[row], rows.x(row));
                    }
                }
                for row in failing.filter(|&row| steps.weight[row] > 0.0) {
                    let gone = steps.gone[row];
                    let inverse = 1.0 / (at_risk - gone * tied);
                    steps.jump[row] = steps.weight[row] * inverse;
                    for (j, (sum, tied)) in sums.iter().zip(&tied_sums).enumerate() {
                        means[j * risk.len() + row] = (sum - gone * tied) * inverse;
                    }
                }
                for row in rows.schedule.entering(time).take_while(|_| time > stratum.start) {
                    at_risk -= risk[row];
                    add_scaled(&mut sums, -risk[row], rows.x(row));
                }
            }
        }
    }

    /// For each row, c r times the sum of the `jumps` of the steps at which it is at risk.
    fn expected(&self, risk: &[f64], jumps: &[f64], gone: &[f64]) -> Vec<f64> {
        let (times, schedule) = (&self.problem.design.times, &self.problem.design.rows.schedule);
        let mut sums = vec![0.0; risk.len()];
        for stratum in 0..times.strata() {
            let mut so_far = 0.0;
            for time in times.of_stratum(stratum) {
                schedule.entering(time).for_each(|row| sums[row] = -so_far);
                let mut missed = 0.0;
                for row in schedule.failing(time) {
                    so_far += jumps[row];
                    missed += gone[row] * jumps[row];
                }
                schedule.leaving(time..time + 1).for_each(|row| sums[row] += so_far);
                schedule.failing(time).for_each(|row| sums[row] -= missed);
            }
        }
        multiply(&mut sums, risk);
        sums
    }

    /// The cross product of the clusters' scores, if there are more clusters than coefficients. A row's
    /// score is (c δ − e) x, less c δ times the mean x̄ of its time, plus c r Σ J x̄.
    fn meat(&self, weight: &[f64], risk: &[f64], steps: &Steps) -> Option<DMatrix<f64>> {
        let (design, size) = (&self.problem.design, weight.len());
        let cluster: Vec<usize> = (0..size).map(|row| self.problem.cluster(row)).collect();
        let mut is_kept = vec![0.0; cluster.iter().max()? + 1];
        (0..size).filter(|&row| weight[row] > 0.0).for_each(|row| is_kept[cluster[row]] = 1.0);
        let expected = self.expected(risk, &steps.jump, &steps.gone);
        let mut totals = DMatrix::zeros(is_kept.len(), self.x.ncols());
        let columns = self.x.as_slice().chunks(size).zip(steps.mean.as_slice().chunks(size));
        for ((x, mean), totals) in columns.zip(totals.as_mut_slice().chunks_mut(is_kept.len())) {
            let mut jumps = steps.jump.clone();
            multiply(&mut jumps, mean);
            let mut scores = self.expected(risk, &jumps, &steps.gone);
            for failing in (0..design.times.count()).map(|time| design.rows.schedule.failing(time))
            {
                let kept = failing.filter(|&row| weight[row] > 0.0);
                let (count, sum) =
                    kept.clone().fold((0.0, 0.0), |(d, s), i| (d + 1.0, s + mean[i]));
                kept.for_each(|row| scores[row] += weight[row] * (x[row] - sum / count));
            }
            (0..size).for_each(|row| totals[cluster[row]] += scores[row] - expected[row] * x[row]);
        }
        (total(&is_kept) > self.x.ncols() as f64).then(|| weighted_square(&totals, &is_kept))
    }
}

impl QuickRefits for PartialLikelihood<'_> {
    fn refit(&self, is_kept: &dyn Fn(usize) -> bool) -> Option<Fit> {
        let Problem { design, coordinates, robust, stop, .. } = &self.problem;
        let (rows, size) = (&design.rows, design.rows.size());
        let kept = |row: usize| if is_kept(rows.source(row)) { rows.weight[row] } else { 0.0 };
        let weight: Vec<f64> = (0..size).map(kept).collect();
        let mut steps = self.steps(&weight);
        let failed = |row: usize| if steps.weight[row] > 0.0 { weight[row] } else { 0.0 };
        let observed: Vec<f64> = (0..size).map(failed).collect();
        let (events, mut theta) = (total(&observed), self.start.clone());
        for _ in 0..MAX_STEPS {
            stop.check().ok()?;
            let mut risk: Vec<f64> = (&self.x * &theta + &self.offset).data.into();
            for (risk, &weight) in risk.iter_mut().zip(&weight) {
                *risk = if weight > 0.0 { weight * risk.exp() } else { 0.0 };
            }
            self.sweep(&risk, &mut steps);
            let mut expected = self.expected(&risk, &steps.jump, &steps.gone);
            ((total(&expected) - events).abs() < EVENT_GAP * events).then_some(())?;
            let squares = weighted_square(&self.x, &expected);
            let information = &squares - weighted_square(&steps.mean, &steps.weight);
            let factor = information.clone().cholesky()?;
            let is_new =
                |j: usize| factor.l_dirty()[(j, j)].powi(2) > LEAST_PIVOT * squares[(j, j)];
            (0..theta.len()).all(is_new).then_some(())?;
            add_scaled(&mut expected, -1.0, &observed);
            let score = self.x.as_slice().chunks(size).map(|x| -dot(x, &expected));
            let step = factor.solve(&DVector::from_iterator(theta.len(), score));
            theta += &step;
            if step.abs().dot(&self.extent) < LAST_STEP {
                let meat =
                    if *robust { self.meat(&weight, &risk, &steps)? } else { information.clone() };
                let reported = (coordinates.original(&theta), coordinates.to_original.clone());
                return Fit::sandwich(theta, reported, -information, &meat).ok();
            }
        }
        None
    }
}
