#' Plot a fit
#'
#' Draws up to three checks of a fit.
#'
#' * `"survival"`: the fitted survival curves over the Kaplan-Meier steps.
#' * `"loglog"`: the log of the cumulative hazard, \eqn{\log(-\log S)}{log(-log S)},
#'   against log time. A Weibull is a straight line whose slope is its shape. The right axis gives
#'   the percentage that has failed, as on a Weibull probability plot.
#' * `"weights"`: each row's [robustness weight][robwald_fit] against its time. Open
#'   symbols are censored.
#'
#' For a regression, each time is first divided by the exponential of its linear
#' predictor, so that under the model the rows of a stratum follow one curve, which has
#' their mean cure fraction. With `by`, the times stay as they are, and each arm's curve is that of
#' [marginal()]. It is for the covariates of all patients, so it also departs from the arm's own
#' Kaplan-Meier steps where the arms are unbalanced.
#'
#' A Cox model's times stay as they are too. Its curves are steps, of which at most 250 are drawn. Without `by`,
#' its curve is the mean over all patients. With strata, a mean curve ends when the follow-up of any stratum does.
#'
#' With interval censoring the steps are Turnbull's estimate, on at most 40 time points. With delayed entry the first
#' risk sets are too small to be reliable, so for a group of \eqn{n} rows both curves are conditional on surviving until
#' \eqn{\sqrt{n/2}}{sqrt(n / 2)} rows have entered. The plot says when that is.
#'
#' @param x A fit from [mdpde()], [robsurvreg()] or [robcoxph()].
#' @param which The panels to draw, by name or number. With `by`, the default is the first alone.
#' @inheritParams plot.robwald
#' @param by The name of a variable whose levels are the arms, as for [marginal()].
#' @param at.risk Whether to give the numbers at risk under the survival curves, for up to six of them. Rows that are
#'   censored within intervals have no such numbers.
#' @param ... Graphical parameters such as `main`, `xlim` and `col`.
#' @return Invisibly, a list of the data frames `observed` and `fitted`, with `group`,
#'   `time` and `survival`; and `weights`, with `group`, `time`, `status` and `weight`.
#' @examples
#' fit <- mdpde(Surv(time, status) ~ trt, veteran)
#' plot(fit)
#' plot(fit, which = "loglog")
#'
#' plot(robsurvreg(Surv(time, status) ~ factor(trt) + karno, veteran), by = "trt")
#' @export
plot.mdpde <- function(x, which = c("survival", "loglog", "weights"), legend = "above", by = NULL,
                       at.risk = TRUE, ...) {
  which <- check_panels(if (missing(which) && !is.null(by)) "survival" else which)
  x <- current_format(x)
  arms <- plotted_arms(x, by)
  data <- list(
    observed = observed_curves(x, arms), fitted = fitted_curves(x, arms = arms), weights = weight_points(x, arms)
  )
  risk <- if (check_flag(at.risk, "at.risk") && is.null(x$sample[["upper"]])) plotted_rows(x, arms)
  draw_fit(x, c(data, list(risk = risk, steps = has_steps(x))), which, legend, time_label(x, arms), list(...))
  invisible(data)
}

#' @rdname plot.mdpde
#' @export
plot.robsurvreg <- plot.mdpde

#' @rdname plot.mdpde
#' @export
plot.robcoxph <- plot.robsurvreg

panel_labels <- c(
  survival = "Survival", loglog = "Log cumulative hazard", weights = "Robustness weight"
)

check_panels <- function(which) {
  if (is.numeric(which)) which <- names(panel_labels)[check_count(which, "which", 1, 3, FALSE)]
  if (length(which) == 0L) abort("`which` must name at least one panel.")
  vapply(which, check_choice, "", names(panel_labels), "which", USE.NAMES = FALSE)
}

time_label <- function(fit, arms = NULL) if (is.null(arms)) fit_model(fit)$time_label else "Time"

draw_fit <- function(fit, data, panels, legend, xlab, given) {
  labels <- levels(data$weights$group)
  style <- series_style(labels, given)
  draw <- function(panel) (if (panel == "weights") draw_weights else draw_survival)(data, panel, style, xlab, given)
  if (all(length(panels) %in% 2:3, has_own_page(), identical(legend, "above"), length(labels) <= most_shared_groups)) {
    main <- given[["main"]]
    given$main <- NULL
    legends <- fit_legends(fit, panels, labels, style)
    return(with_shared_legends(length(panels), legends, main, lapply(panels, draw)))
  }
  with_panels(length(panels), for (panel in panels) {
    draw(panel)
    keys <- Reduce(function(a, b) Map(c, a, b), fit_legends(fit, panel, labels, style))
    draw_legend(legend, keys$legend, Filter(function(key) !all(is.na(key)), keys[-1L]))
  })
}

# More groups than this would leave the panels no room under one legend.
most_shared_groups <- 16L

# The legends of some panels: that of the groups, if there are several, and that of the kinds of lines and points.
fit_legends <- function(fit, panels, labels, style) {
  curves <- any(panels != "weights")
  points <- "weights" %in% panels
  observed <- if (is.null(fit$sample[["upper"]])) "Kaplan-Meier" else "Turnbull"
  kinds <- new_table(
    legend = c("Fitted", observed, "Event", "Censored"), col = if (length(labels) > 1L) "grey30" else style$col,
    lty = c(1L, 1L, NA, NA), lwd = c(style$lwd[1L], 1, NA, NA), pch = c(NA, NA, 16L, 1L)
  )
  if (is.character(style$lty)) kinds$lty <- c("solid", "solid", NA, NA)
  groups <- new_table(
    legend = labels, col = style$col, lty = if (curves) style$lty else NA, lwd = if (curves) style$lwd else NA,
    pch = if (points) style$pch else NA
  )
  lapply(c(if (length(labels) > 1L) list(groups), list(kinds[rep(c(curves, points), each = 2L), ])), as.list)
}

weight_points <- function(fit, arms = NULL) {
  labels <- strata_labels(fit, arms)
  rows <- plotted_rows(fit, arms)
  points <- new_table(
    group = factor(labels[rows$curve], labels), time = nominal_times(rows),
    status = as.integer(has_failed(rows)), weight = robustness_weights(fit)
  )
  # The axis of time is logarithmic.
  points[points$time > 0, ]
}

# A survival curve as the panel shows it, in the column `value`.
panel_curve <- function(points, panel) {
  points$value <- if (panel == "loglog") log(-log(points$survival)) else points$survival
  points[is.finite(points$value) & (panel != "loglog" | points$time > 0), ]
}

draw_survival <- function(data, panel, style, xlab, given) {
  observed <- panel_curve(data$observed, panel)
  fitted <- panel_curve(data$fitted, panel)
  defaults <- list(xlab = xlab, ylab = panel_labels[[panel]], ylim = c(0, 1))
  if (panel == "loglog") defaults[c("ylim", "log")] <- list(range(observed$value) + c(-0.3, 0.3), "x")
  # The numbers at risk stand below zero, so that the margins can stay as they are.
  line <- 1.15 * graphics::par("csi") * risk_size / graphics::par("pin")[2L]
  room <- line * (length(style$col) + 1.5)
  counted <- all(
    panel == "survival", !is.null(data$risk), length(style$col) <= most_counted, room < 0.45,
    !c("ylim", "log", "yaxt") %in% names(given)
  )
  if (counted) defaults[c("ylim", "yaxp")] <- list(c(-room / (1 - room), 1), c(0, 1, 5))
  draw_panel(observed$time, observed$value, defaults, given)
  for (g in seq_along(style$col)) {
    steps <- observed[as.integer(observed$group) == g, ]
    fitted_line <- fitted[as.integer(fitted$group) == g, ]
    graphics::lines(steps$time, steps$value, type = "s", col = grDevices::adjustcolor(style$col[g], 0.6))
    graphics::lines(
      fitted_line$time, fitted_line$value,
      type = if (data$steps) "s" else "l", col = style$col[g], lty = style$lty[g], lwd = style$lwd[g]
    )
  }
  if (counted) draw_at_risk(data$risk, style$col, line / (1 - room))
  if (panel == "loglog") draw_percent_failed() else draw_start(data$observed)
}

most_counted <- 6L
risk_size <- 0.75

# The number of each curve's `rows` that are at risk at each tick of time, in lines of this height.
draw_at_risk <- function(rows, colours, line) {
  ticks <- graphics::axTicks(1L)
  graphics::text(graphics::par("usr")[1L], -1.2 * line, " Number at risk", adj = 0, cex = risk_size, font = 3L)
  for (g in seq_along(colours)) {
    members <- rows[rows$curve == g, ]
    entry <- members$entry %||% 0
    counts <- vapply(ticks, function(time) sum(members$time >= time & (entry < time | entry == 0)), 0)
    graphics::text(ticks, -(g + 1.2) * line, format_count(counts), col = colours[g], cex = risk_size, xpd = NA)
  }
}

draw_percent_failed <- function() {
  shares <- c(0.001, 0.01, 0.05, 0.2, 0.5, 0.9, 0.99)
  at <- log(-log1p(-shares))
  shown <- at > graphics::par("usr")[3L] & at < graphics::par("usr")[4L]
  labels <- format_number(100 * shares[shown])
  graphics::axis(4L, at[shown], labels, las = 1L, cex.axis = 0.7, tcl = 0.3, mgp = c(0, 0.2, 0))
  graphics::text(graphics::grconvertX(0.98, "npc"), graphics::grconvertY(0.03, "npc"), "% failed", adj = 1, cex = 0.7)
}

# Under delayed entry the curves are of those who are alive at a later time than zero.
draw_start <- function(observed) {
  from <- observed$time[!duplicated(observed$group)]
  if (any(from > 0)) {
    label <- paste("Among those alive at time", enumerate(unique(format_number(from, 3L)), 4L))
    graphics::text(graphics::grconvertX(0.99, "npc"), graphics::grconvertY(0.97, "npc"), label, adj = 1, cex = 0.75)
  }
}

draw_weights <- function(data, panel, style, xlab, given) {
  rows <- data$weights
  defaults <- list(xlab = xlab, ylab = panel_labels[[panel]], ylim = c(0, 1), log = "x")
  draw_panel(rows$time, rows$weight, defaults, given)
  symbols <- ifelse(rows$status == 1L, style$pch[rows$group], 1L)
  graphics::points(rows$time, rows$weight, col = style$col[rows$group], pch = symbols, cex = 0.8)
}
