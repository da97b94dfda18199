# A row with less than the last of these robustness weights has next to no say in the fit.
weight_bounds <- c(0.5, 0.25, 0.1)

# The arms of a summary: those that `by` names, or the groups, or a regression's first discrete variable.
summary_arms <- function(fit, by) {
  if (!is.null(by)) {
    return(read_arms(fit, by))
  }
  discrete <- discrete_variables(fit)
  if (length(discrete) > 0L) {
    return(list(variable = names(discrete)[1L], arm = discrete[[1L]]))
  }
  list(variable = fit$sample$variable, arm = fit$sample$group %||% factor(rep("All", nobs(fit))))
}

#' @export
is_early.default <- function(model, fit, rows) {
  theta <- row_parameters(model, fit_estimate(fit), fit$sample)[, rows, drop = FALSE]
  if (has_cure(model$estimator)) theta <- theta[-nrow(theta), , drop = FALSE]
  model$estimator$cure <- NULL
  log_density <- function(time) {
    derived_quantity(model, "hazard", time, theta)$log + log_survival(model, time, theta) +
      if (model$estimator$method == "km") 0 else log(time)
  }
  time <- nominal_times(fit$sample)[rows]
  rising <- log_density(time) > log_density(0.99 * time)
  has_failed(fit$sample)[rows] & rising %in% TRUE
}

# For each arm, the counts of early and of late rows below each of `weight_bounds`, and the lowest of their weights.
downweighted_rows <- function(fit, weights, by = NULL, arms = summary_arms(fit, by)) {
  low <- which(weights < weight_bounds[1L])
  sides <- c("early", "late")
  side <- factor(if (length(low) > 0L) sides[2L - is_early(fit_model(fit), fit, low)], sides)
  cells <- unname(split(weights[low], list(side, arms$arm[low])))
  counts <- lapply(weight_bounds, function(bound) vapply(cells, function(cell) sum(cell < bound), 0L))
  keys <- list(group = factor(rep(levels(arms$arm), each = 2L), levels(arms$arm)), when = factor(sides, sides))
  lowest <- vapply(cells, function(cell) if (length(cell) > 0L) min(cell) else NA_real_, 0)
  table <- do.call(new_table, c(keys, stats::setNames(counts, paste0("below.", weight_bounds)), list(lowest = lowest)))
  structure(table, variable = arms$variable)
}

# With more groups than this, a test prints only the totals over all groups.
most_weighted_groups <- 12L

cat_downweighted <- function(table, alpha = NULL) {
  at <- if (!is.null(alpha)) paste(" at", label_alpha(alpha))
  if (all(is.na(table$lowest))) {
    return(cat_field("Weights", paste0("no row has a robustness weight below ", weight_bounds[1L], at)))
  }
  if (!is.null(alpha) && nlevels(table$group) > most_weighted_groups) {
    counts <- format_count(tapply(table[[paste0("below.", weight_bounds[1L])]], table$when, sum))
    return(cat_field("Weights", paste0(
      "over all groups, ", counts[1L], " early and ", counts[2L], " late rows have a robustness weight below ",
      weight_bounds[1L], at, ". A test of up to ", most_weighted_groups, " groups counts them in each."
    )))
  }
  cat("Rows with a low robustness weight", at, ", for failing early or living long:\n", sep = "")
  variable <- attr(table, "variable")
  table$lowest <- ifelse(is.na(table$lowest), "", sprintf("%.2f", table$lowest))
  names(table) <- c(variable %||% "", "when", paste("below", weight_bounds), "lowest")
  print(table[if (is.null(variable)) -1L else TRUE], row.names = FALSE)
  cat("\n")
}
