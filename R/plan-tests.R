# The tests that a trial can be planned for. Each has its `title` and the `call` that runs it; and functions that give
# its `model` of a design, its `question`, the `effects` of one patient, and the sums that `simulate` gathers.
# `directed(null)` is whether `alternative` then says which arm lives longer.
planned_tests <- function() {
  wald <- list(question = wald_question, effects = wald_effects, simulate = simulate_fits)
  list(
    robwald = c(wald, list(
      title = "robust Wald-type test", call = "robwald(), which fits each arm by itself",
      model = design_model, directed = function(null) FALSE
    )),
    robsurvreg = c(wald, list(
      title = "robust regression's Wald test", call = "robsurvreg(~ arm), in which the arms share one shape",
      model = arm_regression, directed = function(null) is.null(null) || identical(null, "arm")
    )),
    robsurvdiff = list(
      title = "robust log-rank test", call = "robsurvdiff(~ arm), which takes only scores from the model",
      model = function(design, estimator) {
        check_choice(estimator$dist, logrank_families(), "dist")
        design_model(design, estimator)
      },
      question = logrank_question, effects = logrank_effects, simulate = simulate_scores, directed = function(null) TRUE
    )
  )
}

# The entry for what a plan was computed from. A pilot is tested under its own model.
planned_test <- function(source) planned_tests()[[source[["test"]] %||% "robwald"]]

check_test <- function(test) check_choice(test, names(planned_tests()), "test")
