//! A sum of many outer products.

use crate::numeric::linear::add_product;
use nalgebra::DMatrix;

/// This many outer products are gathered for one matrix product. It is not a power of two, because
/// columns of such a length would displace each other from the cache.
const BATCH: usize = 120;

/// Σ a bᵀ.
pub struct Products {
    sum: DMatrix<f64>,
    left: DMatrix<f64>,
    right: DMatrix<f64>,
    waiting: usize,
}

impl Products {
    pub fn new(size: usize) -> Self {
        let batch = DMatrix::zeros(BATCH, size);
        Self { sum: DMatrix::zeros(size, size), left: batch.clone(), right: batch, waiting: 0 }
    }

    /// Adds a bᵀ for `N` pairs of vectors, from their (aⱼ, bⱼ) for each j in turn.
    #[inline(always)]
    pub fn add<const N: usize>(&mut self, elements: impl Iterator<Item = [(f64, f64); N]>) {
        if self.waiting > BATCH - N {
            self.multiply();
        }
        let waiting = self.waiting.min(BATCH - N);
        let left = self.left.as_mut_slice().chunks_exact_mut(BATCH);
        let sides = left.zip(self.right.as_mut_slice().chunks_exact_mut(BATCH));
        for ((a, b), pairs) in sides.zip(elements) {
            (0..N).for_each(|pair| (a[waiting + pair], b[waiting + pair]) = pairs[pair]);
        }
        self.waiting += N;
    }

    /// Adds w x xᵀ for each of the `weights`, and the vectors that follow each other in `x`.
    pub fn add_squares(&mut self, x: &[f64], weights: impl Iterator<Item = f64>) {
        for (x, weight) in x.chunks(self.sum.nrows().max(1)).zip(weights) {
            self.add(x.iter().map(|&x| [(weight * x, x)]));
        }
    }

    fn multiply(&mut self) {
        let sides = (self.left.rows(0, self.waiting), self.right.rows(0, self.waiting));
        add_product(sides, &[1.0; BATCH][..self.waiting], false, self.sum.as_view_mut());
        self.waiting = 0;
    }

    pub fn sum(mut self) -> DMatrix<f64> {
        self.multiply();
        self.sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{noise, sizes_around};

    /// One pair, and then `N` at a time, so that a batch may end short.
    fn assert_plain_sum<const N: usize>(count: usize, size: usize) {
        let (a, b) = (noise(size, count, 1), noise(size, count, 2));
        let (mut products, mut next) = (Products::new(size), 0);
        while next < count {
            let pair = |j: usize, later: usize| (a[(j, next + later)], b[(j, next + later)]);
            if next > 0 && next + N <= count {
                products.add::<N>((0..size).map(|j| std::array::from_fn(|later| pair(j, later))));
                next += N;
            } else {
                products.add((0..size).map(|j| [pair(j, 0)]));
                next += 1;
            }
        }
        assert!((products.sum() - a * b.transpose()).norm() < 1e-11, "{count} of {size}");
    }

    #[test]
    fn any_number_of_products_has_the_plain_sum() {
        for count in sizes_around([0, BATCH, 2 * BATCH]).chain([0]) {
            for size in [1, 20] {
                assert_plain_sum::<1>(count, size);
                assert_plain_sum::<2>(count, size);
                assert_plain_sum::<3>(count, size);
            }
        }
    }
}
