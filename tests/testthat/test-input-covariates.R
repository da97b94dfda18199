design_of <- function(right, data, ...) {
  frame <- read_frame(update(pooled, right), data, regression = TRUE, accepts = every_kind)
  frame_sample(frame, na.omit, regression = TRUE, ...)$sample
}

test_that("a level of one row stays, an empty one goes, and one level alone is refused", {
  data <- transform(plain_trial(12), site = factor(c("a", rep("c", 11)), c("a", "b", "c")))
  sample <- design_of(~site, data)
  expect_identical(sample$columns$names, c("(Intercept)", "sitec"))
  expect_identical(sample$lone_rows, "row 1")
  expect_null(design_of(~arm, data)$lone_rows)
  expect_refusal(design_of(~site, data[-1L, ]), "`site` has one level only")
  contrasts(data$site) <- contr.sum(3)
  expect_warning(design_of(~site, data), "contrasts of `site` were dropped")
})

test_that("without an intercept, the term whose columns add up to one in every row stands in for it", {
  constant <- function(right) design_of(right, plain_trial(12))$columns$constant
  expect_identical(constant(~ 0 + x + factor(arm)), 2L)
  expect_null(c(constant(~ factor(arm)), constant(~ 0 + arm + x), constant(~ 0 + I(2 + 0 * x))))
})

test_that("a Cox model loses the columns that only its strata determine", {
  data <- transform(plain_trial(12), site = rep(1:3, each = 4))
  aliased <- function(right) design_of(right, data, cox = TRUE)$columns$aliased
  expect_identical(aliased(~ I(site^2) + x + strata(site)), c(TRUE, TRUE, FALSE))
  expect_identical(aliased(~ x + I(x + site) + strata(site)), c(TRUE, FALSE, TRUE))
  expect_refusal(aliased(~ site + strata(site)), "needs a covariate that varies")
})

test_that("a design's own offset adds to the formula's, and an infinite one is named", {
  data <- plain_trial(8)
  design <- list(x = model.matrix(~x, data), offset = 1:8)
  expect_identical(design_of(~ x + offset(arm), data, design = design)$offset, data$arm + 1:8)
  expect_refusal(design_of(~ x + offset(1 / arm), data), "infinite in rows 1, 4, 5 and 8")
})

test_that("a covariate is continuous from four values", {
  data <- transform(plain_trial(12), three = 1:3, four = 1:4)
  expect_identical(colnames(continuous_matrix(design_of(~ three + four, data))), "four")
})
