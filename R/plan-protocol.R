# A protocol's terms as lifetimes: medians and survival rates, ratios between arms, and dropout.

# The parameters of lifetimes whose hazard is `ratio` times as high at every time.
multiply_hazard <- function(lifetime, ratio) {
  parameters <- changed_parameters(lifetime$family, lifetime$parameters, "hazard_ratio", ratio)
  if (has_cured(lifetime) || anyNA(parameters)) {
    abort(
      "`hazard.ratio` needs proportional hazards, and a multiple of the hazard of ", format(lifetime),
      if (has_cured(lifetime)) " changes both the share cured and the family of the others",
      if (!has_cured(lifetime)) " is no longer of that family",
      ". Give `time.ratio` or both arms, or use a Weibull, exponential or Gompertz lifetime without `cure`."
    )
  }
  parameters
}

# The one ratio that was given, under its name; or NULL.
check_effect <- function(hazard.ratio, time.ratio) {
  given <- Filter(Negate(is.null), list(hazard.ratio = hazard.ratio, time.ratio = time.ratio))
  if (length(given) > 1L) abort("Give one of `hazard.ratio` and `time.ratio`, not both.")
  unlist(Map(check_positive, given, names(given)))
}

# The one arm that was given, and the arm `treated` that `effect` makes of it.
add_treated_arm <- function(arms, effect) {
  control <- check_arms(arms)
  if (length(control) > 1L) {
    abort(ticked(names(effect)), " makes the second arm from the first, so `arms` must have one lifetime().")
  }
  if (is_lifetime(arms) || is.null(names(arms))) names(control) <- "control"
  if (names(control) == "treated") abort("The arm that a ratio makes is \"treated\". Give the other another name.")
  from <- control[[1L]]
  parameters <- if (names(effect) == "time.ratio") {
    changed_parameters(from$family, from$parameters, "time_ratio", effect[[1L]])
  } else {
    multiply_hazard(from, effect[[1L]])
  }
  c(control, list(treated = derived_lifetime(from$family, parameters)))
}

# Each arm's dropout as a share and a time, or NULL where it has none.
dropout_for_each_arm <- function(dropout, labels) {
  lapply(for_each_arm(if (is.list(dropout)) dropout else list(dropout), labels, "dropout"), function(one) {
    point <- if (!is.null(one)) {
      check_share_by_time(one, "dropout", "by", function(x) x >= 0 && x < 1, "from 0 to below 1")
    }
    if (isTRUE(point$share > 0)) point
  })
}

dropout_lifetime <- function(point) {
  if (!is.null(point)) derived_lifetime("exponential", c(scale = -point$time / log1p(-point$share)))
}
