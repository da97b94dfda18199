# What a test shows beside its own p-values where method = "km" is invalid for its data.

# The `table`, `coefficients` and `doubts` of the conditional method's large-sample test, for the hypothesis of a test
# that has such `diagnostics`. NULL if it has none, or if that method has nothing to give.
conditional_test <- function(test, diagnostics, env = stored_scope(test)) {
  if (!is.null(flagged_alpha(diagnostics, km_classes)) && has_distribution(test$estimator)) {
    changes <- list(method = "conditional", bread = "empirical", boot = 0, permute = 0)
    conditional <- quiet_refit(refit(test, replace(stored_arguments(test), names(changes), changes), NULL, env))
    unclass(conditional)[c("table", "coefficients", "doubts")]
  }
}

# Whether no alpha of a test is left with a valid km p-value.
km_is_invalid <- function(test) {
  invalid <- flagged_alpha(test$doubts, km_classes)
  !is.null(invalid) && all(test$table$alpha %in% invalid | is.na(test$table$p.value))
}

conditional_curve <- "method = \"conditional\""

conditional_note <- "p.conditional is the conditional method's large-sample p-value for this null."
