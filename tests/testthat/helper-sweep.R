# Random models, for test-sweep.R and tools/valgrind.R.

# A data set of so many covariates, the first of them an arm. The `seed` decides its length, and whether it has ties,
# strata, clusters, weights and delayed entry. Half of the lengths lie just around the end of a batch or block of rows.
random_case <- function(columns, seed, rows_each = 6L) {
  withr::local_seed(seed)
  fewest <- 40L + rows_each * columns
  batch <- sample(c(120L, 256L), 1L)
  n <- if (runif(1L) < 0.5) batch * ceiling(fewest / batch) + sample(-1:6, 1L) else fewest + sample(0:150, 1L)
  has <- as.list(stats::setNames(runif(5L) < 0.4, c("ties", "strata", "clusters", "weights", "entry")))
  x <- cbind(rep_len(0:1, n), matrix(rnorm(n * (columns - 1L)), n))
  colnames(x) <- paste0("x", seq_len(columns))
  life <- rweibull(n, 1.5, exp(x %*% rnorm(columns, sd = 0.4 / sqrt(columns))))
  # Without censoring, the events too end a block.
  loss <- if (runif(1L) < 0.25) Inf else rexp(n, 0.2)
  time <- if (has$ties) ceiling(50 * pmin(life, loss)) / 50 else pmin(life, loss)
  data <- data.frame(
    x, time = time, status = life <= loss, entry = time * runif(n, 0, 0.5) * (runif(n) < 0.3),
    site = sample(sample(2:4, 1L), n, TRUE), family = sample(n %/% 2L, n, TRUE), w = runif(n, 0.5, 2)
  )
  list(
    data = data, covariates = colnames(x), has = has, dist = sample(c("weibull", "lognormal", "loglogistic"), 1L),
    label = paste0(columns, " covariates, ", n, " rows, seed ", seed)
  )
}

# The fit of a `case` by the function of that name, which is coxph(), survreg() or one of their robust forms.
fit_case <- function(case, fitter, ...) {
  is_cox <- endsWith(fitter, "coxph")
  response <- if (is_cox && case$has$entry) quote(Surv(entry, time, status)) else quote(Surv(time, status))
  terms <- c(case$covariates, if (case$has$strata) "strata(site)", if (case$has$clusters) "cluster(family)")
  arguments <- list(stats::reformulate(terms, response), data = quote(case$data), ...)
  if (case$has$weights) arguments$weights <- quote(w)
  if (!is_cox) arguments$dist <- case$dist
  do.call(fitter, arguments)
}

# The robust log-rank test of the arm, adjusted for the other covariates.
adjusted_logrank <- function(case, ...) {
  adjust <- if (length(case$covariates) > 1L) stats::reformulate(case$covariates[-1L])
  robsurvdiff(Surv(time, status) ~ x1, case$data, adjust, dist = case$dist, ...)
}
