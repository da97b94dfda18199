# The forest plot of robcheck(). Both kinds of graphics draw one layout, in which each term's scale runs from 0 to 1.

# A term's scale reaches at most this many standard errors from the ordinary estimate, so that one of them shows.
widest_scale <- 7
# A term takes this many lines: its heading with the ticks, three results, and a gap.
term_height <- 4.7

verdict_colours <- c(`few patients` = "#D55E00", `check the model` = "#0072B2", `no sign` = "grey25")

# The `lines` of the results, the `terms` with their bands and nulls, the `ticks` of their scales, and the `caption`.
forest_layout <- function(x) {
  report <- whole_report(x)
  blocks <- lapply(seq_len(nrow(x)), forest_block, x, report)
  part <- function(name) do.call(rbind, lapply(blocks, `[[`, name))
  null <- if (all(is.na(report$ratios))) report$null else exp(report$null)
  list(lines = part("lines"), terms = part("terms"), ticks = part("ticks"), caption = c(
    paste0(interval_heading(report), if (nrow(x) > 1L) ", on a scale of its own for each term"),
    paste0(
      "Grey band: one standard error on each side. Dashed line: ",
      if (report$null == 0) "no effect." else paste0("the null, ", format_number(null, 4L), "."),
      if (!is.null(report$margin)) " Dotted line: the margin."
    )
  ))
}

forest_block <- function(j, x, report) {
  results <- do.call(rbind, lapply(names(check_results), function(which) do.call(new_table, check_result(x, which, j))))
  centre <- results$estimate[1L]
  error <- report$errors[j]
  marks <- c(null = report$null, margin = log(report$margin %||% NA_real_))
  near <- function(values) pmin(pmax(values, centre - widest_scale * error), centre + widest_scale * error)
  ends <- range(near(unlist(results[1:3])), marks[near(marks) == marks], centre + c(-2, 2) * error, na.rm = TRUE)
  ends <- grDevices::extendrange(ends, f = 0.04)
  place <- function(values) unname((values - ends[1L]) / diff(ends))
  within <- function(values) replace(values, which(values < 0 | values > 1), NA)
  top <- -(j - 1L) * term_height
  colour <- verdict_colours[[x$verdict[j]]]
  named <- x$verdict[j] == "few patients"
  removed <- if (named) report$names[j] else paste(x$patients[j], plural(x$patients[j], report$unit))
  # Nobody is left out of a coefficient that is infinite, and it has nothing to draw.
  if (x$patients[j] == 0L) {
    results[] <- NA_real_
    removed <- "a few"
  }
  if (nchar(removed) > 30L) removed <- paste(sub(",.*| and .*", "", report$names[j]), "and", x$patients[j] - 1L, "more")
  lines <- new_table(
    term = x$term[j], result = names(check_results), estimate = results$estimate, y = top - 1:3,
    label = c(paste("All", plural(2L, report$unit)), "Robust", paste("Without", removed)),
    text = vapply(1:3, function(i) format_result(results[i, ], j, report), ""),
    x = pmin(pmax(place(results$estimate), 0), 1),
    symbol = ifelse(is.na(within(place(results$estimate))), 1L, c(15L, 18L, 16L)),
    low = place(results$conf.low), high = place(results$conf.high),
    colour = c("black", if (x$verdict[j] == "check the model") colour else "grey45", if (named) colour else "grey45")
  )
  # A line that lies wholly off the scale is a short arrow at its edge.
  lines[c("before", "beyond")] <- list((lines$low < 0) %in% TRUE, (lines$high > 1) %in% TRUE)
  lines[c("low", "high")] <- list(pmin(pmax(lines$low, 0), 0.96), pmax(pmin(lines$high, 1), 0.04))
  ticks <- forest_ticks(ends + c(0.04, -0.04) * diff(ends), !is.na(report$ratios[j]))
  list(
    lines = lines, ticks = new_table(x = place(ticks$at), y = rep(top, length(ticks$at)), label = ticks$labels),
    terms = new_table(
      y = top, bottom = top - 3.5, line = top - 0.45, label = x$term[j], verdict = x$verdict[j], colour = colour,
      from = place(centre - error), to = place(centre + error), null = within(place(marks[[1L]])),
      margin = within(place(marks[[2L]]))
    )
  )
}

# Round values between the `ends` of a scale, which may be that of the logs of `ratios`.
forest_ticks <- function(ends, ratios) {
  values <- if (ratios && diff(ends) > 1.2 && max(abs(ends)) < 300) {
    grDevices::axisTicks(ends / log(10), log = TRUE, nint = 4L)
  } else if (!ratios || max(abs(ends)) < 300) {
    pretty(if (ratios) exp(ends) else ends, 4L)
  }
  at <- if (ratios) log(pmax(as.double(values), 0)) else values
  shown <- at >= ends[1L] & at <= ends[2L]
  list(at = at[shown], labels = format_number(as.double(values[shown]), 12L))
}

#' @rdname print.robcheck
#' @export
plot.robcheck <- function(x, main = NULL, ...) {
  check_arguments(...)
  forest <- forest_layout(x)
  lines <- forest$lines
  terms <- forest$terms
  old <- graphics::par(mai = c(0.55, 0, if (is.null(main)) 0.1 else 0.45, 0), xpd = NA)
  on.exit(graphics::par(old))
  # The text shrinks until the lines fit the height, and the two columns of it leave the scales two fifths of the width.
  width <- function(text) max(graphics::strwidth(text, "inches", font = 2L)) + 0.25
  widths <- c(width(c(terms$label, paste("  ", lines$label))), width(c(terms$verdict, lines$text)))
  room <- graphics::par("pin")
  line <- graphics::par("cin")[2L] * graphics::par("cex")
  size <- min(0.95, room[2L] / (nrow(terms) * term_height * 0.85 * line), 0.6 * room[1L] / sum(widths))
  graphics::par(mai = graphics::par("mai") + c(0, widths[1L], 0, widths[2L]) * size)
  graphics::plot.new()
  graphics::plot.window(0:1, c(min(terms$bottom), 0.5), xaxs = "i", yaxs = "i")
  graphics::rect(terms$from, terms$bottom, terms$to, terms$line, col = "grey91", border = NA)
  graphics::segments(0, terms$line, 1, col = "grey60")
  graphics::segments(forest$ticks$x, forest$ticks$y - 0.45, y1 = forest$ticks$y - 0.6, col = "grey60")
  graphics::text(forest$ticks$x, forest$ticks$y, forest$ticks$label, cex = 0.8 * size, col = "grey35")
  graphics::segments(terms$null, terms$bottom, y1 = terms$line, lty = 2L)
  graphics::segments(terms$margin, terms$bottom, y1 = terms$line, lty = 3L)
  graphics::segments(lines$low, lines$y, lines$high, col = lines$colour, lwd = 2 * size)
  graphics::points(lines$x, lines$y, pch = lines$symbol, col = lines$colour, cex = 1.1 * size)
  for (end in 1:2) {
    cut <- lines[lines[[c("before", "beyond")[end]]], ]
    graphics::arrows(cut$low, cut$y, cut$high, length = 0.07 * size, code = end, col = cut$colour, lwd = 2 * size)
  }
  left <- graphics::grconvertX(graphics::grconvertX(0, "nfc", "inches") + 0.1 * size, "inches")
  graphics::text(left, terms$y, terms$label, adj = 0, font = 2L, cex = size)
  graphics::text(left, lines$y, paste("  ", lines$label), adj = 0, cex = size, col = lines$colour)
  graphics::text(1.03, terms$y, terms$verdict, adj = 0, font = 2L, cex = size, col = terms$colour)
  graphics::text(1.03, lines$y, lines$text, adj = 0, cex = size, col = lines$colour)
  middle <- graphics::grconvertX(0.5, "nfc")
  heights <- graphics::grconvertY(graphics::grconvertY(0, "nfc", "inches") + c(0.35, 0.15), "inches")
  graphics::text(middle, heights, forest$caption, cex = min(0.85, room[1L] / width(forest$caption)))
  if (!is.null(main)) graphics::mtext(main, line = 0.8, at = middle, font = 2L)
  invisible(lines[c("term", "result", "estimate", "label", "text")])
}

#' @rdname print.robcheck
#' @exportS3Method ggplot2::autoplot
autoplot.robcheck <- function(object, ...) {
  check_arguments(...)
  forest <- forest_layout(object)
  lines <- forest$lines
  terms <- forest$terms
  size <- min(1, 10 / nrow(terms))^0.5
  segment <- function(data, x, xend, y, yend, ...) {
    ggplot2::geom_segment(map_columns(x = x, xend = xend, y = y, yend = yend), data, na.rm = TRUE, ...)
  }
  arrow <- function(data, end) {
    head <- ggplot2::arrow(length = ggplot2::unit(0.07 * size, "inches"), ends = end)
    if (nrow(data) > 0L) segment(data, "low", "high", "y", "y", colour = data$colour, arrow = head)
  }
  labels <- function(headings, texts) as.expression(c(lapply(headings, function(text) call("bold", text)), texts))
  band <- map_columns(xmin = "from", xmax = "to", ymin = "bottom", ymax = "line")
  breaks <- c(terms$y, lines$y)
  ggplot2::ggplot(lines, map_columns(x = "x", y = "y")) +
    ggplot2::geom_rect(band, terms, fill = "grey91", inherit.aes = FALSE) +
    ggplot2::geom_hline(yintercept = terms$line, colour = "grey60") +
    ggplot2::geom_text(map_columns(label = "label"), forest$ticks, size = 2.8 * size, colour = "grey35") +
    segment(terms, "null", "null", "bottom", "line", linetype = "dashed") +
    (if (!all(is.na(terms$margin))) segment(terms, "margin", "margin", "bottom", "line", linetype = "dotted")) +
    segment(lines, "low", "high", "y", "y", colour = lines$colour) +
    arrow(lines[lines$before, ], "first") + arrow(lines[lines$beyond, ], "last") +
    ggplot2::geom_point(colour = lines$colour, shape = lines$symbol, size = 2.2 * size, na.rm = TRUE) +
    ggplot2::scale_x_continuous(forest$caption[1L], breaks = NULL, limits = 0:1, expand = c(0.02, 0)) +
    ggplot2::scale_y_continuous(
      NULL, breaks, labels = labels(terms$label, lines$label), expand = c(0, 0.5),
      sec.axis = ggplot2::dup_axis(labels = labels(terms$verdict, lines$text))
    ) +
    ggplot2::labs(caption = forest$caption[2L]) +
    ggplot2::theme_minimal(11 * size) +
    ggplot2::theme(
      panel.grid = ggplot2::element_blank(), axis.text.y = ggplot2::element_text(colour = "black", hjust = 0),
      plot.caption = ggplot2::element_text(hjust = 0.5)
    )
}
