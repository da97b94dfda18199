# The plot of a test's effect along alpha, with its band.

# `marked_curves()` of the effects, with their `nulls`, the `ylab`, and whether the effects are `ratios`.
effect_curves <- function(results) {
  level <- results[[1L]]$settings$conf.level
  effects <- lapply(results, function(result) shown_effect(single_effect(result, level)))
  ratios <- unique(vapply(effects, function(effect) !is.null(effect$ratio), NA))
  if (length(ratios) > 1L) abort("Some of these effects are ratios and some are not. Plot them apart.")
  data <- do.call(rbind, unname(Map(effects, names(effects), f = function(effect, name) {
    table <- effect$table[order(effect$table$alpha), names(effect$table) != "std.error"]
    do.call(new_table, c(list(curve = factor(name, names(effects))), table))
  })))
  marked <- marked_curves(data, results, lapply(results, `[[`, "doubts"))
  names <- vapply(effects, `[[`, "", "name")
  alike <- all(names == names[1L])
  name <- if (alike) capitalised(names[1L]) else if (ratios) "Ratio" else "Estimate"
  if (!alike) levels(marked$drawn$curve) <- paste0(levels(marked$drawn$curve), ": ", names)
  c(marked, list(
    ratios = ratios, nulls = unique(vapply(effects, `[[`, 0, "null")),
    ylab = paste0(name, " (", format_percent(level, 7L), " CI)")
  ))
}

# The range of the axis. An interval may reach 0 or infinity, and then runs off the plot.
effect_range <- function(curves) {
  values <- unlist(curves$drawn[c("estimate", "conf.low", "conf.high")])
  values <- values[is.finite(if (curves$ratios) log(values) else values)]
  if (length(values) == 0L) abort("There is nothing to plot: every value is missing or infinite.")
  range(values, curves$nulls)
}

band_opacity <- 0.15

draw_effect <- function(results, log, legend, given) {
  curves <- effect_curves(results)
  drawn <- curves$drawn
  log <- log %||% if (curves$ratios) "y" else ""
  ends <- effect_range(curves)
  if (log == "y" && ends[1L] <= 0) abort("A logarithmic axis needs positive effects. Use log = \"\".")
  given <- add_curve_style(given, curves)
  style <- series_style(levels(drawn$curve), given)
  draw_panel(range(drawn$alpha), ends, list(xlab = alpha_label, ylab = curves$ylab, log = log), given)
  edges <- graphics::grconvertY(c(-1, 2), "npc")
  for (i in seq_len(nlevels(drawn$curve))) {
    rows <- drawn[as.integer(drawn$curve) == i, ]
    rows[c("conf.low", "conf.high")] <- list(pmax(rows$conf.low, min(edges)), pmin(rows$conf.high, max(edges)))
    draw_band(rows$alpha, rows$conf.low, rows$conf.high, style$col[i])
    do.call(graphics::lines, c(list(rows$alpha, rows$estimate, type = "o"), lapply(style, `[`, i)))
  }
  draw_crosses(drawn, "estimate")
  for (null in curves$nulls) draw_reference(signif(null, 4L))
  draw_legend(legend, levels(drawn$curve), style)
  invisible(curves$data)
}

# A band with a gap wherever a bound is missing. An interval that stands alone is a line.
draw_band <- function(x, low, high, colour) {
  known <- !is.na(low + high)
  for (run in split(which(known), cumsum(!known)[known])) {
    graphics::polygon(
      x[c(run, rev(run))], c(low[run], rev(high[run])),
      col = grDevices::adjustcolor(colour, band_opacity), border = if (length(run) == 1L) colour else NA
    )
  }
}

ggplot_effect <- function(results, captions) {
  curves <- effect_curves(results)
  data <- curves$drawn
  breaks <- function(ends) unique(signif(c(grDevices::axisTicks(log10(ends), TRUE), curves$nulls), 3L))
  bounds <- map_columns(ymin = "conf.low", ymax = "conf.high")
  alone <- tabulate(data$curve)[data$curve] == 1L
  ggplot2::ggplot(data, map_columns(x = "alpha", y = "estimate", colour = "curve", fill = "curve")) +
    ggplot2::geom_hline(yintercept = curves$nulls, linetype = "dotted") +
    ggplot2::geom_ribbon(bounds, data[!alone, ], colour = NA, alpha = band_opacity, na.rm = TRUE) +
    ggplot2::geom_linerange(bounds, data[alone, ], show.legend = FALSE, na.rm = TRUE) +
    ggplot2::geom_line(data = data[!alone, ], na.rm = TRUE) +
    ggplot2::geom_point(na.rm = TRUE) +
    cross_layers(data, captions) +
    ggplot2::scale_fill_manual(values = curves$colours, limits = levels(data$curve), guide = "none") +
    ggplot2::labs(x = alpha_label, y = paste(strwrap(curves$ylab, 40L), collapse = "\n"), title = curves$title) +
    series_scale(data$curve, curves$colours) +
    if (curves$ratios) ggplot2::scale_y_log10(breaks = breaks)
}
