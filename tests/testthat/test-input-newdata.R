regress <- function(terms, data = veteran, ...) without_doubts(robsurvreg(reformulate(terms, pooled[[2]]), data, ...))

test_that("no rows give no rows, and missing values give NA", {
  skip_if_not_installed("splines")
  fit <- regress(c("splines::ns(karno, 2)", "celltype", "age", "I(prior > 0)"))
  grouped <- small_sample(mdpde(Surv(time, status) ~ trt + prior, veteran))
  expect_length(predict(fit, veteran[0, ]), 0)
  for (model in list(fit, grouped)) {
    expected <- predict(model, veteran, "survival", times = 1:2)
    expect_identical(predict(model, veteran[0, ], "survival", times = 1:2), expected[0, ])
  }
  for (name in c("karno", "celltype", "age", "prior")) {
    expect_identical(unname(predict(fit, replace(veteran[1:2, ], name, NA))), c(NA_real_, NA))
  }
  expect_identical(predict(grouped, data.frame(trt = NA, prior = 0))$estimate, NA_real_)
})

test_that("a level is the same as an integer, a double or a string", {
  for (type in c(as.integer, as.double)) {
    data <- transform(veteran, dose = type(1e5 * trt))
    fits <- list(
      regress("factor(dose)", data), mdpde(Surv(time, status) ~ dose, data),
      small_sample(mdpde(Surv(time, status) ~ dose + prior, data))
    )
    for (fit in fits) {
      for (dose in list(200000L, 2e5, "200000")) {
        found <- predict(fit, data.frame(dose, prior = data$prior[70]), "median")$estimate
        expect_equal(found, predict(fit, data[70, ], "median")$estimate)
      }
    }
  }
})

test_that("a missing column is not taken from the workspace", {
  age <- trt <- 2
  for (term in c("age", "log(age)", "offset(age / 100)")) {
    expect_refusal(predict(regress(c("karno", term)), data.frame(karno = 60, Age = 80)), "lacks the column `age`")
  }
  expect_refusal(predict(mdpde(Surv(time, status) ~ trt, veteran), data.frame(arm = 1)), "lacks the column `trt`")
})

test_that("a term that depends on other rows is refused for new ones", {
  terms <- c(
    "I(karno > median(karno))", "I(age - mean(age))", "cut(age, 3)", "rank(age)", "as.numeric(factor(karno))",
    "pmin(age, quantile(age, 0.95))", "I(scale(age)^2)", "log(age / max(age))"
  )
  for (term in terms) {
    fit <- regress(term)
    expect_refusal(predict(fit, veteran[5:6, ]), "cannot be computed for new rows")
    expect_equal(predict(fit, veteran), predict(fit))
  }
  grouped <- mdpde(Surv(time, status) ~ I(karno > median(karno)), veteran)
  expect_refusal(predict(grouped, data.frame(karno = c(80, 90))), "cannot be computed")
  dollar <- robsurvreg(Surv(veteran$time, veteran$status) ~ veteran$karno)
  expect_refusal(predict(dollar, transform(veteran, karno = 100)), "cannot be computed")
})

test_that("a term that is a function of its row carries over", {
  skip_if_not_installed("splines")
  terms <- c(
    "scale(age)", "poly(age, karno, degree = 2)", "splines::bs(age, 4)", "cut(age, c(0, 60, 99))", "pmin(age, 60)",
    "relevel(celltype, 'large')", "interaction(trt, prior)", "ordered(celltype)", "as.numeric(celltype)"
  )
  for (term in terms) {
    fit <- regress(term)
    expect_equal(predict(fit, veteran[c(5, 90), ]), predict(fit)[c(5, 90)])
  }
  expect_refusal(predict(regress("age"), data.frame(age = c(TRUE, FALSE))), "another type")
})

test_that("a function of a new column finds the fit's levels, unit and type", {
  fit <- regress("as.numeric(celltype)")
  expect_equal(predict(fit, data.frame(celltype = factor("large")), "lp")[[1]], sum(coef(fit)[1:2] * c(1, 4)))
  fit <- regress("as.numeric(wait)", transform(veteran, wait = as.difftime(age, units = "days")))
  weeks <- data.frame(wait = as.difftime(7, units = "weeks"))
  expect_equal(predict(fit, weeks, "lp")[[1]], sum(coef(fit)[1:2] * c(1, 49)))
  expect_refusal(predict(regress("I(karno > 60)"), data.frame(karno = "100")), "another type")
})

test_that("na.exclude gives every row its place", {
  fit <- small_sample(robsurvreg(Surv(time, status) ~ meal.cal, lung, na.action = na.exclude))
  expect_equal(predict(fit, type = "quantile", p = 1:2 / 3), predict(fit, lung, "quantile", p = 1:2 / 3))
  women <- small_sample(update(fit, subset = sex == 2))
  table <- predict(women, type = "median")
  expect_identical(table$row, which(lung$sex == 2))
  expect_equal(table$estimate, predict(women, lung, "median")$estimate[lung$sex == 2])
  skip_if_not_installed("broom")
  for (model in list(fit, women)) {
    rows <- broom::augment(model, data = lung)
    expect_equal(rows$.fitted, unname(predict(model, rows)))
    expect_identical(rows$age, lung$age[predict(model, type = "median")$row])
    expect_identical(broom::augment(model)$.weight, unname(weights(model, "robustness")))
  }
})

test_that("augment() finds the rows that were fitted, or refuses", {
  skip_if_not_installed("broom")
  skip_if_not_installed("tibble")
  table <- tibble::as_tibble(veteran)
  fit <- small_sample(robsurvreg(Surv(time, status) ~ karno, table[table$trt == 2, ]))
  expect_identical(broom::augment(fit, data = table[70:137, ])$trt, rep(2, 68))
  for (other in list(table, table["trt"], table[137:70, ], transform(table[70:137, ], karno = rev(karno)))) {
    expect_refusal(broom::augment(fit, data = other), "lacks rows that were fitted")
  }
  named <- small_sample(robsurvreg(Surv(time, status) ~ karno, arm_b))
  expect_identical(broom::augment(named, data = veteran[137:1, ])$age, arm_b$age)
  twice <- small_sample(robsurvreg(Surv(time, status) ~ poly(karno, 2), veteran, subset = c(1:137, 3)))
  expect_identical(broom::augment(twice, data = veteran)$age, veteran$age[c(1:137, 3)])
  expect_identical(nrow(broom::augment(fit, newdata = table[0, ])), 0L)
})

test_that("a missing value in some new rows, or in one of several inputs, spoils no other row or check", {
  fit <- regress(c("I(karno > 60)", "pmin(age, diagtime)"))
  expect_refusal(predict(fit, data.frame(karno = c("100", NA), age = 1, diagtime = 1)), "another type")
  expect_identical(unname(predict(fit, list(karno = 1, age = NA_character_, diagtime = 1))), NA_real_)
  expect_length(predict(regress("rank(age)"), veteran[0L, ]), 0L)
  crossed <- without_doubts(mdpde(Surv(time, status) ~ trt + prior, veteran, subset = trt == 1 | prior == 0))
  expect_refusal(predict(crossed, data.frame(trt = c(NA, 1, 2), prior = 10)), "has in row 3\\.")
})
