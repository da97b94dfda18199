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
#' **Fix one `alpha` in the protocol, and read the rest of the curve as a sensitivity
#' analysis.** The smallest p-value of the curve is not a valid p-value.
#'
#' @section The time ratio:
#' For two groups, the times of the second are divided by a trial ratio and the test is
#' repeated. The estimate is the ratio at which its score changes sign, and the interval runs
#' to the first rejection on each side. Either may be 0 or infinite, as for a group without
#' events. The interval leaves out `ratio` just when the two-sided large-sample test rejects.
#'
#' The ratio, and a test of a `ratio` other than 1, assume that one group's lifetimes are a
#' multiple of the other's. They also need times that are finely recorded: with visits or whole
#' years, any ratio breaks all ties one way. The test of equal groups needs neither.
#'
#' @section Permutation:
#' With `permute = B` the group labels are permuted within strata, and the p-value is
#' (1 + the number of statistics as extreme) / (1 + B). Use it when a group has about ten rows
#' or fewer. It is exact for groups that are alike in their censoring too, and needs one row
#' for each patient. Intervals still come from the large-sample test.
#'
#' @section Limits:
#' * Early deaths count for less as `alpha` grows, so a harm that only they reveal is missed.
#'   An outlier that is censored before it stands out is only partly resisted.
#' * `adjust` is for the prognostic covariates of a randomised trial. With covariates that
#'   differ between the groups the test leans on their linear model, and is conservative.
#'   If follow-up differs between the groups, a wrong model of `adjust` also makes it reject too often,
#'   and it warns. `strata()` needs no model.
#' * Where the family has no fit, as with one or two distinct event times, a test without
#'   `adjust` takes the log-rank test's weights, with a warning. It is then not robust.
#' * Delayed entry is accepted. Clusters and interval censoring are not.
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
#'   above `ratio` and so the second group lives longer, or `"less"`.
#' @param ratio The time ratio of the second group to the first under the null. For
#'   non-inferiority, give the margin and `alternative = "greater"`.
#' @param permute The number of permutations, or 0 for the large-sample p-value.
#' @param conf.int Whether to find the time ratio of two groups and its interval, which takes
#'   most of the time.
#' @param conf.level The level of that two-sided interval.
#'
#' @return A list of the classes `robsurvdiff` and `robwald`, with the fields
#'   * `table`, which `as.data.frame()` gives: a row for each `alpha` with `estimate`,
#'     `conf.low` and `conf.high` (of the log time ratio; `NA` for more than two groups),
#'     `std.error` (always `NA`), `statistic` (\eqn{\chi^2}{chi-squared}, or z when one-sided),
#'     `df` and `p.value`. Permutation adds `p.asymptotic`.
#'   * `logrank`: the `statistic`, `df` and `p.value` of the ordinary log-rank test of equal
#'     groups, with the same strata and `alternative`, and without `adjust`.
#'   * `hypothesis`: the null and the alternative, as text.
#'
#'   Its other fields are internal. It has [print, plot][plot.robwald], [update][update.robwald],
#'   [confint][confint.robwald] and [tidy][tidy.robsurvdiff] methods, and [influential()] takes it.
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
                        conf.level = 0.95, subset, na.action, ...) {
  check_formula(formula)
  if ("weights" %in% ...names()) {
    abort("`weights` are not supported, because this test's variance counts each row once. Use robsurvreg().")
  }
  check_arguments(...)
  call <- result_call(match.call(), "robsurvdiff")
  call$adjust <- adjust
  settings <- logrank_settings(alpha, dist, alternative, ratio, permute, conf.int, conf.level)
  input <- logrank_input(formula, data, adjust, call, na.action)
  call$formula <- whole_formula(attr(input$frame, "terms"))
  with_logrank_call(logrank_test(input$sample, settings, call), call, input$columns)
}

# `with_call()`, for the formula of `adjust` too.
with_logrank_call <- function(result, call, columns) {
  adjust <- call[["adjust"]]
  if (!is.null(adjust)) environment(call$adjust) <- own_scope(environment(adjust), used_names(adjust, columns))
  with_call(result, call, columns)
}

logrank_families <- c("weibull", "exponential", "lognormal", "loglogistic")
logrank_limits <- list(strata = 1e6, permute = 1e6)

logrank_settings <- function(alpha, dist, alternative, ratio, permute, conf.int, conf.level) {
  list(
    alpha = check_alpha(alpha), dist = check_choice(dist, logrank_families, "dist"),
    alternative = check_alternative(alternative),
    ratio = check_numbers(ratio, "ratio", "one positive, finite number", function(x) x > 0 & x < Inf, TRUE),
    permute = check_count(permute, "permute", 0, logrank_limits$permute),
    conf.int = check_flag(conf.int, "conf.int"), conf.level = check_share(conf.level, "conf.level")
  )
}

logrank_input <- function(formula, data, adjust, call, na.action) {
  if (length(calls_to(formula[[3L]], "cluster")) > 0L) {
    abort(
      "cluster() is not supported, because this test's variance takes the rows to be independent. ",
      "If each cluster holds several groups, as a matched pair does, use strata(). Otherwise use robsurvreg()."
    )
  }
  input <- if (is.null(adjust)) plain_input(formula, data, call, eventless = TRUE)
  if (is.null(input)) {
    accepts <- c("strata", "entry", "interval")
    frame <- read_frame(formula, data, call[["subset"]], accepts = accepts, extra = list(adjust = adjust))
    input <- frame_sample(frame, na.action, eventless = TRUE)
  }
  sample <- input$sample
  if (!is.null(sample$upper)) {
    abort("Left and interval censoring are not supported, because risk sets need the order of the events.")
  }
  if (nlevels(sample$group) < 2L) {
    abort("There must be two or more groups to compare, as in Surv(time, status) ~ arm. Check `formula` and `subset`.")
  }
  if (nlevels(sample$stratum) > logrank_limits$strata) {
    abort(
      "There are ", format_count(nlevels(sample$stratum)), " strata, and the limit is ",
      format_count(logrank_limits$strata), ". Merge them."
    )
  }
  design <- sample$designs$adjust
  if (!is.null(design) && design$columns$assign[1L] != 0L) abort("`adjust` must keep its intercept.")
  sample$designs <- NULL
  if (!is.null(design) && (ncol(design$x) > 1L || any(design$offset != 0))) {
    sample$adjust <- list(
      x = design$x[, -1L, drop = FALSE], offset = design$offset, title = deparse_line(adjust[[2L]]),
      names = design$columns$names[!design$columns$aliased], continuous = continuous_matrix(design)
    )
  }
  sample$title <- deparse_line(formula)
  sample$row_names <- .row_names_info(input$frame, 0L)
  input$sample <- sample
  input
}

logrank_reply <- function(sample, settings) {
  checked <- function(request) {
    reply <- core_logrank(request)
    if (identical(reply[["fault"]]$code, "aliased")) {
      abort("The covariates in `adjust` determine the group, so nothing is left to test. Take the group out of them.")
    }
    reply
  }
  call_core(checked, c(settings, list(
    sample = sample, adjust = sample[["adjust"]], family = settings$dist, threads = thread_count(),
    seed = if (settings$permute > 0) draw_seed()
  )))
}

logrank_test <- function(sample, settings, call) {
  if (nlevels(sample$group) > 2L && (settings$alternative != "two.sided" || settings$ratio != 1)) {
    abort(
      "`ratio` and a one-sided `alternative` need two groups, and there are ", nlevels(sample$group),
      ". Choose two with `subset`."
    )
  }
  reply <- logrank_reply(sample, settings)
  reasons <- vapply(reply$faults, describe_logrank_fault, "", sample, settings$dist)
  report_reasons(reasons, settings$alpha)
  if (any(reply$unweighted)) warn(describe_unweighted(settings$alpha[reply$unweighted]))
  doubt <- raise_doubt(doubt_adjusted_followup(sample, settings))

  table <- new_table(
    alpha = settings$alpha, estimate = nan_to_na(reply$estimate), std.error = NA_real_,
    conf.low = nan_to_na(reply$low), conf.high = nan_to_na(reply$high), statistic = nan_to_na(reply$statistic),
    df = as.integer(reply$df), p.value = nan_to_na(if (settings$permute > 0) reply$permuted else reply$p_value),
    p.asymptotic = if (settings$permute > 0) nan_to_na(reply$p_value)
  )
  ordinary <- reply$ordinary
  new_result(class = c("robsurvdiff", "robwald"), list(
    table = table, logrank = list(statistic = ordinary$statistic, df = ordinary$df, p.value = ordinary$p_value),
    hypothesis = logrank_hypothesis(sample, settings), spared = ordinary$score, score = nan_to_na(reply$score),
    guarded = reply$guarded, unweighted = reply$unweighted, reasons = reasons, settings = settings,
    estimator = new_estimator(settings$dist, "conditional", "empirical"), sample = sample, call = call,
    doubts = if (is.null(doubt)) list() else list(c(doubt, settings["alpha"]))
  ))
}

describe_logrank_fault <- function(fault, sample, dist) {
  if (is.null(fault)) {
    return(NA_character_)
  }
  if (fault$code == "no_variance") {
    return(paste0(
      "the groups cannot be compared, as no event leaves a survivor in a risk set that holds two of them",
      if (!is.null(sample$stratum)) ". Check that the strata do not separate the groups"
    ))
  }
  estimator <- new_estimator(dist, "conditional", "empirical")
  model <- list(regression = TRUE, names = sample$adjust$names, estimator = estimator)
  paste("in the model of `adjust`,", trimws(describe_fault(fault, model)))
}

describe_unweighted <- function(alpha) {
  paste0(
    "At alpha = ", enumerate(format_number(alpha), most = 4L), " the family has no fit, as with few distinct ",
    "event times. The test there has the log-rank test's weights, and is not robust."
  )
}

group_names <- function(sample) {
  if (sample$variable == "group") levels(sample$group) else paste(sample$variable, "=", levels(sample$group))
}

logrank_hypothesis <- function(sample, settings) {
  names <- group_names(sample)
  sided <- settings$alternative != "two.sided"
  greater <- settings$alternative == "greater"
  if (settings$ratio == 1) {
    count <- if (length(names) == 2L) "both" else paste("all", length(names))
    null <- paste("lifetimes are the same in", count, "groups")
    other <- paste("lifetimes are", if (greater) "longer" else "shorter", "for", names[2L], "than for", names[1L])
  } else {
    null <- paste("lifetimes for", names[2L], "are", format_number(settings$ratio), "times those for", names[1L])
    other <- paste("that ratio is", if (greater) "above" else "below", format_number(settings$ratio))
  }
  list(null = null, alternative = if (sided) other else "two-sided")
}
