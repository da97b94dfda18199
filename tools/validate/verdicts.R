# How often robcheck() gives each verdict: in trials where planted patients moved the estimate, and in trials without
# outliers, where the model is right and where it is wrong. The coefficient that is judged is that of `x`.
# nolint start: object_usage_linter.

options_before <- options(robwald.threads = 1)

# A trial of two arms `x`, whose lifetimes are `life(x)` and whose follow-up is `end(n)`.
trial <- function(n, life, end = function(n) rexp(n, 0.1), x = rep(0:1, length.out = n)) {
  life <- life(x)
  end <- end(n)
  data.frame(x, time = pmin(life, end), status = as.integer(life <= end), planted = FALSE)
}
weibull_life <- function(effect, shape = 1.5) function(x) (rexp(length(x)) / exp(effect * x))^(1 / shape)
until <- function(from, to) function(n) runif(n, from, to)
plant <- function(data, rows, ...) {
  changes <- list(..., planted = TRUE)
  data[rows, names(changes)] <- changes
  data
}
in_arm <- function(count) 2L * seq_len(count)
at_once <- function(count) runif(count, 0, 0.01)

cox <- function(data) coxph(Surv(time, status) ~ x, data, model = TRUE)

verdicts <- c("few patients", "check the model")
shares <- function(label, found) rate(label, verdicts, colMeans(outer(found, verdicts, `==`)), 0, count = length(found))
verdict <- function(model) robcheck(model, "x")$verdict

# Trials are drawn until so many have planted patients who shift the estimate by over `least` standard errors.
with_planted <- function(label, draw, fit = cox, least = 1.2, kind = "planted:") {
  found <- character()
  while (length(found) < if (quick) 2L else 200L) {
    data <- draw()
    model <- suppressWarnings(fit(data))
    shift <- (coef(suppressWarnings(fit(data[!data$planted, ]))) - coef(model))[["x"]] / sqrt(vcov(model)["x", "x"])
    if (abs(shift) > least) found <- c(found, verdict(model))
  }
  shares(paste(kind, label), found)
}

clean <- function(label, draw, fit = cox, sizes = c(100L, 500L, 2000L), kind = "clean:") {
  do.call(rbind, lapply(if (quick) sizes[1L] else sizes, function(n) {
    found <- replicate(if (quick) 2L else if (n > 1000L) 60L else 200L, verdict(suppressWarnings(fit(draw(n)))))
    transform(shares(paste(kind, label), found), test = paste0(test, ", n = ", n))
  }))
}

long_lived <- function(n = 100L, count = 5L) {
  plant(trial(n, weibull_life(0, 1)), in_arm(count), time = runif(count, 10, 20), status = 1L)
}
miscoded <- function(n = 300L, count = 4L) plant(trial(n, weibull_life(0.7), x = rnorm(n)), seq_len(count), x = 99)

planted <- rbind(
  with_planted("1 of 150 fails early, with a normal covariate recorded as 10 to 25", function() {
    data <- trial(150L, weibull_life(0, 1), x = rnorm(150L))
    plant(data, which.min(ifelse(data$status == 1L, data$time, Inf)), x = runif(1L, 10, 25))
  }),
  with_planted("3 of 200 fail at once, with a covariate of about 3", function() {
    data <- trial(200L, weibull_life(0), until(0.2, 0.8), rnorm(200L))
    plant(data, 1:3, x = rnorm(3L, 3, 0.2), time = at_once(3L), status = 1L)
  }),
  with_planted("10 of 400 fail at once, in one arm", function() {
    plant(trial(400L, weibull_life(0), until(0.1, 0.4)), in_arm(10L), time = at_once(10L) / 10, status = 1L)
  }),
  with_planted("5 of 100 in one arm live 10 to 20 times the exponential mean", long_lived),
  with_planted("10 of 400 in one arm of Weibull lifetimes are alive at 4 to 8 times the scale", function() {
    plant(trial(400L, weibull_life(0)), in_arm(10L), time = runif(10L, 4, 8), status = 0L)
  }),
  with_planted("6 of 200 in one arm of lognormal lifetimes live 15 to 30 times the median", function() {
    plant(trial(200L, function(x) rlnorm(200L, 0, 0.7)), in_arm(6L), time = runif(6L, 15, 30), status = 1L)
  }),
  with_planted("3 of 300 outlive a strong covariate", function() {
    plant(trial(300L, weibull_life(1), x = rnorm(300L)), 1:3, x = runif(3L, 1.5, 2.5), time = runif(3L, 3, 6))
  }),
  with_planted("4 of 300 have a strong covariate coded as 99", miscoded),
  with_planted("5 of 100 in one arm outlive a follow-up that others outlive too", function() {
    plant(trial(100L, weibull_life(0), function(n) rep(2, n)), in_arm(5L), time = 2, status = 0L)
  }, least = 1)
)

# The lifetimes of a hazard ratio `exp(effect * x)` to the cumulative hazard whose inverse is `inverse`.
proportional <- function(inverse, effect = -0.4) function(x) inverse(rexp(length(x)) / exp(effect * x))
recorded <- function(data, per_unit) transform(data, time = ceiling(per_unit * time))
skewed <- function(n, effect) {
  trial(n, function(x) rexp(n) / exp(effect(x)), x = rlnorm(n))
}

no_outliers <- rbind(
  clean("proportional hazards, Weibull", function(n) trial(n, weibull_life(-0.4))),
  clean("proportional hazards, lognormal baseline", function(n) trial(n, proportional(function(h) qlnorm(-expm1(-h))))),
  clean("proportional hazards, Gompertz", function(n) trial(n, proportional(function(h) log1p(10 * h)))),
  clean("proportional hazards, bathtub", function(n) trial(n, proportional(function(h) pmin(h^2 * 5, h^0.25)))),
  clean("proportional hazards, plateau", function(n) {
    trial(n, proportional(function(h) -log(pmax(1 - h, 0))), until(3, 8))
  }),
  clean("proportional hazards, whole days", function(n) recorded(trial(n, weibull_life(-0.4)), 60)),
  clean("proportional hazards, visits", function(n) recorded(trial(n, weibull_life(-0.4)), 4)),
  clean("a waning effect", function(n) {
    trial(n, function(x) ifelse(x == 1 & (h <- rexp(n)) < 0.2, h / 0.4, h + 0.3 * x))
  }),
  clean("an omitted frailty", function(n) trial(n, function(x) rexp(n) / rgamma(n, 1) / exp(-x), until(5, 20))),
  clean("proportional lognormal times", function(n) trial(n, function(x) rlnorm(n, 0.7 * x))),
  clean("a lognormal covariate that is rightly linear", function(n) skewed(n, function(x) 0.2 * x)),
  clean("a lognormal covariate that should be logged", function(n) skewed(n, function(x) 0.5 * log(x)))
)

# Other models and other rows. Each has a trial without outliers, and one with long survivors in an arm.
in_pieces <- function(data) {
  rows <- survSplit(Surv(time, status) ~ ., transform(data, id = seq_along(x)), cut = c(0.3, 0.8))
  coxph(Surv(tstart, time, status) ~ x + z, transform(rows, z = sin(id + 7 * tstart)), id = id, model = TRUE)
}
models <- list(
  "survreg(), Weibull" = function(data) survreg(Surv(time, status) ~ x, data, model = TRUE),
  "start-stop rows with a changing covariate" = in_pieces,
  "four strata" = function(data) {
    site <- as.integer(row.names(data)) %/% 2L %% 4L
    coxph(Surv(time, status) ~ x + strata(site), data, model = TRUE)
  },
  "clusters of two rows in one arm" = function(data) {
    row <- as.integer(row.names(data))
    coxph(Surv(time, status) ~ x, data, cluster = 2L * ((row - 1L) %/% 4L) + row %% 2L, model = TRUE)
  },
  "sampling weights from 0.5 to 2.5" = function(data) {
    coxph(Surv(time, status) ~ x, data, weights = 1.5 + sin(as.integer(row.names(data))), model = TRUE)
  }
)
others <- do.call(rbind, lapply(names(models), function(label) {
  rbind(
    clean(label, function(n) trial(n, weibull_life(-0.4)), models[[label]], 200L, "other, clean:"),
    with_planted(label, function() long_lived(200L, 8L), models[[label]], kind = "other, planted:")
  )
}))
small <- rbind(
  clean("30 patients", function(n) trial(n, weibull_life(-0.4)), cox, 30L, "other, clean:"),
  clean("30 patients, survreg()", function(n) trial(n, weibull_life(-0.4)), models[[1L]], 30L, "other, clean:"),
  with_planted("30 patients", function() long_lived(30L, 3L), cox, 1, "other, planted:"),
  with_planted("30 patients, survreg()", function() long_lived(30L, 3L), models[[1L]], 1, "other, planted:")
)
options(options_before)
rbind(planted, no_outliers, transform(rbind(others, small), test = sub(",.*", "", test)))
# nolint end
