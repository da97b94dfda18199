# What the estimates converge to under a design.

# What the estimates converge to under a design, with the covariance for one patient of
# the whole trial. With `clean` there are no outliers; `shift` is then their first-order
# effect, and `influence` is that of `times`, by time, parameter and alpha.
design_limit <- function(model, design, alpha, clean, times = numeric()) UseMethod("design_limit")

#' @export
design_limit.group_model <- function(model, design, alpha, clean, times = numeric()) {
  request <- list(spec = core_spec(model, alpha), arms = design$arms, clean = clean, times = times)
  reply <- call_core(core_limit, request, model)
  fits <- scale_covariances(as_fits(reply$fits, model), 1 / rep(design$shares, each = model$width))
  reasons <- failure_reasons(fits, model, alpha)
  if (model$estimator$method == "km" && !is.null(unlist(lapply(design$arms, `[[`, "censoring")))) {
    infinite <- Filter(function(failure) failure$fault$code == "no_variance", fits$failures)
    k <- vapply(infinite, `[[`, 0L, "index")
    reasons[k] <- paste0(reasons[k], ", as under heavy loss to follow-up. Use method = \"conditional\"")
  }
  if (!anyNA(reasons)) abort_no_estimate(reasons, alpha)
  list(
    fits = fits, reasons = reasons, shift = matrix(reply$shift, length(model$names)),
    influence = array(reply$influence, c(length(times), dim(fits$estimate)))
  )
}

regression_limit <- function(design, model, alpha) {
  request <- list(spec = core_spec(model, alpha), arms = design$arms, shares = design$shares)
  as_fits(call_core(core_limit_regression, request, model)$fits, model)
}

#' @export
design_limit.aft_model <- function(model, design, alpha, clean, times = numeric()) {
  fits <- regression_limit(if (clean) without_outliers(design) else design, model, alpha)
  reasons <- failure_reasons(fits, model, alpha)
  if (!anyNA(reasons)) abort_no_estimate(reasons, alpha)
  list(fits = fits, reasons = reasons)
}

# The change in m at each fit when the estimates move by the columns of `shift`.
restriction_shift <- function(form, shift) {
  df <- nrow(form$m)
  moved <- vapply(seq_len(ncol(shift)), FUN.VALUE = numeric(df), function(k) {
    as.vector(matrix(form$jacobian[, , k], df) %*% shift[, k])
  })
  matrix(moved, df)
}
