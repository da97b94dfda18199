statistic_of <- function(fit, null = NULL) table_of(fit, null, alpha = fit$alpha)$statistic

test_that("anova() respects marginality", {
  local_muffled("robwald_few_events")
  formula <- Surv(time, status) ~ factor(trt) * celltype
  table <- anova(robsurvreg(formula, veteran))
  expect_equal(table[1, 3], 0.519, tolerance = 1e-3)
  # The heading repeats the warnings of the fit, which name its coefficients.
  recoded <- transform(veteran, celltype = relevel(celltype, "large"))
  expect_equal(anova(robsurvreg(formula, recoded)), table, ignore_attr = "heading")
  expect_equal(anova(robsurvreg(update(formula, ~ . - 1), veteran)), table, ignore_attr = "heading")
  skip_if_not_installed("car")
  for (formula in c(Surv(time, status) ~ factor(trt) * karno * prior + celltype, Surv(time, status) ~ celltype / age)) {
    fit <- robsurvreg(formula, veteran, alpha = 0)
    peer <- survreg(formula, veteran, robust = TRUE, rel.tolerance = 1e-13)
    expect_equal(anova(fit)$Chisq, car::Anova(peer, test.statistic = "Wald")$Chisq, tolerance = 1e-6)
  }
})

test_that("a factor that stands in for the intercept is tested for equality", {
  with <- robsurvreg(Surv(time, status) ~ karno + celltype, veteran)
  without <- update(with, ~ . + 0)
  for (null in list(NULL, "celltype", "karno")) expect_equal(statistic_of(without, null), statistic_of(with, null))
  arms <- robsurvreg(Surv(time, status) ~ 0 + factor(trt), veteran)
  expect_equal(table_of(arms, "trt", alpha = 0.5)$p.value, 0.466, tolerance = 1e-3)
  expect_equal(table_of(arms, "trt", "less", 0.5), table_of(update(arms, ~ . + 1), "trt", "less", 0.5))
  expect_equal(statistic_of(arms, "factor(trt)1"), (coef(arms) / std_errors(arms))[[1]]^2)
  arms$sample$columns$constant <- NULL
  arms$format <- 1L
  expect_identical(table_of(arms, "trt", alpha = 0.5)$df, 1L)
})

test_that("terms match however they are spaced or ordered", {
  local_muffled("robwald_few_events")
  fit <- robsurvreg(Surv(time, status) ~ poly(age, 2) + I(karno / 10) * factor(trt) + I(celltype == "large"), veteran)
  spellings <- list(
    c("poly(age, 2)", "poly(age,2)", " poly( age , 2 )", " age"),
    c("poly(age, 2)2", "poly(age,2)2", "poly(age,2)2 = 0", "`poly(age,2)2`=0"),
    c("I(karno/10):factor(trt)", "factor(trt) : I(karno / 10)", "I(karno / 10) : factor(trt)2 = 0"),
    c("I(celltype == \"large\")", "I(celltype=='large')")
  )
  for (same in spellings) for (null in same[-1]) expect_equal(statistic_of(fit, null), statistic_of(fit, same[1]))
  expect_equal(statistic_of(fit, c("I(karno / 10)" = 1)), statistic_of(fit, "I(karno/10) = 1"))
  expect_match(robwald(fit, "trt", alpha = 0.5)$hypothesis$null, "whatever those of I(karno/10):factor", fixed = TRUE)
})

test_that("a raw cubic in calendar year has the test of an orthogonal one", {
  raw <- robsurvreg(Surv(time, status) ~ poly(2000 + age %% 20, 3, raw = TRUE), veteran, alpha = 0)
  peer <- survreg(Surv(time, status) ~ poly(age %% 20, 3), veteran, robust = TRUE, rel.tolerance = 1e-13)
  expected <- drop(coef(peer)[2:4] %*% solve(vcov(peer)[2:4, 2:4], coef(peer)[2:4]))
  found <- c(anova(raw)$Df, anova(raw)$Chisq, small_sample(statistic_of(raw)))
  expect_equal(found, c(3, expected, expected), tolerance = 1e-5)
  expect_refusal(robwald(raw, c("age", "age")), "follow from|dependent|redundant")
})
