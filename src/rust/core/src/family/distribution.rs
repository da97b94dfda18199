//! One distribution of a family: its survival, density and quantiles.

use super::definition::{Family, Form};
use super::error_distribution::{Local, LocationScale};
use super::score::CompiledDist;
use super::shape::ShapedDist;
use super::table::{Cursor, Standard, Table, MASS, SHAPES};
use crate::failure::Result;
use crate::numeric::elementary::Arithmetic;
use crate::numeric::quadrature::Rule;
use crate::numeric::STEP_TOLERANCE;
use std::sync::Arc;

/// Enough steps to find a quantile by halving alone.
const MAX_STEPS: usize = 200;

/// The distribution of Z, by its closed forms or by quadrature.
#[derive(Clone)]
pub enum Standardised {
    /// A distribution with closed forms.
    Closed(&'static dyn CompiledDist),
    /// A shaped distribution with its table at α = 0.
    Tabled(Arc<Table<Box<dyn ShapedDist>, { SHAPES + 1 }>>),
}

impl Standardised {
    /// That of a family at a working shape, which closed forms ignore.
    pub fn new(family: &Family, at: f64) -> Result<Self> {
        Ok(match family.form {
            Form::Closed(dist) => Self::Closed(dist),
            Form::Shaped(shape) => Self::Tabled(Arc::new(Table::new((shape.dist)(at), 0.0)?)),
        })
    }

    /// The density near z.
    pub fn local(&self, z: f64) -> Local {
        match self {
            Self::Closed(dist) => dist.local(z),
            Self::Tabled(table) => table.dist.local(z).0,
        }
    }

    /// ln S₀(z) and the log of the hazard.
    fn tabled_tail(table: &Table<Box<dyn ShapedDist>, { SHAPES + 1 }>, z: f64) -> (f64, f64) {
        let cursor = &mut Cursor::new(Arithmetic::PLAIN);
        let above = table.dist.points(&[z]).and_then(|points| table.above(z, &points[0], cursor));
        above.map_or((f64::NAN, f64::NAN), |above| (above.value[MASS], (-above.shift[MASS]).ln()))
    }

    /// ln S₀(z).
    pub fn ln_survival(&self, z: f64) -> f64 {
        match self {
            Self::Closed(dist) => dist.ln_survival(z),
            Self::Tabled(_) if z.is_infinite() => (-z).min(0.0),
            Self::Tabled(table) => Self::tabled_tail(table, z).0,
        }
    }

    /// ln (f₀(z) / S₀(z)).
    pub fn ln_hazard(&self, z: f64) -> f64 {
        match self {
            Self::Closed(dist) => dist.ln_hazard(z),
            Self::Tabled(table) if z < table.centre => {
                self.local(z).ln_density - self.ln_survival(z)
            }
            Self::Tabled(table) => Self::tabled_tail(table, z).1,
        }
    }

    /// The z with S₀(z) = 1 − p.
    pub fn quantile(&self, p: f64) -> f64 {
        let table = match self {
            Self::Closed(dist) => return dist.quantile(p),
            Self::Tabled(table) => table,
        };
        let ln_tail = |z: f64| match table.tail(z, &mut Cursor::new(Arithmetic::PLAIN)) {
            Some(tail) => tail[MASS].ln(),
            None => table.far_tail(z).map_or(f64::NAN, |far| far.ln_mass),
        };
        let upper = (-p).ln_1p() <= ln_tail(table.centre);
        let (sign, target) = if upper { (1.0, (-p).ln_1p()) } else { (-1.0, p.ln()) };
        // Newton's steps in the distance from the centre, kept inside a bracket.
        let (mut inside, mut outside, mut distance) = (0.0, f64::INFINITY, 1.0);
        for _ in 0..MAX_STEPS {
            let z = table.centre + sign * distance;
            let ln_tail = ln_tail(z);
            let gap = ln_tail - target;
            let step = gap * (ln_tail - self.local(z).ln_density).exp();
            if gap.abs() < STEP_TOLERANCE {
                return z + sign * step;
            }
            *(if gap > 0.0 { &mut inside } else { &mut outside }) = distance;
            // Past a cliff of the tail, the steps back are tiny.
            let trusted =
                gap > 4.0 * target - 4.0 && (inside..outside).contains(&(distance + step));
            distance = if trusted {
                distance + step
            } else {
                (0.5 * (inside + outside)).min(2.0 * distance)
            };
        }
        f64::NAN
    }

    /// Values of z between which f₀ is smooth, and that span its mass.
    pub fn breaks(&self) -> Vec<f64> {
        match self {
            Self::Closed(dist) => {
                [-48.0, -16.0, -4.0, 0.0, 4.0, 16.0, 64.0].map(|z| dist.mode() + z).into()
            }
            Self::Tabled(table) => table.breaks().collect(),
        }
    }

    /// ln E e^(σZ) and its derivative in σ; NaN if that mean is infinite.
    pub fn ln_mean(&self, scale: f64) -> Result<(f64, f64)> {
        /// Doublings of the distance from the table, to where ρ has reached its limit.
        const DOUBLINGS: i32 = 30;
        if let Self::Closed(dist) = self {
            return Ok(dist
                .power_moments(1.0, -scale)
                .map_or((f64::NAN, f64::NAN), |moments| (moments.ln_mass, moments.mean)));
        }
        let mut breaks = self.breaks();
        let last = breaks[breaks.len() - 1];
        breaks.extend((0..DOUBLINGS).map(|j| last + 2.0_f64.powi(j - 4)));
        if self.local(breaks[breaks.len() - 1]).rho <= scale {
            return Ok((f64::NAN, f64::NAN));
        }
        let exponent = |z: f64| scale * z + self.local(z).ln_density;
        let top = breaks.iter().map(|&z| exponent(z)).fold(f64::MIN, f64::max);
        let (mass, moment) = Rule::mass_and_moment(&breaks, |z| (exponent(z) - top).exp())?;
        Ok((top + mass.ln(), moment / mass))
    }
}

/// A distribution of a family, with a share of patients who never fail.
#[derive(Clone)]
pub struct Distribution {
    dist: Standardised,
    theta: LocationScale,
    cure: f64,
}

impl Distribution {
    /// From the reported parameters. One more than the family has is the cure fraction.
    pub fn new(family: &Family, reported: &[f64]) -> Result<Self> {
        let working = family.working(reported);
        let dist = Standardised::new(family, working[family.size() - 1])?;
        Ok(Self { dist, theta: family.location_scale(&working), cure: family.cure(reported) })
    }

    /// The share who ever fail.
    pub fn uncured(&self) -> f64 {
        1.0 - self.cure
    }

    /// The time by which the share `p` has failed; infinite if they never do.
    pub fn quantile(&self, p: f64) -> f64 {
        if p >= self.uncured() {
            return f64::INFINITY;
        }
        (self.theta.location + self.theta.scale() * self.dist.quantile(p / self.uncured())).exp()
    }

    /// P(T > e^y).
    pub fn survival(&self, y: f64) -> f64 {
        self.cure + self.uncured() * self.dist.ln_survival(self.theta.standardise(y)).exp()
    }

    /// The density of ln T.
    pub fn density(&self, y: f64) -> f64 {
        self.uncured()
            * (self.dist.local(self.theta.standardise(y)).ln_density - self.theta.ln_scale).exp()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, assert_relative, family, shapes};

    #[test]
    fn quantiles_invert_the_survival_of_every_shape() {
        for shape in shapes() {
            let [lower, upper] = [shape.edges[0].at, shape.edges[1].at];
            for at in (0..=10).map(|i| lower + (upper - lower) * f64::from(i) / 10.0) {
                let dist =
                    Standardised::Tabled(Arc::new(Table::new((shape.dist)(at), 0.0).unwrap()));
                for p in [1e-30, 1e-9, 0.01, 0.3, 0.5, 0.64, 0.999, 1.0 - 1e-14] {
                    assert_relative(dist.ln_survival(dist.quantile(p)), (-p).ln_1p(), 1e-8);
                }
            }
        }
    }

    #[test]
    fn the_gompertz_and_the_gamma_have_their_textbook_survival() {
        let gompertz = Distribution::new(family("gompertz"), &[0.5, 0.2]).unwrap();
        let gamma = Distribution::new(family("gamma"), &[3.0, 2.0, 0.25]).unwrap();
        for t in [0.01, 1.0, 6.0_f64] {
            assert_close(gompertz.survival(t.ln()), (-0.4 * (0.5 * t).exp_m1()).exp(), 1e-11);
            assert_close(
                gamma.survival(t.ln()),
                0.25 + 0.75 * (1.0 + t / 3.0) * (-t / 3.0).exp(),
                1e-11,
            );
        }
    }
}
