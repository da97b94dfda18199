# The covariance of many independent groups is nearly all zeros. With many alpha, only its blocks are kept, and the fits
# are tested a few at a time.

# At most this many entries of dense covariances are held at once.
dense_entries <- 2e5

# Resampling and the rule for cure fractions need the dense covariances.
wants_blocks <- function(model, sample, settings) {
  length(model$names)^2 * length(settings$alpha) > dense_entries && model$groups > 1L &&
    is.null(sample[["cluster"]]) && !has_cure(model$estimator) && settings$boot + settings$permute == 0
}

# The fits at the positions `k`, with their blocks filled out to whole covariances.
dense_fits <- function(fits, k, model) {
  size <- nrow(fits$estimate)
  group <- rep(seq_len(model$groups), each = model$width)
  covariance <- matrix(0, size^2, length(k))
  covariance[which(outer(group, group, `==`)), ] <- fits$covariance[, , k]
  as_fits(list(estimate = fits$estimate[, k], covariance = covariance), model)
}

# `wald_along()` of fits that have blocks. Its `form` keeps the Jacobian of one fit.
wald_in_blocks <- function(hypothesis, fits, model) {
  fitted <- which(!is.na(fits$estimate[1L, ]))
  jacobian <- NULL
  parts <- lapply(split(fitted, seq_along(fitted) %/% ceiling(dense_entries / nrow(fits$estimate)^2)), function(k) {
    test <- wald_along(hypothesis, dense_fits(fits, k, model), model)
    if (!isTRUE(is.finite(sum(jacobian %||% NA)))) jacobian <<- test$form$jacobian[, , 1L, drop = FALSE]
    c(test[names(test) != "form"], test$form["m"])
  })
  joined <- function(name) unlist(lapply(parts, `[[`, name), use.names = FALSE)
  at <- match(seq_len(ncol(fits$estimate)), fitted)
  test <- sapply(c("directed", "statistic", "std_error", "p_value"), function(name) joined(name)[at], simplify = FALSE)
  m <- matrix(joined("m"), nrow(jacobian))[, at, drop = FALSE]
  c(test, list(dependent = joined("dependent")[at] %in% TRUE, form = list(m = m, jacobian = jacobian), df = nrow(m)))
}
