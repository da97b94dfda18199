//! Composite Gauss-Legendre rules.
//!
//! A rule is returned, not an integral, so that many integrands can share the
//! nodes and a slow integrand can be evaluated on all of them in one call.

use crate::failure::Result;

/// The positive nodes of the ten-point rule on [−1, 1], and their weights.
const HALF_RULE: [(f64, f64); 5] = [
    (0.148_874_338_981_631_2, 0.295_524_224_714_752_9),
    (0.433_395_394_129_247_2, 0.269_266_719_309_996_35),
    (0.679_409_568_299_024_4, 0.219_086_362_515_982_04),
    (0.865_063_366_688_984_5, 0.149_451_349_150_580_6),
    (0.973_906_528_517_171_7, 0.066_671_344_308_688_14),
];
const NODES: usize = 2 * HALF_RULE.len();
/// A panel is kept when halving it moves the integral by less than this share.
const PANEL_TOLERANCE: f64 = 1e-11;
/// Enough halvings to close in on a jump to `PANEL_TOLERANCE`.
const MAX_ROUNDS: usize = 40;
/// More open panels than this mean noise, which halving cannot cure.
const MAX_OPEN_PANELS: usize = 512;

/// ∫ f ≈ Σ weightᵢ f(nodeᵢ).
#[derive(Clone, Debug, Default)]
pub struct Rule {
    /// Where to evaluate the integrand.
    pub nodes: Vec<f64>,
    /// The weight of each node.
    pub weights: Vec<f64>,
}

impl Rule {
    /// One panel between each pair of neighbouring breaks; the nodes ascend.
    pub fn composite(breaks: &[f64]) -> Self {
        let mut rule = Self::default();
        for (from, to) in panels(breaks) {
            rule.push(from, to);
        }
        rule
    }

    /// Halves the panels between `breaks` until they resolve `integrand`.
    pub fn adaptive(
        breaks: &[f64],
        integrand: impl Fn(&[f64]) -> Result<Vec<f64>>,
    ) -> Result<Self> {
        let mut rule = Self::default();
        let mut open = panels(breaks);
        let mut settled = 0.0;
        for round in 1..=MAX_ROUNDS {
            let mut trial = Self::default();
            for &(from, to) in &open {
                let middle = 0.5 * (from + to);
                trial.push(from, to);
                trial.push(from, middle);
                trial.push(middle, to);
            }
            let values = integrand(&trial.nodes)?;
            let parts: Vec<f64> = (values.chunks(NODES).zip(trial.weights.chunks(NODES)))
                .map(|(f, w)| super::elementary::dot(f, w))
                .collect();
            let total = settled + parts.chunks(3).map(|p| (p[1] + p[2]).abs()).sum::<f64>();
            let last = round == MAX_ROUNDS || open.len() > MAX_OPEN_PANELS;
            let mut still_open = Vec::new();
            for (&(from, to), part) in open.iter().zip(parts.chunks(3)) {
                let middle = 0.5 * (from + to);
                if !last && (part[0] - part[1] - part[2]).abs() > PANEL_TOLERANCE * total {
                    still_open.extend([(from, middle), (middle, to)]);
                } else {
                    settled += (part[1] + part[2]).abs();
                    rule.push(from, middle);
                    rule.push(middle, to);
                }
            }
            open = still_open;
            if open.is_empty() {
                break;
            }
        }
        Ok(rule)
    }

    /// ∫ f and ∫ x f between the outermost `breaks`, for a positive f.
    pub fn mass_and_moment(breaks: &[f64], f: impl Fn(f64) -> f64) -> Result<(f64, f64)> {
        let rule = Self::adaptive(breaks, |x| Ok(x.iter().map(|&x| f(x)).collect()))?;
        let masses = rule.points().map(|(x, w)| (x, w * f(x)));
        Ok(masses.fold((0.0, 0.0), |(total, moment), (x, mass)| (total + mass, moment + x * mass)))
    }

    /// The nodes with their weights.
    pub fn points(&self) -> impl DoubleEndedIterator<Item = (f64, f64)> + '_ {
        self.nodes.iter().copied().zip(self.weights.iter().copied())
    }

    fn push(&mut self, from: f64, to: f64) {
        let (middle, half) = (0.5 * (from + to), 0.5 * (to - from));
        let lower = HALF_RULE.iter().rev().map(|&(x, w)| (-x, w));
        for (x, w) in lower.chain(HALF_RULE) {
            self.nodes.push(middle + half * x);
            self.weights.push(half * w);
        }
    }
}

/// The intervals between the distinct finite breaks, in ascending order.
pub fn panels(breaks: &[f64]) -> Vec<(f64, f64)> {
    let mut sorted: Vec<f64> = breaks.iter().copied().filter(|b| b.is_finite()).collect();
    sorted.sort_by(f64::total_cmp);
    sorted.dedup();
    sorted.windows(2).map(|pair| (pair[0], pair[1])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_relative;

    #[test]
    fn one_panel_is_exact_to_degree_nineteen() {
        let integral: f64 =
            Rule::composite(&[2.0, 0.0]).points().map(|(x, w)| w * x.powi(19)).sum();
        assert_relative(integral, 2.0_f64.powi(20) / 20.0, 1e-14);
    }

    #[test]
    fn halving_closes_in_on_a_jump() {
        let f = |x: f64| if x < 0.3 { x.exp() } else { 0.0 };
        let rule = Rule::adaptive(&[0.0, 1.0], |x| Ok(x.iter().map(|&x| f(x)).collect())).unwrap();
        assert_relative(rule.points().map(|(x, w)| w * f(x)).sum(), 0.3_f64.exp_m1(), 1e-9);
    }
}
