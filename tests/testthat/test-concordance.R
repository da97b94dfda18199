test_that("concordance() is survreg's at alpha = 0, and counts pairs rightly at any alpha", {
  formula <- Surv(time, status) ~ karno + age + strata(trt)
  found <- concordance(robsurvreg(formula, veteran, alpha = 0))
  expected <- concordance(survreg(formula, veteran))
  expect_equal(found[c("concordance", "var", "n")], expected[c("concordance", "var", "n")])

  fit <- robsurvreg(Surv(time, status) ~ karno + age, veteran)
  score <- predict(fit, type = "lp")
  first <- with(veteran, status == 1 & (outer(time, time, "<") | outer(time, time, "==") & outer(status, status, ">")))
  expect_equal(concordance(fit)$concordance, mean((sign(-outer(score, score, "-"))[first] + 1) / 2))
  expect_output(print(concordance(fit)), "Concordance")
  visits <- robsurvreg(Surv(time, time + 30, type = "interval2") ~ karno, veteran)
  expect_refusal(concordance(visits), "order of the events")
})

test_that("drop1() tests the terms that no interaction contains", {
  fit <- without_doubts(robsurvreg(Surv(time, status) ~ factor(trt) * celltype + karno, veteran))
  table <- drop1(fit)
  expect_identical(rownames(table), c("karno", "factor(trt):celltype"))
  crossed <- grep(":", names(coef(fit)))
  expect_equal(table$Chisq[2], sum(coef(fit)[crossed] * solve(vcov(fit)[crossed, crossed], coef(fit)[crossed])))
  expect_identical(drop1(fit, ~ celltype:factor(trt))$Chisq, table$Chisq[2])
  expect_refusal(drop1(fit, "celltype"), "no interaction contains")
})
