# What every test, and every refit, has from one piece of code.

test_that("no test prints a decision beside its own warning", {
  data <- transform(lung, status = status == 2 & (sex == 1 | time < 200), time = pmin(time, c(Inf, 200)[sex]))
  expect_warning(adjusted <- robsurvdiff(sexes, data, adjust = ~age, alpha = 0.5), class = "robwald_unequal_followup")
  for (test in list(adjusted, without_doubts(robwald(sexes, data, alpha = 0.5, method = "conditional")))) {
    expect_output(print(test), "Decision: +none")
  }
})

test_that("tidy() and confint() give the same interval", {
  skip_if_not_installed("generics")
  wald <- robwald(sexes, lung, "scale", alpha = 0.5, method = "conditional")
  for (test in list(wald, robsurvdiff(sexes, lung, alpha = 0.5, conf.int = FALSE))) {
    tidied <- generics::tidy(test, conf.int = TRUE, conf.level = 0.9)
    expect_identical(c(tidied$conf.low, tidied$conf.high), as.vector(confint(test, level = 0.9)))
    expect_true(all(is.finite(confint(test))))
  }
})

test_that("resamples of a covariate far from zero give what those of the centred one do", {
  withr::local_seed(1)
  data <- transform(lung, sex = factor(sex), stamp = runif(228, 0, 3600))
  resampled <- function(origin) {
    fit <- robsurvreg(Surv(time, status) ~ sex * stamp, transform(data, stamp = stamp + origin))
    withr::with_seed(1, table_of(fit, c(sex2 = 0, "sex2:stamp" = 0), alpha = 0.5, boot = 19))
  }
  far <- without_doubts(resampled(1.7e9))
  expect_identical(far$failed, 0L)
  expect_equal(far, resampled(0), tolerance = 1e-5)
})

test_that("whatever takes numbers out of an invalid km result warns", {
  fit <- without_doubts(mdpde(sexes, lung))
  test <- without_doubts(robwald(fit, "scale", alpha = 0.5))
  takers <- alist(predict(fit), confint(fit), confint(test), marginal(fit, times = 100), select_alpha(fit))
  for (taker in takers) expect_warning(eval(taker), class = "robwald_short_followup")
})

test_that("a bare Surv object needs no group", {
  expect_equal(table_of(with(arm_b, Surv(time, status)), null = c(shape = 1)), table_of(pooled, arm_b, c(shape = 1)))
})

test_that("one resample is a resampled test, and `small.sample` is for a survreg() fit", {
  expect_true(table_of(by_trt, veteran, alpha = 0, boot = 1)$p.value %in% c(0.5, 1))
  expect_refusal(robwald(by_trt, veteran, boot = 1, permute = 1), "not both")
  expect_refusal(robwald(coxph(by_trt, veteran), small.sample = TRUE), "use `boot`")
  expected <- table_of(robsurvreg(by_trt, veteran, small.sample = TRUE), alpha = 0.5)
  expect_equal(table_of(survreg(by_trt, veteran), alpha = 0.5, small.sample = TRUE), expected)
})

test_that("a null is called a margin only on one side, and only the ordinary test can show non-inferiority", {
  skip_on_cran()
  words <- function(...) printed_text(robwald(coxph(by_trt, veteran), c(trt = log(1.5)), ...))
  expect_match(words("less", alpha = 0.5), "the margin is 1.5 .*claim non-inferiority only if")
  expect_no_match(words("less", alpha = c(0, 0.5)), "claim non-inferiority")
  expect_match(words("two.sided", alpha = 0), "under the null it is 1.5")
  expect_no_match(printed_text(robwald(coxph(by_trt, veteran), alpha = 0)), "Only the first term")
})
