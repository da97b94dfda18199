//! The ordinary fit without sets of patients.
//!
//! Each refit is converged, and begins at the estimate from everyone. A coefficient that runs to
//! infinity is ±∞, and one that the remaining rows do not determine is NaN. The other coefficients
//! then have their limiting estimates and variances.

use crate::estimator::{stack, Estimator, Stack};
use crate::failure::{Failure, Result};
use crate::fit::Fit;
use crate::grouped::{positions, Grouped};
use crate::parallel::{Runner, Shared, Stop};
use crate::sample::{key, Continuous, Covariates, Observations, Sample};
use nalgebra::{DMatrix, DVector};

/// The refits of one sample by an estimator whose only α is 0.
pub struct LeaveOut<'a> {
    /// The estimator.
    pub estimator: &'a dyn Estimator,
    /// The rows. A regression has one group.
    pub data: &'a Grouped,
    /// The number of each row's patient.
    pub patient: &'a [u32],
    /// The estimates from everyone, group after group.
    pub estimate: &'a [f64],
    /// Whether a likelihood has the inverse information as its variance, and not the sandwich.
    pub model_based: bool,
}

impl LeaveOut<'_> {
    /// The groups' fits without each of the `sets` of patients.
    pub fn refits(&self, sets: &[&[u32]], runner: Runner) -> Result<Vec<Stack>> {
        let Grouped { rows, group, groups } = self.data;
        let patients = self.patient.iter().max().map_or(0, |&last| last as usize + 1);
        let quick = self.estimator.quick_refits(rows, self.estimate, runner.stop)?;
        // Rows that are in the order of time are sorted again at little cost.
        let mut members = positions(group.iter().map(|&g| g as usize), *groups);
        for members in &mut members {
            members.sort_by_cached_key(|&row| key(rows.time[row], rows.event[row]));
        }
        let starts: Vec<&[f64]> = self.estimate.chunks(self.estimate.len() / groups).collect();
        let whole: Vec<Shared<Result<Fit>>> = members.iter().map(|_| Shared::default()).collect();
        let without = |set: usize| {
            let mut removed = vec![false; patients];
            sets[set].iter().for_each(|&patient| removed[patient as usize] = true);
            let is_kept = |row: usize| !removed[self.patient[row] as usize];
            if let Some(fit) = quick.as_ref().and_then(|quick| quick.refit(&is_kept)) {
                return Ok(vec![fit]);
            }
            let of_group = |g: usize| {
                let kept: Vec<usize> = members[g].iter().copied().filter(|&i| is_kept(i)).collect();
                let fit = || self.fit(rows.pick(&kept), starts[g], runner.stop);
                match kept.len() == members[g].len() {
                    true => whole[g].get(runner.stop, fit)?.clone(),
                    false => fit(),
                }
            };
            stack((0..*groups).map(of_group).collect())
        };
        runner.map(sets.len(), without)
    }

    fn fit(&self, rows: Observations, start: &[f64], stop: &Stop) -> Result<Fit> {
        if !(0..rows.size()).any(|row| rows.failed(row)) {
            return Err(Failure::TooFewEvents);
        }
        let sample = Sample::new(rows)?;
        let fit = match self.estimator.prepare(&sample, stop) {
            Err(Failure::Aliased(columns)) => self.fit_aliased(&sample, &columns, stop),
            prepared => prepared?.limit(Some(start), self.model_based),
        }?;
        // A parametric model loses a parameter with its last stratum.
        if fit.estimate.len() != start.len() {
            return Err(Failure::TooFewEvents);
        }
        Ok(Fit { covariance_root: None, ..fit })
    }

    /// The fit without the `aliased` columns. Their coefficients are NaN, and so are those of the
    /// columns that they depend on.
    fn fit_aliased(&self, sample: &Sample, aliased: &[usize], stop: &Stop) -> Result<Fit> {
        let width = sample.rows().covariates.as_ref().map_or(0, |design| design.x.ncols());
        if aliased.len() >= width || aliased.iter().any(|&column| column >= width) {
            return Err(Failure::Aliased(aliased.to_vec()));
        }
        let others =
            |these: &[usize]| (0..width).filter(|j| !these.contains(j)).collect::<Vec<_>>();
        let prepare = |columns: &[usize]| self.estimator.prepare(&select(sample, columns), stop);
        let mut fit = prepare(&others(aliased))?.limit(None, self.model_based)?;
        for &j in aliased {
            fit.estimate = fit.estimate.insert_row(j, f64::NAN);
            fit.covariance = fit.covariance.insert_row(j, f64::NAN).insert_column(j, f64::NAN);
        }
        // Only the last column of a dependent set is reported as aliased. To reach the others, the
        // columns known to be undetermined are moved to the front until no new one is reported.
        let mut unknown = aliased.to_vec();
        loop {
            let (order, known) = ([unknown.clone(), others(&unknown)].concat(), unknown.len());
            if let Err(Failure::Aliased(columns)) = prepare(&order) {
                unknown.extend(columns.iter().filter(|&&j| j >= known).map(|&j| order[j]));
            }
            if unknown.len() == known {
                return Ok(fit.without_estimates(&unknown, |_| f64::NAN));
            }
        }
    }
}

/// The rows of a regression with some columns of its design.
fn select(sample: &Sample, columns: &[usize]) -> Sample {
    let rows = sample.rows();
    let continuous: Vec<_> = rows.continuous().map(DVector::from_column_slice).collect();
    let others = (!continuous.is_empty()).then(|| DMatrix::from_columns(&continuous));
    let covariates = rows.covariates.clone().map(|design| Covariates {
        x: design.x.select_columns(columns),
        continuous: Continuous { columns: Vec::new(), others },
        ..design
    });
    Observations { covariates, ..rows.clone() }.into()
}
