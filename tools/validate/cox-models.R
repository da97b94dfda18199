# The share of ordinary Cox models of the survival package's data that have an estimate at alpha = 0.5, and that warn.
# nolint start: object_usage_linter.

source("tests/testthat/helper-cox.R", local = TRUE)
outcomes <- lapply(cox_models, function(call) {
  fit <- tryCatch(suppressWarnings(eval(robust_form(call))), robwald_no_estimate = function(e) NULL)
  classes <- vapply(fit$doubts, `[[`, "", "class")
  c(if (!is.null(fit)) "has an estimate", if (length(classes) > 0L) "any warning", unique(classes))
})
shares <- sort(table(unlist(outcomes)), decreasing = TRUE) / length(outcomes)
rate(names(shares), "share", as.vector(shares), 0, count = length(outcomes))
# nolint end
