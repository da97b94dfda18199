by_sex <- Surv(time, status) ~ sex + age
couple <- data.frame(sex = 1:2, age = c(50, 70), row.names = c("Man", "Woman"))

# survival names the columns of some of its matrices only.
expect_same_curves <- function(actual, expected, unlike = NULL, label = NULL) {
  fields <- c(
    "n", "time", "n.risk", "n.event", "n.censor", "strata", "surv", "cumhaz", "std.err", "lower", "upper", "conf.type"
  )
  values <- function(curves) lapply(setdiff(fields, unlike), function(field) curves[[field]])
  expect_equal(values(actual), values(expected), tolerance = 1e-5, ignore_attr = "dimnames", label = label)
  expect_identical(colnames(actual$surv), colnames(expected$surv))
}

test_that("at alpha = 0 the curves of every textbook model are survival's", {
  skip_on_cran()
  for (call in cox_models) {
    classical <- eval(call)
    fit <- without_doubts(eval(robust_form(call, alpha = 0)))
    patients <- eval(call[[3L]])[names(na.omit(residuals(fit)))[c(2L, 20L, 9L)], ]
    # With a sandwich, survival still takes the variance of the baseline hazard from the model.
    unlike <- if (!is.null(classical$naive.var)) c("std.err", "lower", "upper")
    # survival warns of strata without events.
    expect_same_curves(survfit(fit, patients), suppressWarnings(survfit(classical, patients)), unlike, deparse1(call))
  }
})

test_that("each layout of curves and each kind of interval is survival's", {
  formulas <- c(
    Surv(time, status) ~ karno + factor(trt) + offset(age / 50), Surv(time, status) ~ karno + strata(celltype),
    Surv(time - 1, status) ~ karno + strata(trt, prior)
  )
  for (formula in formulas) {
    fit <- robcoxph(formula, veteran, alpha = 0, weights = 1 + age %% 2)
    classical <- coxph(formula, veteran, weights = 1 + age %% 2, model = TRUE)
    expect_same_curves(survfit(fit), survfit(classical))
    for (patients in list(veteran[70L, ], veteran[c(100L, 1L, 2L), ], veteran[c(1L, 70L), c("karno", "trt", "age")])) {
      expect_same_curves(survfit(fit, patients), survfit(classical, patients))
    }
  }
  fit <- robcoxph(by_sex, lung, alpha = 0)
  options <- list(
    list(conf.type = "log-log", conf.int = 0.8), list(conf.type = "plain"), list(conf.type = "none"),
    list(se.fit = FALSE), list(censor = FALSE)
  )
  for (option in options) {
    curves <- function(fit) do.call(survfit, c(list(fit, couple), option))
    expect_same_curves(curves(fit), curves(coxph(by_sex, lung, model = TRUE)))
  }
})

test_that("a robust fit's curves have the values and intervals of predict(), with either variance", {
  fits <- list(
    robcoxph(by_sex, lung), robcoxph(by_sex, lung, robust = TRUE), robcoxph(by_sex, lung, weights = age / 60),
    small_sample(robcoxph(by_sex, kidney, id = id)),
    robcoxph(Surv(time, status) ~ age + strata(sex), lung, weights = age / 60)
  )
  for (fit in fits) {
    curve <- survfit(fit, couple[2L, ], conf.type = "log-log")
    expected <- predict(fit, couple[2L, ], "survival", times = curve$time)
    expect_equal(
      cbind(curve$surv, curve$surv * curve$std.err, curve$lower, curve$upper), as.matrix(expected[-(1:2)]),
      ignore_attr = TRUE
    )
  }
})

test_that("the sandwich of a curve is that of predict(), around the size of a batch of times", {
  skip_on_cran()
  withr::local_seed(1)
  for (size in c(31L, 32L, 33L, 500L)) {
    data <- data.frame(time = rexp(size), x = rnorm(size), family = seq_len(size) %/% 3L)
    fit <- without_doubts(robcoxph(Surv(time) ~ x + cluster(family), data))
    curve <- survfit(fit, data.frame(x = 1))
    exact <- predict(fit, data.frame(x = 1), "survival", times = curve$time)
    expect_relative(curve$surv * curve$std.err, exact$std.error, 1e-10)
  }
})

test_that("survfit() refuses what it would not honour, and warns of a mean that is no patient", {
  fit <- robcoxph(by_sex, lung)
  expect_refusal(survfit(fit, start.time = 100), "`start.time`")
  expect_refusal(survfit(fit, data.frame(sex = 1, age = c(60, NA))), "missing values in row 2")
  expect_refusal(survfit(fit, lung[0L, ]), "no rows")
  expect_refusal(survfit(fit, conf.int = 95), "between 0 and 1")
  expect_warning(survfit(update(fit, ~ sex * age)), "interactions", class = "robwald_warning")
})

test_that("survminer draws the curves", {
  for (package in c("survminer", "ggplot2")) skip_if_not_installed(package)
  local_device()
  curves <- survfit(robcoxph(by_sex, lung), couple)
  # survminer calls functions that tidyr has deprecated.
  plot <- suppressWarnings(survminer::ggsurvplot(curves, data = lung), classes = "lifecycle_warning_deprecated")$plot
  drawn <- ggplot2::layer_data(plot)
  expect_equal(drawn$y[drawn$x > 0], c(curves$surv))
  expect_identical(levels(plot$data$strata), c("Man", "Woman"))
})

test_that("our plots draw a Cox curve as steps at the events", {
  fit <- robcoxph(Surv(time, status) ~ sex, lung, alpha = 0)
  expected <- survfit(coxph(Surv(time, status) ~ sex, lung), data.frame(sex = 1), censor = FALSE)
  local_device()
  grDevices::dev.control("enable")
  men <- subset(plot(fit, by = "sex")$fitted, group == "sex=1")
  expect_equal(men$time, c(0, expected$time, 1022))
  expect_equal(men$survival, c(1, expected$surv, min(expected$surv)), tolerance = 1e-6)
  drawings <- Filter(function(step) identical(step[[2L]][[1L]]$name, "C_plotXY"), grDevices::recordPlot()[[1L]])
  expect_identical(vapply(drawings, function(step) step[[2L]][[3L]], ""), c("n", rep("s", 4L)))
  skip_if_not_installed("ggplot2")
  expect_s3_class(ggplot2::autoplot(fit)$layers[[2L]]$geom, "GeomStep")
  expect_s3_class(ggplot2::autolayer(fit)$geom, "GeomStep")
  expect_s3_class(ggplot2::autolayer(robsurvreg(Surv(time, status) ~ sex, lung))$geom, "GeomLine")
})

test_that("a drawn curve is that of marginal(), and ends with the follow-up of a stratum", {
  local_device()
  data <- transform(veteran, time = time - 1)
  for (formula in c(Surv(time, status) ~ trt + karno + strata(celltype), Surv(time, status) ~ karno + strata(trt))) {
    fit <- robcoxph(formula, data, weights = 1 + age %% 2)
    drawn <- subset(plot(fit, by = "trt")$fitted, group == "trt=2")[-1L, ]
    expected <- subset(suppressWarnings(marginal(fit, "trt", times = drawn$time)), group == "2")
    expect_equal(drawn$survival, expected$estimate)
  }
})

test_that("a band is 1 to 1 before the first event, and never leaves 0 and 1", {
  z <- qnorm(0.9)
  bounds <- function(type) unname(unlist(survival_band(c(0, 0.1, 3), c(0, 0.2, 2), type, 0.8)[1:2]))
  expect_equal(bounds("plain"), c(1, exp(-0.1) * (1 - 0.2 * z), 0, 1, 1, exp(-3) * (1 + 2 * z)))
  expect_equal(bounds("log"), c(1, exp(-0.1 - 0.2 * z), exp(-3 - 2 * z), 1, 1, exp(-3 + 2 * z)))
  expect_equal(bounds("log-log"), exp(-c(0, 0.1, 3))^exp(z * c(0, 2, 2 / 3, 0, -2, -2 / 3)))
})

test_that("the curves count weights, and late entries only once they have entered", {
  late <- transform(veteran, entry = pmin(time / 2, 30), w = (1 + age %% 2) / 4)
  formula <- Surv(entry, time, status) ~ karno + strata(trt)
  fit <- without_doubts(robcoxph(formula, late, alpha = 0, weights = w, robust = FALSE))
  classical <- coxph(formula, late, weights = w, robust = FALSE, model = TRUE)
  patient <- data.frame(karno = 60)
  for (censor in c(TRUE, FALSE)) {
    expect_same_curves(survfit(fit, patient, censor = censor), survfit(classical, patient, censor = censor))
  }
})
