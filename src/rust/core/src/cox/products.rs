//! A sum of many outer products.

use crate::numeric::linear::add_product;
use nalgebra::DMatrix;

/// So many are gathered for one matrix product. They stay in the cache.
const BATCH: usize = 128;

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

    /// Adds a bᵀ, where `elements(j)` is (aⱼ, bⱼ).
    #[inline(always)]
    pub fn add(&mut self, mut elements: impl FnMut(usize) -> (f64, f64)) {
        let left = self.left.as_mut_slice().chunks_exact_mut(BATCH);
        for (j, (a, b)) in left.zip(self.right.as_mut_slice().chunks_exact_mut(BATCH)).enumerate() {
            (a[self.waiting], b[self.waiting]) = elements(j);
        }
        self.waiting += 1;
        if self.waiting == BATCH {
            self.multiply();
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
