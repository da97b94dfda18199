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
  invalid <- without_followup_warning(robwald(Surv(time, status) ~ sex, subset(colon, etype == 2), "scale", alpha = 0))
  expect_warning(confint(invalid), class = "robwald_short_followup")
})
