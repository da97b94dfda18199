# The regressions in insight and parameters, whose names for arguments and columns these are.

#' @exportS3Method insight::model_info
model_info.robsurvreg <- function(x, ...) {
  # insight describes a model by its class, and these are of the survival package's kinds.
  insight::model_info(structure(c(x, n = nobs(x)), class = "coxph"), ...)
}

#' @exportS3Method insight::model_info
model_info.robcoxph <- model_info.robsurvreg

#' @exportS3Method insight::find_parameters
find_parameters.robsurvreg <- function(x, flatten = FALSE, ...) {
  names <- names(coef(x, complete = FALSE))
  if (flatten) names else list(conditional = names)
}

#' @exportS3Method insight::find_parameters
find_parameters.robcoxph <- find_parameters.robsurvreg

#' @exportS3Method insight::get_parameters
get_parameters.robsurvreg <- function(x, ...) new_table(Parameter = fit_model(x)$names, Estimate = fit_estimate(x))

#' @exportS3Method insight::get_parameters
get_parameters.robcoxph <- get_parameters.robsurvreg

#' @exportS3Method insight::get_statistic
get_statistic.robsurvreg <- function(x, ...) {
  table <- new_table(Parameter = fit_model(x)$names, Statistic = fit_estimate(x) / unname(sqrt(diag(vcov(x, FALSE)))))
  structure(table, statistic = if (is_small_sample(x$estimator)) "t-statistic" else "z-statistic")
}

#' @exportS3Method insight::get_statistic
get_statistic.robcoxph <- get_statistic.robsurvreg

#' @exportS3Method parameters::model_parameters
model_parameters.robsurvreg <- function(model, ci = 0.95, exponentiate = FALSE, ...) {
  check_passed_arguments(..., .refused = c("bootstrap", "standardize", "vcov", "p_adjust", "keep", "drop"))
  tidied <- tidy.robwald_fit(model, TRUE, check_share(ci, "ci"), isTRUE(exponentiate))
  small <- is_small_sample(model$estimator)
  ratio <- tidied$estimate != coef(model)
  table <- new_table(
    Parameter = tidied$term, Coefficient = tidied$estimate, SE = tidied$std.error * ifelse(ratio, tidied$estimate, 1),
    CI = ci, CI_low = tidied$conf.low, CI_high = tidied$conf.high, z = tidied$statistic,
    df_error = tidied[["df"]] %||% Inf, p = tidied$p.value
  )[!is.na(tidied$estimate), ]
  if (small) names(table)[names(table) == "z"] <- "t"
  structure(
    table, class = c("parameters_model", "see_parameters_model", "data.frame"), ci = ci, exponentiate = exponentiate,
    coefficient_name = if (isTRUE(exponentiate)) capitalised(fit_model(model)$ratios[["location"]]) else "Coefficient",
    pretty_names = stats::setNames(nm = table$Parameter), model_class = class(model), ci_method = "wald",
    test_statistic = if (small) "t-statistic" else "z-statistic", digits = 2L, ci_digits = 2L, p_digits = 3L
  )
}

#' @exportS3Method parameters::model_parameters
model_parameters.robcoxph <- model_parameters.robsurvreg
