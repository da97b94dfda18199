# The rules of trust for Kaplan-Meier weights.

# The causes that leave method = "km" without a valid answer, where "conditional" has one.
km_classes <- c("robwald_short_followup", "robwald_heavy_weight", "robwald_falling_hazard")

# A user's psi has no alpha and no conditional method, so the advice is then to use mdpde().
km_remedy <- function(alpha) paste0("Use ", if (anyNA(alpha)) "mdpde() with ", "method = \"conditional\"")

short_followup_diagnostic <- function(survival, alpha) {
  if (!is.null(survival)) {
    where <- if (!is.null(names(survival))) paste(" in group", quoted(names(survival)))
    list(class = "robwald_short_followup", alpha = alpha, text = paste0(
      "Follow-up ends early: the Kaplan-Meier survival at the largest time is ",
      enumerate(paste0(format_percent(survival, 2L), where)),
      ". Estimates on Kaplan-Meier weights are then biased, and the type I error of their tests is not ",
      "controlled", if (!anyNA(alpha)) " at any alpha", ". ", km_remedy(alpha),
      if (!is.null(where)) ", or robsurvdiff() to compare the groups", "."
    ))
  }
}

diagnose_short_followup <- function(estimation) {
  short_followup_diagnostic(estimation$fits[["short_followup"]], estimation$alpha)
}

diagnose_heavy_weight <- function(estimation) {
  fits <- estimation$fits
  heavy <- estimation$groups & fits$heaviest * sqrt(fits$rows %||% 0) > 1
  if (any(heavy) && is.null(fits[["short_followup"]])) {
    new_diagnostic(
      "robwald_heavy_weight", estimation, TRUE,
      "one late event holds ", format_percent(max(fits$heaviest[heavy]), 2L), " of the Kaplan-Meier weight",
      in_groups(estimation, heavy), ", which makes the estimate and its variance unstable. ",
      km_remedy(estimation$alpha), "."
    )
  }
}

# The log of the ratio of two quantiles of the uncured, and its gradient, for each column of `theta`.
quantile_gap <- function(model, theta, p) {
  model$estimator$cure <- NULL
  at <- function(p) derived_quantity(model, "quantile", p, theta)
  unless_error(Map(`-`, at(p[2L]), at(p[1L])), function(e) list(log = rep(NA, ncol(theta)), gradient = NA))
}

# The k for which the distribution function rises as t^k near zero.
power_at_zero <- function(model, theta) {
  family <- model$estimator$family
  if (is.null(family)) {
    return(log(10) / quantile_gap(model, theta, c(0.005, 0.05))$log)
  }
  family_values(family, "power_at_zero", theta)
}

# The variance of f^alpha is infinite for k <= 2 alpha / (1 + 2 alpha). The estimate of that variance itself has an
# infinite variance for k <= 4 alpha / (1 + 4 alpha), which is the bound used here.
diagnose_falling_hazard <- function(estimation) {
  model <- estimation$model
  alpha <- estimation$alpha
  if (!has_distribution(model$estimator) || !any(alpha > 0)) {
    return(NULL)
  }
  power <- power_at_zero(model, baseline_parameters(model, estimation$fits$estimate))
  steep <- estimation$groups & !is.na(power) & power <= rep(4 * alpha / (1 + 4 * alpha), each = model$groups)
  if (any(steep)) {
    steep <- matrix(steep, model$groups)
    new_diagnostic(
      "robwald_falling_hazard", estimation, colSums(steep) > 0L,
      "the hazard falls so steeply", in_groups(estimation, rowSums(steep) > 0L), " that the earliest events decide ",
      "the fit of method = \"km\", whose variance then cannot be estimated. Use method = \"conditional\"."
    )
  }
}
