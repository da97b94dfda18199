# What `run()` does in a process that may take `megabytes` more addresses than it has.
outcome_within <- function(megabytes, run) {
  child <- parallel::mcparallel({
    size <- grep("^VmSize", readLines("/proc/self/status"), value = TRUE)
    bytes <- 1024 * as.numeric(gsub("[^0-9]", "", size)) + 1e6 * megabytes
    stopifnot(system2("prlimit", sprintf("--pid=%d --as=%.0f", Sys.getpid(), bytes)) == 0)
    tryCatch({
      run()
      "answered"
    }, error = function(e) if (grepl("[Cc]annot allocate", conditionMessage(e))) "refused" else conditionMessage(e))
  })
  parallel::mccollect(child)[[1]] %||% "aborted"
}

skip_unless_limits <- function() {
  testthat::skip_on_cran()
  testthat::skip_if_not(nzchar(Sys.which("prlimit")), "needs prlimit")
}

test_that("a simulated trial of ten million is an error where it does not fit", {
  skip_unless_limits()
  expect_identical(outcome_within(300, function() robwald_sim(two_arms(), 1e7, nsim = 2)), "refused")
  expect_identical(outcome_within(100, function() simulate(two_arms(), n = 1e7)), "refused")
})

test_that("the least memory that is not refused is enough", {
  skip_unless_limits()
  # One thread, because the allowance for a second would hide a low estimate.
  withr::local_options(robwald.threads = 1)
  data <- transform(simulate(two_arms(censoring = slow_loss), n = 3e5, seed = 1), x = sin(1:3e5))
  wide <- data[seq(1, 3e5, by = 10), ]
  wide$x <- sin(outer(1:3e4, 1:30))
  fit <- robsurvreg(Surv(time, status) ~ x, data)
  moments <- function(x, theta) cbind(x - theta[[1]], log(x) - theta[[2]])
  runs <- alist(
    mdpde(pooled, data),
    robwald(Surv(time, status) ~ arm, data, alpha = c(0, 0.5), method = "conditional", boot = 2),
    robsurvreg(Surv(time, status) ~ x, wide),
    weights(fit, "robustness"),
    mestimate(pooled, data, moments, c(a = 1, b = 0)),
    robwald_sim(two_arms(), 3e5, nsim = 2, alpha = 0.5),
    simulate(two_arms(), n = 3e6)
  )
  for (run in runs) {
    for (megabytes in 10 * 1.25^(0:20)) {
      outcome <- outcome_within(megabytes, function() eval(run))
      if (outcome != "refused") break
    }
    expect_identical(outcome, "answered", label = paste(deparse1(run), "within", megabytes, "MB"))
  }
})
