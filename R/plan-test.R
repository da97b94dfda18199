# The tests that a trial can be planned for, and what a plan says of its patients and events.

planned_tests <- list(
  robwald = c(title = "robust Wald-type test", call = "robwald(), which fits each arm by itself"),
  robsurvreg = c(
    title = "robust regression's Wald test", call = "robsurvreg(~ arm), in which the arms share one shape"
  ),
  robsurvdiff = c(title = "robust log-rank test", call = "robsurvdiff(~ arm), which takes only scores from the model")
)

check_test <- function(test) check_choice(test, names(planned_tests), "test")

# The model of a design for a test of the arm.
arm_model <- function(design, test, dist, method, bread) {
  labels <- names(design$arms)
  if (length(labels) < 2L) {
    abort("test = ", quoted(test), " compares arms, and the design has one. Add `hazard.ratio` or `time.ratio`.")
  }
  if (!is.null(method) && check_method(method) == "km") {
    abort("test = ", quoted(test), " has the conditional method only. Leave `method` out.")
  }
  if (test == "robsurvdiff") dist <- check_choice(dist, logrank_families, "dist")
  estimator <- new_estimator(dist, "conditional", bread)
  if (test == "robsurvdiff") {
    return(design_model(design, estimator))
  }
  if (!is.null(cure_formula(dist))) abort("In a plan the arm acts on the cure fraction too. Leave `formula` out.")
  sample_model(estimator, list(columns = list(
    names = c("(Intercept)", paste0("arm", labels[-1L])), aliased = logical(length(labels)),
    assign = pmin(seq_along(labels) - 1L, 1L), terms = "arm"
  )))
}

# The `ratio` and `alternative` of a robust log-rank test, with its `description`.
logrank_question <- function(null, alternative, design) {
  labels <- names(design$arms)
  what <- "NULL for equal arms, or a time ratio such as c(ratio = 0.8), for test = \"robsurvdiff\""
  if (identical(null, "arm")) null <- NULL
  if (!is.null(null) && !identical(names(null), "ratio")) refuse_value(null, "null", what)
  question <- list(
    ratio = check_numbers(null %||% 1, "null", what, function(x) x > 0 & x < Inf),
    alternative = check_alternative(alternative)
  )
  if (length(labels) > 2L && (question$alternative != "two.sided" || question$ratio != 1)) {
    abort("A `ratio` and a one-sided `alternative` need two arms, and there are ", length(labels), ".")
  }
  description <- logrank_hypothesis(list(variable = "arm", group = factor(labels, labels)), question)
  c(question, list(description = description))
}

# Of each arm: its share of `events`, its `median`, and whether follow-up is `cut_short`.
arm_facts <- function(design) call_core(core_arms, list(arms = design$arms))

# Whole arms that add up to `n`; the largest remainders get the spare patients.
apportion <- function(n, shares) {
  exact <- n * shares
  if (is.na(n) || n != round(n) || n > .Machine$integer.max) {
    return(exact)
  }
  sizes <- floor(exact)
  spare <- order(sizes - exact)[seq_len(n - sum(sizes))]
  replace(sizes, spare, sizes[spare] + 1)
}

# A planning result with its `arms` and the `events` of its table. `source` has the design or the pilot's rows.
with_counts <- function(result, source) {
  design <- source$design
  failing <- if (is.null(design)) {
    vapply(rows_by_group(source$sample), function(rows) mean(has_failed(source$sample)[rows]), 0)
  } else {
    arm_facts(design)$events
  }
  trials <- if (inherits(result, "robwald_power")) result$table[c("alpha", "n")]
  patients <- vapply(trials$n %||% result$n, apportion, failing, design$shares %||% source$shares)
  events <- matrix(patients * failing, length(failing))
  result$table$events <- colSums(events)
  result$arms <- do.call(new_table, c(lapply(trials, rep, each = length(failing)), list(
    arm = names(design$arms) %||% source$model$labels %||% "1", patients = as.vector(patients), events = c(events)
  )))
  result
}

# `current_format()` of a planning result. One saved without its arms gets them from its design, if it has one.
current_plan <- function(x) {
  x <- current_format(x)
  if (is.null(x[["arms"]]) && !is.null(x$source$design)) with_counts(x, x$source) else x
}

# For each trial of an arms table, one of its columns as "376 + 375".
format_by_arm <- function(arms, column) {
  values <- matrix(sprintf("%.0f", arms[[column]]), length(unique(arms$arm)))
  replace(apply(values, 2L, paste, collapse = " + "), values[1L, ] == "NA", "")
}

cat_planned <- function(subject, source) {
  test <- planned_tests[[source[["test"]] %||% "robwald"]]
  cat_source(paste(subject, "of the", test[["title"]]), source)
  if (length(source$design$arms) > 1L) cat_field("Test", test[["call"]])
}

# The robust log-rank test has no restrictions to show.
cat_planned_hypothesis <- function(description) {
  if (!is.null(description[["tested"]])) {
    return(cat_hypothesis(description))
  }
  cat_field("Null", description$null)
  cat_field("Alternative", description$alternative)
}
