# Whether a result can be trusted is decided here. Each rule takes what `fit_curve()` found, and
# gives NULL or a doubt: its `class`, the `alpha` that it touches, and its `text`.

new_doubt <- function(class, alpha, touched, ...) {
  touched <- touched & !is.na(touched)
  if (any(touched)) {
    where <- paste("At alpha =", enumerate(format_number(unique(alpha[touched])), most = 4L))
    list(class = class, alpha = alpha[touched], text = paste0(where, ", ", ...))
  }
}

# Leverage weights matter when they move a coefficient by this many of its standard errors, or
# multiply one of those by this.
leverage_bound <- 2

doubt_leverage <- function(model, sample, alpha, fitted) {
  if (!model$regression) {
    return(NULL)
  }
  variance <- apply(fitted$curve$covariance, 3L, function(v) diag(as.matrix(v)))
  moved <- (fitted$leverage_estimate - fitted$curve$estimate)^2 / fitted$leverage_variance
  decided <- pmax(moved, fitted$leverage_variance / variance) > leverage_bound^2
  decided <- decided & !is.na(decided) & model$layout$block %in% c("location", "cure")
  names <- model$names[rowSums(decided) > 0L]
  if (length(names) > 1L) names <- setdiff(names, "(Intercept)")
  new_doubt(
    "robwald_leverage", alpha, colSums(decided) > 0L,
    "rows with outlying covariates decide ", enumerate(ticked(names), 4L), ". Refit with leverage = TRUE, ",
    "or transform a skewed covariate."
  )
}

# A cure fraction shows as a plateau once less than this share of the others are still to fail.
most_unfailed <- 0.1

doubt_cure <- function(model, sample, alpha, fitted) {
  if (!has_cure(model$estimator)) {
    return(NULL)
  }
  group <- row_groups(sample)
  last <- vapply(split(seen_times(sample), group), max, 0)
  rows <- if (model$regression) sample else list(group = seq_along(last))
  uncured <- model
  uncured$estimator$cure <- NULL
  unfailed <- apply(fitted$curve$estimate, 2L, function(estimate) {
    theta <- row_parameters(model, estimate, rows)
    left <- exp(derived_quantity(uncured, "surv", last, theta[-nrow(theta), , drop = FALSE])$log)
    if (model$regression) mean(left) else max(left)
  })
  new_doubt(
    "robwald_short_cure", alpha, unfailed > most_unfailed,
    "follow-up is too short to show a cure fraction: up to ", format_percent(max(unfailed, na.rm = TRUE), 2L),
    " of those not cured are still to fail at its end. Fit the family without cure_dist(), or \"gengamma\"."
  )
}

# Raises each doubt about a curve, and returns them for the result to keep.
raise_doubts <- function(model, sample, alpha, fitted) {
  doubts <- list(doubt_leverage(model, sample, alpha, fitted), doubt_cure(model, sample, alpha, fitted))
  doubts <- doubts[lengths(doubts) > 0L]
  for (doubt in doubts) warn(doubt$text, class = c(doubt$class, "robwald_unreliable"))
  doubts
}

cat_doubts <- function(doubts) if (length(doubts) > 0L) cat_field("Warning", vapply(doubts, `[[`, "", "text"))
