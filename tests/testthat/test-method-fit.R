test_that("weights() gives the prior weights in the places of the data, or NULL", {
  data <- transform(lung, w = age / 60)
  fit <- robsurvreg(Surv(time, status) ~ wt.loss, data, weights = w, na.action = na.exclude)
  expect_equal(unname(weights(fit)), replace(data$w, is.na(data$wt.loss), NA))
  expect_null(weights(robsurvreg(sexes, lung)))
})

test_that("only the ordinary conditional fit has a likelihood, whose weights are scaled to a mean of 1", {
  peer <- survreg(by_trt, veteran, weights = age / mean(age))
  fit <- robsurvreg(by_trt, veteran, alpha = 0, weights = age / 7)
  expect_equal(c(logLik(fit), extractAIC(fit, k = 3)), c(logLik(peer), extractAIC(peer, k = 3)))
  others <- list(mdpde(by_trt, veteran, 0), update(fit, alpha = 0.1), update(fit, leverage = TRUE))
  for (other in others) expect_refusal(logLik(other), "Only a fit with alpha = 0")
})
