test_that("printed results keep their wording", {
  expect_snapshot(robwald(by_trt, veteran, "shape", "greater", alpha = c(0, 0.1, 0.2, 1)))
  expect_snapshot(robwald(Surv(time, status) ~ sex, lung, method = "conditional", alpha = 0.5))
  expect_snapshot(summary(mdpde(by_trt, veteran)))
  expect_snapshot(summary(robsurvreg(Surv(time, status) ~ sex + ph.ecog, lung)))
  survivors <- lifetime("uniform", min = 6, max = 12)
  design <- two_arms(censoring = slow_loss, contamination = c(0.05, 0), outliers = survivors)
  expect_snapshot(robwald_power(design, 200, null = "scale", alpha = c(0, 0.5)))
})

test_that("the decision is traced through every change", {
  table <- data.frame(alpha = c(0.3, 0, 0.1, 0.2, 0.4), p.value = c(0.01, 0.01, 0.2, 0.3, NA))
  expect_identical(describe_decisions(table, 0.05), paste(
    "at the 5% level the null is rejected at alpha = 0, not rejected at alpha = 0.1 to 0.2,",
    "rejected at alpha = 0.3. The decision changes between 0 and 0.1, and between 0.2 and 0.3."
  ))
})

test_that("a dip of the curve is pointed out", {
  alike <- two_arms(1, contamination = 0.1, outliers = lifetime("uniform", min = 6, max = 12))
  data <- simulate(alike, n = 600, seed = 163)
  test <- near_branch(robwald(Surv(time, status) ~ arm, data, method = "conditional"))
  expect_true(test$table$alpha[which.min(test$table$p.value)] %in% flagged_alpha(test$doubts))
  test$doubts <- list()
  expect_output(print(test), "The p-value dips")
  expect_false(any(grepl("dips", capture.output(robwald(by_trt, veteran, "shape")))))
})

test_that("a robust log-rank test keeps its wording", {
  expect_snapshot(robsurvdiff(Surv(edrel, rel) ~ histol, nwtco, alpha = c(0, 0.5)))
  expect_snapshot(robsurvdiff(Surv(time, status) ~ rx + strata(node4), colon, ~age, 0.5, subset = etype == 2))
  expect_snapshot(robsurvdiff(by_trt, veteran, alpha = 0.5, ratio = 0.5, alternative = "greater", conf.int = FALSE))
  expect_output(print(robsurvdiff(Surv(ceiling(time / 90), status) ~ trt, veteran, alpha = 0)), "times are tied")
  expect_output(print(robsurvdiff(Surv(futime, fustat) ~ rx, ovarian[1:12, ], alpha = 0)), "Use `permute`")
})

test_that("an invalid km test gives no decision, and shows the conditional method", {
  deaths <- subset(colon, etype == 2 & rx != "Lev")
  expect_warning(test <- robwald(Surv(time, status) ~ rx, deaths, "median", alpha = c(0, 0.5)), "robsurvdiff")
  expect_identical(test$conditional$table$p.value, update(test, method = "conditional")$table$p.value)
  expect_snapshot(test)
  saved <- test
  saved[c("conditional", "direction", "effect", "format")] <- list(NULL, NULL, NULL, 2L)
  expect_identical(capture.output(saved), capture.output(test))
})

test_that("print() refuses a misspelt or meaningless argument, and takes what R passes on from a list", {
  fit <- robcoxph(Surv(time, status) ~ sex, lung)
  test <- robwald(fit, alpha = 0.5)
  expect_refusal(print(test, sig.levl = 0.001), "Unknown argument `sig.levl`")
  expect_refusal(print(test, conf.level = 0.9), "Unknown argument `conf.level`")
  for (result in list(fit, summary(fit), two_arms())) expect_refusal(print(result, sig.level = 0.01), "`sig.level`")
  expect_output(print(list(test, fit), digits = 3, quote = FALSE, right = TRUE, max = 99), "Robust Cox regression")
})

test_that("a decision says which interval it corresponds to, unless that is plain", {
  cox <- coxph(Surv(time, status) ~ sex, lung)
  test <- robwald(cox, c(sex = log(0.8)), "less", alpha = 0)
  # The margin lies between the upper bounds of the two intervals.
  expect_identical(findInterval(log(0.8), c(confint(cox, level = 0.9)[2L], confint(cox)[2L])), 1L)
  expect_match(printed_text(test), "is rejected. This one-sided .* two-sided 90% interval.* 95% .*sig.level = 0.025")
  expect_match(printed_text(test, 0.025), "not rejected. This one-sided decision corresponds to the 95% interval")
  two_sided <- update(test, alternative = "two.sided")
  expect_false(grepl("corresponds", printed_text(two_sided)))
  expect_match(printed_text(two_sided, 0.1), "two-sided 90% interval.*sig.level = 0.05")
  expect_match(printed_text(update(test, boot = 9)), "from resampling, so it need not agree")
  logrank <- robsurvdiff(by_trt, veteran, alpha = 0.5, ratio = 0.5, alternative = "greater")
  expect_match(printed_text(logrank), "two-sided 90% interval")
})
