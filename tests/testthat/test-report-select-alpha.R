test_that("the criterion is measured in location and log spread", {
  fit <- mdpde(pooled, arm_b)
  grid <- c(0, 0.25, 0.5, 1)
  fits <- lapply(grid, function(alpha) update(fit, alpha = alpha))
  variance <- vapply(fits, function(fit) sum((std_errors(fit) / coef(fit))^2), 0)
  criterion <- function(pilot) variance + colSums(log(sapply(fits, coef) / coef(fits[[pilot]]))^2)
  pilot <- 4
  while (which.min(criterion(pilot)) != pilot) pilot <- which.min(criterion(pilot))
  choice <- select_alpha(fit, grid)
  expect_identical(choice$alpha, grid[pilot])
  expect_equal(as.data.frame(choice)$mse, criterion(pilot))
})

test_that("outliers raise the choice, and units do not change it", {
  design <- two_arms(contamination = 0.15, outliers = lifetime("uniform", min = 20, max = 40))
  data <- transform(simulate(design, n = 300, seed = 1), x = sin(1:300))
  formula <- Surv(time, status) ~ arm + x
  choice <- select_alpha(robsurvreg(formula, data))
  expect_gte(choice$alpha, 0.1)
  rescaled <- select_alpha(robsurvreg(formula, transform(data, time = 1e3 * time, x = 50 + 1e-4 * x)))
  expect_equal(rescaled$curve, choice$curve, tolerance = 1e-6)
  expect_refusal(select_alpha(mdpde(pooled, arm_b, dist = weibull_dist)), "built-in family")
})
