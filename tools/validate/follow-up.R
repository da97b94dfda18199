# The level of both methods when follow-up ends before the lifetimes do.
# nolint start: object_usage_linter.

truth <- weibull(1, 1.3)
early <- trial_design(truth, uniform(0.5, 1.5))

follow_up <- function(label, design, n, null = c("log(scale) = 0", "log(shape) = log(1.3)")) {
  rbind(
    simulated(label, design, n, null, "km", c(0, 0.5)),
    simulated(label, design, n, null, "conditional", c(0, 0.5), 0.03, 0.08)
  )
}

rbind(
  follow_up("exponential of mean 8.6, n = 100", trial_design(truth, lifetime("exponential", scale = 8.6)), 100),
  follow_up("uniform on (0.5, 1.5), n = 100", early, 100),
  follow_up("uniform on (0.5, 1.5), n = 1,000", early, 1000),
  follow_up(
    "two arms, uniform on (0.5, 1.5) and (0.5, 2.5), 100 each",
    trial_design(list(A = truth, B = truth), list(uniform(0.5, 1.5), uniform(0.5, 2.5))), 200,
    c("log(scale[A]) = log(scale[B])", "log(shape[A]) = log(shape[B])")
  )
)
# nolint end
