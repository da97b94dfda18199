test_that("the Weibull as a user's psi or density is the built-in one", {
  skip_on_cran()
  for (alpha in c(0, 0.5)) {
    builtin <- mdpde(by_trt, veteran, alpha)
    fits <- list(
      mestimate(by_trt, veteran, weibull_psi(alpha), c(scale = 100, shape = 1)),
      mdpde(by_trt, veteran, alpha, weibull_dist)
    )
    for (fit in fits) {
      expect_named(coef(fit), names(coef(builtin)))
      expect_relative(coef(fit), coef(builtin), 1e-5)
      expect_covariance(vcov(fit), vcov(builtin), 1e-5)
    }
    expect_relative(table_of(fits[[1]])$p.value, table_of(builtin, alpha = alpha)$p.value, 1e-5)
  }
})

test_that("a custom family has both breads, derived quantities and plans", {
  skip_on_cran()
  both <- function(f, tolerance = 1e-5) expect_equal(f(weibull_dist), f("weibull"), tolerance = tolerance)
  both(function(dist) vcov(mdpde(pooled, arm_b, dist = dist, bread = "model")))
  both(function(dist) table_of(by_trt, veteran, c("median", "rmst(200)"), alpha = 0.3, dist = dist))
  both(function(dist) predict(mdpde(pooled, arm_b, dist = dist), type = "hazard", times = 40))
  both(function(dist) weights(mdpde(pooled, arm_b, dist = dist), "robustness"))
  design <- two_arms(censoring = slow_loss)
  both(function(dist) as.data.frame(robwald_power(design, 100, alpha = 0.5, dist = dist)))
  both(function(dist) {
    set.seed(1)
    robwald_sim(design, 60, nsim = 3, alpha = 0.5, dist = dist)$estimates
  })
})

test_that("a Jacobian that is not symmetric is transposed on the right", {
  skip_if_not_installed("numDeriv")
  psi <- function(x, theta) cbind(log(x) - theta[[1]], log(x)^2 - theta[[1]]^2 - theta[[2]])
  fit <- mestimate(pooled, arm_b, psi, c(mean = 3, variance = 1))
  weights <- naive_weights(arm_b$time, arm_b$status)
  mean <- sum(weights * log(arm_b$time))
  expect_relative(coef(fit), c(mean, sum(weights * (log(arm_b$time) - mean)^2)), 1e-8)
  expect_covariance(vcov(fit), naive_sandwich(arm_b$time, arm_b$status, psi, coef(fit)), 1e-6)
})

test_that("a fault in the user's function names the function and theta", {
  fit <- function(psi, start = c(m = 50)) mestimate(pooled, arm_b, psi, start)
  expect_refusal(fit(function(x, theta) stop("100%s")), "`psi` raised the error \"100%s\" at theta = \\(m = 50\\)")
  expect_refusal(fit(function(x, theta) x * NaN), "`psi` returned NaN.*m = 50")
  expect_refusal(fit(function(x, theta) 1), "`psi` must return a numeric vector.*m = 50")
  expect_refusal(fit(function(x, theta) rbind(x, x), c(a = 1, b = 2)), "x 2 matrix.*a = 1, b = 2")
  expect_error(fit(function(x, theta) exp(x / 100 - theta / 50)), class = "robwald_no_estimate")
  expect_refusal(fit(function(x, theta) x - theta, 50), "name")
  custom <- function(density) mdpde(pooled, arm_b, dist = custom_dist(density, c(mean = 100)))
  expect_refusal(custom(function(x, theta) stop("no")), "`density` raised the error \"no\".*mean = 100")
  expect_refusal(custom(function(x, theta) -x), "`density` returned NaN, NA, a negative")
  expect_refusal(custom(function(x, theta) 2 * dexp(x, 1 / theta)), "integrates to 2")
  expect_refusal(robwald(fit(function(x, theta) x - theta), c(m = 1), alpha = 0.5), "do not apply")
})

test_that("a user's function may itself fit a model", {
  inner <- function() coef(mestimate(pooled, arm_b, function(x, theta) x - theta, c(m = 1)))
  fit <- mestimate(pooled, arm_b, function(x, theta) x + inner() - theta, c(m = 1))
  expect_equal(coef(fit), 2 * inner())
})

test_that("a parameter whose sign does not matter keeps that of its start", {
  skip_on_cran()
  rayleigh <- custom_dist(function(x, theta) x / theta^2 * exp(-x^2 / 2 / theta^2), c(sigma = 100))
  expect_gt(min(coef(robwald(by_trt, veteran, dist = rayleigh))), 0)
})

test_that("a custom family finds a lowest minimum that lies on a cluster", {
  time <- 100 * c(qweibull(ppoints(60), 3), 0.05 * exp(0.05 * qnorm(ppoints(40))))
  fit <- function(...) near_branch(mdpde(Surv(time) ~ 1, ...))
  expect_relative(coef(fit(dist = weibull_dist)), coef(fit()), 1e-5)
})

test_that("a user's warnings are passed on once each, five at most, and only with usable values", {
  passed_on <- function(value, texts, kind = "density") {
    f <- function(x, theta) {
      warning(texts[[theta]])
      value
    }
    guarded <- guard_user_function(list(kind = kind, user_function = f, start = c(a = 1)))
    capture_warnings(for (i in seq_along(texts)) guarded(1:2, i))
  }
  expect_identical(passed_on(c(0, 1), c("a", "a", letters[2:9])), letters[1:5])
  for (value in list(c(1, -1), c(1, NaN), c(1, Inf), 1)) expect_length(passed_on(value, "a"), 0L)
  expect_identical(passed_on(c(1, -1), "a", "psi"), "a")
})

test_that("a user's function may return a column or missing values, but no other logical values", {
  expect_identical(as_user_values(cbind(1:2), 2L, 1L), c(1, 2))
  expect_identical(as_user_values(c(NA, NA), 2L, 1L), c(NA_real_, NA_real_))
  for (value in list(c(TRUE, NA), c(NA_character_, NA), rbind(1:2))) {
    expect_match(as_user_values(value, 2L, 1L)$problem, "must return a numeric vector")
  }
})
