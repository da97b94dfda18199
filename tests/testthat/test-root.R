# Which root is the estimate, and outlying covariates.

# A slope of 1, with ten of 100 rows moved to log time 0 at `x`.
moved_rows <- function(x) {
  data <- data.frame(x = rnorm(100))
  data$time <- exp(data$x + rnorm(100))
  data[1:10, ] <- list(x, 1)
  data
}

test_that("leverage weights are the product of their formula", {
  local_muffled("robwald_weightless")
  formula <- Surv(time, status) ~ factor(trt) * diagtime + poly(age, 2) + prior
  fit <- small_sample(robsurvreg(formula, veteran, leverage = TRUE))
  weight <- function(x) pmin(pmax((4 - abs(x - median(x)) / mad(x, constant = 1 / qnorm(0.75))) / 1.5, 0), 1)
  expected <- weight(veteran$diagtime) * weight(veteran$age)
  expect_equal(unname(weights(fit, "leverage")), expected)
  weighted <- suppressWarnings(small_sample(update(fit, leverage = FALSE, weights = expected)), "robwald_leverage")
  expect_equal(coef(fit), coef(weighted))
  expect_equal(vcov(fit), vcov(weighted))
  expect_equal(crossprod(residuals(fit, "dfbeta")), vcov(fit))
  expect_equal(table_of(fit, "prior", alpha = 0.5)$std.error, std_errors(fit)[["prior"]])
  expect_identical(unique(weights(weighted, "leverage")), 1)
})

test_that("far covariates lose their say with leverage weights, and otherwise warn", {
  local_muffled("robwald_weightless")
  set.seed(1)
  for (i in 1:10) {
    data <- moved_rows(5)
    guarded <- small_sample(robsurvreg(Surv(time) ~ x, data, dist = "lognormal", leverage = TRUE))
    expect_between(coef(guarded)[["x"]], 0.55, 1.45)
    expect_warning(
      fit <- near_branch(small_sample(robsurvreg(Surv(time) ~ x, data, 0.1, "lognormal"))),
      "decide the estimate of `x`", class = "robwald_leverage"
    )
  }
  expect_output(print(summary(fit)), "leverage = TRUE")
  data$x[1:10] <- c(1e8, 2e8, rnorm(8))
  expect_between(coef(robsurvreg(Surv(time) ~ x, data, dist = "lognormal", leverage = TRUE))[["x"]], 0.55, 1.45)
})

test_that("the root is the one that the leverage-weighted fit leads to", {
  set.seed(2)
  for (i in 1:10) {
    # There is a second root, but the far rows do not decide the slope, so leverage is not doubted.
    fit <- expect_doubts(robsurvreg(Surv(time) ~ x, moved_rows(10), dist = "lognormal"), c("branch", "few_events"))
    expect_between(coef(fit)[["x"]], 0.55, 1.45)
    expect_lt(fit$other_root[["x"]], 0.3)
  }
})

test_that("one infant decides the interaction of the hospital stays", {
  stays <- read.csv(outside_file("MCI.csv"))
  formula <- Surv(LOS, Dest) ~ TypAdm * Age
  # That child is extreme only among the emergencies, so the warning is about the degrees of freedom.
  fit <- expect_doubts(robsurvreg(formula, stays, dist = "lognormal"), "few_events")
  expect_match(fit$doubts[[1L]]$text, "`TypAdm:Age` rest on few events \\(about 0.[1-9] degrees")
  expect_lt(anova(fit)[3, 3], 0.05)
  expect_gt(anova(many_weightless(small_sample(update(fit, leverage = TRUE))))[3, 3], 0.05)
})

test_that("the thirtieth covariate is as protected as the first", {
  set.seed(1)
  x <- matrix(rnorm(45000), 1500, dimnames = list(NULL, paste0("x", 1:30)))
  y <- x[, 1] + 0.3 * log(rexp(1500))
  x[1:225, 1] <- rnorm(225, 6, 0.3)
  y[1:225] <- -3 + 0.3 * log(rexp(225))
  slope <- function(terms) coef(robsurvreg(reformulate(terms, quote(Surv(time))), data.frame(time = exp(y), x)))[["x1"]]
  expect_between(slope(colnames(x)), 0.95, 1.05)
  expect_equal(slope(rev(colnames(x))), slope(colnames(x)))
})

test_that("weights and repeated rows reach one root", {
  skip_if_not_installed("MASS")
  set.seed(6)
  for (i in 1:20) {
    data <- transform(MASS::leuk, w = sample(1:4, 33, TRUE))
    fit <- function(...) {
      suppressWarnings(coef(robsurvreg(Surv(time) ~ ag * log(wbc), alpha = 1, dist = "lognormal", ...)))
    }
    expect_equal(do.call(fit, list(data, weights = data$w)), fit(data[rep(1:33, data$w), ]), tolerance = 1e-6)
  }
})
