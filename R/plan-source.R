# What power and influence are computed from: a design or a fit, its model, and alpha.
# NULL for `dist`, `method` or `bread` means the fit's own, or the default of `robwald()`.
planning_source <- function(x, name, alpha, alpha_given, dist, method, bread, test = "robwald") {
  check_given(x, name, "a trial_design() or a fit")
  if (inherits(x, "trial_design")) {
    design <- current_format(x)
    model <- planned_tests()[[test]]$model(design, design_estimator(design, test, dist, method, bread))
    return(list(design = design, shares = design$shares, model = model, alpha = check_alpha(alpha), test = test))
  }
  if (!inherits(x, "robwald_fit")) refuse_value(x, name, "a trial_design() or a fit")
  if (test != "robwald" && !inherits(x, test)) {
    abort("A pilot plans for the test of its own model. For test = ", quoted(test), ", give a trial_design().")
  }
  fit <- current_format(x)
  warn_unidentified(fit$sample, "a plan")
  first <- is_first_row(fit$sample)
  patients <- if (is.null(fit$sample[["id"]])) sum(first) else max(row_patients(fit$sample))
  if (has_counted_weights(fit)) {
    abort("The weights of this pilot count patients. Repeat each row that often, and fit it again.")
  }
  estimator <- revise_estimator(fit, dist, method, bread, if (alpha_given) alpha)
  list(
    sample = fit$sample, patients = patients,
    shares = vapply(rows_by_group(fit$sample), function(rows) sum(first[rows]), 0) / sum(first),
    model = sample_model(estimator, fit$sample), alpha = alpha_grid(estimator, alpha)
  )
}

# A planning result keeps its design, or the counts of its pilot but not its rows.
describe_source <- function(source) {
  list(
    design = source$design, estimator = source$model$estimator, test = source[["test"]],
    pilot = source$sample[c("title", "counts", "dropped", if (!is.null(source$model$labels)) "variable")]
  )
}

cat_source <- function(title, source) {
  if (is.null(source$design)) {
    return(cat_header(title, source$pilot, list(Model = describe_estimator(source$estimator))))
  }
  cat_title(title)
  cat_design(source$design)
  # robsurvdiff() has no `method`.
  cat_field("Model", describe_estimator(source$estimator, name_method = !identical(source[["test"]], "robsurvdiff")))
}

cat_planned <- function(subject, source) {
  test <- planned_test(source)
  cat_source(paste(subject, "of the", test[["title"]]), source)
  if (length(source$design$arms) > 1L) cat_field("Test", test[["call"]])
}

# Calls `run(source)` through `with_fallback()`, and adds to its value the `source` with the method that was used.
with_planned_method <- function(source, run) {
  with_fallback(source$model$estimator, function(estimator) {
    source$model$estimator <- estimator
    c(run(source), list(source = source))
  })
}
