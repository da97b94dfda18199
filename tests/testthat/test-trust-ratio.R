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
  # These lie on either side of 15% without a peak, and of 5% with one.
  added <- function(events, extra, at) c(qnorm(ppoints(events)), at + seq_len(extra) / 1e4)
  logs <- c(logs, Map(added, c(100, 100, 500, 500), c(10, 13, 26, 27), c(0, 0, 5, 5)))
  expected <- vapply(logs, crowded, NA)
  expect_identical(utils::tail(expected, 4L), c(FALSE, TRUE, FALSE, TRUE))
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

test_that("times are coarse above a 5% chance of a tie, also if rounding separates them", {
  # Of 100 events, `size` are tied at each of 10 times, so the chance is size (size - 1) / 1000.
  coarse <- function(size, noise = 0) {
    time <- exp(c(rep(1:10, size), seq(0.55, 10.55, length.out = 100 - 10 * size))) * (1 + noise * sin(1:100))
    has_clumped_times(list(time = time, event = time > 0), list(1:100))
  }
  expect_false(coarse(7))
  expect_true(coarse(8))
  expect_true(coarse(8, 1e-13))
  expect_false(coarse(8, 1e-6))
  expect_false(has_clumped_times(list(time = c(1, 1), event = c(TRUE, FALSE)), list(1L, 2L)))
  expect_true(has_clumped_times(list(time = c(1, 1), event = c(TRUE, TRUE)), list(1L, 2L)))
})

test_that("the warning of a time ratio quotes the margin, and its advice suits the data", {
  visits <- data.frame(time = 1:4, status = 1, arm = gl(2, 40), n = 2)
  text <- function(code, class = "clumped_times") doubt_of(suppressWarnings(code), class)$text
  margin <- c(arm2 = log(0.8))
  plain <- text(robwald(without_doubts(robsurvreg(by_arm, visits, 0)), margin, alpha = 0))
  expect_match(plain, "time ratio of 0.8 can reject far too often, because the event times are tied.*is below 1.25.$")
  expect_match(text(robsurvdiff(by_arm, visits, alpha = 0, ratio = 2, conf.int = FALSE)), "time ratio of 2 can")
  estimated <- expect_doubts(robwald(without_doubts(robsurvreg(by_arm, visits, 0)), alpha = 0), character())
  expect_match(printed_text(estimated), "interval are unreliable, because the event times are tied.*gives a hazard")
  counted <- without_doubts(robsurvreg(by_arm, visits, 0, freq = n))
  expect_match(text(robwald(counted, margin, alpha = 0)), "Give that model the counts as `weights`.$")
  expect_null(text(robwald(coxph(by_arm, visits), margin, alpha = 0)))

  in_intervals <- function(data, ...) {
    robwald(robsurvreg(Surv(time, upper, type = "interval2") ~ arm, data, 0, ...), margin, alpha = 0)
  }
  expect_match(text(in_intervals(transform(visits, upper = time + (time == 4)))), "at a visit as an interval.$")
  life <- qweibull(ppoints(50), 2)
  level <- data.frame(time = c(life, rep(9, 30)), upper = c(life + 0.1, rep(NA, 30)), arm = gl(2, 1, 80))
  expect_match(text(in_intervals(level), "plateau"), "Fit a cure_dist\\(\\), which allows for that.$")
  expect_null(text(in_intervals(level, dist = cure_dist("weibull")), "plateau"))
})

test_that("a plateau needs ten events to have been due", {
  # By time 1 there are `early` events, in a total time of early / 2 + 20. The other 20 patients live until time 2.
  plateau <- function(early) {
    sample <- list(time = c(ppoints(early), rep(2, 20)), event = rep(c(TRUE, FALSE), c(early, 20)))
    levels_off(sample, list(seq_len(early + 20)))
  }
  expect_false(plateau(13))
  expect_true(plateau(14))
})
