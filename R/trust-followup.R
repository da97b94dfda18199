# The rules of trust for groups that were followed unequally.

unequal_followup_level <- 1e-3

# The log-rank p-value of censoring times, from observed and expected counts in turn. It is in the
# form of a Poisson deviance, which a group with next to nothing expected does not upset.
censoring_p_value <- function(counts) {
  observed <- counts[c(TRUE, FALSE)]
  deviance <- 2 * sum(observed * log(observed / counts[c(FALSE, TRUE)]), na.rm = TRUE)
  if (length(counts) > 2L) stats::pchisq(deviance, length(observed) - 1L, lower.tail = FALSE) else 1
}

# The observed and expected censorings of the groups that are compared.
compared_censorings <- function(case) {
  if (case$compares && length(case$fitted$censorings) > 0L) {
    counts <- matrix(case$fitted$censorings[[1L]], 2L)[, case$groups]
    list(c(counts * c(1, sum(counts[1L, ]) / sum(counts[2L, ]))))
  }
}

# robcoxph() takes no intervals, and no `freq`, which repeats rows of the data.
followup_remedy <- function(case) {
  sample <- case$sample
  if (is.null(sample[["upper"]] %||% sample[["cluster"]]) && all(sample[["weight"]] == 1)) {
    "Use robsurvdiff(), whose level does not depend on the family."
  } else if (is.null(sample[["upper"]]) && !has_repeated_rows(sample)) {
    "Use robcoxph(), which assumes no parametric family."
  } else {
    paste0("No other test takes these data, so this warning stays. Check the family with ", select_dist_call(case), ".")
  }
}

# The diagnostic of some `tables` of censorings. `where(which)` names those that differ.
followup_diagnostic <- function(case, tables, where, remedy = followup_remedy(case),
                                model = paste("the", family_title(case$model$estimator), "model")) {
  p <- vapply(tables, censoring_p_value, 0)
  unequal <- which(p < unequal_followup_level / max(sum(lengths(tables) > 2L), 1L))
  new_diagnostic(
    "robwald_unequal_followup", case, length(unequal) > 0L,
    "this comparison is valid only if ", model, " is correct, because follow-up differs ", where(unequal),
    " (log-rank test of the censoring times, p ",
    if (min(p) < 1e-16) "< 1e-16" else paste("=", format_number(min(p), 1L)), "). ", remedy,
    affected = !inherits(case$model, "regression_model") | seq_along(case$model$names) %in% unequal
  )
}

diagnose_group_followup <- function(case, ...) {
  followup_diagnostic(case, compared_censorings(case), function(which) "between the groups", ...)
}

diagnose_column_followup <- function(case) {
  tables <- case$fitted$censorings
  tables[!rep_len(case$used, length(tables))] <- list(numeric())
  followup_diagnostic(case, tables, function(which) paste("with", enumerate(ticked(case$model$names[which]), 4L)))
}

# Covariates are taken out of the times of robsurvdiff(), and so out of the censoring times too.
diagnose_adjusted_followup <- function(case) {
  case$compares <- TRUE
  diagnose_group_followup(case, "Put the covariates in strata() instead.", "the model of `adjust`")
}
