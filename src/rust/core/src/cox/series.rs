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

use super::rows::Schedule;
use super::weights::{Powers, Weights};
use crate::failure::Result;
use crate::parallel::Stop;
use multiversion::multiversion;
use std::ops::Range;

/// The relative error of a sum. One row may bear the errors of many times, and keep seven digits.
const TOLERANCE: f64 = 1e-11;
/// The error of a running sum of a million terms, as a share of all that was ever added to it.
const ROUNDING: f64 = 1e-14;
/// The number of moments. With fewer the series is renewed more often, and with more each is slower.
const TERMS: usize = 20;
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
    /// Values to sum beside 1, row after row, and how many a row has.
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

    /// The totals of all the rows that leave at the times, row after row.
    fn finish(&mut self) -> Vec<f64>;
}

impl<'a> Summands<'a> {
    /// The sums before the first of the times.
    pub fn start(self) -> Box<dyn Survivors + 'a> {
        match self.kernel.weights.alpha == 0.0 {
            true => Box::new(Series::<2>::new(self)),
            false => Box::new(Series::<TERMS>::new(self)),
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
    /// The term times each power of y₀, in four chains of products that can run side by side.
    #[inline(always)]
    fn powers<const K: usize>(self) -> [f64; K] {
        let square = self.decay * self.decay;
        let (first, mut powers) = ([1.0, self.decay, square, square * self.decay], [0.0; K]);
        for k in 0..K {
            powers[k] =
                if k < 4 { self.value * first[k] } else { powers[k - 4] * (square * square) };
        }
        powers
    }
}

#[inline(always)]
fn dot<const K: usize>(a: &[f64; K], b: &[f64; K]) -> f64 {
    let mut sums = [0.0; 4];
    for k in 0..K {
        sums[k % 4] += a[k] * b[k];
    }
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}

#[inline(always)]
fn add_multiple<const K: usize>(sum: &mut [f64; K], multiple: f64, of: &[f64; K]) {
    for k in 0..K {
        sum[k] += multiple * of[k];
    }
}

/// A series in y₀ times ω, which is 1 − `slope` y₀.
#[inline(always)]
fn times_omega<const K: usize>(series: &[f64; K], slope: f64) -> [f64; K] {
    let mut product = *series;
    for k in 1..K {
        product[k] -= slope * series[k - 1];
    }
    product
}

/// What bounds the errors of a series, since it was last renewed.
struct Extremes<const K: usize> {
    /// The moments of all the rows that were added, whether or not they have left.
    gross: [f64; K],
    /// The greatest size of each coefficient.
    coefficients: [f64; K],
    decay: f64,
    least_sum: f64,
}

impl<const K: usize> Extremes<K> {
    const NONE: Self =
        Self { gross: [0.0; K], coefficients: [0.0; K], decay: 0.0, least_sum: f64::INFINITY };
}

/// [`Survivors`] by a series of `K` terms.
struct Series<'a, const K: usize> {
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
    moments: Vec<[f64; K]>,
    extremes: Extremes<K>,
    /// The coefficients of the powers of y₀ at the present level, for 1, ω and ω².
    coefficients: [[f64; K]; 3],
    sums: Vec<Powers>,
    /// For each total, what a survivor has accrued since the renewal, as a series in its y₀.
    accrued: Vec<[f64; K]>,
    totals: Vec<f64>,
}

impl<'a, const K: usize> Series<'a, K> {
    fn new(of: Summands<'a>) -> Self {
        let rows = of.schedule.leaving(of.times.clone());
        Self {
            first: rows.start,
            left: rows.start,
            members: Vec::new(),
            terms: vec![Term::default(); rows.len()],
            ln_reference: f64::NAN,
            ln_unit: 0.0,
            moments: vec![[0.0; K]; 1 + of.values.1],
            extremes: Extremes::NONE,
            coefficients: [[0.0; K]; 3],
            sums: vec![Powers::zeros(); 1 + of.values.1],
            accrued: vec![[0.0; K]; of.totals],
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
    fn change_moments(&mut self, row: usize, weight: f64, powers: &[f64; K]) {
        let (values, count) = self.of.values;
        add_multiple(&mut self.moments[0], weight, powers);
        for (moments, value) in self.moments[1..].iter_mut().zip(&values[row * count..]) {
            add_multiple(moments, weight * value, powers);
        }
    }

    #[inline(always)]
    fn add(&mut self, row: usize, ln_term: Term) {
        let term = Term { value: (ln_term.value - self.ln_unit).exp(), ..ln_term };
        self.terms[row - self.first] = term;
        let (weight, powers) = (self.of.weight[row], term.powers());
        self.change_moments(row, weight, &powers);
        add_multiple(&mut self.extremes.gross, weight, &powers);
        self.extremes.decay = self.extremes.decay.max(term.decay);
    }

    /// Adds what has accrued to a row's totals, or takes it off.
    #[inline(always)]
    fn settle(&mut self, row: usize, sign: f64) {
        let powers = self.terms[row - self.first].powers();
        let totals = &mut self.totals[(row - self.first) * self.of.totals..];
        for (total, accrued) in totals.iter_mut().zip(&self.accrued) {
            *total += sign * dot(&powers, accrued);
        }
    }

    /// Removes the rows before `end`. One that fails at its first time at risk was never added.
    #[inline(always)]
    fn remove_before(&mut self, end: usize) {
        for row in self.left..end {
            let term = self.terms[row - self.first];
            if term.value > 0.0 {
                self.settle(row, 1.0);
                self.change_moments(row, -self.of.weight[row], &term.powers());
            }
        }
        self.left = end;
    }

    /// Takes the series to the level L₀ (1 + ρ), and says whether it is accurate there.
    #[inline(always)]
    fn shift(&mut self, rho: f64) -> bool {
        let Kernel { weights, rate, .. } = self.of.kernel;
        let (mut plain, ratio) = ([1.0; K], -rate * rho);
        for k in 1..K {
            plain[k] = plain[k - 1] * (ratio * (1.0 / k as f64));
        }
        let slope = (1.0 + rho) / weights.gamma;
        let once = times_omega(&plain, slope);
        let twice = times_omega(&once, slope);
        self.coefficients = [plain, once, twice];
        for (sums, moments) in self.sums.iter_mut().zip(&self.moments) {
            *sums = Powers::new(dot(&plain, moments), dot(&once, moments), dot(&twice, moments));
        }
        let (extremes, sum) = (&mut self.extremes, self.sums[0][0]);
        for (greatest, own) in extremes.coefficients.iter_mut().zip(&plain) {
            *greatest = if own.abs() > *greatest { own.abs() } else { *greatest };
        }
        extremes.least_sum = extremes.least_sum.min(sum);
        let cut_off = (twice[K - 1] * self.moments[0][K - 1]).abs();
        // A row's total is a difference of accruals, so it meets the least sum before it entered too.
        let rounding = ROUNDING * dot(&extremes.coefficients, &extremes.gross);
        // Below L₀ the series does not alternate. There the bound holds, times e, while |ρ| y₀ ≤ 1.
        sum.is_finite()
            && cut_off <= TOLERANCE * sum
            && rounding <= TOLERANCE * extremes.least_sum
            && rho * extremes.decay >= -1.0
    }

    /// Settles the totals of the first `settled` members, and begins a series at this level.
    #[inline(always)]
    fn renew(&mut self, settled: usize, ln_level: f64) {
        let (mut members, left) = (std::mem::take(&mut self.members), self.left);
        let earlier = members[..settled].iter().map(|&row| row as usize);
        for row in earlier.filter(|&row| row >= left) {
            self.settle(row, 1.0);
        }
        members.retain(|&row| row as usize >= left);
        (self.ln_reference, self.ln_unit) = (ln_level, f64::NEG_INFINITY);
        for &row in &members {
            let ln_term = self.ln_term(row as usize);
            self.terms[row as usize - self.first] = ln_term;
            self.ln_unit = self.ln_unit.max(ln_term.value);
        }
        self.moments.fill([0.0; K]);
        self.accrued.fill([0.0; K]);
        self.extremes = Extremes::NONE;
        for &row in &members {
            self.add(row as usize, self.terms[row as usize - self.first]);
        }
        self.members = members;
        self.shift(0.0);
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn advance<const K: usize>(series: &mut Series<'_, K>, time: usize, ln_level: f64) -> Result<f64> {
    let (schedule, earlier) = (series.of.schedule, series.members.len());
    series.remove_before(schedule.failing(time).end);
    let (shift, left) = (ln_level - series.ln_reference, series.left);
    let is_near = shift.abs() <= LONGEST_SHIFT;
    for row in schedule.entering(time).filter(|&row| row >= left) {
        series.members.push(row as u32);
        if is_near {
            series.add(row, series.ln_term(row));
        }
    }
    if is_near && series.shift(shift.exp() - 1.0) {
        for member in earlier..series.members.len() {
            series.settle(series.members[member] as usize, -1.0);
        }
        return Ok(series.ln_unit + series.of.kernel.power * shift);
    }
    if series.members.len() >= CHECK_EVERY {
        series.of.stop.check()?;
    }
    series.renew(earlier, ln_level);
    Ok(series.ln_unit)
}

impl<const K: usize> Survivors for Series<'_, K> {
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
        for (series, &coefficient) in self.coefficients.iter().zip(coefficients.as_slice()) {
            if coefficient != 0.0 {
                add_multiple(&mut self.accrued[total], coefficient, series);
            }
        }
    }

    fn finish(&mut self) -> Vec<f64> {
        self.remove_before(self.first + self.terms.len());
        std::mem::take(&mut self.totals)
    }
}
