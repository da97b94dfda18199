test_that("a long curve of many groups equals its fits one at a time, and prints on a screen", {
  withr::local_seed(1)
  data <- data.frame(arm = gl(30L, 40L), time = rweibull(1200L, 1.5), status = 1)
  # At a large alpha this group has no estimate.
  data$time[1:22] <- 1
  test <- function(alpha) suppressWarnings(robwald(Surv(time, status) ~ arm, data, alpha = alpha))
  alpha <- seq(0, 1, length.out = 120L)
  long <- test(alpha)
  expect_true(wants_blocks(fit_model(long), long$sample, long$settings))
  expect_true(anyNA(long$table$p.value))
  some <- c(1L, 5L, 20L, 120L)
  expect_equal(long$table[some, ], test(alpha[some])$table, ignore_attr = TRUE)
  expect_lt(length(capture.output(print(long))), 60L)
})

test_that("a large regression, which starts from a thinned copy, agrees with survreg()", {
  withr::local_seed(1)
  data <- data.frame(arm = 0:1, x = rnorm(2e4), status = runif(2e4) < 0.7)
  data$time <- rweibull(2e4, 1.5, exp(0.3 * data$arm + data$x))
  formula <- Surv(time, status) ~ arm + x
  expect_relative(coef(robsurvreg(formula, data, alpha = 0))[1:3], coef(survreg(formula, data)), 1e-6)
})

test_that("a regression that takes long shows its progress", {
  withr::local_options(robwald.progress = TRUE)
  local_mocked_bindings(progress_after = -1)
  withr::local_seed(1)
  data <- data.frame(time = rweibull(2e4, 1.5), status = 1, x = I(matrix(rnorm(2e4 * 80), 2e4)))
  shown <- paste(capture.output(fit <- robsurvreg(Surv(time, status) ~ x, data), type = "message"), collapse = "")
  expect_match(shown, " [1-9][0-9]?%.*100%")
})
