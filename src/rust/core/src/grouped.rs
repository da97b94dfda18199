//! The rows of several groups together.

use crate::failure::Result;
use crate::numeric::order::sort_runs;
use crate::parallel::Runner;
use crate::sample::{key, Covariates, Observations, Sample};
use nalgebra::DMatrix;

/// Rows in any order, each with the label of its group.
#[derive(Clone, Debug)]
pub struct Grouped {
    /// The rows. Any design matrix has no intercept.
    pub rows: Observations,
    /// Each row's group, below `groups`.
    pub group: Vec<u32>,
    /// The number of groups.
    pub groups: usize,
}

/// For each number below `count`, the positions at which `codes` has it.
pub fn positions(codes: impl Iterator<Item = usize>, count: usize) -> Vec<Vec<usize>> {
    let mut positions = vec![Vec::new(); count];
    codes.enumerate().for_each(|(row, code)| positions[code].push(row));
    positions
}

impl Grouped {
    /// The right-censored rows of all arms with any weights, one arm after another.
    pub fn pooled(arms: &[Observations]) -> Self {
        let weights: Option<Vec<&[f64]>> = arms.iter().map(|arm| arm.weight.as_deref()).collect();
        let time = arms.iter().flat_map(|arm| &arm.time).copied().collect();
        let event = arms.iter().flat_map(|arm| &arm.event).copied().collect();
        let weight = weights.map(|weights| weights.concat());
        let rows = Observations { weight, ..Observations::new(time, event) };
        let group = (0..).zip(arms).flat_map(|(g, arm)| std::iter::repeat_n(g, arm.size()));
        Self { rows, group: group.collect(), groups: arms.len() }
    }

    /// Each group's rows, sorted.
    pub fn samples(&self, runner: Runner) -> Result<Vec<Sample>> {
        let members = positions(self.group.iter().map(|&g| g as usize), self.groups);
        let sorted = |g: usize| Sample::new(self.rows.pick(&members[g]));
        runner.for_rows(self.rows.size()).map(self.groups, sorted)?.into_iter().collect()
    }

    fn pick(&self, rows: &[usize]) -> Self {
        let group = rows.iter().map(|&row| self.group[row]).collect();
        Self { rows: self.rows.pick(rows), group, groups: self.groups }
    }

    /// The same rows by time, with events first at a tie.
    pub fn by_time(self) -> Self {
        let keys = self.rows.time.iter().zip(&self.rows.event).map(|(&t, &event)| key(t, event));
        let mut keys: Vec<(u64, usize)> = keys.zip(0..).collect();
        sort_runs(&mut keys, |a, b| a.0.cmp(&b.0));
        self.pick(&keys.into_iter().map(|(_, row)| row).collect::<Vec<_>>())
    }

    /// The same rows by group, and otherwise in their order.
    pub fn by_group(self) -> Self {
        self.pick(&positions(self.group.iter().map(|&g| g as usize), self.groups).concat())
    }

    /// An intercept, any covariates, and indicators of so many groups after the first.
    pub fn design(&self, indicators: usize) -> Covariates {
        let (n, given) = (self.rows.size(), self.rows.covariates.as_ref());
        let p = given.map_or(0, |given| given.x.ncols());
        let x = DMatrix::from_fn(n, 1 + p + indicators, |i, j| match given {
            _ if j == 0 => 1.0,
            Some(given) if j <= p => given.x[(i, j - 1)],
            _ => f64::from(self.group[i] as usize == j - p),
        });
        let offset = given.map_or_else(|| vec![0.0; n], |given| given.offset.clone());
        let mut continuous = given.map(|given| given.continuous.clone()).unwrap_or_default();
        continuous.columns.iter_mut().for_each(|column| *column += 1);
        Covariates { x, offset, continuous, cure: None }
    }

    /// The rows of a regression on the group. `cure` lets it act on a cure fraction too.
    pub fn regression(self, cure: bool) -> Observations {
        let mut design = self.design(self.groups - 1);
        design.cure = cure.then(|| design.x.clone());
        Observations { covariates: Some(design), ..self.rows }
    }
}
