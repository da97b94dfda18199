influence_of <- function(...) as.data.frame(influence_curve(...))

test_that("the exponential mean has the paper's influence function, with the sign mended", {
  design <- trial_design(lifetime("exponential", scale = 2), slow_loss)
  table <- influence_of(design, c(0.1, 1, 9), c(0, 0.5), dist = "exponential")
  expected <- with(table, {
    (1 + alpha)^3 / (1 + alpha^2) * ((time - 2) * exp(-alpha * time / 2) + 2 * alpha / (1 + alpha)^2)
  })
  expect_relative(table$value, expected, 1e-7)
})

test_that("a fit's influence is the effect of a small added mass", {
  skip_on_cran()
  events <- arm_b[arm_b$status == 1, c("time", "status")]
  many <- events[rep(seq_len(nrow(events)), 3000), ]
  for (method in c("km", "conditional")) {
    for (dist in all_families) {
      fit <- mdpde(pooled, events, 0.4, dist, method)
      for (time in c(10, 400)) {
        moved <- mdpde(pooled, list(time = c(many$time, time), status = c(many$status, 1)), 0.4, dist, method)
        expect_relative(influence_of(fit, time)$value, (coef(moved) - coef(fit)) * (nrow(many) + 1), 1e-3)
      }
    }
  }
})

test_that("the bread does not change an estimate's influence", {
  for (dist in list("weibull", weibull_dist)) {
    fit <- mdpde(pooled, arm_b, dist = dist)
    expect_equal(influence_of(fit, 20, bread = "model"), influence_of(fit, 20))
  }
})

test_that("a regression's influence is the effect of a row of small weight", {
  formula <- Surv(time, status) ~ karno + factor(trt)
  fit <- robsurvreg(formula, veteran)
  added <- transform(veteran[1, ], time = 300, status = 1, karno = 70, trt = 2)
  moved <- robsurvreg(formula, rbind(veteran, added), weights = c(rep(1, 137), 1e-4))
  expect_relative(influence_of(fit, 300, newdata = added)$value, (coef(moved) - coef(fit)) * 137e4, 1e-4)
})

# Arm A with a tiny share of its lifetimes at one time.
spiked <- function(share, time, ratio, follow_up) {
  spike <- lifetime("uniform", min = time - 1e-4, max = time + 1e-4)
  two_arms(ratio, slow_loss, 1, follow_up, contamination = c(share, 0), outliers = spike, allocation = 1:2)
}

test_that("the influence on power and level is their derivative", {
  for (method in c("km", "conditional")) {
    for (type in c("power", "level")) {
      for (alternative in c("two.sided", "less")) {
        design <- spiked(1e-6, 2.5, if (type == "power") 1.35 else 1, if (method == "km") Inf else 2)
        settings <- list(design, n = 150, null = "scale", alternative = alternative, alpha = 0.3, method = method)
        table <- do.call(robwald_power, settings)$table
        slope <- (table$power.contiguous - table$power.clean) / (1e-6 * sqrt(50))
        found <- do.call(influence_of, c(settings, times = 2.5, type = type))
        expect_lt(abs(found$value[found$term == "A"] - slope), 1e-4)
      }
    }
  }
})

test_that("the second-order influence is the curvature of the statistic", {
  for (method in c("km", "conditional")) {
    design <- spiked(1e-4, 2.5, 1, if (method == "km") Inf else 2)
    # The exact limit under the outliers gives the noncentrality for n patients.
    power <- robwald_power(design, 1e8, alpha = 0.3, method = method)$table$power
    excess <- function(x) pchisq(qchisq(0.95, 2), 2, x, lower.tail = FALSE) - power
    lambda <- uniroot(excess, c(0, 100), tol = 1e-10)$root
    found <- influence_of(design, 2.5, 0.3, "test", method = method)
    expect_relative(found$value[1], 2 * lambda / (1e8 * 2 / 9) / 1e-8, 5e-3)
    # The same outliers in equal arms cancel.
    expect_identical(found$term, c("A", "B", "both"))
    expect_lt(found$value[3], 1e-10)
  }
})

test_that("the groups can be contaminated at different times", {
  value <- function(times) influence_of(two_arms(), times, 0.5, "power", "scale")$value
  expect_equal(value(list(B = 3, A = 1)), c(value(1)[1], value(3)[2], value(1)[1] + value(3)[2]))
  expect_refusal(influence_curve(two_arms(), -1), "positive")
  expect_refusal(influence_curve(two_arms(), 1, null = "scale", type = "estimator"), "do not apply")
})

# At alpha = 0 an exponential mean has the influence t - mean, and the variance mean^2 for one patient.
test_that("one exponential arm has the influence of its mean on the statistic, the level and the power", {
  design <- trial_design(lifetime("exponential", scale = 2))
  value <- function(type, ...) influence_of(design, c(1, 7), 0, type, ..., dist = "exponential")$value
  z <- (c(1, 7) - 2) / 2
  expect_equal(value("test", c(scale = 2)), 2 * z^2, tolerance = 1e-6)
  expect_equal(value("level", "scale = 1.8", "greater", sig.level = 0.1), dnorm(qnorm(0.9)) * z, tolerance = 1e-6)
  expect_equal(value("power", "scale = 1.8", "greater"), dnorm(1 - qnorm(0.95)) * z, tolerance = 1e-6)
  expect_equal(value("power", "scale = 1.8", "greater", n = 400), dnorm(2 - qnorm(0.95)) * z, tolerance = 1e-6)
  expect_refusal(value("test", c(scale = 2), n = 50), "do not apply to type = \"test\": `n`")
})

test_that("each of several groups of a fit has its own influence, on a grid past the last time", {
  data <- data.frame(time = qexp(ppoints(12)) * rep(1:3, c(3, 4, 5)), arm = rep(1:3, c(3, 4, 5)))
  means <- as.vector(tapply(data$time, data$arm, mean))
  fit <- without_doubts(mdpde(Surv(time) ~ arm, data, 0, "exponential", "conditional"))
  table <- influence_of(fit)
  expect_equal(table$time, rep(1:200 / 200 * 1.25 * max(data$time), 3L))
  expect_equal(table$value, table$time - rep(means, each = 200L))
  level <- influence_of(fit, list(1, 2, 3), type = "level", null = "scale[1] = scale[3]", alternative = "greater")
  shifts <- c(1, 0, -1) * (1:3 - means) / sqrt(3:5) / sqrt(sum(diag(vcov(fit))[-2L]))
  expect_identical(paste(level$term, level$time), c("1 1", "2 2", "3 3", "all 1"))
  expect_equal(level$value, dnorm(qnorm(0.95)) * c(shifts, sum(shifts)))
  expect_refusal(influence_curve(fit, list(1, 2, 3:4)), "equally long")
  expect_refusal(influence_curve(fit, newdata = data), "regression only")
})

test_that("a regression's added patient is the mean one, and a share of the patients and not of their rows", {
  skip_on_cran()
  whole <- transform(veteran, id = 1:137, w = age / 60)
  fit <- robsurvreg(Surv(time, status) ~ karno, whole, weights = w)
  average <- data.frame(karno = weighted.mean(whole$karno, whole$w))
  expect_equal(influence_of(fit, 300), influence_of(fit, 300, newdata = average))
  for (rows in list(whole[1:2, ], data.frame(karno = NA_real_))) {
    expect_refusal(influence_curve(fit, newdata = rows), "one row without missing")
  }
  pieces <- survSplit(Surv(time, status) ~ ., whole, cut = 50)
  pieces$karno <- pieces$karno + 1e-6 * pieces$tstart / 50
  split <- robsurvreg(Surv(tstart, time, status) ~ karno, pieces, id = id)
  expected <- influence_of(update(fit, weights = NULL), 300, newdata = average)
  expect_equal(influence_of(split, 300, newdata = average), expected, tolerance = 1e-5)
})
