test_that("SPSS's missing codes are its values and both ends of its range", {
  x <- structure(c(1, 7, 89, 90, 95, 99, 100), na_values = 7, na_range = c(90, 99), class = "haven_labelled")
  expect_identical(plain_numbers(x, "x"), c(1, NA, 89, NA, NA, NA, 100))
})

test_that("numbers lose their class but not their shape, and what is not a plain number keeps its class", {
  named <- matrix(1:4, 2L, dimnames = list(NULL, c("a", "b")))
  expect_identical(plain_numbers(I(named), "x"), named + 0)
  expect_identical(plain_numbers(ts(1:3), "x"), c(1, 2, 3))
  labelled_factor <- structure(factor(c("u", "v")), class = c("labelled", "factor"))
  kept <- list(c(a = 1L), factor(3:4), labelled_factor, I("a"), as.Date("2020-01-01"), Surv(1:2), poly(1:3, 1))
  for (x in kept) expect_identical(plain_numbers(x, "x"), x)
})

test_that("rows are taken as `[` takes them, with their names", {
  for (frame in list(data.frame(x = 4:6), data.frame(x = 4:6, row.names = letters[1:3]))) {
    for (rows in list(c(1L, 3L), c(3L, 1L), c(2L, 2L, 3L), c(1L, NA))) {
      expect_identical(take_rows(frame, rows), frame[rows, , drop = FALSE])
    }
  }
})
