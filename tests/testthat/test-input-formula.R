test_that("strata() and cluster() leave a formula wherever they are added, and nothing else does", {
  cases <- list(
    c(~ a + strata(s) + b, ~ a + b), c(~ (cluster(id) + a) - b, ~ (a) - b), c(~ strata(s) - 1, ~ -1),
    c(~ -1 + strata(s), ~ -1), c(~ a - strata(s), ~ a - strata(s)), c(~ a + (strata(s)), ~a)
  )
  for (case in cases) expect_identical(without_specials(case[[1L]][[2L]]), case[[2L]][[2L]])
  expect_null(without_specials(quote(strata(s) + cluster(id))))
})

test_that("a dot stands for the columns that are not the response, strata or clusters", {
  data <- transform(plain_trial(20), site = 1:2)
  expect_named(coef(without_doubts(robcoxph(Surv(time, status) ~ . + strata(site), data))), c("arm", "x"))
})

test_that("a bar or an offset is refused however deep among the terms, and so is a formula of one side", {
  skip_on_cran()
  terms <- function(right) model_terms(right, NULL, TRUE, every_kind)
  for (right in c(~ a + (b + (1 | g)), ~ (1 | g) * a)) expect_refusal(terms(right), "random effect")
  for (right in c(~ a:offset(b), ~ offset(a) + stats::offset(b), ~ a - offset(b))) {
    expect_refusal(terms(right), "offset\\(\\) must be a term of its own")
  }
  expect_length(attr(terms(~ (offset(a) + offset(b)) - 1), "offset"), 2L)
  expect_refusal(mdpde(~trt, veteran), "two-sided")
  expect_refusal(robcoxph(), "`formula` is missing")
  for (adjust in list(time ~ age, c("age", "karno"))) expect_refusal(robsurvdiff(by_trt, veteran, adjust), "one-sided")
})

test_that("a formula of several hundred terms may have strata and an offset", {
  skip_on_cran()
  covariates <- paste0("x", 1:600)
  terms <- model_terms(reformulate(c("strata(g)", covariates, "offset(o)"), "y"), NULL, TRUE, every_kind)
  expect_identical(attr(terms, "term.labels"), covariates)
  expect_identical(attr(terms, "added"), list(quote(strata(g))))
  expect_identical(attr(terms, "offset"), 602L)
})

test_that("a sum that R puts into a formula without brackets keeps all its terms", {
  complete <- na.omit(lung[c("time", "status", "sex", "age", "ph.ecog", "inst")])
  expected <- coef(coxph(Surv(time, status) ~ sex + age + ph.ecog + strata(inst), complete))
  dotted <- without_doubts(robcoxph(Surv(time, status) ~ sex + . + strata(inst), complete, alpha = 0))
  expect_equal(coef(without_doubts(update(dotted, data = complete))), expected, tolerance = 1e-6)
  for (inner in expression(strata(inst) + age + ph.ecog, age + ph.ecog + strata(inst) - 1)) {
    formula <- eval(bquote(Surv(time, status) ~ sex + .(inner)))
    expect_equal(coef(without_doubts(robcoxph(formula, complete, alpha = 0))), expected, tolerance = 1e-6)
  }
  offsets <- model_terms(eval(bquote(~ a + .(quote(offset(b) + offset(c))))), NULL, TRUE, every_kind)
  expect_length(attr(offsets, "offset"), 2L)
})

test_that("several hundred terms may stand within brackets", {
  covariates <- paste0("x", 1:600)
  formula <- as.formula(paste("y ~ a + (", paste(covariates, collapse = " + "), "+ strata(g))"))
  expect_identical(attr(model_terms(formula, NULL, TRUE, every_kind), "term.labels"), c("a", covariates))
})
