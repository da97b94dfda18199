//! The estimator that a request names.

use crate::answer::{Fault, Outcome};
use crate::callback::{self, Installed};
use crate::read::Fields;
use extendr_api::{Conversions, Robj};
use nalgebra::DVector;
use robwald_core::conditional::{ConditionalEstimator, Lifetimes, Options};
use robwald_core::estimator::Estimator;
use robwald_core::failure::Failure;
use robwald_core::family::{Family, Form, LocationScale};
use robwald_core::km::{divergence::DensityEstimator, psi::PsiEstimator};
use robwald_core::km::{Bread, KmEstimator};
use robwald_core::parallel::{Runner, Stop};
use robwald_core::plan::limit::Planned;
use robwald_core::user::density::Formula;

enum Kind {
    Km(KmEstimator),
    Conditional(ConditionalEstimator),
    Density(DensityEstimator),
    Psi(PsiEstimator),
}

/// An estimator, with the threads that it may use.
pub struct Spec<'a> {
    kind: Kind,
    _callback: Option<Installed>,
    /// The number of parameters of all groups together.
    pub size: usize,
    pub runner: Runner<'a>,
}

pub fn family(fields: &Fields) -> Outcome<&'static Family> {
    Family::named(fields.text("family")?).ok_or(Fault::Malformed("family"))
}

/// Installs the user's function, if there is one.
pub fn install(fields: &Fields) -> Option<Installed> {
    fields.get("callback").and_then(Robj::as_function).map(Installed::new)
}

impl<'a> Spec<'a> {
    pub fn new(request: &Fields, stop: &'a Stop) -> Outcome<Self> {
        let fields = request.fields("spec")?;
        let alphas = fields.numbers("alpha")?.to_vec();
        let bread = if fields.text("bread")? == "model" { Bread::Model } else { Bread::Empirical };
        let start = || fields.numbers("start").map(DVector::from_column_slice);
        let (cure, user) = (fields.is_set("cure"), Formula::User(callback::call));
        let kind = match fields.text("kind")? {
            "km" => {
                let family = family(&fields)?;
                match family.form {
                    Form::Closed(law) => Kind::Km(KmEstimator {
                        family: LocationScale { law, family },
                        alphas,
                        bread,
                        diagnose: request.is_set("diagnose"),
                    }),
                    Form::Shaped(shape) => {
                        let (formula, start) =
                            (Formula::Shaped(family, shape), DVector::zeros(family.size()));
                        Kind::Density(DensityEstimator { formula, start, alphas, bread })
                    }
                }
            }
            "conditional" => {
                let lifetimes = match fields.get("start") {
                    Some(_) => Lifetimes::Density(user, start()?),
                    None => Lifetimes::Family(family(&fields)?),
                };
                let options = Options {
                    cure,
                    leverage: fields.is_set("leverage"),
                    small_sample: fields.is_set("small_sample"),
                    diagnose: request.is_set("diagnose"),
                };
                Kind::Conditional(ConditionalEstimator::new(lifetimes, &alphas, options))
            }
            "density" => {
                Kind::Density(DensityEstimator { formula: user, start: start()?, alphas, bread })
            }
            "psi" => Kind::Psi(PsiEstimator { psi: callback::call, start: start()? }),
            _ => return Err(Fault::Malformed("kind")),
        };
        let callback = install(&fields);
        // R can be called from its own thread only.
        let threads = if callback.is_some() { 1 } else { fields.count("threads")? };
        let runner = Runner { threads, stop };
        Ok(Self { kind, _callback: callback, size: fields.count("size")?, runner })
    }

    pub fn estimator(&self) -> &dyn Estimator {
        match &self.kind {
            Kind::Km(estimator) => estimator,
            Kind::Conditional(estimator) => estimator,
            Kind::Density(estimator) => estimator,
            Kind::Psi(estimator) => estimator,
        }
    }

    pub fn planned(&self) -> Outcome<&dyn Planned> {
        match &self.kind {
            Kind::Km(estimator) => Ok(estimator),
            Kind::Conditional(estimator) => Ok(estimator),
            Kind::Density(estimator) => Ok(estimator),
            Kind::Psi(_) => Err(Failure::Unsupported.into()),
        }
    }
}
