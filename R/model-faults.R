#' @export
describe_fault.robwald_model <- function(fault, model) {
  switch(fault$code,
    too_few_events = paste0(
      "there are too few events; the model needs at least ",
      length(model$estimator$start %||% estimator_family(model$estimator)$parameters) + 1L,
      " distinct event times", model$advice$too_few_events, ". Merge small groups or fit a simpler model"
    ),
    collapse = paste(
      "the fit collapses onto a single time, at which too many of the events are tied or weighted.",
      try_instead(fault, if (model$estimator$kind == "km") "method = \"conditional\"" else "another `dist`")
    ),
    no_convergence = paste(
      "the search did not converge.",
      if (is.null(model$estimator$start)) try_instead(fault, "another `dist`") else "Try another `start`",
      if (!isTRUE(families()[[model$estimator$family %||% 1L]]$closed)) "such as \"weibull\""
    ),
    infinite = describe_infinite(fault$columns, model),
    aliased = if (isTRUE(model$estimator$leverage)) {
      paste("the rows that keep some leverage weight do not determine", enumerate(ticked(model$names[fault$columns])))
    } else {
      "the columns of the model are linearly dependent"
    },
    edge = paste0(fault$meaning, ". Try dist = ", quoted(fault$instead)),
    no_cure = describe_no_cure(model),
    late_entry = paste(
      "patients enter at times that few would survive to, so they all look like outliers and there is no estimate.",
      late_entry_advice(fault$hazard)
    ),
    too_few_clusters = "there are no more clusters than parameters, so the variance cannot be estimated",
    user = paste0(
      if (has_distribution(model$estimator)) "`density` " else "`psi` ", fault$problem, " at theta = (",
      format_parameters(stats::setNames(fault$theta, names(model$estimator$start))), ")"
    ),
    dependent = paste0(
      "the restrictions in `null` are not independent. Drop those that the others imply", model$advice$dependent
    ),
    NextMethod()
  )
}

# The advice for a fault that a smaller alpha can cure, unless its alpha is 0.
try_instead <- function(fault, remedy) paste0("Try ", if (!isTRUE(fault$alpha == 0)) "a smaller alpha or ", remedy)

# A sample's group may have a cure fraction of 0, so a model of groups has this fault only for the arms of a design.
describe_no_cure <- function(model) {
  if (is.null(model[["columns"]])) {
    return("the cure fraction is 0, on the boundary, where the large-sample formulas do not hold. Use robwald_sim()")
  }
  paste("the cure fraction runs to 0, so the data show none. Use", describe_family_alone(model))
}

describe_family_alone <- function(model) paste("the family alone, dist =", quoted(model$estimator$family))

# Robustness weights are those of the whole distribution, and rows that enter in its tail keep little of theirs.
# The equations then lose their root, from about this product of alpha and the mean cumulative hazard at entry.
latest_entry <- 1

late_entry_advice <- function(hazard) {
  paste0("Use an alpha below ", format_number(latest_entry / hazard, 2L), ", or count time from a later origin")
}

describe_infinite <- function(columns, model) {
  cure <- all(model$layout$block[columns] %in% "cure")
  paste(
    "the", plural(length(columns), "coefficient"), "of", enumerate(ticked(model$names[columns])),
    plural(length(columns), "runs", "run"), "to infinity, as for a level",
    if (cure) {
      paste(
        "that shows no cure. To compare arms, give their formula to robwald() or mdpde(), where a group's cure",
        "fraction may be 0. To keep the regression, use", describe_family_alone(model)
      )
    } else {
      "without events. Merge that level or drop the term"
    }
  )
}

# For each of the `fits`, why it failed, or NA.
failure_reasons <- function(fits, model, alpha = fits[["alpha"]]) {
  reasons <- rep(NA_character_, ncol(fits$estimate))
  for (failure in fits$failures) {
    label <- model$labels[failure$group]
    where <- if (!is.null(label)) paste0("in group ", quoted(label), ", ")
    fault <- c(failure$fault, alpha = alpha[failure$index])
    reasons[failure$index] <- paste0(where, trimws(describe_fault(fault, model)))
  }
  reasons
}

# One sentence for each distinct reason, with the alpha that it applies to.
describe_reasons <- function(reasons, alpha) {
  sentence <- function(reason) {
    at <- unique(alpha[reasons %in% reason])
    where <- if (!anyNA(at)) paste(" at alpha =", enumerate(format_number(at), most = 4L))
    paste0("No result", where, ": ", reason, ".")
  }
  vapply(unique(reasons[!is.na(reasons)]), sentence, "", USE.NAMES = FALSE)
}

abort_no_estimate <- function(reasons, alpha) {
  abort(paste(describe_reasons(reasons, alpha), collapse = "\n"), class = "robwald_no_estimate")
}

# Warns once of all the alpha that have no result, and stops if none has one.
report_reasons <- function(reasons, alpha) {
  if (!anyNA(reasons)) abort_no_estimate(reasons, alpha)
  if (!all(is.na(reasons))) warn(paste(describe_reasons(reasons, alpha), collapse = "\n"))
}
