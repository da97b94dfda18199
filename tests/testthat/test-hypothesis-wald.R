test_that("Hotelling's law gives the p-values of t.test() and of a multivariate analysis of variance", {
  y <- as.matrix(lung[1:12, c("age", "ph.karno", "time")]) - rep(c(60, 80, 400), each = 12)
  hotelling <- 12 * mahalanobis(colMeans(y), 0, var(y))
  expected <- anova(lm(y ~ 1), test = "Hotelling-Lawley")[1L, c("approx F", "den Df", "Pr(>F)")]
  expect_equal(unlist(small_sample_test(hotelling, 3L, 11)), unlist(expected), ignore_attr = TRUE)
  for (side in c("less", "greater")) {
    expected <- t.test(y[, 1L], alternative = side)
    expect_equal(small_sample_test(expected$statistic[[1L]], 1L, 11, side)$p_value, expected$p.value)
  }
  lacking <- small_sample_test(c(5, 5, 5), 3L, c(1.5, 2, 2.1))
  for (part in lacking) expect_identical(is.na(part), c(TRUE, TRUE, FALSE))
})

test_that("a nonlinear hypothesis has at each alpha the small-sample test of that alpha alone", {
  fit <- without_doubts(robsurvreg(Surv(time, status) ~ trt + karno, veteran[1:46 * 3 - 1, ], small.sample = TRUE))
  table <- function(alpha) without_doubts(table_of(fit, "trt / karno = 1", alpha = alpha))
  expect_equal(table(0:1), rbind(table(0), table(1)))
  expect_gt(abs(diff(table(0:1)$den.df)), 0.01)
})

test_that("an alpha at which the hypothesis has no value loses its test alone, and says why", {
  shapes <- coef(robwald(pooled, arm_b, c(shape = 1), alpha = 0:1))[, "shape"]
  null <- function(theta) if (theta[["shape"]] > mean(shapes)) NaN else theta[["shape"]] - 1
  said <- paste0("No result at alpha = ", which.max(shapes) - 1, ": `null` has no finite value")
  expect_warning(table <- table_of(pooled, arm_b, null, alpha = 0:1), said)
  expect_identical(is.na(table$p.value), unname(shapes > mean(shapes)))
  dependent <- function(theta) c(theta[["shape"]] - 1, theta[[if (theta[["shape"]] > mean(shapes)) 2L else 1L]])
  said <- paste0("No result at alpha = ", which.max(shapes) - 1, ": the restrictions in `null` are not independent")
  expect_warning(table_of(pooled, arm_b, dependent, alpha = 0:1), said)
})

test_that("restrictions that are dependent only under the null are refused however far away that is", {
  life <- qweibull(ppoints(300), 1.5)
  for (unit in c(1e-4, 1e4)) {
    data <- data.frame(time = unit * c(life, 2 * life^0.7), status = 1, arm = gl(2, 300))
    expect_refusal(robwald(by_arm, data, c("scale", "shape", "median"), alpha = 0), "not independent")
    expect_refusal(robwald(by_arm, data, c("mean", "median", "quantile(0.1)"), alpha = 0), "not independent")
    expect_identical(table_of(by_arm, data, c("mean", "median"), alpha = 0)$df, 2L)
  }
})

test_that("covariances in blocks give the dense test and its warnings, for any kind of hypothesis", {
  skip_on_cran()
  run <- function(null, ...) {
    without_doubts(robwald(Surv(time, status) ~ celltype, veteran, null, ..., alpha = 0:3 / 10))[c("table", "doubts")]
  }
  runs <- function() {
    withr::local_seed(1)
    list(
      run("median[adeno] = 2 * median[large]", "less"), run(c("shape[adeno] = 1", "mean[large] = mean[squamous]")),
      run("shape", boot = 9), run("shape", permute = 9),
      without_doubts(table_of(Surv(time, status) ~ celltype + cluster(age), veteran, "shape", alpha = 0:3 / 10)),
      without_doubts(robwald(by_rx, colon[1:300 * 2, ], "cure", alpha = 0:1 / 2, dist = cure_dist("weibull")))$table,
      table_of(robsurvreg(by_trt, veteran), alpha = 0:20 / 20)
    )
  }
  dense <- runs()
  local_constant("dense_entries", 130)
  expect_equal(runs(), dense, tolerance = 1e-10)
})
