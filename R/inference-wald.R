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
  c(x$settings[names(x$settings) != "alpha" | has_distribution(x$estimator)], estimator_arguments(x))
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
  estimator <- test$estimator
  alpha <- settings$alpha
  model <- sample_model(estimator, sample)
  check_clusters(estimator, sample, diagnose)
  if (settings$permute > 0) check_permutable(model, sample)
  hypothesis <- new_hypothesis(settings$null, settings$alternative, model, env)
  fits <- fit_alphas(model, sample, alpha, diagnose, wants_blocks(model, sample, settings))
  wald <- wald_with_reasons(hypothesis, fits, model)
  if (is_small_sample(estimator)) wald <- small_sample_wald(wald, model, sample, settings$alternative)
  report_reasons(wald$reasons, alpha)
  alike <- function() holds_for_equal_groups(hypothesis, fits, model, wald)
  resampled <- if (settings$boot > 0) bootstrap_test(hypothesis, model, sample, alpha, wald, settings$boot)
  if (settings$permute > 0) {
    resampled <- permutation_test(hypothesis, model, sample, alpha, wald, settings$permute, alike())
  }
  # Few tests need the comparison, and those need it more than once.
  delayedAssign("comparison", hypothesis_comparison(hypothesis, model, sample, fits$estimate))
  estimation <- list(
    model = model, sample = sample, alpha = alpha, fits = fits, settings = settings, hypothesis = hypothesis,
    m = wald$form$m[1L, ], jacobian = wald$form$jacobian, p_value = resampled$p_value %||% wald$p_value,
    from_fit = !inherits(test$call$formula, "formula"), holds_if_alike = function() isTRUE(unless_error(alike())),
    comparison = function() comparison
  )
  diagnostics <- if (diagnose) raise_diagnostics(estimation) else list()
  list(
    table = wald_table(wald, settings, resampled),
    coefficients = `dimnames<-`(t(nan_to_na(fits$estimate)), list(NULL, model$names)),
    hypothesis = describe_hypothesis(hypothesis), effect = if (wald$df == 1L) wald_effect(hypothesis),
    second_root = .colSums(!is.na(fits$other_root), length(model$names), length(alpha)) > 0,
    conditional = conditional_test(test, diagnostics, env), doubts = diagnostics,
    scope = if (is.null(settings$null)) list() else detach_functions(hypothesis_scope(hypothesis)),
    reasons = wald$reasons, short_followup = fits$short_followup,
    weightless = if (diagnose) count_weightless(model, sample, fits), form = if (!diagnose) wald$form,
    survreg_p = if (diagnose) survreg_p_value(hypothesis, model, sample),
    compare = function() comparison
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

# The effect of a hypothesis that has one restriction.
wald_effect <- function(hypothesis) {
  effect <- if (length(hypothesis$restrictions) == 1L) hypothesis$restrictions[[1L]]$effect()
  effect <- effect %||% new_effect(sub(" = 0.*", "", hypothesis$text))
  c(effect, shift = effect$null)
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
    below = list(Estimate = estimate), last = list(survreg = describe_survreg_p(test, digits)),
    column = "estimate", dips = TRUE,
    notes = c(
      if (isTRUE(effect$margin) && startsWith(effect$ratio, "hazard ratio") && !0 %in% test$table$alpha) {
        "At whatever level you decide, claim non-inferiority only if the ordinary test, at alpha = 0, shows it too."
      },
      if (unasked && length(test$sample$columns$terms) > 1L) {
        "Only the first term was tested. Name another in `null`, or give the fit to robcheck(), which covers them all."
      }
    )
  )
}

describe_survreg_p <- function(test, digits) {
  if (!is.null(test[["survreg_p"]])) {
    other <- "another sandwich variance, because that of survreg() is not correct for weights or intervals."
    paste0(
      "with its own variance the fit has p = ", format_p_values(test$survreg_p, digits), ". The tests above use ",
      if (test$sample$survreg) "the sandwich variance." else other
    )
  }
}

#' @export
test_comparison.robwald <- function(test) {
  # A saved equation may call a function of a package that is not installed here.
  hypothesis <- if (test$table$df[1L] == 1L) unless_error(stored_hypothesis(test))
  hypothesis_comparison(hypothesis, fit_model(test), test$sample, t(test$coefficients))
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
