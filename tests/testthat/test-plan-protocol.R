# Survival functions from base R, and for the generalised gamma from its definition with Q > 0.
survival_of <- function(lifetime, t) {
  p <- as.list(lifetime$parameters)
  uncured <- switch(lifetime$family,
    weibull = pweibull(t, p$shape, p$scale, FALSE),
    exponential = exp(-t / p$scale),
    lognormal = plnorm(t, p$meanlog, p$sdlog, FALSE),
    loglogistic = 1 / (1 + (t / p$scale)^p$shape),
    gamma = pgamma(t, p$shape, scale = p$scale, lower.tail = FALSE),
    gengamma = pgamma(exp(p$Q * (log(t) - p$mu) / p$sigma) / p$Q^2, 1 / p$Q^2, lower.tail = FALSE),
    gompertz = exp(-p$rate / p$shape * expm1(p$shape * t)),
    uniform = punif(t, p$min, p$max, FALSE)
  )
  sum(p$cure) + (1 - sum(p$cure)) * uncured
}

shapes <- list(
  weibull = list(shape = 1.3), exponential = list(), lognormal = list(sdlog = 0.8), loglogistic = list(shape = 2),
  gamma = list(shape = 2.5), gengamma = list(sigma = 0.7, Q = 0.5), gompertz = list(shape = 0.05)
)
shaped <- function(dist, ...) do.call(lifetime, c(dist, shapes[[dist]], list(...)))
arms_of <- function(...) lapply(trial_design(..., follow_up = 30)$arms, `[[`, "lifetime")

protocol <- function(..., control = shaped("weibull", median = 12)) {
  trial_design(control, ..., accrual = 24, follow_up = 18)
}

test_that("a median or a survival rate fixes every family", {
  expect_setequal(names(shapes), names(families()))
  for (dist in names(shapes)) {
    expect_equal(survival_of(shaped(dist, median = 12), 12), 0.5)
    expect_equal(survival_of(shaped(dist, survival = c(at = 24, share = 0.7)), 24), 0.7)
    expect_equal(survival_of(shaped(dist, median = 12, cure = 0.3), 12), 0.5)
  }
})

test_that("a ratio holds at every time", {
  t <- c(1, 7, 12, 20)
  others <- list(lifetime("uniform", min = 2, max = 30), shaped("gamma", median = 12, cure = 0.2))
  for (control in c(lapply(names(shapes), shaped, median = 12), others)) {
    expect_equal(survival_of(arms_of(control, time.ratio = 1.4)$treated, 1.4 * t), survival_of(control, t))
  }
  disguised <- list(lifetime("gamma", scale = 9, shape = 1), lifetime("gengamma", mu = 2, sigma = 0.7, Q = 1))
  for (control in c(lapply(c("weibull", "exponential", "gompertz"), shaped, median = 12), disguised)) {
    expect_equal(survival_of(arms_of(control, hazard.ratio = 0.7)$treated, t), survival_of(control, t)^0.7)
  }
  expect_named(arms_of(control, time.ratio = 2), c("control", "treated"))
  expect_named(arms_of(list(placebo = control), time.ratio = 2), c("placebo", "treated"))
})

test_that("dropout loses its share by its time", {
  immortal <- lifetime("uniform", min = 1e4, max = 2e4)
  design <- trial_design(immortal, time.ratio = 1, dropout = list(treated = c(share = 0.2, by = 12), control = NULL))
  lost <- with(simulate(design, n = 40000, seed = 1), tapply(time <= 12, arm, mean))
  expect_identical(lost[["control"]], 0)
  expect_lt(abs(lost[["treated"]] - 0.2), 0.01)
})

test_that("a protocol that makes no sense is refused", {
  expect_refusal(shaped("weibull", median = 12, scale = 3), "take the place of `scale`")
  expect_refusal(shaped("weibull", median = 12, survival = c(share = 0.5, at = 2)), "take the place")
  expect_refusal(lifetime("weibull", median = 12), "`scale` and `shape`")
  expect_refusal(lifetime("uniform", median = 12, max = 20), "`min` and `max`")
  expect_refusal(shaped("weibull", median = 12, cure = 0.5), "never falls to 50%")
  expect_refusal(shaped("weibull", survival = c(share = 60, at = 2)), "between 0 and 1")
  expect_refusal(shaped("gompertz", median = 1e6), "cannot be represented")
  for (dist in c("lognormal", "loglogistic", "gamma", "gengamma")) {
    expect_refusal(protocol(hazard.ratio = 0.7, control = shaped(dist, median = 12)), "proportional hazards")
  }
  expect_refusal(protocol(hazard.ratio = 0.7, control = shaped("weibull", scale = 2, cure = 0.1)), "share cured")
  expect_refusal(protocol(hazard.ratio = 0.7, time.ratio = 2), "not both")
  expect_refusal(protocol(hazard.ratio = 0), "positive")
  expect_refusal(two_arms(hazard.ratio = 0.7), "one lifetime")
  expect_refusal(protocol(dropout = 0.05), "share = , by = ")
  expect_refusal(protocol(dropout = c(share = 0.05, by = 12), censoring = slow_loss), "not both")
})

test_that("expected events are those of the exponential formula", {
  design <- protocol(
    control = shaped("exponential", median = 12), hazard.ratio = 0.7, dropout = c(share = 0.1, by = 12),
    allocation = 1:2
  )
  death <- log(2) / 12 * c(1, 0.7)
  exit <- death - log(0.9) / 12
  events <- c(100, 201) * death / exit * (1 - (exp(-18 * exit) - exp(-42 * exit)) / (24 * exit))
  expected <- data.frame(arm = c("control", "treated"), patients = c(100, 201), events = events)
  for (test in names(planned_tests())) {
    plan <- robwald_power(design, 301, alpha = 0.5, method = "conditional", test = test)
    expect_equal(as.data.frame(plan, what = "arms"), data.frame(alpha = 0.5, n = 301, expected))
    expect_equal(plan$table$events, sum(events))
  }
  expect_equal(as.data.frame(robwald_sim(design, 301, nsim = 2, alpha = 0, test = test), what = "arms"), expected)
  pilot <- robwald_power(mdpde(by_trt, veteran, method = "conditional"), 274, alpha = 0.5)
  expect_equal(pilot$arms$events, 2 * as.vector(tapply(veteran$status, veteran$trt, sum)))
})

test_that("the events at alpha = 0 tend to Schoenfeld's as the effect shrinks", {
  for (test in c("robsurvreg", "robsurvdiff")) {
    for (case in list(c(ratio = 0.7, within = 0.08), c(ratio = 0.99, within = 0.002))) {
      design <- protocol(hazard.ratio = case[["ratio"]], allocation = 1:2)
      events <- robwald_power(design, power = 0.9, alpha = 0, test = test)$table$events
      expect_relative(events, 4.5 * (qnorm(0.975) + qnorm(0.9))^2 / log(case[["ratio"]])^2, case[["within"]])
    }
  }
})

test_that("a plan's effect is that of a large trial, whatever is wrong with the model", {
  skip_on_cran()
  # The treated have outliers who die early.
  local_muffled("robwald_crossing")
  design <- protocol(
    control = shaped("lognormal", median = 10), time.ratio = 1.8, allocation = c(1, 3),
    dropout = list(c(share = 0.4, by = 12), NULL), contamination = c(0, 0.05),
    outliers = lifetime("uniform", min = 0, max = 0.5)
  )
  size <- 2e5
  data <- simulate(design, n = size, seed = 1)
  for (ratio in c(1, 0.8)) {
    planned_z <- function(test, null) {
      plan <- robwald_power(design, 100, null = null, alternative = "greater", alpha = c(0, 0.5), test = test)
      (qnorm(plan$table$power) + qnorm(0.95)) * sqrt(size / 100)
    }
    null <- c(armtreated = log(ratio))
    wald <- without_doubts(table_of(robsurvreg(by_arm, data), null, alternative = "greater", alpha = c(0, 0.5)))
    scores <- robsurvdiff(by_arm, data, alpha = c(0, 0.5), alternative = "greater", ratio = ratio, conf.int = FALSE)
    # Each z is above 50, and has a standard error of about 1.
    expect_lt(max(abs(planned_z("robsurvreg", null) - wald$statistic)), 3.5)
    expect_lt(max(abs(planned_z("robsurvdiff", c(ratio = ratio)) - scores$table$statistic)), 3.5)
  }
})

test_that("equal arms give the log-rank test its level, and outliers are set beside the clean power", {
  dropout <- list(c(share = 0.5, by = 6), NULL)
  unequal <- protocol(control = shaped("lognormal", median = 9), time.ratio = 1, dropout = dropout)
  expect_equal(robwald_power(unequal, 1e5, alpha = c(0, 1), test = "robsurvdiff")$table$power, c(0.05, 0.05))
  spoiled <- two_arms(contamination = c(0.2, 0), outliers = lifetime("uniform", min = 6, max = 12))
  for (test in c("robsurvreg", "robsurvdiff")) {
    plan <- function(design) robwald_power(design, 200, alpha = c(0, 1), test = test)
    expect_equal(plan(spoiled)$table$power.clean, plan(two_arms())$table$power)
    expect_identical(plan(spoiled)$reversed, 0)
    expect_output(print(plan(spoiled)), "with and without the outliers")
  }
})

test_that("a simulation is the function itself on each simulated trial", {
  skip_on_cran()
  # Trials this small have arms without events, and effects that need the log-rank test's guard.
  designs <- list(
    trial_design(shaped("weibull", median = 12), hazard.ratio = 0.2, follow_up = 14, allocation = 2:1),
    protocol(control = lapply(c(A = 9, B = 12, C = 18), function(median) shaped("gamma", median = median)))
  )
  for (design in designs) {
    alternative <- if (length(design$arms) == 2L) "greater" else "two.sided"
    trials <- split(simulate(design, 25, 3, n = 30), ~trial)
    attempt <- function(code) tryCatch(suppressWarnings(code), robwald_no_estimate = function(e) NULL)
    fits <- lapply(trials, function(data) attempt(robsurvreg(by_arm, data, 0.4)))
    scores <- lapply(trials, function(data) {
      attempt(robsurvdiff(by_arm, data, alpha = 0.4, alternative = alternative, conf.int = FALSE))
    })
    wald <- function(fit) if (!is.null(fit)) attempt(table_of(fit, "arm", alternative = alternative, alpha = 0.4))
    p <- list(
      robsurvreg = unlist(lapply(fits, function(fit) wald(fit)$p.value)),
      robsurvdiff = unlist(lapply(scores, function(test) test$table$p.value))
    )
    ordinary <- unlist(lapply(scores, function(test) test$logrank$p.value))
    for (test in names(p)) {
      # Levels on either side of a p-value pin it down.
      for (level in outer(sort(p[[test]])[c(3, 12, 18)], 1 + c(-1e-6, 1e-6))) {
        set.seed(3)
        sim <- suppressWarnings(robwald_sim(design, 30, NULL, 25, alternative, 0.4, sig.level = level, test = test))
        expect_equal(sim$table$rejection, mean(p[[test]] <= level))
        expect_identical(sim$table$failed, 25L - length(p[[test]]))
        expect_equal(sim$logrank$rejection, mean(ordinary <= level))
      }
      if (test == "robsurvreg") {
        expect_equal(with(sim$estimates, truth + bias), unname(colMeans(do.call(rbind, lapply(fits, coef)))))
      }
    }
  }
})

test_that("the log-rank test beside a simulation is survdiff()", {
  set.seed(4)
  sim <- robwald_sim(two_arms(), 60, "scale", 40, "less", alpha = 0, sig.level = 0.2, logrank = TRUE)
  chisq <- vapply(split(simulate(two_arms(), 40, 4, n = 60), ~trial), FUN.VALUE = 0, function(data) {
    survdiff(Surv(time, status) ~ arm, data)$chisq
  })
  expect_equal(sim$logrank$rejection, mean(chisq >= qchisq(0.8, 1)))
  expect_output(print(sim), "Log-rank: +rejects equal arms")
})

test_that("a regression's truth is the design's, with a cure fraction too", {
  truth <- function(...) robwald_sim(..., n = 400, nsim = 2, alpha = 0.5, test = "robsurvreg")$estimates$truth
  expect_equal(truth(two_arms(follow_up = 1)), c(0, log(1.35), -log(1.5)), tolerance = 1e-6)
  cured <- trial_design(lifetime("weibull", scale = 1, shape = 2, cure = 0.3), time.ratio = 1.5, follow_up = 5)
  expect_equal(truth(cured, dist = cure_dist("weibull")), c(0, log(1.5), -log(2), qlogis(0.3), 0), tolerance = 1e-6)
  expect_identical(truth(cured), rep(NA_real_, 3))
})

test_that("the tests of the arm do not depend on the threads", {
  for (test in c("robsurvreg", "robsurvdiff")) {
    run <- function(threads) {
      withr::local_options(robwald.threads = threads)
      set.seed(5)
      robwald_sim(two_arms(), 40, nsim = 1100, alpha = 0.5, test = test)
    }
    expect_identical(run(2), run(1))
  }
})

test_that("a simulation warns once where robwald_power() refuses km", {
  # So few outlive the first trial, or are lost in the second, that no sample shows it.
  heavy <- trial_design(lifetime("lognormal", meanlog = 0, sdlog = 1), lifetime("exponential", scale = 50))
  for (design in list(two_arms(follow_up = 6), heavy)) {
    plan <- function(...) robwald_power(design, 100, null = c(sdlog = 1), alpha = 0, dist = "lognormal", ...)
    expect_refusal(plan(method = "km"), "conditional")
    raised <- list()
    keep <- function(w) {
      raised <<- c(raised, list(w))
      invokeRestart("muffleWarning")
    }
    withCallingHandlers(robwald_sim(design, 100, c(sdlog = 1), 50, alpha = 0, dist = "lognormal"), warning = keep)
    expect_length(raised, 1L)
    expect_identical(class(raised[[1]])[1:2], c("robwald_short_followup", "robwald_unreliable"))
  }
})

test_that("what a test of the arm cannot take is refused", {
  plan <- function(..., design = two_arms(), test = "robsurvdiff") robwald_power(design, 100, ..., test = test)
  expect_refusal(plan(design = protocol()), "has one")
  expect_refusal(plan(design = mdpde(by_trt, veteran)), "give a trial_design")
  expect_refusal(plan(method = "km"), "conditional method only")
  expect_refusal(plan(null = "median"), "c\\(ratio = 0.8\\)")
  expect_refusal(plan(dist = "gamma"), "loglogistic")
  expect_refusal(plan(dist = cure_dist("weibull", ~1), test = "robsurvreg"), "Leave `formula` out")
  expect_refusal(robwald_power(two_arms(), power = 0.8, alternative = "less", test = "robsurvdiff"), "against")
  expect_refusal(robwald_sim(protocol(), 50, c(shape = 1), logrank = TRUE), "has one")
  expect_refusal(plot(robwald_sim(two_arms(), 50, nsim = 2, test = "robsurvdiff"), "bias"), "no estimates")
})
