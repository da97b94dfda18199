# The error of the fit is all in the rows' influences, since the baseline hazard has no parameters.
#' @export
standardised.robcoxph <- function(rows, fit, quantity, time, share) {
  found <- cox_survival(fit, rows, quantity, time, share)
  deviation <- ifelse(share > 0, share * (found$values - found$estimate), 0) + found$influence
  # Under the model-based variance a weight counts independent patients.
  if (!fit$estimator$robust) deviation <- deviation / sqrt(fit$sample$weight)
  list(estimate = found$estimate, gradient = 0 * fit_estimate(fit), deviation = deviation)
}
