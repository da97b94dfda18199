# Two alike arms of `events` patients in all, in which everyone fails.
all_failing <- function(events) {
  data.frame(time = qweibull(ppoints(events), 1.5), status = 1, arm = gl(2, 1, events), id = seq_len(events))
}

size_doubt <- function(code, class = "few_events") doubt_of(without_doubts(code), class)

test_that("small.sample is advised up to the alpha that the events for each coefficient allow", {
  limits <- c(`7` = "0", `8` = "0.25 or less", `15` = "0.25 or less", `16` = "0.5 or less")
  for (events in names(limits)) {
    advice <- function(...) {
      sub(".*too narrow. ", "", size_doubt(robsurvreg(by_arm, all_failing(as.integer(events)), ...))$text)
    }
    limit <- paste("alpha =", limits[[events]])
    expect_identical(advice(alpha = 0), "Use small.sample = TRUE.")
    expect_identical(advice(alpha = 0.6), paste0("Use small.sample = TRUE, which is enough only at ", limit, "."))
    corrected <- paste0("Use ", limit, ", where the small-sample correction is enough.")
    expect_identical(advice(alpha = 0.6, small.sample = TRUE), corrected)
  }
  fit <- without_doubts(robsurvreg(by_arm, all_failing(16)))
  expect_match(size_doubt(robwald(fit, alpha = 0:1))$text, "which is enough only at alpha = 0.5 or less")
})

test_that("the bootstrap is advised where neither permutation nor small.sample applies", {
  data <- transform(all_failing(24), entry = time / 10)
  expect_match(size_doubt(robcoxph(by_arm, data, 0, robust = TRUE))$text, "narrow. Use robwald\\(\\) with boot = 999.$")
  late <- Surv(entry, time, status) ~ arm
  expect_match(size_doubt(robsurvreg(late, data, 0))$text, "narrow. Use robwald\\(\\) with boot = 999.$")
  expect_match(size_doubt(robwald(late, data, alpha = 0))$text, "narrow. Use boot = 999.$")
  expect_match(size_doubt(robwald(late, data, alpha = 0, permute = 9))$text, "Use boot = 999 with permute = 0.$")
  expect_match(size_doubt(robwald(by_arm, data[1:18, ], alpha = 0, boot = 9))$text, "permute = 999 with boot = 0.$")
  expect_match(size_doubt(robwald(late, data[c(1:18, 20, 22), ], alpha = 0))$text, "too small for the bootstrap")
})

test_that("the warning of a small group says what was counted, and touches only that group's parameters", {
  data <- transform(all_failing(80), arm = rep(c("a", "b", "b", "b"), 20), w = c(1, 1.1), heavy = c(50.5, 1, 1, 1, 1))
  doubt <- size_doubt(mdpde(by_arm, data, 0))
  expect_match(doubt$text, "^At alpha = 0, there are fewer than 30 events in group \"a\", so")
  expect_identical(doubt$terms, c("scale[a]", "shape[a]"))
  expect_match(size_doubt(mdpde(by_arm, data, 0, weights = w))$text, "there are in effect fewer than 30 events in")
  clustered <- size_doubt(mdpde(Surv(time, status) ~ arm + cluster(id), data, 0), "few_clusters")
  expect_match(clustered$text, "there are in effect fewer than 30 clusters with events in group \"a\"")
  # Group b would have enough events without its weights, but group a would not.
  both <- size_doubt(mdpde(by_arm, data, 0, weights = heavy))
  expect_match(both$text, "there are in effect fewer than 30 events in groups \"a\" and \"b\"")
  expect_null(both$terms)
})

test_that("the warning of a regression names what is short of degrees of freedom, and how many it has", {
  # A level of k events in a large sample has about k - 1 degrees of freedom.
  data <- transform(all_failing(400), rare = id %% 80 == 40, other = id %% 50 == 25)
  fit <- without_doubts(robsurvreg(Surv(time) ~ arm + rare, data, 0))
  expect_match(fit$doubts[[1L]]$text, "`rareTRUE` rests on few events (about 4 degrees of freedom), so", fixed = TRUE)
  expect_identical(fit$doubts[[1L]]$terms, "rareTRUE")
  expect_match(size_doubt(robwald(fit, "rare", alpha = 0))$text, "the test rests on few events \\(about 4 degrees")
  expect_match(size_doubt(robwald(fit, alpha = 0))$text, "part of the test rests on few events \\(about 4 degrees")
  both <- size_doubt(update(fit, . ~ . + other))
  expect_match(both$text, "`rareTRUE` and `otherTRUE` rest on few events \\(about 4 degrees")
  pair <- size_doubt(update(fit, data = transform(data, rare = id %% 200 == 100)))
  expect_match(pair$text, "rests on few events \\(about 1 degree of freedom")
  clustered <- size_doubt(robsurvreg(Surv(time) ~ arm + cluster(id %/% 20), data, 0), "few_clusters")
  expect_match(clustered$text, "`arm2` rests on few clusters")
  expect_match(size_doubt(robsurvreg(pooled, data[1:20 * 20, ], 0))$text, "`\\(Intercept\\)` rests on few events")
  expect_identical(size_doubt(robsurvreg(Surv(time) ~ arm + strata(rare), data, 0))$terms, "Log(scale)[rare=TRUE]")
})

test_that("a joint test needs 5 more degrees of freedom for each restriction, and the bootstrap 10 in all", {
  withr::local_seed(1)
  fit <- function(events) without_doubts(robsurvreg(by_arm, transform(all_failing(events), arm = factor(id %% 3)), 0))
  # Three equal arms have about n - 3 degrees of freedom for a coefficient, and fewer for the test of both.
  expect_match(size_doubt(robwald(fit(36), alpha = 0))$text, "^At alpha = 0, the test rests on few events")
  expect_null(size_doubt(robwald(fit(60), alpha = 0)))
  expect_null(size_doubt(robwald(fit(24), "arm1", alpha = 0, boot = 9)))
  too_few <- suppressWarnings(robwald(fit(12), "arm1", alpha = 0, boot = 9))
  expect_match(size_doubt(too_few)$text, "the test rests on few events")
})

test_that("too few events for the coefficients touch them all, also where one is short of degrees of freedom", {
  data <- transform(all_failing(59), x = sign(sin(outer(id, c(1.1, 1.7, 2.3, 2.9)))), rare = id %% 15 == 7)
  fit <- without_doubts(robsurvreg(Surv(time) ~ x.1 + x.2 + x.3 + x.4 + rare, data, 0))
  expect_match(fit$doubts[[1L]]$text, "`rareTRUE` rests on .*freedom\\), and there are 59 events for 6 coefficients")
  expect_null(fit$doubts[[1L]]$terms)
  expect_match(size_doubt(robwald(fit, "x.1", alpha = 0))$text, "^At alpha = 0, there are 59 events for 6 coefficients")
  expect_no_match(size_doubt(update(fit, . ~ . - x.1))$text, "coefficients")
  expect_null(size_doubt(robwald(update(fit, small.sample = TRUE), "x.1", alpha = 0)))
  expect_no_match(size_doubt(robcoxph(by_arm, data[1:19 * 3, ], 0, robust = TRUE))$text, "there are")
})

test_that("rows without `id` are said to be recurrent events or pieces of follow-up", {
  pieces <- survSplit(Surv(time, status) ~ arm, all_failing(100), cut = 0.8)
  formula <- Surv(tstart, time, status) ~ arm
  resampled <- size_doubt(robwald(formula, pieces, alpha = 0, boot = 9), "needs_id")
  expect_match(resampled$text, "look like pieces of patients' follow-up")
  expect_no_match(resampled$text, "test of a fit")
  fit <- without_doubts(robcoxph(Surv(tstart, tstop, status) ~ treat, cgd, 0))
  expect_match(doubt_of(fit, "needs_id")$text, "look like recurrent events")
  expect_match(size_doubt(robwald(fit, alpha = 0), "needs_id")$text, "give `id` to the fit and test it again")
})

test_that("an interval is doubted after resampling if any group is small, and only if the test has one", {
  data <- transform(all_failing(80), arm = id %% 4 == 0)
  expect_doubts(confint(robwald(by_arm, data, "shape", alpha = 0, boot = 9)), "few_events")
  plain <- without_doubts(robwald(by_arm, data, "shape", alpha = 0))
  expect_no_match(c("", capture_warnings(confint(plain))), "Resampling corrects")
  skip_if_not_installed("generics")
  expect_doubts(generics::tidy(robwald(by_arm, data, alpha = 0, permute = 9)), character())
})
