test_that("summary() counts the weights below 0.1, and a user's psi has none to show", {
  fit <- mdpde(by_trt, veteran)
  expect_identical(summary(fit)$downweighted, sum(weights(fit, "robustness") < 0.1))
  means <- mestimate(by_trt, veteran, function(x, theta) log(x) - theta, c(m = 1))
  expect_null(summary(means)$downweighted)
  expect_refusal(summary(means, by = "trt"), "robustness weights")
})

test_that("a direction is checked at 5%, or at the level of the interval if that is higher", {
  fit <- robcoxph(by_trt, veteran)
  local_constant("coefficient_crossings", function(fit, table, sig.level) sig.level)
  for (case in list(c(0.99, 0.05), c(0.8, 0.2))) {
    expect_equal(summary(fit, conf.level = case[1L])$crossing, case[2L])
    expect_equal(robwald(fit, alpha = 0, conf.level = case[1L])$direction$level, case[2L])
  }
})

test_that("a printed fit names an aliased column", {
  fit <- robsurvreg(Surv(time, status) ~ karno + I(2 * karno), veteran)
  expect_says(printed_text(fit), "Aliased with earlier columns: I(2 * karno).")
})
