#' Print and plot a test
#'
#' `print()` shows the data, the hypothesis, the table, and where along `alpha` the
#' decision changes. `plot()` draws the p-value against `alpha`, or the estimate with its interval. The estimate
#' is the [effect itself][confint.robwald], which both show as a ratio where it is the log of one. For a
#' [robsurvdiff()] test of equal groups, a dashed line marks the p-value of the ordinary log-rank test.
#'
#' Each `alpha` to which a [warning][robwald_unreliable] applies has a `!` in the table and a cross in the
#' plot, and the decision leaves it out. Where `method = "km"` is not valid, both show the p-values of
#' `method = "conditional"` beside those of the test, and `print()` gives their decision if they have no warning of
#' their own. If the group that a significant result favours [does worse at some time][robwald_crossing], a sentence
#' says so after the decision and under the plot.
#'
#' For a test of up to 12 groups, `print()` also counts the downweighted rows of each, as
#' [summary()][summary.robwald_fit] of a fit does, at the positive `alpha` that is nearest to 0.5. If the fit expects
#' over 0.5% of the patients to outlive the median follow-up, it notes that a long survivor cannot stand out.
#'
#' @param x A result of [robwald()] or [robsurvdiff()].
#' @param compare Other results to overlay, as a named list.
#' @param sig.level The significance level of the decision and of the horizontal line.
#' @param label The name of `x` in the legend.
#' @param log `"y"` for a logarithmic axis, or `""` for a linear one. If neither this nor `ylim` is given, it is
#'   logarithmic for ratios, and for p-values that lie on both sides of five times `sig.level`. On that axis, p-values
#'   below a fiftieth of the level are drawn at that value.
#' @param type `"p.value"`; or for one restriction `"estimate"`, with a band at the `conf.level` of `x`. A type of
#'   [graphics::lines()], such as `"l"`, draws the p-values that way.
#' @param legend The position of the legend, as for [graphics::legend()], or `NULL` for
#'   none. The default is above the plot.
#' @param digits The number of significant digits.
#' @param ... For `plot()`, graphical parameters such as `main`, `ylim`, `col` and `lty`.
#' @return `print()` returns `x`. `plot()` returns its data invisibly: a data frame
#'   with `curve`, `alpha` and `p.value`, which includes any conditional curve that it added; or with `curve`,
#'   `alpha`, `estimate`, `conf.low` and `conf.high`, as they are drawn.
#' @examples
#' full <- robwald(Surv(time, status) ~ trt, veteran, null = "shape", alternative = "greater")
#' trimmed <- update(full, subset = trt == 1 | time < 500)
#' plot(full, compare = list("Outliers removed" = trimmed))
#' plot(full, type = "estimate")
#' @export
plot.robwald <- function(x, compare = NULL, sig.level = 0.05, label = "All data", log = "",
                         legend = "above", type = "p.value", ...) {
  sig.level <- check_share(sig.level, "sig.level")
  given <- list(...)
  check_log(log)
  if (missing(log) && is.null(given[["ylim"]])) log <- NULL
  if (isTRUE(type %in% line_types)) given$type <- type else type <- check_choice(type, plot_types, "type")
  results <- compared_tests(x, compare, label)
  invisible(with_captions(crossing_captions(results, sig.level), if (type == "estimate") {
    draw_effect(results, log, legend, given)
  } else {
    draw_p_values(results, log, legend, given, sig.level)
  }))
}

draw_p_values <- function(results, log, legend, given, sig.level) {
  curves <- p_value_curves(results)
  drawn <- curves$drawn
  ordinary <- ordinary_p_value(results[[1L]])
  axis <- p_value_axis(c(drawn$p.value, ordinary), sig.level, log)
  drawn$p.value <- axis$p[seq_len(nrow(drawn))]
  draw_lines(
    drawn$alpha, drawn$p.value, drawn$curve, legend = legend, log = axis$log, given = add_curve_style(given, curves),
    defaults = list(xlab = alpha_label, ylab = "p-value", type = "o", ylim = axis$ylim)
  )
  draw_crosses(drawn, "p.value")
  draw_p_value_lines(axis, sig.level)
  if (!is.null(ordinary)) draw_ordinary_p_value(axis$p[length(axis$p)], ordinary_label(ordinary))
  invisible(curves$data)
}

# The p-value of the ordinary log-rank test, where a test has one for its own null.
ordinary_p_value <- function(test) {
  p <- test[["logrank"]]$p.value
  if (isTRUE(test$settings[["ratio"]] == 1 && !is.na(p))) p
}

ordinary_label <- function(p) {
  paste("Ordinary log-rank test, p", if (p < 1e-4) "< 0.0001" else paste("=", format_number(p, 2L)))
}

ordinary_colour <- "grey30"

# The label stands on the side of the line that has more room.
draw_ordinary_p_value <- function(height, label) {
  graphics::abline(h = height, lty = "longdash", col = ordinary_colour)
  side <- if (graphics::grconvertY(height, "user", "npc") > 0.5) 1.6 else -0.6
  graphics::text(graphics::grconvertX(0.5, "npc"), height, label, adj = c(0.5, side), cex = 0.8, col = ordinary_colour)
}

plot_types <- c("p.value", "estimate")

line_types <- c("p", "l", "b", "c", "o", "h", "s", "S", "n")

# `marked_curves()` of the p-values, with those of the conditional method beside an invalid test's.
p_value_curves <- function(results) {
  tables <- lapply(results, function(result) result$table[c("alpha", "p.value")])
  diagnostics <- lapply(results, `[[`, "doubts")
  beside <- results[[1L]]$conditional$table$p.value
  if (!is.null(beside) && !any(vapply(tables, function(table) identical(table$p.value, beside), NA))) {
    name <- utils::tail(make.unique(c(names(tables), conditional_curve)), 1L)
    tables[[name]] <- new_table(alpha = tables[[1L]]$alpha, p.value = beside)
  }
  data <- do.call(rbind, unname(Map(tables, names(tables), f = function(table, name) {
    table <- table[order(table$alpha), ]
    new_table(curve = factor(name, names(tables)), alpha = table$alpha, p.value = table$p.value)
  })))
  marked_curves(data, results, diagnostics)
}
