test_that("the truth of a cure model is the arm's, with no cure as 0, and a cured arm has none in another model", {
  arms <- list(A = lifetime("weibull", scale = 2, shape = 3, cure = 0.3), B = lifetime("weibull", scale = 4, shape = 1))
  truth <- function(dist, test = "robwald") {
    source <- planning_source(trial_design(arms, follow_up = 9), "", 0.5, TRUE, dist, "conditional", NULL, test)
    c(true_parameters(source$model, source$design, 0.5))
  }
  expect_equal(truth(cure_dist("weibull")), c(2, 3, 0.3, 4, 1, 0))
  expect_equal(truth("weibull"), c(NA, NA, 4, 1))
  expect_equal(truth("exponential"), c(NA, 4), tolerance = 1e-6)
  arms$B <- lifetime("lognormal", meanlog = 1, sdlog = 1, cure = 0.3)
  expect_true(all(is.na(truth(cure_dist("weibull"), "robsurvreg"))))
})

test_that("rates and estimates are over the trials that gave them, at each alpha", {
  skip_on_cran()
  design <- trial_design(lifetime("exponential", scale = 1), hazard.ratio = 0.5, follow_up = 0.3)
  trials <- split(simulate(design, 12, 2, n = 20), ~trial)
  attempt <- function(code) tryCatch(suppressWarnings(code), robwald_no_estimate = function(e) NULL)
  withr::local_seed(2)
  expect_warning(class = "robwald_warning", {
    sim <- robwald_sim(design, 20, NULL, 12, alpha = 0:1 / 4, dist = "exponential", method = "conditional")
  })
  for (alpha in 0:1 / 4) {
    fits <- lapply(trials, function(data) attempt(mdpde(by_arm, data, alpha, "exponential", "conditional")))
    fits <- Filter(length, fits)
    errors <- unname(sapply(fits, coef)) - 1:2
    expect_identical(sim$table$failed[sim$table$alpha == alpha], 12L - length(fits))
    expect_equal(as.list(sim$estimates[sim$estimates$alpha == alpha, -(1:3)]), list(
      bias = rowMeans(errors), mse = rowMeans(errors^2),
      variance.ratio = unname(rowSums(sapply(fits, std_errors)^2)) / rowSums(errors^2)
    ), tolerance = 1e-6)
  }
  expect_equal(rejection_rates(c(2, 0), c(8, 0), 10), list(
    rejection = c(0.25, NA), mc.error = c(sqrt(0.25 * 0.75 / 8), NA), failed = c(2L, 10L)
  ))
})

test_that("follow-up that ends early in over 5% of the trials makes km invalid", {
  reason <- function(design, early, alpha = 0.5) {
    describe_invalid_km(planning_source(design, "", alpha, TRUE, "weibull", "km", NULL), early)
  }
  expect_null(reason(two_arms(censoring = slow_loss), 0.049))
  expect_match(reason(two_arms(censoring = slow_loss), 0.051), "ends early in 5.1% of the trials")
  expect_match(reason(two_arms(follow_up = 1), 0), "robsurvdiff")
  expect_no_match(reason(trial_design(slow_loss, follow_up = 1), 0), "robsurvdiff")
  lost <- trial_design(lifetime("exponential", scale = 2), lifetime("exponential", scale = 1.5))
  expect_match(reason(lost, 0, 0), "^At alpha = 0 method = \"km\" has no finite variance")
})

test_that("a simulation without any test is an error, and one test is enough", {
  withr::local_seed(1)
  eventless <- two_arms(follow_up = 1e-9)
  expect_refusal(robwald_sim(eventless, 10, nsim = 2, alpha = 0, test = "robsurvdiff"), "No trial had an event")
  sim <- robwald_sim(two_arms(), 30, nsim = 1, alpha = 0, test = "robsurvdiff")
  expect_identical(c(sim$table$failed, sim$logrank$failed), c(0L, 0L))
  expect_identical(robwald_sim(two_arms(), 30, nsim = 1, alpha = 0)$table$failed, 0L)
  expect_refusal(robwald_sim(two_arms(), 30, list("scale", c("shape", "shape")), 2, alpha = 0), "not independent")
  expect_refusal(robwald_sim(two_arms(), 30, list(), 2), "empty list")
})

test_that("a printed simulation has its patients, its events and the table of each hypothesis", {
  withr::local_seed(1)
  design <- trial_design(lifetime("exponential", median = 1), time.ratio = 0.5, follow_up = 1, allocation = 3:2)
  sim <- robwald_sim(design, 100, list(Scales = "scale", "shape"), 5, alpha = 0, method = "conditional", logrank = TRUE)
  expect_says(printed_text(sim), "Patients: control 60, treated 40 Events: 60 expected: control 30, treated 30")
  expect_length(grep("^Hypothesis: +Scales|^ +0 ", capture.output(sim)), 3L)
  expect_says(printed_text(sim), "of the same trials (two-sided;")
})

test_that("each later arm has a coefficient of its own, and an early end is a share of the trials", {
  withr::local_seed(1)
  arms <- lapply(c(A = 1, B = 2, C = 4), function(scale) lifetime("exponential", scale = scale))
  sim <- robwald_sim(trial_design(arms), 60, nsim = 1, alpha = 0, dist = "exponential", test = "robsurvreg")
  expect_equal(setNames(sim$estimates$truth, sim$estimates$term), log(c(`(Intercept)` = 1, armB = 2, armC = 4)))
  expect_identical(data.frame(sim), as.data.frame(sim))
  lost <- trial_design(lifetime("exponential", scale = 1), lifetime("exponential", scale = 0.3))
  expect_warning(robwald_sim(lost, 400, c(scale = 1), 4, alpha = 0.5), "ends early in (25|50|75|100)% of the trials")
})
