# The level and power of a regression on the arm, with and without outliers.
# nolint start: object_usage_linter.

outliers <- function(label, ratio, share, low, high) {
  tests <- list(
    `log-rank` = log_rank,
    survreg = function(data) summary(survreg(by_arm, data))$table[2L, "p"],
    `robsurvreg, alpha = 0.5` = function(data) anova(robsurvreg(by_arm, data))[[3L]],
    `after select_alpha()` = function(data) {
      fit <- robsurvreg(by_arm, data)
      p_value(fit, alpha = select_alpha(fit)$alpha)
    }
  )
  looped(label, outlier_design(ratio, share), 200, tests, c(NA, NA, low, NA), c(NA, NA, high, NA))
}

rbind(
  outliers("no effect, outliers", 1, 0.05, NA, 0.07),
  outliers("time ratio 1.35, outliers", 1.35, 0.05, 0.70, NA),
  outliers("time ratio 1.35, clean", 1.35, 0, 0.77, NA),
  outliers("no effect, clean", 1, 0, NA, 0.07)
)
# nolint end
