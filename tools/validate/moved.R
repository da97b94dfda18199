# How often the estimate of robsurvdiff() moves, from alpha = 0 to 0.5, by over a quarter of its interval's width.
# nolint start: object_usage_linter.

count <- if (quick) 20L else 500L
options_before <- options(robwald.muffle = "robwald_crossing", robwald.threads = 1)

moved <- function(label, design) {
  found <- vapply(split(simulate(design, count, n = 200), ~trial), FUN.VALUE = NA, function(data) {
    with(robsurvdiff(by_arm, data, alpha = c(0, 0.5))$table, abs(diff(estimate)) > (conf.high[2L] - conf.low[2L]) / 4)
  })
  rate(label, "moved", mean(found, na.rm = TRUE), sum(is.na(found)), count = count)
}

short <- trial_design(
  list(weibull(1, 1.5), weibull(1.35, 1.5)), uniform(1, 2), contamination = c(0.05, 0), outliers = uniform(6, 12)
)
results <- rbind(
  moved("no outliers", outlier_design(1.35, 0)), moved("5% outliers among controls", outlier_design(1.35, 0.05)),
  moved("the same, follow-up of 1 to 2", short)
)
options(options_before)
results
# nolint end
