# The rules of trust for the Cox model.

#' @export
trust_rules.cox_model <- function(model) {
  c(
    diagnose_leverage, diagnose_branch, diagnose_lost_rows, diagnose_inflated_errors,
    if (model$estimator$robust) function(case) diagnose_small_regression(case, baseline = 1L) else diagnose_small_cox,
    diagnose_pieces, diagnose_margin
  )
}

# The model-based variance holds with far fewer events than the sandwich does: this many for each coefficient, and as
# many degrees of freedom for what is tested.
fewest_cox_events <- 5

diagnose_small_cox <- function(case) {
  # The weights are counts here.
  events <- sum(case$sample$weight[case$sample$event])
  coefficients <- case$model$width
  consequence <- ", so p-values and intervals can be wrong. "
  advice <- "Fit fewer terms, merge rare levels, or transform a skewed covariate."
  if (events < fewest_cox_events * (coefficients + 2L)) {
    return(new_diagnostic("robwald_few_events", case, TRUE, describe_events(events, coefficients), consequence, advice))
  }
  # Outlying covariates have a rule of their own.
  case$model$estimator$leverage <- TRUE
  degrees <- case_degrees(case, fewest_cox_events) * events / sum(case$sample$event)
  short <- short_of_degrees(case, degrees, fewest_cox_events)
  if (!is.null(short)) {
    heavy <- is_due_to_weights(case, fewest_cox_events)
    new_diagnostic(
      "robwald_few_events", case, short$touched, affected = short$affected,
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

# Without delayed entry or an offset, the fit itself keeps the cumulative hazards of most rows where their weight is
# high. Rare events all have low weights, which cancel, so each is compared with the highest weight of any row.
diagnose_lost_rows <- function(case) {
  sample <- case$sample
  delayed <- !is.null(sample[["entry"]])
  if (!delayed && all(sample$offset == 0)) {
    return(NULL)
  }
  lost <- matrix(0, 2L, length(case$alpha), dimnames = list(c("events", "rows"), NULL))
  for (k in which(case$available & case$alpha > 0)) {
    weights <- robustness_weights(bare_fit(case$model, sample, case$alpha[k], case$fitted$curve$estimate[, k]))
    low <- weights < min(weight_bounds) * max(weights)
    lost[, k] <- c(stats::weighted.mean(low, sample$weight * sample$event), stats::weighted.mean(low, sample$weight))
  }
  touched <- colSums(lost > most_lost) > 0L
  what <- if (any(lost["events", ] > most_lost)) "events" else "rows"
  new_diagnostic(
    if (delayed) "robwald_late_entry" else "robwald_offset", case, touched,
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

# The bread can be close to singular at a stable root. Robustness itself costs far less than this factor.
most_error_inflation <- 3

# A p-value that rises for that reason alone would pass for the work of outliers. Extreme covariates can make an
# ordinary standard error falsely small, and it is then taken from the fit without them.
diagnose_inflated_errors <- function(case) {
  ordinary <- case$fitted[["ordinary_variances"]]
  if (all(is.na(ordinary))) {
    return(NULL)
  }
  for (extreme in case$extremes) ordinary <- pmax(ordinary, ifelse(extreme$decided, extreme$ordinary_variances, 0))
  ratio <- sqrt(curve_variances(case$fitted$curve) / ordinary)
  inflated <- ratio > most_error_inflation & !is.na(ratio) & case$used
  inflated[, case$alpha %in% flagged_alpha(case$found, c("robwald_late_entry", "robwald_offset"))] <- FALSE
  affected <- rowSums(inflated) > 0L
  delayed <- !is.null(case$sample[["entry"]])
  new_diagnostic(
    if (delayed) "robwald_late_entry" else "robwald_branch", case, colSums(inflated) > 0L, affected = affected,
    "the standard error of ", name_coefficients(case$model, affected), " is ", if (sum(inflated) > 1L) "up to ",
    format_number(signif(max(ratio[inflated]), 2L)), " times that of the ordinary Cox model, so the robust equations ",
    "hardly determine the estimate. A larger p-value there does not indicate outliers. ",
    if (delayed) late_origin_advice else "Use a smaller alpha."
  )
}

# A margin is a null that a hazard ratio of 1 does not satisfy. This is the sign that its restriction has at that
# ratio, on whose side non-inferiority lies; or NULL if the case is no test for that side of a margin.
non_inferior_side <- function(case) {
  model <- case$model
  no_effect <- as_curve(list(estimate = numeric(model$width), covariance = c(diag(model$width))), model)
  m <- unless_error(suppressWarnings(evaluate_hypothesis(case$hypothesis, no_effect, model)$m))
  away <- if (isTRUE(m[1L] > 0)) "less" else "greater"
  if (length(m) == 1L && isTRUE(m != 0) && case$settings$alternative != away) sign(m[[1L]])
}

# The robust fit gives late times less weight, so it can miss a late harm that takes the hazard ratio to the margin.
# A test does not know the level of its decision, so it is checked at the usual ones and at that of its interval.
diagnose_margin <- function(case) {
  model <- case$model
  side <- if (!is.null(case[["hypothesis"]])) non_inferior_side(case)
  if (is.null(side)) {
    return(NULL)
  }
  robust <- case$alpha > 0 | model$estimator$leverage
  sides <- if (case$settings$alternative == "two.sided") 2 else 1
  levels <- c(if (sides == 1) 0.05, 0.025, (1 - case$settings$conf.level) / 2)
  p <- ifelse(robust & sign(case$m) == side, case$p_value / sides, 1)
  if (!any(p <= max(levels), na.rm = TRUE)) {
    return(NULL)
  }
  model$estimator$leverage <- FALSE
  ordinary <- unless_error(wald_along(case$hypothesis, core_curve(model, case$sample, 0)$curve, model))
  ordinary_p <- if (is.null(ordinary)) NA else stats::pnorm(-side * wald_z(ordinary))
  level <- max(levels[is.na(ordinary_p) | levels < ordinary_p], -Inf)
  new_diagnostic(
    "robwald_margin", case, p <= level, affected = case$used,
    "the robust test shows non-inferiority at the one-sided ", format_percent(level, 7L), " level, but the ordinary ",
    "Cox model does not (one-sided p = ", format_number(ordinary_p, 3L), "). The robust fit gives late times less ",
    "weight, so it can miss a late harm. Claim non-inferiority only if the ordinary test shows it too: use alpha = 0",
    if (case$model$estimator$leverage) " and leverage = FALSE", "."
  )
}
