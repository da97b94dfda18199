by_age <- Surv(time, status) ~ sex + age
mistyped <- function(age, rows = 57L) replace(lung, "age", replace(lung$age, rows, age))

test_that("the warning names the rows and the variable, and withholds only the terms that they decide", {
  data <- mistyped(999, c(20L, 57L))[-(1:10), ]
  fit <- expect_doubts(robcoxph(by_age, data, alpha = 0), "leverage")
  expect_identical(fit$doubts[[1L]]$terms, "age")
  expect_match(fit$doubts[[1L]]$text, "estimate of `age`: `age` is 999 in rows 20 and 57. Check.*leverage = TRUE shows")
  cox <- coxph(by_age, data)
  test <- expect_doubts(robwald(cox, "age", alpha = 0), "leverage")
  expect_identical(test$doubts, fit$doubts)
  expect_match(printed_text(test), "Decision: none")
  expect_match(printed_text(expect_doubts(robwald(cox, "sex", alpha = 0), character())), "the null is rejected")
  expect_doubts(update(test, leverage = TRUE), character())
})

test_that("an extreme patient who fits the model warns only by supplying nearly all the precision", {
  # The covariate has no effect, and the last patient has the median log time.
  data <- data.frame(time = c(qlnorm(ppoints(200)), 1), x = c(rep(c(-1, 1, 1, -1), 50) * rep(1:5, each = 4), 0))
  error <- function(data) sqrt(vcov(survreg(Surv(time) ~ x, data, dist = "lognormal", robust = TRUE))[2L, 2L])
  for (x in c(50, 90)) {
    data$x[201L] <- x
    decides <- error(data[-201L, ]) / error(data) > 3
    expect_identical(decides, x == 90)
    fit <- without_doubts(robsurvreg(Surv(time) ~ x, data, 0, "lognormal"))
    expect_identical(!is.null(doubt_of(fit, "leverage")), decides)
  }
})

test_that("the bounds on the move and on the precision are those of the help page", {
  model <- list(layout = list(block = "location"))
  decides <- function(move, variance) {
    decided_coefficients(model, list(estimate = 0, variance = 1), list(estimate = move, variance = variance))
  }
  expect_identical(decides(c(0, 0), c(8.9, 9.1)), c(FALSE, TRUE))
  expect_identical(decides(c(0.99, 1.01), c(1, 1)), c(FALSE, TRUE))
  # The move has a variance of 5 - 1 by chance.
  expect_identical(decides(c(3.9, 4.1), c(5, 5)), c(FALSE, TRUE))
})

test_that("a robust fit that ignores the patients has no such warning, whatever the other alpha", {
  data <- transform(lung, ph.ecog = replace(ph.ecog, is.na(ph.ecog), 99))
  cox <- coxph(Surv(time, status) ~ ph.ecog + sex, data)
  test <- without_doubts(robwald(cox, alpha = c(0.5, 0)))
  expect_identical(doubt_of(test, "leverage")$alpha, 0)
  expect_doubts(robwald(cox, "sex", alpha = c(0, 0.5)), character())
  robust <- without_doubts(update(test, alpha = 0.5))
  expect_null(doubt_of(robust, "leverage"))
  expect_match(doubt_of(robust, "branch")$text, "may be the cause: `ph.ecog` is 99 in row 14")
  expect_identical(doubt_of(robust, "branch")$terms, "ph.ecog")
})

test_that("a skewed covariate does not warn, and with extreme values is to be transformed", {
  deaths <- transform(subset(colon, etype == 2), treated = rx == "Lev+5FU")
  formula <- Surv(time, status) ~ treated + nodes
  expect_doubts(robwald(coxph(formula, deaths), "nodes", alpha = c(0, 0.5)), character())
  # The hazard is proportional to the root of a lognormal value.
  withr::local_seed(1)
  data <- data.frame(value = c(qlnorm(ppoints(198)), 100, 120))
  data$time <- c(rexp(198), 1, 1) / sqrt(data$value)
  fit <- expect_doubts(robcoxph(Surv(time) ~ value, data, alpha = 0), "leverage")
  expect_match(fit$doubts[[1L]]$text, "If they are right, transform `value`")
  expect_doubts(update(fit, . ~ log(value)), character())
})

test_that("only the extreme rows of a cluster are left out, and all the pieces of a patient", {
  data <- mistyped(999)
  clustered <- without_doubts(robsurvreg(update(by_age, ~ . + cluster(inst)), data, alpha = 0))
  expect_match(doubt_of(clustered, "leverage")$text, "is 999 in row 57\\.")
  data <- transform(mistyped(999, 4L), patient = seq_along(time), status = status == 2)
  pieces <- survSplit(Surv(time, status) ~ ., data, cut = c(50, 100))
  split <- without_doubts(robsurvreg(Surv(tstart, time, status) ~ sex + age, pieces, 0, id = patient))
  whole <- without_doubts(robsurvreg(by_age, data, 0))
  expect_identical(doubt_of(split, "leverage")$terms, doubt_of(whole, "leverage")$terms)
  expect_true("age" %in% doubt_of(whole, "leverage")$terms)
})

test_that("an extreme covariate of the cure fraction is found", {
  data <- transform(subset(colon, etype == 1)[1:400, ], z = replace(age, 1:4, 999))
  fit <- without_doubts(robsurvreg(Surv(time, status) ~ node4, data, 0, cure_dist("lognormal", ~z)))
  expect_match(doubt_of(fit, "leverage")$text, "`cure:z`.*: `z` is 999 in rows 2, 4, 6 and 8")
})

test_that("leverage weights say how many patients and events get none, and warn above 5%", {
  formula <- Surv(rfstime, status) ~ hormon + size + nodes + pgr
  distance <- function(x) abs(x - median(x)) / mad(x, constant = 1 / qnorm(0.75))
  out <- with(gbsg, pmax(distance(size), distance(nodes), distance(pgr)) >= 4)
  said <- paste("no weight to", sum(out), "of the 686 patients \\(22%\\) and", sum(gbsg$status[out]), "of the events")
  expect_warning(fit <- robcoxph(formula, gbsg, leverage = TRUE), said, class = "robwald_weightless")
  expect_warning(test <- robwald(coxph(formula, gbsg), leverage = TRUE), said, class = "robwald_weightless")
  for (result in list(fit, summary(fit), test)) expect_match(printed_text(result), paste0(said, ".*no longer the"))
  expect_match(printed_text(test), "the null is rejected")
  coded <- function(count) robsurvreg(by_age, mistyped(999, seq_len(count))[1:200, ], leverage = TRUE)
  expect_match(printed_text(expect_silent(coded(10L))), "no weight to 10 of the 200 patients")
  expect_warning(coded(11L), "11 of the 200", class = "robwald_weightless")
})

# Which root is the estimate, and outlying covariates.

# A slope of 1, with ten of 100 rows moved to log time 0 at `x`.
moved_rows <- function(x) {
  data <- data.frame(x = rnorm(100))
  data$time <- exp(data$x + rnorm(100))
  data[1:10, ] <- list(x, 1)
  data
}

test_that("leverage weights are the product of their formula", {
  local_muffled("robwald_weightless")
  formula <- Surv(time, status) ~ factor(trt) * diagtime + poly(age, 2) + prior
  fit <- small_sample(robsurvreg(formula, veteran, leverage = TRUE))
  weight <- function(x) pmin(pmax((4 - abs(x - median(x)) / mad(x, constant = 1 / qnorm(0.75))) / 1.5, 0), 1)
  expected <- weight(veteran$diagtime) * weight(veteran$age)
  expect_equal(unname(weights(fit, "leverage")), expected)
  weighted <- suppressWarnings(small_sample(update(fit, leverage = FALSE, weights = expected)), "robwald_leverage")
  expect_equal(coef(fit), coef(weighted))
  expect_equal(vcov(fit), vcov(weighted))
  expect_equal(crossprod(residuals(fit, "dfbeta")), vcov(fit))
  expect_equal(table_of(fit, "prior", alpha = 0.5)$std.error, std_errors(fit)[["prior"]])
  expect_identical(unique(weights(weighted, "leverage")), 1)
})

test_that("far covariates lose their say with leverage weights, and otherwise warn", {
  local_muffled("robwald_weightless")
  set.seed(1)
  for (i in 1:10) {
    data <- moved_rows(5)
    guarded <- small_sample(robsurvreg(Surv(time) ~ x, data, dist = "lognormal", leverage = TRUE))
    expect_between(coef(guarded)[["x"]], 0.55, 1.45)
    expect_warning(
      fit <- near_branch(small_sample(robsurvreg(Surv(time) ~ x, data, 0.1, "lognormal"))),
      "decide the estimate of `x`", class = "robwald_leverage"
    )
  }
  expect_output(print(summary(fit)), "leverage = TRUE")
  data$x[1:10] <- c(1e8, 2e8, rnorm(8))
  expect_between(coef(robsurvreg(Surv(time) ~ x, data, dist = "lognormal", leverage = TRUE))[["x"]], 0.55, 1.45)
})

test_that("the root is the one that the leverage-weighted fit leads to", {
  set.seed(2)
  for (i in 1:10) {
    # There is a second root, but the far rows do not decide the slope, so leverage is not doubted.
    fit <- expect_doubts(robsurvreg(Surv(time) ~ x, moved_rows(10), dist = "lognormal"), c("branch", "few_events"))
    expect_between(coef(fit)[["x"]], 0.55, 1.45)
    expect_lt(fit$other_root[["x"]], 0.3)
  }
})

test_that("one infant decides the interaction of the hospital stays", {
  stays <- read.csv(outside_file("MCI.csv"))
  formula <- Surv(LOS, Dest) ~ TypAdm * Age
  # That child is extreme only among the emergencies, so the warning is about the degrees of freedom.
  fit <- expect_doubts(robsurvreg(formula, stays, dist = "lognormal"), "few_events")
  expect_match(fit$doubts[[1L]]$text, "`TypAdm:Age` rest on few events \\(about 0.[1-9] degrees")
  expect_lt(anova(fit)[3, 3], 0.05)
  expect_gt(anova(many_weightless(small_sample(update(fit, leverage = TRUE))))[3, 3], 0.05)
})

test_that("the thirtieth covariate is as protected as the first", {
  set.seed(1)
  x <- matrix(rnorm(45000), 1500, dimnames = list(NULL, paste0("x", 1:30)))
  y <- x[, 1] + 0.3 * log(rexp(1500))
  x[1:225, 1] <- rnorm(225, 6, 0.3)
  y[1:225] <- -3 + 0.3 * log(rexp(225))
  slope <- function(terms) coef(robsurvreg(reformulate(terms, quote(Surv(time))), data.frame(time = exp(y), x)))[["x1"]]
  expect_between(slope(colnames(x)), 0.95, 1.05)
  expect_equal(slope(rev(colnames(x))), slope(colnames(x)))
})

test_that("weights and repeated rows reach one root", {
  skip_if_not_installed("MASS")
  set.seed(6)
  for (i in 1:20) {
    data <- transform(MASS::leuk, w = sample(1:4, 33, TRUE))
    fit <- function(...) {
      suppressWarnings(coef(robsurvreg(Surv(time) ~ ag * log(wbc), alpha = 1, dist = "lognormal", ...)))
    }
    expect_equal(do.call(fit, list(data, weights = data$w)), fit(data[rep(1:33, data$w), ]), tolerance = 1e-6)
  }
})

test_that("a covariate is skewed if it reaches over three times as far on one side, and is no score", {
  stretched <- function(factor) qnorm(ppoints(201)) * rep(c(1, factor), c(100, 101))
  for (side in c(1, -1)) {
    expect_false(is_skewed(side * stretched(2.9)))
    expect_true(is_skewed(side * stretched(3.1)))
  }
  expect_false(is_skewed(rep(c(0, 1, 9), c(30, 40, 30))))
})

test_that("a code in a binary covariate is named, and is not left to leverage weights, which ignore it", {
  for (code in c(9, 99)) {
    coded <- transform(lung, sex = replace(sex, c(5L, 50L, 100L), code))
    test <- expect_doubts(robwald(coxph(by_age, coded), alpha = 0), "leverage")
    expect_match(test$doubts[[1L]]$text, paste("`sex` is", code, "in rows 5, 50 and 100.*make `sex` a factor"))
    expect_doubts(update(test, leverage = TRUE), "leverage")
    expect_doubts(robwald(coxph(Surv(time, status) ~ factor(sex) + age, coded), "factor(sex)2", alpha = 0), character())
  }
  plain <- robwald(coxph(Surv(time, status) ~ sex, lung), alpha = 0, leverage = TRUE)
  expect_match(printed_text(plain), "leverage = TRUE changes nothing here")
})

test_that("rows that were only split are not told to count time from a later origin", {
  split <- survSplit(by_age, mistyped(650, 58L), cut = c(100, 300))
  doubts <- without_doubts(robwald(coxph(Surv(tstart, time, status) ~ age + sex, split)))$doubts
  expect_match(vapply(doubts, `[[`, "", "text"), "times that of the ordinary Cox model", all = FALSE)
  expect_no_match(vapply(doubts, `[[`, "", "text"), "later origin")
})

test_that("a spline or a polynomial is judged by its variable, and not by its columns", {
  expect_doubts(robsurvreg(Surv(time, status) ~ poly(karno, 2), veteran), "few_events")
  fit <- without_doubts(robcoxph(Surv(time, status) ~ poly(age, 2), mistyped(650, 58L), alpha = 0))
  expect_match(fit$doubts[[1L]]$text, "`age` is 650 in row 58")
})

test_that("a move must exceed the larger error and twice that of chance, but a code only the error with it", {
  model <- list(layout = list(block = "location"))
  decides <- function(move, variance, code = FALSE) {
    decided_coefficients(model, list(estimate = 3, variance = 4), list(estimate = 3 + move, variance = variance), code)
  }
  expect_identical(decides(c(0, 0, NaN), c(35, 37, NaN)), c(FALSE, TRUE, FALSE))
  expect_identical(decides(c(2.09, 2.11), c(4.41, 4.41)), c(FALSE, TRUE))
  expect_identical(decides(c(-7.9, -8.1), c(20, 20)), c(FALSE, TRUE))
  expect_identical(decides(c(1.9, 2.1), c(20, 20), code = TRUE), c(FALSE, TRUE))
  model$layout$block <- "scale"
  expect_false(decides(99, 99))
})

test_that("the rows beyond a covariate's widest gap are a set of their own, and few rows of a score are a code", {
  sets <- function(x, patients = seq_along(x)) extreme_sets(list(x = cbind(x), columns = design_columns("x")), patients)
  usual <- -500 + qnorm(ppoints(200))
  nested <- sets(replace(usual, c(5, 9, 20, 30), -500 + c(20, 24, -900, 1000)))
  expect_identical(lapply(nested, `[[`, "rows"), list(c(20L, 30L), c(5L, 9L, 20L, 30L)))
  expect_false(nested[[1L]]$code)
  # A patient's other rows go with the extreme one.
  pairs <- sets(replace(usual, c(5, 9), -500 + c(20, 900)), rep(1:100, each = 2))
  expect_identical(lapply(pairs, `[[`, "rows"), list(9:10, c(5L, 6L, 9L, 10L)))
  for (count in 10:11) {
    coded <- sets(replace(rep(0:1, 100), seq_len(count), 9))
    expect_identical(coded[[1L]][c("rows", "code")], list(rows = seq_len(count), code = count == 10L))
  }
})

test_that("each deciding variable is named with its range and its rows, and with the remedy that suits it", {
  data <- transform(mistyped(c(990, 999), c(20L, 57L)), sex = replace(sex, c(5L, 50L, 100L), 99))
  fit <- without_doubts(robcoxph(by_age, data, alpha = 0))
  text <- doubt_of(fit, "leverage")$text
  expect_match(text, "estimate of `sex` and `age`: `sex` is 99 in rows 5, 50 and 100; `age` is 99")
  expect_match(text, "make `sex` a factor")
  expect_no_match(vapply(fit$doubts, `[[`, "", "text"), "may be the cause")
  text <- doubt_of(without_doubts(robwald(fit, "age", alpha = 0)), "leverage")$text
  expect_match(text, "estimate of `age`: `age` is 990 to 999 in rows 20 and 57. Check.*shows the result without them")
})

test_that("the weightless are counted as patients, whatever their rows or counts", {
  local_muffled("robwald_weightless")
  data <- transform(mistyped(999, 1:3), patient = 1:228, status = status == 2, n = 2)
  said <- function(fit) printed_text(without_doubts(fit))
  pieces <- survSplit(Surv(time, status) ~ ., data, cut = 200)
  few <- "no weight to 3 of the 228 patients \\(1.3%\\) and 2 of the events"
  text <- said(robcoxph(Surv(tstart, time, status) ~ age, pieces, 0, id = patient, leverage = TRUE))
  expect_match(text, few)
  expect_no_match(text, "of the others only")
  expect_match(said(robcoxph(by_age, data, 0, weights = n + 0.5, leverage = TRUE)), few)
  counted <- said(robcoxph(by_age, data, 0, weights = n, leverage = TRUE))
  expect_match(counted, "no weight to 6 of the 456 patients \\(1.3%\\) and 4 of the events")
  expect_match(said(robcoxph(by_age, mistyped(999, 1:12), 0, leverage = TRUE)), "12 of the 228 .*others only")
})

test_that("extreme values are named once, at every alpha that they decide, and only for what they decide", {
  withr::local_seed(1)
  data <- transform(moved_rows(5), rare = 1:100 %% 20 == 15)
  fit <- without_doubts(robsurvreg(Surv(time) ~ x + rare, data, 0.1, "lognormal"))
  test <- without_doubts(robwald(fit, "x", alpha = c(0, 0.1)))
  expect_identical(doubt_of(test, "leverage")$alpha, c(0, 0.1))
  expect_no_match(doubt_of(fit, "few_events")$text, "may be the cause")
  other <- without_doubts(robwald(fit, "rare", alpha = 0))
  expect_no_match(doubt_of(other, "few_events")$text, "may be the cause")
})

test_that("of two variables with extreme values, the skewed one is to be transformed", {
  extreme <- function(column, values) list(column = column, values = c(999, values), rows = 1L, weighted = TRUE)
  advice <- advise_on_extremes(list(extreme("even", ppoints(50)), extreme("skewed", qlnorm(ppoints(50)))))
  expect_match(advice, "transform `skewed`, for example")
})
