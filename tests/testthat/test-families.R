# The families without closed forms, and the cure fraction.

shaped <- c("gamma", "gengamma", "gompertz")
recurrence <- droplevels(subset(colon, etype == 1 & rx != "Lev"))

test_that("the general fits match the plain-R figures", {
  visits <- transform(veteran, lower = ifelse(status == 1, 30 * (time %/% 30), time))
  visits$upper <- ifelse(visits$status == 1, visits$lower + 30, Inf)
  arms <- Surv(time, status) ~ factor(trt)
  cases <- list(
    visits = list(Surv(lower, upper, type = "interval2") ~ factor(trt), visits),
    entry = list(Surv(entry, futime, death) ~ 1, survival::myeloma), gengamma = list(arms, veteran, dist = "gengamma"),
    gamma = list(arms, veteran, dist = "gamma"), gompertz = list(pooled, lung, dist = "gompertz"),
    cure = list(by_rx, recurrence, dist = cure_dist("weibull"))
  )
  for (case in split(reference("general-fits"), ~ case + alpha)) {
    fit <- do.call(robsurvreg, c(cases[[case$case[1]]], alpha = case$alpha[1]))
    expect_named(coef(fit), case$term)
    expect_lt(max(abs(coef(fit) - case$estimate)), 1e-4)
    expect_relative(std_errors(fit), case$std.error, 1e-3)
  }
})

test_that("at alpha = 0 each family has its likelihood, with every kind of row", {
  skip_on_cran()
  skip_if_not_installed("numDeriv")
  set.seed(1)
  x <- cbind(1, rep(0:1, 200))
  life <- ifelse(runif(400) < 0.3, Inf, rweibull(400, 1.6, exp(x[, 2] / 2)))
  data <- data.frame(arm = x[, 2], lower = pmin(life, runif(400, 2, 7)), entry = rexp(400, 8))
  data$upper <- ifelse(data$lower == life, life, Inf)
  for (dist in c(shaped, "lognormal")) {
    for (cure in c(FALSE, TRUE)) {
      for (kind in c("entry", "visits")) {
        rows <- data[data$entry < data$lower & (cure | life < Inf), ]
        formula <- Surv(entry, lower, upper < Inf) ~ arm
        if (kind == "visits") {
          rows <- transform(rows, entry = 0, lower = ifelse(upper < Inf, floor(2 * lower) / 2, lower))
          rows$upper <- ceiling(2 * rows$upper) / 2
          formula <- Surv(lower, upper, type = "interval2") ~ arm
        }
        fit <- robsurvreg(formula, rows, 0, if (cure) cure_dist(dist) else dist)
        design <- cbind(1, rows$arm)
        each <- function(theta) naive_likelihood(theta, dist, rows$lower, rows$upper, rows$entry, design, cure)
        expect_equal(c(logLik(fit)), sum(each(coef(fit))))
        expect_lt(max(abs(numDeriv::grad(function(theta) sum(each(theta)), coef(fit)))), 1e-5)
        expect_covariance(vcov(fit), naive_robust_variance(each, coef(fit)), 1e-4)
      }
    }
  }
})

# The densities and survival of one sample, in the reported parameters.
reported <- list(
  gamma = function(t, x) naive_families$gamma(t, log(x[[1]]), log(x[[2]])),
  gengamma = function(t, x) naive_families$gengamma(t, x[[1]], c(log(x[[2]]), x[[3]])),
  gompertz = function(t, x) naive_families$gompertz(t, -log(x[[1]]), log(x[[2]] / x[[1]]))
)

test_that("both methods agree with the same density as a custom_dist()", {
  skip_on_cran()
  rows <- subset(lung, time < 900)
  for (dist in shaped) {
    for (method in c("km", "conditional")) {
      builtin <- without_followup_warning(mdpde(pooled, rows, 0.4, dist, method))
      custom <- custom_dist(function(x, theta) exp(reported[[dist]](x, theta)$f), 1.2 * coef(builtin))
      fit <- without_followup_warning(mdpde(pooled, rows, 0.4, custom, method))
      expect_relative(coef(fit), coef(builtin), 1e-5)
      expect_covariance(vcov(fit), vcov(builtin), 1e-4)
      expect_equal(weights(fit, "robustness"), weights(builtin, "robustness"), tolerance = 1e-3)
    }
  }
})

test_that("a custom_dist() takes a cure fraction and other rows", {
  rows <- transform(recurrence, lower = ifelse(status == 1, 90 * (time %/% 90), time))[1:300, ]
  rows$upper <- ifelse(rows$status == 1, rows$lower + 90, Inf)
  formula <- Surv(lower, upper, type = "interval2") ~ 1
  fit <- mdpde(formula, rows, dist = cure_dist(weibull_dist))
  builtin <- mdpde(formula, rows, dist = cure_dist("weibull"))
  expect_relative(coef(fit), coef(builtin), 1e-6)
  expect_covariance(vcov(fit), vcov(builtin), 1e-5)
  expect_equal(predict(fit, type = "rmst", times = 900), predict(builtin, type = "rmst", times = 900), tolerance = 1e-5)
  expect_refusal(robsurvreg(by_trt, veteran, dist = weibull_dist), "built-in")
})

test_that("derived quantities match R's distribution functions", {
  skip_if_not_installed("numDeriv")
  for (dist in shaped) {
    for (cure in c(FALSE, TRUE)) {
      rows <- if (cure) rbind(lung, transform(lung[1:60, ], time = 3000, status = 1)) else lung
      fit <- mdpde(pooled, rows, dist = if (cure) cure_dist(dist) else dist, method = "conditional")
      s <- function(t, x = coef(fit)) 1 + (1 - sum(x[names(x) == "cure"])) * expm1(reported[[dist]](t, x)$s)
      estimate <- function(...) predict(fit, ...)$estimate
      expect_equal(s(estimate(type = "quantile", p = c(0.01, 0.6))), c(0.99, 0.4))
      expect_equal(estimate(type = "survival", times = c(0, 30, 1500)), s(c(0, 30, 1500)))
      expect_equal(estimate(type = "hazard", times = 50), log(s(49.999) / s(50.001)) / 0.002, tolerance = 1e-6)
      if (!cure) expect_equal(estimate(type = "mean"), integrate(s, 0, 2e4, rel.tol = 1e-10)$value)
      rmst <- function(x) integrate(s, 0, 400, x, rel.tol = 1e-12)$value
      found <- predict(fit, type = "rmst", times = 400)
      expect_equal(found$estimate, rmst(coef(fit)))
      expect_equal((found$estimate / found$std.error)^2, naive_wald(rmst, fit), tolerance = 1e-5)
    }
  }
})

test_that("hypotheses name Q and the cure fraction", {
  fit <- mdpde(pooled, veteran, dist = "gengamma", method = "conditional")
  expect_equal(table_of(fit, c(Q = 1), alpha = 0.5)$statistic, (coef(fit)[["Q"]] - 1)^2 / vcov(fit)[3, 3])
  groups <- robwald(by_rx, recurrence, "cure", alpha = 0.5, dist = cure_dist("weibull"))
  expect_output(print(groups), "logit(cure[Obs]) - logit(cure[\"Lev+5FU\"]) = 0", fixed = TRUE)
  # With a scale for each arm, the regression is the groups' own fits.
  regression <- robsurvreg(Surv(time, status) ~ rx + strata(rx), recurrence, dist = cure_dist("weibull"))
  for (null in c("cure", "cure:rx")) {
    expect_equal(table_of(regression, null, alpha = 0.5)$statistic, groups$table$statistic)
  }
  expect_equal(anova(regression)["cure:rx", "Chisq"], groups$table$statistic)
  expect_identical(table_of(regression, alpha = 0.5)$df, 2L)
  expect_output(print(robwald(regression, "rx", alpha = 0.5)), "among those not cured")
  fit <- mdpde(by_rx, recurrence, dist = cure_dist("weibull"))
  expect_equal(qlogis(confint(fit)[3, ]), confint(regression)["cure:(Intercept)", ])
  at_700 <- function(fit) predict(fit, recurrence[1:4, ], "survival", times = 700)[c("estimate", "std.error")]
  expect_equal(at_700(regression), at_700(fit))
})

test_that("a cure fraction may have covariates of its own", {
  data <- transform(recurrence, sex = replace(sex, 1:3, NA))
  fit <- robsurvreg(by_rx, data, 0, cure_dist("lognormal", ~sex))
  expect_named(coef(fit), c("(Intercept)", "rxLev+5FU", "Log(scale)", "cure:(Intercept)", "cure:sex"))
  expect_identical(nobs(fit), nrow(data) - 3L)
  found <- predict(fit, data.frame(rx = "Obs", sex = 0:1), "survival", times = 1e12)$estimate
  expect_equal(qlogis(found), unname(cumsum(coef(fit)[4:5])))
  expect_equal(coef(update(robsurvreg(by_rx, data, 0), dist = cure_dist("lognormal", ~sex))), coef(fit))
  expect_refusal(robwald(robsurvreg(by_rx, data), dist = cure_dist("weibull", ~sex)), "does not hold the covariates")
  expect_refusal(mdpde(by_rx, data, dist = cure_dist("weibull", ~sex)), "is for robsurvreg")
  expect_refusal(mdpde(by_rx, data, dist = cure_dist("weibull"), method = "km"), "cannot take a cure fraction")
})

test_that("what does not exist is said plainly", {
  no_estimate <- function(code, pattern) expect_error(code, pattern, class = "robwald_no_estimate")
  for (method in c("km", "conditional")) {
    falling <- data.frame(time = qweibull(ppoints(200), 0.8))
    no_estimate(mdpde(Surv(time) ~ 1, falling, 0.2, "gompertz", method), "hazard does not rise. Try dist = \"weibull\"")
    no_estimate(mdpde(Surv(time) ~ 1, list(time = ppoints(200)), 0, "gengamma", method), "Q runs away to infinity")
  }
  no_estimate(robsurvreg(pooled, veteran, 0, cure_dist("weibull")), "cure fraction runs to 0.*dist = \"weibull\"")
  fit <- mdpde(by_rx, recurrence, dist = cure_dist("weibull"))
  expect_warning(medians <- predict(fit)$estimate, "when over half are cured")
  expect_identical(is.na(medians), c(FALSE, TRUE))
  expect_refusal(robwald(fit, "mean", alpha = 0.5), "with a cure fraction the mean is infinite")
  short <- transform(recurrence, status = status * (time < 700), time = pmin(time, 700))
  expect_warning(mdpde(pooled, short, dist = cure_dist("lognormal")), "too short", class = "robwald_short_cure")
  expect_refusal(AIC(fit), "alpha = 0")
})

test_that("the new families can be drawn, planned and resampled", {
  skip_on_cran()
  laws <- list(
    lifetime("gamma", scale = 2, shape = 0.6), lifetime("gengamma", mu = 0, sigma = 0.5, Q = -0.8),
    lifetime("gompertz", shape = 1, rate = 0.2)
  )
  for (law in laws) {
    time <- simulate(trial_design(law), n = 20000, seed = 1)$time
    expect_gt(ks.test(time, function(t) -expm1(reported[[law$family]](t, law$parameters)$s))$p.value, 0.001)
  }
  cured <- function(cure) lifetime(cure_dist("gamma"), scale = 0.5, shape = 2, cure = cure)
  expect_refusal(trial_design(cured(0.3)), "needs an end")
  design <- trial_design(list(A = cured(0.2), B = cured(0.4)), accrual = 2, follow_up = 3)
  plan <- function(x, ...) robwald_power(x, power = 0.8, null = "cure", alpha = 0.5, ...)$table$n
  n <- plan(design, dist = cure_dist("gamma"))
  pilot <- mdpde(Surv(time, status) ~ arm, simulate(design, n = 4e4, seed = 1), dist = cure_dist("gamma"))
  expect_relative(n, plan(pilot), 0.1)
  set.seed(1)
  sim <- robwald_sim(design, n, "cure", 200, alpha = 0.5, dist = cure_dist("gamma"))
  expect_between(sim$table$rejection, 0.7, 0.9)
  expect_equal(sim$estimates$truth, c(0.5, 2, 0.2, 0.5, 2, 0.4))
  test <- table_of(pooled, veteran, c(median = 40), alpha = 0.5, dist = "gengamma", method = "conditional", boot = 99)
  expect_identical(test$p.value, 1 / (100 - test$failed))
})

test_that("select_dist() gives each family's AIC and distance, or its reason", {
  local_device()
  table <- select_dist(mdpde(by_rx, recurrence, method = "conditional"))
  expect_identical(nrow(table), 12L)
  expect_match(table$dist[1], "cure_dist")
  expect_match(table$reason[table$dist == "gompertz"], "does not rise")
  peer <- survreg(Surv(time, status) ~ rx + strata(rx), recurrence, dist = "lognormal")
  expect_equal(table$AIC[table$dist == "lognormal"], AIC(peer))
  gaps <- vapply(split(recurrence, ~rx), FUN.VALUE = 0, function(rows) {
    theta <- coef(mdpde(pooled, rows, method = "conditional"))
    curve <- survfit(pooled, rows)
    max(abs(pweibull(curve$time, theta[2], theta[1], FALSE) - cbind(curve$surv, c(1, head(curve$surv, -1)))))
  })
  expect_equal(table$distance[table$dist == "weibull"], max(gaps))
  expect_identical(unique(plot(table, best = 2)$fitted$dist), table$dist[1:2])
  expect_output(print(table), "a few\\s+outliers\\s+can\\s+decide")
})

test_that("a Q along which the likelihood only flattens is said to run away", {
  # By optim(), the profile likelihood of rats rises in Q, by under 1e-6 beyond Q = 3.
  expect_refusal(mdpde(Surv(time, status) ~ 1, rats, 0, "gengamma", "conditional"), "Q runs away to infinity")
})
