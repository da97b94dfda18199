# The step of a central difference, in standard errors. It leaves about eight correct digits.
difference_step <- 1e-4

# m and its Jacobian at every fit at once: a vector, and a matrix with a column for each.
symbolic_restriction <- function(restriction, estimate, model) {
  terms <- evaluate_terms(restriction$terms, estimate, model)
  values <- lapply(terms, `[[`, "value")
  jacobian <- array(0, dim(estimate))
  for (i in seq_along(terms)) {
    rows <- restriction$terms[[i]]$rows
    slope <- rep(eval(restriction$slopes[[i]], values, baseenv()), each = length(rows))
    jacobian[rows, ] <- jacobian[rows, ] + terms[[i]]$gradient * slope
  }
  list(m = eval(restriction$code, values, baseenv()), jacobian = jacobian)
}

# m and its Jacobian by central differences. `f` maps each column of parameters to a column of m, and depends only on
# the parameters in `rows`.
differentiate <- function(f, fits, rows) {
  m <- f(fits$estimate)
  jacobian <- array(0, c(nrow(m), dim(fits$estimate)))
  for (row in rows) {
    above <- below <- fits$estimate
    step <- difference_step * sqrt(fits$covariance[row, row, ])
    # A cure fraction of 0 has no variance and cannot be lowered, so it gets a forward difference.
    above[row, ] <- above[row, ] + replace(step, step == 0, difference_step)
    below[row, ] <- below[row, ] - step
    jacobian[, row, ] <- (f(above) - f(below)) / rep(above[row, ] - below[row, ], each = nrow(m))
  }
  list(m = m, jacobian = jacobian)
}

# `f(k)` for each column that has an estimate. It must give equally many numbers each time.
over_fits <- function(f, estimate, model) {
  fitted <- which(!is.na(estimate[1L, ]))
  k <- NA
  at <- function() format_parameters(stats::setNames(estimate[, k], model$names))
  values <- with_context(
    lapply(fitted, function(column) {
      k <<- column
      f(column)
    }),
    paste0("`null` failed at theta = (", at(), ")")
  )
  wrong <- !vapply(values, is.numeric, NA) | lengths(values) != max(lengths(values)[1L], 1L)
  if (any(wrong)) {
    k <- fitted[wrong][1L]
    abort(
      "`null` must give the same count of numbers at every theta, but gave ",
      describe_shape(values[wrong][[1L]]), " at theta = (", at(), ")."
    )
  }
  m <- matrix(NaN, max(lengths(values), 1L), ncol(estimate))
  m[, fitted] <- unlist(values) %||% numeric()
  m
}

numerical_restriction <- function(restriction, fits, model) {
  functions <- list2env(restriction$functions, parent = baseenv())
  f <- function(estimate) {
    values <- lapply(evaluate_terms(restriction$terms, estimate, model), `[[`, "value")
    at_fit <- function(k) suppressWarnings(eval(restriction$code, lapply(values, `[`, k), functions))
    over_fits(at_fit, estimate, model)
  }
  form <- differentiate(f, fits, unique(unlist(lapply(restriction$terms, `[[`, "rows"))))
  if (nrow(form$m) > 1L) abort("Each equation in `null` must give one number.")
  form
}

# m, with a column for each of the `fits`, and its Jacobian, with a matrix for each.
evaluate_hypothesis <- function(hypothesis, fits, model) {
  if (!is.null(hypothesis$user_function)) {
    f <- function(estimate) {
      at_fit <- function(k) hypothesis$user_function(named_estimate(estimate[, k], model))
      over_fits(at_fit, estimate, model)
    }
    form <- differentiate(f, fits, seq_along(model$names))
    check_one_sided(hypothesis, nrow(form$m))
    return(form)
  }
  df <- length(hypothesis$restrictions)
  m <- matrix(0, df, ncol(fits$estimate))
  jacobian <- array(0, c(df, dim(fits$estimate)))
  for (i in seq_len(df)) {
    restriction <- hypothesis$restrictions[[i]]
    # Writing down a linear restriction saves a quarter of the time of a test of 100 groups.
    if (isTRUE(restriction$linear)) {
      rows <- c(restriction$terms$.t1$rows, restriction$terms$.t2$rows)
      other <- if (length(rows) > 1L) fits$estimate[rows[2L], ] else restriction$code[[3L]]
      m[i, ] <- fits$estimate[rows[1L], ] - other
      jacobian[i, rows, ] <- c(1, -1)[seq_along(rows)]
      next
    }
    form <- if (is.null(restriction$slopes)) {
      numerical_restriction(restriction, fits, model)
    } else {
      suppressWarnings(symbolic_restriction(restriction, fits$estimate, model))
    }
    m[i, ] <- form$m
    jacobian[i, , ] <- form$jacobian
  }
  list(m = m, jacobian = jacobian)
}

# For each parameter at each fit, whether it is a cure fraction of 0 that the hypothesis names.
tested_boundary <- function(hypothesis, form, fits, model) {
  named <- if (is.null(hypothesis$user_function)) {
    terms <- unlist(lapply(hypothesis$restrictions, `[[`, "terms"), recursive = FALSE)
    seq_along(model$names) %in% unlist(lapply(terms, function(term) if (is.null(term$quantity)) term$rows))
  } else {
    colSums(is.na(form$jacobian) | form$jacobian != 0) > 0
  }
  on_boundary(model, fits$estimate) & named
}
