# What a stored fit says of its rows.

fit_model <- function(fit) {
  fit <- current_format(fit)
  sample_model(fit$estimator, fit$sample)
}

# The estimable parameters of a fit.
fit_estimate <- function(fit) unname(fit$coefficients[!is.na(fit$coefficients)])

# The standard error of each coefficient. A cure fraction of 0 has none.
coefficient_errors <- function(fit) replace(sqrt(diag(fit$var)), on_boundary(fit_model(fit), fit$coefficients), NA)

# The note on any cure fractions of 0 among the coefficients `terms`; or NULL.
boundary_note <- function(fit, terms = names(fit$coefficients)) {
  model <- fit_model(fit)
  sentence <- describe_boundary(model, on_boundary(model, fit_estimate(fit)) & model$names %in% terms)
  if (!is.null(sentence)) paste0(sub("^t", "T", sentence), ", where there is no standard error or Wald interval.")
}

# A fit with only the fields that `fit_row_values()` needs.
bare_fit <- function(model, sample, alpha, estimate = fit_alphas(model, sample, alpha)$estimate) {
  fields <- list(coefficients = as.vector(estimate), alpha = alpha, estimator = model$estimator, sample = sample)
  new_result(fields, "robwald_fit")
}

# `derived_quantity()` for the rows at the positions `row`, which may repeat or be NA. It is
# `unknown` for rows with missing values. With `gradient`, that is in the fit's parameters, a row for each.
row_quantity <- function(fit, rows, quantity, at, row = NULL, gradient = FALSE) {
  model <- fit_model(fit)
  theta <- row_parameters(model, fit_estimate(fit), rows)
  if (!is.null(row)) theta <- theta[, row, drop = FALSE]
  derived <- derived_quantity(model, quantity, at, theta)
  row <- row %||% seq_len(ncol(theta))
  list(
    log = derived$log, unknown = is.na(colSums(theta)),
    gradient = if (gradient) chain_rule(derived$gradient, row_parts(model, rows), row, length(model$names))
  )
}

# The standard error of what has each row of `gradient`. A root of the covariance keeps the digits
# that x'Vx loses far from the origin.
delta_error <- function(fit, gradient) {
  root <- fit$covariance_root
  sqrt(if (is.null(root)) rowSums(gradient %*% fit$var * gradient) else rowSums((gradient %*% root)^2))
}

# `row_values()` for the rows `at`, which are a fit's own or those of its data.
fit_row_values <- function(fit, what, at = fit$sample, model = fit_model(fit)) {
  fit <- current_format(fit)
  sample <- core_sample(model, fit$sample)
  at <- flat_sample(model, at)
  fitted <- rows_by_group(sample)
  asked <- rows_by_group(at)
  values <- matrix(0, length(at$time), if (what %in% c("dfbeta", "score")) model$width else 1L)
  for (g in seq_along(fitted)) {
    estimate <- fit_estimate(fit)[group_rows(model, g)]
    rows <- list(group_sample(sample, fitted[[g]]), group_sample(at, asked[[g]]))
    values[asked[[g]], ] <- row_values(model, fit$alpha, estimate, rows[[1L]], rows[[2L]], what)
  }
  values
}

robustness_weights <- function(fit, at = fit$sample) {
  if (!has_distribution(fit$estimator)) refuse_without_distribution("robustness weights")
  fit_row_values(fit, "robustness", at)[, 1L]
}

# About how much its group's parameters fall without each row. Summed within clusters, their cross product is the
# variance of the conditional method.
row_dfbeta <- function(fit, at = fit$sample) {
  model <- fit_model(fit)
  `colnames<-`(fit_row_values(fit, "dfbeta", at, model), model$layout$name)
}

# `row_dfbeta()` with a column for each of the stacked parameters of all groups.
stacked_dfbeta <- function(fit) {
  model <- fit_model(fit)
  dfbeta <- fit_row_values(fit, "dfbeta", model = model)
  stacked <- matrix(0, nrow(dfbeta), length(model$names))
  groups <- rows_by_group(fit$sample)
  for (g in seq_along(groups)) stacked[groups[[g]], group_rows(model, g)] <- dfbeta[groups[[g]], ]
  stacked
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

# Each row's share of the population that a fit describes. A patient counts once, with the covariates of their first
# row, or not at all if that row has no leverage weight.
population_shares <- function(fit) {
  weight <- (fit$sample$weight %||% 1) * is_first_row(fit$sample)
  if (isTRUE(fit$estimator$leverage)) weight <- weight * (fit_row_values(fit, "leverage")[, 1L] > 0)
  weight / sum(weight)
}
