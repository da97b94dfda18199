test_that("a test of groups counts whom it downweights, and says when it cannot", {
  test <- robwald(by_trt, veteran, "shape")
  expect_equal(test_weights(test)$table, summary(mdpde(by_trt, veteran, alpha = 0.5))$downweighted_by_arm)
  expect_null(test_weights(update(test, alpha = 0)))
  expect_no_match(printed_text(test), "no protection")
  followup <- quantile(survfit(Surv(time, status == 1) ~ 1, lung), 0.5)$quantile
  expect_match(printed_text(robsurvdiff(sexes, lung)), paste0("median ", followup, "\\).*no protection"))
})

test_that("follow-up gives no protection while over 0.5% of the fitted distribution lies beyond its median", {
  note <- function(end) {
    life <- qexp(ppoints(1000))
    data <- data.frame(time = pmin(life, end), status = life <= end, arm = 1:2)
    printed_text(robwald(by_arm, data, alpha = 0.5, dist = "exponential", method = "conditional"))
  }
  # An exponential of mean 1 leaves 0.61% beyond 5.1, and 0.41% beyond 5.5.
  expect_match(note(5.1), "Follow-up \\(median 5.1\\) is too short")
  expect_no_match(note(5.5), "no protection")
})

test_that("the weights of a test are shown at its alpha that is nearest to 0.5", {
  shown <- function(alpha) test_weights(robwald(by_trt, veteran, "shape", alpha = alpha))$alpha
  expect_identical(c(shown(c(0, 1)), shown(c(0.1, 0.4, 0.7, 1))), c(1, 0.4))
})

test_that("follow-up has a median only if three patients reach it, and a row that is continued does not end it", {
  expect_identical(median_followup(list(time = c(1, 2, 3, 4), event = logical(4L))), 2)
  expect_identical(median_followup(list(time = c(1, 2, 3), event = logical(3L))), NA)
  pieces <- list(entry = rep(c(0, 1), each = 6), time = c(rep(1, 6), 2:7), event = logical(12L), cluster = rep(1:6, 2))
  expect_identical(median_followup(pieces), 4)
})
