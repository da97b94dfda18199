# Likelihoods from R's own distribution functions, which share no code with the core.

# The log survival and log density of each family at times `t`, for a linear predictor `lp` and
# the ancillary parameters `a` of a regression.
naive_families <- local({
  gengamma <- function(t, lp, a) {
    z <- (log(t) - lp) / exp(a[1])
    k <- a[2]^-2
    u <- k * exp(a[2] * z)
    list(
      s = stats::pgamma(u, k, lower.tail = a[2] < 0, log.p = TRUE),
      f = log(abs(a[2])) + k * (log(k) + a[2] * z) - u - lgamma(k) - a[1] - log(t)
    )
  }
  from_r <- function(d, p, first, second) {
    function(t, lp, a) {
      list(s = p(t, first(lp, a), second(lp, a), FALSE, TRUE), f = d(t, first(lp, a), second(lp, a), TRUE))
    }
  }
  list(
    weibull = from_r(stats::dweibull, stats::pweibull, function(lp, a) exp(-a), function(lp, a) exp(lp)),
    exponential = from_r(stats::dweibull, stats::pweibull, function(lp, a) 1, function(lp, a) exp(lp)),
    lognormal = from_r(stats::dlnorm, stats::plnorm, function(lp, a) lp, function(lp, a) exp(a)),
    loglogistic = function(t, lp, a) {
      list(s = stats::plogis(log(t), lp, exp(a), FALSE, TRUE), f = stats::dlogis(log(t), lp, exp(a), TRUE) - log(t))
    },
    gamma = function(t, lp, a) {
      s <- stats::pgamma(t, exp(a), exp(-lp), lower.tail = FALSE, log.p = TRUE)
      list(s = s, f = stats::dgamma(t, exp(a), exp(-lp), log = TRUE))
    },
    gengamma = gengamma,
    gompertz = function(t, lp, a) {
      s <- -exp(a) * expm1(t * exp(-lp))
      list(s = s, f = s + a - lp + t * exp(-lp))
    }
  )
})

# Each row's log likelihood. Its lifetime exceeds `entry`, and is `lower` if that is `upper`,
# and otherwise lies between them. With `cure`, the last of `theta` are the logit's coefficients of `x`.
naive_likelihood <- function(theta, dist, lower, upper, entry = 0, x = matrix(1, length(lower)), cure = FALSE) {
  p <- seq_len(ncol(x))
  last <- if (cure) length(theta) - rev(p) + 1L
  share <- if (cure) stats::plogis(drop(x %*% theta[last])) else 0
  at <- function(t) naive_families[[dist]](t + 0 * lower, drop(x %*% theta[p]), theta[-c(p, last)])
  survival <- function(t) share + (1 - share) * exp(at(t)$s)
  seen <- ifelse(
    lower == upper, log1p(-share) + at(pmax(lower, 1e-300))$f,
    log(survival(lower) - ifelse(upper == Inf, 0, survival(pmin(upper, 1e300))))
  )
  seen - log(survival(entry))
}

# The best of `optim()` from each of `starts`, for a function that gives each row's log likelihood.
naive_maximum <- function(rows, starts) {
  cost <- function(theta) {
    value <- -sum(suppressWarnings(rows(theta)))
    if (is.finite(value)) value else 1e100
  }
  found <- lapply(starts, function(start) {
    if (length(start) > 1L) start <- stats::optim(start, cost, control = list(maxit = 2000, reltol = 1e-12))$par
    stats::optim(start, cost, method = "BFGS", control = list(reltol = 1e-15, ndeps = rep(1e-5, length(start))))
  })
  best <- found[[which.min(vapply(found, `[[`, 0, "value"))]]
  list(estimate = best$par, value = -best$value)
}

# The sandwich of a likelihood's numerical derivatives.
naive_robust_variance <- function(rows, theta, cluster = seq_along(rows(theta))) {
  testthat::skip_if_not_installed("numDeriv")
  inverse <- solve(numDeriv::hessian(function(theta) sum(rows(theta)), theta, method.args = list(d = 0.01)))
  inverse %*% crossprod(rowsum(numDeriv::jacobian(rows, theta), cluster)) %*% inverse
}
