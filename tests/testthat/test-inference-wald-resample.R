test_that("the bootstrap agrees with one written in R", {
  skip_on_cran()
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

tiny <- data.frame(arm = gl(2, 5), time = c(0.4, 1.1, 1.6, 2.3, 3.9, 1.9, 3.1, 4.4, 5.2, 7.5), status = 1)

test_that("the p-value approaches that of every labelling", {
  skip_on_cran()
  for (method in c("km", "conditional")) {
    z <- function(first) {
      data <- transform(tiny, arm = 2 - 1:10 %in% first)
      small_sample(robwald(by_arm, data, "median", "less", alpha = 0, method = method))$table$statistic
    }
    exact <- mean(utils::combn(10, 5, z) <= z(1:5) + 1e-9)
    set.seed(1)
    test <- robwald(by_arm, tiny, "median", "less", alpha = 0, method = method, permute = 9999)
    expect_lt(abs(test$table$p.value - exact), 4 * sqrt(exact * (1 - exact) / 9999))
    expect_equal(test$table$p.asymptotic, pnorm(z(1:5)))
    expect_identical(test$table$failed, 0L)
  }
  expect_output(print(test), "Permutation: p.value is from 9,999 draws")
})

test_that("the seed decides, and not threads, the grid, the row order or a group that is not tested", {
  p <- function(data, alpha = 0.2, threads = 2) {
    withr::local_options(robwald.threads = threads)
    set.seed(2)
    robwald(by_arm, data, "scale[1] = scale[2]", alpha = alpha, permute = 99)$table$p.value[1L]
  }
  other <- data.frame(arm = "3", time = 101:120, status = 1)
  found <- c(p(tiny, threads = 1), p(tiny, c(0.2, 0)), p(tiny[10:1, ]), p(rbind(tiny, other)))
  expect_identical(found, rep(p(tiny), 4L))
})

test_that("what relabelling cannot serve is refused", {
  refused <- function(code, words) expect_error(code, words, class = "robwald_error")
  for (null in list(c(shape = 1), "scale[1] = 2 * scale[2]", function(theta) theta[[1L]] - theta[[3L]] - 1)) {
    refused(robwald(by_arm, tiny, null, alpha = 0, permute = 9), "whenever the groups are alike")
  }
  expect_s3_class(robwald(by_arm, tiny, "median[2] / median[1] = 1", alpha = 0, permute = 9), "robwald")
  refused(robwald(Surv(time, status) ~ 1, tiny, c(shape = 1), permute = 9), "one group")
  refused(robwald(small_sample(robsurvreg(by_arm, tiny, 0)), permute = 9), "regression")
  refused(robwald(Surv(time, status) ~ arm + cluster(1:10), tiny, permute = 9), "cluster")
  refused(robwald(by_arm, tiny, permute = 9, boot = 9), "not both")
  refused(robwald(by_arm, tiny, permute = 1.5), "permute")
})

test_that("the scale of one group's weights does not matter", {
  p_value <- function(scale) {
    withr::local_seed(1)
    robwald(by_trt, transform(veteran, w = karno * scale^trt), "median", alpha = 0, permute = 99, weights = w)$table
  }
  expect_equal(p_value(10), p_value(1), tolerance = 1e-6)
})

test_that("a test warns if over a tenth of its resamples have no estimate", {
  local_muffled("robwald_unreliable")
  withr::local_seed(1)
  test <- function(events) {
    data <- data.frame(time = qexp(ppoints(20)), status = 1:20 %in% (4 * seq_len(events)))
    robwald(pooled, data, c(scale = 4), alpha = 0, dist = "exponential", method = "conditional", boot = 4000)
  }
  # A resample needs two distinct events, which it lacks with a chance of 0.120 for four events, and 0.045 for five.
  chance <- function(k) (1 - k / 20)^20 + k * ((1 - (k - 1) / 20)^20 - (1 - k / 20)^20)
  expect_warning(four <- test(4), "of 4,000 resamples gave no estimate")
  five <- expect_silent(test(5))
  expect_lt(max(abs(c(four$table$failed, five$table$failed) / 4000 - chance(4:5))), 0.015)
})

test_that("a permutation that repeats the split counts, whatever its rounding, and a resample must reach it", {
  skip_on_cran()
  test <- robwald(by_trt, veteran, "median", alpha = 0)
  p_value <- function(observed, drawn, extra) {
    local_constant("wald_along", function(...) list(directed = drawn))
    model <- fit_model(test)
    resampled_test(core_bootstrap, extra, length(drawn), 0, NULL, model, test$sample, 0, list(directed = observed))
  }
  for (observed in c(-99, 0, 99)) {
    drawn <- observed + (1 + abs(observed)) * c(1, 0, -0.9e-7, -1.1e-7, NaN, rep(-1, 15))
    expect_equal(p_value(observed, drawn, list(moved = 1:2)), list(p_value = 4 / 20, failed = 1L))
    expect_equal(p_value(observed, drawn, NULL)$p_value, 3 / 20)
  }
  expect_warning(none <- p_value(1, c(NaN, NaN), NULL), "Up to 2 of 2 resamples .* The bootstrap p-values")
  expect_identical(none$p_value, NA_real_)
})

test_that("a null that is off by a small share of its error, or only at other parameters, cannot be permuted", {
  skip_on_cran()
  permuted <- function(null, unit = 1) {
    robwald(by_arm, transform(tiny, time = time * unit), null, alpha = 0, permute = 1)
  }
  for (unit in c(1e-6, 1e6)) {
    expect_no_error(permuted("scale[1] = scale[2]", unit))
    expect_refusal(permuted("scale[1] = 1.001 * scale[2]", unit), "whenever the groups are alike")
  }
  # Each group's own estimate satisfies this one.
  scales <- coef(permuted("scale"))[1L, c("scale[1]", "scale[2]")]
  roots <- function(theta) theta[[1L]] - theta[[3L]] + prod(theta[[1L]] - scales)
  expect_refusal(permuted(roots), "whenever the groups are alike")
})

test_that("failures at one alpha are enough for the warning, unless that alpha has no test of its own", {
  test <- robwald(by_trt, veteran, "median", alpha = 0)
  local_constant("wald_along", function(...) list(directed = c(0, NaN, 0, 0)))
  resample <- function(observed) {
    resampled_test(core_bootstrap, NULL, 2, 0, NULL, fit_model(test), test$sample, c(0, 1), list(directed = observed))
  }
  expect_warning(both <- resample(c(1, 1)), "Up to 1 of 2 resamples")
  expect_equal(both$p_value, c(1 / 3, 1 / 2))
  expect_equal(expect_silent(resample(c(1, NaN)))$p_value, c(1 / 3, NA))
})
