#' ggplot2 graphics for tests and fits
#'
#' `autoplot()` draws the plots of [plot.robwald()] and [plot.mdpde()] with ggplot2.
#' `autolayer()` gives the fitted survival curves as a layer, to add to a plot from
#' `survminer::ggsurvplot()`. For a regression they are those of [marginal()].
#'
#' @inheritParams plot.robwald
#' @param object A result of [robwald()] or [robsurvdiff()], or a fit from [mdpde()], [robsurvreg()] or
#'   [robcoxph()].
#' @param which One of the panels of [plot.mdpde()].
#' @param labels The names of the groups in the plot. By default they follow the plot's, and so the
#'   `legend.labs` of `ggsurvplot()`.
#' @param type `"p.value"`, or for one restriction `"estimate"`.
#' @param log `"y"` for a logarithmic axis of p-values, which spreads those near the level. Ratios always have one.
#' @param by The name of a variable whose levels are the arms, as for [plot.mdpde()].
#' @param ... For `autolayer()`, arguments of `ggplot2::geom_line()`, or for a Cox model of `ggplot2::geom_step()`.
#'   Otherwise not used.
#' @return A ggplot, or a layer.
#' @examplesIf requireNamespace("survminer", quietly = TRUE)
#' fit <- mdpde(Surv(time, status) ~ trt, veteran)
#' ggplot2::autoplot(fit, which = "loglog")
#'
#' curves <- survminer::ggsurvplot(survfit(Surv(time, status) ~ trt, veteran), veteran)
#' curves$plot + ggplot2::autolayer(fit)
#'
#' adjusted <- robsurvreg(Surv(time, status) ~ factor(trt) + karno, veteran)
#' curves$plot + ggplot2::autolayer(adjusted, by = "trt")
#' @exportS3Method ggplot2::autoplot
autoplot.robwald <- function(object, compare = NULL, sig.level = 0.05, label = "All data", type = "p.value",
                             log = "", ...) {
  check_arguments(...)
  sig.level <- check_share(sig.level, "sig.level")
  check_log(log)
  results <- compared_tests(object, compare, label)
  captions <- crossing_captions(results, sig.level)
  if (check_choice(type, plot_types, "type") == "estimate") {
    return(ggplot_effect(results, captions))
  }
  curves <- p_value_curves(results)
  data <- curves$drawn
  ordinary <- ordinary_p_value(object)
  marked <- if (!is.null(ordinary)) paste("Dashed line:", ordinary_label(ordinary))
  ggplot2::ggplot(data, map_columns(x = "alpha", y = "p.value", colour = "curve", linetype = "curve")) +
    ggplot2::geom_hline(yintercept = sig.level, linetype = "dotted") +
    (if (!is.null(ordinary)) ggplot2::geom_hline(yintercept = ordinary, linetype = 5L, colour = ordinary_colour)) +
    ggplot2::geom_line(na.rm = TRUE) +
    ggplot2::geom_point(na.rm = TRUE) +
    cross_layers(data, captions) +
    ggplot2::labs(x = alpha_label, y = "p-value", linetype = NULL, title = curves$title, subtitle = marked) +
    series_scale(data$curve, curves$colours) +
    if (log == "y") ggplot2::scale_y_log10() else ggplot2::expand_limits(y = 0)
}

#' @rdname autoplot.robwald
#' @exportS3Method ggplot2::autoplot
autoplot.robwald_fit <- function(object, which = "survival", by = NULL, ...) {
  check_arguments(...)
  if (inherits(object, "mestimate")) refuse_without_distribution("curve to plot")
  panel <- check_panels(which)
  if (length(panel) > 1L) abort("autoplot() draws one panel. Name one in `which`.")
  object <- current_format(object)
  arms <- plotted_arms(object, by)
  plot <- if (panel == "weights") {
    rows <- weight_points(object, arms)
    rows$status <- factor(rows$status, 1:0, c("event", "censored"))
    ggplot2::ggplot(rows, map_columns(x = "time", y = "weight", colour = "group", shape = "status")) +
      ggplot2::geom_point() +
      ggplot2::scale_shape_manual(NULL, values = c(event = 16L, censored = 1L)) +
      ggplot2::expand_limits(y = 0:1)
  } else {
    observed <- panel_curve(observed_curves(object, arms), panel)
    fitted <- panel_curve(fitted_curves(object, arms = arms), panel)
    ggplot2::ggplot(observed, map_columns(x = "time", y = "value", colour = "group")) +
      ggplot2::geom_step(alpha = 0.6) +
      (if (has_steps(object)) ggplot2::geom_step(data = fitted, linewidth = 1) else ggplot2::geom_line(data = fitted)) +
      ggplot2::coord_cartesian(ylim = if (panel == "loglog") range(observed$value) else 0:1)
  }
  plot + series_scale(plot$data$group) +
    ggplot2::labs(x = time_label(object, arms), y = panel_labels[[panel]]) +
    if (panel != "survival") ggplot2::scale_x_log10()
}

# A mapping of aesthetics to columns that are named by strings.
map_columns <- function(...) do.call(ggplot2::aes, lapply(list(...), as.symbol))

series_scale <- function(series, colours = series_colours(nlevels(series))) {
  list(
    ggplot2::scale_colour_manual(NULL, values = colours, limits = levels(series)),
    if (nlevels(series) == 1L) ggplot2::guides(colour = "none", linetype = "none")
  )
}
