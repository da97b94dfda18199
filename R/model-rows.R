# Under any fit, each row has a lifetime distribution of its own. Its parameters are those of
# its group, or in a regression its linear predictor, its stratum's ancillary parameters and the
# logit of its cure fraction. Predictions, residuals and plots all start from these.

# The parameters of the rows, with a column for each.
row_parameters <- function(model, estimate, rows) {
  do.call(rbind, lapply(row_parts(model, rows), function(part) {
    if (is.null(part$x)) estimate[part$at] else as.vector(part$x %*% estimate[part$at]) + part$offset
  }))
}

# The chain rule from the parameters of rows to those of the fit.
chain_rule <- function(slopes, parts, row, size) {
  gradient <- matrix(0, length(row), size)
  for (j in seq_along(parts)) {
    part <- parts[[j]]
    if (is.null(part$x)) {
      known <- which(!is.na(part$at[row]))
      gradient[cbind(known, part$at[row[known]])] <- slopes[j, known]
    } else {
      gradient[, part$at] <- slopes[j, ] * part$x[row, , drop = FALSE]
    }
  }
  replace(gradient, is.na(colSums(slopes)), NA)
}
