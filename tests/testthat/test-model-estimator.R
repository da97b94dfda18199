test_that("a fit names its estimator in full", {
  named <- function(fit) describe_estimator(fit$estimator)
  expect_identical(named(mdpde(by_trt, veteran)), "Weibull distribution, method = \"km\", sandwich variance")
  expect_match(named(mdpde(by_trt, veteran, bread = "model")), "sandwich variance with expected information$")
  expect_identical(named(robsurvreg(by_trt, veteran)), "Weibull distribution, method = \"conditional\"")
  expect_match(named(robsurvreg(by_trt, veteran, leverage = TRUE, small.sample = TRUE)), "weights, small-sample")
  expect_identical(named(robcoxph(by_trt, veteran)), "proportional hazards, Efron's ties, model-based variance")
  expect_match(named(robcoxph(by_trt, veteran, ties = "breslow", robust = TRUE)), "Breslow's ties, sandwich variance$")
})

test_that("only a method that was left to its default gives way to the conditional one", {
  skip_on_cran()
  # Most of the Kaplan-Meier weight is at the end of follow-up, so the fit on those weights collapses.
  life <- qweibull(ppoints(200), 1.5)
  data <- data.frame(time = pmin(life, 0.5), status = life < 0.5)
  fit <- without_doubts(mdpde(pooled, data, 1))
  expect_identical(coef(fit), coef(without_doubts(mdpde(pooled, data, 1, method = "conditional"))))
  expect_match(printed_text(fit), "used because method = \"km\" has no result here")
  expect_error(mdpde(pooled, data, 1, method = "km"), class = "robwald_no_estimate")
  expect_error(mdpde(pooled, data, 1, bread = "model"), class = "robwald_no_estimate")
  test <- function(fit, ...) without_doubts(robwald(fit, c(shape = 1), alpha = 1, ...))
  expect_match(printed_text(test(mdpde(pooled, data, 0))), "used because")
  expect_match(printed_text(test(fit)), "used because")
  expect_no_match(printed_text(test(fit, method = "conditional")), "used because")
  expect_error(test(mdpde(pooled, data, 0, method = "km")), class = "robwald_no_estimate")
  expect_error(test(mdpde(pooled, data, 0), bread = "model"), class = "robwald_no_estimate")
})

test_that("a test of a fit keeps its bread, unless the method has none or another is given", {
  fit <- mdpde(by_trt, veteran, bread = "model")
  table <- function(...) table_of(..., alpha = 0.5)
  expect_identical(table(fit), table(by_trt, veteran, bread = "model"))
  expect_identical(table(fit, bread = "empirical"), table(by_trt, veteran))
  expect_identical(robwald(fit, alpha = 0.5, method = "conditional")$estimator$bread, "empirical")
  expect_refusal(mdpde(by_trt, veteran, bread = "model", method = "conditional"), "needs method = \"km\"")
  expect_refusal(mdpde(by_trt, veteran, weights = age / 50, method = "km"), "cannot take sampling weights")
})

test_that("a Cox model is not resampled if its weights count patients", {
  boot <- function(count, ...) {
    robwald(robcoxph(by_trt, transform(veteran, n = count), weights = n, ...), alpha = 0, boot = 3)
  }
  expect_refusal(boot(2), "count patients")
  expect_refusal(boot(1 + (1:137 == 1)), "count patients")
  expect_s3_class(boot(1), "robwald")
})
