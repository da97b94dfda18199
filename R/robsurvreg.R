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
#' and a censored row the expectation of that score given that its lifetime is longer.
#' The estimate is the stable root of the weighted sum that is reached from a start of
#' high breakdown. If a start at maximum likelihood reaches another root, `summary()`
#' shows that too. The variance is the sandwich with the observed Jacobian.
#'
#' With fewer than about ten events for each parameter, the sandwich is too small and the
#' tests reject too often, more so at a large `alpha`. Use [robwald()] with `boot` there.
#'
#' The score is not bounded in \eqn{x}, so a row with an extreme covariate can still have
#' a large influence. An outlier that is censored early looks like any other row.
#'
#' Aliased columns get `NA`, as in [lm()]. A coefficient that runs to infinity, as for a
#' level without events, is an error that names it.
#'
#' @inheritParams mdpde
#' @param formula A model formula with a [survival::Surv()] response. It may have
#'   factors, interactions, splines and [offset()].
#' @param dist `"weibull"`, `"exponential"`, `"lognormal"` or `"loglogistic"`.
#' @param weights Sampling weights. Multiplying them all by a constant changes nothing.
#'   At `alpha = 0` the variance is then the cross product of `survreg()`'s weighted
#'   dfbeta, which its own robust variance is not in survival 3.5.
#' @return A list of class `robsurvreg`, with the fields `coefficients` (those of
#'   `survreg()`, then `Log(scale)` unless `dist` is exponential), `var`, `alpha` and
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
                       na.action, ...) {
  check_arguments(...)
  call <- result_call(match.call(), "robsurvreg")
  estimator <- new_estimator(dist, "conditional", "empirical")
  frame <- read_frame(formula, data, call[["subset"]], call[["weights"]], regression = TRUE)
  new_fit("robsurvreg", estimator, alpha, frame_sample(frame, na.action, regression = TRUE), call)
}

#' @rdname robsurvreg
#' @param object A fit.
#' @param test The only test is `"Chisq"`.
#' @export
anova.robsurvreg <- function(object, ..., test = "Chisq") {
  check_choice(test, "Chisq", "test")
  if (...length() > 0L) {
    abort("anova() takes one fit. To test several terms together, name them in robwald()'s `null`.")
  }
  model <- fit_model(current_format(object))
  columns <- model$columns
  if (length(columns$terms) == 0L) abort("The model has no terms to test.")
  curve <- as_fit_curve(object, model)
  chisq <- function(terms) {
    restrictions <- unlist(lapply(terms, term_restrictions, "", model), recursive = FALSE)
    if (length(restrictions) == 0L) {
      return(c(0, 0))
    }
    test <- test_curve(list(restrictions = lapply(restrictions, with_slopes), alternative = "two.sided"), curve, model)
    c(test$df, test$statistic)
  }
  tests <- vapply(seq_along(columns$terms), FUN.VALUE = numeric(3L), function(term) {
    higher <- containing_terms(term, columns)
    test <- pmax(chisq(c(higher, term)) - chisq(higher), 0)
    if (test[1L] == 0) c(0, NA, NA) else c(test, stats::pchisq(test[2L], test[1L], lower.tail = FALSE))
  })
  structure(
    new_table(Df = tests[1L, ], Chisq = tests[2L, ], `Pr(>Chisq)` = tests[3L, ]),
    row.names = columns$terms, class = c("anova", "data.frame"),
    heading = paste0(
      "Robust Wald test of each term (type II, alpha = ", format_number(object$alpha), ")\n"
    )
  )
}

#' @export
model.matrix.robsurvreg <- function(object, ...) {
  check_passed_arguments(..., .refused = c("data", "contrasts.arg"))
  stats::model.matrix(object$terms, object$model, contrasts.arg = object$sample$columns$contrasts)
}

log_spread <- function(fit) {
  if ("Log(scale)" %in% names(fit$coefficients)) fit$coefficients[["Log(scale)"]] else 0
}

# `covariates` has the estimable columns `x` and the `offset`.
linear_predictor <- function(fit, covariates = fit$sample) {
  beta <- coef(fit, complete = FALSE)[seq_len(ncol(covariates$x))]
  as.vector(covariates$x %*% beta) + covariates$offset
}
