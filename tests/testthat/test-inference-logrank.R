# What the robust log-rank test hands to the reports, and how it words its result.

test_that("a patient's influence on the ordinary test is their centred group times their centred residual", {
  data <- transform(veteran, entry = pmin(time / 2, 20), site = factor(prior, c(0, 5, 10)))
  test <- robsurvdiff(Surv(entry, time, status) ~ celltype + strata(site), data, alpha = 0)
  centred <- function(x) x - ave(x, data$site)
  groups <- apply(model.matrix(~celltype, data)[, -1L], 2L, centred)
  martingale <- residuals(coxph(Surv(entry, time, status) ~ 1, data, ties = "breslow"))
  dfbeta <- test_dfbeta(test)
  expect_equal(dfbeta[, 4:6], -groups * centred(martingale), ignore_attr = TRUE)
  # The Weibull score of location is the martingale residual of that fit, up to a negative factor.
  fit <- robsurvreg(Surv(entry, time, status) ~ 1, data, alpha = 0)
  expect_equal(cor(c(dfbeta[, 1:3]), c(groups * centred(residuals(fit, "martingale")))), -1, tolerance = 1e-6)
})

test_that("the weights are those of the fit with the null ratio taken out of the second group", {
  test <- robsurvdiff(by_trt, veteran, ~karno, alpha = 0.5, ratio = 3, conf.int = FALSE)
  fit <- without_doubts(robsurvreg(Surv(time / 3^(trt - 1), status) ~ karno, veteran))
  expect_equal(robustness_weights(weighting_fit(test, 0.5)), unname(weights(fit, "robustness")), tolerance = 1e-6)
})

test_that("z has the sign of the second group's advantage, and the size of the root of chi-squared", {
  z <- function(formula, data, ...) {
    test <- robsurvdiff(formula, data, alpha = 0, conf.int = FALSE, ...)
    ordinary_without(test, list(integer()), as_survival = TRUE)$z
  }
  root <- sqrt(survdiff(sexes, lung)$chisq)
  swapped <- transform(lung, sex = 3 - sex)
  for (side in c("two.sided", "less")) {
    expect_equal(c(z(sexes, lung, alternative = side), z(sexes, swapped, alternative = side)), c(root, -root))
  }
  cells <- Surv(time, status) ~ celltype
  expect_equal(z(cells, veteran), sqrt(survdiff(cells, veteran)$chisq))
})

test_that("the group that is favoured is judged against the null ratio, or is that of the alternative", {
  test <- robsurvdiff(sexes, lung, alpha = 0, ratio = 2, conf.int = FALSE)
  side <- function(test) logrank_comparison(test, log(c(1.9, 2.1, NA, NA)), c(1, -1, 1, -1))$side
  expect_identical(side(test), c(-1, 1, 1, -1))
  expect_identical(side(update(test, alternative = "less")), rep(-1, 4L))
  adjusted <- function(...) test_comparison(update(test, ...))$adjusted
  expect_identical(c(adjusted(), adjusted(adjust = ~age), adjusted(~ . + strata(age > 60))), c(FALSE, TRUE, TRUE))
})

test_that("the printout words the hypothesis, the direction and the ordinary test", {
  skip_on_cran()
  words <- function(...) printed_text(without_doubts(robsurvdiff(sexes, lung, alpha = 0, conf.int = FALSE, ...)))
  z <- round(sqrt(survdiff(sexes, lung)$chisq), 3L)
  expect_match(words(alternative = "less"), "same in both groups.*Alternative: lifetimes are shorter for sex = 2")
  expect_match(words(alternative = "greater"), paste0("are longer than for sex = 1 .*ordinary test has z = ", z, ", p"))
  expect_match(
    words(alternative = "less", ratio = 3),
    "ratio is below 3.*are shorter than 3 times those for sex = 1.*ordinary test of equal groups has"
  )
  test <- robsurvdiff(sexes, lung, alpha = 0:2 / 2, conf.int = FALSE)
  test$table$estimate <- c(0.001, 1e-5, -0.001)
  expect_says(printed_text(test), "longer (alpha = 0), no different (alpha = 0.5) or shorter (alpha = 1) than")
})

test_that("a group that expects fewer than five events is told to permute", {
  skip_on_cran()
  notes <- function(expected, permute = 0) {
    test <- robsurvdiff(sexes, lung, alpha = 0, conf.int = FALSE, permute = permute)
    printed_text(replace(test, "expected", list(c(100, expected))))
  }
  expect_match(notes(4.9), "expects fewer than 5 events")
  expect_no_match(c(notes(5.1), notes(4.9, 1)), "expects fewer|No time ratio")
})

test_that("an offset alone adjusts, an intercept alone does not, and the groups may not", {
  data <- transform(lung, shift = (age > 60) / 2)
  expect_equal(
    logrank_table(sexes, data, ~ offset(shift))$statistic,
    logrank_table(Surv(time / exp(shift), status) ~ sex, data)$statistic, tolerance = 1e-6
  )
  expect_null(robsurvdiff(sexes, data, ~1, alpha = 0, conf.int = FALSE)$sample$designs)
  expect_refusal(robsurvdiff(sexes, data, ~ I(sex * age)), "`adjust` uses `sex`")
  expect_refusal(robsurvdiff(Surv(futime, status) ~ trt, retinopathy, id = id), "overlap in time.*Use robcoxph")
})

test_that("the printout says at which alpha the time ratio is missing, and prints a tiny p-value as a bound", {
  skip_on_cran()
  test <- robsurvdiff(sexes, lung, alpha = 0:1)
  test$table[2L, c("estimate", "conf.low", "conf.high")] <- NA_real_
  test$score <- c(-1, -1)
  expect_match(printed_text(test), "Time ratio: .* are longer than .*No time ratio was found at alpha = 1")
  expect_says(printed_text(test), sprintf("df, p = %.5f", pchisq(survdiff(sexes, lung)$chisq, 1, lower.tail = FALSE)))
  test$logrank$p.value <- 0
  expect_says(printed_text(test), "on 1 df, p <1e-300")
  expect_refusal(confint(robsurvdiff(Surv(time, status) ~ celltype, veteran, alpha = 0)), "Choose two groups")
})

test_that("a group of dropped rows expects no events, and one alpha without a fit is named", {
  data <- transform(lung, sex = replace(sex, 1:2, NA))
  test <- robsurvdiff(sexes, data, alpha = 0:1, conf.int = FALSE)
  expect_identical(describe_test(test, NULL, 4L)$counts$expected, c(round(survdiff(sexes, data)$exp, 1L), 0))
  test$unweighted <- c(FALSE, TRUE)
  expect_says(printed_text(test), "At alpha = 1 the family has no fit")
})
