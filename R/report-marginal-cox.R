# The error of the fit is all in the rows' influences, since the baseline hazard has no parameters.
#' @export
standardised.robcoxph <- function(rows, fit, quantity, time, share) {
  means <- cox_survival(fit, rows, quantity, time, share)
  deviation <- ifelse(share > 0, share * (means$values - means$estimate), 0) + means$influence
  if (weights_are_counts(fit$estimator)) deviation <- deviation / sqrt(fit$sample$weight)
  list(estimate = means$estimate, gradient = 0 * fit_estimate(fit), deviation = deviation)
}
