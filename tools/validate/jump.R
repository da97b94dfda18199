# The level near the alpha at which each arm's fit stops following its outliers.

alike <- trial_design(list(A = weibull(1, 1.5), B = weibull(1, 1.5)), contamination = 0.1, outliers = uniform(6, 12))

do.call(rbind, lapply(c("km", "conditional"), function(method) {
  simulated("10% outliers in both of two equal arms of 300", alike, 600, NULL, method, 1:5 / 10)
}))
