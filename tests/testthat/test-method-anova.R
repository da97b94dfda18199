test_that("drop1() tests the terms that no interaction contains", {
  fit <- without_doubts(robsurvreg(Surv(time, status) ~ factor(trt) * celltype + karno, veteran))
  table <- drop1(fit)
  expect_identical(rownames(table), c("karno", "factor(trt):celltype"))
  crossed <- grep(":", names(coef(fit)))
  expect_equal(table$Chisq[2], sum(coef(fit)[crossed] * solve(vcov(fit)[crossed, crossed], coef(fit)[crossed])))
  expect_identical(drop1(fit, ~ celltype:factor(trt))$Chisq, table$Chisq[2])
  expect_refusal(drop1(fit, "celltype"), "no interaction contains")
})

test_that("drop1() prints the warnings that anova() does", {
  fit <- without_doubts(robcoxph(Surv(futime, fustat) ~ age + rx, ovarian))
  printed <- capture.output(drop1(fit))
  expect_match(printed, "^Warning: ", all = FALSE)
  expect_identical(printed[-1L], capture.output(anova(fit))[-1L])
  expect_no_match(capture.output(drop1(robcoxph(Surv(time, status) ~ sex, lung))), "Warning")
})

test_that("a term is tested after the interactions that contain it, and an aliased one has no test", {
  fit <- without_doubts(robsurvreg(Surv(time, status) ~ celltype * karno + I(2 * karno), veteran))
  chisq <- function(pattern) {
    at <- grep(pattern, names(coef(fit, FALSE)))
    sum(coef(fit, FALSE)[at] * solve(vcov(fit, FALSE)[at, at], coef(fit, FALSE)[at]))
  }
  expected <- c(chisq("celltype") - chisq(":"), chisq("karno") - chisq(":"), NA, chisq(":"))
  df <- c(3, 1, 0, 3)
  expect_equal(as.list(anova(fit)), list(df, expected, pchisq(expected, df, lower.tail = FALSE)), ignore_attr = TRUE)
})
