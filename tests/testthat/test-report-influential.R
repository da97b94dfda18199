# The p-values at alpha = 0 and 0.5 of `run(data)` without some rows.
p_without <- function(rows, run, data) without_doubts(run(data[!rownames(data) %in% rows, ]))$table$p.value

expect_refits <- function(found, run, data) {
  for (rows in split(found$row, found$patient)) {
    shown <- found[match(rows[1], found$row), c("p.classical", "p.robust")]
    expect_equal(unlist(shown, use.names = FALSE), p_without(rows, run, data), tolerance = 1e-5)
  }
  turning <- attr(found, "turning")
  p <- p_without(turning$rows, run, data)
  expect_equal(c(turning$p.classical, turning$p.robust), p, tolerance = 1e-5)
  expect_identical(p[1] <= 0.05, p_without(NULL, run, data)[1] > 0.05)
}

test_that("two patients decide veteran's classical test, and are found by name", {
  data <- veteran[137:1, ]
  rownames(data) <- paste0("id", 137:1)
  data <- rbind(none = NA, data)
  run <- function(data) robwald(by_trt, data, "shape", "greater", alpha = c(0, 0.5))
  found <- influential(run(data))
  expect_refits(found, run, data)
  expect_setequal(attr(found, "turning")$rows, c("id70", "id75"))
  expect_equal(found[c("time", "status")], data[found$row, c("time", "status")], ignore_attr = TRUE)
  expect_equal(found$weight, unname(weights(mdpde(by_trt, data), "robustness")[found$row]))
  z <- vapply(rownames(data), function(row) qnorm(p_without(row, run, data)[1]), 0)
  expect_identical(found$row, names(sort(-abs(z - z[["none"]])))[1:5])
  expect_output(print(found), "removing 2 patients")
  expect_output(print(found[c("row", "time")]), "id70")
  local_device()
  expect_identical(plot(found), as.data.frame(found))
})

test_that("a robust log-rank test is refitted with its strata, covariates and margin", {
  run <- function(data) {
    robsurvdiff(Surv(time, status) ~ sex + strata(ph.ecog > 0), data, ~age, c(0, 0.5), ratio = 1.1, conf.int = FALSE)
  }
  found <- influential(run(lung), 3)
  expect_refits(found, run, lung)
  again <- update(run(lung[rownames(lung) != found$row[1], ]), conf.int = TRUE)
  expect_equal(c(found$estimate.classical[1], found$estimate.robust[1]), again$table$estimate)
})

test_that("with clusters a patient is a cluster", {
  fitted <- function(data) robsurvreg(Surv(time, status) ~ sex + rx + cluster(litter), data)
  run <- function(data) robwald(fitted(data), c(rx = -0.05), alpha = c(0, 0.5))
  found <- influential(without_doubts(run(rats)), 2)
  expect_identical(found$row, rownames(rats)[order(match(rats$litter, rats[found$row, "litter"]), na.last = NA)])
  expect_identical(as.character(found$group), as.character(rats[found$row, "rx"]))
  expect_refits(found, run, rats)
  left <- without_doubts(fitted(rats[!rownames(rats) %in% found$row[1:3], ]))
  expect_equal(found$estimate.robust[1], coef(left)[["rx"]], tolerance = 1e-6)
  from_fit <- small_sample(influential(without_doubts(fitted(rats)), 2, null = c(rx = -0.05)))
  expect_identical(from_fit$p.robust, found$p.robust)
})

test_that("a fit's patients have the root of Cook's distance", {
  formula <- Surv(time, status) ~ trt + karno
  found <- influential(robsurvreg(formula, veteran), 3)
  full <- survreg(formula, veteran, robust = TRUE)
  estimates <- function(fit) c(coef(fit), log(fit$scale))
  distance <- vapply(1:137, FUN.VALUE = 0, function(i) {
    sqrt(mahalanobis(estimates(survreg(formula, veteran[-i, ])), estimates(full), vcov(full)))
  })
  expect_identical(found$row, as.character(order(-distance)[1:3]))
  expect_equal(found$shift.classical, sort(distance, TRUE)[1:3], tolerance = 1e-4)
  expect_output(print(found), "standard errors")
})

test_that("a large trial tries a bounded number of patients, and gives no set of hundreds", {
  life <- qweibull(ppoints(2500), 1.5)
  run <- function(ratio) {
    data <- data.frame(time = c(life, ratio * life), status = 1, arm = rep(1:2, each = 2500))
    robsurvdiff(Surv(time, status) ~ arm, data, alpha = 0, conf.int = FALSE)
  }
  far <- influential(run(1.3), 1)
  expect_between(attr(far, "refitted")[["tried"]], 50, 220)
  expect_null(attr(far, "turning"))
  expect_output(print(far), "likeliest of 5,000 patients")
  near <- attr(influential(run(1.045), 1), "turning")
  expect_between(near$patients, 2, 30)
  expect_gt(near$p.classical, 0.05)
})

test_that("outliers who hide each other's influence are found", {
  # The arms are the same but for these three, and the sandwich variance rises as far with each as the estimate does.
  life <- qweibull(ppoints(1500), 1.5)
  data <- data.frame(time = c(life, life, 1e6 * 11:13), status = 1, arm = rep(1:2, c(1500, 1503)))
  run <- function(data, null = "shape") {
    robwald(Surv(time, status) ~ arm, data, null, alpha = c(0, 0.5), method = "conditional")
  }
  found <- influential(without_doubts(run(data)), n = 1)
  expect_refits(found, run, data)
  expect_setequal(attr(found, "turning")$rows, as.character(3001:3003))
})

test_that("a test without row names says so, and a user's psi is refused", {
  saved <- readRDS(test_path("fixtures", "format-1.rds"))
  expect_warning(influential(saved$robwald), "without row names", class = "robwald_warning")
  expect_false("2" %in% influential(saved$mdpde, 79)$row)
  expect_refusal(influential(saved$mestimate), "classical result")
  expect_refusal(influential(saved$robwald, null = "shape"), "update")
})

cox_p <- function(formula, data) suppressWarnings(coef(summary(coxph(formula, data)))[1L, "Pr(>|z|)"])

test_that("the patient who dominates a risk set is first, and changes the decision alone", {
  for (size in c(150, 1500)) {
    withr::local_seed(9)
    data <- data.frame(time = rexp(size), status = rbinom(size, 1, 0.7), x = rnorm(size))
    spike <- which.min(ifelse(data$status == 1, data$time, Inf))
    data$x[spike] <- 25 * sqrt(size / 150)
    formula <- Surv(time, status) ~ x
    expect_identical(c(cox_p(formula, data), cox_p(formula, data[-spike, ])) < 0.05, c(TRUE, FALSE))
    drivers <- without_doubts(influential(coxph(formula, data), 1))
    expect_identical(c(drivers$row, attr(drivers, "turning")$rows), rep(as.character(spike), 2L))
    expect_no_match(paste(capture.output(drivers), collapse = " "), "Clean")
  }
})

test_that("the set does not depend on n, and is as small as any", {
  formula <- Surv(futime, fustat) ~ age
  sets <- lapply(c(1, 26), function(n) attr(small_sample(influential(coxph(formula, ovarian), n)), "turning"))
  expect_identical(sets[[1L]], sets[[2L]])
  expect_gt(cox_p(formula, ovarian[-as.integer(sets[[1L]]$rows), ]), 0.05)
  fewer <- combn(26L, sets[[1L]]$patients - 1L, simplify = FALSE)
  test <- small_sample(robwald(coxph(formula, ovarian), alpha = 0))
  expect_lte(max(ordinary_without(test, fewer)$p.value, na.rm = TRUE), 0.05)
})

test_that("a result that many single patients would change is borderline", {
  skip_on_cran()
  formula <- Surv(time, status) ~ age + sex
  drivers <- influential(coxph(formula, lung), 1)
  alone <- which(vapply(1:228, function(row) cox_p(formula, lung[-row, ]), 0) <= 0.05)
  expect_identical(attr(drivers, "turning")$alone, length(alone))
  expect_true(attr(drivers, "turning")$rows %in% alone)
  printed <- paste(trimws(capture.output(drivers)), collapse = " ")
  expect_match(printed, paste("borderline, at p = 0.0646. Removing any one of", length(alone), "patients"))
  expect_match(printed, "Clean data with the same p-value")
})

test_that("a line has its results although another coefficient becomes infinite", {
  skip_on_cran()
  # Row 44 is the only event among the three. Without it, the other two have no hazard, and leave a parametric fit.
  data <- transform(veteran[1:90, ], rare = as.numeric(seq_along(time) %in% c(44, 10, 14)))
  limits <- list(
    robcoxph = robcoxph(Surv(time, status) ~ karno + offset(-20 * rare), data[-44L, ]),
    robsurvreg = robsurvreg(Surv(time, status) ~ karno, data[data$rare == 0, ])
  )
  for (fitter in names(limits)) {
    limit <- table_of(limits[[fitter]], "karno", alpha = c(0, 0.5))
    for (formula in c(Surv(time, status) ~ karno + rare, Surv(time, status) ~ karno + I(1 - rare))) {
      drivers <- suppressWarnings(influential(get(fitter)(formula, data), 90, null = "karno"))
      line <- drivers[drivers$row == "44", ]
      expect_equal(c(line$estimate.classical, line$estimate.robust), limit$estimate, tolerance = 1e-5)
      expect_equal(log(c(line$p.classical, line$p.robust)), log(limit$p.value), tolerance = 1e-4)
    }
  }
  drivers <- suppressWarnings(influential(robcoxph(Surv(time, status) ~ karno + rare, data), 2))
  expect_identical(as.list(as.data.frame(drivers)[1L, c("row", "shift.classical", "term")]), list(
    row = "44", shift.classical = Inf, term = "rare"
  ))
  local_device()
  expect_no_error(plot(drivers))
})

test_that("a row that counts several patients is listed once, and a set may take several from it", {
  data <- transform(veteran, count = ifelse(seq_along(time) %in% c(70, 75), 2, 1))
  test <- function(...) without_doubts(robwald(by_trt, ..., null = "shape", alternative = "greater", alpha = 0))
  counted <- influential(without_doubts(robwald(by_trt, data, "shape", "greater", alpha = 0, freq = count)), 4)
  whole <- influential(test(data[rep(1:137, data$count), ]), 8)
  expect_identical(counted$row, head(unique(sub("[.].*", "", whole$row)), 4L))
  turning <- attr(counted, "turning")
  expect_identical(turning$counts[match(c("70", "75"), turning$rows)], c(2L, 2L))
  expect_equal(turning[c("patients", "p.classical")], attr(whole, "turning")[c("patients", "p.classical")])
  expect_output(print(counted), "2 of row")
})

test_that("a time of 0 is drawn, and the table can be tidied", {
  drivers <- influential(coxph(Surv(time, status) ~ sex, transform(lung[1:30, ], time = replace(time, 1:3, 0))), 30)
  local_device()
  expect_no_warning(plot(drivers))
  skip_if_not_installed("generics")
  expect_equal(generics::tidy(drivers, exponentiate = TRUE)$estimate.robust, exp(drivers$estimate.robust))
  expect_named(generics::tidy(drivers), names(drivers))
})

test_that("ratios near 1 are printed with enough digits to differ", {
  shown <- function(log) format_results(data.frame(estimate.classical = log), list(ratio = "hazard ratio"), 3L)[[1L]]
  expect_identical(shown(log(c(1.23456, 1.34567))), c("1.23", "1.35"))
  expect_identical(shown(log(c(1.00123456, 1.00134567))), c("1.0012", "1.0013"))
})

test_that("the distance to the other decision is measured from the test's critical value", {
  distances <- function(z, p, alternative, df = 1L) {
    screen <- list(all = list(z = z, p.value = p), alternative = alternative, df = df)
    vapply(decision_distances(screen, 0.05), function(distance) distance(z), 0)
  }
  expect_equal(distances(-2.5, 0.01, "two.sided"), 2.5 - qnorm(0.975))
  expect_equal(distances(-1, 0.3, "two.sided"), qnorm(0.975) + c(-1, 1))
  expect_equal(distances(2, 0.14, "two.sided", 2L), sqrt(-2 * log(0.05)) - 2)
  for (side in c(-1, 1)) {
    alternative <- if (side < 0) "less" else "greater"
    expect_equal(distances(2 * side, 0.02, alternative), 2 - qnorm(0.95))
    expect_equal(distances(side, 0.16, alternative), qnorm(0.95) - 1)
  }
})

veteran_drivers <- influential(robwald(by_trt, veteran, "shape", "greater", alpha = c(0, 0.5)))

# The printout of that result with other findings about its set.
printed_with <- function(...) {
  attr(veteran_drivers, "turning")[...names()] <- list(...)
  printed_text(veteran_drivers)
}

test_that("a set is called typical of clean data unless its patients move z by over 1 each", {
  skip_on_cran()
  z <- function(rows) table_of(by_trt, veteran[rows, ], "shape", "greater", alpha = 0)$statistic
  expect_equal(attr(veteran_drivers, "turning")$z.change, without_doubts(z(-c(70, 75)) - z(1:137)), tolerance = 1e-6)
  for (side in c(-1, 1)) {
    expect_match(printed_with(z.change = side * 1.99), "Clean data")
    expect_no_match(printed_with(z.change = side * 2.01), "Clean data")
  }
  drivers <- structure(veteran_drivers, logrank = list(turning = list(z.change = 1.01, patients = 1L)))
  expect_no_match(turning_note(drivers), "Clean data")
  drivers <- structure(veteran_drivers, doubts = list(list(class = "robwald_leverage", alpha = 0)))
  expect_no_match(turning_note(drivers), "Clean data")
  expect_no_match(printed_text(structure(veteran_drivers, turning = NULL)), "Clean data")
})

test_that("up to three patients who are each enough are counted, and more make the result borderline", {
  expect_no_match(printed_with(alone = 1L), "In all")
  for (alone in 2:3) expect_says(printed_with(alone = alone), "In all, ", alone, " patients would each change")
  expect_says(printed_with(alone = 4L), "Removing any one of 4 patients changes the classical decision at the 5% level")
  expect_says(printed_with(rows = 1:3), "removing 2 clusters (rows 1, 2 and 3)")
})

test_that("the robust result is at the alpha above 0 that is nearest to 0.5", {
  skip_on_cran()
  data <- plain_trial(20)
  chosen <- function(alpha) attr(influential(without_doubts(robwald(coxph(by_arm, data), alpha = alpha)), 1), "alpha")
  expect_identical(vapply(list(0, c(0, 1.5), c(0.1, 0.4, 0.9)), chosen, 0), c(0.5, 1.5, 0.4))
})

test_that("a fit's robust shift is in its own errors, and the term is the one that moves most", {
  skip_on_cran()
  data <- planted_trial(30, 28, x = 120)
  fit <- function(rows, alpha) without_doubts(robcoxph(Surv(time) ~ arm + x, data[rows, ], alpha = alpha))
  drivers <- influential(fit(1:30, 0.25), 4)
  for (k in 1:4) {
    rows <- -as.integer(drivers$row[k])
    distance <- mahalanobis(coef(fit(rows, 0.25)), coef(fit(1:30, 0.25)), vcov(fit(1:30, 0.25)))
    expect_equal(drivers$shift.robust[k], sqrt(distance), tolerance = 1e-5)
    moves <- (coef(fit(rows, 0)) - coef(fit(1:30, 0))) / std_errors(fit(1:30, 0))
    expect_identical(drivers$term[k], names(which.max(abs(moves))))
  }
  data$x <- data$x / 1e4
  expect_identical(influential(fit(1:30, 0.25), 4)$term, drivers$term)
})

test_that("the classical test is named with its variance", {
  skip_on_cran()
  data <- transform(plain_trial(24), pair = 1:12)
  named <- function(fit) attr(without_doubts(influential(fit, 1, null = "arm")), "classical")
  expect_identical(named(coxph(by_arm, data)), "the Wald test of the ordinary Cox model")
  expect_match(named(coxph(by_arm, data, cluster = pair)), "Cox model, with the sandwich variance$")
  expect_match(named(robsurvreg(by_arm, data)), "at alpha = 0 .*, sandwich variance\\)$")
  expect_no_match(named(robsurvreg(by_arm, data, small.sample = TRUE)), ", sandwich variance")
})

test_that("a patient of several rows has one line, with the least weight and a count of the other rows", {
  data <- transform(plain_trial(24), family = 1:12)
  drivers <- without_doubts(influential(robsurvreg(Surv(time) ~ x + cluster(family), data), 1))
  line <- drivers[which.min(drivers$weight), ]
  expected <- with(line, sprintf("%s (+1) %d 1 %.3f %.2f", row, time, weight, shift.classical))
  expect_says(printed_text(drivers), expected)
  expect_says(printed_text(drivers), "that row and the other rows of its cluster")
  drivers$term <- NULL
  expect_no_match(printed_text(drivers), "Results")
})

test_that("patients below a weight of 0.01 start a search, from the lightest", {
  sample <- list(time = 1:4, event = rep(TRUE, 4L))
  expect_identical(outlier_kinds(sample, c(0.0099, 0.0101, 0.001, NA))[[1L]], c(3L, 1L))
})

test_that("a refit without a finite estimate keeps the sign of its limit, and has no test", {
  data <- transform(planted_trial(30, c(20, 25), status = 0), rare = as.numeric(1:30 %in% c(10, 20, 25)))
  fit <- without_doubts(robcoxph(Surv(time, status) ~ x + rare, data, alpha = 0))
  without <- function(null) unlist(ordinary_without(without_doubts(robwald(fit, null, alpha = 0)), list(10L)))
  expect_identical(without("rare")[c("estimate", "p.value")], c(estimate = -Inf, p.value = NA))
  expect_identical(without(c("x", "rare"))[["p.value"]], NA_real_)
  expect_identical(without("exp(rare) = 1")[["estimate"]], NA_real_)
})

test_that("one coefficient that loses its estimate makes both shifts infinite", {
  data <- transform(planted_trial(30, c(20, 25), status = 0), rare = as.numeric(1:30 %in% c(10, 20, 25)))
  drivers <- influential(without_doubts(robcoxph(Surv(time, status) ~ x + rare, data)), 1)
  expect_identical(list(drivers$row, drivers$shift.classical, drivers$shift.robust), list("10", Inf, Inf))
})
