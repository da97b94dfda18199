# The effect of one patient, as a one-sided power gives it back.
planned_z <- function(x, null, ...) {
  plan <- robwald_power(x, 10, null = null, alternative = "greater", ...)
  (qnorm(plan$table$power) + qnorm(0.95)) / sqrt(10)
}

test_that("an assumed value keeps its relative error, and a location's error follows the assumed spread", {
  error <- function(fit, name) std_errors(fit)[[name]] * sqrt(nobs(fit))
  z <- function(fit, null, assume) planned_z(fit, null, alpha = 0.5, assume = assume)
  fit <- mdpde(by_trt, veteran, method = "conditional")
  relative <- function(name) error(fit, name) / coef(fit)[[name]]
  expect_equal(z(fit, "shape[2] = 1", c("shape[2]" = 2)), 1 / (2 * relative("shape[2]")))
  widening <- coef(fit)[["shape[2]"]] / 2
  assume <- c("scale[2]" = 50, "shape[2]" = 2)
  expect_equal(z(fit, "scale[2] = 40", assume), 10 / (50 * relative("scale[2]") * widening))
  expect_equal(z(fit, "scale[1] = 100", assume), (coef(fit)[["scale[1]"]] - 100) / error(fit, "scale[1]"))
  fit <- update(fit, dist = "lognormal")
  widening <- 3 / coef(fit)[["sdlog[1]"]]
  assume <- c("meanlog[1]" = -1, "sdlog[1]" = 3)
  expect_equal(z(fit, "meanlog[1] = -2", assume), 1 / (error(fit, "meanlog[1]") * widening))
  fit <- robsurvreg(by_trt, veteran)
  widening <- exp(0.7 - coef(fit)[["Log(scale)"]])
  expect_equal(z(fit, "trt", c(trt = 0.4, "Log(scale)" = 0.7)), 0.4 / (error(fit, "trt") * widening))
})

test_that("an assumed value must be one that its parameter can have, and a spread of several strata warns", {
  skip_on_cran()
  plan <- function(fit, assume) robwald_power(fit, 100, alpha = 0.5, assume = assume)
  fit <- mdpde(by_trt, veteran, method = "conditional")
  for (value in c(0, Inf)) expect_refusal(plan(fit, c("scale[1]" = value)), "values that the parameters can have")
  for (assume in list(1, c("scale[1]" = 1, other = 1))) expect_refusal(plan(fit, assume), "must name coefficients")
  expect_silent(plan(fit, c("scale[1]" = 0.5, "shape[1]" = 2)))
  expect_warning(plan(update(fit, method = "km"), c("shape[1]" = 2)), "`shape\\[1\\]`.*\"conditional\" or a trial")
  strata <- robsurvreg(Surv(time, status) ~ karno + strata(trt), veteran)
  expect_warning(plan(strata, coef(strata)[2:3]), "Use a trial_design")
  cured <- without_doubts(mdpde(by_rx, subset(colon, etype == 1 & id < 200), dist = cure_dist("weibull")))
  expect_refusal(suppressWarnings(plan(cured, c("cure[Obs]" = 1))), "values that the parameters can have")
})

test_that("the efficiency is the ratio of the squared effects without outliers, for one side or two", {
  spoiled <- two_arms(contamination = c(0.02, 0), outliers = lifetime("uniform", min = 6, max = 12))
  for (test in c("robsurvreg", "robsurvdiff")) {
    z <- planned_z(two_arms(), NULL, alpha = c(0, 0.5, 1), test = test)
    for (side in c("two.sided", "greater")) {
      plan <- robwald_power(spoiled, 10, alternative = side, alpha = c(0.5, 1), test = test)
      expect_equal(plan$table$efficiency, (z[-1L] / z[1L])^2, tolerance = 1e-6)
    }
  }
})

test_that("outliers reverse only one effect that is there without them", {
  skip_on_cran()
  reversed <- function(scales, test, null = NULL) {
    arms <- lapply(scales, function(scale) lifetime("exponential", scale = scale))
    shares <- 0.2 * (seq_along(scales) == 1L)
    design <- trial_design(arms, contamination = shares, outliers = lifetime("uniform", min = 20, max = 30))
    robwald_power(design, 100, null = null, alpha = c(0, 1), dist = "exponential", test = test)$reversed
  }
  for (test in c("robwald", "robsurvreg", "robsurvdiff")) {
    expect_identical(reversed(c(A = 1, B = 2), test), 0)
    for (scales in list(c(A = 2, B = 1), c(A = 1, B = 1), c(A = 1, B = 2, C = 2))) {
      expect_length(reversed(scales, test), 0L)
    }
  }
})

test_that("the first-order power and level move the mean by the outliers' share times their influence", {
  outliers <- lifetime("uniform", min = 6, max = 10)
  design <- trial_design(lifetime("exponential", scale = 2), contamination = 0.05, outliers = outliers)
  table <- robwald_power(design, 25, NULL, "scale = 1.8", "greater", 0, "exponential")$table
  shift <- 0.05 * (8 - 2)
  expected <- pnorm(sqrt(25) * c(0.2, 0.2 + shift, shift) / 2 - qnorm(0.95))
  expect_relative(unlist(table[c("power.clean", "power.contiguous", "level.contiguous")]), expected, 1e-6)
})
