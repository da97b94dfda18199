#' The patients who drive a result
#'
#' Finds the patients whose removal moves the classical result most, and gives the classical and the robust
#' result without each. For a test it also looks for a small set whose removal changes the classical decision.
#' The size of such a set is often called a fragility index.
#'
#' The printed table has a line for each patient. Its column `without` gives the row name or `id` of the patient who is
#' left out, and `classical` and `robust` give the two estimates without them, as ratios where the effect is the log of
#' one. [robwald_fit] defines the robustness weight, also for censored patients.
#'
#' The classical result is that at `alpha = 0`, which for a `coxph()` fit is its own Wald test. For [robsurvdiff()] it
#' is the score test of the family, so a second set is found for the ordinary log-rank test.
#'
#' All patients are screened by their influence on the classical result and by their robustness weight,
#' and the model is refitted without each of the likeliest ones, which takes a few dozen refits at any sample size.
#' Outliers can hide each other's influence, so the patients whose robustness weight is below 0.01 are also removed
#' together. Every figure that is shown is from a refit, but a patient or a smaller set may be missed. The search gives
#' up at a tenth of the patients.
#'
#' A test's patients are ordered by the change in its z, or in the root of its chi-squared. Refits do not
#' resample, even if the test did, and do not warn; `print()` repeats the warnings of `x`.
#' A fit without a `null` has no decision, and its
#' patients are ordered by how far they move all its estimates, in standard errors (the root of a Cook's distance).
#' All the rows of a patient are removed together. Without `id`, a patient is a `cluster()`, or else a row.
#'
#' **These patients are chosen by their outcomes, so a result without them is not a valid test.** Removing a few
#' patients can change any decision whose p-value is near the level, even in data without outliers. Check those
#' patients' records. If removing them moves the classical result but not the robust one, they are probably outliers.
#'
#' @param x A result of [robwald()] or [robsurvdiff()]; a fit from [mdpde()], [robsurvreg()] or [robcoxph()]; or a
#'   `coxph()` or `survreg()` fit, which is read as by [robwald()].
#' @param n The number of patients to give.
#' @param alpha The tuning parameter of the robust result. By default it is that of the fit, or the one of the
#'   test that is nearest to 0.5; and 0.5 if there is none above 0.
#' @param null,alternative For a fit, a hypothesis to test, as for [robwald()].
#' @param sig.level The significance level of the decision.
#' @param data The data of a `coxph()` or `survreg()` fit, if it did not keep them and they cannot be found by name.
#' @param ... For `plot()`, graphical parameters of its panel of weights. Otherwise not used.
#' @return A data frame of class `influential`, with a line for each row of those patients: `patient`, the rank;
#'   any `id`; `row`, the row name in the data, as text; `time`, which for an interval is its middle in log time;
#'   `status`; any `group`, which for a regression is its tested or else its first discrete variable; and the
#'   robustness `weight`. Then come the results without the patient:
#'   * for a test, `p.classical` and `p.robust`; and for one restriction `estimate.classical` and
#'     `estimate.robust`, of the effect that [confint.robwald()] describes;
#'   * for a fit, the distances `shift.classical` and `shift.robust`, and the `term` that moves most.
#'
#'   A result that does not exist without the patient is `NA`. For a test, the attribute `all` has the same results
#'   with every patient. The attribute `turning` has them without the set, and its row names as `rows` and any `id`;
#'   it is `NULL` if no set was found. For [robsurvdiff()], the attribute `logrank` has the ordinary test's `p.value`,
#'   and its own set as `turning`, with the `p.value` without that. For a `survreg()` fit, whose variance is not the
#'   sandwich, the attribute `survreg` has the same for its own Wald test.
#' @examples
#' test <- robwald(Surv(time, status) ~ trt, veteran, null = "shape", alternative = "greater")
#' drivers <- influential(test)
#' drivers
#' plot(drivers)
#' veteran[attr(drivers, "turning")$rows, ]
#'
#' influential(coxph(Surv(time, status) ~ sex + age, kidney, id = id), null = "sex")
#' influential(robsurvreg(Surv(time, status) ~ factor(trt) + karno, veteran), null = "trt")
#' @export
influential <- function(x, n = 5, alpha = NULL, null = NULL, alternative = "two.sided", sig.level = 0.05, data = NULL,
                        ...) {
  what <- "a test from robwald() or robsurvdiff(), or a fit"
  check_given(x, "x", what)
  check_arguments(...)
  if (is_survival_fit(x)) {
    x <- from_survival(x, read_data(data), parent.frame())
    null <- null %||% first_term(x)
  } else if (!is.null(data)) {
    abort("`data` is for a coxph() or survreg() fit. A result of this package holds its own rows.")
  }
  if (!inherits(x, c("robwald", "robwald_fit"))) refuse_value(x, "x", what)
  x <- current_format(x)
  if (!has_distribution(x$estimator)) refuse_without_distribution("classical result to compare with")
  n <- check_count(n, "n", 1, 100)
  sig.level <- check_share(sig.level, "sig.level")
  own <- x[["alpha"]] %||% x$settings$alpha
  own <- c(own[own > 0], if (all(own == 0)) 0.5)
  alpha <- check_alpha(alpha %||% own[which.min(abs(own - 0.5))], single = TRUE)
  hypothesised <- !is.null(null) || !missing(alternative)
  if (inherits(x, "robwald") && hypothesised) {
    abort("A test has its own `null` and `alternative`. Change them with update().")
  }
  warn_unidentified(x$sample, "influential()")
  if (inherits(x, "robwald_fit")) {
    x$sample <- with_identities(x)
    if (!hypothesised) {
      return(with_progress(function(progress) influential_in_fit(x, n, alpha, progress)))
    }
    settings <- test_settings(null, alternative, c(0, alpha), 0, 0.95)
    x <- new_test("robwald", x$estimator, x$sample, settings, NULL, parent.frame())
  }
  with_progress(function(progress) influential_in_test(x, n, alpha, sig.level, progress))
}

# The names of a result's rows in the data. A test of format 1 did not keep them.
data_row_labels <- function(x) {
  names <- x$sample[["row_names"]]
  if (!is.null(names)) {
    return(in_sample(row.names(as_frame(list(), names)), x$sample))
  }
  warn("This test was saved without row names, so `row` is the position among the rows used. Rerun it for names.")
  as.character(seq_along(x$sample$time))
}

# A patient is outlying below this robustness weight, as a few in 100,000 are at alpha = 0.5 if the model is right.
outlying_weight <- 0.01

# The patients who have a row with a weight `below` some bound, from the lightest.
lightest_patients <- function(weights, sample, below = Inf) {
  rows <- which(weights < below)
  unique(row_patients(sample)[rows[order(weights[rows])]])
}

# The patients to refit: those with the largest `change`; and the least weighted and the last to fail, whose first-order
# changes can be far too small.
likely_patients <- function(change, weights, sample, n) {
  patients <- row_patients(sample)
  lightest <- utils::head(lightest_patients(weights, sample), 3L)
  last <- utils::head(unique(patients[order(!sample$event, -sample$time)]), 3L)
  unique(c(utils::head(order(change, decreasing = TRUE), n + 10L), lightest, last))
}

influential_in_test <- function(test, n, alpha, sig.level, progress) {
  sample <- test$sample
  start <- screen_patients(test) %||% abort("The test has no result at alpha = 0, which influential() needs.")
  weights <- quiet_refit(robustness_weights(test_fit(test, alpha))) %||% rep(NA_real_, length(sample$time))
  likely <- likely_patients(abs(start$without - start$z), weights, sample, n)
  z <- unlist(lapply_progress(likely, function(patient) test_without(test, patient)$z %||% NA_real_, progress, 0, 0.3))
  chosen <- utils::head(likely[order(abs(z - start$z), decreasing = TRUE, na.last = FALSE)], n)
  effect <- describe_effect(test)
  results <- function(patients) {
    table <- test_without(test, patients, c(0, alpha), !is.null(effect))$table
    estimate <- if (!is.null(effect)) (table$estimate %||% c(NA_real_, NA)) + effect$shift
    p <- table$p.value %||% c(NA_real_, NA)
    new_table(estimate.classical = estimate[1L], p.classical = p[1L], estimate.robust = estimate[2L], p.robust = p[2L])
  }
  found <- do.call(rbind, lapply_progress(chosen, results, progress, 0.3, 0.6))
  # A patient who turns the decision alone needs no search.
  alone <- chosen[which((found$p.classical <= sig.level) != (start$p.value <= sig.level))]
  outlying <- lightest_patients(weights, sample, outlying_weight)
  set <- if (length(alone) > 0L) alone[1L] else turning_set(test, start, sig.level, outlying)
  progress(0.8)
  points <- patient_rows(test, weights, tested_variable(test))
  turning <- if (!is.null(set)) c(describe_set(test, points, set), results(set))
  new_influential(
    test, points, chosen, found, alpha, all = results(integer()), turning = turning, effect = effect,
    hypothesis = test$hypothesis, sig.level = sig.level, classical = describe_classical(test),
    logrank = if (!is.null(test[["logrank"]])) ordinary_turning("ordinary_logrank", test, points, sig.level, outlying),
    survreg = if (isTRUE(sample[["survreg"]])) ordinary_turning("ordinary_survreg", test, points, sig.level, outlying)
  )
}

# The name of the variable of a regression's first tested coefficient; or NULL.
tested_variable <- function(test) {
  columns <- test$sample[["columns"]]
  name <- if (!is.null(columns)) sub("^cure:", "", stored_hypothesis(test)$restrictions[[1L]]$terms[[1L]]$name)
  columns$terms[columns$assign[columns$names == name]]
}

influential_in_fit <- function(fit, n, alpha, progress) {
  model <- fit_model(fit)
  sample <- fit$sample
  curve <- quiet_refit(core_curve(model, sample, c(0, alpha)))$curve
  if (is.null(curve) || anyNA(curve$estimate)) {
    abort("The model has no estimate at alpha = 0 or at ", format_number(alpha), ", and influential() needs both.")
  }
  error <- function(k) sqrt(curve_variances(curve)[, k])
  distance <- function(change, k) {
    free <- !on_boundary(model, curve$estimate[, k])
    z <- (t(change) / error(k))[free, , drop = FALSE]
    sqrt(colSums(z * solve(stats::cov2cor(as.matrix(curve$covariance[free, free, k])), z, tol = 0)))
  }
  at <- function(k) bare_fit(model, sample, c(0, alpha)[k], curve$estimate[, k])
  weights <- robustness_weights(at(2L))
  likely <- likely_patients(distance(by_patient(stacked_dfbeta(at(1L)), sample), 1L), weights, sample, n)
  found <- do.call(rbind, lapply_progress(likely, progress = progress, function(patient) {
    change <- (quiet_refit(core_curve(model, without_patients(sample, patient), c(0, alpha)))$curve$estimate %||% NaN) -
      curve$estimate
    shift <- function(k) nan_to_na(distance(t(change[, k]), k))
    new_table(
      shift.classical = shift(1L), shift.robust = shift(2L),
      term = model$names[which.max(abs(change[, 1L]) / error(1L))[1L]]
    )
  }))
  best <- utils::head(order(found$shift.classical, decreasing = TRUE, na.last = FALSE), n)
  new_influential(fit, patient_rows(fit, weights), likely[best], found[best, ], alpha)
}

# Who each row is. A regression's group is the `variable`, or else its first discrete one.
patient_rows <- function(x, weights, variable = NULL) {
  sample <- x$sample
  discrete <- sample[["discrete"]]
  variable <- c(intersect(variable, names(discrete)), names(discrete), sample$variable)[1L]
  structure(variable = variable, new_table(
    id = sample[["id"]], row = data_row_labels(x), time = seen_times(sample), status = as.integer(has_failed(sample)),
    group = sample$group %||% if (length(discrete) > 0L) discrete[[variable]], weight = weights
  ))
}

# The positions of the rows of some patients, in their order.
patient_positions <- function(sample, patients) order(match(row_patients(sample), patients), na.last = NA)

# The `rows` of the data that a set of patients have, their number, and any `id`.
describe_set <- function(x, points, set) {
  positions <- patient_positions(x$sample, set)
  found <- list(rows = points$row[positions], patients = length(set))
  if (!is.null(points[["id"]])) {
    id <- x$sample$pieces$id
    pieces <- order(match(id, id[x$sample$data_row[positions]]), na.last = NA)
    found$rows <- row.names(as_frame(list(), x$sample$row_names))[pieces]
    found$id <- unique(points$id[positions])
  }
  found
}

new_influential <- function(x, points, chosen, found, alpha, ...) {
  rows <- patient_positions(x$sample, chosen)
  rank <- match(row_patients(x$sample)[rows], chosen)
  whole <- is.null(x$sample[["unidentified"]]) && !has_counted_weights(x)
  structure(
    do.call(new_table, c(list(patient = rank), points[rows, ], found[rank, ])),
    class = c("influential", "data.frame"), format = result_format, title = x$sample$title, alpha = alpha,
    points = points, unit = if (whole) "patient" else "row",
    doubts = result_diagnostics(x), ...
  )
}
