# The patients that robcheck() names, with their records and what is unusual about them.

# The sentences about some patients, for the first term of a fit.
told_of <- function(fit, set, outliers = list()) {
  analysis <- read_analysis(fit, NULL, 0.5, 0.95, NULL, parent.frame())
  describe_patients(set, 1L, analysis, outliers)
}

test_that("each kind of outlier has its words, and patients of one kind share a sentence", {
  skip_on_cran()
  fit <- coxph(by_arm, plain_trial(60))
  outliers <- list(outliving = 60L, long = 58:60, early = 1L, covariates = list(arm = 1L))
  expect_identical(told_of(fit, c(60L, 1L, 58L, 59L), outliers), c(
    "Row 60 (arm 0; event at time 700) went far longer without the event than the model expects.",
    "Row 1 (arm 0; event at time 110) had the event far earlier than the others and had an extreme value of `arm`.",
    paste(
      "Row 58 (arm 1; event at time 680) and row 59 (arm 1; event at time 690) went far longer without the event",
      "than the others."
    )
  ))
  mistyped <- list(mistyped = list(`(time)` = 60L, arm = 2L))
  expect_match(told_of(fit, 60L, mistyped), "700\\) went far longer without the event than the others.$")
  expect_match(told_of(fit, 2L, mistyped), "120\\) had an extreme value of `arm`.$")
  expect_match(told_of(fit, 3L, mistyped), "130\\) did not stand apart")
  expect_length(told_of(fit, 1:6), 1L)
  expect_identical(told_of(fit, 1:7)[2L], "The other is row 7.")
  expect_identical(told_of(fit, 1:8)[2L], "The others are rows 7 and 8.")
})

test_that("a value is among the highest or lowest within 5% of the patients, or three", {
  skip_on_cran()
  for (size in list(c(100, 5), c(40, 3))) {
    data <- plain_trial(size[1L])
    fit <- coxph(Surv(time) ~ x, data)
    for (side in c("highest", "lowest")) {
      rows <- order(data$x, decreasing = side == "highest")[size[2L] + 0:1]
      expect_says(told_of(fit, rows[1L]), "had one of the ", side, " values of `x`")
      expect_says(told_of(fit, rows[2L]), "did not stand apart")
    }
  }
})

test_that("a case weight is large above three times the median", {
  skip_on_cran()
  data <- transform(plain_trial(60), w = c(6.1, 5.9, rep(2, 58)))
  fit <- coxph(by_arm, data, weights = w)
  expect_says(told_of(fit, 1L), "event at time 110; case weight 6.1) had a large case weight")
  expect_says(told_of(fit, 2L), "case weight 5.9) did not stand apart")
})

test_that("a patient of several rows has each event, the most extreme value and the largest weight", {
  data <- transform(plain_trial(40), start = 0, id = 11:50, w = 1, site = c("a", "b"))
  data[1:3, c("id", "start", "time", "status", "x", "w")] <- list(
    7, c(50, 0, 20), c(90, 20, 50), c(0, 1, 1), c(70, 30, 62), c(1, 1, 4)
  )
  fit <- coxph(Surv(start, time, status) ~ site + x, data, id = id, weights = w)
  expect_identical(told_of(fit, 1L, list(mistyped = list(x = 2L))), paste(
    "Id 7 (site a or b, x 30; events at times 20 and 50, censored at time 90; case weight 4) had an extreme value",
    "of `x` and had a large case weight."
  ))
})

test_that("a record has what was recorded: no logarithm, both ends of an interval, and six covariates", {
  data <- transform(plain_trial(40), dose = c(5, 10), upper = time + 15 * (1:40 %% 2))
  fit <- survreg(Surv(time, upper, type = "interval2") ~ log(x) + factor(dose), data)
  expect_says(told_of(fit, 1L), "(x ", data$x[1L], ", dose 5; event at time 110 to 125)")
  expect_says(told_of(fit, 2L), "(x ", data$x[2L], ", dose 10; event at time 120)")
  data[letters[1:7]] <- round(sin(outer(1:40, 1:7)), 2L)
  wide <- told_of(coxph(reformulate(letters[1:7], "Surv(time)"), data), 1L, list(covariates = list(g = 1L)))
  expect_says(wide, "(a 0.84, b 0.91, c 0.14, d -0.76, e -0.96, g 0.66; event")
})

test_that("a mistyped time or logarithm is quoted as it was recorded", {
  data <- planted_trial(40, c(5, 9), time = c(150, 40000), x = c(6000, 60))
  notes <- format(robcheck(coxph(Surv(time, status) ~ log(x), data)))
  others <- paste(range(data$x[-5L]), collapse = " to ")
  expect_says(notes, "`x` is 6000 in row 5, whereas the other values run from ", others, ".")
  expect_says(notes, "The time is 40000 in row 9, whereas the other values run from 110 to 500.")
})

test_that("a transformed covariate keeps its name and its transformed value", {
  data <- transform(plain_trial(40), x = replace(x, 1L, 128), dose = c(1, 0))
  told <- told_of(coxph(Surv(time) ~ log(x, 2) + I(x * dose), data), 1L)
  expect_says(told, "(log(x, 2) 7, I(x * dose) 128; event at time 110) had one of the highest values of `log(x, 2)`")
})
