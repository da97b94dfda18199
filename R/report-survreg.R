# `test_fits()` of a test's hypothesis under survreg()'s own variance, for the rows that the test holds.
survreg_test <- function(test) {
  rows <- test$sample
  model <- fit_model(test)
  upper <- ifelse(rows$event, rows$time, rows[["upper"]] %||% Inf)
  rows$response <- Surv(replace(rows$time, rows$time == 0, NA), replace(upper, upper == Inf, NA), type = "interval2")
  data <- list2env(c(rows, strata = survival::strata), parent = environment())
  terms <- c("0", "x", "offset(offset)", if (model$strata > 1L) "strata(stratum)")
  formula <- stats::reformulate(terms, "response", env = data)
  fit <- with_context(
    survival::survreg(formula, weights = rows$weight, dist = model$estimator$family), "Cannot refit survreg()"
  )
  estimate <- c(stats::coef(fit), log(fit$scale))[seq_len(model$width)]
  curve <- as_curve(list(estimate = unname(estimate), covariance = c(fit$var)), model)
  c(test_fits(stored_hypothesis(test), curve, model), curve["estimate"])
}
