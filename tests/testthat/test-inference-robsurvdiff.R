test_that("the statistic matches the reference implementation", {
  cases <- reference("robust-logrank")
  for (case in split(cases, seq_len(nrow(cases)))) {
    adjust <- if (nzchar(case$adjust)) as.formula(case$adjust)
    data <- eval(str2lang(case$data))
    table <- logrank_table(as.formula(case$formula), data, adjust, dist = case$dist, alpha = case$alpha)
    expect_relative(table$statistic, case$chisq, 1e-4)
    expect_identical(table$df, case$df)
  }
})

test_that("seven rows with a tie and a missing value match a hand calculation", {
  data <- data.frame(time = c(4, 1, NA, 2, 6, 2, 3), status = c(1, 1, 1, 1, 0, 1, 0), arm = c(2, 1, 1, 2, 2, 1, 1))
  # The exponential mean is 18 / 4. An event scores t / 4.5 - 1, and the last row 6 / 4.5.
  # In ninths, the scores at t = 1, 2, 4 are -7, -5, -1, and 12 beyond. The hazards are 1/6, 2/5
  # and 1/2, so the later means are 1.3, 5.5 and 12, and the weights -8.3, -10.5 and -13.
  # Arm 2 has 3 of 6 at risk and no event; 3 of 5 and one of two events; and then all.
  u <- -8.3 * (0 - 1 / 2) - 10.5 * (1 - 6 / 5)
  v <- 8.3^2 / 4 + 10.5^2 * 2 * (3 / 5) * (2 / 5) * (3 / 4)
  table <- logrank_table(Surv(time, status) ~ arm, data, alpha = 0, dist = "exponential", alternative = "greater")
  expect_relative(table$statistic, u / sqrt(v), 1e-9)
  expect_relative(table$p.value, pnorm(-u / sqrt(v)), 1e-9)
})

test_that("unit weights give survdiff(), with strata, ties, pairs and a stratum that lacks a group", {
  cases <- list(
    list(Surv(time, status) ~ celltype + strata(trt), veteran),
    list(Surv(ceiling(time / 100), status) ~ sex + strata(inst), lung),
    list(Surv(time, status) ~ trt + prior + strata(celltype), subset(veteran, celltype != "large" | trt == 1)),
    list(Surv(futime, status) ~ trt + strata(id), retinopathy),
    list(Surv(time, status * (trt == 1)) ~ trt, veteran)
  )
  for (case in cases) {
    test <- robsurvdiff(case[[1]], case[[2]], alpha = 0.5)
    classical <- survdiff(case[[1]], case[[2]])
    expect_relative(test$logrank$statistic, classical$chisq, 1e-10)
    expect_relative(test$expected, rowSums(cbind(classical$exp)), 1e-10)
    expect_between(test$table$p.value, 0, 1)
  }
})

test_that("delayed entry gives the score test of coxph(), and moves with the ratio", {
  withr::local_seed(1)
  data <- data.frame(entry = runif(80) * rbinom(80, 1, 0.7), arm = 1:2, site = rep(1:2, each = 40))
  data <- transform(data, time = entry + rexp(80), status = rbinom(80, 1, 0.8))
  formula <- Surv(entry, time, status) ~ arm + strata(site)
  expect_relative(robsurvdiff(formula, data, alpha = 0)$logrank$statistic, coxph(formula, data)$score, 1e-10)
  doubled <- transform(data, entry = entry * arm, time = time * arm)
  expect_relative(logrank_table(formula, doubled, ratio = 2)$statistic, logrank_table(formula, data)$statistic, 1e-7)
})

test_that("few strata give their own weights, and many take those of all rows", {
  z <- null_residuals(veteran, 0.5)
  for (count in c(11, 12)) {
    block <- seq_along(z) %% count
    expect_relative(
      logrank_table(Surv(time, status) ~ trt + strata(block), veteran, alternative = "less")$statistic,
      naive_logrank(z, veteran$status == 1, veteran$trt == 2, 0.5, block, pooled = count^2 > 137), 1e-7
    )
  }
})

test_that("row order, the time unit, the alpha grid and threads change nothing", {
  formula <- Surv(time, status) ~ trt + strata(celltype)
  run <- function(data, ...) withr::with_seed(1, logrank_table(formula, data, permute = 99, conf.int = TRUE, ...))
  for (dist in all_families) {
    expected <- run(veteran, dist = dist)
    other <- withr::with_options(
      list(robwald.threads = 1), run(transform(veteran[137:1, ], time = time * 1e6), dist = dist, alpha = c(1, 0.5))
    )
    expect_equal(other[2, ], expected, tolerance = 1e-4, ignore_attr = TRUE)
  }
})

test_that("the interval inverts the test, and swapping the groups inverts the ratio", {
  for (adjust in list(NULL, ~age)) {
    test <- robsurvdiff(Surv(time, status) ~ sex, lung, adjust, alpha = 0.5, conf.level = 0.9)
    effect <- test$table
    z <- function(at) update(test, ratio = exp(at), alternative = "greater", conf.int = FALSE)$table$statistic
    near <- function(at) c(z(at - 0.005), z(at + 0.005))
    expect_identical(near(effect$estimate) > 0, c(TRUE, FALSE))
    expect_identical(near(effect$conf.low) > qnorm(0.95), c(TRUE, FALSE))
    expect_identical(near(effect$conf.high) > qnorm(0.05), c(TRUE, FALSE))
    swapped <- update(test, . ~ factor(sex, 2:1))$table
    expect_equal(-unlist(swapped[c(2, 5, 4)]), unlist(effect[c(2, 4, 5)]), tolerance = 1e-3, ignore_attr = TRUE)
  }
})

test_that("a group without events has an infinite ratio with a finite lower limit", {
  test <- robsurvdiff(Surv(time, status * (trt == 1)) ~ trt, veteran, alpha = 0.5)
  expect_identical(c(test$table$estimate, test$table$conf.high), c(Inf, Inf))
  p <- function(factor) update(test, ratio = factor * exp(test$table$conf.low))$table$p.value
  expect_identical(c(p(0.99), p(1.01)) < 0.05, c(TRUE, FALSE))
})

test_that("the guard finds a small group that lives far longer", {
  data <- data.frame(time = qweibull(c(ppoints(85), ppoints(15)), 1.5), status = 1, arm = rep(1:2, c(85, 15)))
  data$time[data$arm == 2] <- 10 * data$time[data$arm == 2]
  fit <- coef(small_sample(robsurvreg(Surv(time, status) ~ factor(arm), data, alpha = 1)))
  naive <- vapply(c(0, fit[[2]] - 1:3 * exp(fit[[3]])), FUN.VALUE = 0, function(effect) {
    shifted <- transform(data, time = time / exp(effect * (arm == 2)))
    naive_logrank(null_residuals(shifted, 1), data$status == 1, data$arm == 2, 1)
  })
  test <- robsurvdiff(Surv(time, status) ~ arm, data, alpha = 1)
  expect_lt(naive[1]^2, 3.84)
  expect_relative(test$table$statistic, max(naive)^2, 1e-6)
  expect_lt(test$table$p.value, 0.05)
  expect_output(print(test), "effect is so large")
})

test_that("the permutation p-value approaches that of every labelling", {
  data <- data.frame(time = c(1, 3, 4, 9, 5, 8, 12, 20), status = c(1, 1, 1, 0, 1, 1, 1, 1), arm = rep(1:2, each = 4))
  z <- small_sample(null_residuals(data, 0.25))
  every <- apply(combn(8, 4), 2, function(rows) naive_logrank(z, data$status == 1, 1:8 %in% rows, 0.25))
  withr::local_seed(1)
  for (side in c("two.sided", "greater")) {
    evidence <- if (side == "greater") every else every^2
    exact <- mean(evidence >= evidence[70] - 1e-9)
    table <- logrank_table(Surv(time, status) ~ arm, data, alpha = 0.25, alternative = side, permute = 20000)
    expect_lt(abs(table$p.value - exact), 4 * sqrt(exact * (1 - exact) / 20000))
  }
})

test_that("without a fit the test is the log-rank test, and says so", {
  data <- data.frame(time = c(1, 1, 1, 2, 2, 3), status = c(1, 1, 0, 1, 0, 0), arm = c(1, 1, 2, 2, 1, 2))
  expect_warning(table <- logrank_table(Surv(time, status) ~ arm, data), "not robust", class = "robwald_warning")
  expect_relative(table$statistic, survdiff(Surv(time, status) ~ arm, data)$chisq, 1e-12)
})

test_that("what the test cannot do is refused", {
  by_cell <- Surv(time, status) ~ celltype
  expect_refusal(robsurvdiff(), "`formula` is missing")
  expect_refusal(robsurvdiff(pooled, veteran), "two or more groups")
  expect_refusal(robsurvdiff(by_trt, arm_b), "two or more groups")
  expect_refusal(robsurvdiff(by_cell, veteran, alternative = "less"), "need two groups")
  expect_refusal(robsurvdiff(by_cell, veteran, ratio = 2), "need two groups")
  expect_refusal(robsurvdiff(by_trt, veteran, ratio = 0), "`ratio` must be")
  expect_refusal(robsurvdiff(by_trt, veteran, permute = 1e6 + 1), "1,000,000")
  expect_refusal(robsurvdiff(by_trt, veteran, dist = weibull_dist), "\"loglogistic\"")
  expect_refusal(robsurvdiff(by_trt, veteran, rho = 1), "Unknown argument `rho`")
  expect_refusal(robsurvdiff(by_trt, transform(veteran, arm = trt), ~ karno + arm), "determine the group")
  expect_refusal(robsurvdiff(by_trt, veteran, ~ 0 + karno), "intercept")
  expect_refusal(robsurvdiff(by_trt, veteran, ~ I(status == 0)), "infinity")
  expect_refusal(robsurvdiff(update(by_trt, . ~ . + strata(trt)), veteran), "strata do not separate")
  expect_refusal(robsurvdiff(update(by_trt, . ~ . + cluster(age)), veteran), "independent")
  expect_refusal(robsurvdiff(by_trt, veteran, weights = age), "`freq`.*robsurvreg")
  expect_refusal(robsurvdiff(Surv(time, time + 1, type = "interval2") ~ trt, veteran), "order of the events")
})

test_that("update() changes settings without the data, and reads them for anything else", {
  data <- veteran
  test <- robsurvdiff(Surv(time, status) ~ trt, data, ~karno, alpha = 0.5, conf.int = FALSE)
  expect_identical(update(test, adjust = ~ . + age)$table, logrank_table(by_trt, veteran, ~ karno + age))
  expect_identical(update(test, adjust = NULL)$table, logrank_table(by_trt, veteran))
  expect_identical(
    update(test, . ~ . + strata(prior), subset = age > 40)$table,
    logrank_table(Surv(time, status) ~ trt + strata(prior), veteran[veteran$age > 40, ], ~karno)
  )
  data$time <- rev(data$time)
  expect_warning(update(test, adjust = NULL), "not those of the original", class = "robwald_warning")
  rm(data)
  expect_identical(update(test, dist = "lognormal")$table, logrank_table(by_trt, veteran, ~karno, dist = "lognormal"))
})

test_that("a result made in a function keeps only the variables that it uses", {
  make <- function() {
    unrelated <- numeric(1e6)
    cut <- 60
    robsurvdiff(Surv(time, status) ~ trt, veteran, ~ I(karno > cut), alpha = 0.5, conf.int = FALSE)
  }
  environment(make) <- globalenv()
  saved <- serialize(make(), NULL)
  expect_lt(length(saved), 1e5)
  expect_identical(
    update(unserialize(saved), subset = age > 40)$table,
    logrank_table(by_trt, veteran[veteran$age > 40, ], ~ I(karno > 60))
  )
})

test_that("broom gives the inverted interval at any level", {
  skip_if_not_installed("broom")
  test <- robsurvdiff(by_trt, veteran, alpha = 0.5)
  expect_named(test$table, names(table_of(by_trt, veteran, alpha = 0.5)))
  expect_identical(broom::tidy(test, exponentiate = TRUE)$conf.low, exp(test$table$conf.low))
  expect_identical(broom::tidy(test, conf.level = 0.8)$conf.high, update(test, conf.level = 0.8)$table$conf.high)
  expect_identical(broom::glance(test)$p.logrank, test$logrank$p.value)
})
