test_that("every form of `null` is the Wald form of its restrictions", {
  skip_if_not_installed("numDeriv")
  fit <- mdpde(by_trt, veteran)
  median <- function(theta, g) qweibull(0.5, theta[2 * g], theta[2 * g - 1])
  surv <- function(t, theta, g) pweibull(t, theta[2 * g], theta[2 * g - 1], lower.tail = FALSE)
  rmst <- function(theta, g) integrate(surv, 0, 365, theta, g, rel.tol = 1e-12)$value
  halve <- function(x) x / 2
  cases <- list(
    list(NULL, function(x) x[1:2] - x[3:4]),
    list("shape", function(x) x[2] - x[4]),
    list(c("shape", "median"), function(x) c(x[2] - x[4], median(x, 1) - median(x, 2))),
    list("mean", function(x) x[1] * gamma(1 + 1 / x[2]) - x[3] * gamma(1 + 1 / x[4])),
    list("rmst(365)", function(x) rmst(x, 1) - rmst(x, 2)),
    list("surv(100)", function(x) surv(100, x, 1) - surv(100, x, 2)),
    list(c("quantile(0.2)[2]" = 30), function(x) qweibull(0.2, x[4], x[3]) - 30),
    list(c("scale[2]" = 85, "shape[2]" = 1), function(x) x[3:4] - c(85, 1)),
    list(c(shape = 1), function(x) x[c(2, 4)] - 1),
    list("shape[1] = 2 * shape[2]", function(x) x[2] - 2 * x[4]),
    list("shape[1] = shape[2] = 1", function(x) x[c(2, 4)] - 1),
    list("median[2] / median[1] == 1", function(x) median(x, 2) / median(x, 1) - 1),
    list("pnorm(shape[1], 1, 2) = halve(shape[2])", function(x) pnorm(x[2], 1, 2) - x[4] / 2),
    list(function(theta) theta[["scale[1]"]]^2 - 1e4, function(x) x[1]^2 - 1e4)
  )
  for (case in cases) {
    test <- as.data.frame(robwald(fit, case[[1]], alpha = 0.5))
    statistic <- naive_wald(case[[2]], fit)
    expect_relative(test$statistic, statistic, 1e-6)
    expect_identical(test$df, length(case[[2]](coef(fit))))
    expect_relative(test$p.value, pchisq(statistic, test$df, lower.tail = FALSE), 1e-5)
    expect_identical(is.na(test$estimate), test$df > 1)
  }
})

test_that("the conditional method takes logs of positive quantities, but not of equations", {
  fit <- mdpde(by_trt, veteran, dist = "lognormal", method = "conditional")
  theta <- unname(coef(fit))
  estimate <- function(null) table_of(fit, null, alpha = 0.5)$estimate
  expect_equal(estimate("sdlog"), log(theta[2] / theta[4]))
  expect_equal(estimate("meanlog"), theta[1] - theta[3])
  expect_equal(estimate(c("median[2]" = 50)), theta[3] - log(50))
  expect_equal(estimate("sdlog[1] = sdlog[2]"), theta[2] - theta[4])
  expect_output(print(robwald(fit, "sdlog")), "log(sdlog[1]) - log(sdlog[2]) = 0", fixed = TRUE)
})

test_that("k groups give one statistic, whichever is first", {
  local_muffled("robwald_few_events")
  test <- table_of(Surv(time, status) ~ celltype, veteran, "shape", alpha = 0.3)
  fit <- mdpde(Surv(time, status) ~ celltype, veteran, alpha = 0.3)
  shape <- coef(fit)[c(2, 4, 6, 8)]
  precision <- 1 / diag(vcov(fit))[c(2, 4, 6, 8)]
  expect_equal(test$statistic, sum(precision * (shape - weighted.mean(shape, precision))^2))
  expect_equal(table_of(Surv(time, status) ~ relevel(celltype, "large"), veteran, "shape", alpha = 0.3), test)
})

test_that("one-sided tests split the two-sided one, first group less second", {
  sided <- function(alternative) table_of(by_trt, veteran, "scale", alternative, alpha = 1, conf.level = 0.9)
  both <- sided("two.sided")
  expect_gt(both$estimate, 0)
  expect_equal(sided("greater")$statistic, sqrt(both$statistic))
  expect_equal(c(sided("greater")$p.value, 1 - sided("less")$p.value), rep(both$p.value / 2, 2))
  expect_equal(both$conf.high, both$estimate + qnorm(0.95) * both$std.error)
})

test_that("a tiny p-value keeps its digits", {
  test <- table_of(pooled, veteran, c(shape = 2.5), alpha = 0)
  expect_lt(test$p.value, 1e-100)
  expect_relative(test$p.value, pchisq(test$statistic, 1, lower.tail = FALSE), 1e-9)
})

test_that("a formula, a Surv object and a fit give the same test", {
  expected <- table_of(by_trt, veteran)
  expect_identical(table_of(Surv(veteran$time, veteran$status), group = veteran$trt), expected)
  expect_identical(table_of(mdpde(by_trt, veteran, alpha = 0.1)), expected)
  expect_identical(table_of(data = veteran, formula = by_trt), expected)
})

test_that("a label is a level, never a position", {
  swapped <- transform(veteran, trt = factor(trt, 2:1))
  expect_equal(table_of(by_trt, swapped, "shape[1] = 1"), table_of(by_trt, veteran, "shape[1] = 1"))
  expect_refusal(robwald(by_trt, transform(veteran, trt = 10 * trt), "shape[1] = 1"), "shape\\[10\\]")
})

test_that("odd labels stay text", {
  local_device()
  expected <- table_of(by_trt, veteran, "shape[2] = 1", alpha = 0.5)
  labels <- c("Arm A", "age <= 65", "50%s", "a \"b\"", "x[1], y", "caf\u00e9", "stop('run')", "-1", "a\\b")
  for (label in labels) {
    data <- transform(veteran, trt = factor(trt, 1:2, c("control", label)))
    fit <- mdpde(by_trt, data)
    nulls <- list(
      paste0("shape[", deparse(label), "] = 1"), paste(names(coef(fit))[4], "= 1"),
      setNames(1, paste0("shape[", label, "]")), setNames(1, names(coef(fit))[4])
    )
    for (null in nulls) expect_equal(table_of(fit, null, alpha = 0.5), expected)
    expect_identical(levels(plot(fit)$fitted$group)[2], paste0("trt=", label))
  }
  expect_refusal(robwald(by_trt, veteran, "shape[stop('run')] = 1"), "unknown label")
})

test_that("a hypothesis that cannot be tested says why", {
  test <- function(null, ...) robwald(by_trt, veteran, null, alpha = 0.5, ...)
  expect_refusal(test("shap"), "unknown name `shap`.*scale\\[1\\], shape\\[1\\]")
  expect_refusal(test("shape[3] = 1"), "unknown label \"3\"")
  expect_refusal(test("shape[1] = rate"), "unknown name `rate`")
  expect_refusal(test("shape[1]"), "must give")
  expect_refusal(test("shape[1] > shape[2]"), "alternative")
  expect_refusal(test("shape[1] = shape"), "every term a label")
  expect_refusal(test("1 = 2"), "names no parameter")
  expect_refusal(test(c("shape", "shape[2] = shape[1]")), "not independent")
  expect_refusal(test(c("scale", "shape", "median")), "not independent")
  expect_refusal(test(c("meanlog", "median[1] = median[2]"), dist = "lognormal"), "not independent")
  proportional <- c("scale[1] = 1.2 * scale[2]", "shape[1] = shape[2]", "median[1] = 1.2 * median[2]")
  expect_refusal(test(proportional), "not independent")
  expect_refusal(robwald(pooled, veteran, c("scale = mean", "shape = 1")), "not independent")
  expect_refusal(test(NULL, alternative = "less"), "single restriction")
  expect_refusal(test(function(theta) theta - 1, alternative = "less"), "single restriction")
  expect_refusal(test(c(shape = -1)), "positive")
  expect_refusal(test(median), "in quotes")
  expect_refusal(test("mean(shape[1], shape[2]) = 1"), "`mean` cannot")
  expect_refusal(test(not_defined), "'not_defined' not found")
  expect_refusal(test(1), "named values")
  expect_refusal(test("quantile(2)"), "between 0 and 1")
  expect_refusal(test(function(theta) stop("no")), "failed at theta = \\(scale\\[1\\] = 125")
  expect_refusal(test(function(theta) "a"), "numbers")
  expect_refusal(test(function(theta) 1), "no finite value")
  expect_refusal(robwald(pooled, veteran), "one group")
})

test_that("an infinite mean gives no p-value", {
  set.seed(5)
  heavy <- data.frame(time = exp(rlogis(300, 0, 2)), status = 1)
  expect_refusal(robwald(pooled, heavy, c(mean = 1), alpha = 0, dist = "loglogistic"), "infinite mean")
})

test_that("a null value is said to be of its group", {
  test <- robwald(by_trt, veteran, c("shape[2]" = 1), alpha = 0.5)
  expect_match(printed_text(test), "Null: shape for trt = 2 is 1")
  expect_match(printed_text(robwald(pooled, arm_b, c(shape = 1), alpha = 0.5)), "Null: shape is 1")
})

test_that("an equation's standard error is that of the delta method, whatever functions it calls", {
  fit <- mdpde(by_trt, veteran)
  shapes <- coef(fit)[c(2, 4)]
  sqrt <- function(x) x^3
  # Each case has the equation, and the gradient of its left side in the two shapes.
  cases <- list(
    list("shape[1] * shape[2] - shape[1] = 1", rev(shapes) - 1:0),
    list("abs(shape[1] - 2) = 1", c(-1, 0)),
    list("1 + abs(shape[2]) = 1", c(0, 1)),
    list("abs(shape[2]) + 1 = 1", c(0, 1)),
    list("log(shape[1], 2) = 1", c(1 / (log(2) * shapes[[1L]]), 0)),
    list("sqrt(shape[2]) = 1", c(0, 3 * shapes[[2L]]^2))
  )
  for (case in cases) {
    expected <- drop(case[[2L]] %*% vcov(fit)[c(2, 4), c(2, 4)] %*% case[[2L]])
    expect_equal(robwald(fit, case[[1L]], alpha = 0.5)$table$std.error^2, expected, tolerance = 1e-6)
  }
})

test_that("a function is differentiated in any unit of time", {
  for (unit in c(1e-9, 1e9)) {
    fit <- mdpde(pooled, transform(arm_b, time = unit * time), alpha = 0)
    error <- table_of(fit, function(theta) log(theta[["scale"]]), alpha = 0)$std.error
    expect_equal(error, std_errors(fit)[[1L]] / coef(fit)[[1L]], tolerance = 1e-6)
  }
})

test_that("the gradients of a derived quantity and of a difference have the right sign beside others", {
  fit <- mdpde(by_trt, veteran)
  difference <- function(x) c(x[2] - x[4], x[1] * gamma(1 + 1 / x[2]) + x[3] - 200)
  expect_relative(table_of(fit, c("shape", "mean[1] + scale[2] = 200"), alpha = 0.5)$statistic,
    naive_wald(difference, fit), 1e-6
  )
  clustered <- mdpde(Surv(time, status) ~ trt + cluster(id), transform(diabetic, trt = trt + 1), dist = "lognormal")
  expect_relative(without_doubts(table_of(clustered, "meanlog", alpha = 0.5))$statistic,
    naive_wald(function(x) x[1] - x[3], clustered), 1e-6
  )
})

test_that("a label may be written as another form of its number, or without quotes in a name", {
  fit <- mdpde(by_trt, transform(veteran, trt = c("0.50", "Arm B")[trt]))
  estimate <- function(null) table_of(fit, null, alpha = 0.5)$estimate
  expect_equal(estimate("shape[0.5] = 0"), coef(fit)[[2L]])
  expect_equal(estimate(c(`median[Arm B]` = 1)), qweibull(0.5, coef(fit)[[4L]], coef(fit)[[3L]]) - 1)
  signed <- mdpde(by_trt, transform(veteran, trt = c(-1, 1)[trt]))
  expect_equal(table_of(signed, "shape[-1] = 0", alpha = 0.5)$estimate, coef(signed)[[2L]])
  twice <- mdpde(by_trt, transform(veteran, trt = c("0.50", "0.500")[trt]))
  expect_refusal(robwald(twice, "shape[0.5] = 1"), "unknown label")
})

test_that("a `null` of the wrong kind is refused, with the names that it may use", {
  fit <- mdpde(by_trt, veteran)
  test <- function(null) robwald(fit, null, alpha = 0:1)
  for (null in list(character(), NA_character_, c("shape", NA), c(shape = 1, scale = Inf), list(shape = 1), TRUE)) {
    expect_refusal(test(null), "named values such as")
  }
  for (null in c(mean, quantile)) expect_refusal(test(null), "in quotes")
  expect_refusal(test("shape[1] = shape"), "every term a label")
  expect_refusal(test("shape[1, 2] = 1"), "unknown name.*are written likewise.$")
  expect_refusal(test("c(shape[1], shape[2]) = 1"), "must give one number")
  between <- mean(coef(test(NULL))[, 2L])
  expect_refusal(test(function(theta) theta[seq_len(1 + (theta[[2L]] > between))]), "same count")
  expect_refusal(robwald(pooled, arm_b, "size"), "There are no groups")
  expect_refusal(robwald(pooled, arm_b, dist = cure_dist("weibull")), "null = c\\(shape = 1\\)")
})
