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

test_that("under delayed entry an arm's fitted curve is of those who live to its start", {
  local_device()
  late <- transform(veteran, entry = pmin(diagtime, 40), exit = pmin(diagtime, 40) + time)
  fit <- robsurvreg(Surv(entry, exit, status) ~ factor(trt) + karno, late)
  drawn <- plot(fit, by = "trt")$fitted
  second <- drawn[drawn$group == "trt=2", ][c(1, 20, 40), ]
  scales <- exp(coef(fit)[[1L]] + coef(fit)[[2L]] + coef(fit)[[3L]] * late$karno)
  survival <- vapply(second$time, function(time) mean(pweibull(time, exp(-coef(fit)[[4L]]), scales, FALSE)), 0)
  expect_equal(second$survival, survival / survival[1L])
  expect_lt(survival[1L], 0.999)
})

test_that("the numbers at risk are those of survfit() at each tick", {
  local_device()
  grDevices::dev.control("enable")
  plot(mdpde(by_trt, veteran), which = "survival")
  steps <- Filter(function(step) identical(step[[2L]][[1L]]$name, "C_text"), grDevices::recordPlot()[[1L]])
  counts <- grep("^[0-9]+$", unlist(lapply(steps, function(step) step[[2L]][[3L]])), value = TRUE)
  expect_equal(as.numeric(counts), summary(survfit(by_trt, veteran), times = axTicks(1L), extend = TRUE)$n.risk)
})
