cache <- new.env(parent = emptyenv())

families <- function() cache$families %||% (cache$families <- core_families())

thread_count <- function() {
  check_count(getOption("robwald.threads", 2), "options(robwald.threads)", 1, limits$threads)
}

# What the core needs to know of a model's estimator.
core_spec <- function(model, alpha, groups = model$groups) {
  estimator <- model$estimator
  list(
    kind = estimator$kind, family = estimator$family, bread = estimator$bread,
    start = estimator$start, callback = guard_user_function(estimator),
    alpha = alpha, size = model$width * groups, threads = thread_count()
  )
}

# A curve holds stacked estimates, a column for each fit; their covariances; and
# the failures that explain any column of NaN.
as_curve <- function(curve, model) {
  size <- length(model$names)
  fits <- length(curve$estimate) / size
  dim(curve$estimate) <- c(size, fits)
  dim(curve$covariance) <- c(size, size, fits)
  curve
}

# Fits a sample along alpha, and warns if its follow-up is too short for the method.
fit_curve <- function(model, sample, alpha, diagnose = NULL) {
  request <- list(spec = core_spec(model, alpha), sample = sample, diagnose = diagnose)
  reply <- call_core(core_fit, request, model)
  reply$curve <- as_curve(reply$curve, model)
  if (length(reply$curve$failures) == length(alpha)) {
    abort_no_estimate(curve_reasons(reply$curve, model), alpha)
  }
  if (model$estimator$method == "km" && any(reply$ends_early)) {
    reply$short_followup <- stats::setNames(reply$final_survival, model$labels)[reply$ends_early]
    warn_short_followup(reply$short_followup)
  }
  reply
}

# The log of a derived quantity and its gradient, for each column of `theta`. With
# `working`, the columns are the location and log spread of log time.
derived_quantity <- function(model, quantity, at, theta, working = FALSE) {
  reply <- call_core(core_quantity, model = model, request = list(
    quantity = quantity, at = rep_len(at, ncol(theta)), theta = theta, size = nrow(theta),
    working = working, family = model$estimator$family, range = model$range,
    callback = guard_user_function(model$estimator)
  ))
  dim(reply$gradient) <- dim(theta)
  reply
}

# The influence function or the robustness weights of the rows `at`, under the fit
# to the `rows` of one group.
row_values <- function(model, alpha, rows, at, what) {
  request <- list(spec = core_spec(model, alpha, 1L), sample = rows, at = at, what = what)
  matrix(call_core(core_rows, request, model)$values, nrow = length(at$time))
}
