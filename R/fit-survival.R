# A fit of the survival package as the same fit of this one, at alpha = 0. input-survival.R reads its rows.

is_survival_fit <- function(x) inherits(x, c("coxph", "survreg"))

# Without `data`, they are looked for by name where the formula was made, and then in `env`. An infinite coefficient is
# an error, unless `offset_infinite` moves it into the offset so that the others can be tested.
as_robwald_fit <- function(x, data, env, offset_infinite = TRUE) {
  check_supported(x)
  if (class(x)[1L] %in% c("coxph", "clogit", "survreg")) {
    return(repeat_survival_fit(x, data, env, offset_infinite))
  }
  # Another package may have coded or estimated anything otherwise, so no narrower reason would be sure to be true.
  unless_error(repeat_survival_fit(x, data, env, offset_infinite), function(e) {
    abort(
      "This fit has the class ", quoted(class(x)[1L]), ", and robwald could not reproduce its estimates and their ",
      "variance. Fit the model with ", if (inherits(x, "coxph")) "coxph()" else "survreg()", " and model = TRUE."
    )
  })
}

check_supported <- function(x) {
  if (inherits(x, c("coxph.penal", "survreg.penal"))) {
    abort("This fit has a penalised term or a frailty, which is not supported. Use splines::ns() or cluster() in it.")
  }
  if (inherits(x, "coxphms")) check_type("mstate")
  if (!is.null(attr(x$terms, "specials")$tt)) check_terms(quote(tt(x)), TRUE, every_kind)
  if (all(is.na(x[["coefficients"]]))) abort("This fit has no estimated coefficient, so there is nothing to test.")
}

repeat_survival_fit <- function(x, data, env, offset_infinite) {
  cox <- inherits(x, "coxph")
  class <- if (cox) "robcoxph" else "robsurvreg"
  sandwich <- !is.null(x[["naive.var"]])
  # The model-based variance of survreg() takes whole weights for counts of patients.
  weights <- if (!cox && !sandwich) x[["weights"]]
  weights_are_freq <- any(weights != 1) && all(weights %% 1 == 0, sum(weights) <= limits$counted)
  rows <- recover_rows(x, data, env)
  coded <- frame_and_design(x, rows, weights_are_freq)
  input <- survival_input(x, coded)
  estimator <- if (cox) coxph_estimator(x, input$sample) else aft_estimator(x)
  # The new call names the same rows, for `update()` and for other packages.
  call <- result_call(x$call[c(1L, which(names(x$call) %in% c("data", "na.action", row_arguments)))], class)
  if (weights_are_freq) names(call)[names(call) == "weights"] <- "freq"
  checked_fit <- function(input) {
    model <- sample_model(estimator, input$sample)
    fit <- build_fit(class, model, 0, input, call, diagnose = FALSE)
    check_same_fit(x, fit, model, rows$frame)
    if (!cox) fit$sample[c("survreg", "survreg_fit")] <- list(!sandwich, survreg_result(x, fit, model))
    fit
  }
  tryCatch(checked_fit(input), robwald_no_estimate = function(failure) {
    checked_fit((if (offset_infinite) without_infinite(x, coded, estimator)) %||% stop(failure))
  })
}

# The input that `frame_sample()` makes of the `frame_and_design()` of a fit. Its counts include the rows that the fit
# had already dropped.
survival_input <- function(x, coded) {
  cox <- inherits(x, "coxph")
  input <- frame_sample(coded$frame, "na.omit", regression = TRUE, cox = cox, design = coded$design)
  if (cox) input <- as_cox_input(input)
  input$sample$coded_by <- if (cox) "coxph()" else "survreg()"
  input$na.action <- x[["na.action"]]
  input$sample$dropped[["missing"]] <- input$sample$counts$dropped <- length(input$na.action)
  input
}

# `survival_input()` with the coefficients that run to infinity moved into the offset, at the fit's own large values; or
# NULL if none does, or all do. If the reference level has no events, all of a factor's coefficients run there together.
# Their differences are finite, so the columns that those need stay, and estimate the distance from the offset.
without_infinite <- function(x, coded, estimator) {
  infinite <- character()
  # A sandwich is of no use here, and has no limit.
  if (isTRUE(estimator[["robust"]])) estimator$robust <- FALSE
  repeat {
    input <- survival_input(x, coded)
    model <- sample_model(estimator, input$sample)
    start <- replace(survival_estimate(x, model), model$names %in% infinite, 0)
    limit <- refits_without(model, input$sample, start, list(integer()), model_based = TRUE)$estimate
    running <- intersect(model$names[is.infinite(limit)], names(x$coefficients))
    if (length(running) == 0L || all(model$names %in% running)) break
    infinite <- union(infinite, running)
    coded$design$offset <- as.vector(coded$design$x[, infinite, drop = FALSE] %*% x$coefficients[infinite])
    coded$design$aliased[match(running[length(running)], colnames(coded$design$x))] <- TRUE
  }
  input$sample$columns$infinite <- infinite
  if (length(infinite) > 0L && length(running) == 0L) input
}

coxph_estimator <- function(x, sample) {
  # The exact partial likelihood is Efron's where no two events of a stratum are tied.
  ties <- x$method
  if (ties == "exact" && !anyDuplicated(cbind(sample$time, sample[["stratum"]])[sample$event, , drop = FALSE])) {
    ties <- "efron"
  }
  # A variance that was only the default must follow any weights or clusters that update() adds.
  sandwich <- !is.null(x[["naive.var"]])
  chosen <- !is.null(x$call[["robust"]]) || sandwich != needs_sandwich(sample)
  cox_estimator(ties, if (chosen) sandwich, FALSE, sample)
}

survreg_families <- c(
  weibull = "weibull", exponential = "exponential", lognormal = "lognormal", loggaussian = "lognormal",
  loglogistic = "loglogistic"
)

aft_estimator <- function(x) {
  family <- if (is.character(x$dist)) unname(survreg_families[x$dist]) else NA
  if (is.na(family)) {
    abort("This survreg() fit must name one of the distributions ", enumerate(quoted(unique(survreg_families))), ".")
  }
  if (nrow(x$var) == length(x$coefficients)) {
    if (!family %in% c("weibull", "exponential") || x$scale != 1) {
      abort("This survreg() fit has a fixed `scale`, and robwald always estimates the scale. Fit it without `scale`.")
    }
    family <- "exponential"
  }
  new_estimator(family, "conditional", "empirical", options = list(small.sample = FALSE, leverage = FALSE))
}

# The positions of a model's parameters in the variance of a fit, where the logs of any scales follow the coefficients.
survival_positions <- function(x, model) {
  scales <- seq_along(in_block(model, "scale"))
  c(match(model$names[in_block(model, "location")], names(x$coefficients)), length(x$coefficients) + scales)
}

survival_estimate <- function(x, model) {
  unname(c(x$coefficients, log(x[["scale"]] %||% 1))[survival_positions(x, model)])
}

# The survival package stops iterating once its estimates are within about this many standard errors.
refit_tolerance <- 1e-3

# Whether two covariances agree among the parameters that are `compared`.
same_covariance <- function(ours, theirs, compared) {
  gaps <- ((ours - theirs) / sqrt(tcrossprod(diag(ours))))[compared, compared]
  isTRUE(all(abs(gaps) <= 2 * refit_tolerance))
}

# The refit must have every finite estimate of `x`, and their covariance. `frame` is survival's.
check_same_fit <- function(x, fit, model, frame) {
  lost <- setdiff(names(which(!is.na(x$coefficients))), c(model$names, model$columns$infinite))
  if (length(lost) > 0L) {
    abort(enumerate(ticked(lost)), " of this fit cannot be told apart from its other terms. Drop or centre that term.")
  }
  at <- survival_positions(x, model)
  finite <- !model$names %in% model$columns$infinite
  cox <- inherits(x, "coxph")
  estimate <- fit_estimate(fit)
  covariance <- if (cox) vcov(fit, complete = FALSE) else inverse_information(model, fit$sample, estimate)
  error <- sqrt(pmax(diag(covariance), diag(x[["naive.var"]] %||% x$var)[at]))
  if (!isTRUE(all(abs(survival_estimate(x, model) - estimate)[finite] <= refit_tolerance * error[finite]))) {
    abort_other_fit(x, "estimates", "it had not converged, as when a level has no events", c(
      if (!is.null(fit$sample$stratum)) "strata", if (is.null(x[["y"]])) "times"
    ))
  }
  theirs <- if (cox) x$var else x[["naive.var"]] %||% x$var
  same <- same_covariance(covariance, theirs[at, at], finite)
  if (!same || !(cox || sandwich_agrees(x, fit, frame, at, finite))) {
    abort_other_fit(x, "variance", "that was replaced after the fit", c(
      if (!is.null(fit$sample$cluster)) "clusters", if (!is.null(fit$sample$stratum)) "strata"
    ))
  }
}

# The rest of the data have been compared with what the fit holds, so only the `unchecked` parts can have changed.
abort_other_fit <- function(x, what, cause, unchecked) {
  changed <- is.null(x[["model"]]) && length(unchecked) > 0L
  abort(
    "At alpha = 0 the refit does not give back the ", what, " of this fit, because ",
    if (changed) paste0("its ", enumerate(unchecked, last = "or"), " have changed in the data or "), cause,
    ". Fit it again."
  )
}

inverse_information <- function(model, sample, estimate) {
  matrix(refits_without(model, sample, estimate, list(integer()), model_based = TRUE)$covariance, model$width)
}

# TRUE if a survreg() fit has no sandwich, or has that of these rows. With weights or intervals, the sandwich of
# survival 3.5 differs from ours, so it is then computed again in survival's way.
sandwich_agrees <- function(x, fit, frame, at, finite) {
  if (is.null(x[["naive.var"]]) || same_covariance(vcov(fit, complete = FALSE), x$var[at, at], finite)) {
    return(TRUE)
  }
  x$model <- frame
  dfbeta <- stats::residuals(structure(x, class = "survreg"), "dfbeta")
  if (inherits(x[["na.action"]], "exclude")) dfbeta <- dfbeta[-x$na.action, , drop = FALSE]
  any(vapply(list(1, x[["weights"]] %||% 1), FUN.VALUE = NA, function(weight) {
    sandwich <- crossprod(summed_within(weight * dfbeta, frame[["(cluster)"]]))
    same_covariance(sandwich[at, at, drop = FALSE], x$var[at, at], finite)
  }))
}

# The `family`, `estimate` and `covariance` of a survreg() fit whose variance is not our sandwich; otherwise NULL.
survreg_result <- function(x, fit, model) {
  at <- survival_positions(x, model)
  covariance <- unname(x$var[at, at, drop = FALSE])
  finite <- !model$names %in% model$columns$infinite
  if (is.null(x[["naive.var"]]) || !same_covariance(vcov(fit, complete = FALSE), covariance, finite)) {
    list(family = fit$estimator$family, estimate = fit_estimate(fit), covariance = covariance)
  }
}

# The robust fit of a model of the survival package, which `call` asks of the function that suits that `class`.
# `settings` are the arguments that the call may have besides the fit and its `data`.
robust_refit <- function(x, class, data, settings, call, env) {
  if (!inherits(x, class)) {
    abort("This fit is not from ", class, "(). Give it to ", if (class == "coxph") "robsurvreg()." else "robcoxph().")
  }
  given <- intersect(names(call), c(row_arguments, "na.action"))
  if (length(given) > 0L) {
    abort("A ", class, "() fit has its own rows, so it takes no ", ticked(given[1L]), ". Fit it again with that.")
  }
  fit <- as_robwald_fit(x, data, env, offset_infinite = FALSE)
  arguments <- as.list(call)[-(1:2)]
  settings <- settings[names(settings) %in% c("alpha", names(arguments))]
  call <- whole_call(fit)
  call[names(arguments)] <- arguments
  refit(fit, replace(stored_arguments(fit), names(settings), settings), call)
}

# The hypothesis of such a fit when none is given: its first term that has a coefficient.
first_term <- function(fit) {
  columns <- fit$sample$columns
  terms <- columns$terms[columns$assign[!columns$aliased | columns$names %in% columns[["infinite"]]]]
  if (length(terms) == 0L) abort("The model has no covariates, so give a `null` to test.")
  terms[1L]
}

# The p-value of a hypothesis by the variance of the user's survreg() fit; or NULL if the model is no longer that fit's.
survreg_p_value <- function(hypothesis, model, sample) {
  if (identical(model$estimator$dist, sample[["survreg_fit"]]$family %||% NA)) {
    quiet_refit(wald_along(hypothesis, as_fits(sample$survreg_fit, model), model)$p_value)
  }
}

# Whether the ordinary form of a test is that of a survreg() fit with its model-based variance.
has_survreg_variance <- function(test) {
  isTRUE(test$sample[["survreg"]]) && identical(test$estimator$dist, test$sample$survreg_fit$family) &&
    !is_small_sample(test$estimator) && !test$estimator$leverage
}
