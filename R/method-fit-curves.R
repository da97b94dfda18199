# The nonparametric and the fitted survival curves of a fit, as tables of `group`, `time` and `survival`.

# Groups and strata are named as `survfit()` names its strata.
strata_labels <- function(fit, arms = NULL) {
  if (!is.null(arms)) {
    return(paste0(sprintf("%s=", arms$variable), levels(arms$arm)))
  }
  labels <- levels(fit$sample$group)
  if (is.null(labels)) {
    return(levels(fit$sample$stratum) %||% "All")
  }
  if (length(group_variables(fit$model)) > 1L) labels else paste0(fit$sample$variable, "=", labels)
}

# The rows as they are plotted, with the number of the `curve` of each. For a regression the
# covariates are taken out of every time, so that the rows of a stratum follow one curve.
# With `arms`, from `read_arms()`, the times stay as they are and each arm has a curve.
plotted_rows <- function(fit, arms = NULL) {
  sample <- fit$sample
  unit <- if (is.null(arms)) time_unit(fit_model(fit), fit_estimate(fit), sample) else 1
  rows <- lapply(sample[names(sample) %in% c("time", "entry", "upper")], `/`, unit)
  curve <- as.integer(arms$arm %||% sample$stratum %||% row_groups(sample))
  do.call(new_table, c(rows, list(event = sample$event, weight = sample$weight %||% 1, curve = curve)))
}

# Stacks `curve_points(rows, from)`, a list of `time` and `surv`, over the rows of each survival curve. A curve is
# conditional on survival to the time `from`, which is its `curve_start()`.
each_curve <- function(fit, arms, curve_points, map = lapply) {
  labels <- strata_labels(fit, arms)
  rows <- plotted_rows(fit, arms)
  rows$position <- seq_len(nrow(rows))
  do.call(rbind, map(unname(split(rows, rows$curve)), function(rows) {
    from <- curve_start(rows)
    points <- curve_points(rows[rows$time > from | from == 0, ], from)
    group <- factor(labels[rows$curve[1L]], labels)
    new_table(group = group, time = c(from, points$time), survival = c(1, points$surv))
  }))
}

# survfit() finds Turnbull's curve slowly, so it gets at most this many distinct bounds.
most_bounds <- 40L

# Turnbull's curve, of rows whose bounds are moved outward to evenly spaced ones among them.
turnbull_curve <- function(rows) {
  times <- evenly_spaced(sort(unique(c(rows$time[rows$time > 0], rows$upper[rows$upper < Inf]))), most_bounds)
  upper <- findInterval(ifelse(rows$event, rows$time, rows$upper), times, left.open = TRUE) + 1L
  lower <- ifelse(rows$event, upper - 1L, findInterval(rows$time, times))
  cells <- stats::aggregate(rows["weight"], list(lower = lower, upper = upper), sum)
  # The positions stand for the times. Each lifetime is within (lower, upper], and none is exact.
  cells$upper[cells$upper > length(times)] <- NA
  formula <- Surv(lower, upper, type = "interval2") ~ 1
  turnbull <- survival::survfit(formula, cells, weights = cells$weight, se.fit = FALSE)
  list(time = times, surv = c(1, turnbull$surv)[findInterval(seq_along(times), turnbull$time) + 1L])
}

observed_curves <- function(fit, arms = NULL) {
  each_curve(fit, arms, function(rows, from) if (any(rows$upper < Inf)) turnbull_curve(rows) else kaplan_meier(rows))
}

# Points of a fitted curve, half of them evenly spaced in time and half in log time.
curve_times <- function(rows, from, half = 100L) {
  ends <- range(nominal_times(rows)[nominal_times(rows) > 0], rows$upper[rows$upper < Inf])
  times <- c(seq(from, ends[2L], length.out = half), ends[1L] * (ends[2L] / ends[1L])^(0:half / half))
  sort(times[times > from])
}

# `times(rows, from)` gives the points of each curve.
fitted_curves <- function(fit, times = curve_times, arms = NULL) {
  if (!is.null(arms)) {
    return(standardised_curves(fit, arms))
  }
  model <- fit_model(fit)
  parameters <- row_parameters(model, fit_estimate(fit), fit$sample)
  each_curve(fit, NULL, function(rows, from) {
    theta <- curve_parameters(model, parameters[, rows$position, drop = FALSE], rows$weight)
    at <- times(rows, from)
    log <- log_survival(model, c(from, at), matrix(theta, length(theta), length(at) + 1L))
    list(time = at, surv = exp(log[-1L] - log[1L]))
  })
}

# Whether the fitted curves are step functions, which fall at the times of the events.
has_steps <- function(fit) isTRUE(fit_model(fit)[["steps"]])

# More steps than this cannot be seen, so evenly spaced ones among them are drawn.
most_drawn_steps <- 250L

# The times at which a fit's step function falls between `from` and the time `last`, followed by that time.
step_times <- function(fit, from, last) {
  times <- fit$sample$time[fit$sample$event]
  evenly_spaced(sort(unique(c(times[times < last & (times > from | from == 0)], last))), most_drawn_steps)
}

# The survival of `marginal()` in each arm. A point costs a prediction for every row, so there are fewer.
standardised_curves <- function(fit, arms) {
  moved <- each_arm(fit, arms)
  model <- fit_model(fit)
  warn_unidentified(fit$sample, "an average over patients")
  shares <- population_shares(fit)
  each_curve(fit, arms, map = lapply_progress, function(rows, from) {
    at <- if (has_steps(fit)) step_times(fit, from, max(rows$time)) else curve_times(rows, from, 30L)
    mean <- mean_survival(model, fit, moved[[rows$curve[1L]]], shares, c(from, at))
    list(time = at, surv = mean[-1L] / if (from > 0) mean[1L] else 1)
  })
}

#' @export
mean_survival.default <- function(model, fit, rows, share, times) {
  if (!is.null(rows[["group"]])) {
    share <- rowsum(share, rows$group)
    rows$group <- sort(unique(rows$group))
  }
  theta <- row_parameters(model, fit_estimate(fit), rows)
  vapply(times, function(time) sum(share * exp(log_survival(model, rep(time, ncol(theta)), theta))), 0)
}

# The largest distance between the observed and the fitted curves. It is also measured just before each step, unless
# censoring within intervals hides the time of that step.
curve_distance <- function(fit, observed = observed_curves(fit)) {
  steps <- split(observed$time, observed$group)
  fitted <- fitted_curves(fit, function(rows, from) steps[[rows$curve[1L]]][-1L])$survival
  before <- if (is.null(fit$sample[["upper"]])) c(NA, observed$survival[-nrow(observed)])[duplicated(observed$group)]
  max(abs(c(observed$survival - fitted, before - fitted[duplicated(observed$group)])))
}
