test_that("glance() names the family, and counts the rows that were dropped", {
  skip_on_cran()
  skip_if_not_installed("generics")
  fits <- without_doubts(list(
    robsurvreg(Surv(time, status) ~ wt.loss, lung, dist = "lognormal"), robcoxph(sexes, lung),
    mdpde(pooled, arm_b, dist = weibull_dist), mdpde(pooled, subset(colon, id < 99), dist = cure_dist("weibull"))
  ))
  rows <- do.call(rbind, lapply(fits, function(fit) generics::glance(fit)[c("dist", "dropped")]))
  expect_identical(rows$dist, c("lognormal", NA, "custom", "weibull with cure"))
  expect_identical(rows$dropped, c(14L, 0L, 0L, 0L))
})

test_that("augment() takes data without the fit's variables only by their size or their names", {
  skip_if_not_installed("generics")
  fit <- small_sample(robsurvreg(Surv(time, status) ~ wt.loss, lung))
  used <- which(!is.na(lung$wt.loss))
  marked <- function(data) generics::augment(fit, data = data)$mark
  expect_identical(marked(data.frame(mark = 1:228)), used)
  expect_identical(marked(data.frame(mark = used)), used)
  expect_identical(marked(data.frame(mark = 300:1, row.names = as.character(300:1))), used)
  expect_refusal(marked(data.frame(mark = 1:229)), "lacks rows that were fitted")
  expect_refusal(marked(transform(lung, wt.loss = wt.loss + 1)), "other values")
})
