# A test without some of its patients, refitted from the rows that it holds.

# The patients whose removal may change the ordinary result of a test most.
test_candidates <- function(test) {
  sample <- test$sample
  candidates_by(
    sample, dfbeta = test_dfbeta(test), x = sample[["x"]] %||% sample$designs$adjust$x,
    shares = excess_risk_shares(fit_model(test), sample, weighting_fit(test, 0)$coefficients)
  )
}

# The ordinary test (alpha = 0, without resampling) without each of a list of `sets` of patients: a table of the
# `estimate` as the test's table has it, its `std.error`, `conf.low` and `conf.high`, `z` and the `p.value`. For several
# restrictions there is no estimate, and z is the root of chi-squared. An estimate may be infinite.
#
# A robsurvdiff() test has its estimate and interval only with `conf.int`. With `as_survival`, the test is that of the
# survival package: the ordinary log-rank test, which has no estimate, or a Wald test with survreg()'s own variance.
ordinary_without <- function(test, sets, conf.int = FALSE, as_survival = FALSE) {
  values <- if (length(sets) == 0L) {
    matrix(0, length(without_columns), 0L)
  } else if (inherits(test, "robsurvdiff")) {
    logrank_without(test, sets, conf.int, as_survival)
  } else {
    wald_without(test, sets, as_survival)
  }
  do.call(new_table, lapply(stats::setNames(seq_along(without_columns), without_columns), function(i) {
    nan_to_na(as.vector(values[i, ]))
  }))
}

without_columns <- c("estimate", "std.error", "conf.low", "conf.high", "z", "p.value")

wald_without <- function(test, sets, model_based) {
  model <- fit_model(test)
  hypothesis <- stored_hypothesis(test)
  estimate <- weighting_fit(test, 0)$coefficients
  map_refits(model, test$sample, estimate, sets, model_based, function(fits, sets) {
    wald <- wald_at_limits(hypothesis, fits, model, estimate)
    if (is_small_sample(test$estimator)) {
      degrees <- vapply(seq_along(sets), function(k) {
        jacobian <- wald$form$jacobian[, , k, drop = FALSE]
        quiet_refit(contrast_degrees(model, without_patients(test$sample, sets[[k]]), jacobian)) %||% NA_real_
      }, 0)
      reference <- small_sample_test(wald$statistic, wald$df, degrees, test$settings$alternative)
      wald[c("den.df", "p_value")] <- reference[c("den.df", "p_value")]
    }
    effect <- if (wald$df == 1L) wald$form$m[1L, ] else NA_real_
    error <- if (wald$df == 1L) wald$std_error else NA_real_
    interval <- normal_interval(effect, error, test$settings$conf.level, wald[["den.df"]] %||% Inf)
    rbind(effect, error, interval[[1L]], interval[[2L]], replace(wald_z(wald), is.na(wald$p_value), NA), wald$p_value)
  })
}

# `wald_along()` of fits in which some coefficients may not be finite. Those are replaced by their values in the
# `estimate` from all patients, and the test is withheld only if the hypothesis depends on one of them.
wald_at_limits <- function(hypothesis, fits, model, estimate) {
  limits <- fits$estimate
  lost <- !is.finite(limits) & rep(colSums(!is.na(limits)) > 0L, each = nrow(limits))
  fits$estimate[lost] <- estimate[row(lost)[lost]]
  for (k in which(colSums(lost) > 0L)) fits$covariance[lost[, k], , k] <- fits$covariance[, lost[, k], k] <- 0
  wald <- wald_along(hypothesis, fits, model, centre = 0)
  for (k in which(colSums(lost) > 0L)) {
    slopes <- wald$form$jacobian[, lost[, k], k]
    if (!isTRUE(all(slopes == 0))) {
      wald$statistic[k] <- wald$std_error[k] <- wald$p_value[k] <- NaN
      is_linear <- wald$df == 1L && is_simple(hypothesis)
      wald$form$m[, k] <- if (is_linear) sum((slopes * limits[lost[, k], k])[slopes != 0]) else NaN
    }
  }
  wald
}

logrank_without <- function(test, sets, conf.int, as_survival) {
  settings <- replace(test$settings, c("alpha", "permute", "conf.int"), list(0, 0, conf.int))
  if (as_survival) settings[c("alpha", "ratio")] <- list(numeric(), 1)
  sample <- test$sample
  if (as_survival) sample$designs <- NULL
  refit_without <- function(set) {
    reply <- quiet_refit(logrank_reply(without_patients(sample, set), settings))
    if (is.null(reply)) {
      return(rep(NA_real_, length(without_columns)))
    }
    if (as_survival) reply <- replace(reply$ordinary, "score", reply$ordinary$score[2L])
    effect <- if (as_survival) rep(NA_real_, 4L) else c(reply$estimate, NA, reply$low, reply$high)
    c(effect, signed_root(reply$statistic, reply$score, test), reply$p_value)
  }
  original <- original_sets(sample, sets)
  distinct <- unique(original)
  do.call(cbind, lapply_progress(sets[distinct], refit_without))[, match(original, distinct), drop = FALSE]
}

# The table of the large-sample test of another `sample` at some alpha, with an estimate but no interval for a
# robsurvdiff() test; or NULL.
table_for_sample <- function(test, sample, alpha) {
  test$sample <- sample
  quiet_refit(refit_with(test, alpha = alpha, boot = 0, permute = 0, conf.int = TRUE, estimate_only = TRUE))$table
}

# The `estimate` and `p.value` at alpha = 0 and at a robust `alpha`, without one `set` of patients.
both_tests_without <- function(test, set, alpha) {
  remaining <- without_patients(test$sample, set)
  columns <- c("estimate", "p.value")
  table <- table_for_sample(test, remaining, c(0, alpha))[columns]
  if (!is.null(table)) {
    return(table)
  }
  table <- rbind(ordinary_without(test, list(set))[columns], NA)
  if (!is.na(table$p.value[1L]) && !is.null(remaining[["columns"]])) {
    # An untested coefficient has no finite estimate, so it is fixed at a large value. The robust result is used only
    # if the ordinary p-value then equals its limit.
    remaining <- determined_sample(test$estimator, remaining, weighting_fit(test, 0)$coefficients)
    limit <- table_for_sample(test, remaining, c(0, alpha))
    if (isTRUE(all.equal(limit$p.value[1L], table$p.value[1L], tolerance = 1e-3))) table[2L, ] <- limit[2L, columns]
  }
  table
}
