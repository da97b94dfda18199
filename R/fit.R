# The fit of any estimator at one alpha. `input` is from `frame_sample()`. Without `diagnose`,
# nothing is checked for trust or warned of, which is for refits that the user does not see.
new_fit <- function(class, estimator, alpha, input, call, diagnose = TRUE) {
  alpha <- if (has_distribution(estimator)) check_alpha(alpha, single = TRUE) else NA_real_
  fit <- function(estimator) build_fit(class, sample_model(estimator, input$sample), alpha, input, call, diagnose)
  if (diagnose) with_fallback(estimator, fit) else fit(estimator)
}

# Fits the `model` at one alpha, without a fallback to another method, and makes the result.
build_fit <- function(class, model, alpha, input, call, diagnose) {
  estimator <- model$estimator
  sample <- input$sample
  terms <- attr(input$frame, "terms")
  variables <- unclass(input$frame)[seq_along(terms_variables(terms))]
  attr(terms, "dataClasses") <- vapply(variables, stats::.MFclass, "") # nolint: object_name_linter.
  attr(input$frame, "terms") <- terms
  call$formula <- whole_formula(terms)
  sample$title <- deparse_line(call$formula)
  check_clusters(estimator, sample, diagnose)
  fits <- fit_alphas(model, sample, alpha, diagnose)
  estimation <- list(model = model, sample = sample, alpha = alpha, fits = fits)
  estimation$sample$row_names <- .row_names_info(input$frame, 0L)
  diagnostics <- if (diagnose) raise_diagnostics(estimation) else list()
  weightless <- if (diagnose) count_weightless(model, sample, fits)

  coefficients <- named_estimate(fits$estimate, model)
  position <- match(names(coefficients), model$names)
  covariance <- matrix(fits$covariance, length(model$names))[position, position, drop = FALSE]
  dimnames(covariance) <- list(names(coefficients), names(coefficients))
  other_root <- nan_to_na(named_estimate(fits$other_root, model))
  fit <- new_result(class = c(class, "robwald_fit"), list(
    coefficients = coefficients, var = covariance, alpha = alpha,
    other_root = if (!all(is.na(other_root))) other_root,
    covariance_root = if (!is.null(fits[["root"]])) matrix(fits$root, model$width),
    short_followup = fits$short_followup, doubts = diagnostics, weightless = weightless,
    estimator = detach_functions(estimator), sample = sample,
    model = input$frame, terms = terms, na.action = input$na.action,
    xlevels = if (!is.null(sample[["x"]])) factor_levels(terms, input$frame)
  ))
  # sandwich::vcovCL() looks for the clusters here.
  attr(fit, "cluster") <- sample$cluster
  attach_call(fit, call, input$columns)
}
