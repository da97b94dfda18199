#' Print and plot a test
#'
#' `print()` shows the data, the hypothesis, the table, and where along `alpha` the
#' decision changes. `plot()` draws the p-value against `alpha`.
#'
#' If follow-up ends too early for `method = "km"`, both say so, and show the p-values of
#' `method = "conditional"` beside those of the test. `print()` then gives no decision.
#'
#' @param x A result of [robwald()] or [robsurvdiff()].
#' @param compare Other results to overlay, as a named list.
#' @param sig.level The significance level of the decision and of the horizontal line.
#' @param label The name of `x` in the legend.
#' @param log `"y"` for a logarithmic axis of p-values.
#' @param legend The position of the legend, as for [graphics::legend()], or `NULL` for
#'   none. The default is above the plot.
#' @param digits The number of significant digits.
#' @param ... For `plot()`, graphical parameters such as `main`, `ylim`, `col` and `lty`.
#' @return `print()` returns `x`. `plot()` returns its data invisibly: a data frame
#'   with `curve`, `alpha` and `p.value`, which includes any conditional curve that it added.
#' @examples
#' full <- robwald(Surv(time, status) ~ trt, veteran, null = "shape", alternative = "greater")
#' trimmed <- update(full, subset = trt == 1 | time < 500)
#' plot(full, compare = list("Outliers removed" = trimmed))
#' @export
plot.robwald <- function(x, compare = NULL, sig.level = 0.05, label = "All data", log = "",
                         legend = "above", ...) {
  sig.level <- check_share(sig.level, "sig.level")
  curves <- p_value_curves(x, compare, label)
  drawn <- curves$drawn
  given <- list(...)
  given$col <- given[["col"]] %||% curves$colours
  if (any(curves$invalid)) {
    place <- setdiff(c("main", "sub"), names(given))
    given[utils::head(place, 1L)] <- invalid_title
  }
  if (!identical(log, "") && !identical(log, "y")) refuse_value(log, "log", "\"\" or \"y\"")
  on_log <- log == "y"
  if (on_log) drawn$p.value <- pmax(drawn$p.value, .Machine$double.xmin)
  draw_lines(
    drawn$alpha, drawn$p.value, drawn$curve, legend = legend, log = log, given = given,
    defaults = list(
      xlab = alpha_label, ylab = "p-value", type = "o",
      ylim = range(if (!on_log) 0, drawn$p.value, 1.2 * sig.level, na.rm = TRUE)
    )
  )
  draw_reference(sig.level)
  invisible(curves$data)
}

# The `data` of a plot; the same as they are `drawn` and labelled; and for each curve its
# colour and whether it is `invalid`.
p_value_curves <- function(x, compare, label) {
  if (inherits(compare, "robwald")) compare <- list(Comparison = compare)
  if (!is.character(label) || length(label) != 1L) refuse_value(label, "label", "one string")
  results <- c(stats::setNames(list(x), label), compare)
  if (!has_unique_names(results) || !all(vapply(results, inherits, NA, "robwald"))) {
    abort("`compare` must be a list of robwald() or robsurvdiff() results, each with a name of its own.")
  }
  tables <- lapply(results, function(result) current_format(result)$table[c("alpha", "p.value")])
  invalid <- vapply(results, km_is_invalid, NA, USE.NAMES = FALSE)
  beside <- stored_conditional(x)
  if (!is.null(beside) && !any(vapply(tables, function(table) identical(table$p.value, beside), NA))) {
    name <- utils::tail(make.unique(c(names(tables), conditional_curve)), 1L)
    tables[[name]] <- new_table(alpha = x$table$alpha, p.value = beside)
    invalid <- c(invalid, FALSE)
  }
  data <- do.call(rbind, unname(Map(tables, names(tables), f = function(table, name) {
    table <- table[order(table$alpha), ]
    new_table(curve = factor(name, names(tables)), alpha = table$alpha, p.value = table$p.value)
  })))
  drawn <- spread_untuned(data)
  levels(drawn$curve)[invalid] <- paste0(levels(drawn$curve)[invalid], "*")
  colours <- rep("grey60", length(invalid))
  colours[!invalid] <- series_colours(sum(!invalid))
  list(data = data, drawn = drawn, invalid = invalid, colours = colours)
}

# A test without a tuning parameter is drawn level across the others.
spread_untuned <- function(data) {
  untuned <- is.na(data$alpha)
  ends <- if (all(untuned)) c(0, 1) else range(data$alpha, na.rm = TRUE)
  level <- data[rep(which(untuned), each = 2L), ]
  level$alpha <- rep(ends, sum(untuned))
  rbind(data[!untuned, ], level)
}

#' @rdname plot.robwald
#' @export
print.robwald <- function(x, sig.level = 0.05, digits = 4L, ...) {
  sig.level <- check_share(sig.level, "sig.level")
  result <- current_format(x)
  settings <- result$settings
  invalid <- km_is_invalid(result)
  cat_header("Robust Wald-type test", result, if (invalid) describe_short_followup(result$short_followup))
  cat_hypothesis(result$hypothesis)
  cat("\n")
  table <- result$table
  single <- table$df[1L] == 1L
  names(table)[names(table) == "statistic"] <- statistic_name(settings)
  if (invalid) {
    names(table)[names(table) == "p.value"] <- "p.km"
    table$p.conditional <- stored_conditional(result)
    for (name in intersect(c("p.km", "p.conditional"), names(table))) {
      table[[name]] <- format_p_values(table[[name]], as.integer(check_digits(digits)))
    }
  }
  cat_table(table[!vapply(table, function(column) all(is.na(column)), NA)], digits)
  cat("\n")
  if (single) {
    cat_field("Estimate", paste(
      "the left side as tested, with a two-sided", format_percent(settings$conf.level, 7L),
      "Wald interval"
    ))
  }
  if (settings$boot > 0) {
    column <- if (invalid) "p.km" else "p.value"
    cat_field("Bootstrap", paste(column, "is from", format_count(settings$boot), "resamples"))
  }
  decision <- if (invalid) describe_no_decision(table$p.conditional) else describe_decisions(result$table, sig.level)
  cat_field("Decision", decision)
  cat_notes(if (invalid) describe_reasons(result$reasons, settings$alpha) else test_notes(result, sig.level))
  cat_doubts(result$doubts)
  invisible(x)
}

statistic_name <- function(settings) if (settings$alternative == "two.sided") "chisq" else "z"

test_notes <- function(test, sig.level) {
  alpha <- test$settings$alpha
  runs <- decision_runs(test$table, sig.level)$rejected
  c(
    describe_reasons(test$reasons, alpha),
    if (any(test$second_root)) {
      paste0(
        "At alpha = ", enumerate(format_number(alpha[test$second_root])), " the equations have ",
        "a second root, so the p-value there is fragile. See summary() of a fit at that alpha."
      )
    },
    if (any(runs[-c(1L, length(runs))])) {
      paste(
        "The p-value dips below the level between larger ones. That can come from groups that stop",
        "following their outliers at different alpha, and is then no evidence against the null."
      )
    },
    if (test$settings$boot == 0) small_sample_note(test)
  )
}

# Sandwich variances are too small with fewer events than this for each parameter.
events_per_parameter <- 10

small_sample_note <- function(result) {
  counts <- result$sample$counts
  if (min(counts$events[counts$rows > 0L]) < events_per_parameter * fit_model(result)$width) {
    paste(
      "With fewer than", events_per_parameter, "events for each parameter, large-sample",
      "p-values can be too small. Use robwald() with `boot`."
    )
  }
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
  if (!is.null(warning)) cat_field("Warning", warning)
  if (nzchar(result$sample$title)) cat_field("Data", result$sample$title)
  cat_field("Model", describe_estimator(result$estimator))
  cat_sample(result$sample)
}

cat_notes <- function(notes, short_followup = NULL) {
  if (length(notes) > 0L) cat_field("Note", notes)
  if (!is.null(short_followup)) cat_field("Warning", describe_short_followup(short_followup))
}

#' @export
as.data.frame.robwald <- function(x, row.names = NULL, optional = FALSE, ...) {
  current_format(x)$table
}

#' @export
nobs.robwald <- function(object, ...) length(object$sample$time)
