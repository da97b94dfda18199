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
  if (!is.null(kinds <- describe_kinds(sample))) cat(strwrap(kinds, getOption("width")), sep = "\n")
  cat("\n")
}

# What the rows have besides right censoring, as a sentence; or NULL.
describe_kinds <- function(sample) {
  count <- function(count, ...) if (count > 0L) paste(format_count(count), plural(count, ...))
  kinds <- c(
    count(sum(sample[["entry"]] > 0), "delayed entry", "delayed entries"),
    count(sum(sample[["upper"]] < Inf), "event known only within an interval", "events known only within intervals"),
    count(max(sample[["cluster"]], 0L), "cluster"), if (any(sample[["weight"]] != 1)) "sampling weights"
  )
  if (length(kinds) > 0L) paste0("With ", enumerate(kinds), ".")
}

group_names <- function(sample) {
  if (sample$variable == "group") levels(sample$group) else paste(sample$variable, "=", levels(sample$group))
}
