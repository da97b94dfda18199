# Groups that each have all the parameters of a family. `range` holds times at which a user's density matters.
group_model <- function(estimator, labels, variable, range) {
  layout <- group_layout(estimator)
  groups <- max(length(labels), 1L)
  indices <- index_text(labels)
  width <- length(layout$name)
  nonexistent <- describe_nonexistence(estimator)
  model <- list(
    estimator = estimator, layout = layout, labels = labels, indices = indices, variable = variable,
    groups = groups, width = width, names = paste0(rep(layout$name, groups), rep(indices, each = width)),
    range = if (is.null(estimator$family)) range, working = FALSE, time_label = "Time",
    advice = list(
      permute = "there is one group only. Use `boot`", nonexistent = nonexistent,
      undefined = c(". Note that ", nonexistent)
    )
  )
  class(model) <- c("group_model", "robwald_model")
  model
}

group_layout <- function(estimator) {
  if (!is.null(cure_formula(estimator$dist))) {
    abort("The `formula` of a cure_dist() is for robsurvreg(). Here each group has a fraction of its own.")
  }
  family <- estimator_family(estimator)
  name <- family$parameters %||% names(estimator$start)
  layout <- if (is.null(family)) {
    list(name = name, link = rep("identity", length(name)), block = rep("shape", length(name)))
  } else {
    link <- c("identity", "log")[family$positive + 1L]
    list(name = name, link = link, block = c("location", ancillary_blocks(family)))
  }
  if (!has_cure(estimator)) {
    return(layout)
  }
  if ("cure" %in% name) abort("The custom_dist() has a parameter `cure` already. Rename it.")
  Map(c, layout, c("cure", "logit", "cure"))
}

#' @export
row_parts.group_model <- function(model, rows) {
  first <- (row_groups(rows) - 1L) * model$width
  lapply(seq_len(model$width), function(j) list(at = first + j))
}

#' @export
distinct_rows.group_model <- function(model, sample) list(group = seq_len(model$groups))

#' @export
baseline_parameters.group_model <- function(model, values) {
  matrix(values, model$width)[model$layout$block != "cure", , drop = FALSE]
}

#' @export
time_unit.group_model <- function(model, estimate, rows) 1

#' @export
curve_parameters.group_model <- function(model, parameters, weight) parameters[, 1L]

#' @export
moved_rows.group_model <- function(model, fit, frames, by) {
  first <- match(seq_len(model$groups), as.integer(data_rows(fit$sample)$group))
  list(group = match_cells(frames$model, take_rows(fit$model, first), by, "group"))
}

#' @export
coefficient_ratios.group_model <- function(model, fit) list()
