//! The solver's coordinates: orthonormal covariates, and a response without its least squares fit.

use super::layout::Layout;
use super::terms::{projection, Terms};
use crate::basis::Basis;
use crate::failure::{Failure, Result};
use crate::parallel::Stop;
use nalgebra::{DMatrix, DVector};
use std::ops::Range;

/// The map from θ to the natural parameters, which are those that a regression reports.
pub struct Coordinates {
    /// Where each parameter stands, in both.
    pub layout: Layout,
    /// The natural parameters are this upper triangular matrix times θ + `origin`.
    pub jacobian: DMatrix<f64>,
    origin: DVector<f64>,
    /// In each block of coefficients, those that come closest to a predictor of 1.
    constant: DVector<f64>,
}

impl Coordinates {
    /// Moves `terms`, whose rows' weights sum to one, into new coordinates.
    pub fn new(terms: &mut Terms, layout: Layout, stop: &Stop) -> Result<Self> {
        let (size, all) = (layout.size(), 0..terms.y.len());
        let weight: Vec<f64> = terms.weight.iter().map(|w| w.max(0.0)).collect();
        let (mut jacobian, mut constant) = (DMatrix::identity(size, size), DVector::zeros(size));
        for (design, block) in
            [(&mut terms.q, 0..layout.coefficients), (&mut terms.cure, layout.cure_block())]
        {
            if design.ncols() > 1 || design.iter().any(|&x| x != 1.0) {
                let basis = Basis::new(std::mem::take(design), &weight, stop)?;
                if basis.aliased.contains(&true) {
                    let aliased = block.zip(basis.aliased).filter(|(_, aliased)| *aliased);
                    return Err(Failure::Aliased(aliased.map(|(j, _)| j).collect()));
                }
                jacobian.view_range_mut(block.clone(), block.clone()).copy_from(&basis.to_original);
                *design = basis.q;
            }
            block.zip(projection(design, &all, &weight)).for_each(|(j, sum)| constant[j] = sum);
        }
        let mut scratch = weight;
        scratch.iter_mut().zip(&terms.y).for_each(|(w, y)| *w *= y);
        let origin = DVector::from_vec(projection(&terms.q, &all, &scratch).collect());
        terms.residuals(&all, origin.as_slice(), &mut scratch);
        terms.y = scratch;
        Ok(Self { layout, jacobian, origin: origin.resize_vertically(size, 0.0), constant })
    }

    /// Moves other terms of the same model into these coordinates.
    pub fn adopt(&self, terms: &mut Terms) {
        let p = self.layout.coefficients;
        for (design, block) in [(&mut terms.q, 0..p), (&mut terms.cure, self.layout.cure_block())] {
            *design = &*design * self.jacobian.view_range(block.clone(), block);
        }
        let mut y = vec![0.0; terms.y.len()];
        terms.residuals(&(0..y.len()), &self.origin.as_slice()[..p], &mut y);
        terms.y = y;
    }

    /// The natural parameters at θ.
    pub fn natural(&self, theta: &DVector<f64>) -> DVector<f64> {
        &self.jacobian * (theta + &self.origin)
    }

    /// θ at the natural parameters.
    pub fn working(&self, mut natural: DVector<f64>) -> DVector<f64> {
        self.jacobian.solve_upper_triangular_mut(&mut natural);
        natural - &self.origin
    }

    /// Raises the linear predictor of a block of coefficients by `amount`.
    pub fn raise(&self, theta: &mut DVector<f64>, block: Range<usize>, amount: f64) {
        theta.rows_range_mut(block.clone()).axpy(amount, &self.constant.rows_range(block), 1.0);
    }
}
