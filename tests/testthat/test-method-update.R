test_that("a fit made inside a function can be updated and used outside it", {
  local_device()
  make <- function(fitter, variable) {
    rows <- veteran[-1, ]
    tuning <- 0.3
    formula <- as.formula(paste("Surv(time, status) ~", variable))
    fitter(formula, rows, alpha = tuning)
  }
  rows <- "not the data"
  for (fitter in c(mdpde, robsurvreg)) {
    fit <- make(fitter, "trt")
    expect_equal(coef(update(fit, alpha = 0.1)), coef(fitter(by_trt, veteran[-1, ], 0.1)))
    expect_equal(coef(update(fit, . ~ prior)), coef(fitter(Surv(time, status) ~ prior, veteran[-1, ], 0.3)))
    expect_equal(coef(update(fit, data = veteran)), coef(fitter(by_trt, veteran, 0.3)))
    expect_identical(nobs(update(fit, subset = age > 50)), sum(veteran$age[-1] > 50))
    expect_equal(predict(fit, veteran[2, ], "median")$estimate, predict(fit, type = "median")$estimate[1])
    expect_identical(nrow(plot(fit)$weights), 136L)
  }
})

test_that("settings change without the data", {
  data <- veteran
  test <- robwald(by_trt, data, "shape")
  fit <- mestimate(by_trt, data, function(x, theta) x - theta, c(m = 1))
  rm(data)
  expected <- table_of(by_trt, veteran, method = "conditional")
  expect_identical(update(test, null = NULL, method = "conditional")$table, expected)
  expect_equal(coef(update(fit, psi = function(x, theta) 2 * x - theta)), 2 * coef(fit))
  expect_identical(update(test, alpha = 1, evaluate = FALSE)$alpha, 1)
})

test_that("a hypothesis keeps the variables that it was read with", {
  test <- (function(tau) robwald(Surv(time, status) ~ trt, veteran, "rmst(tau)", alpha = 0.5))(90)
  tau <- 365
  expect_identical(update(test, alpha = 0.2)$hypothesis, test$hypothesis)
  expect_identical(update(test, subset = age > 40)$hypothesis, test$hypothesis)
  expect_match(update(test, null = "surv(tau)")$hypothesis$tested, "surv(365)", fixed = TRUE)
})

test_that("other data under the same name are noticed", {
  data <- veteran
  fit <- mdpde(Surv(time, status) ~ trt, data, bread = "model")
  expect_silent(update(fit, . ~ prior))
  expect_identical(nobs(update(fit, subset = age > 0, method = "conditional")), 137L)
  data$status[1] <- 0
  expect_warning(update(fit, . ~ prior), "not those of the original call", class = "robwald_warning")
  expect_identical(nobs(update(fit, method = "conditional")), 137L)
})

test_that("a new subset sees the variables of its caller", {
  least <- 50
  fit <- mdpde(Surv(time, status) ~ trt, veteran)
  older <- function(least) update(fit, subset = age > least)
  expect_identical(nobs(older(60)), sum(veteran$age > 60))
})

test_that("the test of a Cox model refits the rows that it holds, for every setting", {
  local_muffled("robwald_few_events")
  formula <- Surv(time, status) ~ sex + wt.loss
  for (fitter in c(coxph, robcoxph)) {
    fit <- fitter(formula, lung)
    test <- robwald(fit, "wt.loss", alpha = c(0, 0.5))
    fit <- coxph(Surv(time, status) ~ age, kidney)
    changed <- update(update(test, ties = "breslow"), robust = TRUE)
    expected <- coef(summary(coxph(formula, lung, ties = "breslow", robust = TRUE)))
    expect_equal(changed$table$p.value[1L], expected["wt.loss", "Pr(>|z|)"], tolerance = 1e-6)
    weighted <- update(test, leverage = TRUE)
    expect_identical(nobs(weighted), 214L)
    expect_equal(weighted$table$estimate[2L], coef(robcoxph(formula, lung, leverage = TRUE))[["wt.loss"]])
    expect_identical(update(weighted, leverage = FALSE)$table, test$table)
    expect_refusal(update(test, dist = "weibull"), "cannot change `dist`. It can change .*`ties`")
    expect_refusal(update(test, subset = age > 60), "change the fit and test it again")
    expect_refusal(update(test, leverage = "yes"), "TRUE or FALSE")
  }
})

test_that("the test of a parametric regression refits the rows that it holds, for every setting", {
  local_muffled("robwald_few_events")
  formula <- Surv(time, status) ~ sex + wt.loss
  direct <- function(...) robwald(robsurvreg(formula, lung, ...), "sex", alpha = 0.5)$table
  for (fitter in c(survreg, robsurvreg)) {
    fit <- fitter(formula, lung)
    test <- robwald(fit, "sex", alpha = 0.5)
    rm(fit)
    small <- update(test, small.sample = TRUE)
    expect_equal(small$table, direct(small.sample = TRUE))
    expect_equal(update(small, leverage = TRUE)$table, direct(small.sample = TRUE, leverage = TRUE))
    expect_equal(update(small, dist = "lognormal")$table, direct(small.sample = TRUE, dist = "lognormal"))
    expect_refusal(update(test, ties = "breslow"), "cannot change `ties`")
  }
  clustered <- robwald(without_doubts(robsurvreg(Surv(time, status) ~ trt + cluster(id), diabetic)), alpha = 0)
  expect_refusal(update(clustered, small.sample = TRUE), "not independent")
})

test_that("robust = FALSE warns that it ignores clusters, however it is given", {
  formula <- Surv(time, status) ~ trt + cluster(id)
  expect_warning(robcoxph(formula, diabetic, robust = FALSE), "ignores cluster")
  fit <- expect_silent(robcoxph(formula, diabetic))
  expect_warning(naive <- update(fit, robust = FALSE), "ignores cluster")
  expect_warning(update(robwald(fit, alpha = 0.5), robust = FALSE), "ignores cluster")
  expect_identical(vcov(expect_silent(update(naive, robust = TRUE))), vcov(fit))
})

test_that("update() takes named changes, and keeps a method that was chosen and a bread that still applies", {
  skip_on_cran()
  fit <- mdpde(by_trt, veteran, bread = "model")
  expect_refusal(update(fit, . ~ ., 0.2), "Name each argument")
  expect_identical(update(fit, method = "km")$estimator$bread, "model")
  expect_refusal(update(fit, method = "conditional", bread = "model"), "needs method")
  weighted <- function(fit) update(fit, weights = age / 60)$estimator$method
  expect_identical(weighted(mdpde(by_trt, veteran)), "conditional")
  expect_refusal(weighted(mdpde(by_trt, veteran, method = "km")), "km")
})

test_that("the data of a call are looked for where its formula was made, and new data where update() is called", {
  skip_on_cran()
  fit <- local({
    rows <- veteran[1:100, ]
    without_doubts(robsurvreg(Surv(time, status) ~ karno, rows))
  })
  rows <- veteran
  expect_identical(c(nobs(update(fit, ~age)), nobs(update(fit, data = rows))), c(100L, 137L))
  # Where this formula was made, `data` is a function.
  fit <- (function(data) list(robsurvreg(by_trt, data)))(veteran)[[1L]]
  data <- veteran
  expect_identical(nobs(update(fit, ~karno)), 137L)
})
