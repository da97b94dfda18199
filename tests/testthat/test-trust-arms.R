# The lives of arm b are 1.3 times those of arm a, and those of arm c are twice as long.
arms <- data.frame(time = c(outer(qweibull(ppoints(60), 1.5), c(1, 1.3, 2))), status = 1, arm = gl(3, 60, 180, letters))
arms <- droplevels(transform(arms, x = sin(1:180), dose = 2 + 5 * (arm != "a")))

comparison_of <- function(...) test_comparison(suppressWarnings(robwald(..., alpha = c(0, 0.2))))

expect_comparison <- function(comparison, names, side, margin, scale = "time ratio") {
  expect_identical(comparison$names, names)
  expect_identical(comparison$side, rep(side, 2L))
  expect_equal(unname(comparison$margin), rep_len(unname(margin), 2L), tolerance = 1e-5)
  expect_identical(comparison$scale, scale)
}

test_that("a margin between two groups is the ratio of the second to the first, with the side of the estimate", {
  compared <- function(null, ...) comparison_of(by_arm, arms, null, ...)
  ab <- c("arm = a", "arm = b")
  expect_comparison(compared("1.2 * scale[a] = scale[b]"), ab, 1, 1.2)
  expect_comparison(compared("1.4 * mean[a] = mean[b]"), ab, -1, 1.4)
  expect_comparison(compared("median[c] / median[a] = 2.5"), c("arm = c", "arm = a"), 1, 0.4)
  expect_comparison(compared("(median[b] / median[a])^3 = 8"), rev(ab), 1, 0.5)
  expect_comparison(compared("meanlog[a] + 0.3 = meanlog[b]", dist = "lognormal"), ab, -1, exp(0.3))
  # The hazard ratio of b to a is 1.3^-1.5 = 0.67.
  expect_comparison(compared("hazard(1)[a] = 2 * hazard(1)[b]"), ab, -1, 0.5, "hazard ratio")
  expect_comparison(compared("surv(1)[a]^0.8 = surv(1)[b]"), ab, 1, 0.8, "hazard ratio")
  # The shape of the Gompertz is a rate.
  expect_comparison(compared("shape[a] = 2 * shape[b]", dist = "gompertz"), ab, -1, 2)
  two <- droplevels(arms[1:120, ])
  expect_comparison(comparison_of(by_arm, two, "scale"), ab, 1, 1)
  expect_comparison(comparison_of(by_arm, two, "meanlog", dist = "lognormal"), ab, 1, 1)
  expect_identical(lapply(compared("median[c] = median[a]")$rows, range), list(c(121L, 180L), c(1L, 60L)),
    ignore_attr = TRUE
  )
})

test_that("a margin between restricted means is the hazard ratio that gives it at each alpha", {
  test <- suppressWarnings(robwald(by_arm, arms, "0.8 * rmst(2)[a] = rmst(2)[b]", alpha = c(0, 1)))
  margin <- test_comparison(test)$margin
  for (k in 1:2) {
    survival <- function(time) pweibull(time, coef(test)[k, "shape[a]"], coef(test)[k, "scale[a]"], FALSE)
    area <- function(power) integrate(function(time) survival(time)^power, 0, 2)$value
    expect_equal(area(margin[[k]]) / area(1), 0.8, tolerance = 1e-4)
  }
})

test_that("a hypothesis that is not about one quantity in two groups makes no comparison", {
  nulls <- c(
    "median[a] = mean[b]", "median[a] = 2 - median[a]", "median[a] + median[b] = median[c]", "median[a] = 1",
    "shape[a] = shape[b]", "median"
  )
  for (null in nulls) expect_null(comparison_of(by_arm, arms, null))
  impossible <- comparison_of(by_arm, arms, "median[a] + sqrt(median[b] - 0.9) = 0")
  expect_identical(unname(impossible$margin), c(NA_real_, NA_real_))
})

test_that("a margin between two levels of a regression allows for the step between them", {
  skip_on_cran()
  fit <- function(terms, fitter = robsurvreg) suppressWarnings(fitter(update(by_arm, terms), arms))
  expect_comparison(comparison_of(fit(~arm), c(armb = 0.1)), c("arm = a", "arm = b"), 1, exp(0.1))
  expect_comparison(comparison_of(fit(~arm), "exp(armc) = 2.5"), c("arm = a", "arm = c"), -1, 2.5)
  expect_comparison(comparison_of(fit(~arm), "armb + 0.2 = armc"), c("arm = b", "arm = c"), 1, exp(0.2))
  expect_comparison(comparison_of(fit(~ arm - 1), "armc - arma = 1"), c("arm = c", "arm = a"), 1, exp(-1))
  expect_comparison(comparison_of(fit(~dose), c(dose = 0.02)), c("dose = 2", "dose = 7"), 1, exp(0.1))
  cox <- fit(~dose, robcoxph)
  expect_comparison(comparison_of(cox, c(dose = 0.02)), c("dose = 2", "dose = 7"), 1, exp(0.1), "hazard ratio")
  expect_identical(comparison_of(fit(~ I(dose / 3)))$names, paste("I(dose/3) =", signif(c(2, 7) / 3, 7L)))

  expect_null(comparison_of(fit(~arm), "armb + armc = 1"))
  expect_null(comparison_of(fit(~arm), "2 * armb = armc"))
  expect_null(comparison_of(fit(~arm), c(`(Intercept)` = 1)))
  expect_null(comparison_of(fit(~ arm - 1), c(armb = 1)))
  expect_null(comparison_of(fit(~ arm - 1), "arma + armb = armc"))
  expect_null(comparison_of(fit(~ dose + I(x > 0)), "dose = I(x > 0)TRUE"))
  expect_null(comparison_of(fit(~ I(x > 0):I(dose - 2)), "I(x > 0)TRUE:I(dose - 2)"))
  expect_null(comparison_of(fit(~ cbind(arm == "c", dose)), "cbind(arm == \"c\", dose)dose"))
  aliased <- comparison_of(fit(~ I(arm == "b") + arm), "armc")
  expect_identical(range(aliased$rows[[2L]]), c(121L, 180L))
})

test_that("a comparison is adjusted by another term, strata or an offset", {
  adjusted <- function(terms) comparison_of(without_doubts(robsurvreg(update(by_arm, terms), arms)), "armb")$adjusted
  expect_false(adjusted(~arm))
  for (terms in c(~ arm + x, ~ arm + strata(x > 0), ~ arm + offset(pmax(x, 0) / 9))) expect_true(adjusted(terms))
})
