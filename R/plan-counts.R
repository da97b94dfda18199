# What a plan says of its patients and events.

# A planning result with its `arms` and the `events` of its table. `source` has the design or the pilot's rows.
add_arm_counts <- function(result, source) {
  design <- source$design
  failing <- if (is.null(design)) {
    events <- vapply(rows_by_group(source$sample), function(rows) sum(has_failed(source$sample)[rows]), 0)
    events / (source$patients * source$shares)
  } else {
    arm_facts(design)$events
  }
  trials <- if (inherits(result, "robwald_power")) result$table[c("alpha", "n")]
  patients <- vapply(trials$n %||% result$n, apportion, failing, design$shares %||% source$shares)
  events <- matrix(patients * failing, length(failing))
  result$table$events <- colSums(events)
  result$arms <- do.call(new_table, c(lapply(trials, rep, each = length(failing)), list(
    arm = names(design$arms) %||% source$model$labels %||% "1", patients = as.vector(patients), events = c(events)
  )))
  result
}

# For each trial of an arms table, one of its columns as "376 + 375".
format_by_arm <- function(arms, column) {
  values <- matrix(sprintf("%.0f", arms[[column]]), length(unique(arms$arm)))
  replace(apply(values, 2L, paste, collapse = " + "), values[1L, ] == "NA", "")
}
