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
    /// The censorings at each.
    counts: Vec<f64>,
    /// The cumulative hazard after each number of those times.
    cumulative: Vec<f64>,
}

/// Calls `visit` with each row and the numbers of the `times` at which it had not yet
/// entered, and at which it had not yet left. A failure leaves before a censoring at its time,
/// and one within an interval at the end of that.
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
        Self { times, counts, cumulative }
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

fn has_intervals(rows: &Observations) -> bool {
    rows.upper.iter().flatten().any(|upper| upper.is_finite())
}

/// If every row was inspected once, the rows censored at their inspections, whatever those showed.
fn inspections(groups: &[Sample]) -> Option<Vec<Sample>> {
    let inspected = |rows: &Observations| {
        let once = |row: usize| match rows.upper_bound(row) {
            Some(upper) => (rows.time[row] == 0.0).then_some(upper),
            None => (!rows.event[row]).then_some(rows.time[row]),
        };
        let times = (0..rows.size()).map(once).collect::<Option<_>>()?;
        Sample::new(Observations::new(times, vec![false; rows.size()])).ok()
    };
    groups.iter().map(Sample::rows).map(inspected).collect()
}

/// The least and the most rows that can have been at risk at each of the `times`.
fn at_risk_bounds(times: &[f64], groups: &[Sample]) -> Vec<[f64; 2]> {
    let mut change = vec![[0.0; 2]; times.len() + 1];
    for rows in groups.iter().map(Sample::rows) {
        each_stay(times, rows, |row, entered, left| {
            let earliest = times.partition_point(|&t| t <= rows.time[row]).min(left);
            add(&mut change[entered], [1.0; 2]);
            change[earliest][0] -= 1.0;
            change[left][1] -= 1.0;
        });
    }
    let running = |total: &mut [f64; 2], change: &[f64; 2]| {
        add(total, *change);
        Some(*total)
    };
    change[..times.len()].iter().scan([0.0; 2], running).collect()
}

/// A row that failed within an interval was at risk of censoring for an unknown part of it. A group
/// expects the fewest censorings if its own rows failed first and the others' last, and the most in
/// the opposite case. It is given the number between those that is nearest to what it had.
fn censorings_with_intervals(groups: &[Sample]) -> Vec<[f64; 2]> {
    let CensoringHazard { times, counts, .. } = CensoringHazard::new(groups);
    let all = at_risk_bounds(&times, groups);
    let of_group = |group: &Sample| {
        let mut expected = [0.0; 2];
        let in_group = at_risk_bounds(&times, std::slice::from_ref(group));
        for ((in_group, all), count) in in_group.iter().zip(&all).zip(&counts) {
            let share = |end: usize| {
                in_group[end] / (in_group[end] + all[1 - end] - in_group[1 - end]).max(1.0)
            };
            add(&mut expected, [count * share(0), count * share(1)]);
        }
        let observed = (0..group.size()).filter(|&row| !group.rows().failed(row)).count() as f64;
        [observed, observed.max(expected[0]).min(expected[1])]
    };
    let table: Vec<[f64; 2]> = groups.iter().map(of_group).collect();
    let total = |j: usize| table.iter().map(|counts| counts[j]).sum::<f64>();
    let scale = total(0) / total(1).max(f64::MIN_POSITIVE);
    table.iter().map(|&[observed, expected]| [observed, scale * expected]).collect()
}

/// The observed and expected censorings of each group, as in a log-rank test.
pub fn censorings_by_group(groups: &[Sample]) -> Vec<[f64; 2]> {
    if groups.iter().map(Sample::rows).any(has_intervals) {
        return match inspections(groups) {
            Some(inspected) => censorings_by_group(&inspected),
            None => censorings_with_intervals(groups),
        };
    }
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

/// The times alone of some of a sample's rows.
fn times_where(rows: &Observations, wanted: impl Fn(usize) -> bool) -> Sample {
    let kept: Vec<usize> = (0..rows.size()).filter(|&row| wanted(row)).collect();
    let (upper, entry) = (rows.upper.clone(), rows.entry.clone());
    let times = Observations::new(rows.time.clone(), rows.event.clone());
    Observations { upper, entry, ..times }.pick(&kept).into()
}

/// The same for each value of each column of a regression; none for a column that codes no groups.
pub fn censorings_by_column(sample: &Sample) -> Vec<Vec<[f64; 2]>> {
    let mut parts = Vec::with_capacity(sample.size());
    CensoringHazard::new(std::slice::from_ref(sample))
        .each_row(sample.rows(), |part| parts.push(part));
    let intervals = has_intervals(sample.rows());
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
        if intervals && codes.len() > 1 {
            let coded = |&code: &f64| times_where(sample.rows(), |row| column[row] == code);
            return censorings_by_group(&codes.iter().map(coded).collect::<Vec<_>>());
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
        let actual = censorings_by_group(&groups).concat();
        for (actual, expected) in actual.into_iter().zip([1.0, 1.0 / 3.0, 1.0, 5.0 / 3.0]) {
            assert_close(actual, expected, 1e-15);
        }
        // Where each group is a stratum, each expects its own.
        let mut trial = Grouped::pooled(&groups.map(|group| group.rows().clone()));
        trial.rows.stratum = Some(trial.group.clone());
        assert_eq!(censorings_within_strata(&trial), Ok(vec![[1.0; 2]; 2]));
    }

    fn intervals(bounds: &[(f64, f64)]) -> Sample {
        let (time, upper): (Vec<f64>, Vec<f64>) = bounds.iter().copied().unzip();
        let rows = Observations::new(time, vec![false; bounds.len()]);
        Sample::new(Observations { upper: Some(upper), ..rows }).unwrap()
    }

    #[test]
    fn single_inspections_are_compared_whatever_they_showed() {
        let failed = intervals(&[(0.0, 1.0), (0.0, 2.0)]);
        let alive = intervals(&[(1.0, f64::INFINITY), (2.0, f64::INFINITY)]);
        assert_eq!(censorings_by_group(&[failed, alive]), vec![[2.0; 2]; 2]);
    }

    #[test]
    fn an_interval_counts_where_it_makes_the_groups_most_alike() {
        // At time 2 the first group has one or two at risk, and the second two or three.
        let first = intervals(&[(2.0, f64::INFINITY), (1.0, 3.0)]);
        let second = intervals(&[(1.0, 3.0), (2.0, 4.0), (3.0, 4.0)]);
        assert_eq!(censorings_by_group(&[first, second]), vec![[1.0, 0.5], [0.0, 0.5]]);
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
