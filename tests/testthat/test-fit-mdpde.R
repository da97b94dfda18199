test_that("weights and variance match a calculation by hand", {
  # Sorted, the rows are 1, 2, 2+, 3 and 4+, and the last counts as an event. The mass
  # of 2+ moves to 3 and 4, so the weights are 0.2, 0.2, 0, 0.3, 0.3 and the mean is 2.7.
  rows <- data.frame(time = c(4, 2, NA, 1, 2, 3), status = c(0, 0, 1, 1, 1, 1))
  expect_warning(
    fit <- small_sample(mdpde(pooled, rows, alpha = 0, dist = "exponential")),
    class = "robwald_short_followup"
  )
  expect_equal(coef(fit), c(scale = 2.7))
  expect_identical(nobs(fit), 5L)
  # psi is t - 2.7. gamma0 is 1 up to the censored row, of rank 3, and exp(1 / 2) after
  # it. So S = (0.3 + 1.3) gamma0, gamma1 = S / 3 there, and gamma2 = S / 4 later.
  gamma0 <- exp(1 / 2)
  s <- 1.6 * gamma0
  u <- c(-1.7, -0.7, s / 3, 0.3 * gamma0 - s / 4, 1.3 * gamma0 - s / 4)
  expect_equal(vcov(fit)[[1]], sum(u^2) / 25)
})

test_that("the variance is the paper's, also where summaries and blocks are used", {
  skip_if_not_installed("numDeriv")
  large <- simulate(two_arms(censoring = lifetime("exponential", scale = 6)), n = 2700, seed = 1)
  for (data in list(arm_b, large)) {
    fit <- mdpde(pooled, data, alpha = 0.4)
    psi <- weibull_psi(0.4)
    values <- psi(data$time, coef(fit))
    imbalance <- colSums(naive_weights(data$time, data$status) * values) / sqrt(colMeans(values^2))
    expect_lt(max(abs(imbalance)), 1e-9)
    expect_covariance(vcov(fit), naive_sandwich(data$time, data$status, psi, coef(fit)), 1e-6)
  }
})

test_that("row order, time unit and the alpha grid change nothing", {
  skip_on_cran()
  local_muffled(c("robwald_few_events", "robwald_branch"))
  set.seed(2)
  for (i in 1:24) {
    data <- simulate(
      two_arms(censoring = slow_loss, contamination = 0.2, outliers = lifetime("uniform", min = 6, max = 12)),
      n = sample(c(40, 100, 1200), 1)
    )
    if (i %% 3 == 0) data$time <- ceiling(10 * data$time)
    curve <- function(data, alpha = c(0, 0.3, 0.8)) {
      without_followup_warning(table_of(
        Surv(time, status) ~ arm, data, "median", alpha = alpha,
        dist = all_families[i %% 4 + 1], method = if (i > 12) "km" else "conditional"
      ))
    }
    expected <- curve(data)
    expect_identical(curve(data[sample(nrow(data)), ]), expected)
    expect_identical(unlist(curve(data, 0.3)), unlist(expected[2, ]))
    for (unit in c(1e-9, 1e9)) {
      expect_relative(curve(transform(data, time = time * unit))$statistic, expected$statistic, 1e-6)
    }
  }
})

test_that("a group's fit is its own fit", {
  both <- mdpde(by_trt, veteran)
  alone <- mdpde(pooled, arm_b)
  expect_named(coef(both), c("scale[1]", "shape[1]", "scale[2]", "shape[2]"))
  expect_equal(unname(coef(both)[3:4]), unname(coef(alone)))
  expect_equal(unname(vcov(both)[3:4, ]), unname(cbind(0, 0, vcov(alone))))
})

test_that("30% of far outliers leave the fit with the majority", {
  set.seed(3)
  for (i in 1:10) {
    data <- data.frame(time = rweibull(300, 5, rep(c(20, 2), c(90, 210))), status = 1)
    expect_lt(coef(mdpde(pooled, data, alpha = 0))[["shape"]], 1.2)
    for (method in c("km", "conditional")) {
      fit <- coef(near_branch(mdpde(pooled, data, method = method)))
      expect_between(fit[["shape"]], 3.5, 6)
      expect_between(fit[["scale"]], 1.85, 2.15)
    }
  }
})

test_that("the estimate is the lowest of several local minima", {
  set.seed(4)
  time <- rweibull(100, 5, rep(c(20, 2), c(30, 70)))
  objective <- function(log_theta) {
    density <- function(x) dweibull(x, exp(log_theta[2]), exp(log_theta[1]))
    integral <- integrate(function(y) exp(y) * density(exp(y))^1.2, -60, 8, rel.tol = 1e-10)
    integral$value - 6 * mean(density(time)^0.2)
  }
  minima <- lapply(list(log(c(2, 5)), log(c(6, 1))), optim, objective, control = list(reltol = 1e-12))
  expect_gt(abs(minima[[1]]$par[2] - minima[[2]]$par[2]), 1)
  lowest <- minima[[which.min(vapply(minima, `[[`, 0, "value"))]]
  expect_relative(coef(near_branch(mdpde(Surv(time) ~ 1, alpha = 0.2))), exp(lowest$par), 1e-4)
})

heaped <- data.frame(time = c(1, 2, 3, rep(5, 40), 8, 13), status = 1)

test_that("a collapse is an error for a fit, and a gap in a curve", {
  expect_error(mdpde(pooled, heaped, alpha = 1), "collapses", class = "robwald_no_estimate")
  warnings <- capture_warnings(curve <- table_of(pooled, heaped, c(shape = 1), alpha = c(0, 0.9, 1)))
  expect_length(warnings, 1)
  expect_match(warnings, "alpha = 0.9 and 1: the fit collapses")
  expect_identical(is.na(curve$p.value), c(FALSE, TRUE, TRUE))
  expect_error(robwald(pooled, heaped, c(shape = 1), alpha = 1), class = "robwald_no_estimate")
})

test_that("follow-up that ends early warns once, and print repeats it", {
  data <- simulate(two_arms(follow_up = 1), n = 200, seed = 1)
  warnings <- capture_warnings(test <- robwald(Surv(time, status) ~ arm, data, alpha = c(0, 0.1)))
  expect_length(warnings, 1)
  expect_match(warnings, "method = \"conditional\"")
  expect_output(print(test), "Follow-up ends early")
  expect_silent(robwald(Surv(time, status) ~ arm, data, method = "conditional"))
})

test_that("the warning starts where survival times root n passes a half", {
  # With one survivor among n, that product is 1 / sqrt(n).
  last_censored <- function(n) data.frame(time = seq_len(n), status = seq_len(n) < n)
  expect_doubts(mdpde(pooled, last_censored(3), 0, "exponential"), c("short_followup", "few_events"))
  expect_doubts(mdpde(pooled, last_censored(5), 0, "exponential"), "few_events")
})

test_that("robustness weights are the powered density, and show the outliers", {
  fit <- mdpde(pooled, arm_b)
  weights <- weights(fit, type = "robustness")
  power <- sqrt(dweibull(arm_b$time, coef(fit)[["shape"]], coef(fit)[["scale"]]))[arm_b$status == 1]
  expect_relative(weights[arm_b$status == 1], power / max(power), 1e-10)
  expect_between(weights, 0, 1)
  expect_setequal(arm_b$time[order(weights)[1:3]], c(999, 991, 587))
  for (method in c("km", "conditional")) {
    expect_equal(unname(weights(mdpde(by_trt, veteran, 0, method = method), "robustness")), rep(1, 137))
  }
})

test_that("intervals for positive parameters are formed on the log scale", {
  fit <- mdpde(pooled, arm_b, dist = "lognormal")
  margin <- qnorm(0.95) * std_errors(fit) %o% c(-1, 1)
  expected <- rbind(coef(fit)[[1]] + margin[1, ], coef(fit)[[2]] * exp(margin[2, ] / coef(fit)[[2]]))
  expect_equal(unname(confint(fit, level = 0.9)), expected)
  expect_refusal(confint(fit, "shape"), "meanlog")
})

test_that("residuals come from the fitted survival", {
  fit <- mdpde(by_trt, veteran)
  theta <- matrix(coef(fit), 2)[, veteran$trt]
  hazard <- (veteran$time / theta[1, ])^theta[2, ]
  expect_relative(residuals(fit, "coxsnell"), hazard, 1e-10)
  expect_equal(unname(residuals(fit)), veteran$status - hazard)
})

test_that("rows in the wrong unit are left out under heavy censoring too", {
  set.seed(1)
  life <- rlnorm(1000, 0, 0.4)
  loss <- rlnorm(1000, 0, 0.4)
  data <- data.frame(time = pmin(life, loss) * rep(c(1000, 1), c(300, 700)), status = life <= loss)
  for (dist in c("weibull", "lognormal")) {
    fit <- near_branch(mdpde(pooled, data, dist = dist, method = "conditional"))
    expect_between(predict(fit)$estimate, 0.85, 1.2)
  }
})
