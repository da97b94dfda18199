# Slow implementations that follow the formulas to the letter, and share no code with the core.

# The paper's estimate of the variance of the weighted mean of psi, in O(n^2).
# `psi` has a row for each of `time`.
naive_meat <- function(time, status, psi) {
  status[time == max(time)] <- 1
  sorted <- order(time, -status)
  status <- status[sorted]
  psi <- as.matrix(psi)[sorted, , drop = FALSE]
  n <- length(status)
  rank <- seq_len(n)
  gamma0 <- vapply(rank, function(i) exp(sum(((1 - status) / (n - rank))[rank < i])), 0)
  later <- outer(rank, rank, "<") %*% (status * gamma0 * psi)
  gamma1 <- later / (n - rank + 1)
  gamma2 <- outer(rank, rank, ">") %*% (ifelse(status == 0, 1 / (n - rank)^2, 0) * later)
  crossprod(status * gamma0 * psi + (1 - status) * gamma1 - gamma2) / n^2
}

# The Kaplan-Meier mass of each row, from survival.
naive_weights <- function(time, status) {
  status[time == max(time)] <- 1
  curve <- survival::survfit(survival::Surv(time, status) ~ 1)
  at <- match(time, curve$time)
  ifelse(status == 1, -diff(c(1, curve$surv))[at] / curve$n.event[at], 0)
}

naive_sandwich <- function(time, status, psi, theta) {
  testthat::skip_if_not_installed("numDeriv")
  weights <- naive_weights(time, status)
  inverse <- solve(numDeriv::jacobian(function(theta) colSums(weights * psi(time, theta)), theta))
  inverse %*% naive_meat(time, status, psi(time, theta)) %*% t(inverse)
}

# The density power divergence psi of the Weibull, with its integral by `integrate()`.
weibull_psi <- function(alpha) {
  weighted_score <- function(x, theta, power) {
    z <- (x / theta[[1]])^theta[[2]]
    score <- cbind(theta[[2]] / theta[[1]] * (z - 1), (1 + log(z) * (1 - z)) / theta[[2]])
    score * stats::dweibull(x, theta[[2]], theta[[1]])^power
  }
  function(x, theta) {
    integral <- vapply(1:2, FUN.VALUE = 0, function(j) {
      integrand <- function(y) exp(y) * weighted_score(exp(y), theta, 1 + alpha)[, j]
      ends <- log(theta[[1]]) + c(-80, 4) / theta[[2]]
      stats::integrate(integrand, ends[1], ends[2], rel.tol = 1e-11, abs.tol = 1e-12)$value
    })
    sweep(-weighted_score(x, theta, alpha), 2, integral, "+")
  }
}

naive_wald <- function(m, fit) {
  testthat::skip_if_not_installed("numDeriv")
  jacobian <- numDeriv::jacobian(m, coef(fit))
  value <- m(coef(fit))
  drop(value %*% solve(jacobian %*% vcov(fit) %*% t(jacobian), value))
}
