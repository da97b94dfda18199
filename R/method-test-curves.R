# What the plots of a test along alpha share.

# A test and those that it is compared with, by name.
compared_tests <- function(x, compare, label) {
  if (inherits(compare, "robwald")) compare <- list(Comparison = compare)
  if (!is.character(label) || length(label) != 1L) refuse_value(label, "label", "one string")
  results <- c(stats::setNames(list(x), label), compare)
  if (!has_unique_names(results) || !all(vapply(results, inherits, NA, "robwald"))) {
    abort("`compare` must be a list of robwald() or robsurvdiff() results, each with a name of its own.")
  }
  lapply(results, current_format)
}

# A list of the `data` of a plot; the data as they are `drawn`, with labels and the column `flagged`; each curve's
# colour; and a `title` if a curve is invalid. The first curves belong to the `results`, whose diagnostics set the
# flags.
marked_curves <- function(data, results, diagnostics) {
  invalid <- seq_len(nlevels(data$curve)) %in% which(vapply(results, km_is_invalid, NA))
  # An invalid curve is marked as a whole.
  crossed <- lapply(seq_along(invalid), function(i) if (!invalid[i]) flagged_alpha(diagnostics[i][[1L]]))
  drawn <- extend_untuned(cbind(data, flagged = mapply(`%in%`, data$alpha, crossed[as.integer(data$curve)])))
  levels(drawn$curve)[invalid] <- paste0(levels(drawn$curve)[invalid], "*")
  colours <- replace(series_colours(length(invalid)), invalid, "grey60")
  short <- lengths(lapply(results[which(invalid)], `[[`, "short_followup")) > 0L
  title <- if (any(invalid)) paste0("*km is not valid", if (all(short)) ": follow-up ends early")
  list(data = data, drawn = drawn, title = title, colours = colours)
}

# A test without a tuning parameter is drawn level across the others.
extend_untuned <- function(data) {
  untuned <- is.na(data$alpha)
  ends <- if (all(untuned)) c(0, 1) else range(data$alpha, na.rm = TRUE)
  level <- data[rep(which(untuned), each = 2L), ]
  level$alpha <- rep(ends, sum(untuned))
  rbind(data[!untuned, ], level)
}

# The user's graphical parameters, with the colours and the title of the `curves` as defaults.
add_curve_style <- function(given, curves) {
  given$col <- given[["col"]] %||% curves$colours
  if (!is.null(curves$title)) given[utils::head(setdiff(c("main", "sub"), names(given)), 1L)] <- curves$title
  given
}

check_log <- function(log) if (!identical(log, "") && !identical(log, "y")) refuse_value(log, "log", "\"\" or \"y\"")

cross_caption <- "A cross marks a result that has a warning."

draw_crosses <- function(drawn, column) {
  if (any(drawn$flagged)) {
    graphics::points(drawn$alpha[drawn$flagged], drawn[[column]][drawn$flagged], pch = 4L, cex = 1.8, lwd = 1.5)
    graphics::mtext(cross_caption, side = 1L, line = 1.8, adj = 1, cex = 0.75 * graphics::par("cex"))
  }
}

# The sentences of the check of direction for some `results`, each with its name if there are several.
crossing_captions <- function(results, sig.level) {
  texts <- lapply(results, function(result) crossing_texts(test_crossings(result, sig.level)))
  paste0(if (length(results) > 1L) rep(sprintf("%s: ", names(results)), lengths(texts)), unlist(texts))
}

caption_size <- 0.75

# Evaluates `code`, which draws one panel, with room for the `captions` below it. They take at most a third of it.
with_captions <- function(captions, code) {
  if (length(captions) == 0L) {
    return(code)
  }
  margins <- graphics::par("mar")
  figure <- graphics::par("fin")
  line <- graphics::par("cin")[2L] * graphics::par("cex") * graphics::par("mex")
  for (size in caption_size * seq(1, 0.4, by = -0.1)) {
    letter <- sum(graphics::strwidth(captions, "inches", cex = size)) / sum(nchar(captions))
    lines <- strwrap(captions, 0.88 * figure[1L] / letter)
    if (length(lines) * size * line <= figure[2L] / 3) break
  }
  first <- graphics::par("mgp")[1L] + 1.2
  on.exit(graphics::par(mar = margins))
  graphics::par(mar = replace(margins, 1L, max(margins[1L], first + size * length(lines) + 0.6)))
  value <- code
  graphics::mtext(
    lines, side = 1L, line = first + size * (seq_along(lines) - 1L), at = graphics::grconvertX(0.03, "nfc"), adj = 0,
    cex = size * graphics::par("cex")
  )
  value
}

# A ggplot does not know its width, so its captions are wrapped for one of about six inches.
caption_width <- 90L

cross_layers <- function(drawn, captions) {
  crosses <- if (any(drawn$flagged)) {
    ggplot2::geom_point(
      data = drawn[drawn$flagged, ], shape = 4L, size = 4, colour = "black", na.rm = TRUE, show.legend = FALSE
    )
  }
  lines <- c(strwrap(captions, caption_width), if (any(drawn$flagged)) cross_caption)
  list(
    crosses, if (length(lines) > 0L) ggplot2::labs(caption = paste(lines, collapse = "\n")),
    if (length(captions) > 0L) {
      ggplot2::theme(plot.caption = ggplot2::element_text(hjust = 0), plot.caption.position = "plot")
    }
  )
}
