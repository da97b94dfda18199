# The flexible families under outliers, at n = 300: the median of each estimate. And the level of
# the test of equal cure fractions when the arms are followed unequally.
# nolint start: object_usage_linter.

count <- trials %/% 10L

medians <- function(label, design, dist, truth) {
  drawn <- split(simulate(design, count, n = 300), ~trial)
  do.call(rbind, lapply(c(0, 0.5), function(alpha) {
    found <- vapply(drawn, FUN.VALUE = truth, function(data) {
      fit <- function() suppressWarnings(mdpde(Surv(time, status) ~ 1, data, alpha, dist, "conditional"))
      tryCatch(coef(fit()), robwald_no_estimate = function(e) NA * truth)
    })
    design <- paste0(label, ": ", names(truth), " = ", truth)
    failed <- sum(is.na(found[1L, ]))
    if (alpha > 0 && failed >= 0.05 * count) stop(label, ": ", failed, " of ", count, " fits failed.")
    rate(design, paste("alpha =", alpha), apply(found, 1L, median, na.rm = TRUE), failed, count = count)
  }))
}

far <- trial_design(
  lifetime("gengamma", mu = 0, sigma = 0.67, Q = 1), loss, contamination = 0.05, outliers = uniform(6, 12)
)
cured <- lifetime("weibull", scale = 1, shape = 1.5, cure = 0.3)
late <- trial_design(cured, uniform(12, 20), contamination = 0.03, outliers = uniform(6, 12))
unequal <- trial_design(list(A = cured, B = cured), list(uniform(2, 6), uniform(0.5, 3)))

rbind(
  medians("generalised gamma, 5% outliers", far, "gengamma", c(mu = 0, sigma = 0.67, Q = 1)),
  medians("cure, 3% late failures", late, cure_dist("weibull"), c(scale = 1, shape = 1.5, cure = 0.3)),
  transform(
    simulated(
      "equal cure fractions", unequal, 400, "cure", "conditional", c(0, 0.5), 0.035, 0.07, dist = cure_dist("weibull")
    ),
    test = paste("alpha =", c(0, 0.5))
  )
)
# nolint end
