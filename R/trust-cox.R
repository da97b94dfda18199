# The rules of trust for the Cox model.

#' @export
trust_rules.cox_model <- function(model) {
  diagnose_small_robust_cox <- function(estimation) diagnose_small_regression(estimation, baseline = 1L)
  c(
    diagnose_leverage, diagnose_branch, diagnose_lost_rows, diagnose_inflated_errors,
    if (model$estimator$robust) diagnose_small_robust_cox else diagnose_small_cox,
    diagnose_pieces, diagnose_margin
  )
}

# The model-based variance holds with far fewer events than the sandwich does: this many for each coefficient, and as
# many degrees of freedom for what is tested.
fewest_cox_events <- 5

diagnose_small_cox <- function(estimation) {
  # The weights are counts here.
  events <- sum(estimation$sample$weight[estimation$sample$event])
  coefficients <- estimation$model$width
  consequence <- ", so p-values and intervals can be wrong. "
  advice <- "Fit fewer terms, merge rare levels, or transform a skewed covariate."
  if (events < fewest_cox_events * (coefficients + 2L)) {
    finding <- describe_events(events, coefficients)
    return(new_diagnostic("robwald_few_events", estimation, TRUE, finding, consequence, advice))
  }
  # Outlying covariates have a rule of their own.
  estimation$model$estimator$leverage <- TRUE
  degrees <- tested_degrees(estimation, fewest_cox_events) * events / sum(estimation$sample$event)
  short <- short_of_degrees(estimation, degrees, fewest_cox_events)
  coded <- function(extreme) extreme$code && all(extreme$decided | !short$affected)
  if (!is.null(short) && !any(vapply(estimation$extremes, coded, NA))) {
    heavy <- is_due_to_weights(estimation, fewest_cox_events)
    new_diagnostic(
      "robwald_few_events", estimation, short$touched, affected = short$affected,
      short$subject, if (heavy) " a few rows with large weights" else " very few events", consequence,
      if (heavy) heavy_weights_advice else advice
    )
  }
}

# The robust fit speaks of other patients than the ordinary one if over this share of the events, or of all the rows,
# have next to no weight.
most_lost <- 0.25

late_origin_advice <- paste(
  "This happens when patients have many recurrent events or enter very late, as with age as the time scale.",
  "Count time from a later origin, such as entry or each patient's previous event, or use alpha = 0."
)

# Only delayed entry or an offset can push many rows to cumulative hazards at which their weight is low. With rare
# events all weights are low, which does no harm, so each weight is compared with the highest.
diagnose_lost_rows <- function(estimation) {
  sample <- estimation$sample
  delayed <- !is.null(sample[["entry"]])
  if (!delayed && all(sample$offset == 0)) {
    return(NULL)
  }
  lost <- matrix(0, 2L, length(estimation$alpha), dimnames = list(c("events", "rows"), NULL))
  for (k in which(estimation$available & estimation$alpha > 0)) {
    fit <- bare_fit(estimation$model, sample, estimation$alpha[k], estimation$fits$estimate[, k])
    weights <- robustness_weights(fit)
    low <- weights < min(weight_bounds) * max(weights)
    lost[, k] <- c(stats::weighted.mean(low, sample$weight * sample$event), stats::weighted.mean(low, sample$weight))
  }
  touched <- colSums(lost > most_lost) > 0L
  what <- if (any(lost["events", ] > most_lost)) "events" else "rows"
  new_diagnostic(
    if (delayed) "robwald_late_entry" else "robwald_offset", estimation, touched,
    "the robust fit gives almost no weight to ", if (sum(touched) > 1L) "up to ",
    format_percent(round(max(lost[what, ]), 2L)), " of the ", what,
    ", so it need not estimate what the ordinary Cox model does. ",
    if (any(sample$offset != 0)) {
      paste(
        "The weights take the offset for a part of each patient's hazard. If it is a device, as in a case-cohort",
        "study, give sampling weights in its place, or use alpha = 0."
      )
    } else {
      late_origin_advice
    }
  )
}

# Robustness alone inflates a standard error by far less than this factor. A nearly singular bread can exceed it.
most_error_inflation <- 3

# A p-value that rises only because its standard error is inflated would be mistaken for the work of outliers. Extreme
# covariates can make the ordinary standard error too small, so it is then taken from the fit without them.
diagnose_inflated_errors <- function(estimation) {
  ordinary <- estimation$fits[["ordinary_variances"]]
  if (all(is.na(ordinary))) {
    return(NULL)
  }
  for (extreme in estimation$extremes) {
    ordinary <- pmax(ordinary, ifelse(extreme$decided, extreme$ordinary_variances, 0))
  }
  ratio <- sqrt(parameter_variances(estimation$fits) / ordinary)
  inflated <- ratio > most_error_inflation & !is.na(ratio) & estimation$used
  flagged <- flagged_alpha(estimation$diagnostics, c("robwald_late_entry", "robwald_offset"))
  inflated[, estimation$alpha %in% flagged] <- FALSE
  affected <- rowSums(inflated) > 0L
  delayed <- !is.null(estimation$sample[["entry"]]) && !identical(estimation$sample[["unidentified"]], "split")
  new_diagnostic(
    if (delayed) "robwald_late_entry" else "robwald_branch", estimation, colSums(inflated) > 0L, affected = affected,
    "the standard error of ", name_coefficients(estimation$model, affected), " is ", if (sum(inflated) > 1L) "up to ",
    format_number(signif(max(ratio[inflated]), 2L)), " times that of the ordinary Cox model, so the robust equations ",
    "hardly determine the estimate. A larger p-value there does not indicate outliers. ",
    if (delayed) late_origin_advice else "Use a smaller alpha.", extremes_hint(estimation, affected)
  )
}

# The sign that the restriction has at a hazard ratio of 1, which is the side of the margin where non-inferiority lies.
# It is NULL if the null is not a margin, or if the alternative is on the other side.
non_inferior_side <- function(estimation) {
  model <- estimation$model
  no_effect <- as_fits(list(estimate = numeric(model$width), covariance = c(diag(model$width))), model)
  m <- unless_error(suppressWarnings(evaluate_hypothesis(estimation$hypothesis, no_effect, model)$m))
  away <- if (isTRUE(m[1L] > 0)) "less" else "greater"
  if (length(m) == 1L && isTRUE(m != 0) && estimation$settings$alternative != away) sign(m[[1L]])
}

# The robust fit gives late times less weight, so it can miss a late harm that takes the hazard ratio to the margin.
# A test does not know the level of its decision, so it is checked at the usual ones and at that of its interval.
diagnose_margin <- function(estimation) {
  model <- estimation$model
  side <- if (!is.null(estimation[["hypothesis"]])) non_inferior_side(estimation)
  if (is.null(side)) {
    return(NULL)
  }
  robust <- estimation$alpha > 0 | model$estimator$leverage
  sides <- if (estimation$settings$alternative == "two.sided") 2 else 1
  levels <- c(if (sides == 1) 0.05, 0.025, (1 - estimation$settings$conf.level) / 2)
  p <- ifelse(robust & sign(estimation$m) == side, estimation$p_value / sides, 1)
  if (!any(p <= max(levels), na.rm = TRUE)) {
    return(NULL)
  }
  model$estimator$leverage <- FALSE
  ordinary <- unless_error(wald_along(estimation$hypothesis, fit_alphas(model, estimation$sample, 0), model))
  ordinary_p <- if (is.null(ordinary)) NA else stats::pnorm(-side * wald_z(ordinary))
  level <- max(levels[is.na(ordinary_p) | levels < ordinary_p], -Inf)
  new_diagnostic(
    "robwald_margin", estimation, p <= level, affected = estimation$used,
    "the robust test shows non-inferiority at the one-sided ", format_percent(level, 7L), " level, but the ordinary ",
    "Cox model does not (one-sided p = ", format_number(ordinary_p, 3L), "). The robust fit gives late times less ",
    "weight, so it can miss a late harm. Claim non-inferiority only if the ordinary test shows it too: use alpha = 0",
    if (estimation$model$estimator$leverage) " and leverage = FALSE", "."
  )
}
