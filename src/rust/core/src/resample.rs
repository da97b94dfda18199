//! Random streams, the bootstrap and permutations.

use crate::estimator::{fit_alphas, Estimator, Stack};
use crate::failure::Result;
use crate::grouped::positions;
use crate::parallel::Runner;
use crate::sample::{distinct, Observations, Sample};
use rand::{seq::SliceRandom, Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};
use std::{iter::repeat_n, ops::Range};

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
    let rows = counts.into_iter().enumerate().flat_map(|(row, count)| repeat_n(row, count));
    sample.rows().pick(&rows.collect::<Vec<_>>()).into()
}

/// The clusters that are drawn together: each group's, unless groups share some.
fn cluster_pools(groups: &[Sample]) -> Vec<Vec<u32>> {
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
    let copied = |group: &Sample| {
        let (rows, cluster): (Vec<usize>, Vec<u32>) =
            (group.rows().cluster.iter().flatten().enumerate())
                .flat_map(|(row, &old)| copies[old as usize].iter().map(move |&new| (row, new)))
                .unzip();
        Observations { cluster: Some(cluster), ..group.rows().pick(&rows) }.into()
    };
    groups.iter().map(copied).collect()
}

/// The seed of a whole simulation, and the numbers of some of its replications.
pub type Batch = (u64, Range<usize>);

/// Runs each replication on its own stream, and on one thread.
pub fn replicate<T: Send>(
    (seed, numbers): Batch,
    runner: Runner,
    run: impl Fn(&mut Stream, Runner) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let each = |i: usize| run(&mut stream(seed, numbers.start + i), runner.serial());
    runner.map(numbers.len(), each)?.into_iter().collect()
}

/// Fits the groups that `draw` makes: every α for each replication, end to end.
pub fn refit(
    estimator: &dyn Estimator,
    draw: impl Fn(&mut Stream) -> Result<Vec<Sample>> + Sync,
    batch: Batch,
    runner: Runner,
) -> Result<Vec<Stack>> {
    let fit = |stream: &mut Stream, runner: Runner| fit_alphas(estimator, &draw(stream)?, runner);
    Ok(replicate(batch, runner, fit)?.into_iter().flatten().collect())
}

/// What resamples rows within groups, or whole clusters.
pub fn bootstrap(groups: &[Sample]) -> impl Fn(&mut Stream) -> Result<Vec<Sample>> + Sync + '_ {
    let pools = cluster_pools(groups);
    move |stream| match pools.is_empty() {
        true => Ok(groups.iter().map(|group| resample(group, stream)).collect()),
        false => Ok(resample_clusters(groups, &pools, stream)),
    }
}

/// Deals the rows of `pool` out again to the groups at the positions `moved`, whose rows they are.
pub fn permute(
    groups: &[Sample],
    pool: &Sample,
    moved: &[u32],
    stream: &mut Stream,
) -> Vec<Sample> {
    let mut labels: Vec<usize> =
        moved.iter().flat_map(|&g| repeat_n(g as usize, groups[g as usize].size())).collect();
    labels.shuffle(stream);
    let rows = positions(labels.into_iter(), groups.len());
    let dealt = |(group, rows): (&Sample, Vec<usize>)| match rows.is_empty() {
        true => group.clone(),
        false => pool.rows().pick(&rows).into(),
    };
    groups.iter().zip(rows).map(dealt).collect()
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
            let drawn = permute(&groups, &pool, &[0, 2], &mut stream(7, index));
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
