# What a test shows beside its own p-values where method = "km" is invalid for its data.

# The large-sample p-values of the conditional method, for the hypothesis of a test that has such `doubts`.
# NULL if it has none, or if that method has nothing to give.
conditional_p_values <- function(doubts, estimator, sample, settings, env) {
  if (is.null(doubted_alpha(doubts, km_classes)) || !has_distribution(estimator)) {
    return(NULL)
  }
  estimator <- new_estimator(estimator$dist, "conditional", "empirical")
  settings[c("boot", "permute")] <- 0
  tryCatch(
    suppressWarnings(test_sample(estimator, sample, settings, NULL, env, diagnose = FALSE))$table$p.value,
    robwald_error = function(e) NULL
  )
}

# A result that was saved without them computes them now.
stored_conditional <- function(result, doubts = result_doubts(result)) {
  result[["p_conditional"]] %||% conditional_p_values(
    doubts, result$estimator, result$sample, result$settings, list2env(as.list(result$scope), parent = globalenv())
  )
}

# Whether no alpha of a test is left with a valid km p-value.
km_is_invalid <- function(result, doubts = result_doubts(result)) {
  table <- result$table
  invalid <- doubted_alpha(doubts, km_classes)
  !is.null(invalid) && all(table$alpha %in% invalid | is.na(table$p.value))
}

invalid_title <- function(results) {
  short <- vapply(results, function(result) !is.null(result[["short_followup"]]), NA)
  paste0("*km is not valid", if (all(short)) ": follow-up ends early")
}

conditional_curve <- "method = \"conditional\""

conditional_note <- "p.conditional is the conditional method's large-sample p-value for this null."
