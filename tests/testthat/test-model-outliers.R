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

# The rule of the wide gap, likewise, for the distances of all rows from the median.
naive_wide_gap <- function(distances, patients) {
  ranked <- order(distances, decreasing = TRUE)
  for (k in rev(which(distances[ranked] > 1.4 * pmax(c(distances[ranked[-1L]], 0), 0)))) {
    rows <- ranked[seq_len(k)]
    beyond <- unique(patients[rows])
    least <- min(distances[rows])
    following <- max(distances[-rows], 0)
    if (length(beyond) > max(patients) / 5) next
    step <- median(diff(sort(unique(distances[-rows]))))
    close <- distances[rows[k %/% 4 + 1]] / least < least / following
    if (all(close, least - following > 2 * step, (least / max(following, step))^length(beyond) > 20)) return(beyond)
  }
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

test_that("a gap is compared with 5 to 20 spacings, however many patients have no value", {
  withr::local_seed(1)
  for (total in c(60, 200, 400)) {
    samples <- lapply(rep(c(5:14, 18:32, 38:44, 59:61), 6), function(n) exp(rexp(n)^2 / 2))
    gaps <- lapply(samples, function(values) beyond_gap(values, seq_along(values), total))
    expect_identical(gaps, lapply(samples, naive_gap, total))
    expect_between(mean(lengths(gaps) > 0L), 0.2, 0.8)
  }
  far <- function(count) beyond_gap(c(rep(1e6, count), qexp(ppoints(1000 - count))), 1:1000, 1000)
  expect_identical(far(20L), 1:20)
  expect_length(far(21L), 0L)
  expect_length(beyond_gap(c(1e6, 1:6), 1:7, 7), 0L)
  expect_identical(beyond_gap(c(1e6, 1:7), 1:8, 8), 1L)
  expect_length(beyond_gap(c(1e6, rep(1, 40)), 1:41, 41), 0L)
  expect_length(beyond_gap(c(1.14, 1 - 1:40 / 1e4), 1:41, 41), 0L)
  expect_identical(beyond_gap(c(1.16, 1 - 1:40 / 1e4), 1:41, 41), 1L)
})

test_that("long times and early events are those beyond a gap, and an event at 0 is at half the next time", {
  skip_on_cran()
  withr::local_seed(1)
  counts <- replicate(30L, {
    time <- c(0, 0, rlnorm(198, -3, 0.3) * rep(c(runif(1L, 1, 6), runif(1L, 0.3, 1), 1), c(7, 5, 186)))
    sample <- list(time = time, event = c(FALSE, runif(199) < 0.8))
    expect_identical(long_times(sample), 2L + naive_gap(time[-(1:2)], 200))
    failed <- which(sample$event)
    time[2L] <- min(time[setdiff(failed, 2L)]) / 2
    expect_identical(early_events(sample), failed[naive_gap(1 / time[failed], 200)])
    c(length(long_times(sample)), length(early_events(sample)))
  })
  expect_gte(min(apply(counts, 1L, max)), 5L)
  # Each of these spacings is `step`, so the chance of the first gap is (1 + log(2) / (20 step))^-20, against 0.25 / 3.
  early <- function(step) early_events(list(time = c(0, exp(cumsum(step / 1:40))), event = rep(TRUE, 41)))
  bound <- log(2) / (20 * (12^(1 / 20) - 1))
  expect_identical(early(0.95 * bound), 1L)
  expect_length(early(1.05 * bound), 0L)
})

test_that("the extreme values of a covariate are those beyond either gap on either side of its median", {
  skip_on_cran()
  withr::local_seed(1)
  naive_extremes <- function(x, patients) {
    side <- function(distances) {
      furthest <- as.vector(tapply(distances, patients, max))
      outside <- which(furthest > 0)
      gap <- if (length(unique(x)) > 5L) outside[naive_gap(furthest[outside], max(patients))]
      c(gap, naive_wide_gap(distances, patients))
    }
    sort(as.integer(unique(c(side(x - median(x)), side(median(x) - x)))))
  }
  shapes <- list(
    function(n) 50 + rt(n, 1), function(n) -50 + rt(n, 2) / 1000, function(n) c(-900, -rlnorm(n - 1)),
    function(n) 1000 * rlnorm(n) * rep(c(9, 1), c(2, n - 2)), function(n) c(rep(9, n %/% 6), rnorm(n - n %/% 6)),
    function(n) c(sample(5:12, 1L), sample(1:4, n - 1, TRUE)), function(n) c(1.25, 1.26, runif(n - 2, -1, 1)) / 100,
    function(n) 20 + c(rep(-2, n %/% 5), runif(n - n %/% 5))
  )
  cases <- expand.grid(shape = seq_along(shapes), n = c(12:25, 60, 61, 150, 300, 301, 500), rows = 1:2)
  patients <- Map(function(n, rows) rep(seq_len(n), each = rows), cases$n, cases$rows)
  values <- Map(function(shape, n, patients) shapes[[shape]](n)[patients], cases$shape, cases$n, patients)
  expected <- Map(naive_extremes, values, patients)
  expect_identical(Map(function(...) sort(as.integer(extreme_values(...))), values, patients), expected)
  expect_between(mean(lengths(expected) > 0L), 0.4, 0.9)
})

test_that("a censored patient counts as having one event, and patients may be numbered in any order", {
  sample <- list(time = rep(1, 100), event = rep(FALSE, 100))
  # The bound for the most extreme of 100 is exp(-7.6).
  expect_length(long_for_covariates(sample, c(7.5, rep(1, 99))), 0L)
  expect_identical(long_for_covariates(sample, c(7.7, rep(1, 99)), c(3L, 1:2, 4:100)), 3L)
})

test_that("mistyped values are found in any unit and beyond the last of several jumps, but not among ties", {
  usual <- rep_len(c(-1, 1, 0, 0, 0), 100)
  expect_identical(mistyped_rows(replace(usual, 1:2, c(500, 5)) / 1000, 1:100), 1:2)
  expect_null(mistyped_rows(c(500, rep(0, 99)), 1:100))
})
