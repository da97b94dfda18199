# How often the 95% interval of robsurvdiff() misses the true time ratio. The scores are Weibull,
# the lifetimes lognormal, and the arms are followed unequally.

alpha <- if (quick) 0.5 else c(0, 0.5, 1)
ratio <- 1.35
design <- trial_design(
  lapply(c(A = 0, B = log(ratio)), function(meanlog) lifetime("lognormal", meanlog = meanlog, sdlog = 1)),
  list(uniform(0.3, 1.5), uniform(2, 8))
)
missed <- vapply(split(simulate(design, trials, n = 200), ~trial), FUN.VALUE = alpha, function(data) {
  test <- suppressWarnings(robsurvdiff(by_arm, data, alpha = alpha), "robwald_crossing")
  with(test$table, conf.low > log(ratio) | conf.high < log(ratio))
})
dim(missed) <- c(length(alpha), trials)

rate(
  "time ratio 1.35, 100 each", paste("alpha =", alpha), rowMeans(missed, na.rm = TRUE), rowSums(is.na(missed)),
  ifelse(alpha == 0.5, 0.035, NA), ifelse(alpha == 0.5, 0.065, NA)
)
