//! Kaplan-Meier weights, and the paper's estimate of the variance of Σ wᵢ ψ(tᵢ).
//!
//! Every row at the largest time counts as an event, so the weights sum to one.

use crate::failure::{Failure, Result};
use crate::numeric::elementary::{dot, total};
use crate::product_limit::ProductLimit;
use crate::sample::{Observations, Sample};
use nalgebra::{DMatrix, DVector};
use std::ops::Range;

/// The variance takes this many event times at once, so that its scratch stays in cache.
const BLOCK: usize = 1024;

/// The events at one time, which share a value of Û.
struct Tie {
    /// γ̂₀ at that time.
    inflation: f64,
    /// Their number.
    count: u32,
    /// The number of censored rows before them.
    censored_before: u32,
}

/// A censored row.
struct Censoring {
    /// The first [`Tie`] after it.
    next_tie: u32,
    /// n − i, for its rank i.
    later: u32,
}

/// The Kaplan-Meier distribution of one sample.
pub struct KaplanMeier {
    /// The distinct event times, ascending.
    pub time: Vec<f64>,
    /// The jump at each.
    pub weight: Vec<f64>,
    ties: Vec<Tie>,
    censorings: Vec<Censoring>,
}

/// The number, sum and cross product of some rows' Û.
struct Sums {
    rows: f64,
    sum: DVector<f64>,
    products: DMatrix<f64>,
}

impl Sums {
    /// Takes `amount` off every row.
    fn subtract(&mut self, amount: &DVector<f64>) {
        self.products.ger(-1.0, amount, &self.sum, 1.0);
        self.sum.axpy(-self.rows, amount, 1.0);
        self.products.ger(-1.0, &self.sum, amount, 1.0);
    }

    /// Adds rows by columns. `counted` is `values` times the number of copies of each row.
    fn add(&mut self, rows: f64, values: &DMatrix<f64>, counted: &DMatrix<f64>) {
        let length = values.nrows();
        self.rows += rows;
        for j in 0..values.ncols() {
            let counted = &counted.as_slice()[j * length..][..length];
            self.sum[j] += total(counted);
            for l in 0..=j {
                self.products[(j, l)] += dot(counted, &values.as_slice()[l * length..][..length]);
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
            censorings: Vec::with_capacity(size - events),
        };
        let (mut curve, mut ln_inflation, mut inflation) =
            (ProductLimit::new(size as f64, 0.0), 0.0, 1.0);
        for (row, (&time, &event)) in time.iter().zip(event).enumerate() {
            let event = event || Some(time) == last;
            let mass = curve.pass(1.0, event);
            if !event {
                let later = (size - row - 1) as u32;
                km.censorings.push(Censoring { next_tie: km.ties.len() as u32, later });
                ln_inflation += 1.0 / f64::from(later);
                inflation = f64::exp(ln_inflation);
            } else if km.time.last() == Some(&time) {
                let tie = km.ties.len() - 1;
                km.ties[tie].count += 1;
                km.weight[tie] += mass;
            } else {
                km.time.push(time);
                km.weight.push(mass);
                let censored_before = km.censorings.len() as u32;
                km.ties.push(Tie { inflation, count: 1, censored_before });
            }
        }
        km
    }

    /// Ĉ / n. `psi` gives the `p` columns of ψ at a range of `self.time`.
    ///
    /// Let Sᵢ be the sum of ψ γ̂₀ over the events after rank i. Then γ̂₁ is
    /// Sᵢ / (n − i + 1) and γ̂₂ is the sum of Sⱼ / (n − j)² over the censored
    /// j < i, so running sums give every Û in O(n). Blocks go from the last to the
    /// first, and each takes its part of γ̂₂ off the rows after it.
    pub fn meat(
        &self,
        p: usize,
        psi: impl FnMut(Range<usize>) -> Result<DMatrix<f64>>,
    ) -> Result<DMatrix<f64>> {
        self.meat_in_blocks(BLOCK, p, psi)
    }

    /// [`Self::meat`] from ψ at all of `self.time`.
    pub fn meat_of(&self, psi: &DMatrix<f64>) -> Result<DMatrix<f64>> {
        self.meat(psi.ncols(), |block| Ok(psi.rows_range(block).into()))
    }

    fn meat_in_blocks(
        &self,
        length: usize,
        p: usize,
        mut psi: impl FnMut(Range<usize>) -> Result<DMatrix<f64>>,
    ) -> Result<DMatrix<f64>> {
        let mut sums = Sums { rows: 0.0, sum: DVector::zeros(p), products: DMatrix::zeros(p, p) };
        let mut after = DVector::zeros(p);
        for first in (0..self.ties.len()).step_by(length).rev() {
            let block = first..self.ties.len().min(first + length);
            self.add_block(&block, psi(block.clone())?, &mut after, &mut sums);
        }
        sums.products.fill_upper_triangle_with_lower_triangle();
        Ok(sums.products / sums.rows.powi(2))
    }

    /// Adds a block of ties and the censored rows before each. `after` is S at its end.
    fn add_block(
        &self,
        block: &Range<usize>,
        mut psi: DMatrix<f64>,
        after: &mut DVector<f64>,
        sums: &mut Sums,
    ) {
        let (ties, p) = (&self.ties[block.clone()], after.len());
        let before = |tie: &Tie| tie.censored_before as usize;
        let skipped = self.ties[..block.start].last().map_or(0, before);
        let censorings = &self.censorings[skipped..ties.last().map_or(skipped, before)];
        let (mut later, mut gamma2) = (vec![0.0; ties.len()], vec![0.0; censorings.len() + 1]);
        let mut counted = DMatrix::zeros(ties.len(), p);
        let mut censored = DMatrix::zeros(censorings.len(), p);
        let mut block_gamma2 = DVector::zeros(p);
        for (j, column) in psi.as_mut_slice().chunks_mut(ties.len()).enumerate() {
            let mut sum = after[j];
            for ((value, tie), later) in column.iter_mut().zip(ties).zip(&mut later).rev() {
                *value *= tie.inflation;
                sum += f64::from(tie.count) * *value;
                *later = sum;
            }
            after[j] = std::mem::take(&mut sum);
            let outputs =
                censored.as_mut_slice()[j * censorings.len()..].iter_mut().zip(&mut gamma2[1..]);
            for (row, (value, gamma2)) in censorings.iter().zip(outputs) {
                let (later, rows) =
                    (later[row.next_tie as usize - block.start], f64::from(row.later));
                *value = later / (rows + 1.0) - sum;
                sum += later / (rows * rows);
                *gamma2 = sum;
            }
            block_gamma2[j] = sum;
            let counted = &mut counted.as_mut_slice()[j * ties.len()..];
            for ((value, tie), counted) in column.iter_mut().zip(ties).zip(counted) {
                *value -= gamma2[before(tie) - skipped];
                *counted = f64::from(tie.count) * *value;
            }
        }
        sums.subtract(&block_gamma2);
        sums.add(ties.iter().map(|tie| tie.count).sum::<u32>().into(), &psi, &counted);
        sums.add(censorings.len() as f64, &censored, &censored);
    }

    /// Robustness weights from `ln_power`, the log of f^α at each of `self.time`.
    ///
    /// An event gets f^α over the greatest such value. A censored row passes its
    /// mass on to the later events, and gets the mean of their weights.
    pub fn robustness(&self, ln_power: &[f64], rows: &Observations) -> Vec<f64> {
        let greatest = ln_power.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let own: Vec<f64> = ln_power.iter().map(|value| (value - greatest).exp()).collect();
        let mut onward = own.clone();
        let (mut sum, mut mass) = (0.0, 0.0);
        for (value, weight) in onward.iter_mut().zip(&self.weight).rev() {
            sum += weight * *value;
            mass += weight;
            *value = (sum / mass).min(1.0);
        }
        let weight = |(&time, &event): (&f64, &bool)| {
            let after = self.time.partition_point(|&t| t <= time);
            if event {
                own[after.saturating_sub(1)]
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
    use crate::testing::{assert_close, sample};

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
    fn the_length_of_a_block_changes_nothing() {
        let time: Vec<f64> = (0..300).map(|i| f64::from(1 + i * i % 97)).collect();
        let status: Vec<u8> = (0..300).map(|i| u8::from(i % 7 > 2)).collect();
        let km = KaplanMeier::new(&sample(&time, &status));
        let psi = |block: Range<usize>| {
            let time = &km.time[block];
            Ok(DMatrix::from_fn(time.len(), 2, |i, j| [time[i].sin(), time[i] - 40.0][j]))
        };
        let whole = km.meat_in_blocks(usize::MAX, 2, psi).unwrap();
        for length in [1, 2, 7] {
            assert!((km.meat_in_blocks(length, 2, psi).unwrap() - &whole).amax() < 1e-12);
        }
    }
}
