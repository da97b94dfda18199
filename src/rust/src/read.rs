//! Reading the lists that R passes in.

use crate::reply::{Fault, Outcome};
use extendr_api::prelude::*;
use nalgebra::DMatrix;
use robwald_core::grouped::Grouped;
use robwald_core::resample::Batch;
use robwald_core::sample::{Continuous, Covariates, Observations};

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

    /// Whether the flag of that name is there and set.
    pub fn is_set(&self, name: &'static str) -> bool {
        self.flag(name).unwrap_or(false)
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
    pub fn batch(&self) -> Outcome<Batch> {
        Ok((self.number("seed")? as u64, self.count("from")?..self.count("to")?))
    }

    /// What `read` makes of the element of that name, if there is one.
    pub fn optional<'a, T>(
        &'a self,
        name: &'static str,
        read: impl FnOnce(&'a Self, &'static str) -> Outcome<T>,
    ) -> Outcome<Option<T>> {
        self.get(name).map(|_| read(self, name)).transpose()
    }

    /// The integers or the factor of that name, counted from zero.
    pub fn codes(&self, name: &'static str) -> Outcome<Vec<u32>> {
        let codes =
            self.read(name, |value| value.as_integer_slice().filter(|c| c.iter().all(|&c| c > 0)))?;
        Ok(codes.iter().map(|&code| code as u32 - 1).collect())
    }

    /// The matrix of that name, which has so many rows.
    pub fn matrix(&self, name: &'static str, rows: usize) -> Outcome<DMatrix<f64>> {
        let x = self.numbers(name)?;
        Ok(DMatrix::from_column_slice(rows, x.len() / rows, x))
    }

    /// The design of so many rows.
    pub fn covariates(&self, rows: usize) -> Outcome<Covariates> {
        let x = self.matrix("x", rows)?;
        let matrix = |name| self.optional(name, |fields, name| fields.matrix(name, rows));
        let others = matrix("continuous")?;
        let codes = self.optional("continuous_columns", Self::codes)?.filter(|_| others.is_none());
        let columns = codes.into_iter().flatten().map(|j| j as usize).collect();
        let continuous = Continuous { columns, others };
        let offset = self.numbers("offset")?.to_vec();
        Ok(Covariates { x, offset, continuous, cure: matrix("cure")? })
    }

    /// The rows of a sample.
    pub fn observations(&self) -> Outcome<Observations> {
        let time = self.numbers("time")?.to_vec();
        let numbers = |name| self.optional(name, |fields, name| Ok(fields.numbers(name)?.to_vec()));
        Ok(Observations {
            event: self.read("event", Robj::as_logical_slice)?.iter().map(Rbool::is_true).collect(),
            upper: numbers("upper")?,
            entry: numbers("entry")?,
            weight: numbers("weight")?,
            cluster: self.optional("cluster", Self::codes)?,
            stratum: self.optional("stratum", Self::codes)?,
            covariates: self.optional("x", |fields, _| fields.covariates(time.len()))?,
            time,
        })
    }

    /// The rows of a sample with its factor `group`.
    pub fn grouped(&self) -> Outcome<Grouped> {
        let (rows, group) = (self.observations()?, self.codes("group")?);
        let groups = self.read("group", |group| group.get_attrib("levels"))?.len();
        let valid = group.len() == rows.size() && group.iter().all(|&g| (g as usize) < groups);
        valid.then_some(Grouped { rows, group, groups }).ok_or(Fault::Malformed("group"))
    }
}
