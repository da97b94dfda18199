refits_of <- function(fit, sets, ...) refits_without(fit_model(fit), fit$sample, fit_estimate(fit), sets, ...)

# Each refit must be the `peer`'s fit to the rows of `data` that the set leaves.
expect_refits <- function(fit, data, sets, peer, ...) {
  curve <- refits_of(fit, sets, ...)
  patients <- row_patients(fit$sample)
  for (k in seq_along(sets)) {
    expected <- peer(data[!patients %in% sets[[k]], ])
    estimate <- c(coef(expected), if (inherits(expected, "survreg")) log(expected$scale))
    expect_equal(curve$estimate[, k], estimate, ignore_attr = TRUE, tolerance = 1e-7)
    expect_equal(curve$covariance[, , k], vcov(expected), ignore_attr = TRUE, tolerance = 1e-6)
  }
}

tight_cox <- coxph.control(eps = 1e-11, iter.max = 100)
tight_survreg <- survreg.control(rel.tolerance = 1e-12, maxiter = 200)
some_sets <- list(integer(), 1L, 17L, c(2L, 9L, 30L), 5:25)

test_that("Cox refits are coxph()'s, with ties, weights, strata, offsets and either variance", {
  data <- transform(veteran, time = ceiling(time / 20), w = 1 + seq_along(time) %% 3)
  formula <- Surv(time, status) ~ trt + karno + strata(celltype) + offset(age / 50)
  for (ties in c("efron", "breslow")) {
    for (robust in c(FALSE, TRUE)) {
      peer <- function(rows) {
        environment(formula) <- environment()
        coxph(formula, rows, weights = w, ties = ties, robust = robust, control = tight_cox)
      }
      fit <- robcoxph(formula, data, weights = w, alpha = 0, ties = ties, robust = robust)
      expect_refits(fit, data, some_sets, peer)
    }
  }
})

test_that("whole clusters are removed from start-stop rows", {
  formula <- Surv(tstart, tstop, status) ~ treat + age + strata(hos.cat) + cluster(id)
  fit <- suppressWarnings(robcoxph(formula, cgd, alpha = 0))
  expect_refits(fit, cgd, some_sets, function(rows) coxph(formula, rows, control = tight_cox))
})

test_that("refits are right where the plain sums overflow or cancel", {
  formula <- Surv(entry, time, status) ~ karno + trt
  for (value in c(-900, -30000)) {
    data <- transform(veteran, entry = 0)
    data[1L, c("entry", "time", "karno")] <- c(71.5, 72, value)
    data[data$time == 72, "time"][-1L] <- 73
    fit <- suppressWarnings(robcoxph(formula, data, alpha = 0))
    # That patient has all of one risk set and is in no other, so they add nothing.
    expect_refits(fit, data, list(1L, 17L), function(rows) coxph(formula, rows[rows$karno > 0, ], control = tight_cox))
  }
})

test_that("parametric refits are survreg()'s, with either variance", {
  formula <- Surv(time, status) ~ trt + karno + strata(prior)
  for (dist in c("weibull", "lognormal", "loglogistic")) {
    fit <- suppressWarnings(robsurvreg(formula, veteran, dist = dist, alpha = 0))
    for (robust in c(FALSE, TRUE)) {
      peer <- function(rows) survreg(formula, rows, dist = dist, robust = robust, control = tight_survreg)
      expect_refits(fit, veteran, some_sets, peer, model_based = !robust)
    }
  }
})

test_that("groups are refitted by either method, and a group that is lost gives NaN", {
  for (method in c("km", "conditional")) {
    fit_to <- function(rows) suppressWarnings(mdpde(Surv(time, status) ~ trt, rows, alpha = 0, method = method))
    expect_refits(fit_to(veteran), veteran, some_sets, fit_to)
    curve <- refits_of(fit_to(veteran), list(which(veteran$trt == 1), 1L), variances_only = TRUE)
    expect_equal(curve$variance, cbind(NaN, diag(vcov(fit_to(veteran[-1L, ])))), ignore_attr = TRUE)
  }
})

test_that("a likelihood that may have several maxima is refitted to the one that a new fit finds", {
  data <- transform(subset(colon, etype == 1)[1:150, ], time = replace(time, 1L, 0.001))
  for (dist in list("gengamma", cure_dist("weibull"))) {
    fit_to <- function(rows) suppressWarnings(robsurvreg(Surv(time, status) ~ sex, rows, dist = dist, alpha = 0))
    expect_refits(fit_to(data), data, some_sets[2:4], fit_to)
  }
})

test_that("an infinite or undetermined coefficient leaves the others their limits", {
  # Rows 1 and 2 are events, and rows 10 and 14 are censored.
  data <- transform(veteran, level = factor(replace(rep("b", 137), c(1, 10, 14), "a")), rare = seq_along(time) == 2)
  data$level <- factor(ifelse(data$level == "b" & data$trt == 2, "c", as.character(data$level)))
  formula <- Surv(time, status) ~ karno + level + rare
  fits <- suppressWarnings(list(robcoxph(formula, data, alpha = 0), robsurvreg(formula, data, alpha = 0)))
  peers <- list(function(rows) coxph(formula, rows), function(rows) survreg(formula, rows))
  sets <- list(1L, 2L, c(1L, 10L, 14L))
  for (i in 1:2) {
    curve <- refits_of(fits[[i]], sets, variances_only = TRUE, model_based = TRUE)
    at <- function(...) match(c(...), fit_model(fits[[i]])$names)
    for (k in seq_along(sets)) {
      peer <- suppressWarnings(peers[[i]](data[-sets[[k]], ]))
      expect_equal(curve$estimate[at("karno"), k], coef(peer)[["karno"]], tolerance = 1e-5)
      expect_equal(curve$variance[at("karno"), k], vcov(peer)["karno", "karno"], tolerance = 1e-5)
    }
    expect_identical(curve$estimate[at("levelb", "levelc"), 1L], rep(c(Inf, -Inf)[i], 2L))
    expect_identical(is.nan(curve$estimate[at("levelb", "rareTRUE"), 2:3]), rbind(c(FALSE, TRUE), c(TRUE, FALSE)))
    expect_identical(is.finite(curve$variance), is.finite(curve$estimate))
  }
})

test_that("in tiny samples, where levels lose their events, a finite coefficient has survival's variance", {
  withr::local_seed(1)
  limits <- 0L
  for (trial in 1:60) {
    data <- data.frame(x = rnorm(14L), g = gl(3L, 2L, 14L), time = ceiling(10 * rexp(14L)), status = runif(14L) < 0.7)
    formula <- Surv(time, status) ~ x + g
    cox <- trial %% 2L == 0L
    fit <- quiet_refit(if (cox) robcoxph(formula, data, alpha = 0) else robsurvreg(formula, data, alpha = 0))
    if (is.null(fit)) next
    curve <- refits_of(fit, as.list(1:14), variances_only = TRUE)
    x <- match("x", fit_model(fit)$names)
    for (row in which(colSums(!is.finite(curve$estimate)) > 0L & !is.infinite(curve$estimate[x, ]))) {
      rows <- data[-row, ]
      # The variance of coxph() is not the inverse information if it runs out of iterations.
      peer <- suppressWarnings(if (cox) coxph(formula, rows, iter.max = 99) else survreg(formula, rows, robust = TRUE))
      expect_equal(curve$variance[x, row], vcov(peer)["x", "x"], tolerance = 1e-4)
      limits <- limits + 1L
    }
  }
  expect_gt(limits, 10L)
})

test_that("copies that freq makes are refitted once, and one thread gives what two do", {
  data <- transform(veteran[1:40, ], count = 1 + seq_len(40) %% 3)
  fit <- suppressWarnings(robsurvreg(Surv(time, status) ~ karno, data, freq = count, alpha = 0))
  sets <- list(1L, 2L, 3L, 1:2, 2:3, c(4L, 1L))
  expect_identical(original_sets(fit$sample, sets), c(1L, 1L, 3L, 4L, 5L, 5L))
  peer <- function(rows) survreg(Surv(time, status) ~ karno, rows, control = tight_survreg)
  expect_refits(fit, data[rep(1:40, data$count), ], sets, peer, model_based = TRUE)
  on_two <- refits_of(fit, sets)
  old <- options(robwald.threads = 1)
  on.exit(options(old))
  expect_identical(refits_of(fit, sets), on_two)
})

test_that("a test without some patients is the test of the other rows", {
  formula <- Surv(time, status) ~ factor(trt) + karno + celltype
  tests <- list(
    function(rows) robwald(Surv(time, status) ~ trt, rows, null = "shape", alternative = "greater", alpha = 0),
    function(rows) robwald(Surv(time, status) ~ celltype, rows, null = "median", alpha = 0, method = "conditional"),
    function(rows) robwald(robcoxph(formula, rows, alpha = 0), null = "karno = -0.02", alpha = 0),
    function(rows) robwald(robsurvreg(formula, rows, alpha = 0, small.sample = TRUE), null = "karno", alpha = 0),
    function(rows) robsurvdiff(Surv(time, status) ~ trt, rows, alpha = 0, adjust = ~karno, conf.int = TRUE)
  )
  columns <- c("estimate", "std.error", "conf.low", "conf.high", "p.value")
  for (test_of in tests) {
    table <- ordinary_without(suppressWarnings(test_of(veteran)), some_sets, conf.int = TRUE)
    expected <- lapply(some_sets, function(set) suppressWarnings(test_of(veteran[!1:137 %in% set, ]))$table[columns])
    expect_equal(table[columns], do.call(rbind, expected), ignore_attr = TRUE, tolerance = 1e-6)
  }
  logrank <- ordinary_without(suppressWarnings(tests[[5L]](veteran)), list(5:25), as_survival = TRUE)
  expect_equal(logrank$z^2, survdiff(Surv(time, status) ~ trt, veteran[-(5:25), ])$chisq)
})

test_that("only a test of an infinite coefficient is lost with it", {
  data <- transform(veteran, rare = as.numeric(seq_along(time) %in% c(1, 10, 14)))
  fit <- suppressWarnings(robcoxph(Surv(time, status) ~ karno + rare, data, alpha = 0))
  without_first <- function(null) ordinary_without(suppressWarnings(robwald(fit, null = null, alpha = 0)), list(1L))
  peer <- suppressWarnings(coxph(Surv(time, status) ~ karno + rare, data[-1L, ]))
  expect_equal(without_first("karno")$z, coef(summary(peer))["karno", "z"], tolerance = 1e-5)
  expect_identical(unlist(without_first("rare")[c("estimate", "p.value")]), c(estimate = -Inf, p.value = NA))
})

# The candidates must include the three patients who move each coefficient most.
expect_candidates <- function(fit) {
  everyone <- seq_len(max(row_patients(fit$sample)))
  shifts <- abs(refits_of(fit, as.list(everyone), variances_only = TRUE)$estimate - fit_estimate(fit))
  candidates <- candidate_patients(fit_model(fit), fit$sample, fit_estimate(fit))
  expect_lt(length(candidates), 250L)
  expect_identical(setdiff(apply(-shifts, 1L, order)[1:3, ], candidates), integer())
}

test_that("in a large sample the candidates include those whom brute force finds", {
  skip_on_cran()
  set.seed(1)
  n <- 1200L
  data <- data.frame(x = rnorm(n), z = rlnorm(n), arm = 0:1, site = rep(1:4, each = n / 4), w = runif(n, 0.5, 3))
  data$time <- rexp(n, exp(0.3 * data$x + 0.1 * data$z))
  data$status <- runif(n) < 0.7
  data[1L, c("x", "time", "status")] <- list(60, min(data$time) / 2, TRUE)
  data$entry <- data$time * runif(n) * (seq_len(n) > 600)
  fits <- suppressWarnings(list(
    robcoxph(Surv(time, status) ~ x + z + arm, data, alpha = 0),
    robcoxph(Surv(entry, time, status) ~ x + z + arm + strata(site), data, weights = w, alpha = 0),
    robcoxph(Surv(time, status) ~ x + z + arm + cluster(pmin(seq_len(n), 1050L - seq_len(n) %% 40L)), data, alpha = 0),
    robsurvreg(Surv(time, status) ~ x + z + arm, data, alpha = 0),
    mdpde(Surv(time, status) ~ arm, data, alpha = 0)
  ))
  for (fit in fits) expect_candidates(fit)
  small <- robcoxph(Surv(time, status) ~ arm, data[1:1000, ], alpha = 0)
  expect_identical(candidate_patients(fit_model(small), small$sample, fit_estimate(small)), 1:1000)
})

test_that("a patient who dominates a risk set is a candidate without an extreme covariate or time", {
  set.seed(2)
  n <- 1200L
  data <- data.frame(x = rnorm(n), site = rep(1:2, c(n - 100L, 100L)), status = TRUE)
  data$x[data$site == 1L] <- data$x[data$site == 1L] + rep(c(-40, 40), 550L)
  data$site[data$x > 20] <- 3L
  data$time <- rexp(n, exp(0.5 * (data$x - ave(data$x, data$site)))) + (data$site == 2L) * 0.5
  data[n, c("x", "time")] <- list(25, 0.5)
  fit <- robcoxph(Surv(time, status) ~ x + strata(site), data, alpha = 0)
  risk <- exp(coef(fit) * data$x[data$site == 2L])
  shares <- excess_risk_shares(fit_model(fit), fit$sample, coef(fit))
  expect_equal(shares[n], risk[100L] / sum(risk) - 1 / 100, tolerance = 1e-3)
  expect_true(n %in% candidate_patients(fit_model(fit), fit$sample, fit_estimate(fit)))
})

test_that("a row's excess share of its risk set is that of a loop, with strata, entry and weights", {
  data <- transform(heart, w = 1 + id %% 3)
  fit <- robcoxph(Surv(start, stop, event) ~ age + year + strata(surgery), data, alpha = 0, weights = w)
  risk <- data$w * exp(drop(cbind(data$age, data$year) %*% coef(fit)))
  expected <- vapply(seq_len(nrow(data)), FUN.VALUE = 0, function(i) {
    at_risk <- with(data, surgery == surgery[i] & start < stop[i] & stop >= stop[i])
    risk[i] / sum(risk[at_risk]) - 1 / sum(at_risk)
  })
  expect_equal(unname(excess_risk_shares(fit_model(fit), fit$sample, coef(fit))), expected)
})

test_that("a row's greatest deviation is in standard deviations of each column", {
  values <- unname(as.matrix(veteran[c("karno", "age", "diagtime")]))
  expect_equal(greatest_deviations(cbind(values, 1)), apply(abs(scale(values)), 1L, max))
})

test_that("a large sample's candidates are 120 by influence, 50 by covariates, 20 by risk share and 30 by time", {
  withr::local_seed(1)
  n <- 1001L
  sample <- list(time = rexp(n), event = runif(n) < 0.5)
  both_ends <- function(values, count) c(order(values)[seq_len(count)], order(-values)[seq_len(count)])
  by_time <- c(both_ends(sample$time, 7L), both_ends(ifelse(sample$event, sample$time, NA), 7L))
  dfbeta <- matrix(rnorm(3L * n), n)
  x <- matrix(rnorm(4L * n), n)
  shares <- runif(n)
  leverage <- mahalanobis(x, colMeans(x), var(x))
  expect_setequal(
    candidates_by(sample, dfbeta, x, shares),
    c(by_time, apply(dfbeta, 2L, both_ends, 20L), apply(cbind(x, leverage), 2L, both_ends, 5L), order(-shares)[1:20])
  )
  # Above 60 columns, each row's greatest deviation stands for them all.
  wide <- matrix(rnorm(61L * n), n)
  expect_setequal(candidates_by(sample, wide, NULL), c(by_time, both_ends(apply(abs(scale(wide)), 1L, max), 60L)))
  expect_setequal(candidates_by(sample, wide[, -1L], NULL), c(by_time, apply(wide[, -1L], 2L, both_ends, 1L)))
})

test_that("of the copies that freq makes, one is a candidate", {
  fit <- robsurvreg(by_trt, transform(veteran, count = 8), freq = count, alpha = 0)
  expect_identical(fit$sample$data_row[candidate_patients(fit_model(fit), fit$sample, fit_estimate(fit))], 1:137)
})

test_that("a level without events leaves the test of the other terms as it is without its rows", {
  skip_on_cran()
  for (step in c(1, -0.01, 100)) {
    data <- transform(lung, rare = step * (status == 1 & seq_along(time) %% 4 == 0), site = age > 60)
    formula <- Surv(time, status) ~ sex + rare + site
    for (fitter in c(coxph, survreg)) {
      test <- function(...) suppressWarnings(table_of(fitter(..., model = TRUE), "sex", alpha = 0))
      expect_equal(test(formula, data), test(update(formula, ~ . - rare), data[data$rare == 0, ]), tolerance = 1e-5)
    }
  }
})

test_that("no sets give no refits, and pieces of follow-up without `id` are removed one by one", {
  pieces <- survSplit(by_trt, veteran[1:40 * 3, ], cut = 60)
  fit_to <- function(rows) without_doubts(robsurvreg(Surv(tstart, time, status) ~ trt, rows, alpha = 0))
  expect_identical(dim(refits_of(fit_to(pieces), list())$covariance), c(3L, 3L, 0L))
  expect_identical(dim(refits_of(fit_to(pieces), list(), variances_only = TRUE)$variance), c(3L, 0L))
  expect_refits(fit_to(pieces), pieces, list(1L, 4:6), fit_to)
})

test_that("infinite and undetermined coefficients are held fixed, so that the others reach their limits", {
  # The rows without events have two values of `rare`, and `lost` is constant without row 2.
  censored <- which(veteran$status == 0)[1:4]
  for (step in c(0.001, -1000)) {
    data <- transform(veteran, rare = step * replace(numeric(137), censored, c(1, 1, 50, 50)), lost = 1:137 == 2)
    data[1L, c("rare", "status")] <- list(step, 1)
    fit <- suppressWarnings(robcoxph(Surv(time, status) ~ rare + karno + lost + trt, data, alpha = 0))
    sample <- determined_sample(fit$estimator, without_patients(fit$sample, 1:2), fit_estimate(fit))
    expect_identical(sample_model(fit$estimator, sample)$names, c("karno", "trt"))
    limit <- refits_without(sample_model(fit$estimator, sample), sample, c(0, 0), list(integer()))$estimate
    expected <- coxph(Surv(time, status) ~ karno + trt, data[-c(1:2, censored), ])
    expect_equal(c(limit), unname(coef(expected)), tolerance = 1e-6)
  }
})
