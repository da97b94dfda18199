test_that("lifetimes follow their laws", {
  laws <- list(
    list(lifetime("weibull", scale = 2, shape = 5), function(t) pweibull(t, 5, 2)),
    list(lifetime("exponential", scale = 3), function(t) pexp(t, 1 / 3)),
    list(lifetime("lognormal", sdlog = 2, meanlog = -1), function(t) plnorm(t, -1, 2)),
    list(lifetime("loglogistic", scale = 2, shape = 3), function(t) 1 / (1 + (t / 2)^-3)),
    list(lifetime("uniform", min = 6, max = 12), function(t) punif(t, 6, 12))
  )
  for (law in laws) {
    data <- simulate(trial_design(law[[1]]), n = 20000, seed = 1)
    expect_true(all(data$status == 1))
    expect_gt(ks.test(data$time, law[[2]])$p.value, 0.001)
  }
})

test_that("loss, entry and the end of the study censor as described", {
  immortal <- lifetime("uniform", min = 100, max = 101)
  design <- trial_design(immortal, lifetime("exponential", scale = 5), accrual = 2, follow_up = 1)
  data <- simulate(design, n = 20000, seed = 1)
  expect_true(all(data$status == 0))
  expect_gt(ks.test(data$time, function(t) 1 - exp(-t / 5) * (1 - punif(t, 1, 3)))$p.value, 0.001)
  expect_identical(simulate(trial_design(immortal, follow_up = 7), n = 3)$time, rep(7, 3))
})

test_that("arms have their allocation, their outliers and their own censoring", {
  design <- two_arms(
    censoring = list(B = lifetime("uniform", min = 0, max = 1e-6), A = NULL), allocation = c(2, 1),
    contamination = c(0.1, 0), outliers = lifetime("uniform", min = 50, max = 60)
  )
  data <- simulate(design, n = 100, seed = 1)
  expect_named(data, c("time", "status", "arm", "entry"))
  expect_equal(c(table(data$arm)), c(A = 67, B = 33))
  expect_identical(which(data$time > 50), 1:7)
  expect_identical(data$status == 1, data$arm == "A")
})

test_that("a seed holds for its call alone", {
  set.seed(1)
  first <- simulate(two_arms(), n = 10)
  state <- .Random.seed
  expect_identical(simulate(two_arms(), n = 10, seed = 1), first)
  expect_identical(.Random.seed, state)
  expect_identical(simulate(two_arms(), 3, 1, n = 10)$time[1:10], first$time)
})

test_that("a design that makes no sense is refused", {
  expect_refusal(lifetime("weibull", scale = 1), "`scale` and `shape`")
  expect_refusal(lifetime("weibull", scale = 1, shape = -1), "positive")
  expect_refusal(lifetime("uniform", min = 2, max = 1), "`min` < `max`")
  expect_refusal(two_arms(contamination = 0.1), "needs `outliers`")
  expect_refusal(two_arms(outliers = slow_loss), "needs `contamination`")
  expect_refusal(two_arms(allocation = 1:3), "one for each of \"A\" and \"B\"")
  expect_refusal(two_arms(follow_up = 0), "follow_up")
  expect_refusal(simulate(two_arms()), "`n` is missing")
  expect_refusal(simulate(two_arms(), n = 1e12), "10,000,000")
})

test_that("a patient who is followed to the end of the trial entered that long before it", {
  trial <- simulate(two_arms(accrual = 2, follow_up = 0.5), n = 400, seed = 1)
  expect_equal(with(trial, entry + time)[trial$status == 0], rep(2.5, sum(trial$status == 0)))
  expect_lt(max(trial$entry + trial$time), 2.5 + 1e-9)
  for (entry in list(trial$entry, simulate(two_arms(accrual = 2), n = 400, seed = 1)$entry)) {
    expect_gt(ks.test(entry, "punif", 0, 2)$p.value, 0.01)
  }
})

test_that("accrual must be a finite time", {
  for (accrual in c(-1, Inf)) expect_refusal(two_arms(accrual = accrual, follow_up = 1), "`accrual`")
})
