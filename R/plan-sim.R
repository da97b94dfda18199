#' Simulate the level and power of a test
#'
#' Draws trials from a design, and tests each along `alpha` as [robwald()], [robsurvreg()] or
#' [robsurvdiff()] would. They are the trials that [simulate()][trial_design] gives from the same seed.
#'
#' The rejection rate \eqn{r} is over the \eqn{k} trials that gave a test, and its Monte
#' Carlo error is \eqn{\sqrt{r (1 - r) / k}}{sqrt(r (1 - r) / k)}. Bias and mean squared
#' error are measured from the parameters of each arm without its outliers. If the arm is
#' not of the family `dist`, they are measured from the value that the estimate converges
#' to without outliers and censoring, which an arm with a cure fraction does not have.
#' The coefficients of `"robsurvreg"` are measured from their limit likewise.
#'
#' Where `method = "km"` is not valid for the design, there is one warning, of the classes
#' `robwald_short_followup` and `robwald_unreliable`. Single trials raise none.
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
#'   fits. Labels are the names of the arms. `"robsurvdiff"` takes one; see [robwald_power()].
#' @param nsim The number of trials.
#' @param dist A family, as for [robwald()].
#' @param sig.level The significance level.
#' @param test `"robwald"`, `"robsurvreg"` or `"robsurvdiff"`, as in [robwald_power()]. The last two
#'   test the arm, and need no `method`.
#' @param logrank Whether to run the ordinary log-rank test of equal arms on the same trials; by default,
#'   beside the last two tests. It is one-sided when `alternative` says which arm lives longer: for
#'   `"robsurvdiff"`, and for `"robsurvreg"` with its default `null`.
#' @param ... For `plot()`, graphical parameters. Otherwise not used.
#' @return A list of class `robwald_sim` with three data frames, which `as.data.frame()`
#'   gives by `what`:
#'   * `table`: `alpha`, `rejection`, `mc.error`, `failed`, the trials without a
#'     test, and `events`, the number expected in a trial. A list in `null` adds `hypothesis`.
#'   * `estimates`: for each `alpha` and `term`, the `truth`, `bias`, `mse`, and the
#'     paper's `variance.ratio`: the mean variance estimate over the mean squared error.
#'     `"robsurvdiff"` has none.
#'   * `arms`: the `patients` and expected `events` of each `arm`.
#'
#'   The field `logrank` has the `rejection`, `mc.error`, `failed` and `alternative` of any log-rank test.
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
#'
#' two <- trial_design(lifetime("exponential", median = 12), hazard.ratio = 0.6, follow_up = 24)
#' robwald_sim(two, n = 200, nsim = 200, alpha = c(0, 0.5), test = "robsurvdiff")
#' @export
robwald_sim <- function(design, n, null = NULL, nsim = 1000, alternative = "two.sided",
                        alpha = seq(0, 1, by = 0.1), dist = "weibull", method = "km",
                        bread = "empirical", sig.level = 0.05, test = "robwald", logrank = NULL, ...) {
  check_arguments(...)
  check_given(design, "design", "a trial_design()")
  if (!inherits(design, "trial_design")) refuse_value(design, "design", "a trial_design()")
  test <- check_test(test)
  source <- planning_source(design, "design", alpha, TRUE, dist, if (!missing(method)) method, bread, test)
  sizes <- arm_sizes(source$design, n)
  nsim <- check_count(nsim, "nsim", 1, limits$nsim)
  sig.level <- check_share(sig.level, "sig.level")
  logrank <- check_flag(logrank %||% (test != "robwald"), "logrank")
  if (logrank && length(sizes) < 2L) abort("The log-rank test compares arms, and the design has one.")

  request <- list(arms = source$design$arms, sizes = sizes, seed = draw_seed())
  env <- parent.frame()
  simulated <- with_planned_method(source, function(source) {
    planned_test(source)$simulate(source, request, nsim, null, alternative, sig.level, env)
  })
  source <- simulated$source
  sums <- simulated$sums
  notes <- report_simulation(nsim - min(sums$tested), nsim, simulated$invalid)
  direction <- if (planned_test(source)$directed(null)) check_alternative(alternative) else "two.sided"
  table <- do.call(new_table, c(
    list(hypothesis = if (is.list(null)) rep(names(simulated$hypotheses), each = length(source$alpha))),
    source["alpha"], rejection_rates(sums$rejected, sums$tested, nsim)
  ))
  result <- new_result(class = "robwald_sim", list(
    table = table, estimates = simulated$estimates,
    logrank = if (logrank) ordinary_rates(sums, source$design, request, nsim, direction, sig.level),
    hypotheses = simulated$hypotheses, n = sum(sizes), nsim = nsim, sig.level = sig.level, notes = notes,
    source = describe_source(source)
  ))
  add_arm_counts(result, source)
}

# Raises what a user must know of a simulation, and returns it for `print()`.
report_simulation <- function(untested, nsim, invalid) {
  failed <- if (untested > tolerated_failures * nsim) {
    paste(
      "Up to", format_count(untested), "of", format_count(nsim),
      "trials gave no test. The rates are those of the remaining trials."
    )
  }
  if (!is.null(failed)) warn(failed)
  if (!is.null(invalid)) warn(invalid, class = c("robwald_short_followup", "robwald_unreliable"))
  c(failed, invalid)
}
