# A protocol's terms as lifetimes: medians and survival rates, ratios between arms, and dropout.

# `c(share = , at = )` or the like, whose time is named `when`.
check_share_by_time <- function(x, name, when, valid, range) {
  what <- paste0("c(share = , ", when, " = ), with a share ", range, " and a positive time")
  if (!has_unique_names(x) || !setequal(names(x), c("share", when))) refuse_value(x, name, what)
  x <- x[c("share", when)]
  values <- check_numbers(x, name, what, function(x) valid(x[[1L]]) && x[[2L]] > 0 && x[[2L]] < Inf)
  list(share = values[[1L]], time = values[[2L]])
}

# The share alive at a time, from the `median` or the `survival` among `lifetime()`'s arguments; or NULL.
survival_point <- function(given) {
  if ("median" %in% names(given)) {
    valid <- function(x) x > 0 & x < Inf
    list(share = 0.5, time = check_numbers(given[["median"]], "median", "one positive, finite time", valid, TRUE))
  } else if ("survival" %in% names(given)) {
    check_share_by_time(given[["survival"]], "survival", "at", function(x) x > 0 && x < 1, "between 0 and 1")
  }
}

# The parameter that a median or a survival rate stands in for.
solved_parameter <- function(dist) if (dist == "gompertz") "rate" else families()[[dist]]$parameters[1L]

# The `parameters` with that one changed, so that the survival curve passes through `point`.
through_point <- function(dist, parameters, point) {
  cure <- if ("cure" %in% names(parameters)) parameters[["cure"]] else 0
  if (point$share <= cure) {
    abort(
      "With ", format_percent(cure), " cured, survival never falls to ", format_percent(point$share),
      ". Give `survival` with a share above `cure`."
    )
  }
  own <- matrix(parameters[names(parameters) != "cure"])
  failed <- (1 - point$share) / (1 - cure)
  if (dist == "gompertz") {
    shape <- parameters[["shape"]]
    return(replace(parameters, "rate", -shape * log1p(-failed) / expm1(shape * point$time)))
  }
  model <- list(estimator = list(family = dist), regression = FALSE)
  stretched(dist, parameters, point$time / exp(derived_quantity(model, "quantile", failed, own)$log))
}

# The parameters of lifetimes that are `ratio` times as long.
stretched <- function(dist, parameters, ratio) {
  moved <- if (dist %in% c("gompertz", "uniform")) 1:2 else 1L
  parameters[moved] <- switch(dist,
    gompertz = parameters[moved] / ratio,
    lognormal = , gengamma = parameters[moved] + log(ratio),
    parameters[moved] * ratio
  )
  parameters
}

# The parameters of lifetimes whose hazard is `ratio` times as high at every time.
with_hazard_ratio <- function(lifetime, ratio) {
  dist <- lifetime$family
  parameters <- lifetime$parameters
  spread <- switch(dist,
    exponential = 1,
    weibull = 1 / parameters[["shape"]],
    gamma = if (parameters[["shape"]] == 1) 1,
    gengamma = if (parameters[["Q"]] == 1) parameters[["sigma"]]
  )
  if (has_cured(lifetime) || (is.null(spread) && dist != "gompertz")) {
    abort(
      "`hazard.ratio` needs proportional hazards, and a multiple of the hazard of ", format(lifetime),
      if (has_cured(lifetime)) " changes both the share cured and the family of the others",
      if (!has_cured(lifetime)) " is no longer of that family",
      ". Give `time.ratio` or both arms, or use a Weibull, exponential or Gompertz lifetime without `cure`."
    )
  }
  if (dist == "gompertz") parameters * c(1, ratio) else stretched(dist, parameters, ratio^-spread)
}

# The one ratio that was given, under its name; or NULL.
check_effect <- function(hazard.ratio, time.ratio) {
  given <- Filter(Negate(is.null), list(hazard.ratio = hazard.ratio, time.ratio = time.ratio))
  if (length(given) > 1L) abort("Give one of `hazard.ratio` and `time.ratio`, not both.")
  unlist(Map(check_numbers, given, names(given), MoreArgs = list(
    what = "one positive, finite number", valid = function(x) x > 0 & x < Inf, single = TRUE
  )))
}

# The one arm that was given, and the arm `treated` that `effect` makes of it.
with_treated_arm <- function(arms, effect) {
  control <- check_arms(arms)
  if (length(control) > 1L) {
    abort(ticked(names(effect)), " makes the second arm from the first, so `arms` must have one lifetime().")
  }
  if (is_lifetime(arms) || is.null(names(arms))) names(control) <- "control"
  if (names(control) == "treated") abort("The arm that a ratio makes is \"treated\". Give the other another name.")
  from <- control[[1L]]
  parameters <- if (names(effect) == "time.ratio") {
    stretched(from$family, from$parameters, effect[[1L]])
  } else {
    with_hazard_ratio(from, effect[[1L]])
  }
  c(control, list(treated = derived_lifetime(from$family, parameters)))
}

derived_lifetime <- function(dist, parameters) {
  force(parameters)
  unless_error(do.call(lifetime, c(dist, as.list(parameters))), function(e) {
    abort("That makes a lifetime that cannot be represented: ", format_parameters(parameters), ".")
  })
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
