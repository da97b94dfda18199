by_karno <- Surv(time, status) ~ karno
plain_fit <- robsurvreg(by_karno, veteran)

expect_same_fit <- function(fit, expected) testthat::expect_equal(unname(coef(fit)), unname(coef(expected)))

test_that("expressions see labels, and may ask for a missing code by name", {
  skip_if_not_installed("haven")
  skip_if_not_installed("splines")
  data <- transform(lung, status = haven::labelled(status, c(Alive = 1, Dead = 2)))
  fit <- robsurvreg(Surv(time, haven::as_factor(status) != "Alive") ~ age, data, alpha = 0)
  expect_identical(fit$sample$counts$events, 165L)
  expect_identical(nobs(mdpde(pooled, data, subset = haven::as_factor(status) == "Dead")), 165L)
  data <- veteran
  data$karno <- haven::labelled_spss(replace(veteran$karno, 1, 999), c(unknown = 999), na_values = 999)
  expect_same_fit(robsurvreg(Surv(time, status) ~ ifelse(karno == 999, 60, karno), data), plain_fit)
  data$karno <- haven::labelled(veteran$karno, c(unknown = 999))
  for (term in c("poly(karno, 2)", "scale(karno)", "I(karno^2)", "splines::ns(karno, 2)", "cut(karno, c(0, 50, 99))")) {
    formula <- reformulate(term, by_karno[[2]])
    expect_same_fit(small_sample(robsurvreg(formula, data)), small_sample(robsurvreg(formula, veteran)))
  }
  few <- small_sample(robsurvreg(by_karno, data, subset = karno > 60))
  expect_same_fit(few, small_sample(robsurvreg(by_karno, veteran, subset = karno > 60)))
  data$karno[1] <- 999
  expect_silent(robsurvreg(by_karno, data, subset = -1))
})

test_that("an integer64 is a number wherever it stands", {
  skip_if_not_installed("bit64")
  big <- bit64::as.integer64
  data <- transform(veteran, time = big(time), status = big(status), x = big(karno * 1e9), w = big(trt), trt = big(trt))
  fit <- robsurvreg(Surv(time, status) ~ x, data)
  expect_relative(coef(fit), coef(plain_fit) / c(1, 1e9, 1), 1e-8)
  expect_equal(predict(fit, data), predict(plain_fit))
  expect_equal(predict(fit, data[1, ], "survival", times = big(30)), predict(fit, data[1, ], "survival", times = 30))
  expect_same_fit(robsurvreg(by_karno, data, weights = w), robsurvreg(by_karno, veteran, weights = trt))
  expect_same_fit(
    small_sample(robsurvreg(Surv(time, status) ~ poly(x, 2) + offset(w), data)),
    small_sample(robsurvreg(Surv(time, status) ~ poly(karno, 2) + offset(trt), veteran))
  )
  expect_identical(coef(mdpde(by_trt, data)), coef(mdpde(by_trt, veteran)))
  expect_identical(nobs(mdpde(pooled, data, subset = bit64::as.integer64(2:100))), 99L)
  expect_equal(table_of(Surv(veteran$time, veteran$status), data$trt), table_of(by_trt, veteran))
  expect_refusal(robwald(Surv(data$time, veteran$status), data$trt), "integer64")
  data$id <- big("9007199254740992") + data$trt - 1L
  expect_same_fit(mdpde(Surv(time, status) ~ factor(id), data), mdpde(by_trt, veteran))
  expect_same_fit(mdpde(Surv(time, status) ~ id, data), mdpde(by_trt, veteran))
})

test_that("columns that are not numbers, strings or factors are refused", {
  for (odd in list(as.complex(1:137), as.list(1:137), as.raw(1:137), as.POSIXlt(Sys.time() + 1:137))) {
    expect_refusal(robsurvreg(Surv(time, status) ~ odd, veteran), "must hold numbers")
  }
  short <- 1:5
  expect_refusal(robsurvreg(Surv(time, status) ~ short, veteran), "5 values, but there are 137")
  expect_refusal(mdpde(Surv(veteran$time, veteran$dead) ~ 1), "NULL")
  expect_refusal(mdpde(Surv(Sys.Date() + time, status) ~ 1, veteran), "not numeric")
  expect_same_fit(robsurvreg(Surv(ts(time), I(status)) ~ ts(karno), veteran), plain_fit)
})

test_that("checks apply to the rows that subset leaves", {
  data <- transform(veteran, status = replace(status, 1:3, 9), w = c(-1, rep(1, 136)))
  fit <- robsurvreg(by_karno, data, subset = status != 9, weights = w)
  expect_identical(nobs(fit), 134L)
  expect_same_fit(fit, robsurvreg(by_karno, veteran[-(1:3), ]))
  expect_refusal(robsurvreg(by_karno, data), "rows 1, 2 and 3")
  few <- small_sample(mdpde(pooled, pbc, method = "conditional", subset = status < 2))
  expect_identical(few$sample$counts$events, 25L)
  # Among codes 1 and 2, a 1 is censored even if no 2 is left.
  expect_refusal(mdpde(pooled, lung, subset = status == 1), "no events")
  expect_refusal(mdpde(pooled, pbc, subset = status == 1), "0/1/2")
  expect_refusal(mdpde(pooled, veteran, subset = status), "zeros and ones")
  expect_refusal(robwald(by_trt, veteran, na.action = "nonsense"), "`na.action` must be")
})

test_that("terms that cannot be honoured are refused everywhere", {
  terms <- c(
    "(1 | inst)", "(age || inst)", "frailty(inst)", "survival::frailty.gaussian(inst)", "ridge(age)", "tt(age)",
    "Error(inst)", "stats::offset(age)", "sex:offset(age)", "sex:strata(inst)"
  )
  for (term in terms) {
    for (fitter in c(robwald, mdpde, robsurvreg)) {
      expect_refusal(fitter(reformulate(c("sex", term), pooled[[2]]), lung), "not supported|of its own")
    }
  }
  expect_refusal(robwald(Surv(time, status) ~ sex + strata(inst), lung), "robsurvdiff")
  expect_length(coef(robsurvreg(Surv(time, status) ~ I(age > 70 | sex == 2), lung)), 3)
})

test_that("a term recodes a variable only if it renames each of its few values", {
  data <- data.frame(a = c(1, 2, NA, 2, 3), b = 1:5)
  recoded <- function(code, rows = data) recoding(code, eval(code, rows), rows, globalenv())
  expect_identical(recoded(quote(4 - a)), list(from = c(1, 2, 3), to = c(3, 2, 1)))
  expect_identical(recoded(quote(ifelse(a == 3, NA, -a))), list(from = c(1, 2), to = c(-1, -2)))
  expect_identical(recoded(quote(replace(a, is.na(a), 9)))$to, c(1, 2, 3))
  for (code in alist(a > 1, a + b, factor(a), cbind(a, -a))) expect_null(recoded(code))
  expect_length(recoded(quote(-a), data.frame(a = 1:100))$to, 100L)
  expect_null(recoded(quote(-a), data.frame(a = 1:101)))
})

test_that("the quick factor is factor()", {
  for (x in list(c(2, NA, 1), c(1, NaN, NA), c(0.3, 0.1 + 0.2), c(b = 2, a = 1), c("b", "a", NA), c(TRUE, FALSE))) {
    expect_identical(quick_factor(x), factor(x))
  }
})

test_that("a missing code is seen only by a comparison of its own variable with that code", {
  x <- structure(c(1, 99), na_values = 99, class = "haven_labelled")
  codes <- alist(x == 99, x %in% c(1, 99), x == 1, x + 1 == 99, y == 99, x == y, x > 99)
  expect_identical(vapply(codes, names_missing_code, NA, x, "x"), 1:7 <= 2L)
})

test_that("labelled numbers are groups up to ten values without a label", {
  labelled <- function(count) structure(c(0, seq_len(count), NA), labels = c(none = 0), class = "haven_labelled")
  expect_identical(levels(plain_column(labelled(10), "x", TRUE)), c("none", 1:10))
  expect_identical(plain_column(labelled(11), "x", TRUE), c(0, 1:11, NA))
})

test_that("factor() with levels keeps them, and an integer64 beyond 2^53 is compared exactly", {
  expect_identical(evaluate(quote(factor(x, 2:1)), list(x = 1:2), globalenv()), factor(1:2, 2:1))
  skip_if_not_installed("bit64")
  data <- list(id = bit64::as.integer64(c("9007199254740992", "9007199254740993")))
  expect_identical(evaluate(quote(id == bit64::as.integer64("9007199254740993")), data, globalenv()), c(FALSE, TRUE))
  expect_equal(evaluate(quote(log2(id)), data, globalenv()), c(53, 53))
})
