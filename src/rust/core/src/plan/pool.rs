//! The arms of a trial, drawn or infinite, as the rows of one analysis.

use crate::logrank::Trial;
use crate::sample::{Covariates, Observations};
use nalgebra::DMatrix;

/// The right-censored rows of all arms, one arm after another.
pub fn pooled(arms: &[Observations]) -> Observations {
    let weights: Option<Vec<&[f64]>> = arms.iter().map(|arm| arm.weight.as_deref()).collect();
    Observations {
        weight: weights.map(|weights| weights.concat()),
        ..Observations::new(
            arms.iter().flat_map(|arm| &arm.time).copied().collect(),
            arms.iter().flat_map(|arm| &arm.event).copied().collect(),
        )
    }
}

fn labels(arms: &[Observations]) -> Vec<u32> {
    (0..).zip(arms).flat_map(|(g, arm)| std::iter::repeat_n(g, arm.time.len())).collect()
}

/// The rows of a regression on the arm, against the first. `cure` lets it act on a cure fraction too.
pub fn regression(arms: &[Observations], cure: bool) -> Observations {
    let labels = labels(arms);
    let indicator = |i: usize, j: usize| f64::from(j == 0 || labels[i] as usize == j);
    let x = DMatrix::from_fn(labels.len(), arms.len(), indicator);
    let cure = cure.then(|| x.clone());
    let covariates = Covariates { cure, ..Covariates::new(x, vec![0.0; labels.len()]) };
    Observations { covariates: Some(covariates), ..pooled(arms) }
}

/// The rows of a log-rank test of the arms.
pub fn compared(arms: &[Observations]) -> Trial {
    let Observations { time, event, .. } = pooled(arms);
    Trial { time, event, group: labels(arms), groups: arms.len(), ..Trial::default() }
}
