//! Products and tests of matrices that may have a thousand columns.

use super::elementary::dot;
use crate::failure::Result;
use crate::parallel::Stop;
use multiversion::multiversion;
use nalgebra::{DMatrix, DMatrixView, DMatrixViewMut};

/// From this many columns on, a blocked matrix product beats dot products.
const WIDE: usize = 16;
/// A symmetric product skips what lies below the diagonal in panels of this many columns.
const PANEL: usize = 64;
/// Enough squarings to tell a real part of 1e-12 from zero.
const MAX_SQUARINGS: usize = 48;

/// Column `j` of a view of some rows.
#[inline(always)]
pub fn column<'a>(x: &'a DMatrixView<f64>, j: usize) -> &'a [f64] {
    x.column(j).data.into_slice()
}

/// Adds aᵀ diag(v) b to `out`. With `symmetric`, b is a, and only the upper triangle is made.
pub fn add_product(
    (a, b): (DMatrixView<f64>, DMatrixView<f64>),
    v: &[f64],
    symmetric: bool,
    mut out: DMatrixViewMut<f64>,
) {
    if a.ncols().min(b.ncols()) < WIDE {
        return add_dots((&a, &b), v, symmetric, &mut out);
    }
    // This must be a copy. nalgebra's products overrun a view that is transposed by its strides.
    let mut scaled = a.transpose();
    scaled.column_iter_mut().zip(v).for_each(|(mut row, v)| row *= *v);
    for from in (0..b.ncols()).step_by(PANEL) {
        let width = PANEL.min(b.ncols() - from);
        let rows = if symmetric { from + width } else { a.ncols() };
        let mut part = out.view_mut((0, from), (rows, width));
        part.gemm(1.0, &scaled.rows(0, rows), &b.columns(from, width), 1.0);
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn add_dots(
    sides: (&DMatrixView<f64>, &DMatrixView<f64>),
    v: &[f64],
    symmetric: bool,
    out: &mut DMatrixViewMut<f64>,
) {
    const CHUNK: usize = 256;
    let (a, b) = sides;
    let mut scaled = [0.0; CHUNK];
    for (from, v) in (0..).step_by(CHUNK).zip(v.chunks(CHUNK)) {
        let scaled = &mut scaled[..v.len()];
        for j in 0..a.ncols() {
            (scaled.iter_mut().zip(&column(a, j)[from..]).zip(v))
                .for_each(|((s, a), v)| *s = a * v);
            for l in if symmetric { j } else { 0 }..b.ncols() {
                out[(j, l)] += dot(scaled, &column(b, l)[from..from + v.len()]);
            }
        }
    }
}

/// Whether every eigenvalue of A has a real part above zero.
///
/// A positive definite symmetric part is enough. Otherwise it is so exactly when
/// the powers of Cayley's transform (A + I)⁻¹ (A − I) die away.
pub fn is_positive_stable(a: &DMatrix<f64>, stop: &Stop) -> Result<bool> {
    if (a + a.transpose()).cholesky().is_some() {
        return Ok(true);
    }
    let shift = DMatrix::from_diagonal_element(a.nrows(), a.nrows(), a.amax());
    let factors = (a + &shift).lu();
    stop.check()?;
    let Some(mut power) = factors.solve(&(a - &shift)) else { return Ok(false) };
    for _ in 0..MAX_SQUARINGS {
        stop.check()?;
        // The trace is at most the size times the largest eigenvalue.
        if power.norm() < 0.5 || !(0.0..2.0 * a.nrows() as f64).contains(&power.trace().abs()) {
            break;
        }
        power = &power * &power;
    }
    Ok(power.norm() < 0.5)
}

/// A matrix L with L Lᵀ = `covariance`, which may be singular.
pub fn covariance_root(covariance: &DMatrix<f64>) -> DMatrix<f64> {
    if let Some(factor) = covariance.clone().cholesky() {
        return factor.unpack();
    }
    let eigen = covariance.clone().symmetric_eigen();
    eigen.eigenvectors * DMatrix::from_diagonal(&eigen.eigenvalues.map(|v| v.max(0.0).sqrt()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::{dmatrix, DVector};

    #[test]
    fn products_match_the_plain_one_at_any_size() {
        let widths = [1, 5].into_iter().chain(WIDE - 1..=WIDE + 1).chain(PANEL - 1..=PANEL + 7);
        for width in widths {
            let x = DMatrix::from_fn(300, width, |i, j| ((i * (j + 2)) as f64).sin());
            for length in (1..=7).chain(255..=257) {
                let part = x.rows(30, length);
                let v = DVector::from_fn(length, |i, _| (i as f64).cos());
                let plain = DMatrix::from_fn(width, width, |j, l| {
                    (0..length).map(|i| part[(i, j)] * v[i] * part[(i, l)]).sum::<f64>()
                });
                for symmetric in [true, false] {
                    let mut out = DMatrix::zeros(width, width);
                    add_product((part, part), v.as_slice(), symmetric, out.as_view_mut());
                    if symmetric {
                        out.fill_lower_triangle_with_upper_triangle();
                    }
                    assert!((out - &plain).amax() < 1e-10, "{length} x {width}");
                }
            }
        }
    }

    #[test]
    fn stability_is_that_of_the_eigenvalues() {
        let stable = |a: DMatrix<f64>| is_positive_stable(&a, &Stop::new(|| false)).unwrap();
        // A triangular matrix shows its eigenvalues; the last two have ±0.01 ± i.
        assert!(stable(dmatrix![1e-8, 50.0; 0.0, 2.0]));
        assert!(!stable(dmatrix![-1e-8, 50.0; 0.0, 2.0]));
        assert!(!stable(dmatrix![0.0, 1.0; 0.0, 2.0]));
        assert!(stable(dmatrix![0.01, 4.0; -0.25, 0.01]));
        assert!(!stable(dmatrix![-0.01, 4.0; -0.25, -0.01]));
    }
}
