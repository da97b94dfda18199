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

test_that("an offset is added to the linear predictor", {
  formula <- Surv(time, status) ~ trt + offset(karno / 30)
  fit <- robsurvreg(formula, veteran, alpha = 0)
  predictor <- coef(fit)[[1L]] + coef(fit)[[2L]] * veteran$trt + veteran$karno / 30
  expect_equal(predict(fit, veteran, "median")$estimate, qsurvreg(0.5, predictor, exp(coef(fit)[[3L]])))
  expect_equal(time_unit(fit_model(fit), fit_estimate(fit), fit$sample), exp(predictor), ignore_attr = TRUE)
})

test_that("the curve of some rows has their scale and the weighted mean of their cure fractions", {
  fit <- without_doubts(robsurvreg(Surv(time, status) ~ node4, colon[1:300 * 2, ], 0, cure_dist("weibull")))
  parameters <- rbind(c(5, 6), 0.3, qlogis(c(0.2, 0.6)))
  expect_equal(curve_parameters(fit_model(fit), parameters, c(3, 1)), c(0, 0.3, qlogis(0.3)))
  expect_equal(curve_parameters(fit_model(robsurvreg(by_trt, veteran)), parameters[1:2, ], c(3, 1)), c(0, 0.3))
  expect_null(summary(fit)$hazard_ratios)
})
