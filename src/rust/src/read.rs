//! Reading the lists that R passes in.

use crate::answer::{Fault, Outcome};
use extendr_api::prelude::*;
use nalgebra::DMatrix;
use robwald_core::sample::{Covariates, Observations};
use std::ops::Range;

/// A named list. R has checked the values; this checks only their types.
pub struct Fields(Vec<(&'static str, Robj)>);

impl Fields {
    pub fn new(list: &Robj) -> Outcome<Self> {
        Ok(Self(list.as_list().ok_or(Fault::Malformed("list"))?.iter().collect()))
    }

    /// The element of that name, unless it is absent or `NULL`.
    pub fn get(&self, name: &str) -> Option<&Robj> {
        self.0.iter().find(|(key, value)| *key == name && !value.is_null()).map(|(_, value)| value)
    }

    pub fn read<'a, T>(
        &'a self,
        name: &'static str,
        convert: impl FnOnce(&'a Robj) -> Option<T>,
    ) -> Outcome<T> {
        self.get(name).and_then(convert).ok_or(Fault::Malformed(name))
    }

    pub fn fields(&self, name: &'static str) -> Outcome<Self> {
        Self::new(self.read(name, Some)?)
    }

    /// The elements of a list of named lists.
    pub fn each(&self, name: &'static str) -> Outcome<Vec<Self>> {
        self.read(name, Robj::as_list)?.values().map(|value| Self::new(&value)).collect()
    }

    pub fn text(&self, name: &'static str) -> Outcome<&str> {
        self.read(name, Robj::as_str)
    }

    pub fn flag(&self, name: &'static str) -> Outcome<bool> {
        self.read(name, Robj::as_bool)
    }

    pub fn numbers(&self, name: &'static str) -> Outcome<&[f64]> {
        self.read(name, Robj::as_real_slice)
    }

    pub fn number(&self, name: &'static str) -> Outcome<f64> {
        self.read(name, |value| value.as_real().or(value.as_integer().map(f64::from)))
    }

    pub fn count(&self, name: &'static str) -> Outcome<usize> {
        Ok(self.number(name)? as usize)
    }

    /// The seed and the replications of a batch, counted from zero.
    pub fn batch(&self) -> Outcome<(u64, Range<usize>)> {
        Ok((self.number("seed")? as u64, self.count("from")?..self.count("to")?))
    }

    /// The rows of a sample as one group, with any covariates.
    pub fn observations(&self) -> Outcome<Observations> {
        let time = self.numbers("time")?.to_vec();
        let event =
            self.read("event", Robj::as_logical_slice)?.iter().map(Rbool::is_true).collect();
        let covariates = self.get("x").map(|_| self.covariates(time.len())).transpose()?;
        Ok(Observations { time, event, covariates })
    }

    pub fn covariates(&self, rows: usize) -> Outcome<Covariates> {
        let x = self.numbers("x")?;
        Ok(Covariates {
            x: DMatrix::from_column_slice(rows, x.len() / rows, x),
            offset: self.numbers("offset")?.to_vec(),
            weight: self.numbers("weight")?.to_vec(),
        })
    }

    /// The rows of a sample, split by its factor `group` if it has one.
    pub fn groups(&self) -> Outcome<Vec<Observations>> {
        let Some(group) = self.get("group") else {
            return Ok(vec![self.observations()?]);
        };
        let levels = group.levels().ok_or(Fault::Malformed("group"))?.len();
        let codes = self.read("group", Robj::as_integer_slice)?;
        let position = |code: i32| (code as usize).wrapping_sub(1);
        let mut sizes = vec![0; levels];
        for &code in codes {
            *sizes.get_mut(position(code)).ok_or(Fault::Malformed("group"))? += 1;
        }
        let empty = |size| Observations {
            time: Vec::with_capacity(size),
            event: Vec::with_capacity(size),
            covariates: None,
        };
        let mut groups: Vec<_> = sizes.into_iter().map(empty).collect();
        let rows = self.numbers("time")?.iter().zip(self.read("event", Robj::as_logical_slice)?);
        for ((&time, event), &code) in rows.zip(codes) {
            groups[position(code)].time.push(time);
            groups[position(code)].event.push(event.is_true());
        }
        Ok(groups)
    }
}
