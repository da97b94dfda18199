saved_size <- function(x) length(serialize(x, NULL))

# Calls a function as if it had been written in the workspace, without its source.
from_workspace <- function(f, ...) {
  environment(f) <- globalenv()
  utils::removeSource(f)(...)
}

test_that("sorting a data.table in place changes no result", {
  skip_if_not_installed("data.table")
  table <- data.table::as.data.table(transform(veteran, w = age / 50, dead = status == 1))
  results <- small_sample(list(
    robwald(Surv(time, dead) ~ celltype, table, "median", alpha = 0.5), mdpde(Surv(time, dead) ~ celltype, table),
    robsurvreg(Surv(time, dead) ~ karno + celltype + offset(w), table, weights = w),
    robwald(Surv(table$time, table$dead), table$celltype, alpha = 0.5)
  ))
  held <- function() serialize(lapply(results, function(x) list(x$sample, c(x[["model"]]))), NULL)
  before <- held()
  test <- robwald(Surv(time, status) ~ trt, table, "median", alpha = 0.5)
  data.table::setorder(table, time)
  data.table::set(table, 1L, "karno", 0)
  expect_identical(held(), before)
  expect_equal(update(test, alpha = 0.5)$table$p.value, 0.2378, tolerance = 1e-4)
})

test_that("a result holds none of its caller's other variables", {
  results <- from_workspace(function() {
    unrelated <- age <- seq_len(1e5) + 0.5
    rows <- veteran
    cutoff <- 60
    power <- 2
    twice <- function(x) if (length(x) > 1) vapply(x, twice, 0) else power * x
    fit <- robsurvreg(Surv(time, status) ~ twice(age) + I(karno > cutoff), rows)
    list(
      fit, summary(fit), update(fit, . ~ . + trt), update(fit, alpha = 0.2),
      robwald(Surv(time, status) ~ trt, rows, "twice(shape[1]) = shape[2]", alpha = 0.5),
      robwald(fit, function(theta) twice(theta[[2]]), alpha = 0.5),
      mestimate(Surv(time, status) ~ trt, rows, function(x, theta) twice(log(x)) - theta, c(m = 1)),
      mdpde(Surv(time) ~ 1, rows, dist = custom_dist(function(x, theta) dexp(x, 1 / theta), c(m = 100)))
    )
  })
  for (result in results) expect_lt(saved_size(result), 1e5)
  results <- unserialize(serialize(results, NULL))
  fit <- results[[1]]
  expect_equal(predict(fit, data.frame(age = 10, karno = 61), "lp")[[1]], sum(coef(fit)[1:3] * c(1, 20, 1)))
  expect_equal(coef(update(fit, . ~ . + trt)), coef(results[[3]]))
  for (test in results[5:6]) expect_equal(update(test, alpha = 0.5)$table, test$table)
  for (fit in results[7:8]) expect_equal(coef(update(fit)), coef(fit))
})

test_that("a function's variables serve update() while it runs, and are not mistaken later", {
  fits <- from_workspace(function() {
    rows <- veteran
    letters <- veteran$age
    fit <- robsurvreg(Surv(time, status) ~ karno, rows)
    rows$later <- rows$age
    list(fit, update(fit, . ~ . + letters), update(fit, . ~ . + later))
  })
  expected <- unname(coef(robsurvreg(Surv(time, status) ~ karno + age, veteran)))
  for (fit in fits[2:3]) expect_equal(unname(coef(fit)), expected)
  expect_refusal(update(fits[[1]], . ~ . + letters), "`letters` existed only in the function")
})

test_that("a constant of the formula keeps the value that it was fitted with", {
  cutoff <- 60
  fit <- robsurvreg(Surv(time, status) ~ I(karno > cutoff), veteran)
  cutoff <- 90
  expect_equal(predict(fit, transform(veteran, cutoff = 0)), predict(fit))
})

test_that("update() spells out a dot, and keeps na.action", {
  data <- lung[c("time", "status", "sex", "meal.cal")]
  test <- robwald(Surv(time, status) ~ ., data[1:3], alpha = 0.5, method = "conditional")
  expect_identical(update(test, . ~ .)$table, test$table)
  expect_identical(nobs(update(test, . ~ . - sex, null = c(shape = 1))), 228L)
  fit <- small_sample(robsurvreg(Surv(time, status) ~ ., data, na.action = na.exclude))
  expect_named(coef(small_sample(update(fit, ~ . - sex))), c("(Intercept)", "meal.cal", "Log(scale)"))
  expect_length(residuals(small_sample(update(update(fit, alpha = 0.1), ~ . - sex))), 228)
  expect_identical(getCall(fit)$na.action, quote(na.exclude))
})

test_that("a fit made in with() can be given another of the data's columns", {
  local_muffled("robwald_few_events")
  fit <- with(veteran, robsurvreg(Surv(time, status) ~ karno, subset = trt == 2))
  expect_equal(coef(update(fit, ~ . + age)), coef(robsurvreg(Surv(time, status) ~ karno + age, arm_b)))
})
