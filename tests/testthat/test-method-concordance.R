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

test_that("each new row keeps its own covariates", {
  withr::local_seed(1)
  pieces <- survSplit(Surv(time, status) ~ ., transform(veteran, id = 1:137), cut = seq(10, 300, 10))
  pieces$z <- pieces$tstart / 100 + rnorm(nrow(pieces), sd = 0.3)
  formula <- Surv(tstart, time, status) ~ z
  later <- pieces[pieces$id > 40, ]
  for (fit in list(robcoxph(formula, pieces, id = id), without_doubts(robsurvreg(formula, pieces, id = id)))) {
    expected <- concordance(
      Surv(tstart, time, status) ~ I(z * coef(fit)[["z"]]), later, cluster = id, reverse = inherits(fit, "robcoxph")
    )
    expect_equal(concordance(fit, newdata = later)[c("concordance", "var")], expected[c("concordance", "var")])
  }
})

test_that("the new rows of a Cox model may fail at time zero, and need their strata", {
  data <- transform(veteran, time = time - 1)
  formula <- Surv(time, status) ~ karno + age + strata(trt)
  fit <- robcoxph(formula, data, alpha = 0)
  fields <- c("concordance", "var", "n")
  expected <- concordance(coxph(formula, data), newdata = data[50:120, ])
  expect_equal(concordance(fit, newdata = data[50:120, ])[fields], expected[fields])
  expect_refusal(concordance(fit, newdata = data[names(data) != "trt"]), "lacks the variables of strata")
})

test_that("several fits have the covariance that survival gives them, and must share their rows", {
  skip_on_cran()
  data <- transform(veteran, w = 1 + age %% 2)
  formulas <- c(Surv(time, status) ~ karno, Surv(time, status) ~ age + trt)
  first <- robcoxph(formulas[[1L]], data, alpha = 0)
  second <- robcoxph(formulas[[2L]], data, alpha = 0)
  expected <- concordance(coxph(formulas[[1L]], data), coxph(formulas[[2L]], data))
  compared <- concordance(first, second)
  expect_equal(compared[c("concordance", "var")], expected[c("concordance", "var")], ignore_attr = TRUE)
  expect_null(compared$dfbeta)
  expect_equal(crossprod(concordance(first, second, influence = 1)$dfbeta), compared$var)
  weighted <- list(update(first, weights = w), update(second, weights = w))
  variances <- vapply(weighted, function(fit) concordance(fit)$var, 0)
  expect_equal(diag(concordance(weighted[[1L]], weighted[[2L]])$var), variances)
  expect_refusal(concordance(first, weighted[[2L]]), "same rows, clusters and weights")
})

test_that("the fits are named as they were written, and a cure model ranks by its restricted mean", {
  skip_on_cran()
  by_karno <- robcoxph(Surv(time, status) ~ karno, veteran)
  by_age <- robcoxph(Surv(time, status) ~ age, veteran)
  expect_named(concordance(by_karno, by_age, influence = 0)$concordance, c("by_karno", "by_age"))
  data <- subset(colon, etype == 1 & id < 300)
  cured <- without_doubts(robsurvreg(Surv(time, status) ~ age, data, dist = cure_dist("weibull", ~node4)))
  data$rmst <- predict(cured, data, "rmst", times = max(data$time))$estimate
  expect_equal(concordance(cured)$concordance, concordance(Surv(time, status) ~ rmst, data)$concordance)
})
