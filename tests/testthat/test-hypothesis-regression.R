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

tested <- function(fit, null) without_doubts(robwald(fit, null, alpha = 0))$hypothesis

test_that("the terms of a cure fraction are tested apart from the others", {
  data <- transform(colon[1:300 * 2, ], node4 = factor(node4))
  fit <- function(cure) {
    without_doubts(robsurvreg(Surv(time, status) ~ sex + node4, data, 0, cure_dist("lognormal", cure)))
  }
  both <- fit(~ obstruct * sex)
  cure <- paste(c("cure:obstruct", "cure:sex", "cure:obstruct:sex"), "= 0")
  expect_identical(tested(both, "cure")$tested, cure)
  expect_identical(tested(both, NULL)$tested, c("sex = 0", "node41 = 0", cure))
  expect_identical(tested(both, "sex")$null, "the coefficient of sex is zero among those not cured")
  expect_match(tested(both, "cure:sex")$null, "is zero, whatever those of cure:obstruct:sex are")
  expect_identical(tested(fit(~ 0 + node4), "cure")$tested, "cure:node41 - cure:node40 = 0")
})

test_that("a term is tested by its estimable coefficients, and in words that suit the intercept", {
  data <- transform(veteran, large = celltype == "large", cure = prior)
  fit <- without_doubts(robsurvreg(Surv(time, status) ~ large + celltype + cure, data, 0))
  expect_identical(tested(fit, "celltype")$tested, c("celltypesmallcell = 0", "celltypeadeno = 0"))
  expect_identical(tested(fit, "celltype")$null, "every coefficient of celltype is zero")
  expect_length(tested(fit, NULL)$tested, 4L)
  expect_identical(tested(fit, "cure")$tested, "cure = 0")
  expect_refusal(tested(fit, "celltypelarge"), "aliased")
  expect_refusal(tested(update(fit, . ~ large), "size"), "; whole terms are `large`.$")
  expect_refusal(tested(update(fit, . ~ cure), "size"), "`cure` and `Log\\(scale\\)`.$")
  expect_identical(tested(without_doubts(update(fit, . ~ 0 + celltype)), NULL)$null, "no term has an effect")
})

test_that("a coefficient in an equation may be spaced freely, unless spaces alone tell two apart", {
  data <- transform(veteran, g = gl(3, 1, 137, c("a", "b c", "b c d")), h = gl(3, 4, 137, c("a", "b c", "b  c")))
  fit <- without_doubts(robsurvreg(Surv(time, status) ~ g + h + log(karno) * trt, data, 0))
  estimate <- function(name) without_doubts(table_of(fit, paste(name, "= 0"), alpha = 0))$estimate
  for (name in c("gb c", "gb c d", "hb c", "hb  c")) expect_equal(estimate(name), coef(fit)[[name]])
  for (name in c("log( karno ):trt", "log(karno) :trt", "log(karno): trt")) {
    expect_equal(estimate(name), coef(fit)[["log(karno):trt"]])
  }
  expect_refusal(estimate("l og(karno)"), "Cannot read")
})
