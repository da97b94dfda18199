# Each kind of simulation gives the `sums` over its trials, the descriptions of its `hypotheses`,
# any `estimates`, and any reason for which its trials are `invalid`.

simulate_fits <- function(source, request, nsim, null, alternative, sig.level, env) {
  model <- source$model
  alpha <- source$alpha
  hypotheses <- read_questions(null, alternative, source, env)
  truth <- true_parameters(model, source$design, alpha)
  request <- c(request, list(spec = core_spec(model, alpha), regression = model$groups < length(request$sizes)))
  run <- batch_runner(request, model, hypotheses, truth, sig.level)
  batches <- plan_batches(nsim, sum(request$sizes), length(alpha), model)
  sums <- sum_batches_by_plan(batches, run, user_functions(model, hypotheses))
  check_simulated_fits(sums, model, request)
  mean <- function(total) nan_to_na(as.vector(total) / rep(sums$fitted, each = nrow(truth)))
  mse <- replace(mean(sums$squared_error), is.na(truth), NA)
  estimates <- new_table(
    alpha = rep(alpha, each = nrow(truth)), term = model$names, truth = as.vector(truth),
    bias = replace(mean(sums$error), is.na(truth), NA), mse = mse,
    variance.ratio = mean(sums$variance) / mse
  )
  list(
    sums = sums, hypotheses = lapply(hypotheses, `[[`, "description"), estimates = estimates,
    invalid = if (model$estimator$method == "km") describe_invalid_km(source, sums$early / nsim)
  )
}

simulate_scores <- function(source, request, nsim, null, alternative, sig.level, env) {
  question <- logrank_question(null, alternative, source, env)
  sums <- logrank_sums(c(request, question[c("ratio", "alternative")]), source$model, source$alpha, nsim, sig.level)
  if (all(sums$tested == 0)) {
    abort("No trial had an event at which its arms could be compared. Raise `n`.", class = "robwald_no_estimate")
  }
  hypotheses <- stats::setNames(list(question$description), question$description$null)
  list(sums = sums, hypotheses = hypotheses)
}

# The rejections of the robust log-rank test at each of any `alpha`, and of the ordinary one.
logrank_sums <- function(request, model, alpha, nsim, sig.level) {
  request$spec <- core_spec(model, alpha)
  batches <- plan_batches(nsim, sum(request$sizes), max(length(alpha), 1L), model)
  sum_batches_by_plan(batches, logrank_runner(request, sig.level), NULL)
}

logrank_runner <- function(request, sig.level) {
  force(list(request, sig.level))
  function(batch, threads = request$spec$threads) {
    request$spec$threads <- threads
    reply <- call_core(core_simulate_logrank, c(request, batch))
    p <- matrix(reply$p_value, ncol = batch$to - batch$from)
    list(
      rejected = rowSums(p <= sig.level, na.rm = TRUE), tested = rowSums(!is.na(p)),
      ordinary = c(sum(reply$ordinary <= sig.level, na.rm = TRUE), sum(!is.na(reply$ordinary)))
    )
  }
}

rejection_rates <- function(rejected, tested, nsim) {
  tested <- as.vector(tested)
  rejection <- nan_to_na(as.vector(rejected) / tested)
  list(rejection = rejection, mc.error = sqrt(rejection * (1 - rejection) / tested), failed = as.integer(nsim - tested))
}

# The ordinary log-rank test of the trials that gave `sums`, which may have it already.
ordinary_rates <- function(sums, design, request, nsim, alternative, sig.level) {
  counts <- sums[["ordinary"]]
  if (is.null(counts)) {
    model <- design_model(design, new_estimator("weibull", "conditional", "empirical"))
    counts <- logrank_sums(c(request, ratio = 1, alternative = alternative), model, numeric(), nsim, sig.level)$ordinary
  }
  c(rejection_rates(counts[1L], counts[2L], nsim), alternative = alternative)
}

read_questions <- function(null, alternative, source, env) {
  nulls <- if (is.list(null)) null else list(null)
  if (length(nulls) == 0L) abort("`null` is an empty list. Give at least one hypothesis.")
  hypotheses <- lapply(nulls, wald_question, alternative, source, env)
  labels <- vapply(hypotheses, function(h) h$description$null, "")
  named <- nzchar(names(nulls) %||% character(length(nulls)))
  labels[named] <- names(nulls)[named]
  stats::setNames(hypotheses, make.unique(labels, sep = " #"))
}

user_functions <- function(model, hypotheses) {
  of_hypothesis <- function(h) c(h$user_function, lapply(h$restrictions, `[[`, "functions"))
  unname(unlist(c(model$estimator$user_function, lapply(hypotheses, of_hypothesis))))
}

# What each parameter is meant to estimate, with a column for each alpha.
true_parameters <- function(model, design, alpha) UseMethod("true_parameters")

#' @export
true_parameters.group_model <- function(model, design, alpha) {
  truth <- lapply(design$arms, function(arm) {
    cured <- has_cured(arm$lifetime)
    if (identical(arm$lifetime$family, model$estimator$family) && cured <= has_cure(model$estimator)) {
      return(matrix(c(arm$lifetime$parameters, 0)[seq_len(model$width)], model$width, length(alpha)))
    }
    if (cured) {
      return(matrix(NA_real_, model$width, length(alpha)))
    }
    arms <- trial_design(arm$lifetime)$arms
    request <- list(spec = core_spec(model, alpha, 1L), arms = arms, clean = FALSE, times = numeric())
    matrix(nan_to_na(call_core(core_limit, request, model)$fits$estimate), model$width)
  })
  do.call(rbind, truth)
}

# Cured patients need an end of follow-up. Adding one changes the limit, unless the family is right.
#' @export
true_parameters.aft_model <- function(model, design, alpha) {
  lifetimes <- lapply(design$arms, `[[`, "lifetime")
  if (!any(vapply(lifetimes, has_cured, NA))) {
    design <- replace_arms(design, censoring = NULL, follow_up = Inf)
  } else if (!has_cure(model$estimator) || any(vapply(lifetimes, `[[`, "", "family") != model$estimator$family)) {
    return(matrix(NA_real_, model$width, length(alpha)))
  }
  nan_to_na(regression_limit(without_outliers(design), model, alpha)$estimate)
}

# The function that turns a batch into sums. It goes to workers, so it holds only what it needs.
batch_runner <- function(request, model, hypotheses, truth, sig.level) {
  force(list(request, model, hypotheses, truth, sig.level))
  function(batch, threads = request$spec$threads) {
    request$spec$threads <- threads
    reply <- call_core(core_simulate, c(request, batch), model)
    fits <- as_fits(reply$fits, model)
    by_alpha <- function(x) rowSums(matrix(x, ncol = batch$to - batch$from), na.rm = TRUE)
    tests <- lapply(hypotheses, wald_along, fits, model)
    count <- function(f) unlist(lapply(tests, function(test) by_alpha(f(test))), use.names = FALSE)
    error <- fits$estimate - as.vector(truth)
    list(
      rejected = count(function(test) test$p_value <= sig.level),
      tested = count(function(test) !is.na(test$p_value)),
      dependent = count(function(test) test$dependent),
      fitted = by_alpha(!is.na(fits$estimate[1L, ])), early = reply$early,
      error = by_alpha(error), squared_error = by_alpha(error^2), variance = by_alpha(parameter_variances(fits))
    )
  }
}

check_simulated_fits <- function(sums, model, request) {
  alpha <- request$spec$alpha
  if (all(sums$fitted == 0)) {
    first <- call_core(core_simulate, c(request, from = 0, to = 1), model)$fits
    abort_no_estimate(failure_reasons(as_fits(first, model), model, alpha), alpha)
  }
  by_hypothesis <- function(x) colSums(matrix(x, length(alpha)))
  if (any(by_hypothesis(sums$tested) == 0 & by_hypothesis(sums$dependent) > 0)) {
    raise_fault(list(code = "dependent"), model)
  }
}

# Follow-up that ends early in fewer trials than this share is chance, not the design.
tolerated_short_followup <- 0.05

# Why method = "km" is not valid for a design, in `early` of whose trials follow-up ended early; or NULL.
describe_invalid_km <- function(source, early) {
  design <- source$design
  model <- source$model
  if (any(arm_facts(design)$cut_short)) {
    return(paste0(
      "In this design ", describe_fault(list(code = "short_follow_up"), model),
      if (model$groups > 1L) ", or test = \"robsurvdiff\"", "."
    ))
  }
  if (early > tolerated_short_followup) {
    return(paste0(
      "Follow-up ends early in ", format_percent(early), " of the trials, so ",
      "method = \"km\" is biased. Use method = \"conditional\"."
    ))
  }
  if (is.null(model$estimator$family)) {
    return(NULL)
  }
  # Far outliers can ruin the variance at a small alpha under any method, which a simulation is there to show.
  arms <- without_outliers(design)$arms
  request <- list(spec = core_spec(model, source$alpha), arms = arms, clean = FALSE, times = numeric())
  fits <- as_fits(call_core(core_limit, request, model)$fits, model)
  infinite <- unlist(lapply(fits$failures, function(failure) if (failure$fault$code == "no_variance") failure$index))
  if (length(infinite) > 0L) {
    paste0(
      "At alpha = ", enumerate(format_number(source$alpha[infinite]), most = 4L), " method = \"km\" has no finite ",
      "variance, as under heavy loss to follow-up or a steeply falling hazard. Use method = \"conditional\"."
    )
  } else {
    estimation <- list(model = model, alpha = source$alpha, groups = TRUE, fits = fits)
    diagnose_falling_hazard(c(estimation, list(available = !is.na(fits$estimate[1L, ]))))$text
  }
}
