# The check of direction. A robust score is not monotone in time, so a test can favour a group whose curve is nowhere
# above the other's. The p-value is then right and its reading wrong, so a crossing withholds no decision.

# The curves are compared at the times by which these shares of the events, and at least `fewest_compared`, have passed.
compared_shares <- c(0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 1)
fewest_compared <- 5L
# A group does worse where its curve is this many standard errors below the other's.
crossing_bound <- 2
# Long survivors who fail in the end leave a gap at these shares only. A few of them are what a robust test is meant to
# resist, so a gap there needs this many standard errors for a warning. A smaller one is a note.
tail_shares <- c(0.95, 0.975, 0.99)
tail_bound <- 3

# The Kaplan-Meier curves of a comparison, with the first group's moved by the `margin`; or NULL if there are too few
# events. At each `time` it gives the `survival` of both groups, the `z` of the second less the first, and the `bound`
# that z must pass for a warning.
compare_curves <- function(sample, comparison, margin) {
  rows <- lapply(comparison$rows, kaplan_meier_rows, sample = sample)
  power <- if (comparison$scale == "hazard ratio") margin else 1
  if (comparison$scale == "time ratio") {
    rows[[1L]]$time <- rows[[1L]]$time * margin
    if (!is.null(sample[["entry"]])) rows[[1L]]$entry <- rows[[1L]]$entry * margin
  }
  from <- max(vapply(rows, curve_start, 0))
  # A Cox model's times may be zero or negative.
  if (from <= min(rows[[1L]][["entry"]], rows[[2L]][["entry"]], Inf)) from <- -Inf
  of_events <- function(name) unlist(lapply(rows, function(arm) arm[[name]][arm$event & arm$time > from]))
  events <- of_events("time")
  count <- if (comparison$counted) of_events("weight")
  total <- if (is.null(count)) length(events) else sum(count)
  if (total < fewest_compared) {
    return(NULL)
  }
  at <- pmax.int(ceiling(c(compared_shares, tail_shares) * total), fewest_compared)
  # A curve is not known beyond its last patient, unless that patient failed.
  ends <- vapply(rows, function(arm) if (all(arm$event[arm$time == max(arm$time)])) Inf else max(arm$time), 0)
  time <- pmin.int(ranked_values(events, at, count), min(ends))
  curves <- lapply(rows, observed_survival, time, from, comparison$counted)
  survival <- cbind(curves[[1L]]$survival^power, curves[[2L]]$survival)
  size1 <- curves[[1L]]$size
  size2 <- curves[[2L]]$size
  # The variance is pooled, because that of one curve is zero until its first event and would make early gaps look sure.
  pooled <- (survival[, 1L] * size1 + survival[, 2L] * size2) / (size1 + size2)
  first <- pooled^(1 / power)
  variance <- (power * pooled / first)^2 * first * (1 - first) / size1 + pooled * (1 - pooled) / size2
  z <- (survival[, 2L] - survival[, 1L]) / sqrt(variance)
  bound <- rep(c(crossing_bound, tail_bound), c(length(compared_shares), length(tail_shares)))
  list(time = time, survival = survival, z = replace(z, !is.finite(z), 0), bound = bound, from = from)
}

# A crossing for each group that the test favours at some `rejected` alpha, but that does worse at some time. Like a
# diagnostic, it has an `alpha` and a `text`. It has a `class` if it is a warning, and none if it is only a note.
find_crossings <- function(comparison, sample, alpha, rejected) {
  known <- rejected & is.finite(comparison$margin) & comparison$margin > 0
  crossings <- list()
  for (side in c(1, -1)) {
    at <- which(known & comparison$side == side)
    if (length(at) == 0L) next
    # A margin that is a difference stands for a slightly different ratio at each alpha.
    margin <- comparison$margin[at]
    margin <- if (all(margin == margin[1L])) margin[1L] else stats::median(margin)
    curves <- compare_curves(sample, comparison, margin)
    worse <- which(-side * curves$z > crossing_bound)
    if (length(worse) == 0L) next
    text <- paste0(
      if (anyNA(alpha)) "The test" else paste("At", describe_alpha(alpha[at]), "the test"),
      describe_crossing(comparison, curves, worse, side, margin),
      if (comparison$adjusted) " These curves are unadjusted, so covariates or strata that differ may explain the gap.",
      if (any(sample[["upper"]] < Inf)) " The curves spread each event evenly over its interval."
    )
    class <- if (any(-side * curves$z > curves$bound)) "robwald_crossing"
    crossings <- c(crossings, list(list(class = class, alpha = alpha[at], text = text)))
  }
  crossings
}

describe_crossing <- function(comparison, curves, worse, side, margin) {
  order <- if (side > 0) 2:1 else 1:2
  names <- comparison$names[order]
  # The favoured group's curve is quoted as it is, and the other's is moved by the margin.
  if (side < 0 && comparison$scale == "hazard ratio") curves$survival <- curves$survival^(1 / margin)
  gaps <- abs(curves$survival[, 1L] - curves$survival[, 2L])
  widest <- worse[which.max(gaps[worse])]
  percent <- sprintf("%.*f%%", max(ceiling(-log10(gaps[widest])) - 1L, 0L), 100 * curves$survival[widest, order])
  # Times are on the clock of the favoured group.
  unit <- if (side < 0 && comparison$scale == "time ratio") margin else 1
  when <- function(time) format_number(signif(time / unit, 3L))
  times <- unique(when(sort(curves$time[worse])))
  margin_words <- paste0("a ", comparison$scale, " of ", format_number(margin^side, 3L))
  paste0(
    " favours ", names[1L], if (margin != 1) " relative to the margin", ", but that group does worse",
    if (margin != 1) " than the margin allows", " at ", plural(length(times), "time"), " ", enumerate(times), ": ",
    "its Kaplan-Meier survival", if (length(times) > 1L) paste(" at time", when(curves$time[widest])),
    if (curves$from > -Inf) paste(", among those alive at time", paste0(when(curves$from), ",")), " is ", percent[1L],
    ", against ", percent[2L], if (margin == 1) " for " else paste(" under", margin_words, "to "), names[2L], "."
  )
}

crossing_texts <- function(crossings) vapply(crossings, `[[`, "", "text")
