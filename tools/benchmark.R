# Times whole calls of the installed package against the survival package's in the same run.
# Rscript tools/benchmark.R [part ...]
# The parts are ordinary, clean, logrank, models, waits, check, growth, memory, sandwich and limit. The first seven run
# by default, in about seven minutes. Run memory and sandwich alone, or they reuse what the others have freed.

suppressPackageStartupMessages(library(robwald))
options(robwald.muffle = c("robwald_unreliable", "robwald_crossing"))

# Two Weibull arms with about 25% censored.
design <- trial_design(
  list(
    A = lifetime("weibull", scale = 1, shape = 1.5),
    B = lifetime("weibull", scale = 1.2, shape = 1.5)
  ),
  censoring = lifetime("exponential", scale = 3.3)
)
by_arm <- Surv(time, status) ~ arm
by_code <- Surv(time, status) ~ factor(arm)

# Ordinary data have a numeric code for the arm, and a missing time.
ordinary_trial <- function(n, from = design) {
  within(simulate(from, n = n, seed = 1), {
    arm <- as.integer(arm)
    time[2L] <- NA
  })
}

with_covariates <- function(n, columns) {
  set.seed(1)
  data <- data.frame(arm = rep(1:2, each = n / 2), x = matrix(rnorm(columns * n), n))
  life <- rweibull(n, 1.5, exp(0.2 * (data$arm == 2L) + 0.2 * rowSums(data[-1L]) / sqrt(columns)))
  loss <- rexp(n, 1 / 3.3)
  cbind(data, time = replace(pmin(life, loss), 2L, NA), status = life <= loss)
}

adjusted <- function(columns) reformulate(c("factor(arm)", paste0("x.", seq_len(columns))), by_arm[[2L]])

# Deaths between visits a quarter apart, pairs of one patient from each arm, and four sites.
with_structure <- function(data) {
  status <- data$status
  transform(
    data,
    lower = ifelse(status & time < 0.25, NA, ifelse(status, floor(4 * time) / 4, time)),
    upper = ifelse(status, floor(4 * time) / 4 + 0.25, NA), entry = time * (seq_along(time) %% 2L) / 9,
    pair = seq_len(nrow(data) / 2), site = 1:4
  )
}
by_visit <- Surv(lower, upper, type = "interval2") ~ factor(arm)

# The median time of one call of each function. They take turns, so that a busy
# spell of the machine slows both, and each turn includes its garbage collection.
median_seconds <- function(functions, calls, turns) {
  turn <- function(f) {
    started <- Sys.time()
    for (i in seq_len(calls)) f()
    as.double(Sys.time() - started, units = "secs") / calls
  }
  lapply(functions, function(f) f())
  apply(matrix(replicate(turns, vapply(functions, turn, 0)), length(functions)), 1L, median)
}

count <- function(n) format(n, big.mark = ",", scientific = FALSE)

# `ours` and `peer` are code. Short calls are repeated within a turn.
compare <- function(work, target, ours, peer, turns = 9L) {
  functions <- lapply(list(substitute(ours), substitute(peer)), function(code, env) {
    function() suppressWarnings(eval(code, env))
  }, parent.frame())
  once <- sum(median_seconds(functions, 1L, 1L))
  seconds <- median_seconds(functions, ceiling(0.2 / once), if (once > 2) 3L else turns)
  ms <- 1e3 * seconds
  cat(sprintf("%-58s %10.2f %10.2f %7.3f %7g\n", work, ms[1L], ms[2L], ms[2L] / ms[1L], target))
}

ordinary <- function() {
  for (i in 1:3) {
    data <- ordinary_trial(n <- c(200, 1e4, 1e6)[i])
    compare(paste("robwald(), n =", count(n)), c(1.3, 6.5, 11)[i], robwald(by_code, data), survreg(by_code, data))
  }
}

clean <- function() {
  for (i in 1:3) {
    data <- simulate(design, n = n <- c(200, 1e4, 1e6)[i], seed = 1)
    compare(paste("clean columns, n =", count(n)), c(2, 15, 40)[i], robwald(by_arm, data), survreg(by_arm, data))
  }
  compare("the same, conditional", NA, robwald(by_arm, data, method = "conditional"), survreg(by_arm, data))
  data <- with_covariates(1e5, 4L)
  compare("robsurvreg(), 5 covariates, n = 100,000", NA, robsurvreg(adjusted(4L), data), survreg(adjusted(4L), data))
  trials <- split(simulate(design, nsim = 1000, n = 100, seed = 1), ~trial)
  compare(
    "robwald_sim(), 1,000 trials of 100, against 1,000 fits", NA,
    robwald_sim(design, n = 100, nsim = 1000), for (trial in trials) survreg(by_arm, trial)
  )
  by_trt <- Surv(time, status) ~ trt
  compare(
    "robwald(boot = 1999) on veteran, against 1,999 fits", NA,
    robwald(by_trt, veteran, boot = 1999), for (i in 1:1999) survreg(by_trt, veteran)
  )
}

logrank <- function() {
  for (i in 1:3) {
    data <- ordinary_trial(n <- c(200, 1e4, 1e6)[i])
    compare(
      paste("robsurvdiff(conf.int = FALSE), n =", count(n)), c(0.4, 1, 3)[i],
      robsurvdiff(by_code, data, conf.int = FALSE), survdiff(by_code, data)
    )
  }
  data <- ordinary_trial(1000)
  compare("robsurvdiff(), n = 1,000", 0.03, robsurvdiff(by_code, data), survdiff(by_code, data))
  by_trt <- Surv(time, status) ~ factor(trt)
  compare(
    "robsurvdiff(permute = 9999) on veteran, against 100 tests", 1,
    robsurvdiff(by_trt, veteran, alpha = 0.5, permute = 9999), for (i in 1:100) survdiff(by_trt, veteran)
  )
}

models <- function() {
  data <- with_covariates(1e4, 99L)
  wide <- adjusted(99L)
  compare("robsurvreg(), 100 covariates, n = 10,000", 1.5, robsurvreg(wide, data), survreg(wide, data))
  data <- with_structure(ordinary_trial(1e5))
  compare("robsurvreg(), intervals, n = 100,000", 2, robsurvreg(by_visit, data), survreg(by_visit, data))
  by_site <- update(by_code, . ~ . + strata(site))
  compare("robsurvreg(), strata, n = 100,000", 2, robsurvreg(by_site, data), survreg(by_site, data))
  data <- ordinary_trial(2000)
  compare("generalised gamma, n = 2,000", 0.3, robsurvreg(by_code, data, dist = "gengamma"), survreg(by_code, data))
  cured <- lapply(c(A = 1, B = 1.2), function(scale) lifetime("weibull", scale = scale, shape = 1.5, cure = 0.15))
  data <- ordinary_trial(2000, trial_design(cured, lifetime("exponential", scale = 8)))
  dist <- cure_dist("weibull")
  compare("Weibull with cure, n = 2,000", 0.3, robsurvreg(by_code, data, dist = dist), survreg(by_code, data))
}

# The Cox model, and the default calls that take seconds.
waits <- function() {
  five <- adjusted(4L)
  for (i in 1:2) {
    data <- with_covariates(n <- c(1000, 2e5)[i], 4L)
    compare(paste("robcoxph(), n =", count(n)), c(0.7, 0.5)[i], robcoxph(five, data), coxph(five, data))
  }
  data <- with_structure(with_covariates(2e4, 4L))
  late <- update(five, Surv(entry, time, status) ~ .)
  compare("robcoxph(), start-stop rows, n = 20,000", 0.3, robcoxph(late, data), coxph(late, data))
  paired <- update(five, . ~ . + strata(pair))
  compare("robcoxph(), 10,000 matched pairs", 0.3, robcoxph(paired, data), coxph(paired, data))
  data <- with_covariates(1e4, 49L)
  wide <- adjusted(49L)
  compare("robcoxph(), 50 covariates, n = 10,000", 0.3, robcoxph(wide, data), coxph(wide, data))
  data <- with_covariates(1000, 4L)
  environment(five) <- environment()
  fit <- coxph(five, data)
  compare("robwald() on a coxph fit, n = 1,000", 0.15, robwald(fit), coxph(five, data))
  data <- ordinary_trial(2e4)
  compare("robsurvdiff(), n = 20,000", 0.15, robsurvdiff(by_code, data), survdiff(by_code, data))
  by_sex <- Surv(futime, status) ~ male
  fit <- robsurvreg(by_sex, nafld1)
  compare("select_dist() on nafld1", 0.01, select_dist(fit), survreg(by_sex, nafld1))
  data <- ordinary_trial(1e5)
  compare("robsurvdiff(), n = 100,000", NA, robsurvdiff(by_code, data), survdiff(by_code, data))
  test <- robsurvdiff(by_code, data, conf.int = FALSE)
  compare("influential() of that test", NA, influential(test), survdiff(by_code, data))
  data <- with_covariates(1e5, 4L)
  compare(
    "robsurvdiff() with 2 covariates in adjust, n = 100,000", NA,
    robsurvdiff(by_code, data, adjust = ~ x.1 + x.2), survdiff(by_code, data)
  )
}

# robcheck() may take 10 times one coxph() at n = 200, and 30 times above that.
check <- function() {
  for (i in 1:3) {
    data <- with_covariates(n <- c(200, 1000, 1e5)[i], 4L)
    five <- `environment<-`(adjusted(4L), environment())
    fit <- coxph(five, data)
    compare(paste("robcheck(), n =", count(n)), round(1 / c(10, 30, 30)[i], 3L), robcheck(fit), coxph(five, data))
  }
}

growth <- function() {
  calls <- alist(
    robwald(by_code, data), robwald(by_code, data, method = "conditional"),
    robsurvdiff(by_code, data, conf.int = FALSE), robsurvdiff(by_code, data, alpha = 0.5),
    robsurvdiff(update(by_code, . ~ . + strata(pair)), data, conf.int = FALSE),
    robsurvreg(update(by_code, . ~ . + cluster(pair)), data), robsurvreg(by_visit, data),
    robsurvreg(update(by_code, Surv(entry, time, status) ~ .), data), robsurvreg(by_code, data, dist = "gengamma"),
    robsurvreg(by_code, data, small.sample = TRUE), robwald(by_code, data, alpha = 0.5, permute = 19),
    robcoxph(adjusted(4L), data), robcoxph(update(adjusted(4L), Surv(entry, time, status) ~ .), data),
    robcoxph(update(adjusted(4L), . ~ . + strata(pair)), data)
  )
  seconds <- vapply(c(2e4, 2e5), FUN.VALUE = numeric(length(calls)), function(n) {
    scope <- list(data = cbind(with_structure(ordinary_trial(n)), with_covariates(n, 4L)[paste0("x.", 1:4)]))
    median_seconds(lapply(calls, function(call) function() eval(call, scope)), 1L, 5L)
  })
  cat("\nFrom 20,000 rows to 200,000, the time grows by this factor (at most 13):\n")
  cat(sprintf("%5.1f  %s\n", seconds[, 2L] / seconds[, 1L], vapply(calls, deparse1, "")), sep = "")
}

# Linux keeps the peak of a process's resident memory, and lets it be reset.
resident_bytes <- function(field) {
  line <- grep(field, readLines("/proc/self/status"), value = TRUE)
  1024 * as.double(gsub("[^0-9]", "", line))
}

report_peak <- function(work, code) {
  gc()
  cat("5", file = "/proc/self/clear_refs")
  before <- resident_bytes("VmRSS")
  seconds <- system.time(suppressWarnings(code))[["elapsed"]]
  peak <- resident_bytes("VmHWM") - before
  cat(sprintf("%s: %.1f s, and a peak of %.0f MB above the data\n", work, seconds, peak / 1e6))
}

memory <- function() {
  data <- transform(simulate(design, n = 1e4, seed = 1), arm = gl(100L, 1L, 1e4))
  report_peak("100 groups at 1,000 alpha (at most 150 MB)", robwald(by_arm, data, alpha = seq(0, 1, length.out = 1000)))
  data <- with_covariates(1e6, 4L)
  report_peak("robcoxph(), a million rows and 5 covariates (at most 500 MB)", robcoxph(adjusted(4L), data))
  data <- ordinary_trial(1e7)
  for (method in c("km", "conditional")) {
    report_peak(paste("ten million rows,", method), robwald(by_code, data, method = method))
  }
}

sandwich <- function() {
  data <- with_covariates(1e6, 4L)
  report_peak("robcoxph(robust = TRUE), a million rows and 5 covariates", robcoxph(adjusted(4L), data, robust = TRUE))
}

limit <- function() {
  data <- with_covariates(2e4, 998L)
  ours <- system.time(robsurvreg(adjusted(998L), data))[["elapsed"]]
  peer <- system.time(survreg(adjusted(998L), data))[["elapsed"]]
  cat(sprintf("1,000 columns and 20,000 rows: %.0f s against survreg()'s %.0f s (at most twice)\n", ours, peer))
}

parts <- commandArgs(TRUE)
if (length(parts) == 0L) parts <- c("ordinary", "clean", "logrank", "models", "waits", "check", "growth")
cat(R.version.string, "with survival", format(packageVersion("survival")), "\n")
cat(sprintf("%-58s %10s %10s %7s %7s\n", "work", "ours (ms)", "peer (ms)", "ratio", "target"))
for (part in parts) match.fun(part)()
