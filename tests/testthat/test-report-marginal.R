# The mean prediction for `data` with everyone in each arm.
by_prediction <- function(fit, data, by, type, time, weight = rep(1, nrow(data))) {
  vapply(sort(unique(data[[by]])), FUN.VALUE = 0, USE.NAMES = FALSE, function(arm) {
    data[[by]][] <- arm
    weighted.mean(predict(fit, data, type, times = time)$estimate, weight)
  })
}

test_that("marginal() is the mean prediction, for every family and wherever the arm stands", {
  skip_on_cran()
  skip_if_not_installed("splines")
  same <- function(fit, data = veteran, by = "trt", time = 150) {
    for (type in c("survival", "rmst")) {
      expect_equal(poorly_fitted(marginal(fit, by, type, time))$estimate, by_prediction(fit, data, by, type, time))
    }
  }
  fitted <- function(right, ...) without_doubts(robsurvreg(update(pooled, right), veteran, ...))
  for (dist in names(families())) {
    same(without_doubts(robsurvreg(Surv(time, status) ~ factor(sex) + age, lung, dist = dist)), lung, "sex")
  }
  same(fitted(~ factor(trt) * splines::ns(karno, 2) + celltype))
  same(fitted(~ I(trt == 2) + offset(trt / 3) + karno + strata(trt, prior)))
  same(fitted(~ trt + karno + I(trt * karno)))
  same(fitted(~ karno + strata(trt)))
  same(fitted(~ 0 + celltype + karno), by = "celltype")
  same(small_sample(mdpde(Surv(time, status) ~ trt + prior, veteran)))
  recurrence <- subset(colon, etype == 1)
  cured <- robsurvreg(Surv(time, status) ~ factor(sex), recurrence, dist = cure_dist("lognormal", ~ rx * sex))
  for (by in c("rx", "sex")) same(cured, recurrence, by, 1000)
})

test_that("its errors are those of the infinitesimal jackknife, with weights and clusters", {
  skip_on_cran()
  data <- transform(veteran[seq(1, 137, 2), ], w = 1 + (age > 60), id = seq_len(69) %% 23)
  fit <- small_sample(robsurvreg(Surv(time, status) ~ factor(trt) * karno + cluster(id), data, weights = w))
  means <- function(id, step) {
    data$w <- data$w * (1 + step * (data$id == id))
    again <- without_doubts(robsurvreg(Surv(time, status) ~ factor(trt) * karno, data, weights = w))
    by_prediction(again, data, "trt", "rmst", 200, data$w)
  }
  slopes <- vapply(0:22, function(id) (means(id, 0.01) - means(id, -0.01)) / 0.02, numeric(2))
  arms <- marginal(fit, "trt", "rmst", 200)
  expect_relative(arms$std.error, sqrt(rowSums(slopes^2)), 1e-3)
  difference <- marginal(fit, "trt", "rmst", 200, "difference")
  expect_equal(difference$estimate, diff(arms$estimate))
  expect_relative(difference$std.error, sqrt(sum(diff(slopes)^2)), 1e-3)
  ratio <- marginal(fit, "trt", "rmst", 200, "ratio", 0.9)
  error <- sqrt(sum(diff(slopes / arms$estimate)^2))
  expect_relative(ratio$conf.high, arms$estimate[2] / arms$estimate[1] * exp(qnorm(0.95) * error), 1e-3)
  expect_relative(ratio$p.value, 2 * pnorm(-abs(log(ratio$estimate)) / error), 1e-3)
})

test_that("without covariates it is predict(), and a patient in several rows counts once", {
  for (method in c("km", "conditional")) {
    fit <- mdpde(by_trt, veteran, method = method)
    expect_equal(marginal(fit, times = c(0, 50, 200)), predict(fit, type = "survival", times = c(0, 50, 200)))
  }
  whole <- robsurvreg(Surv(time, status) ~ trt + karno, veteran)
  pieces <- survSplit(Surv(time, status) ~ ., veteran, cut = c(30, 100), id = "id")
  split <- robsurvreg(Surv(tstart, time, status) ~ trt + karno + cluster(id), pieces)
  expect_equal(marginal(split, "trt", times = 90), poorly_fitted(marginal(whole, "trt", times = 90)), tolerance = 1e-5)
})

test_that("marginal() refuses what has no arms", {
  fit <- small_sample(robsurvreg(Surv(time, status) ~ factor(trt) + I(trt * age) + karno, veteran))
  expect_refusal(marginal(fit, "arm", times = 1), "\"trt\"")
  expect_refusal(marginal(fit, times = 1), "`by` must be")
  expect_refusal(marginal(fit, "karno", times = 1), "continuous")
  expect_refusal(marginal(fit, "trt", times = 1), "cannot be computed")
  expect_refusal(marginal(fit, "trt"), "`times`")
  expect_refusal(marginal(mdpde(pooled, veteran), times = 1), "no arms")
})

test_that("the figure by arm has each arm's Kaplan-Meier and marginal()'s curve", {
  local_device()
  fit <- robsurvreg(Surv(time, status) ~ factor(trt) + karno, veteran)
  drawn <- plot(fit, by = "trt")
  expect_equal(drawn$observed$survival[drawn$observed$time > 0], survfit(by_trt, veteran)$surv)
  second <- drawn$fitted[drawn$fitted$group == "trt=2", ][c(5, 40), ]
  expect_equal(second$survival, marginal(fit, "trt", times = second$time)$estimate[3:4])
})

test_that("a layer takes the colours of survminer's arms, whatever their labels and order", {
  skip_if_not_installed("survminer")
  skip_if_not_installed("ggplot2")
  local_device()
  data <- transform(veteran, arm = factor(trt))
  fit <- robsurvreg(Surv(time, status) ~ relevel(arm, "2") + karno, data)
  expect_identical(ggplot2::autoplot(fit, by = "arm")$data$value, plot(fit, by = "arm")$observed$survival)
  for (labels in list(NULL, c("Standard", "Test"))) {
    curves <- survminer::ggsurvplot(survfit(Surv(time, status) ~ arm, data), data, legend.labs = labels)
    plot <- curves$plot + ggplot2::autolayer(fit, by = "arm")
    last_times <- function(layer) with(ggplot2::layer_data(plot, layer), tapply(x, colour, max))
    expect_equal(last_times(length(plot$layers)), last_times(1))
  }
})

test_that("the gap between an arm's fit and Kaplan-Meier has the error of the infinitesimal jackknife", {
  data <- veteran[seq(1, 137, by = 2), ]
  formula <- Surv(time, status) ~ trt + karno
  arm <- data$trt == 1
  both <- function(w) {
    peer <- survreg(Surv(time, status) ~ trt + karno, data, weights = w, rel.tolerance = 1e-13)
    fitted <- pweibull(80, 1 / peer$scale, exp(peer$linear.predictors), lower.tail = FALSE)
    curve <- survfit(Surv(time, status) ~ 1, data, weights = w, subset = arm, se.fit = FALSE)
    c(weighted.mean(fitted, w * arm), min(curve$surv[curve$time <= 80]))
  }
  ones <- rep(1, nrow(data))
  expected <- both(ones)
  influence <- (vapply(seq_along(ones), function(i) both(replace(ones, i, 1 + 1e-5)), expected) - expected) / 1e-5
  fit <- small_sample(robsurvreg(formula, data, alpha = 0))
  gaps <- marginal_gaps(fit, "surv", 80, arm / nrow(data), stacked_dfbeta(fit))
  expect_equal(c(gaps$time, gaps$fitted, gaps$observed), c(80, expected), tolerance = 1e-6)
  expect_relative(gaps$error, sqrt(sum(influence[1L, ]^2)), 1e-3)
  expect_relative(gaps$z, abs(diff(expected)) / sqrt(sum((influence[1L, ] - influence[2L, ])^2)), 1e-3)
})

test_that("a poor fit needs the 5% level over all arms and times, and half the model's standard error", {
  fit <- robsurvreg(by_trt, veteran)
  estimate <- function(z, gap) {
    local_constant("marginal_gaps", function(fit, quantity, times, ...) {
      data.frame(time = times, fitted = 0.5, observed = 0.5 + gap, error = 0.1, z = z)
    })
    marginal(fit, "trt", times = c(50, 100))
  }
  bound <- qnorm(1 - 0.025 / 4)
  expect_doubts(estimate(bound + 0.01, 0.051), "poor_fit")
  expect_doubts(estimate(bound - 0.01, 0.051), character())
  expect_doubts(estimate(bound + 0.01, 0.049), character())
})

test_that("a contrast is of each later arm against the first, with its own error and p-value", {
  fit <- small_sample(mdpde(Surv(time, status) ~ celltype, veteran, method = "conditional"))
  arms <- predict(fit, type = "survival", times = 60)
  first <- arms[1L, ]
  later <- arms[-1L, ]
  difference <- marginal(fit, times = 60, contrast = "difference", conf.level = 0.8)
  expect_identical(paste(difference$group, difference$reference), paste(later$group, "squamous"))
  error <- sqrt(later$std.error^2 + first$std.error^2)
  gap <- later$estimate - first$estimate
  expect_equal(difference[-(1:3)], data.frame(
    estimate = gap, std.error = error, conf.low = gap - qnorm(0.9) * error, conf.high = gap + qnorm(0.9) * error,
    p.value = 2 * pnorm(-abs(gap) / error)
  ), ignore_attr = "row.names")
  ratio <- marginal(fit, times = 60, contrast = "ratio")
  relative <- sqrt((later$std.error / later$estimate)^2 + (first$std.error / first$estimate)^2)
  expect_equal(ratio$std.error, later$estimate / first$estimate * relative)
})

test_that("a small-sample fit has t intervals, and time 0 has no error", {
  fit <- robsurvreg(by_trt, veteran, small.sample = TRUE)
  expect_equal(marginal(fit, times = 60)$df, predict(fit, data.frame(trt = 1:2), "survival", times = 60)$df)
  gaps <- marginal(fit, type = "rmst", times = c(0, 60), contrast = "difference")
  expect_equal(unlist(gaps[1L, c("estimate", "std.error", "df")], use.names = FALSE), c(0, 0, Inf))
  expect_between(gaps$df[2L], 30, 137)
  with(gaps[2L, ], {
    expect_equal(c(conf.high, p.value), c(estimate + qt(0.975, df) * std.error, 2 * pt(-abs(estimate / std.error), df)))
  })
  expect_identical(marginal(fit, times = 1e300)$estimate, c(0, 0))
})
