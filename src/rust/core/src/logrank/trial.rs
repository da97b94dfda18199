//! The rows that the test compares.

use nalgebra::DMatrix;

/// Covariates that the scores are adjusted for.
#[derive(Clone, Debug)]
pub struct Adjustment {
    /// The design matrix, without an intercept.
    pub x: DMatrix<f64>,
    /// Added to the linear predictor.
    pub offset: Vec<f64>,
    /// The continuous covariates, whose outlying values the search for a root steers clear of.
    pub continuous: Option<DMatrix<f64>>,
}

/// Rows in any order, each in one of two or more groups.
#[derive(Clone, Debug, Default)]
pub struct Trial {
    /// The time seen, positive and finite.
    pub time: Vec<f64>,
    /// Whether the time is an event.
    pub event: Vec<bool>,
    /// The time after which each row is at risk; 0 is from the start.
    pub entry: Option<Vec<f64>>,
    /// Each row's group, below `groups`.
    pub group: Vec<u32>,
    /// The number of groups.
    pub groups: usize,
    /// Each row's stratum. Groups are compared within strata.
    pub stratum: Option<Vec<u32>>,
    /// The covariates.
    pub adjust: Option<Adjustment>,
}

impl Trial {
    /// The number of rows.
    pub fn size(&self) -> usize {
        self.time.len()
    }

    /// What each row's log time owes to its group's effect and to the covariates.
    pub(super) fn shifts(&self, effects: &[f64], slopes: &[f64]) -> Vec<f64> {
        let mut shifts: Vec<f64> = self.group.iter().map(|&g| effects[g as usize]).collect();
        if let Some(Adjustment { x, offset, .. }) = &self.adjust {
            shifts.iter_mut().zip(offset).for_each(|(shift, offset)| *shift += offset);
            for (column, slope) in x.column_iter().zip(slopes) {
                shifts.iter_mut().zip(column).for_each(|(shift, x)| *shift += slope * x);
            }
        }
        shifts
    }
}
