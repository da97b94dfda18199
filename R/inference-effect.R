# The effect that a test is about.

# A test's `effect` with a `table` of the `estimate`, `std.error`, `conf.low` and `conf.high` of the effect at each
# `alpha`, which is made from such a table of the test. NULL if the test has no single effect.
test_effect <- function(test, table = test$table) {
  effect <- test$effect
  columns <- c("alpha", "estimate", "std.error", interval_columns)
  if (!is.null(effect)) c(effect, list(table = on_effect_scale(table, effect)[columns]))
}

# A test's table has the estimate of m, which is zero under the null. This moves it and its interval to the `effect`.
on_effect_scale <- function(table, effect) {
  shifted <- c("estimate", interval_columns)
  replace(table, shifted, table[shifted] + effect$shift)
}

single_effect <- function(test, level) {
  test <- current_format(test)
  test_effect(test, interval_table(test, level)) %||% abort(
    "This test has several restrictions, so it has no single effect. ",
    if ("null" %in% names(test$settings)) "Name one in `null`." else "Choose two groups with `subset`."
  )
}

# An effect as it is shown: as a ratio if it is the log of one.
shown_effect <- function(effect) {
  if (!is.null(effect$ratio)) {
    columns <- intersect(c("estimate", "conf.low", "conf.high"), names(effect$table))
    effect$table[columns] <- lapply(effect$table[columns], exp)
    effect[c("name", "null")] <- list(effect$ratio, exp(effect$null))
  }
  effect
}

effect_columns <- c(estimate = "effect", conf.low = "effect.low", conf.high = "effect.high")

# A test's `table`, followed by its `test_effect()` if it has a single one.
add_effect_columns <- function(table, effect) {
  if (is.null(effect)) table else replace(table, effect_columns, effect$table[names(effect_columns)])
}
