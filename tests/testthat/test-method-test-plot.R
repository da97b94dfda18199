test_that("a test's plot returns what it drew", {
  local_device()
  full <- robwald(by_trt, veteran, "shape")
  other <- update(full, subset = time < 500, alpha = c(1, 0))
  drawn <- expect_invisible(plot(full, compare = list("Outliers removed" = other), log = "y", main = "A"))
  expect_identical(drawn$p.value, c(full$table$p.value, rev(other$table$p.value)))
  expect_identical(levels(drawn$curve), c("All data", "Outliers removed"))
  expect_refusal(plot(full, compare = list(other)), "name of its own")
})

test_that("planning results plot each of their views", {
  local_device()
  for (arguments in list(list(n = 100), list(n = c(50, 100)), list(power = c(0.8, 0.9)))) {
    plan <- do.call(robwald_power, c(list(two_arms(), alpha = 0:1), arguments))
    expect_identical(plot(plan), as.data.frame(plan))
  }
  sim <- robwald_sim(two_arms(), 40, list("scale", "shape"), 10, alpha = c(0, 0.5))
  expect_identical(plot(sim, what = "mse"), sim$estimates)
  level <- influence_curve(two_arms(), type = "level")
  expect_identical(unique(plot(level)$value), 0)
})

test_that("a robust log-rank test plots with Wald tests, and an invalid one gains the conditional curve", {
  local_device()
  deaths <- subset(colon, etype == 2)
  invalid <- without_followup_warning(robwald(by_rx, deaths, alpha = c(0.1, 0)))
  conditional <- update(invalid, method = "conditional")
  ranks <- robsurvdiff(by_rx, deaths, alpha = c(0.1, 0))
  p_values <- function(...) unlist(lapply(list(...), function(test) rev(test$table$p.value)))
  expect_identical(plot(invalid, list(Ranks = ranks))$p.value, p_values(invalid, ranks, conditional))
  expect_identical(plot(invalid, conditional)$p.value, p_values(invalid, conditional))
  expect_identical(plot(ranks, invalid)$p.value, p_values(ranks, invalid))
  skip_if_not_installed("ggplot2")
  drawn <- ggplot2::autoplot(invalid)
  expect_identical(levels(drawn$data$curve), c("All data*", "method = \"conditional\""))
  expect_match(drawn$labels$title, "not valid")
})

test_that("p-values near the level stay readable, unless the user chooses the axis", {
  local_device()
  test <- robwald(by_trt, veteran, "shape")
  plot(test)
  expect_true(par("ylog"))
  for (choice in list(list(log = ""), list(ylim = 0:1))) {
    do.call(plot, c(list(test), choice))
    expect_false(par("ylog"))
  }
  expect_identical(p_value_axis(c(1e-30, 0.04, 0.9), 0.05)$p, c(0.001, 0.04, 0.9))
})

test_that("the plot of a robust log-rank test marks the ordinary test of the same null", {
  local_device()
  by_sex <- Surv(time, status) ~ sex
  p <- pchisq(survdiff(by_sex, lung)$chisq, 1, lower.tail = FALSE)
  test <- robsurvdiff(by_sex, lung, alpha = c(0.5, 1), conf.int = FALSE)
  expect_equal(ordinary_p_value(test), p)
  expect_identical(plot(test)$p.value, test$table$p.value)
  expect_null(ordinary_p_value(update(test, ratio = 1.2)))
  expect_null(ordinary_p_value(robwald(by_sex, lung, method = "conditional", alpha = 0.5)))
  skip_if_not_installed("ggplot2")
  expect_match(ggplot2::autoplot(test)$labels$subtitle, paste("log-rank test, p =", signif(p, 2)))
})
