test_that("the curves are survfit()'s, also with ties, late entry and weights", {
  rows <- list(time = lung$time, event = lung$status == 2)
  expected <- summary(survfit(Surv(time, status) ~ 1, lung), times = c(100, 500))
  found <- observed_survival(rows, c(1, 100, 500, 2000))
  expect_equal(found$survival[1:3], c(1, expected$surv))
  expect_equal(found$size, c(228, expected$surv * (1 - expected$surv) / expected$std.err^2, 0))
  withr::local_seed(1)
  entry <- runif(30000, 0, 0.5) * rbinom(30000, 1, 0.5)
  late <- list(time = round(entry + rexp(30000), 2) + 0.01, event = runif(30000) < 0.7, entry = round(entry, 2))
  for (weight in list(NULL, runif(30000))) {
    for (formula in c(Surv(time, event) ~ 1, Surv(entry, time, event) ~ 1)) {
      expected <- survfit(formula, late, weights = weight, robust = FALSE, timefix = FALSE)
      rows <- c(late[all.vars(formula)], list(weight = weight))
      found <- kaplan_meier(rows)
      kept <- match(found$time, expected$time)
      expect_equal(unname(found[-1]), list(expected$n.risk[kept], expected$n.event[kept], expected$surv[kept]))
      at <- summary(expected, times = c(0.1, 1, 3))
      expect_equal(kaplan_meier(rows, at$time)$size, at$surv * (1 - at$surv) / at$std.err^2)
    }
  }
})

test_that("the events of one interval are spread evenly over it", {
  sample <- list(time = c(1, rep(2, 200), 7), upper = c(Inf, rep(6, 200), Inf), event = 1:202 == 1)
  rows <- kaplan_meier_rows(sample, 1:202)
  expect_identical(rows$event, 1:202 < 202)
  expect_identical(rows$time[c(1, 202)], c(1, 7))
  expect_lt(max(abs(sort(rows$time[2:201]) - qunif(ppoints(200), 2, 6))), 0.04)
})

test_that("a curve with delayed entry starts when the root of half the patients have entered", {
  expect_identical(curve_start(list(entry = 200:1)), 10L)
  expect_identical(curve_start(list(entry = 201:1)), 11L)
})

test_that("sampling weights give a curve their effective size, and counts their sum", {
  rows <- list(time = 1:6 + 0, event = rep(TRUE, 6), weight = c(1, 1, 2, 2, 3, 6))
  expect_equal(observed_survival(rows, 3)[c("survival", "size")], list(survival = 11 / 15, size = 15^2 / 55))
  expect_equal(observed_survival(rows, 3, counted = TRUE)$size, 15)
  expect_equal(observed_survival(rows, 3, from = 2)$survival, 11 / 13)
})

test_that("the rank of a value counts the patients whom each row stands for", {
  expect_identical(ranked_values(c(5, 1, 3), 1:6, count = c(1, 2, 3)), c(1, 1, 3, 3, 3, 5))
})

test_that("a single interval is spread too, and a curve with nobody left is unknown", {
  rows <- kaplan_meier_rows(list(time = c(1, 2), upper = c(Inf, 4), event = c(TRUE, FALSE)), 1:2)
  expect_identical(rows$event, c(TRUE, TRUE))
  expect_equal(observed_survival(rows, c(6, 7), from = 5), list(survival = c(NA_real_, NA), size = c(0, 0)))
  expect_identical(observed_survival(rows, c(1.5, 7), from = 1)$survival, c(1, 0))
})
