//! The log time ratio of two groups and its interval, by inverting the test.
//!
//! z falls as the trial ratio grows, but in small jumps, and far from the estimate it
//! returns toward zero. So a search walks outward to the first change, and then narrows it.

use crate::failure::Result;

/// Each step of a walk is this many times the one before.
const GROWTH: f64 = 1.25;
/// A change is located to this share of a standard error.
const TOLERANCE: f64 = 1e-4;

/// A log time ratio with its interval. Each may be infinite, or NaN if none was found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Effect {
    /// Where U changes sign.
    pub estimate: f64,
    /// The first rejection below it.
    pub low: f64,
    /// The first rejection above it.
    pub high: f64,
}

/// The log ratio that was tested, and the two-sided decision there.
#[derive(Clone, Copy)]
pub(super) struct Null {
    pub at: f64,
    pub rejected: bool,
}

/// A trial log ratio, and the value there of the function whose sign is watched.
#[derive(Clone, Copy)]
struct Probe {
    at: f64,
    value: f64,
}

pub(super) struct Inversion<F> {
    /// z at a trial log ratio; 0 where the groups share no risk set.
    pub z: F,
    /// A rough standard error of the estimate.
    pub unit: f64,
    /// Beyond this log ratio, either way, the groups' times no longer overlap.
    pub reach: f64,
}

impl<F: FnMut(f64) -> Result<f64>> Inversion<F> {
    /// The effect nearest to `start`, with the interval in which |z| stays below `critical`.
    ///
    /// The interval agrees with the decision on `null`. If it would leave out a null that
    /// stands, `start` has led to a stray root, and the search starts again from the null.
    pub fn effect(&mut self, start: f64, critical: f64, null: Null) -> Result<Effect> {
        let found = self.search(start, critical, null.rejected.then_some(null.at))?;
        if null.rejected || (found.low..=found.high).contains(&null.at) {
            return Ok(found);
        }
        let found = self.search(null.at, critical, None)?;
        if found.estimate.is_nan() {
            return Ok(found);
        }
        Ok(Effect { low: found.low.min(null.at), high: found.high.max(null.at), ..found })
    }

    /// The interval ends at `rejected` at the latest, however few ratios near it are rejected.
    fn search(&mut self, start: f64, critical: f64, rejected: Option<f64>) -> Result<Effect> {
        let z = (self.z)(start)?;
        let (side, from) = (z.signum(), Probe { at: start, value: -z.abs() });
        let estimate = if z == 0.0 { start } else { self.walk(from, side, None, |z| -side * z)? };
        let from = Probe { at: estimate.clamp(-self.reach, self.reach), value: -critical };
        if estimate.is_infinite() && (self.z)(from.at)?.abs() > critical {
            return Ok(Effect { estimate: f64::NAN, low: f64::NAN, high: f64::NAN });
        }
        let mut limit = |side: f64| {
            let limit = self.walk(from, side, None, |z| z.abs() - critical)?;
            match rejected.filter(|at| side * (at - from.at) > 0.0 && side * (limit - at) > 0.0) {
                Some(at) => self.walk(from, side, Some(at), |z| z.abs() - critical),
                None => Ok(limit),
            }
        };
        Ok(Effect { estimate, low: limit(-1.0)?, high: limit(1.0)? })
    }

    /// The first point on one `side` of `inside` at which `excess` of z is positive.
    /// Without one it is `end`, or else infinite.
    fn walk(
        &mut self,
        mut inside: Probe,
        side: f64,
        end: Option<f64>,
        excess: impl Fn(f64) -> f64,
    ) -> Result<f64> {
        let (last, mut step) = (end.unwrap_or(side * self.reach), self.unit);
        while side * (last - inside.at) > 0.0 {
            let at = if step < side * (last - inside.at) { inside.at + side * step } else { last };
            let probe = Probe { at, value: excess((self.z)(at)?) };
            if probe.value > 0.0 {
                return self.narrow(inside, probe, excess);
            }
            (inside, step) = (probe, step * GROWTH);
        }
        Ok(end.unwrap_or(side * f64::INFINITY))
    }

    /// The outer end of a bracket narrowed by false position, in its Illinois form. No probe
    /// comes within a tenth of an end, so a jump takes at most 90 of them.
    fn narrow(
        &mut self,
        inside: Probe,
        outside: Probe,
        excess: impl Fn(f64) -> f64,
    ) -> Result<f64> {
        let (mut ends, mut moved_before) = ([inside, outside], None);
        while (ends[1].at - ends[0].at).abs() > TOLERANCE * self.unit {
            let share = ends[0].value / (ends[0].value - ends[1].value);
            let at = ends[0].at + share.clamp(0.1, 0.9) * (ends[1].at - ends[0].at);
            if !(at - ends[0].at).is_normal() || at == ends[1].at {
                break;
            }
            let probe = Probe { at, value: excess((self.z)(at)?) };
            let moved = usize::from(probe.value > 0.0);
            ends[moved] = probe;
            if moved_before.replace(moved) == Some(moved) {
                ends[1 - moved].value *= 0.5;
            }
        }
        Ok(ends[1].at)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    fn effect(z: impl Fn(f64) -> f64, null: f64) -> Effect {
        let null = Null { at: null, rejected: z(null).abs() > 2.0 };
        let mut inversion = Inversion { z: |at| Ok(z(at)), unit: 0.1, reach: 9.0 };
        inversion.effect(0.0, 2.0, null).unwrap()
    }

    #[test]
    fn a_staircase_is_cut_at_its_jumps() {
        // 3 below 0.05, 1 from there to 0.35, −1 up to 0.65, and then −3.
        let found = effect(|at| -1.0 - 2.0 * ((at - 0.35) / 0.3).floor(), 0.0);
        for (found, exact) in [(found.low, 0.05), (found.estimate, 0.35), (found.high, 0.65)] {
            assert_close(found, exact, 1e-5);
        }
    }

    #[test]
    fn a_score_of_one_sign_has_an_infinite_estimate() {
        let found = effect(|at| (3.0 - at).max(0.0), 0.0);
        assert_eq!((found.estimate, found.high), (f64::INFINITY, f64::INFINITY));
        assert_close(found.low, 1.0, 1e-5);
    }

    #[test]
    fn a_rejected_null_is_left_out_of_the_interval() {
        let z = |at: f64| if (0.149..0.151).contains(&at) { -2.1 } else { -10.0 * at };
        assert_close(effect(z, 0.0).high, 0.2, 1e-5);
        assert!(effect(z, 0.15).high <= 0.15);
    }

    #[test]
    fn a_null_that_stands_is_inside_the_interval() {
        let z = |at: f64| if at < 1.0 { -10.0 * at } else { 10.0 * (2.0 - at) };
        let found = effect(z, 2.1);
        for (found, exact) in [(found.low, 1.8), (found.estimate, 2.0), (found.high, 2.2)] {
            assert_close(found, exact, 1e-5);
        }
    }
}
