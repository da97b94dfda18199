test_that("the sandwich is the default where it is coxph()'s", {
  calls <- alist(
    coxph(sexes, lung), coxph(sexes, lung, weights = ph.karno / 10), coxph(sexes, lung, weights = ph.karno / 20),
    coxph(Surv(time, status) ~ sex + cluster(inst), lung), coxph(sexes, lung, id = seq_along(time)),
    coxph(Surv(tstart, tstop, status) ~ treat, cgd, id = id), coxph(Surv(start, stop, event) ~ age, heart, id = id)
  )
  for (call in calls) {
    expect_equal(vcov(without_doubts(eval(robust_form(call, alpha = 0)))), vcov(eval(call)), tolerance = 1e-6)
  }
})

test_that("times of zero and below give the curves and restricted means of survfit()", {
  skip_on_cran()
  patients <- data.frame(karno = c(40, 80), trt = 1:2)
  formula <- Surv(time, status) ~ karno + strata(trt)
  for (shift in c(0, -0.5, -1, -20.5)) {
    data <- transform(veteran, time = time + shift)
    fit <- robcoxph(formula, data, alpha = 0)
    curves <- survfit(coxph(formula, data, model = TRUE), patients)
    times <- c(0.25, 10, 100)
    expected <- summary(curves, times = times)
    predicted <- predict(fit, patients, "survival", times = times)
    expect_equal(sort(predicted$estimate), sort(expected$surv), tolerance = 1e-6)
    expect_equal(summary(survfit(fit, patients), times = times)[c("surv", "std.err")], expected[c("surv", "std.err")],
      tolerance = 1e-6
    )
    if (shift < -1) {
      expect_refusal(predict(fit, patients, "rmst", times = 100), "times that count from zero")
    } else {
      area <- summary(curves, rmean = 100)$table[, "rmean"]
      expect_equal(predict(fit, patients, "rmst", times = 100)$estimate, unname(area), tolerance = 1e-6)
    }
  }
  expect_refusal(predict(fit, patients["karno"], "survival", times = 10), "strata|trt")
})

test_that("a death is early while its cumulative hazard is below one half, and a censored row never is", {
  fit <- robcoxph(Surv(time) ~ arm, data.frame(time = 1:100, arm = 0:1), alpha = 0)
  # The cumulative hazard is about 0.48 at the 38th death, and 0.54 at the 42nd.
  expect_identical(unname(is_early(fit_model(fit), fit, c(1, 38, 42, 100))), c(TRUE, TRUE, FALSE, FALSE))
  fit <- robcoxph(sexes, lung, alpha = 0)
  expect_false(any(is_early(fit_model(fit), fit, which(lung$status == 1))))
  expected <- predict(coxph(sexes, lung), type = "expected")
  expect_equal(row_hazards(fit_model(fit), fit, fit$sample), expected, tolerance = 1e-6, ignore_attr = TRUE)
})

test_that("the shares of risk sets do not depend on the origin of a covariate, and allow for tied strata", {
  data <- data.frame(time = c(1:20, 20:39), site = rep(1:2, each = 20), x = 1000 + 5 * sin(1:40))
  fit <- without_doubts(robcoxph(Surv(time) ~ x + strata(site), data, alpha = 0))
  risk <- exp(2 * (data$x - 1000))
  expected <- vapply(1:40, FUN.VALUE = 0, function(i) {
    at_risk <- data$site == data$site[i] & data$time >= data$time[i]
    risk[i] / sum(risk[at_risk]) - 1 / sum(at_risk)
  })
  expect_equal(unname(excess_risk_shares(fit_model(fit), fit$sample, 2)), expected, tolerance = 1e-6)
})
