//! A density that the user wrote: its integrals, derivatives and derived quantities.

use super::newton::{nudged, units, DIFFERENCE};
use super::Callback;
use crate::failure::{Failure, Result};
use crate::family::{shape::Shape, table::MASS_TOLERANCE, Family};
use crate::numeric::quadrature::Rule;
use crate::numeric::search::root;
use crate::quantity::Quantity;
use nalgebra::{DMatrix, DVector};

/// Integrals run over this many units of log time each side of the data.
const LN_TIME_RANGE: f64 = 200.0;
/// An integral diverges when the outer half of the range holds this share of it.
const DIVERGENCE_SHARE: f64 = 1e-6;

/// Where the values of a density come from.
#[derive(Clone, Copy)]
pub enum Formula {
    /// The user's f(x; θ).
    User(Callback),
    /// A built-in family with its shape, in the working parameters.
    Shaped(&'static Family, &'static Shape),
}

impl Formula {
    fn values(self, time: &[f64], theta: &[f64]) -> Result<Vec<f64>> {
        let (family, shape) = match self {
            Self::User(function) => return function(time, theta),
            Self::Shaped(family, shape) => (family, shape),
        };
        let (fitted, at) = (family.location_scale(theta), theta[theta.len() - 1]);
        shape.check(at, 0.0)?;
        let (dist, precision) = ((shape.dist)(at), 1.0 / fitted.scale());
        let ln_density = |y: f64| dist.local((y - fitted.location) * precision).0.ln_density - y;
        Ok(time.iter().map(|time| precision * ln_density(time.ln()).exp()).collect())
    }
}

/// The failure of a density that has this mass.
pub fn not_a_density(mass: f64, theta: &DVector<f64>) -> Failure {
    Failure::undefined(
        format!("integrates to {mass:.7} over positive times, not to 1,"),
        theta.as_slice(),
    )
}

/// A density, and the range of times where it is known to matter.
#[derive(Clone, Copy)]
pub struct Density {
    /// f(x; θ).
    pub formula: Formula,
    /// The smallest and the largest time of the data.
    pub range: (f64, f64),
}

/// The derivatives of ln f at some times; zero where f is.
pub struct Scores {
    /// f.
    pub density: Vec<f64>,
    /// u = ∇ ln f, a row for each time.
    pub score: DMatrix<f64>,
    /// ∇u, a row for each time and a column for each pair of parameters.
    pub curvature: DMatrix<f64>,
}

impl Density {
    /// The middle of the data's range, in log time.
    pub fn centre(&self) -> f64 {
        0.5 * (self.range.0.ln() + self.range.1.ln())
    }

    /// f at each time. Far outside the data a formula may overflow on its way to
    /// zero, so there a bad value counts as zero; the check of the mass guards that.
    pub fn values(&self, time: &[f64], theta: &DVector<f64>) -> Result<Vec<f64>> {
        let mut values = self.formula.values(time, theta.as_slice())?;
        for (value, time) in values.iter_mut().zip(time) {
            if !(0.0..f64::INFINITY).contains(value) {
                if (self.range.0..=self.range.1).contains(time) {
                    return Err(Failure::undefined(
                        "returned NaN, NA, a negative or an infinite value",
                        theta.as_slice(),
                    ));
                }
                *value = 0.0;
            }
        }
        Ok(values)
    }

    /// A change of each parameter that matters, judged at weighted times.
    pub fn units(
        &self,
        time: &[f64],
        weight: &DVector<f64>,
        theta: &DVector<f64>,
    ) -> Result<DVector<f64>> {
        let of_ln_time = |theta: &DVector<f64>| {
            let values = self.values(time, theta)?;
            Ok(DMatrix::from_fn(time.len(), 1, |i, _| time[i] * values[i]))
        };
        units(of_ln_time, theta, weight)
    }

    /// A rule in t that resolves f and f^(1+α), with a break at `cut`.
    pub fn rule(&self, theta: &DVector<f64>, alpha: f64, cut: Option<f64>) -> Result<Rule> {
        let (centre, half) = (self.centre(), 0.5 * (self.range.1 / self.range.0).ln());
        let inside = (-8..=8).map(|i| centre + half * f64::from(i) / 8.0);
        let outside = [0.1, 0.5, 2.0, 8.0, 32.0, 0.5 * LN_TIME_RANGE, LN_TIME_RANGE]
            .into_iter()
            .flat_map(|distance| [centre - half - distance, centre + half + distance]);
        let breaks: Vec<f64> = inside.chain(outside).chain(cut.map(f64::ln)).collect();
        let unit = centre.exp();
        let mut rule = Rule::adaptive(&breaks, |y| {
            let time: Vec<f64> = y.iter().map(|y| y.exp()).collect();
            let values = self.values(&time, theta)?;
            Ok(time
                .iter()
                .zip(values)
                .map(|(t, f)| t * f * (1.0 + (f * unit).powf(alpha)))
                .collect())
        })?;
        for (node, weight) in rule.nodes.iter_mut().zip(&mut rule.weights) {
            *node = node.exp();
            *weight *= *node;
        }
        Ok(rule)
    }

    /// ∫ f (f e^centre)^α, after checking that ∫ f = 1 and that it is finite.
    pub fn power_integral(
        &self,
        rule: &Rule,
        density: &[f64],
        alpha: f64,
        theta: &DVector<f64>,
    ) -> Result<f64> {
        let mass: f64 = rule.weights.iter().zip(density).map(|(w, f)| w * f).sum();
        if (mass - 1.0).abs() > MASS_TOLERANCE {
            return Err(not_a_density(mass, theta));
        }
        let unit = self.centre().exp();
        let terms =
            rule.points().zip(density).map(|((t, w), f)| (t, w * f * (f * unit).powf(alpha)));
        self.convergent_sum(terms).ok_or_else(|| {
            Failure::undefined("has no finite integral of its power 1 + alpha", theta.as_slice())
        })
    }

    fn convergent_sum(&self, terms: impl Iterator<Item = (f64, f64)>) -> Option<f64> {
        let far = (0.5 * LN_TIME_RANGE).exp();
        let inner = self.range.0 / far..self.range.1 * far;
        let (total, outer) = terms.fold((0.0, 0.0), |(total, outer), (time, term)| {
            (total + term, outer + if inner.contains(&time) { 0.0 } else { term })
        });
        (total.is_finite() && outer <= DIVERGENCE_SHARE * total).then_some(total)
    }

    /// Central differences of ln f.
    pub fn scores(
        &self,
        time: &[f64],
        theta: &DVector<f64>,
        units: &DVector<f64>,
    ) -> Result<Scores> {
        let (n, p, step) = (time.len(), theta.len(), DIFFERENCE * units);
        let ln_at =
            |theta: &DVector<f64>| Ok(DVector::from_vec(self.values(time, theta)?).map(f64::ln));
        let density = self.values(time, theta)?;
        let here = DVector::from_column_slice(&density).map(f64::ln);
        let (mut score, mut curvature) = (DMatrix::zeros(n, p), DMatrix::zeros(n, p * p));
        for j in 0..p {
            let (up, down) = (nudged(theta, j, step[j]), nudged(theta, j, -step[j]));
            let (above, below) = (ln_at(&up)?, ln_at(&down)?);
            score.set_column(j, &((&above - &below) / (2.0 * step[j])));
            curvature.set_column(j * p + j, &((above + below - 2.0 * &here) / step[j].powi(2)));
            for l in 0..j {
                let across =
                    |at| Ok(ln_at(&nudged(at, l, step[l]))? - ln_at(&nudged(at, l, -step[l]))?);
                let mixed: DVector<f64> =
                    (across(&up)? - across(&down)?) / (4.0 * step[j] * step[l]);
                curvature.set_column(j * p + l, &mixed);
                curvature.set_column(l * p + j, &mixed);
            }
        }
        for value in score.iter_mut().chain(curvature.iter_mut()).filter(|value| !value.is_finite())
        {
            *value = 0.0;
        }
        Ok(Scores { density, score, curvature })
    }

    /// ln ∫ g f and its gradient, for a `g` that is smooth except at `cut`.
    fn ln_expectation(
        &self,
        theta: &DVector<f64>,
        g: impl Fn(f64) -> f64,
        cut: Option<f64>,
    ) -> Result<(f64, DVector<f64>)> {
        let rule = self.rule(theta, 0.0, cut)?;
        let scores = self.scores(&rule.nodes, theta, &self.parameter_units(&rule, theta)?)?;
        self.power_integral(&rule, &scores.density, 0.0, theta)?;
        let terms = DVector::from_iterator(
            rule.nodes.len(),
            rule.points().zip(&scores.density).map(|((t, w), f)| w * f * g(t)),
        );
        let total = self
            .convergent_sum(rule.nodes.iter().copied().zip(terms.iter().copied()))
            .unwrap_or(f64::NAN);
        Ok((total.ln(), scores.score.tr_mul(&terms) / total))
    }

    fn parameter_units(&self, rule: &Rule, theta: &DVector<f64>) -> Result<DVector<f64>> {
        let weight = DVector::from_iterator(rule.nodes.len(), rule.points().map(|(t, w)| w / t));
        self.units(&rule.nodes, &weight, theta)
    }

    /// The log of a derived quantity, and its gradient in θ.
    pub fn ln_quantity(
        &self,
        quantity: Quantity,
        theta: &DVector<f64>,
    ) -> Result<(f64, DVector<f64>)> {
        let ln_survival =
            |time: f64| self.ln_expectation(theta, |t| f64::from(t > time), Some(time));
        match quantity {
            Quantity::Mean => self.ln_expectation(theta, |t| t, None),
            Quantity::RestrictedMean(time) => {
                self.ln_expectation(theta, |t| t.min(time), Some(time))
            }
            Quantity::Survival(time) => {
                ln_survival(time).map(|(value, gradient)| (value.min(0.0), gradient))
            }
            Quantity::Hazard(time) => {
                let (ln_survival, gradient) = ln_survival(time)?;
                let at = self.scores(
                    &[time],
                    theta,
                    &self.parameter_units(&self.rule(theta, 0.0, None)?, theta)?,
                )?;
                Ok((at.density[0].ln() - ln_survival, at.score.row(0).transpose() - gradient))
            }
            Quantity::Quantile(p) => {
                let excess = |y: f64| {
                    let rule = self.rule(theta, 0.0, Some(y.exp()))?;
                    let terms = rule.points().zip(self.values(&rule.nodes, theta)?);
                    Ok(terms
                        .filter(|((t, _), _)| *t < y.exp())
                        .map(|((_, w), f)| w * f)
                        .sum::<f64>()
                        - p)
                };
                let reach = 0.5 * LN_TIME_RANGE;
                let ln_time = root(excess, self.centre() - reach, self.centre() + reach)?;
                let time = ln_time.exp();
                let slope = (1.0 - p) / (time * self.values(&[time], theta)?[0]);
                Ok((ln_time, ln_survival(time)?.1 * slope))
            }
        }
    }
}
