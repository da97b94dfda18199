adjusted <- robsurvreg(Surv(time, status) ~ trt + karno, veteran)

test_that("a margin does not shift the effect, and leaves the stored table as it was", {
  for (null in list(c(trt = log(0.8)), "trt = log(0.8)", "trt = -0.2")) {
    test <- robwald(adjusted, null, "greater", alpha = c(0, 0.5))
    expect_equal(confint(test, 2, 0.9)[1, ], confint(adjusted, "trt", 0.9)[1, ])
    margin <- if (identical(null, "trt = -0.2")) -0.2 else log(0.8)
    expect_equal(test$table$estimate[2], coef(adjusted)[["trt"]] - margin)
    expect_equal(test_effect(test)[c("null", "ratio")], list(null = margin, ratio = "time ratio for trt"))
    expect_no_match(test$hypothesis$tested, "- -")
  }
  expect_identical(robwald(adjusted, c(trt = log(0.8)), alpha = 0)$hypothesis$tested, "trt + 0.2231436 = 0")
})

test_that("an effect has its name, and is a log ratio only where it is one", {
  effect <- function(...) shown_effect(test_effect(robwald(..., alpha = 0.5)))
  medians <- predict(mdpde(by_trt, veteran, method = "conditional"))
  ratio <- effect(by_trt, veteran, "median", method = "conditional")
  expect_identical(ratio$name, "ratio of median, trt = 1 over trt = 2")
  expect_equal(ratio$table$estimate, medians$estimate[1] / medians$estimate[2])
  one <- effect(by_trt, veteran, c("median[2]" = 60), method = "conditional")
  expect_equal(c(one$null, one$table$conf.low), c(60, medians$conf.low[2]))
  written <- effect(by_trt, veteran, "median[2] / median[1] = 1", method = "conditional")
  expect_equal(c(written$null, written$table$estimate), c(1, 1 / ratio$table$estimate))
  expect_equal(effect(by_trt, veteran, "log(median[1]) = log(median[2])", method = "conditional")$table, ratio$table)
  expect_identical(effect(by_trt, veteran, "shape")$name, "difference in shape, trt = 1 minus trt = 2")
  for (null in list("Log(scale)", "(Intercept)", "trt * karno = 0", "exp(trt) = 0.8", function(theta) theta[2])) {
    expect_null(effect(adjusted, null)$ratio)
  }
  expect_refusal(confint(robwald(adjusted, alpha = 0)), "several restrictions")
})

test_that("a robust log-rank interval at any level ends where the test rejects", {
  test <- robsurvdiff(Surv(time, status) ~ sex, lung, alpha = 0.5, ratio = 1.2)
  expect_identical(c(confint(test)), c(test$table$conf.low, test$table$conf.high))
  expect_identical(confint(update(test, conf.int = FALSE)), confint(test))
  for (bound in confint(test, level = 0.8)) {
    expect_between(update(test, ratio = exp(bound), conf.int = FALSE)$table$p.value, 0.19, 0.21)
  }
})

test_that("a test of format 1 has its effect, and an invalid one warns", {
  saved <- readRDS(test_path("fixtures", "format-1.rds"))$robwald
  expect_equal(unname(confint(saved)), 1 + cbind(saved$table$conf.low, saved$table$conf.high))
  expect_equal(as.data.frame(saved)$effect, 1 + saved$table$estimate)
  invalid <- without_followup_warning(robwald(Surv(time, status) ~ sex, subset(colon, etype == 2), "scale", alpha = 0))
  expect_warning(confint(invalid), class = "robwald_short_followup")
})

test_that("a ratio is printed, tidied and drawn with its margin", {
  local_device()
  test <- robwald(adjusted, c(trt = log(0.8)), "greater", alpha = c(0.5, 0))
  expected <- unname(summary(adjusted)$time_ratios["trt", ])
  columns <- c("estimate", "conf.low", "conf.high")
  expect_output(print(test), "the time ratio for trt is greater than 0.8")
  expect_output(print(test), paste(sprintf("%#.3g", expected), collapse = " +"))
  expect_equal(unlist(plot(test, type = "estimate")[2, columns], use.names = FALSE), expected)
  expect_true(par("ylog"))
  expect_identical(plot(test, type = "l"), plot(test))
  expect_refusal(plot(test, robwald(by_trt, veteran, "shape"), type = "estimate"), "some are not")
  skip_if_not_installed("broom")
  expect_equal(unlist(broom::tidy(test, exponentiate = TRUE)[1, columns], use.names = FALSE), expected)
  expect_refusal(broom::tidy(robwald(by_trt, veteran, "shape"), exponentiate = TRUE), "difference in shape")
  skip_if_not_installed("ggplot2")
  band <- ggplot2::layer_data(ggplot2::autoplot(test, type = "estimate"), 2)
  expect_equal(10^c(band$ymin[2], band$ymax[2]), expected[2:3])
})

test_that("small.sample's t reaches the effect, the refits and the arms", {
  local_muffled("robwald_few_events")
  fitted <- function(data) robsurvreg(Surv(futime, fustat) ~ rx, data, small.sample = TRUE)
  fit <- fitted(ovarian)
  test <- robwald(fit, c(rx = 0.1), alpha = c(0, 0.5))
  expect_equal(confint(test, 2, 0.9)[1, ], confint(fit, "rx", 0.9)[1, ])
  found <- influential(test, 1)
  again <- robwald(fitted(ovarian[rownames(ovarian) != found$row, ]), c(rx = 0.1), alpha = c(0, 0.5))
  expect_equal(c(found$p.classical, found$p.robust), again$table$p.value)
  expect_equal(marginal(fit, times = 400)[-1], predict(fit, data.frame(rx = 1:2), "survival", times = 400)[-1])
  difference <- marginal(fit, times = 400, contrast = "difference")
  expect_lt(difference$df, 12)
  expect_equal(difference$conf.high, difference$estimate + qt(0.975, difference$df) * difference$std.error)
  expect_equal(drop1(fit)$`Pr(>F)`, summary(fit)$coefficients["rx", "p.value"])
})

test_that("the columns of the effect follow the table, and no margin shifts them", {
  classical <- coxph(Surv(time, status) ~ sex + age, lung)
  test <- robwald(classical, c(sex = log(0.8)), "less", alpha = 0)
  columns <- c("effect", "effect.low", "effect.high")
  effect <- function(table) unlist(table[columns], use.names = FALSE)
  expected <- function(level) unname(c(coef(classical)[1L], confint(classical, 1L, level)))
  expect_named(as.data.frame(test), c(names(test$table), columns))
  expect_identical(as.data.frame(test)[names(test$table)], test$table)
  expect_equal(effect(as.data.frame(test)), expected(0.95), tolerance = 1e-6)
  several <- robwald(classical, c("sex", "age"), alpha = 0)
  expect_identical(as.data.frame(several), several$table)
  logrank <- robsurvdiff(Surv(time, status) ~ sex, lung, alpha = 0.5, ratio = 1.2)
  expect_equal(effect(as.data.frame(logrank)), c(coef(update(logrank, ratio = 1)), confint(logrank)), tolerance = 1e-3)
  skip_if_not_installed("broom")
  expect_equal(effect(broom::tidy(test, conf.level = 0.8)), expected(0.8), tolerance = 1e-6)
  expect_equal(effect(broom::tidy(test, exponentiate = TRUE)), exp(expected(0.95)), tolerance = 1e-6)
  expect_identical(intersect(names(broom::tidy(test, conf.int = FALSE)), columns), "effect")
  expect_named(broom::tidy(several, conf.int = FALSE), setdiff(names(several$table), c("conf.low", "conf.high")))
})

test_that("mice pools the effect minus its margin, and tests that on both sides", {
  skip_if_not_installed("mice")
  imputed <- mice::mice(lung[c("time", "status", "sex", "meal.cal")], m = 3, printFlag = FALSE, seed = 1)
  tests <- fits <- without_doubts(with(imputed, robcoxph(Surv(time, status) ~ sex + meal.cal)))
  tests$analyses <- without_doubts(lapply(fits$analyses, robwald, c(sex = log(0.8)), "less", alpha = 0.5))
  pooled <- pooled_summary(tests)
  expected <- pooled_summary(fits)[1L, ]
  expect_equal(c(pooled$estimate + log(0.8), pooled$std.error), c(expected$estimate, expected$std.error))
  expect_equal(pooled$p.value, 2 * pt(-abs(pooled$estimate / pooled$std.error), pooled$df))
})
