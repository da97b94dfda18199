//! A cure fraction π around any family: S = π + (1 − π) S_u. Solvers work in logit π.

use crate::numeric::elementary::Arithmetic;
use nalgebra::{DMatrix, DVector};

/// 1 / (1 + e^(−x)).
pub fn logistic(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

/// [`logistic`] of x and of −x, in a form that compilers vectorise.
#[inline(always)]
pub fn shares(x: f64) -> (f64, f64) {
    let odds = Arithmetic::PLAIN.exp(-x.abs());
    let greater = 1.0 / (1.0 + odds);
    if x < 0.0 {
        (odds * greater, greater)
    } else {
        (greater, odds * greater)
    }
}

/// ln (1 + e^x).
pub fn softplus(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

/// ln (p / (1 − p)).
pub fn logit(p: f64) -> f64 {
    p.ln() - (-p).ln_1p()
}

/// ln S, from logit π and ln S_u.
pub fn ln_survival(logit: f64, ln_uncured: f64) -> f64 {
    let dead = -logistic(-logit) * ln_uncured.exp_m1();
    if dead < 0.5 {
        (-dead).ln_1p()
    } else {
        logit.max(ln_uncured) + softplus(-(logit - ln_uncured).abs()) - softplus(logit)
    }
}

/// Reported parameters and their Jacobian, with π after them.
pub fn appended(
    (values, jacobian): (DVector<f64>, DMatrix<f64>),
    logit: f64,
) -> (DVector<f64>, DMatrix<f64>) {
    let size = values.len();
    let mut jacobian = jacobian.resize(size + 1, size + 1, 0.0);
    jacobian[(size, size)] = logistic(logit) * logistic(-logit);
    (values.push(logistic(logit)), jacobian)
}
