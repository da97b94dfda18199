#' A distribution of times
#'
#' Describes the lifetimes of an arm, its outliers or its times to loss from follow-up,
#' for [trial_design()].
#'
#' | `dist` | parameters | survival at \eqn{t} |
#' |---|---|---|
#' | `"weibull"` | `scale`, `shape` | `exp(-(t / scale)^shape)` |
#' | `"exponential"` | `scale` | `exp(-t / scale)` |
#' | `"lognormal"` | `meanlog`, `sdlog` | `1 - plnorm(t, meanlog, sdlog)` |
#' | `"loglogistic"` | `scale`, `shape` | `1 / (1 + (t / scale)^shape)` |
#' | `"gamma"` | `scale`, `shape` | `1 - pgamma(t, shape, scale = scale)` |
#' | `"gengamma"` | `mu`, `sigma`, `Q` | as in [mdpde()] |
#' | `"gompertz"` | `shape`, `rate` | `exp(-rate / shape * expm1(shape * t))` |
#' | `"uniform"` | `min`, `max` | `1 - punif(t, min, max)` |
#'
#' `median`, or `survival = c(share = 0.6, at = 12)` for 60% alive at time 12, may take the place of
#' `scale`, `meanlog`, `mu` or the Gompertz `rate`. Both describe all the patients, any who are cured
#' among them. The uniform takes neither.
#'
#' @param dist The name of a family, or a [cure_dist()] of one.
#' @param ... Its parameters, by name, with `median` or `survival` for one of them. `cure` adds that
#'   share of patients who never fail, to any family but the uniform.
#' @return A list of class `robwald_lifetime` with the fields `family` and `parameters`.
#' @examples
#' lifetime("weibull", scale = 12, shape = 1.5)
#' lifetime("weibull", median = 12, shape = 1.5)
#' lifetime("exponential", survival = c(share = 0.6, at = 24), cure = 0.3)
#' lifetime("uniform", min = 60, max = 120)
#' @export
lifetime <- function(dist, ...) {
  check_given(dist, "dist", "the name of a family")
  cured <- inherits(dist, "cure_dist") || "cure" %in% ...names()
  if (inherits(dist, "cure_dist")) dist <- dist$dist
  known <- c(families(), if (!cured) list(uniform = list(parameters = c("min", "max"), positive = c(FALSE, TRUE))))
  dist <- check_choice(dist, names(known), "dist")
  family <- known[[dist]]
  given <- list(...)
  solved <- family$solved
  check_parameter_names(given, c(family$parameters, if (cured) "cure"), solved, dist)
  point <- survival_point(given)
  if (!is.null(point)) given[[solved]] <- 1
  parameters <- mapply(family$parameters, family$positive, given[family$parameters], FUN = function(name, positive, x) {
    if (positive) check_positive(x, name) else check_numbers(x, name, "one finite number", is.finite, TRUE)
  })
  if (cured) parameters[["cure"]] <- check_share(given[["cure"]], "cure")
  if (dist == "uniform") check_uniform(parameters)
  if (!is.null(point)) {
    return(derived_lifetime(dist, through_point(dist, parameters, point)))
  }
  new_result(list(family = dist, parameters = parameters), "robwald_lifetime")
}

# A median or a survival rate may stand for the parameter that is `solved`, if there is one.
check_parameter_names <- function(given, names, solved, dist) {
  stated <- names(given)
  if (!is.null(solved)) stated[stated %in% c("median", "survival")] <- solved
  if (!has_unique_names(given) || anyDuplicated(stated) || !setequal(stated, names)) {
    abort(
      "lifetime(", quoted(dist), ") takes ", enumerate(ticked(names)), ", by name.",
      if (!is.null(solved)) paste0(" `median` or `survival` may take the place of ", ticked(solved), ".")
    )
  }
}

check_uniform <- function(ends) {
  if (ends[["min"]] < 0 || diff(ends) <= 0) abort("A uniform lifetime needs 0 <= `min` < `max`.")
}

#' @export
format.robwald_lifetime <- function(x, ...) {
  paste0(x$family, "(", format_parameters(x$parameters), ")")
}

#' @export
print.robwald_lifetime <- function(x, ...) {
  check_passed_arguments(..., .refused = unprintable_arguments(...))
  cat(format(current_format(x)), "\n", sep = "")
  invisible(x)
}

is_lifetime <- function(x) inherits(x, "robwald_lifetime")

has_cured <- function(lifetime) "cure" %in% names(lifetime$parameters)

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
    list(share = 0.5, time = check_positive(given[["median"]], "median", "one positive, finite time"))
  } else if ("survival" %in% names(given)) {
    check_share_by_time(given[["survival"]], "survival", "at", function(x) x > 0 && x < 1, "between 0 and 1")
  }
}

# `family_values()` for the `parameters` of a lifetime, whose cure fraction stays. The uniform is no family of the core.
changed_parameters <- function(dist, parameters, what, by) {
  if (dist == "uniform") {
    return(parameters * if (what == "time_ratio") by else NaN)
  }
  uncured <- names(parameters) != "cure"
  replace(parameters, uncured, family_values(dist, what, parameters[uncured], by))
}

# The `parameters` with the one that a median stands in for changed, so that the survival curve passes through `point`.
through_point <- function(dist, parameters, point) {
  cure <- if ("cure" %in% names(parameters)) parameters[["cure"]] else 0
  if (point$share <= cure) {
    abort(
      "With ", format_percent(cure), " cured, survival never falls to ", format_percent(point$share),
      ". Give `survival` with a share above `cure`."
    )
  }
  changed_parameters(dist, parameters, "through", c(point$time, (1 - point$share) / (1 - cure)))
}

derived_lifetime <- function(dist, parameters) {
  force(parameters)
  unless_error(do.call(lifetime, c(dist, as.list(parameters))), function(e) {
    abort("That makes a lifetime that cannot be represented: ", format_parameters(parameters), ".")
  })
}
