#' M-estimator with an estimating function of your own
#'
#' Solves \eqn{\sum_i w_i \psi(t_i; \theta) = 0}{sum w_i psi(t_i; theta) = 0} in each
#' group, where \eqn{w_i} are the Kaplan-Meier jumps.
#'
#' The variance is \eqn{\Lambda^{-1} \hat C \Lambda^{-T} / n}{solve(L) C t(solve(L)) / n},
#' as for [mdpde()], where \eqn{\Lambda}{L} is the weighted mean Jacobian of \eqn{\psi}.
#' It is found by central differences, so `psi` must be continuous in `theta`. The root
#' is the one that Newton's method reaches from `start`; if `psi` has several, start near
#' the one that you want. A parameter whose sign makes no difference keeps the sign that
#' it has in `start`. As with `method = "km"`, follow-up must reach the end of the
#' lifetimes.
#'
#' An error or a `NaN` from `psi` makes the search step back. If it finds no root, or if
#' the value has the wrong shape, the error gives the problem and its `theta`.
#'
#' @inheritParams mdpde
#' @param psi A function `psi(x, theta)` of times and named parameters. It returns a
#'   matrix with a row for each time and a column for each parameter, or a vector when
#'   there is one parameter.
#' @param start A named numeric vector at which the search begins.
#' @return A list of class `mestimate`, with the fields `coefficients` and `var`. Its
#'   other fields are internal. [robwald()] tests hypotheses about it.
#' @seealso [robwald_fit] for its methods, and [custom_dist()].
#' @inherit robwald-package references
#' @examples
#' # A location of log time that outliers cannot pull far.
#' fit <- mestimate(Surv(time, status) ~ trt, veteran,
#'   psi = function(x, theta) tanh(log(x) - theta), start = c(location = 4)
#' )
#' fit
#' robwald(fit, null = "location")
#' @export
mestimate <- function(formula, data, psi, start, subset, na.action, ...) {
  check_arguments(...)
  call <- result_call(match.call(), "mestimate")
  estimator <- psi_estimator(psi, start)
  input <- frame_sample(read_frame(formula, data, call), na.action)
  new_fit("mestimate", estimator, NULL, input, call)
}

#' @export
stored_arguments.mestimate <- function(x) list(psi = x$estimator$user_function, start = x$estimator$start)

#' @export
plot.mestimate <- function(x, ...) refuse_without_distribution("curve to plot")

#' @export
predict.mestimate <- function(object, ...) refuse_without_distribution("predictions")

#' @export
fitted.mestimate <- predict.mestimate

#' @export
residuals.mestimate <- function(object, ...) refuse_without_distribution("residuals")
