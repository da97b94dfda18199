# The rules of trust for results that the model decides.

# A fit is changing branch if the log of its scale moves faster than this in alpha.
steepest_slope <- 1

# That slope, for each group or stratum at each alpha. Without a closed form, the scale is the
# interquartile range of log time.
scale_slope <- function(model, fitted) {
  theta <- baseline_parameters(model, fitted$curve$estimate)
  slope <- baseline_parameters(model, matrix(fitted$alpha_slope, length(model$names)))
  if (isTRUE(estimator_family(model$estimator)$closed)) {
    return(if (model$working) slope[2L, ] else slope[2L, ] / theta[2L, ])
  }
  gap <- quantile_gap(model, theta, c(0.25, 0.75))
  colSums(gap$gradient * slope) / gap$log
}

diagnose_branch <- function(case) {
  model <- case$model
  fitted <- case$fitted
  if (is_permuted(case) || !has_distribution(model$estimator)) {
    return(NULL)
  }
  rooted <- !is.na(fitted$other_root[c(TRUE, logical(model$width - 1L))])
  moving <- (fitted[["competing_minimum"]] %||% numeric(length(rooted))) > 0
  if (!all(is.na(fitted$alpha_slope)) && length(in_block(model, "scale", "shape")) > 0L) {
    moving <- moving | abs(scale_slope(model, fitted)) > steepest_slope
  }
  if (!any(rooted, moving, na.rm = TRUE)) {
    return(NULL)
  }
  some <- function(found) colSums(matrix(found & case$groups, ncol = length(case$alpha)), na.rm = TRUE) > 0L
  rooted <- some(rooted)
  affected <- branching_parameters(case, rooted, some(moving))
  touched <- colSums(affected & case$used) > 0L & !case$alpha %in% flagged_alpha(case$found, km_classes)
  affected <- rowSums(affected[, touched, drop = FALSE]) > 0L
  new_diagnostic(
    "robwald_branch", case, touched, affected = affected,
    if (any(rooted & touched)) "the estimating equations have a second root, or nearly have one: ",
    "the fit is changing from following outliers to ignoring them, so p-values can be far too small and intervals ",
    "far too narrow", if (!all(affected)) paste(" for", name_coefficients(model, affected)), ". Use an alpha well ",
    if (any(case$alpha[touched] == 0)) "above" else "above or below", " these values",
    if (can_permute(case)) paste(", or", resampling_arguments(case, "permute")), ".", extremes_hint(case, affected)
  )
}

# The parameters that are in doubt at each alpha, where the fit is `rooted` twice or its scale is `moving`. If the roots
# of a regression are over a standard error apart in some coefficients alone, either root gives the others.
branching_parameters <- function(case, rooted, moving) {
  model <- case$model
  affected <- matrix(rooted | moving, length(model$names), length(rooted), byrow = TRUE)
  if (inherits(model, "regression_model") && !is.null(case$fitted$curve[["covariance"]])) {
    apart <- (case$fitted$other_root - case$fitted$curve$estimate)^2 > curve_variances(case$fitted$curve)
    for (k in which(rooted & !moving)) {
      if (any(apart[, k]) && all(is_coefficient(model)[apart[, k]])) affected[, k] <- apart[, k]
    }
  }
  affected
}

# A cure fraction shows as a plateau once less than this share of the others are still to fail.
most_unfailed <- 0.1

diagnose_cure <- function(case) {
  model <- case$model
  if (!has_cure(model$estimator)) {
    return(NULL)
  }
  last <- vapply(split(nominal_times(case$sample), row_groups(case$sample)), max, 0)
  rows <- distinct_rows(model, case$sample)
  group <- row_groups(rows)
  mean <- function(x) rowsum(x, group, na.rm = TRUE) / rowsum(1 - is.na(x), group)
  uncured <- model
  uncured$estimator$cure <- NULL
  curve <- case$fitted$curve
  unfailed <- vapply(seq_along(case$alpha), FUN.VALUE = 0, function(k) {
    theta <- row_parameters(model, curve$estimate[, k], rows)
    found <- derived_quantity(uncured, "surv", last[group], theta[-nrow(theta), , drop = FALSE])
    left <- exp(found$log)
    slopes <- chain_rule(rbind(found$gradient, 0), row_parts(model, rows), seq_along(left), nrow(curve$estimate)) * left
    slopes <- mean(slopes)
    left <- mean(left)
    # The upper confidence bound, on the scale of the log of the cumulative hazard.
    error <- sqrt(rowSums(slopes %*% curve$covariance[, , k] * slopes)) / (-left * log(left))
    max(ifelse(left > 0, left^exp(-stats::qnorm(0.975) * error), 0))
  })
  new_diagnostic(
    "robwald_short_cure", case, unfailed > most_unfailed,
    "follow-up is too short to show a cure fraction: up to ", format_percent(max(unfailed, na.rm = TRUE), 2L),
    " of the uncured patients may fail after follow-up ends. Fit the family without cure_dist(), ",
    "or compare families with ", select_dist_call(case), "."
  )
}

diagnose_late_entry <- function(case) {
  if (is.null(case$sample[["entry"]]) || !any(case$alpha > 0, na.rm = TRUE)) {
    return(NULL)
  }
  hazard <- max(entry_hazards(case$model, case$sample)[case$groups], 0)
  new_diagnostic(
    "robwald_late_entry", case, case$alpha * hazard > latest_entry,
    "patients enter at times that few would survive to, which makes the robust fit unstable. ",
    late_entry_advice(hazard), "."
  )
}
