//! The Kaplan-Meier product: one row at a time, or as a whole curve.

use crate::sample::Observations;

/// A Kaplan-Meier curve on its way through rows in ascending time.
pub struct ProductLimit {
    survival: f64,
    at_risk: f64,
    least_at_risk: f64,
}

impl ProductLimit {
    /// `at_risk` is the weight at risk at the outset. No risk set counts as less than
    /// `least_at_risk`: under delayed entry, one early death could end the curve.
    pub fn new(at_risk: f64, least_at_risk: f64) -> Self {
        Self { survival: 1.0, at_risk, least_at_risk }
    }

    /// Takes a row out of the risk set and returns its jump. An entry has a negative weight.
    #[inline]
    pub fn pass(&mut self, weight: f64, event: bool) -> f64 {
        let hazard = weight / self.at_risk.max(self.least_at_risk).max(weight);
        let jump = self.survival * if event { hazard } else { 0.0 };
        self.survival -= jump;
        self.at_risk -= weight;
        jump
    }

    /// The survival after the rows so far.
    pub fn survival(&self) -> f64 {
        self.survival
    }
}

/// A Kaplan-Meier curve at each distinct time of some rows. Their weights are taken for counts.
#[derive(Default)]
pub struct Curve {
    /// The times, ascending.
    pub time: Vec<f64>,
    /// The weight at risk at each.
    pub at_risk: Vec<f64>,
    /// The weight that fails at each.
    pub failing: Vec<f64>,
    /// The survival after each.
    pub survival: Vec<f64>,
}

/// The `times` from the last to the first, each with its row.
fn descending(times: &[f64]) -> Vec<(f64, usize)> {
    let mut order: Vec<_> = times.iter().copied().zip(0..).collect();
    order.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    order
}

impl Curve {
    /// The times may be of any sign, and a row is at risk after its entry. The risk sets are summed
    /// from the end, so that the last and smallest carry no rounding from the others.
    pub fn new(rows: &Observations) -> Self {
        let mut entries = descending(rows.entry.as_deref().unwrap_or(&[])).into_iter().peekable();
        let (mut curve, mut at_risk, mut count) = (Self::default(), 0.0, 0);
        for tie in descending(&rows.time).chunk_by(|a, b| a.0 == b.0) {
            while let Some((_, row)) = entries.next_if(|entry| entry.0 >= tie[0].0) {
                count -= 1;
                at_risk = if count == 0 { 0.0 } else { at_risk - rows.weight_of(row) };
            }
            let mut failing = 0.0;
            for &(_, row) in tie {
                at_risk += rows.weight_of(row);
                failing += rows.weight_of(row) * f64::from(rows.event[row]);
            }
            count += tie.len() as isize;
            curve.time.push(tie[0].0);
            curve.at_risk.push(at_risk.max(failing));
            curve.failing.push(failing);
        }
        for column in [&mut curve.time, &mut curve.at_risk, &mut curve.failing] {
            column.reverse();
        }
        let mut survival = 1.0;
        let steps = curve.failing.iter().zip(&curve.at_risk).map(|(failing, at_risk)| {
            survival *= 1.0 - failing / at_risk.max(f64::MIN_POSITIVE);
            survival
        });
        curve.survival = steps.collect();
        curve
    }

    /// The survival at each of some times, and its effective sample size: the number of uncensored
    /// patients who would give it the same variance. That is 0 where nobody is followed.
    pub fn at(&self, times: &[f64]) -> Vec<(f64, f64)> {
        let (steps, mut sum) = (self.failing.iter().zip(&self.at_risk), 0.0);
        let greenwood = steps.map(|(failing, at_risk)| {
            sum += failing / at_risk / (at_risk - failing);
            sum
        });
        let greenwood: Vec<f64> = greenwood.collect();
        let before = |step: usize| step.checked_sub(1).map_or(1.0, |last| self.survival[last]);
        // Greenwood's variance vanishes at 1 and at 0, and Peto's does not.
        let peto = |step: usize| self.at_risk.get(step).map_or(0.0, |n| n / before(step));
        let at = |&time: &f64| {
            let step = self.time.partition_point(|&earlier| earlier <= time);
            let size = match before(step) {
                0.0 => peto(self.survival.partition_point(|&survival| survival > 0.0)),
                _ if self.time.last().is_none_or(|&last| time > last) => 0.0,
                1.0 => peto(step),
                survival => (1.0 - survival) / survival / greenwood[step - 1],
            };
            (before(step), size)
        };
        times.iter().map(at).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_curve_without_censoring_has_the_size_of_its_sample() {
        let curve = Curve::new(&Observations::events(vec![2.0, -1.0, 2.0, 5.0]));
        let expected = [(1.0, 4.0), (0.75, 4.0), (0.25, 4.0), (0.0, 4.0)];
        for (actual, expected) in curve.at(&[-2.0, -1.0, 3.0, 9.0]).into_iter().zip(expected) {
            assert!((actual.0 - expected.0).abs() + (actual.1 - expected.1).abs() < 1e-14);
        }
    }

    #[test]
    fn a_risk_set_that_empties_ends_the_curve_whatever_the_weights() {
        let (entry, weight) = (Some(vec![0.0, 2.0, 2.0]), Some(vec![0.3, 0.1, 0.2]));
        let rows = Observations { entry, weight, ..Observations::events(vec![1.0, 3.0, 4.0]) };
        assert_eq!(Curve::new(&rows).survival, [0.0; 3]);
    }

    #[test]
    fn a_late_entry_joins_the_risk_set() {
        // One of two dies, three enter, and one of the four dies.
        let mut curve = ProductLimit::new(2.0, 0.0);
        let jumps = [(1.0, true), (-3.0, false), (1.0, true)].map(|(w, e)| curve.pass(w, e));
        assert_eq!((jumps, curve.survival()), ([0.5, 0.0, 0.125], 0.375));
    }
}
