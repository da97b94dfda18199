# What `update()` and the reports need of any result, whether a fit or a test.

# Its settings, under the names of the arguments that gave them.
stored_arguments <- function(x) UseMethod("stored_arguments")

#' @export
stored_arguments.robwald_fit <- function(x) c(x["alpha"], estimator_arguments(x))

# The result of the rows that it holds under other such `arguments`. Names in a hypothesis are looked up in `env`.
refit <- function(x, arguments, call = x$call, env = stored_scope(x), diagnose = TRUE) UseMethod("refit")

# Its input, read from `data` as `call` asks.
read_again <- function(x, call, data) UseMethod("read_again")

#' @export
read_again.default <- function(x, call, data) {
  regression <- !is.null(x$sample[["columns"]])
  read_input(call$formula, data, call, "na.omit", regression, list(cure = cure_formula(x$estimator$dist)))
}

# The arguments that chose a result's estimator, and its estimator under other such `arguments`. A test does not have
# the class of its fit, so the model answers these.
estimator_arguments <- function(x) UseMethod("estimator_arguments", fit_model(x))
refit_estimator <- function(x, arguments) UseMethod("refit_estimator", fit_model(x))

# The method is left out where "km" was only the default, because other data may call for the other method.
#' @export
estimator_arguments.default <- function(x) {
  estimator <- x$estimator
  chosen <- (estimator$method != "km" && !isTRUE(estimator[["fallback"]])) || "method" %in% names(x$call)
  options <- if (!is.null(x$sample[["columns"]])) stats::setNames(nm = regression_options)
  c(
    if (!is.null(estimator[["dist"]])) c(estimator[c("dist", "bread")], list(method = if (chosen) estimator$method)),
    lapply(options, function(name) isTRUE(estimator[[name]]))
  )
}

#' @export
estimator_arguments.cox_model <- function(x) {
  c(x$estimator[c("ties", "leverage")], list(robust = x$estimator[["robust_given"]]))
}

#' @export
refit_estimator.default <- function(x, arguments) {
  if (!is.null(arguments[["psi"]])) {
    return(psi_estimator(arguments$psi, arguments$start))
  }
  options <- if (any(regression_options %in% names(arguments))) arguments[regression_options]
  revise_estimator(x, arguments[["dist"]], arguments[["method"]], arguments[["bread"]], options = options)
}

#' @export
refit_estimator.cox_model <- function(x, arguments) {
  cox_estimator(arguments$ties, arguments[["robust"]], arguments$leverage, x$sample)
}

#' @export
refit.robwald_fit <- function(x, arguments, call = x$call, env = NULL, diagnose = TRUE) {
  input <- list(sample = x$sample, frame = x$model, na.action = x$na.action)
  new_fit(class(x)[1L], refit_estimator(x, arguments), arguments[["alpha"]], input, call, diagnose)
}

# `refit()` with some of the stored arguments changed.
refit_with <- function(x, ..., diagnose = FALSE) {
  changes <- list(...)
  refit(x, replace(stored_arguments(x), names(changes), changes), diagnose = diagnose)
}
