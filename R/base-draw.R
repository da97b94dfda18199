# Base graphics that all plots share.

alpha_label <- expression(paste("Tuning parameter ", alpha))

# Okabe and Ito's colours, which stay distinct under colour blindness; a gradient
# for series that have an order.
series_colours <- function(count, ordered = FALSE) {
  distinct <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
  if (count <= if (ordered) 3L else length(distinct)) {
    return(distinct[seq_len(count)])
  }
  grDevices::hcl.colors(count + 1L, "viridis")[seq_len(count)]
}

# The colour, line type and symbol of each series, after the user's choices.
series_style <- function(labels, given, ordered = FALSE) {
  count <- length(labels)
  style <- list(
    col = series_colours(count, ordered), lty = if (ordered && count > 3L) 1L else 1:6,
    pch = c(16L, 17L, 15L, 18L, 1L, 2L), lwd = 2
  )
  if (ordered && count > 3L) style$pch <- 16L
  chosen <- intersect(names(given), names(style))
  style[chosen] <- given[chosen]
  lapply(style, rep_len, count)
}

# An empty panel for the points (x, y). The user's `given` parameters win over `defaults`.
draw_panel <- function(x, y, defaults, given) {
  shown <- is.finite(x) & is.finite(y)
  if (!any(shown)) abort("There is nothing to plot: every value is missing.")
  arguments <- utils::modifyList(c(defaults, list(bty = "l", mgp = graphics::par("mgp") * c(1, 0.7, 1))), given)
  # Limits that are not valid are left for plot() to refuse.
  ticks <- unless_error(suppressWarnings(tick_style(y[shown], arguments)))
  arguments <- c(arguments, ticks[!names(ticks) %in% names(given)])
  arguments[c("col", "lty", "pch", "lwd")] <- NULL
  arguments$type <- "n"
  arguments <- fit_axis_label(arguments)
  main <- arguments[["main"]]
  arguments$main <- NULL
  known <- c(names(formals(graphics::plot.default)), names(graphics::par()))
  if (length(given) > 0L && (!has_unique_names(given) || !all(names(given) %in% known))) {
    abort("Not a graphical parameter: ", enumerate(ticked(setdiff(names(given) %||% "(unnamed)", known))), ".")
  }
  with_context(
    do.call(graphics::plot, c(list(range(x[shown]), range(y[shown])), arguments), quote = TRUE),
    "Cannot draw the plot"
  )
  graphics::title(main = main, line = 2.6, cex.main = 1.1)
}

# A label of the y axis that is longer than its panel is broken into two lines, and made smaller if it must be.
fit_axis_label <- function(arguments) {
  label <- arguments[["ylab"]]
  room <- graphics::par("pin")[2L] + 2 * min(graphics::par("mai")[c(1L, 3L)])
  excess <- function(label) graphics::strwidth(label, "inches", cex = graphics::par("cex.lab")) / room
  if (is.character(label) && length(label) == 1L && is.null(arguments[["cex.lab"]]) && excess(label) > 1) {
    spaces <- gregexpr(" ", label, fixed = TRUE)[[1L]]
    at <- spaces[which.min(abs(spaces - nchar(label) / 2))]
    if (at > 0L) substr(label, at, at) <- "\n"
    arguments[c("ylab", "cex.lab")] <- list(label, min(0.95 / excess(label), 0.85))
    arguments$mgp[1L] <- min(arguments$mgp[1L], graphics::par("mar")[2L] - 1.6)
  }
  arguments
}

# Tick labels that would reach the label of the y axis shrink, down to this share of their size, and otherwise turn.
least_tick_size <- 0.8

tick_style <- function(y, arguments) {
  log <- grepl("y", arguments[["log"]] %||% "", fixed = TRUE)
  ends <- arguments[["ylim"]] %||% range(y)
  ticks <- grDevices::axisTicks(grDevices::extendrange(if (log) log10(ends) else ends, f = 0.04), log)
  size <- arguments[["cex.axis"]] %||% graphics::par("cex.axis")
  width <- max(graphics::strwidth(format(ticks), "inches", cex = size))
  line <- graphics::par("cin")[2L] * graphics::par("cex") * graphics::par("mex")
  share <- min((arguments$mgp[1L] - arguments$mgp[2L] - 0.2) * line / width, 1)
  if (share < least_tick_size) list(las = 0L) else list(las = 1L, cex.axis = share * size)
}

# "above" is in the top margin, where the legend cannot hide a curve.
draw_legend <- function(position, labels, style) {
  if (is.null(position) || length(labels) < 2L) {
    return(invisible())
  }
  place <- list(x = position)
  size <- 0.85
  if (identical(position, "above")) {
    labels <- paste0(labels, "  ")
    per_line <- function() {
      width <- max(graphics::strwidth(labels, "inches", cex = size)) + 0.65 * size * graphics::par("cex")
      1.1 * graphics::par("pin")[1L] / width
    }
    # Labels that would not fit on two lines lose a long variable's name, and are then made smaller.
    needed <- min(ceiling(length(labels) / 2), 2L)
    if (per_line() < needed) labels <- sub("^[^=]{12,}=", "", labels)
    size <- size * max(min(per_line() / needed, 1), 0.6)
    columns <- min(length(labels), max(floor(per_line()), needed))
    fits <- length(labels) <= 2L * columns
    place <- if (fits) list(x = "bottom", inset = c(0, 1), ncol = columns, xpd = NA)
    place <- place %||% list(x = "topright", ncol = ceiling(length(labels) / 12))
  }
  arguments <- c(place, list(legend = labels, bty = "n", cex = size), style)
  with_context(do.call(graphics::legend, arguments), "Cannot draw the legend")
}

# A line for each level of `series`.
draw_lines <- function(x, y, series, defaults, given, legend = "above", log = "",
                       ordered = FALSE) {
  series <- factor(series, unique(series))
  style <- series_style(levels(series), given, ordered)
  type <- given[["type"]] %||% defaults[["type"]] %||% "l"
  if (type == "l") style$pch <- NULL
  draw_panel(x, y, c(defaults, log = log), given)
  for (i in seq_len(nlevels(series))) {
    rows <- which(as.integer(series) == i)
    rows <- rows[order(x[rows])]
    do.call(graphics::lines, c(list(x[rows], y[rows], type = type), lapply(style, `[`, i)))
  }
  # The ends and the middle of a gradient explain the rest of it.
  keys <- seq_len(nlevels(series))
  if (ordered && length(keys) > 4L) keys <- round(seq(1, length(keys), length.out = 3L))
  draw_legend(legend, levels(series)[keys], lapply(style, `[`, keys))
}

# A horizontal line with its value.
draw_reference <- function(value) {
  graphics::abline(h = value, lty = 3L, col = "grey30")
  graphics::mtext(
    format_number(value), side = 4L, at = value, line = 0.2, las = 1L,
    cex = 0.75 * graphics::par("cex"), col = "grey30"
  )
}

# How p-values are drawn: the `p` themselves, the axis's `log` and `ylim`, and any `floor`. Unless `log` is given,
# the axis is logarithmic if a linear one would crowd those near the level, and then ends at a fiftieth of it.
p_value_axis <- function(p, sig.level, log = NULL) {
  crowded <- is.null(log) && any(p > 5 * sig.level, na.rm = TRUE) && any(p < 5 * sig.level, na.rm = TRUE)
  log <- log %||% if (crowded) "y" else ""
  least <- if (crowded) sig.level / 50 else if (log == "y") .Machine$double.xmin else 0
  list(
    p = pmax(p, least), log = log, floor = if (crowded && any(p < least, na.rm = TRUE)) least,
    ylim = range(if (log == "") 0 else sig.level / 1.2, pmax(p, least), 1.2 * sig.level, na.rm = TRUE)
  )
}

draw_p_value_lines <- function(axis, sig.level) {
  draw_reference(sig.level)
  if (!is.null(axis$floor)) {
    graphics::abline(h = axis$floor, col = "grey80")
    label <- paste(format_number(axis$floor), "or less")
    graphics::text(graphics::grconvertX(1, "npc"), axis$floor, label, adj = c(1, -1), cex = 0.75, col = "grey30")
  }
}

has_own_page <- function() all(graphics::par("mfrow") == 1L)

# Evaluates `code` on a page with room for `count` panels, unless the user has a layout.
with_panels <- function(count, code, side_by_side = FALSE) {
  if (count > 1L && has_own_page()) {
    size <- grDevices::dev.size()
    columns <- if (side_by_side || (count <= 3L && size[1L] >= 1.3 * size[2L])) count else ceiling(sqrt(count))
    old <- graphics::par(c("mfrow", "cex", "mar"))
    on.exit(graphics::par(old))
    graphics::par(mfrow = c(ceiling(count / columns), columns), mar = c(4.1, 4.3, 3.8, 2.1))
    if (count == 3L) graphics::par(cex = 0.8)
  }
  code
}

# Evaluates `code`, which draws two or three panels, on a page whose first panel is the largest. Each
# of the `legends`, lists of `legend` and its styles, gets lines of its own above them all, under any title `main`.
with_shared_legends <- function(count, legends, main, code) {
  old <- graphics::par(c("mfrow", "cex", "mar", "oma"))
  on.exit(graphics::par(old))
  size <- grDevices::dev.size()
  cells <- if (count == 2L) matrix(1:2, 1L) else matrix(c(1L, 1L, 2L, 3L), 2L)
  graphics::layout(if (size[1L] >= size[2L]) cells else t(cells))
  graphics::par(cex = 0.85)
  columns <- vapply(legends, FUN.VALUE = 0, function(one) {
    min(length(one$legend), max(size[1L] %/% (max(graphics::strwidth(one$legend, "inches")) + 0.65), 1))
  })
  lines <- ceiling(lengths(lapply(legends, `[[`, "legend")) / columns) + 0.3
  lines <- c(if (is.null(main)) 0 else 1.8, lines)
  graphics::par(mar = c(4.1, 4.3, 0.6, 1.4), oma = c(0, 0, sum(lines) + 0.7, 0))
  code
  graphics::title(main = main, outer = TRUE, line = sum(lines) - 0.9)
  tops <- size[2L] - cumsum(lines) * graphics::par("cin")[2L] * 0.85
  for (i in seq_along(legends)) {
    place <- list(x = graphics::grconvertX(0.5, "ndc"), y = graphics::grconvertY(tops[i], "inches"), xjust = 0.5)
    legends[[i]]$legend <- paste0(legends[[i]]$legend, "  ")
    do.call(graphics::legend, c(place, legends[[i]], list(ncol = columns[i], bty = "n", xpd = NA)))
  }
}
