test_that("a window is crowded as the help page says", {
  crowded <- function(logs) {
    width <- IQR(logs) / 10
    held <- function(shift) vapply(logs + shift * width, function(from) sum(logs >= from & logs < from + width), 0)
    beside <- pmax(held(-1), held(1))
    share <- held(0) / length(logs)
    any(held(0) > 15 & (share > 0.15 | (share > 0.05 & held(0) - beside > 3 * sqrt(held(0) + beside))))
  }
  withr::local_seed(1)
  # Some `extra` events are found within a `span` of log time.
  cases <- expand.grid(events = c(40, 150, 300), extra = c(10, 13, 16, 20, 25, 32, 45), span = c(0.02, 0.15, 0.4))
  logs <- Map(function(events, extra, span) {
    c(qnorm(ppoints(events)) + runif(events, 0, 0.001), sample(c(0, 3), 1L) + runif(extra, 0, span))
  }, cases$events, cases$extra, cases$span)
  expected <- vapply(logs, crowded, NA)
  expect_between(mean(expected), 0.25, 0.75)
  clumped <- function(logs) has_clumped_times(list(time = exp(logs), event = logs < Inf), list(seq_along(logs)))
  expect_identical(vapply(logs, clumped, NA), expected)
})

test_that("curves level off as the help page says, with weights and delayed entry too", {
  plateau <- function(rows) {
    end <- quantile(rows$time, 0.95)
    halves <- survSplit(Surv(entry, time, event) ~ weight, rows, cut = c(end / 2, end), episode = "half")
    halves$weight <- halves$weight / mean(rows$weight)
    sums <- with(halves, rowsum(weight * cbind(event, time - entry), half))
    due <- sums[1L, 1L] / sums[1L, 2L] * sums[2L, 2L]
    unname(due >= 10 && sums[2L, 1L] < due / 5)
  }
  withr::local_seed(1)
  samples <- lapply(rep(c(15, 20, 30, 100), 12), function(n) {
    life <- rexp(n)
    life <- pmin(life, 1) + pmax(life - 1, 0) / runif(1L, 0, 0.6)
    time <- pmin(life, runif(n, 1.8, 2.1))
    data.frame(entry = time * runif(n, 0, 0.6), time, event = life == time, weight = runif(n, 1, 9))
  })
  expected <- vapply(samples, plateau, NA)
  expect_between(mean(expected), 0.25, 0.75)
  expect_identical(vapply(samples, function(rows) levels_off(as.list(rows), list(seq_len(nrow(rows)))), NA), expected)
})
