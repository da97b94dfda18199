# Whether a fit or a test can be trusted is decided here; ?robwald_unreliable gives the rules.
#
# A rule takes a `case`: the `model`, `sample` and `alpha`; what `core_curve()` has `fitted`; and for a
# test its `settings`, and the `jacobian` of its restrictions. It gives NULL or a doubt, which is
# its `class`, the `alpha` that it touches, and its `text`.

new_doubt <- function(class, case, touched, ...) {
  fitted <- !is.na(case$fitted$curve$estimate[1L, ])
  touched <- fitted & touched & !is.na(touched)
  if (any(touched)) {
    alpha <- case$alpha[touched]
    where <- if (length(alpha) > 1L && all(touched == fitted)) "every alpha" else describe_alpha(alpha)
    text <- if (anyNA(alpha)) sub("^(.)", "\\U\\1", paste0(...), perl = TRUE) else paste0("At ", where, ", ", ...)
    list(class = class, alpha = alpha, text = text)
  }
}

describe_alpha <- function(alpha) {
  alpha <- format_number(sort(unique(alpha)))
  last <- length(alpha)
  paste("alpha =", if (last > 6L) paste0(alpha[1L], ", ", alpha[2L], ", ..., ", alpha[last]) else enumerate(alpha))
}

in_groups <- function(case, which) {
  labels <- case$model$labels[which]
  if (length(labels) > 0L) paste("", "in", plural(length(labels), "group"), enumerate(quoted(labels), 4L))
}

# Adds the parameters that are `used` by any hypothesis, the `groups` that those belong to, the number
# of `restrictions`, and whether one of those `compares` groups.
with_subject <- function(case) {
  model <- case$model
  case[c("used", "groups", "restrictions", "compares")] <- list(TRUE, rep(TRUE, model$groups), 1L, FALSE)
  if (!is.null(case$jacobian)) {
    used <- rowSums(case$jacobian != 0, na.rm = TRUE, dims = 2L) > 0
    groups <- used %*% diag(model$groups)[rep(seq_len(model$groups), each = model$width), , drop = FALSE] > 0
    case[c("used", "groups")] <- list(colSums(used) > 0, colSums(groups) > 0)
    case[c("restrictions", "compares")] <- list(nrow(used), any(rowSums(groups) > 1L))
  }
  case
}

uses <- function(case, remedy) isTRUE(case$settings[[remedy]] > 0)

can_permute <- function(case) case$compares && is.null(case$sample[["cluster"]])

# The causes that leave method = "km" without a valid answer, where "conditional" has one.
km_classes <- c("robwald_short_followup", "robwald_heavy_weight", "robwald_falling_hazard")

short_followup_doubt <- function(survival, alpha) {
  if (!is.null(survival)) {
    where <- if (!is.null(names(survival))) paste(" in group", quoted(names(survival)))
    list(class = "robwald_short_followup", alpha = alpha, text = paste0(
      "Follow-up ends early: the Kaplan-Meier survival at the largest time is ",
      enumerate(paste0(format_percent(survival, 2L), where)),
      ". Estimates on Kaplan-Meier weights are then biased, and their tests do not hold their ",
      "level at any alpha. Use method = \"conditional\"",
      if (!is.null(where)) ", or robsurvdiff() to compare the groups", "."
    ))
  }
}

doubt_short_followup <- function(case) short_followup_doubt(case$fitted[["short_followup"]], case$alpha)

doubt_heavy_weight <- function(case) {
  fitted <- case$fitted
  heavy <- case$groups & fitted$heaviest * sqrt(fitted$rows %||% 0) > 1
  if (case$model$estimator$method == "km" && any(heavy) && is.null(fitted[["short_followup"]])) {
    new_doubt(
      "robwald_heavy_weight", case, TRUE,
      "one late event holds ", format_percent(max(fitted$heaviest[heavy]), 2L), " of the Kaplan-Meier weight",
      in_groups(case, heavy), ", which makes the estimate and its variance unstable. Use method = \"conditional\"."
    )
  }
}

# The parameters of the uncured in `values`, with a column for each group or stratum at each alpha.
# A regression's location is zero.
law_parameters <- function(model, values) {
  if (!model$regression) {
    return(matrix(values, model$width)[model$layout$block != "cure", , drop = FALSE])
  }
  own <- in_block(model, "spread", "shape")
  shared <- own[-seq_len(model$strata)]
  at <- rbind(own[seq_len(model$strata)], matrix(shared, length(shared), model$strata))
  rbind(0, matrix(values[at, ], nrow(at)))
}

# The log of the ratio of two quantiles of the uncured, and its gradient, for each column of `theta`.
quantile_gap <- function(model, theta, p) {
  model$estimator$cure <- NULL
  at <- function(p) derived_quantity(model, "quantile", p, theta)
  unless_error(Map(`-`, at(p[2L]), at(p[1L])), function(e) list(log = rep(NA, ncol(theta)), gradient = NA))
}

# The lognormal's density is bounded, but behaves in samples as that of a Weibull of this shape times 1 / sdlog.
lognormal_power <- 1.6

# The k for which the distribution function rises as t^k near zero.
power_at_zero <- function(model, theta) {
  switch(model$estimator$family %||% "custom",
    weibull = , loglogistic = , gamma = theta[2L, ],
    lognormal = lognormal_power / theta[2L, ],
    gengamma = ifelse(theta[3L, ] < -1, Inf, 1 / (theta[2L, ] * pmax(theta[3L, ], 1 / lognormal_power))),
    custom = log(10) / quantile_gap(model, theta, c(0.005, 0.05))$log,
    rep(Inf, ncol(theta))
  )
}

# f^alpha has no variance for k <= 2 alpha / (1 + 2 alpha), and its estimate has none up to this bound.
doubt_falling_hazard <- function(case) {
  model <- case$model
  if (model$estimator$method == "km" && has_distribution(model$estimator) && any(case$alpha > 0)) {
    power <- matrix(power_at_zero(model, law_parameters(model, case$fitted$curve$estimate)), model$groups)
    steep <- case$groups & !is.na(power) & power <= rep(4 * case$alpha / (1 + 4 * case$alpha), each = model$groups)
    new_doubt(
      "robwald_falling_hazard", case, colSums(steep) > 0L,
      "the hazard falls so steeply", in_groups(case, rowSums(steep) > 0L), " that the earliest events decide ",
      "the km fit, whose variance then cannot be estimated. Use method = \"conditional\"."
    )
  }
}

unequal_followup_level <- 1e-3

# The log-rank p-value of censoring times, from observed and expected counts in turn. It is in the
# form of a Poisson deviance, which a group with next to nothing expected does not upset.
censoring_p_value <- function(counts) {
  observed <- counts[c(TRUE, FALSE)]
  deviance <- 2 * sum(observed * log(observed / counts[c(FALSE, TRUE)]), na.rm = TRUE)
  if (length(counts) > 2L) stats::pchisq(deviance, length(observed) - 1L, lower.tail = FALSE) else 1
}

doubt_unequal_followup <- function(case) {
  model <- case$model
  tables <- case$fitted$censorings
  if (model$regression) {
    tables[!rep_len(case$used, length(tables))] <- list(numeric())
  } else if (case$compares && length(tables) > 0L) {
    counts <- matrix(tables[[1L]], 2L)[, case$groups]
    tables <- list(c(counts * c(1, sum(counts[1L, ]) / sum(counts[2L, ]))))
  } else {
    return(NULL)
  }
  p <- vapply(tables, censoring_p_value, 0)
  unequal <- which(p < unequal_followup_level / max(sum(lengths(tables) > 2L), 1L))
  new_doubt(
    "robwald_unequal_followup", case, length(unequal) > 0L,
    "the comparison is only as right as the family, because follow-up differs ",
    if (model$regression) paste("with", enumerate(ticked(model$names[unequal]), 4L)) else "between the groups",
    " (log-rank test of the censoring times, p ",
    if (min(p) < 1e-16) "< 1e-16" else paste("=", format_number(min(p), 1L)),
    "). Use robsurvdiff(), which does not need the family to be right."
  )
}

# A fit is changing branch if the log of its spread moves faster than this in alpha.
fastest_drift <- 1

# That slope, for each group or stratum at each alpha. Without a closed form, the spread is the
# interquartile range of log time.
spread_drift <- function(model, fitted) {
  theta <- law_parameters(model, fitted$curve$estimate)
  drift <- law_parameters(model, matrix(fitted$drift, length(model$names)))
  if (!is.null(model$estimator$family) && families()[[model$estimator$family]]$closed) {
    return(if (model$regression) drift[2L, ] else drift[2L, ] / theta[2L, ])
  }
  gap <- quantile_gap(model, theta, c(0.25, 0.75))
  colSums(gap$gradient * drift) / gap$log
}

doubt_branch <- function(case) {
  model <- case$model
  fitted <- case$fitted
  if (uses(case, "permute") || !has_distribution(model$estimator)) {
    return(NULL)
  }
  fits <- length(case$alpha)
  some <- function(found) colSums(matrix(found, ncol = fits) & case$groups, na.rm = TRUE) > 0L
  rooted <- some(!is.na(fitted$other_root[c(TRUE, logical(model$width - 1L))]))
  moving <- some(fitted$contested %||% logical(fits * model$groups) > 0)
  if (!all(is.na(fitted$drift)) && !identical(model$estimator$family, "exponential")) {
    moving <- moving | some(abs(spread_drift(model, fitted)) > fastest_drift)
  }
  new_doubt(
    "robwald_branch", case, (rooted | moving) & !case$alpha %in% doubted_alpha(case$doubts, km_classes),
    if (any(rooted)) "the equations have a second root or are near one: ",
    "the fit is changing from following outliers to ignoring them, so p-values and intervals can be far too small. ",
    "Use an alpha away from there", if (can_permute(case)) ", or permute = 999", "."
  )
}

# The independent events, or degrees of freedom, that a large-sample test of so many restrictions needs.
enough_events <- function(restrictions) 25 + 5 * restrictions
events_per_coefficient <- 10
# With fewer than this, the bootstrap falls short too.
least_for_bootstrap <- 10
# Above this alpha, so does small.sample.
most_small_sample_alpha <- 0.5

size_doubt <- function(case, touched, found) {
  clustered <- !is.null(case$sample[["cluster"]])
  remedy <- if (can_permute(case)) {
    "Use permute = 999."
  } else if (is_small_sample(case$model$estimator)) {
    paste0("Use alpha = ", most_small_sample_alpha, " or less, at which small.sample allows for that.")
  } else if (case$model$regression && !clustered) {
    "Refit with small.sample = TRUE."
  } else if (uses(case, "boot")) {
    "That is too few for the bootstrap too."
  } else {
    "Use robwald() with boot = 999."
  }
  new_doubt(
    if (clustered) "robwald_few_clusters" else "robwald_few_events", case, touched,
    found, ", so p-values and intervals can be too small. ", remedy
  )
}

doubt_small_groups <- function(case) {
  events <- case$fitted$failures
  needed <- if (uses(case, "boot")) least_for_bootstrap else enough_events(case$restrictions)
  few <- case$groups & round(events) < needed
  if (!case$model$regression && any(few) && !uses(case, "permute")) {
    clustered <- !is.null(case$sample[["cluster"]])
    size_doubt(case, TRUE, paste0(
      "there are", if (clustered || !is.null(case$sample[["weight"]])) " in effect", " fewer than ", needed,
      if (clustered) " clusters with", " events", in_groups(case, few)
    ))
  }
}

# The degrees of freedom of a test's hypothesis, or of each coefficient of a fit but the intercept.
case_degrees <- function(case, enough) {
  model <- case$model
  if (is.null(case$jacobian)) {
    at <- setdiff(in_block(model, "location", "cure"), match(c("(Intercept)", "cure:(Intercept)"), model$names))
    at <- c(at, if (model$strata > 1L) in_block(model, "spread"), if (length(at) == 0L) 1L)
    jacobian <- array(diag(model$width)[, at], c(1L, model$width, length(at)))
    return(stats::setNames(contrast_degrees(model, case$sample, jacobian, enough, FALSE), ticked(model$names[at])))
  }
  first <- which(is.finite(colSums(case$jacobian, dims = 2L)))[1L]
  c(`the test` = contrast_degrees(model, case$sample, case$jacobian[, , first, drop = FALSE], enough, FALSE))
}

doubt_small_regression <- function(case) {
  model <- case$model
  if (!model$regression) {
    return(NULL)
  }
  needed <- if (uses(case, "boot")) least_for_bootstrap else enough_events(case$restrictions)
  degrees <- case_degrees(case, needed)
  subject <- function(which) paste(enumerate(names(degrees)[which], 4L), plural(sum(which), "rests", "rest"), "on")
  if (any(degrees == 0)) {
    return(new_doubt(
      "robwald_few_events", case, TRUE, subject(degrees == 0), " one event alone",
      if (!is.null(case$sample[["lone_rows"]])) paste0(" (", case$sample$lone_rows, ")"),
      ", so no standard error is right. Merge rare levels."
    ))
  }
  touched <- !is_small_sample(model$estimator) | case$alpha > most_small_sample_alpha
  coefficients <- length(in_block(model, "location", "cure"))
  events <- sum(has_failed(case$sample))
  if (any(degrees < needed)) {
    size_doubt(case, touched, paste0(
      subject(degrees < needed), " few ", if (is.null(case$sample[["cluster"]])) "events" else "clusters",
      " (about ", format_number(round(min(degrees))), " degrees of freedom)"
    ))
  } else if (events < events_per_coefficient * coefficients && !uses(case, "boot")) {
    size_doubt(case, touched, paste("there are", events, "events for", coefficients, "coefficients"))
  }
}

# Leverage weights matter when they move a coefficient by this many of its standard errors, or
# multiply one of those by this.
leverage_bound <- 2

doubt_leverage <- function(case) {
  model <- case$model
  fitted <- case$fitted
  if (all(is.na(fitted$leverage_estimate))) {
    return(NULL)
  }
  variance <- apply(fitted$curve$covariance, 3L, function(v) diag(as.matrix(v)))
  moved <- (fitted$leverage_estimate - fitted$curve$estimate)^2 / fitted$leverage_variance
  decided <- pmax(moved, fitted$leverage_variance / variance) > leverage_bound^2
  decided <- decided & !is.na(decided) & model$layout$block %in% c("location", "cure")
  names <- model$names[rowSums(decided) > 0L]
  if (length(names) > 1L) names <- setdiff(names, "(Intercept)")
  new_doubt(
    "robwald_leverage", case, colSums(decided) > 0L,
    "rows with outlying covariates decide ", enumerate(ticked(names), 4L), ". Refit with leverage = TRUE, ",
    "or transform a skewed covariate."
  )
}

# A cure fraction shows as a plateau once less than this share of the others are still to fail.
most_unfailed <- 0.1

doubt_cure <- function(case) {
  model <- case$model
  if (!has_cure(model$estimator)) {
    return(NULL)
  }
  last <- vapply(split(seen_times(case$sample), row_groups(case$sample)), max, 0)
  rows <- if (model$regression) case$sample else list(group = seq_along(last))
  uncured <- model
  uncured$estimator$cure <- NULL
  unfailed <- apply(case$fitted$curve$estimate, 2L, function(estimate) {
    theta <- row_parameters(model, estimate, rows)
    left <- exp(derived_quantity(uncured, "surv", last, theta[-nrow(theta), , drop = FALSE])$log)
    if (model$regression) mean(left) else max(left)
  })
  new_doubt(
    "robwald_short_cure", case, unfailed > most_unfailed,
    "follow-up is too short to show a cure fraction: up to ", format_percent(max(unfailed, na.rm = TRUE), 2L),
    " of those not cured are still to fail at its end. Fit the family without cure_dist(), or \"gengamma\"."
  )
}

# Every doubt about a case. A rule sees those that were found before it.
find_doubts <- function(case) {
  case <- with_subject(case)
  case$doubts <- list()
  rules <- list(
    doubt_short_followup, doubt_heavy_weight, doubt_falling_hazard, doubt_unequal_followup, doubt_branch,
    doubt_small_groups, doubt_small_regression, doubt_leverage, doubt_cure
  )
  for (rule in rules) case$doubts[[length(case$doubts) + 1L]] <- rule(case)
  case$doubts
}

raise_doubt <- function(doubt) {
  class <- c(doubt$class, "robwald_unreliable")
  if (!is.null(doubt) && !any(class %in% getOption("robwald.muffle"))) warn(doubt$text, class = class)
  doubt
}

# Raises each doubt about a case, and returns them for the result to keep.
raise_doubts <- function(...) lapply(find_doubts(list(...)), raise_doubt)

# The doubts of a fit or a test. One of format 1 has none stored, and is judged by what it holds.
result_doubts <- function(result) {
  if (!is.null(result[["doubts"]]) || inherits(result, "robsurvdiff")) {
    return(result[["doubts"]])
  }
  model <- fit_model(result)
  tested <- inherits(result, "robwald")
  rooted <- if (tested) result$second_root else !is.null(result$other_root)
  counts <- result$sample$counts
  fitted <- list(
    curve = list(estimate = if (tested) t(result$coefficients) else cbind(fit_estimate(result))),
    other_root = rep(ifelse(rooted, 0, NA), each = length(model$names)),
    short_followup = result[["short_followup"]], failures = counts$events[counts$rows > 0L]
  )
  alpha <- result$settings$alpha %||% result$alpha
  find_doubts(list(model = model, sample = result$sample, alpha = alpha, fitted = fitted, settings = result$settings))
}

# The alpha that some doubt touches, or one of some `classes`.
doubted_alpha <- function(doubts, classes = NULL) {
  unlist(lapply(doubts, function(doubt) if (is.null(classes) || doubt$class %in% classes) doubt$alpha))
}

cat_doubts <- function(doubts) for (doubt in doubts) cat_field("Warning", doubt$text)

# A dip depends on the level and on the grid, so it is a note of print() and no doubt.
dip_note <- function(table, sig.level) {
  runs <- decision_runs(table, sig.level)$rejected
  if (any(runs[-c(1L, length(runs))])) {
    paste(
      "The p-value dips below the level between larger ones. That can come from groups that stop",
      "following their outliers at different alpha, and is then no evidence against the null."
    )
  }
}
