# Whether a fit or a test can be trusted is decided by the rules of trust-*.R; ?robwald_unreliable gives them.

# The rules for a kind of model, in their order.
trust_rules <- function(model) UseMethod("trust_rules")

#' @export
trust_rules.group_model <- function(model) {
  km <- model$estimator$method == "km"
  c(
    if (km) c(diagnose_short_followup, diagnose_heavy_weight, diagnose_falling_hazard),
    diagnose_group_followup, diagnose_branch, diagnose_small_groups,
    if (!km) c(diagnose_cure, diagnose_late_entry, diagnose_pieces), diagnose_time_ratio
  )
}

#' @export
trust_rules.aft_model <- function(model) {
  c(
    diagnose_column_followup, diagnose_leverage, diagnose_branch, diagnose_small_regression, diagnose_cure,
    diagnose_late_entry, diagnose_pieces, diagnose_time_ratio
  )
}

# Every diagnostic of a case. A rule sees those that were found before it.
find_diagnostics <- function(case, rules = trust_rules(case$model)) {
  case <- add_tested_parts(case)
  case$available <- case[["available"]] %||% !is.na(case$fitted$curve$estimate[1L, ])
  case$extremes <- deciding_extremes(case)
  case$found <- list()
  for (rule in rules) case$found[[length(case$found) + 1L]] <- rule(case)
  case$found
}

# Raises each diagnostic of a case, and returns them for the result to keep.
raise_diagnostics <- function(case, ...) lapply(find_diagnostics(case, ...), raise_diagnostic)

# The diagnostics of a fit or a test. One of format 1 has none stored, and is judged by what it holds.
result_diagnostics <- function(result) {
  result <- current_format(result)
  if (!is.null(result[["doubts"]])) {
    return(result[["doubts"]])
  }
  model <- fit_model(result)
  tested <- inherits(result, "robwald")
  rooted <- if (tested) result$second_root else !is.null(result$other_root)
  counts <- result$sample$counts
  fitted <- list(
    curve = list(estimate = if (tested) t(result$coefficients) else cbind(fit_estimate(result))),
    other_root = rep(ifelse(rooted, 0, NA), each = length(model$names)),
    short_followup = result[["short_followup"]], events = counts$events[counts$rows > 0L]
  )
  alpha <- result$settings$alpha %||% result$alpha
  find_diagnostics(c(result[c("sample", "settings")], list(model = model, alpha = alpha, fitted = fitted)))
}

# A result from which numbers are to be taken. They would otherwise lose the warning that they are not valid.
checked_result <- function(result) {
  result <- current_format(result)
  for (one in result_diagnostics(result)) if (one$class %in% km_classes) raise_diagnostic(one)
  result
}
