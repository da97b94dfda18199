# Kaplan-Meier curves, for the rules that hold a result against them.

# The `time`, `event`, `entry` and `weight` of some rows of a sample. Events that are known only within intervals are
# spread evenly over them, which leaves a curve as it is at visits that all patients share.
curve_rows <- function(sample, which) {
  rows <- lapply(sample[intersect(c("time", "event", "entry", "upper", "weight"), names(sample))], `[`, which)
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

# Under delayed entry the first risk sets are too small to show, so a curve is of those who live to the time by which
# the root of half their number have entered.
curve_start <- function(rows) {
  entry <- rows[["entry"]]
  if (is.null(entry)) 0 else sort(entry)[ceiling(sqrt(length(entry) / 2))]
}

# For each position and the one after the last, the sum of `x` from there on.
later_sums <- function(x) c(rev(cumsum(rev(x))), 0)

# The curve of `curve_rows()`, under the names that survfit() uses. Greenwood's `std.err` takes the weights for counts.
# survfit() itself would take longer than most of the tests that are checked.
kaplan_meier <- function(rows) {
  weight <- rows[["weight"]] %||% rep(1, length(rows$time))
  order <- order(rows$time)
  time <- rows$time[order]
  first <- which(time > c(-Inf, time)[seq_along(time)])
  time <- time[first]
  at_risk <- later_sums(weight[order])[first]
  failing <- later_sums((weight * rows$event)[order])[first]
  failing <- failing - c(failing[-1L], 0)
  if (!is.null(rows[["entry"]])) {
    order <- order(rows$entry)
    waiting <- later_sums(weight[order])[findInterval(time, rows$entry[order], left.open = TRUE) + 1L]
    at_risk <- at_risk - waiting
  }
  # Sums of weights are rounded.
  at_risk <- pmax(at_risk, failing, .Machine$double.xmin)
  hazard <- failing / at_risk
  list(
    time = time, n.risk = at_risk, n.event = failing, surv = cumprod(1 - hazard),
    std.err = sqrt(cumsum(hazard / (at_risk - failing)))
  )
}

# The values at some `ranks`, where each stands for its `count` of patients, or else for one.
ranked_values <- function(values, ranks, count = NULL) {
  if (is.null(count)) {
    return(sort(values, partial = unique(ranks))[ranks])
  }
  order <- order(values)
  values[order][pmin(findInterval(ranks - 0.5, cumsum(count[order])) + 1L, length(values))]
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
  curve <- kaplan_meier(rows)
  step <- findInterval(times, curve$time)
  survival <- c(1, curve$surv)[step + 1L]
  size <- (1 - survival) / survival / c(0, curve$std.err)[step + 1L]^2
  # Greenwood's variance vanishes at 1 and at 0. Peto's size, the number at risk over the survival so far, does not.
  risk <- ifelse(survival == 1, step + 1L, match(0, curve$surv))
  edge <- survival == 1 | survival == 0
  size[edge] <- (c(curve$n.risk, 0) / c(1, curve$surv))[risk[edge]]
  size[survival > 0 & times > max(rows$time)] <- 0
  list(survival = survival, size = size)
}
