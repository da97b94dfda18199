test_that("weights() gives the prior weights in the places of the data, or NULL", {
  data <- transform(lung, w = age / 60)
  fit <- robsurvreg(Surv(time, status) ~ wt.loss, data, weights = w, na.action = na.exclude)
  expect_equal(unname(weights(fit)), replace(data$w, is.na(data$wt.loss), NA))
  expect_null(weights(robsurvreg(sexes, lung)))
})
