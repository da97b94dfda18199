//! The log time ratio of two groups and its interval, by inverting the test.
//!
//! z falls as the trial ratio grows, but in small jumps, and far from the estimate it
//! returns toward zero. So a search walks outward to the first change, and then narrows it.

use crate::failure::Result;

/// The longest step of a walk is this many times the one before.
const GROWTH: f64 = 1.25;
/// The estimate is located to this share of a standard error.
const ESTIMATE_TOLERANCE: f64 = 1e-3;
/// An end of the interval is located to this share of its distance from the estimate.
const END_TOLERANCE: f64 = 0.01;
/// A probe aims this share of the tolerance past the change that a secant predicts. If z is
/// nearly straight, two probes then enclose the change.
const OVERSHOOT: f64 = 0.4;
/// After this many probes by false position, z is taken for a staircase and is bisected.
const SECANT_PROBES: usize = 4;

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

/// The change that a walk looks for.
#[derive(Clone, Copy)]
enum Goal {
    /// That of the sign of z.
    Estimate,
    /// The first rejection on the way out from this log ratio.
    End(f64),
}

pub(super) struct Inversion<F> {
    /// z at a trial log ratio; 0 where the groups share no risk set.
    pub z: F,
    /// A rough standard error of the estimate.
    pub unit: f64,
    /// Beyond this log ratio, either way, the groups' times no longer overlap.
    pub reach: f64,
    /// In the interval, |z| stays below this.
    pub critical: f64,
    /// The interval agrees with the decision here.
    pub null: Null,
    /// Whether the interval is followed only as far as the choice of the estimate needs.
    pub estimate_only: bool,
}

impl<F: FnMut(f64) -> Result<f64>> Inversion<F> {
    /// The effect nearest to `start`, where the statistic is `z`.
    ///
    /// If the interval would leave out a null that stands, `start` has led to a stray root,
    /// and the search starts again from the null.
    pub fn effect(&mut self, start: f64, z: f64) -> Result<Effect> {
        let (null, mut effect) = (self.null, self.search(start, z)?);
        if !null.rejected && !(effect.low..=effect.high).contains(&null.at) {
            let z = (self.z)(null.at)?;
            effect = self.search(null.at, z)?;
            (effect.low, effect.high) = (effect.low.min(null.at), effect.high.max(null.at));
        }
        if self.estimate_only || effect.estimate.is_nan() {
            (effect.low, effect.high) = (f64::NAN, f64::NAN);
        }
        Ok(effect)
    }

    fn search(&mut self, start: f64, z: f64) -> Result<Effect> {
        let from = Probe { at: start, value: -z.abs() };
        let estimate =
            if z == 0.0 { start } else { self.walk(from, z.signum(), None, Goal::Estimate)? };
        let at = estimate.clamp(-self.reach, self.reach);
        if estimate.is_infinite() && (self.z)(at)?.abs() > self.critical {
            return Ok(Effect { estimate: f64::NAN, low: f64::NAN, high: f64::NAN });
        }
        Ok(Effect { estimate, low: self.end(at, -1.0)?, high: self.end(at, 1.0)? })
    }

    /// The end on one `side` of the estimate. It comes at a rejected null at the latest,
    /// however few ratios near that are rejected.
    fn end(&mut self, estimate: f64, side: f64) -> Result<f64> {
        let ahead = side * (self.null.at - estimate) > 0.0;
        if self.estimate_only && (self.null.rejected || !ahead) {
            return Ok(estimate);
        }
        let last = (ahead && (self.null.rejected || self.estimate_only)).then_some(self.null.at);
        self.walk(Probe { at: estimate, value: -self.critical }, side, last, Goal::End(estimate))
    }

    /// Its value is positive past the goal.
    fn probe(&mut self, at: f64, side: f64, goal: Goal) -> Result<Probe> {
        let z = (self.z)(at)?;
        let value = match goal {
            Goal::Estimate => -side * z,
            Goal::End(_) => z.abs() - self.critical,
        };
        Ok(Probe { at, value })
    }

    /// How well the goal must be known if it is near `at`.
    fn tolerance(&self, at: f64, goal: Goal) -> f64 {
        let finest = ESTIMATE_TOLERANCE * self.unit;
        let Goal::End(estimate) = goal else { return finest };
        finest.max(END_TOLERANCE * (at - estimate).abs().min(self.critical * self.unit))
    }

    /// The first goal on one `side` of `inside`. Without one it is `end`, or else infinite.
    /// A step is cut short where the secant predicts the goal.
    fn walk(&mut self, mut inside: Probe, side: f64, end: Option<f64>, goal: Goal) -> Result<f64> {
        let last = end.unwrap_or(side * self.reach);
        let (mut longest, mut slope) = (self.unit, 1.0 / self.unit);
        while side * (last - inside.at) > 0.0 {
            let predicted = if slope > 0.0 { -inside.value / slope } else { f64::INFINITY };
            let step = longest
                .min(predicted + OVERSHOOT * self.tolerance(inside.at + side * predicted, goal));
            let at = if step < side * (last - inside.at) { inside.at + side * step } else { last };
            let probe = self.probe(at, side, goal)?;
            if probe.value > 0.0 {
                return self.narrow(inside, probe, goal);
            }
            (inside, slope) = (probe, (probe.value - inside.value) / step);
            longest = longest.max(GROWTH * step);
        }
        Ok(end.unwrap_or(side * f64::INFINITY))
    }

    /// The goal within a bracket, which is narrowed until it is within the tolerance and has
    /// the null on a known side.
    fn narrow(&mut self, mut inside: Probe, mut outside: Probe, goal: Goal) -> Result<f64> {
        let side = (outside.at - inside.at).signum();
        let mut probes = 0;
        loop {
            let (width, tolerance) = (outside.at - inside.at, self.tolerance(inside.at, goal));
            let share = inside.value / (inside.value - outside.value);
            let at = if width.abs() <= tolerance {
                self.null.at
            } else if probes < SECANT_PROBES {
                inside.at + share * width + (OVERSHOOT * tolerance).copysign((0.5 - share) * side)
            } else {
                inside.at + 0.5 * width
            };
            if side * (at - inside.at) <= 0.0 || side * (outside.at - at) <= 0.0 {
                return Ok(inside.at + share * width);
            }
            let probe = self.probe(at, side, goal)?;
            *(if probe.value > 0.0 { &mut outside } else { &mut inside }) = probe;
            probes += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    /// A hundredth of two standard errors.
    const END: f64 = 2e-3;

    /// The effect, whose estimate is the same without the interval.
    fn effect(z: impl Fn(f64) -> f64, null: f64) -> Effect {
        let [whole, alone] = [false, true].map(|estimate_only| search(&z, null, estimate_only).0);
        assert_eq!(whole.estimate, alone.estimate);
        whole
    }

    /// The effect, and the number of probes.
    fn search(z: impl Fn(f64) -> f64, null: f64, estimate_only: bool) -> (Effect, usize) {
        let (null, mut probes) = (Null { at: null, rejected: z(null).abs() > 2.0 }, 0);
        let counted = |at| {
            probes += 1;
            Ok(z(at))
        };
        let mut inversion =
            Inversion { z: counted, unit: 0.1, reach: 9.0, critical: 2.0, null, estimate_only };
        (inversion.effect(0.0, z(0.0)).unwrap(), probes)
    }

    #[test]
    fn a_nearly_straight_z_takes_few_probes() {
        let z = |at: f64| 9.0 * (0.02 - at) * (1.0 + 0.02 * at);
        assert!(search(z, 1.0, false).1 <= 10 && search(z, 1.0, true).1 <= 3);
    }

    #[test]
    fn a_null_next_to_an_end_is_on_the_side_of_its_decision() {
        let z = |at: f64| -1.0 - 2.0 * ((at - 0.35) / 0.3).floor();
        assert!(effect(z, 0.65 - 1e-9).high > 0.65 - 1e-9);
        assert!(effect(z, 0.65 + 1e-9).high < 0.65 + 1e-9);
    }

    #[test]
    fn a_staircase_is_cut_at_its_jumps() {
        // 3 below 0.05, 1 from there to 0.35, −1 up to 0.65, and then −3.
        let inverted = effect(|at| -1.0 - 2.0 * ((at - 0.35) / 0.3).floor(), 0.0);
        assert_close(inverted.estimate, 0.35, 1e-4);
        assert_close(inverted.low, 0.05, END);
        assert_close(inverted.high, 0.65, END);
    }

    #[test]
    fn a_score_of_one_sign_has_an_infinite_estimate() {
        let inverted = effect(|at| (3.0 - at).max(0.0), 0.0);
        assert_eq!((inverted.estimate, inverted.high), (f64::INFINITY, f64::INFINITY));
        assert_close(inverted.low, 1.0, 1e-5);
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
        let inverted = effect(z, 2.1);
        for (actual, exact) in [(inverted.low, 1.8), (inverted.estimate, 2.0), (inverted.high, 2.2)]
        {
            assert_close(actual, exact, 1e-5);
        }
    }
}
