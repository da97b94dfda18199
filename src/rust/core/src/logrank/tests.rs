use super::risk::RiskSets;
use super::scores::Estimate;
use super::tester::unit_weights;
use super::*;
use crate::family::WEIBULL;
use crate::parallel::Stop;
use crate::resample::stream;
use crate::sample::Observations;
use crate::testing::{assert_close, closed_families, family};
use crate::wald::Alternative;
use nalgebra::{DMatrix, DVector};
use rand::Rng;

fn trial(time: &[f64], status: &[u8], group: &[u32]) -> Grouped {
    let rows = Observations::new(time.to_vec(), status.iter().map(|&s| s == 1).collect());
    Grouped { rows, group: group.to_vec(), groups: *group.iter().max().unwrap() as usize + 1 }
}

/// Three groups in four strata, with many ties, also between entries and events.
fn tied(seed: u64) -> Grouped {
    let mut stream = stream(seed, 0);
    let mut draw = |count: u32| (0..60).map(|_| stream.random_range(0..count)).collect::<Vec<_>>();
    let entry: Vec<f64> = draw(4).into_iter().map(f64::from).collect();
    let time = entry.iter().zip(draw(6)).map(|(entry, stay)| entry + f64::from(1 + stay)).collect();
    let rows = Observations::new(time, draw(4).into_iter().map(|draw| draw > 0).collect());
    let (group, stratum) = (draw(3), Some(draw(4)));
    Grouped { rows: Observations { entry: Some(entry), stratum, ..rows }, group, groups: 3 }
}

fn tests_of(trial: &Grouped, name: &str, alphas: &[f64], question: Question) -> TrialTests {
    let scorer = Scorer::new(family(name).closed().unwrap(), alphas);
    test(&scorer, trial, &question, Runner { threads: 1, stop: &Stop::new(|| false) }).unwrap()
}

/// The log-rank statistic of `tied` data, by counting each risk set afresh.
fn counted(trial: &Grouped) -> f64 {
    let (entry, stratum) =
        (trial.rows.entry.as_ref().unwrap(), trial.rows.stratum.as_ref().unwrap());
    let (mut u, mut v) = (DVector::zeros(2), DMatrix::zeros(2, 2));
    for (s, t) in (0..4).flat_map(|s| (1..10).map(move |t| (s, f64::from(t)))) {
        let (mut at_risk, mut dead) = (DVector::<f64>::zeros(3), DVector::<f64>::zeros(3));
        for i in (0..trial.rows.size()).filter(|&i| stratum[i] == s && entry[i] < t) {
            at_risk[trial.group[i] as usize] += f64::from(trial.rows.time[i] >= t);
            dead[trial.group[i] as usize] +=
                f64::from(trial.rows.time[i] == t && trial.rows.event[i]);
        }
        let (n, d) = (at_risk.sum(), dead.sum());
        if n > 1.0 {
            let p = at_risk.rows(0, 2) / n;
            u += dead.rows(0, 2) - d * &p;
            v += d * (n - d) / (n - 1.0) * (DMatrix::from_diagonal(&p) - &p * p.transpose());
        }
    }
    u.dot(&(v.try_inverse().unwrap() * &u))
}

#[test]
fn unit_weights_match_counted_risk_sets_with_strata_ties_and_entry() {
    for trial in (0..20).map(tied) {
        let ordinary = tests_of(&trial, "weibull", &[], Question::EQUALITY).ordinary;
        assert_close(ordinary.chi_square, counted(&trial), 1e-12);
        assert_eq!(ordinary.df, 2);
    }
}

#[test]
fn weights_match_a_hand_calculation() {
    // The row that enters at 2 misses the events at 1 and 2, so the hazards are 1/3, 1/2, 1/2.
    // With scores 1, 2, 4 and 10 beyond, the later means are 10, 7 and 4.5, from the last.
    let mut trial = trial(&[1.0, 2.0, 3.0, 4.0], &[1, 1, 1, 0], &[0, 1, 0, 1]);
    trial.rows.entry = Some(vec![0.0, 0.0, 2.0, 0.0]);
    let sets = RiskSets::new(&trial, &risk::ln_times(&trial), &[0.0; 4]);
    let mut weights = [1.0, 2.0, 4.0];
    sets.centre(&mut weights, &[10.0]);
    assert_eq!(weights, [-3.5, -5.0, -6.0]);
    // At 2 only the second group is at risk. U = 3.5 · 2/3 + 6 · 1/2; V = 3.5² · 2/9 + 6²/4.
    let z = Statistic::new(&sets, &weights, &sets.labels).z();
    assert_close(z, (16.0 / 3.0) / (24.5_f64 / 9.0 + 9.0).sqrt(), 1e-14);
}

#[test]
fn groups_that_never_meet_cost_a_degree_of_freedom() {
    // Each pair gives (1/2)² / (1/4).
    let mut trial = trial(&[1.0, 2.0, 3.0, 4.0], &[1; 4], &[0, 2, 1, 3]);
    trial.rows.stratum = Some(vec![0, 0, 1, 1]);
    let ordinary = tests_of(&trial, "weibull", &[], Question::EQUALITY).ordinary;
    assert_eq!((ordinary.chi_square, ordinary.df), (2.0, 2));
    trial.rows.stratum = Some(trial.group.clone());
    let tests = tests_of(&trial, "weibull", &[0.5], Question::EQUALITY).tests;
    assert!(matches!(tests[0], Err(Failure::NoVariance)));
}

#[test]
fn permutations_stay_within_strata() {
    // The first group dies first in all of five pairs, as in 1 of 32 labellings.
    let time: Vec<f64> = (1..=10).map(f64::from).collect();
    let mut trial = trial(&time, &[1; 10], &[0, 1].repeat(5));
    trial.rows.stratum = Some((0..10).map(|i| i / 2).collect());
    let sets = RiskSets::new(&trial, &risk::ln_times(&trial), &[0.0; 10]);
    let (draws, stop) = (Permutations { count: 40_000, seed: 1 }, Stop::new(|| false));
    let p = |side| draws.p_value(&sets, &unit_weights(&sets), side, &stop).unwrap();
    // Four standard errors.
    assert_close(p(Alternative::Greater), 1.0 / 32.0, 0.0035);
    assert_close(p(Alternative::TwoSided), 2.0 / 32.0, 0.005);
    assert_eq!(p(Alternative::Less), 1.0);
}

#[test]
fn a_rescaled_copy_has_its_ratio_as_the_estimate() {
    let first: Vec<f64> = (1..=40).map(|i| f64::from(i).powf(1.3)).collect();
    let time: Vec<f64> = first.iter().copied().chain(first.iter().map(|t| 1.7 * t)).collect();
    let trial = trial(&time, &[1, 1, 0, 1].repeat(20), &[[0; 40], [1; 40]].concat());
    let question = Question { confidence: Some(0.95), ..Question::EQUALITY };
    for family in closed_families() {
        for test in tests_of(&trial, family.name, &[0.0, 0.5], question).tests {
            let Effect { estimate, low, high } = test.unwrap().effect.unwrap();
            assert_close(estimate, 1.7_f64.ln(), 1e-4);
            assert_close(estimate - low, high - estimate, 0.02);
        }
    }
}

#[test]
fn the_guard_ignores_a_point_beyond_the_truth() {
    let time: Vec<f64> = (0..200).map(|i| f64::from(1 + i / 2)).collect();
    let trial = trial(&time, &[1; 200], &[0, 1].repeat(100));
    let (scorer, stop) = (Scorer::new(WEIBULL, &[0.5]), Stop::new(|| false));
    let tester = Tester::new(&scorer, &trial, &stop);
    let at = |ln_ratio| tester.weigh(0, &tester.point(vec![0.0, ln_ratio])).unwrap();
    assert!(at(0.5).statistic.chi_square > 10.0);
    let biased = Estimate { location: 4.0, slopes: vec![1.0], scale: 0.5 };
    assert!(tester.guard(0, &[0.0; 2], &at(0.0), &biased).unwrap().is_none());
}
