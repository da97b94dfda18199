//! Random streams, the bootstrap and permutations.

use crate::estimator::{fit_curve, Estimator, Stack};
use crate::failure::Result;
use crate::parallel::Runner;
use crate::sample::Sample;
use rand::{seq::SliceRandom, Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};
use std::ops::Range;

/// The generator of one replication.
pub type Stream = Xoshiro256PlusPlus;

/// Replication `index` has a stream of its own, so that neither threads nor
/// batches change what it draws.
pub fn stream(seed: u64, index: usize) -> Stream {
    let base: u64 = SplitMix64::seed_from_u64(seed).random();
    Stream::seed_from_u64(base.wrapping_add(index as u64))
}

fn resample(sample: &Sample, stream: &mut Stream) -> Sample {
    let mut counts = vec![0; sample.size()];
    for _ in 0..sample.size() {
        counts[stream.random_range(0..sample.size())] += 1;
    }
    sample.repeated(&counts)
}

/// The clusters that are drawn together: each group's, unless groups share some.
fn cluster_pools(groups: &[Sample]) -> Vec<Vec<u32>> {
    let distinct = |mut numbers: Vec<u32>| {
        numbers.sort_unstable();
        numbers.dedup();
        numbers
    };
    let pools: Vec<_> =
        groups.iter().filter_map(|group| group.rows().cluster.clone().map(distinct)).collect();
    let all = distinct(pools.concat());
    if all.len() < pools.iter().map(Vec::len).sum() {
        return vec![all];
    }
    pools
}

/// Draws whole clusters. One that is drawn twice counts as two.
fn resample_clusters(groups: &[Sample], pools: &[Vec<u32>], stream: &mut Stream) -> Vec<Sample> {
    let mut copies =
        vec![Vec::new(); pools.iter().flatten().max().map_or(0, |&last| last as usize + 1)];
    for (new, pool) in (0..).zip(pools.iter().flat_map(|pool| pool.iter().map(move |_| pool))) {
        copies[pool[stream.random_range(0..pool.len())] as usize].push(new);
    }
    groups.iter().map(|group| group.with_clusters(&copies)).collect()
}

/// Resamples rows within groups, or whole clusters, and refits: a curve for each replication, end to end.
pub fn bootstrap(
    estimator: &dyn Estimator,
    groups: &[Sample],
    seed: u64,
    replications: Range<usize>,
    runner: Runner,
) -> Result<Vec<Stack>> {
    let pools = cluster_pools(groups);
    let curves = runner.map(replications.len(), |i| {
        let mut stream = stream(seed, replications.start + i);
        let drawn: Vec<Sample> = if pools.is_empty() {
            groups.iter().map(|group| resample(group, &mut stream)).collect()
        } else {
            resample_clusters(groups, &pools, &mut stream)
        };
        fit_curve(estimator, &drawn, runner.serial())
    })?;
    Ok(curves.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
}

/// Deals the rows of `pool` out again to the groups at the positions `moved`, whose rows they are.
fn relabelled(
    groups: &[Sample],
    pool: &Sample,
    moved: &[usize],
    stream: &mut Stream,
) -> Vec<Sample> {
    let mut labels: Vec<usize> =
        moved.iter().flat_map(|&g| std::iter::repeat_n(g, groups[g].size())).collect();
    labels.shuffle(stream);
    let mut rows = vec![Vec::new(); groups.len()];
    labels.into_iter().enumerate().for_each(|(row, g)| rows[g].push(row));
    let dealt = |(group, rows): (&Sample, Vec<usize>)| match rows.is_empty() {
        true => group.clone(),
        false => pool.rows().pick(&rows).into(),
    };
    groups.iter().zip(rows).map(dealt).collect()
}

/// Reassigns the labels of some groups and refits: a curve for each replication, end to end.
pub fn permute(
    estimator: &dyn Estimator,
    (groups, pool, moved): (&[Sample], &Sample, &[usize]),
    seed: u64,
    replications: Range<usize>,
    runner: Runner,
) -> Result<Vec<Stack>> {
    let curves = runner.map(replications.len(), |i| {
        let drawn = relabelled(groups, pool, moved, &mut stream(seed, replications.start + i));
        fit_curve(estimator, &drawn, runner.serial())
    })?;
    Ok(curves.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, sample};

    #[test]
    fn every_split_is_as_likely_and_other_groups_stay() {
        let groups =
            [sample(&[1.0, 2.0], &[1; 2]), sample(&[9.0], &[1]), sample(&[4.0, 8.0], &[1; 2])];
        let pool = sample(&[1.0, 2.0, 4.0, 8.0], &[1; 4]);
        let mut shares = [0.0; 13];
        for index in 0..20_000 {
            let drawn = relabelled(&groups, &pool, &[0, 2], &mut stream(7, index));
            let sums: Vec<f64> = drawn.iter().map(|group| group.rows().time.iter().sum()).collect();
            assert_eq!((sums[0] + sums[2], sums[1]), (15.0, 9.0));
            shares[sums[0] as usize] += 1.0 / 20_000.0;
        }
        // Four standard errors of a share of one in six.
        assert!([3, 5, 6, 9, 10, 12].iter().all(|&sum| f64::abs(shares[sum] - 1.0 / 6.0) < 0.011));
    }

    #[test]
    fn every_row_is_drawn_equally_often() {
        let rows = sample(&[1.0, 2.0, 3.0, 4.0], &[1, 0, 1, 1]);
        let mut counts = [0.0; 4];
        for index in 0..20_000 {
            let drawn = resample(&rows, &mut stream(7, index));
            assert!(drawn.rows().time.is_sorted());
            for (&time, &event) in drawn.rows().time.iter().zip(&drawn.rows().event) {
                assert_eq!(event, time != 2.0);
                counts[time as usize - 1] += 1.0 / 20_000.0;
            }
        }
        // Four standard errors of a mean count, whose variance is 3/4.
        counts.into_iter().for_each(|count| assert_close(count, 1.0, 0.025));
    }
}
