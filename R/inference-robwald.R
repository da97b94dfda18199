#' Robust Wald-type tests along alpha
#'
#' Tests a hypothesis about the lifetimes of one or more groups, or about a regression such as a `coxph()` fit, at each
#' value of the tuning parameter `alpha`. At `alpha = 0` it is a classical Wald test. As `alpha` grows, patients that
#' the model makes improbable count for less.
#'
#' Each group is fitted as in [mdpde()]. With \eqn{V} the covariance of the stacked
#' estimates, \eqn{m = 0} the \eqn{r} restrictions and \eqn{M} their Jacobian,
#' \deqn{W = m^T (M^T V M)^{-1} m}{W = m' (M' V M)^(-1) m}
#' is compared with \eqn{\chi^2_r}{chi-squared on r degrees of freedom}. A one-sided
#' test compares its signed root with the standard normal law.
#'
#' **Use it as a sensitivity analysis beside the ordinary primary test, with one `alpha` fixed in the protocol.**
#' The smallest p-value of the curve is not a valid p-value. A robust test can favour a group that does worse early or
#' late, and then warns; see [robwald_crossing].
#'
#' Where a large-sample p-value is known to go wrong, as with few events or near an `alpha` at which a fit
#' stops following its outliers, the test warns and names a remedy; see [robwald_unreliable].
#'
#' @section Hypotheses:
#' The right-hand side of the formula defines groups, as in [survival::survdiff()].
#' With groups, a parameter is written `shape[label]`. The label is the group's level,
#' never its position, and is quoted where R needs it: `shape["Arm A"]`.
#'
#' | `null` | means |
#' |---|---|
#' | `NULL` | Every parameter is equal across groups. |
#' | `"shape"`, `c("scale", "shape")`, `"median"` | These are equal across groups. |
#' | `c(scale = 85, shape = 1)`, `c("shape[2]" = 1)` | These have these values. |
#' | `"shape[1] = 2 * shape[2]"`, or several such | Equations; \eqn{m} is left minus right. |
#' | `function(theta)` | \eqn{m} itself, of the vector that `coef()` gives. |
#'
#' The derived quantities `median`, `mean`, `quantile(p)`, `surv(t)`, `rmst(t)` (the
#' restricted mean) and `hazard(t)` are written like parameters: `rmst(365)[2]`. A
#' value or an equation without labels must hold in every group. An equation may use
#' numbers and smooth functions, but no variables.
#'
#' A test of equality takes the first group minus the second, as [t.test()] does.
#' Equations and functions are tested as written. The other forms are tested on the
#' natural scale with `method = "km"`, and with `"conditional"` on the log scale for positive
#' quantities and the logit scale for `cure`. The printed result shows the hypothesis as tested.
#'
#' For a regression, `NULL` means that every coefficient but the intercept is
#' zero, and a name means that a term or a coefficient is zero. Without an intercept, the
#' factor that stands in for it is tested for equal coefficients. A term that is also in
#' an interaction is tested as it is coded, so usually at the other variable's first level
#' or zero; [anova()][robsurvreg] tests it across them.
#'
#' @section Fits of the survival package:
#' A `coxph()` or `survreg()` fit is refitted with its own rows, tied times, levels and contrasts, so its coefficients
#' keep their names and their meaning. A fit that was made with `model = TRUE` needs no data. For any other, give
#' `data`; without that, the data are looked for by the name that they had in its call. The call stops unless
#' `alpha = 0` gives back the fit's coefficients and their variance. That also holds for a subclass from another
#' package, such as `cph` or `svycoxph`.
#'
#' Without `null`, the first term is tested; [robcheck()] covers them all.
#' For `coxph()` the curve starts at the fit's own Wald p-value.
#' For `survreg()` it starts at that of the sandwich variance, which robust estimates need, and the printout also gives
#' the fit's own p-value where that differs. In survival 3.5 it differs even under `robust = TRUE` if there are weights
#' or intervals.
#'
#' A coefficient that is `NA` in the fit is left out. One that runs to infinity, as for a level without events, cannot
#' be tested, and is held at the fit's value while the others are. Exact ties are accepted if no two events of a stratum
#' are tied, as in `clogit()` with one case in each set. Penalised terms, frailties, `tt()`, multi-state models, a fixed
#' `scale` and distributions that are not of log time are refused.
#'
#' @section Bootstrap:
#' With `boot = B`, rows are resampled within groups (a regression has one group) and
#' refitted. With `cluster()`, whole clusters are, and across the groups if those share any.
#' Each resample gives \eqn{W^*}{W*} from \eqn{m^* - m}{m* - m} and its own
#' variance, and the p-value is \eqn{(1 + \#\{W^* \ge W\}) / (1 + B)}{(1 + #(W* >= W)) / (1 + B)}
#' over the resamples that have an estimate. Intervals still come from the normal approximation. Long runs show a
#' progress bar in interactive use; `options(robwald.progress = FALSE)` hides it.
#'
#' @section Permutation:
#' With `permute = B`, the group labels are permuted among the groups that appear in `null`, the model is refitted,
#' and the p-value is formed from each \eqn{W^*}{W*} in the same way. It is exact at any sample size and any `alpha`
#' if those groups are alike in their lifetimes and their follow-up. If they differ in what is not tested,
#' as in scale for `null = "shape"`, it is approximate. It needs two groups or more, without `cluster()`,
#' and a null that holds whenever they are alike.
#'
#' @param formula A formula with a [survival::Surv()] response and groups, or `1`, on
#'   the right; a bare `Surv` object; a fit from [mdpde()], [mestimate()], [robsurvreg()] or
#'   [robcoxph()], which is refitted along `alpha` from the rows that it holds; or a fit from [survival::coxph()] or
#'   [survival::survreg()].
#' @param data,subset,na.action As for [survival::survreg()]. See [robwald-package] for
#'   the data that are accepted. With a fit of the survival package, `data` are those that it was fitted to.
#' @param group For a bare `Surv` object, the group of each row.
#' @param null The hypothesis; see below.
#' @param alternative `"two.sided"`, or with a single restriction `"less"`
#'   (\eqn{m < 0}) or `"greater"`. For two groups, `"greater"` says that the first has the greater value. **This is the
#'   opposite of [robsurvdiff()]**, where it says that the second group lives longer. For a Cox model, `"less"` says
#'   that the hazard ratio is lower than under the null.
#' @param alpha The tuning parameters, from 0 to 3. It is not a significance level. An
#'   [mestimate()] fit has none, and gives one row with `alpha = NA`.
#' @param dist A family of [mdpde()], a [custom_dist()] or a [cure_dist()]. For a fit, `NULL` keeps
#'   its own `dist`, `method` or `bread`.
#' @param method `"km"`, the paper's estimator, which needs right-censored rows that are followed to the
#'   end of the lifetimes; or `"conditional"`, which does not. The latter is the default for data that `"km"` cannot
#'   take, and where `"km"` has no result at any `alpha`. See [mdpde()].
#' @param weights Sampling weights, as for [robsurvreg()].
#' @param id The column that says which rows are one patient, as in [survival::coxph()]. With it, splitting a
#'   patient's follow-up into rows changes no result. See the section "Patients and rows" of [robwald-package].
#' @param freq The column that says how many identical patients each row stands for. Every result equals that of
#'   the repeated rows.
#' @param leverage For a fit of the survival package, whether rows with outlying covariates count for less, as in
#'   [robsurvreg()]. They then do so at `alpha = 0` too.
#' @param small.sample For a `survreg()` fit, whether to correct for few events, as in [robsurvreg()].
#' @param bread With `"km"`, the information in the sandwich variance: `"empirical"` for the observed, or
#'   `"model"` for the expected.
#' @param boot The number of bootstrap resamples, or 0 for the large-sample p-value.
#' @param permute The number of permutations of the group labels, or 0. It excludes `boot`.
#' @param conf.level The level of the two-sided interval for \eqn{m}.
#' @param ... Not used; a misspelt argument is an error.
#'
#' @return A list of class `robwald`, with the fields
#'   * `table`, which `as.data.frame()` gives with [the effect itself][confint.robwald] added: a row for each
#'     `alpha` with `estimate`,
#'     `std.error`, `conf.low` and `conf.high` (of \eqn{m}; `NA` for several
#'     restrictions), `statistic` (\eqn{W}, or z when one-sided), `df` and `p.value`.
#'     `boot` and `permute` add `p.asymptotic`, and `failed`, the resamples without a test. For a fit with
#'     `small.sample`, `statistic` is F or t, and `den.df` holds its degrees of freedom.
#'   * `coefficients`: the estimates, a row for each `alpha`; `coef()` gives them.
#'   * `second_root`: for each `alpha`, whether the conditional method found a second root.
#'   * `doubts`: a list with the `class`, `alpha` and `text` of each [robwald_unreliable] warning, and its `terms`
#'     if it affects only some coefficients.
#'   * `crossing`: the same for each [robwald_crossing] warning.
#'   * `hypothesis`: the null, the equations tested and the alternative, as text.
#'
#'   Its other fields are internal. It has [print, plot][plot.robwald], `update`, [confint][confint.robwald] and
#'   [tidy][tidy.robwald] methods, and [influential()] takes it.
#' @inherit robwald-package references
#' @examples
#' # Do the arms differ in shape? Two long survivors decide the classical answer.
#' test <- robwald(Surv(time, status) ~ trt, veteran, null = "shape", alternative = "greater")
#' test
#' plot(test)
#'
#' robwald(Surv(time, status) ~ 1, veteran, null = c(scale = 85, shape = 1), alpha = 0.5)
#'
#' # Did a few patients decide this hazard ratio? And is it below a margin of 1.25?
#' cox <- coxph(Surv(time, status) ~ sex + age, kidney)
#' plot(robwald(cox, null = "sex"), type = "estimate")
#' robwald(cox, null = c(sex = log(1.25)), alternative = "less")
#'
#' # Many patients of this trial were alive at its end.
#' robwald(Surv(time, status) ~ sex, lung,
#'   null = "median[2] / median[1] = 1", method = "conditional", alpha = c(0, 0.5)
#' )
#' @export
robwald <- function(formula, ...) {
  check_given(formula, "formula", "a formula, a Surv object or a fit")
  UseMethod("robwald", with_status_guard(formula))
}

#' @export
robwald.default <- function(formula, ...) {
  if (inherits(formula, c("survdiff", "survfit"))) {
    abort(
      "robwald() does not take the result of survdiff() or survfit(). For a robust log-rank test, give its formula ",
      "and data to robsurvdiff(). To ask whether a few patients decided a survdiff() result, give that to robcheck()."
    )
  }
  refuse_value(formula, "formula", "a formula, a Surv object or a fit")
}

#' @rdname robwald
#' @export
robwald.formula <- function(formula, data, null = NULL, alternative = "two.sided",
                            alpha = seq(0, 1, by = 0.1), dist = "weibull", method = "km",
                            bread = "empirical", boot = 0, conf.level = 0.95,
                            subset, na.action, weights, permute = 0, id, freq, ...) {
  check_arguments(...)
  call <- result_call(match.call(), "robwald")
  settings <- test_settings(null, alternative, check_alpha(alpha), boot, conf.level, permute)
  input <- plain_input(formula, data, call) %||% read_input(formula, data, call, na.action)
  estimator <- new_estimator(dist, if (!missing(method)) method, bread, input$sample)
  sample <- named_sample(input, deparse_line(formula))
  call$formula <- whole_formula(attr(input$frame, "terms"))
  attach_call(new_test("robwald", estimator, sample, settings, call, parent.frame()), call, input$columns)
}

#' @rdname robwald
#' @export
robwald.Surv <- function(formula, group = NULL, null = NULL, alternative = "two.sided",
                         alpha = seq(0, 1, by = 0.1), dist = "weibull", method = "km",
                         bread = "empirical", boot = 0, conf.level = 0.95, permute = 0, id = NULL, freq = NULL,
                         ...) {
  check_arguments(...)
  call <- result_call(match.call(), "robwald")
  settings <- test_settings(null, alternative, check_alpha(alpha), boot, conf.level, permute)
  input <- frame_sample(surv_frame(formula, call$formula, group, c("entry", "interval"), list(id = id, freq = freq)))
  estimator <- new_estimator(dist, if (!missing(method)) method, bread, input$sample)
  written <- Filter(is.language, list(call$formula, call[["group"]]))
  sample <- named_sample(input, paste(vapply(written, deparse_line, ""), collapse = " by "))
  new_test("robwald", estimator, sample, settings, call, parent.frame())
}

#' @rdname robwald
#' @export
robwald.robwald_fit <- function(formula, null = NULL, alternative = "two.sided",
                                alpha = seq(0, 1, by = 0.1), dist = NULL, method = NULL,
                                bread = NULL, boot = 0, conf.level = 0.95, permute = 0, ...) {
  check_arguments(...)
  fit <- current_format(formula)
  estimator <- revise_estimator(fit, dist, method, bread, if (!missing(alpha)) alpha)
  settings <- test_settings(null, alternative, alpha_grid(estimator, alpha), boot, conf.level, permute)
  call <- result_call(match.call(), "robwald")
  new_test("robwald", estimator, self_contained_sample(fit), settings, call, parent.frame())
}

#' @rdname robwald
#' @export
robwald.coxph <- function(formula, null = NULL, alternative = "two.sided", alpha = seq(0, 1, by = 0.1), boot = 0,
                          conf.level = 0.95, permute = 0, leverage = FALSE, data = NULL, small.sample = FALSE, ...) {
  check_arguments(...)
  fit <- as_robwald_fit(formula, read_data(data), parent.frame())
  fit$estimator$leverage <- check_flag(leverage, "leverage")
  if (check_flag(small.sample, "small.sample")) {
    if (inherits(formula, "coxph")) abort("`small.sample` corrects a survreg() fit. For a Cox model, use `boot`.")
    fit$estimator$small.sample <- TRUE
  }
  if (is.null(null)) null <- fit$sample$first_term <- first_term(fit)
  settings <- test_settings(null, alternative, check_alpha(alpha), boot, conf.level, permute)
  call <- result_call(match.call(), "robwald")
  new_test("robwald", fit$estimator, self_contained_sample(fit), settings, call, parent.frame())
}

#' @rdname robwald
#' @export
robwald.survreg <- robwald.coxph
