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
