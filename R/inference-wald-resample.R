# P-values from refitting redrawn data: the bootstrap, and the permutation of group labels.

# With more failed resamples than this share, those that are left may not be typical.
tolerated_failures <- 0.1
# The same split of the rows gives the same statistic, but for this much of the searches' rounding.
statistic_tolerance <- 1e-7

# P-values along alpha from `count` draws of the core's `entry`, and the number of draws that gave
# no test. Each draw's restrictions are measured from `centre`.
resampled_test <- function(entry, extra, count, centre, hypothesis, model, sample, alpha, observed) {
  request <- c(list(spec = core_spec(model, alpha), sample = core_sample(model, sample), seed = draw_seed()), extra)
  bar <- observed$directed - if (is.null(extra)) 0 else statistic_tolerance * (1 + abs(observed$directed))
  run <- function(batch) {
    fits <- as_fits(call_core(entry, c(request, batch), model)$fits, model)
    directed <- matrix(NaN, length(alpha), batch$to - batch$from)
    if (length(fits$failures) < length(directed)) directed[] <- wald_along(hypothesis, fits, model, centre)$directed
    list(beyond = rowSums(directed >= bar, na.rm = TRUE), failed = rowSums(is.na(directed)))
  }
  counts <- sum_batches(plan_batches(count, length(sample$time), length(alpha), model), run)
  p_value <- (1 + counts$beyond) / (1 + count - counts$failed)
  p_value[is.na(observed$directed) | counts$failed == count] <- NA
  worst <- max(counts$failed[!is.na(observed$directed)])
  if (worst > tolerated_failures * count) {
    warn(
      "Up to ", format_count(worst), " of ", format_count(count), " resamples gave no estimate. The ",
      if (is.null(extra)) "bootstrap" else "permutation", " p-values use the others, and may be inaccurate."
    )
  }
  list(p_value = p_value, failed = as.integer(counts$failed))
}

bootstrap_test <- function(hypothesis, model, sample, alpha, observed, boot) {
  if (has_counted_weights(list(estimator = model$estimator, sample = sample))) {
    abort(
      "The weights of this Cox model count patients, and `boot` would resample whole rows. Repeat each row as often ",
      "as its weight says, or fit it with robust = TRUE if they are sampling weights."
    )
  }
  resampled_test(core_bootstrap, NULL, boot, as.vector(observed$form$m), hypothesis, model, sample, alpha, observed)
}

# Only the groups that the hypothesis speaks of exchange rows. Its null must hold if they are `alike`.
permutation_test <- function(hypothesis, model, sample, alpha, observed, permute, alike) {
  if (!alike) {
    abort("`permute` needs a null that holds whenever the groups are alike, such as null = \"median\". Use `boot`.")
  }
  moved <- which(add_tested_parts(list(model = model, jacobian = observed$form$jacobian))$groups)
  sample <- join_pieces(sample)
  # A group's fit does not depend on the scale of its weights, and nor may the pool.
  if (!is.null(sample[["weight"]])) sample$weight <- sample$weight / stats::ave(sample$weight, row_groups(sample))
  pool <- group_sample(sample, which(row_groups(sample) %in% moved))
  resampled_test(core_permute, list(pool = pool, moved = moved), permute, 0, hypothesis, model, sample, alpha, observed)
}

check_permutable <- function(model, sample) {
  obstacle <- if (!is.null(sample[["cluster"]])) {
    "the rows of a patient or a cluster() cannot be exchanged one by one. Use `boot`, which draws them together"
  } else if (model$groups < 2L) {
    model$advice$permute
  }
  if (!is.null(obstacle)) abort("`permute` exchanges rows between groups, but ", obstacle, ".")
}

# Relabelled groups are alike, so the null must hold wherever they are. It is tried with every group
# at each one's estimate, and a little way off that.
holds_for_equal_groups <- function(hypothesis, fits, model, test) {
  k <- which(!is.na(test$statistic))[1L]
  theta <- matrix(fits$estimate[, k], model$width)
  theta <- cbind(theta, theta * (1 - 1e-3 * seq_len(model$width)))
  alike <- list(estimate = theta[rep(seq_len(model$width), model$groups), , drop = FALSE])
  alike$covariance <- rep(fits$covariance[, , k], ncol(theta))
  m <- evaluate_hypothesis(hypothesis, as_fits(alike, model), model)$m
  jacobian <- matrix(test$form$jacobian[, , k], test$df)
  error <- sqrt(rowSums(jacobian %*% fits$covariance[, , k] * jacobian))
  !any(abs(m) > null_tolerance * error, na.rm = TRUE)
}
