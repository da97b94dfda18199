# Under any fit, each row has a lifetime distribution of its own. Its parameters are those of
# its group, or in a regression its linear predictor, its stratum's ancillary parameters and the
# logit of its cure fraction. Predictions, residuals and plots all start from these.
#
# `rows` are a sample or the covariates of new data. A `part` says where one of a row's parameters
# comes from: the estimate `at` a position for each row, or a design `x` times the estimates `at`.

row_parts <- function(model, rows) {
  if (!model$regression) {
    first <- (row_groups(rows) - 1L) * model$width
    return(lapply(seq_len(model$width), function(j) list(at = first + j)))
  }
  count <- nrow(rows[["x"]])
  stratum <- if (model$strata == 1L) rep(1L, count) else as.integer(rows$stratum)
  if (length(stratum) < count) abort("`newdata` lacks the variables of strata(), which this prediction needs.")
  ancillary <- in_block(model, "spread", "shape")
  cure <- cure_design(model$estimator, rows)
  c(
    list(list(x = rows[["x"]], at = in_block(model, "location"), offset = rows$offset)),
    if (length(ancillary) > 0L) list(list(at = ancillary[stratum])),
    lapply(ancillary[-seq_len(model$strata)], function(at) list(at = rep(at, count))),
    if (!is.null(cure)) list(list(x = cure[["x"]], at = in_block(model, "cure"), offset = 0))
  )
}

part_values <- function(part, estimate) {
  if (is.null(part$x)) estimate[part$at] else as.vector(part$x %*% estimate[part$at]) + part$offset
}

# The estimable parameters of a fit.
fit_estimate <- function(fit) unname(coef(fit, complete = FALSE))

# The parameters of the rows, with a column for each.
row_parameters <- function(model, estimate, rows) do.call(rbind, lapply(row_parts(model, rows), part_values, estimate))

linear_predictor <- function(fit, rows = fit$sample) {
  as.vector(rows[["x"]] %*% fit_estimate(fit)[seq_len(ncol(rows[["x"]]))]) + rows$offset
}

# `derived_quantity()` for the rows at the positions `row`, which may repeat or be NA. It is
# `unknown` for rows with missing values. With `gradient`, that is in the fit's parameters, a row for each.
row_quantity <- function(fit, rows, quantity, at, row = NULL, gradient = FALSE) {
  model <- fit_model(fit)
  theta <- row_parameters(model, fit_estimate(fit), rows)
  if (!is.null(row)) theta <- theta[, row, drop = FALSE]
  found <- derived_quantity(model, quantity, at, theta)
  row <- row %||% seq_len(ncol(theta))
  list(
    log = found$log, unknown = is.na(colSums(theta)),
    gradient = if (gradient) chained(found$gradient, row_parts(model, rows), row, length(model$names))
  )
}

# The chain rule from the parameters of rows to those of the fit.
chained <- function(slopes, parts, row, size) {
  gradient <- matrix(0, length(row), size)
  for (j in seq_along(parts)) {
    part <- parts[[j]]
    if (is.null(part$x)) {
      known <- which(!is.na(part$at[row]))
      gradient[cbind(known, part$at[row[known]])] <- slopes[j, known]
    } else {
      gradient[, part$at] <- slopes[j, ] * part$x[row, , drop = FALSE]
    }
  }
  replace(gradient, is.na(colSums(slopes)), NA)
}

# The standard error of what has each row of `gradient`. A root of the covariance keeps the digits
# that x'Vx loses far from the origin.
delta_error <- function(fit, gradient) {
  root <- fit$covariance_root
  sqrt(if (is.null(root)) rowSums(gradient %*% fit$var * gradient) else rowSums((gradient %*% root)^2))
}

# A time for each row: its own, or the middle of its interval in log time, or its upper bound if
# it is left-censored.
seen_times <- function(rows) {
  time <- rows$time
  within <- which(rows[["upper"]] < Inf)
  if (length(within) > 0L) {
    upper <- rows$upper[within]
    time[within] <- ifelse(time[within] > 0, sqrt(time[within]) * sqrt(upper), upper)
  }
  time
}
