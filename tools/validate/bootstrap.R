# The level in a small sample, with and without the bootstrap.
# nolint start: object_usage_linter.

at_truth <- c("log(scale) = 0", "log(shape) = log(1.3)")
joint_test <- function(boot) {
  function(data) p_value(Surv(time, status) ~ 1, data, at_truth, alpha = 0.5, method = "conditional", boot = boot)
}

looped(
  "uniform on (0.5, 1.5), n = 25", trial_design(weibull(1, 1.3), uniform(0.5, 1.5)), 25,
  list(`large-sample` = joint_test(0), bootstrap = joint_test(resamples)), c(NA, 0.03), c(NA, 0.075)
)
# nolint end
