test_that("a diagnostic names the alpha that it touches among those that have an estimate", {
  diagnostic <- function(touched, available = TRUE, alpha = 0:2 / 2) {
    new_diagnostic("class", list(alpha = alpha, available = available & alpha %in% alpha), touched, "it ", "fails.")
  }
  expect_identical(diagnostic(TRUE), list(class = "class", alpha = 0:2 / 2, text = "At every alpha, it fails."))
  expect_identical(diagnostic(TRUE, c(TRUE, TRUE, FALSE))$text, "At every alpha, it fails.")
  expect_identical(diagnostic(TRUE, c(TRUE, FALSE, FALSE))$text, "At alpha = 0, it fails.")
  expect_match(diagnostic(c(TRUE, NA, TRUE))$text, "^At alpha = 0.* 1, it fails")
  expect_identical(diagnostic(c(TRUE, NA, TRUE))$alpha, c(0, 1))
  expect_null(diagnostic(c(FALSE, NA, TRUE), c(TRUE, TRUE, FALSE)))
  expect_identical(diagnostic(TRUE, alpha = NA)$text, "It fails.")
})

test_that("the tested parameters and groups are those with an entry in the Jacobian at some alpha", {
  parts <- function(...) {
    jacobian <- array(0, c(2L, 6L, 2L))
    jacobian[rbind(...)] <- 1
    tested <- add_tested_parts(list(model = list(groups = 3L, width = 2L), jacobian = jacobian))
    list(which(tested$used), which(tested$groups), tested$restrictions, tested$compares)
  }
  expect_identical(parts(c(1, 1, 1), c(1, 2, 1), c(2, 6, 2)), list(c(1L, 2L, 6L), c(1L, 3L), 2L, FALSE))
  expect_identical(parts(c(1, 3, 1), c(2, 4, 1), c(2, 5, 1)), list(3:5, 2:3, 2L, TRUE))
})

test_that("permutation is advised only for a null that holds between alike groups of independent rows", {
  data <- data.frame(time = qweibull(ppoints(40), 1.5), status = 1, arm = gl(2, 1, 40), id = 1:40)
  advice <- function(null, formula = by_arm) without_doubts(robwald(formula, data, null, alpha = 0))$doubts[[1L]]$text
  for (null in c("shape", "median[1] / median[2] = 1", "shape[1] * scale[2] = shape[2] * scale[1]")) {
    expect_match(advice(null), "Use permute = 999")
  }
  for (null in list(c(shape = 1), "median[1] = 1.0001 * median[2]", "scale[1] = shape[2]")) {
    expect_match(advice(null), "Use boot = 999")
  }
  expect_match(advice("shape", Surv(time, status) ~ arm + cluster(id)), "Use boot = 999")
  # These hold between alike groups at the estimate of one of them, but nowhere else.
  theta <- coef(without_doubts(mdpde(by_arm, data, 0)))
  expect_match(advice(function(x) x[[2L]] + x[[4L]] - 2 * theta[[2L]]), "Use boot = 999")
  expect_match(advice(function(x) (x[[2L]] - theta[[2L]]) * (x[[4L]] - theta[[4L]]) + x[[1L]] - x[[3L]]), "Use boot")
  data$time <- data$time / 1e6
  expect_match(advice("median[1] = 1.0001 * median[2]"), "Use boot = 999")
})

test_that("a muffled class is not raised, and the others are", {
  data <- data.frame(time = 1:20, status = 1:20 <= 15)
  expect_doubts(mdpde(pooled, data, 0), c("short_followup", "few_events"))
  local_muffled("robwald_few_events")
  expect_doubts(mdpde(pooled, data, 0), "short_followup")
})
