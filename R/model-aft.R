# The accelerated failure time regression. The family's first ancillary parameter is there once for each stratum.
aft_model <- function(estimator, sample) {
  family <- estimator_family(estimator) %||% abort(
    "A regression needs a built-in `dist`: a custom_dist() does not say which of its parameters is the scale."
  )
  ancillary <- family$ancillary
  blocks <- ancillary_blocks(family)
  strata <- levels(sample$stratum)
  if (length(strata) > 1L) {
    if (length(ancillary) == 0L) abort("The exponential has no scale for strata() to vary. Use dist = \"weibull\".")
    ancillary <- c(paste0(ancillary[1L], "[", strata, "]"), ancillary[-1L])
    blocks <- c(rep(blocks[1L], length(strata)), blocks[-1L])
  }
  cure <- cure_design(estimator, sample)$columns
  for (part in if (!is.null(cure)) c("names", "terms")) cure[[part]] <- sprintf("cure:%s", cure[[part]])
  regression_model(
    "aft_model", estimator, sample$columns, ancillary, blocks, cure,
    strata = max(length(strata), 1L), ratios = c(location = "time ratio", cure = "odds ratio of cure"), longer = 1,
    title = family$title, time_label = "Time / exp(linear predictor)", advice = list(
      nonexistent = describe_nonexistence(estimator),
      too_few_events = ", and more rows than parameters", dependent = ", or centre a covariate that lies far from zero",
      permute = "a regression has no group labels. Use small.sample = TRUE in its fit, or `boot`"
    )
  )
}

#' @export
row_parts.aft_model <- function(model, rows) {
  count <- nrow(rows[["x"]])
  stratum <- if (model$strata == 1L) rep(1L, count) else as.integer(rows$stratum)
  if (length(stratum) < count) abort("`newdata` lacks the variables of strata(), which this prediction needs.")
  ancillary <- in_block(model, "scale", "shape")
  cure <- cure_design(model$estimator, rows)
  c(
    list(list(x = rows[["x"]], at = in_block(model, "location"), offset = rows$offset)),
    if (length(ancillary) > 0L) list(list(at = ancillary[stratum])),
    lapply(ancillary[-seq_len(model$strata)], function(at) list(at = rep(at, count))),
    if (!is.null(cure)) list(list(x = cure[["x"]], at = in_block(model, "cure"), offset = 0))
  )
}

# The baseline is the distribution at a linear predictor of zero.
#' @export
baseline_parameters.aft_model <- function(model, values) {
  ancillary <- in_block(model, "scale", "shape")
  shared <- ancillary[-seq_len(model$strata)]
  at <- rbind(ancillary[seq_len(model$strata)], matrix(shared, length(shared), model$strata))
  rbind(0, matrix(values[at, ], nrow(at)))
}

#' @export
time_unit.aft_model <- function(model, estimate, rows) exp(linear_predictor(estimate, rows))

# The curve has the mean of its rows' cure fractions.
#' @export
curve_parameters.aft_model <- function(model, parameters, weight) {
  theta <- c(0, parameters[-1L, 1L])
  cure <- if (has_cure(model$estimator)) stats::plogis(parameters[length(theta), ])
  if (is.null(cure)) theta else replace(theta, length(theta), stats::qlogis(stats::weighted.mean(cure, weight)))
}

#' @export
coefficient_ratios.aft_model <- function(model, fit) {
  time <- block_ratios(model, fit, "location")
  ratios <- list(time_ratios = time, cure_odds_ratios = block_ratios(model, fit, "cure"))
  if (estimator_family(model$estimator)$proportional && model$strata == 1L && !has_cure(model$estimator)) {
    scale <- model$names[in_block(model, "scale")]
    # The exponential has no such parameter, and so these sums are zero.
    sigma <- exp(sum(fit$coefficients[scale]))
    covariance <- rowSums(fit$var[names(time$log), scale, drop = FALSE])
    variance <- time$variance - 2 * time$log * covariance + time$log^2 * sum(diag(fit$var)[scale])
    ratios$hazard_ratios <- list(log = -time$log / sigma, variance = variance / sigma^2)
  }
  ratios
}
