# The gap rule, written out as the methods vignette states it.
naive_gap <- function(values, patients = length(values)) {
  y <- sort(log(values), decreasing = TRUE)
  most <- min(max(floor(0.05 * patients), 3), 20, floor(length(y) / 3))
  m <- min(20, length(y) - most - 1)
  z <- function(k) k * (y[k] - y[k + 1])
  gap <- 0
  for (k in if (m >= 5) seq_len(most)) {
    following <- sum(z(k + seq_len(m)))
    if (y[k] - y[k + 1] > log(1.15) && following > 0 && (1 + z(k) / following)^-m < 0.25 / most) gap <- k
  }
  order(values, decreasing = TRUE)[seq_len(gap)]
}

test_that("the patients beyond a gap are those of the plain rule, at any size", {
  set.seed(1)
  found <- 0
  for (n in c(1:70, 399:402, 1000)) {
    values <- rlnorm(n) * ifelse(runif(n) < 2 / n, 1e4, 1)
    expect_identical(beyond_gap(values, seq_len(n), n), naive_gap(values))
    found <- found + (length(naive_gap(values)) > 0L)
  }
  expect_gt(found, 25)
})

test_that("a patient's value is the most extreme of their rows", {
  set.seed(2)
  patients <- sample(rep(1:60, each = 30))
  values <- runif(1800, 1, 1.1) * ifelse(patients %in% c(7, 9), 50, 1 + patients / 60)
  expect_identical(beyond_gap(values, patients, 60), naive_gap(as.vector(tapply(values, patients, max))))
  expect_setequal(beyond_gap(values, patients, 60), c(7, 9))
})

test_that("each kind of outlier is found, and tied visits leave no gap", {
  life <- qweibull(ppoints(100), 10)
  x <- replace(qnorm(ppoints(100)), c(30, 40), c(99, -99))
  rows <- data.frame(time = replace(life, c(10, 20), c(0, 40)), x = x)
  sample <- without_doubts(robcoxph(Surv(time) ~ x + I(x > 0), rows[c(51:100, 1:50), ], alpha = 0))$sample
  expect_identical(long_times(sample), 70L)
  expect_identical(early_events(sample)[1L], 60L)
  expect_identical(extreme_covariates(sample), list(x = c(80L, 90L)))
  expect_length(beyond_gap(c(rep(12, 40), 13), 1:41, 41), 0L)
})

test_that("a long life is judged by the number of the patient's events", {
  sample <- list(time = rep(1, 104), event = rep(TRUE, 104), id = c(1:100, rep(100, 4)))
  hazards <- c(9, 7, rep(1, 97), rep(1.8, 5))
  # Only exp(-9) and exp(-7) are below 0.05 k / 100. Five events with a total of 9 have p = 0.055.
  expect_identical(long_for_covariates(sample, hazards), 1:2)
  expect_identical(long_for_covariates(sample, replace(hazards, 2L, 6.8)), 1L)
})

test_that("a code for missing data is found in a score, and in more rows than a gap is looked for", {
  extremes <- function(x) sort(extreme_covariates(list(x = cbind(x), time = x, columns = design_columns("x")))$x)
  score <- rep(0:3, c(60, 110, 50, 3))
  expect_null(extremes(score))
  expect_identical(extremes(replace(score, 7L, 99)), 7L)
  expect_identical(extremes(replace(rep(1:2, 50), 3:4, 9)), 3:4)
  expect_null(extremes(rep(0:1, c(197, 3))))
  normal <- qnorm(ppoints(500))[c(251:500, 1:250)]
  expect_identical(extremes(replace(normal, 1:100, 99)), 1:100)
  expect_null(extremes(replace(normal, 1:101, 99)))
  expect_identical(extremes(replace(normal, 1:50, rep(c(99, 9999), c(45, 5)))), 1:50)
  expect_identical(extremes(replace(normal, 1:50, -5)), 1:50)
  expect_null(extremes(replace(normal, 1:50, -4)))
  # The upper tenth of a skewed covariate lies beyond a gap, but is spread more widely than that gap.
  expect_null(extremes(qexp(ppoints(500)) * rep(c(1, 1.4), c(450, 50))))
})

test_that("a few values look mistyped if they are over four times as far from the median as the rest", {
  mistyped <- function(far) mistyped_rows(c(far, 50 + rep_len(c(-10, 10, 0, 0, 0), 100 - length(far))), 1:100)
  expect_null(mistyped(89))
  expect_identical(mistyped(91), 1L)
  expect_identical(mistyped(c(9, 900)), 1:2)
  expect_identical(mistyped(rep(91, 5)), 1:5)
  expect_null(mistyped(rep(91, 6)))
})

test_that("a wide gap needs a ratio of 1.4, whose power must reach 20, and two steps of a score", {
  beyond <- function(far, others = 1:100 / 10) {
    distances <- c(far, rev(others))
    beyond_wide_gap(distances, seq_along(distances), seq_along(distances))
  }
  expect_length(beyond(rep(13.9, 15)), 0L)
  expect_length(beyond(rep(14.1, 15)), 15L)
  # The root of 20 is 4.47.
  expect_length(beyond(rep(44, 2)), 0L)
  expect_length(beyond(rep(45, 2)), 2L)
  expect_length(beyond(rep(4.9, 15), rep(1:3, each = 40)), 0L)
  expect_length(beyond(rep(5.1, 15), rep(1:3, each = 40)), 15L)
})

test_that("the extreme values of a covariate are those beyond a gap on either side of its median, at any size", {
  withr::local_seed(1)
  with_gap <- 0
  for (n in c(20:25, 60, 61, 298:303, 500, 1000)) {
    for (x in list(50 + rt(n, 1), rlnorm(n) * rep(c(50, 1), c(2, n - 2)), c(-900, -rlnorm(n - 1)))) {
      side <- function(distances) {
        rows <- order(distances, decreasing = TRUE)[seq_len(sum(distances > 0))]
        c(rows[naive_gap(distances[rows], n)], beyond_wide_gap(distances, rows, seq_len(n)))
      }
      expected <- unique(c(side(x - median(x)), side(median(x) - x)))
      expect_identical(as.integer(extreme_values(x, seq_len(n))), expected)
      with_gap <- with_gap + (length(expected) > 0L)
    }
  }
  expect_gt(with_gap, 10)
})
