#' A family of your own
#'
#' Turns any density on the positive times into a family that [mdpde()] and [robwald()] can fit to groups.
#'
#' With `method = "km"` the estimate minimises
#' \deqn{\int f_\theta^{1+\alpha} - (1 + 1/\alpha) \sum_i w_i f_\theta(t_i)^\alpha}{
#' integral f^(1 + alpha) - (1 + 1/alpha) sum w_i f(t_i)^alpha}
#' as in [mdpde()], with the integral by adaptive quadrature and derivatives by
#' central differences. The search runs from likelihood fits to all of the data,
#' its middle, its ends and its tightest clusters, and keeps the lowest minimum. A
#' parameter whose sign makes no difference keeps the sign that it has in `start`.
#'
#' With `method = "conditional"` it may have up to six parameters. The search then starts from those
#' that best match the robust Weibull fit.
#'
#' The density must integrate to one and be smooth in `theta`, and its support must
#' not depend on `theta`. The search may try parameters outside their range; return
#' `NaN` or raise an error there, and it steps back. If it finds no estimate, the
#' error gives the last such problem and its `theta`. Hypotheses about the
#' parameters are tested on the scale that you chose for them.
#'
#' The function's messages and other conditions reach your handlers as they are
#' signalled. So do its warnings, unless that call fails or returns a value that is
#' missing, infinite or negative; a search passes on each text once, and five at most.
#' Reaching a time limit or running out of memory ends the fit with R's own error.
#'
#' @param density A function `density(x, theta)` that returns the density at each
#'   of the times `x`. `theta` has the names of `start`.
#' @param start A named numeric vector: parameters at which the density is positive
#'   over the data.
#' @param ... Not used; a misspelt argument is an error.
#' @return A list of class `custom_dist` with the fields `density` and `start`.
#' @seealso [mestimate()] for an estimating function of your own.
#' @examples
#' gamma_dist <- custom_dist(
#'   function(x, theta) dgamma(x, theta["shape"], scale = theta["scale"]),
#'   start = c(shape = 1, scale = 100)
#' )
#' mdpde(Surv(time, status) ~ 1, veteran, dist = gamma_dist)
#' @export
custom_dist <- function(density, start, ...) {
  check_arguments(...)
  fields <- list(density = check_user_function(density, "density"), start = check_start(start))
  new_result(fields, "custom_dist")
}

#' @export
print.custom_dist <- function(x, ...) {
  check_passed_arguments(..., .refused = unprintable_arguments(...))
  cat("Custom distribution, started at ", format_parameters(x$start), "\n", sep = "")
  invisible(x)
}

check_user_function <- function(f, name) {
  check_given(f, name, "a function of `x` and `theta`")
  if (!is.function(f)) refuse_value(f, name, "a function of `x` and `theta`")
  f
}

check_start <- function(start) {
  check_given(start, "start", "a named vector of parameters")
  values <- check_numbers(start, "start", "finite numbers", is.finite)
  if (!has_unique_names(start)) {
    abort("`start` must give each parameter a name of its own, as in c(scale = 100, shape = 1).")
  }
  stats::setNames(values, names(start))
}

as_user_values <- function(value, rows, columns) {
  shape <- if (columns == 1L && length(dim(value)) < 2L) c(length(value), 1L) else dim(value)
  numeric <- is.numeric(value) || (is.logical(value) && all(is.na(value)))
  if (numeric && identical(shape, c(rows, columns))) {
    return(as.double(value))
  }
  wanted <- paste("a numeric", if (columns > 1L) paste(rows, "x", columns, "matrix") else "vector")
  problem <- paste(
    "must return", wanted, "for", rows, "times, but returned", describe_shape(value)
  )
  list(problem = problem, fatal = TRUE)
}

# A search calls a function thousands of times, and its warnings may quote `theta`.
most_user_warnings <- 5L

# The user's function as the core calls it: it returns numbers, or a list that describes
# a problem. A warning is passed on once, and only from a call whose values are usable.
guard_user_function <- function(estimator) {
  f <- estimator$user_function
  if (is.null(f)) {
    return(NULL)
  }
  columns <- if (estimator$kind == "psi") length(estimator$start) else 1L
  lowest <- if (estimator$kind == "psi") -Inf else 0
  passed_on <- character()
  pass_on <- function(w) {
    text <- paste(conditionMessage(w), collapse = "\n")
    if (length(passed_on) < most_user_warnings && !text %in% passed_on) {
      passed_on <<- c(passed_on, text)
      warning(w)
    }
  }
  function(x, theta) {
    names(theta) <- names(estimator$start)
    held <- list()
    hold <- function(w) {
      held <<- c(held, list(w))
      tryInvokeRestart("muffleWarning")
    }
    value <- unless_error(
      as_user_values(withCallingHandlers(f(x, theta), warning = hold), length(x), columns),
      function(e) list(problem = paste0("raised the error \"", conditionMessage(e), "\""), fatal = FALSE)
    )
    if (length(held) > 0L && is.double(value) && all(is.finite(value) & value >= lowest)) lapply(held, pass_on)
    value
  }
}
