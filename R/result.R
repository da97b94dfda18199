# The layout of saved results. A change of layout raises this number, and adds a
# step to `current_format()` and a fixture to the tests.
result_format <- 1L

new_result <- function(fields, class) {
  fields$format <- result_format
  class(fields) <- class
  fields
}

# A saved result in the layout of this release.
current_format <- function(x) {
  if (!isTRUE(x[["format"]] <= result_format)) {
    abort("This result is damaged, or was saved by a later version of robwald. Update robwald.")
  }
  columns <- x[["sample"]][["columns"]]
  if (!is.null(columns) && is.null(columns$constant)) x$sample$columns$constant <- constant_term(x$sample)
  x
}

# `data.frame()` without its checks, which cost more than a small fit does. It
# recycles short columns and leaves out NULL ones.
new_table <- function(...) {
  columns <- list(...)
  rows <- max(lengths(columns))
  columns <- columns[if (rows > 0L) lengths(columns) > 0L else !vapply(columns, is.null, NA)]
  for (j in which(lengths(columns) < rows)) columns[[j]] <- rep(columns[[j]], length.out = rows)
  attributes(columns) <- list(names = names(columns), class = "data.frame", row.names = c(NA, -rows))
  columns
}

nan_to_na <- function(x) {
  x[is.nan(x)] <- NA_real_
  x
}

`%||%` <- function(x, y) if (is.null(x)) y else x
