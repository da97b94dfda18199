# A sample in words.

describe_dropped <- function(dropped) {
  reasons <- c("with missing values", "censored at time zero or less", "of weight zero")
  rows <- vapply(dropped, plural, "", "row")
  enumerate(paste(format_count(dropped), rows, reasons)[dropped > 0L])
}

cat_sample <- function(sample) {
  counts <- sample$counts
  if (!is.null(counts$group)) {
    counts$group[is.na(counts$group)] <- "(missing)"
    names(counts)[1L] <- sample$variable
  }
  cat("\n")
  shown <- if (nrow(counts) > 12L) 6L else nrow(counts)
  print(counts[seq_len(shown), , drop = FALSE], row.names = FALSE)
  if (shown < nrow(counts)) cat(" and", nrow(counts) - shown, "more, all in `$sample$counts`\n")
  if (any(sample$dropped > 0L)) cat("Dropped ", describe_dropped(sample$dropped), ".\n", sep = "")
  kinds <- c(describe_kinds(sample), describe_whole_weights(sample))
  if (!is.null(kinds)) cat(strwrap(kinds, getOption("width")), sep = "\n")
  cat("\n")
}

# What the rows have besides right censoring, as a sentence; or NULL.
describe_kinds <- function(sample) {
  count <- function(count, ...) if (count > 0L) paste(format_count(count), plural(count, ...))
  patients <- if (anyDuplicated(sample[["id"]])) length(unique(sample$id)) else 0L
  clusters <- max(sample[["cluster"]], 0L)
  weights <- "sampling weights"
  if (!is.null(sample[["weighting"]])) weights <- paste("case weights that add up to", format_count(sum(sample$weight)))
  kinds <- c(
    count(patients, "patient"), count(sum(sample[["entry"]] > 0), "delayed entry", "delayed entries"),
    count(sum(sample[["upper"]] < Inf), "event known only within an interval", "events known only within intervals"),
    if (clusters != patients) count(clusters, "cluster"),
    if (any(sample[["weight"]] != 1)) weights
  )
  if (length(kinds) > 0L) paste0("With ", enumerate(kinds), ".")
}

describe_whole_weights <- function(sample) {
  weight <- sample[["weight"]]
  if (is.null(sample[["weighting"]]) && any(weight > 1) && all(weight == round(weight))) {
    countable <- sum(weight) <= limits$counted
    paste(collapse = " ", c(
      "The `weights` are whole numbers, and are taken as sampling weights, so each row is one patient.",
      if (!countable) {
        "If they count identical patients, the intervals will be too wide, and there are too many for `freq`."
      } else {
        "If they count identical patients, give them as `freq`, or the intervals will be too wide."
      },
      # Without weights, the default method for groups is "km".
      if (countable && is.null(sample[["columns"]])) "Add method = \"conditional\" to keep this estimator."
    ))
  }
}

group_names <- function(sample) {
  if (sample$variable == "group") levels(sample$group) else paste(sample$variable, "=", levels(sample$group))
}
