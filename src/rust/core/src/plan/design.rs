//! The distributions of the lifetimes and of the censoring in one arm of a trial.

use crate::family::distribution::Distribution;

/// Integrals leave out this many decimal places of each tail of a distribution.
const TAIL_DIGITS: i32 = 14;

/// A distribution of positive times.
#[derive(Clone)]
pub enum Lifetime {
    /// A distribution of a built-in family.
    Parametric(Distribution),
    /// Uniform between two times.
    Uniform(f64, f64),
}

impl Lifetime {
    /// The time by which the share `p` has ended.
    pub fn quantile(&self, p: f64) -> f64 {
        match *self {
            Self::Parametric(ref dist) => dist.quantile(p),
            Self::Uniform(from, to) => from + p * (to - from),
        }
    }

    /// P(T > e^y).
    pub fn survival(&self, y: f64) -> f64 {
        match *self {
            Self::Parametric(ref dist) => dist.survival(y),
            Self::Uniform(from, to) => ((to - y.exp()) / (to - from)).clamp(0.0, 1.0),
        }
    }

    /// The density of ln T.
    pub fn density(&self, y: f64) -> f64 {
        match *self {
            Self::Parametric(ref dist) => dist.density(y),
            Self::Uniform(from, to) => {
                f64::from((from..to).contains(&y.exp())) * y.exp() / (to - from)
            }
        }
    }

    /// Log times between which the density is smooth and changes little.
    pub fn breaks(&self) -> impl Iterator<Item = f64> + '_ {
        let tails =
            (2..=TAIL_DIGITS).flat_map(|digits| [0.1_f64.powi(digits), 1.0 - 0.1_f64.powi(digits)]);
        let body = (1..20).map(|i| f64::from(i) / 20.0);
        let failing = if let Self::Parametric(dist) = self { dist.uncured() } else { 1.0 };
        tails.chain(body).map(move |p| self.quantile(p * failing).ln())
    }

    /// The log of the last possible time.
    fn end(&self) -> f64 {
        match self {
            Self::Parametric(..) => f64::INFINITY,
            Self::Uniform(_, to) => to.ln(),
        }
    }
}

/// One arm of a trial.
#[derive(Clone)]
pub struct Arm {
    /// The lifetimes of ordinary patients.
    pub lifetime: Lifetime,
    /// The share of the patients who are outliers, and their lifetimes.
    pub outliers: Option<(f64, Lifetime)>,
    /// The time to loss from follow-up.
    pub loss: Option<Lifetime>,
    /// Patients enter uniformly over this long.
    pub accrual: f64,
    /// The study ends this long after the last entry; it may be infinite.
    pub follow_up: f64,
}

impl Arm {
    /// The same arm without outliers.
    pub fn clean(&self) -> Self {
        Self { outliers: None, ..self.clone() }
    }

    /// The distributions that make up the lifetimes, with their shares.
    pub fn mixture(&self) -> impl Iterator<Item = (f64, &Lifetime)> {
        let outliers = self.outliers.as_ref().map(|(share, dist)| (*share, dist));
        std::iter::once((1.0 - outliers.map_or(0.0, |(share, _)| share), &self.lifetime))
            .chain(outliers)
    }

    /// P(lifetime > e^y).
    pub fn survival(&self, y: f64) -> f64 {
        self.mixture().map(|(share, dist)| share * dist.survival(y)).sum()
    }

    /// The density of the log lifetime.
    pub fn density(&self, y: f64) -> f64 {
        self.mixture().map(|(share, dist)| share * dist.density(y)).sum()
    }

    /// The continuous distributions whose least value censors: loss, and the end of the
    /// study under staggered entry.
    pub fn censorings(&self) -> impl Iterator<Item = Lifetime> {
        let staggered = self.accrual > 0.0 && self.follow_up.is_finite();
        let end =
            staggered.then_some(Lifetime::Uniform(self.follow_up, self.follow_up + self.accrual));
        self.loss.clone().into_iter().chain(end)
    }

    /// The log time at which everyone left is censored at once, if there is one.
    pub fn cutoff(&self) -> Option<f64> {
        (self.accrual == 0.0 && self.follow_up.is_finite()).then(|| self.follow_up.ln())
    }

    /// The log of the longest possible follow-up.
    pub fn horizon(&self) -> f64 {
        self.censorings().map(|dist| dist.end()).chain(self.cutoff()).fold(f64::INFINITY, f64::min)
    }

    /// P(censoring time ≥ e^y).
    pub fn followed(&self, y: f64) -> f64 {
        f64::from(y <= self.horizon())
            * self.censorings().map(|dist| dist.survival(y)).product::<f64>()
    }

    /// The density of the log censoring time, the cutoff aside.
    pub fn censoring_density(&self, y: f64) -> f64 {
        let (density, _) = self.censorings().fold((0.0, 1.0), |(density, survival), dist| {
            (density * dist.survival(y) + survival * dist.density(y), survival * dist.survival(y))
        });
        f64::from(y <= self.horizon()) * density
    }

    /// Breaks for integrals over log time, up to `end` at most.
    pub fn breaks(&self, end: f64) -> Vec<f64> {
        let dists = self.mixture().map(|(_, dist)| dist.clone()).chain(self.censorings());
        let mut breaks: Vec<f64> =
            dists.flat_map(|dist| dist.breaks().collect::<Vec<_>>()).collect();
        breaks.push(end);
        breaks.retain(|&y| y <= end);
        breaks
    }
}
