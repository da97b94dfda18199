all_families <- c("weibull", "exponential", "lognormal", "loglogistic")
by_trt <- Surv(time, status) ~ trt
by_arm <- Surv(time, status) ~ arm
by_rx <- Surv(time, status) ~ rx
sexes <- Surv(time, status) ~ sex
pooled <- Surv(time, status) ~ 1
arm_b <- survival::veteran[survival::veteran$trt == 2, ]

reference <- function(name) utils::read.csv(testthat::test_path("reference", paste0(name, ".csv")))

# Every element within a relative tolerance; `expect_equal()` would average over them.
expect_relative <- function(actual, expected, tolerance) {
  testthat::expect_identical(length(actual), length(expected))
  error <- abs(as.vector(actual) - as.vector(expected)) / pmax(abs(as.vector(expected)), 1e-300)
  testthat::expect_lt(max(error), tolerance)
}

# Covariances, each within a tolerance of the product of its standard errors.
expect_covariance <- function(actual, expected, tolerance) {
  testthat::expect_lt(max(abs(actual - expected) / sqrt(tcrossprod(diag(expected)))), tolerance)
}

expect_refusal <- function(code, pattern) {
  testthat::expect_error(code, pattern, class = "robwald_error")
}

# The value of `code`, which must raise exactly these doubts, each once.
expect_doubts <- function(code, classes) {
  raised <- character()
  value <- withCallingHandlers(code, robwald_unreliable = function(w) {
    raised <<- c(raised, class(w)[1L])
    invokeRestart("muffleWarning")
  })
  testthat::expect_identical(raised, sprintf("robwald_%s", classes))
  invisible(value)
}

expect_between <- function(actual, low, high) {
  testthat::expect_gte(min(actual), low)
  testthat::expect_lte(max(actual), high)
}

std_errors <- function(fit) sqrt(diag(vcov(fit)))

table_of <- function(...) robwald(...)$table

without_followup_warning <- function(code) {
  suppressWarnings(code, classes = "robwald_short_followup")
}

small_sample <- function(code) suppressWarnings(code, classes = c("robwald_few_events", "robwald_few_clusters"))

poorly_fitted <- function(code) suppressWarnings(code, classes = "robwald_poor_fit")

crossed <- function(code) suppressWarnings(code, classes = "robwald_crossing")

near_branch <- function(code) suppressWarnings(code, classes = "robwald_branch")

many_weightless <- function(code) suppressWarnings(code, classes = "robwald_weightless")

# For one test in which nearly every call warns. Such a test cannot expect silence.
local_muffled <- function(classes, env = parent.frame()) {
  withr::local_options(robwald.muffle = classes, .local_envir = env)
}

without_doubts <- function(code) suppressWarnings(code, classes = "robwald_unreliable")

local_device <- function(env = parent.frame()) withr::local_pdf(NULL, .local_envir = env)

two_arms <- function(ratio = 1.35, ...) {
  arms <- lapply(c(A = 1, B = ratio), function(scale) lifetime("weibull", scale = scale, shape = 1.5))
  trial_design(arms, ...)
}

slow_loss <- lifetime("exponential", scale = 17)

weibull_dist <- custom_dist(
  function(x, theta) stats::dweibull(x, theta[["shape"]], theta[["scale"]]),
  start = c(scale = 100, shape = 1)
)

# mice 3.17 and later remark on infinite degrees of freedom.
pooled_summary <- function(analyses) {
  withCallingHandlers(summary(mice::pool(analyses)), warning = function(w) {
    if (conditionMessage(w) == "Large sample assumed.") invokeRestart("muffleWarning")
  })
}

# The diagnostic of one class that a result keeps, or NULL.
doubt_of <- function(result, class) Find(function(doubt) doubt$class == paste0("robwald_", class), result$doubts)

# What is printed, as one line.
printed_text <- function(x, ...) gsub("\\s+", " ", paste(utils::capture.output(print(x, ...)), collapse = " "))

# Moves one of the package's constants for the rest of a test, so that small data reach a boundary.
local_constant <- function(name, value, env = parent.frame()) {
  before <- utils::getFromNamespace(name, "robwald")
  withr::defer(utils::assignInNamespace(name, before, "robwald"), env)
  utils::assignInNamespace(name, value, "robwald")
}
