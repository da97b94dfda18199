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

# A result from which numbers are to be taken. They would otherwise lose the warning that they are not valid.
checked_result <- function(result) {
  result <- current_format(result)
  for (one in result$doubts) if (one$class %in% km_classes) raise_diagnostic(one)
  result
}
