#' Power and sample size
#'
#' Gives the large-sample power of a test for a total of `n` patients, or the `n`
#' that a power needs, at each `alpha`, with the events to expect. `vignette("planning", "robwald")` sizes a trial.
#'
#' Plan for the test that will be run, because the three tests need very different sample sizes:
#'
#' | `test` | the analysis | `null` | `alternative = "greater"` |
#' |---|---|---|---|
#' | `"robwald"` | [robwald()], with all parameters for each arm | any; by default all are equal | as in [robwald()] |
#' | `"robsurvreg"` | [robsurvreg()] on `arm` | no effect, or `c(armtreated = log(0.8))` | arm 2 lives longer |
#' | `"robsurvdiff"` | [robsurvdiff()] by `arm` | equal arms, or `c(ratio = 0.8)` | arm 2 lives longer |
#'
#' The values in `null` there are a non-inferiority margin of 0.8 for the time ratio.
#'
#' Let \eqn{m} be the restrictions at the value that the estimates converge to, and
#' \eqn{V} the covariance of \eqn{m} for one patient. The statistic is about noncentral
#' \eqn{\chi^2}{chi-squared} with noncentrality
#' \eqn{\lambda = n \, m^T V^{-1} m}{lambda = n m' V^(-1) m}. `approx = "normal"` is the
#' paper's other approximation, normal with mean \eqn{\lambda} and variance
#' \eqn{4\lambda}; it is rougher, and of no use near the null. A one-sided statistic is
#' normal with variance 1 under both. Where an arm expects fewer than 30 events, the printed plan says to check it
#' with [robwald_sim()].
#'
#' For `"robsurvdiff"`, \eqn{m} is the limit of the weighted observed less expected events, and \eqn{V} that
#' of their hypergeometric variance. This leaves out the test's correction for very large effects, which
#' adds power beyond a time ratio of about \eqn{e^\sigma}{exp(sigma)}, or a Weibull hazard ratio of 0.37.
#'
#' For a design, the limit is that of the estimator under the design as it stands, with
#' its outliers, and whether or not `dist` is the true family. For a pilot fit, the
#' pilot's estimates and variance stand in for the truth and the unknown censoring, and
#' the trial has the pilot's allocation. A pilot's effect is noisy, so prefer to state
#' the effect that matters in `assume`. With outliers or a wrong family, `bread = "model"`
#' misjudges the variance, and so does its power here; simulate instead.
#'
#' The variance treats the number of outliers as random, as it is in a real trial, whereas
#' [robwald_sim()] fixes it. So the two agree at an `alpha` that ignores the outliers. They can differ widely at an
#' `alpha` where the outliers still affect the estimate, and near the point at which that changes.
#'
#' `method = "km"` has no limit when follow-up ends before the lifetimes do. If `method` was not given, the plan is
#' then for `method = "conditional"`, and says so; give that method in the analysis too.
#'
#' @inheritParams robwald
#' @param design A [trial_design()], or a pilot fit from [mdpde()], [mestimate()] or
#'   [robsurvreg()].
#' @param n,power Give one of them: total sample sizes, or powers.
#' @param null The hypothesis, as for [robwald()]. Labels are the names of the arms. See the table for other tests.
#' @param dist,method,bread As for [robwald()]. `NULL` means its defaults for a design,
#'   and the fit's own settings for a fit. Only `test = "robwald"` has a choice of `method` and `bread`.
#' @param sig.level The significance level.
#' @param approx `"noncentral"` or `"normal"`.
#' @param assume For a pilot fit, values that replace some of its coefficients, by name.
#'   A positive parameter keeps its relative standard error, and that of a location
#'   follows an assumed shape or spread; with `"km"` that is rough, and warns.
#'   The share of events stays the pilot's, and so does the variance of a user's own
#'   parameters.
#' @param test `"robwald"`, `"robsurvreg"` or `"robsurvdiff"`. A pilot is tested under its own model.
#' @param ... For `plot()`, graphical parameters. Otherwise not used.
#' @return A list of class `robwald_power`. Its field `table`, which `as.data.frame()`
#'   gives, has `alpha`, `n`, `power`, `efficiency` and `events`, the expected number. The efficiency is the fraction of
#'   the patients that `alpha = 0` would need for the same power if there were no outliers; under the null, it is the
#'   ratio of the generalised variances of \eqn{m}, or `NA` for `"robsurvdiff"`. The field `arms` has the `patients` and
#'   expected `events` of each `arm` at each `alpha` and `n`.
#'
#'   A design with contamination adds `power.clean`, the power without the outliers, and for `"robwald"`
#'   the paper's `power.contiguous` and `level.contiguous`, which print as first-order power and level.
#'   These move \eqn{m}, from its
#'   clean value and from zero, by the outliers' share times their mean influence. They
#'   hold to first order in that share.
#' @inherit robwald-package references
#' @examples
#' design <- trial_design(
#'   lifetime("weibull", median = 12, shape = 1.2), hazard.ratio = 0.7,
#'   dropout = c(share = 0.05, by = 12), accrual = 24, follow_up = 18
#' )
#' sizes <- robwald_power(design, power = 0.9, test = "robsurvdiff")
#' sizes
#' plot(sizes)
#' robwald_power(design, n = 500, null = "median", alpha = 0.5, method = "conditional")
#'
#' pilot <- robsurvreg(Surv(time, status) ~ factor(trt) + karno, veteran)
#' robwald_power(pilot, power = 0.8, null = "trt", alpha = 0.5, assume = c("factor(trt)2" = 0.3))
#' @export
robwald_power <- function(design, n = NULL, power = NULL, null = NULL, alternative = "two.sided",
                          alpha = seq(0, 1, by = 0.1), dist = NULL, method = NULL, bread = NULL,
                          sig.level = 0.05, approx = "noncentral", assume = NULL, test = "robwald", ...) {
  check_arguments(...)
  source <- planning_source(design, "design", alpha, !missing(alpha), dist, method, bread, check_test(test))
  if (!is.null(source$design) && !is.null(assume)) abort("`assume` is for a pilot fit. A design states its own effect.")
  test <- list(
    alternative = check_alternative(alternative), level = check_share(sig.level, "sig.level"),
    approx = check_choice(approx, c("noncentral", "normal"), "approx")
  )
  given <- check_power_targets(n, power, test$level)
  env <- parent.frame()
  effects <- with_planned_method(source, function(source) {
    hypothesis <- planned_test(source)$question(null, alternative, source, env)
    c(planned_test(source)$effects(source, hypothesis, assume), hypothesis["description"])
  })
  source <- effects$source
  test$df <- effects$df
  rows <- rep(seq_along(source$alpha), length(given))
  given <- rep(given, each = length(source$alpha))
  solve <- function(effect, ...) {
    nan_to_na(call_core(core_power, c(test, list(effect = effect[rows], ...)))$values)
  }
  sizes <- if (is.null(n)) pmax(solve(effects$power, power = given), length(source$shares)) else given
  effects$reasons[rows[is.infinite(sizes)]] <- paste(
    "no sample size gives that power, because the effect is zero or against `alternative`"
  )
  report_reasons(effects$reasons, source$alpha)
  sizes[is.infinite(sizes)] <- NA
  powers <- lapply(effects[grepl("^(power|level)", names(effects))], solve, n = sizes)
  table <- do.call(new_table, c(
    list(alpha = source$alpha[rows], n = sizes), powers[1L],
    list(efficiency = effects$efficiency[rows]), powers[-1L]
  ))
  result <- new_result(class = "robwald_power", list(
    table = table, hypothesis = effects$description, test = test, reversed = source$alpha[which(effects$reversed)],
    target = if (is.null(n)) given, assume = assume, source = describe_source(source)
  ))
  add_arm_counts(result, source)
}

check_power_targets <- function(n, power, level) {
  if (is.null(n) == is.null(power)) abort("Give exactly one of `n` and `power`.")
  if (is.null(n)) {
    check_numbers(power, "power", "between `sig.level` and 1", function(x) x > level & x < 1)
  } else {
    check_numbers(n, "n", "at least 1, and finite", function(x) x >= 1 & x < Inf)
  }
}
