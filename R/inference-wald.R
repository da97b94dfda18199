# The Wald test's answers to the generics of inference.R.

test_settings <- function(null, alternative, alpha, boot, conf.level, permute = 0) {
  settings <- list(
    null = null, alternative = check_alternative(alternative), alpha = alpha,
    boot = check_count(boot, "boot", 0, limits$boot),
    conf.level = check_share(conf.level, "conf.level"), permute = check_count(permute, "permute", 0, limits$boot)
  )
  if (settings$boot > 0 && settings$permute > 0) abort("Give `boot` or `permute`, not both.")
  settings
}

#' @export
stored_arguments.robwald <- function(x) {
  settings <- replace(x$settings, "permute", x$settings[["permute"]] %||% 0)
  c(settings[names(settings) != "alpha" | has_distribution(x$estimator)], estimator_arguments(x))
}

#' @export
refit.robwald <- function(x, arguments, call = x$call, env = stored_scope(x), diagnose = TRUE) {
  estimator <- refit_estimator(x, arguments)
  settings <- test_settings(
    arguments$null, arguments$alternative, alpha_grid(estimator, arguments[["alpha"]]), arguments$boot,
    arguments$conf.level, arguments$permute
  )
  new_test("robwald", estimator, x$sample, settings, call, env, diagnose)
}

#' @export
run_test.robwald <- function(test, env, diagnose) {
  sample <- test$sample
  settings <- test$settings
  alpha <- settings$alpha
  model <- sample_model(test$estimator, sample)
  check_small_sample(test$estimator, sample)
  if (diagnose) warn_ignored_clusters(test$estimator, sample)
  if (settings$permute > 0) check_permutable(model, sample)
  hypothesis <- new_hypothesis(settings$null, settings$alternative, model, env)
  fitted <- core_curve(model, sample, alpha, diagnose, wants_blocks(model, sample, settings))
  wald <- explained_wald(hypothesis, fitted$curve, model)
  z <- wald_z(wald)
  if (is_small_sample(test$estimator)) wald <- small_sample_wald(wald, model, sample, settings$alternative)
  report_reasons(wald$reasons, alpha)
  alike <- function() holds_for_equal_groups(hypothesis, fitted$curve, model, wald)
  if (settings$permute > 0 && !alike()) {
    abort("`permute` needs a null that holds whenever the groups are alike, such as null = \"median\". Use `boot`.")
  }
  resample <- if (settings$permute > 0) permutation_test else bootstrap_test
  draws <- settings$boot + settings$permute
  resampled <- if (draws > 0) resample(hypothesis, model, sample, alpha, wald, draws)
  case <- list(
    model = model, sample = sample, alpha = alpha, fitted = fitted, settings = settings, hypothesis = hypothesis,
    m = wald$form$m[1L, ], jacobian = wald$form$jacobian, p_value = resampled$p_value %||% wald$p_value,
    from_fit = !inherits(test$call$formula, "formula"), holds_if_alike = function() isTRUE(unless_error(alike())),
    comparison = function() hypothesis_comparison(hypothesis, model, sample, fitted$curve$estimate)
  )
  found <- if (diagnose) raise_diagnostics(case) else list()
  coefficients <- `colnames<-`(t(nan_to_na(fitted$curve$estimate)), model$names)
  scope <- if (is.null(settings$null)) list() else detach_functions(hypothesis_scope(hypothesis))
  conditional <- conditional_test(test, found, env)
  list(
    table = wald_table(wald, settings, resampled), coefficients = coefficients,
    hypothesis = describe_hypothesis(hypothesis),
    second_root = .colSums(!is.na(fitted$other_root), length(model$names), length(alpha)) > 0,
    p_conditional = conditional$table$p.value, conditional = conditional, doubts = found, scope = scope,
    reasons = wald$reasons, short_followup = fitted$short_followup,
    weightless = if (diagnose) count_weightless(model, sample, fitted),
    z = if (!diagnose) replace(z, is.na(wald$p_value), NA), form = if (!diagnose) wald$form
  )
}

wald_table <- function(wald, settings, resampled) {
  tested <- wald$df == 1L & !is.na(wald$statistic)
  estimate <- replace(wald$form$m[1L, ], !tested, NA)
  std_error <- replace(wald$std_error, !tested, NA)
  interval <- normal_interval(estimate, std_error, settings$conf.level, wald[["den.df"]] %||% Inf)
  test_table(
    settings$alpha, estimate, std_error, interval, wald$statistic, wald$df, wald$p_value, wald[["den.df"]], resampled
  )
}

#' @export
describe_effect.robwald <- function(test) {
  if (test$table$df[1L] == 1L) {
    # A saved equation may call a function of a package that is not installed here.
    restrictions <- unless_error(stored_hypothesis(test)$restrictions)
    effect <- if (length(restrictions) == 1L) restrictions[[1L]]$effect()
    effect <- effect %||% new_effect(sub(" = 0.*", "", test$hypothesis$tested))
    c(effect, shift = effect$null)
  }
}

#' @export
interval_table.robwald <- function(test, level) {
  table <- test$table
  replace(table, interval_columns, normal_interval(table$estimate, table$std.error, level, table[["den.df"]] %||% Inf))
}

#' @export
describe_test.robwald <- function(test, effect, digits) {
  margin <- isTRUE(effect$margin) && test$settings$alternative != "two.sided"
  estimate <- if (!is.null(effect)) {
    shown <- shown_effect(effect)
    paste0(
      shown$name, ", with a two-sided ", format_percent(test$settings$conf.level, 7L),
      if (is_small_sample(test$estimator)) " t" else " Wald", " interval; ",
      if (margin) "the margin is " else "under the null it is ", format_number(shown$null, 4L)
    )
  }
  unasked <- identical(test$settings$null, test$sample[["first_term"]] %||% NA)
  list(
    title = "Robust Wald-type test",
    above = list(Model = describe_estimator(test$estimator), Leverage = describe_weightless(test[["weightless"]])),
    below = list(Estimate = estimate), last = list(survreg = describe_survreg_test(test, digits)),
    column = "estimate", dips = TRUE,
    notes = c(
      if (isTRUE(startsWith(effect$ratio %||% "", "time ratio"))) {
        ratio_note(test_comparison(test), test$sample, result_diagnostics(test), has_cure(test$estimator))
      },
      if (unasked && length(test$sample$columns$terms) > 1L) {
        "Only the first term was tested. Name another in `null`, or give the fit to robcheck(), which covers them all."
      }
    )
  )
}

#' @export
test_comparison.robwald <- function(test, env = stored_scope(test)) {
  if (test$table$df[1L] == 1L) {
    model <- fit_model(test)
    # A saved equation may call a function of a package that is not installed here.
    hypothesis <- unless_error(new_hypothesis(test$settings$null, test$settings$alternative, model, env))
    hypothesis_comparison(hypothesis, model, test$sample, t(test$coefficients))
  }
}

#' @export
weighting_fit.robwald <- function(test, alpha) {
  model <- fit_model(test)
  held <- test$coefficients[match(alpha, test$table$alpha), ]
  if (anyNA(held)) bare_fit(model, test$sample, alpha) else bare_fit(model, test$sample, alpha, held)
}

#' @export
test_dfbeta.robwald <- function(test) {
  test <- refit_with(test, alpha = 0, boot = 0, permute = 0)
  dfbeta <- by_patient(stacked_dfbeta(weighting_fit(test, 0)), test$sample)
  dfbeta %*% t(matrix(test$form$jacobian, nrow(test$form$m)))
}
