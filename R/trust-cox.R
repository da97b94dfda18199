# The rules of trust for the Cox model.

# The model-based variance holds with far fewer events than the sandwich does: this many for each coefficient, and as
# many degrees of freedom for what is tested.
fewest_cox_events <- 5

# The events' design is judged as that of a regression with an intercept and no other parameter.
with_intercept <- function(case) {
  sample <- case$sample
  if (!is.null(sample[["continuous_columns"]])) sample$continuous_columns <- sample$continuous_columns + 1L
  sample$x <- cbind(1, sample$x)
  sample$columns$aliased[1L] <- FALSE
  sample$stratum <- NULL
  if (!case$model$estimator$robust) sample$cluster <- NULL
  model <- regression_model("cox_model", case$model$estimator, sample$columns, strata = 1L, origin = case$model$origin)
  case[c("sample", "model")] <- list(sample, model)
  if (!is.null(case$jacobian)) {
    padded <- array(0, dim(case$jacobian) + c(0L, 1L, 0L))
    padded[, -1L, ] <- case$jacobian
    case$jacobian <- padded
  }
  case
}

diagnose_small_cox <- function(case) {
  if (case$model$estimator$robust) {
    return(diagnose_small_regression(with_intercept(case)))
  }
  # The weights are counts here.
  events <- sum(case$sample$weight[case$sample$event])
  coefficients <- case$model$width
  case <- with_intercept(case)
  # Outlying covariates have a rule of their own.
  case$model$estimator$leverage <- TRUE
  degrees <- case_degrees(case, fewest_cox_events) * events / sum(case$sample$event)
  few <- degrees < fewest_cox_events
  found <- if (events < fewest_cox_events * (coefficients + 2L)) {
    counted <- paste(format_number(events), plural(events, "event"))
    paste("there are", counted, "for", coefficients, plural(coefficients, "coefficient"))
  } else if (any(few)) {
    paste(enumerate(names(degrees)[few], 4L), plural(sum(few), "rests", "rest"), "on very few events")
  }
  new_diagnostic(
    "robwald_few_events", case, !is.null(found), found, ", so p-values and intervals can be wrong. ",
    "Fit fewer terms, merge rare levels, or transform a skewed covariate.", leverage_hint(case)
  )
}

# Above this median cumulative hazard at the events, nearly every row looks like an outlier.
most_recurrent_hazard <- 2

diagnose_many_events <- function(case) {
  sample <- case$sample
  robust <- which(case$available & case$alpha > 0)
  if (is.null(sample[["entry"]]) || length(robust) == 0L) {
    return(NULL)
  }
  fit <- bare_fit(case$model, sample, case$alpha[robust[1L]], case$fitted$curve$estimate[, robust[1L]])
  hazard <- stats::median(own_row_values(fit, "coxsnell")[sample$event, 1L])
  new_diagnostic(
    "robwald_late_entry", case, case$alpha > 0 & hazard > most_recurrent_hazard,
    "the median cumulative hazard at the events is ", format_number(hazard, 2L), ", as when patients have many ",
    "recurrent events or enter very late. Most events then get little weight, and the robust estimate is imprecise. ",
    "Count time from a later origin, such as each patient's previous event, or use alpha = 0."
  )
}

# The bread can be close to singular at a stable root. Robustness itself costs far less than this factor.
most_error_inflation <- 3

# A p-value that rises for that reason alone would pass for the work of outliers. It needs alpha = 0 in the curve.
diagnose_inflated_errors <- function(case) {
  curve <- case$fitted$curve
  zero <- match(0, case$alpha)
  if (is.na(zero)) {
    return(NULL)
  }
  error <- sqrt(curve_variances(curve))
  unmoved <- abs(curve$estimate - curve$estimate[, zero]) < error
  inflated <- error > most_error_inflation * error[, zero] & unmoved & case$used
  new_diagnostic(
    "robwald_branch", case, colSums(inflated, na.rm = TRUE) > 0L,
    "the standard error is over ", most_error_inflation, " times that of the ordinary Cox model, so the robust ",
    "equations hardly determine the estimate. A larger p-value there does not indicate outliers. Use a smaller alpha."
  )
}

#' @export
trust_rules.cox_model <- function(model) {
  c(
    diagnose_branch, diagnose_inflated_errors, diagnose_small_cox, diagnose_leverage, diagnose_many_events,
    diagnose_pieces
  )
}
