test_that("families are ordered by survreg()'s AIC, with the largest gap from Kaplan-Meier at the fit's alpha", {
  skip_on_cran()
  fit <- mdpde(pooled, arm_b, method = "conditional")
  table <- select_dist(fit)
  expect_false(is.unsorted(table$AIC, na.rm = TRUE))
  expected <- vapply(all_families, function(dist) AIC(survreg(pooled, arm_b, dist = dist)), 0)
  expect_relative(table$AIC[match(all_families, table$dist)], expected, 1e-6)
  expect_true(all(sprintf("cure_dist(\"%s\")", setdiff(all_families, "exponential")) %in% table$dist))
  km <- survfit(pooled, arm_b)
  fitted <- pweibull(km$time, coef(fit)[["shape"]], coef(fit)[["scale"]], lower.tail = FALSE)
  gap <- max(abs(fitted - km$surv), abs(fitted - c(1, head(km$surv, -1L))))
  expect_equal(table$distance[table$dist == "weibull"], gap, tolerance = 1e-6)
  expect_says(printed_text(table), sprintf(" weibull %.1f %.3f", expected[["weibull"]], gap))
})

test_that("a regression's curves are drawn at the mean of the linear predictor", {
  fit <- without_doubts(robsurvreg(Surv(time, status) ~ karno, arm_b, dist = "exponential"))
  curve <- judge_dist("exponential", fit)$curves$fitted
  expect_equal(curve$survival, exp(-curve$time / exp(mean(predict(fit, type = "lp")))))
})
