test_that("a regression's residuals are those of its fitted law, with a scale for each stratum", {
  fit <- robsurvreg(Surv(time, status) ~ karno + strata(trt), veteran)
  centre <- coef(fit)[[1L]] + coef(fit)[[2L]] * veteran$karno
  z <- (log(veteran$time) - centre) / unname(exp(coef(fit)[3:4]))[veteran$trt]
  expected <- list(
    response = veteran$time - exp(centre), standardized = z, coxsnell = exp(z), martingale = veteran$status - exp(z)
  )
  for (type in names(expected)) expect_equal(unname(residuals(fit, type)), expected[[type]])
  fit <- robsurvreg(pooled, veteran, dist = "exponential")
  expect_equal(unname(residuals(fit, "standardized")), log(veteran$time) - coef(fit)[[1L]])
})

test_that("a Cox-Snell residual starts at the entry, and is the mean within an interval", {
  data <- transform(plain_trial(30), upper = time + c(0, 50, 3000))
  fit <- mdpde(Surv(time, upper, type = "interval2") ~ 1, data, dist = "exponential")
  within <- function(from, to) {
    if (from == to) from else integrate(function(e) e * dexp(e), from, to)$value / (pexp(to) - pexp(from))
  }
  expected <- mapply(within, data$time / coef(fit), data$upper / coef(fit))
  expect_equal(unname(residuals(fit, "coxsnell")), expected, tolerance = 1e-6)
  late <- without_doubts(mdpde(Surv(x, time, status) ~ 1, data, dist = "exponential"))
  expect_equal(unname(residuals(late, "coxsnell")), (data$time - data$x) / coef(late)[[1L]])
})

test_that("one infinite residual warns", {
  fit <- without_doubts(mdpde(pooled, planted_trial(40, 40L, time = 1e200), method = "conditional"))
  expect_warning(values <- residuals(fit, "coxsnell"), "Some residuals are infinite")
  expect_identical(unname(is.finite(values)), 1:40 < 40L)
})
