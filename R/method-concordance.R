#' Concordance and single-term tests of a regression
#'
#' `concordance()` is the share of comparable pairs of patients whose lifetimes are in the order that
#' the fit predicts, from [survival::concordancefit()]. `drop1()` gives the Wald test of each term that
#' no interaction contains. Nothing is refitted, unless `k` is given.
#'
#' Patients are ordered by their linear predictor, or with a cure fraction by their restricted mean
#' up to the last time. As for `survreg()`, pairs are formed within strata. Sampling weights, clusters and
#' delayed entry are allowed for, and interval censoring is refused. Every patient counts, whatever
#' their robustness weight.
#'
#' @param object A fit from [robsurvreg()] or [robcoxph()].
#' @param ymin,ymax,timewt,influence As for [survival::concordance()].
#' @param scope The terms to test, as their labels or a one-sided formula.
#' @param test As for [anova()][robsurvreg].
#' @param newdata Other patients, with their responses, on whom to measure the concordance.
#' @param k With this penalty, as [step()] gives it, the table is the usual one of refits and their AIC. That needs
#'   `alpha = 0`.
#' @param ... For `concordance()`, more fits to the same rows, which may follow `object` directly. The result then
#'   has the covariance of their concordances.
#' @return An object of survival's class `concordance`, or those rows of [anova()][robsurvreg].
#' @examples
#' fit <- robsurvreg(Surv(time, status) ~ factor(sex) * age + ph.ecog, lung)
#' concordance(fit)
#' drop1(fit)
#' @importFrom survival concordance
#' @export
concordance.robsurvreg <- function(object, ymin = NULL, ymax = NULL, timewt = "n", influence = 0, newdata = NULL, ...) {
  call <- match.call()
  given <- with_context(list(object, ymin, ymax, timewt, influence, newdata, ...), "Cannot evaluate an argument")
  names(given)[1:6] <- names(formals())[1:6]
  is_fit <- vapply(given, inherits, NA, class(object)[1L])
  for (name in names(given)[-(1:6)][!is_fit[-(1:6)]]) abort_unknown_arguments(name, names(formals()))
  # Further fits take the places of the arguments that follow `object`.
  options <- utils::modifyList(list(timewt = "n", influence = 0), Filter(length, given[!is_fit]))
  rows <- lapply(given[is_fit], concordance_rows, options[["newdata"]])
  options$newdata <- NULL
  names(rows) <- vapply(as.list(call)[-1L][names(call)[-1L] %in% names(rows)], deparse_line, "")
  fields <- if (length(rows) == 1L) concordance_of(rows[[1L]], options) else compared_concordance(rows, options)
  structure(c(fields, call = result_call(sys.call(), "concordance")), class = "concordance")
}

#' @export
concordance.robcoxph <- concordance.robsurvreg

# The arguments of concordancefit() that a fit gives, for its own rows or for new ones.
concordance_rows <- function(fit, newdata) {
  fit <- current_format(fit)
  sample <- if (is.null(newdata)) fit$sample else new_sample(fit, newdata)
  if (!is.null(sample[["upper"]])) abort("Concordance needs the order of the events, which intervals do not give.")
  score <- if (has_cure(fit$estimator)) row_quantity(fit, sample, "rmst", max(fit$sample$time))$log
  list(
    y = if (is.null(sample$entry)) Surv(sample$time, sample$event) else Surv(sample$entry, sample$time, sample$event),
    x = score %||% (fit_model(fit)$longer * linear_predictor(fit_estimate(fit), sample)),
    strata = sample$stratum, cluster = sample$cluster, weights = if (any(sample$weight != 1)) sample$weight
  )
}

concordance_of <- function(rows, options) {
  arguments <- Filter(length, c(rows, options))
  unclass(with_context(do.call(survival::concordancefit, arguments), "Cannot compute the concordance"))
}

compared_concordance <- function(rows, options) {
  shared <- c("y", "cluster", "weights")
  if (!all(vapply(rows, function(one) identical(one[shared], rows[[1L]][shared]), NA))) {
    abort("The fits must have the same rows, clusters and weights for their concordances to be compared.")
  }
  if (!options$influence %in% 0:1) refuse_value(options$influence, "influence", "0 or 1 for several fits")
  each <- lapply(rows, concordance_of, replace(options, "influence", 1))
  field <- function(name, f = identity) sapply(each, function(one) f(one[[name]]))
  dfbeta <- unname(field("dfbeta"))
  # Whether dfbeta includes the weights depends on the version of survival. Each fit's own variance shows it.
  weights <- rows[[1L]]$weights
  included <- is.null(weights) || isTRUE(all.equal(colSums(dfbeta^2), unname(field("var"))))
  list(
    concordance = field("concordance"), count = t(field("count", function(x) colSums(rbind(x)))), n = each[[1L]]$n,
    var = crossprod(dfbeta * if (included) 1 else sqrt(weights)), cvar = unname(field("cvar")),
    dfbeta = if (options$influence == 1) dfbeta
  )
}
