//! E[ψ | what was seen], for any distribution and any kind of row.
//!
//! An event has ψ = u f₀^α − E[u f₀^α]. A lifetime that is known to lie in a range has
//! the mean of that over the range, which is a quotient of two tails of the [`Table`].
//! Where that quotient would cancel, in a narrow range or far out, the mean is taken
//! over the nodes of a Gauss rule instead.

use super::table::{Cursor, Mixture, Point, Standard, Table, LOCATION, MASS, POWER};
use crate::failure::Result;
use crate::numeric::elementary::Arithmetic;
use crate::numeric::quadrature::Rule;
use multiversion::{multiversion, target::target_cfg_f};
use nalgebra::SVector;

/// A range is narrow when it holds less than this share of the tail that it is cut from.
const NARROW: f64 = 0.002;
/// A tail whose log mass is this far below that of another adds nothing to it.
const NEGLIGIBLE: f64 = 36.0;
/// Below this, the logs of two masses have no digits left to differ in.
const LN_MASS_FLOOR: f64 = -1e9;

/// The censoring type of some rows, with what is known of their standardised lifetimes.
#[derive(Clone, Copy)]
pub enum Censoring<'a> {
    /// The lifetimes are known exactly.
    Exact(&'a [f64]),
    /// The lifetimes exceed these values.
    Right(&'a [f64]),
    /// Each lifetime lies in an interval, given by its upper bound and a width that may be infinite.
    Interval(&'a [f64], &'a [f64]),
}

impl Censoring<'_> {
    /// The first row of each run of equal ones, and the run of every row. Times that are whole
    /// days, or visits on a schedule, make many runs long.
    fn runs(self) -> (Vec<usize>, Vec<usize>) {
        let (z, width) = match self {
            Self::Exact(z) | Self::Right(z) => (z, z),
            Self::Interval(z, width) => (z, width),
        };
        let (mut firsts, mut runs, mut run) = (vec![0; z.len() + 1], vec![0; z.len()], 0);
        for row in 1..z.len() {
            firsts[run + 1] = row;
            run += usize::from((z[row] != z[row - 1]) | (width[row] != width[row - 1]));
            runs[row] = run;
        }
        firsts.truncate(z.len().min(run + 1));
        (firsts, runs)
    }
}

/// The expectation for one row. [`MASS`] holds the log of its probability or density.
#[derive(Clone, Copy)]
pub struct Expected<const N: usize> {
    /// The mean of u f₀^α.
    pub value: SVector<f64, N>,
    /// Its derivative as the bounds move up together.
    pub shift: SVector<f64, N>,
    /// Its derivative in the log of a factor of the bounds.
    pub stretch: SVector<f64, N>,
}

/// A [`Table`] of any distribution and size.
pub trait Expectation: Send + Sync {
    /// Writes the parts of [`Expected`], each as a column of the rows for each of its components.
    /// The scores are centred, and f₀^α is a share of its greatest value.
    fn fill(&self, censoring: Censoring, out: [&mut [f64]; 3]) -> Result<()>;
}

impl<D: Standard<N>, const N: usize> Table<D, N> {
    /// The expectation for an event.
    #[inline]
    pub fn at(&self, z: f64, point: &Point<N>) -> Expected<N> {
        let (mut value, rho) = (point.powered(self.alpha), point.score[LOCATION]);
        let mut shift = point.slope * value[POWER] - value * (self.alpha * rho);
        (value[MASS], shift[MASS]) = (point.ln_density, -rho);
        Expected { value, shift, stretch: z * shift }
    }

    /// The derivatives are taken under the integral, so nothing cancels.
    fn mixed(&self, mixture: &Mixture<N>) -> Expected<N> {
        let mut value = mixture.mean(self.alpha);
        let (mut shift, mut stretch) = (SVector::zeros(), SVector::zeros());
        for (z, share, point) in mixture.parts.iter().filter(|part| part.1 > 0.0) {
            let event = self.at(*z, point);
            let mut slope = event.shift - (event.value - value) * point.score[LOCATION];
            slope[MASS] = event.shift[MASS];
            shift += *share * slope;
            stretch += *share * *z * slope;
        }
        value[MASS] = mixture.ln_mass;
        stretch[MASS] += 1.0;
        Expected { value, shift, stretch }
    }

    /// A tail's integrals, as a factor's log and what is left.
    #[inline(always)]
    fn scaled_tail(&self, z: f64, cursor: &mut Cursor) -> Result<(f64, SVector<f64, N>)> {
        match self.tail(z, cursor) {
            Some(tail) => Ok((0.0, tail)),
            None => self.far_tail(z).map(|far| (far.ln_mass, far.mean(self.alpha))),
        }
    }

    /// The expectation between two bounds, each with the density near it if it is finite.
    /// `width` is their distance, with the digits that subtracting them would lose.
    #[inline(always)]
    fn between(
        &self,
        ends: [(f64, &Point<N>); 2],
        width: f64,
        cursor: &mut Cursor,
    ) -> Result<Expected<N>> {
        let [(lower, _), (upper, _)] = ends;
        let straddles = lower < self.centre && upper >= self.centre;
        let (near, far) = if lower >= self.centre { (lower, upper) } else { (upper, lower) };
        let [(ln_near, near_tail), (ln_far, far_tail)] =
            [self.scaled_tail(near, cursor)?, self.scaled_tail(far, cursor)?];
        let factor = |ln: f64| if ln == 0.0 { 1.0 } else { ln.exp() };
        let (ln_scale, outer, inner) = if straddles {
            (0.0, self.whole, factor(ln_near) * near_tail + factor(ln_far) * far_tail)
        } else if far.is_infinite() {
            (ln_near, near_tail, far_tail)
        } else {
            (ln_near, near_tail, factor(ln_far - ln_near) * far_tail)
        };
        let alone = far.is_infinite() || ln_far < ln_near - NEGLIGIBLE || ln_near < LN_MASS_FLOOR;
        if ln_scale != 0.0 && alone {
            return Ok(self.mixed(&self.far_tail(near)?));
        }
        let range = outer - inner;
        if range[MASS] < NARROW * outer[MASS] && width.is_finite() {
            let mut rule = Rule::composite(&[-1.0, 0.0]);
            rule.nodes.iter_mut().for_each(|x| *x = upper + *x * width);
            rule.weights.iter_mut().for_each(|w| *w *= width);
            return Ok(self.mixed(&Mixture::new(&self.dist, &rule.nodes, &rule.weights)?));
        }
        let reciprocal = 1.0 / range[MASS];
        let mut value = range * reciprocal;
        let (mut shift, mut stretch) = (SVector::zeros(), SVector::zeros());
        for ((z, point), sign) in ends.into_iter().zip([-1.0, 1.0]) {
            let density = if z.is_finite() { (point.ln_density - ln_scale).exp() } else { 0.0 };
            if density != 0.0 {
                let pull = sign * density * reciprocal;
                let mut slope = (point.powered(self.alpha) - value) * pull;
                slope[MASS] = pull;
                shift += slope;
                stretch += z * slope;
            }
        }
        // Near a mass of one, its log needs the digits of what is missing.
        value[MASS] = if straddles {
            (-inner[MASS] / outer[MASS]).ln_1p()
        } else {
            ln_scale + range[MASS].ln()
        };
        Ok(Expected { value, shift, stretch })
    }

    /// The expectation for a lifetime above z.
    #[inline(always)]
    pub fn above(&self, z: f64, point: &Point<N>, cursor: &mut Cursor) -> Result<Expected<N>> {
        self.between([(z, point), (f64::INFINITY, point)], f64::INFINITY, cursor)
    }
}

impl<D: Standard<N>, const N: usize> Expectation for Table<D, N> {
    fn fill(&self, censoring: Censoring, out: [&mut [f64]; 3]) -> Result<()> {
        fill(self, censoring, out)
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn fill<D: Standard<N>, const N: usize>(
    table: &Table<D, N>,
    censoring: Censoring,
    mut out: [&mut [f64]; 3],
) -> Result<()> {
    let (Censoring::Exact(z) | Censoring::Right(z) | Censoring::Interval(z, _)) = censoring;
    let (firsts, runs) = censoring.runs();
    let points = |at: &dyn Fn(usize) -> f64| {
        table.dist.points(&firsts.iter().map(|&row| at(row)).collect::<Vec<_>>())
    };
    let upper = points(&|row| z[row])?;
    let lower = match censoring {
        Censoring::Interval(_, width) => {
            points(&|row| if width[row].is_finite() { z[row] - width[row] } else { z[row] })?
        }
        _ => Vec::new(),
    };
    let mut centring = table.whole;
    centring.rows_mut(0, LOCATION).fill(0.0);
    let peak_share = (-table.alpha * table.ln_peak).exp();
    let cursor = &mut Cursor::new(Arithmetic { fused: target_cfg_f!(target_feature = "fma") });
    let mut of_runs = Vec::with_capacity(firsts.len());
    for (run, (&row, point)) in firsts.iter().zip(&upper).enumerate() {
        let Expected { mut value, shift, stretch } = match censoring {
            Censoring::Exact(_) => table.at(z[row], point),
            Censoring::Right(_) => table.above(z[row], point, cursor)?,
            Censoring::Interval(_, width) => table.between(
                [(z[row] - width[row], &lower[run]), (z[row], point)],
                width[row],
                cursor,
            )?,
        };
        value -= centring;
        value[POWER] *= peak_share;
        of_runs.push([value, shift, stretch]);
    }
    for (part, columns) in out.iter_mut().enumerate() {
        for (component, column) in columns.chunks_mut(z.len().max(1)).take(N).enumerate() {
            column
                .iter_mut()
                .zip(&runs)
                .for_each(|(out, &run)| *out = of_runs[run][part][component]);
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::family::score::Score;
    use crate::family::table::{SCALE, SHAPES};
    use crate::family::Form;
    use crate::testing::{assert_close, closed_families, derivative, family, integrate, shapes};

    /// The value, shift and stretch of one row.
    fn one(table: &dyn Expectation, censoring: Censoring) -> [[f64; SHAPES + 1]; 3] {
        let mut out = [[0.0; SHAPES + 1]; 3];
        table.fill(censoring, out.each_mut().map(|part| &mut part[..])).unwrap();
        out
    }

    fn assert_closed_form(table: &dyn Expectation, score: &Score) {
        for z in (0..300).map(|i| -45.0 + 0.173 * f64::from(i)) {
            for (event, censoring) in
                [(true, Censoring::Exact(&[z])), (false, Censoring::Right(&[z]))]
            {
                let [value, shift, _] = one(table, censoring);
                let general = [value[LOCATION], value[SCALE], shift[LOCATION], shift[SCALE]];
                for (general, closed) in general.into_iter().zip(score.at(event, z)) {
                    assert_close(general, closed, 1e-8);
                }
            }
        }
    }

    #[test]
    fn the_quadrature_gives_the_closed_forms() {
        let Form::Shaped(gengamma) = family("gengamma").form else { panic!() };
        for alpha in [0.0, 0.05, 0.5, 3.0] {
            for family in closed_families() {
                let score = Score::new(family.dist, alpha);
                assert_closed_form(&Table::new(family.dist, alpha).unwrap(), &score);
                if let Some(q) = ["lognormal", "weibull"].iter().position(|&n| n == family.name) {
                    assert_closed_form(
                        &Table::new((gengamma.dist)(q as f64), alpha).unwrap(),
                        &score,
                    );
                }
            }
        }
    }

    #[test]
    fn a_range_has_the_mean_of_its_events_however_narrow_or_far() {
        let ranges = [(-0.5, 2.0), (0.7, 1.0), (1.0, 0.3), (0.5, 1e-3), (0.5, 1e-11), (-40.0, 2.0)];
        for (shape, alpha) in shapes().flat_map(|shape| [(shape, 0.0), (shape, 0.5)]) {
            let table = Table::new((shape.dist)(0.6), alpha).unwrap();
            for (z, width) in
                ranges.into_iter().chain([(-1.0, f64::INFINITY), (-45.0, 1e-6), (1.4, 1e-4)])
            {
                let within = |z: f64, width: f64| one(&table, Censoring::Interval(&[z], &[width]));
                let [value, shift, stretch] = within(z, width);
                let event = |u: f64| one(&table, Censoring::Exact(&[z + u]))[0];
                let over = |f: &dyn Fn(f64) -> f64| {
                    integrate(
                        |u| f(u) * (event(u)[MASS] - value[MASS]).exp(),
                        -width.min(60.0),
                        0.0,
                    )
                };
                assert_close(over(&|_| 1.0), 1.0, 1e-9);
                for component in 0..=SHAPES {
                    if component != MASS {
                        assert_close(value[component], over(&|u| event(u)[component]), 1e-9);
                    }
                    if component != POWER {
                        let moved = |by: f64| within(z + by, width)[0][component];
                        assert_close(shift[component], derivative(moved, 0.0), 1e-6);
                        let scaled = |by: f64| within(z * by.exp(), width * by.exp())[0][component];
                        assert_close(stretch[component], derivative(scaled, 0.0), 1e-6);
                    }
                }
            }
        }
    }

    #[test]
    fn a_block_with_repeated_rows_equals_its_rows_alone() {
        let table = Table::new(closed_families().next().unwrap().dist, 0.5).unwrap();
        let (z, width) = ([0.3, 0.3, 0.3, 1.0, 1.0], [0.5, 0.5, 2.0, 2.0, 2.0]);
        let kinds = |rows: std::ops::Range<usize>| {
            let (z, width) = (&z[rows.clone()], &width[rows]);
            [Censoring::Exact(z), Censoring::Right(z), Censoring::Interval(z, width)]
        };
        for (kind, censoring) in kinds(0..z.len()).into_iter().enumerate() {
            let mut block = [[0.0; 5 * (SHAPES + 1)]; 3];
            table.fill(censoring, block.each_mut().map(|part| &mut part[..])).unwrap();
            for i in 0..z.len() {
                let row = block
                    .map(|part| std::array::from_fn(|component| part[component * z.len() + i]));
                assert_eq!(row, one(&table, kinds(i..i + 1)[kind]));
            }
        }
    }

    #[test]
    fn far_rows_are_bounded() {
        for shape in shapes() {
            for at in [-1.0, 0.0, 2.0] {
                let table = Table::new((shape.dist)(at), 0.5).unwrap();
                for z in [-1e9, -800.0, 800.0, 1e9] {
                    for censoring in [
                        Censoring::Exact(&[z]),
                        Censoring::Right(&[z]),
                        Censoring::Interval(&[z], &[1.0]),
                    ] {
                        let parts = one(&table, censoring);
                        assert!(parts
                            .iter()
                            .flat_map(|part| &part[POWER..])
                            .all(|v| v.abs() < 9.0));
                    }
                }
            }
        }
    }
}
