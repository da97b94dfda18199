test_that("a fit's plot has Kaplan-Meier and the fitted curve, and restores the layout", {
  local_device()
  before <- par("mfrow", "mar", "cex")
  fit <- mdpde(pooled, arm_b)
  drawn <- plot(fit)
  expect_identical(par("mfrow", "mar", "cex"), before)
  expect_equal(drawn$observed$survival[-1], survfit(pooled, arm_b)$surv)
  expect_equal(drawn$fitted$survival, pweibull(drawn$fitted$time, coef(fit)[[2]], coef(fit)[[1]], FALSE))
  expect_refusal(plot(fit, which = "qq"), "\"loglog\"")
})

test_that("Turnbull's curve falls at an exact time among intervals", {
  local_device()
  # No two rows overlap, so each of them takes a fifth of the curve.
  data <- data.frame(lower = c(1, 3, 4, 6, 7), upper = c(2, 3, 5, 6, 8))
  fit <- small_sample(mdpde(Surv(lower, upper, type = "interval2") ~ 1, data, alpha = 0))
  drawn <- plot(fit, which = "survival")$observed
  expect_equal(drawn$survival, vapply(drawn$time, function(time) mean(data$upper > time), 0), tolerance = 1e-4)
})
