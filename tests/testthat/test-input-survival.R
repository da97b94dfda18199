# Reading a fit of the survival package as it is.

by_age <- Surv(time, status) ~ age

# The test of one coefficient at alpha = 0 must be the fit's own.
expect_own_result <- function(fit, name = names(coef(fit))[1L], ...) {
  table <- without_doubts(crossed(table_of(fit, setNames(0, name), alpha = 0, ...)))
  at <- match(name, names(coef(fit)))
  expect_equal(c(table$estimate, table$std.error), c(coef(fit)[[at]], sqrt(fit$var[at, at])), tolerance = 1e-5)
}

test_that("generated models give back their own result, or are refused for the true reason", {
  skip_on_cran()
  results <- do.call(rbind, lapply(1:80, function(seed) data.frame(try_ordinary_model(seed))))
  expect_identical(results$call[!results$outcome %in% c("right", "refused", "unfitted")], character())
  expect_gt(sum(results$outcome == "right"), 50)
  expect_setequal(results$aftermath[results$outcome == "refused"], c("gone", "changed"))
})

test_that("coefficients keep the fit's levels and contrasts", {
  three <- subset(veteran, celltype != "squamous")
  expect_own_result(coxph(Surv(time, status) ~ celltype + karno, three), "celltypeadeno")
  deaths <- subset(colon, etype == 2)
  fit <- coxph(Surv(time, status) ~ rx, deaths)
  deaths$rx <- relevel(deaths$rx, "Lev+5FU")
  expect_own_result(fit, "rxLev")
  summed <- withr::with_options(list(contrasts = c("contr.sum", "contr.poly")), list(
    coxph(Surv(time, status) ~ factor(sex) + age, lung), coxph(Surv(time, status) ~ I(age > 60) + strata(sex), lung),
    survreg(Surv(time, status) ~ factor(sex), lung, robust = TRUE)
  ))
  for (fit in summed) expect_own_result(fit, setdiff(names(coef(fit)), "(Intercept)")[1L])
  expect_own_result(coxph(Surv(time, status) ~ age + sex, transform(lung, sex = factor(sex)), subset = sex == 1))
  graded <- subset(transform(lung, grade = ordered(ph.ecog)), ph.ecog < 3)
  expect_own_result(coxph(Surv(time, status) ~ sex + grade, graded), "grade.L")
  expect_own_result(coxph(Surv(time, status) ~ age:strata(sex) + strata(sex), lung), "age:strata(sex)sex=2")
})

test_that("a fit works wherever it was made", {
  expect_own_result((function(f, d) coxph(f, d, model = TRUE))(by_age, lung))
  listed <- lapply(list(by_age), coxph, data = lung)[[1L]]
  expect_refusal(robwald(listed), "as `data`, or fit it again with model = TRUE")
  expect_own_result(listed, data = lung)
  drivers <- influential(listed, 1, data = lung)
  expect_equal(attr(drivers, "all")$p.classical, coef(summary(listed))[5L], tolerance = 1e-6)
  expect_own_result(lapply(list(by_age), survreg, data = lung, robust = TRUE)[[1L]], "age", data = lung)
  expect_own_result((function(cl = NULL) coxph(Surv(time, status) ~ age, lung, cluster = cl))())
  looped <- list()
  for (g in 1:2) looped[[g]] <- coxph(Surv(time, status) ~ age, lung, subset = sex == g, weights = g + ph.ecog)
  expect_own_result(looped[[1L]])
  expect_refusal(robwald(listed, data = veteran), "`data` does not give the rows of this fit: it used 228 rows")
})

test_that("a covariate that was shifted after the fit is not taken for the fitted one", {
  trial <- lung
  fits <- list(coxph(by_age, trial), survreg(by_age, trial), coxph(Surv(time, status) ~ I(sex - 1), trial))
  trial <- transform(lung, age = age - 60, sex = sex + 1)
  for (fit in fits) expect_refusal(robwald(fit, data = trial), "the covariates differ")
})

test_that("the times are tied as the fit tied them", {
  near <- transform(lung, time = ceiling(time / 200) * (1 + 1e-12 * age))
  for (y in c(TRUE, FALSE)) {
    apart <- coxph(Surv(time, status) ~ age, near, timefix = FALSE, y = y)
    tied <- coxph(Surv(time, status) ~ age, near, y = y)
    expect_gt(abs(coef(apart) - coef(tied)), 0.01)
    expect_own_result(apart)
    expect_own_result(tied)
  }
})

test_that("a level without events blocks only its own test", {
  spared <- transform(lung, level = ifelse(age > 60, "old", "young"))
  spared$level[spared$status == 1 & 1:228 %% 5 == 0] <- "none"
  for (first in c("none", "old")) {
    spared$level <- relevel(factor(spared$level), first)
    fit <- suppressWarnings(coxph(Surv(time, status) ~ sex + level, spared))
    expect_own_result(fit)
    # Patients with no hazard add nothing to a risk set, except to the count in the half step of the weights.
    without <- robcoxph(Surv(time, status) ~ sex + level, spared, subset = level != "none")
    robust <- coef(robwald(fit, alpha = 0.5))[1L, ]
    expect_lt(abs(robust[["sex"]] - coef(without)[["sex"]]), 0.01 * std_errors(without)[["sex"]])
    expect_identical(is.na(robust[[2L]]), first == "none")
    expect_refusal(robwald(fit, "level"), "no finite estimate")
    expect_refusal(robcoxph(fit), "to infinity")
    expect_own_result(suppressWarnings(survreg(Surv(time, status) ~ sex + level, spared, robust = TRUE)), "sex")
  }
})

test_that("exact ties are accepted only where they are Efron's", {
  expect_own_result(clogit(case ~ spontaneous + strata(stratum), infert))
  expect_refusal(robwald(clogit(case ~ spontaneous + strata(pooled.stratum), infert)), "exact partial likelihood")
})

test_that("a refusal gives its true reason", {
  fit <- coxph(Surv(time, status) ~ sex + age, kidney, model = TRUE)
  expect_own_result(structure(fit, class = c("wrapped", "coxph")))
  fit$var <- 2 * fit$var
  expect_refusal(robwald(fit), "variance of this fit, because that was replaced")
  expect_refusal(robwald(structure(fit, class = c("wrapped", "coxph"))), "the class \"wrapped\"")
  parametric <- survreg(by_age, lung)
  parametric$var <- 2 * parametric$var
  expect_refusal(robwald(parametric), "variance of this fit")
  expect_refusal(robwald(coxph(by_age, lung, init = 0.1, iter.max = 0)), "because it had not converged")
  expect_refusal(robwald(coxph(Surv(time, status) ~ tt(age), lung)), "tt\\(\\) is not supported")
  expect_refusal(robwald(coxph(pooled, lung)), "no estimated coefficient")
  expect_refusal(robwald(survdiff(by_trt, veteran)), "robsurvdiff\\(\\)")
  expect_refusal(robwald(survfit(by_trt, veteran)), "robsurvdiff\\(\\)")
})

test_that("the printout gives the p-value of a sandwich that is not ours", {
  fit <- survreg(Surv(time, status) ~ ph.karno, lung, weights = age / 60, robust = TRUE)
  weighted <- crossprod(fit$weights * residuals(fit, "dfbeta"))
  test <- without_doubts(robwald(fit, alpha = 0))
  expect_equal(test$table$std.error, sqrt(weighted[2L, 2L]), tolerance = 1e-6)
  # Later versions of survival have the weighted sandwich, and there is then no other p-value to give.
  if (isTRUE(all.equal(weighted, fit$var, check.attributes = FALSE))) {
    expect_no_match(printed_text(test), "with its own variance")
  } else {
    expect_match(printed_text(test), sprintf("p = %.5f. The tests above use another", summary(fit)$table[2L, "p"]))
  }
})

test_that("dates and time differences are numbers", {
  dated <- transform(lung, wait = as.difftime(age, units = "days"), seen = as.Date("2020-01-01") + age)
  plain <- table_of(coxph(Surv(time, status) ~ sex + age, lung), alpha = c(0, 0.5))
  for (name in c("wait", "seen")) {
    formula <- reformulate(c("sex", name), "Surv(time, status)")
    expect_equal(table_of(coxph(formula, dated), alpha = c(0, 0.5)), plain, tolerance = 1e-6)
    expect_equal(table_of(robcoxph(formula, dated), "sex", alpha = c(0, 0.5)), plain, tolerance = 1e-6)
  }
})

test_that("robcoxph() and robsurvreg() give the robust form of a fit, which predicts and updates", {
  formula <- Surv(time, status) ~ splines::ns(age, 2) + factor(ph.ecog > 0) + offset(wt.loss / 100) + strata(sex)
  new <- lung[c(2L, 7L, 9L), ]
  local_muffled("robwald_unreliable")
  for (model in c(FALSE, TRUE)) {
    fit <- robcoxph(coxph(formula, lung, ties = "breslow", model = model))
    direct <- robcoxph(formula, lung, ties = "breslow")
    expect_equal(list(coef(fit), vcov(fit)), list(coef(direct), vcov(direct)))
    expect_equal(predict(fit, new, "survival", times = 300), predict(direct, new, "survival", times = 300))
    parametric <- robsurvreg(survreg(formula, lung, dist = "lognormal", model = model), alpha = 0.25)
    expect_equal(predict(parametric, new), predict(robsurvreg(formula, lung, 0.25, "lognormal"), new))
  }
  wider <- update(robcoxph(coxph(by_age, lung)), . ~ . + sex)
  expect_equal(coef(wider), coef(robcoxph(Surv(time, status) ~ age + sex, lung)))
  weighted <- update(robcoxph(coxph(by_age, lung), alpha = 0), weights = age / 7)
  expect_equal(c(vcov(weighted)), c(coxph(by_age, lung, weights = age / 7)$var), tolerance = 1e-6)
  expect_false(update(robcoxph(coxph(by_age, lung, robust = FALSE)), weights = age / 7)$estimator$robust)
  recoded <- robcoxph(coxph(Surv(time, status) ~ celltype, subset(veteran, celltype != "squamous")))
  expect_refusal(update(recoded, . ~ . + karno), "Update the coxph\\(\\) fit")
  slopes <- coxph(Surv(time, status) ~ age:strata(sex) + strata(sex), lung)
  predictors <- predict(robcoxph(slopes, alpha = 0), new, reference = "zero")
  expect_equal(predictors, coef(slopes)[new$sex] * new$age, ignore_attr = TRUE, tolerance = 1e-6)
  centred <- robcoxph(coxph(Surv(time, status) ~ I(age - mean(age)), lung, model = TRUE))
  expect_refusal(predict(centred, new), "depends on other rows")
  expect_refusal(robcoxph(slopes, subset = sex == 1), "has its own rows")
  expect_refusal(robsurvreg(slopes), "Give it to robcoxph")
})

test_that("data are the fit's to a millionth of their size, and each kind of change is named", {
  data <- transform(lung, w = age / 10, shift = sex / 2)
  fit <- coxph(Surv(time, status) ~ age + offset(shift), data, weights = w, robust = FALSE)
  reason <- function(...) {
    tryCatch(is.list(recover_rows(fit, transform(data, ...), globalenv())), robwald_error = conditionMessage)
  }
  expect_true(reason(time = time + 0.9e-6 * max(time), w = w - 0.9e-6 * max(w)))
  expect_match(reason(time = time - 1.1e-6 * max(time)), "the times or statuses differ")
  expect_match(reason(status = replace(status, 1L, 1)), "the times or statuses differ")
  expect_match(reason(shift = rev(shift)), "the covariates differ")
  expect_refusal(verified_rows(fit, `[[<-`(model.frame(fit), "(weights)", value = 1)), "the weights differ")
  expect_true(same_numbers(0.1, 0.1 + 0.9e-6) && !same_numbers(0.1, 0.1 + 1.1e-6))
})

test_that("a refusal says where the data were looked for, and how many rows they have", {
  trial <- lung
  fits <- list(coxph(Surv(time, status) ~ age, trial), coxph(Surv(time, status) ~ age, trial, subset = sex == 1))
  time <- lung$time
  bare <- coxph(Surv(time) ~ lung$age)
  trial <- lung[-1L, ]
  time <- rev(time)
  expect_refusal(robwald(fits[[1L]]), "^`trial`, as it is now, does .* 228 rows, and there are 227")
  expect_refusal(robwald(fits[[2L]]), "138 rows, and its `subset` now leaves 137")
  expect_refusal(robwald(bare), "^Its variables, as they are now, do not")
})

test_that("times that a fit holds apart are moved by no more than it takes, in any unit and at any origin", {
  for (base in list(1:20, 1e6 * 1:20, 1:20 / 1e3, 1:20 - 1000, 1e4 + 1:20)) {
    times <- c(base, base[5L] + c(0, 1e-12, 2e-12) * abs(base[5L]))
    moved <- tied_as_fitted(Surv(times), FALSE)[, 1L]
    expect_identical(rank(tie_times(list(time = moved))$time), rank(times))
    expect_identical(moved[1:5], times[1:5])
    step <- sqrt(.Machine$double.eps) * max(mean(unique(times)) - min(times, 0), 1)
    expect_between(diff(moved[21:23]) / step, 1.5, 2.5)
  }
})

test_that("a patient in several clusters is left to the clusters, and several strata() are crossed", {
  skip_on_cran()
  data <- transform(plain_trial(40), patient = 1:20, site = rep(1:8, each = 5), a = 1:2, b = rep(1:2, each = 20))
  sample <- function(fit) without_doubts(robcoxph(fit, alpha = 0))$sample
  expect_null(sample(coxph(Surv(time) ~ x, data, id = patient, cluster = site))[["id"]])
  expect_identical(sample(coxph(Surv(time) ~ x, data, id = patient, cluster = patient %% 7))$id, data$patient)
  expect_own_result(coxph(Surv(time) ~ x + strata(a) + strata(b), data))
  expect_own_result(survreg(Surv(time, status) ~ 0 + factor(trt) + strata(prior), veteran, robust = TRUE))
})

test_that("a Cox model with a slope in each stratum keeps its other terms", {
  skip_on_cran()
  fit <- coxph(Surv(time, status) ~ karno + age:strata(trt) + strata(trt), veteran)
  robust <- without_doubts(robcoxph(fit, alpha = 0))
  expected <- drop(model.matrix(fit) %*% coef(fit))[c(1L, 100L)]
  expect_equal(predict(robust, veteran[c(1L, 100L), ], reference = "zero"), expected, tolerance = 1e-6)
})
