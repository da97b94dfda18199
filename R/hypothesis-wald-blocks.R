# The covariance of many independent groups is nearly all zeros. A long curve keeps only its
# blocks, and is tested a few fits at a time.

# At most this many entries of dense covariances are held at once.
dense_entries <- 2e5

# Resampling and the rule for cure fractions need the dense covariances.
wants_blocks <- function(model, sample, settings) {
  length(model$names)^2 * length(settings$alpha) > dense_entries && model$groups > 1L &&
    is.null(sample[["cluster"]]) && !has_cure(model$estimator) && settings$boot + settings$permute == 0
}

# The fits `k` of a curve of blocks, as an ordinary curve.
dense_curve <- function(curve, k, model) {
  size <- nrow(curve$estimate)
  group <- rep(seq_len(model$groups), each = model$width)
  covariance <- matrix(0, size^2, length(k))
  covariance[which(outer(group, group, `==`)), ] <- curve$covariance[, , k]
  as_curve(list(estimate = curve$estimate[, k], covariance = covariance), model)
}

# `wald_along()` of a curve of blocks. Its `form` keeps the Jacobian of one fit.
wald_in_blocks <- function(hypothesis, curve, model) {
  fitted <- which(!is.na(curve$estimate[1L, ]))
  jacobian <- NULL
  parts <- lapply(split(fitted, seq_along(fitted) %/% ceiling(dense_entries / nrow(curve$estimate)^2)), function(k) {
    test <- wald_along(hypothesis, dense_curve(curve, k, model), model)
    if (!isTRUE(is.finite(sum(jacobian %||% NA)))) jacobian <<- test$form$jacobian[, , 1L, drop = FALSE]
    c(test[names(test) != "form"], test$form["m"])
  })
  joined <- function(name) unlist(lapply(parts, `[[`, name), use.names = FALSE)
  at <- match(seq_len(ncol(curve$estimate)), fitted)
  test <- sapply(c("directed", "statistic", "std_error", "p_value"), function(name) joined(name)[at], simplify = FALSE)
  m <- matrix(joined("m"), nrow(jacobian))[, at, drop = FALSE]
  c(test, list(dependent = joined("dependent")[at] %in% TRUE, form = list(m = m, jacobian = jacobian), df = nrow(m)))
}
