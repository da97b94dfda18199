# With `id` and `freq`, the way that patients are written as rows changes nothing.

# Coarse times and covariates, so that many rows are equal.
drawn_patients <- function(n = 120L) {
  data <- data.frame(id = seq_len(n), arm = gl(2L, 1L, n), dose = sample(5L, n, TRUE), site = sample(2L, n, TRUE))
  life <- 8 * exp(0.3 * (data$arm == 2) + 0.1 * data$dose) * rweibull(n, 1.5) * ifelse(runif(n) < 0.05, 6, 1)
  end <- sample(c(15, 60), n, TRUE)
  data$time <- pmin(ceiling(life), end)
  data$status <- as.integer(life <= end)
  data$dose[1:2] <- NA
  data
}

# Every estimator, as a call that lacks its data.
patient_calls <- alist(
  mdpde(y ~ arm), mdpde(y ~ arm, method = "conditional", dist = "gamma"),
  robwald(y ~ arm, null = "median", alpha = c(0, 0.5), permute = 19),
  robwald(y ~ arm, alpha = 0.5, method = "conditional", boot = 19),
  robsurvreg(y ~ arm + dose + strata(site), leverage = TRUE), robsurvreg(y ~ arm + dose, small.sample = TRUE),
  robsurvreg(y ~ arm + dose + cluster(10 * dose + site), alpha = 0, weights = 1 / dose),
  robsurvdiff(y ~ arm + strata(site), alpha = c(0, 0.5), permute = 19),
  robsurvdiff(y ~ arm, adjust = ~dose, alpha = 0.5)
)

# All that a user can get from one of those calls, apart from the names of the data and of rows.
all_results <- function(call, response, data, ..., listed = 2L) {
  call[[2L]][[2L]] <- response
  call[c("data", ...names())] <- list(data, ...)
  warned <- character()
  note <- function(w) {
    warned <<- c(warned, conditionMessage(w))
    invokeRestart("muffleWarning")
  }
  withr::local_seed(1)
  withr::local_options(width = 200L)
  found <- withCallingHandlers(warning = note, {
    x <- eval(call)
    fit <- inherits(x, "robwald_fit")
    drivers <- if (fit) influential(x, listed) else influential(x, listed, 0.5)
    list(
      coef(x), nobs(x), grep("^Data", capture.output(print(summary(x))), value = TRUE, invert = TRUE),
      if (fit) list(vcov(x), marginal(x, "arm", times = 10)) else x$table,
      if (fit) tryCatch(robwald_power(x, power = 0.9, alpha = 0.5)$arms, robwald_error = conditionMessage),
      lapply(drivers[grep("classical|robust", names(drivers))], `[`, !duplicated(drivers$patient)),
      attr(drivers, "turning")$patients
    )
  })
  list(found, warned)
}

test_that("splitting follow-up into rows with `id` changes no result", {
  skip_on_cran()
  for (seed in 1:2) {
    whole <- withr::with_seed(seed, drawn_patients())
    pieces <- survSplit(Surv(time, status) ~ ., whole, cut = withr::with_seed(seed, sample(40L, 8L)))
    for (call in patient_calls) {
      expect_equal(
        all_results(call, quote(Surv(tstart, time, status)), pieces, id = quote(id)),
        all_results(call, quote(Surv(time, status)), whole, id = quote(id)), tolerance = 1e-8
      )
    }
  }
})

test_that("collapsing equal rows into `freq` changes no result", {
  skip_on_cran()
  for (seed in 3:4) {
    whole <- withr::with_seed(seed, drawn_patients(200L))[-1L]
    key <- do.call(paste, whole)
    counted <- cbind(whole[!duplicated(key), ], count = tabulate(match(key, unique(key))))
    counted$count[10L] <- 0L
    repeated <- counted[rep(seq_len(nrow(counted)), counted$count), ]
    expect_gt(nrow(repeated), nrow(counted))
    # influential() lists a counted row once, where it would list each copy of a repeated one.
    for (call in patient_calls) {
      expect_equal(
        all_results(call, quote(Surv(time, status)), counted, freq = quote(count), listed = 1L),
        all_results(call, quote(Surv(time, status)), repeated, listed = 1L), tolerance = 1e-8
      )
    }
  }
})

test_that("an `id` of whole patients changes nothing, and the order of the pieces does not matter", {
  whole <- transform(veteran, name = paste0("p", 137:1))
  pieces <- withr::with_seed(1, survSplit(Surv(time, status) ~ ., whole, cut = c(20, 100)))
  pieces <- pieces[withr::with_seed(1, sample(nrow(pieces))), ]
  expected <- robsurvreg(Surv(time, status) ~ trt + karno, whole)
  found <- robsurvreg(Surv(tstart, time, status) ~ trt + karno, pieces, id = name)
  expect_equal(found[c("coefficients", "var")], expected[c("coefficients", "var")])
  for (type in c("dfbeta", "martingale")) {
    summed <- rowsum(residuals(found, type), pieces$name)[whole$name, ]
    expect_equal(summed, residuals(expected, type), ignore_attr = TRUE, tolerance = 1e-7)
  }
  expect_identical(names(predict(found)), row.names(pieces))
  turning <- attr(influential(robwald(found, "trt", alpha = 0.5)), "turning")
  expect_setequal(turning$rows, row.names(pieces)[pieces$name %in% turning$id])
  twice <- robsurvreg(Surv(tstart, time, status) ~ trt + karno, pieces, id = name, freq = 2 + 0 * trt)
  expect_equal(vcov(twice), vcov(expected) / 2, tolerance = 1e-7)
})

test_that("a patient whose covariates change is a cluster, and is removed whole", {
  skip_on_cran()
  formula <- Surv(start, stop, event) ~ transplant + age
  fit <- without_doubts(robsurvreg(formula, heart, id = id))
  expect_equal(vcov(fit), vcov(without_doubts(robsurvreg(update(formula, . ~ . + cluster(id)), heart))))
  expect_output(print(fit), "103 patients")
  drivers <- influential(robsurvdiff(Surv(start, stop, event) ~ transplant, heart, id = id, alpha = 0), 1)
  without <- robsurvdiff(Surv(start, stop, event) ~ transplant, heart[heart$id != drivers$id[1L], ], alpha = 0)
  expect_equal(drivers$p.classical[1L], without$table$p.value)
  expect_refusal(robsurvdiff(Surv(start, stop, event) ~ transplant, heart, id = id, permute = 9), "whole patients")
  expect_refusal(robsurvreg(update(formula, . ~ . + cluster(transplant)), heart, id = id), "within one cluster")
})

test_that("pieces without an identity reach the patients' root, and ask for `id` where it matters", {
  skip_on_cran()
  withr::local_seed(4)
  data <- data.frame(x = rep(0:1, 50), z = rnorm(100), status = 1)
  data$time <- exp(2 + 0.5 * data$x + 0.4 * data$z) * rweibull(100, 4) * rep(c(30, 1), c(25, 75))
  pieces <- survSplit(Surv(time, status) ~ ., data, cut = 12 * 1:50)
  expected <- without_doubts(robsurvreg(Surv(time, status) ~ x + z, data))
  for (rows in list(seq_len(nrow(pieces)), sample(nrow(pieces)))) {
    fit <- without_doubts(robsurvreg(Surv(tstart, time, status) ~ x + z, pieces[rows, ]))
    expect_equal(coef(fit), coef(expected))
    needy <- alist(
      marginal(fit, "x", times = 9), robwald_power(fit, n = 50, alpha = 0.5), influential(fit, 1),
      near_branch(robwald(fit, "x", alpha = 0.5, boot = 9))
    )
    for (call in needy) expect_warning(eval(call), "`id`", class = "robwald_needs_id")
  }
})

test_that("late entries are not taken for pieces", {
  expect_null(without_doubts(mdpde(Surv(entry, futime, death) ~ 1, survival::myeloma))$sample$unidentified)
  ages <- transform(survival::flchain, exit = age + ceiling((futime + 1) / 365))
  expect_null(without_doubts(mdpde(Surv(age, exit, death) ~ sex, ages, alpha = 0))$sample$unidentified)
})

test_that("the log-rank test warns of recurrent events, and with `id` refuses them for a call that works", {
  formula <- Surv(tstart, tstop, status) ~ treat
  expect_warning(robsurvdiff(formula, cgd, alpha = 0), "recurrent", class = "robwald_needs_id")
  expect_refusal(robsurvdiff(formula, cgd, alpha = 0, id = id), "recurrent events")
  expect_length(coef(without_doubts(robsurvreg(formula, cgd, id = id))), 3L)
})

test_that("a cluster is the patient also where rounding parts its rows", {
  pieces <- survSplit(Surv(time, status) ~ trt + karno, veteran, cut = 1:20 * 10, id = "id")
  pieces <- transform(pieces, from = tstart / 365, to = tstart / 365 + (time - tstart) / 365)
  fit <- robsurvreg(Surv(from, to, status) ~ trt + karno + cluster(id), pieces)
  whole <- robsurvreg(Surv(time / 365, status) ~ trt + karno, veteran)
  expect_equal(marginal(fit, "trt", times = 0.3), poorly_fitted(marginal(whole, "trt", times = 0.3)), tolerance = 1e-7)
  size <- function(pilot) robwald_power(pilot, power = 0.9, null = "karno", alpha = 0.5)$table
  expect_equal(size(fit), size(whole))
})

test_that("counts give survreg()'s variance of counts, also in millions, and whole weights get a note", {
  skip_on_cran()
  units <- data.frame(hours = c(15 * 1:60, 1000), failed = rep(1:0, c(60, 1)), n = rep(c(1, 5000), c(60, 1)))
  formula <- Surv(hours, failed) ~ 1
  fit <- mdpde(formula, units, freq = n, alpha = 0, method = "conditional")
  expect_equal(round(unlist(predict(fit, type = "quantile", p = 0.01)[4:5])), c(conf.low = 638, conf.high = 1092))
  expect_length(residuals(fit), 61L)
  expect_message(mdpde(formula, units, weights = n, alpha = 0), "`freq`", class = "robwald_note")
  units$n[61L] <- 2e6
  millions <- robsurvreg(formula, units, freq = n, alpha = 0, dist = "exponential")
  expect_equal(c(nobs(millions), exp(coef(millions)[[1L]])), c(2000060, sum(units$hours * units$n) / 60))
  expect_refusal(mdpde(formula, units, freq = n * 1e3), "limit is 50,000,000")
  expect_refusal(mdpde(formula, units, freq = n / 2), "whole number")
})

test_that("patients whose ids print alike stay apart when `freq` repeats them", {
  data <- transform(veteran, count = c(2, rep(1:2, 68)), number = seq_len(137L))
  expected <- robsurvreg(by_trt, data[rep(data$number, data$count), ])
  for (ids in list(1e15 + data$number, 1 + data$number * 2^-52, replace(data$number, 2L, "1#2"))) {
    expect_equal(vcov(robsurvreg(by_trt, cbind(data, ids), id = ids, freq = count)), vcov(expected))
  }
})

test_that("pieces are joined although poly() rounds their columns differently", {
  whole <- transform(veteran, patient = seq_len(137L))
  pieces <- survSplit(Surv(time, status) ~ ., whole, cut = c(20, 50, 100))
  fit <- function(formula, data) without_doubts(robsurvreg(formula, data, id = patient, small.sample = TRUE))
  split <- fit(Surv(tstart, time, status) ~ trt + poly(karno, 2), pieces)
  expected <- fit(Surv(time, status) ~ trt + karno + I(karno^2), whole)
  expect_identical(nobs(split), 137L)
  expect_equal(confint(split, "trt"), confint(expected, "trt"), tolerance = 1e-6)
})

test_that("sandwich may not match the rows of the data to those of patients by position", {
  skip_if_not_installed("sandwich")
  # As many patients as rows, so that nothing else would notice.
  data <- transform(veteran, count = c(1, rep(c(0, 2), 68)), site = seq_len(137L) %/% 3L)
  fit <- robsurvreg(by_trt, data, freq = count)
  expect_refusal(sandwich::vcovCL(fit, cluster = data$site), "Put cluster\\(\\) in")
  expect_refusal(sandwich::vcovBS(fit), "with `boot`")
  repeated <- robsurvreg(by_trt, data[rep(seq_len(137L), data$count), ])
  clustered <- without_doubts(update(fit, ~ . + cluster(site)))
  expect_equal(sandwich::vcovCL(clustered), sandwich::vcovCL(repeated, cluster = rep(data$site, data$count)))
})

test_that("a cure regression without continuous covariates takes pieces within clusters", {
  whole <- subset(colon, etype == 1)
  pieces <- survSplit(Surv(time, status) ~ ., whole, cut = 365)
  fit <- function(formula, data) robsurvreg(formula, data, dist = cure_dist("weibull"))[c("coefficients", "var")]
  expect_equal(fit(Surv(tstart, time, status) ~ rx + cluster(id), pieces), fit(Surv(time, status) ~ rx, whole))
})

# Rows that end at the times 101, 102 and so on. The first `continued` of them are continued by a further row, and
# `late` more rows enter at times of their own.
pieces_kind <- function(continued, late, events = 0L, rows = 40L, adjacent = TRUE) {
  exits <- 100 + seq_len(rows)
  data <- rbind(
    data.frame(entry = 0, time = exits, event = !seq_len(rows) %in% setdiff(seq_len(continued), seq_len(events))),
    data.frame(entry = c(exits[seq_len(continued)], seq_len(late)), time = 500, event = FALSE)
  )
  if (adjacent) data <- data[order(c(seq_len(rows), seq_len(continued), rep(Inf, late))), ]
  unidentified_pieces(as.list(data)) %||% "none"
}

test_that("rows are pieces if a quarter of the late entries continue the row above, or 90% any row", {
  expect_identical(c(pieces_kind(5, 15), pieces_kind(5, 16)), c("split", "none"))
  expect_identical(c(pieces_kind(3, 0), pieces_kind(2, 0)), c("split", "none"))
  apart <- function(...) pieces_kind(..., adjacent = FALSE)
  expect_identical(c(apart(19, 2), apart(17, 2), apart(3, 0), apart(2, 0)), c("split", "none", "split", "none"))
})

test_that("events are recurrent if 5% of them, and two, are followed by another row", {
  for (adjacent in c(TRUE, FALSE)) {
    kind <- function(events, all) pieces_kind(10, 0, events, all + 10 - events, adjacent)
    expect_identical(c(kind(2, 10), kind(1, 10)), c("recurrent", "split"))
    expect_identical(c(kind(4, 79), kind(4, 81)), c("recurrent", "split"))
  }
})

test_that("a row continues one open row that ends where it begins and has its keys", {
  withr::local_seed(1)
  entry <- sample(0:4, 60L, TRUE)
  rows <- list(entry = entry, time = entry + sample(2L, 60L, TRUE), event = runif(60L) < 0.3)
  key <- sample(3L, 60L, TRUE)
  previous <- previous_rows(rows, list(key), !rows$event)
  starts <- paste(key, rows$entry)
  ends <- replace(paste(key, rows$time), rows$event, NA)
  paired <- !is.na(previous)
  expect_identical(ends[previous[paired]], starts[paired])
  expect_identical(anyDuplicated(previous[paired]), 0L)
  expect_length(intersect(starts[!paired], ends[-previous[paired]]), 0L)
})

test_that("pieces are joined unless a gap, an event or any real change of a covariate parts them", {
  rows <- function(x, entry = c(0, 1, 2), event = c(FALSE, FALSE, TRUE)) {
    length(joined_rows(list(entry = entry, time = c(1, 2, 3), event = event, x = cbind(1, x)))$time)
  }
  for (unit in c(1e-12, 1, 1e12)) {
    expect_identical(c(rows(unit * c(1, 1, 1 + 1e-14)), rows(unit * c(1, 1, 1 + 1e-9))), 1:2)
  }
  expect_identical(c(rows(c(0, 0, 1e-20)), rows(1:3 * 0, c(0, 1, 2.5)), rows(1:3 * 0, event = 1:3 != 2)), rep(2L, 3L))
})

test_that("a dropped patient counts once for an `id`, and as often as `freq` says", {
  data <- transform(plain_trial(30), id = c(1, 1, NA, NA, 5:30), count = c(3, 3, 2, NA, rep(1, 26)))
  data$time[1:4] <- NA
  fits <- without_doubts(list(
    robsurvreg(by_arm, data, id = id), robsurvreg(by_arm, data, freq = count),
    robsurvreg(by_arm, data, id = id, freq = count)
  ))
  expect_identical(vapply(fits, function(fit) fit$sample$dropped[["missing"]], 0L), c(3L, 9L, 6L))
})

test_that("each copy of a patient has an id of its own", {
  data <- transform(plain_trial(20), id = 1:20, count = 1:4)
  ids <- without_doubts(robsurvreg(by_arm, data, id = id, freq = count))$sample$id
  expect_identical(head(ids, 6L), c("1", "2", "2#2", "3", "3#2", "3#3"))
  expect_length(unique(ids), 50L)
})

test_that("pieces are joined for the core if they have clusters or look like pieces, and keep any late entry", {
  pieces <- list(entry = c(0, 1, 0.5), time = c(1, 2, 3), event = c(FALSE, TRUE, TRUE))
  expect_identical(join_pieces(pieces), pieces)
  for (known in list(list(cluster = c(1L, 1L, 2L)), list(unidentified = "split"))) {
    expect_identical(join_pieces(c(pieces, known))[c("entry", "time")], list(entry = c(0, 0.5), time = c(2, 3)))
  }
})
