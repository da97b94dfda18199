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
    pub fn batch(&self) -> Outcome<(u64, Range<usize>)> {
        Ok((self.number("seed")? as u64, self.count("from")?..self.count("to")?))
    }

    /// The numbers of that name, if there are any.
    pub fn optional(&self, name: &'static str) -> Outcome<Option<Vec<f64>>> {
        self.get(name).map(|_| Ok(self.numbers(name)?.to_vec())).transpose()
    }

    /// The integers or the factor of that name, counted from zero, if there are any.
    pub fn codes(&self, name: &'static str) -> Outcome<Option<Vec<u32>>> {
        let from_zero = |value: &Robj| {
            value
                .as_integer_slice()?
                .iter()
                .map(|&code| u32::try_from(code).ok()?.checked_sub(1))
                .collect()
        };
        self.get(name).map(|_| self.read(name, from_zero)).transpose()
    }

    /// The matrix of that name, which has so many rows.
    pub fn matrix(&self, name: &'static str, rows: usize) -> Outcome<DMatrix<f64>> {
        let x = self.numbers(name)?;
        Ok(DMatrix::from_column_slice(rows, x.len() / rows, x))
    }

    /// The same, if there is one.
    pub fn optional_matrix(
        &self,
        name: &'static str,
        rows: usize,
    ) -> Outcome<Option<DMatrix<f64>>> {
        self.get(name).map(|_| self.matrix(name, rows)).transpose()
    }

    fn covariates(&self, rows: usize) -> Outcome<Covariates> {
        let x = self.matrix("x", rows)?;
        let own = self.codes("continuous_columns")?;
        let own = own.map(|own| own.into_iter().map(|j| j as usize).collect::<Vec<_>>());
        Ok(Covariates {
            offset: self.numbers("offset")?.to_vec(),
            continuous: (self.optional_matrix("continuous", rows)?)
                .or_else(|| Some(x.select_columns(&own?))),
            cure: self.optional_matrix("cure", rows)?,
            x,
        })
    }

    /// The rows of a sample as one group.
    pub fn observations(&self) -> Outcome<Observations> {
        let time = self.numbers("time")?.to_vec();
        Ok(Observations {
            event: self.read("event", Robj::as_logical_slice)?.iter().map(Rbool::is_true).collect(),
            upper: self.optional("upper")?,
            entry: self.optional("entry")?,
            weight: self.optional("weight")?,
            cluster: self.codes("cluster")?,
            stratum: self.codes("stratum")?,
            covariates: self.get("x").map(|_| self.covariates(time.len())).transpose()?,
            time,
        })
    }

    /// The rows of a sample, split by its factor `group` if it has one.
    pub fn groups(&self) -> Outcome<Vec<Observations>> {
        let Some(group) = self.get("group") else {
            return Ok(vec![self.observations()?]);
        };
        let mut sizes = vec![0; group.levels().ok_or(Fault::Malformed("group"))?.len()];
        let codes = self.read("group", Robj::as_integer_slice)?;
        for &code in codes {
            *sizes.get_mut((code as usize).wrapping_sub(1)).ok_or(Fault::Malformed("group"))? += 1;
        }
        let split = Split { codes, sizes };
        let numbers = |name| {
            self.get(name)
                .map(|_| Ok::<_, Fault>(split.of(self.numbers(name)?.iter().copied())))
                .transpose()
        };
        let (mut upper, mut entry, mut weight) =
            (numbers("upper")?, numbers("entry")?, numbers("weight")?);
        let mut cluster = self.codes("cluster")?.map(|cluster| split.of(cluster));
        let event =
            split.of(self.read("event", Robj::as_logical_slice)?.iter().map(Rbool::is_true));
        let groups =
            split.of(self.numbers("time")?.iter().copied()).zip(event).map(|(time, event)| {
                Observations {
                    upper: upper.as_mut().and_then(Iterator::next),
                    entry: entry.as_mut().and_then(Iterator::next),
                    weight: weight.as_mut().and_then(Iterator::next),
                    cluster: cluster.as_mut().and_then(Iterator::next),
                    ..Observations::new(time, event)
                }
            });
        Ok(groups.collect())
    }
}

/// The group of each row, counted from one, and the number of rows of each.
struct Split<'a> {
    codes: &'a [i32],
    sizes: Vec<usize>,
}

impl Split<'_> {
    /// Each group's part of a column.
    fn of<T>(&self, column: impl IntoIterator<Item = T>) -> std::vec::IntoIter<Vec<T>> {
        let mut parts: Vec<_> = self.sizes.iter().map(|&size| Vec::with_capacity(size)).collect();
        column
            .into_iter()
            .zip(self.codes)
            .for_each(|(value, &code)| parts[code as usize - 1].push(value));
        parts.into_iter()
    }
}
