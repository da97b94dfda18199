#' Robust fit of a lifetime distribution
#'
#' Fits a parametric distribution to each group by minimum density power divergence.
#'
#' Every built-in family has the form \eqn{\log T = \mu + \sigma Z}{log T = mu + sigma Z}.
#'
#' | `dist` | parameters |
#' |---|---|
#' | `"weibull"` | `scale` \eqn{= e^\mu} and `shape` \eqn{= 1/\sigma}, as in [dweibull()] |
#' | `"exponential"` | `scale`, the mean |
#' | `"lognormal"` | `meanlog` and `sdlog`, as in [dlnorm()] |
#' | `"loglogistic"` | `scale`, the median, and `shape` \eqn{= 1/\sigma} |
#' | `"gamma"` | `scale` and `shape`, as in [dgamma()] |
#' | `"gengamma"` | Prentice's `mu`, `sigma` and `Q`; `Q` is 1 for the Weibull and 0 for the lognormal |
#' | `"gompertz"` | `shape` and `rate`, both positive; the hazard is `rate * exp(shape * t)` |
#'
#' A more flexible family can absorb outliers, which are then not downweighted. If a parameter runs out of its range,
#' the fit stops with an error that names a family to try instead. That happens to the Gompertz `shape` when the hazard
#' does not rise, and to a `Q` beyond -10 or 10. [select_dist()] compares the families.
#'
#' **`method = "km"`** is the estimator of Ghosh, Basu and Pardo. With \eqn{w_i} the
#' Kaplan-Meier jumps, it is the lowest local minimum of
#' \deqn{\int f_\theta^{1+\alpha} - (1 + 1/\alpha) \sum_i w_i f_\theta(t_i)^\alpha .}{
#' integral f^(1 + alpha) - (1 + 1/alpha) sum w_i f(t_i)^alpha.}
#' Every row at the largest time counts as an event. At `alpha = 0` it maximises
#' \eqn{\sum_i w_i \log f_\theta(t_i)}{sum w_i log f(t_i)}, which is not the likelihood
#' of [survival::survreg()]. It is biased at any sample size when follow-up ends before
#' the lifetimes do, and then warns. It accepts only right-censored rows.
#'
#' **`method = "conditional"`** is valid under any independent censoring, and at `alpha = 0` it equals
#' `survreg(robust = TRUE)`. [robsurvreg()] gives its equations. It is this package's own extension: it is not in the
#' paper and has not been peer reviewed.
#'
#' With delayed entry, left or interval censoring, `cluster()`, `weights` or a [cure_dist()], the default method is
#' `"conditional"`, and `"km"` is an error. A cluster may have rows in several groups, whose estimates then covary.
#'
#' Both have a sandwich variance. `vignette("methods", "robwald")` has the details.
#'
#' @inheritParams robwald
#' @param formula A formula with a [survival::Surv()] response and groups, or `1`, on
#'   the right. It may have a [survival::cluster()].
#' @param alpha The tuning parameter: one number from 0, which is not robust, to 3.
#' @param dist The name of a family in the table, a [custom_dist()] or a [cure_dist()].
#' @param method `"km"` or `"conditional"`. If it is not given and `"km"` has no estimate, `"conditional"` is used,
#'   and the fit says so.
#' @return A list of class `mdpde`, with the fields `coefficients` (named as `scale[1]`,
#'   `shape[1]`, `scale[2]` and so on), `var`, `alpha`, and `other_root`: with
#'   `"conditional"`, the different root that a start at maximum likelihood leads to, if
#'   there is one. Its other fields are internal. Where no estimate exists, the call
#'   raises the error `robwald_no_estimate`.
#' @seealso [robwald_fit], [predict.mdpde()], [plot.mdpde()], [residuals.mdpde()],
#'   [summary.robwald_fit()] and [select_alpha()].
#' @inherit robwald-package references
#' @examples
#' fit <- mdpde(Surv(time, status) ~ trt, veteran, alpha = 0.5)
#' summary(fit)
#' predict(fit, type = "survival", times = c(90, 365))
#' @export
mdpde <- function(formula, data, alpha = 0.5, dist = "weibull", method = "km",
                  bread = "empirical", subset, na.action, weights, id, freq, ...) {
  check_arguments(...)
  call <- result_call(match.call(), "mdpde")
  input <- read_input(formula, data, call, na.action)
  estimator <- new_estimator(dist, if (!missing(method)) method, bread, input$sample)
  new_fit("mdpde", estimator, alpha, input, call)
}
