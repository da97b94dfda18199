#' Print and plot a test
#'
#' `print()` shows the data, the hypothesis, the table, and where along `alpha` the
#' decision changes. `plot()` draws the p-value against `alpha`, or the estimate with its interval. The estimate
#' is the [effect itself][confint.robwald], which both show as a ratio where it is the log of one.
#'
#' Each `alpha` that a [warning][robwald_unreliable] touches has a `!` in the table and a cross in the
#' plot, and the decision leaves it out. Where `method = "km"` is not valid, both show the p-values of
#' `method = "conditional"` beside those of the test.
#'
#' @param x A result of [robwald()] or [robsurvdiff()].
#' @param compare Other results to overlay, as a named list.
#' @param sig.level The significance level of the decision and of the horizontal line.
#' @param label The name of `x` in the legend.
#' @param log `"y"` for a logarithmic axis, or `""` for a linear one. If neither this nor `ylim` is given, it is
#'   logarithmic for ratios, and for p-values that lie on both sides of five times `sig.level`. Those below
#'   a fiftieth of the level are then drawn there.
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
  if (isTRUE(type %in% line_types)) {
    given$type <- type
  } else if (check_choice(type, plot_types, "type") == "estimate") {
    return(draw_effect(x, compare, label, log, legend, given))
  }
  curves <- p_value_curves(x, compare, label)
  drawn <- curves$drawn
  axis <- p_value_axis(drawn$p.value, sig.level, log)
  drawn$p.value <- axis$p
  draw_lines(
    drawn$alpha, drawn$p.value, drawn$curve, legend = legend, log = axis$log, given = with_marks(given, curves),
    defaults = list(xlab = alpha_label, ylab = "p-value", type = "o", ylim = axis$ylim)
  )
  draw_crosses(drawn, "p.value")
  draw_p_value_lines(axis, sig.level)
  invisible(curves$data)
}

plot_types <- c("p.value", "estimate")
line_types <- c("p", "l", "b", "c", "o", "h", "s", "S", "n")

# `marked_curves()` of the p-values, with those of the conditional method beside an invalid test's.
p_value_curves <- function(x, compare, label) {
  results <- compared_tests(x, compare, label)
  tables <- lapply(results, function(result) current_format(result)$table[c("alpha", "p.value")])
  doubts <- lapply(results, result_doubts)
  beside <- stored_conditional(x, doubts[[1L]])
  if (!is.null(beside) && !any(vapply(tables, function(table) identical(table$p.value, beside), NA))) {
    name <- utils::tail(make.unique(c(names(tables), conditional_curve)), 1L)
    tables[[name]] <- new_table(alpha = x$table$alpha, p.value = beside)
  }
  data <- do.call(rbind, unname(Map(tables, names(tables), f = function(table, name) {
    table <- table[order(table$alpha), ]
    new_table(curve = factor(name, names(tables)), alpha = table$alpha, p.value = table$p.value)
  })))
  marked_curves(data, results, doubts)
}

#' @rdname plot.robwald
#' @export
print.robwald <- function(x, sig.level = 0.05, digits = 4L, ...) {
  sig.level <- check_share(sig.level, "sig.level")
  result <- current_format(x)
  settings <- result$settings
  doubts <- result_doubts(result)
  of_km <- vapply(doubts, function(doubt) doubt$class %in% km_classes, NA)
  cat_header("Robust Wald-type test", result, vapply(doubts[of_km], `[[`, "", "text"))
  effect <- test_effect(result)
  cat_hypothesis(margin_hypothesis(result, effect))
  cat("\n")
  table <- printed_effects(result$table, effect, digits)
  doubted <- table$alpha %in% doubted_alpha(doubts) & !is.na(table$p.value)
  small <- is_small_sample(result$estimator)
  names(table)[names(table) == "statistic"] <- statistic_name(settings, small)
  if (any(of_km)) {
    names(table)[names(table) == "p.value"] <- "p.km"
    table$p.conditional <- stored_conditional(result, doubts)
    for (name in intersect(c("p.km", "p.conditional"), names(table))) {
      table[[name]] <- format_p_values(table[[name]], as.integer(check_digits(digits)))
    }
  }
  if (any(doubted)) {
    table[[" "]] <- ifelse(doubted, "!", "")
    table <- table[append(seq_len(ncol(table) - 1L), ncol(table), match("p.value", names(result$table)))]
  }
  cat_curve(table[!vapply(table, function(column) all(is.na(column)), NA)], digits)
  cat("\n")
  if (!is.null(effect)) cat_field("Estimate", describe_estimate(result, effect))
  cat_resampling(settings, if (any(of_km)) "p.km" else "p.value")
  cat_field("Decision", describe_trusted_decisions(result$table, doubted, km_is_invalid(result, doubts), sig.level))
  cat_notes(c(
    describe_reasons(result$reasons, settings$alpha), if (!is.null(table[["p.conditional"]])) conditional_note,
    dip_note(result$table[!doubted, ], sig.level)
  ))
  cat_doubts(doubts[!of_km])
  invisible(x)
}

statistic_name <- function(settings, small = FALSE) {
  (if (settings$alternative == "two.sided") c("chisq", "F") else c("z", "t"))[small + 1L]
}

cat_resampling <- function(settings, column) {
  if (settings$boot > 0) cat_field("Bootstrap", paste(column, "is from", format_count(settings$boot), "resamples"))
  if (isTRUE(settings[["permute"]] > 0)) {
    cat_field("Permutation", paste(column, "is from", format_count(settings$permute), "draws"))
  }
}

describe_trusted_decisions <- function(table, doubted, invalid, sig.level) {
  if (invalid) {
    return("none, because p.km is not valid for these data.")
  }
  if (!any(doubted)) {
    return(describe_decisions(table, sig.level))
  }
  if (all(doubted | is.na(table$p.value))) {
    return("none, because of the warning below.")
  }
  paste("leaving out", describe_alpha(table$alpha[doubted]), "(!),", describe_decisions(table[!doubted, ], sig.level))
}

#' @export
summary.robwald <- function(object, ...) object

# The stretches of alpha over which the decision stays the same, in order.
decision_runs <- function(table, sig.level) {
  table <- table[!is.na(table$p.value), ]
  table <- table[order(table$alpha), ]
  runs <- rle(table$p.value <= sig.level)
  last <- cumsum(runs$lengths)
  list(
    rejected = runs$values, size = runs$lengths,
    from = table$alpha[last - runs$lengths + 1L], to = table$alpha[last]
  )
}

describe_decisions <- function(table, sig.level) {
  runs <- decision_runs(table, sig.level)
  decisions <- ifelse(runs$rejected, "rejected", "not rejected")
  opening <- paste("at the", format_percent(sig.level, 7L), "level the null is")
  if (length(decisions) == 0L) {
    return("none, as there is no p-value")
  }
  if (length(decisions) == 1L) {
    where <- if (runs$rejected) " at every alpha" else " at any alpha"
    return(paste0(opening, " ", decisions, if (runs$size > 1L) where, "."))
  }
  from <- format_number(runs$from)
  to <- format_number(runs$to)
  spans <- paste(decisions, "at alpha =", ifelse(from == to, from, paste(from, "to", to)))
  changes <- paste("between", to[-length(to)], "and", from[-1L])
  paste0(
    opening, " ", paste(spans, collapse = ", "), ". The decision changes ",
    paste(changes, collapse = ", and "), "."
  )
}

cat_header <- function(title, result, warning = NULL) {
  cat_title(title)
  if (length(warning) > 0L) cat_field("Warning", warning)
  if (nzchar(result$sample$title)) cat_field("Data", result$sample$title)
  cat_field("Model", describe_estimator(result$estimator))
  cat_sample(result$sample)
}

cat_notes <- function(notes, short_followup = NULL) {
  if (length(notes) > 0L) cat_field("Note", notes)
  if (!is.null(short_followup)) cat_field("Warning", short_followup_doubt(short_followup, NULL)$text)
}

#' @export
as.data.frame.robwald <- function(x, row.names = NULL, optional = FALSE, ...) {
  current_format(x)$table
}

#' @export
nobs.robwald <- function(object, ...) length(object$sample$time)
