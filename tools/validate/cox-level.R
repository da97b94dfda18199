# The level and power of the robust Cox model's test of an arm, and how often its 95% intervals miss.
# nolint start: object_usage_linter.

count <- if (quick) 50L else 2000L

# A trial of `n` patients, whose `life` and `end` are functions of the arm, 0 or 1.
trial <- function(n, life, end = function(arm) rexp(length(arm), 1 / 17)) {
  arm <- rep(0:1, length.out = n)
  lifetime <- life(arm)
  seen <- end(arm)
  data.frame(time = pmin(lifetime, seen), status = lifetime <= seen, arm)
}

# Weibull lifetimes with a time `ratio`, of which each arm has by chance a `share` from `other`.
lives <- function(ratio = 1, share = c(0, 0), other = function(n) runif(n, 6, 12)) {
  function(arm) ifelse(runif(length(arm)) < share[arm + 1L], other(length(arm)), ratio^arm * rweibull(length(arm), 1.5))
}

# Two-sided tests at 5%, or one-sided ones at 2.5% of a `margin` for the hazard ratio.
rejections <- function(label, draw, target = c(NA, NA), formula = by_arm, margin = NULL) {
  z <- suppressWarnings(replicate(count, {
    data <- draw()
    statistic <- function(fit) (coef(fit)[[1L]] - log(c(margin, 1)[1L])) / sqrt(vcov(fit)[1L, 1L])
    robust <- tryCatch(statistic(robcoxph(formula, data)), robwald_no_estimate = function(e) NA)
    c(statistic(coxph(formula, data)), robust)
  }))
  rejected <- rowMeans((if (is.null(margin)) abs(z) else -z) > qnorm(0.975), na.rm = TRUE)
  tests <- c("coxph()", "robcoxph()")
  rate(paste("test:", label), tests, rejected, rowSums(is.na(z)), c(NA, target[1L]), c(NA, target[2L]), count)
}

at_visits <- function() {
  data <- trial(400, function(arm) rexp(length(arm), log(2) / 91 * 1.25^arm), function(arm) rep(504, length(arm)))
  transform(data, time = 84 * ceiling(time / 84) + round(runif(400, -7, 7)))
}
rounded_up <- function() transform(trial(200, lives()), time = ceiling(3 * time))
late_entry <- function() subset(cbind(trial(400, lives()), entry = runif(400, 0, 1)), time > entry)
clustered <- function() {
  site <- rep(1:100, each = 4L)
  data <- trial(400, function(arm) rweibull(400, 1.5) * exp(rnorm(100, 0, 0.5))[site])
  transform(data, site = site, arm = site %% 2L)
}
ends <- function(arm) runif(length(arm), 2, 6)
level <- c(0.04, 0.065)

# The log hazard is x + arm / 2, plus `omitted` times a third covariate. A `waning` arm acts until time 0.5 only.
coverage <- function(label, target = c(NA, NA), omitted = 0, waning = FALSE) {
  draw <- function(n, arm = rep(0:1, length.out = n)) {
    x <- rnorm(n)
    hazard <- rexp(n) / exp(x + omitted * rnorm(n))
    change <- if (waning) 0.5^1.5 else Inf
    early <- hazard / exp(arm / 2)
    life <- ifelse(early < change, early, hazard - change * expm1(arm / 2))^(1 / 1.5)
    end <- runif(n, 0.5, 4)
    data.frame(time = pmin(life, end), status = life <= end, life, x, arm)
  }
  formula <- Surv(time, status) ~ arm + x
  large <- if (quick) 2e4 else 5e5
  # Where the model is wrong, a coefficient's target is the value that its estimate converges to.
  limit <- if (omitted == 0 && !waning) c(0.5, 1) else suppressWarnings(coef(robcoxph(formula, draw(large))))
  alive <- mean(draw(2 * large, 1)$life > 0.7)
  missed <- suppressWarnings(replicate(count, {
    fit <- robcoxph(formula, draw(300))
    bounds <- rbind(confint(fit), unlist(marginal(fit, "arm", times = 0.7)[2L, c("conf.low", "conf.high")]))
    bounds[, 1L] > c(limit, alive) | bounds[, 2L] < c(limit, alive)
  }))
  tests <- c("coefficient of the arm", "coefficient of x", "marginal()")
  rate(paste("interval:", label), tests, rowMeans(missed), 0, target[1L], target[2L], count)
}

rbind(
  rejections("equal arms", function() trial(200, lives()), level),
  rejections("equal arms, about eight distinct times", rounded_up, level),
  rejections("equal arms, delayed entry", late_entry, level, Surv(entry, time, status) ~ arm),
  rejections("equal arms, 100 clusters of four", clustered, level, Surv(time, status) ~ arm + cluster(site)),
  rejections("equal arms, 60 patients", function() trial(60, lives()), level),
  rejections("no effect, 10% outliers in one arm", function() trial(200, lives(1, c(0.1, 0)))),
  rejections("time ratio 1.35, clean", function() trial(200, lives(1.35))),
  rejections("time ratio 1.35, 5% outliers among controls", function() trial(200, lives(1.35, c(0.05, 0)))),
  rejections("at the margin, median 3 months, seen every 12 weeks", at_visits, margin = 1.25),
  rejections(
    "equal arms with a 40% plateau, non-inferiority",
    function() trial(400, lives(1, c(0.4, 0.4), function(n) Inf), ends), margin = 1.25
  ),
  rejections(
    "10% of the new arm die at once, non-inferiority",
    function() trial(400, lives(1, c(0, 0.1), function(n) runif(n, 0, 0.02))), margin = 1.25
  ),
  coverage("the model is right", c(0.03, 0.07)),
  coverage("a covariate as strong as x is left out", omitted = 1),
  coverage("the arm's effect ends at time 0.5", waning = TRUE)
)
# nolint end
