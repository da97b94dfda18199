# Columns of any class as plain values.

is_labelled <- function(x) is.object(x) && inherits(x, c("haven_labelled", "labelled")) && !is.factor(x)

# The bare values, with SPSS's declared missing codes as NA.
plain_values <- function(x) {
  values <- as.vector(unclass(x))
  range <- attr(x, "na_range", exact = TRUE)
  values[values %in% attr(x, "na_values", exact = TRUE)] <- NA
  if (!is.null(range)) values[values >= range[1L] & values <= range[2L]] <- NA
  values
}

# Numbers of any class as R's own. A class may store something other than its value.
plain_numbers <- function(x, name) {
  if (!is.object(x) || is.factor(x)) {
    return(x)
  }
  if (inherits(x, "integer64") && !requireNamespace("bit64", quietly = TRUE)) {
    abort(ticked(name), " is an integer64. Install bit64, or convert it to double.")
  }
  if (is_labelled(x)) {
    return(plain_values(x))
  }
  if (!is.numeric(x) || inherits(x, c("Surv", "basis", "poly", "units"))) {
    return(x)
  }
  structure(suppressWarnings(as.double(x)), dim = dim(x), dimnames = if (is.matrix(x)) dimnames(x))
}

# A copy of some rows of a column. Labels are kept, except those that Surv() records of its arguments.
take <- function(x, rows) {
  if (inherits(x, "Surv")) {
    return(`attr<-`(x[rows, ], "inputAttributes", NULL))
  }
  if (is_labelled(x) || is.factor(x)) {
    return(`attributes<-`(.subset(x, rows), attributes(x)[names(attributes(x)) != "names"]))
  }
  if (is.matrix(x)) x[rows, , drop = FALSE] else x[rows]
}

# `frame[rows, ]` at a fraction of its cost, without the frame's own attributes.
take_rows <- function(frame, rows) {
  names <- if (.row_names_info(frame) < 0L) rows else attr(frame, "row.names")[rows]
  if (anyNA(rows) || (is.unsorted(rows, strictly = TRUE) && anyDuplicated(rows))) {
    names <- make.unique(paste(names))
  }
  as_frame(lapply(unclass(frame), take, rows), names)
}

# At most `count` of some values, evenly spaced in their order and including both ends.
evenly_spaced <- function(x, count) x[unique(round(seq(1, length(x), length.out = count)))]

# For each time `from`, the sum of the `values` whose `times` are at or after it.
sum_from <- function(values, times, from) {
  sorted <- order(times)
  c(rev(cumsum(rev(values[sorted]))), 0)[findInterval(from, times[sorted], left.open = TRUE) + 1L]
}

same_values <- function(x, y) {
  plain <- function(x) as.vector(if (is.factor(x)) as.character(x) else unclass(x))
  isTRUE(all.equal(plain(x), plain(y), tolerance = 1e-10))
}
