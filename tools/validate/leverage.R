# Outlying covariates. Of 100 lognormal rows with sigma 1 and a slope of 1, ten are moved to log
# time 0 at one x. A fit is tilted if its slope is more than 0.5 from the truth.
# nolint start: object_usage_linter.

count <- trials %/% 4L

one_trial <- function(moved) {
  data <- data.frame(x = rnorm(100L))
  data$time <- exp(data$x + rnorm(100L))
  if (!is.na(moved)) data[1:10, ] <- list(moved, 1)
  warned <- FALSE
  slope <- function(leverage) {
    fit <- withCallingHandlers(
      robsurvreg(Surv(time) ~ x, data, dist = "lognormal", leverage = leverage),
      robwald_leverage = function(w) warned <<- TRUE
    )
    coef(fit)[["x"]]
  }
  suppressWarnings(c(plain = slope(FALSE) - 1, weighted = slope(TRUE) - 1, warned = warned))
}

errors <- function(label, moved, most_error, most_silent) {
  found <- as.data.frame(t(replicate(count, one_trial(moved))))
  tests <- c("RMSE", "RMSE with leverage = TRUE", "warned", "tilted and unwarned")
  values <- with(found, c(sqrt(mean(plain^2)), sqrt(mean(weighted^2)), mean(warned), mean(abs(plain) > 0.5 & !warned)))
  rate(label, tests, values, 0L, high = c(NA, most_error, NA, most_silent), count = count)
}

rbind(
  errors("none moved", NA, 0.13, NA), errors("x = 3", 3, NA, NA),
  errors("x = 5", 5, 0.17, 0.06), errors("x = 10", 10, 0.17, 0.06)
)
# nolint end
