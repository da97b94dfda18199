# What `run` does in a process that may take `megabytes` more addresses than it has.
outcome_within <- function(megabytes, run, env) {
  child <- parallel::mcparallel({
    size <- grep("^VmSize", readLines("/proc/self/status"), value = TRUE)
    bytes <- 1024 * as.numeric(gsub("[^0-9]", "", size)) + 1e6 * megabytes
    stopifnot(system2("prlimit", sprintf("--pid=%d --as=%.0f", Sys.getpid(), bytes)) == 0)
    found <- tryCatch(eval(run, env), error = identity)
    if (!inherits(found, "error")) {
      "answered"
    } else if (is_exhaustion(found) || grepl("^Cannot allocate the|too little memory", conditionMessage(found))) {
      "refused"
    } else {
      conditionMessage(found)
    }
  })
  suppressWarnings(parallel::mccollect(child))[[1]] %||% "aborted"
}

# A new process, whose large blocks go back to the system, has no spare heap to draw on.
in_new_process <- function(f) {
  worker <- withr::with_envvar(c(MALLOC_MMAP_THRESHOLD_ = 65536), parallel::makePSOCKcluster(1))
  on.exit(parallel::stopCluster(worker))
  parallel::clusterCall(worker, f)[[1]]
}

skip_unless_limits <- function() {
  testthat::skip_on_cran()
  testthat::skip_if_not_installed("parallel")
  testthat::skip_if_not(nzchar(Sys.which("prlimit")), "needs prlimit")
}

test_that("a simulated trial of ten million is an error where it does not fit", {
  skip_unless_limits()
  expect_identical(outcome_within(300, quote(robwald_sim(two_arms(), 1e7, nsim = 2)), environment()), "refused")
})

test_that("the least memory that is not refused is enough", {
  skip_unless_limits()
  design <- two_arms()
  first_outcomes <- function() {
    # One thread, because the allowance for a second would hide a low estimate.
    options(robwald.threads = 1)
    data <- transform(simulate(design, n = 8e4, seed = 1), x = sin(1:8e4))
    wide <- data[seq(1, 8e4, by = 10), ]
    wide$x <- matrix(rnorm(1.6e5), ncol = 20)
    fit <- robsurvreg(Surv(time, status) ~ x, wide)
    moments <- function(x, theta) cbind(x - theta[[1]], log(x) - theta[[2]])
    runs <- alist(
      fit = mdpde(Surv(time, status) ~ 1, data),
      curve = robwald(Surv(time, status) ~ arm, data, alpha = c(0, 0.5), method = "conditional"),
      regression = robsurvreg(Surv(time, status) ~ x, data),
      cox = robcoxph(Surv(time, status) ~ x, wide, robust = TRUE),
      bootstrap = robwald(fit, alpha = 0.5, boot = 2),
      rows = residuals(fit, "dfbeta"),
      psi = mestimate(Surv(time, status) ~ 1, data, moments, c(a = 1, b = 0)),
      simulation = robwald_sim(design, 8e4, nsim = 2, alpha = 0.5),
      draw = simulate(design, n = 5e5)
    )
    env <- environment()
    gc()
    vapply(runs, function(run) {
      for (megabytes in 4 * 1.25^(0:20)) {
        outcome <- outcome_within(megabytes, run, env)
        if (outcome != "refused") break
      }
      outcome
    }, "")
  }
  outcomes <- in_new_process(first_outcomes)
  expect_length(outcomes, 9)
  expect_identical(outcomes, replace(outcomes, TRUE, "answered"))
})

test_that("a reply that R has no room for leaves nothing behind in Rust", {
  skip_unless_limits()
  design <- two_arms()
  growth <- function() {
    resident <- function() as.numeric(gsub("[^0-9]", "", grep("^VmRSS", readLines("/proc/self/status"), value = TRUE)))
    limit <- mem.maxVSize(ceiling(gc()["Vcells", 4]) + 1)
    draw <- function() tryCatch(simulate(design, n = 1.3e5 * limit), error = is_exhaustion)
    refused <- draw()
    before <- resident()
    refused <- c(refused, draw())
    list(refused = refused, share = (resident() - before) / 1024 / limit)
  }
  found <- in_new_process(growth)
  expect_identical(found$refused, c(TRUE, TRUE))
  # The times alone are as large as the limit.
  expect_lt(found$share, 0.5)
})
