//! All arms as one population, for the robust log-rank test.

use super::design::Arm;
use super::limit::{shared_rows, UNOBSERVED};
use crate::failure::{Failure, Result};
use crate::grouped::Grouped;
use crate::logrank::{Population, Slice};
use crate::numeric::quadrature::panels;

/// Each panel of the quadrature is cut into this many slices. The error falls with its square.
const SLICES: u32 = 32;

/// The population of the robust log-rank test, with the second arm's log times less `ln_ratio`.
pub fn risk_population(arms: &[Arm], shares: &[f64], ln_ratio: f64) -> Result<Population> {
    let shift = |g: usize| if g == 1 { ln_ratio } else { 0.0 };
    let Grouped { mut rows, group, .. } = shared_rows(arms, shares)?;
    rows.time.iter_mut().zip(group).for_each(|(time, g)| *time /= shift(g as usize).exp());
    let breaks_of =
        |g: usize| arms[g].breaks(arms[g].horizon()).into_iter().map(move |y| y - shift(g));
    let breaks: Vec<f64> = (0..arms.len()).flat_map(breaks_of).collect();
    let followed = |y: f64, part: &dyn Fn(&Arm, f64) -> f64| -> Vec<f64> {
        let each = arms.iter().zip(shares).enumerate();
        each.map(|(g, (arm, share))| share * arm.followed(y + shift(g)) * part(arm, y + shift(g)))
            .collect()
    };
    let (mut slices, mut end) = (Vec::new(), None);
    for (from, to) in panels(&breaks) {
        let width = (to - from) / f64::from(SLICES);
        for y in (0..SLICES).map(|i| from + (f64::from(i) + 0.5) * width) {
            let at_risk = followed(y, &Arm::survival);
            if at_risk.iter().sum::<f64>() > UNOBSERVED {
                let events = followed(y, &|arm, y| width * arm.density(y));
                slices.push(Slice { y, events, at_risk });
                end = Some(y + 0.5 * width);
            }
        }
    }
    let end = end.ok_or(Failure::TooFewEvents)?;
    Ok(Population { rows, slices, end })
}
