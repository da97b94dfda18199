# The arguments of each call of one graphics routine in the current plot.
drawn_by <- function(routine) {
  steps <- lapply(grDevices::recordPlot()[[1L]], function(step) as.list(step[[2L]]))
  lapply(Filter(function(step) identical(step[[1L]]$name, routine), steps), `[`, -1L)
}

test_that("captions fill the width under the axis label, and shrink to a third of the figure", {
  sizes <- numeric()
  for (words in c(40, 170)) {
    withr::local_pdf(NULL, width = 6, height = 4)
    grDevices::dev.control("enable")
    par(cex = 0.8, mex = 1.2)
    before <- par("mar")
    captions <- rep(paste(rep("seven", words / 2), collapse = " "), 2L)
    margin <- with_captions(captions, {
      plot(1)
      par("mar")[1L]
    })
    expect_identical(par("mar"), before)
    caption <- stats::setNames(drawn_by("C_mtext")[[1L]][c(1L, 3L, 8L)], c("text", "line", "cex"))
    size <- caption$cex / 0.8
    expect_identical(paste(caption$text, collapse = " "), paste(captions, collapse = " "))
    expect_between(max(strwidth(caption$text, "inches", cex = size)) / 6, 0.78, 0.94)
    expect_between(min(caption$line) - par("mgp")[1L], 1, 1.5)
    expect_equal(diff(caption$line), rep(size, length(caption$line) - 1L))
    expect_between(margin - max(caption$line) - size, 0.3, 1)
    height <- length(caption$text) * size * par("mai")[1L] / par("mar")[1L]
    expect_between(height / 4, if (words > 40) 0.24 else 0, 1 / 3)
    sizes <- c(sizes, size)
  }
  expect_equal(sizes[1L], 0.75)
  expect_lt(sizes[2L], 0.75)
})

test_that("a cross marks each result with a warning, and a test without alpha is drawn level", {
  skip_on_cran()
  test <- robwald(by_trt, veteran, "shape", alpha = c(0.2, 0.5, 0.8))
  test$doubts <- list(list(class = "robwald_branch", alpha = 0.5, text = ""))
  means <- robwald(mestimate(by_trt, veteran, function(x, theta) log(x) - theta, c(m = 1)))
  drawn <- p_value_curves(list(All = test, Means = means))$drawn
  expect_equal(drawn$alpha, c(0.2, 0.5, 0.8, 0.2, 0.8))
  expect_equal(drawn$p.value, c(test$table$p.value, rep(means$table$p.value, 2L)))
  expect_identical(drawn$flagged, 1:5 == 2L)
  expect_equal(p_value_curves(list(All = means))$drawn$alpha, 0:1)
  for (label in list(1, c("a", "b"))) expect_refusal(plot(test, label = label), "one string")
  expect_refusal(plot(test, list(Same = test, Other = 1)), "must be a list of robwald")
  expect_refusal(plot(test, log = "x"), "`log` must be")
  skip_if_not_installed("ggplot2")
  expect_identical(ggplot2::autoplot(test)$labels$caption, "A cross marks a result that has a warning.")
  expect_null(ggplot2::autoplot(means)$labels$caption)
})

test_that("a caption names its test only if there are several", {
  local_constant("test_crossings", function(test, ...) test)
  local_constant("crossing_texts", identity)
  expect_identical(crossing_captions(list(A = "x"), 0.05), "x")
  expect_identical(crossing_captions(list(A = c("x", "y"), B = "z"), 0.05), c("A: x", "A: y", "B: z"))
})
