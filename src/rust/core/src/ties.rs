//! Which times are equal: the rule of survival's `aeqSurv()`.
//!
//! Neighbouring times are tied if their gap is at most √ε, or √ε times the mean of the distinct
//! times. A run of tied times takes the first of them.

use crate::numeric::order::sort_runs;

/// √ε, the tolerance of R's `all.equal()`.
const TOLERANCE: f64 = 1.490_116_119_384_765_6e-8;

/// The gaps that the rule may close.
#[derive(Clone, Copy)]
pub enum Gaps {
    /// All of them, as survival does.
    All,
    /// Those between times that agree to six digits. Otherwise one huge outlier, or a tiny
    /// unit, would tie times that really differ.
    Rounding,
}

/// The runs of tied times among `sorted`, whose times ascend and are not negative.
pub fn ties<T>(
    sorted: &mut [T],
    time: impl Fn(&T) -> f64,
    gaps: Gaps,
) -> impl Iterator<Item = &mut [T]> {
    let distinct = sorted.chunk_by(|a, b| time(a) == time(b)).map(|same| time(&same[0]));
    let (sum, count) = distinct.fold((0.0, 0.0), |(sum, count), time| (sum + time, count + 1.0));
    let widest = TOLERANCE * f64::max(1.0, sum / count);
    sorted.chunk_by_mut(move |a, b| {
        let gap = time(b) - time(a);
        gap <= widest && (matches!(gaps, Gaps::All) || gap <= 1e-6 * time(b))
    })
}

/// The times of exit and of any entry, with each tie made exact. A row whose stay would vanish
/// keeps its times.
pub fn tied(exit: &[f64], entry: &[f64], gaps: Gaps) -> (Vec<f64>, Vec<f64>) {
    let mut times = [exit, entry].concat();
    let mut sorted: Vec<(u64, usize)> = times.iter().map(|t| t.abs().to_bits()).zip(0..).collect();
    sort_runs(&mut sorted, |a, b| a.0.cmp(&b.0));
    for tie in ties(&mut sorted, |&(bits, _)| f64::from_bits(bits), gaps) {
        tie[1..].iter().for_each(|&(_, at)| times[at] = f64::from_bits(tie[0].0));
    }
    let mut entries = times.split_off(exit.len());
    for (row, tied_entry) in entries.iter_mut().enumerate() {
        if *tied_entry >= times[row] {
            (*tied_entry, times[row]) = (entry[row], exit[row]);
        }
    }
    (times, entries)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_is_tied_between_exits_and_entries() {
        let (exit, entry) = tied(&[0.1 + 0.2, 2.0, 0.3 + 1e-6], &[0.0, 0.3, 0.0], Gaps::Rounding);
        assert_eq!((exit, entry), (vec![0.3, 2.0, 0.3 + 1e-6], vec![0.0, 0.3, 0.0]));
    }

    #[test]
    fn only_survivals_own_rule_lets_an_outlier_tie_the_others() {
        assert_eq!(tied(&[2.0, 1.0, 1e12], &[], Gaps::All).0, [1.0, 1.0, 1e12]);
        assert_eq!(tied(&[2.0, 1.0, 1e12], &[], Gaps::Rounding).0, [2.0, 1.0, 1e12]);
    }
}
