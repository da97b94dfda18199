test_that("insight gives the estimates and z statistics of survival's own fits", {
  skip_if_not_installed("insight")
  formula <- Surv(time, status) ~ sex + age
  fits <- list(robsurvreg(formula, lung, alpha = 0), robcoxph(formula, lung, alpha = 0))
  tables <- list(summary(survreg(formula, lung, robust = TRUE))$table, coef(summary(coxph(formula, lung))))
  for (k in 1:2) {
    expect_identical(insight::get_statistic(fits[[k]])$Parameter, rownames(tables[[k]]))
    expect_relative(insight::get_parameters(fits[[k]])$Estimate, tables[[k]][, 1L], 1e-5)
    expect_relative(insight::get_statistic(fits[[k]])$Statistic, tables[[k]][, "z"], 1e-5)
  }
})

test_that("parameters names the statistic t for a small-sample fit, and z otherwise", {
  skip_if_not_installed("parameters")
  for (name in c("z", "t")) {
    table <- parameters::model_parameters(robsurvreg(by_trt, veteran, small.sample = name == "t"))
    expect_identical(intersect(names(table), c("z", "t")), name)
    expect_identical(attr(table, "test_statistic"), paste0(name, "-statistic"))
  }
})
