# A model is an estimator together with the kind of parameters that it has for a sample. Every model has
#
# * the `estimator`; the `layout` of one group's parameters, and their number `width`; the number of `groups`; and the
#   `names` of all the groups' parameters, stacked;
# * `working`, which is TRUE if those are the core's parameters, such as the log of a scale, and not the family's;
# * a `time_label` for plots, and `advice`, the parts of messages that depend on the kind of model.
#
# A model of groups has their `labels`. A regression has a `title`; `ratios`, the name of the ratio whose logs each
# block of parameters holds; and `longer`, which is 1 if a positive coefficient means longer lives and -1 otherwise.
# The Cox model also has an `origin`, from which the core counts time; `steps`, because its survival curves are step
# functions; and `refit_work`, the cost of a refit.
#
# A model's class answers the generics below, and those of hypothesis.R, trust.R, trust-arms.R, fit-again.R and
# report-classical.R.
sample_model <- function(estimator, sample) {
  if (is.null(sample[["columns"]])) {
    return(group_model(estimator, attr(sample$group, "levels"), sample$variable, range(nominal_times(sample))))
  }
  switch(estimator$kind, cox = cox_model(estimator, sample), aft_model(estimator, sample))
}

# How to compute each parameter of the distributions of some `rows`, which are a sample or new covariates. A part is
# either the estimate `at` one position for each row, or a design `x` times the estimates `at`, plus an `offset`.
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

# The Cox-Snell residuals of some `rows`: the fitted cumulative hazard from each row's entry to its time.
row_hazards <- function(model, fit, rows) UseMethod("row_hazards")

# The mean survival at some `times` of some `rows`, which each have a `share`.
mean_survival <- function(model, fit, rows, share, times) UseMethod("mean_survival")

# Whether each of some `rows` is a failure at a time where the density that gives its weight still rises.
is_early <- function(model, fit, rows) UseMethod("is_early")

# The small-sample degrees of freedom of hypotheses about a regression, one for each matrix of the array `jacobian`.
# A lower bound is returned if it reaches `enough`, and an approximation is allowed unless `exact`.
contrast_degrees <- function(model, sample, jacobian, enough = Inf, exact = TRUE) UseMethod("contrast_degrees")

# By how much each row's share of the hazard of those at risk at its exit exceeds an equal share. It is NULL for a
# model that is not fitted within risk sets.
excess_risk_shares <- function(model, sample, estimate) UseMethod("excess_risk_shares")
