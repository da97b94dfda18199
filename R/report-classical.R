# The classical tests that influential() speaks of.

describe_classical <- function(test) {
  estimator <- test$estimator
  sandwich <- estimator$method == "conditional" && !is_small_sample(estimator)
  if (!is.null(test[["logrank"]])) {
    paste("the score test of the", describe_estimator(estimator, with_method = FALSE), "within risk sets")
  } else if (is_cox(estimator) && !estimator$leverage) {
    paste0("the Wald test of the ordinary Cox model", if (estimator$robust) ", with the sandwich variance")
  } else {
    paste0("the Wald test at alpha = 0 (", describe_estimator(estimator), if (sandwich) ", sandwich variance", ")")
  }
}

# The `p.value` of the ordinary test of some `class` that stands beside a robust one, and any set that is `turning`
# its decision.
ordinary_turning <- function(class, test, points, sig.level, outlying) {
  ordinary <- structure(unclass(test), class = c(class, "ordinary_test"))
  start <- screen_patients(ordinary)
  set <- if (!is.null(start)) turning_set(ordinary, start, sig.level, outlying)
  turning <- if (!is.null(set)) c(describe_set(test, points, set), test_without(ordinary, set)$table["p.value"])
  list(p.value = start$p.value %||% NA_real_, turning = turning)
}

# As much of a test as that search needs.
#' @export
stored_arguments.ordinary_test <- function(x) x$settings

#' @export
refit.ordinary_logrank <- function(x, arguments, call = NULL, env = NULL, diagnose = FALSE) {
  settings <- replace(x$settings, c("alpha", "ratio", "permute"), list(numeric(), 1, 0))
  found <- logrank_reply(x$sample[names(x$sample) != "designs"], settings)$ordinary
  x$table <- new_table(df = found$df, p.value = found$p_value)
  x$z <- signed_root(found$statistic, found$score[2L], x)
  x
}

#' @export
test_dfbeta.ordinary_logrank <- function(test) score_dfbeta(test$sample, logrank_scores(test$sample))

#' @export
refit.ordinary_survreg <- function(x, arguments, call = NULL, env = NULL, diagnose = FALSE) {
  found <- survreg_test(x)
  x$table <- new_table(df = found$df, p.value = found$p_value)
  x$z <- wald_z(found)
  replace(x, c("form", "coefficients"), found[c("form", "estimate")])
}

#' @export
test_dfbeta.ordinary_survreg <- function(test) test_dfbeta.robwald(test)
