# robwald() and influential() on the survival package's own fits.

test_that("the curve of a coxph() fit starts at its own p-value", {
  skip_on_cran()
  # In rotterdam, the patients who had hormones were the sicker ones, so their unadjusted curve is the lower.
  local_muffled("robwald_crossing")
  for (call in cox_models) {
    classical <- eval(call)
    name <- names(coef(classical))[1L]
    found <- without_doubts(table_of(classical, setNames(0, name), alpha = 0))
    expect_equal(found$statistic, coef(summary(classical))[name, "z"]^2, tolerance = 1e-4, label = deparse1(call))
  }
})

test_that("patient 21 of the kidney data hides much of the effect of sex", {
  cox <- coxph(Surv(time, status) ~ sex + age, kidney)
  test <- robwald(cox, alpha = c(0, 0.5))
  expect_match(printed_text(test), "the coefficient of sex is zero.*Only the first term.*robcheck")
  expect_no_match(printed_text(update(test, null = "age")), "robcheck")
  local_device()
  expect_equal(round(plot(test, type = "estimate")$estimate, 2L), c(0.44, 0.18))
  drivers <- influential(cox)
  expect_identical(kidney[drivers$row[1L], "id"], 21)
  left <- coxph(Surv(time, status) ~ sex + age, kidney[setdiff(row.names(kidney), attr(drivers, "turning")$rows), ])
  expect_equal(attr(drivers, "turning")$p.classical, coef(summary(left))["sex", 5L], tolerance = 1e-6)
  expect_output(print(small_sample(influential(update(cox, id = id)))), "removing 1 patient \\(id 21\\)")
})

test_that("a survreg() fit is refitted with its family, strata and counts", {
  classical <- survreg(Surv(time, status) ~ sex + age + strata(sex), lung, dist = "lognormal", robust = TRUE)
  expect_equal(table_of(classical, alpha = 0)$statistic, summary(classical)$table["sex", "z"]^2, tolerance = 1e-6)
  counted <- survreg(Surv(time, status) ~ age, lung, weights = rep(2, 228))
  expect_identical(nobs(robwald(counted, alpha = 0)), 456L)
  expect_refusal(robwald(update(counted, dist = "gaussian")), "distributions")
  expect_refusal(robwald(update(counted, scale = 2)), "fixed `scale`")
})

test_that("data that have changed or are gone stop the call", {
  trial <- lung
  cox <- coxph(Surv(time, status) ~ sex + age + strata(ph.ecog > 0), trial)
  changes <- list(
    rows = lung[-1L, ], statuses = transform(lung, time = 2 * time),
    covariates = transform(lung, age = replace(age, 5L, 61)), strata = transform(lung, ph.ecog = pmax(ph.ecog - 1, 0))
  )
  for (what in names(changes)) {
    trial <- changes[[what]]
    expect_refusal(robwald(cox), what)
  }
  rm(trial)
  expect_refusal(influential(cox), "can no longer be found")
  made_inside <- (function(rows) coxph(Surv(time, status) ~ sex, rows))(lung)
  expect_identical(nobs(robwald(made_inside, alpha = 0)), 228L)
  expect_refusal(robwald(coxph(Surv(time, status) ~ pspline(age), lung)), "penalised")
  expect_refusal(robwald(coxph(Surv(time, status) ~ age, lung, ties = "exact")), "efron")
})

test_that("a robust log-rank test also reports how few patients turn the ordinary one", {
  drivers <- influential(robsurvdiff(Surv(time, status) ~ sex, lung, alpha = 0.5), 1)
  turning <- attr(drivers, "logrank")$turning
  left <- survdiff(Surv(time, status) ~ sex, lung[setdiff(row.names(lung), turning$rows), ])
  expect_equal(turning$p.value, pchisq(left$chisq, 1, lower.tail = FALSE))
  expect_gt(turning$p.value, 0.05)
  expect_output(print(drivers), "Classical: +the score test of the Weibull.*Log-rank: +removing")
})

test_that("the data may be an expression, have rows that coxph() dropped, or lack a level", {
  own_p <- function(cox) expect_equal(table_of(cox, alpha = 0)$p.value, coef(summary(cox))[1L, 5L], tolerance = 1e-5)
  own_p(coxph(Surv(time, status) ~ sex, subset(lung, age > 50)))
  own_p(coxph(Surv(time, status) ~ rx, colon, subset = etype == 2 & rx != "Obs"))
  late <- transform(lung, entry = pmin(time, 1:228 %% 20))
  own_p(suppressWarnings(coxph(Surv(entry, time, status) ~ sex, late, subset = age > 45)))
  formula <- Surv(time, status) ~ sex
  assign("rows", lung[1:50, ])
  expect_identical((function(rows) nobs(robwald(coxph(formula, rows), alpha = 0)))(lung), 228L)
})

test_that("a survreg() fit is told what its own variance gives", {
  classical <- survreg(Surv(time, status) ~ ph.karno + strata(sex), lung)
  own_p <- function(fit) summary(fit)$table["ph.karno", "p"]
  expect_output(print(small_sample(robwald(classical, alpha = 0))), sprintf("p = %.5f", own_p(classical)))
  turning <- attr(small_sample(influential(classical, 1)), "survreg")$turning
  left <- update(classical, data = lung[setdiff(row.names(lung), turning$rows), ])
  # The core's variance is from before its last Newton step, and has about eight digits.
  expect_equal(turning$p.value, own_p(left), tolerance = 1e-7)
  expect_gt(turning$p.value, 0.05)
  test <- small_sample(robwald(classical, alpha = 0))
  for (other in without_doubts(list(update(test, dist = "lognormal"), update(test, leverage = TRUE)))) {
    expect_null(attr(without_doubts(influential(other, 1)), "survreg"))
  }
  paired <- transform(lung, pair = rep(1:114, 2))
  clustered <- survreg(Surv(time, status) ~ sex + cluster(pair), paired)
  paired$pair <- rep(1:57, each = 4)
  expect_refusal(robwald(clustered), "does not give back")
})

test_that("weights that count patients are not taken for single patients", {
  cox <- coxph(Surv(time, status) ~ sex, lung, weights = rep(1:3, 76))
  expect_refusal(robwald(cox, alpha = 0, boot = 9), "count patients")
  expect_output(print(influential(cox, 1)), "The rows that move")
  expect_refusal(robwald_power(robcoxph(formula(cox), lung, weights = rep(1:3, 76)), n = 99), "count patients")
})

test_that("the advice on an outlying covariate can be followed", {
  miscoded <- transform(lung, ph.ecog = replace(ph.ecog, is.na(ph.ecog), 99))
  cox <- coxph(Surv(time, status) ~ ph.ecog, miscoded)
  expect_warning(test <- near_branch(robwald(cox, alpha = c(0, 0.5))), "leverage = TRUE", class = "robwald_leverage")
  expect_lt(max(expect_silent(update(test, leverage = TRUE))$table$p.value), 0.001)
})

test_that("a fit is refused if it estimated a coefficient that is aliased here", {
  # Whether survival keeps such a column depends on the platform's rounding.
  skip_on_cran()
  data <- transform(veteran, twin = karno + 3e-8 * age)
  fit <- suppressWarnings(coxph(Surv(time, status) ~ karno + twin, data, toler.chol = 1e-18))
  expect_refusal(robwald(fit, "karno", alpha = 0), "`twin` of this fit cannot be told apart")
})

test_that("a fit must come back within a thousandth of each standard error", {
  skip_on_cran()
  fits <- list(
    coxph(Surv(time, status) ~ sex + age, kidney, model = TRUE, eps = 1e-11),
    survreg(Surv(time, status) ~ sex + age, kidney, model = TRUE, rel.tolerance = 1e-13)
  )
  for (fit in fits) {
    read <- function(shift = 0, widening = 0) {
      fit$coefficients[["age"]] <- fit$coefficients[["age"]] + shift * std_errors(fit)[["age"]]
      at <- match("age", names(coef(fit)))
      fit$var[at, at] <- fit$var[at, at] * (1 + widening)^2
      without_doubts(robwald(fit, alpha = 0))
    }
    for (side in c(-1, 1)) {
      expect_no_error(read(side * 0.0009, side * 0.0009))
      expect_refusal(read(shift = side * 0.0011), "the estimates of this fit, because it had not converged")
      expect_refusal(read(widening = side * 0.0011), "the variance of this fit, because that was replaced")
    }
  }
})

test_that("a fit that does not come back is told only of the changes that could not be seen", {
  skip_on_cran()
  data <- transform(plain_trial(40), site = 1:2, pair = 1:20)
  reason <- function(fit) {
    fit$var <- 2 * fit$var
    tryCatch(robwald(fit), robwald_error = conditionMessage)
  }
  expect_match(reason(coxph(Surv(time) ~ x, data)), "because that was replaced")
  expect_match(reason(coxph(Surv(time) ~ x + strata(site), data)), "because its strata have changed")
  expect_match(reason(coxph(Surv(time) ~ x + strata(site), data, model = TRUE)), "because that was replaced")
  expect_match(reason(survreg(Surv(time) ~ x + cluster(pair), data)), "because its clusters have changed")
  expect_match(reason(coxph(Surv(time) ~ x, data, init = 1, iter.max = 0, y = FALSE)), "because its times have changed")
})

test_that("only whole weights of a model-based survreg() fit count patients", {
  skip_on_cran()
  data <- transform(plain_trial(20), whole = 1:2, mixed = c(2, 1.5))
  counted <- function(fit) nobs(without_doubts(robwald(fit, alpha = 0)))
  expect_identical(counted(survreg(Surv(time) ~ x, data, weights = whole)), 30L)
  expect_identical(counted(survreg(Surv(time) ~ x, data, weights = mixed)), 20L)
  expect_identical(counted(survreg(Surv(time) ~ x, data, weights = whole, robust = TRUE)), 20L)
  expect_null(getCall(without_doubts(robsurvreg(survreg(Surv(time) ~ x, data, weights = whole^0))))$freq)
})

test_that("a Weibull fit with a scale of 1 is the exponential, and no other scale may be fixed", {
  skip_on_cran()
  fit <- survreg(by_trt, veteran, scale = 1)
  expect_equal(coef(robsurvreg(fit, alpha = 0)), coef(fit), tolerance = 1e-6)
  expect_refusal(robsurvreg(update(fit, dist = "lognormal")), "fixed `scale`")
  expect_refusal(robsurvreg(update(fit, scale = 0.5)), "fixed `scale`")
})

test_that("a survreg() sandwich with weights is accepted under na.exclude, and its own p-value is quoted", {
  skip_on_cran()
  fit <- survreg(Surv(time, status) ~ wt.loss, lung, weights = age / 60, robust = TRUE, na.action = na.exclude)
  test <- without_doubts(robwald(fit, alpha = 0))
  expect_equal(test[["survreg_p"]] %||% test$table$p.value, summary(fit)$table[2L, "p"], tolerance = 1e-5)
  expect_identical(test$sample$dropped[["missing"]], 14L)
  expect_null(robwald(survreg(sexes, lung, robust = TRUE), alpha = 0)[["survreg_p"]])
})

test_that("the first term that has a coefficient is tested by default", {
  fit <- coxph(Surv(time, status) ~ I(0 * age) + sex + age, lung)
  expect_equal(table_of(fit, alpha = 0)$estimate, coef(fit)[["sex"]], tolerance = 1e-6)
  expect_refusal(robwald(survreg(pooled, lung)), "no covariates")
})

test_that("a Cox fit's variance counts as chosen if `robust` was given, or if it is not the default for its rows", {
  skip_on_cran()
  data <- transform(plain_trial(30), w = 1 + 1:30 / 60)
  chosen <- function(fit) without_doubts(robcoxph(fit, alpha = 0))$estimator[["robust_given"]]
  expect_null(chosen(coxph(Surv(time) ~ x, data, weights = w)))
  expect_true(chosen(coxph(Surv(time) ~ x, data, weights = w, robust = TRUE)))
  fit <- coxph(Surv(time) ~ x, data, robust = TRUE)
  fit$call$robust <- NULL
  expect_true(chosen(fit))
})
