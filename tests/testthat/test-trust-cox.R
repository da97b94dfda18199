# Two arms with `events` evenly spread deaths in all, among 80 patients.
with_events <- function(events) data.frame(time = 1:80, status = 1:80 <= events, arm = 0:1, z = sin(1:80))

test_that("the model-based variance needs 5 (p + 2) events, and 5 degrees of freedom", {
  formula <- Surv(time, status) ~ arm + z
  expect_doubts(robcoxph(formula, with_events(20), alpha = 0), character())
  few <- expect_doubts(robcoxph(formula, with_events(19), alpha = 0), "few_events")
  expect_match(few$doubts[[1L]]$text, "there are 19 events for 2 coefficients")
  expect_null(few$doubts[[1L]]$terms)
  rare <- function(count) {
    robcoxph(Surv(time) ~ arm + rare, transform(with_events(80), rare = time %in% (9 * seq_len(count))), alpha = 0)
  }
  expect_doubts(rare(8L), character())
  fit <- expect_doubts(rare(4L), "few_events")
  expect_identical(fit$doubts[[1L]]$terms, "rareTRUE")
  expect_doubts(robwald(fit, "arm", alpha = 0), character())
  expect_identical(expect_doubts(robwald(fit, "rare", alpha = 0), "few_events")$doubts[[1L]]$terms, "rareTRUE")
})

test_that("the sandwich needs 10 events for each coefficient and for the baseline hazard", {
  fit <- function(rows) {
    data <- data.frame(time = seq_len(rows), x = sign(sin(outer(seq_len(rows), c(1.1, 1.7, 2.3, 2.9, 0.7)))))
    robcoxph(Surv(time) ~ ., data, alpha = 0, robust = TRUE)
  }
  expect_doubts(fit(60L), character())
  expect_match(expect_doubts(fit(59L), "few_events")$doubts[[1L]]$text, "59 events for 5 coefficients")
})

test_that("a few large weights are named as the cause", {
  for (large in c(200, 200.5)) {
    data <- transform(lung, w = replace(rep(1, 228), c(1, 7), large))
    fit <- expect_doubts(robcoxph(Surv(time, status) ~ sex, data, alpha = 0, weights = w), "few_events")
    expect_match(fit$doubts[[1L]]$text, "rests on a few rows with large weights.*truncating")
  }
  expect_doubts(update(fit, weights = pmin(w, 2.5)), character())
})

test_that("an offset that takes the weight of many rows warns, and an ordinary one does not", {
  cohort <- rbind(transform(subset(nwtco, rel == 1), o = -100), transform(subset(nwtco, in.subcohort), o = 0, rel = 0))
  cox <- coxph(Surv(edrel, rel) ~ histol + age + offset(o), cohort, cluster = seqno)
  test <- expect_doubts(robwald(cox, alpha = c(0, 0.5)), "offset")
  # The 668 members of the subcohort are 54% of the rows.
  expect_match(test$doubts[[1L]]$text, "^At alpha = 0.5, the robust fit gives almost no weight to 54% of the rows")
  expect_doubts(robcoxph(Surv(edrel, rel) ~ histol + offset(age / 100), nwtco, alpha = 1), character())
  shifted <- function(count) {
    data <- data.frame(time = 1:200, arm = 0:1, o = ifelse(1:200 %in% round(seq(3, 198, length.out = count)), -50, 0))
    robcoxph(Surv(time) ~ arm + offset(o), data)
  }
  expect_doubts(shifted(48L), character())
  expect_match(expect_doubts(shifted(52L), "offset")$doubts[[1L]]$text, "26% of the events")
})

test_that("a standard error over three times the ordinary one warns, in a fit and in a test of any grid", {
  formula <- Surv(age, age + time / 365.25, status == 2) ~ log(bili)
  cox <- coxph(formula, pbc)
  alpha <- c(0.1, 0.2, 0.3, 0.4, 0.5)
  test <- expect_doubts(robwald(cox, alpha = alpha), "late_entry")
  inflated <- test$table$std.error > 3 * sqrt(vcov(cox)[[1L]])
  expect_identical(range(inflated), 0:1)
  expect_identical(test$doubts[[1L]]$alpha, alpha[inflated])
  for (k in seq_along(alpha)) expect_doubts(robcoxph(formula, pbc, alpha[k]), if (inflated[k]) "late_entry")
  expect_match(test$doubts[[1L]]$text, "standard error of `log\\(bili\\)` is.* 7.8 times.*later origin")
})

# The treated hazard is `late` times the controls' from time 1.
late_harm <- function(late) {
  life <- qexp(ppoints(300))
  data.frame(time = c(life, pmin(life, 1) + pmax(life - 1, 0) / late), arm = rep(0:1, each = 300))
}

test_that("non-inferiority that the ordinary Cox model does not show warns", {
  cox <- coxph(Surv(time) ~ arm, late_harm(1.5))
  expect_gt(exp(confint(cox, level = 0.9))[2L], 1.25)
  test <- expect_doubts(robwald(cox, c(arm = log(1.25)), "less", alpha = c(0, 0.05, 1)), "margin")
  expect_identical(test$table$p.value < 0.05, c(FALSE, FALSE, TRUE))
  expect_identical(test$doubts[[1L]]$alpha, 1)
  ordinary <- pnorm((coef(cox) - log(1.25)) / sqrt(vcov(cox)[[1L]]))
  expect_match(test$doubts[[1L]]$text, paste0("one-sided p = ", signif(ordinary, 3L)), fixed = TRUE)
  expect_match(printed_text(test), "leaving out alpha = 1 \\(!\\), at the 5% level the null is not rejected")
  expect_identical(expect_doubts(update(test, alpha = 1), "margin")$doubts[[1L]]$alpha, 1)
  expect_doubts(update(test, alpha = 0), character())
  expect_doubts(update(test, null = "exp(arm) = 1.25"), "margin")
  expect_doubts(update(test, null = "-arm = -log(1.25)", alternative = "greater"), "margin")
  expect_doubts(update(test, null = c(arm = log(1.28)), alternative = "two.sided"), "margin")
  # Here the ordinary model agrees at 5%, but not at 2.5%.
  between <- mean(c(confint(cox, level = 0.9)[2L], confint(cox)[2L]))
  expect_match(expect_doubts(update(test, null = c(arm = between)), "margin")$doubts[[1L]]$text, "2.5% level")
  expect_doubts(update(test, null = c(arm = confint(cox)[2L] + 0.001)), character())
  expect_doubts(update(test, alternative = "greater"), character())
})

test_that("superiority, with or without a margin, is not taken for non-inferiority", {
  cox <- coxph(Surv(time, status) ~ sex, kidney)
  for (null in c(0, log(0.7))) {
    test <- crossed(expect_doubts(robwald(cox, c(sex = null), "less", alpha = c(0, 0.5)), character()))
    expect_lt(test$table$p.value[2L], 0.025)
  }
  expect_gt(test$table$p.value[1L], 0.05)
})

test_that("non-inferiority is checked at the 5% level only if the test is one-sided", {
  cox <- coxph(Surv(time) ~ arm, late_harm(1.5))
  robust <- robcoxph(Surv(time) ~ arm, late_harm(1.5), alpha = 1)
  # The robust test has a one-sided p-value of 0.04 at this margin.
  margin <- coef(robust) + qnorm(0.96) * std_errors(robust)
  test <- expect_doubts(robwald(cox, margin, "less", alpha = 1), "margin")
  expect_match(test$doubts[[1L]]$text, "one-sided 5% level")
  expect_doubts(update(test, alternative = "two.sided"), character())
})

test_that("non-inferiority that only leverage weights show warns at alpha = 0", {
  # The treated patients with a far covariate die early.
  data <- data.frame(time = rep(qexp(ppoints(300)), each = 2), arm = 0:1, z = sin(1:600))
  far <- which(data$arm == 1)[seq(10, 300, by = 12)]
  data[far, c("time", "z")] <- list(seq_along(far) / 1e4, c(-20, 20)[seq_along(far) %% 2 + 1])
  cox <- coxph(Surv(time) ~ arm + z, data)
  margin <- c(arm = confint(cox, level = 0.9)["arm", 2L] - 0.01)
  test <- suppressWarnings(robwald(cox, margin, "less", alpha = 0, leverage = TRUE))
  expect_lt(test$table$p.value, 0.05)
  expect_match(doubt_of(test, "margin")$text, "use alpha = 0 and leverage = FALSE")
})

test_that("counts as weights give the warnings of the rows that they stand for", {
  counted <- function(data, count) {
    without_doubts(robcoxph(Surv(time, status) ~ arm + rare, transform(data, n = count), alpha = 0, weights = n))
  }
  data <- transform(with_events(10), rare = time %% 3 == 0)
  expect_match(doubt_of(counted(data, 1), "few_events")$text, "there are 10 events for 2 coefficients")
  expect_null(doubt_of(counted(data, 3), "few_events"))
  data <- transform(with_events(80), rare = time %% 20 == 9)
  expect_match(doubt_of(counted(data, 1), "few_events")$text, "`rareTRUE` rests on very few events.*Fit fewer terms")
  expect_null(doubt_of(counted(data, 2), "few_events"))
})

test_that("the share without weight is counted from the weights of the fit, at each alpha", {
  # Each patient's follow-up is seen only from a late age.
  data <- data.frame(entry = 1:150, time = 1:150 + 10 * qexp(ppoints(150))[(1:150 * 37) %% 150 + 1], arm = 0:1)
  data$w <- c(0.5, 1, 2)
  fit <- function(alpha) without_doubts(robcoxph(Surv(entry, time, arm < 2) ~ arm, data, alpha, weights = w))
  lost <- function(alpha) {
    weights <- weights(fit(alpha), "robustness")
    weighted.mean(weights < max(weights) / 10, data$w)
  }
  expect_between(lost(0.05), 0, 0.25)
  expect_between(lost(0.5), 0.25, lost(1))
  share <- paste0(round(100 * lost(1)), "% of the events, so .*Count time from a later origin")
  expect_match(doubt_of(fit(1), "late_entry")$text, paste("no weight to", share))
  doubt <- doubt_of(without_doubts(robwald(fit(0), alpha = c(0, 0.05, 0.5, 1))), "late_entry")
  expect_identical(doubt$alpha, c(0.5, 1))
  expect_match(doubt$text, paste("no weight to up to", share))
  data <- transform(data, o = ifelse(w == 1, -48, 2))
  expect_match(doubt_of(without_doubts(robcoxph(Surv(time) ~ arm + offset(o), data)), "offset")$text, "case-cohort")
})

test_that("an inflated standard error is quoted, and touches only its coefficient", {
  formula <- Surv(age, age + time / 365.25, status == 2) ~ log(bili) + sex
  cox <- coxph(formula, pbc)
  inflation <- function(alpha) std_errors(without_doubts(robcoxph(formula, pbc, alpha))) / std_errors(cox)
  alpha <- 0.4
  ratio <- inflation(alpha)
  expect_identical(unname(ratio > 3), c(TRUE, FALSE))
  doubt <- doubt_of(without_doubts(robwald(cox, alpha = alpha)), "late_entry")
  expect_match(doubt$text, paste0("error of `log(bili)` is ", signif(ratio[[1L]], 2L), " times"), fixed = TRUE)
  expect_identical(doubt$terms, "log(bili)")
  expect_doubts(robwald(cox, "sex", alpha = alpha), character())
  expect_match(doubt_of(without_doubts(robwald(cox, alpha = c(alpha, 0.5))), "late_entry")$text, "is up to")
})

test_that("non-inferiority is also checked at the level of the interval, and only on the side of no effect", {
  cox <- coxph(Surv(time) ~ arm, late_harm(1.5))
  # The ordinary test has a one-sided p-value of 0.015 at this margin.
  margin <- coef(cox) + qnorm(0.985) * std_errors(cox)
  expect_doubts(robwald(cox, margin, "less", alpha = 1, conf.level = 0.96), character())
  test <- expect_doubts(robwald(cox, margin, "less", alpha = 1, conf.level = 0.98), "margin")
  expect_match(test$doubts[[1L]]$text, "one-sided 1% level, .*\\(one-sided p = 0.015\\).*use alpha = 0\\.$")
  robust <- robcoxph(Surv(time) ~ arm, late_harm(1.5), alpha = 1)
  expect_doubts(robwald(cox, coef(robust) + qnorm(0.98) * std_errors(robust), alpha = 1), "margin")
  expect_doubts(robwald(cox, coef(robust) + qnorm(0.94) * std_errors(robust), "less", alpha = 1), character())
  # The harm here is far beyond the margin.
  expect_doubts(robwald(coxph(Surv(time) ~ arm, late_harm(9)), c(arm = 0.01), alpha = 0.1), character())
})

test_that("rare events give every row a low weight, which is no loss", {
  data <- data.frame(time = 1:5000, status = 1:5000 <= 20, arm = 0:1, o = c(0, 0, 0.1, 0.1))
  fit <- without_doubts(robcoxph(Surv(time, status) ~ arm + offset(o), data, alpha = 1))
  expect_gt(mean(weights(fit, "robustness")[1:20] < 0.1), 0.25)
  expect_null(doubt_of(fit, "offset"))
})

test_that("a code explains the few degrees of freedom of its own coefficient, and of no other", {
  data <- transform(lung, sex = replace(sex, c(5L, 50L, 100L), 99), rare = 1:228 %in% c(1, 20, 40))
  expect_doubts(robcoxph(sexes, data, alpha = 0), "leverage")
  fit <- expect_doubts(robcoxph(Surv(time, status) ~ sex + rare, data, alpha = 0), c("leverage", "few_events"))
  expect_match(doubt_of(fit, "few_events")$text, "`rareTRUE` rests? on very few events")
})
