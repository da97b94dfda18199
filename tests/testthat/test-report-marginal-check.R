# How marginal() compares each arm's fit with Kaplan-Meier.

test_that("Kaplan-Meier's survival and restricted mean have the dfbeta of the infinitesimal jackknife", {
  rows <- list(time = c(4, 2, 7, 4, 1, 9, 4, 6), event = c(TRUE, TRUE, FALSE, FALSE, FALSE, TRUE, TRUE, TRUE))
  weight <- c(1, 2, 1, 3, 1, 2, 1, 1)
  times <- c(0.5, 4, 6.5, 12)
  estimates <- function(weight, quantity) {
    km <- survfit(Surv(rows$time, rows$event) ~ 1, weights = weight, se.fit = FALSE)
    curve <- stepfun(km$time, c(1, km$surv))
    if (quantity == "surv") curve(times) else vapply(times, function(to) sum(curve(seq(0.25, to, 0.5))) / 2, 0)
  }
  for (quantity in c("surv", "rmst")) {
    expected <- estimates(weight, quantity)
    slopes <- vapply(1:8, function(i) estimates(weight * (1 + 1e-6 * (1:8 == i)), quantity) - expected, times) / 1e-6
    observed <- observed_quantity(rows, weight, quantity, times)
    expect_equal(observed, list(estimate = expected, dfbeta = t(slopes)), tolerance = 1e-5)
  }
})

test_that("a time is checked from an arm's tenth event until ten patients are left", {
  checked <- function(data, times, rows = TRUE) {
    fit <- without_doubts(robcoxph(Surv(time, status) ~ x, data, weights = count))
    marginal_gaps(fit, "surv", times, data$count * rows, NULL)$time
  }
  data <- transform(planted_trial(40, 1:2, status = 0), count = 1)
  expect_identical(checked(data, c(219, 220, 300, 450, 900)), c(220, 300, 410))
  expect_null(checked(data, 900, 1:40 > 22))
  expect_identical(checked(data, 900, 1:40 > 21), 410)
  expect_null(checked(data, 900, 1:40 > 31))
  expect_identical(checked(transform(data, count = 2), c(169, 170, 900), 1:40 <= 12), c(170, 180))
  expect_identical(checked(transform(data, count = 5), 900, 1:40 > 36), 490)
})

test_that("a Cox fit's gap is measured by Greenwood's error, and its counts are patients", {
  data <- transform(veteran, count = 1 + age %% 3)
  fit <- robcoxph(Surv(time, status) ~ trt + karno, data, alpha = 0, weights = count, ties = "breslow")
  gaps <- marginal_gaps(fit, "surv", c(50, 100), data$count * (data$trt == 1), NULL)
  repeated <- data[rep(1:137, data$count), ]
  km <- summary(survfit(pooled, repeated, subset = trt == 1), times = c(50, 100))
  curves <- survfit(coxph(Surv(time, status) ~ trt + karno, repeated, ties = "breslow"), subset(repeated, trt == 1))
  fitted <- rowMeans(summary(curves, times = c(50, 100))$surv)
  expect_relative(c(gaps$fitted, gaps$observed), c(fitted, km$surv), 1e-5)
  expect_relative(gaps$z, abs(fitted - km$surv) / km$std.err, 1e-4)
})

test_that("five of the times are checked, for each arm's own patients", {
  asked <- list()
  local_constant("marginal_gaps", function(fit, quantity, times, share, ...) {
    asked[[length(asked) + 1L]] <<- list(times, share)
    NULL
  })
  marginal(robsurvreg(by_trt, veteran), times = c(0, 9:1))
  expect_equal(asked, lapply(1:2, function(arm) list(c(1, 3, 5, 7, 9), (veteran$trt == arm) / 137)))
})

test_that("the warning quotes the worst gap, and blames outliers only for a robust fit", {
  skip_on_cran()
  data <- plain_trial(200)
  data$time <- data$time + 3000 * (data$arm == 1)
  scale <- sum(data$time[data$arm == 1]) / 100
  warned <- function(alpha, ...) {
    fit <- without_doubts(robsurvreg(by_arm, data, alpha, "exponential"))
    tryCatch(marginal(fit, times = c(3400, 4500), ...), robwald_poor_fit = conditionMessage)
  }
  alive <- mean(data$time[data$arm == 1] > 3400)
  expect_says(warned(0), sprintf(
    "arm = 1, its survival at time 3400 is %.1f%%, and Kaplan-Meier's is %.1f%%. The estimates are biased",
    100 * exp(-3400 / scale), 100 * alive
  ))
  expect_says(warned(0, type = "rmst"), sprintf(
    "its restricted mean to time 3400 is %.0f, and Kaplan-Meier's is %.0f.",
    scale * pexp(3400, 1 / scale), mean(pmin(data$time[data$arm == 1], 3400))
  ))
  fit <- without_doubts(robsurvreg(by_arm, data, 0, "exponential"))
  expect_doubts(marginal(fit, times = 3400), "poor_fit")
  expect_says(warned(0.1), "Unless the gap is due to outliers")
})
