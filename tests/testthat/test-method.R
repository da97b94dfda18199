test_that("intervals are named and chosen as confint() does for other models", {
  fit <- robcoxph(Surv(time, status) ~ sex + age, lung, alpha = 0)
  classical <- coxph(Surv(time, status) ~ sex + age, lung)
  for (level in c(0.95, 0.8)) {
    for (parm in list(2:1, "age")) {
      expect_equal(confint(fit, parm, level), confint(classical, parm, level), tolerance = 1e-6)
    }
  }
  for (parm in list(c(1, 3), c("age", "weight"))) expect_refusal(confint(fit, parm), "positions, or among")
})
