# An effect is the statistic that one patient would give: W, or its signed root.

# A smaller W for one patient is the error of the quadrature, and not an effect.
least_effect <- 1e-12

squared_effect <- function(statistic, alternative) {
  if (alternative == "two.sided") statistic else statistic^2
}

without_noise <- function(statistic, alternative) {
  replace(statistic, which(squared_effect(statistic, alternative) < least_effect), 0)
}

# The effect behind each column of a power table, and the efficiency. That is measured against alpha = 0, which is added
# as the last of the fits.
wald_effects <- function(source, hypothesis, assume) {
  model <- source$model
  alternative <- hypothesis$alternative
  asked <- seq_along(source$alpha)
  grid <- c(source$alpha, if (has_distribution(model$estimator)) 0)
  limit <- if (is.null(source$design)) {
    pilot_limit(source, grid, assume)
  } else {
    design_limit(model, source$design, grid, clean = TRUE)
  }
  clean <- actual <- wald_with_reasons(hypothesis, limit$fits, model, limit$reasons)
  effects <- list()
  if (is_contaminated(source$design)) {
    whole <- design_limit(model, source$design, grid, clean = FALSE)
    actual <- wald_with_reasons(hypothesis, whole$fits, model, whole$reasons)
    effects <- list(power.clean = clean)
  }
  if (is_contaminated(source$design) && !is.null(limit$shift)) {
    shift <- restriction_shift(clean$form, limit$shift)
    shifted <- function(m) {
      wald_test(list(m = m, jacobian = clean$form$jacobian), limit$fits$covariance, alternative)
    }
    effects <- c(effects, list(power.contiguous = shifted(clean$form$m + shift), level.contiguous = shifted(shift)))
  }
  effects <- lapply(c(list(power = actual), effects), function(test) test$statistic[asked])
  effects$power <- without_noise(effects$power, alternative)
  c(effects, list(
    reversed = (clean$df == 1L & clean$form$m[1L, ] * actual$form$m[1L, ] < 0)[asked] &
      without_noise(clean$statistic, alternative)[asked] != 0,
    df = clean$df, reasons = actual$reasons[asked],
    efficiency = if (!anyNA(grid)) efficiency(clean, limit$fits, alternative)[asked]
  ))
}

# The same for the robust log-rank test, which has no efficiency under its null.
logrank_effects <- function(source, question, assume) {
  model <- source$model
  asked <- seq_along(source$alpha)
  limit <- function(design) {
    request <- list(spec = core_spec(model, c(source$alpha, 0)), arms = design$arms, shares = design$shares)
    reply <- call_core(core_limit_logrank, c(request, question[c("ratio", "alternative")]), model)
    replace(reply, "statistic", list(without_noise(reply$statistic, question$alternative)))
  }
  actual <- limit(source$design)
  contaminated <- is_contaminated(source$design)
  clean <- if (contaminated) limit(without_outliers(source$design)) else actual
  effect <- squared_effect(clean$statistic, question$alternative)
  reason <- function(fault) if (is.null(fault)) NA_character_ else trimws(describe_fault(fault, model))
  c(list(power = actual$statistic[asked]), if (contaminated) list(power.clean = clean$statistic[asked]), list(
    reversed = (model$groups == 2L & clean$score * actual$score < 0 & effect > 0)[asked],
    df = model$groups - 1L, reasons = vapply(actual$faults[asked], reason, ""),
    efficiency = nan_to_na(effect[asked] / effect[length(effect)])
  ))
}

efficiency <- function(test, fits, alternative) {
  effect <- squared_effect(without_noise(test$statistic, alternative), alternative)
  last <- length(effect)
  if (isTRUE(effect[last] > 0)) {
    return(nan_to_na(effect / effect[last]))
  }
  ln_variance <- vapply(seq_len(last), FUN.VALUE = 0, function(k) {
    jacobian <- matrix(test$form$jacobian[, , k], test$df)
    determinant(jacobian %*% fits$covariance[, , k] %*% t(jacobian))$modulus[[1L]]
  })
  nan_to_na(exp((ln_variance[last] - ln_variance) / test$df))
}

# A pilot's estimates, with their covariance scaled to one patient.
pilot_limit <- function(source, alpha, assume) {
  model <- source$model
  fits <- scale_covariances(fit_alphas(model, source$sample, alpha), source$patients)
  short <- short_followup_diagnostic(fits[["short_followup"]], alpha)
  if (!is.null(short)) abort("This pilot cannot be used for a plan. ", short$text, class = "robwald_no_estimate")
  if (!is.null(assume)) fits <- assume_effects(fits, assume, model)
  list(fits = fits, reasons = failure_reasons(fits, model))
}

# Replaces the estimates of `fits` by assumed values. A positive parameter keeps its relative error, and the error
# of a location changes with the scale of log time.
assume_effects <- function(fits, assume, model) {
  if (!has_unique_names(assume) || !all(names(assume) %in% model$names)) {
    abort("`assume` must name coefficients of the fit: ", enumerate(ticked(model$names), 30L), ".")
  }
  rows <- match(names(assume), model$names)
  block <- rep(model$layout$block, model$groups)
  link <- rep(model$layout$link, model$groups)
  warn_assumed(names(assume), block[rows], model)
  valid <- function(x) is.finite(x) & (x > 0 | link[rows] == "identity") & (x < 1 | link[rows] != "logit")
  old <- new <- fits$estimate
  new[rows, ] <- check_numbers(assume, "assume", "values that the parameters can have", valid)
  new[is.na(old)] <- NaN
  factor <- new / old
  factor[link != "log", ] <- 1
  power <- estimator_family(model$estimator)$scale_power
  scales <- which(block == "scale")
  for (group in if (length(scales) == model$groups) seq_len(model$groups)) {
    scale <- scales[group]
    location <- intersect(group_rows(model, group), which(block == "location"))
    widening <- if (model$working) exp(new - old)[scale, ] else factor[scale, ]^power
    factor[location, ] <- factor[location, ] * rep(widening, each = length(location))
  }
  fits$estimate <- new
  scale_covariances(fits, factor^2)
}

warn_assumed <- function(names, blocks, model) {
  carried <- c("location", if (model$estimator$method != "km" && length(in_block(model, "scale")) == 1L) "scale")
  if (!is.null(model$estimator$family) && !all(blocks %in% carried)) {
    warn(
      "The pilot's variance does not apply to another value of ",
      enumerate(ticked(names[!blocks %in% carried])), ", so this plan can be far off. Use ",
      if (model$estimator$method == "km") "method = \"conditional\" or ", "a trial_design()."
    )
  }
}
