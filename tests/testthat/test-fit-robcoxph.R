by_sex <- Surv(time, status) ~ sex + age

test_that("at alpha = 0 it is coxph(), with its residuals, predictions and likelihood", {
  for (call in cox_models) {
    classical <- eval(call)
    classical <- update(classical, init = coef(classical), eps = 1e-11, model = TRUE)
    fit <- without_doubts(eval(robust_form(call, alpha = 0)))
    expect_equal(coef(fit), coef(classical), tolerance = 1e-7, label = deparse1(call))
    expect_covariance(vcov(fit), vcov(classical), 1e-6)
    for (type in c("martingale", "score", "dfbeta")) {
      expect_equal(c(unname(residuals(fit, type))), c(unname(residuals(classical, type))), tolerance = 1e-6)
    }
    # For start-stop rows, coxph() centres at means without the weights.
    shift <- if (ncol(classical$y) == 3L && !is.null(call$weights)) predict(classical)[[1L]] - predict(fit)[[1L]] else 0
    # survival 3.5 subtracts the mean offset from the linear predictor, and 3.8 does not.
    offset <- mean(model.offset(classical$model) %||% 0)
    if (offset != 0 && predict(classical)[[1L]] - predict(fit)[[1L]] > offset / 2) shift <- offset
    expect_equal(unname(predict(fit)) + shift, unname(predict(classical)), tolerance = 1e-6, label = deparse1(call))
    expect_equal(c(AIC(fit), BIC(fit)), c(AIC(classical), BIC(classical)))
    expect_equal(concordance(fit)$concordance, classical$concordance[["concordance"]], tolerance = 1e-4)
  }
})

test_that("a missing-value code that decides a coefficient leaves its standard error that of coxph()", {
  for (row in c(1, 5, 20)) {
    data <- within(lung, age[row] <- 9999999)
    classical <- coxph(Surv(time, status) ~ age + sex, data)
    fit <- without_doubts(robcoxph(Surv(time, status) ~ age + sex, data, alpha = 0))
    expect_equal(unname(diag(vcov(fit)) / diag(vcov(classical))), c(1, 1), tolerance = 1e-6)
  }
})

test_that("at alpha = 0 survival and its standard error are survfit()'s", {
  compared <- 0L
  for (call in cox_models) {
    classical <- eval(call)
    fit <- without_doubts(eval(robust_form(call, alpha = 0)))
    patient <- eval(call[[3L]])[names(residuals(fit, "martingale"))[!is.na(residuals(fit))][2L], ]
    # survfit() warns of strata without events.
    curve <- suppressWarnings(survfit(classical, patient, ctype = 1 + (classical$method == "efron")))
    at <- ceiling(length(curve$time) / 2)
    if (curve$time[at] < 0) at <- length(curve$time)
    found <- predict(fit, patient, "survival", times = curve$time[at])
    expect_equal(found$estimate, curve$surv[at], tolerance = 1e-5, label = deparse1(call))
    # With a sandwich, survfit() still takes the variance of the baseline hazard from the model.
    if (is.null(classical$naive.var)) {
      expect_equal(found$std.error, curve$std.err[at] * curve$surv[at], tolerance = 1e-5, label = deparse1(call))
      compared <- compared + 1L
    }
  }
  expect_gte(compared, 25L)
})

test_that("the reference fits are reproduced", {
  monthly <- Surv(ceiling(time / 30), status) ~ sex + age
  calls <- alist(
    veteran = robcoxph(Surv(time, status) ~ trt + karno + strata(celltype), veteran),
    kidney = robcoxph(by_sex, kidney, id = id),
    heart = robcoxph(Surv(start, stop, event) ~ age + transplant, heart, id = id),
    lung = robcoxph(monthly, lung, weights = age / 60),
    `lung-breslow` = robcoxph(monthly, lung, weights = age / 60, ties = "breslow")
  )
  for (expected in split(reference("robust-cox"), ~ case + alpha)) {
    own <- without_doubts(eval(calls[[expected$case[1L]]]))
    fit <- function(robust) without_doubts(update(own, alpha = expected$alpha[1L], robust = robust))
    found <- c(coef(fit(FALSE)), std_errors(fit(FALSE)), std_errors(fit(TRUE)))
    expect_lt(max(abs(found - unlist(expected[c("estimate", "se.model", "se.sandwich")]))), 1e-5)
  }
})

test_that("splitting, reordering, shifting a covariate and any increasing change of time alter nothing", {
  data <- na.omit(lung[c("time", "status", "sex", "age", "wt.loss")])
  pieces <- survSplit(Surv(time, status) ~ ., data, cut = c(50, 200, 400), id = "id")
  for (leverage in c(FALSE, TRUE)) {
    numbers <- function(response, data, ...) {
      fit <- robcoxph(reformulate(c("sex", "age", "wt.loss"), response), data, leverage = leverage, ...)
      unname(c(coef(fit), vcov(fit)))
    }
    whole <- quote(Surv(time, status))
    expected <- numbers(whole, data)
    expect_equal(numbers(quote(Surv(tstart, time, status)), pieces), expected, tolerance = 1e-7)
    expect_equal(numbers(quote(Surv(tstart, time, status)), pieces, id = pieces$id), expected, tolerance = 1e-7)
    expect_equal(numbers(whole, data[order(data$age), ]), expected, tolerance = 1e-7)
    expect_equal(numbers(whole, transform(data, age = age + 1e6)), expected, tolerance = 1e-7)
    for (scale in c(function(t) log(t) - 5, function(t) exp(t / 20))) {
      expect_equal(numbers(whole, transform(data, time = scale(time))), expected, tolerance = 1e-7)
    }
  }
})

test_that("a miscoded covariate decides Cox's coefficient and not the robust one", {
  miscoded <- transform(lung, ph.ecog = replace(ph.ecog, is.na(ph.ecog), 99))
  formula <- Surv(time, status) ~ sex + ph.ecog
  expect_warning(classical <- small_sample(robcoxph(formula, miscoded, alpha = 0)), class = "robwald_leverage")
  expect_lt(coef(classical)[["ph.ecog"]], 0.05)
  expect_equal(coef(without_doubts(robcoxph(formula, miscoded))), coef(robcoxph(formula, lung)), tolerance = 0.02)
})

test_that("a standardised survival is the mean of the predictions, and a restricted mean is its area", {
  fit <- robcoxph(by_sex, lung)
  women <- transform(lung, sex = 2)
  found <- marginal(fit, "sex", times = c(0, 365))
  expect_equal(found$estimate[3:4], c(1, mean(predict(fit, women, "survival", times = 365)$estimate)))
  steps <- c(0, sort(unique(lung$time[lung$time < 365])))
  area <- sum(predict(fit, women[1L, ], "survival", times = steps)$estimate * diff(c(steps, 365)))
  expect_equal(predict(fit, women[1L, ], "rmst", times = 365)$estimate, area)
  expect_equal(marginal(fit, "sex", "rmst", 365)$estimate[2L], mean(predict(fit, women, "rmst", times = 365)$estimate))
  expect_warning(late <- marginal(fit, "sex", times = 2000), "follow-up", class = "robwald_warning")
  expect_true(all(is.na(late$estimate)))
  counted <- transform(lung, count = 1 + age %% 3)
  expect_equal(
    marginal(robcoxph(by_sex, counted, weights = count, ties = "breslow"), "sex", times = 365),
    marginal(robcoxph(by_sex, counted[rep(1:228, counted$count), ], ties = "breslow"), "sex", times = 365)
  )
})

test_that("an event at time zero is kept, and moves no later prediction", {
  data <- transform(veteran, time = time - 1)
  at <- function(data, time, type) predict(robcoxph(Surv(time, status) ~ karno, data), data[1L, ], type, times = time)
  expect_equal(at(data, 99, "survival")[-2L], at(veteran, 100, "survival")[-2L])
  expect_equal(at(data, 99, "rmst")$estimate, at(veteran, 100, "rmst")$estimate - 1)
  expect_equal(at(data, 0, "survival")$estimate, at(veteran, 1, "survival")$estimate)
})

test_that("it has the methods of a regression", {
  fit <- robcoxph(Surv(time, status) ~ factor(sex) + age + ph.ecog, lung, subset = !is.na(ph.ecog))
  z <- coef(fit) / std_errors(fit)
  expect_equal(anova(fit)$Chisq, unname(z^2))
  expect_equal(drop1(fit)$Chisq, unname(z^2))
  expect_equal(summary(fit)$hazard_ratios[, -1L], exp(confint(fit)), ignore_attr = TRUE)
  expect_equal(coef(update(fit, . ~ . - age, alpha = 0)), coef(coxph(Surv(time, status) ~ factor(sex) + ph.ecog, lung)))
  expect_true(select_alpha(fit)$alpha %in% (0:20 / 20))
  expect_between(weights(fit, "robustness"), 0, 1)
  expect_identical(attr(terms(step(update(fit, alpha = 0), trace = 0)), "term.labels"), c("factor(sex)", "ph.ecog"))
  local_device()
  expect_identical(nrow(plot(fit)$weights), nobs(fit))
  expect_identical(nlevels(plot(fit, by = "sex")$fitted$group), 2L)
  withr::local_seed(1)
  expect_equal(table_of(fit, "ph.ecog", alpha = 0.5, boot = 99)$p.value, 0.01)
})

test_that("other packages take it", {
  for (package in c("broom", "sandwich", "emmeans", "mice")) skip_if_not_installed(package)
  fit <- robcoxph(Surv(time, status) ~ factor(sex) + age, lung)
  expect_equal(broom::tidy(fit, exponentiate = TRUE)$estimate, unname(exp(coef(fit))))
  expect_equal(broom::augment(fit)$.fitted, unname(predict(fit)))
  expect_identical(broom::glance(fit)$method, "cox")
  expect_equal(broom::glance(fit)$nevent, broom::glance(coxph(by_sex, lung))$nevent)
  expect_equal(sandwich::sandwich(fit), vcov(update(fit, robust = TRUE)))
  ratio <- summary(pairs(emmeans::emmeans(fit, "sex"), reverse = TRUE), type = "response")
  expect_equal(ratio$ratio, exp(coef(fit)[[1L]]))
  imputed <- mice::mice(lung[c("time", "status", "sex", "wt.loss")], printFlag = FALSE, seed = 1)
  pooled <- function(fits) pooled_summary(fits)[c("estimate", "std.error")]
  expect_equal(
    pooled(with(imputed, robcoxph(Surv(time, status) ~ sex + wt.loss, alpha = 0))),
    pooled(with(imputed, coxph(Surv(time, status) ~ sex + wt.loss))), tolerance = 1e-6
  )
})

test_that("what only the strata determine is aliased, as in coxph()", {
  formula <- Surv(time, status) ~ sex + age + strata(sex)
  expect_equal(coef(robcoxph(formula, lung, alpha = 0)), coef(coxph(formula, lung)))
})

test_that("each cause of a wrong p-value warns", {
  expect_warning(robcoxph(Surv(futime, fustat) ~ rx + resid.ds, ovarian), class = "robwald_few_events")
  expect_warning(robcoxph(update(by_sex, ~ . + cluster(inst)), lung), class = "robwald_few_clusters")
  expect_warning(robcoxph(Surv(tstart, tstop, status) ~ treat, cgd), "recurrent", class = "robwald_needs_id")
  withr::local_seed(1)
  visits <- data.frame(id = rep(1:100, each = 12), arm = rep(0:1, each = 12), gap = rexp(1200), status = 1)
  visits <- transform(visits, stop = ave(gap, id, FUN = cumsum))
  expect_warning(robcoxph(Surv(stop - gap, stop, status) ~ arm, visits, id = id), "many recurrent events")
  skip_if_not_installed("MASS")
  leukaemia <- without_doubts(robwald(coxph(Surv(time) ~ ag + wbc, MASS::leuk), alpha = c(0, 0.6, 1)))
  texts <- vapply(leukaemia$doubts, `[[`, "", "text")
  expect_match(texts, "second root", all = FALSE)
  expect_match(texts, "alpha = 0.6, the standard error of `agpresent` is", all = FALSE)
})

test_that("what it cannot fit is refused with what to do", {
  expect_refusal(robcoxph(by_sex, lung, ties = "exact"), "efron")
  expect_refusal(robcoxph(Surv(time, status) ~ tt(age), lung, tt = function(x, t, ...) x * t), "survSplit")
  expect_refusal(robcoxph(Surv(time, status) ~ pspline(age), lung), "ns\\(\\)")
  expect_refusal(robcoxph(Surv(time, status) ~ age + frailty(inst), lung), "cluster\\(\\)")
  expect_refusal(robcoxph(Surv(time, cause) ~ age, progression), "finegray")
  expect_refusal(robcoxph(Surv(time, time + 1, type = "interval2") ~ age, lung), "robsurvreg")
  expect_refusal(robcoxph(Surv(time, status) ~ 1, lung), "needs a covariate")
  expect_refusal(robcoxph(Surv(time, status) ~ age + I(status == 1), lung), "infinity")
  expect_refusal(robwald(robcoxph(by_sex, lung), dist = "weibull"), "no `dist`")
})

test_that("car and multcomp read its factors as they read coxph()'s", {
  for (package in c("car", "multcomp")) skip_if_not_installed(package)
  formula <- Surv(time, status) ~ celltype + karno + strata(trt)
  fit <- robcoxph(formula, veteran, alpha = 0)
  classical <- coxph(formula, veteran)
  expect_equal(car::Anova(fit)$Chisq, anova(fit)$Chisq)
  contrasts <- function(model) coef(multcomp::glht(model, multcomp::mcp(celltype = "Tukey")))
  expect_equal(contrasts(fit), contrasts(classical), tolerance = 1e-6)
})
