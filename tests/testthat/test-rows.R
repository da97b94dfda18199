# Delayed entry, intervals, strata, clusters and weights.

visits <- transform(
  veteran,
  lower = ifelse(status == 1, 30 * (time %/% 30), time), upper = ifelse(status == 1, 30 * (time %/% 30) + 30, Inf)
)
by_visit <- Surv(lower, upper, type = "interval2") ~ factor(trt)
late <- transform(veteran, entry = pmin(diagtime, 40), exit = pmin(diagtime, 40) + time)
by_entry <- Surv(entry, exit, status) ~ factor(trt)
arm_design <- model.matrix(~ factor(trt), veteran)
numbers <- function(fit) c(coef(fit), std_errors(fit))

test_that("intervals at alpha = 0 are survreg's, with the variance of the likelihood", {
  skip_if_not_installed("numDeriv")
  mixed <- visits
  mixed[1:20 * 5, c("lower", "upper")] <- veteran$time[1:20 * 5]
  for (dist in all_families) {
    ours <- robsurvreg(by_visit, mixed, 0, dist)
    peer <- survreg(by_visit, within(mixed, lower[lower == 0] <- NA), dist = dist, rel.tolerance = 1e-13)
    expected <- c(coef(peer), if (dist != "exponential") log(peer$scale))
    expect_equal(unname(coef(ours)), unname(expected), tolerance = 1e-7)
    expect_equal(c(logLik(ours)), peer$loglik[2])
    rows <- function(theta) naive_likelihood(theta, dist, mixed$lower, mixed$upper, x = arm_design)
    expect_covariance(vcov(ours), naive_robust_variance(rows, coef(ours)), 1e-5)
  }
})

test_that("every spelling of an interval gives one fit", {
  expected <- numbers(robsurvreg(by_visit, visits))
  spelt <- transform(visits, code = ifelse(upper == Inf, 0, ifelse(lower == 0, 2, 3)))
  spelt$first <- ifelse(visits$lower == 0, visits$upper, visits$lower)
  expect_identical(numbers(robsurvreg(Surv(first, upper, code, type = "interval") ~ factor(trt), spelt)), expected)
  open <- transform(visits, lower = ifelse(lower == 0, NA, lower), upper = ifelse(upper == Inf, NA, upper))
  expect_identical(numbers(robsurvreg(by_visit, open)), expected)
  peer <- survreg(Surv(pmax(time, 20), time > 20, type = "left") ~ karno, veteran, rel.tolerance = 1e-13)
  expect_equal(coef(robsurvreg(formula(peer), veteran, 0))[1:2], coef(peer), tolerance = 1e-7)
})

test_that("a very narrow interval is an exact time", {
  narrow <- transform(veteran, lower = time, upper = ifelse(status == 1, time * (1 + 1e-11), Inf))
  for (dist in list("weibull", "lognormal", "gengamma", cure_dist("loglogistic", ~1))) {
    cured <- transform(narrow[1:30, ], time = 2e3, lower = 2e3, upper = Inf, status = 0)
    rows <- rbind(narrow, if (is.list(dist)) cured)
    exact <- robsurvreg(Surv(time, status) ~ factor(trt), rows, dist = dist)
    within <- robsurvreg(by_visit, rows, dist = dist)
    expect_relative(numbers(within), numbers(exact), 1e-7)
    expect_equal(weights(within, "robustness"), weights(exact, "robustness"), tolerance = 1e-7)
    expect_equal(residuals(within, "martingale"), residuals(exact, "martingale"), tolerance = 1e-7)
  }
})

test_that("delayed entry at alpha = 0 is the truncated likelihood", {
  skip_if_not_installed("numDeriv")
  for (dist in all_families) {
    ours <- robsurvreg(by_entry, late, 0, dist)
    rows <- function(theta) {
      naive_likelihood(theta, dist, late$exit, ifelse(late$status == 1, late$exit, Inf), late$entry, arm_design)
    }
    best <- naive_maximum(rows, list(c(4, 0, if (dist != "exponential") 0)))
    expect_equal(unname(coef(ours)), best$estimate, tolerance = 1e-5)
    expect_equal(c(logLik(ours)), best$value)
    expect_covariance(vcov(ours), naive_robust_variance(rows, coef(ours)), 1e-5)
  }
})

test_that("splitting each patient's time changes nothing", {
  whole <- transform(lung, id = seq_along(time), status = status == 2)
  split <- survSplit(Surv(time, status) ~ ., whole, cut = c(30, 100, 250, 600))
  for (dist in c("weibull", "gamma")) {
    for (leverage in c(FALSE, TRUE)) {
      formula <- Surv(time, status) ~ sex + age + strata(ph.ecog > 0)
      expected <- robsurvreg(formula, whole, dist = dist, leverage = leverage)
      found <- update(expected, Surv(tstart, time, status) ~ . + cluster(id), data = split)
      expect_relative(numbers(found), numbers(expected), 1e-7)
      id <- model.frame(found)[["(cluster)"]]
      for (type in c("dfbeta", "martingale")) {
        expect_equal(c(rowsum(residuals(found, type), id)), unname(c(residuals(expected, type))), tolerance = 1e-7)
      }
    }
  }
  by_sex <- function(formula, data) {
    set.seed(1)
    table_of(formula, data, alpha = 0.5, method = "conditional", boot = 99)
  }
  expected <- by_sex(Surv(time, status) ~ sex + cluster(id), whole)
  expect_equal(by_sex(Surv(tstart, time, status) ~ sex + cluster(id), split), expected)
  # Without the clusters the rows are not joined, and their scores must cancel.
  expected <- coef(robsurvreg(Surv(time, status) ~ sex, whole))
  expect_equal(coef(robsurvreg(Surv(tstart, time, status) ~ sex, split)), expected)
})

test_that("strata and clusters at alpha = 0 are survreg's", {
  for (dist in c("weibull", "lognormal", "loglogistic")) {
    formula <- Surv(time, status) ~ age + sex + strata(ph.ecog > 0) + cluster(inst)
    ours <- small_sample(robsurvreg(formula, lung, 0, dist))
    peer <- survreg(formula, lung, dist = dist, rel.tolerance = 1e-13)
    expect_relative(coef(ours), c(coef(peer), log(peer$scale)), 1e-6)
    expect_covariance(vcov(ours), peer$var, 1e-6)
    expect_equal(AIC(ours), AIC(peer))
  }
  peer <- survreg(Surv(time, status) ~ karno + strata(trt), veteran, robust = TRUE, rel.tolerance = 1e-13)
  ours <- robsurvreg(formula(peer), veteran, 0)
  expect_named(coef(ours), c("(Intercept)", "karno", "Log(scale)[trt=1]", "Log(scale)[trt=2]"))
  new <- data.frame(karno = c(40, 80), trt = 2:1)
  expected <- predict(peer, new, "quantile", p = 0.3, se.fit = TRUE)
  expect_equal(as.list(predict(ours, new, "quantile", p = 0.3)[3:4]), expected, ignore_attr = TRUE, tolerance = 1e-6)
  expect_refusal(predict(ours, new["karno"], "median"), "lacks the variables of strata")
})

test_that("a stratum with its own intercept is its own fit", {
  both <- robsurvreg(Surv(time, status) ~ 0 + factor(trt) + strata(trt), veteran)
  expect_equal(unname(numbers(both)[c(2, 4, 6, 8)]), unname(numbers(robsurvreg(pooled, arm_b))))
  expect_equal(levels(observed_curves(both)$group), c("trt=1", "trt=2"))
  expect_refusal(robsurvreg(Surv(time, status) ~ strata(trt), veteran, dist = "exponential"), "no scale")
  expect_refusal(robsurvreg(Surv(time, status) ~ strata(status), veteran), "\"status=0\" lacks")
})

test_that("clusters that span the groups make their estimates covary", {
  eyes <- Surv(time, status) ~ trt + cluster(id)
  peer <- survreg(Surv(time, status) ~ factor(trt) + strata(trt) + cluster(id), diabetic, rel.tolerance = 1e-13)
  test <- robwald(eyes, diabetic, "scale", alpha = 0)
  expect_relative(unlist(test$table[c("estimate", "std.error")]), c(-coef(peer)[[2]], sqrt(peer$var[2, 2])), 1e-6)
  expect_output(print(test), "method = \"conditional\".*With 197 clusters")
  expect_refusal(robwald(eyes, diabetic, method = "km"), "cannot take clusters")
  expect_refusal(robsurvreg(Surv(time, status) ~ age + cluster(eye), diabetic), "no more clusters than parameters")
})

test_that("the bootstrap draws whole clusters", {
  # Four copies of each patient hold no more than one does.
  copies <- transform(veteran, id = seq_along(time))[rep(1:137, 4), ]
  p <- function(formula, data) {
    set.seed(2)
    table_of(formula, data, "median", alpha = 0.5, method = "conditional", boot = 1999)$p.value
  }
  single <- p(by_trt, veteran)
  expect_lt(abs(p(Surv(time, status) ~ trt + cluster(id), copies) - single), 4 * sqrt(2 * single * (1 - single) / 1999))
  expect_lt(crossed(p(by_trt, copies)), single / 4)
  # A patient in both arms is drawn for both, so arms that are the same never differ.
  twins <- transform(rbind(arm_b, transform(arm_b, trt = 1, time = time * 1.1)), id = 1:68)
  drawn <- call_core(core_bootstrap, list(
    spec = core_spec(fit_model(fit <- mdpde(Surv(time, status) ~ trt + cluster(id), twins)), 0.5), sample = fit$sample,
    seed = 1, from = 0, to = 5
  ))
  scales <- matrix(drawn$fits$estimate, 4)[c(1, 3), ]
  expect_equal(scales[1, ] / scales[2, ], rep(1.1, 5))
})

test_that("groups take sampling weights", {
  data <- transform(veteran, w = 1 + seq_along(time) %% 3)
  fit <- mdpde(by_trt, data, weights = w)
  expect_equal(coef(fit), coef(mdpde(by_trt, data[rep(1:137, data$w), ], method = "conditional")))
  peer <- robsurvreg(pooled, data, weights = w, subset = trt == 2)
  expect_equal(unname((std_errors(fit) / coef(fit))[3:4]), unname(std_errors(peer)))
  expect_equal(update(mdpde(by_trt, data), weights = w)$var, fit$var)
  expect_refusal(mdpde(by_trt, data, weights = w, method = "km"), "cannot take sampling weights")
})

test_that("bounds in the wrong order name their rows", {
  expect_refusal(robsurvreg(by_entry, within(late, exit[c(4, 9)] <- entry[c(4, 9)])), "entry in rows 4 and 9")
  expect_refusal(mdpde(by_visit, within(visits, upper[7] <- 1)), "above the upper in row 7")
})

test_that("an interval's residual and weight are expectations", {
  fit <- robsurvreg(by_visit, visits)
  shape <- exp(-coef(fit)[[3]])
  for (i in c(1, 6, 10, 100)) {
    scale <- predict(fit)[[i]]
    mean_of <- function(f) {
      weighted <- function(t) f(t) * dweibull(t, shape, scale)
      integrate(weighted, visits$lower[i], visits$upper[i], rel.tol = 1e-10)$value /
        diff(pweibull(c(visits$lower[i], visits$upper[i]), shape, scale))
    }
    expect_equal(residuals(fit, "martingale")[[i]], 1 - mean_of(function(t) (t / scale)^shape))
    power <- function(t) sqrt((t / scale)^shape * exp(1 - (t / scale)^shape))
    expect_equal(weights(fit, "robustness")[[i]], mean_of(power))
  }
})

test_that("plots are over the fitting nonparametric curve", {
  local_device()
  drawn <- plot(mdpde(update(by_visit, . ~ 1), visits[visits$status == 1, ]))$observed
  # These intervals do not overlap, so Turnbull's curve is the share that is left.
  left <- function(t) mean(veteran$time[veteran$status == 1] >= t)
  expect_equal(drawn$survival, vapply(drawn$time, left, 0), tolerance = 1e-4)
  drawn <- plot(fit <- mdpde(update(by_entry, . ~ 1), late))
  from <- drawn$observed$time[1]
  peer <- survfit(update(by_entry, . ~ 1), late[late$exit > from, ])
  expect_equal(drawn$observed$survival[-1], peer$surv)
  survival <- function(t) pweibull(t, coef(fit)[[2]], coef(fit)[[1]], FALSE)
  expect_equal(drawn$fitted$survival, survival(drawn$fitted$time) / survival(from))
})

test_that("other methods take these rows", {
  skip_if_not_installed("sandwich")
  skip_if_not_installed("emmeans")
  skip_if_not_installed("broom")
  local_device()
  fits <- list(
    robsurvreg(by_visit, visits),
    small_sample(robsurvreg(update(by_entry, . ~ . + strata(prior) + cluster(age)), late))
  )
  for (fit in fits) {
    expect_equal(sandwich::vcovCL(fit, type = "HC0", cadjust = FALSE), vcov(fit))
    expect_equal(summary(pairs(emmeans::emmeans(fit, "trt")))$SE, std_errors(fit)[[2]])
    expect_equal(broom::augment(fit)$.weight, unname(weights(fit, "robustness")))
    expect_identical(nrow(plot(fit)$weights), 137L)
    chosen <- select_alpha(fit, c(0, 0.5))
    expect_true(all(is.finite(c(chosen$curve$mse, influence_curve(fit, 50)$table$value))))
  }
})

test_that("a stored estimate is not solved for again", {
  for (fit in list(mdpde(pooled, arm_b), mdpde(pooled, arm_b, method = "conditional"))) {
    fit$coefficients[] <- c(200, 2)
    events <- arm_b$status == 1
    density <- dweibull(arm_b$time, 2, 200)[events] * if (fit$estimator$method == "km") 1 else arm_b$time[events]
    weights <- unname(weights(fit, "robustness"))[events]
    expect_equal(weights / max(weights), sqrt(density / max(density)))
  }
})

test_that("two visit times are enough for two parameters", {
  data <- data.frame(lower = rep(c(NA, 1, NA, 2), c(60, 40, 90, 10)), upper = rep(c(1, NA, 2, NA), c(60, 40, 90, 10)))
  fit <- coef(mdpde(Surv(lower, upper, type = "interval2") ~ 1, data, alpha = 0))
  expect_relative(pweibull(1:2, fit[["shape"]], fit[["scale"]]), c(0.6, 0.9), 1e-7)
})
