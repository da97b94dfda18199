test_that("a summary counts the downweighted of each arm, before and after the mode", {
  deaths <- droplevels(subset(colon, etype == 2 & rx != "Lev"))
  fit <- robsurvreg(Surv(time, status) ~ age + rx, deaths)
  found <- summary(fit)
  weight <- weights(fit, "robustness")
  # The log of a Weibull time has its mode at the linear predictor.
  early <- deaths$status == 1 & deaths$time < predict(fit)
  for (bound in c(0.5, 0.25, 0.1)) {
    counts <- table(factor(!early, c(FALSE, TRUE))[weight < bound], deaths$rx[weight < bound])
    expect_identical(found$downweighted_by_arm[[paste0("below.", bound)]], c(counts))
  }
  expect_identical(found$downweighted, sum(weight < 0.1))
  expect_equal(found$downweighted_by_arm$lowest[3], unname(weight[which.min(deaths$time)]))
  expect_output(print(found), "Lev[+]5FU +early")
  expect_output(print(summary(update(fit, alpha = 0))), "no row has")
})

test_that("under a falling density nobody is early, and `by` chooses the arms", {
  fit <- mdpde(Surv(time, status) ~ 1, arm_b)
  expect_lt(coef(fit)[["shape"]], 1)
  expect_identical(summary(fit)$downweighted_by_arm$below.0.5, c(0L, sum(weights(fit, "robustness") < 0.5)))
  adjusted <- robsurvreg(Surv(time, status) ~ celltype + factor(trt), veteran)
  expect_identical(levels(summary(adjusted, by = "trt")$downweighted_by_arm$group), c("1", "2"))
})
