adjusted <- Surv(time, status) ~ factor(trt) + karno

test_that("at alpha = 0 it is survreg(robust = TRUE)", {
  skip_if_not_installed("splines")
  cases <- list(
    list(Surv(time, status) ~ factor(trt) * karno + celltype, veteran),
    list(Surv(time, status) ~ sex + splines::ns(age, 3) + ph.karno, lung),
    list(Surv(futime, fustat) ~ age + factor(rx), ovarian),
    list(Surv(time, status == 2) ~ log(bili) + edema + offset(-age / 50), pbc),
    list(Surv(rfstime, status) ~ hormon + nodes + factor(grade), gbsg),
    list(Surv(time, status) ~ x - 1, aml)
  )
  for (case in cases) {
    for (dist in all_families) {
      ours <- without_doubts(robsurvreg(case[[1]], case[[2]], alpha = 0, dist = dist))
      peer <- survreg(case[[1]], case[[2]], dist = dist, robust = TRUE, rel.tolerance = 1e-13)
      expect_relative(coef(ours), c(coef(peer), if (dist != "exponential") log(peer$scale)), 1e-6)
      expect_covariance(vcov(ours), peer$var, 1e-6)
    }
  }
})

test_that("weights are sampling weights", {
  data <- transform(veteran, w = 1 + seq_along(time) %% 3)
  peer <- survreg(adjusted, data, weights = w, model = TRUE, x = TRUE, rel.tolerance = 1e-13)
  # The robust variance of survreg itself leaves the weights out of this product.
  expected <- crossprod(residuals(peer, "dfbeta", weighted = TRUE))
  expect_covariance(vcov(robsurvreg(adjusted, data, 0, weights = w)), expected, 1e-6)
  fit <- robsurvreg(adjusted, data, weights = w)
  expect_equal(coef(fit), coef(robsurvreg(adjusted, data[rep(1:137, data$w), ])))
  expect_equal(vcov(robsurvreg(adjusted, data, weights = 1e6 * w)), vcov(fit))
  expect_equal(
    vcov(robsurvreg(adjusted, data, weights = as.numeric(w > 1))),
    vcov(robsurvreg(adjusted, data, subset = w > 1))
  )
  expect_refusal(robsurvreg(adjusted, data, weights = w - 2), "not negative; see rows 3, 6")
})

test_that("without covariates it is the conditional fit", {
  theta <- unname(coef(robsurvreg(pooled, arm_b)))
  expect_equal(unname(coef(mdpde(pooled, arm_b, method = "conditional"))), exp(theta * c(1, -1)))
})

test_that("20% of outliers leave the coefficients of the others", {
  set.seed(6)
  truth <- c(1, 0.5, -0.5, 0.4, -0.3, log(0.4))
  for (shift in c(4, -4, 6)) {
    data <- data.frame(arm = gl(3, 1, 600), u = rnorm(600), v = runif(600, -2, 2))
    outlier <- if (shift == 6) rank(data$u) > 480 else seq_len(600) <= 120
    life <- exp(model.matrix(~ arm + u + v, data) %*% truth[1:5] + 0.4 * log(rexp(600)) + shift * outlier)
    loss <- rexp(600, 1 / 3000)
    data[c("time", "status")] <- list(pmin(life[, 1], loss), life[, 1] <= loss)
    fit <- near_branch(robsurvreg(Surv(time, status) ~ arm + u + v, data))
    expect_lt(max(abs(coef(fit) - truth)), 0.2)
    expect_gt(max(abs(coef(update(fit, alpha = 0)) - truth)), 0.5)
  }
})

test_that("a second root is recorded and shown", {
  set.seed(7)
  data <- data.frame(time = rlnorm(400, rep(c(4, 0), c(120, 280)), 0.2), status = 1)
  expect_warning(fit <- robsurvreg(pooled, data, 0.3, "lognormal"), class = "robwald_branch")
  expect_lt(exp(coef(fit)[[2]]), 0.3)
  expect_gt(exp(fit$other_root[[2]]), 1.5)
  expect_output(print(summary(fit)), "another root")
  expect_warning(test <- robwald(fit, c("(Intercept)" = 0), alpha = c(0, 0.3, 1)), class = "robwald_branch")
  expect_identical(test$second_root, c(FALSE, TRUE, FALSE))
  expect_output(print(test), "At alpha = 0.3, the estimating equations have a second root")
  expect_null(robsurvreg(adjusted, veteran)$other_root)
})

test_that("a timestamp is as good as its centred copy", {
  data <- transform(veteran, stamp = 1.6e9 + age)
  far <- robsurvreg(Surv(time, status) ~ stamp + karno, data)
  near <- robsurvreg(Surv(time, status) ~ age + karno, data)
  expect_relative(c(coef(far)[-1], std_errors(far)[-1]), c(coef(near)[-1], std_errors(near)[-1]), 1e-6)
  expect_equal(predict(far, type = "median"), predict(near, type = "median"), tolerance = 1e-6)
})

test_that("aliased columns get NA", {
  fit <- robsurvreg(Surv(time, status) ~ factor(trt) + karno + I(2 * karno), veteran)
  full <- robsurvreg(adjusted, veteran)
  expect_identical(unname(is.na(coef(fit))), c(FALSE, FALSE, FALSE, TRUE, FALSE))
  expect_equal(vcov(fit, complete = FALSE), vcov(full))
  expect_equal(table_of(fit, alpha = 0.5), table_of(full, alpha = 0.5))
  expect_equal(anova(fit)$Df, c(1, 1, 0))
  expect_refusal(robwald(fit, "I(2 * karno)"), "aliased")
})

test_that("a coefficient that runs to infinity is named", {
  data <- transform(veteran, status = status * (celltype != "adeno"))
  for (dist in all_families) {
    expect_error(
      robsurvreg(Surv(time, status) ~ celltype + karno, data, dist = dist),
      "`celltypeadeno` runs to infinity", class = "robwald_no_estimate"
    )
  }
})

test_that("terms are tested by anova() and robwald() alike", {
  fit <- robsurvreg(Surv(time, status) ~ factor(trt) + celltype + karno, veteran)
  wald <- function(j) drop(coef(fit)[j] %*% solve(vcov(fit)[j, j], coef(fit)[j]))
  statistic <- function(null) table_of(fit, null, alpha = 0.5)$statistic
  expect_equal(anova(fit)$Chisq, c(wald(2), wald(3:5), wald(6)))
  for (null in c("trt", "factor(trt)", "factor(trt)2", "factor(trt)2 = 0", "`factor(trt)2` = 0")) {
    expect_equal(statistic(null), wald(2))
  }
  expect_equal(statistic(c("celltype", "karno")), wald(3:6))
  expect_equal(statistic(NULL), wald(2:6))
  expect_equal(statistic(c("Log(scale)" = 0)), wald(7))
  expect_refusal(robwald(fit, "age"), "coefficients are `\\(Intercept\\)`")
  expect_refusal(robwald(fit, method = "km"), "conditional")
})

test_that("time and hazard ratios have their delta-method intervals", {
  skip_if_not_installed("numDeriv")
  fit <- robsurvreg(adjusted, veteran)
  found <- summary(fit, conf.level = 0.9)
  expect_equal(unname(found$time_ratios[, -1]), unname(exp(confint(fit, 2:3, 0.9))))
  log_ratio <- function(theta) -theta[[3]] / exp(theta[[4]])
  error <- abs(log_ratio(coef(fit))) / sqrt(naive_wald(log_ratio, fit))
  expect_relative(found$hazard_ratios[2, ], exp(log_ratio(coef(fit)) + c(0, -1, 1) * qnorm(0.95) * error), 1e-8)
  expect_null(summary(update(fit, dist = "lognormal"))$hazard_ratios)
})

test_that("residuals match survreg's", {
  ours <- robsurvreg(adjusted, veteran, alpha = 0)
  peer <- survreg(adjusted, veteran, rel.tolerance = 1e-13)
  for (type in c("response", "dfbeta")) {
    expect_equal(residuals(ours, type), residuals(peer, type), tolerance = 1e-6, ignore_attr = TRUE)
  }
  expect_equal(residuals(ours, "coxsnell"), exp(residuals(ours, "standardized")))
})

test_that("the order of the terms and the reference level do not pick the root", {
  skip_on_cran()
  local_muffled(c("robwald_few_events", "robwald_branch", "robwald_leverage"))
  set.seed(8)
  for (i in 1:60) {
    data <- data.frame(arm = gl(2, 1, 40), g = gl(3, 2, 40), u = rnorm(40), v = rnorm(40))
    life <- exp(0.5 * data$u + 0.3 * data$v) * rweibull(40, 1.5)
    loss <- rexp(40, 1 / 3)
    data[c("time", "status")] <- list(pmin(life, loss), life <= loss)
    one <- robsurvreg(Surv(time, status) ~ arm + g + u + v, data)
    other <- robsurvreg(Surv(time, status) ~ v + u + relevel(g, "2") + arm, data)
    expect_relative(coef(other)[["arm2"]], coef(one)[["arm2"]], 1e-6)
  }
  expect_output(print(summary(one)), "on few events")
})

test_that("an interaction that is not a coefficient is not read as a sequence", {
  expect_refusal(robwald(robsurvreg(Surv(time, status) ~ karno + age, veteran), "karno:age = 0"), "`:` cannot")
})
