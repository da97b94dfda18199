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

test_that("each number of a design is accepted up to its bound, and refused beyond it", {
  skip_on_cran()
  outliers <- list(outliers = slow_loss)
  accepted <- list(
    list(accrual = 0.5, follow_up = 0), list(follow_up = 0.5), c(outliers, contamination = 0.99),
    list(dropout = c(share = 0, by = 0.5)), list(dropout = c(share = 0.99, by = 1))
  )
  for (arguments in accepted) expect_s3_class(do.call(two_arms, arguments), "trial_design")
  refused <- list(
    list(follow_up = -0.5, accrual = 1), c(contamination = 1, outliers), c(contamination = -0.1, outliers),
    list(dropout = c(share = 1, by = 1)), list(dropout = c(share = -0.1, by = 1)),
    list(dropout = c(share = 0.1, by = 0)), list(dropout = c(share = 0.1, by = Inf)), list(censoring = list(1, NULL))
  )
  for (arguments in refused) expect_refusal(do.call(two_arms, arguments), paste0("`", names(arguments)[1L], "` must"))
  expect_refusal(two_arms(contamination = c(0, 0.1), outliers = list(slow_loss, NULL)), "needs `outliers`")
  expect_refusal(two_arms(allocation = c(A = 1, C = 1)), "one for each of")
  for (arms in list(list(), list(A = slow_loss, B = 1), 1)) expect_refusal(trial_design(arms), "`arms` must be")
  for (median in c(0, Inf)) expect_refusal(lifetime("exponential", median = median), "`median` must")
  for (share in 0:1) expect_refusal(lifetime("exponential", survival = c(share = share, at = 1)), "`survival` must")
  for (ends in list(c(-0.5, 1), c(1, 1))) expect_refusal(lifetime("uniform", min = ends[1], max = ends[2]), "`min` <")
  expect_refusal(trial_design(slow_loss, time.ratio = Inf), "positive, finite")
})

test_that("cured patients need an end, from the study or from a loss that spares nobody", {
  cured <- lifetime("exponential", scale = 1, cure = 0.3)
  endless <- alist(
    trial_design(cured), trial_design(cured, cured), two_arms(contamination = 0.1, outliers = cured),
    trial_design(list(A = cured, B = slow_loss), list(NULL, slow_loss))
  )
  for (call in endless) expect_refusal(eval(call), "needs an end")
  expect_no_error(trial_design(list(A = cured, B = slow_loss), list(slow_loss, NULL)))
})

test_that("the largest remainders get the spare patients, and no arm may be empty", {
  design <- trial_design(list(A = slow_loss, B = slow_loss, C = slow_loss), allocation = c(61, 26, 13))
  sizes <- function(n) as.vector(table(simulate(design, n = n, seed = 1)$arm))
  expect_identical(list(sizes(10), sizes(13), sizes(100)), list(c(6L, 3L, 1L), c(8L, 3L, 2L), c(61L, 26L, 13L)))
  expect_refusal(sizes(3), "leaves an arm empty")
  expect_equal(robwald_power(design, n = 10.5, alpha = 0)$arms$patients, 10.5 * c(0.61, 0.26, 0.13))
  expect_identical(simulate(design, 2, 1, n = 10)$trial, rep(1:2, each = 10L))
  expect_refusal(simulate(design, n = 10, seed = 2^31), "`seed` must be")
  expect_refusal(simulate(trial_design(lifetime("lognormal", meanlog = -800, sdlog = 1)), n = 2), "time")
  expect_refusal(simulate(trial_design(lifetime("lognormal", meanlog = 705, sdlog = 5)), n = 50, seed = 1), "time")
})

test_that("a printed design has each arm's share, median, outliers and loss", {
  design <- trial_design(
    lifetime("exponential", scale = 10), hazard.ratio = 0.5, allocation = c(1, 3), accrual = 24, follow_up = 18,
    contamination = c(0.02, 0), outliers = slow_loss, dropout = list(NULL, c(share = 0.05, by = 12))
  )
  expect_says(
    printed_text(design), "control, 25% of patients: exponential(scale = 10) median 6.931 2% outliers: ",
    "exponential(scale = 17) Arm: treated, 75% of patients: exponential(scale = 20) median 13.86 dropout: 5% by time ",
    "12 Effect: hazard ratio 0.5, treated to control, outliers aside Follow-up: entry over 24 and the end 18 after"
  )
  expect_says(
    printed_text(trial_design(lifetime("exponential", scale = 1, cure = 0.6), slow_loss, time.ratio = 2)),
    "median not reached loss to follow-up: exponential(scale = 17) Effect: time ratio 2, treated to control, among ",
    "those not cured Follow-up: until every"
  )
})
