#' Robust accelerated failure time regression
#'
#' Fits \eqn{\log T = x^T \beta + \sigma Z}{log T = x'beta + sigma Z} so that outlying
#' times have bounded influence. At `alpha = 0` it is
#' `survival::survreg(robust = TRUE)`. This is the package's own extension: it is not in
#' the paper of Ghosh, Basu and Pardo, and has not been peer reviewed.
#'
#' Let \eqn{f_0} be the density of \eqn{Z}, \eqn{\rho = -f_0'/f_0}{rho = -f0'/f0} and
#' \eqn{z = (\log t - x^T \beta)/\sigma}{z = (log t - x'beta) / sigma}. An event
#' contributes the density power divergence score of log time,
#' \deqn{\psi = \left( x \rho(z) f_0(z)^\alpha, \;
#'   (z \rho(z) - 1) f_0(z)^\alpha + \frac{\alpha}{1 + \alpha} \int f_0^{1+\alpha} \right),}{
#' psi = (x rho(z) f0(z)^alpha,
#'   (z rho(z) - 1) f0(z)^alpha + alpha / (1 + alpha) integral f0^(1 + alpha)),}
#' and any other row the expectation of that score given what was seen of its lifetime. A delayed
#' entry subtracts the expectation given that the lifetime exceeds it. The estimate is the stable root of
#' the weighted sum that is reached from a start of high breakdown; `vignette("methods", "robwald")` gives
#' the rule. If a start at maximum likelihood reaches another root, `summary()`
#' shows that too. The variance is the sandwich with the observed Jacobian, in which the scores of
#' a `cluster()` are summed first. When a patient has several rows, give `id`.
#'
#' After the coefficients of log time come `Log(scale)`, which is \eqn{\log\sigma}{log sigma}; for the
#' generalised gamma also `Q`; for the gamma `Log(shape)` instead, with the scale
#' \eqn{e^{x^T\beta}}{exp(x'beta)}; and for the Gompertz `Log(level)`, with the shape
#' \eqn{e^{-x^T\beta}}{exp(-x'beta)} and the level `rate / shape`. With `strata()`, the first of those is
#' there once for each stratum, as in `Log(scale)[sex=1]`. As in `survreg()`, strata share the
#' intercept unless they are covariates too.
#'
#' Where a coefficient rests on few events, the sandwich is too small, and the fit
#' [warns][robwald_unreliable]. `small.sample = TRUE` divides each row's influence by \eqn{1 - h}, as HC3 does, where
#' \eqn{h} is its hat value in the design of the events, or 0 if it is censored. Each contrast is then referred
#' to t on Bell and McCaffrey's degrees of freedom for that design, and several at once to F, by Pustejovsky and
#' Tipton's approximation. All tests, intervals and predictions of the fit then use this correction. A coefficient that
#' depends on a single event has no degrees of freedom, and gets `NA`. Above `alpha = 0.5` the tests can still reject
#' too often. The correction cannot be used with `cluster()`.
#'
#' The score is not bounded in \eqn{x}, so rows with an extreme covariate can still decide the fit.
#' `leverage = TRUE` prevents that. Each continuous covariate, which is a number with more than three
#' values, gives a row a weight that falls from 1 at 2.5 robust standard deviations (`mad()`) from its median
#' to 0 at 4, and the row takes their product. A spline or a polynomial counts as the variable that it is made
#' of. A skewed covariate loses many rows, so transform it first. The fit prints how many patients get no weight, and
#' warns if they are over 5%. The weights apply at `alpha = 0` too, which is then no longer `survreg()`'s fit. A fit
#' without them [warns][robwald_unreliable] if patients who stand apart in a covariate decide a coefficient. An outlier
#' that is censored early looks like any other row, and is not downweighted.
#'
#' Aliased columns get `NA`, as in [lm()]. A coefficient that runs to infinity, as for a
#' level without events, is an error that names it.
#'
#' @inheritParams mdpde
#' @param formula A model formula with a [survival::Surv()] response. It may have
#'   factors, interactions, splines, [offset()], [survival::strata()] and [survival::cluster()]. Or a `survreg()` fit,
#'   whose rows, coefficient names and `dist` are kept; see "Fits of the survival package" in [robwald()].
#' @param dist A family of [mdpde()], or a [cure_dist()] of one.
#' @param small.sample Whether to correct the variance, tests and intervals for few events.
#' @param leverage Whether rows with outlying covariates count for less.
#' @param weights Sampling weights. Multiplying them all by a constant changes nothing.
#'   At `alpha = 0` the variance is then the cross product of `survreg()`'s weighted
#'   dfbeta, which in survival 3.5 differs from `survreg()`'s own robust variance.
#' @return A list of class `robsurvreg`, with the fields `coefficients` (those of
#'   `survreg()`, then the family's, then those of any cure fraction), `var`, `alpha` and
#'   `other_root` (or `NULL`). Its other fields are internal.
#'
#'   `anova()` gives a table with the Wald test of each term, given all others
#'   but the interactions that contain it. These are the type II tests of `car::Anova()`,
#'   and do not depend on how factors are coded.
#' @seealso [robwald()] for a term's p-value along `alpha`; [robwald_fit],
#'   [summary.robwald_fit()], [predict.robsurvreg()], [residuals.robsurvreg()] and
#'   [plot.robsurvreg()]; and [robsurvreg-ecosystem] for other packages.
#' @examples
#' fit <- robsurvreg(Surv(time, status) ~ factor(trt) + karno + celltype, veteran)
#' summary(fit)
#' anova(fit)
#' robwald(fit, null = "trt", alpha = c(0, 0.5))
#' @export
robsurvreg <- function(formula, data, alpha = 0.5, dist = "weibull", weights, subset,
                       na.action, small.sample = FALSE, leverage = FALSE, id, freq, ...) {
  check_arguments(...)
  call <- result_call(match.call(), "robsurvreg")
  if (!missing(formula) && is_survival_fit(formula)) {
    settings <- mget(c("alpha", "dist", regression_options))
    return(robust_refit(formula, "survreg", read_data(data), settings, call, parent.frame()))
  }
  estimator <- new_estimator(dist, "conditional", "empirical", options = mget(regression_options))
  input <- read_input(formula, data, call, na.action, regression = TRUE, list(cure = cure_formula(dist)))
  check_strata(input$sample)
  new_fit("robsurvreg", estimator, alpha, input, call)
}

#' @export
stored_arguments.robsurvreg <- function(x) NextMethod()[c("alpha", "dist", regression_options)]

# Each stratum has a scale to estimate.
check_strata <- function(sample) {
  stratum <- sample$stratum
  check_stratum_count(sample, limits$groups)
  events <- if (nlevels(stratum) > 1L) tabulate(stratum[has_failed(sample)], nlevels(stratum))
  if (any(events < 2L)) {
    abort(
      "A stratum needs two events or more for a scale of its own, which ",
      enumerate(quoted(levels(stratum)[events < 2L])), plural(sum(events < 2L), " lacks", " lack"),
      ". Merge strata.",
      class = "robwald_no_estimate"
    )
  }
}
