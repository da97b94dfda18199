//! The hat matrix H of a regression's failed rows, and the degrees of freedom that follow from it.
//!
//! For one contrast they are Bell and McCaffrey's (2002). For several they are those of the
//! Wishart distribution that matches the total variance of the sandwich (Pustejovsky and Tipton,
//! 2018). H itself is never formed.

use crate::basis::{normalised, Basis};
use crate::failure::Result;
use crate::numeric::linear::add_product;
use crate::parallel::Stop;
use crate::sample::Observations;
use nalgebra::DMatrix;

/// A row whose hat value is this close to 1 decides some contrast alone.
const ALONE: f64 = 1e-7;
/// Beyond this many multiplications for one hypothesis, the lower bound is taken.
const MOST_WORK: f64 = 2e9;

/// The weighted least squares design of some rows.
pub struct Hat {
    /// The rows, with those of a cluster together.
    rows: Vec<usize>,
    /// Their weights, which sum to one.
    weight: Vec<f64>,
    cluster: Option<Vec<u32>>,
    basis: Basis,
    /// The diagonal of H.
    diagonal: Vec<f64>,
    /// No contrast has fewer degrees of freedom.
    least: f64,
}

/// How closely degrees of freedom are wanted.
#[derive(Clone, Copy)]
pub struct Accuracy {
    /// A lower bound will do once it reaches this.
    pub enough: f64,
    /// Whether to go beyond the lower bound that takes one pass, and is within a factor 1 − h.
    pub exact: bool,
}

impl Hat {
    /// The design `x` of the rows that failed, or of all rows if those leave a column undetermined.
    pub fn new(x: &DMatrix<f64>, data: &Observations, weight: &[f64], stop: &Stop) -> Result<Self> {
        let of = |all: bool| {
            let used = |&row: &usize| weight[row] > 0.0 && (all || data.failed(row));
            let mut rows: Vec<usize> = (0..weight.len()).filter(used).collect();
            data.cluster.as_ref().inspect(|cluster| rows.sort_by_key(|&row| cluster[row]));
            let weight = normalised(&rows.iter().map(|&row| weight[row]).collect::<Vec<_>>());
            let basis = Basis::new(x.select_rows(&rows), &weight, stop)?;
            let diagonal = basis.hat_values(&weight);
            let cluster = data.cluster.as_ref().map(|c| rows.iter().map(|&row| c[row]).collect());
            let lightest = weight.iter().copied().fold(1.0, f64::min);
            let bounds = diagonal.iter().zip(&weight).map(|(h, w)| (1.0 - h) * lightest / (h * w));
            let least = if data.cluster.is_some() { 0.0 } else { bounds.fold(f64::MAX, f64::min) };
            Ok(Self { rows, weight, cluster, basis, diagonal, least })
        };
        of(false).and_then(|hat| if hat.basis.aliased.contains(&true) { of(true) } else { Ok(hat) })
    }

    /// 1 / (1 − h) for each of `count` rows. One that decides a contrast alone keeps 1, and
    /// that contrast has no degrees of freedom.
    pub fn inflation(&self, count: usize) -> Vec<f64> {
        let mut inflation = vec![1.0; count];
        for (&row, h) in self.rows.iter().zip(&self.diagonal).filter(|(_, &h)| h < 1.0 - ALONE) {
            inflation[row] = 1.0 / (1.0 - h);
        }
        inflation
    }

    /// The degrees of freedom of the contrasts that are the rows of `contrasts`. With clusters,
    /// the effective number of those (Carter, Schnepel and Steigerwald, 2017).
    pub fn degrees(&self, contrasts: &DMatrix<f64>, wanted: Accuracy, stop: &Stop) -> Result<f64> {
        if self.least >= wanted.enough {
            return Ok(self.least);
        }
        // What each row adds to the contrasts, in terms that make those orthonormal.
        let mut parts = &self.basis.q * (contrasts * &self.basis.to_original).transpose();
        for column in parts.as_mut_slice().chunks_mut(self.rows.len()) {
            column.iter_mut().zip(&self.weight).for_each(|(part, w)| *part *= w);
        }
        let ones = vec![1.0; self.rows.len()];
        let parts = Basis::new(parts, &ones, stop)?;
        let rank = parts.aliased.iter().filter(|&&aliased| !aliased).count() as f64;
        let matched = |variance: f64| rank * (rank + 1.0) / variance;
        if rank == 0.0 {
            return Ok(f64::INFINITY);
        }
        if let Some(cluster) = &self.cluster {
            return Ok(matched(cluster_variance(&parts.q, cluster)));
        }
        let shares = parts.hat_values(&ones);
        let mut bound = 0.0;
        for (share, h) in shares.iter().zip(&self.diagonal) {
            match *h < 1.0 - ALONE {
                true => bound += 2.0 * share * share / (1.0 - h),
                false if *share > ALONE * ALONE => return Ok(0.0),
                false => {}
            }
        }
        let work = self.rows.len() as f64 * (rank * self.basis.q.ncols() as f64).powi(2) / 4.0;
        if !wanted.exact || matched(bound) >= wanted.enough || work > MOST_WORK {
            return Ok(matched(bound));
        }
        Ok(matched(self.variance(&parts.q, &shares, stop)?))
    }

    /// 2 Σᵢⱼ (I − H)ᵢⱼ² (dᵢ·dⱼ)², where dᵢ is a row of `parts` over √(1 − hᵢ).
    fn variance(&self, parts: &DMatrix<f64>, shares: &[f64], stop: &Stop) -> Result<f64> {
        let by: Vec<f64> = (self.diagonal.iter())
            .map(|&h| if h < 1.0 - ALONE { 1.0 / (1.0 - h) } else { 0.0 })
            .collect();
        let by_row = shares.iter().zip(&by).zip(&self.diagonal);
        let mut sum: f64 =
            by_row.map(|((share, by), h)| (share * by).powi(2) * (1.0 - 2.0 * h)).sum();
        let q = &self.basis.q;
        for (s, t) in (0..parts.ncols()).flat_map(|s| (0..=s).map(move |t| (s, t))) {
            stop.check()?;
            let product = |i: usize| parts[(i, s)] * parts[(i, t)] * by[i] * self.weight[i];
            let products: Vec<f64> = (0..by.len()).map(product).collect();
            let mut cross = DMatrix::zeros(q.ncols(), q.ncols());
            add_product((q.as_view(), q.as_view()), &products, true, cross.as_view_mut());
            cross.fill_lower_triangle_with_upper_triangle();
            sum += cross.norm_squared() * if s == t { 1.0 } else { 2.0 };
        }
        Ok(2.0 * sum)
    }
}

/// Σ (tr Γ)² + ‖Γ‖² over the clusters, where Γ is the cross product of one's `parts`.
fn cluster_variance(parts: &DMatrix<f64>, cluster: &[u32]) -> f64 {
    let mut from = 0;
    let of_cluster = |same: &[u32]| {
        let block = parts.rows(from, same.len());
        from += same.len();
        let cross = if block.nrows() < block.ncols() {
            block * block.transpose()
        } else {
            block.tr_mul(&block)
        };
        cross.trace().powi(2) + cross.norm_squared()
    };
    cluster.chunk_by(|a, b| a == b).map(of_cluster).sum()
}

/// The least degrees of freedom that any block of a regression's `size` parameters gives each of
/// `hypotheses`. The blocks are the coefficients of log time; the first ancillary parameter, whose
/// design is the strata; each other one; and the coefficients of cure.
pub fn degrees(
    (data, size): (&Observations, usize),
    weight: &[f64],
    hypotheses: &[DMatrix<f64>],
    wanted: Accuracy,
    stop: &Stop,
) -> Result<Vec<f64>> {
    let mut least = vec![f64::INFINITY; hypotheses.len()];
    let Some(covariates) = &data.covariates else { return Ok(least) };
    let mut lower = |from: usize, width: usize, hat: &dyn Fn() -> Result<Hat>| -> Result<()> {
        let touches = |m: &DMatrix<f64>| m.columns(from, width).iter().any(|&value| value != 0.0);
        if hypotheses.iter().any(touches) {
            let hat = hat()?;
            for (least, m) in least.iter_mut().zip(hypotheses).filter(|(_, m)| touches(m)) {
                *least = least.min(hat.degrees(&m.columns(from, width).into(), wanted, stop)?);
            }
        }
        Ok(())
    };
    let mut from = covariates.x.ncols();
    lower(0, from, &|| Hat::new(&covariates.x, data, weight, stop))?;
    let end = size - covariates.cure.as_ref().map_or(0, DMatrix::ncols);
    let mut strata = data.stratum.as_ref();
    while from < end {
        let stratum = |row: usize| strata.map_or(0, |strata| strata[row] as usize);
        let width = (0..weight.len()).map(stratum).max().unwrap_or(0) + 1;
        let x = || DMatrix::from_fn(weight.len(), width, |row, j| f64::from(stratum(row) == j));
        lower(from, width, &|| Hat::new(&x(), data, weight, stop))?;
        (from, strata) = (from + width, None);
    }
    if let Some(cure) = &covariates.cure {
        lower(end, cure.ncols(), &|| Hat::new(cure, data, weight, stop))?;
    }
    Ok(least)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, noise};
    use nalgebra::dmatrix;

    #[test]
    fn two_means_have_the_degrees_of_freedom_of_welch_at_equal_variances() {
        let (stop, wanted) = (Stop::new(|| false), Accuracy { enough: f64::INFINITY, exact: true });
        let data = Observations::new(vec![1.0; 14], (0..14).map(|i| i > 0).collect());
        let x = DMatrix::from_fn(14, 2, |i, j| f64::from(j == 0 || i < 4));
        let hat = Hat::new(&x, &data, &[1.0; 14], &stop).unwrap();
        let welch = (1.0 / 3.0 + 0.1_f64).powi(2) / (1.0 / 18.0 + 1.0 / 900.0);
        assert_close(hat.degrees(&dmatrix![0.0, 1.0], wanted, &stop).unwrap(), welch, 1e-12);
        let inflation = hat.inflation(14);
        for (row, expected) in [(0, 1.0), (1, 1.5), (13, 10.0 / 9.0)] {
            assert_close(inflation[row], expected, 1e-12);
        }
    }

    #[test]
    fn a_cluster_may_have_fewer_rows_than_columns_or_more() {
        for (rows, columns) in (1..=8).flat_map(|rows| (1..=8).map(move |columns| (rows, columns)))
        {
            let parts = noise(2 * rows, columns, 1);
            let cluster: Vec<u32> = (0..2 * rows).map(|row| (row / rows) as u32).collect();
            let plain = [0, rows].map(|from| {
                let outer = |row: usize| parts.row(row).transpose() * parts.row(row);
                let cross: DMatrix<f64> = (from..from + rows).map(outer).sum();
                cross.trace().powi(2) + cross.norm_squared()
            });
            assert_close(cluster_variance(&parts, &cluster), plain[0] + plain[1], 1e-13);
        }
    }
}
