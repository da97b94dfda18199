# How a result that an earlier release saved gets the layout of this one. Each method adds what its class lacked, and
# `current_format()` calls them.

#' @export
migrate.default <- function(x, format) x

#' @export
migrate.summary.robwald_fit <- function(x, format) {
  x$fit <- current_format(x$fit)
  if (!is.null(x[["downweighted"]]) && is.null(x[["downweighted_by_arm"]])) {
    x$downweighted_by_arm <- downweighted_rows(x$fit, robustness_weights(x$fit))
  }
  x
}

#' @export
migrate.robwald_fit <- function(x, format) {
  x <- migrate_rows(x, format)
  # Format 1 does not say which variables were columns, so those that stand alone are taken to be.
  if (is.null(attr(x$terms, "inputs"))) {
    attr(x$terms, "inputs") <- as.character(Filter(is.symbol, terms_variables(stats::delete.response(x$terms))))
    attr(x$model, "terms") <- x$terms
  }
  x$doubts <- x[["doubts"]] %||% missing_diagnostics(x, x$alpha, cbind(fit_estimate(x)), !is.null(x$other_root))
  x
}

#' @export
migrate.robwald <- function(x, format) {
  x <- migrate_rows(x, format)
  x$settings$permute <- x$settings[["permute"]] %||% 0
  x$doubts <- x[["doubts"]] %||% missing_diagnostics(x, x$settings$alpha, t(x$coefficients), x$second_root)
  x$conditional <- x[["conditional"]] %||% conditional_test(x, x$doubts)
  model <- fit_model(x)
  if (isTRUE(x$sample[["survreg"]]) && !has_cure(x$estimator)) {
    estimate <- weighting_fit(x, 0)$coefficients
    covariance <- inverse_information(model, x$sample, estimate)
    x$sample$survreg_fit <- list(family = x$estimator$family, estimate = estimate, covariance = covariance)
  }
  # A saved equation may call a function of a package that is not installed here.
  hypothesis <- unless_error(stored_hypothesis(x))
  x$effect <- if (x$table$df[1L] == 1L) wald_effect(hypothesis %||% list(text = x$hypothesis$tested))
  x$survreg_p <- if (!is.null(hypothesis)) survreg_p_value(hypothesis, model, x$sample)
  add_cautions(x)
}

#' @export
migrate.robsurvdiff <- function(x, format) {
  # Format 2 has the covariates in a form of their own, without the intercept.
  if (format == 2L) {
    adjust <- x$sample[["adjust"]]
    if (!is.null(adjust)) {
      design <- list(x = cbind(1, adjust$x), columns = design_columns(adjust$names))
      x$sample$designs <- list(adjust = c(design, adjust[c("offset", "continuous", "title")]))
    }
    counts <- x$sample$counts
    x$expected <- counts$events[counts$rows > 0L] + x$spared
    x$doubts <- as.list(x[["doubts"]])
    x$sample$adjust <- x$spared <- NULL
  }
  x <- migrate_rows(x, format)
  x$effect <- logrank_effect(x)
  add_cautions(x)
}

# A plan without its arms gets them from its design, if it has one.
#' @export
migrate.robwald_power <- function(x, format) {
  if (is.null(x[["arms"]]) && !is.null(x$source$design)) add_arm_counts(x, x$source) else x
}

#' @export
migrate.robwald_sim <- migrate.robwald_power

# The regressions of format 1 do not say which covariates are continuous or which term stands in for the intercept, and
# a test of one has only the design matrix to tell from. Before format 3, entries and exits were not tied.
migrate_rows <- function(x, format) {
  sample <- x$sample
  if (format == 1L && !is.null(sample[["columns"]])) {
    sample$columns$constant <- constant_term(sample)
    columns <- if (is.null(x[["model"]])) which(apply(sample$x, 2L, is_continuous))
    if (length(columns) > 0L) sample$continuous_columns <- columns
    names <- sample$columns$names[!sample$columns$aliased]
    if (!is.null(x[["model"]])) sample <- c(sample, continuous_covariates(x$model, NULL, names))
  }
  if (format < 3L && !is.null(sample[["entry"]])) {
    sample <- tie_times(sample)
    sample$unidentified <- unidentified_pieces(sample)
  }
  x$sample <- sample
  x
}

# Format 1 stored no diagnostics, so a result is judged by its `estimate` at each `alpha` and any second roots. With
# infinite variances, a second root puts every parameter in doubt. Extreme covariates are not looked for.
missing_diagnostics <- function(x, alpha, estimate, rooted) {
  model <- fit_model(x)
  counts <- x$sample$counts
  fits <- list(
    estimate = estimate, other_root = rep(ifelse(rooted, 0, NA), each = length(model$names)),
    covariance = rep(Inf, length(estimate) * nrow(estimate)), short_followup = x[["short_followup"]],
    events = counts$events[counts$rows > 0L]
  )
  estimation <- list(sample = x$sample, settings = x[["settings"]], model = model, alpha = alpha, fits = fits)
  find_diagnostics(c(estimation, list(extremes = list())))
}
