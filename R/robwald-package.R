#' robwald: robust Wald-type and log-rank tests for survival data
#'
#' A handful of outlying patients can change the conclusion of a classical survival test. robwald
#' fits parametric models by minimum density power divergence, which downweights
#' such patients by an amount set by a tuning parameter `alpha`, and builds Wald
#' tests on those fits. [robsurvdiff()] is a log-rank test, and [robcoxph()] a Cox model, that resist outliers in the
#' same way. To ask whether a few patients decided a fit that you already have, give it to [robcheck()]. Start with
#' `vignette("robwald")`.
#'
#' @section Data:
#' The response is a [survival::Surv()] object: right-censored, with delayed entry as in
#' `Surv(entry, exit, status)`, or left- or interval-censored in any of its spellings. The status
#' may be 0/1, 1/2 or logical, and times may be in any unit.
#'
#' * Rows with missing values follow `na.action`. Rows censored at time zero or
#'   less, and rows of weight zero, are dropped. Printed results count them all.
#' * Groups may be factors, strings, logical values, up to 10 numeric codes, or
#'   haven-labelled codes, which go by their labels. Empty levels are dropped.
#'   In a regression a labelled variable is a factor, unless more than 10 of its
#'   values have no label. SPSS's missing codes are missing values, except in an
#'   expression that names one, as `age == 999` does, and inside a function of
#'   `data$column`; use the argument `data` there.
#' * Expressions in the formula, `subset` and `weights` see each column with its class and
#'   labels. Checks apply to the rows that `subset` leaves. An integer64 is read as a double.
#' * A group needs more distinct event times than the model has parameters.
#' * A status coded 0/1/2 is refused, because `Surv()` turns its zeros into `NA`.
#'   A `Surv` object made beforehand no longer shows this, so a row with a time but no status raises a warning. It is an
#'   error if there are more than three such rows and they exceed 10% of the data.
#' * A lower bound of 0 or `NA` is left censoring. An exit at or before its entry, or bounds in
#'   the wrong order, is an error that names the rows.
#' * `strata()` is for the regressions and [robsurvdiff()], and `cluster()` for fits and Wald tests.
#'   [mestimate()] takes plain right-censored rows only.
#' * Multi-state responses, random effects, `frailty()` and penalised terms are refused. [robcoxph()] shows how to
#'   analyse competing risks, and takes times of zero or less as `coxph()` does.
#'
#' @section Patients and rows:
#' `id` says which rows are one patient. Rows that merely continue one another are joined, so splitting follow-up, as
#' [survival::survSplit()] does, changes no result. Where a patient still has several rows, because a covariate changes
#' or events recur, they are kept together in the variance and in resampling. A patient must lie within one `cluster()`.
#' A `cluster()` whose rows follow one another in time serves as the patient too. Without either, if many rows begin
#' just as another ends, whatever needs whole patients raises a warning of class `robwald_needs_id`.
#'
#' `freq` says how many identical patients a row stands for, as in grouped or digitised data. The rows are repeated, so
#' time and memory grow with the number of patients. `weights` are sampling weights instead: their scale changes
#' nothing, and a message says so when they are whole numbers.
#'
#' Residuals, weights and predictions still have one value for each row of the data. A term that is made from all
#' rows at once, such as `scale()` or the knots of `ns()`, is made from the rows as they are given.
#'
#' Times are tied by the rule of [survival::aeqSurv()], so the ordinary log-rank test equals that of `survdiff()`. The
#' robust methods also require that tied times agree to six digits, because under that rule one huge outlier can tie all
#' other times.
#'
#' @section Limits:
#' | what | at most |
#' |---|---|
#' | `alpha` | 3, with at most 1,000 values |
#' | groups, arms, or strata of a regression | 100 |
#' | strata of [robsurvdiff()] or [robcoxph()] | 1,000,000 |
#' | clusters | one for each row |
#' | patients that `freq` counts | 50,000,000 |
#' | columns of a regression | 1,000 |
#' | parameters of a conditional [custom_dist()] | 6 |
#' | `boot`, `permute` | 1,000,000 |
#' | `nsim` | 10,000,000 |
#' | simulated patients in a trial, or rows from `simulate()` | 10,000,000 |
#'
#' @section Conditions:
#' Every error inherits from `robwald_error` and every warning from
#' `robwald_warning`. Three kinds have classes of their own:
#'
#' * `robwald_no_estimate` is the error of a fit that has no estimate. A curve
#'   instead has `NA` at that `alpha` and warns once, unless no `alpha` is left.
#' * [robwald_unreliable] warns that a p-value or an interval may be wrong, and has a class for each cause.
#' * [robwald_crossing] warns that the group which a test favours does worse at some time.
#'
#' Ctrl-C and [setTimeLimit()] stop any call as they stop R code. A call that needs more memory than the system will
#' grant stops with an error before it begins. Long calls show a progress bar in interactive use, which
#' `options(robwald.progress = FALSE)` hides. Except for resampling and simulation, the progress shown is an estimate.
#'
#' @section Threads and random numbers:
#' `options(robwald.threads = 2)` is the default number of threads. No result
#' depends on it. Random results follow [set.seed()]. Functions written in R, as
#' for [mestimate()] and [custom_dist()], run on one thread.
#'
#' @section Saved results:
#' Results are plain lists that hold the rows they were fitted to, so they work
#' after [saveRDS()] and without the data frame. One that was made inside a function
#' also keeps the variables that its call names, such as the data frame, for [update()], but
#' none of that function's others. Share them with the same care as the data.
#' Their field `format` is the version of their layout, now 4; later
#' releases open every earlier format.
#'
#' @references Ghosh, A., Basu, A. and Pardo, L. Robust Wald-type tests under
#'   random censoring with applications to clinical trial analyses.
#' @importFrom stats coef confint getCall nobs predict residuals simulate update vcov weights
#' @importFrom survival Surv
#' @useDynLib robwald, .registration = TRUE
#' @aliases robwald-package
#' @keywords internal
"_PACKAGE"
