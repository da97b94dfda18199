# The rules of trust for results that the model, or a few rows, decide.

unequal_followup_level <- 1e-3

# The log-rank p-value of censoring times, from observed and expected counts in turn. It is in the
# form of a Poisson deviance, which a group with next to nothing expected does not upset.
censoring_p_value <- function(counts) {
  observed <- counts[c(TRUE, FALSE)]
  deviance <- 2 * sum(observed * log(observed / counts[c(FALSE, TRUE)]), na.rm = TRUE)
  if (length(counts) > 2L) stats::pchisq(deviance, length(observed) - 1L, lower.tail = FALSE) else 1
}

doubt_unequal_followup <- function(case) {
  model <- case$model
  tables <- case$fitted$censorings
  if (model$regression) {
    tables[!rep_len(case$used, length(tables))] <- list(numeric())
  } else if (case$compares && length(tables) > 0L) {
    counts <- matrix(tables[[1L]], 2L)[, case$groups]
    tables <- list(c(counts * c(1, sum(counts[1L, ]) / sum(counts[2L, ]))))
  } else {
    return(NULL)
  }
  p <- vapply(tables, censoring_p_value, 0)
  if (!any(p < unequal_followup_level, na.rm = TRUE)) {
    return(NULL)
  }
  unequal <- which(p < unequal_followup_level / max(sum(lengths(tables) > 2L), 1L))
  new_doubt(
    "robwald_unequal_followup", case, length(unequal) > 0L,
    "the comparison is only as right as the family, because follow-up differs ",
    if (model$regression) paste("with", enumerate(ticked(model$names[unequal]), 4L)) else "between the groups",
    " (log-rank test of the censoring times, p ",
    if (min(p) < 1e-16) "< 1e-16" else paste("=", format_number(min(p), 1L)),
    "). Use robsurvdiff(), which does not need the family to be right."
  )
}

# Covariates are taken out of the times of robsurvdiff(), and so out of the censoring times too.
doubt_adjusted_followup <- function(sample, settings) {
  if (is.null(sample[["adjust"]]) || all(sample$event)) {
    return(NULL)
  }
  sample[c("event", "adjust")] <- list(!sample$event, NULL)
  settings[c("alpha", "ratio", "alternative", "permute", "conf.int")] <- list(numeric(), 1, "two.sided", 0, FALSE)
  if (isTRUE(logrank_reply(sample, settings)$ordinary$p_value < unequal_followup_level)) {
    list(class = "robwald_unequal_followup", text = paste0(
      "Follow-up differs between the groups (log-rank test of the censoring times, p < ", unequal_followup_level,
      "), so the test is only as right as the model of `adjust`. Put the covariates in strata() instead."
    ))
  }
}

# A fit is changing branch if the log of its spread moves faster than this in alpha.
fastest_drift <- 1

# That slope, for each group or stratum at each alpha. Without a closed form, the spread is the
# interquartile range of log time.
spread_drift <- function(model, fitted) {
  theta <- law_parameters(model, fitted$curve$estimate)
  drift <- law_parameters(model, matrix(fitted$drift, length(model$names)))
  if (!is.null(model$estimator$family) && families()[[model$estimator$family]]$closed) {
    return(if (model$regression) drift[2L, ] else drift[2L, ] / theta[2L, ])
  }
  gap <- quantile_gap(model, theta, c(0.25, 0.75))
  colSums(gap$gradient * drift) / gap$log
}

doubt_branch <- function(case) {
  model <- case$model
  fitted <- case$fitted
  if (is_permuted(case) || !has_distribution(model$estimator)) {
    return(NULL)
  }
  rooted <- !is.na(fitted$other_root[c(TRUE, logical(model$width - 1L))])
  moving <- (fitted[["contested"]] %||% numeric(length(rooted))) > 0
  if (!all(is.na(fitted$drift)) && !identical(model$estimator$family, "exponential")) {
    moving <- moving | abs(spread_drift(model, fitted)) > fastest_drift
  }
  if (!any(rooted, moving, na.rm = TRUE)) {
    return(NULL)
  }
  some <- function(found) colSums(matrix(found & case$groups, ncol = length(case$alpha)), na.rm = TRUE) > 0L
  rooted <- some(rooted)
  new_doubt(
    "robwald_branch", case, (rooted | some(moving)) & !case$alpha %in% doubted_alpha(case$doubts, km_classes),
    if (any(rooted)) "the equations have a second root or are near one: ",
    "the fit is changing from following outliers to ignoring them, so p-values and intervals can be far too small. ",
    "Use an alpha away from there", if (can_permute(case)) ", or permute = 999", ".", leverage_hint(case)
  )
}

# Leverage weights matter when they move a coefficient by this many of its standard errors, or
# multiply one of those by this.
leverage_bound <- 2

doubt_leverage <- function(case) {
  model <- case$model
  fitted <- case$fitted
  if (all(is.na(fitted$leverage_estimate))) {
    return(NULL)
  }
  variance <- apply(fitted$curve$covariance, 3L, function(v) diag(as.matrix(v)))
  moved <- (fitted$leverage_estimate - fitted$curve$estimate)^2 / fitted$leverage_variance
  decided <- pmax(moved, fitted$leverage_variance / variance) > leverage_bound^2
  decided <- decided & !is.na(decided) & model$layout$block %in% c("location", "cure")
  names <- model$names[rowSums(decided) > 0L]
  if (length(names) > 1L) names <- setdiff(names, "(Intercept)")
  new_doubt(
    "robwald_leverage", case, colSums(decided) > 0L,
    "rows with outlying covariates decide ", enumerate(ticked(names), 4L), ". Refit with leverage = TRUE, ",
    "or transform a skewed covariate."
  )
}

# A cure fraction shows as a plateau once less than this share of the others are still to fail.
most_unfailed <- 0.1

doubt_cure <- function(case) {
  model <- case$model
  if (!has_cure(model$estimator)) {
    return(NULL)
  }
  last <- vapply(split(seen_times(case$sample), row_groups(case$sample)), max, 0)
  rows <- if (model$regression) case$sample else list(group = seq_along(last))
  uncured <- model
  uncured$estimator$cure <- NULL
  curve <- case$fitted$curve
  unfailed <- vapply(seq_along(case$alpha), FUN.VALUE = 0, function(k) {
    theta <- row_parameters(model, curve$estimate[, k], rows)
    found <- derived_quantity(uncured, "surv", last, theta[-nrow(theta), , drop = FALSE])
    left <- exp(found$log)
    slopes <- chained(rbind(found$gradient, 0), row_parts(model, rows), seq_along(left), nrow(curve$estimate)) * left
    if (model$regression) slopes <- rbind(colMeans(slopes, na.rm = TRUE))
    if (model$regression) left <- mean(left)
    # The upper confidence bound, on the scale of the log of the cumulative hazard.
    error <- sqrt(rowSums(slopes %*% curve$covariance[, , k] * slopes)) / (-left * log(left))
    max(ifelse(left > 0, left^exp(-stats::qnorm(0.975) * error), 0))
  })
  new_doubt(
    "robwald_short_cure", case, unfailed > most_unfailed,
    "follow-up is too short to show a cure fraction: up to ", format_percent(max(unfailed, na.rm = TRUE), 2L),
    " of those not cured may be still to fail at its end. Fit the family without cure_dist(), or \"gengamma\"."
  )
}

# Robustness weights are those of the whole distribution, and rows that enter in its tail keep little of theirs.
# The equations then lose their root, from about this product of alpha and the mean cumulative hazard at entry.
latest_entry <- 1

doubt_late_entry <- function(case) {
  model <- case$model
  sample <- case$sample
  if (is.null(sample[["entry"]]) || !any(case$alpha > 0, na.rm = TRUE)) {
    return(NULL)
  }
  hazard <- unless_error({
    theta <- row_parameters(model, core_curve(model, sample, 0, FALSE)$curve$estimate, sample)
    tapply(-log_survival(model, sample$entry, theta), row_groups(sample), mean)[case$groups]
  })
  hazard <- max(hazard, 0)
  new_doubt(
    "robwald_late_entry", case, case$alpha * hazard > latest_entry,
    "rows enter so late in the fitted distribution that the robust fit is unstable. Use an alpha below ",
    format_number(latest_entry / hazard, 2L), ", or count time from a later origin."
  )
}
