//! Survival or the restricted mean, averaged over some rows, and each fitted row's influence on it.
//!
//! Both are weighted sums of the survival S = e^(−E) after each event time. Sums of S and of E S over
//! the new rows have the form of those over a risk set, so the same series makes them in linear time.

use super::baseline::{bounded_exp, Baseline, Quantity};
use super::coordinates::require_covariates;
use super::rows::{Rows, Schedule, Stay};
use super::scores::scores;
use super::series::{Kernel, Summands};
use super::weights::Powers;
use crate::failure::Result;
use crate::sample::Observations;
use nalgebra::DMatrix;
use std::ops::Range;

/// A standardised quantity. A time beyond the follow-up of a row's stratum gives NaN for that row,
/// and for the mean and the influences if the row has a share.
pub struct Marginal {
    /// The weighted mean at each time.
    pub estimate: Vec<f64>,
    /// A row for each new row and a column for each time.
    pub values: DMatrix<f64>,
    /// What each fitted row, with its weight, adds to the mean through the baseline hazard and the
    /// coefficients. It has a column for each time.
    pub influence: DMatrix<f64>,
}

/// The new rows, as a risk set that none of them leaves.
struct Population<'a> {
    baseline: &'a Baseline<'a>,
    new: &'a Observations,
    ends: &'a [f64],
    quantity: Quantity,
    schedule: Schedule,
    /// In the schedule's order.
    eta: Vec<f64>,
}

/// The derivatives of the mean, with a row for each of the times at which it is wanted.
struct Slopes {
    /// In the jump at each time.
    jumps: DMatrix<f64>,
    /// In θ, with what θ does to the jumps.
    theta: DMatrix<f64>,
}

impl Baseline<'_> {
    /// The mean of a quantity at each of the `ends` over the `new` rows, which have these `shares`.
    /// `fitted` holds the sample's rows in any order, and their leverage weights.
    pub fn marginal(
        &self,
        (new, shares): (&Observations, &[f64]),
        (ends, quantity): (&[f64], Quantity),
        fitted: (&Observations, &[f64]),
    ) -> Result<Marginal> {
        require_covariates(new, Some(self.theta.len()))?;
        require_covariates(fitted.0, Some(self.theta.len()))?;
        let eta = self.problem.coordinates.linear_predictor(new, &self.theta);
        let population = Population::new(self, (new, &eta), ends, quantity);
        let values = population.values(&eta)?;
        let mut influence = self.influence(fitted, &population.slopes(shares)?)?;
        let mut estimate = vec![0.0; ends.len()];
        for (end, mean) in estimate.iter_mut().enumerate() {
            let counted = (0..new.size()).filter(|&row| shares[row] > 0.0);
            *mean = counted.map(|row| shares[row] * values[(row, end)]).sum();
            if mean.is_nan() {
                influence.column_mut(end).fill(f64::NAN);
            }
        }
        Ok(Marginal { estimate, values, influence })
    }

    fn influence(
        &self,
        (data, leverage): (&Observations, &[f64]),
        slopes: &Slopes,
    ) -> Result<DMatrix<f64>> {
        let (design, hazard) = (&self.problem.design, &self.hazard);
        let through_scores = &slopes.theta * hazard.inverse_bread()? / design.events;
        let rows = Rows::new(data, leverage, &design.times, &self.problem.coordinates);
        let eta = rows.linear_predictor(self.theta.as_slice());
        let scores = scores(hazard, &rows, &eta)?;
        let mut errors =
            self.direct_errors((&rows, &eta), 0..design.times.count(), &slopes.jumps)?;
        let mut influence = DMatrix::zeros(data.size(), errors.nrows());
        for (row, mut column) in errors.column_iter_mut().enumerate() {
            column.gemv(rows.weight[row], &through_scores, &scores.column(row), 1.0);
            influence.row_mut(rows.source(row)).tr_copy_from(&column);
        }
        Ok(influence)
    }
}

impl<'a> Population<'a> {
    fn new(
        baseline: &'a Baseline,
        (new, eta): (&'a Observations, &[f64]),
        ends: &'a [f64],
        quantity: Quantity,
    ) -> Self {
        let times = &baseline.problem.design.times;
        let stay = |row: usize| {
            let of_stratum = Some(times.of_stratum(new.stratum_of(row)))
                .filter(|of_stratum| !of_stratum.is_empty())?;
            let (first, last) = (of_stratum.start as u32, of_stratum.end as u32 - 1);
            Some(Stay { source: row as u32, first, last, fails: false })
        };
        let stays: Vec<Stay> = (0..new.size()).filter_map(stay).collect();
        let schedule = Schedule::new(&stays, times.count());
        let eta = schedule.sources().map(|row| eta[row]).collect();
        Self { baseline, new, ends, quantity, schedule, eta }
    }

    /// The terms E^`power` S.
    fn summands<'b>(&'b self, power: f64, weight: &'b [f64]) -> Summands<'b> {
        Summands {
            kernel: Kernel::survival(power),
            schedule: &self.schedule,
            times: 0..self.baseline.sizes.len(),
            eta: &self.eta,
            weight,
            values: (&[], 0),
            totals: 0,
            stop: self.baseline.problem.stop,
        }
    }

    /// The weight of the survival after an event time in the quantity at `end`.
    fn weight(&self, times: &Range<usize>, time: usize, end: f64) -> f64 {
        let values = &self.baseline.problem.design.times.values[..times.end];
        match self.quantity {
            Quantity::RestrictedMean => self.baseline.duration(times, time, end),
            Quantity::Survival => f64::from(
                values[time] <= end && values.get(time + 1).is_none_or(|&next| next > end),
            ),
        }
    }

    /// The quantity of each new row, whose linear predictors are `eta`.
    fn values(&self, eta: &[f64]) -> Result<DMatrix<f64>> {
        let (baseline, times) = (self.baseline, &self.baseline.problem.design.times);
        let mut values = DMatrix::from_fn(eta.len(), self.ends.len(), |row, end| {
            let (stratum, end) = (self.new.stratum_of(row), self.ends[end]);
            match self.quantity {
                _ if !baseline.reaches(stratum, end) => f64::NAN,
                Quantity::Survival => (-baseline.cumulative(stratum, eta[row], end)).exp(),
                Quantity::RestrictedMean => baseline.before_events(&times.of_stratum(stratum), end),
            }
        });
        if self.quantity == Quantity::RestrictedMean {
            for (row, areas) in self.schedule.sources().zip(self.areas()?.column_iter()) {
                areas.iter().enumerate().for_each(|(end, area)| values[(row, end)] += area);
            }
        }
        Ok(values)
    }

    /// The area under each row's survival from the first event time, in a column for each row.
    fn areas(&self) -> Result<DMatrix<f64>> {
        let (times, ones) = (&self.baseline.problem.design.times, vec![1.0; self.eta.len()]);
        let mut rows = Summands { totals: self.ends.len(), ..self.summands(0.0, &ones) }.start();
        for (time, stratum) in times.each_with_stratum() {
            let unit = rows.advance(time, self.baseline.hazard.jumps[time].ln_cumulative)?.exp();
            for (total, &end) in self.ends.iter().enumerate() {
                let duration = self.weight(&times.of_stratum(stratum), time, end);
                rows.accrue(total, Powers::new(unit * duration, 0.0, 0.0));
            }
        }
        Ok(DMatrix::from_vec(self.ends.len(), ones.len(), rows.finish()))
    }

    /// S falls by r S with each earlier jump, and by E S x with θ.
    fn slopes(&self, shares: &[f64]) -> Result<Slopes> {
        let (baseline, times) = (self.baseline, &self.baseline.problem.design.times);
        let (columns, ends) = (baseline.theta.len(), self.ends.len());
        let shares: Vec<f64> = self.schedule.sources().map(|row| shares[row]).collect();
        let x = baseline.problem.coordinates.covariates(self.new, self.schedule.sources());
        let mut rows = Summands { values: (&x, columns), ..self.summands(1.0, &shares) }.start();
        let (mut jumps, mut theta) =
            (DMatrix::zeros(ends, times.count()), DMatrix::zeros(ends, columns));
        for (time, stratum) in times.each_with_stratum() {
            let ln_cumulative = baseline.hazard.jumps[time].ln_cumulative;
            let ln_unit = rows.advance(time, ln_cumulative)?;
            let (sums, unit) = (rows.sums(), ln_unit.exp());
            let risk = sums[0][0]
                * bounded_exp(ln_unit - ln_cumulative - baseline.hazard.medians[stratum]);
            for end in 0..ends {
                let weight = self.weight(&times.of_stratum(stratum), time, self.ends[end]);
                jumps[(end, time)] = -weight * risk;
                (0..columns).for_each(|j| theta[(end, j)] -= weight * unit * sums[1 + j][0]);
            }
        }
        for of_stratum in (0..times.strata()).map(|stratum| times.of_stratum(stratum)) {
            for time in of_stratum.skip(1).rev() {
                (0..ends).for_each(|end| jumps[(end, time - 1)] += jumps[(end, time)]);
            }
        }
        theta -= &jumps * baseline.moments.transpose();
        Ok(Slopes { jumps, theta })
    }
}
