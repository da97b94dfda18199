# Each file holds one result of every class, as a release saved it. They are never
# rewritten: a new format adds a file, made by tools/fixtures.R.
for (file in list.files(test_path("fixtures"), "^format-[0-9]+[.]rds$", full.names = TRUE)) {
  saved <- readRDS(file)

  test_that(paste("results of", basename(file), "still print and plot"), {
    local_device()
    for (result in saved) expect_output(print(result))
    for (name in c("robwald", "select_alpha", "robwald_power", "robwald_sim", "influence_curve")) {
      expect_identical(nrow(plot(saved[[name]])), nrow(as.data.frame(saved[[name]])))
    }
    for (fit in saved[c("mdpde", "robsurvreg")]) expect_identical(nrow(plot(fit)$weights), nobs(fit))
  })

  test_that(paste("results of", basename(file), "still test and refit"), {
    for (fit in saved[c("mdpde", "mestimate", "robsurvreg", "custom_fit")]) {
      null <- setNames(1, names(coef(fit))[2])
      test <- if (is.na(fit$alpha)) table_of(fit, null) else table_of(fit, null, alpha = fit$alpha)
      expect_equal(test$statistic, (coef(fit)[[2]] - 1)^2 / vcov(fit)[2, 2], tolerance = 1e-5)
      expect_equal(coef(update(fit)), coef(fit), tolerance = 1e-6)
    }
    expect_equal(near_branch(update(saved$robwald))$table, saved$robwald$table, tolerance = 1e-6)
    expect_equal(predict(saved$robsurvreg, data.frame(arm = "A"), "lp")[[1]], coef(saved$robsurvreg)[[1]])
    plan <- robwald_power(saved$trial_design, power = 0.8, null = "scale", alpha = c(0.25, 0.5))
    expect_equal(as.data.frame(plan), as.data.frame(saved$robwald_power), tolerance = 1e-6)
    expect_identical(nrow(simulate(trial_design(saved$lifetime), n = 5)), 5L)
    expect_named(coef(update(saved$mdpde, dist = saved$custom_dist)), c("mean[A]", "mean[B]"))
  })
}

test_that("a test of format 1 prints the warning of its second root, and raises none", {
  test <- readRDS(test_path("fixtures", "format-1.rds"))$robwald
  test$second_root[3L] <- TRUE
  expect_no_warning(expect_output(print(test), "second root"))
})

test_that("the results that format 2 added still plot and refit", {
  saved <- readRDS(test_path("fixtures", "format-2.rds"))
  local_device()
  for (result in saved[c("robsurvdiff", "select_dist", "influential", "cure_fit")]) expect_no_error(plot(result))
  for (fit in saved[c("rows", "small_sample", "cure_fit")]) {
    refit <- suppressWarnings(update(fit))
    expect_equal(list(coef(refit), vcov(refit)), list(coef(fit), vcov(fit)), tolerance = 1e-6)
  }
  expect_equal(update(saved$robsurvdiff)$table$statistic, saved$robsurvdiff$table$statistic, tolerance = 1e-6)
  expect_equal(coef(update(saved$cure_fit, dist = saved$cure_dist)), coef(saved$cure_fit), tolerance = 1e-6)
})

test_that("the results that format 3 added still print, plot and refit", {
  saved <- readRDS(test_path("fixtures", "format-3-2.rds"))
  local_device()
  for (result in saved) {
    expect_output(print(result))
    expect_no_error(plot(result))
  }
  for (fit in saved[c("robcoxph", "patients")]) {
    refit <- without_doubts(update(fit))
    expect_equal(list(coef(refit), vcov(refit)), list(coef(fit), vcov(fit)), tolerance = 1e-6)
  }
  for (test in saved[c("coxph_test", "counts")]) {
    expect_equal(without_doubts(update(test))$table$statistic, test$table$statistic, tolerance = 1e-6)
  }
})

test_that("a test of format 3 gets what a test now keeps", {
  saved <- readRDS(test_path("fixtures", "format-3-3.rds"))
  own_p <- summary(survreg(Surv(time, status) ~ sex + age, lung))$table["sex", "p"]
  expect_match(printed_text(saved$survreg_test), sprintf("with its own variance the fit has p = %.5f", own_p))
  cox <- coxph(Surv(time, status) ~ sex + age, lung)
  expect_equal(as.data.frame(saved$margin)$effect[1L], coef(cox)[["sex"]], tolerance = 1e-6)
  expect_identical(printed_text(saved$logrank), printed_text(update(saved$logrank)))
  expect_match(printed_text(saved$invalid_km), "By the conditional method")
  expect_output(print(saved$survreg_drivers), "survreg: +removing")
})

test_that("the results that format 4 added still print, plot and refit", {
  saved <- readRDS(test_path("fixtures", "format-4.rds"))
  local_device()
  expect_identical(plot(saved$robcheck)$term, rep(c("armB", "age"), each = 3L))
  expect_identical(summary(saved$robcheck)$Verdict, saved$robcheck$verdict)
  expect_identical(printed_text(without_doubts(update(saved$survreg_test))), printed_text(saved$survreg_test))
  expect_equal(coef(without_doubts(update(saved$from_coxph))), coef(saved$from_coxph), tolerance = 1e-6)
})

test_that("there is a fixture for the current format, and a later format is refused", {
  expect_true(file.exists(test_path("fixtures", paste0("format-", result_format, ".rds"))))
  fit <- mdpde(pooled, arm_b)
  fit$format <- result_format + 1L
  expect_refusal(print(fit), "later version")
})

test_that("a saved plan gets the arms of its design if it lacks them, and keeps those that it has", {
  saved <- readRDS(test_path("fixtures", "format-1.rds"))
  for (plan in saved[c("robwald_power", "robwald_sim")]) {
    expect_null(plan[["arms"]])
    expect_identical(current_format(plan)$arms, add_arm_counts(plan, plan$source)$arms)
    expect_identical(current_format(replace(plan, "arms", "kept"))$arms, "kept")
    plan$source$design <- NULL
    expect_null(current_format(plan)[["arms"]])
  }
})

test_that("a robust log-rank test of format 2 expects the events that it would today", {
  saved <- readRDS(test_path("fixtures", "format-2.rds"))$robsurvdiff
  test <- current_format(saved)
  expect_equal(test[c("expected", "effect")], update(saved)[c("expected", "effect")])
})

test_that("a regression of format 1 learns which of its covariates are continuous, and what new data need", {
  skip_on_cran()
  saved <- readRDS(test_path("fixtures", "format-1.rds"))
  fit <- current_format(saved$robsurvreg)
  expect_refusal(predict(fit, data.frame(other = 1)), "lacks the column `arm`")
  test <- list(sample = list(x = cbind(1, 0:1, 1:8), columns = design_columns(c("(Intercept)", "arm", "age"))))
  expect_identical(colnames(continuous_matrix(migrate_rows(test, 1L)$sample)), "age")
  expect_identical(migrate_rows(test, 2L), test)
  pieces <- list(sample = list(entry = c(0, 1, 2 + 1e-13, 3), time = c(1, 2, 3, 4), event = 1:4 == 4))
  expect_identical(migrate_rows(pieces, 2L)$sample$unidentified, "split")
  expect_identical(migrate_rows(pieces, 3L), pieces)
})
