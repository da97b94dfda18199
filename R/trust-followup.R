# The rules of trust for groups that were followed unequally.

unequal_followup_level <- 1e-3

# The log-rank p-value of the censoring times. `counts` has the observed and then the expected count of each group. The
# statistic is a Poisson deviance, which stays stable when a group's expected count is near zero.
censoring_p_value <- function(counts) {
  observed <- counts[c(TRUE, FALSE)]
  deviance <- 2 * sum(observed * log(observed / counts[c(FALSE, TRUE)]), na.rm = TRUE)
  if (length(counts) > 2L) stats::pchisq(deviance, length(observed) - 1L, lower.tail = FALSE) else 1
}

# robcoxph() is not advised for intervals or `freq`, because it takes neither.
followup_remedy <- function(estimation) {
  sample <- estimation$sample
  if (is.null(sample[["upper"]] %||% sample[["cluster"]]) && all(sample[["weight"]] == 1)) {
    "Use robsurvdiff(), whose level does not depend on the family."
  } else if (is.null(sample[["upper"]]) && !has_repeated_rows(sample)) {
    "Use robcoxph(), which assumes no parametric family."
  } else {
    check <- paste0("Check the family with ", select_dist_call(estimation), ".")
    paste("No other test takes these data, so this warning stays.", check)
  }
}

# The diagnostic of some `tables` of censorings. `where(which)` names those that differ.
followup_diagnostic <- function(estimation, tables, where, remedy = followup_remedy(estimation),
                                model = paste("the", family_title(estimation$model$estimator), "model")) {
  p <- vapply(tables, censoring_p_value, 0)
  unequal <- which(p < unequal_followup_level / max(sum(lengths(tables) > 2L), 1L))
  new_diagnostic(
    "robwald_unequal_followup", estimation, length(unequal) > 0L,
    "this comparison is valid only if ", model, " is correct, because follow-up differs ", where(unequal),
    " (log-rank test of the censoring times, p ",
    if (min(p) < 1e-16) "< 1e-16" else paste("=", format_number(min(p), 1L)), "). ", remedy,
    affected = !inherits(estimation$model, "regression_model") | seq_along(estimation$model$names) %in% unequal
  )
}

# The expected censorings of the groups that are compared are scaled to add up to their observed ones.
diagnose_group_followup <- function(estimation, ...) {
  if (estimation$compares && length(estimation$fits$censorings) > 0L) {
    counts <- matrix(estimation$fits$censorings[[1L]], 2L)[, estimation$groups]
    counts[2L, ] <- counts[2L, ] * (sum(counts[1L, ]) / sum(counts[2L, ]))
    followup_diagnostic(estimation, list(c(counts)), function(which) "between the groups", ...)
  }
}

diagnose_column_followup <- function(estimation) {
  tables <- estimation$fits$censorings
  tables[!rep_len(estimation$used, length(tables))] <- list(numeric())
  where <- function(which) paste("with", enumerate(ticked(estimation$model$names[which]), 4L))
  followup_diagnostic(estimation, tables, where)
}

# Covariates are taken out of the times of robsurvdiff(), and so out of the censoring times too.
diagnose_adjusted_followup <- function(estimation) {
  estimation$compares <- TRUE
  diagnose_group_followup(estimation, "Put the covariates in strata() instead.", "the model of `adjust`")
}
