test_that("a single dropped row is named, counted and given its place", {
  skip_on_cran()
  data <- planted_trial(40, 3L, time = NA)
  expect_refusal(mdpde(by_arm, data, na.action = na.pass), "missing in row 3\\.")
  expect_identical(without_doubts(mdpde(by_arm, data))$na.action, attr(na.omit(data), "na.action"))
  expect_refusal(mdpde(pooled, data[3L, ]), "No rows are left after dropping 1 row with missing values\\.")
  expect_refusal(mdpde(pooled, planted_trial(2, 1L, time = 0), subset = 1L), "zero or less in row 1")
})

test_that("rows take the names of a vector of times, or the row names of a Surv object", {
  time <- setNames(10 * 1:26, letters)
  made <- Surv(time)
  rownames(made) <- LETTERS
  expect_named(residuals(without_doubts(mdpde(Surv(time) ~ 1))), letters)
  expect_named(residuals(without_doubts(mdpde(made ~ 1))), LETTERS)
})

test_that("a ready-made response loses the rows whose time is a missing code", {
  time <- structure(c(5, 99, 7), na_values = 99, class = "haven_labelled")
  made <- structure(Surv(c(5, 99, 7), c(1, 1, 0)), inputAttributes = list(time = attributes(time)))
  expect_identical(is.na(without_missing_codes(made)), c(FALSE, TRUE, FALSE))
})
