test_that("tick labels turn when they would reach the label of the axis", {
  local_device()
  expect_identical(tick_style(c(0, 1), list(mgp = c(3, 0.7, 0))), list(las = 1L, cex.axis = 1))
  expect_identical(tick_style(c(-0.0009, -0.0007), list(mgp = c(3, 0.7, 0))), list(las = 0L))
})
