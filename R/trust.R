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

# Every diagnostic of an estimation. Each rule can read the `diagnostics` of the rules before it.
find_diagnostics <- function(estimation, rules = trust_rules(estimation$model)) {
  estimation <- add_tested_parts(estimation)
  estimation$available <- estimation[["available"]] %||% !is.na(estimation$fits$estimate[1L, ])
  estimation$extremes <- estimation[["extremes"]] %||% deciding_extremes(estimation)
  estimation$diagnostics <- list()
  for (rule in rules) estimation$diagnostics[[length(estimation$diagnostics) + 1L]] <- rule(estimation)
  estimation$diagnostics
}

# Raises each diagnostic of an estimation, and returns them for the result to keep.
raise_diagnostics <- function(estimation, ...) lapply(find_diagnostics(estimation, ...), raise_diagnostic)

# Repeats a result's warnings that method = "km" is not valid, which numbers taken from it would otherwise lack.
checked_result <- function(result) {
  result <- current_format(result)
  for (diagnostic in result$doubts) if (diagnostic$class %in% km_classes) raise_diagnostic(diagnostic)
  result
}
