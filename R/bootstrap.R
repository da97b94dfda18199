# With more failed resamples than this share, those that are left may not be typical.
tolerated_failures <- 0.1

# Bootstrap p-values along alpha, and the number of resamples that gave no test.
bootstrap_test <- function(hypothesis, model, sample, alpha, observed, boot) {
  request <- list(spec = core_spec(model, alpha), sample = core_sample(model, sample), seed = draw_seed())
  run <- function(batch) {
    curve <- as_curve(call_core(core_bootstrap, c(request, batch), model)$curve, model)
    evidence <- matrix(NaN, length(alpha), batch$to - batch$from)
    if (length(curve$failures) < length(evidence)) {
      form <- evaluate_hypothesis(hypothesis, curve, model)
      form$m <- form$m - as.vector(observed$form$m)
      evidence[] <- wald_test(form, curve$covariance, hypothesis$alternative)$evidence
    }
    list(
      beyond = rowSums(evidence >= observed$evidence, na.rm = TRUE),
      failed = rowSums(is.na(evidence))
    )
  }
  counts <- sum_batches(plan_batches(boot, length(sample$time), length(alpha), model), run)
  p_value <- (1 + counts$beyond) / (1 + boot - counts$failed)
  p_value[is.na(observed$evidence) | counts$failed == boot] <- NA
  worst <- max(counts$failed[!is.na(observed$evidence)])
  if (worst > tolerated_failures * boot) {
    warn(
      "Up to ", format_count(worst), " of ", format_count(boot), " resamples gave no estimate. ",
      "The bootstrap p-values rest on the others, and may be off."
    )
  }
  list(p_value = p_value, failed = as.integer(counts$failed))
}
