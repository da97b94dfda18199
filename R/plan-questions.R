# The model and the hypothesis of a planned test.

# The estimator of a design. Every test but robwald() compares arms by the conditional method.
design_estimator <- function(design, test, dist, method, bread) {
  if (test != "robwald" && length(design$arms) < 2L) {
    abort("test = ", quoted(test), " compares arms, and the design has one. Add `hazard.ratio` or `time.ratio`.")
  }
  if (test != "robwald" && !is.null(method) && check_method(method) == "km") {
    abort("test = ", quoted(test), " has the conditional method only. Leave `method` out.")
  }
  new_estimator(dist %||% "weibull", if (test == "robwald") method else "conditional", bread %||% "empirical")
}

arm_regression <- function(design, estimator) {
  if (!is.null(cure_formula(estimator$dist))) {
    abort("In a plan the arm acts on the cure fraction too. Leave `formula` out.")
  }
  labels <- names(design$arms)
  columns <- design_columns(c("(Intercept)", paste0("arm", labels[-1L])), pmin(seq_along(labels) - 1L, 1L), "arm")
  sample_model(estimator, list(columns = columns))
}

# A question is a hypothesis with its `description`.
wald_question <- function(null, alternative, source, env) {
  hypothesis <- new_hypothesis(null, check_alternative(alternative), source$model, env)
  effect <- if (length(hypothesis$restrictions) == 1L) hypothesis$restrictions[[1L]]$effect()
  c(hypothesis, list(description = reword_margin(describe_hypothesis(hypothesis), effect, hypothesis$alternative)))
}

# The `ratio` and `alternative` of a robust log-rank test, with its `description`.
logrank_question <- function(null, alternative, source, env) {
  labels <- names(source$design$arms)
  what <- "NULL for equal arms, or a time ratio such as c(ratio = 0.8), for test = \"robsurvdiff\""
  if (identical(null, "arm")) null <- NULL
  if (!is.null(null) && !identical(names(null), "ratio")) refuse_value(null, "null", what)
  question <- list(ratio = check_positive(null %||% 1, "null", what), alternative = check_alternative(alternative))
  check_two_groups(question, length(labels), "arms")
  description <- logrank_hypothesis(list(variable = "arm", group = factor(labels, labels)), question)
  c(question, list(description = description))
}
