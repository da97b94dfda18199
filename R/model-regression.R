# What every regression has, with or without a family: the coefficients of its `columns`, the `ancillary` parameters
# of its `blocks`, and the coefficients of any `cure` columns. `...` has the other fields of its `class`.
#
# `all_names` includes the aliased coefficients. The terms of the cure fraction are numbered after the others, and are
# marked in `columns$cure`. `columns$infinite` names the coefficients that have no finite estimate in a fit of the
# survival package.
regression_model <- function(class, estimator, columns, ancillary = NULL, blocks = NULL, cure = NULL, ...) {
  all_names <- c(columns$names, ancillary, cure$names)
  if (anyDuplicated(all_names)) {
    abort("Two coefficients would be named ", ticked(all_names[anyDuplicated(all_names)]), ". Rename a variable.")
  }
  estimable <- !c(columns$aliased, logical(length(ancillary)), cure$aliased)
  block <- c(rep("location", length(columns$names)), blocks, rep("cure", length(cure$names)))[estimable]
  before <- length(columns$terms)
  columns <- list(
    names = c(columns$names, cure$names), aliased = c(columns$aliased, cure$aliased),
    assign = c(columns$assign, cure$assign + before * (cure$assign > 0L)), terms = c(columns$terms, cure$terms),
    constant = c(columns$constant, cure$constant + before), cure = seq_len(before + length(cure$terms)) > before,
    infinite = columns[["infinite"]]
  )
  names <- all_names[estimable]
  structure(class = c(class, "regression_model", "robwald_model"), list(
    estimator = estimator, layout = list(name = names, link = rep("identity", length(names)), block = block),
    groups = 1L, width = length(names), names = names, all_names = all_names, columns = columns, working = TRUE, ...
  ))
}

#' @export
distinct_rows.regression_model <- function(model, sample) sample

#' @export
moved_rows.regression_model <- function(model, fit, frames, by) {
  rows <- frame_design(frames$model, fit$xlevels, fit$sample$columns)
  cure <- fit$sample$designs$cure
  if (!is.null(frames$cure)) rows$designs <- list(cure = frame_design(frames$cure, cure$xlevels, cure$columns))
  if (!is.null(frames$strata)) rows$stratum <- match_cells(frames$strata, strata_key(fit), by, "stratum")
  rows
}

# The `log` of the ratios of a block, and its `variance`. Without an intercept, the first coefficients of a block
# are not contrasts.
block_ratios <- function(model, fit, block) {
  names <- model$names[in_block(model, block)]
  assign <- model$columns$assign[match(names, model$columns$names)]
  names <- if (0L %in% assign) names[assign > 0L]
  list(log = fit$coefficients[names], variance = diag(fit$var)[names])
}

linear_predictor <- function(estimate, rows) {
  as.vector(rows[["x"]] %*% estimate[seq_len(ncol(rows[["x"]]))]) + rows$offset
}
