# What a test's comparison of two groups says of it: whether its direction holds, and whether its time ratio does.

# A test keeps its `direction`, which is the check at the `level` at which it warns, and any `ratio_note`. It does not
# know the level of its decision, so that level is 5%, or that of its interval if that is higher. `compare()` gives
# its `test_comparison()`.
add_cautions <- function(test, compare = function() test_comparison(test)) {
  level <- max(0.05, signif(1 - test$settings$conf.level, 10L))
  test$direction <- list(level = level, crossings = test_crossings(test, level, compare))
  effect <- test$effect
  if (startsWith(effect$ratio %||% "", "time ratio") && (effect$null != 0 || !all(is.na(test$table$estimate)))) {
    test$ratio_note <- ratio_note(compare(), test$sample, test$doubts, has_cure(test$estimator))
  }
  test
}

# The `find_crossings()` of a test at the alpha that reject at some level. Where "km" is not valid, the decision and so
# the check are those of the conditional method.
test_crossings <- function(test, sig.level, compare = function() test_comparison(test)) {
  if (identical(test[["direction"]]$level, sig.level)) {
    return(test$direction$crossings)
  }
  if (km_is_invalid(test)) {
    test[names(test$conditional)] <- test$conditional
    compare <- function() test_comparison(test)
  }
  rejected <- test$table$p.value <= sig.level
  comparison <- if (any(rejected, na.rm = TRUE)) compare()
  if (is.null(comparison)) list() else find_crossings(comparison, test$sample, test$table$alpha, rejected)
}

# The crossings of a regression's coefficients, each tested against zero with the p-value of its `table`.
coefficient_crossings <- function(fit, table, sig.level) {
  model <- fit_model(fit)
  tested <- if (inherits(model, "regression_model")) table$term[which(table$p.value <= sig.level)]
  sample <- if (length(tested) > 0L) self_contained_sample(fit)
  unlist(recursive = FALSE, lapply(zero_restrictions(tested, NULL, model), function(restriction) {
    comparison <- restriction_comparison(model, restriction, sample, cbind(fit_estimate(fit)))
    if (!is.null(comparison)) find_crossings(comparison, sample, fit$alpha, TRUE)
  }))
}
