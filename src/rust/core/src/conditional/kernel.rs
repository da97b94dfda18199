//! The scores of a block of terms, and their slopes in each parameter.

use super::custom::Custom;
use super::terms::BLOCK;
use crate::failure::{Failure, Result};
use crate::family::cure::{ln_survival, shares, softplus};
use crate::family::expectation::{Censoring, Expectation};
use crate::family::score::Score;
use crate::family::shape::{Shape, SHAPE_STEP};
use crate::family::table::{Table, LOCATION, MASS, POWER, SCALE, SHAPES};
use crate::family::{ClosedFamily, CompiledDist};
use crate::numeric::elementary::multiply;
use std::sync::{Arc, OnceLock};

/// Columns of one length. There is one for each component of a [`Table`], and with cure one
/// more; and for each of those, one for minus its slope in each parameter.
pub struct Grid {
    values: Vec<f64>,
    components: usize,
    length: usize,
}

impl Grid {
    /// Room for blocks of up to `length` terms.
    pub fn new(components: usize, length: usize) -> Self {
        Self { values: vec![0.0; (components - 1) * components * length], components, length }
    }

    /// Makes the columns those of a block of this length.
    pub fn resize(&mut self, length: usize) {
        self.length = length;
    }

    /// The values of a component.
    #[inline(always)]
    pub fn value(&mut self, component: usize) -> &mut [f64] {
        self.neg_slope(component, POWER)
    }

    /// Minus their slope in the parameter whose score is the component `along`.
    #[inline(always)]
    pub fn neg_slope(&mut self, component: usize, along: usize) -> &mut [f64] {
        &mut self.values[((along - 1) * self.components + component) * self.length..][..self.length]
    }

    /// The values, then minus their slopes in the location and in ln σ, each for all components.
    fn planes(&mut self) -> [&mut [f64]; 3] {
        let size = self.components * self.length;
        let (values, slopes) = self.values.split_at_mut(size);
        let (shift, stretch) = slopes.split_at_mut(size);
        [values, shift, &mut stretch[..size]]
    }

    /// Turns a family's scores into those of a cure model; `logit` is that of π. [`MASS`] stays
    /// the family's.
    ///
    /// With c a term's chance of being cured, which is 0 after a failure, the family's
    /// scores are multiplied by 1 − c, and the last component gets c − π.
    #[inline(always)]
    pub fn add_cure(&mut self, logit: &[f64], failed: bool) {
        let cure = self.components - 1;
        let [mut cured, mut uncured, mut d_cured, mut moved] = [[0.0; BLOCK]; 4];
        let odds = logit.iter().zip(&*self.value(MASS)).map(|(logit, ln_mass)| logit - ln_mass);
        for ((cured, uncured), odds) in cured.iter_mut().zip(&mut uncured).zip(odds) {
            (*cured, *uncured) = if failed { (0.0, 1.0) } else { shares(odds) };
        }
        for along in LOCATION..=cure {
            // Like the grid, these hold minus the derivatives.
            let (is_cure, slopes) = (along == cure, self.neg_slope(MASS, along).iter());
            for (((out, c), u), slope) in d_cured.iter_mut().zip(&cured).zip(&uncured).zip(slopes) {
                *out = if c * u > 0.0 { -c * u * if is_cure { 1.0 } else { *slope } } else { 0.0 };
            }
            for component in LOCATION..cure {
                let changes = d_cured.iter().zip(&*self.value(component));
                moved.iter_mut().zip(changes).for_each(|(out, (d, value))| *out = d * value);
                let slopes = self.neg_slope(component, along).iter_mut();
                for ((slope, &uncured), moved) in slopes.zip(&uncured).zip(&moved) {
                    *slope = if is_cure || uncured == 0.0 { 0.0 } else { uncured * *slope } - moved;
                }
            }
            self.neg_slope(cure, along).copy_from_slice(&d_cured[..logit.len()]);
        }
        (POWER..cure).for_each(|component| multiply(self.value(component), &uncured));
        self.value(POWER).iter_mut().zip(&cured).for_each(|(power, cured)| *power += cured);
        let slopes = self.neg_slope(cure, cure).iter_mut();
        for ((slope, score), &logit) in slopes.zip(&mut cured).zip(logit) {
            let (share, rest) = shares(logit);
            *slope += share * rest;
            *score -= share;
        }
        self.value(cure).copy_from_slice(&cured[..logit.len()]);
    }

    /// Turns the family's [`MASS`] into that of the cure model.
    pub fn add_cure_mass(&mut self, logit: &[f64], failed: bool) {
        for (mass, &logit) in self.value(MASS).iter_mut().zip(logit) {
            *mass = if failed { *mass - softplus(logit) } else { ln_survival(logit, *mass) };
        }
    }
}

/// A distribution with closed forms at one α. Rows that those do not cover use its quadrature.
pub struct Closed {
    dist: &'static dyn CompiledDist,
    score: Arc<Score>,
    table: OnceLock<Result<Table<&'static dyn CompiledDist, SHAPES>>>,
}

impl Closed {
    /// Tabulates the closed forms.
    pub fn new(family: ClosedFamily, alpha: f64) -> Self {
        Self {
            dist: family.dist,
            score: Score::shared(family.name, family.dist, alpha),
            table: OnceLock::new(),
        }
    }
}

/// Where the scores at one α come from.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    /// A distribution without a shape.
    Closed(&'a Closed),
    /// A built-in distribution with a shape, and α.
    Shaped(&'static Shape, f64),
    /// A user's density, and α.
    Custom(&'a Custom, f64),
}

/// A [`Source`] at given shapes.
pub enum Kernel<'a> {
    /// A distribution without a shape.
    Closed(&'a Closed),
    /// A table, and those a step below and above it in each shape.
    Tabled(Box<dyn Expectation>, Vec<[Box<dyn Expectation>; 2]>),
}

impl<'a> Source<'a> {
    /// The tuning parameter.
    pub fn alpha(self) -> f64 {
        match self {
            Self::Closed(closed) => closed.score.alpha,
            Self::Shaped(_, alpha) | Self::Custom(_, alpha) => alpha,
        }
    }

    /// The number of components of its table.
    pub fn components(self) -> usize {
        match self {
            Self::Closed(_) => SHAPES,
            Self::Shaped(..) => SHAPES + 1,
            Self::Custom(..) => Custom::COMPONENTS,
        }
    }

    /// For each shape, a change that matters. Scores and steps are in these units.
    pub fn units(self, shapes: &[f64]) -> Result<Vec<f64>> {
        match self {
            Self::Custom(custom, _) => custom.units(shapes),
            _ => Ok(vec![1.0; shapes.len()]),
        }
    }

    /// Without `slopes`, those in the shapes are not made.
    pub fn kernel(self, shapes: &[f64], units: &[f64], slopes: bool) -> Result<Kernel<'a>> {
        let table = |shapes: &[f64]| -> Result<Box<dyn Expectation>> {
            match self {
                Self::Shaped(shape, alpha) => {
                    Ok(Box::new(Table::new((shape.dist)(shapes[0]), alpha)?))
                }
                Self::Custom(custom, alpha) => custom.table(shapes, units, alpha),
                Self::Closed(_) => Err(Failure::Unsupported),
            }
        };
        if let Self::Closed(closed) = self {
            return Ok(Kernel::Closed(closed));
        }
        let moved = |j: usize, by: f64| {
            let mut moved = shapes.to_vec();
            moved[j] += by * units[j];
            table(&moved)
        };
        let around = (0..if slopes { shapes.len() } else { 0 })
            .map(|j| Ok([moved(j, -SHAPE_STEP)?, moved(j, SHAPE_STEP)?]));
        Ok(Kernel::Tabled(table(shapes)?, around.collect::<Result<_>>()?))
    }
}

impl Kernel<'_> {
    /// Fills the family's part of the grid. Unless `whole`, [`MASS`] and [`POWER`] may be left out.
    #[inline(always)]
    pub fn fill(&self, censoring: Censoring, whole: bool, grid: &mut Grid) -> Result<()> {
        match (self, censoring) {
            (Self::Closed(closed), Censoring::Exact(z) | Censoring::Right(z)) if !whole => {
                let [(psi1, psi2), (slope1, slope2), (stretch1, stretch2)] =
                    grid.planes().map(|plane| {
                        plane[LOCATION * z.len()..(SCALE + 1) * z.len()].split_at_mut(z.len())
                    });
                let event = matches!(censoring, Censoring::Exact(_));
                closed.score.fill(event, z, [psi1, psi2, slope1, slope2]);
                for (stretch, slope) in [(stretch1, slope1), (stretch2, slope2)] {
                    (stretch.iter_mut().zip(&*slope).zip(z)).for_each(|((out, s), z)| *out = s * z);
                }
                Ok(())
            }
            (Self::Closed(Closed { dist, score, table }), _) => {
                let table = table.get_or_init(|| Table::new(*dist, score.alpha));
                table.as_ref().map_err(Failure::clone)?.fill(censoring, grid.planes())
            }
            (Self::Tabled(table, around), _) => {
                let size = grid.components * grid.length;
                for (plane, [below, above]) in (SHAPES - 1..).zip(around) {
                    below.fill(censoring, grid.planes())?;
                    grid.values.copy_within(..size, plane * size);
                    above.fill(censoring, grid.planes())?;
                    let (values, neg_slopes) = grid.values.split_at_mut(plane * size);
                    let pairs = neg_slopes.iter_mut().zip(&values[..size]);
                    pairs.for_each(|(out, above)| *out = (*out - above) * (0.5 / SHAPE_STEP));
                }
                table.fill(censoring, grid.planes())
            }
        }
    }
}
