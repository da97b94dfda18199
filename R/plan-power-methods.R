# More arms than this do not fit beside the totals.
most_printed_arms <- 3L

# The columns that outliers add, by the names that they are printed under.
outlier_columns <- c(
  power.clean = "without", power.contiguous = "first-order power", level.contiguous = "first-order level"
)

#' @export
print.robwald_power <- function(x, digits = 3L, ...) {
  check_passed_arguments(..., .refused = unprintable_arguments(...))
  result <- current_format(x)
  cat_planned("Power", result$source)
  if (!is.null(result$assume)) cat_field("Assumed", format_parameters(result$assume))
  cat_hypothesis(result$hypothesis)
  two_sided <- result$test$alternative == "two.sided"
  cat_field("Level", paste0(
    format_percent(result$test$level, 7L), if (two_sided) ", two-sided" else ", one-sided",
    if (two_sided && result$test$approx == "normal") "; power by the paper's normal approximation"
  ))
  table <- result$table
  arms <- result[["arms"]]
  labels <- unique(arms$arm)
  by_arm <- length(labels) %in% 2:most_printed_arms
  shown <- c(
    table[c("alpha", "n")], if (by_arm) list(`by arm` = format_by_arm(arms, "patients")),
    if (!is.null(arms)) list(events = round(table$events)),
    if (by_arm) list(`by arm` = format_by_arm(arms, "events")), table[names(table) %in% c("power", "efficiency")]
  )
  cat("\n")
  cat_table(do.call(new_table, shown), digits)
  cat_paragraph(
    "n is the number of patients", if (!is.null(arms)) " and events the number expected", ", over all arms",
    if (by_arm) paste0("; by arm is ", paste(labels, collapse = " + ")), ".",
    if (!is.null(table$efficiency)) {
      " Efficiency is the fraction of n that alpha = 0 would need for the same power if there were no outliers."
    }
  )
  cat_outliers(table, digits)
  reversed <- if (length(result$reversed) > 0L) {
    paste0(
      "At alpha = ", enumerate(format_number(result$reversed)), " the outliers reverse the effect, ",
      "so a rejection there points the wrong way."
    )
  }
  cat_notes(c(reversed, simulation_note(result)))
  invisible(x)
}

# Large-sample power needs as many events in each arm as a large-sample test does.
simulation_note <- function(result) {
  fewest <- min(result[["arms"]]$events, Inf, na.rm = TRUE)
  if (fewest < enough_events(1L)) {
    paste0(
      "An arm expects as few as ", round(fewest), " ", plural(round(fewest), "event"), ". With fewer than ",
      enough_events(1L), ", this large-sample power can be several points too high. Check the plan with robwald_sim()",
      if (is.null(result$source$design)) " on a trial_design() like the pilot", "."
    )
  }
}

cat_outliers <- function(table, digits) {
  present <- intersect(names(outlier_columns), names(table))
  if (length(present) == 0L) {
    return(invisible())
  }
  cat("\nPower with and without the outliers:\n")
  shown <- table[c("alpha", "n", "power", present)]
  cat_table(stats::setNames(shown, c("alpha", "n", "with", outlier_columns[present])), digits)
  if (length(present) > 1L) {
    cat_paragraph(
      "The first-order columns approximate the power with outliers, and the rate at which they would make a ",
      "true null be rejected. They hold for a small share of outliers only."
    )
  }
}

#' @rdname robwald_power
#' @param row.names,optional Not used.
#' @param what `"power"` for the field `table`, or `"arms"`.
#' @export
as.data.frame.robwald_power <- function(x, row.names = NULL, optional = FALSE, what = "power", ...) {
  result_table(current_format(x), c(power = "table", arms = "arms"), what)
}

# The table that `what` names among a planning result's `fields`.
result_table <- function(result, fields, what) {
  what <- check_choice(what, names(fields), "what")
  result[[fields[[what]]]] %||% abort(
    "This result has no ", what, if (what == "arms") ", as an earlier version saved it. Compute it again.",
    if (what == "estimates") ": a simulation of robsurvdiff() tests only. Use test = \"robsurvreg\"."
  )
}

#' @rdname robwald_power
#' @param x A result of `robwald_power()`. Its plot shows `n` against `alpha` when a
#'   power was given, and otherwise the power against `alpha`, or against several `n`.
#' @export
plot.robwald_power <- function(x, ...) {
  table <- as.data.frame(x)
  alpha <- replace(table$alpha, is.na(table$alpha), 0)
  draw <- function(x, y, series, ordered = FALSE, ..., given) {
    draw_lines(x, y, series, list(type = "o", ...), given, ordered = ordered)
  }
  if (!is.null(x$target)) {
    draw(
      alpha, table$n, paste("power", format_number(x$target)), given = list(...),
      xlab = alpha_label, ylab = "Total sample size", ylim = c(0, max(table$n, na.rm = TRUE))
    )
  } else if (length(unique(table$n)) > 1L) {
    draw(
      table$n, table$power, label_alpha(table$alpha), ordered = TRUE, given = list(...),
      xlab = "Total sample size", ylab = "Power", ylim = c(0, 1)
    )
  } else {
    power <- c(table$power, table[["power.clean"]])
    series <- rep(c("With outliers", "Without outliers"), each = nrow(table))[seq_along(power)]
    draw(
      rep_len(alpha, length(power)), power, series, given = list(...),
      xlab = alpha_label, ylab = "Power", ylim = c(0, 1)
    )
  }
  invisible(table)
}
