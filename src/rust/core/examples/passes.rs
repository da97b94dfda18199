//! Counts the passes over the data that a curve of 11 α takes, and times it on one
//! thread against as many bare `exp` passes.
//!
//! `cargo run --release -p robwald-core --example passes`

use multiversion::{multiversion, target::target_cfg_f};
use robwald_core::conditional::ConditionalEstimator;
use robwald_core::estimator::{fit_alphas, Estimator};
use robwald_core::failure::Result;
use robwald_core::family::error_distribution::{ErrorDistribution, Local, Moments};
use robwald_core::family::{distribution::Distribution, Family, Form, WEIBULL};
use robwald_core::grouped::Grouped;
use robwald_core::km::{Bread, KmEstimator};
use robwald_core::numeric::elementary::Arithmetic;
use robwald_core::parallel::{Runner, Stop};
use robwald_core::plan::design::{Arm, Lifetime};
use robwald_core::plan::simulate::Design;
use robwald_core::resample::stream;
use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

static COUNTED: Family =
    Family { name: "counted", form: Form::Closed(&Counting), ..*WEIBULL.family };
static EVALUATIONS: AtomicUsize = AtomicUsize::new(0);

/// The Weibull's distribution, counting how often its density is evaluated.
struct Counting;

impl ErrorDistribution for Counting {
    fn local_by(&self, z: f64, _: Arithmetic) -> Local {
        EVALUATIONS.fetch_add(1, Relaxed);
        WEIBULL.dist.local(z)
    }
    fn ln_survival(&self, z: f64) -> f64 {
        WEIBULL.dist.ln_survival(z)
    }
    fn ln_hazard(&self, z: f64) -> f64 {
        WEIBULL.dist.ln_hazard(z)
    }
    fn quantile(&self, p: f64) -> f64 {
        WEIBULL.dist.quantile(p)
    }
    fn power_moments(&self, power: f64, c: f64) -> Option<Moments> {
        WEIBULL.dist.power_moments(power, c)
    }
    fn curvature_moments(&self, power: f64, c: f64) -> Option<Moments> {
        WEIBULL.dist.curvature_moments(power, c)
    }
    fn ln_tail_ratio(&self, z: f64, alpha: f64) -> f64 {
        WEIBULL.dist.ln_tail_ratio(z, alpha)
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn exp_pass(values: &[f64], out: &mut [f64]) {
    let by = Arithmetic { fused: target_cfg_f!(target_feature = "fma") };
    out.iter_mut().zip(values).for_each(|(out, &value)| *out = by.exp(value));
}

/// The least time of five runs, in milliseconds.
fn least_time(mut work: impl FnMut() -> Result<()>) -> Result<f64> {
    (0..5).try_fold(f64::INFINITY, |least, _| {
        let started = Instant::now();
        work().map(|()| least.min(1e3 * started.elapsed().as_secs_f64()))
    })
}

/// The design of `tools/benchmark.R`.
fn trial(rows: usize) -> Result<Grouped> {
    let dist = |scale: f64, shape: f64| {
        Distribution::new(&WEIBULL, &[scale, shape]).map(Lifetime::Parametric)
    };
    let loss = dist(3.3, 1.0)?;
    let arms = [dist(1.0, 1.5)?, dist(1.2, 1.5)?].map(|lifetime| Arm {
        lifetime,
        outliers: None,
        loss: Some(loss.clone()),
        accrual: 0.0,
        follow_up: f64::INFINITY,
    });
    let design = Design { arms: arms.into(), sizes: vec![rows / 2; 2] };
    Ok(Grouped::pooled(&design.draw(&mut stream(1, 0))))
}

fn main() -> Result<()> {
    let runner = Runner { threads: 1, stop: &Stop::new(|| false) };
    let alphas: Vec<f64> = (0..=10).map(|k| f64::from(k) / 10.0).collect();
    let estimator = |method: &str, family: &'static Family| -> Box<dyn Estimator> {
        match (method, family.closed()) {
            ("km", Some(family)) => Box::new(KmEstimator {
                family,
                alphas: alphas.clone(),
                bread: Bread::Empirical,
                diagnose: false,
            }),
            _ => Box::new(ConditionalEstimator::new(family, &alphas, Default::default())),
        }
    };
    println!("method           rows  passes  sort (ms)  fit (ms)  exp passes (ms)");
    for (method, rows) in
        [("km", 200), ("km", 10_000), ("km", 1_000_000), ("conditional", 1_000_000)]
    {
        let drawn = trial(rows)?;
        let events = drawn.rows.time.iter().zip(&drawn.rows.event);
        let events: Vec<f64> = events.filter(|(_, &event)| event).map(|(&time, _)| time).collect();
        let sort = least_time(|| drawn.samples(runner).map(drop))?;
        let groups = drawn.samples(runner)?;
        let fit =
            |family| fit_alphas(estimator(method, family).as_ref(), &groups, runner).map(drop);
        fit(&COUNTED)?;
        let passes = EVALUATIONS.swap(0, Relaxed) as f64 / events.len() as f64;
        let mut out = events.clone();
        let bare = least_time(|| {
            (0..passes.round() as usize)
                .for_each(|_| exp_pass(black_box(&events), black_box(&mut out)));
            Ok(())
        })?;
        let fit = least_time(|| fit(WEIBULL.family))?;
        println!("{method:<11} {rows:>9} {passes:>7.0} {sort:>10.3} {fit:>9.3} {bare:>16.3}");
    }
    Ok(())
}
