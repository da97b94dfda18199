# The Cox model, a regression without a family.

cox_estimator <- function(ties, robust, leverage, sample) {
  if (identical(ties, "exact")) {
    abort(
      "The exact partial likelihood has no robust form. Use ties = \"efron\", or in clogit() method = \"efron\", ",
      "which is close to it unless ties are very heavy."
    )
  }
  list(
    kind = "cox", method = "cox", ties = check_choice(ties, c("efron", "breslow"), "ties"),
    robust = if (is.null(robust)) needs_sandwich(sample) else check_flag(robust, "robust"), robust_given = robust,
    leverage = check_flag(leverage, "leverage")
  )
}

# As in coxph(), the sandwich is the default with clusters, with weights that are not counts, or with several events for
# one `id`.
needs_sandwich <- function(sample) {
  rows <- data_rows(sample)
  !is.null(rows[["cluster"]]) || any(rows$weight != round(rows$weight)) || anyDuplicated(rows[["id"]][rows$event]) > 0L
}

# Only the order of the times matters, and the core needs them positive. The baseline hazard stands in for the
# design's first column, the intercept.
cox_model <- function(estimator, sample) {
  columns <- sample$columns
  for (part in c("names", "aliased", "assign")) columns[[part]] <- columns[[part]][-1L]
  first <- min(sample$time)
  origin <- min(sample[["entry"]] %||% if (first <= 0) first - 1, 0)
  regression_model(
    "cox_model", estimator, columns, strata = 1L, ratios = c(location = "hazard ratio"), longer = -1, origin = origin,
    title = "Cox", steps = TRUE, refit_work = 1, time_label = "Time", advice = list(
      nonexistent = "a Cox model says nothing of times after the follow-up of a patient's stratum has ended",
      permute = "a regression has no group labels. Use `boot`",
      misfit = "The hazards may not be proportional, so compare the Kaplan-Meier curves of survfit()."
    )
  )
}

#' @export
describe_fault.cox_model <- function(fault, model) {
  switch(fault$code,
    too_few_events = "there are too few events for these covariates. Fit a model with fewer terms",
    no_convergence = paste(
      "the estimating equations have no stable root.",
      try_instead(fault, "a transformation of any covariate that is strongly skewed")
    ),
    aliased = paste0(
      "the risk sets do not determine the coefficient of ", enumerate(ticked(model$names[fault$columns])),
      if (model$estimator$leverage) " among the rows that keep some leverage weight", ". Drop that term"
    ),
    NextMethod()
  )
}

#' @export
time_unit.cox_model <- function(model, estimate, rows) 1

#' @export
coefficient_ratios.cox_model <- function(model, fit) {
  list(hazard_ratios = list(log = fit$coefficients[model$names], variance = diag(fit$var)[model$names]))
}

# A row's weight is greatest where its cumulative hazard is one half.
#' @export
is_early.cox_model <- function(model, fit, rows) {
  fit$sample$event[rows] & fit_row_values(fit, "coxsnell", model = model)[rows, 1L] < 0.5
}

#' @export
row_hazards.cox_model <- function(model, fit, rows) rows$event - fit_row_values(fit, "martingale", rows, model)[, 1L]

# A row whose linear predictor is this far from the median has all or none of any risk set. With a greater range,
# sums of risks would lose their digits.
widest_predictor <- 12

#' @export
excess_risk_shares.cox_model <- function(model, sample, estimate) {
  predictor <- linear_predictor(estimate, sample)
  predictor <- pmax(pmin(predictor - stats::median(predictor), widest_predictor), -widest_predictor)
  risk <- exp(predictor) * (sample$weight %||% 1)
  # The strata follow one another on one axis.
  times <- sort(c(sample$time, sample[["entry"]]))
  position <- function(time) findInterval(time, times) + (length(times) + 1) * as.integer(sample$stratum %||% 1L)
  exit <- position(sample$time)
  entry <- position(sample[["entry"]] %||% rep(-Inf, length(exit)))
  at_risk <- function(values) sum_from(values, exit, exit) - sum_from(values, entry, exit)
  risk / pmax(at_risk(risk), risk) - 1 / at_risk(rep(1, length(risk)))
}

# For the covariates of some `rows` at some `times`, the `estimate` of the cumulative hazard ("surv") or of the
# restricted mean ("rmst"), with its `error`. With a `share` for each row: the `estimate` of the mean survival or
# restricted mean, the rows' own `values`, and the `influence` of each fitted row on that mean.
cox_survival <- function(fit, rows, quantity, times, share = NULL) {
  model <- fit_model(fit)
  if (nlevels(fit$sample$stratum) > 1L && is.null(rows[["stratum"]])) {
    abort("`newdata` lacks the variables of strata(), which this prediction needs.")
  }
  if (quantity == "rmst" && min(fit$sample$time) < 0) abort("A restricted mean needs times that count from zero.")
  reply <- core_baseline(fit, model, quantity, rows, times = times - model$origin, share = share)
  # Everyone lives from the core's origin until time zero.
  moved <- if (quantity == "rmst") intersect(c("estimate", "values"), names(reply))
  replace(reply, moved, lapply(reply[moved], `+`, model$origin))
}

# The `estimate` of the cumulative hazard of each of some `rows` in turn, and with `errors` its `error`. The list
# `times` has the times at which they are wanted in each stratum.
cox_hazard_curves <- function(fit, rows, times, errors) {
  model <- fit_model(fit)
  baseline <- core_baseline(fit, model, "baseline")
  events <- split(seq_along(baseline$time), factor(baseline$stratum, seq_along(times)))
  passed <- Map(function(at, events) findInterval(at - model$origin, baseline$time[events]), times, events)
  # The core gives each row a value at every event time of its stratum. Before the first of those it is zero.
  counts <- lengths(events)[rows$stratum]
  step <- unlist(passed[rows$stratum], use.names = FALSE)
  point <- (step > 0L) * (step + rep(cumsum(counts) - counts, lengths(passed)[rows$stratum])) + 1L
  event <- unlist(events[rows$stratum], use.names = FALSE)
  predictor <- rep(linear_predictor(fit_estimate(fit), rows), counts) - baseline$lp[event]
  curves <- list(estimate = exp(log(baseline$cumhaz[event]) + predictor))
  if (errors) curves$error <- core_baseline(fit, model, "curve_errors", rows, points = as.double(length(event)))$error
  lapply(curves, function(values) c(0, values)[point])
}

# Asks the core for a `quantity` that depends on the baseline hazard, for the covariates of any `rows`.
core_baseline <- function(fit, model, quantity, rows = NULL, ...) {
  call_long_core(core_cox_survival, model = model, passes = row_passes, request = list(
    spec = core_spec(model, fit$alpha), sample = core_sample(model, fit$sample), estimate = fit_estimate(fit),
    new = rows[intersect(c("x", "offset", "stratum"), names(rows))], quantity = quantity, ...
  ))
}
