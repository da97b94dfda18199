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
