logrank_table <- function(..., alpha = 0.5, conf.int = FALSE) {
  robsurvdiff(..., alpha = alpha, conf.int = conf.int)$table
}

# The robust log-rank z of two groups with Weibull scores, from its definition and by loops.
# `z` holds the standardised residuals.
naive_logrank <- function(z, event, second, alpha, stratum = 0 * z, pooled = FALSE) {
  score <- function(z) (exp(z) - 1) * exp(alpha * (z - exp(z)))
  censored <- function(z) exp((1 + alpha) * (z - exp(z)) + exp(z)) / (1 + alpha)
  at_risk <- function(rows, at) rows & z >= at
  weight <- function(rows, at) {
    steps <- sort(unique(z[rows & event]))
    curve <- cumprod(vapply(steps, function(at) 1 - sum(rows & event & z == at) / sum(at_risk(rows, at)), 0))
    later <- sum((-diff(c(1, curve)) * score(steps))[steps > at]) + min(curve) * censored(max(z[rows]))
    if (curve[steps == at] > 0) score(at) - later / curve[steps == at] else 0
  }
  u <- v <- 0
  for (rows in lapply(unique(stratum), `==`, stratum)) {
    for (at in unique(z[rows & event])) {
      risk <- at_risk(rows, at)
      dead <- rows & event & z == at
      w <- weight(rows | pooled, at)
      p <- mean(second[risk])
      u <- u + w * (sum(dead & second) - sum(dead) * p)
      v <- v + w^2 * sum(dead) * p * (1 - p) * (sum(risk) - sum(dead)) / max(sum(risk) - 1, 1)
    }
  }
  u / sqrt(v)
}

null_residuals <- function(data, alpha) {
  fit <- coef(robsurvreg(Surv(time, status) ~ 1, data, alpha = alpha))
  (log(data$time) - fit[[1L]]) / exp(fit[[2L]])
}
