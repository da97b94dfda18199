test_that("a test of groups counts whom it downweights, and says when it cannot", {
  test <- robwald(by_trt, veteran, "shape")
  expect_equal(test_weights(test)$table, summary(mdpde(by_trt, veteran, alpha = 0.5))$downweighted_by_arm)
  expect_null(test_weights(update(test, alpha = 0)))
  expect_no_match(printed_text(test), "no protection")
  followup <- quantile(survfit(Surv(time, status == 1) ~ 1, lung), 0.5)$quantile
  expect_match(printed_text(robsurvdiff(Surv(time, status) ~ sex, lung)), paste0("median ", followup, "\\).*no protection"))
})
