power_table <- function(...) as.data.frame(robwald_power(...))

test_that("the exponential likelihood has its textbook power", {
  # The log of each mean has variance 1 / events, and a share 1 - exp(-2 / mean) die.
  means <- c(A = 1, B = 1.5)
  design <- trial_design(
    lapply(means, function(mean) lifetime("exponential", scale = mean)), follow_up = 2, allocation = c(1, 3)
  )
  lambda <- log(1.5)^2 / sum(1 / (300 * c(0.25, 0.75) * (1 - exp(-2 / means))))
  plan <- function(...) power_table(design, alpha = 0, dist = "exponential", method = "conditional", ...)
  critical <- qchisq(0.95, 1)
  expect_equal(plan(n = 300)$power, pchisq(critical, 1, lambda, lower.tail = FALSE), tolerance = 1e-6)
  expect_equal(plan(n = 300, approx = "normal")$power, pnorm((lambda - critical) / sqrt(4 * lambda)), tolerance = 1e-6)
  one_sided <- plan(n = 300, alternative = "less", sig.level = 0.025)
  expect_equal(one_sided$power, pnorm(sqrt(lambda) - qnorm(0.975)), tolerance = 1e-6)
  n <- plan(power = 0.9)$n
  expect_identical(plan(n = n - 1:0)$power >= 0.9, c(FALSE, TRUE))
})

test_that("the efficiency is that of Basu, Harris, Hjort and Jones", {
  # Their asymptotic variance for the exponential mean without censoring.
  alpha <- c(0, 0.25, 0.5, 1)
  meat <- (1 + 4 * alpha^2) / (1 + 2 * alpha)^3 - alpha^2 / (1 + alpha)^4
  expected <- ((1 + alpha^2) / (1 + alpha)^3)^2 / meat
  design <- trial_design(lifetime("exponential", scale = 1))
  for (value in c(1, 1.3)) {
    table <- power_table(design, 50, null = c(scale = value), alpha = alpha, dist = "exponential")
    expect_relative(table$efficiency, expected, 1e-6)
  }
})

test_that("a design's variance is that of a large sample from it", {
  for (method in c("km", "conditional")) {
    design <- two_arms(
      censoring = lifetime("exponential", scale = 5), allocation = c(1, 2),
      accrual = 1, follow_up = if (method == "km") Inf else 0.5
    )
    pilot <- mdpde(Surv(time, status) ~ arm, simulate(design, n = 4e5, seed = 1), method = method)
    truth <- c("scale[A]" = 1, "scale[B]" = 1.35)
    expect_relative(
      power_table(pilot, power = 0.8, null = "scale", alpha = c(0, 0.5), assume = truth)$n,
      power_table(design, power = 0.8, null = "scale", alpha = c(0, 0.5), method = method)$n, 0.02
    )
    # The joint test also needs the variance of the shapes. Assuming those warns with "km".
    truth <- c(truth, "shape[A]" = 1.5, "shape[B]" = 1.5)
    joint <- suppressWarnings(power_table(pilot, power = 0.8, alpha = c(0, 0.5), assume = truth), "robwald_warning")
    expect_relative(joint$n, power_table(design, power = 0.8, alpha = c(0, 0.5), method = method)$n, 0.02)
  }
})

test_that("the n planned for 80% power gives 76% to 87%", {
  skip_on_cran()
  one <- lifetime("weibull", scale = 1.2, shape = 1.5)
  cases <- list(
    list(trial_design(one, slow_loss), null = c(scale = 1)),
    list(trial_design(one, accrual = 1, follow_up = 0.5), null = c(median = 0.75), method = "conditional"),
    list(two_arms(censoring = slow_loss), null = "scale"),
    list(two_arms(accrual = 1, follow_up = 1, allocation = 1:2), null = "scale", method = "conditional"),
    list(two_arms(censoring = slow_loss, allocation = 2:1), null = "median", alternative = "less")
  )
  set.seed(10)
  for (case in cases) {
    n <- do.call(power_table, c(case, power = 0.8, alpha = 0.5))$n
    expect_between(do.call(robwald_sim, c(case, n = n, nsim = 4000, alpha = 0.5))$table$rejection, 0.76, 0.87)
  }
})

test_that("contiguous contamination is the first order of the exact limit", {
  plan <- function(ratio) {
    design <- two_arms(ratio, slow_loss, contamination = c(1e-4, 0), outliers = lifetime("uniform", min = 2, max = 3))
    n <- if (ratio == 1) 1e8 else 100
    power_table(design, n, null = "scale", alternative = "less", alpha = c(0, 0.5), method = "conditional")
  }
  table <- plan(1)
  expect_relative(qnorm(table$level.contiguous), qnorm(table$power), 1e-3)
  expect_equal(table$power.clean, c(0.05, 0.05))
  expect_true(all(table$power < 0.04))
  table <- plan(1.35)
  expect_true(all(table$power.contiguous < table$power.clean))
})

test_that("plans that cannot work are refused", {
  expect_refusal(robwald_power(two_arms(follow_up = 2), power = 0.8, method = "km"), "method = \"conditional\"")
  pilot <- without_followup_warning(mdpde(pooled, simulate(two_arms(follow_up = 1), n = 99, seed = 1), 0))
  expect_refusal(robwald_power(pilot, 100, null = c(shape = 1), alpha = 0, method = "km"), "cannot be used for a plan")
  heavy <- trial_design(lifetime("exponential", scale = 2), lifetime("exponential", scale = 1))
  expect_refusal(robwald_power(heavy, 100, null = c(scale = 1), alpha = 0, method = "km"), "heavy loss")
  expect_refusal(robwald_power(two_arms(1), power = 0.8), "effect is zero")
  expect_refusal(robwald_power(two_arms(), power = 0.8, null = "scale", alternative = "greater"), "against")
  expect_refusal(robwald_power(two_arms(), n = 10, power = 0.8), "exactly one")
  expect_refusal(robwald_power(two_arms(), power = 0.01), "between `sig.level` and 1")
})

test_that("an assumed spread changes the error of the location", {
  arms <- function(scale, shape) trial_design(lapply(scale, function(x) lifetime("weibull", scale = x, shape = shape)))
  data <- simulate(arms(c(A = 1, B = 1), 2), n = 1e5, seed = 1)
  n <- function(x, ...) power_table(x, power = 0.8, alpha = 0.5, method = "conditional", ...)$n
  expected <- n(arms(c(A = 1, B = 1.4), 1), null = "scale")
  assume <- c("scale[A]" = 1, "scale[B]" = 1.4, "shape[A]" = 1, "shape[B]" = 1)
  pilot <- mdpde(Surv(time, status) ~ arm, data)
  expect_relative(n(pilot, null = "scale", assume = assume), expected, 0.03)
  expect_warning(robwald_power(pilot, 100, alpha = 1, assume = assume), "far off", class = "robwald_warning")
  # Squaring the times gives a pilot that has the assumed spread.
  expected <- n(robsurvreg(Surv(time^2, status) ~ arm, data), assume = c(armB = 0.3))
  assume <- c(armB = 0.3, "Log(scale)" = 0)
  expect_relative(n(robsurvreg(Surv(time, status) ~ arm, data), assume = assume), expected, 0.03)
})

test_that("under a joint null the efficiency is a root of the ratio of generalised variances", {
  # Equal exponential arms have proportional covariances, so any number of them gives the efficiency of one.
  arms <- lapply(c(A = 1, B = 1, C = 1), function(scale) lifetime("exponential", scale = scale))
  table <- power_table(trial_design(arms), 150, alpha = c(0, 0.5), dist = "exponential")
  expect_relative(table$efficiency, c(1, (1.25 / 1.5^3)^2 / (2 / 8 - 0.25 / 1.5^4)), 1e-6)
})

test_that("a plan has at least one patient in each arm, and a row for each alpha and target", {
  expect_identical(power_table(two_arms(1e6), power = 0.06, null = "median", alpha = 0)$n, 2)
  table <- power_table(two_arms(), c(1, 50), alpha = c(0, 0.5))
  expect_identical(as.list(table[c("alpha", "n")]), list(alpha = c(0, 0.5, 0, 0.5), n = c(1, 1, 50, 50)))
  for (n in c(0.5, Inf)) expect_refusal(robwald_power(two_arms(), n), "at least 1, and finite")
  expect_refusal(robwald_power(two_arms(), power = 1), "between `sig.level` and 1")
  for (ratio in c(0, Inf)) {
    expect_refusal(robwald_power(two_arms(), 9, null = c(ratio = ratio), test = "robsurvdiff"), "a time ratio")
  }
})

test_that("a plan is to be checked by simulation if an arm expects fewer than 30 events", {
  skip_on_cran()
  words <- function(x, n, ...) printed_text(robwald_power(x, n, alpha = 0, ...))
  design <- two_arms(allocation = c(1, 3))
  expect_match(words(design, 116), "116 29 \\+ 87 116 29 \\+ 87 .*as 29 events. With fewer than 30.*_sim\\(\\)\\.")
  expect_no_match(words(design, 124), "as few as")
  expect_match(words(mdpde(by_trt, veteran), 20), "on a trial_design\\(\\) like the pilot")
  expect_match(words(design, 9, approx = "normal"), "5%, two-sided; power by the paper's normal")
  expect_match(words(design, 9, null = "scale", alternative = "less", approx = "normal"), "5%, one-sided alpha")
})
