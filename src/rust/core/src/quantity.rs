//! Quantities derived from a lifetime distribution, with their gradients.

use crate::failure::Result;
use crate::family::cure::{ln_survival, logistic, softplus};
use crate::family::distribution::Standardised;
use crate::family::shape::SHAPE_STEP;
use crate::family::{Family, Form, LocationScale};
use crate::numeric::quadrature::Rule;
use nalgebra::DVector;
use std::collections::hash_map::{Entry, HashMap};

/// So many distributions are kept for later rows: three for each of the most groups or strata.
const KEPT_TABLES: usize = 512;

/// The log of a quantity, and its gradient.
pub type Logged = (f64, Vec<f64>);

/// A positive quantity of a lifetime distribution.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity {
    /// The mean lifetime.
    Mean,
    /// The time by which this share has died.
    Quantile(f64),
    /// The share alive at this time.
    Survival(f64),
    /// The hazard at this time.
    Hazard(f64),
    /// The mean of the lifetime cut off at this time.
    RestrictedMean(f64),
}

impl Quantity {
    /// The log of the quantity and its gradient in (μ, ln σ). An infinite mean is NaN.
    fn ln_at(self, dist: &Standardised, theta: LocationScale) -> Result<(f64, [f64; 2])> {
        let scale = theta.scale();
        Ok(match self {
            Self::Mean => {
                let (ln_mean, slope) = dist.ln_mean(scale)?;
                (theta.location + ln_mean, [1.0, scale * slope])
            }
            Self::Quantile(p) => {
                let shift = scale * dist.quantile(p);
                (theta.location + shift, [1.0, shift])
            }
            Self::Survival(time) => {
                let z = theta.standardise(time.ln());
                let hazard = dist.ln_hazard(z).exp();
                (dist.ln_survival(z), [hazard / scale, hazard * z])
            }
            Self::Hazard(time) => {
                let z = theta.standardise(time.ln());
                let slope = ln_hazard_slope(dist, z);
                let value = dist.ln_hazard(z) - theta.ln_scale - time.ln();
                (value, [-slope / scale, -slope * z - 1.0])
            }
            Self::RestrictedMean(time) => restricted_mean(dist, theta, time)?,
        })
    }

    /// The quantity when a share never fails, from `uncured`, which gives any quantity of
    /// the others. The gradient ends with the logit of that share. A quantile that is never
    /// reached is NaN, and so is the mean.
    pub fn ln_with_cure(
        self,
        logit: f64,
        mut uncured: impl FnMut(Self) -> Result<Logged>,
    ) -> Result<Logged> {
        let share = logistic(logit);
        let scaled = |gradient: &[f64], by: f64, last: f64| -> Vec<f64> {
            gradient
                .iter()
                .map(|slope| if by == 0.0 { 0.0 } else { by * slope })
                .chain([last])
                .collect()
        };
        // The mean over all patients of a quantity whose log is `cured` for those who never fail.
        let mixed = |(value, gradient): Logged, cured: f64| {
            let value = value - cured;
            let gradient =
                scaled(&gradient, logistic(value - logit), logistic(logit - value) - share);
            (cured + ln_survival(logit, value), gradient)
        };
        Ok(match self {
            Self::Quantile(p) if p < 1.0 - share => {
                let p_uncured = p / (1.0 - share);
                let (value, gradient) = uncured(Self::Quantile(p_uncured))?;
                let density =
                    (1.0 - p_uncured) * (value + uncured(Self::Hazard(value.exp()))?.0).exp();
                (value, scaled(&gradient, 1.0, p_uncured * share / density))
            }
            Self::Survival(_) => mixed(uncured(self)?, 0.0),
            Self::RestrictedMean(time) => mixed(uncured(self)?, time.ln()),
            Self::Hazard(time) => {
                let ((value, hazard_slopes), (ln_survival, slopes)) =
                    (uncured(self)?, uncured(Self::Survival(time))?);
                let mut gradient =
                    scaled(&slopes, logistic(logit - ln_survival), -logistic(logit - ln_survival));
                gradient.iter_mut().zip(hazard_slopes).for_each(|(slope, part)| *slope += part);
                (value - softplus(logit - ln_survival), gradient)
            }
            Self::Mean | Self::Quantile(_) => {
                (f64::NAN, scaled(&uncured(Self::Quantile(0.5))?.1, f64::NAN, f64::NAN))
            }
        })
    }
}

/// The quantities of a built-in family. It keeps the quadratures of the shapes that it has met.
pub struct Quantities {
    family: &'static Family,
    dists: HashMap<u64, Standardised>,
}

impl Quantities {
    /// For this family.
    pub fn new(family: &'static Family) -> Self {
        Self { family, dists: HashMap::new() }
    }

    fn dist(&mut self, shape: f64) -> Result<Standardised> {
        if self.dists.len() > KEPT_TABLES {
            self.dists.clear();
        }
        Ok(match self.dists.entry(shape.to_bits()) {
            Entry::Occupied(kept) => kept.get().clone(),
            Entry::Vacant(new) => new.insert(Standardised::new(self.family, shape)?).clone(),
        })
    }

    /// The log of a quantity and its gradient in the working parameters.
    pub fn ln_working(&mut self, quantity: Quantity, working: &[f64]) -> Result<Logged> {
        let (theta, last) = (self.family.location_scale(working), self.family.size() - 1);
        if let Form::Closed(dist) = self.family.form {
            let (value, gradient) = quantity.ln_at(&Standardised::Closed(dist), theta)?;
            return Ok((value, gradient[..=last].to_vec()));
        }
        let mut at = |by: f64| quantity.ln_at(&self.dist(working[last] + by)?, theta);
        let (value, gradient) = at(0.0)?;
        let slope = (at(SHAPE_STEP)?.0 - at(-SHAPE_STEP)?.0) / (2.0 * SHAPE_STEP);
        Ok((value, [&gradient[..last], &[slope]].concat()))
    }

    /// The same in the reported parameters.
    pub fn ln_reported(&mut self, quantity: Quantity, reported: &[f64]) -> Result<Logged> {
        let working = self.family.working(reported);
        let (value, gradient) = self.ln_working(quantity, &working)?;
        let mut gradient = DVector::from_vec(gradient);
        self.family.reported(&working).1.tr_solve_lower_triangular_mut(&mut gradient);
        Ok((value, gradient.data.into()))
    }
}

/// (ln h₀)′ = h₀ − ρ, or a central difference where those two cancel.
fn ln_hazard_slope(dist: &Standardised, z: f64) -> f64 {
    /// Beyond this hazard, h₀ − ρ has fewer good digits than the difference.
    const LARGE_HAZARD: f64 = 1e3;
    let hazard = dist.ln_hazard(z).exp();
    if hazard < LARGE_HAZARD {
        return hazard - dist.local(z).rho;
    }
    let step = 1e-5 * z;
    (dist.ln_hazard(z + step) - dist.ln_hazard(z - step)) / (2.0 * step)
}

/// E min(T, t) = t (S₀(z) + P), with P the integral of e^(σ(u − z)) f₀(u) below z.
fn restricted_mean(
    dist: &Standardised,
    theta: LocationScale,
    time: f64,
) -> Result<(f64, [f64; 2])> {
    let (scale, z) = (theta.scale(), theta.standardise(time.ln()));
    if !z.is_finite() {
        return Ok((f64::NAN, [f64::NAN; 2]));
    }
    let integrand = |u: f64| (scale * (u - z) + dist.local(u).ln_density).exp();
    // The mass lies around the mode or, when that is cut off, just below z.
    let below_end = [48.0, 12.0, 3.0, 0.0].map(|u| z - u);
    let breaks: Vec<f64> = dist.breaks().into_iter().filter(|&u| u < z).chain(below_end).collect();
    let (partial, moment) = Rule::mass_and_moment(&breaks, integrand)?;
    let share = dist.ln_survival(z).exp() + partial;
    Ok((time.ln() + share.ln(), [partial / share, scale * moment / share]))
}

#[cfg(test)]
mod tests {
    use super::Quantity::*;
    use super::*;
    use crate::family::FAMILIES;
    use crate::testing::{assert_close, family, integrate, partial};

    #[test]
    fn gradients_are_derivatives() {
        for (family, cure) in FAMILIES.iter().flat_map(|family| [(family, false), (family, true)]) {
            let mut theta = [1.7, 1.4, 0.3][..family.size()].to_vec();
            theta.extend(cure.then_some(-0.5));
            let far = if family.closed().is_some() && !cure { 1e15 } else { 4.0 };
            for quantity in
                [Mean, Quantile(0.3), Survival(2.0), Hazard(2.0), Hazard(far), RestrictedMean(2.0)]
            {
                let at = |theta: &[f64]| {
                    let mut quantities = Quantities::new(family);
                    let mut uncured = |quantity| quantities.ln_reported(quantity, theta);
                    if cure {
                        quantity.ln_with_cure(theta[family.size()], uncured)
                    } else {
                        uncured(quantity)
                    }
                    .unwrap()
                };
                let (value, gradient) = at(&theta);
                assert_eq!(value.is_nan(), cure && quantity == Mean);
                for (j, slope) in gradient.into_iter().enumerate().filter(|_| !value.is_nan()) {
                    assert_close(slope, partial(|theta| at(theta).0, &theta, j), 1e-7);
                }
            }
        }
    }

    #[test]
    fn the_restricted_mean_is_the_area_under_survival() {
        for family in FAMILIES {
            let quantities = std::cell::RefCell::new(Quantities::new(family));
            for theta in [[1.7, 0.6, -0.5], [1.7, 8.0, 2.0]] {
                let value =
                    |q: Quantity| quantities.borrow_mut().ln_reported(q, &theta).unwrap().0.exp();
                for time in [0.01, 2.0, 500.0_f64] {
                    let area = integrate(|y| y.exp() * value(Survival(y.exp())), -40.0, time.ln());
                    assert_close(value(RestrictedMean(time)), area, 1e-9);
                }
            }
        }
    }

    #[test]
    fn a_heavy_tail_has_no_mean() {
        let mean =
            |name, theta: &[f64]| Quantities::new(family(name)).ln_reported(Mean, theta).unwrap().0;
        assert!(mean("loglogistic", &[1.0, 0.9]).is_nan());
        assert!(mean("gengamma", &[0.0, 1.01, -1.0]).is_nan());
        // At Q = −1, T^(−1/σ) is exponential, so the mean is Γ(1 − σ).
        assert_close(mean("gengamma", &[0.0, 0.99, -1.0]), libm::lgamma(0.01), 1e-9);
        assert_close(mean("gengamma", &[0.0, 6.0, 0.0]), 18.0, 1e-9);
    }

    #[test]
    fn kept_distributions_give_the_values_of_new_ones() {
        let mut kept = Quantities::new(family("gengamma"));
        // Each shape needs three distributions.
        for step in 0..KEPT_TABLES / 3 + 4 {
            let theta = [0.0, 0.0, 0.2 + 0.003 * step as f64];
            let median = kept.ln_working(Quantile(0.5), &theta).unwrap();
            if step + 3 > KEPT_TABLES / 3 {
                let mut new = Quantities::new(family("gengamma"));
                assert_eq!(median, new.ln_working(Quantile(0.5), &theta).unwrap());
            }
        }
        assert!(kept.dists.len() < KEPT_TABLES);
    }
}
