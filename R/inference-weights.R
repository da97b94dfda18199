# Whom a test of groups downweights, and whom it cannot.

# The alpha of a test at which that is shown is the nearest to this usual one.
usual_alpha <- 0.5

# That `alpha`, the `table` of `downweighted_rows()` and any `note`. NULL if the test has no robust fit.
test_weights <- function(test) {
  sample <- test$sample
  alpha <- test$table$alpha[which(test$table$alpha > 0 & !is.na(test$table$p.value) & !test[["unweighted"]] %||% FALSE)]
  if (length(alpha) == 0L) {
    return(NULL)
  }
  alpha <- alpha[which.min(abs(alpha - usual_alpha))]
  # A saved density may call a function of a package that is not installed here.
  quiet_refit({
    fit <- weighting_fit(test, alpha)
    arms <- list(variable = sample$variable, arm = sample$group)
    table <- downweighted_rows(fit, robustness_weights(fit), arms = arms)
    list(alpha = alpha, table = table, note = long_survivor_note(fit))
  })
}

# A patient who outlives all but this share of a fitted distribution has a weight of about 0.1 at alpha = 0.5.
outlying_survival <- 0.005
# The median follow-up is taken from the data only if so many patients reach it.
fewest_followed <- 3L
# So many evenly spaced rows give their mean survival closely enough.
most_averaged_rows <- 20000L

# The median of the reverse Kaplan-Meier curve, or NA. A row that another continues is no end of follow-up.
median_followup <- function(sample) {
  rows <- kaplan_meier_rows(sample, seq_along(sample$time))
  rows$event <- !rows$event
  if (!is.null(sample[["entry"]]) && !is.null(sample[["cluster"]] %||% sample[["unidentified"]])) {
    rows$event[previous_rows(sample, Filter(length, list(sample[["cluster"]])))] <- FALSE
  }
  curve <- kaplan_meier(rows)
  median <- curve$time[match(TRUE, curve$surv <= 0.5 + 1e-12)]
  if (isTRUE(sum(rows$time >= median) >= fewest_followed)) median else NA
}

# A model with a cure fraction expects long survivors, and needs no protection against them.
long_survivor_note <- function(fit) {
  model <- fit_model(fit)
  median <- if (!has_cure(model$estimator)) median_followup(fit$sample) else NA
  if (is.na(median)) {
    return(NULL)
  }
  theta <- row_parameters(model, fit_estimate(fit), distinct_rows(model, fit$sample))
  theta <- theta[, seq(1, ncol(theta), length.out = min(ncol(theta), most_averaged_rows)), drop = FALSE]
  if (mean(exp(log_survival(model, rep(median, ncol(theta)), theta))) > outlying_survival) {
    paste0(
      "Follow-up (median ", format_number(signif(median, 3L)), ") is too short for a long survivor to stand out, ",
      "so alpha gives no protection against long survivors."
    )
  }
}
