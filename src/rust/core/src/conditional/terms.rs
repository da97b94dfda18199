//! The terms of the estimating equations, laid out for fast passes.
//!
//! A row's score is E[ψ | what was seen] − E[ψ | T > entry]. So each row is one term, and
//! a delayed entry adds a second, which is a censored one of negative weight.

use crate::numeric::elementary::dot;
use crate::sample::Observations;
use nalgebra::DMatrix;
use std::ops::Range;

/// A pass takes this many terms at a time, so that its scratch stays in cache.
pub const BLOCK: usize = 256;

/// What a term knows of a lifetime.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// It is the term's time.
    Event,
    /// It exceeds that time.
    Censored,
    /// It lies in an interval that ends at that time.
    Interval,
    /// It had to exceed that time to be seen.
    Entry,
}

impl Kind {
    const ALL: [Self; 4] = [Self::Event, Self::Censored, Self::Interval, Self::Entry];

    /// Whether the lifetime is known to have ended.
    pub fn failed(self) -> bool {
        matches!(self, Self::Event | Self::Interval)
    }
}

/// Neighbouring terms of one kind and stratum.
#[derive(Clone, Debug)]
pub struct Run {
    /// Their positions.
    pub terms: Range<usize>,
    /// Their kind.
    pub kind: Kind,
    /// Their stratum.
    pub stratum: usize,
}

/// Terms by kind and stratum, and then in the order of their rows.
pub struct Terms {
    /// The response: log time, less any offset.
    pub y: Vec<f64>,
    /// For an interval, its width in log time. Empty if there are none.
    pub width: Vec<f64>,
    /// The weights, which are negative for entries.
    pub weight: Vec<f64>,
    /// The covariates of log time.
    pub q: DMatrix<f64>,
    /// The covariates of the logit of cure.
    pub cure: DMatrix<f64>,
    /// The row that each term comes from.
    pub row: Vec<u32>,
    runs: Vec<Run>,
}

/// Calls `visit` with the number of the run and the row of each term that has a weight.
fn each_term(
    data: &Observations,
    weight: &impl Fn(usize) -> f64,
    strata: usize,
    mut visit: impl FnMut(usize, usize),
) {
    for row in (0..data.size()).filter(|&row| weight(row) > 0.0) {
        let stratum = data.stratum_of(row);
        let kind = if data.upper_bound(row).is_some() { 2 } else { usize::from(!data.event[row]) };
        visit(kind * strata + stratum, row);
        if data.entry_time(row).is_some() {
            visit(Kind::Entry as usize * strata + stratum, row);
        }
    }
}

/// The terms of the rows that have a weight, as the row of each and their runs.
fn arrange(data: &Observations, weight: &impl Fn(usize) -> f64) -> (Vec<u32>, Vec<Run>) {
    let strata = data.strata();
    let mut next = vec![0; Kind::ALL.len() * strata];
    each_term(data, weight, strata, |run, _| next[run] += 1);
    let (mut runs, mut end) = (Vec::new(), 0);
    for (run, next) in next.iter_mut().enumerate() {
        let terms = end..end + *next;
        (*next, end) = (terms.start, terms.end);
        runs.push(Run { terms, kind: Kind::ALL[run / strata], stratum: run % strata });
    }
    let mut rows = vec![0; end];
    each_term(data, weight, strata, |run, row| {
        rows[next[run]] = row as u32;
        next[run] += 1;
    });
    runs.retain(|run| !run.terms.is_empty());
    (rows, runs)
}

impl Terms {
    /// Rows without covariates get `constants`, the numbers of columns of ones for log time
    /// and for cure. A model without cure has none of the second, whatever the rows hold.
    pub fn new(data: &Observations, weight: impl Fn(usize) -> f64, constants: [usize; 2]) -> Self {
        let (row, runs) = arrange(data, &weight);
        let covariates = data.covariates.as_ref();
        let design = |x: Option<&DMatrix<f64>>, constants: usize| match x {
            Some(x) if constants > 0 => {
                DMatrix::from_fn(row.len(), x.ncols(), |i, j| x[(row[i] as usize, j)])
            }
            _ => DMatrix::from_element(row.len(), constants, 1.0),
        };
        let mut terms = Self {
            y: Vec::with_capacity(row.len()),
            width: Vec::new(),
            weight: Vec::with_capacity(row.len()),
            q: design(covariates.map(|c| &c.x), constants[0]),
            cure: design(covariates.and_then(|c| c.cure.as_ref()), constants[1]),
            row,
            runs,
        };
        for run in &terms.runs {
            for i in terms.row[run.terms.clone()].iter().map(|&row| row as usize) {
                let bound = match run.kind {
                    Kind::Interval => data.upper_bound(i),
                    Kind::Entry => data.entry_time(i),
                    _ => None,
                };
                let time = bound.unwrap_or(data.time[i]);
                if run.kind == Kind::Interval {
                    terms.width.resize(terms.y.len(), 0.0);
                    terms.width.push(((time - data.time[i]) / data.time[i]).ln_1p());
                }
                terms.y.push(time.ln() - covariates.map_or(0.0, |c| c.offset[i]));
                terms.weight.push(if run.kind == Kind::Entry { -weight(i) } else { weight(i) });
            }
        }
        terms
    }

    /// Whether any row enters late.
    pub fn has_entries(&self) -> bool {
        self.runs.last().is_some_and(|run| run.kind == Kind::Entry)
    }

    /// Runs of at most [`BLOCK`] terms.
    pub fn blocks(&self) -> impl Iterator<Item = Run> + '_ {
        self.runs.iter().flat_map(|run| {
            let starts = run.terms.clone().step_by(BLOCK);
            starts.map(|start| Run { terms: start..run.terms.end.min(start + BLOCK), ..*run })
        })
    }

    /// Writes y − qᵀ `coefficients` for some terms.
    #[inline(always)]
    pub fn residuals(&self, terms: &Range<usize>, coefficients: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&self.y[terms.clone()]);
        add_predictor(&self.q, terms, coefficients, -1.0, out);
    }
}

/// Part of column `j` of a design.
#[inline(always)]
pub fn part<'a>(design: &'a DMatrix<f64>, j: usize, terms: &Range<usize>) -> &'a [f64] {
    &design.as_slice()[j * design.nrows()..][terms.clone()]
}

/// Adds `factor` times the linear predictor of some terms to `out`.
#[inline(always)]
pub fn add_predictor(
    design: &DMatrix<f64>,
    terms: &Range<usize>,
    coefficients: &[f64],
    factor: f64,
    out: &mut [f64],
) {
    for (j, coefficient) in coefficients.iter().map(|c| factor * c).enumerate() {
        out.iter_mut().zip(part(design, j, terms)).for_each(|(r, q)| *r += coefficient * q);
    }
}

/// Σ vᵢ qᵢ over some terms, for each column of a design.
#[inline(always)]
pub fn projection<'a>(
    design: &'a DMatrix<f64>,
    terms: &'a Range<usize>,
    values: &'a [f64],
) -> impl Iterator<Item = f64> + 'a {
    (0..design.ncols()).map(move |j| dot(part(design, j, terms), values))
}
