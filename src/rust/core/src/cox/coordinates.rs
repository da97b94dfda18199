//! The solver's coordinates: covariates centred in each stratum, and of unit information.
//!
//! The information is Cox's at β = 0, for each event. So the distance between two θ is the
//! standard deviation, within the risk sets, of the difference of their linear predictors.

use super::times::Grouping;
use crate::failure::{Failure, Result};
use crate::numeric::elementary::dot;
use crate::sample::{Covariates, Observations};
use nalgebra::{DMatrix, DVector};

/// A column is aliased when this share of its mean square, or less, is new within the risk sets.
/// The information is a difference of sums of squares, so a smaller share could be their error.
const ALIAS_TOLERANCE: f64 = 1e-11;
/// A coefficient runs to infinity if it has this share of the largest part in an unbounded direction.
const UNBOUNDED_SHARE: f64 = 1e-3;

/// Fails unless the rows are right-censored and have the expected number of covariates.
pub fn require_covariates(rows: &Observations, columns: Option<usize>) -> Result<()> {
    let design = rows.covariates.as_ref().filter(|_| rows.upper.is_none());
    let fits = design.filter(|design| columns.is_none_or(|columns| columns == design.x.ncols()));
    fits.map(|_| ()).ok_or(Failure::Unsupported)
}

/// The covariates of rows that are known to have them.
pub fn covariates(data: &Observations) -> &Covariates {
    data.covariates.as_ref().expect("checked where the rows came in")
}

/// θ = Lᵀβ, and a row's covariates are L⁻¹ (x − its stratum's centre).
#[derive(Clone)]
pub struct Coordinates {
    /// A column for each stratum: the medians of its events, which no outlier moves far.
    centres: DMatrix<f64>,
    /// L, the lower Cholesky factor of the information.
    factor: DMatrix<f64>,
    /// L⁻ᵀ, which takes θ to β.
    pub to_original: DMatrix<f64>,
}

impl Coordinates {
    /// Centred, and not yet scaled.
    pub fn centred(data: &Observations) -> Self {
        let (x, strata) = (&covariates(data).x, data.strata());
        let key = |row: usize| if data.event[row] { data.stratum_of(row) } else { strata };
        let events = Grouping::new((0..data.size()).map(key), strata + 1);
        let mut values = Vec::new();
        let centres = DMatrix::from_fn(x.ncols(), strata, |column, stratum| {
            values.clear();
            values.extend(events.group(stratum).map(|row| x[(row, column)]));
            match values.len() {
                0 => 0.0,
                count => *values.select_nth_unstable_by(count / 2, f64::total_cmp).1,
            }
        });
        let identity = DMatrix::identity(x.ncols(), x.ncols());
        Self { centres, factor: identity.clone(), to_original: identity }
    }

    /// Scales by the `information` of the centred covariates, whose mean squares among the events
    /// are `squares`. Fails with the columns that it does not determine.
    pub fn scale(&mut self, information: DMatrix<f64>, squares: &DVector<f64>) -> Result<()> {
        let (size, mut aliased) = (self.columns(), Vec::new());
        let (mut left, mut factor) = (information.clone(), DMatrix::zeros(size, size));
        for j in 0..size {
            if left[(j, j)] > ALIAS_TOLERANCE * (squares[j] + information[(j, j)].abs()) {
                let mut column = left.column(j) / left[(j, j)].sqrt();
                column.rows_mut(0, j).fill(0.0);
                left.ger(-1.0, &column, &column, 1.0);
                factor.set_column(j, &column);
            } else {
                aliased.push(j);
            }
        }
        let inverse = factor.solve_lower_triangular(&DMatrix::identity(size, size));
        self.to_original = inverse.ok_or(Failure::Aliased(aliased))?.transpose();
        self.factor = factor;
        Ok(())
    }

    pub fn columns(&self) -> usize {
        self.factor.ncols()
    }

    /// The covariates of some rows, one after another.
    pub fn covariates(
        &self,
        data: &Observations,
        rows: impl ExactSizeIterator<Item = usize>,
    ) -> Vec<f64> {
        let (x, size) = (covariates(data).x.as_slice(), self.columns());
        let mut values = Vec::with_capacity(rows.len() * size);
        for row in rows {
            // The centre of a stratum that was not fitted is never used.
            let stratum = data.stratum_of(row).min(self.centres.ncols() - 1);
            let centre = &self.centres.as_slice()[stratum * size..][..size];
            values.extend((0..size).map(|j| x[j * data.size() + row] - centre[j]));
        }
        self.rescale(&mut values);
        values
    }

    /// η = xᵀθ + offset of any rows.
    pub fn linear_predictor(&self, data: &Observations, theta: &DVector<f64>) -> Vec<f64> {
        let (x, size) = (self.covariates(data, 0..data.size()), self.columns());
        let offsets = covariates(data).offset.iter().enumerate();
        offsets
            .map(|(row, offset)| dot(&x[row * size..][..size], theta.as_slice()) + offset)
            .collect()
    }

    /// Applies L⁻¹ to each row of centred covariates.
    pub fn rescale(&self, values: &mut [f64]) {
        let (size, recipes) = (self.columns(), self.to_original.as_slice());
        for row in values.chunks_mut(size.max(1)) {
            for j in (0..size).rev() {
                row[j] = recipes[j * size..].iter().zip(&row[..=j]).map(|(t, x)| t * x).sum();
            }
        }
    }

    /// xᵀβ at the centre of a stratum.
    pub fn at_centre(&self, stratum: usize, beta: &DVector<f64>) -> f64 {
        self.centres.column(stratum).dot(beta)
    }

    /// θ at β.
    pub fn working(&self, beta: &DVector<f64>) -> DVector<f64> {
        self.factor.tr_mul(beta)
    }

    /// β at θ.
    pub fn original(&self, theta: &DVector<f64>) -> DVector<f64> {
        &self.to_original * theta
    }

    /// The scores of β from those of θ, which are the rows of `scores`.
    pub fn original_scores(&self, scores: DMatrix<f64>) -> DMatrix<f64> {
        scores * self.factor.transpose()
    }

    /// The coefficients that move when θ runs to infinity in these directions.
    pub fn moved_by(&self, directions: &[DVector<f64>]) -> Vec<usize> {
        let part = |j: usize| {
            let recipe = self.to_original.row(j).normalize().transpose();
            directions.iter().map(|direction| recipe.dot(direction).abs()).sum::<f64>()
        };
        let largest = (0..self.columns()).map(part).fold(0.0, f64::max);
        (0..self.columns()).filter(|&j| part(j) > UNBOUNDED_SHARE * largest).collect()
    }
}
