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
#' Up to 1,000 patients, the model is refitted without every one. In a larger sample it is refitted without each of
#' up to about 200, who are chosen by their first-order influence, by extreme covariates and times, and by their share
#' of a risk set. Every figure that is shown is from a converged refit. If another coefficient has no finite estimate
#' without a patient, the results are those of the limit, as `coxph()` gives them.
#'
#' A test's patients are ordered by the change in its z, or in the root of its chi-squared. Refits do not
#' resample, even if the test did, and do not warn; `print()` repeats the warnings of `x`.
#' A fit without a `null` has no decision, and its
#' patients are ordered by how far they move all its estimates, in standard errors (the root of a Cook's distance).
#' All the rows of a patient are removed together. Without `id`, a patient is a `cluster()`, or else a row.
#' With `freq`, one of a row's patients is removed at a time, and the row is listed once.
#'
#' # The set that changes the decision
#'
#' The set is a single patient whenever one of those refitted is enough, and it does not depend on `n`. If more than
#' three patients are each enough, the result is called borderline and none of them is blamed. Otherwise patients are
#' removed one by one, each time the one who brings the p-value nearest to the other decision. Outliers can hide each
#' other, so the search also starts from those who have extreme times or covariates, or a robustness weight below 0.01.
#' It may miss a smaller set. It gives up at a tenth of the patients, but at no fewer than 6 and no more than 30.
#'
#' **These patients are chosen by their outcomes, so a result without them is not a valid test.** The size of the set
#' mostly restates the p-value: clean data with the same p-value need about as many. Nor does the robust result settle
#' whether they are outliers. It can stay where it is although a few patients made the result, above all in a Cox
#' model, and it can move without any outlier when the model is wrong. To learn whether a few unusual patients decided
#' a result, use [robcheck()].
#'
#' @param x A result of [robwald()] or [robsurvdiff()]; a fit from [mdpde()], [robsurvreg()] or [robcoxph()]; or a
#'   `coxph()` or `survreg()` fit, which is read as by [robwald()].
#' @param n The greatest number of patients to list.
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
#'   * for a fit, the distances `shift.classical` and `shift.robust`, and the `term` that moves most. The distances
#'     are `Inf` if that term has no finite estimate without the patient.
#'
#'   A result that does not exist without the patient is `NA`. For a test, the attribute `all` has the same results
#'   with every patient. The attribute `turning` has them without the set; it is `NULL` if no set was found. It also
#'   has the set's row names as `rows`, any `id`, and the number of `patients`; with `freq`, the `counts` of patients
#'   that it takes from each row; and as `alone`, the number of patients who each change the decision by themselves.
#'   For [robsurvdiff()], the attribute `logrank` has the ordinary test's `p.value`,
#'   and its own set as `turning`, with the `p.value` without that. For a `survreg()` fit, whose variance is not the
#'   sandwich, the attribute `survreg` has the same for its own Wald test.
#'
#'   `tidy()` gives the same columns as a tibble, or as a plain data frame if tibble is not installed.
#' @seealso [robcheck()], which gives a verdict on every coefficient.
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
    x <- as_robwald_fit(x, read_data(data), parent.frame())
    null <- null %||% first_term(x)
  } else if (!is.null(data)) {
    abort("`data` is for a coxph() or survreg() fit. A result of this package holds its own rows.")
  }
  if (!inherits(x, c("robwald", "robwald_fit"))) refuse_value(x, "x", what)
  x <- current_format(x)
  if (!has_distribution(x$estimator)) refuse_without_distribution("classical result to compare with")
  n <- check_count(n, "n", 1, 100)
  sig.level <- check_share(sig.level, "sig.level")
  fitted_alpha <- x[["alpha"]] %||% x$settings$alpha
  robust_alpha <- if (all(fitted_alpha == 0)) 0.5 else fitted_alpha[fitted_alpha > 0]
  alpha <- check_alpha(alpha %||% robust_alpha[which.min(abs(robust_alpha - 0.5))], single = TRUE)
  hypothesised <- !is.null(null) || !missing(alternative)
  if (inherits(x, "robwald") && hypothesised) {
    abort("A test has its own `null` and `alternative`. Change them with update().")
  }
  warn_unidentified(x$sample, "influential()")
  if (inherits(x, "robwald_fit")) {
    x$sample <- self_contained_sample(x)
    if (!hypothesised) {
      return(with_progress(function(progress) influential_in_fit(x, n, alpha, progress)))
    }
    settings <- test_settings(null, alternative, c(0, alpha), 0, 0.95)
    x <- new_test("robwald", x$estimator, x$sample, settings, NULL, parent.frame())
  }
  with_progress(function(progress) influential_in_test(x, n, alpha, sig.level, progress))
}

# A patient is outlying below this robustness weight, as a few in 100,000 are at alpha = 0.5 if the model is right.
outlying_weight <- 0.01

# Outliers of each kind, from the most extreme. `weights` are the rows' robustness weights.
outlier_kinds <- function(sample, weights) {
  outlying <- which(weights < outlying_weight)
  downweighted <- unique(row_patients(sample)[outlying[order(weights[outlying])]])
  covariates <- if (!is.null(sample[["columns"]])) unname(extreme_covariates(sample))
  c(list(downweighted, long_times(sample), early_events(sample)), covariates)
}

# The `n` `patients` with the greatest `change`. Those without whom there is no result come first. Changes that differ
# only by the numerical error of a refit count as tied.
most_changing <- function(patients, change, n) {
  utils::head(patients[order(signif(change, 6L), decreasing = TRUE, na.last = FALSE)], n)
}

influential_in_test <- function(test, n, alpha, sig.level, progress) {
  sample <- test$sample
  effect <- test$effect
  results <- function(set) {
    table <- both_tests_without(test, set, alpha)
    estimate <- if (!is.null(effect)) table$estimate + effect$shift
    p <- table$p.value
    new_table(estimate.classical = estimate[1L], p.classical = p[1L], estimate.robust = estimate[2L], p.robust = p[2L])
  }
  everyone <- results(integer())
  if (is.na(everyone$p.classical)) abort("The test has no result at alpha = 0, which influential() needs.")
  weights <- quiet_refit(robustness_weights(weighting_fit(test, alpha))) %||% rep(NA_real_, length(sample$time))
  points <- patient_rows(sample, weights, tested_variable(test))
  outliers <- outlier_kinds(sample, weights)
  candidates <- test_candidates(test)
  progress(0.1)
  screen <- screen_patients(test, candidates, progress = function(share) progress(0.1 + 0.4 * share))
  chosen <- most_changing(screen$patients, abs(screen$without$z - screen$all$z), n)
  lines <- do.call(rbind, lapply_progress(chosen, results, progress, 0.5, 0.6))
  turning <- turning_set(screen, sig.level, outliers)
  if (!is.null(turning)) turning <- c(describe_turning_set(sample, points, turning), results(turning$set))
  progress(0.8)
  new_influential(
    test, points, chosen, lines, alpha, screen$patients, all = everyone, turning = turning, effect = effect,
    hypothesis = test$hypothesis, sig.level = sig.level, classical = describe_classical(test),
    logrank = if (!is.null(test[["logrank"]])) survival_turning(test, points, candidates, sig.level, outliers),
    survreg = if (has_survreg_variance(test)) survival_turning(test, points, candidates, sig.level, outliers)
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
  fits <- quiet_refit(fit_alphas(model, sample, c(0, alpha)))
  if (is.null(fits) || anyNA(fits$estimate)) {
    abort("The model has no estimate at alpha = 0 or at ", format_number(alpha), ", and influential() needs both.")
  }
  error <- function(k) sqrt(parameter_variances(fits)[, k])
  distance <- function(change, k) {
    free <- !on_boundary(model, fits$estimate[, k])
    z <- (t(change) / error(k))[free, , drop = FALSE]
    sqrt(colSums(z * solve(stats::cov2cor(as.matrix(fits$covariance[free, free, k])), z, tol = 0)))
  }
  patients <- unique(original_patients(sample)[candidate_patients(model, sample, fits$estimate[, 1L])])
  change <- do.call(cbind, lapply_progress(in_parts(patients), progress = progress, to = 0.8, function(part) {
    refits_without(model, sample, fits$estimate[, 1L], as.list(part), variances_only = TRUE)$estimate
  })) - fits$estimate[, 1L]
  # If a refit has some estimates, a coefficient without a finite one has moved without bound.
  lost <- !is.finite(change) & rep(colSums(!is.na(change)) > 0L, each = nrow(change))
  shift <- replace(distance(t(change), 1L), colSums(lost) > 0L, Inf)
  chosen <- most_changing(seq_along(patients), shift, n)
  lines <- do.call(rbind, lapply_progress(chosen, progress = progress, from = 0.8, function(k) {
    robust <- quiet_refit(fit_alphas(model, without_patients(sample, patients[k]), alpha))$estimate
    robust <- if (length(robust) == nrow(change)) distance(t(robust - fits$estimate[, 2L]), 2L) else NA_real_
    moved <- replace(abs(change[, k]) / error(1L), lost[, k], Inf)
    new_table(
      shift.classical = nan_to_na(shift[k]), shift.robust = if (any(lost[, k])) Inf else robust,
      term = model$names[which.max(moved)[1L]]
    )
  }))
  weights <- robustness_weights(bare_fit(model, sample, alpha, fits$estimate[, 2L]))
  new_influential(fit, patient_rows(sample, weights), patients[chosen], lines, alpha, patients)
}

# A table that describes each row of a sample. For a regression, its group is the tested `variable` if that is discrete,
# and otherwise the first discrete variable.
patient_rows <- function(sample, weights, variable = NULL) {
  discrete <- sample[["discrete"]]
  variable <- c(intersect(variable, names(discrete)), names(discrete), sample$variable)[1L]
  if (is.null(sample[["row_names"]])) {
    warn("This test was saved without row names, so `row` is the position among the rows used. Rerun it for names.")
  }
  structure(variable = variable, new_table(
    id = sample[["id"]], row = row_labels(sample), time = nominal_times(sample),
    status = as.integer(has_failed(sample)), group = sample$group %||% if (length(discrete) > 0L) discrete[[variable]],
    weight = weights
  ))
}

# The positions of the rows of some patients, in their order. A row that `freq` has copied is there once.
patient_positions <- function(sample, patients) {
  positions <- order(match(row_patients(sample), patients), na.last = NA)
  if (has_repeated_rows(sample)) positions[!duplicated(sample$data_row[positions])] else positions
}

# A `turning_set()` as a result keeps it: the `rows` of the data that its patients have, their number, and any `id`.
# Where a row stands for several patients, `counts` has how many of each are in the set.
describe_turning_set <- function(sample, points, turning) {
  positions <- patient_positions(sample, turning$set)
  described <- list(rows = points$row[positions], patients = length(turning$set))
  if (!is.null(points[["id"]])) {
    id <- sample$pieces$id
    pieces <- order(match(id, id[sample$data_row[positions]]), na.last = NA)
    described$rows <- row_labels(sample, pieces)
    described$id <- points$id[match(turning$set, row_patients(sample))]
  } else if (has_counted_rows(sample)) {
    described$counts <- tabulate(match(sample$data_row[turning$set], sample$data_row[positions]))
  }
  c(described, turning[c("alone", "z.change")])
}

# Whether `freq` has made several patients of a row that no `id` or cluster names.
has_counted_rows <- function(sample) has_repeated_rows(sample) && is.null(sample[["id"]] %||% sample[["cluster"]])

# The `lines` are the results without the `chosen` patients, who are among those `refitted`.
new_influential <- function(x, points, chosen, lines, alpha, refitted, ...) {
  sample <- x$sample
  rows <- patient_positions(sample, chosen)
  rank <- match(row_patients(sample)[rows], chosen)
  whole <- is.null(sample[["unidentified"]]) && !has_counted_weights(x)
  original <- original_patients(sample)
  structure(
    do.call(new_table, c(list(patient = rank), points[rows, ], lines[rank, ])),
    class = c("influential", "data.frame"), format = result_format, title = sample$title, alpha = alpha,
    points = points, unit = if (whole) "patient" else "row", counted = has_counted_rows(sample),
    refitted = c(tried = sum(original %in% refitted), of = length(original)), doubts = x$doubts, ...
  )
}
