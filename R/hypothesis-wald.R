wald_request <- function(form, covariance, alternative) {
  list(
    m = form$m, jacobian = form$jacobian, covariance = covariance,
    df = nrow(form$m), size = nrow(covariance), alternative = alternative
  )
}

# The Wald test at each fit: its statistic, standard error and p-value, or NaN where there is none. `directed` is the
# statistic with a sign that makes it large against the null. A `root` of each covariance is used if it is given.
wald_test <- function(form, covariance, alternative, root = NULL) {
  call_core(core_wald, c(wald_request(form, covariance, alternative), list(root = root)))
}

# `wald_test()` of a hypothesis at each of the `fits`, with m and its Jacobian as `form`. For resamples, m is measured
# from a `centre`, and the restrictions are not checked again for independence.
wald_along <- function(hypothesis, fits, model, centre = NULL) {
  if (nrow(fits$covariance) < nrow(fits$estimate)) {
    return(wald_in_blocks(hypothesis, fits, model))
  }
  form <- evaluate_hypothesis(hypothesis, fits, model)
  form$m <- form$m - centre %||% 0
  if (has_cure(model$estimator)) {
    form$boundary <- tested_boundary(hypothesis, form, fits, model)
    form$m[, colSums(form$boundary) > 0L] <- NaN
  }
  simple <- is_simple(hypothesis)
  if (!simple && is.null(centre)) check_independent_under_null(hypothesis, form, fits, model)
  # Only an exact Jacobian has the digits that a root preserves.
  root <- if (simple) fits[["root"]]
  c(wald_test(form, fits$covariance, hypothesis$alternative, root), list(form = form, df = nrow(form$m)))
}

is_simple <- function(hypothesis) {
  length(hypothesis$restrictions) > 0L && all(vapply(hypothesis$restrictions, function(one) isTRUE(one$simple), NA))
}

# `wald_along()` with `reasons`, which says for each fit why it has no test, or is NA. The `reasons` that are passed in
# say why an alpha has no fit.
wald_with_reasons <- function(hypothesis, fits, model, reasons = failure_reasons(fits, model)) {
  test <- wald_along(hypothesis, fits, model)
  boundary <- test$form[["boundary"]]
  for (k in if (any(boundary)) which(colSums(boundary) > 0L)) {
    reasons[k] <- paste0(
      describe_boundary(model, boundary[, k]), ", where a Wald test is not valid. Test a survival rate or a ",
      "restricted mean instead, with surv(t) or rmst(t) in `null`"
    )
  }
  untested <- is.na(test$statistic) & is.na(reasons)
  if (any(untested)) {
    if (all(test$dependent[is.na(reasons)])) raise_fault(list(code = "dependent"), model)
    reasons[untested] <- paste0(
      "`null` has no finite value and positive variance at the estimate, as for a NaN or a restriction that ",
      "no parameter affects", paste(model$advice$undefined, collapse = "")
    )
    reasons[untested & test$dependent] <- describe_fault(list(code = "dependent"), model)
  }
  c(test, list(reasons = reasons))
}

# The null is reached when m is within this many standard errors of zero, in at most so many steps.
null_tolerance <- 1e-7
null_steps <- 25L

# Restrictions such as equal scales, shapes and medians are independent at the estimates but
# not under the null, where W then has no chi-squared law. So they are checked there too.
check_independent_under_null <- function(hypothesis, form, fits, model) {
  k <- which(!is.na(fits$estimate[1L, ]))[1L]
  if (nrow(form$m) < 2L || is.na(k)) {
    return(invisible())
  }
  point <- as_fits(list(estimate = fits$estimate[, k], covariance = fits$covariance[, , k]), model)
  # The search for the null may leave the region in which the restrictions are defined. The check is then skipped.
  form <- unless_error(suppressWarnings(form_under_null(hypothesis, point, model)))
  if (!is.null(form) && wald_test(form, point$covariance, "two.sided")$dependent) {
    raise_fault(list(code = "dependent"), model)
  }
}

# The restrictions at a point that satisfies them, or NULL. Levenberg-Marquardt steps get
# there even if they lose rank on the way.
form_under_null <- function(hypothesis, point, model) {
  covariance <- as.matrix(point$covariance[, , 1L])
  for (step in seq_len(null_steps)) {
    form <- evaluate_hypothesis(hypothesis, point, model)
    jacobian <- matrix(form$jacobian, nrow(form$m))
    error <- sqrt(rowSums(jacobian %*% covariance * jacobian))
    z <- form$m / error
    if (max(abs(z)) < null_tolerance) {
      return(form)
    }
    direction <- covariance %*% t(jacobian / error)
    damping <- diag(min(sqrt(sum(z^2)), 0.1)^2 + null_tolerance^2, nrow(z))
    point$estimate <- point$estimate - direction %*% solve((jacobian / error) %*% direction + damping, z, tol = 0)
  }
}

# Refers W, or a one-sided z, to Hotelling's law on `degrees`: the `statistic` F or t, `den.df` and `p_value`.
small_sample_test <- function(statistic, df, degrees, alternative = "two.sided") {
  den_df <- replace(degrees - df + 1, degrees <= df - 1, NA)
  if (alternative == "two.sided") {
    statistic <- statistic / df * (1 - (df - 1) / degrees)
    statistic[is.na(den_df)] <- NA
    p_value <- stats::pf(statistic, df, den_df, lower.tail = FALSE)
  } else {
    p_value <- stats::pt(statistic, den_df, lower.tail = alternative == "less")
  }
  list(statistic = statistic, den.df = den_df, p_value = p_value)
}

# Refers the result of `wald_with_reasons()` to that law.
small_sample_wald <- function(test, model, sample, alternative) {
  jacobian <- test$form$jacobian
  # Linear restrictions have one Jacobian for all alpha.
  flat <- matrix(jacobian, ncol = dim(jacobian)[3L])
  first <- which(is.finite(colSums(flat)))[1L]
  if (all(flat == flat[, first], na.rm = TRUE)) jacobian <- jacobian[, , first, drop = FALSE]
  degrees <- rep_len(contrast_degrees(model, sample, jacobian), ncol(flat))
  reference <- small_sample_test(test$statistic, test$df, degrees, alternative)
  lacking <- is.na(reference$den.df) & is.na(test$reasons)
  test$reasons[lacking] <- "the test rests on too few events to have degrees of freedom. Merge rare levels"
  test[names(reference)] <- reference
  test
}

# The z of `wald_along()` at each fit, or the root of chi-squared for several restrictions.
wald_z <- function(wald) if (wald$df == 1L) wald$form$m[1L, ] / wald$std_error else sqrt(wald$statistic)
