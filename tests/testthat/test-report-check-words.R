# The sentences of robcheck(), with each number that they quote from the survival package.

test_that("deciding patients are quoted with both results, at the level that was asked for", {
  fit <- coxph(Surv(time, status) ~ sex, kidney)
  fewer <- update(fit, subset = -42)
  words <- format(robcheck(fit, conf.level = 0.9))[[1L]]
  expect_match(words, "^sex: One patient decides the size of this effect. Row 42 ")
  expect_says(
    words, "Without that patient the hazard ratio is ", ratio_text(fewer, 0.9), " with ", p_text(first_p(fewer)),
    ", against ", ratio_text(fit, 0.9), " with ", p_text(first_p(fit)), " for everyone. The decision does not ",
    "change: either way the effect is significant at the 10% level. Check the record. If it is correct, report both"
  )
  expect_says(format(robcheck(survdiff(formula(fit), kidney))), "The Cox model's decision does not change")
})

test_that("an estimate that rests on one event has no result without it", {
  words <- format(robcheck(coxph(Surv(time, status) ~ arm + rare, data = transform(
    planted_trial(40, c(30, 35), status = 0), rare = 1:40 %in% c(20, 30, 35)
  ))))[["rareTRUE"]]
  expect_match(words, "One patient decides this estimate.*Row 20 .* with only 1 event\\.")
  expect_match(words, "there is no finite estimate, and so no test.*say that the estimate rests on so few")
})

test_that("no sign says what was tried", {
  skip_on_cran()
  words <- function(data) format(robcheck(coxph(by_arm, data)))[[1L]]
  expect_says(words(plain_trial(100)), "any one of the 100 patients. The robust estimate is close")
  expect_says(words(planted_trial(100, 99:100, time = 2000)), "100 patients, or without any of the sets of up to 5 ")
  local_constant("all_refitted", 100L)
  expect_match(words(plain_trial(400)), "any one of the [0-9]+ most influential patients")
})

test_that("a robust estimate that has moved gets the advice that suits the model", {
  skip_on_cran()
  data <- transform(veteran, w = 1 + age %% 2)
  advice <- function(fit, j = 1L) {
    describe_moved(j, read_analysis(fit, NULL, 0.5, 0.95, NULL, parent.frame()), "")
  }
  fit <- coxph(Surv(time, status) ~ trt, data)
  expect_says(
    advice(fit), sprintf("moves the hazard ratio from %.2f to %.2f (", exp(coef(fit)), exp(coef(robcoxph(fit))))
  )
  expect_says(advice(fit), p_text(cox.zph(fit)$table[1L, "p"]))
  fit <- coxph(Surv(time, status) ~ trt + celltype + offset(age / 100) + strata(prior), data, weights = w)
  expect_says(advice(fit, 3L), p_text(cox.zph(fit)$table["celltype", "p"]))
  expect_match(advice(survreg(by_trt, veteran)), "try other families with select_dist\\(\\).$")
  expect_says(advice(survreg(Surv(time, status) ~ diagtime, data)), "`diagtime` is skewed")
})

test_that("the hazards are called not proportional from p = 0.05 down", {
  analysis <- read_analysis(coxph(by_trt, veteran), NULL, 0.5, 0.8, NULL, environment())
  advice <- function(p) {
    local_constant("proportional_hazards_p", function(...) p)
    describe_moved(1L, replace(analysis, "trusted", FALSE), "")
  }
  expect_says(advice(0.049), "so the effect probably changes with time")
  expect_says(advice(0.051), "Check the form of the covariate")
  expect_match(advice(NULL), "by over a quarter of its interval's width.*Check whether the hazards are proportional")
})

test_that("a borderline result names one patient, counts several, and is silent if the verdict has said it", {
  analysis <- list(unit = "patient", ordinary = list(p.value = 0.045), level = 0.95, sample = list(time = 1:3))
  sets <- list(patients = list(1L, 2L, 3L, 2:3), single = c(TRUE, TRUE, TRUE, FALSE))
  remark <- function(verdict, turning, shown = 1L, patients = 3L) {
    finding <- list(verdict = verdict, shown = shown, turns = 1:4 %in% turning, borderline = sum(turning < 4L))
    describe_borderline(1L, finding, analysis, sets, patients)
  }
  expect_says(remark("no sign", 2L, shown = 2L), "leaving out row 2 changes")
  expect_says(remark("few patients", c(2L, 4L)), "leaving out row 2 changes")
  expect_says(remark("few patients", 1:2), "leaving out any one of 2 patients changes")
  expect_says(remark("no sign", 1:2, patients = 4L), "any one of at least 2 patients")
  expect_null(remark("few patients", 1L))
  expect_null(remark("few patients", 4L))
})

test_that("a larger set that changes the decision is named if no single patient does", {
  analysis <- list(sample = list(time = 1:9))
  sets <- list(patients = list(1L, 2:5, 6:7, 8L), single = c(TRUE, FALSE, FALSE, FALSE))
  remark <- function(turning, borderline = 0L) {
    describe_other_turning(list(shown = 1L, turns = 1:4 %in% turning, borderline = borderline), analysis, sets)
  }
  expect_identical(remark(2:4), "It does change without the 2 who stand apart in rows 6 and 7.")
  expect_says(remark(2L), "without the 4 who")
  expect_null(c(remark(1:3), remark(integer()), remark(2:3, 1L)))
})

test_that("a margin is met by the end of the interval on its own side", {
  skip_on_cran()
  fit <- coxph(by_arm, plain_trial(60))
  bounds <- exp(confint(fit))
  words <- function(margin) format(robcheck(fit, margin = margin))[[1L]]
  claim <- function(side, margin, worse, not) {
    expect_says(
      words(margin), "a hazard ratio ", side, " ", margin, ", and so takes a ", worse, " ratio to be worse. ",
      "Non-inferiority is ", not, "shown by the ordinary estimate, ", ratio_text(fit), "."
    )
  }
  claim("below", round(bounds[2L] + 0.01, 2L), "higher", "")
  claim("below", round(bounds[2L] - 0.01, 2L), "higher", "not ")
  claim("above", round(bounds[1L] - 0.01, 2L), "lower", "")
  claim("above", round(bounds[1L] + 0.01, 2L), "lower", "not ")
  expect_no_match(words(1.1), "so it is borderline")
  for (margin in c(0, -1, Inf)) expect_refusal(robcheck(fit, margin = margin), "one positive ratio")
})

test_that("the log-rank test's own decision is judged at the level of the check", {
  skip_on_cran()
  test <- survdiff(Surv(time, status) ~ sex, kidney)
  p <- pchisq(c(test$chisq, update(test, subset = -42)$chisq), 1, lower.tail = FALSE)
  words <- function(level) format(robcheck(test, conf.level = 1 - level))[[1L]]
  expect_says(words(mean(p)), "without row 42, so its decision changes.")
  for (level in c(1.1 * max(p), 0.9 * min(p))) expect_says(words(level), "so its decision does not change.")
})

test_that("a long table drops the robust intervals, and then puts the names on lines of their own", {
  check <- robcheck(coxph(Surv(time) ~ treatment_arm, transform(plain_trial(40), treatment_arm = arm)))
  line <- function(width) {
    withr::local_options(width = width)
    grep("no sign$", capture.output(check), value = TRUE)[1L]
  }
  whole <- line(200L)
  expect_match(whole, "^treatment_arm .*, .*, .* \\(1 out\\)")
  expect_identical(line(nchar(whole)), whole)
  shorter <- line(nchar(whole) - 1L)
  expect_match(shorter, "^treatment_arm [^,]*, [^,]*$")
  expect_match(line(nchar(shorter) - 1L), "^  [0-9]")
})
