#' Plot a fit
#'
#' Draws up to three checks of a fit.
#'
#' * `"survival"`: the fitted survival curves over the Kaplan-Meier steps.
#' * `"loglog"`: the log of the cumulative hazard, \eqn{\log(-\log S)}{log(-log S)},
#'   against log time. A Weibull is a straight line whose slope is its shape.
#' * `"weights"`: each row's [robustness weight][robwald_fit] against its time. Open
#'   symbols are censored.
#'
#' For a regression, each time is first divided by the exponential of its linear
#' predictor, so that under the model the rows of a stratum follow one curve, which has
#' their mean cure fraction.
#'
#' With intervals the steps are Turnbull's, at no more than 40 of the bounds. With delayed entry
#' the first risk sets are too small to show, so both curves of \eqn{n} rows are of those who live
#' until \eqn{\sqrt{n/2}}{sqrt(n / 2)} rows have entered.
#'
#' @param x A fit from [mdpde()] or [robsurvreg()].
#' @param which The panels to draw, by name or number.
#' @inheritParams plot.robwald
#' @param ... Graphical parameters such as `main`, `xlim` and `col`.
#' @return Invisibly, a list of the data frames `observed` and `fitted`, with `group`,
#'   `time` and `survival`; and `weights`, with `group`, `time`, `status` and `weight`.
#' @examples
#' fit <- mdpde(Surv(time, status) ~ trt, veteran)
#' plot(fit)
#' plot(fit, which = "loglog")
#' @export
plot.mdpde <- function(x, which = c("survival", "loglog", "weights"), legend = "above", ...) {
  which <- check_panels(which)
  x <- current_format(x)
  data <- list(observed = observed_curves(x), fitted = fitted_curves(x), weights = weight_points(x))
  labels <- levels(data$weights$group)
  style <- series_style(labels, list(...))
  with_panels(length(which), for (panel in which) {
    draw <- if (panel == "weights") draw_weights else draw_survival
    draw(data, panel, style, time_label(x), list(...))
    draw_legend(legend, labels, style[c("col", if (panel == "weights") "pch" else c("lty", "lwd"))])
  })
  invisible(data)
}

#' @rdname plot.mdpde
#' @export
plot.robsurvreg <- plot.mdpde

panel_labels <- c(
  survival = "Survival", loglog = "Log cumulative hazard", weights = "Robustness weight"
)

check_panels <- function(which) {
  if (is.numeric(which)) which <- names(panel_labels)[check_count(which, "which", 1, 3, FALSE)]
  if (length(which) == 0L) abort("`which` must name at least one panel.")
  vapply(which, check_choice, "", names(panel_labels), "which", USE.NAMES = FALSE)
}

time_label <- function(fit) if (inherits(fit, "robsurvreg")) "Time / exp(linear predictor)" else "Time"

weight_points <- function(fit) {
  labels <- strata_labels(fit)
  rows <- plotted_rows(fit)
  new_table(
    group = factor(labels[rows$curve], labels), time = seen_times(rows),
    status = as.integer(has_failed(rows)), weight = robustness_weights(fit)
  )
}

# A survival curve as the panel shows it, in the column `value`.
panel_curve <- function(curve, panel) {
  curve$value <- if (panel == "loglog") log(-log(curve$survival)) else curve$survival
  curve[is.finite(curve$value), ]
}

draw_survival <- function(data, panel, style, xlab, given) {
  observed <- panel_curve(data$observed, panel)
  fitted <- panel_curve(data$fitted, panel)
  defaults <- list(xlab = xlab, ylab = panel_labels[[panel]], ylim = c(0, 1))
  if (panel == "loglog") defaults[c("ylim", "log")] <- list(range(observed$value) + c(-0.3, 0.3), "x")
  draw_panel(observed$time, observed$value, defaults, given)
  for (g in seq_along(style$col)) {
    steps <- observed[as.integer(observed$group) == g, ]
    curve <- fitted[as.integer(fitted$group) == g, ]
    graphics::lines(steps$time, steps$value, type = "s", col = grDevices::adjustcolor(style$col[g], 0.6))
    graphics::lines(curve$time, curve$value, col = style$col[g], lty = style$lty[g], lwd = style$lwd[g])
  }
}

draw_weights <- function(data, panel, style, xlab, given) {
  rows <- data$weights
  defaults <- list(xlab = xlab, ylab = panel_labels[[panel]], ylim = c(0, 1), log = "x")
  draw_panel(rows$time, rows$weight, defaults, given)
  symbols <- ifelse(rows$status == 1L, style$pch[rows$group], 1L)
  graphics::points(rows$time, rows$weight, col = style$col[rows$group], pch = symbols, cex = 0.8)
}
