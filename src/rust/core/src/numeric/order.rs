//! Sorting what may be nearly in order.

use std::cmp::Ordering;

/// Up to this many ascending runs are merged. Any more are sorted in place.
const FEW_RUNS: usize = 16;

/// Sorts the items, in about one pass if they are a few sorted runs. Equal ones end in any order.
pub fn sort_runs<T>(items: &mut [T], compare: impl Fn(&T, &T) -> Ordering) {
    let mut descents = items.windows(2).filter(|pair| compare(&pair[0], &pair[1]).is_gt());
    match descents.nth(FEW_RUNS - 1) {
        None => items.sort_by(compare),
        Some(_) => items.sort_unstable_by(compare),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::sizes_around;

    #[test]
    fn any_number_of_runs_ends_in_order() {
        for runs in sizes_around([0, FEW_RUNS]).chain([200]) {
            let mut items: Vec<usize> =
                (0..runs).flat_map(|run| (run..200).step_by(runs)).collect();
            sort_runs(&mut items, usize::cmp);
            assert_eq!(items, (0..200).collect::<Vec<_>>());
        }
    }
}
