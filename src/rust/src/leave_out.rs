//! The entry point that refits without sets of patients.

use crate::answer::answer;
use crate::reply::{fits, Fault};
use crate::spec::Spec;
use extendr_api::prelude::*;
use robwald_core::grouped::Grouped;
use robwald_core::leave_out::LeaveOut;

// The ordinary fits without each of some sets. `removed` has their patients, one set
// after another, and `counts` the size of each.
#[extendr]
fn core_leave_out(request: Robj) -> List {
    answer(request, |request, stop| {
        let (spec, sample) = (Spec::new(request, stop)?, request.fields("sample")?);
        let data = match sample.get("group") {
            Some(_) => sample.grouped()?,
            None => {
                let rows = sample.observations()?;
                Grouped { group: vec![0; rows.size()], groups: 1, rows }
            }
        };
        let (patient, removed) = (request.codes("patient")?, request.codes("removed")?);
        let (mut sets, mut rest) = (Vec::new(), removed.as_slice());
        for &count in request.numbers("counts")? {
            let parts = rest.split_at_checked(count as usize).ok_or(Fault::Malformed("counts"))?;
            sets.push(parts.0);
            rest = parts.1;
        }
        let leave_out = LeaveOut {
            estimator: spec.estimator(),
            data: &data,
            patient: &patient,
            estimate: request.numbers("estimate")?,
            model_based: request.flag("model_based")?,
        };
        Ok(list!(fits = fits(&leave_out.refits(&sets, spec.runner)?, spec.size)?))
    })
}

extendr_module! {
    mod leave_out;
    fn core_leave_out;
}
