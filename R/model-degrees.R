# The t and F references of robsurvreg(small.sample = TRUE). The core makes its variance.

#' @export
contrast_degrees.default <- function(model, sample, jacobian, enough = Inf, exact = TRUE) {
  known <- is.finite(colSums(jacobian, dims = 2L))
  request <- list(
    sample = core_sample(model, sample), leverage = model$estimator$leverage,
    jacobian = as.double(jacobian[, , known]), df = nrow(jacobian), size = ncol(jacobian),
    enough = enough, exact = exact
  )
  replace(rep(NA_real_, length(known)), known, call_core(core_degrees, request, model)$degrees)
}

# The baseline hazard takes the place of an intercept in the design of the events. The model-based variance ignores
# clusters.
#' @export
contrast_degrees.cox_model <- function(model, sample, jacobian, enough = Inf, exact = TRUE) {
  sample$x <- cbind(1, sample$x)
  if (!is.null(sample[["continuous_columns"]])) sample$continuous_columns <- sample$continuous_columns + 1L
  sample$stratum <- NULL
  if (!model$estimator$robust) sample$cluster <- NULL
  padded <- array(0, dim(jacobian) + c(0L, 1L, 0L))
  padded[, -1L, ] <- jacobian
  contrast_degrees.default(model, sample, padded, enough, exact)
}

# The degrees of freedom of t for each row of `gradient`: infinite for a large-sample fit, and NA
# for what rests on one event.
gradient_degrees <- function(fit, gradient, enough = Inf) {
  if (!is_small_sample(fit$estimator)) {
    return(Inf)
  }
  jacobian <- array(t(gradient), c(1L, rev(dim(gradient))))
  degrees <- contrast_degrees(fit_model(fit), fit$sample, jacobian, enough)
  replace(degrees, degrees == 0, NA)
}

# Above this, t is so near the normal law that the predictions of many rows can share a bound.
ample_degrees <- 200

# The degrees of freedom of each coefficient, aliased ones included.
coefficient_degrees <- function(fit) {
  estimable <- !is.na(coef(fit))
  replace(rep(NA_real_, length(estimable)), estimable, gradient_degrees(fit, diag(sum(estimable))))
}

# The degrees of freedom of the restrictions `jacobian`, of which the first `given` are allowed for.
partial_degrees <- function(fit, jacobian, given) {
  tested <- jacobian[seq_len(nrow(jacobian)) > given, , drop = FALSE]
  if (given > 0L) {
    others <- jacobian[seq_len(given), , drop = FALSE]
    root <- fit$covariance_root
    tested <- tested - crossprod(qr.coef(qr(t(others %*% root), LAPACK = TRUE), t(tested %*% root)), others)
  }
  contrast_degrees(fit_model(fit), fit$sample, array(tested, c(dim(tested), 1L)))
}
