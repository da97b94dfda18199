# `marginal()` relies on the model, so the fit for each arm's patients is compared with their Kaplan-Meier curve.

# A gap counts if it is significant at this level over all arms and times, and is this share of the fit's own error.
misfit_level <- 0.05
least_misfit <- 0.5
# At most this many times are checked. A time is skipped unless `fewest_at_risk` of the arm's patients have failed by
# then, and as many are left.
most_checked_times <- 5L
fewest_at_risk <- 10L

# The diagnostic of a `quantity` at some `times`, or NULL. The covariates of those who enter late are not those of
# a Kaplan-Meier curve, and intervals have no such curve, so neither is checked.
diagnose_marginal <- function(fit, arms, quantity, times, share, dfbeta) {
  sample <- fit$sample
  times <- sort(unique(times[times > 0]))
  if (!is.null(sample[["entry"]] %||% sample[["upper"]]) || length(times) == 0L) {
    return(NULL)
  }
  times <- evenly_spaced(times, most_checked_times)
  gaps <- do.call(rbind, lapply(levels(arms$arm), function(arm) {
    arm_gaps <- marginal_gaps(fit, quantity, times, share * (arms$arm == arm), dfbeta)
    if (!is.null(arm_gaps)) cbind(arm_gaps, arm)
  }))
  bound <- stats::qnorm(misfit_level / 2 / max(nrow(gaps), 1L), lower.tail = FALSE)
  off <- which(gaps$z > bound & abs(gaps$fitted - gaps$observed) > least_misfit * gaps$error)
  if (length(off) > 0L) {
    list(class = "robwald_poor_fit", text = describe_misfit(gaps[off[which.max(gaps$z[off])], ], fit, arms, quantity))
  }
}

# For the patients who have a `share`: the `fitted` and the `observed` quantity, the `error` of the first, and the `z`
# of their difference. Both come from the same patients, so that difference varies less than either does.
marginal_gaps <- function(fit, quantity, times, share, dfbeta) {
  sample <- fit$sample
  rows <- which(share > 0)
  count <- if (weights_are_counts(fit$estimator)) sample$weight[rows]
  if (sum(count %||% rep(1, length(rows))) < fewest_at_risk) {
    return(NULL)
  }
  share <- share / sum(share)
  times <- unique(pmin(times, -ranked_values(-sample$time[rows], fewest_at_risk, count)))
  failed_by <- function(time) sum((count %||% 1) * (sample$event[rows] & sample$time[rows] <= time))
  times <- Filter(function(time) failed_by(time) >= fewest_at_risk, times)
  if (length(times) == 0L) {
    return(NULL)
  }
  observed <- observed_quantity(lapply(sample[c("time", "event")], `[`, rows), share[rows], quantity, times)
  do.call(rbind, lapply(seq_along(times), function(k) {
    mean <- standardised(sample, fit, quantity, times[k], share)
    km_dfbeta <- replace(0 * share, rows, observed$dfbeta[, k] / sqrt(count %||% 1))
    # A "km" or Cox fit has no `dfbeta` here, so Kaplan-Meier's larger variance stands for that of the difference.
    gap <- km_dfbeta
    if (!is.null(dfbeta)) gap <- summed_within(km_dfbeta - mean$deviation, sample$cluster) - dfbeta %*% mean$gradient
    new_table(
      time = times[k], fitted = mean$estimate, observed = observed$estimate[k],
      error = standardised_error(mean, fit, dfbeta),
      z = if (any(km_dfbeta != 0)) abs(mean$estimate - observed$estimate[k]) / sqrt(sum(gap^2)) else 0
    )
  }))
}

# The Kaplan-Meier `estimate` of survival or the restricted mean at some `times`, and each row's `dfbeta` for it.
#
# With hazard jumps h, risk sets Y, and A the part of the estimate that a jump scales, a row's dfbeta is its weight
# times the sum of A h / (Y (1 - h)) over the jumps at which it is at risk, less A / (Y (1 - h)) at its own event.
observed_quantity <- function(rows, weight, quantity, times) {
  km <- kaplan_meier(c(rows, list(weight = weight)))
  hazard <- km$failing / km$at_risk
  step <- findInterval(rows$time, km$time)
  by_time <- lapply(times, function(time) {
    areas <- c(1, km$surv) * diff(pmin(c(0, km$time, Inf), time))
    estimate <- if (quantity == "surv") c(1, km$surv)[findInterval(time, km$time) + 1L] else sum(areas)
    scaled <- if (quantity == "surv") estimate * (km$time <= time) else rev(cumsum(rev(areas[-1L])))
    slope <- ifelse(scaled > 0, scaled / (km$at_risk * (1 - hazard)), 0)
    list(estimate = estimate, dfbeta = weight * (cumsum(slope * hazard)[step] - rows$event * slope[step]))
  })
  list(estimate = vapply(by_time, `[[`, 0, "estimate"), dfbeta = vapply(by_time, `[[`, weight, "dfbeta"))
}

describe_misfit <- function(gap, fit, arms, quantity) {
  values <- c(gap$fitted, gap$observed)
  values <- if (quantity == "surv") sprintf("%.1f%%", 100 * values) else format_number(values, 4L)
  paste0(
    "The model does not fit the data: for the patients with ", arms$variable, " = ", gap$arm, ", its ",
    if (quantity == "surv") "survival at" else "restricted mean to", " time ", format_number(gap$time, 4L), " is ",
    values[1L], ", and Kaplan-Meier's is ", values[2L], ". ",
    if (fit$alpha > 0) "Unless the gap is due to outliers that you mean to leave out, the" else "The",
    " estimates are biased, and their intervals miss the true value too often. ",
    fit_model(fit)$advice$misfit %||% "Compare families with select_dist()."
  )
}
