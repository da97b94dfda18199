test_that("a share lies strictly between 0 and 1, and a time is positive and finite", {
  fit <- mdpde(pooled, arm_b)
  for (level in c(0, 1, -0.5, 1.5)) expect_refusal(confint(fit, level = level), "between 0 and 1")
  for (time in c(0, -1, Inf)) expect_refusal(predict(fit, type = "hazard", times = time), "positive and finite")
  expect_no_error(predict(fit, type = "hazard", times = 0.5))
  for (time in c(-0.5, Inf)) {
    expect_refusal(predict(fit, type = "survival", times = time), "finite and not negative")
    expect_refusal(predict(fit, given = time), "one finite time")
  }
})

test_that("a refusal shows a short plain value, and describes any other", {
  expect_refusal(check_flag(1:5, "x"), "not 1:5.$")
  expect_refusal(check_flag(1:6, "x"), "class \"integer\" and length 6")
  expect_refusal(check_flag(factor(1), "x"), "class \"factor\"")
  expect_refusal(check_flag(list(1), "x"), "class \"list\"")
  expect_refusal(check_choice(c("a", "a"), "a", "x"), "must be \"a\"")
})

test_that("a name is misspelt within two letters, or within one if it is short", {
  names <- c(lvels = TRUE, lxvxl = TRUE, lxxxl = FALSE, tipe = TRUE, tipo = FALSE, epyt = TRUE)
  expect_identical(vapply(names(names), looks_misspelt, NA, c("level", "type")), names)
})
