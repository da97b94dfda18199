test_that("a long list ends with a count of the others", {
  listed <- vapply(c(0, 1, 2, 4, 5, 26), function(count) enumerate(letters[seq_len(count)], 4L), "")
  expect_identical(listed, c("", "a", "a and b", "a, b, c and d", "a, b, c and 2 more", "a, b, c and 23 more"))
  expect_identical(describe_alpha(c(5:0, 0)), "alpha = 0, 1, 2, 3, 4 and 5")
  expect_identical(describe_alpha(6:0), "alpha = 0, 1, ..., 6")
})

test_that("p-values have exponents only if all are below 0.001, and none is shown as zero", {
  expect_identical(format_p_values(c(0.00123, 0.00011, 0.00009, NA), 3L), c("0.0012", "0.0001", "<0.0001", "NA"))
  expect_identical(format_p_values(c(0.000987, 1.5e-300, 0), 3L), c("9.9e-04", "1.5e-300", "<1e-300"))
  expect_identical(format_p_values(0.000123, 1L), "1e-04")
})
