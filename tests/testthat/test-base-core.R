test_that("one thread equals two", {
  data <- transform(simulate(two_arms(censoring = slow_loss), n = 20000, seed = 1), x = sin(1:20000))
  spoiled <- within(data[seq(1, 20000, by = 20), ], {
    time <- time * exp(-x)
    x[seq(1, 1000, by = 25)] <- 5
    x[which.max(time)] <- 300
  })
  run <- function(threads) {
    withr::local_options(robwald.threads = threads)
    list(
      table_of(Surv(time, status) ~ arm, data),
      table_of(Surv(time, status) ~ arm, data, method = "conditional"),
      table_of(robsurvreg(Surv(time, status) ~ arm + x, data)),
      without_doubts(robcoxph(Surv(time, status) ~ arm + x, spoiled))[c("coefficients", "var", "other_root", "doubts")]
    )
  }
  found <- run(2)
  expect_identical(run(1), found)
  # A second root is the work of the Cox fit's second thread.
  expect_length(found[[4]]$other_root, 2)
  expect_true("robwald_leverage" %in% vapply(found[[4]]$doubts, `[[`, "", "class"))
  expect_refusal(run(0), "robwald.threads")
})

test_that("a forked child finishes after the parent has used threads", {
  skip_on_os("windows")
  skip_if_not_installed("parallel")
  # A small "km" curve starts no thread.
  run <- function(...) table_of(by_trt, veteran, method = "conditional")
  expected <- run()
  # The children run one after the other, because each starts two threads.
  children <- lapply(1:2, function(child) parallel::mccollect(parallel::mcparallel(run()))[[1L]])
  expect_identical(children, list(expected, expected))
})

test_that("an interrupt is honoured within a second", {
  skip_on_os("windows")
  skip_on_cran()
  skip_if_not_installed("parallel")
  large <- simulate(two_arms(), n = 2e5, seed = 1)
  slow_psi <- function(x, theta) {
    Sys.sleep(5)
    x - theta
  }
  runs <- alist(
    robwald(Surv(time, status) ~ arm, large, boot = 1e5),
    robwald_sim(two_arms(), 1000, nsim = 1e7, method = "conditional"),
    mestimate(pooled, arm_b, slow_psi, c(m = 1)),
    robwald(by_trt, veteran, alpha = 0.5, dist = weibull_dist, boot = 1e4)
  )
  for (run in runs) {
    child <- parallel::mcparallel(tryCatch(eval(run), interrupt = function(e) "interrupted"))
    Sys.sleep(1)
    tools::pskill(child$pid, tools::SIGINT)
    result <- parallel::mccollect(child, wait = FALSE, timeout = 1)
    if (is.null(result)) tools::pskill(child$pid, tools::SIGKILL)
    expect_identical(unname(result), list("interrupted"))
  }
})

test_that("a damaged object is an R error, without the text of a panic", {
  fit <- robsurvreg(Surv(time, status) ~ karno, veteran)
  fit$sample$weight <- 1
  expect_refusal(robwald(fit), "^An internal error occurred in robwald")
  fit$sample$time <- as.character(fit$sample$time)
  expect_refusal(robwald(fit), "`time` of this object is damaged")
})

test_that("a lack of memory is reported in megabytes, rounded up", {
  expect_refusal(raise_fault(list(code = "memory", bytes = 1234.2e6), NULL), "Cannot allocate the 1,235 MB")
})
