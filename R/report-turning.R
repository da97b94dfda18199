# The search for the fewest patients whose removal changes the decision of an ordinary test. All its steps are refits.

# Splits items into a few parts, so that a progress bar can move after each.
in_parts <- function(items, count = 5L) unname(split(items, ceiling(seq_along(items) * count / length(items))))

# Refits a test with `all` its patients, and `without` each of the `candidates` in turn. Of the copies that `freq` made
# of a patient, only one is tried. `as_survival` is as for `ordinary_without()`.
screen_patients <- function(test, candidates, as_survival = FALSE, progress = identity) {
  original <- original_patients(test$sample)
  patients <- unique(original[candidates])
  refit <- function(sets) ordinary_without(test, sets, as_survival = as_survival)
  without <- do.call(rbind, lapply_progress(in_parts(as.list(patients)), refit, progress))
  list(
    all = refit(list(integer())), patients = patients, without = without, original = original, refit = refit,
    alternative = test$settings$alternative, df = max(test$table$df, na.rm = TRUE)
  )
}

# The search gives up at this share of the patients, within these bounds. A larger set would say no more than that the
# p-value is far from the level.
turning_share <- 0.1
turning_sizes <- c(6L, 30L)

# The smallest `set` that was found from a `screen`, with the `p.value` without it, the `z.change` that it makes, and
# the number of patients who change the decision `alone`; or NULL. Outliers can hide each other from a search by single
# patients, so it also starts from each kind of `outliers`.
turning_set <- function(screen, sig.level, outliers) {
  rejected <- screen$all$p.value <= sig.level
  if (is.na(rejected)) {
    return(NULL)
  }
  screen$is_turned <- function(table) (table$p.value <= sig.level) %in% !rejected
  alone <- screen$is_turned(screen$without)
  if (any(alone)) {
    set <- screen$patients[alone][which.max(abs(screen$without$z[alone] - screen$all$z))]
  } else {
    set <- smallest_set(screen, decision_distances(screen, sig.level), outliers)
  }
  if (!is.null(set)) {
    without <- screen$refit(list(set))
    alone <- sum(screen$original %in% screen$patients[alone])
    list(set = set, p.value = without$p.value, z.change = without$z - screen$all$z, alone = alone)
  }
}

# For each way of reversing the decision, a function that says roughly how far a z is from it. A two-sided test of one
# effect that does not reject has two such ways, one on each side.
decision_distances <- function(screen, sig.level) {
  two_sided <- screen$alternative == "two.sided"
  bound <- if (two_sided) sqrt(stats::qchisq(1 - sig.level, screen$df)) else stats::qnorm(1 - sig.level)
  sides <- switch(screen$alternative, less = -1, greater = 1, c(1, if (screen$df == 1L) -1))
  if (screen$all$p.value <= sig.level) {
    return(list(function(z) (if (two_sided) abs(z) else sides * z) - bound))
  }
  lapply(sides[order(-sides * screen$all$z)], function(side) function(z) bound - side * z)
}

smallest_set <- function(screen, distances, outliers) {
  count <- length(screen$original)
  most <- floor(min(max(turning_share * count, turning_sizes[1L]), turning_sizes[2L], count / 2))
  # The most extreme two of a kind, the most extreme three, and so on.
  starts <- lapply(outliers, function(kind) lapply(seq_len(min(length(kind), most))[-1L], utils::head, x = kind))
  starts <- unique(unlist(starts, recursive = FALSE))
  tried <- screen$refit(starts)
  turned <- starts[screen$is_turned(tried)]
  best <- if (length(turned) > 0L) pruned_set(turned[[which.min(lengths(turned))]], screen)
  for (distance in distances) {
    gains <- (distance(screen$all$z) - distance(tried$z)) / lengths(starts)
    for (start in c(list(integer()), if (any(gains > 0, na.rm = TRUE)) starts[which.max(gains)])) {
      set <- grown_set(start, screen, distance, if (is.null(best)) most else length(best) - 1L)
      if (!is.null(set)) best <- pruned_set(set, screen)
    }
  }
  best
}

# Each step retries only this many patients, those whose removal helped most when it was last tried. Once z has moved by
# `stale_after`, the influence of the others may have changed, so all are tried again.
shortlist <- 10L
stale_after <- 0.5
# A removal can help more than it did when it was last tried. The search ends if it would fall short even if each
# remaining removal helped this many times as much.
gain_allowance <- 2

# A `set` grown by the patient who shortens the `distance` most, until it changes the decision; or NULL if that takes
# more than `most` patients.
grown_set <- function(set, screen, distance, most) {
  # The copies of a patient that are still there.
  copies <- split(seq_along(screen$original), factor(screen$original, screen$patients))
  copies <- lapply(copies, setdiff, set)
  gains <- distance(screen$all$z) - distance(screen$without$z)
  screened_at <- screen$all$z
  z <- screen$refit(list(set))$z
  while (length(set) < most && !is.na(z)) {
    is_stale <- abs(z - screened_at) > stale_after
    ranked <- order(gains, decreasing = TRUE, na.last = NA)
    ranked <- ranked[lengths(copies)[ranked] > 0L]
    best_gains <- utils::head(rep(pmax(gains[ranked], 0), pmin(lengths(copies)[ranked], most)), most - length(set))
    if (!is_stale && gain_allowance * sum(best_gains) < distance(z)) break
    if (is_stale) screened_at <- z else ranked <- utils::head(ranked, shortlist)
    sets <- lapply(copies[ranked], function(remaining) c(set, remaining[1L]))
    tried <- screen$refit(unname(sets))
    gains[ranked] <- distance(z) - distance(tried$z)
    if (all(is.na(tried$z))) break
    step <- order(!screen$is_turned(tried), distance(tried$z))[1L]
    set <- sets[[step]]
    if (screen$is_turned(tried)[step]) {
      return(set)
    }
    z <- tried$z[step]
    copies[[ranked[step]]] <- copies[[ranked[step]]][-1L]
  }
  NULL
}

# A set that changes the decision, without the patients that it does not need.
pruned_set <- function(set, screen) {
  repeat {
    spare <- which(screen$is_turned(screen$refit(lapply(seq_along(set), function(i) set[-i]))))
    if (length(spare) == 0L) {
      return(set)
    }
    set <- set[-max(spare)]
  }
}
