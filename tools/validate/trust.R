# For each cause of a wrong Wald p-value, how often a true null is rejected: at all, without a
# warning, and with the remedy. Then how often sound analyses warn, and the power of the remedies.
# nolint start: object_usage_linter.

count <- if (quick) 25L else 2000L
# With B + 1 a multiple of 20, an exact test has a level of exactly 5%.
draws <- 19L
options_before <- options(robwald.muffle = "robwald_unreliable", robwald.threads = 1)

# `count` runs of `tests` on what `draw()` gives. Each test gives a result along `alpha`.
tried <- function(draw, tests, alpha) {
  runs <- replicate(count, simplify = "array", {
    data <- draw()
    vapply(tests, FUN.VALUE = matrix(0, length(alpha), 2L), function(test) {
      result <- tryCatch(suppressWarnings(test(data, alpha)), robwald_no_estimate = function(e) NULL)
      warned <- alpha %in% unlist(lapply(result$doubts, `[[`, "alpha"))
      cbind(if (is.null(result)) NA_real_ else result$table$p.value, warned)
    })
  })
  function(test, what) {
    p <- matrix(runs[, 1L, test, ], length(alpha))
    warned <- matrix(runs[, 2L, test, ], length(alpha)) > 0
    found <- switch(what, plain = p <= 0.05, unwarned = p <= 0.05 & !warned, warned = warned)
    list(rate = rowMeans(found, na.rm = TRUE), failed = rowSums(is.na(p)))
  }
}

rows <- function(label, alpha, column, found, low = NA, high = NA) {
  rate(paste0(label, "; alpha = ", alpha), column, found$rate, found$failed, low, high, count)
}

# `remedy` is a named list of one test, whose rate should lie between `low` and `high`.
cause <- function(label, draw, test, remedy, alpha, most = 0.08, low = NA, high = NA) {
  found <- tried(draw, c(plain = test, remedy), alpha)
  rbind(
    rows(label, alpha, "plain", found(1L, "plain")),
    rows(label, alpha, "unwarned", found(1L, "unwarned"), high = most),
    rows(label, alpha, names(remedy), found(2L, "plain"), low, high)
  )
}

# Equal arms of `size`, with the lifetimes `life(n)`, followed until `end(n, arm)`.
arms <- function(size, life = function(n) rweibull(n, 1.5), end = function(n, arm) rexp(n, 1 / 8), groups = 2L) {
  arm <- gl(groups, size)
  function() {
    time <- life(length(arm))
    until <- end(length(arm), arm)
    list2DF(list(arm = arm, time = pmin(time, until), status = as.integer(time <= until)))
  }
}
to_the_end <- function(n, arm) Inf
with_outliers <- function(n) ifelse(runif(n) < 0.1, runif(n, 6, 12), rweibull(n, 1.5))

wald <- function(method, ...) function(data, alpha) robwald(by_arm, data, alpha = alpha, method = method, ...)
conditional <- list(conditional = wald("conditional"))
permuted <- function(method, ...) list(permute = wald(method, permute = draws, ...))
exact <- function(label, draw, method, alpha, most = 0.08) {
  cause(paste0(label, ", ", method), draw, wald(method), permuted(method), alpha, most, 0.035, 0.06)
}
falling <- function(label, life, dist, alpha, most = 0.08) {
  remedy <- list(conditional = wald("conditional", dist = dist))
  draw <- arms(200, life, to_the_end)
  cause(paste0(label, ", two arms of 200, km"), draw, wald("km", dist = dist), remedy, alpha, most)
}

groups <- rbind(
  cause(
    "follow-up to (0.5, 1.5) and (0.5, 2.5), two arms of 100, km",
    arms(100, end = function(n, arm) runif(n, 0.5, c(1.5, 2.5)[arm])), wald("km"), conditional, c(0, 0.5)
  ),
  falling("Weibull shape 0.5", function(n) rweibull(n, 0.5), "weibull", c(0.5, 1)),
  falling("Weibull shape 0.85, just above the bound", function(n) rweibull(n, 0.85), "weibull", 1, 0.13),
  falling("lognormal sdlog 2.5", function(n) rlnorm(n, 0, 2.5), "lognormal", 1),
  falling("lognormal sdlog 1.8, just within the bound", function(n) rlnorm(n, 0, 1.8), "lognormal", 1, 0.13),
  cause(
    "lognormal lifetimes fitted as Weibull, follow-up to 1 and 10, two arms of 300, conditional",
    arms(300, function(n) rlnorm(n, 0, 1.2), function(n, arm) runif(n, 0.5, 1) * c(1, 10)[arm]), wald("conditional"),
    list(robsurvdiff = function(data, alpha) robsurvdiff(by_arm, data, alpha = alpha, conf.int = FALSE)), 0.5
  ),
  do.call(rbind, lapply(c("km", "conditional"), function(method) {
    alpha <- if (method == "km") 2:3 / 10 else 3:4 / 10
    rbind(
      exact("10% outliers, two arms of 50", arms(50, with_outliers, to_the_end), method, alpha, 0.13),
      exact("10% outliers, two arms of 150", arms(150, with_outliers, to_the_end), method, 0.3),
      exact("two arms of 12", arms(12), method, 0.5)
    )
  })),
  exact("two arms of 25", arms(25), "conditional", 0.5),
  exact("20 arms of 60", arms(60, groups = 20L), "conditional", 0.5)
)

# Lifetimes that do not depend on the covariates `x(n)`, of which the term `g` is tested.
regression <- function(n, x) {
  draw <- arms(n, groups = 1L)
  function() cbind(draw()[-1L], x(n))
}
term <- function(...) {
  function(data, alpha) robwald(robsurvreg(Surv(time, status) ~ ., data, 0, ...), "g", alpha = alpha)
}
small <- function(label, n, x) {
  remedy <- list(small.sample = term(small.sample = TRUE))
  cause(label, regression(n, x), term(), remedy, c(0, 0.5, 1), high = c(0.065, 0.065, NA))
}
rare <- function(size) {
  small(paste("regression, a level of", size, "rows in 200"), 200, function(n) list(g = 1:n <= size, z = rnorm(n)))
}
far_out <- function() {
  data <- regression(200, function(n) list(g = rnorm(n)))()
  data[1:6, ] <- list(exp(rnorm(6, 2, 0.3)), 1L, rnorm(6, 10))
  data
}
in_clusters <- function() {
  data <- arms(100, function(n) rweibull(n, 1.5) * rep(rlnorm(10, 0, 0.3), each = 20))()
  cbind(data, id = gl(10, 20))
}
clustered <- function(...) {
  function(data, alpha) robwald(Surv(time, status) ~ arm + cluster(id), data, "median", alpha = alpha, ...)
}

regressions <- rbind(
  rare(3), rare(5), rare(10),
  small("regression, 40 rows and 5 coefficients", 40, function(n) data.frame(g = rnorm(n), matrix(rnorm(3 * n), n))),
  small("regression, a factor of four levels in 60 rows", 60, function(n) list(g = gl(4, 15))),
  cause("regression, 6 of 200 rows far out", far_out, term(), list(leverage = term(leverage = TRUE)), 0.5),
  cause("two arms of 5 clusters of 20", in_clusters, clustered(), list(boot = clustered(boot = draws)), 0.5)
)

sound <- do.call(rbind, lapply(c(0.8, 1.5), function(shape) {
  alpha <- c(0, 0.25, 0.5)
  draw <- arms(100, function(n) rweibull(n, shape))
  tests <- list(km = wald("km"), conditional = wald("conditional"), regression = function(data, alpha) {
    robsurvreg(by_arm, data, max(alpha))
  })
  warned <- replicate(count, {
    data <- draw()
    vapply(tests, function(test) length(test(data, alpha)$doubts) > 0L, NA)
  })
  label <- paste0("sound: Weibull shape ", shape, ", two arms of 100")
  rate(label, names(tests), rowMeans(warned), 0, high = 0.05, count = count)
}))

longer <- function(ratio) function(n) rweibull(n, 1.5) * rep(c(1, ratio), each = n / 2)
resampled <- function(label, draw, ...) {
  tests <- list(permute = wald("conditional", permute = draws, ...), boot = wald("conditional", boot = draws, ...))
  found <- tried(draw, tests, 0.5)
  rbind(rows(label, 0.5, "permute", found(1L, "plain")), rows(label, 0.5, "boot", found(2L, "plain")))
}
remedies <- rbind(
  resampled("resampling: power at a time ratio of 1.8, two arms of 25", arms(25, longer(1.8))),
  resampled("resampling: equal shapes at a time ratio of 3, two arms of 25", arms(25, longer(3)), null = "shape")
)

options(options_before)
rbind(groups, regressions, sound, remedies)
# nolint end
