# What power and influence are computed from: a design or a fit, its model, and alpha.
# NULL for `dist`, `method` or `bread` means the fit's own, or the default of `robwald()`.
planning_source <- function(x, name, alpha, alpha_given, dist, method, bread, test = "robwald") {
  check_given(x, name, "a trial_design() or a fit")
  if (inherits(x, "trial_design")) {
    design <- current_format(x)
    dist <- dist %||% "weibull"
    bread <- bread %||% "empirical"
    model <- if (test == "robwald") {
      design_model(design, new_estimator(dist, method, bread))
    } else {
      arm_model(design, test, dist, method, bread)
    }
    return(list(design = design, shares = design$shares, model = model, alpha = check_alpha(alpha), test = test))
  }
  if (!inherits(x, "robwald_fit")) refuse_value(x, name, "a trial_design() or a fit")
  if (test != "robwald" && !inherits(x, test)) {
    abort("A pilot plans for the test of its own model. For test = ", quoted(test), ", give a trial_design().")
  }
  fit <- current_format(x)
  check_rows_are_patients(fit$sample)
  estimator <- revise_estimator(fit, dist, method, bread, if (alpha_given) alpha)
  list(
    sample = fit$sample, shares = lengths(rows_by_group(fit$sample)) / nobs(fit),
    model = sample_model(estimator, fit$sample), alpha = alpha_grid(estimator, alpha)
  )
}

check_rows_are_patients <- function(sample) {
  moment <- function(time) complex(real = as.integer(sample$cluster), imaginary = time)
  followed <- !is.null(sample[["entry"]]) && !is.null(sample[["cluster"]])
  if (followed && any(moment(sample$entry) %in% moment(sample$time))) {
    abort("Each row of the fit counts as a patient here, but some continue another of their cluster. Join those rows.")
  }
}

# What the estimates converge to under a design, with the covariance for one patient of
# the whole trial. With `clean` there are no outliers; `shift` is then their first-order
# effect, and `influence` is that of `times`, by time, parameter and alpha.
design_limit <- function(design, model, alpha, clean, times = numeric()) {
  if (model$regression) {
    return(regression_limit(if (clean) without_outliers(design) else design, model, alpha))
  }
  request <- list(spec = core_spec(model, alpha), arms = design$arms, clean = clean, times = times)
  reply <- call_core(core_limit, request, model)
  curve <- as_curve(reply$curve, model)
  curve$covariance <- curve$covariance / rep(design$shares, each = model$width)
  reasons <- curve_reasons(curve, model)
  if (model$estimator$method == "km" && !is.null(unlist(lapply(design$arms, `[[`, "censoring")))) {
    infinite <- Filter(function(failure) failure$fault$code == "no_variance", curve$failures)
    k <- vapply(infinite, `[[`, 0L, "index")
    reasons[k] <- paste0(reasons[k], ", as under heavy loss to follow-up. Use method = \"conditional\"")
  }
  if (!anyNA(reasons)) abort_no_estimate(reasons, alpha)
  list(
    curve = curve, reasons = reasons, shift = matrix(reply$shift, length(model$names)),
    influence = array(reply$influence, c(length(times), dim(curve$estimate)))
  )
}

regression_curve <- function(design, model, alpha) {
  request <- list(spec = core_spec(model, alpha), arms = design$arms, shares = design$shares)
  as_curve(call_core(core_limit_regression, request, model)$curve, model)
}

regression_limit <- function(design, model, alpha) {
  curve <- regression_curve(design, model, alpha)
  reasons <- curve_reasons(curve, model)
  if (!anyNA(reasons)) abort_no_estimate(reasons, alpha)
  list(curve = curve, reasons = reasons)
}

with_arms <- function(design, ...) {
  changes <- list(...)
  design$arms <- lapply(design$arms, replace, names(changes), changes)
  design
}

without_outliers <- function(design) with_arms(design, contamination = 0)

# The change in m at each fit when the estimates move by the columns of `shift`.
restriction_shift <- function(form, shift) {
  df <- nrow(form$m)
  moved <- vapply(seq_len(ncol(shift)), FUN.VALUE = numeric(df), function(k) {
    as.vector(matrix(form$jacobian[, , k], df) %*% shift[, k])
  })
  matrix(moved, df)
}

# A planning result keeps its design, or the counts of its pilot but not its rows.
describe_source <- function(source) {
  list(
    design = source$design, estimator = source$model$estimator, test = source[["test"]],
    pilot = source$sample[c("title", "counts", "dropped", if (!is.null(source$model$labels)) "variable")]
  )
}

cat_source <- function(title, source) {
  if (is.null(source$design)) {
    return(cat_header(title, list(sample = source$pilot, estimator = source$estimator)))
  }
  cat_title(title)
  cat_design(source$design)
  # robsurvdiff() has no `method`.
  cat_field("Model", describe_estimator(source$estimator, with_method = !identical(source[["test"]], "robsurvdiff")))
}
