test_that("code reads no variable after `$` or `::`, and none of a function's arguments", {
  expect_identical(variable_names(quote(log(d$age) + stats::sd(x))), c("d", "x"))
  expect_identical(variable_names(quote(sapply(x, function(v) v + k))), c("x", "k"))
  expect_identical(calls_to(quote(f(strata, survival::strata(strata(a)))), "strata"), list(
    quote(survival::strata(strata(a))), quote(strata(a))
  ))
})
