# The check of direction. Where treatment is never better, how often it is found better, one-sided at 2.5%, and how
# often without a warning. Where it is better, how many of the trials that find so warn.
# nolint start: object_usage_linter.

count <- if (quick) 10L else 2000L
alpha <- c(0.5, 1)
options_before <- options(robwald.muffle = c("robwald_unreliable", "robwald_crossing"), robwald.threads = 1)

# A function that draws a trial whose arms have `n` patients, with the lifetimes `control(n)` and `treated(n)`.
trial <- function(n, control, treated, end = function(n) rexp(n, 1 / 17)) {
  n <- rep_len(n, 2L)
  function() {
    life <- c(control(n[1L]), treated(n[2L]))
    seen <- end(sum(n))
    data.frame(time = pmin(life, seen), status = life <= seen, arm = rep(0:1, n))
  }
}
between <- function(from, to) function(n) runif(n, from, to)
usual <- function(ratio = 1) function(n) ratio * rweibull(n, 1.5)
mixed <- function(share, few, most = usual()) function(n) ifelse(runif(n) < share, few(n), most(n))
never <- function(n) Inf

# Lifetimes in months, whose hazard is that of a median of 12 times `factors`, which change at the `times`.
piecewise <- function(times = NULL, factors = 1) {
  starts <- c(0, times)
  rates <- factors * log(2) / 12
  reached <- cumsum(c(0, diff(starts) * rates[-length(rates)]))
  function(n) {
    hazard <- rexp(n)
    piece <- findInterval(hazard, reached)
    starts[piece] + (hazard - reached[piece]) / rates[piece]
  }
}
# The hazard is `factor` times the control's until a time, and then lower, so that the curves meet again at 12.
early_harm <- function(factor, until) piecewise(c(until, 12), c(factor, (12 - factor * until) / (12 - until), 1))
in_months <- function(treated) trial(300, piecewise(), treated, between(18, 42))
tail_lost <- function(share) trial(200, mixed(share, between(6, 12)), mixed(share, between(1.5, 2.5)))
cure_lost <- function(share) trial(200, mixed(share, never), mixed(share, between(1.5, 2.5)), between(4, 6))

# For each test and alpha, whether each trial finds the treated `better`, whether it has `warned` there, and whether
# it has `said` in print that they do worse, which it also does of a small gap among the last few patients.
# A `regression` is tested beside robsurvdiff().
outcomes <- function(draw, ratio = 1, regression = FALSE) {
  runs <- replicate(count, simplify = "array", {
    data <- draw()
    results <- list(
      robsurvdiff(by_arm, data, alpha = alpha, alternative = "greater", ratio = ratio, conf.int = FALSE),
      if (regression) robwald(robsurvreg(by_arm, data, alpha = 0), c(arm = log(ratio)), "greater", alpha)
    )
    do.call(rbind, lapply(Filter(length, results), function(result) {
      warned <- unlist(lapply(result$crossing, `[[`, "alpha"))
      better <- result$table$p.value <= 0.025
      unwarned <- any(better & !alpha %in% warned, na.rm = TRUE)
      said <- if (unwarned) unlist(lapply(robwald:::test_crossings(result, 0.025), `[[`, "alpha"))
      cbind(better, alpha %in% warned, alpha %in% c(warned, said))
    }))
  })
  list(better = runs[, 1L, ], warned = runs[, 2L, ], said = runs[, 3L, ])
}

rows <- function(label, column, found, high = NA, among = count) {
  test <- rep(c("robsurvdiff", "robsurvreg"), each = 2L)[seq_len(nrow(found))]
  label <- paste0(label, "; ", test, ", alpha = ", alpha)
  rate(label, column, rowSums(found, na.rm = TRUE) / pmax(among, 1), rowSums(is.na(found)), NA, high, pmax(among, 1))
}

harm <- function(label, draw, ..., high = 0.04) {
  found <- outcomes(draw, ...)
  label <- paste("harm:", label)
  rbind(
    rows(label, "found better", found$better), rows(label, "and no warning", found$better & !found$warned, high),
    rows(label, "and no sentence", found$better & !found$said, 0.04)
  )
}

benefit <- function(label, draw, high = NA, ...) {
  found <- outcomes(draw, ...)
  label <- paste("benefit:", label)
  among <- rowSums(found$better, na.rm = TRUE)
  share <- function(column, what, ...) rows(label, column, found$better & what, ..., among = among)
  rbind(
    rows(label, "found better", found$better), share("of which warn", found$warned, high),
    share("of which have the sentence", found$said)
  )
}

results <- rbind(
  harm("hazard times 8 for a month", in_months(early_harm(8, 1)), regression = TRUE),
  harm("hazard times 2 for two months", in_months(early_harm(2, 2)), regression = TRUE),
  harm("the 10% who would be cured die", cure_lost(0.1), regression = TRUE),
  harm("the 3% who would be cured die", cure_lost(0.03), regression = TRUE),
  harm("10% die at once, margin 0.8", trial(200, usual(), mixed(0.1, between(0, 0.02))), ratio = 0.8),
  harm("10% long survivors die early", tail_lost(0.1)),
  # So few look like the outliers of a true benefit, below, and no bound warns of one and not of the other.
  harm("5% long survivors die early", tail_lost(0.05), high = NA),
  harm("the frailest 20% die at once", trial(150, usual(), function(n) {
    life <- usual()(n)
    ifelse(life < qweibull(0.2, 1.5), life / 20, life)
  })),
  harm("nobody outlives time 1.5, allocation 1:2", trial(c(100, 200), usual(), function(n) {
    pmin(usual()(n), runif(n, 1.2, 1.5))
  })),
  harm("hazard times 4 for two months, short follow-up", trial(300, piecewise(), early_harm(4, 2), between(6, 18))),
  benefit("time ratio 1.35", trial(100, usual(), usual(1.35)), 0.05),
  benefit(
    "the same, 5% outliers among controls", trial(100, mixed(0.05, between(6, 12)), usual(1.35)), 0.05,
    regression = TRUE
  ),
  benefit("the same, follow-up of 2 to 4", trial(100, mixed(0.05, between(6, 12)), usual(1.35), between(2, 4))),
  benefit("time ratio 1.35, allocation 1:3", trial(c(60, 180), usual(), usual(1.35)), 0.05),
  benefit("hazard ratio 0.6 after four months", in_months(piecewise(4, c(1, 0.6))))
)
options(options_before)
results
# nolint end
