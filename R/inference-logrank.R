# The robust log-rank test's answers to the generics of inference.R.

logrank_families <- function() names(Filter(function(family) family$closed, families()))

logrank_settings <- function(alpha, dist, alternative, ratio, permute, conf.int, conf.level) {
  list(
    alpha = check_alpha(alpha), dist = check_choice(dist, logrank_families(), "dist"),
    alternative = check_alternative(alternative), ratio = check_positive(ratio, "ratio"),
    permute = check_count(permute, "permute", 0, limits$boot),
    conf.int = check_flag(conf.int, "conf.int"), conf.level = check_share(conf.level, "conf.level")
  )
}

logrank_test <- function(sample, settings, call, diagnose = TRUE) {
  estimator <- new_estimator(settings$dist, "conditional", "empirical")
  new_test(c("robsurvdiff", "robwald"), estimator, sample, settings, call, NULL, diagnose)
}

#' @export
stored_arguments.robsurvdiff <- function(x) x$settings

#' @export
refit.robsurvdiff <- function(x, arguments, call = x$call, env = NULL, diagnose = TRUE) {
  settings <- do.call(logrank_settings, arguments[names(x$settings)])
  settings$estimate_only <- arguments[["estimate_only"]]
  logrank_test(x$sample, settings, call, diagnose)
}

#' @export
read_again.robsurvdiff <- function(x, call, data) logrank_input(call$formula, data, call$adjust, call, "na.omit")

# The rows of the fit that gives the scores: a regression on `adjust`, without the groups and the strata.
score_rows <- function(test) {
  sample <- test$sample
  ones <- rep(1, length(sample$time))
  design <- sample$designs$adjust %||% list(x = matrix(ones), offset = 0, columns = design_columns("(Intercept)"))
  design$offset <- design$offset + log(test$settings$ratio) * (as.integer(sample$group) == 2L)
  c(sample[!names(sample) %in% c("group", "stratum", "designs")], design, list(weight = ones))
}

#' @export
run_test.robsurvdiff <- function(test, env, diagnose) {
  sample <- test$sample
  settings <- test$settings
  check_two_groups(settings, nlevels(sample$group), "groups", ". Choose two with `subset`")
  if (settings$permute > 0 && anyDuplicated(sample[["id"]])) {
    abort(
      "`permute` exchanges whole patients, but some have gaps in follow-up or change group, stratum or covariates. ",
      "Leave `permute` out."
    )
  }
  reply <- logrank_reply(sample, settings)
  reasons <- rep(NA_character_, length(settings$alpha))
  for (k in which(lengths(reply$faults) > 0L)) {
    reasons[k] <- describe_logrank_fault(reply$faults[[k]], settings$alpha[k], test)
  }
  report_reasons(reasons, settings$alpha)
  if (any(reply$unweighted)) warn(describe_unweighted(settings$alpha[reply$unweighted]))
  compare <- function() logrank_comparison(test, reply$estimate, reply$score)
  table <- test_table(
    settings$alpha, reply$estimate, NA_real_, reply[c("low", "high")], reply$statistic, reply$df, reply$p_value,
    resampled = if (settings$permute > 0) list(p_value = reply$permuted)
  )
  ordinary <- reply$ordinary
  list(
    table = table, logrank = list(statistic = ordinary$statistic, df = ordinary$df, p.value = ordinary$p_value),
    hypothesis = logrank_hypothesis(sample, settings), score = nan_to_na(reply$score),
    expected = tabulate(row_groups(sample)[sample$event], length(ordinary$score)) + ordinary$score,
    guarded = reply$guarded, unweighted = reply$unweighted, reasons = reasons,
    doubts = if (diagnose) logrank_diagnostics(test, reply, is.na(reasons), compare) else list(),
    effect = logrank_effect(test), compare = compare
  )
}

# Without covariates, pieces of follow-up or a margin, no rule of trust applies to this test.
logrank_diagnostics <- function(test, reply, available, compare) {
  sample <- test$sample
  rules <- c(
    if (!is.null(sample[["designs"]])) diagnose_adjusted_followup,
    if (!is.null(sample[["unidentified"]])) diagnose_pieces, if (test$settings$ratio != 1) diagnose_time_ratio
  )
  if (is.null(rules)) list() else raise_diagnostics(rules = rules, list(
    model = sample_model(test$estimator, sample), sample = sample, settings = test$settings,
    alpha = test$settings$alpha, fits = reply, available = available, comparison = compare
  ))
}

# The search for a time ratio and its interval refits the model about this often.
usual_refits <- 12

logrank_reply <- function(sample, settings) {
  rows <- join_pieces(sample)
  design <- rows$designs$adjust
  adjust <- if (!is.null(design)) {
    list(x = design$x[, -1L, drop = FALSE], offset = design$offset, continuous = continuous_matrix(design))
  }
  request <- c(settings, list(
    sample = rows[names(rows) %in% c("time", "event", "entry", "group", "stratum")], adjust = adjust,
    family = settings$dist, threads = thread_count(), seed = if (settings$permute > 0) draw_seed()
  ))
  fits <- length(settings$alpha) * if (settings$conf.int && nlevels(sample$group) == 2L) usual_refits else 1
  call_long_core(checked_logrank, request, NULL, expected_passes(fits))
}

# A log-rank `statistic` on the normal scale, where the second group has this `score`.
signed_root <- function(statistic, score, test) {
  root <- if (test$settings$alternative == "two.sided") sqrt(statistic) else abs(statistic)
  root * if (nlevels(test$sample$group) == 2L) sign(score) else 1
}

check_two_groups <- function(settings, count, what, advice = "") {
  if (count > 2L && (settings$alternative != "two.sided" || settings$ratio != 1)) {
    abort("A `ratio` and a one-sided `alternative` need two ", what, ", and there are ", count, advice, ".")
  }
}

checked_logrank <- function(request) {
  reply <- core_logrank(request)
  if (identical(reply[["fault"]]$code, "aliased")) {
    abort("The covariates in `adjust` determine the group, so nothing is left to test. Take the group out of them.")
  }
  reply
}

describe_logrank_fault <- function(fault, alpha, test) {
  if (fault$code == "no_variance") {
    return(paste0(
      "the groups cannot be compared, because no event time has two groups at risk and a patient who survives it",
      if (!is.null(test$sample$stratum)) ". Check that the strata do not separate the groups"
    ))
  }
  fault$alpha <- alpha
  paste("in the model of `adjust`,", trimws(describe_fault(fault, sample_model(test$estimator, score_rows(test)))))
}

logrank_effect <- function(test) {
  names <- group_names(test$sample)
  ratio <- paste0("time ratio, ", names[2L], " over ", names[1L])
  if (length(names) == 2L) c(new_effect(null = log(test$settings$ratio), ratio = ratio), shift = 0)
}

#' @export
test_comparison.robsurvdiff <- function(test) logrank_comparison(test, test$table$estimate, test$score)

# A one-sided test can favour one group only. Otherwise the estimate says which, or else the score.
logrank_comparison <- function(test, estimate, score) {
  sample <- test$sample
  ratio <- test$settings$ratio
  if (nlevels(sample$group) == 2L) {
    side <- sign(ifelse(is.na(estimate), score, estimate - log(ratio)))
    side[] <- switch(test$settings$alternative, greater = 1, less = -1, side)
    adjusted <- nlevels(sample$stratum) > 1L || !is.null(sample$designs$adjust)
    new_comparison(rows_by_group(sample), group_names(sample), side, ratio, adjusted = adjusted)
  }
}

# The test is inverted again, unless it holds those intervals.
#' @export
interval_table.robsurvdiff <- function(test, level) {
  if (nlevels(test$sample$group) > 2L || (test$settings$conf.int && level == test$settings$conf.level)) {
    return(test$table)
  }
  columns <- c("estimate", interval_columns)
  replace(test$table, columns, refit_with(test, conf.int = TRUE, conf.level = level, permute = 0)$table[columns])
}

#' @export
weighting_fit.robsurvdiff <- function(test, alpha) {
  rows <- score_rows(test)
  bare_fit(sample_model(test$estimator, rows), rows, alpha)
}

# It has columns for the score test of the family, and for the ordinary log-rank test.
#' @export
test_dfbeta.robsurvdiff <- function(test) {
  cbind(score_dfbeta(test$sample, location_scores(test)), score_dfbeta(test$sample, logrank_scores(test$sample)))
}

# `test_dfbeta()` of a comparison of the groups' `scores` within strata.
score_dfbeta <- function(sample, scores) {
  stratum <- as.integer(sample$stratum %||% rep(1L, length(sample$time)))
  sizes <- tabulate(stratum)
  position <- cumsum(sizes > 0L)[stratum]
  centred <- function(x) x - (unname(rowsum(x, position)) / sizes[sizes > 0L])[position, , drop = FALSE]
  groups <- 1 * outer(as.integer(sample$group), seq_len(nlevels(sample$group))[-1L], `==`)
  by_patient(centred(groups) * centred(as.matrix(scores))[, 1L], sample)
}

# Each row's score of location at alpha = 0, up to a factor. Where the family has no fit, it is the log-rank score.
location_scores <- function(test) {
  fit <- quiet_refit(weighting_fit(test, 0))
  if (is.null(fit)) {
    return(logrank_scores(test$sample))
  }
  likelihood <- function(step) {
    fit$coefficients[1L] <- fit$coefficients[1L] + step
    fit_row_values(fit, "likelihood")[, 1L]
  }
  likelihood(difference_step) - likelihood(-difference_step)
}

# Each row's cumulative hazard, by Nelson and Aalen, less its event.
logrank_scores <- function(sample) {
  curve <- kaplan_meier(sample)
  hazard <- function(time) c(0, cumsum(curve$failing / curve$at_risk))[findInterval(time, curve$time) + 1L]
  hazard(sample$time) - hazard(sample[["entry"]] %||% 0) - sample$event
}

#' @export
coef.robsurvdiff <- function(object, ...) {
  matrix(as.data.frame(object)$estimate, dimnames = list(NULL, "log(time.ratio)"))
}
