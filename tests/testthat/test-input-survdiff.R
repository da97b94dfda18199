test_that("a survdiff() result is read again with its rho, its strata and its groups that are left", {
  data <- subset(veteran, celltype != "large")
  test <- survdiff(Surv(time, status) ~ celltype + strata(trt), data, rho = 1, subset = age > 40)
  read <- read_survdiff(test, NULL, environment())
  expect_equal(read$p_value(TRUE), pchisq(test$chisq, 2, lower.tail = FALSE))
  two <- survdiff(Surv(time, status) ~ celltype + strata(trt), data, rho = 1, subset = age > 40 & celltype != "adeno")
  expect_equal(read$p_value(data$celltype[data$age > 40] != "adeno"), pchisq(two$chisq, 1, lower.tail = FALSE))
  expect_refusal(robcheck(test, data = rbind(data, transform(data[1L, ], time = 0.5, status = 0))), "do not give back")
  rm(data)
  expect_refusal(robcheck(test), "can no longer be found")
})

test_that("the groups keep their name in the Cox model only where it would code them as groups", {
  skip_on_cran()
  data <- transform(plain_trial(24), dose = 5 * arm, sex = arm + 1, site = c("a", "b"), grade = ordered(arm))
  data$spare <- factor(data$arm, 0:2)
  terms <- function(right) {
    test <- eval(call("survdiff", update(pooled, right), data))
    names(coef(read_survdiff(test, data, environment())$cox))
  }
  expect_identical(
    vapply(c(~sex, ~site, ~dose, ~spare, ~grade), terms, ""),
    c("sex", "siteb", "factor(dose)5", "factor(spare)1", "factor(grade, ordered = FALSE)1")
  )
  expect_length(terms(~ arm + site), 3L)
})
