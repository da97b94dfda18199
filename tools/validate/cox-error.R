# The root mean squared error of a log hazard ratio of 1, when ten of 200 rows are changed. There is a second, binary
# covariate; the baseline is a Weibull of shape 1.5; and censoring is uniform on (0.5, 4).
# nolint start: object_usage_linter.

count <- if (quick) 50L else 2000L

# `change` takes the ten rows, with their `x` and `life`, and gives them back.
errors <- function(label, bounds, change = identity, follow_up = c(0.5, 4)) {
  found <- suppressWarnings(replicate(count, {
    data <- data.frame(x = rnorm(200), z = rbinom(200, 1, 0.5))
    data$life <- (rexp(200) / exp(data$x + 0.5 * data$z))^(1 / 1.5)
    data[1:10, ] <- change(data[1:10, ])
    end <- runif(200, follow_up[1L], follow_up[2L])
    formula <- Surv(pmin(life, end), life <= end) ~ x + z
    robust <- function(...) tryCatch(coef(robcoxph(formula, data, ...))[[1L]], robwald_no_estimate = function(e) NA)
    c(coef(coxph(formula, data))[[1L]], robust(), robust(leverage = TRUE))
  }))
  rmse <- sqrt(rowMeans((found - 1)^2, na.rm = TRUE))
  rate(label, c("coxph()", "robcoxph()", "with leverage"), rmse, rowSums(is.na(found)), NA, c(NA, bounds), count)
}

high_risk <- function() 1.5 + abs(rnorm(10)) / 2

rbind(
  errors("none changed", c(0.15, 0.15)),
  errors("none, and censoring uniform on (0.1, 0.5)", c(0.24, 0.24), follow_up = c(0.1, 0.5)),
  errors("lifetimes uniform on (3, 6)", c(0.15, 0.16), function(rows) transform(rows, life = runif(10, 3, 6))),
  errors(
    "the same, with a high x", c(0.22, 0.22), function(rows) transform(rows, life = runif(10, 3, 6), x = high_risk())
  ),
  errors(
    "lifetimes uniform on (0, 0.1), with a low x", c(0.25, 0.25),
    function(rows) transform(rows, life = runif(10, 0, 0.1), x = -high_risk())
  ),
  errors("x recorded as 5", c(0.56, 0.15), function(rows) transform(rows, x = 5)),
  errors("x recorded as -5", c(0.38, 0.15), function(rows) transform(rows, x = -5)),
  errors("one row only, x recorded as 30", c(0.16, 0.16), function(rows) transform(rows, x = replace(x, 1L, 30)))
)
# nolint end
