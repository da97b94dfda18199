#' Residuals of a fit
#'
#' With \eqn{S} the fitted survival function, \eqn{\delta} the status and \eqn{\eta} the
#' linear predictor, the types are
#'
#' | `type` | value |
#' |---|---|
#' | `"coxsnell"` | \eqn{-\log S(t)}{-log S(t)}: censored unit exponential under the model |
#' | `"martingale"` | \eqn{\delta + \log S(t)}{delta + log S(t)} |
#' | `"response"` | \eqn{t - e^\eta}{t - exp(eta)} |
#' | `"standardized"` | \eqn{(\log t - \eta)/\sigma}{(log t - eta) / sigma} |
#' | `"dfbeta"` | about how much each coefficient falls without the row |
#'
#' Under delayed entry the first two count from the entry. For a lifetime within an interval
#' they are expectations, and the next two use the middle of the interval in log time, or the upper
#' bound under left censoring.
#'
#' The last three are for regressions. A robust fit does not bend toward outliers, so
#' they stand out more than they do after a classical fit.
#'
#' @param object A fit from [mdpde()] or [robsurvreg()].
#' @param type The kind of residual.
#' @param ... Not used; a misspelt argument is an error.
#' @return A value for each row that was used; for `"dfbeta"`, a matrix with a column for
#'   each estimable coefficient. With `na.action = na.exclude`, dropped rows have `NA`.
#' @examples
#' fit <- robsurvreg(Surv(time, status) ~ karno, veteran)
#' plot(veteran$karno, residuals(fit, type = "standardized"))
#' @export
residuals.mdpde <- function(object, type = "martingale", ...) {
  check_arguments(...)
  type <- check_choice(type, c("martingale", "coxsnell"), "type")
  by_data_row(object, row_residuals(current_format(object), type))
}

#' @rdname residuals.mdpde
#' @export
residuals.robsurvreg <- function(object, type = "response", ...) {
  check_arguments(...)
  types <- c("response", "standardized", "martingale", "coxsnell", "dfbeta")
  by_data_row(object, row_residuals(current_format(object), check_choice(type, types, "type")))
}

row_residuals <- function(fit, type) {
  sample <- data_rows(fit$sample)
  values <- switch(type,
    coxsnell = row_hazards(fit_model(fit), fit, sample),
    martingale = has_failed(sample) - row_hazards(fit_model(fit), fit, sample),
    response = nominal_times(sample) - exp(linear_predictor(fit_estimate(fit), sample)),
    standardized = (log(nominal_times(sample)) - linear_predictor(fit_estimate(fit), sample)) / row_scale(fit, sample),
    dfbeta = row_dfbeta(fit, sample)
  )
  if (!all(is.finite(values))) warn("Some residuals are infinite: the fit gives those times no probability.")
  values
}

row_scale <- function(fit, sample) {
  scale <- exp(fit_estimate(fit)[in_block(fit_model(fit), "scale")])
  if (length(scale) == 0L) 1 else scale[as.integer(sample$stratum %||% 1L)]
}

# The cumulative hazard at a lifetime is a unit exponential. For a lifetime within an interval, we take the mean of a
# unit exponential that is truncated at both ends.
#' @export
row_hazards.default <- function(model, fit, rows) {
  theta <- row_parameters(model, fit_estimate(fit), rows)
  hazard <- -log_survival(model, rows$time, theta)
  within <- which(rows[["upper"]] < Inf)
  if (length(within) > 0L) {
    width <- -log_survival(model, rows$upper[within], theta[, within, drop = FALSE]) - hazard[within]
    hazard[within] <- hazard[within] + ifelse(width > 0, 1 - pmin(width, 700) / expm1(pmin(width, 700)), 0)
  }
  if (is.null(rows$entry)) hazard else hazard + log_survival(model, rows$entry, theta)
}
