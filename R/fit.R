# The fit of any estimator at one alpha. `input` is from `frame_sample()`. Without `diagnose`,
# nothing is checked for trust or warned of, which is for refits that the user does not see.
new_fit <- function(class, estimator, alpha, input, call, diagnose = TRUE) {
  alpha <- if (has_distribution(estimator)) check_alpha(alpha, single = TRUE) else NA_real_
  sample <- input$sample
  terms <- attr(input$frame, "terms")
  variables <- unclass(input$frame)[seq_along(terms_variables(terms))]
  attr(terms, "dataClasses") <- vapply(variables, stats::.MFclass, "") # nolint: object_name_linter.
  attr(input$frame, "terms") <- terms
  call$formula <- whole_formula(terms)
  sample$title <- deparse_line(call$formula)
  model <- sample_model(estimator, sample)
  check_small_sample(estimator, sample)
  fitted <- core_curve(model, sample, alpha, diagnose)
  doubts <- if (diagnose) raise_doubts(model = model, sample = sample, alpha = alpha, fitted = fitted) else list()

  coefficients <- named_estimate(fitted$curve$estimate, model)
  position <- match(names(coefficients), model$names)
  covariance <- matrix(fitted$curve$covariance, length(model$names))[position, position, drop = FALSE]
  dimnames(covariance) <- list(names(coefficients), names(coefficients))
  other_root <- nan_to_na(named_estimate(fitted$other_root, model))
  fit <- new_result(class = c(class, "robwald_fit"), list(
    coefficients = coefficients, var = covariance, alpha = alpha,
    other_root = if (!all(is.na(other_root))) other_root,
    covariance_root = if (model$regression) matrix(fitted$covariance_root, model$width),
    short_followup = fitted$short_followup, doubts = doubts,
    estimator = own_functions(estimator), layout = model$layout, sample = sample,
    model = input$frame, terms = terms, na.action = input$na.action,
    xlevels = if (model$regression) stats::.getXlevels(terms, input$frame)
  ))
  # sandwich::vcovCL() looks for the clusters here.
  attr(fit, "cluster") <- sample$cluster
  with_call(fit, call, input$columns)
}

# The rows that a fit holds, under another estimator or alpha.
refit_rows <- function(fit, estimator, alpha, call = fit$call, diagnose = TRUE) {
  input <- list(sample = fit$sample, frame = fit$model, na.action = fit$na.action)
  new_fit(class(fit)[1L], estimator, alpha, input, call, diagnose)
}

# A fit as a curve with one column.
as_fit_curve <- function(fit, model) {
  covariance <- fit$var[model$names, model$names]
  as_curve(list(estimate = fit_estimate(fit), covariance = c(covariance), root = fit$covariance_root), model)
}

#' Methods for fits
#'
#' The usual accessors for the results of [mdpde()], [mestimate()] and [robsurvreg()].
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
#' mean weight of the lifetimes that it may have, in which a cure counts as 1.
#'
#' `logLik()`, `AIC()` and `BIC()` are for conditional fits at `alpha = 0`, without leverage weights.
#'
#' @param object A fit.
#' @param complete `FALSE` leaves out aliased coefficients.
#' @param parm The names or positions of coefficients; all of them by default.
#' @param level The confidence level.
#' @param type `"prior"` for the sampling weights, `"robustness"`, or for a regression
#'   `"leverage"`, which are all 1 without `leverage = TRUE`.
#' @param ... Not used. What other packages pass is accepted, unless it looks misspelt.
#' @return `coef()` gives a named vector, `vcov()` its sandwich covariance, `confint()` a
#'   matrix with two columns, `nobs()` the number of rows used, and `weights()` a value
#'   for each of them (`NULL` for the sampling weights of an unweighted fit).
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
  table <- coefficient_table(object, check_share(level, "level"))
  interval <- cbind(table$conf.low, table$conf.high)
  dimnames(interval) <- list(table$term, paste(format_number(50 + c(-50, 50) * level, 4L), "%"))
  if (missing(parm)) {
    return(interval)
  }
  if (is.factor(parm)) parm <- as.character(parm)
  if (!all(parm %in% if (is.numeric(parm)) seq_along(table$term) else table$term)) {
    refuse_value(parm, "parm", paste("among", enumerate(ticked(table$term), 30L)))
  }
  interval[parm, , drop = FALSE]
}

coefficient_table <- function(fit, level) {
  estimate <- unname(coef(fit))
  std_error <- unname(sqrt(diag(fit$var)))
  degrees <- coefficient_degrees(fit)
  interval <- normal_interval(estimate, std_error, level, degrees)
  link <- rep_len(fit_model(fit)$layout$link, length(estimate))
  for (name in setdiff(link, "identity")) {
    x <- estimate[link == name]
    linked <- normal_interval(eval(links[[name]]$code), std_error[link == name] * links[[name]]$slope(x), level)
    interval <- Map(replace, interval, list(link == name), lapply(linked, links[[name]]$inverse))
  }
  new_table(
    term = names(fit$coefficients), estimate = estimate, std.error = std_error,
    df = if (is_small_sample(fit$estimator)) degrees,
    conf.low = interval$low, conf.high = interval$high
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
  if (type == "leverage" && !inherits(object, "robsurvreg")) abort("Only a robsurvreg() fit has leverage weights.")
  by_data_row(object, if (type == "leverage") own_row_values(object, type)[, 1L] else robustness_weights(object))
}

robustness_weights <- function(fit) {
  if (!has_distribution(fit$estimator)) refuse_without_distribution("robustness weights")
  own_row_values(fit, "robustness")[, 1L]
}

# Names values after the rows of the data, and pads them if `na.action` asks for it.
by_data_row <- function(fit, values) {
  if (is.matrix(values)) {
    rownames(values) <- row.names(fit$model)
  } else {
    names(values) <- row.names(fit$model)
  }
  stats::naresid(fit$na.action, values)
}

# The position in the data of each row that `by_data_row()` gives a value for.
data_positions <- function(fit) {
  used <- attr(fit$model, "positions")
  padded <- stats::naresid(fit$na.action, used)
  whole <- if (length(padded) > length(used) && is.null(fit$call[["subset"]])) seq_along(padded)
  attr(fit$model, "all_positions") %||% whole %||% padded
}

#' @export
formula.robwald_fit <- function(x, ...) {
  formula <- whole_formula(x$terms)
  environment(formula) <- live_scope(environment(formula))
  formula
}

# The call as it was made; see `with_call()`.
whole_call <- function(x) {
  call <- x$call
  if (!is.null(x[["na_argument"]])) call$na.action <- x$na_argument
  call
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
  if (!isTRUE(object$alpha == 0) || object$estimator$method != "conditional" || isTRUE(object$estimator$leverage)) {
    abort(
      "Only a fit with alpha = 0 and method = \"conditional\", and without leverage weights, has a likelihood ",
      "and so an AIC. Compare models with robwald() or anova(), and families with select_dist()."
    )
  }
  value <- sum((object$sample$weight %||% 1) * own_row_values(object, "likelihood"))
  structure(value, df = length(fit_estimate(object)), nobs = nobs(object), class = "logLik")
}

#' @export
anova.robwald_fit <- function(object, ...) {
  abort("anova() tests the terms of a robsurvreg() fit. To compare groups, use robwald(fit).")
}
