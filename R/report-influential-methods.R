#' @export
as.data.frame.influential <- function(x, row.names = NULL, optional = FALSE, ...) {
  do.call(new_table, lapply(x, identity))
}

#' @rdname influential
#' @param exponentiate Whether to give the estimates as ratios, for a test whose effect is the log of one.
#' @exportS3Method generics::tidy
tidy.influential <- function(x, exponentiate = FALSE, ...) {
  check_passed_arguments(...)
  table <- as.data.frame(x)
  if (check_flag(exponentiate, "exponentiate")) {
    if (is.null(attr(x, "effect")$ratio)) abort("`exponentiate` needs a test whose effect is the log of a ratio.")
    estimates <- startsWith(names(table), "estimate")
    table[estimates] <- lapply(table[estimates], exp)
  }
  as_tidy(table)
}

# Whether the table still has the columns and attributes that its methods need. `[` and `$<-` can remove them.
is_whole_influential <- function(x) {
  results <- names(attr(x, "all")) %||% c("shift.classical", "shift.robust", "term")
  !is.null(attr(x, "points")) && nrow(x) > 0L && all(c("patient", names(attr(x, "points")), results) %in% names(x))
}

# A line for each patient, with their `id` in place of the row. Of several rows, the least weighted is shown.
patient_lines <- function(x) {
  table <- as.data.frame(x)
  table <- table[order(table$patient, table$weight), ]
  others <- tabulate(table$patient)[table$patient] - 1L
  table$row <- table[["id"]] %||% paste0(table$row, ifelse(others > 0L, paste0(" (+", others, ")"), ""))
  table[!duplicated(table$patient), !names(table) %in% c("patient", "id")]
}

#' @rdname influential
#' @param digits The number of significant digits.
#' @export
print.influential <- function(x, digits = 3L, ...) {
  digits <- as.integer(check_digits(digits))
  if (!is_whole_influential(x)) {
    return(print(as.data.frame(x), digits = digits, ...))
  }
  check_passed_arguments(..., .refused = unprintable_arguments(...))
  effect <- attr(x, "effect")
  table <- patient_lines(x)
  unit <- if (identical(attr(x, "unit"), "row")) "rows that" else "patients who"
  cat_title(paste("The", unit, "move the classical result most"))
  if (nzchar(attr(x, "title"))) cat_field("Data", attr(x, "title"))
  tested <- !is.null(attr(x, "all"))
  if (tested) cat_hypothesis(attr(x, "hypothesis")[c("null", "alternative")])
  cat("\n")
  who <- table[setdiff(names(attr(x, "points")), "id")]
  who$time <- signif(who$time, digits + 2L)
  who$weight <- sprintf("%.*f", digits, who$weight)
  names(who)[names(who) == "group"] <- attr(attr(x, "points"), "variable")
  who <- lapply(who, as.character)
  if (tested) {
    who[] <- Map(c, c("(none)", rep("", length(who) - 1L)), who)
    results <- format_results(rbind(attr(x, "all"), table[names(attr(x, "all"))]), effect, digits)
  } else {
    results <- c(lapply(table[c("shift.classical", "shift.robust")], sprintf, fmt = "%.2f"), table["term"])
    names(results) <- sub("^shift[.]", "", names(results))
  }
  names(who)[1L] <- "without"
  print(do.call(new_table, c(who, results)), row.names = FALSE)
  cat("\n")
  cat_field("Results", describe_refits(x))
  if (!is.null(effect)) cat_field("Estimates", effect$ratio %||% effect$name)
  if (tested) {
    cat_fields(c(list(Classical = attr(x, "classical")), describe_turning(x, digits), Note = turning_note(x)))
  } else {
    cat_field("Shifts", paste(
      "The columns classical and robust say how far all the estimates move together, in standard errors.",
      "The column term names the estimate that moves most.",
      if (any(x$shift.classical == Inf, na.rm = TRUE)) "Inf means that it has no finite value without the patient."
    ))
  }
  cat_diagnostics(attr(x, "doubts"))
  invisible(x)
}

describe_refits <- function(x) {
  tried <- vapply(attr(x, "refitted"), format_count, "")
  paste0(
    "Each line is a refit without ", if (isTRUE(attr(x, "counted"))) "one patient of ",
    if (is.null(x[["id"]])) "that row" else "the patient who has that id",
    if (is.null(x[["id"]]) && anyDuplicated(x$patient)) " and the other rows of its cluster",
    ". The classical results are at alpha = 0. The robust results and the patient's robustness weight are at ",
    label_alpha(attr(x, "alpha")), ".",
    if (is_selection(x)) paste0(" The ", tried[1L], " likeliest of ", tried[2L], " ", attr(x, "unit"), "s were tried.")
  )
}

# Whether some patients are known not to have been refitted.
is_selection <- function(x) isTRUE(attr(x, "refitted")[["tried"]] < attr(x, "refitted")[["of"]])

# A patient in clean data seldom moves z by this much, so a set whose patients do so on average is unusual.
unusual_z_change <- 1

turning_note <- function(x) {
  sets <- Filter(length, list(attr(x, "turning"), attr(x, "logrank")$turning, attr(x, "survreg")$turning))
  is_unusual <- function(set) isTRUE(abs(set[["z.change"]] %||% 0) > unusual_z_change * set$patients)
  extreme <- !is.null(flagged_alpha(attr(x, "doubts"), "robwald_leverage"))
  typical <- length(sets) > 0L && !any(vapply(sets, is_unusual, NA)) && !extreme
  paste(c(
    "These patients are chosen by their outcomes, so a p-value without them is not a valid test.",
    if (typical) "Clean data with the same p-value need about as many removals to change the decision.",
    "robcheck() says whether a few unusual patients decided the result."
  ), collapse = " ")
}

format_results <- function(results, effect, digits) {
  estimates <- startsWith(names(results), "estimate")
  back <- if (is.null(effect$ratio)) identity else exp
  # Ratios near 1, as for a covariate in small units, need more digits to differ.
  sizes <- abs(as.double(unlist(results[estimates])))
  zeros <- if (!is.null(effect$ratio)) ceiling(-log10(max(sizes[is.finite(sizes)], 1e-6))) - 1
  shown <- min(digits + max(zeros, 0), 15)
  results[estimates] <- lapply(results[estimates], function(x) format(back(x), digits = shown))
  results[!estimates] <- lapply(results[!estimates], format_p_values, digits)
  stats::setNames(results, sub("^estimate[.]", "", names(results)))
}

# A sentence on the classical decision, and one on that of any test of the survival package.
describe_turning <- function(x, digits) {
  change <- function(all, without, name) {
    paste("from", format_p_values(all[[name]], digits), "to", format_p_values(without[[name]], digits))
  }
  of_survival <- function(test, decision) {
    if (!is.null(test)) {
      describe_removal(x, test$turning, decision, test$p.value, change(test, test$turning, "p.value"), digits)
    }
  }
  all <- attr(x, "all")
  turning <- attr(x, "turning")
  both <- function() c(change(all, turning, "p.classical"), ", and the robust one ", change(all, turning, "p.robust"))
  list(
    Decision = describe_removal(x, turning, "the classical decision", all$p.classical, both(), digits),
    `Log-rank` = of_survival(attr(x, "logrank"), "the decision of the ordinary log-rank test"),
    survreg = of_survival(attr(x, "survreg"), "the decision of the fit's own Wald test")
  )
}

# A sentence that says which patients' removal changes a `decision`, or that no such set was found. `p` is the p-value
# with all patients, and `values` says in words how it changes.
describe_removal <- function(x, turning, decision, p, values, digits) {
  changes <- paste("changes", decision, "at the", format_percent(attr(x, "sig.level"), 7L), "level.")
  if (is.null(turning)) {
    return(paste("no small set of patients was found whose removal", changes))
  }
  clustered <- is.null(turning[["id"]]) && length(turning$rows) > turning$patients
  unit <- if (clustered) "cluster" else attr(x, "unit") %||% "patient"
  alone <- turning[["alone"]] %||% 0L
  if (alone > few_count) {
    return(paste0(
      "the result is borderline, at p = ", format_p_values(p, digits), ". Removing any one of ",
      if (is_selection(x)) "at least ", format_count(alone), " ", unit, "s ", changes, " That singles out none of them."
    ))
  }
  kind <- if (is.null(turning[["id"]])) plural(length(turning$rows), "row") else "id"
  who <- paste(kind, enumerate(turning[["id"]] %||% turning$rows))
  if (any(turning[["counts"]] > 1L)) who <- enumerate(paste(turning$counts, "of row", turning$rows))
  removal <- paste0("removing ", turning$patients, " ", plural(turning$patients, unit), " (", who, ") ", changes)
  others <- if (alone > 1L) c(" In all, ", alone, " ", unit, "s would each change the decision alone.")
  paste(c(removal, " Its p-value goes ", values, ".", others), collapse = "")
}

#' @rdname influential
#' @export
plot.influential <- function(x, ...) {
  if (!is_whole_influential(x)) abort("Columns of this table are missing. Plot the whole result of influential().")
  weighted <- !all(is.na(attr(x, "points")$weight))
  with_panels(1L + weighted, {
    if (weighted) draw_patients(x, list(...))
    draw_left_out(x)
  }, side_by_side = TRUE)
  invisible(as.data.frame(x))
}

draw_patients <- function(x, given) {
  points <- attr(x, "points")
  variable <- attr(points, "variable")
  points$group <- points$group %||% factor(rep("All", nrow(points)))
  labels <- paste0(if (!identical(variable, "group")) paste0(variable, "="), levels(points$group))
  style <- series_style(labels, given)
  # A Cox model may have times that a log axis cannot show.
  if (any(points$time <= 0)) given$log <- given[["log"]] %||% ""
  draw_weights(list(weights = points), "weights", style, "Time", given)
  keys <- if (length(labels) > 1L) seq_along(labels)
  marks <- list(col = c(style$col[keys], "grey30", "black"), pch = c(style$pch[keys], 1L, 1L))
  marks$pt.cex <- c(rep(0.8, length(keys) + 1L), 1.8)
  draw_legend("above", c(labels[keys], "censored", "listed"), marks)
  listed <- x[order(x$patient, x$weight), ]
  listed <- listed[!duplicated(listed$patient), ]
  graphics::points(listed$time, listed$weight, cex = 1.8)
  draw_labels(listed$time, listed$weight, as.character(listed[["id"]] %||% listed$row))
}

# Labels beside their points, on the side that has more room, and moved up until they do not touch.
draw_labels <- function(x, y, labels) {
  across <- graphics::grconvertX(x, "user", "npc")
  line <- 1.5 * graphics::strheight("0", cex = 0.8)
  for (left in unique(across > 0.5)) {
    side <- which((across > 0.5) == left)
    side <- side[order(y[side])]
    height <- cummax(y[side] - line * seq_along(side)) + line * seq_along(side)
    height <- height - max(height - graphics::par("usr")[4L], 0)
    at <- graphics::grconvertX(across[side] + if (left) -0.12 else 0.12, "npc")
    graphics::segments(x[side], y[side], at, height, col = "grey50")
    width <- graphics::strwidth(labels[side], "inches", cex = 0.8, font = 2L)
    end <- graphics::grconvertX(graphics::grconvertX(at, "user", "inches") + if (left) -width else width, "inches")
    graphics::rect(at, height - line / 2, end, height + line / 2, col = "white", border = NA)
    graphics::text(at, height, labels[side], adj = c(left, 0.5), cex = 0.8, font = 2L, xpd = NA)
  }
}

# The classical and the robust result without each patient.
draw_left_out <- function(x) {
  table <- patient_lines(x)
  everyone <- attr(x, "all")
  turning <- attr(x, "turning")
  several <- isTRUE(turning$patients > 1L)
  columns <- paste0(if (is.null(everyone)) "shift." else "p.", c("classical", "robust"))
  values <- rbind(everyone[columns], table[columns], if (several) turning[columns])
  labels <- sub(" [(][+][0-9]+[)]$", "", table$row)
  labels <- c(if (!is.null(everyone)) "none", labels, if (several) paste("set of", turning$patients))
  y <- unlist(values)
  # An infinite shift is drawn above all the others, and is labelled so.
  unbounded <- which(y == Inf)
  y[unbounded] <- 1.2 * max(y[is.finite(y)], 1)
  defaults <- list(ylab = "Shift in standard errors", ylim = range(0, y, na.rm = TRUE))
  if (!is.null(everyone)) {
    axis <- p_value_axis(y, attr(x, "sig.level"), "y")
    y <- axis$p
    defaults <- list(ylab = "p-value", ylim = axis$ylim, log = axis$log)
  }
  series <- c("Classical", paste0("Robust, ", label_alpha(attr(x, "alpha"))))
  style <- list(col = c("black", "#009E73"), pch = c(15L, 5L))
  at <- seq_along(labels)
  defaults <- c(defaults, list(
    xlab = if (is.null(x[["id"]])) "Row left out" else "Patient left out", xaxt = "n",
    xlim = range(at) + c(-0.5, 0.5)
  ))
  draw_panel(c(at, at), y, defaults, list())
  graphics::axis(1L, at, labels, cex.axis = 0.8, las = if (sum(nchar(labels)) > 24L) 2L else 1L, gap.axis = 0)
  graphics::points(c(at, at), y, col = rep(style$col, each = length(at)), pch = rep(style$pch, each = length(at)))
  if (length(unbounded) > 0L) graphics::text(c(at, at)[unbounded], y[unbounded], "infinite", pos = 1L, cex = 0.8)
  if (!is.null(everyone)) draw_reference(attr(x, "sig.level"))
  draw_legend("above", series, style)
}
