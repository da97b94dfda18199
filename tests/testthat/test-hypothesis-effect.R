described <- function(fit, null, ...) without_doubts(robwald(fit, null, ..., alpha = 0))

test_that("a hypothesis about groups says what it tests, and what it estimates", {
  skip_on_cran()
  fit <- mdpde(by_trt, veteran, method = "conditional")
  # Each case has the null, the equation that is tested, the name of the effect, and its value under the null.
  cases <- list(
    list("shape", "log(shape[1]) - log(shape[2]) = 0", "log ratio of shape, trt = 1 over trt = 2", 0),
    list(c(`median[2]` = 50), "log(median[2]) - log(50) = 0", "log median for trt = 2", log(50)),
    list("shape[1] = 2 * shape[2]", "shape[1] - 2 * shape[2] = 0", "shape[1] - 2 * shape[2]", 0),
    list("shape[1] - shape[2] = 1/4", "shape[1] - shape[2] - 1/4 = 0", "shape[1] - shape[2]", 0.25),
    list("shape[1] - shape[2] = -1", "shape[1] - shape[2] + 1 = 0", "shape[1] - shape[2]", -1),
    list("shape[1] = 3 - shape[2]", "shape[1] - (3 - shape[2]) = 0", "shape[1] - (3 - shape[2])", 0),
    list("shape[1] - 1 = 0", "shape[1] - 1 = 0", "shape[1] - 1", 0)
  )
  for (case in cases) {
    test <- described(fit, case[[1L]])
    expect_identical(list(test$hypothesis$tested, test$effect$name, test$effect$null), case[-1L])
  }
  ratio <- function(null) described(fit, null)$effect$ratio
  expect_identical(ratio("log(scale[1]) - log(scale[2]) = 0.1"), "scale[1]/scale[2]")
  expect_identical(ratio("log(scale[1]) = 4"), "scale[1]")
  for (null in c("log(scale[1]) - scale[2] = 0", "log(scale[1]) + log(scale[2]) = 9", "log(scale[1], 2) = 7")) {
    expect_null(ratio(null))
  }
  expect_null(ratio("-log(scale[1]) = 4"))
  km <- mdpde(by_trt, veteran, dist = "lognormal")
  expect_identical(described(km, "meanlog")$effect$name, "difference in meanlog, trt = 1 minus trt = 2")
  expect_identical(described(km, c(`meanlog[1]` = -0.5))$hypothesis$tested, "meanlog[1] + 0.5 = 0")
  expect_identical(described(km, c(`meanlog[1]` = 0.5))$hypothesis$tested, "meanlog[1] - 0.5 = 0")
  expect_identical(described(km, c(`meanlog[1]` = 0))$hypothesis$tested, "meanlog[1] = 0")
  expect_identical(described(km, "sdlog")$hypothesis$null, "sdlog is the same in both groups")
  four <- without_doubts(mdpde(Surv(time, status) ~ celltype, veteran))
  expect_identical(described(four, "shape")$hypothesis$null, "shape is the same in all groups")
  six <- described(four, c(shape = 1, `scale[large]` = 1, `scale[adeno]` = 1))
  expect_match(printed_text(six), "scale[adeno] - 1 = 0 Alternative", fixed = TRUE)
  expect_match(printed_text(described(four, c(shape = 1, scale = 1))), "scale\\[squamous\\] - 1 = 0 and 3 more")
})

test_that("only a linear combination of a regression's slopes is the log of a ratio", {
  skip_on_cran()
  fit <- robsurvreg(Surv(time, status) ~ trt + karno, veteran)
  effect <- function(null) described(fit, null)$effect[c("ratio", "null", "margin")]
  expect_identical(effect("trt"), list(ratio = "time ratio for trt", null = 0, margin = FALSE))
  expect_identical(effect("10 * karno = 1"), list(ratio = "time ratio for 10 * karno", null = 1, margin = TRUE))
  expect_identical(effect("trt = karno"), list(ratio = "time ratio for trt - karno", null = 0, margin = FALSE))
  others <- c("(Intercept)", "Log(scale)", "(Intercept) + trt = 1", "trt + Log(scale) = 0", "trt + karno^2 = 0")
  for (null in c(others, "abs(trt) = 1")) expect_null(effect(null)$ratio)
  expect_match(printed_text(described(fit, c(trt = log(0.8)), "greater")), "time ratio for trt is greater than 0.8")
  expect_match(printed_text(described(fit, c(trt = log(0.8)))), "ratio for trt is 0.8 .*Alternative: two-sided")
  expect_identical(described(fit, NULL)$hypothesis$null, "every coefficient but the intercept is zero")

  cure <- without_doubts(robsurvreg(Surv(time, status) ~ node4, colon[1:300 * 2, ], 0, cure_dist("lognormal")))
  expect_identical(described(cure, "node4")$effect$ratio, "time ratio for node4 among those not cured")
  expect_identical(described(cure, "node4")$hypothesis$null, "the coefficient of node4 is zero among those not cured")
  expect_identical(described(cure, "cure:node4")$effect$ratio, "odds ratio of cure for node4")
  expect_identical(described(cure, "cure:node4")$hypothesis$null, "the coefficient of cure:node4 is zero")
  expect_identical(described(cure, "cure")$hypothesis$tested, "cure:node4 = 0")
  expect_null(described(cure, "node4 = cure:node4")$effect$ratio)
})

test_that("a cure fraction is tested and estimated on the logit scale", {
  fit <- without_doubts(mdpde(Surv(time, status) ~ node4, colon[1:300 * 2, ], 0, cure_dist("lognormal")))
  cure <- coef(fit)[[3L]]
  test <- described(fit, c(`cure[0]` = 0.3))
  expect_equal(test$table$estimate, qlogis(cure) - qlogis(0.3))
  expect_equal(test$table$std.error, std_errors(fit)[[3L]] / dlogis(qlogis(cure)))
  expect_equal(test$effect[c("ratio", "null")], list(ratio = "odds of cure for node4 = 0", null = qlogis(0.3)))
  for (null in list(c(cure = 1.5), c(`surv(100)` = 1.5))) expect_refusal(described(fit, null), "between 0 and 1")
})
