//! What the rules of trust need to know of how the rows were followed.

use crate::failure::Result;
use crate::grouped::{positions, Grouped};
use crate::product_limit::ProductLimit;
use crate::sample::{Observations, Sample};

/// Kaplan-Meier fits are biased once the survival left at the end, times √n, passes this.
const SHORT_FOLLOW_UP: f64 = 0.5;

/// The end of the Kaplan-Meier curve of plain rows.
pub struct Tail {
    /// The survival at the largest time.
    pub survival: f64,
    /// The greatest jump of one event.
    pub heaviest: f64,
    /// Whether follow-up ends too early for a Kaplan-Meier fit.
    pub ends_early: bool,
}

impl Tail {
    /// One pass over the sorted rows.
    pub fn new(sample: &Sample) -> Self {
        let mut curve = ProductLimit::new(sample.size() as f64, 0.0);
        let jumps = sample.rows().event.iter().map(|&event| curve.pass(1.0, event));
        let heaviest = jumps.fold(0.0, |most, jump| if jump > most { jump } else { most });
        let ends_early = curve.survival() * (sample.size() as f64).sqrt() > SHORT_FOLLOW_UP;
        Self { survival: curve.survival(), heaviest, ends_early }
    }
}

/// The number of independent events of equal weight that these are worth: (Σ w)² / Σ w²,
/// where the events of a cluster are one with their weights summed.
pub fn effective_events(rows: &Observations) -> f64 {
    let failed = (0..rows.size()).filter(|&row| rows.failed(row));
    if rows.is_plain() {
        return rows.event.iter().filter(|&&event| event).count() as f64;
    }
    let unit = |row: usize| rows.cluster.as_ref().map_or(row, |cluster| cluster[row] as usize);
    let mut totals = vec![0.0; failed.clone().map(unit).max().map_or(0, |last| last + 1)];
    let mean = rows.total_weight() / rows.size() as f64;
    failed.for_each(|row| totals[unit(row)] += rows.weight_of(row) / mean);
    totals.iter().sum::<f64>().powi(2) / totals.iter().map(|total| total * total).sum::<f64>()
}

/// The Nelson-Aalen estimate of the hazard of being censored, from all groups together.
struct CensoringHazard {
    times: Vec<f64>,
    /// The cumulative hazard after each number of those times.
    cumulative: Vec<f64>,
}

/// Calls `visit` with each row and the numbers of the `times` at which it had not yet
/// entered, and at which it had not yet left. A failure leaves before a censoring at its time.
fn each_stay(times: &[f64], rows: &Observations, mut visit: impl FnMut(usize, usize, usize)) {
    let mut before = 0;
    for (row, &time) in rows.time.iter().enumerate() {
        while times.get(before).is_some_and(|&t| t < time) {
            before += 1;
        }
        let entered = rows.entry_time(row).map_or(0, |at| times.partition_point(|&t| t <= at));
        let left = match rows.upper_bound(row) {
            Some(upper) => times.partition_point(|&t| t < upper),
            None => before + usize::from(!rows.event[row]),
        };
        visit(row, entered, left);
    }
}

impl CensoringHazard {
    fn new(groups: &[Sample]) -> Self {
        let mut all = Vec::new();
        for rows in groups.iter().map(Sample::rows) {
            all.extend((0..rows.size()).filter(|&i| !rows.failed(i)).map(|i| rows.time[i]));
        }
        all.sort_by(f64::total_cmp);
        let (times, counts): (Vec<f64>, Vec<f64>) =
            all.chunk_by(|a, b| a == b).map(|tie| (tie[0], tie.len() as f64)).unzip();
        let mut change = vec![0_i64; times.len() + 1];
        for group in groups {
            each_stay(&times, group.rows(), |_, entered, left| {
                change[entered] += 1;
                change[left] -= 1;
            });
        }
        let (mut cumulative, mut at_risk, mut hazard) = (vec![0.0], 0, 0.0);
        cumulative.extend(counts.iter().zip(change).map(|(count, change)| {
            at_risk += change;
            hazard += count / at_risk.max(1) as f64;
            hazard
        }));
        Self { times, cumulative }
    }

    /// For each row, whether it was censored and how many censorings were to be expected of it.
    fn each_row(&self, rows: &Observations, mut visit: impl FnMut([f64; 2])) {
        each_stay(&self.times, rows, |row, entered, left| {
            visit([f64::from(!rows.failed(row)), self.cumulative[left] - self.cumulative[entered]]);
        });
    }
}

/// A column of a design with no more values than this codes groups.
const MOST_CODES: usize = 3;

fn add(total: &mut [f64; 2], part: [f64; 2]) {
    *total = [total[0] + part[0], total[1] + part[1]];
}

/// The observed and expected censorings of each group, as in a log-rank test.
pub fn censorings_by_group(groups: &[Sample]) -> Vec<[f64; 2]> {
    let censoring = CensoringHazard::new(groups);
    let of_group = |group: &Sample| {
        let mut total = [0.0; 2];
        censoring.each_row(group.rows(), |part| add(&mut total, part));
        total
    };
    groups.iter().map(of_group).collect()
}

/// The same with the groups compared within any strata.
pub fn censorings_within_strata(trial: &Grouped) -> Result<Vec<[f64; 2]>> {
    let Grouped { rows, group, groups } = trial;
    let cells = (0..rows.size()).map(|row| rows.stratum_of(row) * groups + group[row] as usize);
    let mut totals = vec![[0.0; 2]; *groups];
    for stratum in positions(cells, rows.strata() * groups).chunks(*groups) {
        let sorted = stratum.iter().map(|cell| Sample::new(rows.pick(cell)));
        let parts = censorings_by_group(&sorted.collect::<Result<Vec<_>>>()?);
        totals.iter_mut().zip(parts).for_each(|(total, part)| add(total, part));
    }
    Ok(totals)
}

/// The same for each value of each column of a regression; none for a column that codes no groups.
pub fn censorings_by_column(sample: &Sample) -> Vec<Vec<[f64; 2]>> {
    let mut parts = Vec::with_capacity(sample.size());
    CensoringHazard::new(std::slice::from_ref(sample))
        .each_row(sample.rows(), |part| parts.push(part));
    let of_column = |column: &[f64]| {
        let (mut codes, mut totals) = (Vec::new(), Vec::new());
        for (&x, &part) in column.iter().zip(&parts) {
            match codes.iter().position(|&code| code == x) {
                Some(code) => add(&mut totals[code], part),
                None if codes.len() == MOST_CODES => return Vec::new(),
                None => {
                    codes.push(x);
                    totals.push(part);
                }
            }
        }
        totals
    };
    let columns = sample.rows().covariates.iter().flat_map(|c| c.x.as_slice().chunks(parts.len()));
    columns.map(of_column).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, sample};

    #[test]
    fn a_failure_is_not_at_risk_of_a_censoring_at_its_time() {
        // At time 2 one of the first group and two of the second are at risk; at time 4, one.
        let groups = [sample(&[1.0, 2.0, 2.0], &[1, 1, 0]), sample(&[3.0, 4.0], &[1, 0])];
        let found = censorings_by_group(&groups).concat();
        for (found, expected) in found.into_iter().zip([1.0, 1.0 / 3.0, 1.0, 5.0 / 3.0]) {
            assert_close(found, expected, 1e-15);
        }
        // Where each group is a stratum, each expects its own.
        let mut trial = Grouped::pooled(&groups.map(|group| group.rows().clone()));
        trial.rows.stratum = Some(trial.group.clone());
        assert_eq!(censorings_within_strata(&trial), Ok(vec![[1.0; 2]; 2]));
    }

    #[test]
    fn the_events_of_a_cluster_count_as_one() {
        let rows = Observations::new(vec![1.0; 5], vec![true, true, true, true, false]);
        assert_eq!(effective_events(&rows), 4.0);
        let clustered = Observations { cluster: Some(vec![0, 0, 0, 1, 2]), ..rows };
        assert_close(effective_events(&clustered), 1.6, 1e-15);
    }

    #[test]
    fn a_late_event_takes_the_mass_of_the_censored() {
        let tail = Tail::new(&sample(&[1.0, 2.0, 3.0, 4.0], &[1, 0, 0, 1]));
        assert_eq!((tail.survival, tail.heaviest), (0.0, 0.75));
        assert_eq!(Tail::new(&sample(&[1.0, 2.0, 2.0, 3.0], &[1, 0, 1, 0])).survival, 0.5);
    }
}
