# Limits, and the plain values that every layer makes.

`%||%` <- function(x, y) if (is.null(x)) y else x

limits <- list(
  alpha = 3, grid = 1000, groups = 100, codes = 10, columns = 1000, custom = 6,
  strata = 1e6, boot = 1e6, nsim = 1e7, patients = 1e7, counted = 5e7, threads = 1024
)

nan_to_na <- function(x) {
  x[is.nan(x)] <- NA_real_
  x
}

# The layout of saved results. A change of layout raises this number, and adds to the methods of saved.R and to the
# fixtures of the tests.
result_format <- 4L

# A result in the layout of this release.
current_format <- function(x) {
  format <- x[["format"]]
  if (identical(format, result_format)) {
    return(x)
  }
  if (!isTRUE(format < result_format)) {
    abort("This result is damaged, or was saved by a later version of robwald. Update robwald.")
  }
  x$format <- result_format
  migrate(x, format)
}

migrate <- function(x, format) UseMethod("migrate")

new_result <- function(fields, class) {
  fields$format <- result_format
  class(fields) <- class
  fields
}

# `data.frame()` without its checks, which cost more than a small fit does. It
# recycles short columns and leaves out NULL ones.
new_table <- function(...) {
  columns <- list(...)
  sizes <- lengths(columns)
  rows <- max(sizes)
  for (j in seq_along(sizes)[sizes > 0L & sizes < rows]) columns[[j]] <- rep(columns[[j]], length.out = rows)
  columns <- columns[if (rows > 0L) sizes > 0L else !vapply(columns, is.null, NA)]
  attributes(columns) <- list(names = names(columns), class = "data.frame", row.names = c(NA, -rows))
  columns
}

as_frame <- function(columns, row_names) {
  attributes(columns) <- list(names = as.character(names(columns)), class = "data.frame", row.names = row_names)
  columns
}

# `structure()` for a frame. That function would turn automatic row names into given ones.
set_attributes <- function(frame, ...) {
  values <- list(...)
  for (name in names(values)) attr(frame, name) <- values[[name]]
  frame
}

# With finite `degrees` of freedom, it is Student's.
normal_interval <- function(estimate, std_error, level, degrees = Inf) {
  margin <- stats::qt((1 - level) / 2, degrees, lower.tail = FALSE) * std_error
  list(low = estimate - margin, high = estimate + margin)
}

interval_columns <- c("conf.low", "conf.high")
