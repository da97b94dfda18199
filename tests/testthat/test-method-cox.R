# Each number that the methods of a Cox fit return, against survival, a naive implementation or the jackknife.

trial <- transform(veteran,
  time = ceiling(time / 10), arm = trt - 1, shift = age / 100, site = 1 + (celltype == "large"), count = 1 + age %% 3,
  chance = age / 60, family = seq_along(time) %% 50, start = pmin(diagtime %/% 5, ceiling(time / 10) - 1)
)
patients <- data.frame(arm = 0:1, karno = c(40, 80), diagtime = 5, shift = c(0.5, 0.7), site = 1:2)

# The columns of `trial` that each design uses. Only a design with a sandwich has weights that are not counts.
designs <- list(
  list(), list(ties = "breslow", weight = "count"), list(stratum = "site", offset = "shift"), list(entry = "start"),
  list(weight = "chance", stratum = "site", sandwich = TRUE), list(cluster = "family", sandwich = TRUE),
  list(leverage = TRUE)
)

# A design's fit by `fitter`, which is robcoxph() or coxph().
fit_design <- function(design, fitter, ...) {
  terms <- c(
    "arm", "karno", "diagtime", sprintf("strata(%s)", design$stratum), sprintf("offset(%s)", design$offset),
    sprintf("cluster(%s)", design$cluster)
  )
  response <- if (is.null(design$entry)) quote(Surv(time, status)) else quote(Surv(start, time, status))
  weights <- if (!is.null(design$weight)) list(weights = as.symbol(design$weight))
  arguments <- c(reformulate(terms, response), quote(trial), weights, ties = design$ties %||% "efron", list(...))
  without_doubts(do.call(fitter, arguments))
}

# A design at some alpha, with its `fit` and the `naive` model at that fit's coefficients.
solved_design <- function(design, alpha) {
  fit <- suppressWarnings(fit_design(design, "robcoxph", alpha = alpha, leverage = isTRUE(design$leverage)))
  column <- function(name, otherwise) if (is.null(design[[name]])) otherwise else trial[[design[[name]]]]
  taper <- function(x) pmin(pmax((4 - abs(x - median(x)) / mad(x, constant = 1 / qnorm(0.75))) / 1.5, 0), 1)
  rows <- list(
    entry = column("entry", 0), time = trial$time, event = trial$status == 1, offset = column("offset", 0 * trial$time),
    x = as.matrix(trial[c("arm", "karno", "diagtime")]), weight = column("weight", rep(1, 137L)),
    stratum = column("stratum", rep(1, 137L)), cluster = column("cluster", 1:137),
    leverage = if (isTRUE(design$leverage)) taper(trial$karno) * taper(trial$diagtime) else 1
  )
  c(design, list(alpha = alpha, fit = fit, naive = naive_cox(rows, alpha, coef(fit), is.null(design$ties))))
}

cases <- c(lapply(designs, solved_design, alpha = 0), lapply(designs, solved_design, alpha = 0.5))

# The standard error of an estimate on which the rows have some `influence`.
influence_error <- function(case, influence) {
  if (!isTRUE(case$sandwich)) influence <- influence / sqrt(case$naive$rows$weight)
  sqrt(sum(rowsum(influence, case$naive$rows$cluster)^2))
}

naive_variance <- function(case) {
  if (isTRUE(case$sandwich)) crossprod(rowsum(case$naive$dfbeta, case$naive$rows$cluster)) else case$naive$variance
}

naive_patient <- function(case, patient, type, time) {
  found <- naive_cox_prediction(
    case$naive, unlist(patient[c("arm", "karno", "diagtime")]), if (is.null(case$offset)) 0 else patient$shift,
    if (is.null(case$stratum)) 1 else patient$site, type, time
  )
  c(found, error = if (isTRUE(case$sandwich)) influence_error(case, found$influence) else found$model_error)
}

# An estimate, its standard error and its 90% interval on the scale of log(-log(estimate / most)).
log_log_row <- function(estimate, error, most) {
  share <- estimate / most
  c(estimate, error, most * share^exp(c(-1, 1) * qnorm(0.95) * error / estimate / log(share)))
}

numbers <- c("estimate", "std.error", "conf.low", "conf.high")

test_that("the coefficients, their variance and the residuals are those of the definition", {
  for (case in cases) {
    naive <- case$naive
    expect_lt(max(abs(colSums(naive$dfbeta) / std_errors(case$fit))), 1e-6)
    expect_covariance(vcov(case$fit), naive_variance(case), 1e-7)
    expected <- list(
      martingale = trial$status - naive$expected, coxsnell = naive$expected, score = naive$score, dfbeta = naive$dfbeta
    )
    for (type in names(expected)) {
      expect_equal(as.vector(residuals(case$fit, type)), as.vector(expected[[type]]), tolerance = 1e-7, label = type)
    }
    expect_equal(unname(weights(case$fit, "leverage")), rep_len(naive$rows$leverage, 137L))
  }
})

test_that("a robustness weight is that of the cumulative hazard, or for a censored row its mean beyond that", {
  for (case in cases) {
    weight <- function(e) (2 * e)^(case$alpha / 2) * exp(-case$alpha * (e - 0.5))
    beyond <- function(e) integrate(function(u) weight(e + u) * exp(-u), 0, Inf, rel.tol = 1e-9)$value
    hazard <- unname(case$naive$at_exit)
    expected <- ifelse(trial$status == 1, weight(hazard), vapply(hazard, beyond, 0))
    expect_equal(unname(weights(case$fit, "robustness")), expected, tolerance = 1e-6)
  }
})

test_that("summary() counts an event with a low weight as early if its cumulative hazard is small", {
  fit <- robcoxph(Surv(time, status) ~ sex + age, lung, alpha = 1)
  low <- weights(fit, "robustness") < 0.5
  early <- lung$status == 2 & residuals(fit, "coxsnell") < 0.5
  expected <- table(factor(early[low], c(TRUE, FALSE)), lung$sex[low])
  expect_gt(min(expected), 0)
  expect_equal(summary(fit)$downweighted_by_arm$below.0.5, c(expected))
})

test_that("marginal() warns when the hazards of a Cox model are not proportional, and not when they are", {
  quantiles <- qexp(ppoints(150L))
  rates <- function(other) {
    data <- data.frame(time = c(quantiles, other), arm = rep(0:1, each = 150L))
    marginal(without_doubts(robcoxph(Surv(time) ~ arm, data)), times = c(0.2, 1))
  }
  expect_doubts(rates(1.5 * quantiles), character())
  expect_doubts(rates(quantiles^0.4), "poor_fit")
})

test_that("at alpha = 0 the linear predictor and its standard error are survival's, from each reference", {
  for (case in Filter(function(case) case$alpha == 0 && is.null(case$leverage) && is.null(case$offset), cases)) {
    classical <- fit_design(case, "coxph", model = TRUE)
    for (reference in c("strata", "sample", "zero")) {
      expected <- predict(classical, patients, "lp", se.fit = TRUE, reference = reference)
      expect_equal(predict(case$fit, patients, se.fit = TRUE, reference = reference), expected, tolerance = 1e-6)
    }
    expect_equal(predict(case$fit, se.fit = TRUE), predict(classical, se.fit = TRUE), tolerance = 1e-6)
    expect_equal(predict(case$fit, patients, "risk"), predict(classical, patients, "risk"), tolerance = 1e-6)
    expect_equal(unname(fitted(case$fit)), classical$linear.predictors, tolerance = 1e-6)
  }
})

test_that("a linear predictor and a risk have the delta method's standard error", {
  x <- as.matrix(patients[c("arm", "karno", "diagtime")])
  for (case in cases) {
    offset <- if (is.null(case$offset)) 0 else patients$shift - mean(trial$shift)
    predictor <- drop(x %*% coef(case$fit)) + offset
    error <- sqrt(diag(x %*% naive_variance(case) %*% t(x)))
    found <- function(type) unname(unlist(predict(case$fit, patients, type, se.fit = TRUE, reference = "zero")))
    expect_relative(found("lp"), c(predictor, error), 1e-6)
    expect_relative(found("risk"), exp(predictor) * c(1, 1, error), 1e-6)
  }
})

test_that("survival and the restricted mean, with their errors and intervals, are those of the definition", {
  for (case in cases) {
    for (type in c("survival", "rmst")) {
      found <- predict(case$fit, patients, type, times = c(12.5, 4), conf.level = 0.9)
      expect_equal(found[c("row", "time")], data.frame(row = c(1L, 1L, 2L, 2L), time = c(12.5, 4)))
      expected <- mapply(row = c(1L, 1L, 2L, 2L), time = c(12.5, 4), function(row, time) {
        naive <- naive_patient(case, patients[row, ], type, time)
        log_log_row(naive$estimate, naive$error, if (type == "rmst") time else 1)
      })
      expect_relative(t(found[numbers]), expected, 1e-6)
    }
  }
})

test_that("survfit() is the curve of the definition", {
  for (case in cases) {
    curve <- survfit(case$fit, patients[2L, ])
    naive <- lapply(curve$time, naive_patient, case = case, patient = patients[2L, ], type = "survival")
    expect_equal(curve$surv, vapply(naive, `[[`, 0, "estimate"), tolerance = 1e-7)
    expect_equal(curve$std.err * curve$surv, vapply(naive, `[[`, 0, "error"), tolerance = 1e-6)
  }
})

test_that("at alpha = 0 a restricted mean is that of survival's curve", {
  for (case in Filter(function(case) case$alpha == 0 && is.null(case$leverage), cases)) {
    curve <- survfit(fit_design(case, "coxph", model = TRUE), patients[1L, ])
    expected <- rbind(summary(curve, rmean = 12.5)$table)[[1L, "rmean"]]
    expect_equal(predict(case$fit, patients[1L, ], "rmst", times = 12.5)$estimate, expected, tolerance = 1e-6)
  }
})

test_that("marginal() and its contrasts, with their errors, intervals and p-values, are those of the definition", {
  skip_on_cran()
  for (case in cases[c(2L, 8:14)]) {
    rows <- case$naive$rows
    share <- prop.table(rows$weight * (rows$leverage > 0))
    for (type in c("survival", "rmst")) {
      arms <- lapply(0:1, function(arm) {
        each <- lapply(1:137, function(i) {
          naive_cox_prediction(case$naive, c(arm, rows$x[i, -1L]), rows$offset[i], rows$stratum[i], type, 12.5)
        })
        values <- vapply(each, `[[`, 0, "estimate")
        mean <- sum(share * values)
        list(mean = mean, influence = share * (values - mean) + sapply(each, `[[`, "influence") %*% share)
      })
      means <- vapply(arms, `[[`, 0, "mean")
      error <- function(slopes) influence_error(case, sapply(arms, `[[`, "influence") %*% slopes)
      found <- function(contrast) poorly_fitted(marginal(case$fit, "arm", type, 12.5, contrast, conf.level = 0.9))
      expected <- mapply(log_log_row, means, c(error(1:0), error(0:1)), if (type == "rmst") 12.5 else 1)
      expect_relative(t(found("none")[numbers]), expected, 1e-6)
      wald <- function(value, error) c(value + c(-1, 1) * qnorm(0.95) * error, 2 * pnorm(-abs(value / error)))
      expected <- c(diff(means), error(c(-1, 1)), wald(diff(means), error(c(-1, 1))))
      expect_relative(unlist(found("difference")[c(numbers, "p.value")]), expected, 1e-5)
      logged <- wald(diff(log(means)), error(c(-1, 1) / means))
      expected <- c(means[2L] / means[1L] * c(1, error(c(-1, 1) / means)), exp(logged[1:2]), logged[3L])
      expect_relative(unlist(found("ratio")[c(numbers, "p.value")]), expected, 1e-5)
    }
  }
})

test_that("at alpha = 0 the sandwich of a prediction is the infinitesimal jackknife of survival's curves", {
  skip_on_cran()
  data <- trial[seq(1L, 137L, by = 3L), ]
  formula <- Surv(time, status) ~ arm + karno
  # The survival and restricted mean of one patient, and their means over all patients in the second arm.
  peer <- function(weight) {
    environment(formula) <- environment()
    fit <- coxph(formula, data, weights = weight, ties = "breslow", robust = FALSE, eps = 1e-11, model = TRUE)
    curves <- survfit(fit, data.frame(arm = 1, karno = c(80, data$karno)), se.fit = FALSE)
    steps <- rbind(1, curves$surv[curves$time <= 12.5, ])
    values <- rbind(steps[nrow(steps), ], diff(c(0, curves$time[curves$time <= 12.5], 12.5)) %*% steps)
    c(values[, 1L], values[, -1L] %*% prop.table(weight))
  }
  estimates <- peer(data$chance)
  slopes <- sapply(seq_len(nrow(data)), function(i) peer(data$chance * (1 + 1e-6 * (seq_len(nrow(data)) == i))))
  errors <- sqrt(rowSums(((slopes - estimates) / 1e-6)^2))
  fit <- without_doubts(robcoxph(formula, data, 0, weights = chance, ties = "breslow"))
  found <- rbind(
    predict(fit, patients[2L, ], "survival", 12.5)[numbers], predict(fit, patients[2L, ], "rmst", 12.5)[numbers],
    marginal(fit, "arm", "survival", 12.5)[2L, numbers], marginal(fit, "arm", "rmst", 12.5)[2L, numbers]
  )
  expect_relative(found$estimate, estimates, 1e-7)
  expect_relative(found$std.error, errors, 1e-4)
})

test_that("concordance is survival's at alpha = 0, and that of the robust linear predictor otherwise", {
  fields <- c("concordance", "var", "n")
  for (case in cases) {
    # A fit that takes no step from the robust coefficients.
    classical <- fit_design(case, "coxph", init = coef(case$fit), iter.max = 0, model = TRUE)
    expect_equal(concordance(case$fit)[fields], concordance(classical)[fields])
    if (is.null(case$cluster) && is.null(case$weight)) {
      new <- trial[40:120, ]
      expect_equal(concordance(case$fit, newdata = new)[fields], concordance(classical, newdata = new)[fields])
    }
  }
})

test_that("augment() and vcovHC() give the numbers of the definition", {
  for (package in c("broom", "sandwich")) skip_if_not_installed(package)
  case <- cases[[length(designs) + 1L]]
  x <- sweep(case$naive$rows$x, 2L, c(0, mean(trial$karno), mean(trial$diagtime)))
  expected <- cbind(
    x %*% coef(case$fit), sqrt(rowSums(x %*% case$naive$variance * x)), trial$status - case$naive$expected
  )
  expect_equal(as.matrix(broom::augment(case$fit)[c(".fitted", ".se.fit", ".resid")]), expected, ignore_attr = TRUE)
  expect_covariance(sandwich::vcovHC(case$fit), crossprod(case$naive$dfbeta), 1e-7)
})

test_that("the partial likelihood is coxph()'s, with weights that are not scaled", {
  for (case in cases[1:3]) {
    expected <- logLik(fit_design(case, "coxph"))
    expect_equal(c(logLik(case$fit), attr(logLik(case$fit), "nobs")), c(expected, sum(trial$status)))
  }
})

test_that("a row with a missing covariate keeps its place among the predictions of several times", {
  fit <- cases[[1L]]$fit
  gap <- transform(patients[c(1L, 1L, 2L), ], karno = replace(karno, 2L, NA))
  table <- expect_silent(predict(fit, gap, "rmst", times = c(0, 0.5, 4)))
  expect_equal(table$estimate[-(4:6)], predict(fit, patients, "rmst", times = c(0, 0.5, 4))$estimate)
  expect_equal(table$estimate[1:6], c(0, 0.5, table$estimate[3L], NA, NA, NA))
  expect_identical(predict(fit, gap[2L, ], "survival", times = 4)$estimate, NA_real_)
})

test_that("a column of -1, 0 and 1 is not centred, as in coxph(), and any other is", {
  data <- transform(trial, side = sign(age - 62), lower = sign(age - 58) - 1)
  formula <- Surv(time, status) ~ side + lower
  expected <- coxph(formula, data)$linear.predictors
  expect_equal(unname(fitted(without_doubts(robcoxph(formula, data, alpha = 0)))), expected, tolerance = 1e-6)
})

test_that("a restricted mean follows the unit of time", {
  rmst <- function(unit) {
    fit <- robcoxph(Surv(time * unit, status) ~ arm + karno, trial)
    unlist(predict(fit, patients, "rmst", times = 12.5 * unit)[numbers]) / unit
  }
  expect_equal(rmst(1e-3), rmst(1), tolerance = 1e-6)
})
