# The level of a regression's test of the arm for rows that are not plainly right-censored. There
# are 200 patients and no effect, and five of the 100 controls are long survivors.
# nolint start: object_usage_linter.

arm <- gl(2L, 100L)

lifetimes <- function(life = rweibull(200L, 1.5)) replace(life, 1:5, runif(5L, 6, 12))

censored <- function(life, entry = 0) {
  end <- entry + rexp(200L, 1 / 17)
  data.frame(arm, entry, time = pmin(life, end), status = life <= end)
}

# Patients enter at times uniform on (0, 1), and those who die before are never seen.
delayed <- function() {
  entry <- runif(2000L)
  life <- rweibull(2000L, 1.5)
  seen <- which(life > entry)[1:200]
  censored(lifetimes(life[seen]), entry[seen])
}

# A death is known only to lie between two visits, which are 0.25 to 0.75 apart.
visited <- function() {
  data <- censored(lifetimes())
  gap <- runif(200L, 0.25, 0.75)
  life <- ifelse(data$status, data$time, Inf)
  transform(data, lower = gap * floor(time / gap), upper = gap * ceiling(life / gap))
}

# Fifty centres of four patients, each in one arm. Normal scores correlate by 0.5 within a centre.
clustered <- function() {
  centre <- c(sample(rep(1:25, 4L)), rep(26:50, 4L))
  score <- sqrt(0.5) * (rnorm(50L)[centre] + rnorm(200L))
  cbind(censored(lifetimes(qweibull(pnorm(score), 1.5))), centre)
}

level <- function(label, draw, formula, low = 0.035, high = 0.07) {
  p <- replicate(trials, tryCatch(
    suppressWarnings(p_value(robsurvreg(formula, draw(), alpha = 0), alpha = c(0, 0.5))),
    robwald_no_estimate = function(e) c(NA, NA)
  ))
  rate(label, paste("alpha =", c(0, 0.5)), rowMeans(p <= 0.05, TRUE), rowSums(is.na(p)), c(NA, low), c(NA, high))
}

rbind(
  level("delayed entry", delayed, Surv(entry, time, status) ~ arm),
  level("visits", visited, Surv(lower, upper, type = "interval2") ~ arm),
  level("clusters", clustered, Surv(time, status) ~ arm + cluster(centre))
)
# nolint end
