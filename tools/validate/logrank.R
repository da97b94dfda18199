# The level and power of robsurvdiff(), beside the log-rank test and both Wald tests.
# The quick run has only the designs with a target, and no Wald tests.
# nolint start: object_usage_linter.

alpha <- c(0, 0.25, 0.5, 0.75, 1)
at_half <- function(bound) c(NA, ifelse(alpha == 0.5, bound, NA), if (!quick) c(NA, NA))

# A function that draws a trial of two arms of `n`. `life` and `end` take each row's arm, 0 or 1.
arms <- function(n, life, end = function(arm) rexp(length(arm), 1 / 17)) {
  function() {
    arm <- rep(0:1, rep_len(n, 2L))
    lifetime <- life(arm)
    seen <- end(arm)
    data.frame(time = pmin(lifetime, seen), status = lifetime <= seen, arm)
  }
}

# Weibull lifetimes, of which each arm has by chance a `share` from `other`.
lives <- function(ratio = 1, share = 0, other = function(n) runif(n, 6, 12)) {
  function(arm) {
    n <- length(arm)
    ifelse(runif(n) < rep_len(share, 2L)[arm + 1L], other(n), ratio^arm * rweibull(n, 1.5))
  }
}
never <- function(n) Inf
ends <- function(from, to) function(arm) runif(length(arm), from[arm + 1L], to[arm + 1L])
unequal <- ends(c(2, 0.5), c(6, 3))

compared <- function(label, draw, low = NA, high = NA, formula = by_arm, adjust = NULL, wald = TRUE) {
  if (quick && is.na(low) && is.na(high)) {
    return(NULL)
  }
  wald_p <- function(data, method) {
    if (!wald) {
      return(NA)
    }
    tryCatch(p_value(by_arm, data, alpha = 0.5, method = method), robwald_no_estimate = function(e) NA)
  }
  p <- suppressWarnings(replicate(trials, {
    data <- draw()
    test <- robsurvdiff(formula, data, adjust, alpha, conf.int = FALSE)
    c(test$logrank$p.value, test$table$p.value, if (!quick) c(wald_p(data, "km"), wald_p(data, "conditional")))
  }))
  tests <- c("log-rank", paste("alpha =", alpha), if (!quick) c("km", "conditional"))
  rows <- rate(label, tests, rowMeans(p <= 0.05, na.rm = TRUE), rowSums(is.na(p)), at_half(low), at_half(high))
  rows[wald | !tests %in% c("km", "conditional"), ]
}

with_covariate <- function(ratio, life, ...) {
  function() {
    x <- rnorm(200)
    cbind(arms(100, function(arm) ratio^arm * life(arm) * exp(0.7 * x), ...)(), x)
  }
}

pairs <- function() {
  frailty <- exp(rnorm(500, 0, 0.5))
  cbind(arms(500, function(arm) lives(1, 0.3, never)(arm) * frailty, unequal)(), pair = 1:500)
}

rbind(
  compared(
    "equal arms of 200, 30% never fail, unequal follow-up", arms(200, lives(1, 0.3, never), unequal), 0.04, 0.065
  ),
  compared(
    "equal arms of 300, lognormal, unequal follow-up",
    arms(300, function(arm) rlnorm(length(arm)), ends(c(0.3, 2), c(1.5, 8))), 0.04, 0.065
  ),
  compared("equal arms of 50, 10% outliers in both", arms(50, lives(1, 0.1)), 0.04, 0.065),
  compared("no effect, 10% outliers in one arm", arms(100, lives(1, c(0.1, 0))), NA, 0.075),
  compared("time ratio 1.35, 5% outliers among controls", arms(100, lives(1.35, c(0.05, 0))), 0.73),
  compared("time ratio 1.35, clean", arms(100, lives(1.35)), 0.78),
  compared("time ratio 1.35, adjusted for a covariate", with_covariate(1.35, lives()), adjust = ~x, wald = FALSE),
  compared("time ratio 10, 15 patients against 85", arms(c(85, 15), lives(10)), wald = FALSE),
  compared("harm: 20% of one arm die at once", arms(100, lives(1, c(0, 0.2), function(n) runif(n, 0, 0.02)))),
  compared("benefit: 15% of one arm live long", arms(100, lives(1, c(0, 0.15)))),
  compared(
    "equal arms in 500 pairs, 30% never fail, unequal follow-up", pairs,
    formula = Surv(time, status) ~ arm + strata(pair), wald = FALSE
  ),
  compared(
    "equal arms, adjusted, 30% never fail, unequal follow-up", with_covariate(1, lives(1, 0.3, never), unequal),
    adjust = ~x, wald = FALSE
  ),
  compared(
    "equal arms of 300, 80% never fail, one followed ten times as long",
    arms(300, lives(1, 0.8, never), ends(c(10, 0.5), c(30, 3))), wald = FALSE
  )
)
# nolint end
