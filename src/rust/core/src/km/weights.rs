//! Kaplan-Meier weights, and the paper's estimate of the variance of Σ wᵢ ψ(tᵢ).
//!
//! Every row at the largest time counts as an event, so the weights sum to one.

use crate::failure::{Failure, Result};
use crate::product_limit::ProductLimit;
use crate::sample::{Observations, Sample};
use nalgebra::{
    allocator::Allocator, DMatrix, DefaultAllocator, Dim, Dyn, OMatrix, OVector, U1, U2,
};
use std::ops::Range;

/// The variance takes this many event times at once, so that its scratch stays in cache.
const BLOCK: usize = 1024;

/// The events at one time, which share a value of Û.
struct Tie {
    /// γ̂₀ at that time.
    inflation: f64,
    /// Their number.
    count: u32,
    /// The number of censored rows between the tie before and them.
    censored: u32,
}

/// The Kaplan-Meier distribution of one sample.
pub struct KaplanMeier {
    /// The distinct event times, ascending.
    pub time: Vec<f64>,
    /// The jump at each.
    pub weight: Vec<f64>,
    ties: Vec<Tie>,
}

/// The number, sum and cross product of some rows' Û. The last has its lower triangle only.
struct Sums<P: Dim>
where
    DefaultAllocator: Allocator<P> + Allocator<P, P>,
{
    rows: f64,
    sum: OVector<f64, P>,
    products: OMatrix<f64, P, P>,
}

impl<P: Dim> Sums<P>
where
    DefaultAllocator: Allocator<P> + Allocator<P, P>,
{
    /// Adds copies of a row whose Û is `factor` times `value`.
    #[inline(always)]
    fn add(&mut self, copies: f64, factor: f64, value: &OVector<f64, P>) {
        self.rows += copies;
        for j in 0..value.len() {
            let counted = copies * factor * value[j];
            self.sum[j] += counted;
            (0..=j).for_each(|l| self.products[(j, l)] += counted * (factor * value[l]));
        }
    }

    /// Takes `factor` times `value` off every row.
    #[inline(always)]
    fn subtract(&mut self, factor: f64, value: &OVector<f64, P>) {
        for j in 0..value.len() {
            let before = self.sum[j];
            self.sum[j] -= self.rows * factor * value[j];
            for l in 0..=j {
                self.products[(j, l)] -= factor * (value[j] * self.sum[l] + before * value[l]);
            }
        }
    }
}

impl KaplanMeier {
    /// The distribution of plain rows that can determine so many parameters.
    pub fn for_fit(sample: &Sample, parameters: usize) -> Result<Self> {
        if !sample.rows().is_plain() {
            return Err(Failure::Unsupported);
        }
        sample.require_events(parameters)?;
        Ok(Self::new(sample))
    }

    /// One pass over the sorted rows.
    pub fn new(sample: &Sample) -> Self {
        let Observations { time, event, .. } = sample.rows();
        let (size, last) = (time.len(), time.last().copied());
        let events = event.iter().filter(|&&event| event).count();
        let mut km = Self {
            time: Vec::with_capacity(events + 1),
            weight: Vec::with_capacity(events + 1),
            ties: Vec::with_capacity(events + 1),
        };
        let mut curve = ProductLimit::new(size as f64, 0.0);
        let (mut ln_inflation, mut inflation, mut censored) = (0.0, 1.0, 0);
        for (row, (&time, &event)) in time.iter().zip(event).enumerate() {
            let event = event || Some(time) == last;
            let mass = curve.pass(1.0, event);
            if !event {
                censored += 1;
                ln_inflation += 1.0 / (size - row - 1) as f64;
                inflation = f64::exp(ln_inflation);
            } else if km.time.last() == Some(&time) {
                let tie = km.ties.len() - 1;
                km.ties[tie].count += 1;
                km.weight[tie] += mass;
            } else {
                km.time.push(time);
                km.weight.push(mass);
                km.ties.push(Tie { inflation, count: 1, censored: std::mem::take(&mut censored) });
            }
        }
        km
    }

    /// Ĉ / n. `psi` gives the `p` columns of ψ at a range of `self.time`.
    ///
    /// Let Sᵢ be the sum of ψ γ̂₀ over the events after rank i. Then γ̂₁ is
    /// Sᵢ / (n − i + 1) and γ̂₂ is the sum of Sⱼ / (n − j)² over the censored
    /// j < i. So one pass from the last row to the first gives the variance, if each
    /// censored row takes its part of γ̂₂ off the rows after it.
    pub fn meat(
        &self,
        p: usize,
        psi: impl FnMut(Range<usize>) -> Result<DMatrix<f64>>,
    ) -> Result<DMatrix<f64>> {
        // With a fixed size the running sums stay in registers.
        match p {
            2 => self.meat_in_blocks(BLOCK, U2, psi),
            _ => self.meat_in_blocks(BLOCK, Dyn(p), psi),
        }
    }

    /// [`Self::meat`] from ψ at all of `self.time`.
    pub fn meat_of(&self, psi: impl Fn(&[f64]) -> Result<DMatrix<f64>>) -> Result<DMatrix<f64>> {
        let psi = psi(&self.time)?;
        self.meat(psi.ncols(), |block| Ok(psi.rows_range(block).into()))
    }

    fn meat_in_blocks<P: Dim>(
        &self,
        length: usize,
        p: P,
        mut psi: impl FnMut(Range<usize>) -> Result<DMatrix<f64>>,
    ) -> Result<DMatrix<f64>>
    where
        DefaultAllocator: Allocator<P> + Allocator<P, P>,
    {
        let zeros = || OVector::zeros_generic(p, U1);
        let mut sums = Sums { rows: 0.0, sum: zeros(), products: OMatrix::zeros_generic(p, p) };
        let (mut later, mut value) = (zeros(), zeros());
        for first in (0..self.ties.len()).step_by(length).rev() {
            let block = first..self.ties.len().min(first + length);
            let psi = psi(block.clone())?;
            for (i, tie) in self.ties[block].iter().enumerate().rev() {
                for j in 0..p.value() {
                    value[j] = psi[(i, j)];
                    later[j] += f64::from(tie.count) * tie.inflation * value[j];
                }
                sums.add(tie.count.into(), tie.inflation, &value);
                for _ in 0..tie.censored {
                    sums.subtract(1.0 / (sums.rows * sums.rows), &later);
                    sums.add(1.0, 1.0 / (sums.rows + 1.0), &later);
                }
            }
        }
        let entry = |j: usize, l: usize| sums.products[(j.max(l), j.min(l))] / sums.rows.powi(2);
        Ok(DMatrix::from_fn(p.value(), p.value(), entry))
    }

    /// What each of the sample's `rows` adds to the estimate, from the `influence` function of
    /// events. It is the row's martingale residual, with a weight at each event time: the
    /// jump per event, times the influence there less its mean over the later times.
    pub fn dfbeta(
        &self,
        rows: &Observations,
        influence: impl FnOnce(&Observations) -> Result<DMatrix<f64>>,
    ) -> Result<DMatrix<f64>> {
        let influence = influence(&Observations::events(self.time.clone()))?;
        // Position j + 1 is for a row whose last event time at risk is the jth.
        let zeros = DMatrix::zeros(self.time.len() + 1, influence.ncols());
        let (mut observed, mut expected) = (zeros.clone(), zeros);
        for (l, influence) in influence.column_iter().enumerate() {
            let (mut sum, mut mass, mut later_rows) = (0.0, 0.0, 0);
            for (j, (tie, w)) in self.ties.iter().zip(&self.weight).enumerate().rev() {
                let excess = if mass > 0.0 { w * (influence[j] - sum / mass) } else { 0.0 };
                observed[(j + 1, l)] = excess / f64::from(tie.count);
                expected[(j + 1, l)] = excess / f64::from(later_rows + tie.count);
                (sum, mass) = (sum + w * influence[j], mass + w);
                later_rows += tie.count + tie.censored;
            }
            (1..=self.time.len()).for_each(|j| expected[(j, l)] += expected[(j - 1, l)]);
        }
        let last: Vec<usize> = rows.time.iter().map(|&time| self.reached(time)).collect();
        Ok(DMatrix::from_fn(last.len(), influence.ncols(), |i, l| {
            f64::from(rows.event[i]) * observed[(last[i], l)] - expected[(last[i], l)]
        }))
    }

    /// The number of event times up to `time`.
    fn reached(&self, time: f64) -> usize {
        self.time.partition_point(|&t| t <= time)
    }

    /// Robustness weights from `ln_power`, the log of f^α at each of `self.time`.
    ///
    /// An event gets f^α over the greatest such value. A censored row passes its
    /// mass on to the later events, and gets the mean of their weights.
    pub fn robustness(&self, ln_power: &[f64], rows: &Observations) -> Vec<f64> {
        let greatest = ln_power.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let of_event: Vec<f64> = ln_power.iter().map(|value| (value - greatest).exp()).collect();
        let mut onward = of_event.clone();
        let (mut sum, mut mass) = (0.0, 0.0);
        for (value, weight) in onward.iter_mut().zip(&self.weight).rev() {
            sum += weight * *value;
            mass += weight;
            *value = (sum / mass).min(1.0);
        }
        let weight = |(&time, &event): (&f64, &bool)| {
            let after = self.reached(time);
            if event {
                of_event[after.saturating_sub(1)]
            } else {
                onward[after.min(onward.len() - 1)]
            }
        };
        rows.time.iter().zip(&rows.event).map(weight).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, derivative, noise, sample, sizes_around};

    #[test]
    fn censored_mass_moves_right_and_the_last_row_is_an_event() {
        let km = KaplanMeier::new(&sample(&[4.0, 1.0, 2.0, 2.0, 3.0], &[0, 1, 0, 1, 1]));
        assert_eq!(km.time, [1.0, 2.0, 3.0, 4.0]);
        for (weight, expected) in km.weight.iter().zip([0.2, 0.2, 0.3, 0.3]) {
            assert_close(*weight, expected, 1e-15);
        }
    }

    #[test]
    fn without_censoring_the_meat_is_the_mean_square_over_n() {
        let km = KaplanMeier::new(&sample(&[1.0, 1.0, 2.0, 4.0], &[1; 4]));
        let meat = km.meat(1, |_| Ok(DMatrix::from_column_slice(3, 1, &[-1.0, 0.0, 2.0]))).unwrap();
        assert_close(meat[0], 6.0 / 16.0, 1e-15);
    }

    #[test]
    fn dfbeta_is_the_slope_of_the_mean_in_the_weight_of_a_row() {
        let (time, status) = ([3.0, 1.0, 6.0, 2.0, 3.0, 3.0, 4.0], [1, 1, 0, 0, 0, 1, 1]);
        let km = KaplanMeier::new(&sample(&time, &status));
        let rows = Observations::new(time.into(), status.map(|s| s == 1).into());
        let dfbeta = km.dfbeta(&rows, |at| Ok(DMatrix::from_column_slice(4, 1, &at.time))).unwrap();
        for row in 0..7 {
            let weighted_mean = |by: f64| {
                let mut curve = ProductLimit::new(7.0 + by, 0.0);
                let jump = |i: usize| {
                    curve.pass(1.0 + by * f64::from(i == row), rows.event[i] || i == 2) * time[i]
                };
                [1, 3, 0, 5, 4, 6, 2].map(jump).iter().sum()
            };
            assert_close(dfbeta[row], derivative(weighted_mean, 0.0), 1e-10);
        }
    }

    #[test]
    fn neither_the_length_of_a_block_nor_a_fixed_size_changes_anything() {
        let time: Vec<f64> = (0..300).map(|i| f64::from(1 + i * i % 97)).collect();
        let status: Vec<u8> = (0..300).map(|i| u8::from(i % 7 > 2)).collect();
        let km = KaplanMeier::new(&sample(&time, &status));
        let psi = |block: Range<usize>| {
            let time = &km.time[block];
            Ok(DMatrix::from_fn(time.len(), 2, |i, j| [time[i].sin(), time[i] - 40.0][j]))
        };
        let whole = km.meat_in_blocks(usize::MAX, Dyn(2), psi).unwrap();
        for length in [1, 2, 7] {
            assert!((km.meat_in_blocks(length, U2, psi).unwrap() - &whole).amax() < 1e-12);
        }
    }

    #[test]
    fn blocks_give_the_meat_of_one_pass_for_any_number_of_times() {
        for times in sizes_around([0, BLOCK, 2 * BLOCK]) {
            // Each time has an event, and every third a censored row too.
            let rows = (1..=times).map(|t| (t, 1)).chain((1..times).step_by(3).map(|t| (t, 0)));
            let (time, status): (Vec<f64>, Vec<u8>) = rows.map(|(t, s)| (t as f64, s)).unzip();
            let km = KaplanMeier::new(&sample(&time, &status));
            for p in 1..=3 {
                let values = noise(times, p, 1);
                let psi = |block: Range<usize>| Ok(values.rows_range(block).into());
                let whole = km.meat_in_blocks(usize::MAX, Dyn(p), psi).unwrap();
                assert!((km.meat(p, psi).unwrap() - &whole).norm() <= 1e-12 * whole.norm());
            }
        }
    }
}
