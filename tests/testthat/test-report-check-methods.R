test_that("a check that has lost columns or repeats a row is a data frame, and so is one formatted with arguments", {
  skip_on_cran()
  check <- robcheck(coxph(Surv(time) ~ arm + x, plain_trial(20)))
  expect_identical(format(check, digits = 2), format(as.data.frame(check), digits = 2))
  for (other in list(check[c(1L, 1L), ], check[0L, ], `$<-`(check, "p.without", NULL), `$<-`(check, "estimate", 1))) {
    expect_s3_class(format(other), "data.frame")
    expect_refusal(summary(other), "not the rows of one check")
  }
  attr(check, "format") <- attr(check, "format") + 1L
  expect_refusal(print(check), "later version")
})
