# The frailest quarter of the treated die at once, and nobody lives longer for it.
life <- qweibull(ppoints(600), 1.5)
harmed <- data.frame(
  time = c(life, ifelse(life < quantile(life, 0.25), life / 20, life)), status = 1,
  arm = gl(2, 600, labels = c("control", "treated")), x = sin(1:1200)
)
helped <- transform(harmed, time = c(life, 1.3 * life))
reversed <- transform(harmed, arm = relevel(arm, "treated"))
favours <- "favours arm = treated, but that group does worse"

crossing_of <- function(code) crossing_texts(suppressWarnings(code, classes = "robwald_warning")$crossing)

test_that("a test that favours a harmed group says when and by how much, and keeps its decision", {
  warning <- expect_warning(test <- robsurvdiff(by_arm, harmed, alpha = 1), favours, class = "robwald_crossing")
  expect_s3_class(warning, "robwald_warning")
  expect_false(inherits(warning, "robwald_unreliable"))
  # The 120th of 1,200 events is the widest gap. Without censoring, Kaplan-Meier is the share still alive.
  at <- sort(harmed$time)[120]
  alive <- sprintf("%.0f%%", 100 * tapply(harmed$time > at, harmed$arm, mean))
  sentence <- paste0("at time ", signif(at, 3), " is ", alive[2], ", against ", alive[1], " for arm = control.")
  expect_match(conditionMessage(warning), sentence, fixed = TRUE)
  expect_match(printed_text(test), paste("the null is rejected.", conditionMessage(warning)), fixed = TRUE)
  expect_no_match(printed_text(test, sig.level = 1e-12), "does worse")
  expect_identical(crossing_of(robsurvdiff(by_arm, reversed, alpha = 1)), conditionMessage(warning))
  expect_identical(crossing_of(robsurvdiff(by_arm, harmed, alpha = 1, conf.int = FALSE)), conditionMessage(warning))
  expect_length(crossing_of(robsurvdiff(by_arm, harmed, alpha = 1, alternative = "less")), 0L)
  expect_silent(robsurvdiff(by_arm, helped))
  expect_null(expect_silent(refit_with(test, alpha = 1))$crossing)
  saved <- test
  saved$crossing <- NULL
  expect_identical(printed_text(saved), printed_text(test))
  local_muffled("robwald_crossing")
  expect_length(expect_silent(update(test))$crossing, 1L)
})

test_that("every Wald test that says who lives longer is checked, however it is written", {
  nulls <- c("median", "scale", "surv(1)", "median[treated] / median[control] = 1", "median[control] = median[treated]")
  for (data in list(harmed, reversed)) {
    for (null in nulls) {
      expect_match(crossing_of(robwald(by_arm, data, null, alpha = 1, method = "conditional")), favours)
    }
  }
  for (null in list("shape", NULL, c("median[treated]" = 5))) {
    expect_length(crossing_of(robwald(by_arm, harmed, null, alpha = 1, method = "conditional")), 0L)
  }
  # A rate and a hazard fall as lives grow longer.
  for (dist in names(families())) {
    for (null in c(families()[[dist]]$parameters[1], "hazard(0.5)", "rmst(2)", "mean")) {
      test <- without_doubts(robwald(by_arm, helped, null, alpha = 0.3, dist = dist, method = "conditional"))
      comparison <- test_comparison(test)
      expect_identical(comparison[c("side", "margin")], list(side = 1, margin = 1))
      expect_length(test$crossing, 0L)
    }
  }
})

test_that("a margin becomes the ratio that it stands for", {
  margin <- function(null, ...) {
    test <- suppressWarnings(robwald(by_arm, helped, null, alpha = 0, method = "conditional", ...))
    c(test_comparison(test)[c("side", "margin", "scale")], list(theta = coef(test)))
  }
  found <- margin("median[treated] = 0.8 * median[control]")
  expect_equal(found$margin^found$side, 0.8)
  expect_equal(margin("meanlog[control] - meanlog[treated] = 0.2", dist = "lognormal")$margin, exp(-0.2))
  found <- margin("surv(1)[control] - surv(1)[treated] = 0.1")
  control <- pweibull(1, found$theta[, "shape[control]"], found$theta[, "scale[control]"], lower.tail = FALSE)
  expect_equal(found[1:3], list(side = 1, margin = log(control - 0.1) / log(unname(control)), scale = "hazard ratio"),
    ignore_attr = TRUE
  )
  # The treated do worse than the controls throughout, but no worse than the margin allows.
  shorter <- transform(harmed, time = c(life, 0.85 * life))
  expect_lt(expect_silent(robsurvdiff(by_arm, shorter, alpha = 1, ratio = 0.7))$table$p.value, 0.01)
  expect_silent(robwald(robsurvreg(by_arm, shorter), c(armtreated = log(0.7)), alpha = 1))
  expect_match(crossing_of(robsurvdiff(by_arm, harmed, alpha = 1, ratio = 0.8)), "time ratio of 0.8 to arm = control")
  expect_identical(
    crossing_of(robsurvdiff(by_arm, reversed, alpha = 1, ratio = 1.25)),
    crossing_of(robsurvdiff(by_arm, harmed, alpha = 1, ratio = 0.8))
  )
})

test_that("two levels of a regression's term are checked under any coding", {
  tested <- function(formula, null, data = harmed) {
    crossing_of(robwald(suppressWarnings(robsurvreg(update(by_arm, formula), data)), null, alpha = 1))
  }
  plain <- crossing_of(robsurvdiff(by_arm, harmed, alpha = 1))
  expect_identical(tested(~arm, "arm"), plain)
  expect_identical(tested(~arm, "arm", reversed), plain)
  expect_identical(tested(~ arm - 1, "arm"), plain)
  expect_identical(tested(~arm, "arm", transform(harmed, arm = ordered(arm))), plain)
  expect_identical(tested(~arm, "armtreated", rbind(harmed, transform(helped[601:1200, ], arm = "third"))), plain)
  expect_match(tested(~dose, "dose", transform(harmed, dose = 5 * (arm == "control"))), "favours dose = 0, but")
  expect_match(tested(~ arm + x, "arm"), "curves are unadjusted")
  expect_match(crossing_of(robsurvdiff(update(by_arm, ~ . + strata(x > 0)), harmed, alpha = 1)), "unadjusted")
  expect_length(tested(~ arm + x, c(x = 1)), 0L)
  expect_match(printed_text(summary(robsurvreg(by_arm, harmed, alpha = 1))), plain, fixed = TRUE)
})

test_that("a higher cure fraction is a longer life", {
  recurrence <- subset(colon, etype == 1 & rx != "Lev")
  cured <- cure_dist("lognormal")
  expected <- list(names = c("rx = Obs", "rx = Lev+5FU"), side = 1, adjusted = FALSE)
  for (fit in list(robsurvreg(by_rx, recurrence, dist = cured), mdpde(by_rx, recurrence, dist = cured))) {
    expect_identical(test_comparison(robwald(fit, "cure", alpha = 0.5))[names(expected)], expected)
  }
})

test_that("a model of hazard ratios reverses the side, and its margin is a power of the curve", {
  # A tenth of the treated die at once, and the others live half as long again.
  both <- transform(harmed, time = c(life, ifelse(1:600 %% 10 == 0, life / 50, 1.5 * life)))
  expect_match(crossing_of(robwald(robcoxph(by_arm, both), "arm", alpha = 0.5)), favours)
  expect_match(crossing_of(robwald(coxph(by_arm, both), "arm", alpha = 0.5)), favours)
  expect_match(printed_text(summary(robcoxph(by_arm, both))), favours)
  shifted <- crossing_of(robwald(robcoxph(Surv(time - 0.5) ~ arm, both), "arm", alpha = 0.5))
  expect_match(shifted, paste("worse at times", signif(sort(both$time)[30] - 0.5, 3)))
  margin <- function(data) robwald(robcoxph(by_arm, data), c(armtreated = log(1.25)), "less", alpha = 0.5)
  expect_match(crossing_of(margin(both)), "under a hazard ratio of 1.25 to arm = control")
  expect_lt(expect_silent(margin(transform(harmed, time = c(life, life / 1.1^(1 / 1.5)))))$table$p.value, 0.05)
  expect_silent(margin(transform(helped, time = ceiling(time * 2))))
  expect_silent(robwald(robcoxph(by_arm, helped), "arm", alpha = 0.5))
})

test_that("the check is of patients, whatever their rows", {
  plain <- crossing_of(robsurvdiff(by_arm, harmed, alpha = 1))
  pieces <- survSplit(Surv(time, status) ~ ., transform(harmed, id = 1:1200), cut = c(0.01, 1))
  expect_identical(crossing_of(robsurvdiff(Surv(tstart, time, status) ~ arm, pieces, alpha = 1, id = id)), plain)
  expect_identical(crossing_of(robsurvdiff(Surv(tstart, time, status) ~ arm, pieces, alpha = 1)), plain)
  expect_identical(
    crossing_of(robsurvdiff(by_arm, transform(harmed, n = 2), alpha = 1, freq = n)),
    crossing_of(robsurvdiff(by_arm, rbind(harmed, harmed), alpha = 1))
  )
  for (scale in c(1e-3, 1000.5)) {
    weighted <- robsurvreg(by_arm, transform(harmed, w = scale), weights = w)
    expect_identical(crossing_of(robwald(weighted, "arm", alpha = 1)), plain)
  }
  visits <- transform(harmed, left = floor(time * 50) / 50, right = ceiling(time * 50) / 50)
  fit <- robsurvreg(Surv(left, right, type = "interval2") ~ arm, visits)
  expect_match(crossing_of(robwald(fit, "arm", alpha = 1)), "favours arm = treated.*evenly over its interval")
  # The only treated patient at risk dies, which takes the whole curve to zero.
  late <- transform(helped, entry = pmin(time / 2, 0.1 + x / 20))
  late[601, c("entry", "time")] <- c(0, 1e-4)
  expect_lt(expect_silent(robsurvdiff(Surv(entry, time, status) ~ arm, late, alpha = 0.5))$table$p.value, 0.05)
})

test_that("the first events count against a large group only as far as chance does not explain them", {
  data <- data.frame(time = c(0.1 + life[c(TRUE, FALSE, FALSE, FALSE)], 1:5 / 100, 0.1 + 1.5 * life), status = 1)
  data$arm <- rep(1:2, c(150, 605))
  expect_lt(expect_silent(robsurvdiff(by_arm, data, alpha = 0.5))$table$p.value, 0.01)
})

test_that("long survivors who fail in the end are a warning if many, and a sentence if few", {
  with_survivors <- function(count) {
    few <- qweibull(ppoints(100 - count), 1.5)
    data.frame(time = c(few, 6 + seq_len(count), 1.5 * qweibull(ppoints(100), 2.5)), status = 1, arm = gl(2, 100))
  }
  expect_warning(robsurvdiff(by_arm, with_survivors(12), alpha = 1), class = "robwald_crossing")
  expect_match(printed_text(expect_silent(robsurvdiff(by_arm, with_survivors(6), alpha = 1))), "does worse")
})

test_that("the sentence stands under every plot", {
  test <- suppressWarnings(robsurvdiff(by_arm, harmed, alpha = c(0.5, 1)))
  local_device()
  grDevices::dev.control("enable")
  margins <- par("mar")
  for (type in plot_types) {
    expect_s3_class(plot(test, type = type), "data.frame")
    drawn <- unlist(lapply(grDevices::recordPlot()[[1]], function(step) Filter(is.character, as.list(step[[2]]))))
    expect_match(paste(drawn, collapse = " "), test$crossing[[1]]$text, fixed = TRUE)
    expect_identical(par("mar"), margins)
  }
  skip_if_not_installed("ggplot2")
  for (type in plot_types) {
    expect_identical(gsub("\n", " ", ggplot2::autoplot(test, type = type)$labels$caption), test$crossing[[1]]$text)
  }
})

test_that("a margin cannot be tested at visits or on a plateau, and an estimate says so", {
  visits <- transform(helped, time = ceiling(time * 2) / 2 + x / 25)
  level <- transform(helped, status = 1:1200 %% 3 > 0, time = ifelse(1:1200 %% 3 > 0, time, 8 + x))
  for (case in list(list(visits, "clumped_times", "tied or clumped"), list(level, "plateau", "curves level off"))) {
    test <- expect_doubts(robsurvdiff(by_arm, case[[1]], alpha = 0, ratio = 0.8, alternative = "greater"), case[[2]])
    advice <- "robwald\\(robcoxph\\(...\\), null = c\\(<term> = log\\(1.25\\)\\)"
    expect_match(printed_text(test), paste0("Decision: none.*", advice))
    expect_match(printed_text(expect_doubts(update(test, ratio = 1), character())), case[[3]])
    fit <- robsurvreg(by_arm, case[[1]], alpha = 0)
    expect_doubts(robwald(fit, c(armtreated = log(0.8)), alpha = 0), case[[2]])
    expect_match(printed_text(expect_doubts(robwald(fit, "arm", alpha = 0), character())), case[[3]])
  }
  early_end <- transform(helped, status = time < 0.5, time = pmin(time, 0.5))
  expect_no_match(printed_text(expect_silent(robsurvdiff(by_arm, early_end, alpha = 0.5, ratio = 0.8))), "unreliable")
  apart <- transform(helped, time = time^0.1 * 100^(arm == "treated"))
  expect_false(has_clumped_times(list(time = apart$time, event = rep(TRUE, 1200)), list(1:600, 601:1200)))
})

test_that("an invalid km test gives the conditional decision only where that has no warning", {
  test <- without_doubts(robwald(Surv(time, status) ~ sex, lung))
  decision <- "conditional method (p.conditional), at the 5% level the null is rejected"
  expect_match(printed_text(test), decision, fixed = TRUE)
  few <- without_doubts(robwald(Surv(futime, fustat) ~ rx, ovarian, alpha = 0.5))
  expect_match(printed_text(few), "Decision: none.*warning of its own")
  stopped <- transform(harmed, status = time < 1.8, time = pmin(time, 1.8))
  expect_match(crossing_of(robwald(by_arm, stopped, "median", alpha = 1)), favours)
})

test_that("small.sample answers only at a small alpha where events are few for the coefficients", {
  data <- data.frame(time = life[(1:60 * 97) %% 600 + 1], g = gl(4, 1, 60), x = sin(1:60), z = cos(1:60 / 3))
  touched <- function(rows) {
    fit <- without_doubts(robsurvreg(Surv(time) ~ ., data[rows, ], 0, small.sample = TRUE))
    flagged_alpha(without_doubts(robwald(fit, "g", alpha = c(0, 0.25, 0.5)))$doubts, "robwald_few_events")
  }
  expect_identical(touched(1:20), c(0.25, 0.5))
  expect_identical(touched(1:40), 0.5)
  expect_null(touched(1:60))
})

test_that("marginal() warns where the family misses Kaplan-Meier", {
  recurrence <- subset(colon, etype == 1)
  fit <- robsurvreg(Surv(time, status) ~ rx + node4, recurrence)
  observed <- summary(survfit(Surv(time, status) ~ rx, recurrence), times = 730)$surv
  shown <- paste0("Kaplan-Meier's is (", paste(sprintf("%.1f", 100 * observed), collapse = "|"), ")%")
  expect_warning(marginal(fit, "rx", times = 730), shown, class = "robwald_poor_fit")
  expect_doubts(marginal(fit, "rx", "rmst", 365), "poor_fit")
  expect_silent(marginal(robsurvreg(by_arm, helped), times = c(0, 0.5, 1, 100)))
  curve <- survfit(Surv(time, status) ~ 1, lung, weights = age)
  rows <- list(time = lung$time, event = lung$status == 2)
  for (quantity in c("surv", "rmst")) {
    expected <- residuals(curve, times = c(100, 500), type = if (quantity == "surv") "pstate" else "auc")
    found <- observed_quantity(rows, lung$age, quantity, c(100, 500))
    expect_equal(found$dfbeta, lung$age * expected, ignore_attr = TRUE)
  }
})

test_that("a plan with few events in an arm asks for a simulation", {
  expect_match(printed_text(robwald_power(two_arms(), 40, test = "robsurvdiff", alpha = 0.5)), "with robwald_sim")
  expect_no_match(printed_text(robwald_power(two_arms(), 200, test = "robsurvdiff", alpha = 0.5)), "robwald_sim")
})

test_that("a Cox model is checked with counts as weights, and with deaths at time zero", {
  coarse <- transform(harmed, time = ceiling(10 * time) / 10)
  counts <- aggregate(list(n = coarse$status), coarse[c("time", "status", "arm")], sum)
  counts <- transform(counts, time = ifelse(arm == "treated" & time > 0.3, 2 * time, time))
  repeated <- counts[rep(seq_len(nrow(counts)), counts$n), ]
  fits <- list(robcoxph(by_arm, repeated, ties = "breslow"), robcoxph(by_arm, counts, weights = n, ties = "breslow"))
  expected <- crossing_of(robwald(fits[[1L]], alpha = 0.5))
  expect_match(expected, favours)
  expect_identical(crossing_of(robwald(fits[[2L]], alpha = 0.5)), expected)
  misfit <- expect_warning(marginal(fits[[1L]], times = 0.1), class = "robwald_poor_fit")
  expect_warning(marginal(fits[[2L]], times = 0.1), conditionMessage(misfit), fixed = TRUE)

  surgery <- data.frame(
    arm = gl(2, 300, labels = c("control", "treated")), status = 1,
    time = c(ceiling(qexp(ppoints(300), 1 / 20)), rep(0, 15), ceiling(qexp(ppoints(285), 1 / 35)))
  )
  expect_match(crossing_of(robwald(coxph(by_arm, surgery), alpha = 0.5)), "at time 0: .* is 95.0%, against 100.0%")
})

test_that("a hazard ratio margin gives one sentence in either order of the arms", {
  longer <- transform(harmed, time = ifelse(arm == "treated" & time > 0.3, 2 * time, time))
  expected <- crossing_of(robwald(robcoxph(by_arm, longer), c(armtreated = log(1.25)), "less", alpha = 0.5))
  expect_match(expected, "than the margin allows")
  other <- robcoxph(by_arm, transform(longer, arm = relevel(arm, "treated")))
  expect_identical(crossing_of(robwald(other, c(armcontrol = log(0.8)), "greater", alpha = 0.5)), expected)
})

test_that("a margin between two medians warns of visits, and other margins are not taken for time ratios", {
  visits <- data.frame(time = 12 * ceiling(qweibull(ppoints(400), 1.2, 17.6) / 12), status = 1, arm = c("a", "b"))
  expect_warning(
    robwald(by_arm, visits, "median[b] = 0.8 * median[a]", "greater", alpha = 0.5, method = "conditional"),
    class = "robwald_clumped_times"
  )
  doses <- transform(visits, arm = gl(3, 1, 400, c("a", "b", "c")), time = time * rep_len(c(1, 2, 2), 400))
  expect_silent(robwald(robsurvreg(by_arm, doses), "(armb + armc) / 2 = 0", alpha = 0.5))
  # The exponential's restricted mean to 36 falls by 1.48 at this hazard ratio, which is half of the margin.
  life <- qexp(ppoints(1000), 0.01) / rep(c(1, 1.3), each = 1000)
  trial <- data.frame(time = pmin(life, 36), status = life < 36, arm = gl(2, 1000, labels = c("a", "b")))
  null <- "rmst(36)[b] - rmst(36)[a] = -3"
  test <- expect_silent(robwald(by_arm, trial, null, "greater", alpha = 0.5, method = "conditional"))
  test <- expect_silent(update(test, null = "rmst(36)[a] - rmst(36)[b] = 3", alternative = "less"))
  rmst <- function(rate) -expm1(-36 * rate) / rate
  implied <- uniroot(function(ratio) rmst(0.01 * ratio) - rmst(0.01) + 3, c(1, 3))$root
  expect_equal(test_comparison(test)$margin, implied, tolerance = 0.01)
})

test_that("the z of two censored curves is that of two proportions of Greenwood's sizes, under either margin", {
  sample <- list(time = lung$time, event = lung$status == 2)
  arms <- split(seq_len(228), lung$sex)
  for (case in list(list(1, "time ratio"), list(1.3, "time ratio"), list(0.6, "hazard ratio"))) {
    margin <- case[[1L]]
    power <- if (case[[2L]] == "hazard ratio") margin else 1
    moved <- transform(lung, time = time * ifelse(sex == 1, margin / power, 1))
    deaths <- sort(moved$time[moved$status == 2])
    curves <- compare_curves(sample, new_comparison(arms, c("men", "women"), 1, margin, case[[2L]]), margin)
    expect_equal(curves$time[1:7], deaths[c(5, 9, 17, 42, 83, 124, 149)])
    observed <- summary(survfit(sexes, moved), times = curves$time[1:7])
    survival <- matrix(observed$surv, 7L)
    size <- survival * (1 - survival) / observed$std.err^2
    survival[, 1L] <- survival[, 1L]^power
    pooled <- rowSums(survival * size) / rowSums(size)
    men <- pooled^(1 / power)
    variance <- (power * men^(power - 1))^2 * men * (1 - men) / size[, 1L] + pooled * (1 - pooled) / size[, 2L]
    expect_equal(curves$z[1:7], (survival[, 2L] - survival[, 1L]) / sqrt(variance))
  }
})

test_that("the warning starts where the favoured curve is two standard errors below the other", {
  warned <- vapply(13:14, FUN.VALUE = NA, function(early) {
    # Of the first 20 deaths, which are 2.5% of all, so many are of the treated. Their later deaths are all late.
    controls <- c(seq_len(20 - early - 1) / 100, 1 + qweibull(ppoints(381 + early), 1.5))
    treated <- c(seq_len(early + 1) / 101, 1.5 + 2 * qweibull(ppoints(399 - early), 1.5))
    data <- data.frame(time = c(controls, treated), status = 1, arm = gl(2, 400))
    z <- sqrt(prop.test(c(19 - early, early + 1), c(400, 400), correct = FALSE)$statistic)
    expect_between(z, 1.8, 2.3)
    expect_length(crossing_of(robsurvdiff(by_arm, data, alpha = 0.5, conf.int = FALSE)), as.integer(z > 2))
    z > 2
  })
  expect_identical(unname(warned), c(FALSE, TRUE))
})

test_that("a covariate with more than two values is not taken for two arms", {
  doses <- transform(harmed, dose = ifelse(arm == "treated", 5, 0:1))
  test <- expect_silent(robwald(robsurvreg(Surv(time, status) ~ dose, doses), "dose", alpha = 1))
  expect_lt(test$table$p.value, 0.05)
  expect_no_match(printed_text(test), "does worse")
})

test_that("under a margin the favoured group's survival is quoted as it is, and the other's is moved", {
  longer <- transform(harmed, time = ifelse(arm == "treated" & time > 0.3, 2 * time, time))
  quoted_numbers <- function(text) {
    as.numeric(regmatches(text, regexec("at time ([0-9.]+) is ([0-9.]+)%, against ([0-9.]+)%", text))[[1L]][-1L])
  }
  alive <- function(arm, time) 100 * mean(longer$time[longer$arm == arm] > time)
  said <- quoted_numbers(crossing_of(robsurvdiff(by_arm, longer, alpha = 1, ratio = 0.5, conf.int = FALSE)))
  expect_lt(max(abs(said[2:3] - c(alive("treated", said[1L]), alive("control", said[1L] / 0.5)))), 0.7)
  said <- quoted_numbers(crossing_of(robwald(robcoxph(by_arm, longer), c(armtreated = log(2)), "less", alpha = 0.5)))
  expect_lt(max(abs(said[2:3] - c(alive("treated", said[1L]), alive("control", said[1L])^2 / 100))), 0.7)
})

test_that("under delayed entry the curves are survfit()'s from the later start, at the documented shares of events", {
  withr::local_seed(1)
  rows <- data.frame(entry = runif(400, 0, rep(1:2, each = 200)), event = runif(400) < 0.8, arm = gl(2, 200))
  rows$time <- rows$entry + rexp(400)
  rows$event[rows$time %in% tapply(rows$time, rows$arm, max)] <- TRUE
  curves <- compare_curves(as.list(rows[-3L]), new_comparison(split(1:400, rows$arm), c("a", "b"), 1, 1.5), 1.5)
  rows[1:200, c("entry", "time")] <- 1.5 * rows[1:200, c("entry", "time")]
  from <- max(tapply(rows$entry, rows$arm, function(entry) sort(entry)[10L]))
  expect_identical(curves$from, from)
  rows <- rows[rows$time > from, ]
  shares <- c(0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 1, 0.95, 0.975, 0.99)
  expect_equal(curves$time, quantile(rows$time[rows$event], shares, names = FALSE, type = 1L))
  expect_identical(curves$bound, rep(c(2, 3), c(8, 3)))
  observed <- summary(survfit(Surv(entry, time, event) ~ arm, rows), times = curves$time[1:7])
  expect_equal(curves$survival[1:7, ], matrix(observed$surv, 7L))
})

test_that("curves are compared from the fifth event, until one ends with a censored patient", {
  times <- function(event, time = c(1:6, 6, 1:7 + 0.5)) {
    compare_curves(list(time = time, event = event), new_comparison(list(1:7, 8:14), c("a", "b"), 1), 1)$time
  }
  expect_null(times(1:14 <= 4))
  expect_identical(unique(times(1:14 <= 5)), 5)
  expect_identical(range(times(1:14 != 1)), c(3.5, 7.5))
  expect_identical(max(times(1:14 != 7)), 6)
  expect_identical(max(times(1:14 != 14, c(1:7, 1:7 / 2))), 3.5)
})

test_that("a crossing names the alpha that reject and favour the group, under their median margin", {
  sample <- list(time = harmed$time, event = harmed$status == 1)
  crossings <- function(side, margin, alpha, rejected = TRUE) {
    find_crossings(new_comparison(split(1:1200, harmed$arm), c("a", "b"), side, margin), sample, alpha, rejected)
  }
  found <- crossings(c(1, 1, 1, 1, 1, 1, -1), c(0.7, 0.8, 0.95, NA, 0, 1, 1), 1:7 / 10, 1:7 != 6)
  expect_length(found, 1L)
  expect_identical(found[[1L]]$alpha, 1:3 / 10)
  expect_match(found[[1L]]$text, "^At alpha = 0.1.* the test favours b relative to the margin, but that group does")
  expect_match(found[[1L]]$text, "worse than the margin allows at times .* under a time ratio of 0.8 to a\\.$")
  expect_match(crossings(1, 1, NA)[[1L]]$text, "^The test favours b, but that group does worse at times .* for a\\.$")
})

test_that("the sentence gives every time of a gap, and the widest gap with the digits that show it", {
  sentence <- function(survival, worse, side = 1, margin = 1, from = -Inf) {
    curves <- list(time = c(20, 12.345, 40), survival = survival, from = from)
    describe_crossing(list(names = c("a", "b"), scale = "time ratio"), curves, worse, side, margin)
  }
  survival <- cbind(c(0.8, 0.9, 0.7), c(0.5, 0.8946, 0.65))
  expect_identical(sentence(survival, 1:2), paste(
    " favours b, but that group does worse at times 12.3 and 20: its Kaplan-Meier survival at time 20 is 50%,",
    "against 80% for a."
  ))
  expect_match(sentence(survival, 2L), "at time 12.3: its Kaplan-Meier survival is 89.46%, against 90.00% for a")
  expect_match(sentence(survival, 3L, from = 5), "survival, among those alive at time 5, is 65.0%, against 70.0% for")
  expect_identical(sentence(survival[, 2:1], 1L, -1, 4), paste(
    " favours a relative to the margin, but that group does worse than the margin allows at time 5: its Kaplan-Meier",
    "survival is 50%, against 80% under a time ratio of 0.25 to b."
  ))
})
