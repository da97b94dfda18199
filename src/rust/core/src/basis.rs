//! An orthonormal basis for the columns of a design matrix.
//!
//! Solving in it centres and scales the covariates, and makes the distance
//! between two coefficient vectors the distance between their linear predictors.

use crate::failure::Result;
use crate::numeric::linear::add_product;
use crate::parallel::Stop;
use nalgebra::DMatrix;

/// A column is aliased when this share of it or less is new, as in R's `lm`.
/// With an intercept, the share is of the centred column.
const ALIAS_TOLERANCE: f64 = 1e-7;
/// What rounding may leave of a column that centring should remove whole.
const ROUNDING: f64 = 1e-13;
/// Earlier columns are taken out of this many at a time, by matrix products.
const PANEL: usize = 32;

/// Q = X T, with columns orthonormal under the weights.
pub struct Basis {
    /// Q. The column of an aliased covariate is zero.
    pub q: DMatrix<f64>,
    /// T, which takes coefficients of Q to coefficients of X.
    pub to_original: DMatrix<f64>,
    /// Whether each column is a combination of the earlier ones.
    pub aliased: Vec<bool>,
}

impl Basis {
    /// Gram-Schmidt in column order, under weights that sum to one. A library's QR would
    /// not say which columns are aliased, and could not be interrupted.
    pub fn new(q: DMatrix<f64>, weight: &[f64], stop: &Stop) -> Result<Self> {
        let p = q.ncols();
        let intercept = p > 0 && q.column(0).iter().all(|&x| x == q[0] && x != 0.0);
        let mut basis = Self { q, to_original: DMatrix::identity(p, p), aliased: vec![false; p] };
        let inner = |basis: &Self, l: usize, j: usize| {
            let mut sum = DMatrix::zeros(1, 1);
            let columns = (basis.q.columns(l, 1), basis.q.columns(j, 1));
            add_product(columns, weight, false, sum.as_view_mut());
            sum[0]
        };
        let mut least_norm = Vec::with_capacity(p);
        for j in 0..p {
            let whole = inner(&basis, j, j).sqrt();
            // Centring twice removes the rounding error of a large mean.
            for _ in 0..if intercept && j > 0 { 2 } else { 0 } {
                let mean = inner(&basis, 0, j) / basis.q[0].powi(2);
                basis.subtract(j, mean, 0);
            }
            least_norm.push(ALIAS_TOLERANCE * inner(&basis, j, j).sqrt() + ROUNDING * whole);
        }
        for from in (0..p).step_by(PANEL) {
            let width = PANEL.min(p - from);
            for _ in 0..if from > 0 { 2 } else { 0 } {
                stop.check()?;
                basis.subtract_earlier(from, width, weight);
            }
            for (j, &least_norm) in least_norm.iter().enumerate().skip(from).take(width) {
                stop.check()?;
                for l in from.max(usize::from(intercept))..j {
                    let overlap = inner(&basis, l, j);
                    basis.subtract(j, overlap, l);
                }
                let norm = inner(&basis, j, j).sqrt();
                basis.aliased[j] = norm <= least_norm || norm.is_nan();
                let factor = if basis.aliased[j] { 0.0 } else { 1.0 / norm };
                basis.q.column_mut(j).scale_mut(factor);
                basis.to_original.column_mut(j).scale_mut(factor);
            }
        }
        Ok(basis)
    }

    /// Takes a multiple of column `l` off the later column `j`.
    fn subtract(&mut self, j: usize, multiple: f64, l: usize) {
        for matrix in [&mut self.q, &mut self.to_original] {
            let (earlier, mut column) = matrix.columns_range_pair_mut(l, j);
            column.axpy(-multiple, &earlier, 1.0);
        }
    }

    /// Takes all columns before `from` out of the `width` that follow.
    fn subtract_earlier(&mut self, from: usize, width: usize, weight: &[f64]) {
        let mut overlap = DMatrix::zeros(width, from);
        add_product(
            (self.q.columns(from, width), self.q.columns(0, from)),
            weight,
            false,
            overlap.as_view_mut(),
        );
        for matrix in [&mut self.q, &mut self.to_original] {
            let (earlier, mut panel) = matrix.columns_range_pair_mut(..from, from..from + width);
            panel.gemm(-1.0, &earlier, &overlap.transpose(), 1.0);
        }
    }

    /// The diagonal of the hat matrix, under the weights that made the basis.
    pub fn hat_values(&self, weight: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; weight.len()];
        for column in self.q.as_slice().chunks(weight.len().max(1)) {
            sums.iter_mut().zip(column).for_each(|(sum, q)| *sum += q * q);
        }
        sums.iter().zip(weight).map(|(sum, w)| sum * w).collect()
    }

    /// The rows that alone determine a coefficient. Their score is zero at the
    /// estimate, so the sandwich knows nothing of their noise.
    pub fn lone_rows(&self, weight: &[f64]) -> Vec<usize> {
        let hat = self.hat_values(weight);
        (0..hat.len()).filter(|&i| hat[i] > 1.0 - ALIAS_TOLERANCE).collect()
    }
}

/// The weights, scaled to sum to one.
pub fn normalised(weight: &[f64]) -> Vec<f64> {
    let total: f64 = weight.iter().sum();
    weight.iter().map(|w| w / total).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{noise, sizes_around};
    use nalgebra::DVector;

    #[test]
    fn a_timestamp_is_kept_and_its_copy_is_aliased() {
        let x = DMatrix::from_fn(9, 5, |i, j| {
            let i = i as f64;
            [1.0, 1.6e9 + i, 2.0 * i, 1.6e9, f64::from(i == 4.0)][j]
        });
        let weight = normalised(&[1.0, 2.0, 1.0, 1.0, 3.0, 1.0, 1.0, 1.0, 1.0]);
        let basis = Basis::new(x.clone(), &weight, &Stop::new(|| false)).unwrap();
        assert_eq!(basis.aliased, [false, false, true, true, false]);
        assert_eq!(basis.lone_rows(&weight), [4]);
        assert!((x * &basis.to_original - &basis.q).amax() < 1e-6);
        let kept = basis.q.select_columns(&[0, 1, 4]);
        let gram = kept.transpose() * DMatrix::from_diagonal(&DVector::from_vec(weight)) * kept;
        assert!((gram - DMatrix::identity(3, 3)).amax() < 1e-12);
    }

    #[test]
    fn a_wide_design_is_orthonormal_across_panels() {
        let (n, p) = (200, 2 * PANEL + 5);
        let mut x =
            DMatrix::from_fn(
                n,
                p,
                |i, j| if j == 0 { 1.0 } else { 1e6 + ((i * i * j) as f64).sin() },
            );
        let copy = x.column(3) - x.column(PANEL + 1);
        x.set_column(p - 2, &copy);
        let basis = Basis::new(x.clone(), &vec![1.0 / n as f64; n], &Stop::new(|| false)).unwrap();
        assert_eq!(basis.aliased, (0..p).map(|j| j == p - 2).collect::<Vec<_>>());
        assert!((x * &basis.to_original - &basis.q).amax() < 1e-6);
        let kept = basis.q.remove_column(p - 2);
        assert!(
            (kept.transpose() * kept / n as f64 - DMatrix::identity(p - 1, p - 1)).amax() < 1e-12
        );
    }

    #[test]
    fn the_basis_is_that_of_a_qr_decomposition_at_any_width() {
        for p in sizes_around([0, PANEL, 2 * PANEL]) {
            let n = p + 20;
            let mut x = noise(n, p, p as u64);
            if p % 2 == 0 {
                x.column_mut(0).fill(1.0);
            }
            let weight = normalised(noise(n, 1, 0).add_scalar(2.0).as_slice());
            let basis = Basis::new(x.clone(), &weight, &Stop::new(|| false)).unwrap();
            let (q, r) = x.map_with_location(|i, _, x| x * weight[i].sqrt()).qr().unpack();
            let plain = q.map_with_location(|i, j, q| q * r[(j, j)].signum() / weight[i].sqrt());
            assert!((&basis.q - &plain).norm() < 1e-10, "{p}");
            assert!((x * &basis.to_original - plain).norm() < 1e-10, "{p}");
        }
    }
}
