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
