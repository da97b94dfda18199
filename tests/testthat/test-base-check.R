test_that("a share lies strictly between 0 and 1, and a time is positive and finite", {
  skip_on_cran()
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

test_that("every number must be valid, and every name given and distinct", {
  expect_refusal(robwald(by_trt, veteran, alpha = c(0.5, 4)), "from 0 to 3")
  for (names in list(c("a", ""), c("a", NA), c("a", "a"))) expect_false(has_unique_names(setNames(1:2, names)))
  expect_refusal(trial_design(slow_loss, NULL, 0, 1, 0, NULL, 1, NULL, NULL, NULL, 1), "argument \\(unnamed\\)")
})

test_that("a count is a whole number within both its bounds, and any other type is refused", {
  for (count in c(2, 5)) expect_identical(check_count(count, "n", 2, 5), count)
  for (count in list(1, 6, 2.5, "3", TRUE, 2:3, NA_real_)) expect_refusal(check_count(count, "n", 2, 5), "from 2 to 5")
  expect_refusal(robsurvdiff(by_trt, veteran, ratio = Inf), "`ratio` must")
})
