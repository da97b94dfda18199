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
/// Dot products take this many rows at a time.
const CHUNK: usize = 256;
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
    use crate::testing::{noise, sizes_around};
    use nalgebra::dmatrix;

    /// All three matrices are views into larger ones, and nothing around the result may change.
    fn assert_plain_product(length: usize, (left, right): (usize, usize), symmetric: bool) {
        let (x, v) = (noise(length + 3, left + right, 1), noise(length, 1, 2));
        let a = x.view((2, 0), (length, left));
        let b = if symmetric { a } else { x.view((1, left), (length, right)) };
        let mut expected = noise(left + 2, right + 2, 3);
        let mut out = expected.clone();
        add_product((a, b), v.as_slice(), symmetric, out.view_mut((1, 1), (left, right)));
        for (j, l) in (0..left).flat_map(|j| (0..right).map(move |l| (j, l))) {
            let at = (1 + j, 1 + l);
            if symmetric && j > l {
                expected[at] = out[at];
            } else {
                let terms = column(&a, j).iter().zip(column(&b, l)).zip(v.as_slice());
                expected[at] += terms.map(|((a, b), v)| a * v * b).sum::<f64>();
            }
        }
        assert!((out - expected).iter().all(|gap| gap.abs() < 1e-12), "{length}, {left}, {right}");
    }

    #[test]
    fn products_match_the_plain_one_at_any_width() {
        for width in sizes_around([0, WIDE, PANEL, 2 * PANEL]) {
            for length in [0, 1, 5, 6, 13] {
                assert_plain_product(length, (width, width), true);
                for other in [WIDE - 1, WIDE] {
                    assert_plain_product(length, (width, other), false);
                    assert_plain_product(length, (other, width), false);
                }
            }
        }
    }

    #[test]
    fn products_match_the_plain_one_at_any_length() {
        for length in sizes_around([0, 8, CHUNK, 2 * CHUNK]) {
            for width in [1, WIDE - 1, WIDE] {
                assert_plain_product(length, (width, width), true);
                assert_plain_product(length, (width, width + 1), false);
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
