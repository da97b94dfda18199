read_rows <- function(formula, data, subset = NULL, weights = NULL, regression = FALSE, extra = list(), ...) {
  given <- list(subset = substitute(subset), weights = substitute(weights))
  frame <- read_frame(formula, data, given, regression, every_kind, extra)
  input <- frame_sample(frame, na.omit, regression, ...)
  xlevels <- .getXlevels(attr(input$frame, "terms"), input$frame)
  list(sample = input$sample, model = input$frame, xlevels = xlevels)
}

times_of <- function(...) {
  sample <- read_rows(...)$sample
  sample[intersect(c("time", "event", "upper", "entry"), names(sample))]
}

test_that("every spelling of an interval gives the same rows", {
  expected <- list(
    time = c(2, 3, 0, 0, 4, 5, 6), event = c(TRUE, rep(FALSE, 6)), upper = c(Inf, 7, 8, 9, Inf, Inf, 10)
  )
  data <- data.frame(low = c(2, 3, NA, 0, 4, 5, 6, NA, 0), high = c(2, 7, 8, 9, NA, Inf, 10, NA, Inf))
  expect_identical(times_of(Surv(low, high, type = "interval2") ~ 1, data), expected)
  expect_identical(times_of(Surv(low, high, rep(3, 9), type = "interval") ~ 1, data), expected)
  made <- with(data, Surv(low, high, type = "interval2"))
  expect_identical(times_of(made ~ 1, NULL), expected)
  coded <- data.frame(a = c(2, 3, 8, 9, 4, 5, 6), b = c(NA, 7, NA, 1, 1, NA, 10), code = c(1, 3, 2, 2, 0, 0, 3))
  expect_identical(times_of(Surv(a, b, code, type = "interval") ~ 1, coded), expected)
  expect_identical(
    times_of(Surv(c(2, 8), c(1, 0), type = "left") ~ 1, NULL),
    list(time = c(2, 0), event = c(TRUE, FALSE), upper = c(Inf, 8))
  )
  sample <- read_rows(made ~ 1, NULL)$sample
  expect_identical(sample$counts$events, 5L)
  expect_identical(sample$dropped, c(missing = 1L, time = 1L, weight = 0L))
  expect_named(times_of(Surv(low, high, type = "interval2") ~ 1, data[c(1, 5), ]), c("time", "event"))
})

test_that("entries are kept, and times in the wrong order are named", {
  data <- data.frame(a = c(0, 1, 5, 4), b = c(2, 3, 5, 3), dead = c(1, 0, 1, 1), row.names = letters[1:4])
  counting <- Surv(a, b, dead) ~ 1
  expect_identical(times_of(counting, data, a < b), list(time = c(2, 3), event = c(TRUE, FALSE), entry = c(0, 1)))
  expect_named(times_of(Surv(0 * a, b, dead) ~ 1, data), c("time", "event"))
  expect_refusal(times_of(counting, data), "at or before the entry in rows c and d")
  expect_refusal(times_of(Surv(a - 1, b, dead) ~ 1, data[1:3, ]), "entry is negative in row a")
  expect_refusal(times_of(Surv(a, b, type = "interval2") ~ 1, data), "above the upper in row d")
  expect_length(times_of(Surv(a, b, type = "interval2") ~ 1, data, -4)$time, 3)
  data$made <- suppressWarnings(with(data, Surv(a, b, dead)))
  expect_refusal(times_of(made ~ 1, data), "before the entry.*rows c and d")
  expect_length(times_of(made ~ 1, data, 1:2)$time, 2)
  data$made <- suppressWarnings(with(data, Surv(a, b, type = "interval2")))
  expect_refusal(times_of(made ~ 1, data), "above the upper.*row d")
})

test_that("strata and clusters are neither groups nor columns", {
  data <- transform(veteran, id = paste0("p", 137:1 %/% 2))
  formula <- Surv(time, status) ~ strata(trt) + karno + survival::cluster(id) + survival::strata(celltype, prior)
  fit <- read_rows(formula, data, regression = TRUE)
  expect_identical(fit$sample$columns$names, c("(Intercept)", "karno"))
  peer <- survreg(Surv(time, status) ~ strata(trt) + karno + strata(celltype, prior), data)
  expect_identical(levels(fit$sample$stratum), names(peer$scale))
  expect_identical(read_rows(formula, data[137:1, ], regression = TRUE)$sample$cluster, rev(fit$sample$cluster))
  expect_identical(sort(unique(fit$sample$cluster)), 1:69)
  expect_identical(new_covariates(fit, veteran[c(90, 3), ])$stratum, as.integer(fit$sample$stratum)[c(90, 3)])
  expect_null(new_covariates(fit, data.frame(karno = 50))$stratum)
  expect_setequal(all.vars(whole_formula(attr(fit$model, "terms"))), all.vars(formula))
  grouped <- read_rows(Surv(time, status) ~ trt + cluster(id) + strata(celltype), data, celltype != "adeno", age)$sample
  expect_identical(levels(grouped$group), c("1", "2"))
  expect_identical(levels(grouped$stratum), c("squamous", "smallcell", "large"))
  expect_identical(grouped$weight, data$age[data$celltype != "adeno"])
  expect_null(read_rows(Surv(time, status) ~ cluster(id), data)$sample$group)
  no_intercept <- read_rows(Surv(time, status) ~ strata(trt) - 1 + age, data, regression = TRUE)
  expect_identical(no_intercept$sample$columns$names, "age")
  expect_refusal(read_rows(Surv(time, status) ~ age * strata(trt), data), "term of its own")
})

test_that("extra formulas lose the same rows, and serve new data", {
  extra <- list(adjust = ~ poly(age, 2) + factor(ph.ecog > 0) + offset(wt.loss / 100), cure = ~1)
  fit <- read_rows(Surv(time, status) ~ sex, lung, age > 50, extra = extra)
  used <- which(lung$age > 50 & !is.na(lung$ph.ecog + lung$wt.loss))
  design <- fit$sample$designs$adjust
  expect_identical(fit$sample$time, lung$time[used])
  expect_equal(design$x[, 2:3], poly(lung$age, 2)[used, ], ignore_attr = TRUE)
  expect_identical(design$offset, lung$wt.loss[used] / 100)
  expect_identical(design$continuous, cbind(age = lung$age[used]))
  new <- new_covariates(fit, lung[used[5:6], ])$designs
  expect_equal(new$adjust$x, design$x[5:6, ], ignore_attr = TRUE)
  expect_equal(c(new$cure$x), c(1, 1))
})

test_that("continuous covariates are listed once, as themselves", {
  skip_if_not_installed("splines")
  read <- function(formula) read_rows(formula, veteran, regression = TRUE)$sample
  expect_identical(read(Surv(time, status) ~ trt + age * celltype + log(karno))[["continuous_columns"]], c(3L, 7L))
  found <- read(Surv(time, status) ~ splines::ns(age, 2) + trt:age + trt:karno + cbind(d = diagtime, prior))
  expect_identical(unname(found$continuous), with(veteran, unname(cbind(age, karno, diagtime))))
  expect_false(any(startsWith(names(read(Surv(time, status) ~ trt + celltype)), "continuous")))
})

test_that("a group may lack events on request", {
  data <- transform(veteran, status = status * (trt == 1))
  expect_refusal(read_rows(by_trt, data), "no events in group")
  expect_identical(read_rows(by_trt, data, eventless = TRUE)$sample$counts$events, c(64L, 0L))
})

test_that("an interval stands at its middle in log time, and a left-censored row at its bound", {
  expect_equal(nominal_times(list(time = c(4, 0.25, 0, 5), upper = c(9, 16, 3, Inf))), c(6, 2, 3, 5))
})

test_that("times that differ by rounding alone are tied, and keep their values below zero too", {
  for (shift in c(0, -0.7)) {
    tied <- tie_times(list(entry = shift + c(0, 0.1 + 0.2 + 1e-12), time = shift + c(0.3, 2)))
    expect_identical(tied, list(entry = shift + c(0, 0.3), time = shift + c(0.3, 2)))
  }
})

test_that("a missing value in any column of a matrix drops its row", {
  data <- plain_trial(8)
  data$both <- cbind(replace(data$x, 2L, NA), replace(data$arm, c(5L, 8L), NA))
  expect_identical(read_rows(Surv(time) ~ both, data, regression = TRUE)$sample$time, data$time[-c(2, 5, 8)])
})

test_that("rows go by their names in the data, or else by their numbers", {
  labels <- function(names) row_labels(list(time = 1:3, row_names = names), 3:2)
  expect_identical(lapply(list(letters[1:3], c(NA, -3L), NULL), labels), list(c("c", "b"), c("3", "2"), c("3", "2")))
})
