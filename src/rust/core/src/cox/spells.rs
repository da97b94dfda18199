//! Leverage weights that do not depend on how follow-up is split into rows.

use crate::leverage::Leverage;
use crate::sample::Observations;
use std::cmp::Ordering;

/// The medians and deviations of the rows that do not merely continue another. A row does so if it
/// enters when one with the same stratum, weight and continuous covariates is censored.
pub fn leverage_of_spells(data: &Observations) -> Leverage {
    let continuous: Vec<&[f64]> = data.continuous().collect();
    if continuous.is_empty() || data.entry.is_none() {
        return Leverage::new(data);
    }
    let rows = 0..data.size();
    let entries = rows.clone().filter_map(|row| Some((data.entry_time(row)?, row, true)));
    let exits =
        rows.clone().filter(|&row| !data.event[row]).map(|row| (data.time[row], row, false));
    let compare = |&(s, i, _): &(f64, usize, bool), &(t, j, _): &(f64, usize, bool)| {
        let columns = continuous.iter().map(|column| column[i].total_cmp(&column[j]));
        (s.total_cmp(&t))
            .then_with(|| columns.fold(Ordering::Equal, Ordering::then))
            .then_with(|| data.stratum_of(i).cmp(&data.stratum_of(j)))
            .then_with(|| data.weight_of(i).total_cmp(&data.weight_of(j)))
    };
    let mut ends: Vec<_> = entries.chain(exits).collect();
    ends.sort_unstable_by(compare);
    let mut continues = vec![false; data.size()];
    for alike in ends.chunk_by(|a, b| compare(a, b).is_eq()) {
        let exits = alike.iter().filter(|end| !end.2).count();
        alike.iter().filter(|end| end.2).take(exits).for_each(|end| continues[end.1] = true);
    }
    Leverage::new(&data.pick(&rows.filter(|&row| !continues[row]).collect::<Vec<_>>()))
}
