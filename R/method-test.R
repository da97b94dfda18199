#' The effect along alpha
#'
#' Gives the two-sided interval of the effect that a test of one restriction is about, at each `alpha`.
#' `plot(test, type = "estimate")` draws it.
#'
#' The effect is not shifted by its null value, as the test's table is: for
#' `null = c(rx = log(0.8))` it is the coefficient of `rx`, and for `"median[2] / median[1] = 1"`
#' the ratio. It is on the scale of the test, so use `exp()` for the ratios of a regression, of
#' `method = "conditional"` and of [robsurvdiff()].
#'
#' `as.data.frame()` and [tidy()][tidy.robwald] of such a test give the same effect and its interval in the columns
#' `effect`, `effect.low` and `effect.high`, after those of the test's table. Report these, and not `estimate`, which
#' for a [robwald()] test is the effect minus its null value.
#'
#' The intervals are those of the large-sample test, also where the p-value is from resampling, or t
#' intervals for a fit with `small.sample`.
#'
#' @param object A result of [robwald()] or [robsurvdiff()].
#' @param parm The positions or names of the rows to give; all of them by default.
#' @param level The confidence level. If it differs from that of a [robsurvdiff()] test, the interval is found again.
#' @param ... Not used. Arguments that other packages pass are ignored, but one that looks misspelt is an error.
#' @return A matrix with two columns, and rows with names such as `"alpha = 0.5"`.
#' @examples
#' fit <- robsurvreg(Surv(time, status) ~ trt + karno, veteran)
#' test <- robwald(fit, null = c(trt = log(0.6)), alternative = "greater")
#' exp(confint(test))
#' with(as.data.frame(test), data.frame(alpha, time.ratio = exp(effect), p.value))
#' plot(test, type = "estimate")
#' @export
confint.robwald <- function(object, parm, level = object$settings$conf.level, ...) {
  check_passed_arguments(..., .refused = c("conf.level", "exponentiate", "alpha"))
  table <- single_effect(checked_result(object), check_share(level, "level"))$table
  raise_diagnostic(diagnose_resampled_interval(object))
  interval_matrix(table, label_alpha(table$alpha), level, parm)
}

#' @export
summary.robwald <- function(object, ...) object

#' @export
as.data.frame.robwald <- function(x, row.names = NULL, optional = FALSE, ...) {
  test <- current_format(x)
  add_effect_columns(test$table, test_effect(test))
}

#' @export
nobs.robwald <- function(object, ...) length(object$sample$time)

# A coefficient that is infinite in a fit of the survival package has no estimate along alpha either.
#' @export
coef.robwald <- function(object, ...) {
  estimates <- object$coefficients
  estimates[, colnames(estimates) %in% object$sample[["columns"]][["infinite"]]] <- NA
  estimates
}
