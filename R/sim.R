#' Simulate the level and power of a test
#'
#' Draws trials from a design, fits each along `alpha`, and tests it as [robwald()]
#' would.
#'
#' The rejection rate \eqn{r} is over the \eqn{k} trials that gave a test, and its Monte
#' Carlo error is \eqn{\sqrt{r (1 - r) / k}}{sqrt(r (1 - r) / k)}. Bias and mean squared
#' error are measured from the parameters of each arm without its outliers. If the arm is
#' not of the family `dist`, they are measured from the value that the estimate converges
#' to without outliers and censoring, which an arm with a cure fraction does not have.
#'
#' The work runs on threads, shows a progress bar in interactive use and can be
#' interrupted. If a `future::plan()` other than sequential is set, batches of trials go
#' to its workers, each on one thread; this needs the package future.apply. The result
#' follows [set.seed()], and is the same for any number of threads or workers.
#'
#' @inheritParams robwald
#' @param design A [trial_design()].
#' @param n The total number of patients in a trial.
#' @param null A hypothesis as for [robwald()], or a list of hypotheses, which share the
#'   fits. Labels are the names of the arms.
#' @param nsim The number of trials.
#' @param dist A family, as for [robwald()].
#' @param sig.level The significance level.
#' @param ... For `plot()`, graphical parameters. Otherwise not used.
#' @return A list of class `robwald_sim` with two data frames, which `as.data.frame()`
#'   gives by `what`:
#'   * `table`: `alpha`, `rejection`, `mc.error` and `failed`, the trials without a
#'     test. A list in `null` adds `hypothesis`.
#'   * `estimates`: for each `alpha` and `term`, the `truth`, `bias`, `mse`, and the
#'     paper's `variance.ratio`: the mean variance estimate over the mean squared error.
#' @examples
#' design <- trial_design(
#'   lifetime("weibull", scale = 2, shape = 5),
#'   censoring = lifetime("exponential", scale = 17.4),
#'   contamination = 0.05, outliers = lifetime("exponential", scale = 5)
#' )
#' set.seed(1)
#' sim <- robwald_sim(design, n = 100, null = c(shape = 5), nsim = 200)
#' sim
#' plot(sim)
#' head(as.data.frame(sim, what = "estimates"))
#' @export
robwald_sim <- function(design, n, null = NULL, nsim = 1000, alternative = "two.sided",
                        alpha = seq(0, 1, by = 0.1), dist = "weibull", method = "km",
                        bread = "empirical", sig.level = 0.05, ...) {
  check_arguments(...)
  check_given(design, "design", "a trial_design()")
  if (!inherits(design, "trial_design")) refuse_value(design, "design", "a trial_design()")
  source <- planning_source(design, "design", alpha, TRUE, dist, if (!missing(method)) method, bread)
  model <- source$model
  alpha <- source$alpha
  sizes <- arm_sizes(source$design, n)
  nsim <- check_count(nsim, "nsim", 1, limits$nsim)
  sig.level <- check_share(sig.level, "sig.level")
  hypotheses <- read_hypotheses(null, alternative, model, parent.frame())
  truth <- true_parameters(source$design, model, alpha)

  request <- list(
    spec = core_spec(model, alpha), arms = source$design$arms, sizes = sizes, seed = draw_seed()
  )
  run <- batch_runner(request, model, hypotheses, truth, sig.level)
  functions <- user_functions(model, hypotheses)
  sums <- sum_batches_by_plan(plan_batches(nsim, n, length(alpha), model), run, functions)
  notes <- report_simulation(sums, nsim, model, request)

  rejection <- nan_to_na(as.vector(sums$rejected / sums$tested))
  table <- new_table(
    hypothesis = if (is.list(null)) rep(names(hypotheses), each = length(alpha)),
    alpha = alpha, rejection = rejection,
    mc.error = sqrt(rejection * (1 - rejection) / as.vector(sums$tested)),
    failed = as.integer(nsim - sums$tested)
  )
  mean <- function(total) nan_to_na(as.vector(total) / rep(sums$fitted, each = nrow(truth)))
  mse <- replace(mean(sums$squared_error), is.na(truth), NA)
  estimates <- new_table(
    alpha = rep(alpha, each = nrow(truth)), term = model$names, truth = as.vector(truth),
    bias = replace(mean(sums$error), is.na(truth), NA), mse = mse,
    variance.ratio = mean(sums$variance) / mse
  )
  new_result(class = "robwald_sim", list(
    table = table, estimates = estimates, hypotheses = lapply(hypotheses, describe_hypothesis),
    n = sum(sizes), nsim = nsim, sig.level = sig.level, notes = notes,
    source = describe_source(source)
  ))
}

read_hypotheses <- function(null, alternative, model, env) {
  nulls <- if (is.list(null)) null else list(null)
  if (length(nulls) == 0L) abort("`null` is an empty list. Give at least one hypothesis.")
  hypotheses <- lapply(nulls, new_hypothesis, alternative, model, env)
  labels <- vapply(hypotheses, function(h) describe_hypothesis(h)$null, "")
  named <- nzchar(names(nulls) %||% character(length(nulls)))
  labels[named] <- names(nulls)[named]
  stats::setNames(hypotheses, make.unique(labels, sep = " #"))
}

user_functions <- function(model, hypotheses) {
  of_hypothesis <- function(h) c(h$user_function, lapply(h$restrictions, `[[`, "functions"))
  unname(unlist(c(model$estimator$user_function, lapply(hypotheses, of_hypothesis))))
}

# What each parameter is meant to estimate, with a column for each alpha.
true_parameters <- function(design, model, alpha) {
  truth <- lapply(design$arms, function(arm) {
    cured <- has_cured(arm$lifetime)
    if (identical(arm$lifetime$family, model$estimator$family) && cured == has_cure(model$estimator)) {
      return(matrix(arm$lifetime$parameters, model$width, length(alpha)))
    }
    if (cured) {
      return(matrix(NA_real_, model$width, length(alpha)))
    }
    arms <- trial_design(arm$lifetime)$arms
    request <- list(spec = core_spec(model, alpha, 1L), arms = arms, clean = FALSE, times = numeric())
    matrix(nan_to_na(call_core(core_limit, request, model)$curve$estimate), model$width)
  })
  do.call(rbind, truth)
}

# The function that turns a batch into sums. It goes to workers, so it holds only what it needs.
batch_runner <- function(request, model, hypotheses, truth, sig.level) {
  force(list(request, model, hypotheses, truth, sig.level))
  function(batch, threads = request$spec$threads) {
    request$spec$threads <- threads
    reply <- call_core(core_simulate, c(request, batch), model)
    curve <- as_curve(reply$curve, model)
    by_alpha <- function(x) rowSums(matrix(x, ncol = batch$to - batch$from), na.rm = TRUE)
    tests <- lapply(hypotheses, test_fits, curve, model)
    count <- function(f) unlist(lapply(tests, function(test) by_alpha(f(test))), use.names = FALSE)
    size <- nrow(truth)
    error <- curve$estimate - as.vector(truth)
    list(
      rejected = count(function(test) test$p_value <= sig.level),
      tested = count(function(test) !is.na(test$p_value)),
      dependent = count(function(test) test$dependent),
      fitted = by_alpha(!is.na(curve$estimate[1L, ])), early = reply$early,
      error = by_alpha(error), squared_error = by_alpha(error^2),
      variance = by_alpha(matrix(curve$covariance, size^2)[seq(1L, size^2, by = size + 1L), ])
    )
  }
}

# Follow-up that ends early in fewer trials than this share is chance, not the design.
tolerated_short_followup <- 0.05

# Raises what a user must know of a simulation, and returns it for `print()`.
report_simulation <- function(sums, nsim, model, request) {
  alpha <- request$spec$alpha
  if (all(sums$fitted == 0)) {
    first <- call_core(core_simulate, c(request, from = 0, to = 1), model)$curve
    abort_no_estimate(curve_reasons(as_curve(first, model), model), alpha)
  }
  by_hypothesis <- function(x) colSums(matrix(x, length(alpha)))
  if (any(by_hypothesis(sums$tested) == 0 & by_hypothesis(sums$dependent) > 0)) {
    raise_fault(list(code = "dependent"), model)
  }
  failed <- if (nsim - min(sums$tested) > tolerated_failures * nsim) {
    paste(
      "Up to", format_count(nsim - min(sums$tested)), "of", format_count(nsim),
      "trials gave no test. The rates rest on the others."
    )
  }
  early <- if (model$estimator$method == "km" && sums$early > tolerated_short_followup * nsim) {
    paste0(
      "Follow-up ends early in ", format_percent(sums$early / nsim), " of the trials, so ",
      "method = \"km\" is biased. Use method = \"conditional\"."
    )
  }
  if (!is.null(failed)) warn(failed)
  if (!is.null(early)) warn(early, class = "robwald_short_followup")
  c(failed, early)
}
