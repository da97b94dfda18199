# A test without some of its patients, refitted from the rows that it holds.

# The large-sample test at some alpha without some `patients`, with the estimate of its `effect` if that is wanted;
# or NULL.
test_without <- function(test, patients, alpha = 0, effect = FALSE) {
  test$sample <- without_patients(test$sample, patients)
  quiet_refit(refit_with(test, alpha = alpha, boot = 0, permute = 0, conf.int = effect, estimate_only = TRUE))
}

# The patients whose removal may change the ordinary result of a test most.
test_candidates <- function(test) {
  if (inherits(test, "robsurvdiff")) {
    return(logrank_candidates(test))
  }
  candidate_patients(fit_model(test), test$sample, test_fit(test, 0)$coefficients)
}

# The scores of a log-rank test stand in for the influence on its effect.
logrank_candidates <- function(test) {
  sample <- test$sample
  candidates_by(sample, x = sample$designs$adjust$x, dfbeta = cbind(
    score_dfbeta(sample, location_scores(test))$dfbeta, score_dfbeta(sample, logrank_scores(sample))$dfbeta
  ))
}

# The ordinary test (alpha = 0, without resampling) without each of a list of `sets` of patients: a table of the
# `estimate` as the test's table has it, its `std.error`, `conf.low` and `conf.high`, `z` and the `p.value`. For several
# restrictions there is no estimate, and z is the root of chi-squared. An estimate may be infinite.
#
# A robsurvdiff() test has its estimate and interval only with `conf.int`. With `standard`, the test is that of the
# survival package: the ordinary log-rank test, which has no estimate, or a Wald test with survreg()'s own variance.
tests_without <- function(test, sets, conf.int = FALSE, standard = FALSE) {
  values <- if (length(sets) == 0L) {
    matrix(0, length(without_columns), 0L)
  } else if (inherits(test, "robsurvdiff")) {
    logrank_without(test, sets, conf.int, standard)
  } else {
    wald_without(test, sets, standard)
  }
  do.call(new_table, lapply(stats::setNames(seq_along(without_columns), without_columns), function(i) {
    nan_to_na(as.vector(values[i, ]))
  }))
}

without_columns <- c("estimate", "std.error", "conf.low", "conf.high", "z", "p.value")

wald_without <- function(test, sets, model_based) {
  model <- fit_model(test)
  hypothesis <- stored_hypothesis(test)
  estimate <- test_fit(test, 0)$coefficients
  map_refits(model, test$sample, estimate, sets, model_based, function(curve, sets) {
    wald <- test_limits(hypothesis, curve, model, estimate)
    if (is_small_sample(test$estimator)) {
      degrees <- vapply(seq_along(sets), function(k) {
        jacobian <- wald$form$jacobian[, , k, drop = FALSE]
        quiet_refit(contrast_degrees(model, without_patients(test$sample, sets[[k]]), jacobian)) %||% NA_real_
      }, 0)
      reference <- small_sample_test(wald$statistic, wald$df, degrees, test$settings$alternative)
      wald[c("den.df", "p_value")] <- reference[c("den.df", "p_value")]
    }
    effect <- if (wald$df == 1L) wald$form$m[1L, ] else NA_real_
    error <- if (wald$df == 1L) wald$std_error else NA_real_
    interval <- normal_interval(effect, error, test$settings$conf.level, wald[["den.df"]] %||% Inf)
    rbind(effect, error, interval[[1L]], interval[[2L]], replace(wald_z(wald), is.na(wald$p_value), NA), wald$p_value)
  })
}

# `test_fits()` of a curve in which some coefficients may not be finite. Only a hypothesis that depends on one of those
# has no test. They are evaluated at their values in the `estimate` from everyone.
test_limits <- function(hypothesis, curve, model, estimate) {
  limits <- curve$estimate
  lost <- !is.finite(limits) & rep(colSums(!is.na(limits)) > 0L, each = nrow(limits))
  curve$estimate[lost] <- estimate[row(lost)[lost]]
  for (k in which(colSums(lost) > 0L)) curve$covariance[lost[, k], , k] <- curve$covariance[, lost[, k], k] <- 0
  wald <- test_fits(hypothesis, curve, model, centre = 0)
  for (k in which(colSums(lost) > 0L)) {
    slopes <- wald$form$jacobian[, lost[, k], k]
    if (!isTRUE(all(slopes == 0))) {
      wald$statistic[k] <- wald$std_error[k] <- wald$p_value[k] <- NaN
      is_linear <- wald$df == 1L && is_simple(hypothesis)
      wald$form$m[, k] <- if (is_linear) sum((slopes * limits[lost[, k], k])[slopes != 0]) else NaN
    }
  }
  wald
}

logrank_without <- function(test, sets, conf.int, standard) {
  settings <- replace(test$settings, c("alpha", "permute", "conf.int"), list(0, 0, conf.int))
  if (standard) settings[c("alpha", "ratio")] <- list(numeric(), 1)
  sample <- test$sample
  if (standard) sample$designs <- NULL
  without <- function(set) {
    reply <- quiet_refit(logrank_reply(without_patients(sample, set), settings))
    if (is.null(reply)) {
      return(rep(NA_real_, length(without_columns)))
    }
    if (standard) reply <- replace(reply$ordinary, "score", reply$ordinary$score[2L])
    effect <- if (standard) rep(NA_real_, 4L) else c(reply$estimate, NA, reply$low, reply$high)
    c(effect, signed_root(reply$statistic, reply$score, test), reply$p_value)
  }
  original <- original_sets(sample, sets)
  distinct <- unique(original)
  values <- with_progress(function(progress) lapply_progress(sets[distinct], without, progress))
  do.call(cbind, values)[, match(original, distinct), drop = FALSE]
}

# The `z`, `df` and `p.value` of the classical test without some `patients`, and to first order what z would be
# `without` each of the others too, with the greatest `share` of the variance that one of them has; or NULL.
screen_patients <- function(test, patients = integer()) {
  test <- test_without(test, patients)
  change <- if (isTRUE(is.finite(test$z))) quiet_refit(test_dfbeta(test))
  if (!is.null(change)) c(test$table, list(z = test$z), first_order(change$m, change$dfbeta, test$z))
}

# The z `without` each patient, who takes their row of `dfbeta` out of m and its square out of the variance; and the
# greatest `share` of that. The z with everyone is known, and m gives its direction.
first_order <- function(m, dfbeta, z) {
  variance <- eigen(crossprod(dfbeta), symmetric = TRUE)
  kept <- variance$values > .Machine$double.eps * variance$values[1L]
  whiten <- t(t(variance$vectors[, kept, drop = FALSE]) / sqrt(variance$values[kept]))
  dfbeta <- dfbeta %*% whiten
  leverage <- pmin(rowSums(dfbeta^2), 0.99)
  if (length(m) == 1L) {
    return(list(without = (z - dfbeta[, 1L] * sign(whiten[1L])) / sqrt(1 - leverage), share = max(leverage)))
  }
  whitened <- as.vector(m %*% whiten)
  along <- as.vector(dfbeta %*% whitened) * z / sqrt(sum(whitened^2))
  square <- z^2 - 2 * along + leverage + (along - leverage)^2 / (1 - leverage)
  list(without = sqrt(pmax(square, 0)), share = max(leverage))
}

# The search removes this many patients one by one, and then batches, in so many steps in all.
single_steps <- 6L
most_steps <- 12L
# It gives up at this share of the patients, or at `single_steps` of them if that is more.
most_removed <- 0.1
# A decision is far from changing if, to first order, more than this many patients would have to go, and none has this
# share of the variance. Where a few patients have more, as in a small arm, the first order says little.
far_patients <- 60L
far_share <- 0.005

# The patients of a `screen` by how far each moves its z toward the `goal`, and how many are `needed` to first order.
ranked_patients <- function(screen, goal) {
  gains <- goal$direction * (screen$without - screen$z)
  ranked <- order(gains, decreasing = TRUE)
  short <- cumsum(pmax(gains[ranked], 0)) < goal$direction * (goal$z - screen$z)
  list(ranked = ranked, needed = sum(short, na.rm = TRUE) + 1L)
}

# The `set` with which the search begins, and the `screen` without it. The first patients go together if the
# decision is far from changing both before and after that.
opening_set <- function(test, start, goal) {
  is_far <- function(screen) isTRUE(screen$share < far_share) && ranked_patients(screen, goal)$needed > far_patients
  set <- if (is_far(start)) ranked_patients(start, goal)$ranked[seq_len(single_steps)]
  screen <- if (!is.null(set)) screen_patients(test, set)
  if (is_far(screen)) list(set = set, screen = screen) else list(set = integer(), screen = start)
}

# Whether a test's `table` has another decision than the `start`.
is_turned <- function(table, start, sig.level) isTRUE((table$p.value <= sig.level) != (start$p.value <= sig.level))

# The fewest patients that were found whose removal changes the classical decision; or NULL. `start` is the
# screen of the whole sample. Outliers can hide each other from a search by single patients' influence, so the
# `outlying` ones, who are given from the most extreme, are also tried together.
turning_set <- function(test, start, sig.level, outlying) {
  turned_by <- function(set) is_turned(test_without(test, set)$table, start, sig.level)
  patients <- length(start$without)
  most <- min(max(most_removed * patients, single_steps), patients / 2) %/% 1
  found <- influence_search(test, start, sig.level, turned_by, most)
  outlying <- utils::head(outlying, most)
  if (length(found) != 1L && length(outlying) > 0L && turned_by(outlying)) {
    other <- pruned_set(shortest_batch(integer(), outlying, turned_by), turned_by)
    if (is.null(found) || length(other) < length(found)) found <- other
  }
  found
}

# Such a set of at `most` so many, or NULL. Each step removes those who move the z most toward the other decision.
influence_search <- function(test, start, sig.level, turned_by, most) {
  all <- seq_along(start$without)
  rejected <- start$p.value <= sig.level
  goal <- turning_goal(start, test$settings$alternative, sig.level)
  opening <- opening_set(test, start, goal)
  set <- opening$set
  now <- opening$screen
  for (step in seq(length(set) + 1L, most_steps)) {
    found <- ranked_patients(now, goal)
    size <- if (step <= single_steps) 1L else if (step < most_steps) max(ceiling(0.75 * found$needed), 2L) else most
    batch <- utils::head(setdiff(all, set)[found$ranked], min(size, most - length(set)))
    now <- if (length(batch) > 0L) screen_patients(test, c(set, batch))
    if (is_turned(now, start, sig.level)) {
      return(pruned_set(shortest_batch(set, batch, turned_by), turned_by))
    }
    # A batch can carry a two-sided test through all the z that it does not reject.
    if (isTRUE(rejected & now$z * start$z < 0)) {
      passed_by <- function(set) isTRUE(goal$direction * (test_without(test, set)$z - goal$z) > 0)
      return(Find(turned_by, list(shortest_batch(set, batch, passed_by))))
    }
    if (!isTRUE(is.finite(now$z))) break
    set <- c(set, batch)
  }
}

# About the `z` at which the decision changes, and the `direction` to it. A two-sided test that does not
# reject may come to on either side, and the nearer is that which fewer patients reach.
turning_goal <- function(start, alternative, sig.level) {
  bounds <- switch(alternative,
    greater = stats::qnorm(sig.level, lower.tail = FALSE),
    less = stats::qnorm(sig.level),
    sqrt(stats::qchisq(sig.level, start$df, lower.tail = FALSE)) * c(1, if (start$df == 1L) -1)
  )
  rejected <- start$p.value <= sig.level
  if (rejected) bounds <- bounds[which.min(abs(bounds - start$z))]
  directions <- switch(alternative, less = -1, greater = 1, sign(bounds)) * if (rejected) -1 else 1
  goals <- Map(function(z, direction) list(z = z, direction = direction), bounds, directions)
  needed <- vapply(goals, function(goal) ranked_patients(start, goal)$needed, 0L)
  goals[[order(needed, abs(bounds - start$z))[1L]]]
}

# `set` and as little of the start of `batch` as a few bisections find to turn the decision.
shortest_batch <- function(set, batch, turned_by) {
  ends <- c(0L, length(batch))
  for (step in seq_len(single_steps)) {
    if (ends[2L] - ends[1L] <= 1L) break
    middle <- sum(ends) %/% 2L
    ends[1L + turned_by(c(set, batch[seq_len(middle)]))] <- middle
  }
  c(set, batch[seq_len(ends[2L])])
}

# A small set without the patients that it does not need.
pruned_set <- function(set, turned_by) {
  for (patient in if (length(set) <= single_steps) rev(set)[-1L]) {
    if (turned_by(setdiff(set, patient))) set <- setdiff(set, patient)
  }
  set
}
