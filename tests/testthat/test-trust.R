# Two arms of `size` at the quantiles of `quantile()`, so that nothing is random.
even_arms <- function(size, quantile = function(p) qweibull(p, 1.5)) {
  data.frame(arm = gl(2, size), time = quantile(ppoints(size)) * rep(c(1, 1.01), each = size), status = 1)
}

test_that("sound analyses do not warn", {
  expect_doubts(robwald(Surv(time, status) ~ trt, veteran, null = "shape", alternative = "greater"), character())
  expect_doubts(robsurvreg(Surv(time, status) ~ trt + karno + celltype, veteran), character())
  for (dist in c("weibull", "lognormal", "gamma")) {
    for (method in c("km", "conditional")) {
      expect_doubts(robwald(by_arm, even_arms(100), alpha = c(0, 0.5), dist = dist, method = method), character())
    }
  }
})

test_that("a group needs 25 events and 5 for each restriction, unless a remedy is used", {
  expect_doubts(robwald(by_arm, even_arms(30), "shape", alpha = 0.5), character())
  test <- expect_doubts(robwald(by_arm, even_arms(34), alpha = 0.5), "few_events")
  expect_output(print(test), "Decision: +none.*permute = 999")
  expect_doubts(update(test, permute = 19), character())
  expect_doubts(update(test, boot = 19), character())
  expect_doubts(robwald(by_arm, even_arms(9), alpha = 0, boot = 19), "few_events")
  expect_doubts(mdpde(by_arm, even_arms(29)), "few_events")

  three <- rbind(even_arms(50), data.frame(arm = "3", time = 1:8, status = 1))
  expect_doubts(robwald(by_arm, three, "shape[1] = shape[2]", alpha = 0), character())
  expect_doubts(robwald(by_arm, three, "shape", alpha = 0), "few_events")
})

test_that("clusters and unequal weights count in place of events", {
  data <- transform(even_arms(200), id = rep(1:20, each = 20), w = rep(c(100, rep(1, 19)), 20))
  formula <- Surv(time, status) ~ arm + cluster(id)
  expect_doubts(robwald(formula, data, alpha = 0), "few_clusters")
  expect_doubts(robwald(by_arm, data, alpha = 0, weights = w), "few_events")
  expect_doubts(robsurvreg(formula, data), "few_clusters")
  expect_doubts(robsurvreg(formula, transform(data, id = rep(1:100, 4))), character())
  expect_error(robsurvreg(formula, data, small.sample = TRUE), "not independent", class = "robwald_error")
})

test_that("a falling hazard touches the alpha beyond its bound, for km alone", {
  data <- even_arms(200, function(p) qweibull(p, 0.6))
  # 4 alpha / (1 + 4 alpha) is 0.55 at 0.3, and 0.67 at 0.5.
  alpha <- c(0, 0.3, 0.5)
  test <- expect_doubts(robwald(by_arm, data, alpha = alpha), "falling_hazard")
  expect_identical(test$doubts[[1L]]$alpha, 0.5)
  expect_output(print(test), "p.km +p.conditional.*!.*leaving out alpha = 0.5")
  drawn <- p_value_curves(list(km = test))$drawn
  expect_identical(drawn$flagged, c(FALSE, FALSE, TRUE, logical(3L)))
  expect_doubts(update(test, method = "conditional"), character())
  steep <- even_arms(200, function(p) qgamma(p, 0.6))
  expect_doubts(robwald(by_arm, steep, alpha = 0.5, dist = "gamma"), "falling_hazard")
  wide <- even_arms(200, function(p) qlnorm(p, 0, 3))
  expect_doubts(robwald(by_arm, wide, alpha = 0.5, dist = "lognormal"), "falling_hazard")
})

test_that("one heavy Kaplan-Meier weight is found where the curve reaches zero", {
  data <- data.frame(time = qweibull(ppoints(100), 1.5), status = c(rep(1, 80), rep(0, 19), 1))
  expect_match(expect_doubts(mdpde(Surv(time, status) ~ 1, data, 0), "heavy_weight")$doubts[[1L]]$text, "20%")
  expect_doubts(mdpde(Surv(time, status) ~ 1, data, 0, method = "conditional"), character())
})

test_that("unequal follow-up is found in groups and in a regression, where it is tested", {
  data <- even_arms(200)
  end <- ifelse(data$arm == 1, 1, 3) * (1 + seq_len(400) %% 7 / 10)
  data <- transform(data, time = pmin(time, end), status = as.integer(time <= end), x = sin(1:400))
  test <- expect_doubts(robwald(by_arm, data, alpha = 0.5, method = "conditional"), "unequal_followup")
  expect_doubts(update(test, null = c(shape = 1.5)), character())
  fit <- expect_doubts(robsurvreg(Surv(time, status) ~ arm + x, data), "unequal_followup")
  expect_identical(fit$doubts[[1L]]$terms, "arm2")
  expect_doubts(robwald(fit, "x", alpha = 0.5), character())

  logrank <- survival::survdiff(Surv(time, 1 - status) ~ arm, data)
  counts <- fit_alphas(fit_model(test), test$sample, 0, TRUE)$censorings[[1L]]
  expect_equal(counts, c(rbind(logrank$obs, logrank$exp)))
})

test_that("a change of branch is found whatever the grid, and permute answers it", {
  data <- even_arms(150, function(p) ifelse(p < 0.9, qweibull(pmin(p / 0.9, 0.999), 1.5), 60 * p - 48))
  for (method in c("km", "conditional")) {
    alpha <- 0:10 / 10
    test <- expect_doubts(robwald(by_arm, data, alpha = alpha, method = method), "branch")
    touched <- alpha %in% test$doubts[[1L]]$alpha
    step <- which.max(diff(log(coef(test)[, "shape[1]"])))
    expect_true(all(touched[step + 0:1]))
    expect_false(any(touched[alpha == 0 | alpha > 0.6]))
    alone <- vapply(alpha, function(a) length(suppressWarnings(update(test, alpha = a))$doubts) > 0L, NA)
    expect_identical(alone, touched)
    expect_doubts(update(test, permute = 19), character())
  }
})

test_that("a rare level warns where it is tested, and small.sample answers up to alpha = 0.5", {
  data <- transform(even_arms(100), rare = 1:200 %% 40 == 7, x = sin(1:200))
  fit <- expect_doubts(robsurvreg(Surv(time, status) ~ rare + x, data), "few_events")
  expect_output(print(summary(fit)), "`rareTRUE` rests on few events")
  expect_doubts(robwald(fit, "x", alpha = 0.5), character())
  small <- expect_doubts(update(fit, small.sample = TRUE), character())
  expect_identical(expect_doubts(robwald(small, "rare", alpha = 0:2 / 2), "few_events")$doubts[[1L]]$alpha, 1)
  expect_doubts(refit_with(fit, alpha = 0), character())
})

test_that("a muffled doubt is still printed", {
  withr::local_options(robwald.muffle = "robwald_unreliable")
  expect_output(print(expect_doubts(mdpde(by_arm, even_arms(20)), character())), "fewer than 30 events")
})

test_that("a joint test does not hide a level that rests on one cluster", {
  withr::local_seed(1)
  data <- data.frame(id = rep(1:1500, each = 2), time = rweibull(3000, 1.5), status = 1)
  test <- function(level) {
    fit <- without_doubts(robsurvreg(Surv(time, status) ~ level + cluster(id), cbind(data, level), alpha = 0))
    robwald(fit, null = "level", alpha = 0)
  }
  expect_doubts(test(factor(data$id %% 15)), character())
  expect_doubts(test(factor(ifelse(data$id == 1, 99, data$id %% 15))), "few_clusters")
})

test_that("a remedy keeps the warning where it falls short", {
  data <- transform(even_arms(20), entry = time / 10, site = 1:2)
  expect_doubts(robwald(Surv(entry, time, status) ~ arm, data, alpha = 0, permute = 19), "few_events")
  permuted <- robwald(by_arm, data, "shape", alpha = 0, permute = 19)
  expect_doubts(confint(permuted), "few_events")
  expect_doubts(robsurvreg(by_arm, data[c(TRUE, FALSE), ], small.sample = TRUE), character())
  expect_doubts(robsurvreg(update(by_arm, ~ . + strata(site)), data, small.sample = TRUE), "few_events")
  expect_warning(robsurvreg(Surv(time, status) ~ karno + cluster(celltype), veteran), "too small for the bootstrap")
  skip_if_not_installed("generics")
  expect_doubts(generics::tidy(permuted), "few_events")
})

test_that("rows that enter in the far tail are doubted from alpha = 1 / hazard", {
  # An exponential of mean 1 has the cumulative hazard 3 at an entry of 3.
  data <- data.frame(entry = 3, time = 3 + qexp(ppoints(200)), status = 1)
  fit <- function(alpha) mdpde(Surv(entry, time, status) ~ 1, data, alpha, "exponential")
  expect_doubts(fit(0.3), character())
  expect_doubts(fit(0.36), "late_entry")
})

test_that("robsurvdiff() doubts covariates under unequal follow-up, and not strata", {
  deaths <- subset(colon, etype == 2 & rx != "Lev")
  test <- function(formula, ...) robsurvdiff(formula, deaths, ..., alpha = 0.5, conf.int = FALSE)
  expect_doubts(test(Surv(time, status) ~ rx, adjust = ~node4), character())
  end <- ifelse(deaths$rx == "Obs", 700, Inf)
  deaths <- transform(deaths, status = status * (time < end), time = pmin(time, end))
  adjusted <- crossed(expect_doubts(test(Surv(time, status) ~ rx, adjust = ~node4), "unequal_followup"))
  expect_output(print(adjusted), "strata\\(\\)")
  expect_doubts(test(Surv(time, status) ~ rx + strata(node4)), character())
})

test_that("a simulation warns of km under a falling hazard without censoring", {
  design <- trial_design(lifetime("weibull", scale = 1, shape = 0.5))
  expect_warning(robwald_sim(design, 200, c(shape = 0.5), 20, alpha = 1), "falling", class = "robwald_unreliable")
})

test_that("follow-up ends early above a last survival of 0.5 / sqrt(n), and a weight is heavy above twice that", {
  fit <- function(status) mdpde(Surv(time, status) ~ 1, data.frame(time = qweibull(ppoints(100), 1.5), status), 0)
  expect_doubts(fit(1:100 <= 96), character())
  expect_doubts(fit(1:100 <= 94), "short_followup")
  expect_doubts(fit(1:100 <= 91 | 1:100 == 100), character())
  expect_doubts(fit(1:100 <= 89 | 1:100 == 100), "heavy_weight")
})

test_that("unequal follow-up warns below p = 0.001", {
  outcomes <- vapply(c(1.16, 1.24), FUN.VALUE = logical(2L), function(longer) {
    data <- even_arms(200)
    end <- c(1, longer)[data$arm] * (0.5 + seq_len(400) %% 23 / 23)
    data <- transform(data, time = pmin(time, end), status = as.integer(time <= end))
    counts <- survdiff(Surv(time, 1 - status) ~ arm, data)
    p <- pchisq(2 * sum(counts$obs * log(counts$obs / counts$exp)), 1, lower.tail = FALSE)
    expect_between(p, 1e-5, 0.02)
    classes <- if (p < 0.001) "unequal_followup"
    expect_doubts(robwald(by_arm, data, alpha = 0, method = "conditional"), classes)
    c(p < 0.001, length(expect_doubts(robsurvreg(by_arm, data, 0), classes)$doubts) > 0L)
  })
  expect_identical(c(outcomes), c(FALSE, FALSE, TRUE, TRUE))
})

test_that("a cure fraction needs follow-up past nine tenths of the other patients", {
  fit <- function(end) {
    life <- c(qweibull(ppoints(1400), 2), rep(Inf, 600))
    mdpde(Surv(pmin(life, end), life <= end) ~ 1, alpha = 0, dist = cure_dist("weibull"))
  }
  # Of the uncured, 11% fail after time 1.48, and 4% after 1.8.
  expect_doubts(fit(1.48), "short_cure")
  expect_doubts(fit(1.8), character())
})

test_that("a regression needs 10 events a coefficient, and a coefficient more than one event", {
  fit <- function(rows, ...) {
    x <- sign(sin(outer(seq_len(rows), c(1.1, 1.7, 2.3, 2.9, 0.7))))
    robsurvreg(Surv(time) ~ ., data.frame(time = qweibull(ppoints(rows), 1.5), x), alpha = 0, ...)
  }
  expect_doubts(fit(60L), character())
  expect_match(expect_doubts(fit(59L), "few_events")$doubts[[1L]]$text, "59 events for 6 coefficients")
  rare <- function(rows) robsurvreg(Surv(time) ~ arm + I(1:200 %in% rows), even_arms(100), 0, small.sample = TRUE)
  expect_doubts(rare(c(30, 60)), character())
  lone <- expect_doubts(rare(30), "few_events")$doubts[[1L]]
  expect_match(lone$text, "one event alone \\(row 30\\)")
  expect_identical(lone$terms, "I(1:200 %in% rows)TRUE")
})

test_that("the degrees of freedom of a nonlinear hypothesis are those of each alpha", {
  data <- transform(even_arms(100), rare = 1:200 %% 40 == 7)
  fit <- without_doubts(robsurvreg(Surv(time, status) ~ rare + arm, data))
  case <- list(model = fit_model(fit), sample = fit$sample, alpha = c(0, 0.5), available = c(TRUE, TRUE))
  case$jacobian <- array(c(0, 0, 1, 0, 0, 1, 0, 0), c(1L, 4L, 2L))
  expect_identical(diagnose_small_regression(add_tested_parts(case))$alpha, 0.5)
})

test_that("a few large weights are named as the cause, and few events are not blamed on them", {
  data <- transform(even_arms(200), w = rep(c(100.5, rep(1, 19)), 20))
  for (fitter in c(mdpde, robsurvreg)) {
    heavy <- expect_doubts(fitter(by_arm, data, alpha = 0, weights = w), "few_events")
    expect_match(heavy$doubts[[1L]]$text, "large weights.*truncating")
    small <- expect_doubts(fitter(by_arm, data[seq(1, 400, by = 16), ], alpha = 0, weights = w), "few_events")
    expect_false(grepl("weights", small$doubts[[1L]]$text))
  }
})

test_that("pieces of follow-up need `id` only if events recur or the rows are resampled", {
  pieces <- survSplit(Surv(time, status) ~ ., transform(even_arms(100), patient = 1:200), cut = 0.8)
  formula <- Surv(tstart, time, status) ~ arm
  test <- expect_doubts(robwald(formula, pieces, alpha = 0), character())
  expect_doubts(update(test, boot = 9), "needs_id")
  expect_doubts(update(test, boot = 9, id = patient), character())
})

test_that("a resampled test doubts its interval below 30 events in a group", {
  interval <- function(size) confint(robwald(by_arm, even_arms(size), "shape", alpha = 0, permute = 9))
  expect_doubts(interval(29), "few_events")
  expect_doubts(interval(30), character())
})

test_that("a time ratio cannot be tested on coarse times or on a plateau", {
  test <- function(data) {
    crossed(robsurvdiff(by_arm, data, alpha = 0, ratio = 0.8, alternative = "greater", conf.int = FALSE))
  }
  # Two of 400 events in k equal clumps are tied with a chance of 1 / k - 1 / 400.
  clumps <- function(k) data.frame(arm = gl(2, 1, 400), time = exp(ceiling(1:400 * k / 400) / k), status = 1)
  expect_doubts(test(clumps(18)), "clumped_times")
  expect_doubts(test(clumps(21)), character())
  # The hazard is 1 until time 1, and `late` until follow-up ends at 2.
  slowing <- function(late) {
    data <- even_arms(200, qexp)
    life <- pmin(data$time, 1) + pmax(data$time - 1, 0) / late
    transform(data, time = pmin(life, 2), status = life <= 2)
  }
  expect_doubts(test(slowing(0.17)), "plateau")
  expect_doubts(test(slowing(0.23)), character())
})

test_that("follow-up is compared between the tested groups alone, and its level is shared among the columns", {
  data <- rbind(even_arms(200), transform(even_arms(200)[1:200, ], arm = "3"))
  followed <- function(longer) {
    end <- longer[data$arm] * (0.5 + seq_len(600) %% 23 / 23)
    transform(data, time = pmin(time, end), status = time <= end, even = 1:600 %% 2, third = 1:600 %% 3 == 0)
  }
  p_value <- function(formula, data) {
    counts <- survdiff(formula, data)
    pchisq(2 * sum(counts$obs * log(counts$obs / counts$exp)), length(counts$obs) - 1, lower.tail = FALSE)
  }
  three <- followed(c(1, 1, 1.41))
  test <- expect_doubts(robwald(by_arm, three, alpha = 0, method = "conditional"), "unequal_followup")
  expect_match(test$doubts[[1L]]$text, paste("p =", signif(p_value(Surv(time, !status) ~ arm, three), 1L)))
  expect_doubts(update(test, null = "scale[1] = scale[2]"), character())
  expect_doubts(update(test, null = "scale[1] = scale[3]"), "unequal_followup")

  two <- droplevels(followed(c(1, 1.2, 1))[1:400, ])
  expect_between(p_value(Surv(time, !status) ~ arm, two), 0.001 / 3, 0.001)
  expect_doubts(robsurvreg(by_arm, two, 0), "unequal_followup")
  expect_doubts(robsurvreg(Surv(time, status) ~ arm + even + third, two, 0), character())
})

test_that("a user's density has a falling hazard where the same built-in family has", {
  # The bound on the shape is 0.6 at alpha = 0.375.
  data <- data.frame(time = qweibull(ppoints(200), 0.6, 100), status = 1)
  for (dist in list("weibull", weibull_dist)) {
    expect_doubts(mdpde(pooled, data, 0.33, dist), character())
    expect_doubts(mdpde(pooled, data, 0.42, dist), "falling_hazard")
  }
})

test_that("the bootstrap answers from ten events or clusters", {
  expect_doubts(robwald(by_arm, even_arms(10), "scale", alpha = 0, boot = 9), character())
  advice <- function(size) without_doubts(mdpde(pooled, even_arms(size)[seq_len(size), ], 0))$doubts[[1L]]$text
  expect_match(advice(10), "robwald() with boot = 999", fixed = TRUE)
  expect_match(advice(9), "too small for the bootstrap")
})

test_that("a group's clusters count by their events, so that large weights are not blamed for unequal clusters", {
  # One cluster of 21 events and 79 of one event count as 100^2 / (21^2 + 79) = 19 clusters.
  data <- transform(even_arms(100), w = c(50.5, 1, 1, 1, 1), id = pmax(1:100, 21) + 100 * (arm == 2))
  fit <- function(data) without_doubts(mdpde(Surv(time, status) ~ arm + cluster(id), data, 0, weights = w))
  expect_equal(unname(unweighted_events(fit(data)$sample)), c(19, 19))
  expect_no_match(doubt_of(fit(data), "few_clusters")$text, "large weights")
  expect_match(doubt_of(fit(transform(data, id = (1:200 + 1) %/% 2)), "few_clusters")$text, "large weights")
})

test_that("a warning names the group that has few events", {
  data <- even_arms(50)[1:70, ]
  expect_match(expect_doubts(mdpde(by_arm, data), "few_events")$doubts[[1L]]$text, "30 events in group .2., so")
})

test_that("large weights are not blamed if one coefficient would have few events without them", {
  data <- transform(even_arms(200), w = rep(c(100.5, rep(1, 19)), 20), rare = 1:400 %% 80 == 7)
  fit <- without_doubts(robsurvreg(Surv(time, status) ~ arm + rare, data, alpha = 0, weights = w))
  expect_no_match(doubt_of(fit, "few_events")$text, "large weights")
})
