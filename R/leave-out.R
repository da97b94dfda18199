# A result without some of its patients, refitted from the rows that it holds. A patient is a cluster,
# if there are such, and otherwise a row.
#
# A `refitter` has three functions of a sample. `test(sample, alpha, effect)` gives the columns of a test's
# table and the `evidence`, which is z, or the root of W for several restrictions. `screen(sample)` gives the
# classical `evidence` and, to first order, what it would be `without` each patient. `weights(sample, alpha)`
# gives the rows' robustness weights.

row_patients <- function(sample) sample$cluster %||% seq_along(sample$time)

row_fields <- c("time", "event", "entry", "upper", "group", "weight", "cluster", "stratum", "x", "offset", "continuous")

take_sample <- function(sample, rows) {
  for (name in intersect(row_fields, names(sample))) sample[name] <- list(take(sample[[name]], rows))
  if (!is.null(sample[["adjust"]])) sample$adjust <- take_sample(sample$adjust, rows)
  if (!is.null(sample[["designs"]])) sample$designs <- lapply(sample$designs, take_sample, rows)
  sample
}

without_patients <- function(sample, patients) {
  sample <- take_sample(sample, which(!row_patients(sample) %in% patients))
  if (!is.null(sample$cluster)) sample$cluster <- match(sample$cluster, sort(unique(sample$cluster)))
  sample$counts <- count_rows(sample$group, sample$group, has_failed(sample), length(sample$time))
  sample
}

# The value of a refit, or NULL if the rows that are left have none. The result itself has warned of its data.
quiet_refit <- function(code) {
  tryCatch(withCallingHandlers(code, robwald_warning = muffle), robwald_error = function(e) NULL)
}

# As much of a fit as its rows' values need.
bare_fit <- function(model, sample, alpha, curve = fit_curve(model, sample, alpha)$curve) {
  new_result(class = "robwald_fit", list(
    coefficients = as.vector(curve$estimate), alpha = alpha, estimator = model$estimator, layout = model$layout,
    sample = sample
  ))
}

# About how much each estimate falls without each patient.
patient_moves <- function(fit) {
  dfbeta <- stacked_dfbeta(fit)
  for (rows in if (fit$estimator$method == "km") rows_by_group(fit$sample)) {
    dfbeta[rows, ] <- censored_moves(dfbeta[rows, , drop = FALSE], fit$sample$time[rows], fit$sample$event[rows])
  }
  by_patient(dfbeta, fit$sample)
}

# The same under Kaplan-Meier weights, from the `moves` of the rows as if all were events. A censored row passes its
# mass to the later ones, so it moves the fit by their mean, and an event by the mass that it was passed too.
censored_moves <- function(moves, time, event) {
  rows <- order(time, !event)
  count <- length(rows)
  event <- c(event[rows][-count], TRUE)
  at_risk <- count:1
  left <- cumprod(1 - event / at_risk)
  mass <- -diff(c(1, left))
  moves[rows, ] <- apply(moves[rows, , drop = FALSE], 2L, function(move) {
    later <- c(rev(cumsum(rev(mass * move)))[-1L] / left[-count], 0)
    step <- (move - later) * mass * count
    step - cumsum(step / at_risk)
  })
  moves
}

# The evidence without each patient, who takes their row of `moves` out of m and its square out of the
# variance. The evidence with everyone is known, and m gives its direction.
evidence_without <- function(m, moves, evidence) {
  variance <- eigen(crossprod(moves), symmetric = TRUE)
  kept <- variance$values > .Machine$double.eps * variance$values[1L]
  whiten <- t(t(variance$vectors[, kept, drop = FALSE]) / sqrt(variance$values[kept]))
  moves <- moves %*% whiten
  leverage <- pmin(rowSums(moves^2), 0.99)
  if (length(m) == 1L) {
    return((evidence - moves[, 1L] * sign(whiten[1L])) / sqrt(1 - leverage))
  }
  z <- as.vector(m %*% whiten)
  along <- as.vector(moves %*% z) * evidence / sqrt(sum(z^2))
  sqrt(pmax(evidence^2 - 2 * along + leverage + (along - leverage)^2 / (1 - leverage), 0))
}

wald_refitter <- function(model, hypothesis) {
  tested <- function(sample, alpha) {
    fitted <- fit_curve(model, sample, alpha)
    test <- test_curve(hypothesis, fitted$curve, model)
    evidence <- if (test$df == 1L) test$form$m[1L, ] / test$std_error else sqrt(test$statistic)
    if (is_small_sample(model$estimator)) test <- with_small_sample(test, model, sample, hypothesis$alternative)
    table <- test_table(test, alpha, 0.95)
    table$evidence <- replace(evidence, is.na(table$p.value), NA)
    list(table = table, form = test$form, curve = fitted$curve)
  }
  list(
    test = function(sample, alpha, effect = FALSE) tested(sample, alpha)$table,
    screen = function(sample) {
      found <- tested(sample, 0)
      dfbeta <- patient_moves(bare_fit(model, sample, 0, found$curve))
      moves <- dfbeta %*% t(matrix(found$form$jacobian, nrow(found$form$m)))
      c(found$table, list(without = evidence_without(found$form$m[, 1L], moves, found$table$evidence)))
    },
    weights = function(sample, alpha) robustness_weights(bare_fit(model, sample, alpha))
  )
}

# The fit that a robust log-rank test takes its scores from: of `adjust`, without the groups.
pooled_fit <- function(test, sample, alpha) {
  adjust <- sample[["adjust"]]
  names <- adjust$names %||% "(Intercept)"
  ones <- rep(1, length(sample$time))
  pooled <- c(sample[names(sample) %in% c("time", "event", "entry")], list(
    x = cbind(ones, adjust$x, deparse.level = 0L), weight = ones,
    offset = (adjust$offset %||% 0) + log(test$settings$ratio) * (as.integer(sample$group) == 2L),
    columns = list(names = names, aliased = logical(length(names)), assign = seq_along(names) - 1L, terms = names[-1L])
  ))
  bare_fit(sample_model(test$estimator, pooled), pooled, alpha)
}

# Each row's score of location at alpha = 0, up to a factor. Where the family has no fit, it is the log-rank score.
location_scores <- function(test, sample) {
  fit <- quiet_refit(pooled_fit(test, sample, 0))
  if (is.null(fit)) {
    hazard <- survival::survfit(Surv(sample$time, sample$event) ~ 1, se.fit = FALSE, timefix = FALSE)
    return(hazard$cumhaz[match(sample$time, hazard$time)] - sample$event)
  }
  likelihood <- function(step) {
    fit$coefficients[1L] <- fit$coefficients[1L] + step
    own_row_values(fit, "likelihood")[, 1L]
  }
  likelihood(difference_step) - likelihood(-difference_step)
}

logrank_refitter <- function(test) {
  tested <- function(sample, alpha, effect = FALSE) {
    settings <- utils::modifyList(test$settings, list(alpha = alpha, permute = 0, conf.int = effect))
    if (!is.null(sample$stratum)) sample$stratum <- droplevels(sample$stratum)
    found <- logrank_test(sample, settings, NULL)
    table <- found$table
    table$evidence <- table$statistic
    if (settings$alternative == "two.sided") {
      table$evidence <- sqrt(table$statistic) * if (nlevels(sample$group) == 2L) sign(found$score) else 1
    }
    table
  }
  list(
    test = tested,
    screen = function(sample) {
      table <- tested(sample, 0)
      stratum <- as.integer(sample$stratum %||% rep(1L, length(sample$time)))
      stratum <- match(stratum, unique(stratum))
      centred <- function(x) x - (rowsum(x, stratum) / tabulate(stratum))[stratum, , drop = FALSE]
      groups <- 1 * outer(as.integer(sample$group), seq_len(nlevels(sample$group))[-1L], `==`)
      moves <- centred(groups) * centred(as.matrix(location_scores(test, sample)))[, 1L]
      c(table, list(without = evidence_without(colSums(moves), moves, table$evidence)))
    },
    weights = function(sample, alpha) robustness_weights(pooled_fit(test, sample, alpha))
  )
}

# The search removes this many patients one by one, and then batches, in so many steps in all.
single_steps <- 6L
most_steps <- 12L
# It gives up at this share of the patients, or at `single_steps` of them if that is more.
most_removed <- 0.1

# The fewest patients that were found whose removal changes the classical decision; or NULL. `start` is the
# screen of the whole sample. Each step removes those who move the evidence most toward the other decision.
turning_set <- function(refitter, sample, start, alternative, sig.level) {
  all <- seq_along(start$without)
  rejected <- start$p.value <= sig.level
  turns <- function(table) isTRUE((table$p.value <= sig.level) != rejected)
  turned_by <- function(set) turns(quiet_refit(refitter$test(without_patients(sample, set), 0)))
  goal <- turning_goal(start, alternative, sig.level)
  most <- min(max(most_removed * length(all), single_steps), length(all) / 2) %/% 1
  set <- integer()
  now <- start
  for (step in seq_len(most_steps)) {
    gains <- goal$direction * (now$without - now$evidence)
    ranked <- order(gains, decreasing = TRUE)
    needed <- sum(cumsum(pmax(gains[ranked], 0)) < goal$direction * (goal$evidence - now$evidence), na.rm = TRUE) + 1L
    size <- if (step <= single_steps) 1L else if (step < most_steps) max(ceiling(0.75 * needed), 2L) else most
    batch <- utils::head(setdiff(all, set)[ranked], min(size, most - length(set)))
    now <- if (length(batch) > 0L) quiet_refit(refitter$screen(without_patients(sample, c(set, batch))))
    if (turns(now)) {
      return(pruned_set(shortest_batch(set, batch, turned_by), turned_by))
    }
    if (!isTRUE(is.finite(now$evidence))) break
    set <- c(set, batch)
  }
}

# About the `evidence` at which the decision changes, and the `direction` to it. A two-sided test that does not
# reject may come to on either side, and the nearer is that which fewer patients reach.
turning_goal <- function(start, alternative, sig.level) {
  bounds <- switch(alternative,
    greater = stats::qnorm(sig.level, lower.tail = FALSE),
    less = stats::qnorm(sig.level),
    sqrt(stats::qchisq(sig.level, start$df, lower.tail = FALSE)) * c(1, if (start$df == 1L) -1)
  )
  rejected <- start$p.value <= sig.level
  if (rejected) bounds <- bounds[which.min(abs(bounds - start$evidence))]
  directions <- switch(alternative, less = -1, greater = 1, sign(bounds)) * if (rejected) -1 else 1
  needed <- mapply(bounds, directions, FUN = function(bound, direction) {
    gains <- sort(direction * (start$without - start$evidence), decreasing = TRUE)
    sum(cumsum(pmax(gains, 0)) < direction * (bound - start$evidence))
  })
  best <- order(needed, abs(bounds - start$evidence))[1L]
  list(evidence = bounds[best], direction = directions[best])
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
