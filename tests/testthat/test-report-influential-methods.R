
test_that("a test of several restrictions prints its p-values, and no estimates", {
  test <- robwald(Surv(time, status) ~ sex, lung, method = "conditional", alpha = c(0, 0.5))
  printed <- capture.output(print(influential(test, 1)))
  everyone <- strsplit(trimws(grep("(none)", printed, fixed = TRUE, value = TRUE)), " +")[[1L]]
  expect_equal(as.double(everyone[-1L]), round(test$table$p.value, 4L))
})
