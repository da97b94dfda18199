# Simulates the level and power of the installed package's tests.
# Rscript tools/validate.R [study ...]          rewrites those studies' rows of vignettes/validation.csv
# Rscript tools/validate.R quick [study ...]    fewer trials, and writes nothing
# Without a name it runs every study. Both list the rates that miss their targets. The quick
# run allows three Monte Carlo errors, and fails beyond them.
#
# A study is a file tools/validate/<study>.R whose last value is its rows, from `rate()`. It
# starts from a seed of its own, and sees what this file defines, which lintr cannot.

suppressPackageStartupMessages(library(robwald))
arguments <- commandArgs(TRUE)
quick <- "quick" %in% arguments
trials <- if (quick) 400L else 4000L
resamples <- if (quick) 199L else 999L
record <- "vignettes/validation.csv"

weibull <- function(scale, shape) lifetime("weibull", scale = scale, shape = shape)
uniform <- function(min, max) lifetime("uniform", min = min, max = max)
loss <- lifetime("exponential", scale = 17)
by_arm <- Surv(time, status) ~ arm
p_value <- function(...) as.data.frame(robwald(...))$p.value
log_rank <- function(data, formula = by_arm) {
  test <- survdiff(formula, data)
  pchisq(test$chisq, length(test$n) - 1L, lower.tail = FALSE)
}

# Two arms, with a share of long survivors in the first, or one share for each.
outlier_design <- function(ratio, share) {
  trial_design(
    list(control = weibull(1, 1.5), treated = weibull(ratio, 1.5)), loss,
    contamination = c(share, 0)[1:2], outliers = uniform(6, 12)
  )
}

# `low` and `high` are the target of the rate, if it has one.
rate <- function(design, test, rejection, failed, low = NA, high = NA, count = trials) {
  data.frame(design, test, rejection, trials = count, failed, low, high)
}

simulated <- function(label, design, n, null, method, alpha, low = NA, high = NA, ...) {
  table <- as.data.frame(suppressWarnings(
    robwald_sim(design, n, null, trials, alpha = alpha, method = method, ...), "robwald_warning"
  ))
  rate(label, paste0(method, ", alpha = ", alpha), table$rejection, table$failed, low, high)
}

# The rejection rate of each of `tests`, functions of a trial that give a p-value.
looped <- function(label, design, n, tests, low = NA, high = NA) {
  drawn <- split(simulate(design, trials, n = n), ~trial)
  p <- vapply(tests, FUN.VALUE = numeric(trials), function(test) {
    vapply(drawn, FUN.VALUE = 0, function(data) {
      tryCatch(suppressWarnings(test(data)), robwald_no_estimate = function(e) NA_real_)
    })
  })
  rate(label, names(tests), colMeans(p <= 0.05, na.rm = TRUE), colSums(is.na(p)), low, high)
}

run_study <- function(study) {
  set.seed(1)
  rows <- source(file.path("tools/validate", paste0(study, ".R")), local = new.env())$value
  rows$rejection <- round(rows$rejection, 4L)
  data.frame(study, rows, row.names = NULL)
}

studies <- sub("[.]R$", "", list.files("tools/validate", "[.]R$"))
chosen <- setdiff(arguments, "quick")
if (!all(chosen %in% studies)) stop("The studies are ", toString(studies), ".", call. = FALSE)
results <- do.call(rbind, lapply(if (length(chosen) > 0L) chosen else studies, run_study))

options(width = 200L)
print(results, row.names = FALSE)
if (!quick) {
  kept <- read.csv(record)
  rows <- rbind(kept[kept$study %in% setdiff(studies, results$study), ], results)
  write.csv(rows[order(rows$study, method = "radix"), ], record, row.names = FALSE)
}

slack <- function(bound, count) if (quick) 3 * sqrt(bound * (1 - bound) / count) else 0
missed <- which(with(results, rejection < low - slack(low, trials) | rejection > high + slack(high, trials)))
if (length(missed) > 0L) {
  cat("\nThese rates miss their targets:\n")
  print(results[missed, ], row.names = FALSE)
  if (quick) quit(status = 1L)
}
