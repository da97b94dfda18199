test_that("a small move of the parameters becomes the change in the log of the spread of log time", {
  spreads <- list(
    weibull = function(theta) 1 / theta[[2L]],
    gamma = function(theta) diff(log(qgamma(c(0.25, 0.75), theta[[2L]]))),
    regression = function(theta) exp(theta[[length(theta)]])
  )
  for (kind in names(spreads)) {
    fit <- function(alpha) {
      if (kind == "regression") robsurvreg(by_trt, veteran, alpha) else mdpde(pooled, arm_b, alpha, kind)
    }
    theta <- vapply(c(0.299, 0.3, 0.301), function(alpha) fit_estimate(fit(alpha)), fit_estimate(fit(0)))
    fits <- list(estimate = theta[, 2L, drop = FALSE], alpha_slope = theta[, 3L] - theta[, 1L])
    expected <- log(spreads[[kind]](theta[, 3L]) / spreads[[kind]](theta[, 1L]))
    expect_relative(abs(scale_slope(fit_model(fit(0)), fits)), abs(expected), 1e-3)
  }
})

test_that("the share of the uncured who may fail later is the upper end of its 95% interval", {
  skip_if_not_installed("numDeriv")
  life <- c(qweibull(ppoints(140), 2), rep(Inf, 60))
  data <- data.frame(time = pmin(life, 1.6), status = life <= 1.6)
  fit <- expect_doubts(mdpde(pooled, data, 0, cure_dist("weibull")), "short_cure")
  log_hazard <- function(theta) theta[[2L]] * log(1.6 / theta[[1L]])
  gradient <- numDeriv::grad(log_hazard, coef(fit))
  upper <- exp(-exp(log_hazard(coef(fit)) - qnorm(0.975) * sqrt(drop(gradient %*% vcov(fit) %*% gradient))))
  expect_match(fit$doubts[[1L]]$text, paste0("up to ", signif(100 * upper, 2L), "% of the uncured"), fixed = TRUE)
})

# What the rule of branches says of a `fit` whose estimate, of variance 4, is the same at alpha = 0, 0.5 and 1. `...`
# has what the core would have found there.
branch_doubt <- function(fit, ..., jacobian = NULL, diagnostics = list()) {
  size <- length(coef(fit))
  fits <- list(
    estimate = matrix(coef(fit), size, 3L), covariance = array(diag(4, size), c(size, size, 3L)),
    other_root = rep(NaN, 3L * size), alpha_slope = rep(NaN, 3L * size)
  )
  diagnose_branch(add_tested_parts(list(
    model = fit_model(fit), sample = fit$sample, alpha = 0:2 / 2, available = rep(TRUE, 3L), jacobian = jacobian,
    fits = utils::modifyList(fits, list(...)), diagnostics = diagnostics
  )))
}

test_that("a group changes branch where its spread moves faster than alpha, or where it has a second root", {
  fit <- mdpde(by_trt, veteran)
  expect_null(branch_doubt(fit))
  slopes <- c(outer(coef(fit) * c(9, 0, 0, 1), c(0.99, -1.01, NaN)))
  moving <- branch_doubt(fit, alpha_slope = slopes)
  expect_match(moving$text, "^At alpha = 0.5, the fit is changing.*narrow. Use an alpha well above or below these")
  shapes <- function(...) array(c(...), c(1L, 4L, 3L))
  expect_null(branch_doubt(fit, alpha_slope = slopes, jacobian = shapes(0, 1, 0, 0)))
  compared <- branch_doubt(fit, alpha_slope = slopes, jacobian = shapes(0, 1, 0, -1))
  expect_match(compared$text, "values, or permute = 999.$")
  competing <- branch_doubt(fit, competing_minimum = c(0, 1, 0, 0, 1, 0))
  expect_identical(competing$alpha, c(0, 1))
  expect_match(competing$text, "Use an alpha well above these values.$")
  expect_match(branch_doubt(fit, competing_minimum = c(0, 0, 0, 0, 1, 0))$text, "well above or below")
  root <- replace(rep(NaN, 12L), 11:12, 1)
  elsewhere <- branch_doubt(fit, other_root = root, competing_minimum = +(1:6 == 1), jacobian = shapes(0, 1, 0, 0))
  expect_match(elsewhere$text, "^At alpha = 0, the fit is changing.*well above these")
  second <- branch_doubt(fit, other_root = root)
  expect_match(second$text, "^At alpha = 1, the estimating equations have a second root")
  # An alpha at which the method is not valid has its warning already.
  invalid <- list(list(class = "robwald_falling_hazard", alpha = 1))
  expect_null(branch_doubt(fit, other_root = root, diagnostics = invalid))
  valid <- branch_doubt(fit, other_root = root, alpha_slope = slopes, diagnostics = invalid)
  expect_match(valid$text, "^At alpha = 0.5, the fit is changing")
})

test_that("a regression's second root touches only the coefficients in which it is over a standard error away", {
  fit <- robsurvreg(Surv(time, status) ~ trt + karno, veteran)
  apart <- function(shift, ...) branch_doubt(fit, other_root = c(rep(NaN, 8L), coef(fit) + shift), ...)
  doubt <- apart(c(3, 1.9, -2.1, 0))
  expect_identical(doubt$terms, c("(Intercept)", "karno"))
  expect_match(doubt$text, "far too narrow for `karno`. Use")
  expect_null(apart(c(3, 1.9, -2.1, 0), jacobian = array(c(0, 1, 0, 0), c(1L, 4L, 3L))))
  moving <- rep(c(0, 0, 1.1), each = 4L)
  whole <- list(apart(c(1, 1, 1, 1)), apart(c(0, 0, 3, 3)), apart(c(0, 0, 3, 0), alpha_slope = moving))
  for (doubt in whole) expect_identical(doubt[names(doubt) != "text"], list(class = "robwald_branch", alpha = 1))
})

test_that("the share of the uncured who may fail later is the greatest of the groups, or a regression's mean", {
  skip_if_not_installed("numDeriv")
  life <- c(qweibull(ppoints(140), 2), rep(Inf, 60)) * rep(c(1, 1.2), each = 200)
  end <- rep(c(1.8, 1.7), each = 200)
  data <- data.frame(time = pmin(life, end), status = life <= end, arm = gl(2, 200))
  expect_upper_end <- function(fit, share) {
    log_hazard <- function(theta) log(-log(share(theta)))
    gradient <- numDeriv::grad(log_hazard, coef(fit))
    upper <- exp(-exp(log_hazard(coef(fit)) - qnorm(0.975) * sqrt(drop(gradient %*% vcov(fit) %*% gradient))))
    expect_match(doubt_of(fit, "short_cure")$text, paste0("up to ", signif(100 * upper, 2L), "% of"), fixed = TRUE)
  }
  groups <- without_doubts(mdpde(by_arm, data, 0, cure_dist("weibull")))
  expect_upper_end(groups, function(theta) pweibull(1.7, theta[[5L]], theta[[4L]], FALSE))
  expect_match(doubt_of(groups, "short_cure")$text, "compare families with select_dist\\(\\).$")
  regression <- without_doubts(robsurvreg(by_arm, transform(data, status = status & time < 1.6, time = pmin(time, 1.6)),
    alpha = 0, dist = cure_dist("weibull")
  ))
  expect_upper_end(regression, function(theta) mean(1 - psurvreg(1.6, cumsum(theta[1:2]), exp(theta[[3L]]))))
  of_test <- function(fit, alpha = 0) doubt_of(without_doubts(robwald(fit, "cure", alpha = alpha)), "short_cure")$text
  quoted <- function(alpha) as.numeric(sub(".*up to (.*)% of.*", "\\1", of_test(groups, alpha)))
  expect_identical(quoted(0:1), max(quoted(0), quoted(1)))
  expect_match(of_test(groups), "select_dist() of the mdpde() fit", fixed = TRUE)
  expect_match(of_test(regression), "select_dist() of the robsurvreg() fit", fixed = TRUE)
})

test_that("late entry is judged in the tested groups, and the warning says which alpha would do", {
  # With a mean of 1, the cumulative hazards at entry are the times of entry.
  data <- data.frame(entry = rep(c(0.5, 2.5), each = 200), status = 1, arm = gl(2, 200))
  data$time <- data$entry + qexp(ppoints(200))
  test <- function(null) {
    without_doubts(robwald(Surv(entry, time, status) ~ arm, data, null, alpha = c(0.38, 0.42), dist = "exponential"))
  }
  expect_match(doubt_of(test("scale"), "late_entry")$text, "^At alpha = 0.42, .*Use an alpha below 0.4, or")
  expect_length(test(c(`scale[1]` = 1))$doubts, 0L)
})
