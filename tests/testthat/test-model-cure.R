# A group whose cure fraction runs to 0 is fitted with 0 there.
cured <- cure_dist("weibull")
by_x <- Surv(time, status) ~ x

# Both arms have the same survival at time 8.
one_cured <- trial_design(accrual = 24, follow_up = 24, list(
  A = lifetime("weibull", scale = 10, shape = 1.5),
  B = lifetime("weibull", survival = c(share = exp(-0.8^1.5), at = 8), shape = 1.5, cure = 0.25)
))

test_that("the estimate maximises the mixture likelihood over fractions from 0", {
  fit <- without_doubts(mdpde(by_x, aml, 0, cured))
  best <- lapply(split(aml, aml$x), function(arm) {
    deviance <- function(p) {
      failed <- (1 - p[3]) * dweibull(arm$time, p[2], p[1])
      alive <- p[3] + (1 - p[3]) * pweibull(arm$time, p[2], p[1], lower.tail = FALSE)
      -sum(log(ifelse(arm$status == 1, failed, alive)))
    }
    optim(c(30, 2, 0.1), deviance, method = "L-BFGS-B", lower = c(1, 0.1, 0), upper = c(99, 9, 0.9),
          control = list(factr = 10, parscale = c(10, 1, 0.1)))
  })
  expect_equal(unname(coef(fit)), unname(unlist(lapply(best, `[[`, "par"))), tolerance = 1e-4)
  expect_identical(coef(fit)[["cure[Nonmaintained]"]], 0)
  expect_equal(as.double(logLik(fit)), -sum(vapply(best, `[[`, 0, "value")), tolerance = 1e-8)
})

test_that("that group has survreg()'s robust variance and predictions", {
  fit <- without_doubts(mdpde(by_x, aml, 0, cured))
  classical <- survreg(pooled, aml[aml$x == "Nonmaintained", ], robust = TRUE)
  expect_relative((std_errors(fit) / coef(fit))[4:5], sqrt(diag(vcov(classical))), 1e-6)
  expect_identical(unname(vcov(fit)[6L, ]), numeric(6L))
  median <- predict(classical, data.frame(row = 1), type = "quantile", p = 0.5, se.fit = TRUE)
  expect_relative(unlist(predict(fit)[2L, c("estimate", "std.error")]), unlist(median), 1e-6)
  rates <- marginal(fit, times = 20)
  expect_relative(rates$estimate[2L], 1 - psurvreg(20, coef(classical), classical$scale), 1e-6)
  test <- without_doubts(robwald(fit, "surv(20)", alpha = 0))$table
  expect_relative(test$statistic, diff(log(rates$estimate))^2 / sum((rates$std.error / rates$estimate)^2), 1e-8)
})

test_that("it is the family alone at any alpha, with weights, clusters, intervals and delayed entry", {
  local_muffled("robwald_unreliable")
  withr::local_seed(1)
  data <- data.frame(time = qweibull(ppoints(90), 1.5, 10), status = c(1, 0, 1), w = runif(90))
  data$site <- sample(30, 90, TRUE)
  calls <- alist(
    mdpde(pooled, data, weights = w), mdpde(Surv(time, status) ~ cluster(site), data),
    mdpde(Surv(time / 4, time, status) ~ 1, data), mdpde(Surv(time) ~ 1, data, method = "conditional"),
    mdpde(Surv(time, ifelse(status == 1, time + 2, NA), type = "interval2") ~ 1, data)
  )
  for (call in calls) {
    alone <- eval(call)
    fit <- update(alone, dist = cured)
    expect_equal(coef(fit), c(coef(alone), cure = 0))
    expect_equal(vcov(fit)[1:2, 1:2], vcov(alone))
    expect_equal(weights(fit, "robustness"), weights(alone, "robustness"))
    for (type in c("survival", "rmst", "hazard")) {
      expect_equal(predict(fit, type = type, times = 9), predict(alone, type = type, times = 9))
    }
    expect_equal(select_alpha(fit, 0:2 / 2)$curve, select_alpha(alone, 0:2 / 2)$curve)
  }
})

test_that("the fraction itself has no Wald test or interval, however it is named", {
  local_muffled("robwald_unreliable")
  fit <- mdpde(by_x, aml, 0, cured)
  named <- list(
    NULL, "cure", "cure[Maintained] = cure[Nonmaintained]", "max(cure[Nonmaintained], -1) = cure[Maintained]",
    c("cure[Nonmaintained]" = 0.1), function(theta) theta[[3L]] - theta[[6L]]
  )
  for (null in named) expect_error(robwald(fit, null, alpha = 0), "on the boundary", class = "robwald_no_estimate")
  p_value <- function(null) robwald(fit, null, alpha = 0)$table$p.value
  expect_equal(p_value(function(theta) log(theta[[1L]] / theta[[4L]])), p_value("scale"), tolerance = 1e-6)
  expect_between(p_value(c("cure[Maintained]" = 0.3)), 0, 1)
  expect_warning(interval <- confint(fit), "on the boundary")
  expect_identical(unname(is.na(interval[, 1L])), 1:6 == 6L)
  expect_no_warning(confint(fit, 1:5))
  for (shown in list(fit, summary(fit))) expect_output(print(shown), "boundary")
  local_device()
  expect_no_warning(list(plot(fit), influential(fit, 1), influential(fit, 1, null = "median")))
  expect_match(with(select_dist(fit), reason[dist == "cure_dist(\"weibull\")"]), "boundary|too short")
})

test_that("trials with an arm without cure are all tested, and the test of a survival rate holds its level", {
  withr::local_seed(1)
  sim <- robwald_sim(one_cured, n = 200, nsim = 1000, null = "surv(8)", alpha = c(0, 0.5), dist = cured)
  expect_identical(sim$table$failed, c(0L, 0L))
  # Three Monte Carlo standard errors.
  expect_between(sim$table$rejection, 0.029, 0.071)
  expect_identical(as.data.frame(sim, what = "estimates")$truth[1:3], c(10, 1.5, 0))
  trial <- simulate(one_cured, n = 200)
  resampled <- function(...) robwald(by_arm, trial, "surv(8)", alpha = 0.5, dist = cured, ...)$table$failed
  expect_identical(c(resampled(boot = 49), resampled(permute = 49)), c(0L, 0L))
  expect_refusal(robwald_power(one_cured, n = 200, null = "surv(8)", dist = cured), "Use robwald_sim")
})

test_that("a regression on such an arm gives its reason, and calls that work", {
  local_muffled("robwald_unreliable")
  expect_refusal(robsurvreg(by_x, aml, 0, cured), "shows no cure.*robwald\\(\\) or mdpde\\(\\).*dist = \"weibull\"")
  expect_no_error(list(robwald(by_x, aml, "surv(20)", alpha = 0, dist = cured), robsurvreg(by_x, aml, 0, "weibull")))
})
