# What robcheck() reads from each kind of result.

test_that("clusters are centres once they average over five rows at risk together", {
  skip_on_cran()
  data <- transform(plain_trial(60), five = 1:12, six = 1:10, ten = 1:6, twelve = 1:5, half = rep(1:2, each = 30))
  counted <- function(right) printed_text(robcheck(coxph(update(Surv(time) ~ x, right), data)))
  expect_says(counted(~ . + cluster(five)), "12 clusters and 60 events. Each cluster is left out whole")
  expect_says(counted(~ . + cluster(six)), "60 patients and 60 events hazard ratio")
  expect_says(counted(~ . + cluster(ten) + strata(half)), "6 clusters and 60 events")
  expect_says(counted(~ . + cluster(twelve) + strata(half)), "60 patients and 60 events")
  pieces <- survSplit(by_arm, plain_trial(20), cut = 5 + 10 * 1:30, id = "patient")
  check <- robcheck(coxph(Surv(tstart, time, status) ~ arm + cluster(patient), pieces))
  expect_says(printed_text(check), "20 clusters and 20 events")
  unnamed <- coxph(Surv(tstart, time, status) ~ arm, pieces[pieces$time > 200, ])
  expect_warning(check <- robcheck(unnamed), class = "robwald_needs_id")
  expect_says(printed_text(check), sum(pieces$time > 200), " rows and 10 events")
})

test_that("a small-sample fit or test keeps its t reference without the patients", {
  skip_on_cran()
  data <- planted_trial(24, 24, time = 3000)
  fit <- function(rows, ...) without_doubts(robsurvreg(Surv(time) ~ arm + x, data[rows, ], small.sample = TRUE, ...))
  for (result in list(fit(1:24), without_doubts(robwald(fit(1:24), "x", alpha = 0.5)))) {
    check <- tail(as.data.frame(robcheck(result, conf.level = 0.9)), 1L)
    fewer <- fit(-as.integer(check$rows[[1L]]), alpha = 0)
    expect_relative(c(check$conf.low.without, check$conf.high.without), confint(fewer, "x", 0.9), 1e-5)
    expect_relative(check$p.without, without_doubts(table_of(fewer, "x", alpha = 0))$p.value, 1e-5)
  }
})

test_that("the ordinary result has no leverage weights, and the robust one keeps them", {
  skip_on_cran()
  data <- planted_trial(40, 3, x = 150)
  formula <- Surv(time, status) ~ x
  robust <- without_doubts(robcoxph(formula, data, leverage = TRUE))
  for (result in without_doubts(list(robust, update(robust, alpha = 0), robwald(robust, "x", alpha = 0.5)))) {
    check <- robcheck(result)
    expect_relative(c(check$estimate, check$estimate.robust), c(coef(coxph(formula, data)), coef(robust)), 1e-5)
  }
})

test_that("the robust fit is at a test's one alpha above 0, and otherwise at 0.5", {
  skip_on_cran()
  fit <- coxph(by_trt, veteran)
  robust <- function(tested, ...) robcheck(robwald(fit, alpha = tested), ...)$estimate.robust
  expected <- vapply(c(0.25, 0.5, 0.75), function(alpha) coef(robcoxph(fit, alpha = alpha))[[1L]], 0)
  expect_relative(c(robust(c(0, 0.25)), robust(c(0.1, 0.25)), robust(0.25, alpha = 0.75)), expected, 1e-5)
})

test_that("a weighted survreg() fit is checked with the weighted sandwich, and is told if its own differs", {
  fit <- survreg(Surv(time, status) ~ age, kidney, weights = age / 40, robust = TRUE)
  weighted <- crossprod(fit$weights * residuals(fit, "dfbeta"))
  check <- robcheck(fit)
  expect_equal(check$std.error, sqrt(weighted[2L, 2L]), tolerance = 1e-6)
  told <- any(grepl(paste("itself has", p_text(summary(fit)$table["age", "p"]), "for `age`"), format(check)))
  expect_identical(told, !isTRUE(all.equal(weighted, fit$var, check.attributes = FALSE)))
})

test_that("an intercept and a scale are checked only on request or for want of covariates, and are no ratios", {
  skip_on_cran()
  data <- plain_trial(30)
  fit <- survreg(by_arm, data)
  expect_identical(robcheck(fit)$term, "arm")
  expect_identical(robcheck(survreg(pooled, data))$term, "(Intercept)")
  check <- robcheck(fit, c("(Intercept)", "arm", "Log(scale)"))
  expect_equal(check$estimate, unname(c(coef(fit), log(fit$scale))), tolerance = 1e-6)
  expect_identical(sub(".*?: The (.*?) is .*", "\\1", unname(format(check)[1:2])), c("estimate", "time ratio"))
  expect_refusal(robcheck(fit, "(Intercept)", margin = 2), "is not the log of one")
  for (terms in list(1, character(), c("arm", NA))) expect_refusal(robcheck(fit, terms), "names of terms")
  expect_identical(robcheck(coxph(Surv(time) ~ arm + I(2 * arm) + x, data))$term, c("arm", "x"))
})

test_that("a warning withholds the robust result only of the terms that it touches", {
  results <- function(...) {
    attempt <- list(result = list(doubts = list(...)))
    robust_results(attempt, function(fit) list(estimate = c(1, 1, NA)), c("a", "b", "c"), 0.5)
  }
  expect_identical(results()$trusted, c(TRUE, TRUE, FALSE))
  some <- results(list(terms = "b", text = "Why."), list(terms = "other", text = "Not this."))
  expect_identical(some$trusted, c(TRUE, FALSE, FALSE))
  expect_identical(some$robust_notes, "The robust result for `b` is not shown, because robwald() warns of it. Why.")
  every <- results(list(text = "Why."))
  expect_identical(every$trusted, logical(3L))
  expect_match(every$robust_notes, "^The robust result is not shown")
})

test_that("a test is named for its effect, and one that resamples says that the check does not", {
  skip_on_cran()
  data <- plain_trial(40)
  check <- function(test, ...) robcheck(without_doubts(test(by_arm, data, alpha = 0.5, ...)))
  plain <- check(robwald, null = "median")
  expect_says(printed_text(plain), "Did a few patients decide this test?")
  expect_no_match(format(plain), "resampling")
  resampled <- check(robwald, null = "median", permute = 9)
  expect_says(format(resampled), "those of the large-sample test")
  expect_identical(resampled$p.value, plain$p.value)
  expect_match(printed_text(check(robsurvdiff)), "decide this robust log-rank test.*Ordinary: the score test")
  fit <- robcoxph(Surv(time) ~ arm + x, data)
  expect_identical(robcheck(robwald(fit, "x", alpha = 0.5))$term, "x")
  expect_match(robcheck(robwald(fit, "arm = x", alpha = 0.5))$term, "arm.*x")
  expect_refusal(robcheck(robwald(fit, "x", alpha = 0.5), "x"), "takes no `terms`")
})

test_that("the error of a robust log-rank test is the mean reach of its interval on the sides that end", {
  test <- robsurvdiff(by_arm, transform(plain_trial(16), time = time * (1 + arm)), alpha = 0)
  expected <- (test$table$conf.high - test$table$conf.low) / 2 / qnorm(0.975)
  expect_equal(read_analysis(test, NULL, 0.5, 0.95, NULL, environment())$errors, expected)
  eventless <- robsurvdiff(by_arm, transform(plain_trial(16), status = arm), alpha = 0)
  expect_refusal(robcheck(eventless), "no finite estimate at alpha = 0")
})
