# Runs random models through the installed package under valgrind, and fails if that reports an invalid read or write,
# or the use of a value that was never set. It checks memory alone; the tests check the results.
# Rscript tools/valgrind.R [number of covariates ...]

arguments <- commandArgs(TRUE)
if (!"inside" %in% arguments) {
  if (!nzchar(Sys.which("valgrind"))) stop("Install valgrind, and run the command again.")
  debugger <- shQuote("valgrind --error-exitcode=1 --leak-check=no")
  script <- c("--no-echo", "--no-restore", "--file=tools/valgrind.R", "--args", "inside", arguments)
  quit(status = system2(file.path(R.home("bin"), "R"), c("-d", debugger, script)))
}

suppressPackageStartupMessages(library(robwald))
source("tests/testthat/helper-sweep.R")
# Under valgrind, compiling R code takes longer than running it.
invisible(compiler::enableJIT(0L))

# A model may have no estimate. Any other error ends the run.
attempt <- function(code) {
  tryCatch(suppressWarnings(code), robwald_no_estimate = function(e) cat("  ", conditionMessage(e), "\n"))
}

# Every model is fitted and predicts, and the slower calls take turns. valgrind is so slow at matrix products that a
# wide model is only fitted at alpha = 0.
run_case <- function(case) {
  columns <- length(case$covariates)
  turn <- if (columns > 40L) "none" else c("resample", "influence", "logrank")[columns %% 3L + 1L]
  for (fitter in c("robcoxph", "robsurvreg")) {
    attempt({
      fit <- fit_case(case, fitter, alpha = if (turn == "none") 0 else 0.5, leverage = turn == "logrank")
      predict(fit, case$data[1:2, ], "survival", times = seq(0.1, 0.9, length.out = 17L))
      if (fitter == "robcoxph") survfit(fit, case$data[1L, ])
      if (turn == "resample") robwald(fit, null = "x1", alpha = c(0, 0.2), boot = 2)
      if (turn == "influence") influential(fit, n = 1, null = "x1")
      if (turn == "influence") robcheck(fit)
    })
  }
  if (turn == "logrank") attempt(adjusted_logrank(case, alpha = 0.5, conf.int = FALSE, permute = 9))
}

# The entry points that no regression reaches, and R's jump out of a user's function.
run_other_entries <- function() {
  by_trt <- Surv(time, status) ~ trt
  robwald(by_trt, veteran, alpha = c(0, 0.5), permute = 5)
  robsurvdiff(by_trt, veteran, alpha = 0.5)
  robsurvreg(by_trt, veteran, dist = "gengamma", small.sample = TRUE)
  robsurvreg(Surv(time, status) ~ rx, colon[1:300, ], dist = cure_dist("weibull"))
  marginal(robcoxph(Surv(time, status) ~ factor(trt) + karno, veteran), "trt", times = 100)
  arms <- lapply(c(A = 1, B = 1.5), function(scale) lifetime("weibull", scale = scale, shape = 1.5))
  robwald_sim(trial_design(arms), n = 40, nsim = 5, alpha = 0.5)
  robwald_power(trial_design(arms), n = 100, alpha = 0.5)
  calls <- 0
  density <- function(x, theta) {
    calls <<- calls + 1
    if (calls == leave_at) invokeRestart("leave")
    dexp(x, 1 / theta[["mean"]])
  }
  for (leave_at in c(Inf, 10)) {
    calls <- 0
    dist <- custom_dist(density, c(mean = 100))
    withRestarts(mdpde(Surv(time, status) ~ 1, veteran, dist = dist), leave = function() cat("Left the density\n"))
  }
}

widths <- as.integer(setdiff(arguments, "inside"))
if (length(widths) == 0L) {
  widths <- c(1:7, 14:22, 32:34, 63:66, 69:70)
  invisible(suppressWarnings(run_other_entries()))
}
for (columns in widths) {
  case <- random_case(columns, seed = 1000L + columns, rows_each = if (columns > 40L) 3L else 10L)
  cat(sprintf("%4.0f s  %s\n", proc.time()[["elapsed"]], case$label))
  run_case(case)
}
cat(sprintf("%4.0f s  done\n", proc.time()[["elapsed"]]))
