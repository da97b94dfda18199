#' Survival by arm from an adjusted model
#'
#' Predicts for every patient of a fit as if they were in each arm, and averages. This
#' standardised survival or restricted mean is adjusted for the covariates, and is on a scale that
#' does not depend on which of them are in the model.
#'
#' With \eqn{q_i}{q_i} a patient's prediction, \eqn{w_i} their share of the sampling weights and
#' \eqn{d_i} their [dfbeta][residuals.robsurvreg], the estimate is \eqn{\bar q = \sum w_i q_i}{q = sum(w_i q_i)}.
#' Its variance is the sum of the squares of
#' \eqn{w_i (q_i - \bar q) + d_i^T \nabla \bar q}{w_i (q_i - q) + d_i' grad(q)}, which are first added
#' up within clusters. So it allows for the spread of the covariates as well as for the error of the fit.
#' For a Cox model the second term includes the patient's influence on the baseline hazard.
#' An arm's interval is formed as in [predict.robsurvreg()], and a ratio's on the log scale.
#'
#' At `alpha > 0` the curves are those of patients who follow the model, and leave out what
#' the outliers add. Beyond the end of follow-up, a parametric model's curves are an extrapolation. Under delayed entry
#' the covariates are those of the patients who lived to enter. A patient with several rows counts once, with the
#' covariates of the first; `id` says which rows those are, or else a `cluster()` whose rows follow one another in time.
#' Rows that `leverage = TRUE` gives no weight are left out of the average.
#'
#' The intervals are valid only if the model is correct. So the mean prediction for each arm's own patients is compared
#' with their Kaplan-Meier estimate, at up to five of the `times`, and a clear gap raises a warning of class
#' [robwald_poor_fit][robwald_unreliable]. Outliers that the fit leaves out can cause one too, and so can censoring
#' that depends on the covariates. There is no such check under delayed entry or interval censoring, or before
#' an arm's tenth event.
#'
#' With `by`, [plot()][plot.mdpde], [autoplot() and autolayer()][autoplot.robwald] of a fit draw the curves.
#'
#' @param fit A fit from [robcoxph()], [robsurvreg()] or [mdpde()].
#' @param by The name of the variable whose levels are the arms; it may be left out if the model has no other.
#'   It may be inside functions, interactions, `strata()` and the formula of a [cure_dist()]. Arms are named by the
#'   variable's values in the data. To name them by a term's own values, give that term, as in `by = "I(1 - female)"`.
#' @param type `"survival"`, or `"rmst"` for the restricted mean.
#' @param times The times.
#' @param contrast `"none"`; or `"difference"` or `"ratio"`, of each later arm against the first.
#' @param conf.level The level of the intervals.
#' @param ... Not used; a misspelt argument is an error.
#' @return A data frame with `group`, `time`, `estimate`, `std.error`, `conf.low` and `conf.high`.
#'   A contrast adds `reference`, the first arm, and the two-sided `p.value`. A fit with `small.sample` has its
#'   corrected variance and t intervals, and adds their `df`, which are those of the fit's part of the error.
#' @examples
#' fit <- robsurvreg(Surv(time, status) ~ factor(trt) + karno, veteran)
#' marginal(fit, by = "trt", times = c(90, 180))
#' marginal(fit, by = "trt", type = "rmst", times = 365, contrast = "difference")
#' plot(fit, by = "trt")
#' @export
marginal <- function(fit, by = NULL, type = "survival", times = NULL, contrast = "none", conf.level = 0.95, ...) {
  what <- "a fit from robcoxph(), robsurvreg() or mdpde()"
  check_given(fit, "fit", what)
  check_arguments(...)
  if (!inherits(fit, c("mdpde", "robsurvreg", "robcoxph"))) refuse_value(fit, "fit", what)
  fit <- checked_result(fit)
  wanted <- read_prediction(check_choice(type, c("survival", "rmst"), "type"), NULL, times)
  contrast <- check_choice(contrast, c("none", "difference", "ratio"), "contrast")
  conf.level <- check_share(conf.level, "conf.level")
  arms <- read_arms(fit, by)
  labels <- levels(arms$arm)
  if (length(labels) < 2L) abort(ticked(arms$variable), " has one value only, so there are no arms.")
  if (has_aliased(fit$sample$columns)) warn("The fit has aliased columns, so predictions for another arm may mislead.")
  warn_unidentified(fit$sample, "an average over patients")
  means <- with_progress(function(progress) marginal_estimates(fit, arms, wanted, contrast, progress))
  means <- means[order(means$arm), ]
  if (contrast != "none") {
    return(contrast_table(means, labels, contrast, conf.level, is_small_sample(fit$estimator)))
  }
  prediction_table(
    list(group = factor(labels[means$arm], labels)), wanted, log(means$estimate), means$error / means$estimate,
    FALSE, conf.level, fit_model(fit), means$df
  )
}

# The `estimate` of each `arm` or of its `contrast` at each `time`, with its `error` and `df`.
marginal_estimates <- function(fit, arms, wanted, contrast, progress) {
  rows <- each_arm(fit, arms)
  # A "km" fit has groups alone, whose sizes are independent of its errors.
  dfbeta <- if (fit$estimator$method == "conditional") summed_within(stacked_dfbeta(fit), fit$sample$cluster)
  share <- population_shares(fit)
  raise_diagnostic(diagnose_marginal(fit, arms, wanted$quantity, wanted$at, share, dfbeta))
  done <- seq(0.1, 1, length.out = length(wanted$at) + 1L)
  do.call(rbind, lapply(seq_along(wanted$at), function(k) {
    time <- wanted$at[k]
    in_arm <- function(moved) standardised(moved, fit, wanted$quantity, time, share)
    means <- lapply_progress(rows, in_arm, progress, done[k], done[k + 1L])
    if (contrast != "none") means <- lapply(means[-1L], contrast_means, means[[1L]], contrast)
    error <- vapply(means, standardised_error, 0, fit, dfbeta)
    new_table(
      arm = seq_along(means), time = time, estimate = vapply(means, `[[`, 0, "estimate"), error = error,
      df = if (time == 0) Inf else gradient_degrees(fit, do.call(rbind, lapply(means, `[[`, "gradient")))
    )
  }))
}

# The mean of a quantity over `rows`, its `gradient` in the fit's parameters, and each row's part in its `deviation`.
standardised <- function(rows, fit, quantity, time, share) UseMethod("standardised", fit)

#' @export
standardised.robwald_fit <- function(rows, fit, quantity, time, share) {
  if (time == 0) {
    return(list(estimate = as.double(quantity == "surv"), gradient = 0 * fit_estimate(fit), deviation = 0 * share))
  }
  derived <- row_quantity(fit, rows, quantity, time, gradient = TRUE)
  value <- exp(derived$log)
  # The log of a survival that has underflowed has no gradient.
  derived$gradient[value == 0, ] <- 0
  estimate <- sum(share * value)
  gradient <- colSums(derived$gradient * (share * value))
  list(estimate = estimate, gradient = gradient, deviation = share * (value - estimate))
}

# The fit's part of the variance comes from its covariance matrix, which is not always the cross product of `dfbeta`.
standardised_error <- function(mean, fit, dfbeta) {
  deviation <- summed_within(mean$deviation, fit$sample$cluster)
  cross <- if (is.null(dfbeta)) 0 else sum(deviation * dfbeta %*% mean$gradient)
  sqrt(delta_error(fit, t(mean$gradient))^2 + sum(deviation^2) + 2 * cross)
}

# The difference of two means, or the log of their ratio.
contrast_means <- function(mean, reference, contrast) {
  on_scale <- function(x) {
    if (contrast == "ratio") c(list(estimate = log(x$estimate)), lapply(x[-1L], `/`, x$estimate)) else x
  }
  Map(`-`, on_scale(mean), on_scale(reference))
}

contrast_table <- function(gaps, labels, contrast, level, small) {
  interval <- normal_interval(gaps$estimate, gaps$error, level, gaps$df)
  back <- if (contrast == "ratio") exp else identity
  values <- list(
    estimate = back(gaps$estimate), std.error = gaps$error * if (contrast == "ratio") exp(gaps$estimate) else 1,
    conf.low = back(interval$low), conf.high = back(interval$high), df = if (small) gaps$df,
    p.value = 2 * stats::pt(-abs(gaps$estimate / gaps$error), gaps$df)
  )
  keys <- list(group = factor(labels[gaps$arm + 1L], labels), reference = factor(labels[1L], labels))
  do.call(new_table, c(keys, gaps["time"], lapply(Filter(length, values), nan_to_na)))
}
