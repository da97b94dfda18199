# A saved result in the layout of this release.
current_format <- function(x) {
  if (identical(x[["format"]], result_format)) {
    return(x)
  }
  if (!isTRUE(x[["format"]] < result_format)) {
    abort("This result is damaged, or was saved by a later version of robwald. Update robwald.")
  }
  if (is.null(x[["layout"]]) && !is.null(x[["sample"]][["columns"]])) x <- from_format_1(x)
  if (inherits(x, "robsurvdiff")) x <- from_format_2(x)
  if (inherits(x, "summary.robwald_fit")) x$fit <- current_format(x$fit)
  if (!is.null(x[["sample"]][["entry"]])) {
    x$sample <- tie_times(x$sample)
    x$sample$unidentified <- unidentified_pieces(x$sample)
  }
  x$format <- result_format
  x
}

# The regressions of format 1 do not say which covariates are continuous or which term stands in for the
# intercept. A test of one has only the design matrix to tell from.
from_format_1 <- function(x) {
  sample <- x$sample
  sample$columns$constant <- constant_term(sample)
  names <- sample$columns$names[!sample$columns$aliased]
  columns <- if (is.null(x[["model"]])) which(apply(sample$x, 2L, is_continuous))
  if (length(columns) > 0L) sample$continuous_columns <- columns
  x$sample <- c(sample, if (!is.null(x[["model"]])) continuous_covariates(x$model, NULL, names))
  x
}

# A robust log-rank test of format 2 has its covariates in a form of their own, without the intercept.
from_format_2 <- function(x) {
  adjust <- x$sample[["adjust"]]
  if (!is.null(adjust)) {
    design <- list(x = cbind(1, adjust$x), columns = design_columns(adjust$names))
    x$sample$designs <- list(adjust = c(design, adjust[c("offset", "continuous", "title")]))
  }
  counts <- x$sample$counts
  x$expected <- counts$events[counts$rows > 0L] + x$spared
  x$doubts <- as.list(x[["doubts"]])
  x$sample$adjust <- x$spared <- NULL
  x
}
