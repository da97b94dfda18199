# What the core needs to know of a model's estimator.
core_spec <- function(model, alpha, groups = model$groups) {
  estimator <- model$estimator
  list(
    kind = estimator$kind, family = estimator$family, bread = estimator$bread,
    cure = estimator[["cure"]], leverage = estimator$leverage, small_sample = estimator[["small.sample"]],
    ties = estimator[["ties"]], robust = estimator[["robust"]], start = estimator$start,
    callback = guard_user_function(estimator), alpha = alpha, size = model$width * groups, threads = thread_count()
  )
}

# The rows of a sample as the core reads them. A regression with a `cure` fraction gets the design of that, and
# the `continuous` covariates of both designs.
flat_sample <- function(model, sample) {
  cure <- cure_design(model$estimator, sample)
  if (!is.null(cure[["x"]])) {
    continuous <- cbind(continuous_matrix(sample), continuous_matrix(cure))
    sample[c("cure", "continuous")] <- list(cure[["x"]], continuous[, !duplicated(colnames(continuous)), drop = FALSE])
  }
  if (!is.null(model[["origin"]]) && model$origin < 0) {
    for (name in intersect(c("time", "entry"), names(sample))) sample[[name]] <- sample[[name]] - model$origin
  }
  sample$designs <- sample$pieces <- NULL
  sample
}

# The rows as the core fits them. A parametric model joins each patient's pieces of follow-up.
core_sample <- function(model, sample) {
  sample <- flat_sample(model, sample)
  if (is.null(model[["origin"]])) join_pieces(sample) else sample
}

# `fits` are several fits of one model, usually one for each alpha. They hold the stacked `estimate`, with a column for
# each fit; the `covariance` of each, and for a regression a `root` of that; and the `failures` that explain any column
# of NaN. With `by_group`, a covariance consists of the groups' separate blocks, side by side.
as_fits <- function(fits, model, by_group = FALSE) {
  size <- length(model$names)
  count <- length(fits$estimate) / size
  dim(fits$estimate) <- c(size, count)
  dim(fits$covariance) <- c(if (by_group) model$width else size, size, count)
  fits
}

# The variance of each parameter, with a column for each fit. The covariances must not be `by_group`.
parameter_variances <- function(fits) {
  size <- nrow(fits$estimate)
  matrix(fits$covariance, size^2)[seq.int(1L, size^2, size + 1L), , drop = FALSE]
}

# Multiplies the covariances by `factor`, which may have a value for each parameter at each fit.
scale_covariances <- function(fits, factor) {
  factor <- array(sqrt(factor), dim(fits$estimate))
  fits$covariance <- fits$covariance * as.vector(apply(factor, 2L, tcrossprod))
  if (!is.null(fits[["root"]])) fits$root <- fits$root * as.vector(apply(factor, 2L, rep, nrow(factor)))
  fits
}

# Fits a sample at each alpha; every fit of data comes through here. With `diagnose`, the fits also have all that the
# rules of trust need.
fit_alphas <- function(model, sample, alpha, diagnose = FALSE, by_group = FALSE) {
  request <- list(
    spec = core_spec(model, alpha), sample = core_sample(model, sample), diagnose = diagnose,
    blocks = if (by_group) model$groups
  )
  km <- model$estimator$method == "km"
  reply <- call_long_core(core_fit, request, model, expected_passes(length(alpha) * model$groups, km))
  fits <- c(as_fits(reply$fits, model, by_group), reply[names(reply) != "fits"], list(alpha = alpha))
  if (!is.null(sample[["entry"]])) fits$failures <- blame_late_entry(fits$failures, model, sample, alpha)
  if (length(fits$failures) == length(alpha)) abort_no_estimate(failure_reasons(fits, model), alpha)
  if (km && any(fits$ends_early)) {
    fits$short_followup <- stats::setNames(fits$final_survival, model$labels)[fits$ends_early]
  }
  fits
}

# Each group's mean cumulative hazard at entry, by maximum likelihood; or NULL if there is no such fit.
entry_hazards <- function(model, sample) {
  sample <- join_pieces(sample)
  if (!is.null(sample[["entry"]])) {
    unless_error({
      theta <- row_parameters(model, fit_alphas(model, sample, 0)$estimate, sample)
      tapply(-log_survival(model, sample$entry, theta), row_groups(sample), mean)
    })
  }
}

# Puts a failure to converge down to late entry where that is the likely cause.
blame_late_entry <- function(failures, model, sample, alpha) {
  lost <- vapply(failures, function(one) one$fault$code == "no_convergence" && alpha[one$index] > 0, NA)
  hazards <- if (any(lost) && model$estimator$kind == "conditional") entry_hazards(model, sample)
  for (i in which(lost)) {
    if (isTRUE(alpha[failures[[i]]$index] * hazards[failures[[i]]$group] > latest_entry)) {
      failures[[i]]$fault <- list(code = "late_entry", hazard = max(hazards))
    }
  }
  failures
}

# The log of a derived quantity and its gradient, for each column of `theta`, which holds
# `row_parameters()`.
derived_quantity <- function(model, quantity, at, theta) {
  reply <- call_long_core(core_quantity, model = model, passes = ncol(theta), request = list(
    quantity = quantity, at = rep_len(at, ncol(theta)), theta = theta, size = nrow(theta),
    working = model$working, cure = has_cure(model$estimator), family = model$estimator$family,
    range = model$range, callback = guard_user_function(model$estimator)
  ))
  dim(reply$gradient) <- dim(theta)
  reply
}

# Asks a family about the parameters in each column of `theta`. "time_ratio" and "hazard_ratio" give the parameters
# after an effect of size `by`; "through" gives those whose distribution function passes through the point `by`; and
# "power_at_zero" gives the power of time with which that function rises from zero.
family_values <- function(family, what, theta, by = NULL) {
  call_core(core_family, list(family = family, what = what, theta = as.matrix(theta), by = by))$values
}

# The values of a fit's rows, or its predictions, take about this many passes.
row_passes <- 4

# For each of the rows `at`, its "influence" or "dfbeta", its "robustness" or "leverage" weight or its
# log "likelihood", under the `estimate` from the `rows` of one group. Nothing is solved again.
row_values <- function(model, alpha, estimate, rows, at, what) {
  request <- list(spec = core_spec(model, alpha, 1L), estimate = estimate, sample = rows, at = at, what = what)
  matrix(call_long_core(core_rows, request, model, row_passes)$values, nrow = length(at$time))
}

# The log of the survival at each time, which may be 0 or infinite, under each column of `theta`.
log_survival <- function(model, time, theta) {
  log <- ifelse(time == 0, 0, -Inf)
  inner <- which(time > 0 & time < Inf)
  log[inner] <- derived_quantity(model, "surv", time[inner], theta[, inner, drop = FALSE])$log
  log
}
