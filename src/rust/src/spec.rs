//! The estimator that a request names.

use crate::callback::{self, Installed};
use crate::read::Fields;
use crate::reply::{Fault, Outcome};
use extendr_api::{Conversions, Robj};
use nalgebra::DVector;
use robwald_core::conditional::{ConditionalEstimator, Lifetimes, Options};
use robwald_core::cox::{self, CoxEstimator, Ties};
use robwald_core::estimator::Estimator;
use robwald_core::failure::Failure;
use robwald_core::family::{ClosedFamily, Family, Form};
use robwald_core::km::{divergence::DensityEstimator, psi::PsiEstimator};
use robwald_core::km::{Bread, KmEstimator};
use robwald_core::logrank::Scorer;
use robwald_core::parallel::{Runner, Stop};
use robwald_core::plan::limit::Planned;
use robwald_core::user::density::Formula;
use std::rc::Rc;

/// An estimator, with a second view of it if it can also be run on a population.
type Kind = (Rc<dyn Estimator>, Option<Rc<dyn Planned>>);

fn planned(estimator: impl Estimator + Planned + 'static) -> Kind {
    let estimator = Rc::new(estimator);
    (estimator.clone(), Some(estimator))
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

/// The scores of the robust log-rank test.
pub fn scorer(fields: &Fields) -> Outcome<Scorer> {
    Ok(Scorer::new(family(fields)?.closed().ok_or(Failure::Unsupported)?, fields.numbers("alpha")?))
}

/// The Cox model of a request.
pub fn cox(request: &Fields) -> Outcome<CoxEstimator> {
    let fields = request.fields("spec")?;
    if fields.text("kind")? != "cox" {
        return Err(Failure::Unsupported.into());
    }
    let options = cox::Options {
        ties: match fields.text("ties")? {
            "efron" => Ties::Efron,
            "breslow" => Ties::Breslow,
            _ => return Err(Fault::Malformed("ties")),
        },
        robust: fields.flag("robust")?,
        leverage: fields.is_set("leverage"),
        diagnose: request.is_set("diagnose"),
    };
    Ok(CoxEstimator { alphas: fields.numbers("alpha")?.to_vec(), options })
}

/// Installs the user's function, if there is one.
pub fn install(fields: &Fields) -> Option<Installed> {
    fields.get("callback").and_then(Robj::as_function).map(Installed::new)
}

impl<'a> Spec<'a> {
    pub fn new(request: &Fields, stop: &'a Stop) -> Outcome<Self> {
        let fields = request.fields("spec")?;
        let alphas = fields.numbers("alpha")?.to_vec();
        let bread = || {
            fields
                .text("bread")
                .map(|name| if name == "model" { Bread::Model } else { Bread::Empirical })
        };
        let start = || fields.numbers("start").map(DVector::from_column_slice);
        let (diagnose, user) = (request.is_set("diagnose"), Formula::User(callback::call));
        let kind: Kind = match fields.text("kind")? {
            "km" => match family(&fields)? {
                family @ &Family { form: Form::Closed(dist), .. } => {
                    let family = ClosedFamily { dist, family };
                    planned(KmEstimator { family, alphas, bread: bread()?, diagnose })
                }
                family @ &Family { form: Form::Shaped(shape), .. } => {
                    let start = DVector::zeros(family.size());
                    let formula = Formula::Shaped(family, shape);
                    planned(DensityEstimator { formula, start, alphas, bread: bread()? })
                }
            },
            "conditional" => {
                let lifetimes = match fields.get("start") {
                    Some(_) => Lifetimes::Density(user, start()?),
                    None => Lifetimes::Family(family(&fields)?),
                };
                let options = Options {
                    cure: fields.is_set("cure"),
                    leverage: fields.is_set("leverage"),
                    small_sample: fields.is_set("small_sample"),
                    diagnose,
                };
                planned(ConditionalEstimator::new(lifetimes, &alphas, options))
            }
            "density" => planned(DensityEstimator {
                formula: user,
                start: start()?,
                alphas,
                bread: bread()?,
            }),
            "cox" => (Rc::new(cox(request)?), None),
            "psi" => (Rc::new(PsiEstimator { psi: callback::call, start: start()? }), None),
            _ => return Err(Fault::Malformed("kind")),
        };
        let callback = install(&fields);
        // R can be called from its own thread only.
        let threads = if callback.is_some() { 1 } else { fields.count("threads")? };
        let runner = Runner { threads, stop };
        Ok(Self { kind, _callback: callback, size: fields.count("size")?, runner })
    }

    pub fn estimator(&self) -> &dyn Estimator {
        self.kind.0.as_ref()
    }

    pub fn planned(&self) -> Outcome<&dyn Planned> {
        Ok(self.kind.1.as_deref().ok_or(Failure::Unsupported)?)
    }
}
