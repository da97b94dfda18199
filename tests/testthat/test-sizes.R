# Where the R code changes its path at some size, against the plain computation. CONTRIBUTING.md lists the places.

test_that("batches hold each replication once, whichever limit sets their length", {
  narrow <- list(names = c("a", "b"))
  plans <- list(
    list(length = 1000, rows = 10, model = narrow),
    list(length = 20, rows = batch_work / 20, model = narrow),
    list(length = 2, rows = 10 * batch_work, model = narrow),
    list(length = 25, rows = 10, model = list(names = character(sqrt(batch_entries / 25)))),
    list(length = 10, rows = 10, model = c(narrow, list(estimator = list(user_function = identity))))
  )
  for (plan in plans) {
    for (total in c(1, plan$length + -1:2, 2 * plan$length + -1:2)) {
      batches <- plan_batches(total, plan$rows, 1L, plan$model)
      expect_length(batches, ceiling(total / plan$length))
      count <- function(batch) list(tabulate(seq(batch$from + 1, batch$to), total + 1))
      for (width in 1:3) expect_equal(sum_batches(batches, count, width = width), list(rep(1:0, c(total, 1))))
    }
  }
})

test_that("resampled p-values and simulated trials do not depend on the length of a batch", {
  run <- function() {
    withr::local_seed(1)
    without_doubts(list(
      table_of(by_trt, veteran, alpha = c(0, 0.5), permute = 21),
      table_of(robcoxph(by_trt, veteran), alpha = c(0, 0.5), boot = 21),
      as.data.frame(robwald_sim(two_arms(), n = 137, nsim = 21, alpha = c(0, 0.5)))
    ))
  }
  whole <- run()
  for (length in c(2, 7, 10, 20, 21)) {
    local_constant("batch_work", length * 137 * 2)
    expect_equal(run(), whole, tolerance = 1e-12)
  }
})

test_that("a curve in blocks is the dense curve, however many fits are tested at a time", {
  run <- function() without_doubts(robwald(Surv(time, status) ~ celltype, veteran, alpha = 0:6 / 10))
  dense <- run()
  # Four groups have 8 parameters, and so 64 entries at each of the 7 alpha.
  for (entries in c(1, 64 * 1:6, 64 * 7 + -1:1)) {
    local_constant("dense_entries", entries)
    test <- run()
    expect_identical(wants_blocks(fit_model(test), test$sample, test$settings), entries < 64 * 7)
    expect_equal(test$table, dense$table, tolerance = 1e-12)
  }
})

test_that("a variable is continuous wherever its fourth value comes", {
  for (length in 98:103) {
    expect_false(is_continuous(rep_len(1:3, length)))
    expect_true(is_continuous(c(rep_len(1:3, length - 1L), 4L)))
  }
})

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

test_that("a large regression agrees with survreg()", {
  withr::local_seed(1)
  data <- data.frame(arm = 0:1, x = rnorm(2e4), status = runif(2e4) < 0.7)
  data$time <- rweibull(2e4, 1.5, exp(0.3 * data$arm + data$x))
  formula <- Surv(time, status) ~ arm + x
  expect_relative(coef(without_doubts(robsurvreg(formula, data, alpha = 0)))[1:3], coef(survreg(formula, data)), 1e-6)
})

test_that("a large regression stays with the majority, and warns of the root of the outliers", {
  withr::local_seed(19)
  data <- data.frame(arm = 0:1, time = rweibull(5000, 1.5), status = 1)
  outlying <- data$arm == 1 & runif(5000) < 0.4
  data$time[outlying] <- rlnorm(sum(outlying), 3, 0.2)
  expect_warning(
    withr::with_options(list(robwald.muffle = NULL), fit <- robsurvreg(Surv(time, status) ~ arm, data)),
    class = "robwald_branch"
  )
  # The arms' majorities have the same lifetimes, and the outliers' root is near 2.5.
  expect_lt(abs(coef(fit)[["arm"]]), 0.1)
})

test_that("a long regression reports its passes, and they are shown as progress", {
  skip_on_cran()
  withr::local_seed(1)
  data <- data.frame(time = rweibull(1e4, 1.5), status = 1, x = I(matrix(rnorm(1e6), 1e4)))
  fit <- robsurvreg(Surv(time, status) ~ x, data)
  model <- fit_model(fit)
  passes <- numeric()
  call_core(core_fit, list(
    spec = core_spec(model, 0:10 / 10), sample = core_sample(model, fit$sample),
    progress = function(count) passes <<- c(passes, count)
  ))
  expect_true(!is.unsorted(passes) && max(passes) > min(passes))

  withr::local_options(robwald.progress = TRUE)
  halfway <- function(request) {
    Sys.sleep(progress_after + 0.1)
    request$progress(sum(usual_passes) / 2)
    list()
  }
  shown <- capture.output(invisible(call_long_core(halfway, list(), NULL, expected_passes(1))), type = "message")
  expect_match(paste(shown, collapse = ""), "50%.*100%")
})
