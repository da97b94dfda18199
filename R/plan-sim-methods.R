#' @rdname robwald_sim
#' @param x A result of `robwald_sim()`.
#' @param row.names,optional Not used.
#' @param what For `as.data.frame()`, `"rejection"`, `"estimates"` or `"arms"`. For `plot()`,
#'   `"rejection"`, `"bias"`, `"mse"` or `"variance.ratio"`.
#' @export
as.data.frame.robwald_sim <- function(x, row.names = NULL, optional = FALSE, what = "rejection",
                                      ...) {
  # data.frame() passes stringsAsFactors to every method.
  if (!identical(...names(), "stringsAsFactors")) check_arguments(...)
  result_table(current_format(x), c(rejection = "table", estimates = "estimates", arms = "arms"), what)
}

#' @export
print.robwald_sim <- function(x, digits = 3L, ...) {
  check_passed_arguments(..., .refused = unprintable_arguments(...))
  result <- current_format(x)
  cat_planned("Simulation", result$source)
  cat_field("Trials", paste(
    format_count(result$nsim), "of", format_count(result$n), "patients, each tested at the",
    format_percent(result$sig.level, 7L), "level"
  ))
  arms <- result$arms
  by_arm <- function(count) if (nrow(arms) > 1L) paste(arms$arm, format_count(round(count)), collapse = ", ")
  if (nrow(arms) > 1L) cat_field("Patients", by_arm(arms$patients))
  expected <- paste(format_count(round(sum(arms$events))), "expected")
  cat_field("Events", paste(c(expected, by_arm(arms$events)), collapse = ": "))
  table <- result$table
  for (name in names(result$hypotheses)) {
    cat("\n")
    description <- result$hypotheses[[name]]
    if (name != description$null) cat_field("Hypothesis", name)
    cat_hypothesis(description)
    cat("\n")
    rows <- if (is.null(table$hypothesis)) TRUE else table$hypothesis == name
    cat_table(table[rows, !names(table) %in% c("hypothesis", "events")], digits)
  }
  logrank <- result[["logrank"]]
  if (!is.null(logrank)) {
    cat("\n")
    cat_field("Log-rank", paste0(
      "rejects equal arms in ", format_number(logrank$rejection, digits), " of the same trials (",
      if (logrank$alternative == "two.sided") "two" else "one", "-sided; mc.error ",
      format_number(logrank$mc.error, 2L), ")"
    ))
  }
  cat_paragraph(
    "rejection is the share of trials that reject the null, and mc.error its Monte Carlo standard error; ",
    "failed counts trials without a test.",
    if (!is.null(result$estimates)) " For bias and mean squared error, use as.data.frame(x, what = \"estimates\")."
  )
  if (length(result$notes) > 0L) cat_field("Warning", result$notes)
  invisible(x)
}

#' @rdname robwald_sim
#' @export
plot.robwald_sim <- function(x, what = "rejection", ...) {
  labels <- c(
    rejection = "Rejection rate", bias = "Bias", mse = "Mean squared error",
    variance.ratio = "Variance estimate / MSE"
  )
  what <- check_choice(what, names(labels), "what")
  defaults <- list(xlab = alpha_label, ylab = labels[[what]], type = "o")
  if (what == "rejection") {
    table <- as.data.frame(x)
    interval <- normal_interval(table$rejection, table$mc.error, 0.95)
    logrank <- x[["logrank"]]$rejection
    defaults$ylim <- c(0, min(max(interval$high, 1.08 * logrank, 2 * x$sig.level, na.rm = TRUE), 1))
    series <- table$hypothesis %||% rep("", nrow(table))
    draw_lines(table$alpha, table$rejection, series, defaults, list(...))
    colours <- series_style(unique(series), list(...))$col[match(series, unique(series))]
    graphics::segments(table$alpha, interval$low, y1 = interval$high, col = colours)
    draw_reference(x$sig.level)
    if (isTRUE(logrank >= 0)) {
      graphics::abline(h = logrank, lty = 2L, col = "grey30")
      side <- if (logrank > 0.5 * graphics::par("usr")[4L]) 1.4 else -0.5
      graphics::text(graphics::par("usr")[2L], logrank, "log-rank", adj = c(1, side), cex = 0.8, col = "grey30")
    }
    return(invisible(table))
  }
  table <- as.data.frame(x, what = "estimates")
  terms <- unique(table$term)
  with_panels(length(terms), for (term in terms) {
    rows <- table[table$term == term, ]
    ideal <- if (what == "variance.ratio") 1 else 0
    defaults$ylim <- range(ideal, rows[[what]], finite = TRUE)
    draw_lines(rows$alpha, rows[[what]], rows$term, c(defaults, main = term), list(...))
    graphics::abline(h = ideal, lty = 3L, col = "grey30")
  })
  invisible(table)
}
