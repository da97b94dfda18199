# The rules of trust for a time ratio, which needs finely recorded times and lifetimes that can be proportional.

# Times are coarse if two events have this chance of being tied.
coarse_ties <- 0.05
# Visits that are spread over windows leave no ties, but clumps. A stretch of log time is `clump_width` times the
# events' interquartile range. It is a clump if it holds over `fewest_clumped` events and over `clump_share` of all.
clump_width <- 0.1
fewest_clumped <- 15
clump_share <- 0.15
# The smaller `peak_share` is enough if it holds `peak_bound` standard errors more events than each stretch beside it.
peak_share <- 0.05
peak_bound <- 3
# At most this many stretches are looked at.
most_stretches <- 1000L

has_clumped_times <- function(sample, groups) {
  logs <- lapply(groups, function(rows) log(sample$time[rows[sample$event[rows]]]))
  time <- sort(unlist(logs))
  count <- length(time)
  if (count < 2L) {
    return(FALSE)
  }
  # Times that differ by rounding alone are tied.
  rounding <- 1e-10
  ties <- as.double(tabulate(cumsum(c(TRUE, diff(time) > rounding))))
  # The range is taken within groups, so that a large effect does not make each group a clump.
  spread <- stats::weighted.mean(vapply(logs, stats::IQR, 0), lengths(logs))
  starts <- time[seq(1, count, length.out = min(count, most_stretches))] - rounding
  events_in <- function(shift) {
    before <- function(steps) findInterval(starts + steps * (clump_width * spread + 2 * rounding), time)
    before(shift + 1) - before(shift)
  }
  inside <- events_in(0)
  beside <- pmax(events_in(-1), events_in(1))
  peak <- inside > peak_share * count & inside - beside > peak_bound * sqrt(inside + beside)
  sum(ties * (ties - 1)) > coarse_ties * count^2 || any(inside > fewest_clumped & (inside > clump_share * count | peak))
}

# Follow-up is taken to end when the share `last_followed` of the patients is left. The curves level off if the event
# rate in its second half is below `level_rate` times that in the first, and if the first rate would have given at least
# `fewest_due` events in the second half.
last_followed <- 0.05
level_rate <- 0.2
fewest_due <- 10

levels_off <- function(sample, groups) {
  rows <- kaplan_meier_rows(sample, unlist(groups))
  weight <- if (is.null(rows[["weight"]])) 1 else rows$weight / mean(rows$weight)
  end <- stats::quantile(rows$time, 1 - last_followed, names = FALSE)
  by_time <- function(time) {
    exposure <- pmax(pmin(rows$time, time) - rows[["entry"]] %||% 0, 0)
    c(events = sum(weight * (rows$event & rows$time <= time)), exposure = sum(weight * exposure))
  }
  early <- by_time(end / 2)
  late <- by_time(end) - early
  due <- late[["exposure"]] * early[["events"]] / early[["exposure"]]
  isTRUE(due >= fewest_due && late[["events"]] < level_rate * due)
}

# Why the time ratio of a comparison cannot be trusted, named by the class of its warning; or NULL. A model with a
# `cure` fraction allows for curves that level off.
ratio_obstacle <- function(comparison, sample, cure = FALSE) {
  if (!identical(comparison$scale, "time ratio")) {
    return(NULL)
  }
  if (has_clumped_times(sample, comparison$rows)) {
    c(robwald_clumped_times = "the event times are tied or clumped, as when events are found at visits")
  } else if (!cure && levels_off(sample, comparison$rows)) {
    c(robwald_plateau = "the survival curves level off, so one group's lifetimes need not be a multiple of the other's")
  }
}

ratio_classes <- c("robwald_clumped_times", "robwald_plateau")

# A test gives its `comparison` as a function, so that it is computed only if this rule is run.
diagnose_time_ratio <- function(estimation) {
  comparison <- if (!is.null(estimation[["comparison"]])) estimation$comparison()
  if (!any(comparison$margin != 1, na.rm = TRUE)) {
    return(NULL)
  }
  obstacle <- ratio_obstacle(comparison, estimation$sample, has_cure(estimation$model$estimator))
  margin <- comparison$margin[!is.na(comparison$margin)][1L]
  new_diagnostic(
    names(obstacle), estimation, !is.null(obstacle),
    "the test of a time ratio of ", format_number(margin, 4L), " can reject far too often, because ", obstacle, ". ",
    ratio_remedy(obstacle, estimation$sample, paste(
      "State the margin as a hazard ratio and use the robust Cox model. For example,",
      "robwald(robcoxph(...), null = c(<term> = log(1.25)), alternative = \"less\") tests whether the hazard ratio",
      "is below 1.25."
    ))
  )
}

# The Cox model takes no intervals, and takes counts as weights. `cox` is the advice where it can be used.
ratio_remedy <- function(obstacle, sample, cox) {
  if (is.null(sample[["upper"]])) {
    paste0(cox, if (has_repeated_rows(sample)) " Give that model the counts as `weights`.")
  } else if (identical(names(obstacle), "robwald_plateau")) {
    "Fit a cure_dist(), which allows for that."
  } else {
    "Give every event that was found at a visit as an interval."
  }
}

# The same caveat for a ratio that is only estimated, unless one of the `diagnostics` has given it.
ratio_note <- function(comparison, sample, diagnostics, cure = FALSE) {
  obstacle <- if (is.null(flagged_alpha(diagnostics, ratio_classes))) ratio_obstacle(comparison, sample, cure)
  if (!is.null(obstacle)) {
    paste0(
      "The time ratio and its interval are unreliable, because ", obstacle, ". ",
      ratio_remedy(obstacle, sample, "robcoxph() gives a hazard ratio.")
    )
  }
}
