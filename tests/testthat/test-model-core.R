test_that("scaling the variances of fits keeps their correlations, and a root of each covariance", {
  roots <- list(matrix(c(2, 1, 0, 3), 2L), matrix(c(1, -1, 2, 5), 2L))
  fits <- list(estimate = diag(2L), covariance = sapply(roots, tcrossprod, simplify = "array"), root = unlist(roots))
  scaled <- scale_covariances(fits, c(4, 9, 16, 25))
  expected <- list(diag(2:3) %*% roots[[1L]], diag(4:5) %*% roots[[2L]])
  expect_equal(scaled$root, unlist(expected))
  expect_equal(scaled$covariance, sapply(expected, tcrossprod, simplify = "array"))
})

test_that("a search that fails is put down to late entry where alpha times its group's hazard at entry is over 1", {
  # With a mean of 1, the cumulative hazards at entry are the times of entry.
  data <- data.frame(entry = rep(c(2, 4), each = 200), status = 1, arm = gl(2, 200))
  fit <- mdpde(Surv(entry, entry + rep(qexp(ppoints(200)), 2), status) ~ arm, data, 0, "exponential")
  failure <- function(code, index, group) list(fault = list(code = code), index = index, group = group)
  failures <- Map(failure, c(rep("no_convergence", 4L), "collapse"), c(1L, 2L, 2L, 3L, 3L), c(2L, 1L, 2L, 1L, 2L))
  faults <- lapply(unname(blame_late_entry(failures, fit_model(fit), fit$sample, c(0, 0.45, 0.55))), `[[`, "fault")
  expect_identical(vapply(faults, `[[`, "", "code") == "late_entry", c(FALSE, FALSE, TRUE, TRUE, FALSE))
  expect_match(describe_fault(faults[[4L]], fit_model(fit)), "Use an alpha below 0.25,")
})

test_that("survival is 1 at time zero and 0 at an infinite time", {
  model <- fit_model(mdpde(pooled, arm_b))
  times <- c(0, 0.5, 1, 30, Inf)
  expect_equal(log_survival(model, times, matrix(c(10, 2), 2L, 5L)), pweibull(times, 2, 10, FALSE, TRUE))
})
