# Which patients stand apart from the others. They are found without looking at any effect, because a search for the
# most damaging patients finds some in any data. Patients are the numbers of `row_patients()`.

# "A few" is at most this share of the patients, or this many if that is more.
few_share <- 0.05
few_count <- 3L

most_outliers <- function(patients) max(floor(few_share * patients), few_count)

# A gap is looked for below each of the highest values, up to this many, and is compared with this many spacings that
# follow it. With fewer than `fewest_spacings` there is nothing to compare it with.
gap_depth <- 20L
fewest_spacings <- 5L
# Visits leave small gaps between all times, so a gap must also be this ratio.
least_gap_ratio <- 1.15
# About this share of clean samples have a gap. Removing those patients changes little, so the rule can be liberal.
gap_level <- 0.25

# The patients beyond a gap at the top of some positive `values`, from the most extreme. The values belong to rows of
# these `patients`, and the sample has `total` patients.
#
# With y the logs in falling order, the spacings Z[k] = k (y[k] - y[k + 1]) in the tail of most distributions are
# about independent and exponential. The chance that one exceeds the sum S of the next m as Z does is (1 + Z / S)^-m.
beyond_gap <- function(values, patients, total) {
  top <- highest_patients(values, patients, 2L * gap_depth + 1L)
  count <- length(unique(patients))
  deepest <- min(most_outliers(total), gap_depth, count %/% 3L)
  following <- min(gap_depth, count - deepest - 1L)
  if (deepest < 1L || following < fewest_spacings) {
    return(integer())
  }
  logs <- log(values[top])
  gaps <- logs[-length(logs)] - logs[-1L]
  spacings <- seq_along(gaps) * gaps
  k <- seq_len(deepest)
  summed <- cumsum(spacings)
  below <- summed[k + following] - summed[k]
  is_gap <- gaps[k] > log(least_gap_ratio) & below > 0 & (1 + spacings[k] / below)^-following < gap_level / deepest
  patients[top[seq_len(max(which(is_gap), 0L))]]
}

# The row with the highest value of each of the `count` highest patients, in falling order.
highest_patients <- function(values, patients, count) {
  rows <- order(values, decreasing = TRUE, method = "radix")
  utils::head(rows[!duplicated(patients[rows])], count)
}

long_times <- function(sample, patients = row_patients(sample)) {
  time <- nominal_times(sample)
  beyond_gap(time[time > 0], patients[time > 0], max(patients))
}

# An event at time 0 counts as half the earliest later one.
early_events <- function(sample, patients = row_patients(sample)) {
  failed <- has_failed(sample)
  time <- nominal_times(sample)[failed]
  beyond_gap(1 / pmax(time, min(time[time > 0], Inf) / 2), patients[failed], max(patients))
}

# A column with no more values than this is a score or a set of groups.
most_score_values <- 5L

# A code for missing data can be in more rows than a gap is looked for, or in a score, whose ties leave no spacings to
# compare with. It shows as a wide gap: up to this share of the patients lie this many times as far from the median as
# the next one does. If there are only k of them, the k-th power of that ratio must also reach `wide_gap_evidence`.
most_coded <- 0.2
wide_gap_ratio <- 1.4
wide_gap_evidence <- 20

# The patients beyond such a gap, among the `rows` of some `distances` from the median, which are in falling order. They
# must lie closer to each other than to the rest, which the tail of a skewed covariate does not. The gap must also be
# over twice the usual step between the other values, so the top levels of a score are never beyond one.
beyond_wide_gap <- function(distances, rows, patients) {
  outer <- distances[rows]
  inner <- c(outer[-1L], 0)
  # The spread of the rows beyond a gap leaves out their outermost quarter, so that a second code hides no first one.
  spread <- outer[seq_along(outer) %/% 4L + 1L] / outer
  few <- cumsum(!duplicated(patients[rows])) <= most_coded * max(patients)
  for (last in rev(which(few & outer > wide_gap_ratio * inner & outer > spread * inner))) {
    beyond <- unique(patients[rows[seq_len(last)]])
    step <- stats::median(diff(sort(unique(distances[distances < outer[last]]))))
    ratio <- outer[last] / max(inner[last], step)
    if (isTRUE(outer[last] - inner[last] > 2 * step && ratio^length(beyond) > wide_gap_evidence)) {
      return(beyond)
    }
  }
  integer()
}

# For each column of the design that has some, by its name: the patients far above and far below its median.
extreme_covariates <- function(sample, patients = row_patients(sample)) {
  names <- sample$columns$names[!sample$columns$aliased]
  extremes <- lapply(stats::setNames(seq_along(names), names), function(j) extreme_values(sample$x[, j], patients))
  extremes[lengths(extremes) > 0L]
}

# Every regression is checked, so a sort of the two tails shows whether either kind of gap is possible, and most columns
# end there.
extreme_values <- function(x, patients) {
  if (!is_continuous(x, 2L)) {
    return(NULL)
  }
  count <- length(x)
  # The rows that can lie beyond a gap, and the next one.
  depth <- min(max(floor(most_coded * max(patients)), few_count) + count - max(patients) + 1L, count)
  middle <- c(floor((count + 1) / 2), ceiling((count + 1) / 2))
  parted <- sort.int(x, partial = unique(c(depth, middle, count + 1L - depth)))
  centre <- sum(parted[middle]) / 2
  side <- function(sign, tail) {
    tail <- sort.int(sign * (tail - centre), method = "quick")
    if (any(tail[-1L] > least_gap_ratio * tail[-depth] & tail[-1L] > 0)) {
      distances <- sign * (x - centre)
      # The spacings that a gap is compared with lie within the tail, unless the sample is small.
      least <- if (most_coded * max(patients) > 3L * gap_depth) tail[1L] else 0
      rows <- which(distances > 0 & distances >= least)
      rows <- rows[order(distances[rows], decreasing = TRUE, method = "radix")]
      gap <- if (is_continuous(x, most_score_values)) beyond_gap(distances[rows], patients[rows], max(patients))
      c(gap, beyond_wide_gap(distances, rows, patients))
    }
  }
  unique(c(side(1, parted[count + 1L - seq_len(depth)]), side(-1, parted[seq_len(depth)])))
}

# Of the patients who are called long-lived for their covariates, about this share are so by chance.
false_discovery_rate <- 0.05

# The patients who outlive what a robust fit expects of them, from the most extreme. `hazards` are the Cox-Snell
# residuals of the rows under that fit. A patient's sum of them has a gamma law, whose shape is their number of events.
long_for_covariates <- function(sample, hazards, patients = row_patients(sample)) {
  totals <- cbind(hazards, has_failed(sample))
  if (anyDuplicated(patients)) totals <- rowsum(totals, patients) else totals[patients, ] <- totals
  p <- stats::pgamma(totals[, 1L], pmax(totals[, 2L], 1), lower.tail = FALSE)
  improbable <- which(stats::p.adjust(p, "BH") <= false_discovery_rate)
  unname(improbable[order(p[improbable])])
}

# A value looks like a typing error if it is this many times as far from the median as all the rest are.
mistyped_ratio <- 4

# The rows, of a few `patients` at most, whose `values` look like that.
mistyped_rows <- function(values, patients) {
  distance <- abs(values - stats::median(values))
  top <- highest_patients(distance, patients, most_outliers(max(patients)) + 1L)
  jumps <- which(distance[top][-length(top)] > mistyped_ratio * distance[top][-1L] & distance[top][-1L] > 0)
  if (length(jumps) > 0L) which(distance >= distance[top[max(jumps)]])
}
