//! Which root of the equations is the estimate.
//!
//! It is the stable root that the flow reaches from the fit of the next simpler model, and
//! each model on the way is fitted likewise. The simpler model of
//!
//! 1. a regression with outlying covariates is the one with leverage weights;
//! 2. a shaped family, or a user's density, is the Weibull;
//! 3. a cure model is its family alone, on the rows that failed.
//!
//! A model without a simpler one has the start of high breakdown. Where a start leads to
//! no root, the next is tried. At α = 0 all are, and the highest likelihood wins.

use super::estimator::Lifetimes;
use super::flow::follow;
use super::problem::{Model, Problem};
use super::start;
use super::terms::add_predictor;
use crate::failure::{unless_failed, Failure, Result};
use crate::family::cure::logit;
use crate::family::table::MASS;
use crate::family::{ClosedFamily, Family, Form, WEIBULL};
use crate::flow::Precision::{self, Close, Exact};
use crate::flow::{End, Linearised};
use crate::leverage::Leverage;
use crate::numeric::elementary::dot;
use nalgebra::DVector;

/// Two roots are the same when no coordinate differs by more than this.
const SAME_ROOT: f64 = 1e-5;
/// A rough root is on its way to the root that lies within this many of the parameters' units.
const SAME_BASIN: f64 = 0.005;
/// Ties can make the start's σ so small that the flow falls into them. The
/// next start has a σ this many times larger.
const WIDENING: f64 = 3.0;
/// A coefficient is unbounded if it has this share of the largest part in the flat directions.
const UNBOUNDED_SHARE: f64 = 1e-3;
/// A shape is unbounded if it has this much of a direction of unit length.
const SHAPE_SHARE: f64 = 0.3;
/// A search that ends with every cure fraction below this was on its way to 0.
const LEAST_CURE: f64 = 1e-4;

impl Problem<'_> {
    /// The family, if the model has no simpler one.
    pub(super) fn simplest(&self) -> Option<ClosedFamily> {
        self.model.sources.closed().filter(|_| !self.model.cure)
    }

    fn weighted(&self) -> Result<Option<&Self>> {
        let build = || {
            let (data, model) = (&self.model.data, &self.model);
            data.continuous().next().filter(|_| model.factor.is_none())?;
            let weights =
                Some(Leverage::new(data).weights(data)).filter(|w| w.iter().any(|&w| w < 1.0))?;
            Model { factor: Some(weights.into()), ..model.clone() }.problem().ok().map(Box::new)
        };
        Ok(self.memory.weighted.get(self.model.stop, build)?.as_deref())
    }

    fn simpler(&self) -> Result<&Self> {
        let build = || {
            let mut model = self.model.clone();
            if model.sources.closed().is_some() {
                let by = |row| model.factor.as_ref().map_or(1.0, |factor| factor[row]);
                let kept = (0..model.data.size()).map(|i| f64::from(model.data.failed(i)) * by(i));
                (model.factor, model.cure) = (Some(kept.collect()), false);
            } else {
                model.sources = &model.estimator.weibull;
            }
            // What the events alone do not determine, a cure model does not either.
            model.problem().map(Box::new).map_err(|failure| match failure {
                Failure::Aliased(columns) => Failure::Infinite(columns),
                failure => failure,
            })
        };
        self.memory.simpler.get(self.model.stop, build)?.as_deref().map_err(Failure::clone)
    }

    /// θ from the simpler model's coefficients, raised by `location`, and each stratum's
    /// ancillary parameters. Those that the strata share are the last stratum's.
    fn assemble(
        &self,
        mut theta: DVector<f64>,
        location: f64,
        ancillary: impl Fn(usize) -> Vec<f64>,
    ) -> DVector<f64> {
        let layout = self.layout();
        self.coordinates.raise(&mut theta, 0..layout.coefficients, location);
        for stratum in 0..layout.strata {
            let values = ancillary(stratum).into_iter().take(layout.ancillary).enumerate();
            values.for_each(|(j, value)| theta[layout.position(stratum, j)] = value);
        }
        theta
    }

    fn family_starts(&self, family: ClosedFamily, k: Option<usize>) -> Result<Vec<DVector<f64>>> {
        let robust = || {
            start::robust(family, &self.terms, self.model.data.distinct_events(), self.model.stop)
        };
        let (start, widenings) = match k {
            None => (start::classical(family, &self.terms), &[1.0][..]),
            Some(_) => (
                self.memory.robust_start.get(self.model.stop, robust)?.clone()?,
                &[1.0, WIDENING][..],
            ),
        };
        let theta = start.coefficients.resize_vertically(self.layout().size(), 0.0);
        let widened = |by: &f64| {
            self.assemble(theta.clone(), start.location, |_| vec![(by * start.scale).ln()])
        };
        Ok(widenings.iter().map(widened).collect())
    }

    /// The starts in their order. `k` is `None` for α = 0.
    pub(super) fn starts(&self, k: Option<usize>) -> Result<Vec<DVector<f64>>> {
        if let Some(family) = self.simplest() {
            return self.family_starts(family, k);
        }
        let (simpler, layout) = (self.simpler()?, self.layout());
        let root = if k.is_some() { simpler.first_root(k, Close) } else { simpler.likelihood() };
        let simpler_root = match unless_failed(root)? {
            Some(root) => root.theta,
            None => simpler.starts(k)?.swap_remove(0),
        };
        let (from, simpler_root) = (simpler.layout(), simpler.coordinates.natural(&simpler_root));
        let mut natural = DVector::zeros(layout.size());
        (0..layout.coefficients).for_each(|j| natural[j] = simpler_root[j]);
        layout.cure_block().zip(from.cure_block()).for_each(|(j, l)| natural[j] = simpler_root[l]);
        let theta = self.coordinates.working(natural);
        let ln_scale = |stratum: usize| from.ln_scale(&simpler_root, stratum);
        Ok(match (&self.custom, &self.model.sources.lifetimes) {
            (Some(custom), _) => {
                let shapes = custom.resembling(WEIBULL.location_scale(simpler_root.as_slice()))?;
                vec![self.assemble(theta, 0.0, |_| shapes.clone())]
            }
            (None, Lifetimes::Family(Family { form: Form::Shaped(shape), .. })) => {
                let starts: Vec<_> =
                    (0..layout.strata).map(|s| (shape.starts)(ln_scale(s).exp())).collect();
                let start = |i: usize| {
                    let location = starts.iter().map(|of_stratum| of_stratum[i][0]).sum::<f64>()
                        / starts.len() as f64;
                    self.assemble(theta.clone(), location, |stratum| {
                        starts[stratum][i][1..].to_vec()
                    })
                };
                (0..starts[0].len()).map(start).collect()
            }
            _ => {
                let censored =
                    self.terms.blocks().filter(|run| !run.kind.failed()).flat_map(|run| run.terms);
                let censored: f64 = censored.map(|i| self.terms.weight[i].max(0.0)).sum();
                if censored == 0.0 {
                    return Err(Failure::NoCure);
                }
                // Most of the censored are cured; or few are, and the others fail a σ later.
                let start = |(cured, delay): (f64, f64)| {
                    let location = delay * from.mean_ln_scale(&simpler_root).exp();
                    let mut theta =
                        self.assemble(theta.clone(), location, |stratum| vec![ln_scale(stratum)]);
                    self.coordinates.raise(
                        &mut theta,
                        layout.cure_block(),
                        logit(cured * censored),
                    );
                    theta
                };
                [(0.8, 0.0), (0.1, 1.0)].map(start).into()
            }
        })
    }

    /// Where the flow from `start` ends, and why that is no root.
    pub(super) fn flow_from(
        &self,
        k: Option<usize>,
        start: &DVector<f64>,
        precision: Precision,
    ) -> Result<(Linearised, Option<Failure>)> {
        let (at, end) =
            follow(self.equations(&self.terms, k), start.clone(), &self.extent, precision)?;
        let edge = self.edge_ahead(start, &at.theta, &end);
        let failure = match end {
            End::Root => None,
            _ if self.model.cure && self.greatest_logit(&at.theta) < logit(LEAST_CURE) => {
                Some(Failure::NoCure)
            }
            _ if edge.is_some() => edge,
            // In any other case the data determine the coefficients, and the failure is due to this
            // α.
            End::Unbounded(directions) if k.is_none() || self.model.cure => {
                Some(self.name_unbounded(&directions))
            }
            End::Unbounded(_) => Some(Failure::NoConvergence),
            End::Lost(failure) => Some(failure),
        };
        Ok((at, failure))
    }

    pub(super) fn root(
        &self,
        k: Option<usize>,
        start: &DVector<f64>,
        precision: Precision,
    ) -> Result<Linearised> {
        let (at, failure) = self.flow_from(k, start, precision)?;
        failure.map_or(Ok(at), Err)
    }

    /// The edge that a shape is running to. The equations can go flat well before it.
    fn edge_ahead(&self, start: &DVector<f64>, at: &DVector<f64>, end: &End) -> Option<Failure> {
        let End::Unbounded(directions) = end else { return None };
        let Lifetimes::Family(family) = self.model.sources.lifetimes else { return None };
        let Form::Shaped(shape) = family.form else { return None };
        let is_unbounded = |&j: &usize| directions.iter().any(|way| way[j].abs() > SHAPE_SHARE);
        let j =
            (0..self.layout().strata).flat_map(|s| self.layout().shapes(s)).find(is_unbounded)?;
        shape.check(f64::INFINITY.copysign(at[j] - start[j]), 0.0).err()
    }

    fn greatest_logit(&self, theta: &DVector<f64>) -> f64 {
        let mut logits = vec![0.0; self.terms.y.len()];
        let coefficients = &theta.as_slice()[self.layout().cure_block()];
        add_predictor(&self.terms.cure, &(0..logits.len()), coefficients, 1.0, &mut logits);
        logits.into_iter().fold(f64::MIN, f64::max)
    }

    fn name_unbounded(&self, directions: &[DVector<f64>]) -> Failure {
        let coefficients = || (0..self.layout().coefficients).chain(self.layout().cure_block());
        let part = |j: usize| {
            let recipe = self.coordinates.jacobian.row(j).normalize().transpose();
            directions.iter().map(|direction| recipe.dot(direction).abs()).sum::<f64>()
        };
        let largest = coefficients().map(part).fold(0.0, f64::max);
        if self.is_regression() && largest > UNBOUNDED_SHARE {
            return Failure::Infinite(
                coefficients().filter(|&j| part(j) > UNBOUNDED_SHARE * largest).collect(),
            );
        }
        Failure::NoConvergence
    }

    /// The root of the first start that has one, or else why the first has none.
    fn first_root(&self, k: Option<usize>, precision: Precision) -> Result<Linearised> {
        let mut first = None;
        for start in self.starts(k)? {
            match self.root(k, &start, precision) {
                Err(failure) if !failure.is_fatal() => _ = first.get_or_insert(failure),
                result => return result,
            }
        }
        Err(first.unwrap_or(Failure::NoConvergence))
    }

    /// The root at α = 0. It is a start for others.
    pub(super) fn likelihood(&self) -> Result<Linearised> {
        self.memory.likelihood.get(self.model.stop, || self.first_root(None, Close))?.clone()
    }

    /// The highest likelihood that any start leads to. If that is no root, there is no estimate.
    fn maximum(&self) -> Result<Linearised> {
        /// A search that ends without a root beats a root only if its log likelihood for each row
        /// is higher by this much.
        const TIE: f64 = 1e-9;
        if self.simplest().is_some() {
            return self.root(None, &self.likelihood()?.theta, Exact);
        }
        let mut best = (f64::NEG_INFINITY, Err(Failure::NoConvergence));
        for start in self.starts(None)? {
            let (height, end) = match self.flow_from(None, &start, Exact) {
                Err(failure) if failure.is_fatal() => return Err(failure),
                Err(failure) | Ok((_, Some(failure @ Failure::Collapse))) => {
                    (f64::MIN, Err(failure))
                }
                Ok((at, failure)) => {
                    let values = self.equations(&self.terms, None).values(&at.theta, MASS)?;
                    let height =
                        dot(&values, &self.terms.weight) - TIE * f64::from(failure.is_some());
                    (height, failure.map_or(Ok(at), Err))
                }
            };
            if height > best.0 {
                best = (height, end);
            }
        }
        best.1
    }

    /// If the likelihood sends a coefficient to infinity, the data do not determine it at any α.
    /// A cure model is not judged by its events alone, which may all be left-censored.
    fn check_determined(&self) -> Result<()> {
        if self.model.cure {
            return Ok(());
        }
        if self.simplest().is_none() {
            return self.simpler()?.check_determined();
        }
        match self.is_regression().then(|| self.likelihood()) {
            Some(Err(failure @ (Failure::Infinite(_) | Failure::Interrupted))) => Err(failure),
            _ => Ok(()),
        }
    }

    /// The estimate at a position of the grid.
    pub(super) fn estimate(&self, k: usize) -> Result<Linearised> {
        let k = Some(k).filter(|&k| self.model.sources.alphas[k] > 0.0);
        self.check_determined()?;
        if k.is_none() {
            return self.maximum();
        }
        if let Some(weighted) = self.weighted()? {
            if let Some(guide) = unless_failed(weighted.first_root(k, Close))? {
                let start = self.coordinates.working(weighted.coordinates.natural(&guide.theta));
                if let Some(root) = unless_failed(self.root(k, &start, Exact))? {
                    return Ok(root);
                }
            }
        }
        self.first_root(k, Exact)
    }

    /// The estimate's coefficients of log time, and its σ. No variance is computed.
    pub fn coefficients(&self, k: usize) -> Result<(Vec<f64>, f64)> {
        let (natural, layout) = (self.coordinates.natural(&self.estimate(k)?.theta), self.layout());
        Ok((natural.as_slice()[..layout.coefficients].to_vec(), layout.ln_scale(&natural, 0).exp()))
    }

    /// The root that is reached from the maximum likelihood estimate, if it differs from `theta`.
    pub(super) fn other_root(
        &self,
        k: usize,
        theta: &DVector<f64>,
    ) -> Result<Option<DVector<f64>>> {
        if self.model.sources.alphas[k] == 0.0 {
            return Ok(None);
        }
        let Some(likelihood) = unless_failed(self.likelihood())? else { return Ok(None) };
        let rough = self.root(Some(k), &likelihood.theta, Close);
        let Some(rough) = unless_failed(rough)? else { return Ok(None) };
        if (&rough.theta - theta).component_div(&rough.units).amax() < SAME_BASIN {
            return Ok(None);
        }
        let differs = |other: &DVector<f64>| {
            (other - theta).component_div(&theta.abs().add_scalar(1.0)).amax() > SAME_ROOT
        };
        let other = unless_failed(self.root(Some(k), &rough.theta, Exact))?;
        Ok(other.map(|other| other.theta).filter(differs))
    }
}

#[cfg(test)]
mod tests {
    use super::super::estimator::{ConditionalEstimator, Options};
    use super::*;
    use crate::estimator::Estimator;
    use crate::fit::Fit;
    use crate::grouped::Grouped;
    use crate::parallel::Stop;
    use crate::sample::{Observations, Sample};
    use crate::testing::*;

    fn fit(family: &'static Family, alpha: f64, rows: &Sample) -> Result<Fit> {
        let options = Options { diagnose: true, ..Options::default() };
        ConditionalEstimator::new(family, &[alpha], options)
            .prepare(rows, &Stop::new(|| false))?
            .fit(0)
    }

    #[test]
    fn the_exponential_likelihood_is_exposure_over_events() {
        let fit = fit(family("exponential"), 0.0, &sample(&[1.0, 2.0, 4.0, 1e9], &[1, 0, 1, 1]));
        assert_close(fit.unwrap().estimate[0], (7.0 + 1e9) / 3.0, 1e-12);
    }

    #[test]
    fn the_root_stays_with_the_majority() {
        for family in closed_families().filter(|family| family.has_scale()) {
            for (n, shift) in [(400, 4.0), (400, -4.0), (20_000, 4.0)] {
                let fit = fit(family.family, 0.5, &drawn(family, 0.2, n, (3 * n / 10, shift), 1));
                let theta =
                    family.location_scale(&family.working(fit.unwrap().estimate.as_slice()));
                assert!(theta.location.abs() < 0.15 && theta.scale() < 0.35, "{theta:?}");
            }
        }
    }

    #[test]
    fn the_estimate_is_the_narrow_root_and_a_wide_one_is_recorded() {
        let y = two_clusters();
        let time: Vec<f64> = y.iter().map(|y| y.exp()).collect();
        let fit_to = |n: usize| fit(family("lognormal"), 0.3, &sample(&time[..n], &vec![1; n]));
        let Fit { estimate, other_root, .. } = fit_to(y.len()).unwrap();
        for (root, start) in [(estimate, [0.0, -1.5]), (other_root.unwrap(), [1.1, 0.6])] {
            let [mu, ln_sigma] = naive_flow(&y, 0.3, start);
            assert!((root[0] - mu).hypot(root[1].ln() - ln_sigma) < 1e-9, "{root}");
        }
        assert!(fit_to(30).unwrap().other_root.is_none());
    }

    #[test]
    fn a_group_without_events_has_an_infinite_coefficient_at_any_alpha() {
        let arm = |event| Observations::new((1..9).map(f64::from).collect(), vec![event; 8]);
        let rows = Grouped::pooled(&[arm(true), arm(true), arm(false)]).regression(false);
        for alpha in [0.0, 0.5] {
            let fit = fit(family("weibull"), alpha, &Sample::new(rows.clone()).unwrap());
            assert_eq!(fit.err(), Some(Failure::Infinite(vec![2])));
        }
    }
}
