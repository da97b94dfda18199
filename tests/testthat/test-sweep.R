# Models of every width, because the core multiplies matrices in ways that depend on their sizes.

# The same model, with its rows and all covariates but the arm in the opposite order.
reversed <- function(case) {
  case$data <- case$data[rev(seq_len(nrow(case$data))), ]
  case$covariates[-1L] <- rev(case$covariates[-1L])
  case
}

# The gaps are relative to the standard errors.
expect_estimates <- function(fit, estimate, covariance, label) {
  error <- sqrt(diag(covariance))
  gaps <- c((coef(fit) - estimate) / error, (vcov(fit) - covariance) / tcrossprod(error))
  testthat::expect_lt(max(abs(gaps)), 1e-6, label = label)
}

# A few widths in each of the ranges that the core treats alike.
some_widths <- c(1:3, 7L, 14:18, 31:34, 63:66, 70L)
# With fewer rows for each coefficient, a robust fit can pass through most events of one stratum, whose scale collapses.
robust_rows <- 24L

test_that("a Cox model of 17 coefficients has a curve that starts at its coxph() result", {
  classical <- coxph(Surv(time, status == 2) ~ ., pbc[-1L])
  test <- suppressWarnings(robwald(classical))
  expect_equal(test$table$estimate[1L], coef(classical)[["trt"]], tolerance = 1e-6)
  expect_equal(test$table$p.value[1L], coef(summary(classical))["trt", "Pr(>|z|)"], tolerance = 1e-6)
  expect_false(anyNA(test$table$p.value[test$table$alpha <= 0.5]))
  expect_output(print(test), "trt")
})

test_that("a Cox model with a term for each centre can be resampled", {
  withr::local_seed(1)
  classical <- coxph(Surv(time, status) ~ sex + age + factor(inst), lung)
  test <- suppressWarnings(robwald(classical, boot = 49, alpha = c(0, 0.5)))
  expect_equal(test$table$estimate[1L], coef(classical)[["sex"]], tolerance = 1e-6)
  expect_between(test$table$p.value, 1 / 50, 1)
  expect_lt(max(test$table$failed), 49L)
})

test_that("a parametric model of 65 covariates does not depend on their order", {
  withr::local_seed(1)
  x <- matrix(rnorm(26000), 400L)
  time <- rexp(400L)
  forward <- without_doubts(robsurvreg(Surv(time) ~ x))
  backward <- without_doubts(robsurvreg(Surv(time) ~ x[, 65:1]))
  order <- c(1L, 66:2, 67L)
  expect_estimates(forward, coef(backward)[order], vcov(backward)[order, order], "65 covariates")
})

test_that("at alpha = 0 a random Cox model of any width is coxph(), with its predictions", {
  skip_on_cran()
  for (columns in 1:70) {
    case <- random_case(columns, seed = columns)
    classical <- fit_case(case, "coxph", eps = 1e-11, model = TRUE)
    fit <- without_doubts(fit_case(case, "robcoxph", alpha = 0))
    expect_estimates(fit, coef(classical), vcov(classical), case$label)
    if (!columns %in% some_widths) next
    patient <- case$data[1L, ]
    curve <- survfit(classical, patient, ctype = 2L)
    at <- ceiling(seq_len(17L) * length(curve$time) / 20)
    predicted <- predict(fit, patient, "survival", times = curve$time[at])
    expect_equal(predicted$estimate, curve$surv[at], tolerance = 1e-6, label = case$label)
    # With a sandwich, survfit() still takes the variance of the baseline hazard from the model.
    if (is.null(classical$naive.var)) {
      expect_equal(predicted$std.error, curve$std.err[at] * curve$surv[at], tolerance = 1e-6, label = case$label)
    }
  }
})

test_that("at alpha = 0 a random parametric model of any width is survreg(), with its predictions", {
  skip_on_cran()
  for (columns in 1:70) {
    case <- random_case(columns, seed = 100L + columns)
    classical <- fit_case(case, "survreg", rel.tolerance = 1e-13, model = TRUE, x = TRUE)
    # The sandwich of survreg() leaves out the weights, so it is made here from the residuals.
    classical$var <- classical$naive.var %||% classical$var
    dfbeta <- residuals(classical, "dfbeta", weighted = TRUE)
    covariance <- crossprod(if (case$has$clusters) rowsum(dfbeta, case$data$family) else dfbeta)
    fit <- without_doubts(fit_case(case, "robsurvreg", alpha = 0))
    expect_estimates(fit, c(coef(classical), log(classical$scale)), covariance, case$label)
    expect_equal(unname(predict(fit, case$data, "lp")), unname(classical$linear.predictors), tolerance = 1e-6)
  }
})

test_that("at alpha = 0.5 the order of the rows and covariates changes no fit and no prediction", {
  skip_on_cran()
  for (columns in some_widths) {
    case <- random_case(columns, seed = 200L + columns, rows_each = robust_rows)
    for (fitter in c("robcoxph", "robsurvreg")) {
      fits <- lapply(list(case, reversed(case)), function(case) without_doubts(fit_case(case, fitter, alpha = 0.5)))
      names <- names(coef(fits[[1L]]))
      expect_estimates(fits[[1L]], coef(fits[[2L]])[names], vcov(fits[[2L]])[names, names, drop = FALSE], case$label)
      predicted <- lapply(fits, predict, case$data[1:3, ], "survival", times = c(0.3, 0.8))
      expect_false(anyNA(predicted[[1L]]$std.error))
      expect_equal(predicted[[1L]], predicted[[2L]], tolerance = 1e-6, label = case$label)
    }
  }
})

test_that("resamples of a random model all give estimates, and the same on one thread as on two", {
  skip_on_cran()
  for (columns in c(1L, 15:17, 33L, 65L)) {
    case <- random_case(columns, seed = 300L + columns, rows_each = robust_rows)
    for (fitter in c("robcoxph", "robsurvreg")) {
      fit <- without_doubts(fit_case(case, fitter, alpha = 0))
      tables <- lapply(1:2, function(threads) {
        withr::local_options(robwald.threads = threads)
        withr::local_seed(1)
        without_doubts(table_of(fit, null = "x1", alpha = c(0, 0.5), boot = 4))
      })
      expect_identical(tables[[1L]], tables[[2L]], label = case$label)
      expect_identical(tables[[1L]]$failed, c(0L, 0L), label = case$label)
    }
  }
})

test_that("a log-rank test that adjusts for any number of covariates is the test of the times without their effect", {
  skip_on_cran()
  for (columns in some_widths[-1L]) {
    case <- random_case(columns, seed = 400L + columns)
    adjusted <- without_doubts(adjusted_logrank(case, alpha = c(0, 0.5), conf.int = FALSE))
    others <- reformulate(case$covariates[-1L], quote(Surv(time, status)))
    effects <- list(
      predict(survreg(others, case$data, dist = case$dist, rel.tolerance = 1e-13), type = "lp"),
      predict(without_doubts(robsurvreg(others, case$data, 0.5, case$dist)), type = "lp")
    )
    plain <- Map(effect = effects, alpha = c(0, 0.5), function(effect, alpha) {
      data <- transform(case$data, time = time / exp(effect))
      without_doubts(logrank_table(Surv(time, status) ~ x1, data, alpha = alpha, dist = case$dist))$statistic
    })
    expect_equal(adjusted$table$statistic, unlist(plain), tolerance = 1e-6, label = case$label)
  }
})
