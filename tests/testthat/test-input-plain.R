# A `na.action` that is named sends a call down the full path.
outcome <- function(test, formula, data, ...) {
  warned <- character()
  note <- function(w) {
    warned <<- c(warned, conditionMessage(w))
    invokeRestart("muffleWarning")
  }
  run <- function() withCallingHandlers(test(formula, data, alpha = 0.5, ...), warning = note)
  result <- tryCatch(run(), error = conditionMessage)
  if (is.list(result)) result$call$na.action <- NULL
  list(result, warned)
}

takes_shortcut <- function(formula, data) !is.null(plain_input(formula, data, quote(robwald())))

trial <- transform(veteran, arm = c("b", "a")[trt], coded = status + 1, dead = status == 1, days = as.integer(time))

formulas <- list(
  Surv(time, status) ~ trt, Surv(days, dead) ~ factor(trt), Surv(time, coded) ~ arm,
  survival::Surv(time, coded == 2) ~ celltype, Surv(time, status) ~ arm == "a", Surv(time, status) ~ factor(celltype)
)

test_that("the shortcut gives the results, warnings and errors of the full path", {
  skip_on_cran()
  with_missing <- function(columns, rows) replace(trial, columns, lapply(trial[columns], replace, rows, NA))
  groups <- c("trt", "arm", "celltype")
  named <- with_missing(c("time", "days"), 3:4)
  row.names(named) <- paste0("id", seq_len(nrow(named)))
  versions <- list(
    trial, named, with_missing(c("status", "coded", "dead"), c(90, 2)), with_missing(groups, 5), trial[137:20, ],
    with_missing(c("time", "days"), which(trial$trt == 2)), with_missing(groups, TRUE),
    trial[trial$celltype != "adeno", ], transform(trial, trt = replace(trt, 7, NaN)), trial[0L, ],
    transform(trial, time = replace(time, 10, 0)), transform(trial, time = replace(time, 1, Inf)),
    transform(trial, status = replace(status, 4, 2), coded = replace(coded, 4, 3)), transform(trial, trt = age),
    transform(trial, status = status * (trt == 1), dead = FALSE), transform(trial, status = factor(status))
  )
  expect_same_outcome <- function(formula, data) {
    for (test in list(robwald, robsurvdiff)) {
      expect_identical(outcome(test, formula, data), outcome(test, formula, data, na.action = na.omit))
    }
  }
  for (formula in formulas) {
    expect_true(takes_shortcut(formula, named))
    for (data in versions) expect_same_outcome(formula, data)
  }
  skip_if_not_installed("tibble")
  for (formula in formulas) expect_same_outcome(formula, tibble::as_tibble(trial))
})

test_that("the shortcut leaves alone what has another meaning", {
  expect_false(takes_shortcut(Surv(time, CNSR) ~ trt, transform(trial, CNSR = status)))
  expect_false(takes_shortcut(Surv(time, status) ~ ., trial[c("time", "status", "trt")]))
  expect_false(takes_shortcut(Surv(time, status) ~ trt + prior, trial))
  expect_false(takes_shortcut(Surv(event = status, time) ~ trt, trial))
  withr::with_options(list(na.action = "na.fail"), expect_false(takes_shortcut(formulas[[1L]], trial)))
  expect_false(takes_shortcut(stats::as.formula("Surv(time, ) ~ trt"), trial))
  expect_false(takes_shortcut(stats::as.formula("Surv(time, status) ~ karno == 60", list2env(list(`==` = `>`))), trial))
  factor <- function(x) x > 1
  expect_false(takes_shortcut(Surv(time, status) ~ factor(trt), trial))
})

test_that("the shortcut compares as R does, and takes only plain columns of the right types", {
  rows <- function(formula, data = trial) plain_input(formula, data, quote(robwald()))$sample
  expect_identical(rows(Surv(time, coded == 2) ~ trt)$event, trial$status == 1)
  expect_identical(rows(by_trt, transform(trial, time = time / 1e4))$time, trial$time / 1e4)
  listed <- replace(trial, "trt", list(as.list(trial$trt)))
  for (data in list(listed, transform(trial, status = paste(status)), transform(trial, time = paste(time)))) {
    expect_null(rows(by_trt, data))
  }
  others <- c(Surv(time, status == trt) ~ trt, Surv(time, status) ~ factor(trt, 2:1), Surv(time, status) ~ other)
  for (formula in others) expect_null(rows(formula))
})
