#' Influence functions
#'
#' Shows how much a small share of patients with lifetime `times` moves the estimate,
#' the test statistic, or its level or power.
#'
#' The estimator's influence function is
#' \eqn{IF(t) = -\Lambda^{-1} \psi(t)}{IF(t) = -solve(Lambda) psi(t)}: the change in the
#' estimate for each unit of mass added at \eqn{t}. With \eqn{s = M^T IF(t)}{s = M' IF(t)}
#' the change in the restrictions, the other types are
#'
#' * `"test"`: the second-order influence function of the statistic under the null,
#'   \eqn{2 s^T \Sigma^{-1} s}{2 s' Sigma^(-1) s}. \eqn{\Sigma} is the covariance of the
#'   restrictions times \eqn{n}, or times \eqn{n_1 n_2 / (n_1 + n_2)} for two groups.
#' * `"power"`: the derivative in \eqn{\epsilon} of the large-sample power, when a share
#'   \eqn{\epsilon / \sqrt{n_i}}{epsilon / sqrt(n_i)} of group \eqn{i} has lifetime \eqn{t}.
#' * `"level"`: the same with the restrictions at zero. It is zero for a two-sided test,
#'   and not for a one-sided one.
#'
#' A design is taken without its outliers, and the added lifetime may be censored like any
#' other. For a fit it is an observed event. With `method = "km"` and a shape of 1 or
#' less, the influence is unbounded as \eqn{t \to 0}{t -> 0} even for `alpha > 0`.
#'
#' @inheritParams robwald_power
#' @param x A [trial_design()], or a fit from [mdpde()], [mestimate()] or [robsurvreg()].
#'   For `plot()`, a result of `influence_curve()`.
#' @param times The contaminating lifetimes; by default a grid over the data. To
#'   contaminate the groups at different times, give a list of equally long vectors, one
#'   for each group.
#' @param alpha The tuning parameters. For a fit, the default is its own.
#' @param type `"estimator"`, or with a hypothesis `"test"`, `"level"` or `"power"`. The
#'   default is `"test"` if `null` is given.
#' @param n The total sample size, for `"power"` and `"level"`. The default is that of a fit, and 100
#'   for a design.
#' @param newdata For a regression, one row with the covariates of the added patients. The
#'   default is the mean of each column of the model, in the first stratum.
#' @return A list of class `influence_curve`. Its field `table`, which `as.data.frame()`
#'   gives, has `alpha`, `time`, `term` and `value`. For the estimator, `term` is a
#'   parameter, and its own group is contaminated. Otherwise `term` is the group that is
#'   contaminated, or `"both"` (`"all"` for more than two), whose `time` is that of the
#'   first group.
#' @inherit robwald-package references
#' @examples
#' design <- trial_design(lifetime("exponential", scale = 1))
#' plot(influence_curve(design, seq(0.05, 8, by = 0.05), c(0, 0.3, 1), dist = "exponential"))
#'
#' fit <- mdpde(Surv(time, status) ~ trt, veteran)
#' plot(influence_curve(fit, alpha = c(0.25, 0.5), null = "shape", type = "test"))
#' @export
influence_curve <- function(x, times = NULL, alpha = seq(0, 1, by = 0.1), type = NULL, null = NULL,
                            alternative = "two.sided", dist = NULL, method = NULL, bread = NULL,
                            sig.level = 0.05, n = NULL, newdata = NULL, ...) {
  check_arguments(...)
  source <- planning_source(x, "x", alpha, !missing(alpha), dist, method, bread)
  if (missing(alpha) && is.null(source$design)) source$alpha <- x$alpha
  model <- source$model
  check_influence_source(x, source, newdata)
  given <- c(
    null = !is.null(null), alternative = !missing(alternative), sig.level = !missing(sig.level), n = !is.null(n)
  )
  type <- check_influence_type(type, given)
  times <- influence_times(times, source)
  added <- if (is.null(source$design)) added_covariates(current_format(x), model, newdata)
  estimates <- with_planned_method(source, function(source) {
    if (is.null(source$design)) fit_influence(source, times, added) else design_influence(source, times)
  })
  source <- estimates$source
  model <- source$model
  hypothesis <- NULL
  if (type == "estimator") {
    report_reasons(estimates$reasons, source$alpha)
    terms <- model$names
    time <- unlist(rep(times, each = model$width))
  } else {
    hypothesis <- new_hypothesis(null, check_alternative(alternative), model, parent.frame())
    n <- check_count(n %||% if (is.null(source$design)) source$patients else 100, "n", 1, limits$patients)
    test <- list(type = type, level = check_share(sig.level, "sig.level"), approx = "noncentral")
    estimates$influence <- test_influence(estimates, hypothesis, test, source, n)
    together <- if (model$groups > 1L) if (model$groups == 2L) "both" else "all"
    terms <- make.unique(c(model$labels %||% "sample", together))
    time <- unlist(c(times, if (!is.null(together)) times[1L]))
  }
  table <- new_table(
    alpha = rep(source$alpha, each = length(time)), time = time,
    term = rep(terms, each = length(times[[1L]])), value = nan_to_na(as.vector(estimates$influence))
  )
  new_result(class = "influence_curve", list(
    table = table, type = type, source = describe_source(source),
    hypothesis = if (!is.null(hypothesis)) describe_hypothesis(hypothesis),
    short_followup = estimates$short_followup
  ))
}

check_influence_source <- function(x, source, newdata) {
  if (inherits(x, "robcoxph")) abort("influence_curve() is not available for a Cox model. Use influential().")
  if (!is.null(newdata) && is.null(source$sample[["x"]])) abort("`newdata` applies to a regression only.")
}

# `given` says which of the arguments that not every type uses were given.
check_influence_type <- function(type, given) {
  type <- check_choice(type %||% if (given[["null"]]) "test" else "estimator", names(influence_labels), "type")
  unused <- names(which(given & switch(type, estimator = TRUE, test = names(given) %in% c("sig.level", "n"), FALSE)))
  if (length(unused) > 0L) {
    abort("Arguments that do not apply to type = ", quoted(type), ": ", enumerate(ticked(unused)), ".")
  }
  type
}

# The contaminating times of each group.
influence_times <- function(times, source) {
  if (is.null(times)) {
    last <- 1.25 * max(source$sample$time %||% design_range(source$design))
    times <- seq_len(200L) * last / 200
  }
  times <- for_each_arm(if (is.list(times)) times else list(times), source$model$labels %||% "1", "times")
  if (length(unique(lengths(times))) > 1L) abort("The vectors in `times` must be equally long.")
  lapply(times, check_times)
}

# The influence by time, parameter and alpha, with the `fits` scaled to one patient.
design_influence <- function(source, times) {
  distinct <- unique(unlist(times))
  limit <- design_limit(source$model, source$design, source$alpha, clean = TRUE, times = distinct)
  influence <- array(NA_real_, c(length(times[[1L]]), dim(limit$fits$estimate)))
  for (g in seq_along(times)) {
    rows <- group_rows(source$model, g)
    influence[, rows, ] <- limit$influence[match(times[[g]], distinct), rows, ]
  }
  list(fits = limit$fits, reasons = limit$reasons, influence = influence)
}

# The covariates of the added patients, in the terms of `flat_sample()`.
added_covariates <- function(fit, model, newdata) {
  sample <- flat_sample(model, fit$sample)
  share <- population_shares(fit)
  sample$continuous <- sample[["continuous"]] %||% continuous_matrix(sample)
  present <- c("x", "offset", "cure", "continuous")[lengths(sample[c("x", "offset", "cure", "continuous")]) > 0L]
  added <- lapply(sample[present], function(x) colSums(share * as.matrix(x)))
  if (!is.null(newdata)) {
    new <- new_covariates(fit, newdata)
    if (nrow(new$x) != 1L || anyNA(unlist(new))) abort("`newdata` must be one row without missing values.")
    cure <- cure_design(model$estimator, new)$x
    values <- stats::setNames(c(new$x, cure), c(colnames(new$x), colnames(cure)))[names(added$continuous)]
    if (anyNA(values) && isTRUE(model$estimator$leverage)) {
      abort("With leverage weights, `newdata` needs a model in which each continuous covariate is a column.")
    }
    added <- list(x = new$x, offset = new$offset, cure = cure, stratum = new$stratum, continuous = values)
  }
  added[lengths(added) > 0L]
}

fit_influence <- function(source, times, covariates) {
  model <- source$model
  fits <- scale_covariances(fit_alphas(model, source$sample, source$alpha), source$patients)
  raise_diagnostic(short_followup_diagnostic(fits[["short_followup"]], source$alpha))
  reasons <- failure_reasons(fits, model)
  count <- length(times[[1L]])
  influence <- array(NA_real_, c(count, dim(fits$estimate)))
  added <- c(list(event = rep(TRUE, count), weight = rep(1, count)), lapply(covariates, rep, each = count))
  sample <- core_sample(model, source$sample)
  groups <- rows_by_group(sample)
  for (g in seq_along(groups)) {
    rows <- group_sample(sample, groups[[g]])
    added$time <- times[[g]]
    for (k in which(is.na(reasons))) {
      parameters <- group_rows(model, g)
      values <- row_values(model, source$alpha[k], fits$estimate[parameters, k], rows, added, "influence")
      # The core adds a share of the rows, and a patient may have several.
      influence[, parameters, k] <- values * source$patients * source$shares[g] / length(rows$time)
    }
  }
  list(fits = fits, reasons = reasons, influence = influence, short_followup = fits$short_followup)
}

# The influence on a test of contamination in each group, and then in all of them, along alpha.
test_influence <- function(estimates, hypothesis, test, source, n) {
  model <- source$model
  tested <- wald_with_reasons(hypothesis, estimates$fits, model, estimates$reasons)
  report_reasons(tested$reasons, source$alpha)
  sizes <- n * source$shares
  on_statistic <- test$type == "test"
  multiplier <- if (on_statistic) 1 / sum(1 / sizes) else 1
  vapply(seq_along(source$alpha), function(k) {
    jacobian <- matrix(tested$form$jacobian[, , k], tested$df)
    shifts <- lapply(seq_len(model$groups), function(g) {
      rows <- group_rows(model, g)
      influence <- matrix(estimates$influence[, rows, k], ncol = model$width)
      tcrossprod(jacobian[, rows, drop = FALSE], influence) / if (on_statistic) 1 else sqrt(sizes[g])
    })
    shift <- unlist(c(shifts, if (model$groups > 1L) list(Reduce(`+`, shifts))))
    if (is.na(tested$statistic[k])) {
      return(rep(NA_real_, length(shift) / tested$df))
    }
    form <- list(m = tested$form$m[, k, drop = FALSE] * (test$type == "power"), jacobian = jacobian)
    covariance <- as.matrix(estimates$fits$covariance[, , k]) * multiplier / n
    request <- c(wald_request(form, covariance, hypothesis$alternative), test, list(shift = shift))
    call_core(core_test_influence, request, model)$values
  }, numeric(nrow(estimates$influence) * (model$groups + (model$groups > 1L))))
}
