#' Regressions in other packages
#'
#' A [robsurvreg()] or [robcoxph()] fit works with sandwich, lmtest, car, multcomp, emmeans, mice
#' and `parameters::model_parameters()`. Their tests are Wald tests on the robust estimates.
#'
#' survminer draws the curves of [survfit()][survfit.robcoxph]. [predict.robcoxph()] lists where the predictions of a
#' Cox model differ from those of the survival package.
#'
#' marginaleffects and gtsummary are not among the packages that robwald is tested with. `predict()` ignores the
#' arguments that marginaleffects passes on to it. That package accepts other classes only after
#' `options(marginaleffects_model_classes = c("robsurvreg", "robcoxph"))`, and needs a `type` that gives a vector:
#' `"response"` for a [robsurvreg()] fit, and `"risk"` or `"lp"` for a Cox model. For survival rates by arm, use
#' [marginal()]. gtsummary's `add_glance_table()` cannot take the text columns of [glance()][tidy.robwald], so give it
#' `include = c(nobs, nevent)`.
#'
#' With `small.sample = TRUE`, all of these packages use the corrected `vcov()`. emmeans also uses the degrees of
#' freedom of each contrast, and multcomp the smallest degrees of freedom of any coefficient. lmtest, car and mice keep
#' their large-sample reference distributions, and `sandwich()` and `vcovCL()` their uncorrected variances.
#'
#' sandwich computes \eqn{B M B / n}, which is right for a symmetric bread \eqn{B} only,
#' and the Jacobian of the robust score is not symmetric. So `bread()` is \eqn{n} times
#' `vcov(fit)`, or the identity if that is close to singular, and `estfun()` is each row's
#' influence divided by that bread. `sandwich(fit)` is then the sandwich without any `cluster()`, and
#' `vcovCL()` gives clustered variances, by default for the fit's own clusters.
#' `vcovHC()` takes the types `"HC0"` and `"HC1"` only.
#' With `id` or `freq`, `estfun()` has the rows of whole patients, so give clusters in the fit's formula;
#' the argument `cluster` and `vcovBS()` are refused.
#' `vcovOPG()` is for likelihood fits; do not use it.
#'
#' emmeans works on the scale of log time; with `type = "response"`, its means are times and
#' their contrasts are time ratios, among those not cured if there is a cure fraction.
#' For a Cox model it works on the scale of the log hazard, and its contrasts are hazard ratios.
#' emmeans and multcomp pass further arguments on to a
#' function given as `vcov.`. A contrast matrix for multcomp has a column for each column of the
#' model matrix, and may have one more for `Log(scale)`.
#'
#' @section Pooling with mice:
#' `mice::pool()` pools the coefficients of a regression by Rubin's rules.
#' It also takes [mdpde()] fits, and [robwald()] tests of one restriction, which it
#' pools at each `alpha`. `df.residual()` is infinite, as the tests are large-sample ones, so mice 3.17 and later say
#' "Large sample assumed". A [robsurvdiff()] test has no standard error, and cannot be pooled.
#'
#' What is pooled from a test is its `estimate`, which is the effect minus its null value. Under a margin such as
#' `null = c(arm = log(1.3))`, that is the log hazard ratio minus `log(1.3)`, so its exponential is not the hazard
#' ratio, and can be below 1 when the hazard ratio is above it. Add `log(1.3)` to the pooled estimate and to the ends of
#' its interval before you take exponentials. The pooled p-value tests the null value, and is two-sided whatever the
#' test's `alternative`. It does not use `boot` or `permute`. To get the hazard ratio directly, pool the [robcoxph()]
#' fits.
#'
#' @examplesIf all(sapply(c("sandwich", "lmtest", "emmeans"), requireNamespace, quietly = TRUE))
#' fit <- robsurvreg(Surv(time, status) ~ factor(sex) + age, lung, subset = !is.na(inst))
#' lmtest::coeftest(fit, vcov. = sandwich::vcovCL(fit, cluster = ~inst))
#' pairs(emmeans::emmeans(fit, "sex"), type = "response")
#' @name robsurvreg-ecosystem
NULL

# The names of these methods and arguments belong to the other packages.
# nolint start: object_name_linter.

#' @exportS3Method sandwich::estfun
estfun.robsurvreg <- function(x, ...) {
  # sandwich would match its own `cluster` to these rows by position, and passes a method nothing but the fit.
  caller_arguments <- if (sys.parent() > 0L) names(formals(sys.function(sys.parent())))
  if ("cluster" %in% caller_arguments && !is.null(get0("cluster", parent.frame()))) {
    check_data_rows(x, "`cluster` cannot be matched to them. Put cluster() in the fit's formula instead")
  }
  bread <- bread.robsurvreg(x)
  inverse <- solve(stats::cov2cor(bread)) / sqrt(tcrossprod(diag(bread)))
  values <- nobs(x) * row_dfbeta(x) %*% inverse
  if (has_data_rows(x$sample)) by_data_row(x, values) else values
}

#' @exportS3Method sandwich::estfun
estfun.robcoxph <- estfun.robsurvreg

check_data_rows <- function(fit, consequence) {
  if (!has_data_rows(fit$sample)) {
    abort("With `id` or `freq` the rows of the fit are not those of the data, so ", consequence, ".")
  }
}

#' @exportS3Method sandwich::vcovBS
vcovBS.robwald_fit <- function(x, ...) {
  check_data_rows(x, "vcovBS() cannot draw them. Use robwald() with `boot`")
  NextMethod()
}

# Dividing by a bread and multiplying by it again loses the square of its condition number.
least_bread_rcond <- 1e-4

#' @exportS3Method sandwich::bread
bread.robsurvreg <- function(x, ...) {
  bread <- nobs(x) * vcov(x, complete = FALSE)
  if (rcond(stats::cov2cor(bread)) < least_bread_rcond) bread[] <- diag(nrow(bread))
  bread
}

#' @exportS3Method sandwich::bread
bread.robcoxph <- bread.robsurvreg

# sandwich's own method would take `estfun()` for residuals times covariates.
#' @exportS3Method sandwich::vcovHC
vcovHC.robsurvreg <- function(x, type = "HC0", ...) {
  check_passed_arguments(..., .refused = c("omega", "sandwich", "cluster"))
  covariance <- vcov(x, complete = FALSE)
  if (isFALSE(x$estimator[["robust"]])) covariance[] <- crossprod(summed_within(row_dfbeta(x), x$sample$cluster))
  if (check_choice(type, c("HC0", "HC1"), "type") == "HC0") {
    return(covariance)
  }
  covariance * nobs(x) / (nobs(x) - ncol(covariance))
}

#' @exportS3Method sandwich::vcovHC
vcovHC.robcoxph <- vcovHC.robsurvreg

# The rows and columns `.names` of a covariance that a user gave, as a matrix or as a function of the
# fit and of `...`. The dots keep the names of the arguments apart from those that are passed on.
covariance_of <- function(.covariance, .fit, .names, ...) {
  covariance <- .covariance
  if (is.function(covariance)) {
    formals <- names(formals(args(covariance)))
    passed <- list(...)
    if (!"..." %in% formals) passed <- passed[names(passed) %in% formals]
    covariance <- do.call(covariance, c(list(.fit), passed))
  }
  covariance <- as.matrix(covariance)
  known <- rownames(covariance)
  if (!all(.names %in% known)) {
    known <- names(coef(.fit, complete = nrow(covariance) == length(coef(.fit))))
    if (nrow(covariance) == length(.names)) known <- .names
  }
  if (nrow(covariance) != length(known)) abort("The covariance must have a row for each coefficient.")
  covariance[match(.names, known), match(.names, known), drop = FALSE]
}

# The coefficients that a glht() tests. As for survreg(), they are the columns of the model matrix. Log(scale) may be
# tested too, but multcomp passes a method only the fit, so we read glht()'s argument to see whether it is wanted.
contrasted_names <- function(fit, names, caller) {
  linfct <- unless_error(get0("linfct", caller, inherits = FALSE))
  if (length(colnames(linfct)) > 0L && all(colnames(linfct) %in% names)) {
    return(colnames(linfct))
  }
  if (is.character(linfct) || NCOL(linfct) == length(names)) names else intersect(names, fit$sample$columns$names)
}

#' @exportS3Method multcomp::modelparm
modelparm.robsurvreg <- function(model, coef. = coef, vcov. = vcov, df = NULL, ...) {
  estimate <- if (is.function(coef.)) coef.(model) else coef.
  if (is.null(names(estimate))) names(estimate) <- names(coef(model))[seq_along(estimate)]
  estimate <- estimate[contrasted_names(model, names(estimate), parent.frame())]
  estimable <- !is.na(estimate)
  if (is.null(df) && is_small_sample(model$estimator)) {
    # multcomp takes one whole number, in which 0 stands for the normal law.
    df <- max(floor(min(coefficient_degrees(model)[names(coef(model)) %in% names(estimate)], na.rm = TRUE)), 1)
  }
  structure(class = "modelparm", list(
    coef = estimate[estimable], vcov = covariance_of(vcov., model, names(estimate)[estimable], ...),
    df = df %||% 0, estimable = unname(estimable)
  ))
}

#' @exportS3Method multcomp::modelparm
modelparm.robcoxph <- modelparm.robsurvreg

#' @exportS3Method emmeans::recover_data
recover_data.robsurvreg <- function(object, params = "pi", ...) {
  object <- current_format(object)
  data <- emmeans::recover_data(
    object$call, stats::delete.response(object$terms), object$na.action, frame = object$model,
    params = c(params, names(attr(object$terms, "constants"))), ...
  )
  if (is.character(data)) {
    return(data)
  }
  for (name in attr(object$terms, "unportable")) abort_unportable(name)
  # The reference grid has the means of the patients whom the fit speaks of.
  counted <- population_shares(object) > 0
  if (nrow(data) == nrow(object$model)) {
    data <- data[in_sample(seq_len(nrow(data)), object$sample)[counted], , drop = FALSE]
    if (!is.null(object$model[["(weights)"]])) data[["(weights)"]] <- object$sample$weight[counted]
  }
  labels <- attr(object$model, "labels")
  for (name in intersect(names(labels), names(data))) {
    data[[name]] <- droplevels(like_fitted(data[[name]], object$model[[name]], labels[[name]], name))
  }
  for (name in names(data)[vapply(data, inherits, NA, "integer64")]) data[[name]] <- plain_numbers(data[[name]], name)
  data
}

#' @exportS3Method emmeans::recover_data
recover_data.robcoxph <- recover_data.robsurvreg

#' @exportS3Method emmeans::emm_basis
emm_basis.robsurvreg <- function(object, trms, xlev, grid, vcov. = vcov, ...) {
  columns <- object$sample$columns
  frame <- stats::model.frame(trms, grid, na.action = stats::na.pass, xlev = xlev)
  x <- stats::model.matrix(trms, frame, contrasts.arg = columns$contrasts)
  list(
    X = x, bhat = coef(object)[colnames(x)], V = covariance_of(vcov., object, columns$names[!columns$aliased], ...),
    nbasis = if (has_aliased(columns)) estimability::nonest.basis(stats::model.matrix(object)) else matrix(NA),
    dffun = function(k, dfargs) dfargs$degrees(k), dfargs = list(degrees = location_degrees(object)),
    misc = list(tran = "log", inv.lbl = "response", postGridHook = without_surv_transform)
  )
}

# A Cox model has no intercept, and only comparisons within a stratum are estimable.
#' @exportS3Method emmeans::emm_basis
emm_basis.robcoxph <- function(object, trms, xlev, grid, vcov. = vcov, ...) {
  basis <- emm_basis.robsurvreg(object, trms, xlev, grid, vcov., ...)
  basis$X <- basis$X[, -1L, drop = FALSE]
  basis$bhat <- basis$bhat[-1L]
  basis$misc$inv.lbl <- "hazard"
  if (has_aliased(object$sample$columns)) {
    basis$nbasis <- estimability::nonest.basis(within_strata(stats::model.matrix(object), object$model[["(stratum)"]]))
  }
  basis
}

# The degrees of freedom of contrasts of the coefficients of log time, as a function of those.
location_degrees <- function(fit) {
  if (!is_small_sample(fit$estimator)) {
    return(unlimited_degrees)
  }
  function(k) {
    k <- rbind(k)
    min(gradient_degrees(fit, cbind(k, matrix(0, nrow(k), length(fit_estimate(fit)) - ncol(k)))))
  }
}

unlimited_degrees <- function(k) Inf

# emmeans takes Surv() for a second transformation of the response.
without_surv_transform <- function(object, ...) {
  object@misc$tran2 <- NULL
  object
}

# nolint end

# Without this, mice would guess the degrees of freedom of the complete data.
#' @importFrom stats df.residual
#' @export
df.residual.robwald <- function(object, ...) Inf

#' @export
df.residual.robwald_fit <- df.residual.robwald
