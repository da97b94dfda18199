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
  sample <- fit$sample
  values <- switch(type,
    coxsnell = row_cumulative_hazard(fit),
    martingale = has_failed(sample) - row_cumulative_hazard(fit),
    response = seen_times(sample) - exp(linear_predictor(fit)),
    standardized = (log(seen_times(sample)) - linear_predictor(fit)) / row_spread(fit),
    dfbeta = row_dfbeta(fit)
  )
  if (!all(is.finite(values))) warn("Some residuals are infinite: the fit gives those times no probability.")
  values
}

row_spread <- function(fit) {
  spread <- exp(fit_estimate(fit)[in_block(fit_model(fit), "spread")])
  if (length(spread) == 0L) 1 else spread[as.integer(fit$sample$stratum %||% 1L)]
}

# The fitted cumulative hazard from each row's entry to its time. That of a lifetime is a unit
# exponential, so within an interval it has the mean of one that is cut off at both ends.
row_cumulative_hazard <- function(fit) {
  model <- fit_model(fit)
  sample <- fit$sample
  theta <- row_parameters(model, fit_estimate(fit), sample)
  hazard <- -log_survival(model, sample$time, theta)
  within <- which(sample[["upper"]] < Inf)
  if (length(within) > 0L) {
    width <- -log_survival(model, sample$upper[within], theta[, within, drop = FALSE]) - hazard[within]
    hazard[within] <- hazard[within] + ifelse(width > 0, 1 - pmin(width, 700) / expm1(pmin(width, 700)), 0)
  }
  if (is.null(sample$entry)) hazard else hazard + log_survival(model, sample$entry, theta)
}

# Each row's influence on its group's parameters, times its share of that group's weight. Summed
# within clusters, their cross product is the variance of the conditional method.
row_dfbeta <- function(fit) {
  weight <- fit$sample$weight %||% rep(1, nobs(fit))
  influence <- own_row_values(fit, "influence") * (weight / stats::ave(weight, row_groups(fit$sample), FUN = sum))
  `colnames<-`(influence, fit_model(fit)$layout$name)
}

# `row_dfbeta()` with a column for each of the stacked parameters of all groups.
stacked_dfbeta <- function(fit) {
  model <- fit_model(fit)
  own <- row_dfbeta(fit)
  stacked <- matrix(0, nrow(own), length(model$names))
  groups <- rows_by_group(fit$sample)
  for (g in seq_along(groups)) stacked[groups[[g]], group_rows(model, g)] <- own[groups[[g]], ]
  stacked
}

# The values of rows, added up within any clusters, as a matrix.
by_patient <- function(values, sample) {
  if (is.null(sample$cluster)) as.matrix(values) else unname(rowsum(values, sample$cluster))
}
