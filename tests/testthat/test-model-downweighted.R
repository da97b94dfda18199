test_that("a summary counts the downweighted of each arm, before and after the mode", {
  deaths <- droplevels(subset(colon, etype == 2 & rx != "Lev"))
  fit <- robsurvreg(Surv(time, status) ~ age + rx, deaths)
  found <- summary(fit)
  weight <- weights(fit, "robustness")
  # The log of a Weibull time has its mode at the linear predictor.
  early <- deaths$status == 1 & deaths$time < predict(fit)
  for (bound in c(0.5, 0.25, 0.1)) {
    counts <- table(factor(!early, c(FALSE, TRUE))[weight < bound], deaths$rx[weight < bound])
    expect_identical(found$downweighted_by_arm[[paste0("below.", bound)]], c(counts))
  }
  expect_identical(found$downweighted, sum(weight < 0.1))
  expect_equal(found$downweighted_by_arm$lowest[3], unname(weight[which.min(deaths$time)]))
  expect_output(print(found), "Lev[+]5FU +early")
  expect_output(print(summary(update(fit, alpha = 0))), "no row has")
})

test_that("under a falling density nobody is early, and `by` chooses the arms", {
  fit <- mdpde(Surv(time, status) ~ 1, arm_b)
  expect_lt(coef(fit)[["shape"]], 1)
  expect_identical(summary(fit)$downweighted_by_arm$below.0.5, c(0L, sum(weights(fit, "robustness") < 0.5)))
  adjusted <- robsurvreg(Surv(time, status) ~ celltype + factor(trt), veteran)
  expect_identical(levels(summary(adjusted, by = "trt")$downweighted_by_arm$group), c("1", "2"))
})

test_that("a death is early before the mode of the density that gives its weight", {
  data <- data.frame(time = qweibull(ppoints(200), 2, 10), status = 1)
  for (method in c("km", "conditional")) {
    fit <- mdpde(pooled, data, method = method)
    # The density of log time has its mode at the scale.
    mode <- coef(fit)[["scale"]] * if (method == "km") (1 - 1 / coef(fit)[["shape"]])^(1 / coef(fit)[["shape"]]) else 1
    clear <- which(abs(data$time / mode - 1) > 0.01)
    expect_identical(is_early(fit_model(fit), fit, clear), data$time[clear] < mode)
  }
  fit <- mdpde(pooled, rbind(data, data.frame(time = rep(99, 80), status = 0)), dist = cure_dist("weibull"))
  expect_identical(is_early(fit_model(fit), fit, c(100, 150, 201)), c(TRUE, FALSE, FALSE))
})

test_that("a test of over 12 groups prints the totals of the early and the late", {
  skip_on_cran()
  life <- qweibull(ppoints(40), 2) * c(1e-3, rep(1, 37), 9, 9)
  printed <- function(groups) {
    data <- data.frame(time = life, arm = gl(groups, 40))
    printed_text(without_doubts(robwald(Surv(time) ~ arm, data, alpha = 1, method = "conditional")))
  }
  fit <- without_doubts(mdpde(Surv(life) ~ 1, alpha = 1, method = "conditional"))
  low <- weights(fit, "robustness") < 0.5
  counts <- 13 * c(sum(low & life < coef(fit)[[1L]]), sum(low & life > coef(fit)[[1L]]))
  expect_match(printed(13), paste("over all groups,", counts[1L], "early and", counts[2L], "late rows .* at alpha = 1"))
  expect_match(printed(12), "Rows with a low robustness weight at alpha = 1")
})
