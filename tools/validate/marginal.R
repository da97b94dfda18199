# How often marginal()'s 95% intervals miss the truth, for an arm and for contrasts. The covariate is so strong
# that its spread is a large part of each error. The truth is an integral over it, of R's own distributions.
# nolint start: object_usage_linter.

count <- if (quick) 25L else 2000L
horizon <- 1

# `survival(t, arm, x)` is the truth, and `draw()` gives a trial. x is standard normal in the population.
missed <- function(label, draw, survival, formula, dist = "weibull") {
  over_x <- function(t, arm) integrate(function(x) survival(t, arm, x) * dnorm(x), -8, 8, rel.tol = 1e-9)$value
  rate_at <- vapply(0:1, over_x, 0, t = horizon)
  area <- vapply(0:1, function(arm) integrate(Vectorize(over_x), 0, horizon, arm = arm)$value, 0)
  truth <- c(rate_at[2L], diff(rate_at), area[2L], area[2L] / area[1L])
  misses <- replicate(count, {
    fit <- tryCatch(
      suppressMessages(suppressWarnings(
        do.call(robsurvreg, list(formula, draw(), dist = dist, weights = quote(weight)))
      )),
      robwald_no_estimate = function(e) NULL
    )
    ask <- function(type, contrast) {
      found <- suppressWarnings(marginal(fit, "arm", type, horizon, contrast), "robwald_poor_fit")
      tail(found[c("conf.low", "conf.high")], 1L)
    }
    if (is.null(fit)) {
      rep(NA, 4L)
    } else {
      found <- rbind(ask("survival", "none"), ask("survival", "difference"), ask("rmst", "none"), ask("rmst", "ratio"))
      truth < found$conf.low | truth > found$conf.high
    }
  })
  quantities <- c("survival", "survival difference", "rmst", "rmst ratio")
  rate(label, quantities, rowMeans(misses, na.rm = TRUE), rowSums(is.na(misses)), 0.03, 0.07, count)
}

censored <- function(life, arm, x, weight = 1, end = runif(length(life), 1, 4), ...) {
  data.frame(time = pmin(life, end), status = life <= end, arm, x, weight, ...)
}

scale_of <- function(arm, x) exp(0.3 * arm + x - 0.5 * arm * x)
weibull_survival <- function(t, arm, x) pweibull(t, 2, scale_of(arm, x), lower.tail = FALSE)
weibull_trial <- function(x, ..., uniform = runif(length(x))) {
  arm <- rbinom(length(x), 1L, 0.5)
  censored(qweibull(uniform, 2, scale_of(arm, x)), arm, x, ...)
}
crossed <- Surv(time, status) ~ factor(arm) * x

# Patients with a positive covariate are sampled three times as often.
weighted_trial <- function() {
  x <- abs(rnorm(400L)) * sample(c(1, -1), 400L, TRUE, c(3, 1))
  weibull_trial(x, weight = ifelse(x > 0, 1, 3))
}

# The four patients of a cluster have correlated covariates and lifetimes.
clustered_trial <- function() {
  shared <- function() sqrt(0.6) * rep(rnorm(100L), each = 4L) + sqrt(0.4) * rnorm(400L)
  weibull_trial(shared(), id = rep(1:100, each = 4L), uniform = pnorm(shared()))
}

cure_of <- function(arm, x) plogis(-1 + 0.6 * arm + x)
cured_trial <- function() {
  x <- rnorm(400L)
  arm <- rbinom(400L, 1L, 0.5)
  life <- ifelse(runif(400L) < cure_of(arm, x), Inf, rlnorm(400L, 0.5 * x - 0.3, 0.6))
  censored(life, arm, x, end = runif(400L, 4, 10))
}

stratified_trial <- function() {
  x <- rnorm(300L)
  arm <- rbinom(300L, 1L, 0.5)
  censored(exp(0.3 * arm + x + (0.3 + 0.2 * arm) * rlogis(300L)), arm, x)
}

rbind(
  missed("Weibull with an interaction, n = 200", function() weibull_trial(rnorm(200L)), weibull_survival, crossed),
  missed("sampling weights, n = 400", weighted_trial, weibull_survival, crossed),
  missed("100 clusters of 4", clustered_trial, weibull_survival, update(crossed, ~ . + cluster(id))),
  missed(
    "lognormal with cure, n = 400", cured_trial, formula = Surv(time, status) ~ arm + x, dist = cure_dist("lognormal"),
    function(t, arm, x) 1 - (1 - cure_of(arm, x)) * plnorm(t, 0.5 * x - 0.3, 0.6)
  ),
  missed(
    "log-logistic, a scale for each arm, n = 300", stratified_trial, dist = "loglogistic",
    formula = Surv(time, status) ~ arm + x + strata(arm),
    function(t, arm, x) plogis(log(t), 0.3 * arm + x, 0.3 + 0.2 * arm, lower.tail = FALSE)
  )
)
# nolint end
