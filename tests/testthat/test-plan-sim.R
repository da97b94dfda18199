test_that("a simulation is robwald() on each simulated trial", {
  design <- two_arms(censoring = slow_loss)
  nulls <- list(scale = "scale", ratio = function(theta) theta[[2]] / theta[[4]] - 1)
  set.seed(11)
  sim <- robwald_sim(design, 60, nulls, 30, alpha = 0.4, method = "conditional", sig.level = 0.2)
  fits <- lapply(split(simulate(design, 30, 11, n = 60), ~trial), function(data) {
    small_sample(mdpde(Surv(time, status) ~ arm, data, 0.4, method = "conditional"))
  })
  rate <- function(null) mean(vapply(fits, function(fit) table_of(fit, null, alpha = 0.4)$p.value, 0) <= 0.2)
  rates <- unname(small_sample(vapply(nulls, rate, 0)))
  expect_equal(as.data.frame(sim)[1:5], data.frame(
    hypothesis = names(nulls), alpha = 0.4, rejection = rates,
    mc.error = sqrt(rates * (1 - rates) / 30), failed = 0L
  ))
  errors <- unname(sapply(fits, coef)) - c(1, 1.5, 1.35, 1.5)
  estimates <- as.data.frame(sim, what = "estimates")
  expect_equal(estimates$bias, rowMeans(errors))
  expect_equal(estimates$mse, rowMeans(errors^2))
  expect_equal(estimates$variance.ratio, unname(rowMeans(sapply(fits, std_errors)^2)) / estimates$mse)
})

test_that("the truth under another family is the limit of the estimate", {
  sim <- robwald_sim(trial_design(lifetime("exponential", scale = 3)), 30, c(shape = 1), 2, alpha = 0.5)
  expect_equal(sim$estimates$truth, c(3, 1), tolerance = 1e-7)
})

test_that("failed fits are counted, and early follow-up warns", {
  set.seed(12)
  design <- trial_design(lifetime("exponential", scale = 1), follow_up = log(2))
  expect_warning(
    sim <- robwald_sim(design, 4, c(scale = 1), 2000, alpha = 0, dist = "exponential", method = "conditional"),
    "gave no test"
  )
  # Fewer than two of four patients die with probability 5 / 16.
  expect_lt(abs(sim$table$failed / 2000 - 5 / 16), 0.04)
  expect_warning(robwald_sim(design, 100, c(scale = 1), 20, alpha = 0), class = "robwald_short_followup")
  expect_error(robwald_sim(design, 1, c(scale = 1), 20), class = "robwald_no_estimate")
  expect_refusal(robwald_sim(two_arms(), 50, c("scale", "scale"), 20), "not independent")
  expect_refusal(robwald_sim(design, 100, c(scale = 1), 1e9), "10,000,000")
})

test_that("threads and future workers give the same result", {
  skip_on_cran()
  run <- function(threads) {
    withr::local_options(robwald.threads = threads)
    # A function of the user's that needs a global variable.
    assign("robwald_test_ratio", 1.35, globalenv())
    withr::defer(rm("robwald_test_ratio", envir = globalenv()))
    null <- eval(quote(function(theta) theta[[3]] / theta[[1]] - robwald_test_ratio), globalenv())
    set.seed(13)
    robwald_sim(two_arms(), 40, list("scale", null), 2500, alpha = c(0, 0.5))[c("table", "estimates")]
  }
  expected <- run(1)
  expect_identical(run(2), expected)
  skip_if_not_installed("future")
  skip_if_not_installed("future.apply")
  old <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(old))
  expect_identical(run(2), expected)
  loaded <- future::value(future::future(isNamespaceLoaded("robwald")))
  expect_true(loaded)
})

test_that("a simulation warns if over a tenth of its trials give no test", {
  withr::local_seed(1)
  design <- trial_design(lifetime("exponential", scale = 1), follow_up = log(2))
  run <- function(n) robwald_sim(design, n, c(scale = 1), 2000, alpha = 0, dist = "exponential", method = "conditional")
  # Fewer than two die with a chance of 6 / 32 among five patients, and 8 / 128 among seven.
  expect_warning(run(5), "gave no test")
  expect_silent(run(7))
})
