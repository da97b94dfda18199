# The rows of a robust log-rank test.

logrank_input <- function(formula, data, adjust, call, na.action) {
  if (length(calls_to(formula[[3L]], "cluster")) > 0L) {
    abort(
      "cluster() is not supported, because this test's variance takes the rows to be independent. ",
      "If each cluster holds several groups, as a matched pair does, use strata(). Otherwise use robsurvreg()."
    )
  }
  input <- if (is.null(adjust)) plain_input(formula, data, call, eventless = TRUE)
  if (is.null(input)) {
    accepts <- c("strata", "entry", "interval")
    frame <- read_frame(formula, data, call, accepts = accepts, extra = list(adjust = adjust))
    check_adjust(adjust, frame)
    input <- frame_sample(frame, na.action, eventless = TRUE)
    check_single_events(input$sample)
  }
  sample <- input$sample
  if (!is.null(sample$upper)) {
    abort("Left and interval censoring are not supported, because risk sets need the order of the events.")
  }
  if (nlevels(sample$group) < 2L) {
    abort("There must be two or more groups to compare, as in Surv(time, status) ~ arm. Check `formula` and `subset`.")
  }
  check_labels(levels(sample$group))
  check_stratum_count(sample)
  design <- sample$designs$adjust
  if (!is.null(design) && design$columns$assign[1L] != 0L) abort("`adjust` must keep its intercept.")
  adjusts <- !is.null(design) && (ncol(design$x) > 1L || any(design$offset != 0))
  input$sample$designs <- if (adjusts) list(adjust = c(design, title = deparse_line(adjust[[2L]])))
  input$sample <- named_sample(input, deparse_line(formula))
  input
}

check_adjust <- function(adjust, frame) {
  # `d$arm` is one variable, and not all of `d`.
  used <- function(terms) c(attr(terms, "inputs"), vapply(calls_to(terms[[length(terms)]], "$"), deparse_line, ""))
  shared <- if (!is.null(adjust)) intersect(used(attr(frame, "terms")), used(attr(frame, "designs")$adjust$terms))
  if (length(shared) > 0L) {
    abort(
      "`adjust` uses ", enumerate(ticked(shared)), ", which defines the groups, so it would take their difference ",
      "out of the times. Take it out of `adjust`."
    )
  }
}

# The variance takes each patient to be at risk once, until one event.
check_single_events <- function(sample) {
  id <- sample[["id"]]
  repeated <- anyDuplicated(id) > 0L
  last <- if (repeated) stats::ave(sample$time, numbered(id), FUN = max)
  if (repeated && (is.null(later_rows(sample, id)) || any(sample$event & sample$time < last))) {
    abort(
      "Some patients have recurrent events or rows that overlap in time, and this test would reject too often. ",
      "Use ", if (has_repeated_rows(sample)) "robsurvreg()" else "robcoxph()",
      " with the same `id`, which allows for the dependence within a patient."
    )
  }
}
