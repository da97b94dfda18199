#' Concordance and single-term tests of a regression
#'
#' `concordance()` is the share of comparable pairs of patients whose lifetimes are in the order that
#' the fit predicts, from [survival::concordancefit()]. `drop1()` gives the Wald test of each term that
#' no interaction contains. Nothing is refitted, and there is no AIC.
#'
#' Patients are ordered by their linear predictor, or with a cure fraction by their restricted mean
#' up to the last time. As for `survreg()`, pairs are formed within strata. Sampling weights, clusters and
#' delayed entry are allowed for, and interval censoring is refused. Every patient counts, whatever
#' their robustness weight.
#'
#' @param object A fit from [robsurvreg()].
#' @param ymin,ymax,timewt,influence As for [survival::concordance()].
#' @param scope The terms to test, as their labels or a one-sided formula.
#' @param test As for [anova()][robsurvreg].
#' @param ... Not used; a misspelt argument is an error.
#' @return An object of survival's class `concordance`, or those rows of [anova()][robsurvreg].
#' @examples
#' fit <- robsurvreg(Surv(time, status) ~ factor(sex) * age + ph.ecog, lung)
#' concordance(fit)
#' drop1(fit)
#' @importFrom survival concordance
#' @export
concordance.robsurvreg <- function(object, ymin = NULL, ymax = NULL, timewt = "n", influence = 0, ...) {
  check_arguments(...)
  fit <- current_format(object)
  sample <- fit$sample
  if (!is.null(sample[["upper"]])) abort("Concordance needs the order of the events, which intervals do not give.")
  score <- if (has_cure(fit$estimator)) row_quantity(fit, sample, "rmst", max(sample$time))$log
  response <- Surv(sample$time, sample$event)
  if (!is.null(sample$entry)) response <- Surv(sample$entry, sample$time, sample$event)
  arguments <- list(
    y = response, x = score %||% linear_predictor(fit_estimate(fit), sample), strata = sample$stratum,
    cluster = sample$cluster, weights = if (any(sample$weight != 1)) sample$weight, ymin = ymin, ymax = ymax,
    timewt = timewt, influence = influence
  )
  found <- with_context(do.call(survival::concordancefit, Filter(length, arguments)), "Cannot compute the concordance")
  found$call <- result_call(match.call(), "concordance")
  structure(found, class = "concordance")
}
