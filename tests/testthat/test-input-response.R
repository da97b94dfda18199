# Responses of every type as rows, and the rows that are refused.

sample_of <- function(response, data = NULL, ...) {
  formula <- as.formula(call("~", substitute(response), 1), parent.frame())
  frame_sample(read_frame(formula, data, list(...), accepts = every_kind), na.omit)$sample
}

test_that("a status is 0/1 or 1/2, whether its numbers are integers or doubles", {
  skip_on_cran()
  for (type in c(as.integer, as.double)) {
    events <- function(status, ...) sample_of(Surv(time, status), list(time = 1:4, status = type(status)), ...)$event
    expect_identical(events(c(0, 1, NA, 1)), c(FALSE, TRUE, TRUE))
    expect_identical(events(c(1, 2, NA, 2)), c(FALSE, TRUE, TRUE))
    for (code in 1:2) expect_identical(events(rep(code, 4)), rep(TRUE, 4))
    expect_identical(events(c(1, 0, 1, 1), subset = 3:4), c(TRUE, TRUE))
    expect_identical(events(c(0, 1, 2, 1), subset = 1:2), c(FALSE, TRUE))
    expect_identical(events(c(0, 1, 2, 2), subset = 3:4), c(TRUE, TRUE))
    expect_refusal(events(c(1, 2, 0, 2)), "; see row 3\\.")
    expect_refusal(events(c(1, -1, 0, 1)), "; see row 2\\.")
    expect_refusal(events(c(1, 0, 0, 3)), "; see row 4\\.")
  }
  expect_refusal(sample_of(Surv(1:3, c(0, 0.5, 1))), "; see row 2\\.")
})

test_that("an interval that lacks a bound is censored on that side", {
  low <- c(1, -Inf, NA, 4, 5, Inf, -Inf)
  high <- c(2, 3, 6, NA, Inf, 1, Inf)
  code <- c(3, 3, 3, 3, 3, 2, 3)
  sample <- sample_of(Surv(low, high, code, type = "interval"))
  expect_identical(sample[c("time", "upper")], list(time = c(1, 0, 0, 4, 5), upper = c(2, 3, 6, Inf, Inf)))
  expect_identical(sample$dropped[["missing"]], 2L)
})

test_that("only an interval's bounds must be in order, and its status is 0 to 3", {
  expect_identical(sample_of(Surv(c(5, 6, 7), c(1, 1, 7), c(0, 1, 3), type = "interval"))$event, c(FALSE, TRUE, TRUE))
  expect_refusal(sample_of(Surv(c(5, 6), c(7, 1), c(3, 3), type = "interval")), "is above the upper in row 2")
  expect_refusal(sample_of(Surv(c(5, 6), c(7, 8), c(3, 4), type = "interval")), "0, 1, 2 or 3; see row 2")
})

test_that("a time may be small, but an event's must be positive", {
  expect_identical(sample_of(Surv(c(0, 0.01, 0.5), c(0, 1, 0)))$time, c(0.01, 0.5))
  expect_refusal(sample_of(Surv(c(0.5, 0, 0), c(1, 0, 1))), "zero or less in row 3\\.")
  expect_refusal(sample_of(Surv(c(0, -1, NA), c(0.5, 2, 0), type = "interval2")), "zero or less in rows 2 and 3\\.")
  expect_warning(sample <- sample_of(Surv(c(-0.5, 0, 0.5), c(0, 0, 1))), "Dropped row 1, censored")
  expect_identical(sample$dropped[["time"]], 2L)
  expect_refusal(sample_of(Surv(c(0.5, -0.5), 1:2, c(1, 1))), "entry is negative in row 2\\.")
})

test_that("a ready-made response may lack three statuses, or a tenth, before that is an error", {
  lacking <- function(count, size) {
    made <- Surv(seq_len(size), replace(rep(1, size), seq_len(count), NA))
    sample_of(made)
  }
  for (limit in list(c(3, 12), c(5, 50))) {
    expect_warning(lacking(limit[1L], limit[2L]), "a time but no status")
    expect_refusal(lacking(limit[1L] + 1, limit[2L]), "a time but no status")
  }
  # A row that lacks its time as well shows no mistake.
  made <- Surv(c(NA, 2, NA), c(NA, 1, 1))
  expect_length(expect_silent(sample_of(made))$time, 1L)
  made <- Surv(c(NA, 1, 1), c(NA, 2, NA), c(1, 1, 1))
  expect_length(expect_silent(sample_of(made))$time, 1L)
  made <- Surv(c(NA, NA, 1), c(NA, 2, 3), c(1, 1, 1))
  expect_refusal(sample_of(made), "or the entry is missing, in row 2\\.")
})

test_that("times take the unit of the first, and an origin follows the subset", {
  data <- list(entry = as.difftime(1:2, units = "days"), exit = as.difftime(1:2, units = "weeks"))
  expect_identical(sample_of(Surv(entry, exit, c(1, 1)), data)$time, c(7, 14))
  expect_identical(sample_of(Surv(c(10, 20, 30), origin = 1:3), subset = 2:3)$time, c(18, 27))
  expect_identical(sample_of(Surv(c(10, 20, 30), origin = 5), subset = 2:3)$time, c(15, 25))
  expect_identical(sample_of(Surv(c(NA, NA), 3:4, type = "interval2"))$upper, c(3, 4))
  expect_refusal(sample_of(Surv(c(TRUE, NA), c(1, 1))), "not numeric")
  expect_refusal(sample_of(Surv(cbind(1:2, 3:4), c(1, 1))), "not a matrix")
})

test_that("a function of the user's that is called Surv() is the one that is used", {
  mine <- list2env(list(Surv = function(time) survival::Surv(2 * time)))
  expect_identical(evalq(sample_of(Surv(1:2)), mine)$time, c(2, 4))
  expect_identical(evalq(sample_of(survival::Surv(1:2)), mine)$time, c(1, 2))
})

test_that("a time is finite, and only a Cox model's may be zero or less", {
  skip_on_cran()
  expect_refusal(sample_of(Surv(c(1, Inf), c(1, 0))), "infinite in row 2\\.")
  data <- transform(plain_trial(20), time = time - 200)
  expect_identical(nobs(without_doubts(robcoxph(by_arm, data))), 20L)
  expect_refusal(robcoxph(by_arm, within(data, time[3L] <- -Inf)), "infinite in row 3\\.")
})
