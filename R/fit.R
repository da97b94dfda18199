# The fit of any estimator at one alpha. `input` is from `frame_sample()`.
new_fit <- function(class, estimator, alpha, input, call) {
  alpha <- if (estimator$kind == "psi") NA_real_ else check_alpha(alpha, single = TRUE)
  sample <- input$sample
  terms <- attr(input$frame, "terms")
  variables <- unclass(input$frame)[seq_along(terms_variables(terms))]
  attr(terms, "dataClasses") <- vapply(variables, stats::.MFclass, "") # nolint: object_name_linter.
  attr(input$frame, "terms") <- terms
  call$formula <- whole_formula(terms)
  sample$title <- deparse_line(call$formula)
  model <- sample_model(estimator, sample)
  fitted <- fit_curve(model, sample, alpha, diagnose = TRUE)

  coefficients <- named_estimate(fitted$curve$estimate, model)
  position <- match(names(coefficients), model$names)
  covariance <- matrix(fitted$curve$covariance, length(model$names))[position, position, drop = FALSE]
  dimnames(covariance) <- list(names(coefficients), names(coefficients))
  other_root <- nan_to_na(named_estimate(fitted$other_root, model))
  fit <- new_result(class = c(class, "robwald_fit"), list(
    coefficients = coefficients, var = covariance, alpha = alpha,
    other_root = if (!all(is.na(other_root))) other_root,
    covariance_root = if (model$regression) matrix(fitted$covariance_root, model$width),
    short_followup = fitted$short_followup, estimator = own_functions(estimator), sample = sample,
    model = input$frame, terms = terms, na.action = input$na.action,
    xlevels = if (model$regression) stats::.getXlevels(terms, input$frame)
  ))
  with_call(fit, call, input$columns)
}

# A fit as a curve with one column.
as_fit_curve <- function(fit, model) {
  covariance <- fit$var[model$names, model$names]
  estimate <- unname(fit$coefficients[model$names])
  as_curve(list(estimate = estimate, covariance = c(covariance), root = fit$covariance_root), model)
}

#' Methods for fits
#'
#' The usual accessors for the results of [mdpde()], [mestimate()] and [robsurvreg()].
#'
#' `confint()` gives Wald intervals. For a positive parameter \eqn{\theta} of a
#' built-in family it works on the log scale, so that they stay positive:
#' \eqn{\theta \exp(\pm z \, se / \theta)}{theta exp(+/- z se / theta)}.
#'
#' A robustness weight lies in \eqn{[0, 1]}, and is 1 for everyone at `alpha = 0`. For
#' an event it is \eqn{f^\alpha}{f^alpha} over the greatest such value, where \eqn{f} is
#' the fitted density: that of time for `"km"`, compared within the group's events, and
#' that of log time for `"conditional"`, compared with its mode. A censored row gets the
#' mean weight of the lifetimes that it may yet have.
#'
#' @param object A fit.
#' @param complete `FALSE` leaves out aliased coefficients.
#' @param parm The names or positions of coefficients; all of them by default.
#' @param level The confidence level.
#' @param type `"prior"` for the sampling weights, or `"robustness"`.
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
  interval <- normal_interval(estimate, std_error, level)
  positive <- which(rep_len(fit_model(fit)$positive, length(estimate)))
  on_log <- normal_interval(log(estimate[positive]), (std_error / estimate)[positive], level)
  interval$low[positive] <- exp(on_log$low)
  interval$high[positive] <- exp(on_log$high)
  new_table(
    term = names(fit$coefficients), estimate = estimate, std.error = std_error,
    conf.low = interval$low, conf.high = interval$high
  )
}

#' @rdname robwald_fit
#' @export
weights.robwald_fit <- function(object, type = "prior", ...) {
  check_arguments(...)
  if (check_choice(type, c("prior", "robustness"), "type") == "robustness") {
    return(by_data_row(object, robustness_weights(object)))
  }
  prior <- object$model[["(weights)"]]
  if (!is.null(prior)) stats::naresid(object$na.action, prior)
}

robustness_weights <- function(fit) {
  if (fit$estimator$kind == "psi") refuse_without_distribution("robustness weights")
  model <- fit_model(fit)
  weights <- numeric(nobs(fit))
  for (rows in rows_by_group(fit$sample)) {
    sample <- group_sample(fit$sample, rows)
    weights[rows] <- row_values(model, fit$alpha, sample, sample, "robustness")
  }
  weights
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

#' @export
getCall.robwald_fit <- function(x, ...) {
  call <- x$call
  if (!is.null(x[["na_argument"]])) call$na.action <- x$na_argument
  call
}

#' @export
model.frame.robwald_fit <- function(formula, ...) {
  check_passed_arguments(..., .refused = c("data", "subset"))
  formula$model
}

#' @export
logLik.robwald_fit <- function(object, ...) {
  abort("A robust fit has no likelihood, and so no AIC. Compare models with robwald() or anova().")
}

#' @export
anova.robwald_fit <- function(object, ...) {
  abort("anova() tests the terms of a robsurvreg() fit. To compare groups, use robwald(fit).")
}
