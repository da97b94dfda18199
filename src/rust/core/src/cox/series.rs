//! Sums over the risk sets, in time linear in the rows.
//!
//! A row's term is E^a e^(−by) ωᵐ, where E = r L, y = αE and m is 0, 1 or 2. The level L is the
//! same for all rows. With L = L₀ (1 + ρ), the term is its value at L₀ times (1 + ρ)^a and a power
//! series in y₀, whose coefficients depend on ρ alone. So a few moments of y₀, kept as running
//! sums while rows enter and leave, give the sum over the rows at any nearby level. The same series
//! gives each row's sum over the times.
//!
//! The series alternates, so its last term bounds what is cut off. Whenever that, or the rounding
//! that rows have left behind, exceeds [`TOLERANCE`] of the sum, the moments are made afresh at the
//! present level. There the series is the direct sum, so hard data cost time and not accuracy.
//! At α = 0 only the first moment is not zero, and these are the usual running sums.

use super::lanes::Lanes;
use super::rows::Schedule;
use super::weights::{Powers, Weights};
use crate::failure::Result;
use crate::numeric::elementary::Arithmetic;
use crate::parallel::Stop;
use multiversion::{multiversion, target::target_cfg_f};
use std::ops::Range;

/// The greatest relative error of a sum. A row that accumulates the errors of many times still
/// keeps seven digits.
const TOLERANCE: f64 = 1e-11;
/// The error of a running sum of a million terms, as a share of all that was ever added to it.
const ROUNDING: f64 = 1e-14;
/// The number of groups of four moments. With fewer, the series must be renewed more often, and
/// with more, each update is slower.
const LANES: usize = 5;
/// The greatest change of log L within one series, which keeps the powers of ρ finite.
const LONGEST_SHIFT: f64 = 20.0;
/// Reading the clock once in this many rows or times costs nothing.
const CHECK_EVERY: usize = 4096;

/// The term E^`power` e^(−`rate` αE).
#[derive(Clone, Copy)]
pub struct Kernel {
    pub weights: Weights,
    pub power: f64,
    pub rate: f64,
}

impl Kernel {
    /// vE.
    pub fn risk(weights: Weights) -> Self {
        Self { weights, power: weights.gamma, rate: 1.0 }
    }

    /// v²E.
    pub fn squared(weights: Weights) -> Self {
        Self { weights, power: 1.0 + weights.alpha, rate: 2.0 }
    }

    /// E^`power` e^(−E).
    pub fn survival(power: f64) -> Self {
        Self { weights: Weights::new(1.0), power, rate: 1.0 }
    }

    #[inline(always)]
    pub fn ln_term(&self, ln_e: f64, decay: f64) -> f64 {
        self.power * ln_e - self.rate * decay
    }
}

/// What is summed.
#[derive(Clone)]
pub struct Summands<'a> {
    pub kernel: Kernel,
    pub schedule: &'a Schedule,
    /// The times of one or more whole strata.
    pub times: Range<usize>,
    /// Each row's log r.
    pub eta: &'a [f64],
    /// Each row's positive weight c.
    pub weight: &'a [f64],
    /// The values by which the terms are multiplied, row after row, and the number of them in a
    /// row.
    pub values: (&'a [f64], usize),
    /// The number of totals that each row keeps.
    pub totals: usize,
    pub stop: &'a Stop,
}

/// The rows that are at risk at a time and do not fail at it.
pub trait Survivors {
    /// Goes on to the next time, whose level is e^`ln_level`. Returns the log of the unit of the
    /// terms there, which keeps them from overflow and underflow.
    fn advance(&mut self, time: usize, ln_level: f64) -> Result<f64>;

    /// The sums of c times the terms, and then of those times each of the values.
    fn sums(&self) -> &[Powers];

    /// Adds each survivor's terms, with these coefficients, to one of its totals.
    fn accrue(&mut self, total: usize, coefficients: Powers);

    /// A row's totals, to add to.
    fn totals(&mut self, row: usize) -> &mut [f64];

    /// The totals of all the rows that leave at the times, row after row.
    fn finish(&mut self) -> Vec<f64>;
}

impl<'a> Summands<'a> {
    /// The sums before the first of the times.
    pub fn start(self) -> Box<dyn Survivors + 'a> {
        match self.kernel.weights.alpha == 0.0 {
            true => Box::new(Series::<1>::new(self)),
            false => Box::new(Series::<LANES>::new(self)),
        }
    }
}

/// A row's term at L₀, or the log of that, and its y₀.
#[derive(Clone, Copy, Default)]
struct Term {
    value: f64,
    decay: f64,
}

impl Term {
    /// The term times each power of y₀.
    #[inline(always)]
    fn powers<const N: usize>(self) -> Lanes<N> {
        Lanes::geometric(self.value, self.decay)
    }
}

/// What bounds the errors of a series, since it was last renewed.
struct Extremes<const N: usize> {
    /// The moments of all the rows that were added, whether or not they have left.
    gross: Lanes<N>,
    /// The greatest size of each coefficient.
    coefficients: Lanes<N>,
    decay: f64,
    least_sum: f64,
}

impl<const N: usize> Extremes<N> {
    const NONE: Self = Self {
        gross: Lanes::ZERO,
        coefficients: Lanes::ZERO,
        decay: 0.0,
        least_sum: f64::INFINITY,
    };
}

/// [`Survivors`] by a series of 4 `N` terms.
struct Series<'a, const N: usize> {
    of: Summands<'a>,
    /// The first of the rows, from which `terms` and `totals` are counted.
    first: usize,
    /// The rows before this one have left.
    left: usize,
    /// The survivors, and rows that have left since the series was renewed.
    members: Vec<u32>,
    terms: Vec<Term>,
    ln_reference: f64,
    ln_unit: f64,
    moments: Vec<Lanes<N>>,
    extremes: Extremes<N>,
    /// The coefficients of the powers of y₀ at the present level, for 1, ω and ω².
    coefficients: [Lanes<N>; 3],
    sums: Vec<Powers>,
    /// For each total, what a survivor has accrued since the renewal, as a series in its y₀.
    accrued: Vec<Lanes<N>>,
    totals: Vec<f64>,
}

impl<'a, const N: usize> Series<'a, N> {
    fn new(of: Summands<'a>) -> Self {
        let rows = of.schedule.leaving(of.times.clone());
        Self {
            first: rows.start,
            left: rows.start,
            members: Vec::new(),
            terms: vec![Term::default(); rows.len()],
            ln_reference: f64::NAN,
            ln_unit: 0.0,
            moments: vec![Lanes::ZERO; 1 + of.values.1],
            extremes: Extremes::NONE,
            coefficients: [Lanes::ZERO; 3],
            sums: vec![Powers::zeros(); 1 + of.values.1],
            accrued: vec![Lanes::ZERO; of.totals],
            totals: vec![0.0; rows.len() * of.totals],
            of,
        }
    }

    /// The log of a row's term at L₀, and its y₀.
    #[inline(always)]
    fn ln_term(&self, row: usize) -> Term {
        let weight = self.of.kernel.weights.at(self.of.eta[row] + self.ln_reference);
        Term { value: self.of.kernel.ln_term(weight.ln_e, weight.decay), decay: weight.decay }
    }

    #[inline(always)]
    fn change_moments(&mut self, row: usize, weight: f64, powers: &Lanes<N>, by: Arithmetic) {
        let (values, count) = self.of.values;
        self.moments[0].add_multiple(weight, powers, by);
        for (moments, value) in self.moments[1..].iter_mut().zip(&values[row * count..]) {
            moments.add_multiple(weight * value, powers, by);
        }
    }

    #[inline(always)]
    fn add(&mut self, row: usize, ln_term: Term, by: Arithmetic) {
        let term = Term { value: (ln_term.value - self.ln_unit).exp(), ..ln_term };
        self.terms[row - self.first] = term;
        let (weight, powers) = (self.of.weight[row], term.powers());
        self.change_moments(row, weight, &powers, by);
        self.extremes.gross.add_multiple(weight, &powers, by);
        self.extremes.decay = self.extremes.decay.max(term.decay);
    }

    /// Adds what has accrued to a row's totals, or takes it off. Returns its [`Term::powers`].
    #[inline(always)]
    fn settle(&mut self, row: usize, sign: f64, by: Arithmetic) -> Lanes<N> {
        let powers = self.terms[row - self.first].powers();
        let totals = &mut self.totals[(row - self.first) * self.of.totals..];
        for (total, accrued) in totals.iter_mut().zip(&self.accrued) {
            *total += sign * powers.dot(accrued, by);
        }
        powers
    }

    /// Removes the rows before `end`. One that fails at its first time at risk was never added.
    #[inline(always)]
    fn remove_before(&mut self, end: usize, by: Arithmetic) {
        for row in self.left..end {
            if self.terms[row - self.first].value > 0.0 {
                let powers = self.settle(row, 1.0, by);
                self.change_moments(row, -self.of.weight[row], &powers, by);
            }
        }
        self.left = end;
    }

    /// Takes the series to the level L₀ (1 + ρ), and says whether it is accurate there.
    #[inline(always)]
    fn shift(&mut self, rho: f64, by: Arithmetic) -> bool {
        let Kernel { weights, rate, .. } = self.of.kernel;
        // ω is 1 − `slope` y₀.
        let (plain, slope) = (Lanes::exponential(-rate * rho), (1.0 + rho) / weights.gamma);
        let once = plain.times_line(slope, by);
        let twice = once.times_line(slope, by);
        self.coefficients = [plain, once, twice];
        for (sums, moments) in self.sums.iter_mut().zip(&self.moments) {
            *sums = moments.dots(self.coefficients.each_ref(), by).into();
        }
        let (extremes, sum) = (&mut self.extremes, self.sums[0][0]);
        extremes.coefficients = extremes.coefficients.combined(&plain, |a, b| a.max(b.abs()));
        extremes.least_sum = extremes.least_sum.min(sum);
        let cut_off = (twice.last() * self.moments[0].last()).abs();
        // A row's total is the difference of two running sums, so its error also depends on the
        // least sum before it entered.
        let rounding = ROUNDING * extremes.coefficients.dot(&extremes.gross, by);
        // Below L₀ the series does not alternate. There the bound holds, times e, while |ρ| y₀ ≤ 1.
        sum.is_finite()
            && cut_off <= TOLERANCE * sum
            && rounding <= TOLERANCE * extremes.least_sum
            && rho * extremes.decay >= -1.0
    }

    /// Settles the totals of the first `settled` members, and begins a series at this level.
    #[inline(always)]
    fn renew(&mut self, settled: usize, ln_level: f64, by: Arithmetic) {
        let (mut members, left) = (std::mem::take(&mut self.members), self.left);
        let earlier = members[..settled].iter().map(|&row| row as usize);
        for row in earlier.filter(|&row| row >= left) {
            self.settle(row, 1.0, by);
        }
        members.retain(|&row| row as usize >= left);
        (self.ln_reference, self.ln_unit) = (ln_level, f64::NEG_INFINITY);
        for &row in &members {
            let ln_term = self.ln_term(row as usize);
            self.terms[row as usize - self.first] = ln_term;
            self.ln_unit = self.ln_unit.max(ln_term.value);
        }
        self.moments.fill(Lanes::ZERO);
        self.accrued.fill(Lanes::ZERO);
        self.extremes = Extremes::NONE;
        for &row in &members {
            self.add(row as usize, self.terms[row as usize - self.first], by);
        }
        self.members = members;
        self.shift(0.0, by);
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn advance<const N: usize>(series: &mut Series<'_, N>, time: usize, ln_level: f64) -> Result<f64> {
    let by = Arithmetic { fused: target_cfg_f!(target_feature = "fma") };
    let (schedule, earlier) = (series.of.schedule, series.members.len());
    series.remove_before(schedule.failing(time).end, by);
    let (shift, left) = (ln_level - series.ln_reference, series.left);
    let is_near = shift.abs() <= LONGEST_SHIFT;
    for row in schedule.entering(time).filter(|&row| row >= left) {
        series.members.push(row as u32);
        if is_near {
            series.add(row, series.ln_term(row), by);
        }
    }
    if is_near && series.shift(shift.exp() - 1.0, by) {
        for member in earlier..series.members.len() {
            series.settle(series.members[member] as usize, -1.0, by);
        }
        return Ok(series.ln_unit + series.of.kernel.power * shift);
    }
    if series.members.len() >= CHECK_EVERY {
        series.of.stop.check()?;
    }
    series.renew(earlier, ln_level, by);
    Ok(series.ln_unit)
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn accrue<const N: usize>(accrued: &mut Lanes<N>, series: &[Lanes<N>; 3], multiples: &Powers) {
    let by = Arithmetic { fused: target_cfg_f!(target_feature = "fma") };
    for (series, &multiple) in series.iter().zip(multiples.as_slice()) {
        if multiple != 0.0 {
            accrued.add_multiple(multiple, series, by);
        }
    }
}

impl<const N: usize> Survivors for Series<'_, N> {
    fn advance(&mut self, time: usize, ln_level: f64) -> Result<f64> {
        if time % CHECK_EVERY == 0 {
            self.of.stop.check()?;
        }
        advance(self, time, ln_level)
    }

    fn sums(&self) -> &[Powers] {
        &self.sums
    }

    fn accrue(&mut self, total: usize, coefficients: Powers) {
        accrue(&mut self.accrued[total], &self.coefficients, &coefficients);
    }

    #[inline(always)]
    fn totals(&mut self, row: usize) -> &mut [f64] {
        &mut self.totals[(row - self.first) * self.of.totals..][..self.of.totals]
    }

    fn finish(&mut self) -> Vec<f64> {
        self.remove_before(self.first + self.terms.len(), Arithmetic::PLAIN);
        std::mem::take(&mut self.totals)
    }
}
