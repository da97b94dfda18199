# The check of direction of any test.

# Its `find_crossings()` at the alpha that reject at some level. Where "km" is not valid, the decision and so the
# check are those of the conditional method.
test_crossings <- function(test, sig.level, env = stored_scope(test)) {
  test <- current_format(test)
  conditional <- if (km_is_invalid(test)) stored_conditional_test(test)
  test[names(conditional)] <- conditional
  rejected <- test$table$p.value <= sig.level
  comparison <- if (any(rejected, na.rm = TRUE)) test_comparison(test, env)
  if (is.null(comparison)) list() else find_crossings(comparison, test$sample, test$table$alpha, rejected)
}

# A test does not know the level of its decision. It warns at 5%, or at that of its interval if that is higher.
add_crossings <- function(test, env) {
  level <- max(0.05, 1 - test$settings$conf.level)
  test$crossing <- lapply(Filter(is_warning, test_crossings(test, level, env)), raise_crossing)
  test
}

# Those of a regression's coefficients, each tested against zero with the p-value of its `table`.
coefficient_crossings <- function(fit, table, sig.level) {
  model <- fit_model(fit)
  tested <- if (inherits(model, "regression_model")) table$term[which(table$p.value <= sig.level)]
  sample <- if (length(tested) > 0L) labelled_sample(fit)
  unlist(recursive = FALSE, lapply(zero_restrictions(tested, NULL, model), function(restriction) {
    comparison <- restriction_comparison(model, restriction, sample, cbind(fit_estimate(fit)))
    if (!is.null(comparison)) find_crossings(comparison, sample, fit$alpha, TRUE)
  }))
}
