test_that("a table is rounded to the digits of its least standard error", {
  table <- data.frame(estimate = c(1.234567, 2.345678), std.error = c(0.0123456, 0.123456), z = 1.23456, den.df = 1.26)
  expect_match(capture.output(cat_table(table, 2L))[3L], "^ +2.3 +0.123 +1.2 +1.3$")
  table$estimate <- table$estimate / 100
  expect_match(capture.output(cat_table(table, 2L))[3L], "^ +0.023 ")
})

test_that("a test of over 25 alpha is printed at eleven of them", {
  skip_on_cran()
  printed <- function(count) capture.output(robwald(by_trt, veteran, "shape", alpha = seq_len(count) / 100))
  alphas <- function(count) 100 * as.numeric(substr(grep("^ {1,3}0[.]", printed(count), value = TRUE), 1L, 6L))
  expect_equal(alphas(25), 1:25)
  expect_equal(alphas(31), seq(1, 31, by = 3))
  expect_says(printed(26), "These are 11 of 26 rows")
})
