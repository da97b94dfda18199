test_that("a Weibull regression's hazard ratios and their intervals are those of the delta method", {
  fit <- robsurvreg(Surv(time, status) ~ trt + karno, veteran)
  theta <- coef(fit)
  log_ratio <- -theta[2:3] / exp(theta[[4L]])
  gradient <- cbind(0, -diag(2L) / exp(theta[[4L]]), -log_ratio)
  error <- sqrt(diag(gradient %*% vcov(fit) %*% t(gradient)))
  expect_equal(summary(fit)$hazard_ratios[, "conf.high"], exp(log_ratio + qnorm(0.975) * error))
  exponential <- update(fit, dist = "exponential")
  expect_equal(summary(exponential)$hazard_ratios[, "conf.high"], exp(-confint(exponential)[2:3, 1L]))
  expect_null(summary(update(fit, dist = "lognormal"))$hazard_ratios)
  expect_null(summary(update(fit, . ~ . + strata(prior)))$hazard_ratios)
})

test_that("each stratum has its own scale, and all share a generalised gamma's other shape", {
  fit <- without_doubts(robsurvreg(Surv(time, status) ~ karno + strata(trt), veteran, 0, "gengamma"))
  theta <- unname(coef(fit))
  expect_identical(names(coef(fit))[3:5], c("Log(scale)[trt=1]", "Log(scale)[trt=2]", "Q"))
  # The quantile of log time is mu + sigma log(Q^2 G) / Q, where G has a gamma law of shape 1 / Q^2.
  median <- exp(theta[1L] + 60 * theta[2L] + exp(theta[3:4]) * log(theta[5L]^2 * qgamma(0.5, theta[5L]^-2)) / theta[5L])
  expect_equal(predict(fit, data.frame(karno = 60, trt = 1:2), "median")$estimate, median)
  expect_identical(baseline_parameters(fit_model(fit), cbind(theta)), rbind(0, theta[3:4], theta[5L]))
})
