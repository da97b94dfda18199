# The rows of a sample.

# What a row of a sample holds; a field that is absent is the same for all rows.
#
# * `time`, `event`, `entry` and `upper`, as `response_rows()` describes them.
# * `group`, `weight`, `cluster`, `stratum` and the patient's `id`, as they were given.
# * For a regression, the design matrix `x`, its `offset`, and the `continuous` covariates. Each of the sample's
#   `designs`, which belong to an extra formula, has these three too; the core reads that of a cure fraction as `cure`.
# * With `id` or `freq`, the `data_row` that it comes from; see input-patients.R.
row_fields <- c(
  "time", "event", "entry", "upper", "group", "weight", "cluster", "stratum", "id", "x", "offset", "continuous", "cure",
  "data_row"
)

# The sample with the rows at some positions.
take_sample <- function(sample, rows) {
  for (name in intersect(row_fields, names(sample))) sample[name] <- list(take(sample[[name]], rows))
  if (!is.null(sample[["designs"]])) sample$designs <- lapply(sample$designs, take_sample, rows)
  sample
}

# Whether a `fresh` reading of the data has the rows of a `stored` sample.
same_rows <- function(fresh, stored) {
  fields <- setdiff(row_fields, "continuous")
  same <- function(a, b) identical(unname(a[fields]), unname(b[fields]))
  same(fresh, stored) && all(unlist(Map(same, fresh$designs, stored$designs[names(fresh$designs)])))
}

# The names in the data of some rows, which are given by their positions in `data_rows()`. By default there is one name
# for each row of the sample. Rows that have no names are numbered.
row_labels <- function(sample, rows = sample[["data_row"]] %||% seq_along(sample$time)) {
  names <- sample[["row_names"]]
  # R stores automatic row names as c(NA, -n).
  as.character(if (is.null(names) || anyNA(names)) rows else names[rows])
}

# Whether each row is known to have failed, at an exact time or within an interval.
has_failed <- function(rows) if (is.null(rows[["upper"]])) rows$event else rows$event | rows$upper < Inf

# One time for each row. For an interval it is the middle in log time, and for a left-censored row the upper bound.
nominal_times <- function(rows) {
  time <- rows$time
  within <- which(rows[["upper"]] < Inf)
  if (length(within) > 0L) {
    upper <- rows$upper[within]
    time[within] <- ifelse(time[within] > 0, sqrt(time[within]) * sqrt(upper), upper)
  }
  time
}

# The number of each row's group.
row_groups <- function(sample) as.integer(sample$group %||% rep(1L, length(sample$time)))

# The positions of each group's rows.
rows_by_group <- function(sample) {
  rows <- seq_along(sample$time)
  if (is.null(sample$group)) list(rows) else unname(split(rows, sample$group))
}

# The sample of one group's rows.
group_sample <- function(sample, rows) {
  if (is.null(sample$group)) sample else take_sample(sample[names(sample) != "group"], rows)
}

# The continuous covariates of a design, as a matrix with named columns; or NULL.
continuous_matrix <- function(design) {
  positions <- design[["continuous_columns"]]
  if (is.null(positions)) {
    return(design[["continuous"]])
  }
  `colnames<-`(design$x[, positions, drop = FALSE], design$columns$names[!design$columns$aliased][positions])
}

strata_key <- function(fit) {
  key <- attr(fit$model, "strata")
  structure(take_rows(key, match(levels(fit$sample$stratum), row.names(key))), terms = attr(key, "terms"))
}

# Identifiers as the numbers from 1, in an order that does not depend on that of the rows or on the locale.
numbered <- function(id) {
  id <- as.vector(unclass(id))
  if (is.character(id)) id <- enc2utf8(id)
  match(id, sort(unique(id), method = "radix"))
}

# The rows with times that differ by rounding alone made equal.
tie_times <- function(rows) {
  given <- rows[intersect(c("time", "entry"), names(rows))]
  origin <- min(vapply(given, min, 0), 0)
  moved <- lapply(given, `-`, origin)
  tied <- call_core(core_ties, moved)[names(given)]
  # Moving negative times back would round them.
  restored <- function(times) unlist(given, use.names = FALSE)[match(times, unlist(moved, use.names = FALSE))]
  replace(rows, names(given), if (origin < 0) lapply(tied, restored) else tied)
}

# The values of rows, added up within the `units` that they belong to if there are any, as a matrix.
summed_within <- function(values, units) if (is.null(units)) as.matrix(values) else unname(rowsum(values, units))
