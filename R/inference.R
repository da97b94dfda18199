# Every test is a result of class "robwald" that is made here. What differs between kinds of test is the generics
# below, and `stored_arguments()` and `refit()`. The Wald test has the class alone, and any other puts its own first.

# The fields of a test that has its `estimator`, `sample` and `settings`. They include the `test_table()`, the
# `hypothesis` in words, the `reasons` for any alpha without a result, and the `doubts`, which are empty without
# `diagnose`. A test of one effect has that `new_effect()` as `effect`, with the `shift` that turns the table's estimate
# into it. The field `compare`, which is not kept, is a function that gives the test's `test_comparison()`.
run_test <- function(test, env, diagnose) UseMethod("run_test")

# Its table with intervals at some level.
interval_table <- function(test, level) UseMethod("interval_table")

# What `print()` says of it: a `title`; the fields that stand `above` the counts, `below` the table, and `last`;
# any `counts` in place of the sample's; the name of the `column` of estimates; and `notes`.
describe_test <- function(test, effect, digits) UseMethod("describe_test")

# The `new_comparison()` of the two groups of which it says that one lives longer, or NULL.
test_comparison <- function(test) UseMethod("test_comparison")

# The fit at one alpha from which it has its robustness weights.
weighting_fit <- function(test, alpha) UseMethod("weighting_fit")

# About how much the ordinary estimate of each restriction falls without each patient, up to a factor for each column.
# It only chooses whom to refit without in a large sample.
test_dfbeta <- function(test) UseMethod("test_dfbeta")

new_test <- function(class, estimator, sample, settings, call, env, diagnose = TRUE) {
  run <- function(estimator) {
    choices <- list(settings = settings, estimator = estimator)
    data <- list(sample = sample, call = call)
    c(run_test(new_result(c(choices, data), class), env, diagnose), detach_functions(choices), data)
  }
  fields <- if (diagnose) with_fallback(estimator, run) else run(estimator)
  test <- new_result(fields[names(fields) != "compare"], class)
  if (diagnose) {
    test <- add_cautions(test, fields$compare)
    # A crossing without a class is only a note.
    test$crossing <- Filter(function(crossing) !is.null(crossing$class), test$direction$crossings)
    for (crossing in test$crossing) warn_unless_muffled(crossing$text, crossing$class)
  }
  test
}

# The table of any test. A `resampled` p-value takes the place of the large-sample one.
test_table <- function(alpha, estimate, std_error, interval, statistic, df, p_value, den_df = NULL, resampled = NULL) {
  new_table(
    alpha = alpha, estimate = nan_to_na(estimate), std.error = std_error, conf.low = nan_to_na(interval$low),
    conf.high = nan_to_na(interval$high), statistic = nan_to_na(statistic), df = as.integer(df), den.df = den_df,
    p.value = nan_to_na(resampled$p_value %||% p_value), p.asymptotic = if (!is.null(resampled)) nan_to_na(p_value),
    failed = resampled$failed
  )
}
