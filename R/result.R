# The layout of saved results. A change of layout raises this number, and adds a
# step to `current_format()` and a fixture to the tests.
result_format <- 2L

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
  if (is.null(x[["layout"]]) && !is.null(x[["sample"]]) && !inherits(x, "robsurvdiff")) x <- from_format_1(x)
  if (inherits(x, "summary.robwald_fit")) x$fit <- current_format(x$fit)
  x
}

# Format 1 has no layout, and its regressions do not say which covariates are continuous or which
# term stands in for the intercept. A test of one has only the design matrix to tell from.
from_format_1 <- function(x) {
  sample <- x$sample
  if (!is.null(sample[["columns"]])) {
    sample$columns$constant <- constant_term(sample)
    names <- sample$columns$names[!sample$columns$aliased]
    columns <- if (is.null(x[["model"]])) which(apply(sample$x, 2L, is_continuous))
    if (length(columns) > 0L) sample$continuous_columns <- columns
    if (!is.null(x[["model"]])) sample <- c(sample, continuous_covariates(x$model, NULL, names))
  }
  x[c("sample", "layout")] <- list(sample, new_layout(x$estimator, sample))
  x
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

nan_to_na <- function(x) {
  x[is.nan(x)] <- NA_real_
  x
}

`%||%` <- function(x, y) if (is.null(x)) y else x
