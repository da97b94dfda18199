test_that("derived quantities match R's distribution functions", {
  survival <- list(
    weibull = function(t, x) pweibull(t, x[2], x[1], lower.tail = FALSE),
    exponential = function(t, x) pexp(t, 1 / x[1], lower.tail = FALSE),
    lognormal = function(t, x) plnorm(t, x[1], x[2], lower.tail = FALSE),
    loglogistic = function(t, x) plogis(log(t), log(x[1]), 1 / x[2], lower.tail = FALSE)
  )
  for (dist in all_families) {
    fit <- mdpde(pooled, arm_b, dist = dist)
    s <- function(t) unname(survival[[dist]](t, coef(fit)))
    estimate <- function(...) predict(fit, ...)$estimate
    expect_equal(s(estimate(type = "quantile", p = c(0.1, 0.9))), c(0.9, 0.1))
    expect_equal(s(estimate()), 0.5)
    expect_equal(estimate(type = "survival", times = c(0, 30, 400)), s(c(0, 30, 400)))
    expect_equal(estimate(type = "rmst", times = 200), integrate(s, 0, 200, rel.tol = 1e-10)$value)
    expect_equal(estimate(type = "hazard", times = 50), log(s(49.999) / s(50.001)) / 0.002, tolerance = 1e-6)
    area <- integrate(function(y) exp(y) * s(exp(y)), -30, 200, rel.tol = 1e-10)$value
    expect_equal(estimate(type = "mean"), area, tolerance = 1e-7)
  }
})

test_that("intervals stay in range", {
  fit <- small_sample(mdpde(by_trt, veteran[c(1:8, 71:78), ], alpha = 0, method = "conditional"))
  times <- c(0, 1e-12, 1, 100, 5000, 1e12)
  for (type in c("survival", "rmst")) {
    table <- predict(fit, type = type, times = times, conf.level = 0.999)
    ceiling <- if (type == "rmst") table$time * (1 + 1e-12) else 1
    expect_true(with(table, all(0 <= conf.low & conf.low <= estimate & estimate <= conf.high)))
    expect_true(all(table$conf.high <= ceiling))
  }
})

test_that("a survival interval is formed on the log cumulative hazard", {
  skip_if_not_installed("numDeriv")
  fit <- mdpde(pooled, arm_b)
  log_hazard <- function(theta) theta[[2]] * log(30 / theta[[1]])
  error <- abs(log_hazard(coef(fit))) / sqrt(naive_wald(log_hazard, fit))
  table <- predict(fit, type = "survival", times = 30)
  expect_equal(c(table$conf.low, table$conf.high), exp(-exp(log_hazard(coef(fit)) + c(1, -1) * qnorm(0.975) * error)))
})

test_that("a regression predicts as survreg does", {
  skip_if_not_installed("splines")
  formula <- Surv(time, status) ~ celltype + splines::ns(karno, 2)
  new <- data.frame(celltype = c("large", "adeno", NA), karno = c(40, 90, 50))
  for (dist in all_families) {
    ours <- small_sample(robsurvreg(formula, veteran, alpha = 0, dist = dist))
    peer <- survreg(formula, veteran, dist = dist, robust = TRUE, rel.tolerance = 1e-13)
    for (type in c("lp", "response")) {
      expect_equal(predict(ours, new, type, se.fit = TRUE), predict(peer, new, type, se.fit = TRUE), tolerance = 1e-6)
    }
    found <- predict(ours, new, "quantile", p = c(0.2, 0.7))
    expected <- predict(peer, new, "quantile", p = c(0.2, 0.7), se.fit = TRUE)
    expect_equal(found$estimate, c(t(expected$fit)), tolerance = 1e-6)
    expect_equal(found$std.error, c(t(expected$se.fit)), tolerance = 1e-6)
  }
})

test_that("an offset in new data is used", {
  fit <- robsurvreg(Surv(time, status) ~ karno + offset(log(age)), veteran)
  expect_equal(predict(fit, veteran), predict(fit))
  doubled <- predict(fit, transform(veteran, age = 2 * age), "median")
  expect_equal(doubled$estimate, 2 * predict(fit, type = "median")$estimate)
})

test_that("new data pick groups, and bad requests are refused", {
  fit <- mdpde(by_trt, veteran)
  expect_equal(predict(fit, data.frame(trt = c(2, NA, 1)))$estimate, predict(fit)$estimate[c(2, NA, 1)])
  expect_refusal(predict(fit, data.frame(trt = 3)), "knows \"1\" and \"2\"")
  expect_refusal(predict(fit, times = 10), "does not apply")
  expect_refusal(predict(fit, type = "survival"), "`times`")
  expect_refusal(predict(fit, new_data = veteran), "Unknown argument `new_data`")
  regression <- robsurvreg(Surv(time, status) ~ karno, veteran)
  expect_refusal(predict(regression, data.frame(karno = c("a", "b"))), "another type")
})

test_that("rows keep their positions, and covariates their units", {
  data <- transform(veteran, wait = as.difftime(diagtime, units = "days"))
  data$time[71] <- NA
  fit <- without_doubts(robsurvreg(Surv(time, status) ~ wait, data, subset = trt == 2))
  expect_identical(predict(fit, type = "median")$row, c(70L, 72:137))
  after <- function(...) predict(fit, data.frame(wait = as.difftime(...)))
  expect_equal(after(2, units = "weeks"), after(14, units = "days"))
  expect_refusal(predict(fit, data.frame(wait = Sys.Date())), "difftime")
})

test_that("a prediction given survival is that of the truncated law", {
  skip_if_not_installed("numDeriv")
  fit <- robsurvreg(Surv(time, status) ~ karno, veteran)
  new <- data.frame(karno = c(60, NA))
  s <- function(t, x) pweibull(t, exp(-x[3]), exp(x[1] + 60 * x[2]), lower.tail = FALSE)
  area <- function(to) function(x) 90 + integrate(s, 90, to, x, rel.tol = 1e-12)$value / s(90, x)
  cases <- list(
    list(function(x) s(200, x) / s(90, x), type = "survival", times = 200),
    list(function(x) qweibull(0.7 * s(90, x), exp(-x[3]), exp(x[1] + 60 * x[2]), FALSE), type = "quantile", p = 0.3),
    list(area(400), type = "rmst", times = 400), list(area(2e4), type = "mean")
  )
  for (case in cases) {
    found <- do.call(predict, c(list(fit, new, given = 90), case[-1]))
    expect_equal(found$estimate, c(unname(case[[1]](coef(fit))), NA))
    expect_equal((found$estimate / found$std.error)[1]^2, naive_wald(case[[1]], fit), tolerance = 1e-6)
  }
  groups <- mdpde(by_trt, veteran)
  expect_equal(predict(groups, type = "survival", times = 50, given = 90)$conf.low, c(1, 1))
  expect_equal(predict(groups, type = "rmst", times = 50, given = 90)$estimate, c(50, 50))
  expect_identical(predict(groups, given = 0), predict(groups))
  expect_refusal(predict(fit, given = 90), "does not apply")
  expect_refusal(predict(groups, given = 1e6), "next to no chance")
})

test_that("predict() ignores what other packages pass on, and refuses what is misspelt or meaningless", {
  cox <- robcoxph(by_trt, veteran)
  regression <- robsurvreg(by_trt, veteran)
  for (fit in list(cox, regression, mdpde(by_trt, veteran))) {
    passed <- predict(fit, veteran[1:2, ], numderiv = list("fdforward"), vcov = TRUE, by = FALSE, wts = NULL, eps = 1)
    expect_identical(passed, predict(fit, veteran[1:2, ]))
    for (name in c("tpye", "tipe", "new_data", "conf.lvl", "se_fit", "data", "level", "interval", "alpha")) {
      if (name == "se_fit" && inherits(fit, "mdpde")) name <- "se.fit"
      expect_refusal(do.call(predict, stats::setNames(list(fit, 1), c("", name))), paste0("argument `", name, "`"))
    }
  }
  expect_refusal(predict(cox, NULL, "lp", NULL, 0.95, FALSE, "zero", 1), "unnamed")
  expect_refusal(predict(cox, type = "survival", times = 100, given = 50), "`given`")
  expect_refusal(predict(cox, type = "survival", times = 100, reference = "zero"), "`reference` does not apply")
  expect_refusal(predict(cox, type = "survival", times = 100, se.fit = "yes"), "TRUE or FALSE")
  for (fit in list(cox, regression)) expect_refusal(predict(fit, conf.level = 0.9), "`conf.level` does not apply")
  expect_refusal(predict(regression, reference = "zero"), "`reference`")
})

test_that("each new row gets its own group's prediction at each time", {
  fit <- mdpde(by_trt, veteran, dist = "exponential")
  table <- predict(fit, data.frame(trt = c(2, 2, 1)), "survival", times = c(10, 50, 200))
  expect_identical(table$row, rep(1:3, each = 3L))
  expect_equal(table$estimate, unname(exp(-table$time / coef(fit)[rep(c(2, 2, 1), each = 3L)])))
  expect_equal(unname(fitted(fit)), unname(log(2) * coef(fit)[veteran$trt]))
})

test_that("at time zero, and where nothing survives, a prediction has no error", {
  fit <- mdpde(pooled, plain_trial(40))
  numbers <- function(...) unlist(expect_silent(predict(fit, ...))[-1L], use.names = FALSE)
  expect_identical(numbers(type = "survival", times = 0), c(1, 0, 1, 1))
  expect_identical(numbers(type = "rmst", times = 0), c(0, 0, 0, 0))
  expect_identical(numbers(type = "survival", times = 1e300), c(0, 0, 0, 0))
  regression <- robsurvreg(Surv(time, status) ~ karno, veteran)
  expect_identical(predict(regression, data.frame(karno = c(NA, 50)), "survival", times = 0)$estimate, c(NA, 1))
})

test_that("a prediction that does not exist warns, but one for a missing covariate does not", {
  heavy <- data.frame(time = exp(2 * qlogis(ppoints(60))), status = 1)
  fit <- mdpde(pooled, heavy, dist = "loglogistic", method = "conditional")
  expect_warning(table <- predict(fit, type = "mean"), "do not exist")
  expect_false(is.finite(table$estimate))
  expect_silent(predict(mdpde(by_trt, veteran), data.frame(trt = c(1, NA))))
})

test_that("survival to a time leaves the later hazard as it is, and needs a chance of 1e-7", {
  fit <- mdpde(pooled, arm_b, dist = "exponential")
  scale <- coef(fit)[[1L]]
  expect_identical(predict(fit, type = "hazard", times = 9, given = 0.5), predict(fit, type = "hazard", times = 9))
  expect_refusal(predict(fit, type = "hazard", times = c(9, 4), given = 5), "must not be before")
  expect_equal(predict(fit, type = "mean", given = 0.5)$estimate, 0.5 + scale)
  late <- -scale * log(c(1.1e-7, 0.9e-7))
  expect_equal(predict(fit, given = late[1L])$estimate, late[1L] + scale * log(2), tolerance = 1e-7)
  expect_refusal(predict(fit, given = late[2L]), "next to no chance")
  expect_equal(predict(fit, type = "survival", times = late[2L] + scale, given = late[2L])$estimate, exp(-1))
})
