# A model is an estimator together with the kind of parameters that it has for a sample. Its fields are
#
# * `estimator`; the `layout` of one group's parameters, and their number `width`; the number of `groups` and their
#   `labels`; and the `names` of all the groups' parameters, stacked;
# * `working`: whether those are the core's own parameters, such as the log of a scale, or the family's;
# * `ratios`: for each block of parameters that holds logs of ratios, the name of such a ratio;
# * `longer`, of a regression: 1 if a positive coefficient of location means longer lives, and -1 if shorter;
# * `time_label`, for a plot; `origin`, if the core is to count time from there and take the rows as they are; and
#   `advice`, the part of some messages that depends on the kind of model.
#
# Its class answers the generics below, and those of hypothesis.R, trust.R and trust-arms.R.
sample_model <- function(estimator, sample) {
  if (is.null(sample[["columns"]])) {
    group_model(estimator, attr(sample$group, "levels"), sample$variable, range(nominal_times(sample)))
  } else if (is_cox(estimator)) {
    cox_model(estimator, sample)
  } else {
    aft_model(estimator, sample)
  }
}

# Where each parameter of the own distribution of some `rows` comes from: the estimate `at` a position for each row,
# or a design `x` times the estimates `at`, plus an `offset`. The rows are a sample or the covariates of new data.
row_parts <- function(model, rows) UseMethod("row_parts")

# The rows of a sample that stand for all of them under the model.
distinct_rows <- function(model, sample) UseMethod("distinct_rows")

# The parameters of the uncured among `values`, with a column for each group or stratum at each alpha.
baseline_parameters <- function(model, values) UseMethod("baseline_parameters")

# What the time of each row is divided by, so that the rows of a group or stratum follow one curve.
time_unit <- function(model, estimate, rows) UseMethod("time_unit")

# The parameters of that curve, from the `row_parameters()` of its rows and their weights.
curve_parameters <- function(model, parameters, weight) UseMethod("curve_parameters")

# The rows of a fit whose variables have been changed to those of `frames`, by moving them to another level of `by`.
moved_rows <- function(model, fit, frames, by) UseMethod("moved_rows")

# A fit's tables of ratios, by the names that `summary()` gives them; each has the `log` and its `variance`.
coefficient_ratios <- function(model, fit) UseMethod("coefficient_ratios")
