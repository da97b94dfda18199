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

# The `p.value` of the survival package's own test, which stands beside a robust one, and any set that is `turning` its
# decision.
standard_turning <- function(test, points, candidates, sig.level, outliers) {
  screen <- screen_patients(test, candidates, standard = TRUE)
  turning <- turning_set(screen, sig.level, outliers)
  if (!is.null(turning)) turning <- c(describe_turning_set(test, points, turning), turning["p.value"])
  list(p.value = screen$all$p.value, turning = turning)
}
