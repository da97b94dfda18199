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

# survfit() takes seconds for a million rows, so it gets more than this many as counts on a grid of so many times.
most_curve_rows <- 20000L
curve_grid <- 1000L

# Those counts, as weighted rows. The grid has the `times` that are asked for. An event moves up to the next point,
# and a censoring or an entry to the nearest one, so that the errors of the risk sets cancel.
gridded_rows <- function(rows, times) {
  spaced <- rows$time[seq(1, length(rows$time), length.out = curve_grid)]
  grid <- sort(unique(c(times, range(rows$time, rows[["entry"]]), spaced)))
  size <- length(grid)
  nearest <- function(time) findInterval(time, (grid[-1L] + grid[-size]) / 2) + 1L
  exit <- integer(length(rows$time))
  exit[rows$event] <- findInterval(rows$time[rows$event], grid, left.open = TRUE) + 1L
  exit[!rows$event] <- nearest(rows$time[!rows$event])
  entry <- if (is.null(rows[["entry"]])) 0L else pmin(nearest(rows$entry), exit - rows$event)
  cell <- 2L * (entry * size + exit - 1L) + rows$event
  weight <- rowsum(rows[["weight"]] %||% rep(1, length(cell)), cell)
  cell <- as.integer(rownames(weight))
  found <- list(time = grid[cell %/% 2L %% size + 1L], event = cell %% 2L == 1L, weight = as.vector(weight))
  if (is.null(rows[["entry"]])) {
    return(found)
  }
  found$entry <- grid[cell %/% 2L %/% size]
  lapply(found, `[`, found$entry < found$time)
}

# The survfit() of `curve_rows()`, with Greenwood's variance as if their weights were counts.
kaplan_meier <- function(rows, times = NULL) {
  if (length(rows$time) > most_curve_rows) rows <- gridded_rows(rows, times)
  response <- if (is.null(rows[["entry"]])) Surv(rows$time, rows$event) else Surv(rows$entry, rows$time, rows$event)
  formula <- response ~ 1
  survival::survfit(
    formula, list(response = response), weights = rows[["weight"]], robust = FALSE, conf.type = "none", timefix = FALSE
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
  curve <- kaplan_meier(rows, times)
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
