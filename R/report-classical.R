# The classical tests that influential() speaks of.

describe_classical <- function(test) UseMethod("describe_classical", fit_model(test))

#' @export
describe_classical.default <- function(test) {
  estimator <- test$estimator
  if (!is.null(test[["logrank"]])) {
    return(paste("the score test of the", describe_estimator(estimator, name_method = FALSE), "within risk sets"))
  }
  sandwich <- estimator$method == "conditional" && !is_small_sample(estimator)
  paste0("the Wald test at alpha = 0 (", describe_estimator(estimator), if (sandwich) ", sandwich variance", ")")
}

#' @export
describe_classical.cox_model <- function(test) {
  if (test$estimator$leverage) {
    return(describe_classical.default(test))
  }
  paste0("the Wald test of the ordinary Cox model", if (test$estimator$robust) ", with the sandwich variance")
}

# The `p.value` of the survival package's test, which is printed beside the robust one, and as `turning` any set of
# patients whose removal changes its decision.
survival_turning <- function(test, points, candidates, sig.level, outliers) {
  screen <- screen_patients(test, candidates, as_survival = TRUE)
  turning <- turning_set(screen, sig.level, outliers)
  if (!is.null(turning)) turning <- c(describe_turning_set(test$sample, points, turning), turning["p.value"])
  list(p.value = screen$all$p.value, turning = turning)
}
