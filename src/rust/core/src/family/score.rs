//! The conditional score of an event or a right-censored row, in closed form.
//!
//! With a = 1 + α, T(z) the integral of f₀^a above z, and I = T(−∞):
//!
//! | | ψ₁ | ψ₂ − αI / a |
//! |---|---|---|
//! | event | ρ f₀^α | (zρ − 1) f₀^α |
//! | censored | f₀^a / (a S₀) | (z f₀^a − αT) / (a S₀) |

use super::{error_distribution::ErrorDistribution, power_kernel::PowerKernel};
use crate::numeric::elementary::Arithmetic;
use crate::numeric::polynomial::{evaluate, interpolate, NODES, TERMS};
use multiversion::{multiversion, target::target_cfg_f};
use nalgebra::Vector4;
use std::sync::{Arc, Mutex, PoisonError};

/// Censored scores are tabulated from here, in `PIECES` pieces of `PIECE_WIDTH`.
const TABLE_FROM: f64 = -12.0;
const PIECE_WIDTH: f64 = 0.375;
const PIECES: usize = 44;
/// The table is read for this many rows at a time.
const CHUNK: usize = 32;

/// ψ₁, ψ₂, ψ₁′ and ψ₂′, each for a run of rows.
pub type Columns<'a> = [&'a mut [f64]; 4];

/// An [`ErrorDistribution`] with the vectorised loops that are compiled for it.
pub trait CompiledDist: ErrorDistribution + PowerKernel + EventKernel {}
impl<D: ErrorDistribution> CompiledDist for D {}

/// The loop over events, compiled once for each distribution.
pub trait EventKernel {
    /// Fills `out` for events at `z`; `centring` is αI / a.
    fn event_scores(&self, z: &[f64], alpha: f64, centring: f64, out: Columns);
}

impl<D: ErrorDistribution> EventKernel for D {
    fn event_scores(&self, z: &[f64], alpha: f64, centring: f64, out: Columns) {
        dispatched_events(self, z, alpha, centring, out);
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn dispatched_events<D: ErrorDistribution>(
    dist: &D,
    z: &[f64],
    alpha: f64,
    centring: f64,
    out: Columns,
) {
    let by = Arithmetic { fused: target_cfg_f!(target_feature = "fma") };
    let [psi1, psi2, slope1, slope2] = out;
    // Two loops are faster than one, as in `power_kernel`.
    let locals = psi1.iter_mut().zip(&mut *psi2).zip(&mut *slope1);
    for (&z, ((rho, ln_density), rho_slope)) in z.iter().zip(locals) {
        let local = dist.local_by(z, by);
        (*rho, *ln_density, *rho_slope) = (local.rho, local.ln_density, local.rho_slope);
    }
    let outputs = psi1.iter_mut().zip(psi2).zip(slope1.iter_mut().zip(slope2));
    for (&z, ((psi1, psi2), (slope1, slope2))) in z.iter().zip(outputs) {
        let (rho, power, rho_slope) = (*psi1, by.exp(alpha * *psi2), *slope1);
        let (first, slope) = (rho * power, (rho_slope - alpha * rho * rho) * power);
        *psi1 = first;
        *psi2 = z * first - power + centring;
        *slope1 = slope;
        *slope2 = (1.0 + alpha) * first + z * slope;
    }
}

/// The coefficients of the four polynomials of one piece, lowest power first.
type Piece = [Vector4<f64>; TERMS];

#[multiversion(targets("x86_64+avx2+fma"))]
fn dispatched_censored(score: &Score, z: &[f64], out: Columns) {
    let by = Arithmetic { fused: target_cfg_f!(target_feature = "fma") };
    let [psi1, psi2, slope1, slope2] = out;
    let mut outputs = psi1.iter_mut().zip(psi2).zip(slope1.iter_mut().zip(slope2));
    // The four polynomials are taken as one vector only if their values are stored side by side.
    let mut values = [[0.0; 4]; CHUNK];
    for z in z.chunks(CHUNK) {
        for (&z, values) in z.iter().zip(&mut values) {
            let position = (z - TABLE_FROM) * (1.0 / PIECE_WIDTH);
            if (0.0..PIECES as f64).contains(&position) {
                let index = position as u32;
                let x = 2.0 * (position - f64::from(index)) - 1.0;
                *values = evaluate(&score.table[index as usize], x, by);
            } else {
                *values = score.censored(z);
            }
        }
        for (values, ((psi1, psi2), (slope1, slope2))) in values[..z.len()].iter().zip(&mut outputs)
        {
            [*psi1, *psi2, *slope1, *slope2] = *values;
        }
    }
}

/// The score of one distribution at one α.
pub struct Score {
    dist: &'static dyn CompiledDist,
    /// The tuning parameter.
    pub alpha: f64,
    centring: f64,
    table: Vec<Piece>,
}

/// So many tables are kept between calls, at 17 kB each. Making one costs more than a small fit.
const KEPT_TABLES: usize = 64;

impl Score {
    /// [`Self::new`], or the same from an earlier call for the family of that `name`.
    pub fn shared(name: &'static str, dist: &'static dyn CompiledDist, alpha: f64) -> Arc<Self> {
        static KEPT: Mutex<Vec<(&str, Arc<Score>)>> = Mutex::new(Vec::new());
        let kept = || KEPT.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, score)) =
            kept().iter().find(|(family, score)| *family == name && score.alpha == alpha)
        {
            return score.clone();
        }
        let (score, mut kept) = (Arc::new(Self::new(dist, alpha)), kept());
        if kept.len() == KEPT_TABLES {
            kept.remove(0);
        }
        kept.push((name, score.clone()));
        score
    }

    /// Tabulates the censored score, whose special functions are slow.
    pub fn new(dist: &'static dyn CompiledDist, alpha: f64) -> Self {
        let whole = dist.power_moments(1.0 + alpha, 0.0).map_or(f64::NAN, |m| m.ln_mass.exp());
        let mut score =
            Self { dist, alpha, centring: alpha * whole / (1.0 + alpha), table: Vec::new() };
        let piece = |index: usize| {
            let z = |x: f64| TABLE_FROM + PIECE_WIDTH * (index as f64 + 0.5 * (x + 1.0));
            interpolate(NODES.map(|x| score.censored(z(x)).into()))
        };
        score.table = (0..PIECES).map(piece).collect();
        score
    }

    /// Fills `out` for rows at `z` that are all events, or all censored.
    pub fn fill(&self, event: bool, z: &[f64], out: Columns) {
        if event {
            self.dist.event_scores(z, self.alpha, self.centring, out);
        } else {
            dispatched_censored(self, z, out);
        }
    }

    /// ψ₁, ψ₂, ψ₁′ and ψ₂′ of one row.
    pub fn at(&self, event: bool, z: f64) -> [f64; 4] {
        let mut values = [0.0; 4];
        self.fill(event, &[z], values.each_mut().map(std::slice::from_mut));
        values
    }

    /// The censored score from its formula, with the ratios taken in logs.
    fn censored(&self, z: f64) -> [f64; 4] {
        let (alpha, a, local) = (self.alpha, 1.0 + self.alpha, self.dist.local(z));
        let ln_hazard = self.dist.ln_hazard(z);
        let ln_power = alpha * local.ln_density;
        let ln_tail = if alpha > 0.0 { self.dist.ln_tail_ratio(z, alpha) } else { 0.0 };
        // Far out the hazard overflows, but everything it multiplies has vanished.
        if alpha > 0.0 && z > 0.0 && ln_power.exp() == 0.0 {
            return [0.0, self.centring, 0.0, 0.0];
        }
        let (hazard, tail) = (ln_hazard.exp(), ln_tail.exp());
        let first = (ln_hazard + ln_power).exp() / a;
        let slope = first * (hazard - a * local.rho);
        let tail_slope = hazard * tail - a * first;
        [
            first,
            z * first - alpha * tail / a + self.centring,
            slope,
            first + z * slope - alpha * tail_slope / a,
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::family::WEIBULL;
    use crate::testing::{
        assert_close, closed_families, derivative, integrate, noise, sizes_around,
    };

    fn scores() -> impl Iterator<Item = Score> {
        let alphas = [0.0, 0.01, 0.5, 1.0, 3.0];
        closed_families().flat_map(move |family| alphas.map(|alpha| Score::new(family.dist, alpha)))
    }

    #[test]
    fn the_table_matches_the_formula() {
        for score in scores() {
            for z in (0..2000).map(|i| -13.0 + 0.009_37 * f64::from(i)) {
                for (tabulated, exact) in score.at(false, z).into_iter().zip(score.censored(z)) {
                    assert_close(tabulated, exact, 1e-11);
                }
            }
        }
    }

    #[test]
    fn slopes_are_derivatives() {
        for score in scores() {
            for z in [-14.0, -3.0, -0.4, 0.0, 1.1, 3.0, 5.0] {
                for (event, j) in [(true, 0), (true, 1), (false, 0), (false, 1)] {
                    assert_close(
                        score.at(event, z)[j + 2],
                        derivative(|z| score.at(event, z)[j], z),
                        1e-7,
                    );
                }
            }
        }
    }

    #[test]
    fn a_censored_score_is_the_expected_event_score() {
        for score in scores() {
            for z in [-40.0, -1.0, 0.5, 2.5] {
                let density =
                    |u: f64| (score.dist.local(u).ln_density - score.dist.ln_survival(z)).exp();
                for j in 0..2 {
                    let expected = integrate(|u| score.at(true, u)[j] * density(u), z, 50.0);
                    assert_close(score.at(false, z)[j], expected, 1e-10);
                }
            }
        }
    }

    #[test]
    fn far_rows_are_bounded_and_nan_propagates() {
        for score in scores().filter(|score| score.alpha > 0.0) {
            for event in [true, false] {
                for z in [-1e9, -800.0, 800.0, 1e9] {
                    assert!(score.at(event, z).iter().all(|value| value.abs() < 1.0));
                }
                assert!(score.at(event, f64::NAN)[0].is_nan());
            }
        }
    }

    #[test]
    fn a_run_of_any_length_has_the_scores_of_its_rows() {
        for (score, event) in scores().zip([true, false].into_iter().cycle()) {
            for length in sizes_around([0, CHUNK, 2 * CHUNK]) {
                // Some lie beyond each end of the table.
                let z = (noise(length, 1, length as u64) * 10.0).add_scalar(-4.0);
                let mut columns = [(); 4].map(|()| vec![f64::NAN; length]);
                score.fill(event, z.as_slice(), columns.each_mut().map(|column| &mut column[..]));
                for (row, &z) in z.iter().enumerate() {
                    assert_eq!(columns.each_ref().map(|column| column[row]), score.at(event, z));
                }
            }
        }
    }

    #[test]
    fn a_shared_table_is_the_right_one_after_others_have_displaced_it() {
        for step in (0..KEPT_TABLES + 2).chain([0, KEPT_TABLES]) {
            let alpha = 0.013 * step as f64;
            let shared = Score::shared(WEIBULL.name, WEIBULL.dist, alpha);
            assert_close(
                shared.at(false, 0.3)[0],
                Score::new(WEIBULL.dist, alpha).censored(0.3)[0],
                1e-11,
            );
        }
    }
}
