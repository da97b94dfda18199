//! The weighted log-rank statistic, and its permutation distribution.

use super::risk::RiskSets;
use crate::failure::Result;
use crate::parallel::Stop;
use crate::resample::stream;
use crate::wald::Alternative;
use rand::seq::SliceRandom;

/// Statistics this close, relatively, differ by the order of their sums alone.
const SAME_STATISTIC: f64 = 1e-9;
/// Permutations check for a stop after about this many rows.
const ROWS_PER_CHECK: usize = 1 << 16;

/// Uᵀ V⁻ U, for U = Σ w (observed − expected) and its hypergeometric variance V.
#[derive(Clone, Debug, PartialEq)]
pub struct Statistic {
    /// U, which is positive for a group that lives longer.
    pub score: Vec<f64>,
    /// The statistic.
    pub chi_square: f64,
    /// The rank of V. It is 0 if no risk set at an event holds two groups and a survivor.
    pub df: usize,
}

impl Statistic {
    /// For two groups, the root that is positive when the second lives longer.
    pub fn z(&self) -> f64 {
        self.chi_square.sqrt().copysign(self.score[1])
    }

    /// χ², or z for a one-sided test.
    pub fn value(&self, alternative: Alternative) -> f64 {
        match alternative {
            Alternative::TwoSided => self.chi_square,
            _ => self.z(),
        }
    }

    /// The large-sample p-value.
    pub fn p_value(&self, alternative: Alternative) -> f64 {
        alternative.p_value(self.value(alternative), self.df)
    }

    /// The statistic with a weight for each step, if the rows had these labels.
    pub(super) fn new(sets: &RiskSets, weights: &[f64], labels: &[u32]) -> Self {
        // The compiler unrolls the loops over the groups if it knows their number.
        match sets.groups {
            2 => Self::of_groups(2, sets, weights, labels),
            groups => Self::of_groups(groups, sets, weights, labels),
        }
    }

    #[inline(always)]
    fn of_groups(k: usize, sets: &RiskSets, weights: &[f64], labels: &[u32]) -> Self {
        let (mut score, mut at_risk) = (vec![0.0; k], vec![0.0; k]);
        // −V above its diagonal. Each row of V sums to zero, which gives the rest.
        let mut links = vec![0.0; k * k];
        for stratum in &sets.strata {
            at_risk.fill(0.0);
            let (mut counted, mut removed) = (stratum.rows.end, stratum.rows.start);
            for j in stratum.steps.clone().rev() {
                let step = &sets.steps[j];
                let first = step.first as usize;
                labels[first..counted].iter().for_each(|&g| at_risk[g as usize] += 1.0);
                counted = first;
                while removed < stratum.rows.start + step.waiting as usize {
                    at_risk[labels[sets.entrants[removed] as usize] as usize] -= 1.0;
                    removed += 1;
                }
                let (n, d, w) = (f64::from(step.at_risk), f64::from(step.events), weights[j]);
                // Such a step says nothing, and must leave no rounding error in U.
                if d == n || at_risk[labels[first] as usize] == n {
                    continue;
                }
                let events = &labels[first..first + step.events as usize];
                events.iter().for_each(|&g| score[g as usize] += w);
                let unit = w / (n * (n - 1.0));
                let mean = unit * d * (n - 1.0);
                let variance = mean * unit * (n - d);
                for g in (0..k).filter(|&g| at_risk[g] > 0.0) {
                    score[g] -= mean * at_risk[g];
                    let row = links[g * k..][g + 1..k].iter_mut().zip(&at_risk[g + 1..]);
                    row.for_each(|(link, other)| *link += variance * at_risk[g] * other);
                }
            }
        }
        let (chi_square, df) = quadratic_form(&score, &mut links, &mut at_risk);
        Self { score, chi_square, df }
    }
}

/// Uᵀ V⁻ U and the rank of V, by eliminating one group after another.
///
/// A pivot is a sum of links, none negative. So it is exactly zero for a group that meets
/// no later one, and the rank needs no tolerance.
pub(super) fn quadratic_form(score: &[f64], links: &mut [f64], left: &mut [f64]) -> (f64, usize) {
    let k = score.len();
    left.copy_from_slice(score);
    let (mut form, mut rank) = (0.0, 0);
    for g in 0..k {
        let pivot: f64 = links[g * k..][g + 1..k].iter().sum();
        if pivot == 0.0 {
            continue;
        }
        form += left[g] * left[g] / pivot;
        rank += 1;
        for h in g + 1..k {
            let share = links[g * k + h] / pivot;
            left[h] += share * left[g];
            for l in h + 1..k {
                links[h * k + l] += share * links[g * k + l];
            }
        }
    }
    (form, rank)
}

/// How many permutations to draw, and from which seed.
#[derive(Clone, Copy, Debug)]
pub struct Permutations {
    /// Their number.
    pub count: usize,
    /// Every α draws from this seed afresh.
    pub seed: u64,
}

impl Permutations {
    /// (1 + #{permutations as extreme}) / (1 + count), for labels permuted within strata.
    ///
    /// Each permutation has its own V. That keeps the level in large samples even if the
    /// groups are censored differently, and so are not exchangeable.
    pub(super) fn p_value(
        self,
        sets: &RiskSets,
        weights: &[f64],
        alternative: Alternative,
        stop: &Stop,
    ) -> Result<f64> {
        let directed = |labels: &[u32]| {
            alternative.directed(Statistic::new(sets, weights, labels).value(alternative))
        };
        let observed = directed(&sets.labels);
        let threshold = observed - SAME_STATISTIC * observed.abs().max(1.0);
        let (mut labels, mut stream) = (sets.labels.clone(), stream(self.seed, 0));
        let between_checks = 1 + ROWS_PER_CHECK / labels.len().max(1);
        let mut extreme = 1.0;
        for drawn in 0..self.count {
            if drawn % between_checks == 0 {
                stop.check()?;
            }
            for stratum in &sets.strata {
                labels[stratum.rows.clone()].shuffle(&mut stream);
            }
            extreme += f64::from(directed(&labels) >= threshold);
        }
        Ok(extreme / (1.0 + self.count as f64))
    }
}
