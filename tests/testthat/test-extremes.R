hostile_sample <- function() {
  n <- sample(c(1:8, 15, 15, 40, 40, 40, 100), 1)
  time <- switch(sample(7, 1),
    rexp(n), sample(3, n, TRUE), rep(2, n), exp(rnorm(n, 0, 60)), 1 + 1e-10 * runif(n),
    c(rexp(n - 1), 1e300), 10^sample(c(-300, -150, 150, 300), 1) * rexp(n)
  )
  data.frame(
    time = time, status = rbinom(n, 1, sample(c(0.2, 0.8, 1), 1)),
    arm = sample(c("a", "b"), n, TRUE), x = sample(c(1, 1e9), 1) * rt(n, 1)
  )
}

hostile_design <- function() {
  draw <- function() lifetime("weibull", scale = 10^runif(1, -3, 3), shape = 10^runif(1, -1.5, 2))
  trial_design(
    list(a = draw(), b = draw()), if (runif(1) < 0.5) draw(), sample(0:1, 1), sample(c(1e-3, 1, Inf), 1),
    contamination = sample(c(0, 0.4), 1), outliers = draw()
  )
}

# "finite" or "refused"; anything else describes a fault. NA must come with a warning.
outcome <- function(code) {
  warned <- FALSE
  note <- function(w) {
    if (!inherits(w, "robwald_warning")) stop("unclassed warning: ", conditionMessage(w))
    warned <<- TRUE
    invokeRestart("muffleWarning")
  }
  tryCatch(
    {
      values <- unlist(withCallingHandlers(code, warning = note))
      explained <- warned & is.na(values) & !is.nan(values)
      if (all(is.finite(values) | explained)) "finite" else "not finite"
    },
    robwald_error = function(e) if (grepl("internal error", conditionMessage(e))) "panic" else "refused",
    error = conditionMessage
  )
}

# Whether one group must have an estimate, by conditions on its data alone. The likelihood has a
# maximum when there are more distinct event times than parameters. The divergence falls without bound
# at a time that holds a share alpha / (1 + alpha)^1.5 of the mass; well below that it has a minimum.
# Times that agree to eight digits are tied, as they are for survfit().
has_estimate <- function(rows, dist, alpha) {
  time <- signif(rows$time, 8)
  events <- table(time[rows$status == 1])
  if (length(events) <= if (dist == "exponential") 1 else 2) {
    return(FALSE)
  }
  status <- rows$status[order(time, -rows$status)]
  jumps <- -diff(c(1, cumprod(1 - status / rev(seq_along(status))), 0))
  heaviest <- max(rowsum(jumps, c(sort(time), max(time))), events / sum(events))
  alpha == 0 || heaviest < 0.75 * alpha / (1 + alpha)^1.5
}

# A scale's variance is in the unit of time squared, and must be a double.
has_moderate_unit <- function(time) all(abs(log10(time)) < 100)

extreme_case <- function() {
  data <- hostile_sample()
  by_arm <- runif(1) < 0.5
  formula <- if (by_arm) Surv(time, status) ~ arm else pooled
  dist <- sample(all_families, 1)
  method <- sample(c("km", "conditional"), 1)
  alpha <- sample(c(0, 0, 0.01, 0.5, 0.5, 3), 1)
  fit <- function() mdpde(formula, data, alpha, dist, method)
  numbers <- function(fit) list(coef(fit, complete = FALSE), vcov(fit, complete = FALSE))
  regression <- function() robsurvreg(update(formula, . ~ . + x), data, alpha, dist)
  found <- c(
    test = outcome(table_of(formula, data, c(median = 1), dist = dist, method = method)$p.value),
    bootstrap = outcome(table_of(fit(), c(median = 1), alpha = alpha, boot = 9)$p.value),
    fit = outcome(c(numbers(fit()), weights(fit(), "robustness"))),
    prediction = outcome(predict(fit(), type = "survival", times = 1)[c("estimate", "conf.low", "conf.high")]),
    regression = outcome(c(numbers(regression()), weights(regression(), "robustness"))),
    selection = outcome(select_alpha(fit(), c(0, 0.5))$alpha),
    influence = outcome(influence_curve(fit(), 1)$table$value),
    psi = outcome(numbers(mestimate(formula, data, function(x, theta) tanh(log(x) - theta), c(m = 0)))),
    density = if (runif(1) < 0.1) outcome(numbers(mdpde(formula, data, alpha, weibull_dist))) else "refused"
  )
  groups <- if (by_arm) split(data, data$arm) else list(data)
  estimable <- function(alpha, family = dist) all(vapply(groups, has_estimate, NA, family, alpha))
  moderate <- has_moderate_unit(data$time)
  fitted <- moderate && estimable(alpha)
  # A line through two events must not hold too much of the mass either.
  least_events <- min(vapply(groups, function(rows) sum(rows$status), 0))
  due <- c(
    test = moderate && estimable(0), bootstrap = fitted, fit = fitted, prediction = fitted, influence = fitted,
    selection = fitted && estimable(0.5) && estimable(1),
    regression = estimable(alpha) && least_events >= (if (alpha == 0) 5 else 20) && length(groups) == 1 + by_arm,
    psi = all(abs(log(data$time)) < 10) && estimable(0, "exponential")
  )
  data.frame(call = names(found), outcome = found, due = names(found) %in% names(which(due)), dist, method, alpha)
}

test_that("tiny, tied and extreme samples have an answer if one exists, and otherwise a robwald_error", {
  skip_on_cran()
  set.seed(14)
  cases <- do.call(rbind, replicate(300, extreme_case(), simplify = FALSE))
  expect_setequal(cases$outcome, c("finite", "refused"))
  due <- cases[cases$due, ]
  expect_identical(due[due$outcome != "finite", ], due[0, ])
  expect_gt(min(table(due$call)), 10)
})

# Whether a design is ordinary enough that the conditional method must have a limit: no outliers,
# and at least a fifth of each arm seen to die.
has_limit <- function(design) {
  rows <- simulate(design, n = 200)
  all(vapply(design$arms, `[[`, 0, "contamination") == 0) && min(tapply(rows[["status"]], rows[["arm"]], mean)) > 0.2
}

test_that("extreme designs have an answer if one exists, and otherwise a robwald_error", {
  skip_on_cran()
  set.seed(15)
  cases <- do.call(rbind, replicate(60, simplify = FALSE, {
    settings <- list(
      hostile_design(), alpha = c(0, 0.5), dist = sample(all_families, 1),
      method = sample(c("km", "conditional"), 1)
    )
    found <- c(
      simulate = outcome(simulate(settings[[1]], n = 10)$time),
      power = outcome(do.call(robwald_power, c(settings, power = 0.8))$table[c("n", "power")]),
      sim = outcome(do.call(robwald_sim, c(settings, n = 12, nsim = 10))$table$rejection),
      influence = outcome(do.call(influence_curve, c(settings, times = 1))$table$value)
    )
    limit <- settings$method == "conditional" && has_limit(settings[[1]])
    data.frame(call = names(found), outcome = found, due = c(TRUE, limit, limit, limit), dist = settings$dist)
  }))
  expect_setequal(cases$outcome, c("finite", "refused"))
  due <- cases[cases$due, ]
  expect_identical(due[due$outcome != "finite", ], due[0, ])
  expect_gt(min(table(due$call)), 2)
})
