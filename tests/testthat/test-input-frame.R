mean_psi <- function(x, theta) log(x) - theta

# Every way in which a formula and data enter, each reduced to its numbers.
entry_points <- list(
  robwald = function(formula, data) table_of(formula, data, alpha = 0.5)$statistic,
  mdpde = function(formula, data) unname(coef(mdpde(formula, data))),
  mestimate = function(formula, data) unname(coef(mestimate(formula, data, mean_psi, c(m = 1)))),
  robsurvreg = function(formula, data) unname(coef(robsurvreg(formula, data)))
)
clean <- data.frame(time = veteran$time, status = veteran$status, trt = factor(veteran$trt))

expect_as_clean <- function(data, formula = by_trt) {
  for (entry in entry_points) testthat::expect_equal(entry(formula, data), entry(by_trt, clean))
}

expect_all_refuse <- function(data, pattern, formula = by_trt, entries = entry_points) {
  for (entry in entries) testthat::expect_error(entry(formula, data), pattern, class = "robwald_error")
}

changed <- function(...) {
  columns <- list(...)
  replace(clean, names(columns), columns)
}

test_that("statuses, times and groups may come in any usual type", {
  expect_as_clean(changed(status = clean$status + 1))
  expect_as_clean(changed(status = clean$status == 1))
  expect_as_clean(changed(time = as.integer(clean$time), status = as.integer(clean$status)))
  expect_as_clean(changed(time = as.difftime(clean$time, units = "days")))
  expect_as_clean(changed(trt = c("control", "test")[clean$trt]))
  expect_as_clean(changed(trt = clean$trt == 2))
  expect_as_clean(changed(trt = veteran$trt - 1))
  expect_as_clean(changed(trt = factor(clean$trt, 0:3)))
  expect_as_clean(changed(y = Surv(clean$time, clean$status)), y ~ trt)
  expect_as_clean(clean, survival::Surv(event = status, time = time) ~ .)
  expect_as_clean(setNames(clean, c("days (%)", "\"dead\"", "a <= b")), Surv(`days (%)`, `"dead"`) ~ .)
  skip_if_not_installed("tibble")
  expect_as_clean(tibble::as_tibble(clean))
})

test_that("labelled columns go by their labels", {
  skip_if_not_installed("haven")
  data <- changed(
    time = haven::labelled(clean$time, c(unknown = -9)),
    status = haven::labelled(clean$status, c(alive = 0, dead = 1)),
    trt = haven::labelled(c(10, 30)[clean$trt], c(unused = 0, Standard = 10, `Test arm` = 30))
  )
  expect_as_clean(data)
  expect_named(coef(mdpde(by_trt, data, dist = "exponential")), c("scale[Standard]", "scale[\"Test arm\"]"))
  fit <- robsurvreg(by_trt, data)
  expected <- predict(fit, data[137, ])
  for (trt in list("Test arm", 30)) expect_equal(predict(fit, data.frame(trt)), expected, ignore_attr = TRUE)
  data$time <- haven::labelled_spss(replace(clean$time, 1, 9999), na_values = 9999)
  expect_identical(nobs(mdpde(by_trt, data)), 136L)
  expect_identical(nobs(robwald(Surv(data$time, data$status), data$trt, alpha = 0)), 136L)
  expect_identical(nobs(with(data, mdpde(Surv(time, status) ~ trt))), 136L)
  data$age <- haven::labelled_spss(replace(veteran$age, 2:3, 999), na_values = 999)
  expect_identical(nobs(robsurvreg(Surv(time, status) ~ log(age), data)), 134L)
  expect_identical(nobs(mdpde(by_trt, data, subset = age > 0)), 134L)
  swapped <- data.frame(trt = haven::labelled(10, c(Standard = 30, `Test arm` = 10)))
  expect_equal(predict(fit, swapped), expected, ignore_attr = TRUE)
  data$age <- haven::labelled(replace(veteran$age, 2, 99), c(unknown = 99))
  expect_warning(robsurvreg(Surv(time, status) ~ log(age), data), "code 99")
  data$age <- haven::labelled(veteran$age, c(unknown = 99))
  expect_named(coef(robsurvreg(Surv(time, status) ~ age, data)), c("(Intercept)", "age", "Log(scale)"))
})

test_that("rows without information are dropped and counted", {
  extra <- data.frame(time = c(NA, 5, 5, 0), status = c(1, NA, 1, 0), trt = c(1, 2, NA, 2))
  data <- rbind(extra, clean)
  expect_as_clean(data)
  fit <- mdpde(by_trt, data, na.action = na.exclude)
  expect_output(print(fit), "1 +69 +64 +1\n +2 +68 +64 +2\n \\(missing\\) +0 +0 +1\nDropped 3 rows with missing")
  expect_identical(unname(which(is.na(residuals(fit)))), 1:4)
  expect_length(weights(mdpde(by_trt, data), "robustness"), 137)
  expect_refusal(mdpde(by_trt, data, na.action = na.fail), "missing values")
  expect_refusal(mdpde(by_trt, data, na.action = na.pass), "rows 1, 2 and 3")
  data$time[4] <- -2
  for (entry in entry_points) {
    expect_warning(found <- entry(by_trt, data), "row 4, censored at a negative time", class = "robwald_warning")
    expect_equal(found, entry(by_trt, clean))
  }
})

test_that("whole months and uncensored data are fitted", {
  data <- changed(time = ceiling(clean$time / 30.4), status = 1)
  peer <- survreg(pooled, data, rel.tolerance = 1e-13)
  for (method in c("km", "conditional")) {
    expect_relative(coef(mdpde(pooled, data, 0, method = method)), c(exp(coef(peer)), 1 / peer$scale), 1e-7)
    expect_false(anyNA(near_branch(table_of(by_trt, data, method = method, alpha = c(0, 0.25, 0.5)))$p.value))
  }
})

test_that("times and groups that cannot be used are named", {
  dead <- changed(status = 1)
  expect_all_refuse(within(dead, time[c(4, 9)] <- c(0, -1)), "positive for an event.*rows 4 and 9")
  expect_all_refuse(within(clean, time[7] <- Inf), "infinite in row 7")
  expect_all_refuse(clean[0, ], "no rows")
  expect_all_refuse(changed(time = NA_real_), "No rows are left")
  expect_all_refuse(changed(status = 0), "no events")
  expect_all_refuse(changed(status = clean$trt == 1), "no events in group \"2\"", entries = entry_points[1:3])
  expect_all_refuse(within(dead, time[trt == 2] <- 5), "group \"2\", there are too few", entries = entry_points[1:3])
  expect_all_refuse(veteran, "`age` is continuous.*robsurvreg", Surv(time, status) ~ age, entry_points[1:3])
  expect_all_refuse(changed(trt = paste(1:137)), "limit is 100", entries = entry_points[1:3])
  expect_refusal(robsurvreg(Surv(time, status) ~ log(prior), veteran), "infinite in rows 1, 3")
})

test_that("statuses and responses of other kinds are refused", {
  expect_all_refuse(pbc, "0/1/2.*status == 2", Surv(time, status) ~ sex)
  expect_refusal(robwald(Surv(pbc$time, pbc$status), group = pbc$sex), "0/1/2")
  made <- suppressWarnings(Surv(pbc$time, pbc$status))
  expect_all_refuse(pbc, "0/1/2", made ~ sex)
  few <- suppressWarnings(Surv(clean$time, 2 * clean$status))
  expect_warning(robwald(few, clean$trt, alpha = 0), "no status in rows 10, 14", class = "robwald_warning")
  expect_all_refuse(changed(status = factor(clean$status)), "factor.*competing risks")
  expect_all_refuse(clean, "left-truncated", Surv(time / 2, time, status) ~ trt, entry_points["mestimate"])
  expect_all_refuse(clean, "interval-censored", Surv(time, time + 1, type = "interval2") ~ trt, entry_points[3])
  expect_all_refuse(clean, "must be a Surv object", time ~ trt)
  expect_all_refuse(clean, "'arm' not found", Surv(time, status) ~ arm)
})

test_that("special terms are refused, but variables may have their names", {
  expect_all_refuse(veteran, "strata\\(\\)", Surv(time, status) ~ trt + survival::strata(celltype), entry_points[1:3])
  expect_all_refuse(veteran, "cluster\\(\\).*mdpde", Surv(time, status) ~ trt + cluster(age), entry_points["mestimate"])
  expect_all_refuse(veteran, "offset\\(\\)", Surv(time, status) ~ trt + offset(age), entry_points[1:3])
  expect_refusal(robsurvreg(Surv(time, status) ~ pspline(age), veteran), "penalised")
  expect_as_clean(changed(cluster = clean$trt), Surv(time, status) ~ cluster)
})

test_that("a bare CNSR column warns", {
  data <- changed(CNSR = clean$status)
  for (entry in entry_points) {
    expect_warning(entry(Surv(time, CNSR) ~ trt, data), "CDISC", class = "robwald_warning")
  }
  expect_warning(robwald(Surv(data$time, data$CNSR), group = data$trt), "CDISC")
  expect_warning(robwald(Surv(time, cnsr) ~ trt, changed(cnsr = clean$status)), "CDISC")
  expect_as_clean(changed(CNSR = 1 - clean$status), Surv(time, CNSR == 0) ~ trt)
})

test_that("bad arguments are refused", {
  for (alpha in list(-0.1, NA, 3.5, numeric(), "a")) {
    expect_refusal(robwald(by_trt, clean, alpha = alpha), "from 0 to 3")
  }
  expect_refusal(mdpde(by_trt, clean, alpha = 0:1), "one number")
  expect_refusal(robwald(by_trt, clean, boot = 1e9), "1,000,000")
  expect_refusal(robwald(by_trt, clean, dist = "frechet"), "\"weibull\", \"exponential\"")
  expect_refusal(robwald(by_trt, clean, method = "conditional", bread = "model"), "needs method")
  expect_refusal(robwald(clean), "a formula, a Surv object or a fit")
  expect_refusal(robwald(Surv(1:5), group = 1:2), "5 values")
  fit <- mdpde(by_trt, clean)
  misspelt <- alist(
    robwald(by_trt, clean, aplha = 1), robwald(fit, aplha = 1), mdpde(by_trt, clean, aplha = 1),
    robsurvreg(by_trt, clean, aplha = 1), update(fit, aplha = 1), select_alpha(fit, aplha = 1),
    robwald_power(two_arms(), 10, aplha = 1), robwald_sim(two_arms(), 10, aplha = 1),
    influence_curve(fit, aplha = 1)
  )
  for (call in misspelt) expect_refusal(eval(call), "Unknown argument `aplha`.*`alpha`")
})

test_that("rows are not named after a data frame of another length", {
  time <- veteran$time
  status <- veteran$status
  fit <- mdpde(Surv(time, status) ~ 1, mtcars)
  expect_identical(names(residuals(fit)), as.character(1:137))
})

test_that("a subset is rows of the data, and weights and counts are finite and not negative", {
  skip_on_cran()
  data <- data.frame(time = 1:4, status = 1, row.names = letters[1:4])
  times <- function(..., rows = data) frame_sample(read_frame(pooled, rows, list(...)), na.omit)$sample$time
  for (subset in list(c(2, 4), c(-1, -3), c("b", "d"), c(FALSE, TRUE, FALSE, TRUE))) {
    expect_identical(times(subset = subset), c(2, 4))
  }
  for (subset in list(c(1, 5), c(1, 1.5), c("a", "e"), c(TRUE, FALSE), list("a"))) {
    expect_refusal(times(subset = subset), "`subset` must be")
  }
  expect_identical(times(subset = c(1, 1), rows = data[1:2, ]), c(1, 1))
  expect_refusal(times(subset = c(1, 1, 0), rows = data[1:3, ]), "zeros and ones")
  expect_identical(times(weights = c(0.5, 0, 1, 0)), c(1, 3))
  for (bad in c(-1, Inf)) {
    expect_refusal(times(weights = c(1, bad, 0, 1)), "not negative; see row b\\.")
    expect_refusal(times(freq = c(1, bad, 0, 1)), "not negative; see row b\\.")
  }
  for (weights in list(1:3, letters[1:4])) expect_refusal(times(weights = weights), "a number for each row")
  expect_refusal(times(id = cbind(1:4, 1:4)), "not a matrix")
  for (right in c(~ cluster(trt) + cluster(age), ~ cluster(trt, age))) {
    expect_refusal(robsurvreg(update(pooled, right), veteran), "one cluster\\(\\) of one variable")
  }
})
