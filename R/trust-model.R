# The rules of trust for results that the model decides.

# A fit is changing branch if the log of its scale moves faster than this in alpha.
steepest_slope <- 1

# That slope, for each group or stratum at each alpha. Without a closed form, the scale is the
# interquartile range of log time.
scale_slope <- function(model, fits) {
  theta <- baseline_parameters(model, fits$estimate)
  slope <- baseline_parameters(model, matrix(fits$alpha_slope, length(model$names)))
  if (isTRUE(estimator_family(model$estimator)$closed)) {
    return(if (model$working) slope[2L, ] else slope[2L, ] / theta[2L, ])
  }
  gap <- quantile_gap(model, theta, c(0.25, 0.75))
  colSums(gap$gradient * slope) / gap$log
}

diagnose_branch <- function(estimation) {
  model <- estimation$model
  fits <- estimation$fits
  if (is_permuted(estimation) || !has_distribution(model$estimator)) {
    return(NULL)
  }
  two_roots <- !is.na(fits$other_root[c(TRUE, logical(model$width - 1L))])
  moving <- (fits[["competing_minimum"]] %||% numeric(length(two_roots))) > 0
  if (!all(is.na(fits$alpha_slope)) && length(in_block(model, "scale", "shape")) > 0L) {
    moving <- moving | abs(scale_slope(model, fits)) > steepest_slope
  }
  if (!any(two_roots, moving, na.rm = TRUE)) {
    return(NULL)
  }
  alpha <- estimation$alpha
  in_any_group <- function(flags) colSums(matrix(flags & estimation$groups, ncol = length(alpha)), na.rm = TRUE) > 0L
  two_roots <- in_any_group(two_roots)
  affected <- branching_parameters(estimation, two_roots, in_any_group(moving))
  touched <- colSums(affected & estimation$used) > 0L & !alpha %in% flagged_alpha(estimation$diagnostics, km_classes)
  affected <- rowSums(affected[, touched, drop = FALSE]) > 0L
  new_diagnostic(
    "robwald_branch", estimation, touched, affected = affected,
    if (any(two_roots & touched)) "the estimating equations have a second root, or nearly have one: ",
    "the fit is changing from following outliers to ignoring them, so p-values can be far too small and intervals ",
    "far too narrow", if (!all(affected)) paste(" for", name_coefficients(model, affected)), ". Use an alpha well ",
    if (any(alpha[touched] == 0)) "above" else "above or below", " these values",
    if (can_permute(estimation)) paste(", or", resampling_arguments(estimation, "permute")), ".",
    extremes_hint(estimation, affected)
  )
}

# The parameters that are in doubt at each alpha. All are in doubt where there are `two_roots` or the scale is `moving`,
# with one exception. If a regression's roots are over a standard error apart only in some coefficients, only those are.
branching_parameters <- function(estimation, two_roots, moving) {
  model <- estimation$model
  fits <- estimation$fits
  affected <- matrix(two_roots | moving, length(model$names), length(two_roots), byrow = TRUE)
  if (inherits(model, "regression_model")) {
    apart <- (estimation$fits$other_root - fits$estimate)^2 > parameter_variances(fits)
    for (k in which(two_roots & !moving)) {
      if (any(apart[, k]) && all(is_coefficient(model)[apart[, k]])) affected[, k] <- apart[, k]
    }
  }
  affected
}

# A cure fraction shows as a plateau once less than this share of the uncured patients have yet to fail.
most_unfailed <- 0.1

diagnose_cure <- function(estimation) {
  model <- estimation$model
  if (!has_cure(model$estimator)) {
    return(NULL)
  }
  last <- vapply(split(nominal_times(estimation$sample), row_groups(estimation$sample)), max, 0)
  rows <- distinct_rows(model, estimation$sample)
  group <- row_groups(rows)
  group_mean <- function(x) rowsum(x, group, na.rm = TRUE) / rowsum(1 - is.na(x), group)
  uncured <- model
  uncured$estimator$cure <- NULL
  fits <- estimation$fits
  unfailed <- vapply(seq_along(estimation$alpha), FUN.VALUE = 0, function(k) {
    theta <- row_parameters(model, fits$estimate[, k], rows)
    survival <- derived_quantity(uncured, "surv", last[group], theta[-nrow(theta), , drop = FALSE])
    share <- exp(survival$log)
    slopes <- chain_rule(rbind(survival$gradient, 0), row_parts(model, rows), seq_along(share), nrow(fits$estimate))
    slopes <- group_mean(slopes * share)
    share <- group_mean(share)
    # The upper confidence bound, on the scale of the log of the cumulative hazard.
    error <- sqrt(rowSums(slopes %*% fits$covariance[, , k] * slopes)) / (-share * log(share))
    max(ifelse(share > 0, share^exp(-stats::qnorm(0.975) * error), 0))
  })
  new_diagnostic(
    "robwald_short_cure", estimation, unfailed > most_unfailed,
    "follow-up is too short to show a cure fraction: up to ", format_percent(max(unfailed, na.rm = TRUE), 2L),
    " of the uncured patients may fail after follow-up ends. Fit the family without cure_dist(), ",
    "or compare families with ", select_dist_call(estimation), "."
  )
}

diagnose_late_entry <- function(estimation) {
  if (is.null(estimation$sample[["entry"]]) || !any(estimation$alpha > 0, na.rm = TRUE)) {
    return(NULL)
  }
  hazard <- max(entry_hazards(estimation$model, estimation$sample)[estimation$groups], 0)
  new_diagnostic(
    "robwald_late_entry", estimation, estimation$alpha * hazard > latest_entry,
    "patients enter at times that few would survive to, which makes the robust fit unstable. ",
    late_entry_advice(hazard), "."
  )
}
