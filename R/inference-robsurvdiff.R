#' A robust log-rank test
#'
#' Tests whether two or more groups have the same lifetimes, at each value of the tuning
#' parameter `alpha`. Like [survival::survdiff()] it compares the groups within risk sets, so
#' its level for equal groups does not depend on the family or on how each was followed. As
#' `alpha` grows, patients that the family makes improbable count for less.
#'
#' It is a weighted log-rank test. The weight of an event is its score under a
#' [robsurvreg()] fit without the groups, less the Kaplan-Meier mean of later scores. At
#' `alpha = 0` it is the classical score test of the family, not the log-rank test, which
#' `print()` shows beside it, with the events that it expects in each group.
#' `vignette("methods", "robwald")` has the formulas and the simulated level.
#' This use of the weighted test has not been peer reviewed.
#'
#' **Use it as a sensitivity analysis beside the ordinary primary test, with one `alpha` fixed in the protocol.**
#' The smallest p-value of the curve is not a valid p-value.
#'
#' @section The time ratio:
#' For two groups, the times of the second are divided by a candidate ratio and the test is repeated. The estimate is
#' the ratio at which its score changes sign, and the interval runs to the first rejection on each side. Either may be 0
#' or infinite, as for a group without events. The interval excludes `ratio` exactly when the two-sided large-sample
#' test rejects. The search finds the estimate to about a thousandth of a standard error, and the ends of the interval
#' to a hundredth of its width.
#'
#' The ratio, and a test of a `ratio` other than 1, assume that one group's lifetimes are a
#' multiple of the other's. They also need times that are finely recorded: with visits or whole
#' years, any ratio breaks all ties one way. Where times are clumped or the curves level off, such a test
#' [warns][robwald_unreliable] and an estimate gets a note. The test of equal groups needs neither assumption.
#'
#' @section Permutation:
#' With `permute = B` the group labels are permuted within strata, and the p-value is
#' (1 + the number of statistics as extreme) / (1 + B). Use it when a group has about ten rows
#' or fewer. It is exact for groups that are alike in their censoring too, and needs patients
#' who stay in one group and stratum. If they have several rows, give `id`.
#' Intervals still come from the large-sample test.
#'
#' @section Limits:
#' * Early deaths and long survivors count for less as `alpha` grows, so a harm that only they reveal is missed, or
#'   even reported as a benefit. The test [warns][robwald_crossing] where the group that it favours does worse.
#' * An outlier that is censored before it stands out is hardly resisted. `print()` says when follow-up is that short.
#' * `adjust` is for the prognostic covariates of a randomised trial. With covariates that differ between the groups,
#'   the test depends on their linear model and is conservative. If follow-up differs between the groups, a wrong model
#'   of `adjust` also makes it reject too often, and it warns. `strata()` needs no model.
#' * Where the family has no fit, as with one or two distinct event times, a test without
#'   `adjust` takes the log-rank test's weights, with a warning. It is then not robust.
#' * Delayed entry is accepted. Clusters, recurrent events and interval censoring are not.
#' * There may be 100 groups, 1,000,000 strata and 1,000,000 permutations.
#'
#' @inheritParams robwald
#' @param formula A formula with a [survival::Surv()] response, and on the right the groups and
#'   any [survival::strata()]. For matched pairs, each pair is a stratum.
#' @param adjust Covariates, as a one-sided formula such as `~ age + sex`.
#' @param alpha The tuning parameters, from 0 to 3. It is not a significance level.
#' @param dist The family that gives the scores: `"weibull"`, `"exponential"`, `"lognormal"` or
#'   `"loglogistic"`.
#' @param alternative `"two.sided"`; or for two groups `"greater"`, that the time ratio is
#'   above `ratio` and so the second group lives longer, or `"less"`. **This is the opposite of [robwald()]**, where
#'   `"greater"` says that the first group has the greater value.
#' @param ratio The time ratio of the second group to the first under the null. For
#'   non-inferiority, give the margin and `alternative = "greater"`.
#' @param permute The number of permutations, or 0 for the large-sample p-value.
#' @param conf.int Whether to find the time ratio of two groups and its interval, which takes
#'   most of the time.
#' @param conf.level The level of that two-sided interval.
#'
#' @return A list of the classes `robsurvdiff` and `robwald`, with the fields
#'   * `table`, which `as.data.frame()` gives with [the columns of an effect][confint.robwald] added: a row for each
#'     `alpha` with `estimate`,
#'     `conf.low` and `conf.high` (of the log time ratio; `NA` for more than two groups),
#'     `std.error` (always `NA`), `statistic` (\eqn{\chi^2}{chi-squared}, or z when one-sided),
#'     `df` and `p.value`. Permutation adds `p.asymptotic`.
#'   * `logrank`: the `statistic`, `df` and `p.value` of the ordinary log-rank test of equal
#'     groups, with the same strata and `alternative`, and without `adjust`.
#'   * `doubts` and `crossing`: its warnings, as for [robwald()].
#'   * `hypothesis`: the null and the alternative, as text.
#'
#'   Its other fields are internal. It has [print, plot][plot.robwald], [update][update.robwald],
#'   [confint][confint.robwald] and [tidy][tidy.robwald] methods, and [influential()] takes it.
#' @examples
#' test <- robsurvdiff(Surv(time, status) ~ sex, lung)
#' test
#' plot(test)
#'
#' deaths <- subset(colon, etype == 2)
#' robsurvdiff(Surv(time, status) ~ rx + strata(node4), deaths, adjust = ~ age + sex, alpha = 0.5)
#'
#' # Are lifetimes in arm 2 more than half as long as in arm 1?
#' robsurvdiff(Surv(time, status) ~ trt, veteran, alpha = 0.5, ratio = 0.5, alternative = "greater")
#' @export
robsurvdiff <- function(formula, data, adjust = NULL, alpha = seq(0, 1, by = 0.1), dist = "weibull",
                        alternative = "two.sided", ratio = 1, permute = 0, conf.int = TRUE,
                        conf.level = 0.95, subset, na.action, id, freq, ...) {
  check_formula(formula)
  if ("weights" %in% ...names()) {
    abort(
      "`weights` are not supported, because this test's variance counts each patient once. ",
      "For counts of identical patients use `freq`, and for sampling weights robcoxph() or robsurvreg()."
    )
  }
  check_arguments(...)
  call <- result_call(match.call(), "robsurvdiff")
  call$adjust <- adjust
  settings <- logrank_settings(alpha, dist, alternative, ratio, permute, conf.int, conf.level)
  input <- logrank_input(formula, data, adjust, call, na.action)
  call$formula <- whole_formula(attr(input$frame, "terms"))
  attach_call(logrank_test(input$sample, settings, call), call, input$columns)
}
