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
    cure = estimator[["cure"]], leverage = estimator$leverage, small_sample = estimator[["small.sample"]],
    start = estimator$start, callback = guard_user_function(estimator),
    alpha = alpha, size = model$width * groups, threads = thread_count()
  )
}

# The continuous covariates of a design, as a matrix with named columns; or NULL.
continuous_matrix <- function(design) {
  positions <- design[["continuous_columns"]]
  if (is.null(positions)) {
    return(design[["continuous"]])
  }
  `colnames<-`(design$x[, positions, drop = FALSE], design$columns$names[!design$columns$aliased][positions])
}

# A sample as the core reads it. A regression with a `cure` fraction gets the design of that, and
# the `continuous` covariates of both designs.
core_sample <- function(model, sample) {
  cure <- if (model$regression) cure_design(model$estimator, sample)
  if (!is.null(cure)) {
    continuous <- cbind(continuous_matrix(sample), continuous_matrix(cure))
    sample[c("cure", "continuous")] <- list(cure[["x"]], continuous[, !duplicated(colnames(continuous)), drop = FALSE])
  }
  sample$designs <- NULL
  sample
}

# A curve holds stacked estimates, a column for each fit; their covariances; and
# the failures that explain any column of NaN. `by_group`, a covariance is the groups' own side by side.
as_curve <- function(curve, model, by_group = FALSE) {
  size <- length(model$names)
  fits <- length(curve$estimate) / size
  dim(curve$estimate) <- c(size, fits)
  dim(curve$covariance) <- if (by_group) c(model$width, size, fits) else c(size, size, fits)
  curve
}

# Fits a sample along alpha. With `diagnose`, the reply also has all that the rules of trust need.
core_curve <- function(model, sample, alpha, diagnose, by_group = FALSE) {
  request <- list(
    spec = core_spec(model, alpha), sample = core_sample(model, sample), diagnose = diagnose,
    blocks = if (by_group) model$groups
  )
  reply <- if (model$regression) {
    with_passes(length(alpha), function(progress) call_core(core_fit, c(request, progress = progress), model))
  } else {
    call_core(core_fit, request, model)
  }
  reply$curve <- as_curve(reply$curve, model, by_group)
  if (length(reply$curve$failures) == length(alpha)) {
    abort_no_estimate(curve_reasons(reply$curve, model), alpha)
  }
  if (model$estimator$method == "km" && any(reply$ends_early)) {
    reply$short_followup <- stats::setNames(reply$final_survival, model$labels)[reply$ends_early]
  }
  reply
}

# The same for what is derived from a fit, with a warning if follow-up ends early.
fit_curve <- function(model, sample, alpha) {
  reply <- core_curve(model, sample, alpha, FALSE)
  raise_doubt(short_followup_doubt(reply[["short_followup"]], alpha))
  reply
}

# The log of a derived quantity and its gradient, for each column of `theta`, which holds
# `row_parameters()`.
derived_quantity <- function(model, quantity, at, theta) {
  reply <- call_core(core_quantity, model = model, request = list(
    quantity = quantity, at = rep_len(at, ncol(theta)), theta = theta, size = nrow(theta),
    working = model$regression, cure = has_cure(model$estimator), family = model$estimator$family,
    range = model$range, callback = guard_user_function(model$estimator)
  ))
  dim(reply$gradient) <- dim(theta)
  reply
}

# For each of the rows `at`, its "influence", its "robustness" or "leverage" weight or its log
# "likelihood", under the `estimate` from the `rows` of one group. Nothing is solved again.
row_values <- function(model, alpha, estimate, rows, at, what) {
  request <- list(spec = core_spec(model, alpha, 1L), estimate = estimate, sample = rows, at = at, what = what)
  matrix(call_core(core_rows, request, model)$values, nrow = length(at$time))
}

# One of those values for each of a fit's own rows.
own_row_values <- function(fit, what) {
  model <- fit_model(fit)
  sample <- core_sample(model, current_format(fit)$sample)
  groups <- rows_by_group(sample)
  values <- matrix(0, nobs(fit), if (what == "influence") model$width else 1L)
  for (g in seq_along(groups)) {
    rows <- group_sample(sample, groups[[g]])
    values[groups[[g]], ] <- row_values(model, fit$alpha, fit_estimate(fit)[group_rows(model, g)], rows, rows, what)
  }
  values
}
