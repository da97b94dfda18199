#' ggplot2 graphics for tests and fits
#'
#' `autoplot()` draws the plots of [plot.robwald()] and [plot.mdpde()] with ggplot2.
#' `autolayer()` gives the fitted survival curves as a layer, to add to a plot from
#' `survminer::ggsurvplot()`.
#'
#' @inheritParams plot.robwald
#' @param object A result of [robwald()] or [robsurvdiff()], or a fit from [mdpde()] or [robsurvreg()].
#' @param which One of the panels of [plot.mdpde()].
#' @param labels The names of the groups in the plot. By default they are those of
#'   [survival::survfit()]; give the `legend.labs` of `ggsurvplot()` if you set them.
#' @param ... For `autolayer()`, arguments of `ggplot2::geom_line()`. Otherwise not used.
#' @return A ggplot, or a layer.
#' @examplesIf requireNamespace("survminer", quietly = TRUE)
#' fit <- mdpde(Surv(time, status) ~ trt, veteran)
#' ggplot2::autoplot(fit, which = "loglog")
#'
#' curves <- survminer::ggsurvplot(survfit(Surv(time, status) ~ trt, veteran), veteran)
#' curves$plot + ggplot2::autolayer(fit)
#' @exportS3Method ggplot2::autoplot
autoplot.robwald <- function(object, compare = NULL, sig.level = 0.05, label = "All data", ...) {
  check_arguments(...)
  curves <- p_value_curves(object, compare, label)
  data <- curves$drawn
  crosses <- if (any(data$doubted)) {
    layer <- ggplot2::geom_point(data = data[data$doubted, ], shape = 4L, size = 4, colour = "black", na.rm = TRUE)
    list(layer, ggplot2::labs(caption = cross_caption))
  }
  ggplot2::ggplot(data, map_columns(x = "alpha", y = "p.value", colour = "curve", linetype = "curve")) +
    ggplot2::geom_hline(yintercept = check_share(sig.level, "sig.level"), linetype = "dotted") +
    ggplot2::geom_line(na.rm = TRUE) +
    ggplot2::geom_point(na.rm = TRUE) +
    crosses +
    ggplot2::expand_limits(y = 0) +
    ggplot2::labs(x = alpha_label, y = "p-value", linetype = NULL, title = curves$title) +
    series_scale(data$curve, curves$colours)
}

#' @rdname autoplot.robwald
#' @exportS3Method ggplot2::autoplot
autoplot.robwald_fit <- function(object, which = "survival", ...) { # nolint: object_name_linter.
  check_arguments(...)
  if (inherits(object, "mestimate")) refuse_without_distribution("curve to plot")
  panel <- check_panels(which)
  if (length(panel) > 1L) abort("autoplot() draws one panel. Name one in `which`.")
  object <- current_format(object)
  plot <- if (panel == "weights") {
    rows <- weight_points(object)
    rows$status <- factor(rows$status, 1:0, c("event", "censored"))
    ggplot2::ggplot(rows, map_columns(x = "time", y = "weight", colour = "group", shape = "status")) +
      ggplot2::geom_point() +
      ggplot2::scale_shape_manual(NULL, values = c(event = 16L, censored = 1L)) +
      ggplot2::expand_limits(y = 0:1)
  } else {
    observed <- panel_curve(observed_curves(object), panel)
    ggplot2::ggplot(observed, map_columns(x = "time", y = "value", colour = "group")) +
      ggplot2::geom_step(alpha = 0.6) +
      ggplot2::geom_line(data = panel_curve(fitted_curves(object), panel)) +
      ggplot2::coord_cartesian(ylim = if (panel == "loglog") range(observed$value) else 0:1)
  }
  plot + series_scale(plot$data$group) +
    ggplot2::labs(x = time_label(object), y = panel_labels[[panel]]) +
    if (panel != "survival") ggplot2::scale_x_log10()
}

#' @rdname autoplot.robwald
#' @exportS3Method ggplot2::autolayer
autolayer.mdpde <- function(object, labels = NULL, ...) {
  data <- fitted_curves(current_format(object))
  # survfit() names a labelled group by its code.
  codes <- attr(object$model, "labels")[[object$sample$variable %||% ""]][levels(object$sample$group)]
  if (length(codes) > 0L && !anyNA(codes)) labels <- labels %||% paste0(object$sample$variable, "=", codes)
  if (!is.null(labels)) {
    if (length(labels) != nlevels(data$group)) refuse_value(labels, "labels", "one for each group")
    levels(data$group) <- labels
  }
  defaults <- list(
    mapping = map_columns(x = "time", y = "survival", colour = "group", group = "group"),
    data = data, inherit.aes = FALSE, show.legend = FALSE, linetype = "dashed"
  )
  given <- list(...)
  do.call(ggplot2::geom_line, c(defaults[setdiff(names(defaults), names(given))], given))
}

# A mapping of aesthetics to columns that are named by strings.
map_columns <- function(...) do.call(ggplot2::aes, lapply(list(...), as.symbol))

series_scale <- function(series, colours = series_colours(nlevels(series))) {
  list(
    ggplot2::scale_colour_manual(NULL, values = colours),
    if (nlevels(series) == 1L) ggplot2::guides(colour = "none", linetype = "none")
  )
}
