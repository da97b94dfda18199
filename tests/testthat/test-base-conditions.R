# The mean of `arm_b`, by a psi that runs `before(theta)` at each call.
mean_after <- function(before) {
  psi <- function(x, theta) {
    before(theta)
    x - theta
  }
  coef(mestimate(pooled, arm_b, psi, c(m = 50)))[["m"]]
}

km_mean <- sum(naive_weights(arm_b$time, arm_b$status) * arm_b$time)

own_condition <- function(...) structure(list(message = "mine", call = NULL), class = c(..., "condition"))

test_that("a time limit is R's own error, in the core and in a user's function", {
  skip_on_cran()
  limited <- function(code) {
    on.exit(setTimeLimit())
    setTimeLimit(elapsed = 0.3)
    tryCatch(code, error = identity)
  }
  expected <- limited(repeat sqrt(2))
  runs <- alist(
    robwald_sim(two_arms(), 1000, nsim = 1e5, method = "conditional"),
    robwald(by_trt, veteran, alpha = 0.5, dist = weibull_dist, boot = 200),
    mean_after(function(theta) if (theta != 50) for (i in 1:1e9) sqrt(i)),
    mdpde(pooled, data = for (i in 1:1e8) sqrt(i))
  )
  for (run in runs) {
    found <- limited(eval(run))
    expect_identical(class(found), class(expected))
    expect_identical(conditionMessage(found), conditionMessage(expected))
  }
  withr::local_language("de")
  expect_true(is_exhaustion(limited(repeat sqrt(2))))
  expect_false(is_exhaustion(simpleError("time limit")))
})

test_that("the search does not step back from a lack of memory", {
  skip_on_cran()
  expected <- tryCatch(numeric(2^50), error = conditionMessage)
  found <- tryCatch(mean_after(function(theta) if (theta != 50) numeric(2^50)), error = conditionMessage)
  expect_identical(found, expected)
})

test_that("every message reaches a calling handler, which can muffle it", {
  sent <- heard <- 0
  send <- function(theta) {
    sent <<- sent + 1
    message("here")
  }
  hear <- function(m) {
    heard <<- heard + 1
    invokeRestart("muffleMessage")
  }
  expect_silent(found <- withCallingHandlers(mean_after(send), message = hear))
  expect_equal(found, km_mean)
  expect_gt(sent, 1)
  expect_identical(heard, sent)
})

test_that("exiting handlers and restarts end the fit at once", {
  for (signal in list(list(message, "message"), list(warning, "warning"), list(signalCondition, NULL))) {
    condition <- own_condition("mine", signal[[2]])
    calls <- 0
    third <- function(theta) if ((calls <<- calls + 1) == 3) signal[[1]](condition)
    expect_identical(tryCatch(mean_after(third), mine = identity), condition)
    expect_identical(calls, 3)
  }
  expect_identical(withRestarts(mean_after(function(theta) invokeRestart("leave", 7)), leave = identity), 7)
  strict <- function(m) stop("from the handler")
  expect_error(withCallingHandlers(mean_after(message), message = strict), "^from the handler$")
  expect_equal(mean_after(identity), km_mean)
})

test_that("leaving an inner fit runs its destructors", {
  # Only a destructor makes the core call the outer function again.
  inner <- function(x, theta) signalCondition(own_condition("mine"))
  leave_inner <- function(theta) tryCatch(mestimate(pooled, arm_b, inner, c(m = 1)), mine = identity)
  expect_equal(mean_after(leave_inner), km_mean)
  through_both <- tryCatch(mean_after(function(theta) mestimate(pooled, arm_b, inner, c(m = 1))), mine = class)
  expect_identical(through_both, c("mine", "condition"))
})

test_that("warnings come once, and not from points that the search leaves", {
  expect_identical(capture_warnings(mean_after(function(theta) warning("careful"))), "careful")
  expect_length(capture_warnings(mean_after(function(theta) warning(runif(1)))), 5)
  refused <- 0
  density <- function(x, theta) {
    if (theta < 125) {
      refused <<- refused + 1
      warning("too low")
      return(x * NaN)
    }
    dexp(x, 1 / theta)
  }
  expect_silent(fit <- mdpde(pooled, arm_b, 0, custom_dist(density, c(mean = 300))))
  expect_gt(refused, 0)
  expect_relative(coef(fit), km_mean, 1e-6)
})
