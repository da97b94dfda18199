# robcheck(): its verdicts, against refits with the survival package.

kidney_fit <- coxph(Surv(time, status) ~ sex + age, kidney)
pbc_fit <- coxph(Surv(time, status == 2) ~ age + edema + log(bili) + log(protime) + log(albumin), pbc)
life <- qexp(ppoints(50))
lasting <- data.frame(time = c(life, life + 15 * (1:50 %in% c(2, 6, 10, 14, 18))), arm = rep(0:1, each = 50))

shifts <- function(check) (check$estimate.without - check$estimate) / check$std.error

# Every row of a check must be the user's own fit, with everyone and without the rows that it names.
expect_refits <- function(fit, data, check = robcheck(fit)) {
  for (j in seq_len(nrow(check))) {
    fewer <- update(fit, data = data[setdiff(row.names(data), check$rows[[j]]), ])
    for (one in list(list(fit, ""), list(fewer, ".without"))) {
      estimate <- coef(one[[1L]])[[check$term[j]]]
      error <- sqrt(vcov(one[[1L]])[check$term[j], check$term[j]])
      columns <- paste0(c("estimate", "conf.low", "conf.high", if (one[[2L]] == "") "p.value" else "p"), one[[2L]])
      expected <- c(estimate + c(0, -1, 1) * qnorm(0.975) * error, 2 * pnorm(-abs(estimate / error)))
      expect_relative(unlist(as.data.frame(check)[j, columns]), expected, 1e-3)
    }
  }
  invisible(check)
}

test_that("the verdicts are those of the reference", {
  fits <- list(
    kidney_fit, coxph(Surv(time, status) ~ sex + age + ph.ecog, lung), pbc_fit,
    coxph(Surv(time, status) ~ trt + karno, veteran), coxph(Surv(rfstime, status) ~ hormon + nodes, gbsg)
  )
  checks <- do.call(rbind, lapply(fits, robcheck))
  expected <- reference("verdicts")
  expected$reason <- unname(c(one = "one patient", early = "early events", all = "all outliers")[expected$kind])
  compared <- c("term", "verdict", "patients", "reason")
  expect_identical(as.list(checks[compared]), as.list(expected[compared]))
  expect_lt(max(abs(shifts(checks) - expected$shift)), 0.01)
  robust_errors <- (checks$conf.high.robust - checks$estimate.robust) / qnorm(0.975)
  robust_shifts <- (checks$estimate.robust - checks$estimate) / robust_errors
  expect_lt(max(abs(robust_shifts - expected$robust.shift), na.rm = TRUE), 0.01)
  expect_gte(sum(!is.na(robust_shifts)), 13L)
})

test_that("each result is that of the user's fit without the rows that are named", {
  expect_refits(kidney_fit, kidney)
  expect_refits(coxph(Surv(time, status) ~ age + ph.ecog + strata(sex), lung, weights = age / 60), lung)
  expect_refits(coxph(Surv(time, status) ~ sex + age, kidney, weights = 1 + id %% 3, ties = "breslow"), kidney)
  expect_refits(survreg(Surv(time, status) ~ age + ph.ecog + strata(sex), lung, dist = "lognormal"), lung)
  expect_refits(survreg(Surv(time, status) ~ sex + age, kidney, weights = 1 + id %% 3), kidney)
  expect_refits(survreg(Surv(time, status) ~ sex + age, kidney, weights = age / 40), kidney)
  expect_refits(survreg(Surv(time, status) ~ sex + age, kidney, cluster = id), kidney)
})

test_that("whole patients are left out, however many rows they have, but not whole centres", {
  check <- expect_refits(coxph(Surv(time, status) ~ sex + age, kidney, id = id), kidney)
  expect_identical(check$rows[[1L]], c("41", "42"))
  expect_match(format(check)[["sex"]], "decides whether this effect is significant. Id 21 .*times 152 and 562")
  split <- survSplit(Surv(time, status) ~ ., transform(lasting, status = 1, id = 1:100), cut = c(0.5, 2))
  check <- expect_refits(coxph(Surv(tstart, time, status) ~ arm, split, id = id), split)
  expect_setequal(split[check$rows[[1L]], "id"], 50 + c(2, 6, 10, 14, 18))
  expect_identical(check$patients, 5L)
  expect_refits(coxph(Surv(start, stop, event) ~ age + transplant + cluster(id), heart), heart)
  centres <- expect_refits(coxph(Surv(time, status) ~ ph.ecog + cluster(inst), lung), lung)
  expect_identical(lengths(centres$rows), centres$patients)
})

test_that("patients who make an effect together are named, although the robust estimate stays", {
  check <- robcheck(coxph(Surv(time) ~ arm, lasting))
  expect_identical(c(check$verdict, check$reason), c("few patients", "long times"))
  expect_identical(check$rows[[1L]], as.character(50 + c(2, 6, 10, 14, 18)))
  alone <- vapply(1:100, function(i) coef(summary(coxph(Surv(time) ~ arm, lasting[-i, ])))[5L] <= 0.05, NA)
  expect_identical(check$borderline, sum(alone))
  expect_match(format(check)[[1L]], paste("borderline .* any one of", sum(alone), "patients"))
})

test_that("the paper's test is decided by its two long survivors, who shift it by less than a standard error", {
  check <- robcheck(robwald(by_trt, veteran, null = "shape", alternative = "greater"))
  expect_identical(list(check$verdict, check$rows[[1L]]), list("few patients", c("70", "75")))
  expect_equal(shifts(check), -0.87, tolerance = 0.01)
  fewer <- without_doubts(table_of(by_trt, veteran[-c(70, 75), ], "shape", "greater", alpha = 0))
  expect_equal(c(check$estimate.without, check$p.without), c(fewer$estimate, fewer$p.value), tolerance = 1e-6)
  # At a level that both p-values are above, the same shift decides nothing.
  strict <- robcheck(robwald(by_trt, veteran, null = "shape", alternative = "greater"), conf.level = 0.999)
  expect_identical(strict$verdict, "check the model")
})

test_that("our own fits and tests are checked as the same fit of the survival package is", {
  check <- as.data.frame(robcheck(kidney_fit))
  expect_equal(as.data.frame(robcheck(robcoxph(formula(kidney_fit), kidney))), check, tolerance = 1e-6)
  expect_equal(as.data.frame(robcheck(robwald(kidney_fit, "sex", alpha = 0.5))), check[1L, ], tolerance = 1e-6)
  margin <- robcheck(robwald(kidney_fit, c(sex = log(0.9)), "less", 0:1 / 2))
  expect_equal(margin$estimate, check$estimate[1L], tolerance = 1e-6)
  expect_equal(margin$p.value, pnorm((check$estimate[1L] - log(0.9)) / check$std.error[1L]), tolerance = 1e-6)
  milder <- robcoxph(formula(kidney_fit), kidney, alpha = 0.25)
  expect_equal(robcheck(milder)$estimate.robust, unname(coef(milder)))
  parametric <- survreg(Surv(time, status) ~ sex, lung)
  expect_equal(robcheck(robwald(parametric))$p.without, robcheck(parametric)$p.without, tolerance = 1e-6)
  logrank <- robcheck(robsurvdiff(Surv(time) ~ arm, lasting, alpha = 0.5))
  fewer <- robsurvdiff(Surv(time) ~ arm, lasting[-as.integer(logrank$rows[[1L]]), ], alpha = 0)$table
  expect_identical(c(logrank$verdict, logrank$patients), c("few patients", "5"))
  expect_equal(c(logrank$estimate.without, logrank$p.without), c(fewer$estimate, fewer$p.value))
})

test_that("a survdiff() result is checked through its Cox model, and keeps its own p-value", {
  check <- robcheck(survdiff(Surv(time, status) ~ celltype + strata(trt), veteran, rho = 1))
  expect_refits(coxph(Surv(time, status) ~ celltype + strata(trt), veteran), veteran, check)
  check <- robcheck(survdiff(Surv(time) ~ arm, lasting))
  p <- function(rows) signif(pchisq(survdiff(Surv(time) ~ arm, lasting[rows, ])$chisq, 1, lower.tail = FALSE), 2L)
  expect_match(format(check), sprintf("p = %s for everyone, and p = %s without", p(1:100), p(lasting$time < 15)))
  trial <- lung
  test <- survdiff(Surv(time, status) ~ ph.ecog, trial, subset = ph.ecog < 3)
  trial$time <- rev(trial$time)
  expect_refusal(robcheck(test), "do not give back")
  expect_identical(robcheck(test, data = lung)$term, paste0("factor(ph.ecog)", 1:2))
})

test_that("a coefficient without a finite estimate does not spoil the others", {
  spared <- transform(lung, rare = status == 1 & 1:228 %% 5 == 0)
  check <- robcheck(suppressWarnings(coxph(Surv(time, status) ~ sex + rare, spared)))
  expect_identical(check$verdict, c("no sign", "check the model"))
  spared$rare[1L] <- TRUE
  for (robust in c(FALSE, TRUE)) {
    check <- robcheck(coxph(Surv(time, status) ~ sex + rare, spared, robust = robust))
    expect_identical(list(check$verdict, check$rows[[2L]]), list(c("no sign", "few patients"), "1"))
    expect_identical(check$estimate.without[2L], -Inf)
  }
})

test_that("the removals are made when the robust fit has a warning", {
  check <- expect_silent(robcheck(coxph(Surv(time, status) ~ sex, kidney, id = id)))
  expect_identical(list(check$verdict, check$estimate.robust), list("few patients", NA_real_))
  expect_match(format(check)[["Note"]], "robust result is not shown.*few clusters")
})

test_that("a value that looks mistyped is reported even if it changes nothing", {
  mistyped <- transform(lung, age = replace(age, 57L, 650))
  check <- robcheck(coxph(Surv(time, status) ~ sex + age, mistyped), "sex")
  expect_identical(check$verdict, "no sign")
  expect_match(format(check), "`age` is 650 in row 57, whereas the other values run from 39 to 82", all = FALSE)
  expect_no_match(format(robcheck(coxph(Surv(time, status) ~ sex + age, lung))), "typing error")
})

test_that("a code in more than a few rows is not passed as no sign", {
  coded <- seq(5L, by = 15L, length.out = 14L)
  trial <- transform(lung, ph.karno = replace(ph.karno, coded, 999))
  check <- robcheck(coxph(Surv(time, status) ~ ph.karno, trial))
  expect_identical(check$verdict, "check the model")
  p <- coef(summary(coxph(Surv(time, status) ~ ph.karno, trial[-coded, ])))[5L]
  expect_match(format(check)[[1L]], sprintf("14 patients, which is more than a few, .*`ph.karno`.* p = %.3f", p))
})

test_that("the sentences give the evidence for each verdict", {
  fit <- coxph(Surv(time, status) ~ celltype + karno, veteran)
  p <- cox.zph(fit)$table["karno", "p"]
  expect_match(format(robcheck(fit))[["karno"]], sprintf("cox.zph\\(\\), has p = %.5f, so the effect probably", p))
  sentences <- format(robcheck(pbc_fit))
  expect_match(sentences[["log(protime)"]], "Row 325 \\(.*protime 18.*censored at time 4795\\) had one of the highest")
  expect_match(sentences[["age"]], "any one of the 416 patients")
  expect_match(format(robcheck(coxph(Surv(rfstime, status) ~ nodes, gbsg)))[[1L]], "transform `nodes`, which is skewed")
  weighted <- coxph(Surv(time, status) ~ sex, kidney, weights = 1 + id %% 2)
  expect_match(format(robcheck(weighted))[[1L]], "event at time 562; case weight 2")
})

test_that("non-inferiority is never claimed unless the ordinary estimate shows it", {
  skip_on_cran()
  fit <- coxph(Surv(time, status) ~ trt + karno, veteran)
  words <- function(margin, ...) format(robcheck(fit, "trt", margin = margin, ...))[[1L]]
  # The upper bounds are 1.708 for everyone, 1.698 by the robust fit, and 1.57 without the outliers.
  expect_match(words(2), "is shown by the ordinary.*also shown by the robust.*also shown without rows")
  expect_no_match(words(2), "not shown")
  expect_match(words(1.72), "is shown by the ordinary.*It is not shown without row")
  expect_match(words(1.703), "is not shown by the ordinary.*robust estimate.* does not establish non-inferiority")
  expect_no_match(words(1.703), "is shown|also shown")
  expect_match(words(1.3), "not shown by the ordinary.*not shown by the robust.*not shown without")
  expect_match(words(0.8), "is shown by the ordinary.*not shown by the robust")
  expect_refusal(robcheck(fit, margin = 1.3), "for one coefficient")
  expect_refusal(robcheck(fit, "trt", margin = 1), "other than 1")
})

test_that("a large sample is checked on its most influential patients", {
  skip_on_cran()
  set.seed(9)
  marker <- data.frame(time = rexp(3000), status = rbinom(3000, 1, 0.7), x = rnorm(3000))
  spike <- which.min(ifelse(marker$status == 1, marker$time, Inf))
  marker$x[spike] <- 300
  check <- expect_refits(coxph(Surv(time, status) ~ x, marker), marker)
  expect_identical(list(check$verdict, check$rows[[1L]]), list("few patients", as.character(spike)))
})

test_that("a check prints, plots, tidies and binds", {
  check <- robcheck(kidney_fit)
  expect_snapshot(check)
  expect_identical(summary(check)[[2L]], c("0.44 (0.24 to 0.78), p = 0.0055", "1.002 (0.984 to 1.020), p = 0.83"))
  expect_output(print(check[2L, ]), "age: There is no sign")
  expect_identical(unname(format(check[2:1, ])), unname(format(check)[2:1]))
  both <- rbind(check, robcheck(pbc_fit))
  expect_output(print(both), "estimate.without")
  expect_refusal(plot(both), "not the rows of one check")
  local_device()
  margins <- par("mai")
  drawn <- plot(check, main = "Kidney")
  expect_identical(par("mai"), margins)
  expect_identical(drawn$label[3L], "Without row 42")
  expect_identical(drawn$estimate[1:3], c(check$estimate[1L], check$estimate.robust[1L], check$estimate.without[1L]))
  skip_if_not_installed("broom")
  tidied <- broom::tidy(both, exponentiate = TRUE)
  expect_equal(tidied$conf.high.without, exp(both$conf.high.without))
  expect_identical(list(tidied$std.error, tidied$rows[1L]), list(both$std.error, "42"))
  shapes <- robcheck(robwald(by_trt, veteran, null = "shape"))
  expect_refusal(broom::tidy(rbind(check, shapes), exponentiate = TRUE), "needs log ratios")
  skip_if_not_installed("ggplot2")
  expect_no_warning(print(ggplot2::autoplot(check)))
})

test_that("the forest shows a standard error even beside a huge shift", {
  coded <- transform(lung, age = replace(age, 3L, 99999))
  forest <- forest_layout(robcheck(coxph(Surv(time, status) ~ sex + age, coded)))
  expect_gt(min(forest$terms$to - forest$terms$from) / 2, 0.06)
  expect_true(forest$lines$beyond[6L])
})

test_that("what cannot be checked is refused", {
  expect_no_warning(expect_refusal(robcheck(coxph(by_trt, veteran, ties = "exact")), "exact partial"))
  expect_refusal(robcheck(lung), "must be a coxph")
  expect_refusal(robcheck(mdpde(by_trt, veteran)), "robwald\\(\\) test of it")
  expect_refusal(robcheck(robwald(by_trt, veteran, alpha = 0)), "no single effect")
  expect_refusal(robcheck(kidney_fit, "weight"), "unknown name `weight`")
  expect_refusal(robcheck(kidney_fit, alpha = 0), "above 0")
  expect_refusal(robcheck(robcoxph(by_trt, veteran), data = veteran), "holds its own rows")
})

test_that("each verdict starts at the shift that the help page gives, at any level", {
  verdict <- function(shift, single = TRUE, p = 0.01, robust = 0, level = 0.95) {
    # The robust estimate has a standard error of 3, so its 95% interval is 11.76 wide.
    reach <- 3 * qnorm((1 + level) / 2)
    analysis <- list(
      ordinary = data.frame(estimate = 5, p.value = 0.01), errors = 2, infinite = FALSE, level = level,
      robust = data.frame(estimate = 5 + robust, conf.low = 5 + robust - reach, conf.high = 5 + robust + reach),
      sample = list(time = 1:9)
    )
    refits <- list(estimate = cbind(5 + 2 * shift), p.value = cbind(p))
    sets <- list(patients = list(if (single) 1L else 1:2), single = single, few = TRUE, column = NA)
    judge_term(1L, analysis, sets, refits)$verdict
  }
  for (side in c(1, -1)) {
    expect_identical(c(verdict(side * 0.99), verdict(side * 1.01)), c("no sign", "few patients"))
    expect_identical(verdict(side * 0.49, FALSE, 0.06), "no sign")
    expect_identical(verdict(side * 0.51, FALSE, 0.06), "few patients")
    expect_identical(c(verdict(side * 0.9, TRUE, 0.06), verdict(side * 0.9, FALSE, 0.04)), c("no sign", "no sign"))
    for (level in c(0.95, 0.8)) {
      expect_identical(verdict(0, robust = side * 2.9, level = level), "no sign")
      expect_identical(verdict(0, robust = side * 3, level = level), "check the model")
    }
  }
})

test_that("a robust log-rank test takes its standard error from its interval", {
  bounds <- unlist(robsurvdiff(by_trt, veteran, alpha = 0, conf.level = 0.9)$table[c("conf.low", "conf.high")])
  check <- robcheck(robsurvdiff(by_trt, veteran, alpha = 0.5), conf.level = 0.9)
  expect_equal(attr(check, "report")$errors, unname(diff(bounds)) / (2 * qnorm(0.95)))
})

test_that("a p-value shows its side of the level, and an estimate shows half a standard error", {
  shown <- vapply(c(0.0512, 0.0504, 0.04996, 0.00011, 0.00009), format_p, "", level = 0.95)
  expect_identical(shown, c("p = 0.051", "p = 0.0504", "p = 0.04996", "p = 0.00011", "p < 0.0001"))
  effect <- function(value, error, ratio = NA) format_effects(value, 1L, list(ratios = ratio, errors = error))
  expect_identical(c(effect(1.23456, 0.021), effect(1.23456, 0.019)), c("1.23", "1.235"))
  ratio <- function(value, error) effect(log(value), error, "hazard ratio")
  expect_identical(c(ratio(0.12345, 0.17), ratio(0.12345, 0.15), ratio(3.456, 0.019)), c("0.12", "0.123", "3.456"))
  expect_identical(c(ratio(0.0091234, 1), ratio(0.012, 10), ratio(NA, 1)), c("0.0091", "0.01", "none"))
})

test_that("the sentence says whether the patients decide the size, the direction or the significance", {
  opening <- function(p, estimate, turns = FALSE, null = 0) {
    fit <- robcoxph(by_trt, veteran, alpha = 0)
    analysis <- read_analysis(fit, NULL, 0.5, 0.95, NULL, environment())
    analysis$ordinary[c("estimate", "p.value")] <- list(1, p)
    analysis$null <- null
    without <- list(estimate = estimate, conf.low = estimate - 0.1, conf.high = estimate + 0.1, p.value = 0.01)
    finding <- list(shown = 1L, without = without, turns = turns, borderline = 0L)
    describe_deciding(1L, finding, analysis, list(), list(patients = list(1L), single = TRUE))
  }
  expect_match(opening(0.04, 0.5), "the size of this effect.*either way the effect is significant")
  expect_match(opening(0.04, -0.5), "the direction of this effect.*significant in the opposite direction")
  expect_match(opening(0.04, 0.5, null = 0.7), "the direction of this effect")
  expect_match(opening(0.04, 3, null = 2), "the direction of this effect")
  expect_match(opening(0.06, -0.5), "the size of this effect.*either way the effect is not significant")
  expect_match(opening(0.04, 0.5, TRUE), "whether this effect is significant.*is no longer significant")
  expect_match(opening(0.06, 0.5, TRUE), "whether this effect is significant.*becomes significant")
})

test_that("a robust log-rank test shows the patient who moves its estimate most, although few are inverted", {
  data <- data.frame(time = qweibull(ppoints(40), 1.5), status = 1, arm = c(1, 2, 2, 1))
  estimate <- function(rows) without_doubts(robsurvdiff(by_arm, data[rows, ], alpha = 0))$table$estimate
  moves <- abs(vapply(-(1:40), estimate, 0) - estimate(1:40))
  check <- robcheck(without_doubts(robsurvdiff(by_arm, data, alpha = 0.5)))
  expect_gte(abs(check$estimate.without - check$estimate), max(moves) - 1e-8)
})

test_that("outliers who change the decision with a small shift make the result borderline", {
  analysis <- list(unit = "patient", ordinary = list(p.value = 0.045), level = 0.95)
  remark <- function(turns) {
    finding <- list(verdict = "no sign", borderline = 0L, shown = 1L, turns = c(FALSE, turns))
    describe_borderline(1L, finding, analysis, list(patients = list(1L, 2:3), single = c(TRUE, FALSE)), 50L)
  }
  expect_match(remark(TRUE), "borderline \\(p = 0.045\\): leaving out the patients who stand apart changes")
  expect_null(remark(FALSE))
})

test_that("a level is called small with up to ten events, and up to a quarter of all", {
  is_small <- function(events, all) {
    data <- data.frame(time = seq_len(all), rare = seq_len(all) %in% (2 * seq_len(events)))
    fit <- without_doubts(robcoxph(Surv(time) ~ rare, data, alpha = 0))
    analysis <- read_analysis(fit, NULL, 0.5, 0.95, NULL, environment())
    grepl(paste("only", events, "events"), describe_small_level(2L, 1L, analysis))
  }
  expect_identical(c(is_small(10, 60), is_small(11, 60), is_small(6, 24), is_small(6, 23)), c(TRUE, FALSE, TRUE, FALSE))
})

test_that("the set that is shown is the smallest that decides, and a large set is named if it shifts as far", {
  judged <- function(shifts, p = 0.01, column = NA) {
    analysis <- list(
      ordinary = data.frame(estimate = 0, p.value = 0.01), errors = 1, infinite = FALSE, level = 0.95,
      robust = data.frame(estimate = 0, conf.low = -2, conf.high = 2), sample = list(time = 1:9)
    )
    sets <- list(
      patients = list(1L, 2L, 3:4, 4:8, 5:9), single = 1:5 <= 2L, few = 1:5 <= 3L, column = c(NA, NA, NA, NA, column)
    )
    judge_term(1L, analysis, sets, list(estimate = rbind(shifts), p.value = rbind(rep_len(p, 5L))))
  }
  outcome <- function(...) paste(judged(...)[c("verdict", "shown", "large_set")], collapse = " ")
  expect_identical(outcome(c(1.1, -1.2, 3, 0.9, 0)), "few patients 2 NA")
  expect_identical(outcome(c(0.1, -0.2, -0.3, 1.5, -2)), "no sign 3 5")
  expect_identical(outcome(c(0.1, -0.4, -0.3, 2, 1.5), column = "age"), "check the model 2 5")
  expect_identical(judged(numeric(5L), c(0.06, 0.01, 0.06, 0.06, 0.06))$borderline, 1L)
})

test_that("each kind of outlier is left out once, and columns apart only if together they are more than a few", {
  sets <- function(covariates) {
    analysis <- list(sample = list(time = 1:80), candidates = function() 1:2)
    outliers <- list(long = 9:8, outliving = 8:9, covariates = covariates, mistyped = list(a = 70L))
    removal_sets(analysis, outliers)
  }
  few <- sets(list(a = 1:2, b = 3:4))
  expect_identical(few$patients, list(1L, 2L, 9:8, 1:4, c(9:8, 1:4), 70L))
  expect_identical(few$reason[-(1:2)], c("long times", "extreme covariates", "all outliers", "possible typing errors"))
  expect_identical(list(few$single, few$few), list(1:6 <= 2L, 1:6 != 5L))
  many <- sets(list(a = 1:2, b = 3:5))
  expect_identical(many$patients[3:4], list(1:2, 3:5))
  expect_identical(many$column, c(NA, NA, "a", "b", NA, NA, NA, NA))
})
