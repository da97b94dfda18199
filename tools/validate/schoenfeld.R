# The relative distance of the events planned for 80% power at alpha = 0 from Schoenfeld's formula,
# (z_0.975 + z_0.8)^2 / (p (1 - p) log(hazard ratio)^2). Nothing is simulated.
# nolint start: object_usage_linter.

distance <- function(hazard.ratio, treated) {
  design <- trial_design(
    lifetime("weibull", median = 12, shape = 1.2), hazard.ratio = hazard.ratio, allocation = c(1, treated),
    dropout = c(share = 0.05, by = 12), accrual = 24, follow_up = 18
  )
  formula <- (qnorm(0.975) + qnorm(0.8))^2 * (1 + treated)^2 / treated / log(hazard.ratio)^2
  tests <- c("robsurvreg", "robsurvdiff")
  events <- vapply(tests, function(test) robwald_power(design, power = 0.8, alpha = 0, test = test)$table$events, 0)
  # The formula takes the risk sets to keep the allocation, and asks too much of a large effect in the
  # larger arm. So that row has no target here; the study `protocol` simulates its power.
  target <- if (hazard.ratio > 0.5 || treated == 1L) 0.08 else NA
  rate(paste0("hazard ratio ", hazard.ratio, ", 1:", treated), tests, abs(events / formula - 1), 0L, NA, target, Inf)
}

do.call(rbind, Map(distance, c(0.5, 0.6, 0.7, 0.8), rep(1:2, each = 4L)))
# nolint end
