#' Report a check
#'
#' The table, the sentences and the forest plot of a [robcheck()] result. They show ratios wherever a coefficient is
#' the log of one.
#'
#' The plot has three lines for each term: the ordinary estimate, the robust one, and the ordinary one without the set
#' of patients that the check shows. Each term has a scale of its own, on which a grey band marks one standard error on
#' each side of the ordinary estimate. An arrow marks an interval that runs off the scale, and an open circle an
#' estimate that lies beyond that end. For a wide model, use a tall device or plot some rows: `plot(check[1:8, ])`.
#'
#' Any choice of a check's rows keeps these methods. Checks that were joined by `rbind()`, or that have lost columns,
#' print as data frames; `tidy()` and `as.data.frame()` still work on them.
#'
#' @param x,object A result of [robcheck()].
#' @param exponentiate Whether to give ratios. Standard errors stay on the log scale.
#' @param main A title for the plot.
#' @param ... Not used; a misspelt argument is an error.
#' @return
#' * `format()` gives the sentences as a character vector, named by their terms, followed by any notes.
#' * `summary()` gives the printed table as a data frame of text, with the p-values too, for `knitr::kable()`.
#' * `tidy()` gives the columns of the check, with `rows` as text.
#' * `autoplot()` gives a ggplot. `plot()` returns the lines that it drew as a data frame, invisibly.
#' @examples
#' check <- robcheck(coxph(Surv(time, status) ~ sex + age, data = kidney))
#' summary(check)
#' format(check)[["sex"]]
#' plot(check)
#' @export
print.robcheck <- function(x, ...) {
  report <- check_report(x)
  if (is.null(report)) {
    print(as.data.frame(x), ...)
    return(invisible(x))
  }
  check_arguments(...)
  cat_title(report$title)
  cat_fields(report$fields)
  cat("\n")
  cat_check_table(x, report)
  # Terms of which the same is said share a paragraph.
  for (text in unique(report$verdicts)) {
    alike <- which(report$verdicts == text)
    single <- length(alike) == 1L
    cat_finding(paste(x$term[alike], collapse = ", "), c(text, if (single) report$remarks[alike]))
    for (j in if (!single) alike[nzchar(report$remarks[alike])]) cat_finding(x$term[j], report$remarks[j])
  }
  for (note in report$notes) cat_finding("Note", note)
  invisible(x)
}

cat_finding <- function(label, text) {
  cat("", strwrap(paste0(label, ": ", paste(text, collapse = " ")), getOption("width"), exdent = 2L), sep = "\n")
}

# The report of a check for the rows that `x` has; or NULL if those are no longer the rows of one check.
check_report <- function(x) {
  if (isTRUE(attr(x, "format") > result_format)) current_format(attributes(x))
  report <- attr(x, "report")
  at <- match(x[["term"]], report$terms)
  whole <- length(at) > 0L && !anyDuplicated(at) && identical(x[["estimate"]], report$estimates[at])
  if (whole && all(check_columns %in% names(x))) {
    by_term <- c("terms", "ratios", "errors", "estimates", "names", "verdicts", "remarks")
    replace(report, by_term, lapply(report[by_term], `[`, at))
  }
}

whole_report <- function(x) {
  check_report(x) %||% abort("These are not the rows of one check, with all its columns. Give one robcheck() result.")
}

# The columns of the ordinary, the robust and the refitted results.
check_results <- list(
  ordinary = c("estimate", "conf.low", "conf.high", "p.value"),
  robust = c("estimate.robust", "conf.low.robust", "conf.high.robust", "p.robust"),
  without = c("estimate.without", "conf.low.without", "conf.high.without", "p.without")
)
check_columns <- c("verdict", "patients", unlist(check_results, use.names = FALSE))

check_result <- function(x, which, j) {
  stats::setNames(lapply(.subset(x, check_results[[which]]), `[`, j), check_results$ordinary)
}

# One of those results as text, for each term.
format_check_results <- function(x, report, which, form = "%s (%s, %s)") {
  vapply(seq_len(nrow(x)), function(j) format_result(check_result(x, which, j), j, report, form), "")
}

effect_heading <- function(report) {
  enumerate(unique(replace(report$ratios, is.na(report$ratios), "estimate")), last = "or")
}

interval_heading <- function(report) {
  paste0(sentence_case(effect_heading(report)), " (", format_percent(report$level, 7L), " CI)")
}

cat_check_table <- function(x, report) {
  estimates <- function(which) sub(" .*", "", format_check_results(x, report, which))
  removed <- ifelse(x$patients > 0L, paste0(" (", x$patients, " out)"), "")
  columns <- list(
    c("", x$term), c(effect_heading(report), format_check_results(x, report, "ordinary")),
    c("robust", format_check_results(x, report, "robust")), c("without a few", paste0(estimates("without"), removed)),
    c("verdict", x$verdict)
  )
  lines <- function() trimws(do.call(paste, c(lapply(columns, format), sep = "  ")), "right")
  if (max(nchar(lines(), "width")) > getOption("width")) columns[[3L]] <- c("robust", estimates("robust"))
  # Names that are still too long stand on lines of their own.
  apart <- max(nchar(lines(), "width")) > getOption("width")
  if (apart) columns[[1L]] <- ""
  cat(if (apart) c(lines()[1L], rbind(x$term, lines()[-1L])) else lines(), sep = "\n")
  cat("", strwrap(width = getOption("width"), paste0(
    "The intervals are at ", format_percent(report$level, 7L), ", and the robust fit has ", label_alpha(report$alpha),
    ". \"Without a few\" leaves out those who decide the estimate, or else those who move it most."
  )), sep = "\n")
}

#' @rdname print.robcheck
#' @export
format.robcheck <- function(x, ...) {
  report <- check_report(x)
  # print.data.frame() and others of its kind pass arguments, and expect a table.
  if (is.null(report) || ...length() > 0L) {
    return(format(as.data.frame(x), ...))
  }
  # The sentences about deciding patients give the estimate themselves.
  openings <- vapply(seq_len(nrow(x)), FUN.VALUE = "", function(j) {
    paste0("The ", effect_name(j, report), " is ", describe_result(check_result(x, "ordinary", j), j, report), ". ")
  })
  openings[x$verdict == "few patients" | x$patients == 0L] <- ""
  sentences <- trimws(paste0(x$term, ": ", openings, report$verdicts, " ", report$remarks))
  c(stats::setNames(sentences, x$term), stats::setNames(as.character(report$notes), rep("Note", length(report$notes))))
}

#' @rdname print.robcheck
#' @export
summary.robcheck <- function(object, ...) {
  check_arguments(...)
  report <- whole_report(object)
  result <- function(which) {
    text <- format_check_results(object, report, which, "%s (%s to %s)")
    p <- vapply(object[[check_results[[which]][4L]]], format_p, "", report$level)
    ifelse(text == "none", text, paste0(text, ", ", p))
  }
  table <- new_table(
    Term = object$term, ordinary = result("ordinary"), Robust = result("robust"), `Without a few` = result("without"),
    `Left out` = report$names, Verdict = object$verdict
  )
  names(table)[2L] <- interval_heading(report)
  table
}

#' @export
as.data.frame.robcheck <- function(x, row.names = NULL, optional = FALSE, ...) {
  as_frame(lapply(x, identity), .row_names_info(x, 0L))
}

# Joined checks keep no sentences, but know whether all their estimates are the logs of ratios.
#' @export
rbind.robcheck <- function(..., deparse.level = 1) {
  parts <- list(...)
  checks <- vapply(parts, inherits, NA, "robcheck")
  ratios <- unlist(lapply(parts[checks], function(x) (check_report(x) %||% attr(x, "report"))$ratios))
  parts[checks] <- lapply(parts[checks], as.data.frame)
  structure(do.call(rbind, parts), class = c("robcheck", "data.frame"), report = list(ratios = ratios))
}

#' @rdname print.robcheck
#' @exportS3Method generics::tidy
tidy.robcheck <- function(x, exponentiate = FALSE, ...) {
  check_passed_arguments(..., .refused = "conf.level")
  table <- as.data.frame(x)
  if (is.list(table[["rows"]])) table$rows <- vapply(table$rows, paste, "", collapse = ", ")
  if (check_flag(exponentiate, "exponentiate")) {
    report <- check_report(x)
    ratios <- if (is.null(report)) !anyNA(attr(x, "report")$ratios) else !is.na(report$ratios)
    if (!any(ratios)) abort("`exponentiate` needs log ratios, and not all of these estimates are.")
    columns <- grep("^(estimate|conf[.])", names(table))
    table[ratios, columns] <- exp(table[ratios, columns])
  }
  as_tidy(table)
}
