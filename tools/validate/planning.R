# The power of trials of the size that robwald_power() gives for 80%.
# nolint start: object_usage_linter.

planned <- function(label, design, null, method, alternative = "two.sided") {
  plan <- robwald_power(design, power = 0.8, null = null, alternative = alternative, alpha = 0.5, method = method)
  n <- as.data.frame(plan)$n
  simulated(paste0(label, ", n = ", n), design, n, null, method, 0.5, 0.76, 0.87, alternative = alternative)
}

arms <- list(A = weibull(1, 1.5), B = weibull(1.35, 1.5))

rbind(
  planned("one sample, scale 1.2 against 1", trial_design(weibull(1.2, 1.5), loss), c(scale = 1), "km"),
  planned(
    "one sample that ends early, median 0.94 against 0.75",
    trial_design(weibull(1.2, 1.5), accrual = 1, follow_up = 0.5), c(median = 0.75), "conditional"
  ),
  planned("two equal arms, scales", trial_design(arms, loss), "scale", "km"),
  planned("two arms 2:1, medians, one-sided", trial_design(arms, loss, allocation = 2:1), "median", "km", "less"),
  planned(
    "two arms 1:2 that end early, scales",
    trial_design(arms, accrual = 1, follow_up = 1, allocation = 1:2), "scale", "conditional"
  )
)
# nolint end
