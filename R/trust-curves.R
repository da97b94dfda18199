# Kaplan-Meier curves, for the rules that hold a result against them.

# The `time`, `event`, `entry` and `weight` of some rows of a sample. Events that are known only within intervals are
# spread evenly over them, which leaves a curve as it is at visits that all patients share.
kaplan_meier_rows <- function(sample, which) {
  rows <- lapply(sample[names(sample) %in% c("time", "event", "entry", "upper", "weight")], `[`, which)
  within <- which(rows[["upper"]] < Inf)
  if (length(within) > 0L) {
    within <- within[order(rows$time[within], rows$upper[within], (rows[["weight"]] %||% rows$time)[within])]
    # Multiples of the golden ratio fill the unit interval evenly, however many are taken.
    share <- (seq_along(within) * (1 + sqrt(5)) / 2) %% 1
    rows$time[within] <- rows$time[within] + share * (rows$upper[within] - rows$time[within])
    rows$event[within] <- TRUE
  }
  rows[names(rows) != "upper"]
}

# The time from which a curve is drawn. Under delayed entry the first risk sets are too small, so the curve of n rows is
# conditional on surviving until sqrt(n / 2) of them have entered.
curve_start <- function(rows) {
  entry <- rows[["entry"]]
  if (is.null(entry)) 0 else sort(entry)[ceiling(sqrt(length(entry) / 2))]
}

# The curve of such rows: each distinct `time`, the weight `at_risk` and `failing` then, and the `surv` after it.
# With `at`, as `observed_survival()`. survfit() would take longer than most of the tests that are checked.
kaplan_meier <- function(rows, at = NULL) {
  weight <- if (!is.null(rows[["weight"]])) as.double(rows$weight)
  request <- list(time = rows$time, event = rows$event, entry = rows[["entry"]], weight = weight, at = at)
  call_core(core_kaplan_meier, request)
}

# The values at some `ranks`, where each stands for its `count` of patients, or else for one.
ranked_values <- function(values, ranks, count = NULL) {
  order <- order(values)
  if (!is.null(count)) ranks <- pmin(findInterval(ranks - 0.5, cumsum(count[order])) + 1L, length(values))
  values[order[ranks]]
}

# The `survival` at some `times` of those who live to the time `from`, and its effective sample `size`: the number of
# uncensored patients who would give it the same variance. That is 0 where nobody is followed.
observed_survival <- function(rows, times, from = -Inf, counted = FALSE) {
  if (from > -Inf) rows <- lapply(rows, `[`, rows$time > from)
  if (length(rows$time) == 0L) {
    return(list(survival = NA * times, size = 0 * times))
  }
  weight <- if (!counted) rows[["weight"]]
  # Sampling weights are scaled to add up to the effective number of rows.
  if (!is.null(weight)) rows$weight <- weight / max(weight) * sum(weight / max(weight)) / sum((weight / max(weight))^2)
  kaplan_meier(rows, times)
}
