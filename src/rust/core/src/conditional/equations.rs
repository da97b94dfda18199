//! The estimating equations Σ w ψ = 0, their Jacobian, and the scores of single terms.
//!
//! Each parameter acts on a term through a linear predictor, so the score of a
//! coefficient is its covariate times the score of that predictor.

use super::kernel::{Grid, Source};
use super::layout::Layout;
use super::terms::{add_predictor, part, projection, Kind, Run, Terms, BLOCK};
use crate::failure::Result;
use crate::family::expectation::Censoring;
use crate::family::table::{LOCATION, MASS, SCALE, SHAPES};
use crate::flow::Linearised;
use crate::numeric::elementary::{dot, multiply};
use crate::numeric::linear::add_product;
use crate::parallel::Stop;
use multiversion::multiversion;
use nalgebra::{DMatrix, DMatrixView, DVector};

/// A pass looks for an interrupt after about this many multiplications.
const WORK_BETWEEN_CHECKS: usize = 1 << 20;

/// The equations of one model at one α.
#[derive(Clone, Copy)]
pub struct Equations<'a> {
    /// The data.
    pub terms: &'a Terms,
    /// The parameters.
    pub layout: Layout,
    /// The scores of one term.
    pub source: Source<'a>,
    /// Checked during a pass.
    pub stop: &'a Stop,
}

/// What a pass must find.
#[derive(Clone, Copy, PartialEq)]
enum Wanted {
    Scores,
    Slopes,
    Masses,
}

/// A linear predictor: the component of its score, its first parameter, and its design unless
/// it is one parameter.
type Predictor<'a> = (usize, usize, Option<&'a DMatrix<f64>>);

impl<'a> Equations<'a> {
    /// Value and Jacobian in one pass.
    pub fn at(&self, theta: DVector<f64>) -> Result<Linearised> {
        self.at_using(theta, &mut self.grid())
    }

    /// The same, for a search that lends one [`Self::grid`] to all its passes.
    pub fn at_using(&self, theta: DVector<f64>, grid: &mut Grid) -> Result<Linearised> {
        self.stop.count_pass();
        linearise(self, theta, grid)
    }

    /// The working memory of a pass.
    pub fn grid(&self) -> Grid {
        Grid::new(self.components(), BLOCK.min(self.terms.y.len()))
    }

    fn components(&self) -> usize {
        self.source.components() + usize::from(self.layout.cure > 0)
    }

    /// Calls `visit` with each block and its ψ, a row for each term.
    pub fn scores(
        &self,
        theta: &DVector<f64>,
        mut visit: impl FnMut(&Run, DMatrixView<f64>),
    ) -> Result<()> {
        let mut scores = DMatrix::zeros(BLOCK.min(self.terms.y.len()), self.layout.size());
        let length = scores.nrows();
        let pass = self.each_block(theta, Wanted::Scores, &mut self.grid(), |run, grid| {
            if self.layout.strata > 1 {
                scores.fill(0.0);
            }
            for (component, from, design) in self.predictors(run.stratum) {
                let columns = scores.as_mut_slice()[from * length..].chunks_mut(length);
                for (j, column) in columns.take(design.map_or(1, DMatrix::ncols)).enumerate() {
                    let column = &mut column[..run.terms.len()];
                    column.copy_from_slice(grid.value(component));
                    design.inspect(|design| multiply(column, part(design, j, &run.terms)));
                }
            }
            visit(run, scores.rows(0, run.terms.len()));
        });
        pass.map(|_| ())
    }

    /// For each term, the value at `component`: the log of its probability or of the density
    /// of its log time, or its mean of f₀^α over the greatest.
    pub fn values(&self, theta: &DVector<f64>, component: usize) -> Result<Vec<f64>> {
        let mut values = Vec::with_capacity(self.terms.y.len());
        self.each_block(theta, Wanted::Masses, &mut self.grid(), |run, grid| {
            let is_density = component == MASS && run.kind == Kind::Event;
            let ln_scale = if is_density { self.layout.ln_scale(theta, run.stratum) } else { 0.0 };
            values.extend(grid.value(component).iter().map(|value| value - ln_scale));
        })?;
        Ok(values)
    }

    #[inline(always)]
    fn predictors(&self, stratum: usize) -> impl Iterator<Item = Predictor<'a>> {
        let (layout, terms) = (self.layout, self.terms);
        let first = if layout.has_scale { SCALE } else { SHAPES };
        let location = (layout.coefficients > 0).then_some((LOCATION, 0, Some(&terms.q)));
        let ancillary =
            (0..layout.ancillary).map(move |j| (first + j, layout.position(stratum, j), None));
        let cure = (self.source.components(), layout.cure_block().start, Some(&terms.cure));
        location.into_iter().chain(ancillary).chain((layout.cure > 0).then_some(cure))
    }

    /// Calls `visit` with each block and its grid, and returns the units.
    #[inline(always)]
    fn each_block(
        &self,
        theta: &DVector<f64>,
        wanted: Wanted,
        grid: &mut Grid,
        mut visit: impl FnMut(&Run, &mut Grid),
    ) -> Result<DVector<f64>> {
        let (terms, layout) = (self.terms, self.layout);
        let mean_ln_scale = layout.mean_ln_scale(theta);
        let mut units = DVector::from_element(theta.len(), 1.0);
        units.rows_mut(0, layout.coefficients).fill(mean_ln_scale.exp());
        // Strata share a kernel unless they differ in a shape.
        let kernels = (0..if layout.has_scale { 1 } else { layout.strata }).map(|stratum| {
            let shapes: Vec<f64> = layout.shapes(stratum).map(|j| theta[j]).collect();
            let shape_units = self.source.units(&shapes)?;
            layout.shapes(stratum).zip(&shape_units).for_each(|(j, &unit)| units[j] = unit);
            self.source.kernel(&shapes, &shape_units, wanted == Wanted::Slopes)
        });
        let kernels = kernels.collect::<Result<Vec<_>>>()?;
        let components = self.components();
        let (mut z, mut scratch, mut work) = ([0.0; BLOCK], [0.0; BLOCK], 0);
        for run in terms.blocks() {
            let (z, scratch) = (&mut z[..run.terms.len()], &mut scratch[..run.terms.len()]);
            work += z.len() * (theta.len() + components).pow(2);
            if work > WORK_BETWEEN_CHECKS {
                work = 0;
                self.stop.check()?;
            }
            let ln_scale = layout.ln_scale(theta, run.stratum);
            let precision = (-ln_scale).exp();
            terms.residuals(&run.terms, &theta.as_slice()[..layout.coefficients], z);
            z.iter_mut().for_each(|z| *z *= precision);
            let censoring = match run.kind {
                Kind::Event => Censoring::Exact(z),
                Kind::Censored | Kind::Entry => Censoring::Right(z),
                Kind::Interval => {
                    let widths = scratch.iter_mut().zip(&terms.width[run.terms.clone()]);
                    widths.for_each(|(out, width)| *out = width * precision);
                    Censoring::Interval(z, scratch)
                }
            };
            let whole = wanted == Wanted::Masses || (layout.cure > 0 && !run.kind.failed());
            grid.resize(run.terms.len());
            kernels[run.stratum.min(kernels.len() - 1)].fill(censoring, whole, grid)?;
            if layout.cure > 0 {
                scratch.fill(0.0);
                add_predictor(
                    &terms.cure,
                    &run.terms,
                    &theta.as_slice()[layout.cure_block()],
                    1.0,
                    scratch,
                );
                grid.add_cure(scratch, run.kind.failed());
                if wanted == Wanted::Masses {
                    grid.add_cure_mass(scratch, run.kind.failed());
                }
            }
            if layout.strata > 1 && layout.has_scale {
                in_mean_units(grid, components, (mean_ln_scale - ln_scale).exp());
            }
            visit(&run, grid);
        }
        Ok(units)
    }
}

/// The score of the location is ψ₁ / σ of the term's own stratum, so it also falls with that σ.
/// `ratio` is the mean σ over that one.
fn in_mean_units(grid: &mut Grid, components: usize, ratio: f64) {
    let rescale = |values: &mut [f64]| values.iter_mut().for_each(|value| *value *= ratio);
    rescale(grid.value(LOCATION));
    for other in LOCATION..components {
        rescale(grid.neg_slope(LOCATION, other));
        rescale(grid.neg_slope(other, LOCATION));
    }
    for i in 0..grid.value(LOCATION).len() {
        grid.neg_slope(LOCATION, SCALE)[i] += grid.value(LOCATION)[i];
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn linearise(equations: &Equations, theta: DVector<f64>, grid: &mut Grid) -> Result<Linearised> {
    let (layout, size) = (equations.layout, theta.len());
    let (mut psi, mut neg_slope) = (DVector::zeros(size), DMatrix::zeros(size, size));
    let units = equations.each_block(&theta, Wanted::Slopes, grid, |run, grid| {
        let (terms, weight) = (&run.terms, &equations.terms.weight[run.terms.clone()]);
        for (component, i, left) in equations.predictors(run.stratum) {
            let values = grid.value(component);
            match left {
                Some(x) => {
                    multiply(values, weight);
                    (i..).zip(projection(x, terms, values)).for_each(|(i, sum)| psi[i] += sum)
                }
                None => psi[i] += dot(values, weight),
            }
            for (along, j, right) in equations.predictors(run.stratum) {
                let values = grid.neg_slope(component, along);
                if left.or(right).is_some() {
                    multiply(values, weight);
                }
                match (left, right) {
                    (Some(x), Some(y)) => add_product(
                        (x.rows_range(terms.clone()), y.rows_range(terms.clone())),
                        values,
                        component == along,
                        neg_slope.view_mut((i, j), (x.ncols(), y.ncols())),
                    ),
                    (Some(x), None) => (i..)
                        .zip(projection(x, terms, values))
                        .for_each(|(i, sum)| neg_slope[(i, j)] += sum),
                    (None, Some(y)) => (j..)
                        .zip(projection(y, terms, values))
                        .for_each(|(j, sum)| neg_slope[(i, j)] += sum),
                    (None, None) => neg_slope[(i, j)] += dot(values, weight),
                }
            }
        }
    })?;
    for block in [0..layout.coefficients, layout.cure_block()] {
        neg_slope.view_range_mut(block.clone(), block).fill_lower_triangle_with_upper_triangle();
    }
    if layout.strata > 1 && layout.has_scale {
        // The unit of the scores of the coefficients rises with each stratum's σ.
        let share = psi.rows(0, layout.coefficients) / layout.strata as f64;
        for stratum in 0..layout.strata {
            let mut column = neg_slope.column_mut(layout.position(stratum, 0));
            column.rows_mut(0, layout.coefficients).axpy(-1.0, &share, 1.0);
        }
    }
    Ok(Linearised { theta, units, psi, jacobian: -neg_slope })
}

#[cfg(test)]
mod tests {
    use super::super::kernel::Closed;
    use super::*;
    use crate::family::{Form, FAMILIES, WEIBULL};
    use crate::sample::{Covariates, Observations};
    use crate::testing::{assert_close, derivative, noise, sizes_around};

    /// Rows of every kind, in two strata, over several blocks.
    fn terms(cure: usize) -> Terms {
        let n = 4 * BLOCK + 45;
        let column = |f: fn(usize, f64) -> f64| {
            (0..n).map(|i| f(i, (i as f64).sin().exp())).collect::<Vec<_>>()
        };
        let x = DMatrix::from_fn(n, 2, |i, j| [1.0, (0.3 * i as f64).cos()][j]);
        let offset = vec![0.1; n];
        let data = Observations {
            upper: Some(column(|i, t| {
                if i % 7 == 1 {
                    t * [1.5, 1.0001, 9.0][i % 3]
                } else {
                    f64::INFINITY
                }
            })),
            entry: Some(column(|i, t| if i % 5 == 0 && i % 14 != 1 { 0.6 * t } else { 0.0 })),
            stratum: Some((0..n).map(|i| u32::from(i % 11 == 0)).collect()),
            covariates: Some(Covariates {
                cure: Some(x.clone()),
                x,
                offset,
                continuous: Default::default(),
            }),
            ..Observations::new(
                column(|i, t| if i % 14 == 1 { 0.0 } else { t }),
                (0..n).map(|i| i % 7 > 1).collect(),
            )
        };
        Terms::new(&data, |i| (1 + i % 3) as f64 / (2 * n) as f64, [1, cure])
    }

    #[test]
    fn blocks_of_any_length_add_up_to_their_rows() {
        let (stop, closed) = (&Stop::new(|| false), Closed::new(WEIBULL, 0.4));
        for (coefficients, cure) in [(2, 0), (17, 2)] {
            // Each three rows give one term of each kind, so all runs have the same length.
            let n = 3 * (2 * BLOCK + 7);
            let time: Vec<f64> = noise(n, 1, 1).iter().map(|y| y.exp()).collect();
            let every_third = |first: usize, factor: f64, otherwise: f64| {
                Some(
                    (0..n)
                        .map(|i| if i % 3 == first { factor * time[i] } else { otherwise })
                        .collect(),
                )
            };
            let data = Observations {
                upper: every_third(1, 1.5, f64::INFINITY),
                entry: every_third(2, 0.5, 0.0),
                covariates: Some(Covariates {
                    x: noise(n, coefficients, 2),
                    cure: Some(noise(n, 2, 3)),
                    offset: vec![0.0; n],
                    continuous: Default::default(),
                }),
                ..Observations::new(time.clone(), (0..n).map(|i| i % 3 == 0).collect())
            };
            let layout = Layout { coefficients, strata: 1, ancillary: 1, has_scale: true, cure };
            let theta = noise(layout.size(), 1, 4).column(0) * 0.2;
            let at = |rows: std::ops::Range<usize>| {
                let terms = Terms::new(&data.pick(&rows.collect::<Vec<_>>()), |_| 1.0, [1, cure]);
                let equations =
                    Equations { terms: &terms, layout, source: Source::Closed(&closed), stop };
                equations.at(theta.clone()).unwrap()
            };
            let (mut sum, mut summed) = (at(0..3), 1);
            for length in sizes_around([0, BLOCK, 2 * BLOCK]) {
                for three in (summed..length).map(|first| at(3 * first..3 * first + 3)) {
                    sum.psi += three.psi;
                    sum.jacobian += three.jacobian;
                }
                summed = length;
                let whole = at(0..3 * length);
                assert!((whole.psi - &sum.psi).norm() < 1e-10, "{length}");
                assert!((whole.jacobian - &sum.jacobian).norm() < 1e-10, "{length}");
            }
        }
    }

    #[test]
    fn the_jacobian_is_the_derivative_and_the_likelihood_has_the_scores() {
        let stop = &Stop::new(|| false);
        for (family, cure) in FAMILIES.iter().flat_map(|family| [(family, 0), (family, 2)]) {
            for alpha in [0.0, 0.4] {
                let closed = family.closed().map(|family| Closed::new(family, alpha));
                let source = match family.form {
                    Form::Shaped(shape) => Source::Shaped(shape, alpha),
                    Form::Closed(_) => Source::Closed(closed.as_ref().unwrap()),
                };
                let ancillary = family.size() - 1;
                let (strata, has_scale) = (1 + ancillary.min(1), family.has_scale());
                let layout = Layout { coefficients: 2, strata, ancillary, has_scale, cure };
                let terms = terms(cure);
                let equations = Equations { terms: &terms, layout, source, stop };
                let theta =
                    DVector::from_fn(layout.size(), |j, _| 0.3 * (1.0 + 2.0 * j as f64).sin());
                let at = equations.at(theta.clone()).unwrap();
                let mut sum = DVector::zeros(theta.len());
                let add = |run: &Run, scores: DMatrixView<f64>| {
                    sum += scores
                        .tr_mul(&DVector::from_column_slice(&terms.weight[run.terms.clone()]));
                };
                equations.scores(&theta, add).unwrap();
                assert!((sum - &at.psi).amax() < 1e-13);
                for l in 0..theta.len() {
                    let moved = |s: f64| {
                        &theta + DVector::from_fn(theta.len(), |i, _| s * f64::from(i == l))
                    };
                    let psi = |s: f64| equations.at(moved(s)).unwrap().psi;
                    let slope = (psi(1e-5) - psi(-1e-5)) / 2e-5;
                    assert!((slope - at.bread().column(l)).amax() < 1e-6, "{} {l}", family.name);
                    let likelihood = |s: f64| {
                        let values = equations.values(&moved(s), MASS).unwrap();
                        values.iter().zip(&terms.weight).map(|(value, w)| value * w).sum::<f64>()
                    };
                    if alpha == 0.0 {
                        assert_close(at.psi[l] / at.units[l], derivative(likelihood, 0.0), 1e-8);
                    }
                }
            }
        }
    }
}
