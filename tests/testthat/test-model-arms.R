trial <- transform(veteran, arm = c("b", "a")[trt])
fit_of <- function(terms) without_doubts(robsurvreg(update(by_trt, terms), trial, alpha = 0))

test_that("moving everyone to an arm is predicting for them in it, however the formula uses the variable", {
  formulas <- c(~ factor(trt) * karno, ~ trt + karno + I(trt * karno), ~ karno + strata(trt), ~ I(trt - 1) + log(age))
  for (terms in formulas) {
    fit <- fit_of(terms)
    expected <- vapply(1:2, FUN.VALUE = 0, function(arm) {
      mean(predict(fit, replace(trial, "trt", arm), "survival", times = 100)$estimate)
    })
    expect_equal(suppressWarnings(marginal(fit, "trt", times = 100))$estimate[1:2], expected)
  }
})

test_that("`by` must name one variable that has arms, and that the fit can change", {
  arms <- function(terms, by) without_doubts(marginal(fit_of(terms), by, times = 100))
  expect_refusal(arms(~ trt + age + I(age > 60), "age"), "`age` is continuous")
  for (by in list(NULL, "sex", c("trt", "age"), 1)) expect_refusal(arms(~ trt + age, by), "\"trt\" or \"age\"")
  expect_refusal(arms(~ I(karno > 50) + I(karno > 70), "karno"), "No term of the model has a level for each")
  expect_refusal(arms(~ trt + I(trt * age), "trt"), "cannot be computed for another `trt`")
})

test_that("the arms have the names of the data's values, in the order of a factor that recodes them", {
  arms <- function(terms, by) {
    arms <- read_arms(fit_of(terms), by)
    c(arms$variable, levels(arms$arm))
  }
  expect_identical(arms(~ factor(trt), "trt"), c("trt", "1", "2"))
  expect_identical(arms(~ relevel(factor(arm), "b"), "arm"), c("arm", "b", "a"))
  expect_identical(arms(~ factor(trt, 2:1, c("new", "old")), "trt"), c("trt", "2", "1"))
  expect_identical(arms(~ factor(trt, 2:1, 1:2), "trt"), c("trt", "1", "2"))
  expect_identical(arms(~ I(2 - trt), "trt"), c("trt", "1", "2"))
  expect_identical(arms(~ I(2 - trt), "I(2 - trt)"), c("I(2 - trt)", "0", "1"))
  expect_identical(arms(~ I(karno > 50), "karno"), c("I(karno > 50)", "FALSE", "TRUE"))
  expect_warning(arms(~ I(karno %/% 50), "karno"), "named by the values of `I\\(karno%/%50\\)`")
})
