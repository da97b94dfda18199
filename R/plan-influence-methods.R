influence_labels <- c(
  estimator = "Influence on the estimate", test = "Second-order influence on the statistic",
  level = "Influence on the level", power = "Influence on the power"
)

#' @export
as.data.frame.influence_curve <- function(x, row.names = NULL, optional = FALSE, ...) {
  current_format(x)$table
}

#' @export
print.influence_curve <- function(x, digits = 4L, ...) {
  check_passed_arguments(..., .refused = unprintable_arguments(...))
  result <- current_format(x)
  cat_source(influence_labels[[result$type]], result$source)
  if (!is.null(result$hypothesis)) cat_hypothesis(result$hypothesis)
  table <- result$table
  cat_field("Times", paste(format_number(range(table$time), digits), collapse = " to "))
  cat("\nThe largest influence at these times:\n")
  table <- table[order(match(table$term, table$term), table$alpha, -abs(table$value)), ]
  cat_table(table[!duplicated(table[c("term", "alpha")]), c("term", "alpha", "time", "value")], digits)
  cat_notes(NULL, result$short_followup)
  invisible(x)
}

# An unbounded curve at alpha = 0 would flatten the others, so it may leave the panel
# once it is this many times as far out as they are.
unbounded_margin <- 3

#' @rdname influence_curve
#' @export
plot.influence_curve <- function(x, ...) {
  table <- as.data.frame(x)
  terms <- unique(table$term)
  with_panels(length(terms), for (term in terms) {
    rows <- table[table$term == term & is.finite(table$value), ]
    reach <- unbounded_margin * max(abs(rows$value[which(rows$alpha > 0)]), 0)
    ylim <- range(0, rows$value)
    if (reach > 0) ylim <- pmin(pmax(ylim, -reach), reach)
    defaults <- list(
      xlab = "Contaminating time", ylab = influence_labels[[x$type]], ylim = ylim,
      main = if (x$type == "estimator") term else paste("Contamination in", term)
    )
    draw_lines(rows$time, rows$value, label_alpha(rows$alpha), defaults, list(...), ordered = TRUE)
    graphics::abline(h = 0, lty = 3L, col = "grey30")
  })
  invisible(table)
}
