# What a test shows in place of a decision when Kaplan-Meier weights are invalid for its data.

# `fitted` is a result, or the reply of `fit_curve()`.
km_is_invalid <- function(fitted) !is.null(fitted[["short_followup"]])

# The large-sample p-values of the conditional method, for the hypothesis of an invalid test.
# NULL if the test is valid, or if that method has nothing to give.
conditional_p_values <- function(fitted, estimator, sample, settings, env) {
  if (!km_is_invalid(fitted) || !has_distribution(estimator)) {
    return(NULL)
  }
  estimator <- new_estimator(estimator$dist, "conditional", "empirical")
  settings$boot <- 0
  tryCatch(
    suppressWarnings(test_sample(estimator, sample, settings, NULL, env))$table$p.value,
    robwald_error = function(e) NULL
  )
}

# A result that was saved without them computes them now.
stored_conditional <- function(result) {
  result[["p_conditional"]] %||% conditional_p_values(
    result, result$estimator, result$sample, result$settings, list2env(as.list(result$scope), parent = globalenv())
  )
}

invalid_title <- "*km is not valid: follow-up ends early"
conditional_curve <- "method = \"conditional\""

describe_no_decision <- function(conditional) {
  paste0(
    "none, because p.km is not valid for these data.",
    if (!is.null(conditional)) " p.conditional is the conditional method's large-sample p-value for this null."
  )
}
