//! The scores of a block of terms, and their slopes in each parameter.

use super::custom::Custom;
use crate::failure::{Failure, Result};
use crate::family::cure::{ln_survival, logistic, softplus};
use crate::family::expectation::{Expectation, Seen};
use crate::family::score::Score;
use crate::family::shape::{Shape, SHAPE_STEP};
use crate::family::table::{Table, LOCATION, MASS, POWER, SHAPES, SPREAD};
use crate::family::{CompiledLaw, LocationScale};
use std::sync::{Arc, OnceLock};

/// Columns of one length. There is one for each place of a [`Table`], and with cure one
/// more; and for each of those, one for how fast it falls as each parameter rises.
pub struct Grid {
    values: Vec<f64>,
    places: usize,
    length: usize,
}

impl Grid {
    /// Room for blocks of up to `length` terms.
    pub fn new(places: usize, length: usize) -> Self {
        Self { values: vec![0.0; (places - 1) * places * length], places, length }
    }

    /// Makes the columns those of a block of this length.
    pub fn resize(&mut self, length: usize) {
        self.length = length;
    }

    /// The values at a place.
    #[inline(always)]
    pub fn value(&mut self, place: usize) -> &mut [f64] {
        self.fall(place, POWER)
    }

    /// How fast they fall as the parameter whose score is at `along` rises.
    #[inline(always)]
    pub fn fall(&mut self, place: usize, along: usize) -> &mut [f64] {
        &mut self.values[((along - 1) * self.places + place) * self.length..][..self.length]
    }

    /// The values, then the falls along the location and along ln σ, each for all places.
    fn planes(&mut self) -> [&mut [f64]; 3] {
        let size = self.places * self.length;
        let (values, rest) = self.values.split_at_mut(size);
        let (shift, stretch) = rest.split_at_mut(size);
        [values, shift, &mut stretch[..size]]
    }

    /// Turns a family's scores into those of a cure model; `logit` is that of π.
    ///
    /// With c a term's chance of being cured, which is 0 after a failure, the family's
    /// scores are multiplied by 1 − c, and the last place gets c − π.
    pub fn add_cure(&mut self, logit: &[f64], failed: bool) {
        let cure = self.places - 1;
        for (i, &logit) in logit.iter().enumerate() {
            let (share, ln_mass) = (logistic(logit), self.value(MASS)[i]);
            let odds = if failed { f64::NEG_INFINITY } else { logit - ln_mass };
            let (cured, uncured) = (logistic(odds), logistic(-odds));
            for along in LOCATION..=cure {
                let odds_fall = if along == cure { -1.0 } else { -self.fall(MASS, along)[i] };
                let cured_fall =
                    if cured * uncured > 0.0 { cured * uncured * odds_fall } else { 0.0 };
                for place in LOCATION..cure {
                    let own = if along == cure || uncured == 0.0 {
                        0.0
                    } else {
                        self.fall(place, along)[i]
                    };
                    self.fall(place, along)[i] = uncured * own - cured_fall * self.value(place)[i];
                }
                self.fall(cure, along)[i] = cured_fall;
            }
            self.fall(cure, cure)[i] += share * logistic(-logit);
            (POWER..cure).for_each(|place| self.value(place)[i] *= uncured);
            self.value(POWER)[i] += cured;
            self.value(cure)[i] = cured - share;
            self.value(MASS)[i] =
                if failed { ln_mass - softplus(logit) } else { ln_survival(logit, ln_mass) };
        }
    }
}

/// A law with closed forms at one α. Rows that those do not cover use its quadrature.
pub struct Closed {
    law: &'static dyn CompiledLaw,
    score: Arc<Score>,
    table: OnceLock<Result<Table<&'static dyn CompiledLaw, SHAPES>>>,
}

impl Closed {
    /// Tabulates the closed forms.
    pub fn new(family: LocationScale, alpha: f64) -> Self {
        Self {
            law: family.law,
            score: Score::shared(family.name, family.law, alpha),
            table: OnceLock::new(),
        }
    }
}

/// Where the scores at one α come from.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    /// A law without a shape.
    Closed(&'a Closed),
    /// A built-in law with a shape, and α.
    Shaped(&'static Shape, f64),
    /// A user's density, and α.
    Custom(&'a Custom, f64),
}

/// A [`Source`] at given shapes.
pub enum Kernel<'a> {
    /// A law without a shape.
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

    /// The number of places of its table.
    pub fn places(self) -> usize {
        match self {
            Self::Closed(_) => SHAPES,
            Self::Shaped(..) => SHAPES + 1,
            Self::Custom(..) => Custom::PLACES,
        }
    }

    /// For each shape, a change that matters. Scores and steps are in these units.
    pub fn units(self, shapes: &[f64]) -> Result<Vec<f64>> {
        match self {
            Self::Custom(custom, _) => custom.units(shapes),
            _ => Ok(vec![1.0; shapes.len()]),
        }
    }

    /// Without `slopes`, the falls along the shapes are not made.
    pub fn kernel(self, shapes: &[f64], units: &[f64], slopes: bool) -> Result<Kernel<'a>> {
        let table = |shapes: &[f64]| -> Result<Box<dyn Expectation>> {
            match self {
                Self::Shaped(shape, alpha) => {
                    Ok(Box::new(Table::new((shape.law)(shapes[0]), alpha)?))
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
    pub fn fill(&self, seen: Seen, whole: bool, grid: &mut Grid) -> Result<()> {
        match (self, seen) {
            (Self::Closed(closed), Seen::At(z) | Seen::Above(z)) if !whole => {
                let [(psi1, psi2), (slope1, slope2), (stretch1, stretch2)] =
                    grid.planes().map(|plane| {
                        plane[LOCATION * z.len()..(SPREAD + 1) * z.len()].split_at_mut(z.len())
                    });
                closed.score.fill(matches!(seen, Seen::At(_)), z, [psi1, psi2, slope1, slope2]);
                for (stretch, slope) in [(stretch1, slope1), (stretch2, slope2)] {
                    (stretch.iter_mut().zip(&*slope).zip(z)).for_each(|((out, s), z)| *out = s * z);
                }
                Ok(())
            }
            (Self::Closed(Closed { law, score, table }), _) => {
                let table = table.get_or_init(|| Table::new(*law, score.alpha));
                table.as_ref().map_err(Failure::clone)?.fill(seen, grid.planes())
            }
            (Self::Tabled(table, around), _) => {
                let size = grid.places * grid.length;
                for (plane, [below, above]) in (SHAPES - 1..).zip(around) {
                    below.fill(seen, grid.planes())?;
                    grid.values.copy_within(..size, plane * size);
                    above.fill(seen, grid.planes())?;
                    let (values, falls) = grid.values.split_at_mut(plane * size);
                    let pairs = falls.iter_mut().zip(&values[..size]);
                    pairs.for_each(|(fall, above)| *fall = (*fall - above) * (0.5 / SHAPE_STEP));
                }
                table.fill(seen, grid.planes())
            }
        }
    }
}
