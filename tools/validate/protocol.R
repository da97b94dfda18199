# The power of robsurvreg() and robsurvdiff() in trials of the size that robwald_power() gives for 80%.
# nolint start: object_usage_linter.

planned <- function(label, design, alphas = c(0, 0.5), nulls = NULL, ...) {
  cases <- expand.grid(alpha = alphas, test = c("robsurvreg", "robsurvdiff"), stringsAsFactors = FALSE)
  do.call(rbind, Map(cases$alpha, cases$test, f = function(alpha, test) {
    n <- robwald_power(design, power = 0.8, null = nulls[[test]], alpha = alpha, test = test, ...)$table$n
    sim <- robwald_sim(design, n, nulls[[test]], count, alpha = alpha, test = test, logrank = FALSE, ...)$table
    rate(label, paste0(test, ", alpha = ", alpha), sim$rejection, sim$failed, 0.77, 0.84, count)
  }))
}

count <- if (quick) trials %/% 2L else trials
control <- lifetime("weibull", median = 12, shape = 1.2)
trial <- function(arms = control, dropout = c(share = 0.05, by = 12), follow_up = 18, ...) {
  trial_design(arms, dropout = dropout, accrual = 24, follow_up = follow_up, ...)
}
unequal <- list(c(share = 0.02, by = 12), c(share = 0.5, by = 12))
lognormal <- lifetime("lognormal", median = 12, sdlog = 1)
survivors <- function(share) {
  trial(time.ratio = 1.4, follow_up = Inf, contamination = share, outliers = uniform(120, 240))
}
cured <- lapply(c(A = 0.15, B = 0.3), function(cure) lifetime("weibull", scale = 12, shape = 1.5, cure = cure))

rbind(
  planned("hazard ratio 0.7", trial(hazard.ratio = 0.7)),
  planned("one-sided at 2.5%", trial(hazard.ratio = 0.7), alternative = "greater", sig.level = 0.025),
  planned("allocation 1:3", trial(hazard.ratio = 0.7, allocation = c(1, 3))),
  planned("allocation 3:1", trial(hazard.ratio = 0.7, allocation = c(3, 1))),
  planned("dropout of 2% and 50% a year", trial(hazard.ratio = 0.7, dropout = unequal)),
  planned("lognormal, time ratio 1.4", trial(lognormal, time.ratio = 1.4)),
  planned("the same, 1:2, with that dropout", trial(lognormal, rev(unequal), time.ratio = 1.4, allocation = 1:2)),
  planned("15% and 30% cured", trial(cured, follow_up = 40)),
  planned("three arms, one better", trial(list(A = control, B = control, C = weibull(23, 1.2)))),
  planned("5% long survivors among controls", survivors(c(0.05, 0)), 0.5),
  planned("10% long survivors in both arms", survivors(0.1), 0.5),
  planned("hazard ratio 0.5, 1:2", trial(hazard.ratio = 0.5, allocation = 1:2)),
  planned(
    "equal arms, non-inferiority at a time ratio of 0.75", trial(hazard.ratio = 1), 0.5,
    list(robsurvreg = c(armtreated = log(0.75)), robsurvdiff = c(ratio = 0.75)),
    alternative = "greater", sig.level = 0.025
  )
)
# nolint end
