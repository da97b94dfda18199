//! From one distribution of a family to another, in the reported parameters. One more than the
//! family has is a cure fraction.

use super::definition::{Family, Hazards};
use super::distribution::Distribution;

impl Family {
    /// The position of the parameter that a median stands in for: a rate, or else that of μ.
    pub fn solved(&self) -> usize {
        match self.hazards {
            Hazards::Rate(rate, _) => rate,
            Hazards::NotProportional | Hazards::Weibull | Hazards::WeibullAt(_) => 0,
        }
    }

    /// The parameters of lifetimes that are `by` times as long, which adds ln `by` to μ.
    pub fn apply_time_ratio(&self, theta: &[f64], by: f64) -> Vec<f64> {
        let mut theta = theta.to_vec();
        for (value, parameter) in theta.iter_mut().zip(self.parameters) {
            let factor = by.powf(parameter.of[0]);
            *value = if parameter.positive { *value * factor } else { *value + factor.ln() };
        }
        theta
    }

    /// Those of lifetimes whose hazard is `by` times as high, if they are of this family.
    pub fn apply_hazard_ratio(&self, theta: &[f64], by: f64) -> Option<Vec<f64>> {
        let working = self.working(theta);
        match self.hazards {
            _ if self.cure(theta) > 0.0 => None,
            Hazards::NotProportional => None,
            Hazards::WeibullAt(shape) if working[self.size() - 1] != shape => None,
            Hazards::Weibull | Hazards::WeibullAt(_) => {
                Some(self.apply_time_ratio(theta, by.powf(-self.location_scale(&working).scale())))
            }
            Hazards::Rate(rate, _) => Some(replaced(theta, rate, by * theta[rate])),
        }
    }

    /// `theta` with its [`Self::solved`] parameter changed so that `share` of all patients have
    /// failed by `time`; `None` if so many never do.
    pub fn through(&self, theta: &[f64], time: f64, share: f64) -> Option<Vec<f64>> {
        let uncured = Some(share / (1.0 - self.cure(theta))).filter(|&p| p < 1.0)?;
        if let Hazards::Rate(rate, cumulative) = self.hazards {
            return Some(replaced(theta, rate, -(-uncured).ln_1p() / cumulative(theta, time)));
        }
        let quantile = Distribution::new(self, theta).ok()?.quantile(share);
        Some(self.apply_time_ratio(theta, time / quantile))
    }
}

fn replaced(theta: &[f64], position: usize, value: f64) -> Vec<f64> {
    [&theta[..position], &[value], &theta[position + 1..]].concat()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::family::FAMILIES;
    use crate::testing::{assert_close, assert_relative, family};

    fn survival(family: &Family, theta: &[f64], time: f64) -> f64 {
        Distribution::new(family, theta).unwrap().survival(time.ln())
    }

    #[test]
    fn survival_follows_a_time_ratio_and_passes_through_a_point() {
        for (family, cure) in FAMILIES.iter().flat_map(|family| [(family, 0.0), (family, 0.2)]) {
            let theta = [&[0.7, 1.4, 0.3][..family.size()], &[cure]].concat();
            let longer = family.apply_time_ratio(&theta, 3.0);
            assert_close(survival(family, &longer, 1.5), survival(family, &theta, 0.5), 1e-10);
            let (through, j) = (family.through(&theta, 2.0, 0.3).unwrap(), family.solved());
            assert_close(survival(family, &through, 2.0), 0.7, 1e-10);
            assert_eq!(replaced(&through, j, theta[j]), theta);
            assert_eq!(family.through(&theta, 2.0, 0.9).is_none(), cure > 0.0);
        }
    }

    #[test]
    fn a_hazard_ratio_is_a_power_of_survival_where_the_family_has_one() {
        let mut proportional = Vec::new();
        for (family, last) in FAMILIES.iter().flat_map(|family| [(family, 1.0), (family, 1.3)]) {
            let theta = [&[0.7, 1.4][..family.size() - 1], &[last]].concat();
            assert!(family.apply_hazard_ratio(&[&theta[..], &[0.1]].concat(), 2.0).is_none());
            if let Some(doubled) = family.apply_hazard_ratio(&theta, 2.0) {
                let squared = survival(family, &theta, 0.8).powi(2);
                assert_close(survival(family, &doubled, 0.8), squared, 1e-10);
                proportional.push(family.name);
            }
        }
        let count = |name| proportional.iter().filter(|&&listed| listed == name).count();
        assert_eq!(
            ["weibull", "gompertz", "gamma", "gengamma", "lognormal"].map(count),
            [2, 2, 1, 1, 0]
        );
    }

    #[test]
    fn the_power_at_zero_is_the_slope_of_log_share_in_log_time() {
        for family in ["weibull", "loglogistic", "gamma", "gengamma"].map(family) {
            let theta = &[0.7, 0.4, 1.5][..family.size()];
            let quantile = |p| Distribution::new(family, theta).unwrap().quantile(p);
            let slope = 1.0 / (quantile(1e-12) / quantile(1e-13)).log10();
            assert_relative((family.power_at_zero)(theta), slope, 1e-6);
        }
    }
}
