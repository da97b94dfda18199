#' Methods for fits
#'
#' The usual accessors for the results of [mdpde()], [mestimate()], [robsurvreg()] and [robcoxph()].
#'
#' `confint()` gives Wald intervals. For a positive parameter \eqn{\theta} of a
#' built-in family it works on the log scale, so that they stay positive:
#' \eqn{\theta \exp(\pm z \, se / \theta)}{theta exp(+/- z se / theta)}. A cure fraction's is on the logit scale.
#' A regression with `small.sample = TRUE` takes each coefficient's t quantile in place of \eqn{z}.
#'
#' A robustness weight lies in \eqn{[0, 1]}, and is 1 for everyone at `alpha = 0`. For
#' an event it is \eqn{f^\alpha}{f^alpha} over the greatest such value, where \eqn{f} is
#' the fitted density: that of time for `"km"`, compared within the group's events, and
#' that of log time for `"conditional"`, compared with its mode. A censored row gets the
#' mean weight of the lifetimes that it may have, in which a cure counts as 1. For a Cox model it is the weight that
#' [robcoxph()] describes, over its greatest value.
#'
#' `logLik()`, `AIC()` and `BIC()` are for conditional fits at `alpha = 0`, without leverage weights, and so are
#' [step()] and [add1()]. Sampling weights are scaled to a mean of 1 for them.
#'
#' @param object,x A fit.
#' @param row.names,optional Not used.
#' @param complete `FALSE` leaves out aliased coefficients.
#' @param parm The names or positions of coefficients; all of them by default.
#' @param level The confidence level.
#' @param type `"prior"` for the sampling weights, `"robustness"`, or for a regression
#'   `"leverage"`, which are all 1 without `leverage = TRUE`.
#' @param ... Not used. Arguments that other packages pass are ignored, but one that looks misspelt is an error.
#' @return `coef()` gives a named vector, `vcov()` its sandwich covariance, `confint()` a
#'   matrix with two columns, `nobs()` the number of rows used, after `id` has joined and `freq` has repeated
#'   them, and `weights()` a value for each row of the data that was used
#'   (`NULL` for the sampling weights of an unweighted fit). `as.data.frame()` has a row for each coefficient, with
#'   its standard error and 95% interval.
#'
#'   Rows that were dropped have no weight, or `NA` with `na.action = na.exclude`, and
#'   rows outside `subset` have none. So find patients by the names of the robustness
#'   weights, which are the data's row names, and not by their positions. For a tibble or a
#'   data.table, use [augment()][tidy.robwald].
#' @examples
#' fit <- mdpde(Surv(time, status) ~ trt, veteran, subset = age > 40)
#' confint(fit)
#' low <- which(weights(fit, type = "robustness") < 0.1)
#' veteran[names(low), c("trt", "time", "status")]
#' @name robwald_fit
NULL

#' @rdname robwald_fit
#' @export
coef.robwald_fit <- function(object, complete = TRUE, ...) {
  coefficients <- current_format(object)$coefficients
  coefficients[check_flag(complete, "complete") | !is.na(coefficients)]
}

#' @rdname robwald_fit
#' @export
vcov.robwald_fit <- function(object, complete = TRUE, ...) {
  kept <- check_flag(complete, "complete") | !is.na(coef(object))
  object$var[kept, kept, drop = FALSE]
}

#' @rdname robwald_fit
#' @export
nobs.robwald_fit <- function(object, ...) length(object$sample$time)

#' @rdname robwald_fit
#' @export
confint.robwald_fit <- function(object, parm, level = 0.95, ...) {
  check_passed_arguments(..., .refused = c("conf.level", "vcov", "vcov."))
  table <- coefficient_table(checked_result(object), check_share(level, "level"))
  interval <- interval_matrix(table, table$term, level, parm)
  for (note in boundary_note(object, rownames(interval))) warn(note)
  interval
}

#' @rdname robwald_fit
#' @export
as.data.frame.robwald_fit <- function(x, row.names = NULL, optional = FALSE, ...) {
  coefficient_table(checked_result(x), 0.95)
}

coefficient_table <- function(fit, level) {
  estimate <- unname(coef(fit))
  std_error <- unname(coefficient_errors(fit))
  degrees <- coefficient_degrees(fit)
  interval <- normal_interval(estimate, std_error, level, degrees)
  model <- fit_model(fit)
  link <- rep_len(model$layout$link, length(estimate))
  for (name in setdiff(link, "identity")) {
    x <- estimate[link == name]
    linked <- normal_interval(eval(links[[name]]$code), std_error[link == name] * links[[name]]$slope(x), level)
    interval <- Map(replace, interval, list(link == name), lapply(linked, links[[name]]$inverse))
  }
  # Zero is a null of interest where coefficients are the logs of ratios.
  z <- if (!is.null(model$ratios)) estimate / std_error
  new_table(
    term = names(fit$coefficients), estimate = estimate, std.error = std_error,
    df = if (is_small_sample(fit$estimator)) degrees,
    conf.low = interval$low, conf.high = interval$high,
    statistic = z, p.value = if (!is.null(z)) 2 * stats::pt(-abs(z), degrees)
  )
}

#' @rdname robwald_fit
#' @export
weights.robwald_fit <- function(object, type = "prior", ...) {
  check_arguments(...)
  type <- check_choice(type, c("prior", "robustness", "leverage"), "type")
  if (type == "prior") {
    prior <- object$model[["(weights)"]]
    return(if (!is.null(prior)) stats::naresid(object$na.action, prior))
  }
  if (type == "leverage" && is.null(object$sample[["x"]])) abort("Only a regression has leverage weights.")
  at <- data_rows(current_format(object)$sample)
  values <- if (type == "leverage") fit_row_values(object, type, at)[, 1L] else robustness_weights(object, at)
  by_data_row(object, values)
}

#' @export
formula.robwald_fit <- function(x, ...) {
  formula <- whole_formula(x$terms)
  environment(formula) <- live_scope(environment(formula))
  formula
}

# In R 4.5 sandwich reads the data again with this call, and needs all the rows or only the fitted ones.
#' @export
getCall.robwald_fit <- function(x, ...) {
  dropped <- x$sample$dropped
  if (dropped[["missing"]] %in% c(0L, sum(dropped))) whole_call(x) else x$call
}

#' @export
model.frame.robwald_fit <- function(formula, ...) {
  check_passed_arguments(..., .refused = c("data", "subset"))
  formula$model
}

#' @rdname robwald_fit
#' @export
logLik.robwald_fit <- function(object, ...) {
  check_passed_arguments(...)
  if (!has_distribution(object$estimator)) refuse_without_distribution("likelihood")
  if (!has_likelihood(object)) {
    abort(
      "Only a fit with alpha = 0 and method = \"conditional\", and without leverage weights, has a likelihood ",
      "and so an AIC. Test parameters with robwald(), and compare families with select_dist()."
    )
  }
  weight <- object$sample$weight %||% 1
  value <- sum(weight * fit_row_values(object, "likelihood")) / mean(weight)
  structure(value, df = length(fit_estimate(object)), nobs = nobs(object), class = "logLik")
}

has_likelihood <- function(fit) {
  isTRUE(fit$alpha == 0) && fit$estimator$method != "km" && !isTRUE(fit$estimator$leverage)
}

#' @importFrom stats extractAIC
#' @export
extractAIC.robwald_fit <- function(fit, scale = 0, k = 2, ...) {
  likelihood <- stats::logLik(fit)
  c(attr(likelihood, "df"), stats::AIC(likelihood, k = check_numbers(k, "k", "one number", is.finite, TRUE)))
}

#' @export
model.matrix.robsurvreg <- function(object, ...) {
  check_passed_arguments(..., .refused = c("data", "contrasts.arg"))
  stats::model.matrix(object$terms, object$model, contrasts.arg = object$sample$columns$contrasts)
}
