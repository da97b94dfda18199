test_that("a fit that fails says what it needs, and advises only what could help", {
  few <- data.frame(time = c(1, 2, 1:9), status = 1, arm = rep(c("a", "b"), c(2, 9)))
  expect_refusal(mdpde(by_arm, few), "in group \"a\", there are too few events; the model needs at least 3 distinct")
  expect_refusal(mdpde(pooled, few[1:2, ], dist = "gengamma"), "0.5: there are too few events; .* at least 4 distinct")

  advice <- function(code, alpha, ...) {
    text <- describe_fault(list(code = code, alpha = alpha), fit_model(mdpde(pooled, arm_b, ...)))
    trimws(sub(".*\\. Try", "Try", text))
  }
  expect_identical(advice("collapse", 1), "Try a smaller alpha or method = \"conditional\"")
  expect_identical(advice("collapse", 0, method = "conditional"), "Try another `dist`")
  expect_identical(advice("no_convergence", 0.5), "Try a smaller alpha or another `dist`")
  expect_identical(advice("no_convergence", 0, dist = "gamma"), "Try another `dist` such as \"weibull\"")
})

test_that("a coefficient that only rows without leverage weight determine is refused for that reason", {
  data <- transform(lung, age = replace(age, 1:4, 999), site = 1:228 <= 4)
  for (fitter in c(robcoxph, robsurvreg)) {
    expect_refusal(fitter(Surv(time, status) ~ age + site, data, leverage = TRUE), "that keep some leverage weight")
  }
})
