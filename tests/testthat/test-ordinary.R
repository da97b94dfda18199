# Ordinary input gets the answer that was meant.

test_that("ties are survival's, so the ordinary log-rank test is survdiff()'s", {
  withr::local_seed(1)
  start <- sample(0:120, 200, TRUE)
  months <- sample(12, 200, TRUE)
  data <- data.frame(time = 2000 + (start + months) / 12 - (2000 + start / 12), sex = gl(2, 100))
  data$status <- rbinom(200, 1, 0.7)
  exact <- transform(data, time = months / 12)
  outlying <- transform(exact, time = replace(time, 1:3, c(3e7, 5e7, 9e7)) * runif(200))
  for (rows in list(data, outlying)) {
    expect_equal(robsurvdiff(sexes, rows, alpha = 0)$logrank$statistic, survdiff(sexes, rows)$chisq)
  }
  for (test in list(robsurvdiff, robwald)) {
    statistic <- function(rows) without_doubts(test(sexes, rows, alpha = 0.5))$table$statistic
    expect_equal(statistic(data), statistic(exact))
  }
})

test_that("an arm is named by its value in the data", {
  data <- transform(lung, female = sex - 1)
  gain <- function(term, by = "female") {
    marginal(robsurvreg(reformulate(c(term, "age"), sexes[[2L]]), data), by, times = 365, contrast = "difference")
  }
  expected <- gain("female")
  expect_gt(expected$estimate, 0)
  for (term in c("I(1 - female)", "factor(1 - female)", "I(female == 0)", "scale(female)", "exp(-female)")) {
    expect_equal(gain(term), expected, tolerance = 1e-7)
  }
  expect_equal(gain("I(1 - female)", "I(1 - female)")$estimate, -expected$estimate)
  reordered <- gain("relevel(factor(female), \"1\")")
  expect_equal(c(as.character(reordered$reference), levels(reordered$group)), c("1", "1", "0"))
  expect_warning(gain("pmin(ph.ecog, 1)", "ph.ecog"), "not those of `ph.ecog`")
})

test_that("rows that leverage drops stay out of averages", {
  miscoded <- transform(lung, age = replace(age, 1:12, 999))
  fit <- many_weightless(robsurvreg(Surv(time, status) ~ sex + age, miscoded, leverage = TRUE))
  kept <- miscoded[-(1:12), ]
  mean_survival <- function(arm) mean(predict(fit, replace(kept, "sex", arm), "survival", times = 365)$estimate)
  expect_equal(marginal(fit, "sex", times = 365)$estimate, c(mean_survival(1), mean_survival(2)))
  skip_if_not_installed("emmeans")
  expect_equal(unique(emmeans::ref_grid(fit)@grid$age), mean(kept$age))
})

test_that("`adjust` may not use the group", {
  for (adjust in c(~ age + sex:age, ~ I(age * sex))) expect_refusal(robsurvdiff(sexes, lung, adjust), "uses `sex`")
  expect_no_error(robsurvdiff(Surv(lung$time, lung$status) ~ lung$sex, adjust = ~ lung$age, alpha = 0))
})

test_that("the scale of sampling weights leaves the likelihood as it is", {
  fit <- robsurvreg(by_trt, transform(veteran, w = 100.5), weights = w, alpha = 0)
  expect_equal(AIC(fit), AIC(survreg(by_trt, veteran)))
})

test_that("mice pools with large-sample degrees of freedom, and refuses a test without a standard error", {
  skip_if_not_installed("mice")
  local_muffled("robwald_few_events")
  imputed <- mice::mice(lung[c("time", "status", "sex", "meal.cal")], printFlag = FALSE, seed = 1)
  tests <- with(imputed, robwald(robsurvreg(Surv(time, status) ~ sex + meal.cal), "sex", alpha = 0.5))
  fits <- with(imputed, robsurvreg(Surv(time, status) ~ sex + meal.cal))
  each <- do.call(rbind, lapply(tests$analyses, as.data.frame))
  between <- 1.2 * var(each$estimate)
  total <- mean(each$std.error^2) + between
  degrees <- 4 / max(between / total, 1e-4)^2
  p <- 2 * pt(-abs(mean(each$estimate)) / sqrt(total), degrees)
  for (pooled in list(pooled_summary(tests), pooled_summary(fits)[2L, ])) {
    expect_relative(c(pooled$df, pooled$p.value), c(degrees, p), 1e-6)
  }
  expect_error(mice::pool(with(imputed, robsurvdiff(Surv(time, status) ~ sex, alpha = 0.5))), "cannot be pooled")
})

test_that("the conditional method answers where km was only the default and has no result", {
  data("reliability", package = "survival", envir = environment())
  fans <- get("genfan")
  formula <- Surv(hours, status) ~ 1
  fit <- small_sample(mdpde(formula, fans))
  expect_equal(coef(fit), coef(small_sample(mdpde(formula, fans, method = "conditional"))))
  expect_output(print(fit), "conditional\" \\(used because")
  expect_identical(small_sample(robwald(formula, fans, c(shape = 1), alpha = 0.5))$estimator$method, "conditional")
  expect_error(mdpde(formula, fans, method = "km"), class = "robwald_no_estimate")
  design <- trial_design(lifetime("exponential", median = 12), hazard.ratio = 0.7, accrual = 24, follow_up = 18)
  size <- function(...) robwald_power(design, power = 0.9, alpha = 0.5, ...)
  expect_identical(size()$table, size(method = "conditional")$table)
  expect_output(print(size()), "used because")
  expect_error(size(method = "km"), class = "robwald_no_estimate")
})

test_that("step(), add1(), glance() and concordance() are survreg()'s at alpha = 0", {
  local_muffled("robwald_few_events")
  data <- na.omit(lung[c("time", "status", "sex", "age", "ph.ecog", "meal.cal")])
  formula <- Surv(time, status) ~ sex + age + meal.cal + strata(sex)
  fit <- robsurvreg(formula, data, alpha = 0)
  classical <- survreg(formula, data)
  expect_equal(add1(fit, ~ . + ph.ecog)$AIC, add1(classical, ~ . + ph.ecog)$AIC)
  chosen <- step(fit, trace = 0)
  expect_equal(AIC(chosen), AIC(step(classical, list(lower = ~ strata(sex)), trace = 0)))
  expect_match(deparse1(formula(chosen)), "strata(sex)", fixed = TRUE)
  expect_refusal(step(update(fit, alpha = 0.5), trace = 0), "likelihood")
  fields <- c("concordance", "count", "n", "var")
  both <- function(model) unname(concordance(model, update(model, ~ . - age))[fields])
  expect_equal(both(fit), both(classical), ignore_attr = TRUE)
  plain <- list(update(fit, ~ . - strata(sex)), update(classical, ~ . - strata(sex)))
  found <- lapply(plain, function(model) unclass(concordance(model, newdata = lung[1:100, ]))[fields])
  expect_equal(found[[1L]], found[[2L]])
  skip_if_not_installed("generics")
  expect_equal(generics::glance(fit)$AIC, AIC(classical))
})

test_that("strata() takes a data frame", {
  formula <- Surv(time, status) ~ trt + strata(veteran[c("celltype", "prior")])
  expect_equal(robsurvdiff(formula, veteran, alpha = 0)$logrank$statistic, survdiff(formula, veteran)$chisq)
})

test_that("a search that late entry leaves without a root says so, with an alpha that works", {
  local_muffled("robwald_few_clusters")
  rats <- subset(rats2, time2 > time1)
  formula <- Surv(time1, time2, status) ~ trt + cluster(id)
  deviance <- function(p) {
    scale <- exp(p[1L] + p[2L] * rats$trt)
    hazard <- function(time) (time / scale)^p[3L]
    sum(hazard(rats$time2) - hazard(rats$time1) - rats$status * log(p[3L] * hazard(rats$time2) / rats$time2))
  }
  p <- optim(c(3, 0.5, 1), deviance, control = list(reltol = 1e-14, maxit = 5000))$par
  limit <- signif(1 / mean((rats$time1 / exp(p[1L] + p[2L] * rats$trt))^p[3L]), 2L)
  expect_refusal(robsurvreg(formula, rats), paste("few would survive to.*alpha below", limit))
  expect_no_error(without_doubts(robsurvreg(formula, rats, alpha = 0.9 * limit)))
})

test_that("follow-up is unequal where the visits differ, and not where only the lifetimes do", {
  skip_on_cran()
  withr::local_seed(2)
  x <- rep(0:1, 1000)
  life <- exp(2 + 0.7 * x) * rweibull(2000, 2)
  # The last visit before each failure and the first after it.
  seen <- function(visits) {
    nearest <- function(kept, f) apply(ifelse(kept, visits, NA), 1L, function(v) f(sort(v))[1L])
    data.frame(x, low = nearest(visits < life, rev), high = nearest(visits >= life, identity))
  }
  once <- cbind(runif(2000, 2, 20))
  often <- t(apply(matrix(runif(12000, 1, 5), 2000), 1L, cumsum))
  formula <- Surv(low, high, type = "interval2") ~ x
  for (visits in list(once, often, matrix(3 * 1:6, 2000, 6L, TRUE))) {
    for (model in list(robsurvreg, mdpde)) {
      expect_doubts(robwald(model(formula, seen(visits), 0), alpha = 0), character())
      fit <- without_doubts(model(formula, seen(visits * (1 - x / 2)), 0))
      expect_doubts(robwald(fit, alpha = 0), "unequal_followup")
    }
  }
})

test_that("a fit converts to a data frame", {
  table <- as.data.frame(robsurvreg(sexes, lung, alpha = 0))
  classical <- summary(survreg(sexes, lung, robust = TRUE))$table
  expect_identical(table$term, rownames(classical))
  expect_relative(c(table$estimate, table$std.error), classical[, 1:2], 1e-6)
})
