test_that("a fitted curve has points throughout time and log time, up to the last bound", {
  times <- curve_times(list(time = c(0, 2, 50), upper = c(4, Inf, 200)), 0, 4L)
  expect_equal(times, sort(c(200 * 1:3 / 3, 2 * 100^(0:4 / 4))))
  expect_equal(curve_times(list(time = c(0, 0.5, 8)), 1, 2L), c(2, 8, 8))
})

test_that("a regression's rows are drawn with their covariates taken out, and each curve has its name", {
  skip_on_cran()
  local_device()
  fit <- robsurvreg(Surv(time, status) ~ karno + strata(trt), veteran, weights = age / 60)
  drawn <- plot(fit, which = "survival")
  scaled <- transform(veteran, time = time / predict(fit))
  km <- survfit(by_trt, scaled, weights = age / 60)
  steps <- drawn$observed[drawn$observed$time > 0, ]
  expect_equal(list(steps$time, steps$survival), list(km$time, km$surv))
  expect_identical(levels(drawn$observed$group), names(km$strata))
  shapes <- exp(-coef(fit)[3:4])[drawn$fitted$group]
  expect_equal(drawn$fitted$survival, unname(exp(-drawn$fitted$time^shapes)))
  crossed <- Surv(time, status) ~ trt + prior
  drawn <- plot(small_sample(mdpde(crossed, veteran)), which = "survival")
  expect_identical(levels(drawn$fitted$group), trimws(names(survfit(crossed, veteran)$strata)))
})

test_that("under delayed entry both curves are of those who are alive at their start", {
  local_device()
  late <- transform(veteran, entry = 10 + diagtime, exit = 10 + diagtime + time)
  fit <- without_doubts(mdpde(Surv(entry, exit, status) ~ 1, late))
  drawn <- plot(fit, which = "survival")
  start <- drawn$fitted$time[1L]
  survival <- function(time) pweibull(time, coef(fit)[["shape"]], coef(fit)[["scale"]], lower.tail = FALSE)
  expect_equal(drawn$fitted$survival, survival(drawn$fitted$time) / survival(start))
  km <- survfit(Surv(entry, exit, status) ~ 1, late, subset = exit > start)
  expect_equal(drawn$observed$survival[-1L], summary(km, times = drawn$observed$time[-1L])$surv)
  cox <- robcoxph(Surv(entry, exit, status) ~ trt, late)
  events <- sort(unique(late$exit[late$status == 1]))
  expect_identical(step_times(cox, 50, 100.5), c(events[events > 50 & events < 100.5], 100.5))
})

test_that("the distance between curves is measured on both sides of a step, but only after it for intervals", {
  time <- c(1, 8, 9, 10, 11)
  fit <- without_doubts(mdpde(Surv(time) ~ 1, alpha = 0, dist = "exponential"))
  expect_equal(curve_distance(fit), pexp(8, 1 / mean(time)) - 1 / 5)
  fit <- without_doubts(mdpde(Surv(time - 0.5, time, type = "interval2") ~ 1, alpha = 0, dist = "exponential"))
  expect_equal(curve_distance(fit), pexp(7.5, 1 / coef(fit)[[1L]]) - 1 / 5, tolerance = 1e-3)
})

test_that("Turnbull's curve leaves the share of a right-censored row beyond the last bound", {
  rows <- data.frame(time = c(0, 0.25, 0.5, 3), upper = c(0.25, 0.5, 2, Inf), event = FALSE, weight = c(1, 2, 3, 4))
  expect_equal(turnbull_curve(rows), list(time = c(0.25, 0.5, 2, 3), surv = c(0.9, 0.7, 0.4, 0.4)), tolerance = 1e-4)
})
