test_that("a long run shows its progress when asked to", {
  run <- function(show) {
    withr::local_options(robwald.progress = show)
    pause <- function(batch) {
      Sys.sleep(batch)
      list(1)
    }
    capture.output(invisible(sum_batches(list(progress_after + 0.1, 0), pause)), type = "message")
  }
  expect_match(paste(run(TRUE), collapse = ""), "50%.*100%")
  expect_length(run(FALSE), 0)
})

# The percentages that a bar shows while some code runs.
shown_progress <- function(code) {
  shown <- paste(capture.output(invisible(code), type = "message"), collapse = "")
  as.double(regmatches(shown, gregexpr("[0-9]+(?=%)", shown, perl = TRUE))[[1L]])
}

test_that("a run inside another has no bar of its own, and an error ends the bar", {
  withr::local_options(robwald.progress = TRUE)
  local_constant("progress_after", -1)
  inner <- function(item) with_progress(function(progress) progress(0.9))
  shown <- shown_progress(with_progress(function(progress) lapply_progress(1:2, inner, progress)))
  expect_identical(shown, c(0, 50, 100))
  shown_progress(expect_error(with_progress(function(progress) stop("halt")), "halt"))
  expect_identical(shown_progress(inner()), c(0, 90, 100))
})

test_that("the reports show one bar, which rises to its end", {
  skip_on_cran()
  withr::local_options(robwald.progress = TRUE)
  fit <- robsurvreg(Surv(time, status) ~ karno, veteran)
  test <- robsurvdiff(Surv(time, status) ~ trt, veteran)
  arms <- robcoxph(Surv(time, status) ~ trt + karno, veteran)
  local_constant("progress_after", -1)
  for (report in alist(select_dist(fit), influential(fit), influential(test), marginal(arms, "trt", times = 1:3))) {
    shown <- shown_progress(eval(report))
    expect_true(!is.unsorted(shown) && length(shown) > 5L && max(shown) == 100)
  }
})

test_that("a bar moves evenly over its items, and never back", {
  skip_on_cran()
  withr::local_options(robwald.progress = TRUE)
  local_constant("progress_after", -1)
  part <- function(progress) lapply_progress(1:4, identity, progress, 0.2, 0.6)
  expect_identical(shown_progress(with_progress(part)), c(0, 30, 40, 50, 60, 100))
  expect_identical(shown_progress(lapply_progress(1:4, identity)), c(0, 25, 50, 75, 100))
  expect_identical(shown_progress(with_progress(function(progress) lapply(c(0.5, 0.2), progress))), c(0, 50, 100))
  shown <- shown_progress(total <- sum_batches(as.list(1:5), function(k) list(k, c(1, k^2)), width = 2L))
  expect_equal(list(shown, total), list(c(0, 40, 80, 100), list(15, c(5, 55))))
})

test_that("the core's passes move the bar, which stops short of its end until the core is done", {
  withr::local_options(robwald.progress = TRUE)
  local_constant("progress_after", -1)
  core <- function(request) list(made = lapply(c(6, 30, 90), request$progress))
  # Four fits of a regression take 12 passes each, after 12 that they share.
  expect_identical(shown_progress(call_long_core(core, list(), NULL, expected_passes(4))), c(0, 10, 50, 95, 100))
  expect_identical(shown_progress(call_long_core(core, list(), NULL, expected_passes(40, TRUE))), c(0, 15, 75, 95, 100))
})

test_that("batches hold each replication once, and are as large as their work and memory allow", {
  sizes <- function(total, rows, grid, parameters, user_function = NULL) {
    model <- list(names = seq_len(parameters), estimator = list(user_function = user_function))
    batches <- plan_batches(total, rows, grid, model)
    expect_equal(unlist(lapply(batches, function(batch) seq(batch$from + 1, batch$to))), seq_len(total))
    vapply(batches, function(batch) batch$to - batch$from, 0)
  }
  expect_equal(sizes(2001, 10, 1, 2), c(1000, 1000, 1))
  expect_equal(sizes(300, 3000, 5, 2), c(133, 133, 34))
  expect_equal(sizes(160, 10, 5, 100), c(80, 80))
  expect_equal(sizes(5, 1e7, 5, 2), c(2, 2, 1))
  expect_equal(sizes(21, 10, 1, 2, identity), c(10, 10, 1))
})

test_that("a seed is a whole number of 52 bits, half of them from each of two draws", {
  seeds <- withr::with_seed(1, replicate(20L, draw_seed()))
  draws <- withr::with_seed(1, runif(40L))
  expect_identical(c(rbind(seeds %/% 67108864, seeds %% 67108864)), floor(draws * 67108864))
})

test_that("influential() moves its bar for each fifth of the patients, and for each line", {
  skip_on_cran()
  withr::local_options(robwald.progress = TRUE)
  fit <- without_doubts(robcoxph(by_arm, plain_trial(20)))
  test <- without_doubts(robwald(fit, alpha = 0))
  local_constant("progress_after", -1)
  expect_identical(shown_progress(influential(fit, 2)), c(16 * 0:5, 90, 100))
  expect_identical(shown_progress(influential(test, 2)), c(0, 10 + 8 * 0:5, 55, 60, 80, 100))
})
