# Three places where a large-sample result fails, and how often it does so without saying so: small.sample with few
# events a coefficient, marginal() under a wrong family, and a plan with few events in an arm.
# nolint start: object_usage_linter.

count <- if (quick) 10L else 2000L
options_before <- options(robwald.threads = 1)

# The value of `code`, with whether it raised a warning of some class.
heard <- function(code, class) {
  warned <- FALSE
  value <- withCallingHandlers(code, robwald_warning = function(w) {
    warned <<- warned || inherits(w, class)
    invokeRestart("muffleWarning")
  })
  list(value = value, warned = warned)
}

# `run()` gives whether a trial is wrong, and whether it warns.
errors <- function(label, run, high = NA, most_warned = NA) {
  runs <- replicate(count, tryCatch(run(), robwald_no_estimate = function(e) c(NA, NA)))
  found <- rbind(runs[1L, ], runs[1L, ] & !runs[2L, ], runs[2L, ])
  columns <- c("wrong", "and no warning", "warns")
  rate(label, columns, rowMeans(found, na.rm = TRUE), sum(is.na(runs[1L, ])), NA, c(NA, high, most_warned), count)
}

small <- function(n, alpha) {
  errors(paste0("small.sample, 3 of 6 coefficients, ", n, " rows, alpha = ", alpha), high = 0.065, function() {
    life <- rweibull(n, 1.5)
    end <- rexp(n, 1 / 8)
    data <- data.frame(time = pmin(life, end), status = life <= end, g = gl(4L, 1L, n), matrix(rnorm(2L * n), n))
    fit <- suppressWarnings(robsurvreg(Surv(time, status) ~ ., data, 0, small.sample = TRUE))
    test <- heard(robwald(fit, "g", alpha = alpha), "robwald_unreliable")
    c(test$value$table$p.value <= 0.05, test$warned)
  })
}

# Survival at a `time` of the treated among 400 patients, by a Weibull fit. `quantile()` and `survival()` are the truth.
standardised <- function(label, time, quantile, survival, ...) {
  truth <- integrate(function(x) survival(time * exp(-0.3 - 0.5 * x)) * dnorm(x), -8, 8)$value
  errors(paste0("marginal() at time ", time, ", ", label), ..., run = function() {
    data <- data.frame(arm = 0:1, x = rnorm(400L))
    life <- exp(0.3 * data$arm + 0.5 * data$x) * quantile(runif(400L))
    end <- runif(400L, 2, 6)
    data[c("time", "status")] <- list(pmin(life, end), life <= end)
    fit <- suppressWarnings(robsurvreg(Surv(time, status) ~ arm + x, data))
    found <- heard(marginal(fit, "arm", times = time), "robwald_poor_fit")
    c(truth < found$value$conf.low[2L] || truth > found$value$conf.high[2L], found$warned)
  })
}

few_events <- trial_design(weibull(1, 1.5), hazard.ratio = 0.3, allocation = c(1, 3), censoring = uniform(1, 3))
plan <- robwald_power(few_events, power = 0.9, test = "robsurvdiff", alpha = 0.5)
power <- as.data.frame(robwald_sim(few_events, plan$table$n, nsim = count, test = "robsurvdiff", alpha = 0.5))

results <- rbind(
  small(20L, 0.5), small(20L, 0.25), small(30L, 0.25), small(40L, 0.5), small(60L, 0.5),
  standardised("Weibull lifetimes", 1, function(p) qweibull(p, 1.5), function(t) exp(-t^1.5), most_warned = 0.05),
  standardised("lognormal lifetimes", 4, qlnorm, function(t) 1 - plnorm(t)),
  standardised("30% never fail", 2, function(p) qweibull(pmin(p / 0.7, 1), 1.5), function(t) 0.3 + 0.7 * exp(-t^1.5)),
  rate(
    paste("plan: 90% power from", round(plan$table$events), "events at 1:3"), "power", power$rejection[1L],
    power$failed[1L], count = count
  )
)
options(options_before)
results
# nolint end
