test_that("the bootstrap agrees with one written in R", {
  data <- veteran[c(1:25, 71:95), ]
  parts <- function(rows) {
    means <- tapply(log(rows$time), rows$trt, mean)
    variances <- tapply(log(rows$time), rows$trt, function(y) mean((y - mean(y))^2) / length(y))
    c(means[[1]] - means[[2]], sqrt(sum(variances)))
  }
  observed <- parts(data)
  set.seed(8)
  z <- replicate(4000, {
    drawn <- parts(data[c(sample(25, replace = TRUE), 25 + sample(25, replace = TRUE)), ])
    (drawn[1] - observed[1]) / drawn[2]
  })
  statistic <- observed[1] / observed[2]
  expected <- c(two.sided = mean(z^2 >= statistic^2), greater = mean(z >= statistic), less = mean(z <= statistic))
  for (method in c("km", "conditional")) {
    for (alternative in names(expected)) {
      test <- table_of(Surv(time) ~ trt, data, "meanlog", alternative, 0, "lognormal", method, boot = 9999)
      # Four standard errors of the difference between the two simulations.
      p <- expected[[alternative]]
      expect_lt(abs(test$p.value - p), 4 * sqrt(p * (1 - p) * (1 / 4000 + 1 / 9999)))
    }
  }
})

test_that("the least p-value is one over the usable resamples plus one", {
  set.seed(9)
  test <- table_of(pooled, veteran, c(shape = 5), alpha = c(0, 0.5), boot = 199)
  expect_identical(test$p.value, rep(1 / 200, 2))
  few <- data.frame(time = c(1, 2, 4, 8), status = 1)
  expect_warning(
    test <- small_sample(table_of(pooled, few, c(meanlog = 1e6), alpha = 0, dist = "lognormal", boot = 2000)),
    "resamples gave no estimate", class = "robwald_warning"
  )
  # 88 of the 256 resamples have fewer than three distinct times.
  expect_lt(abs(test$failed / 2000 - 88 / 256), 0.04)
  expect_equal(test$p.value, 1 / (2001 - test$failed))
})

test_that("the seed decides the result, and threads and the grid do not", {
  run <- function(threads, seed = 1, alpha = c(0, 0.5)) {
    withr::local_options(robwald.threads = threads)
    set.seed(seed)
    table_of(robsurvreg(Surv(time, status) ~ trt + karno, veteran), "trt", alpha = alpha, boot = 300)$p.value
  }
  expect_identical(run(1), run(2))
  expect_identical(run(2, alpha = 0.5), run(1)[2])
  expect_false(identical(run(2), run(2, seed = 2)))
})
