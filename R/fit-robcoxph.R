#' Robust Cox regression
#'
#' Fits Cox's proportional hazards model so that a few patients who contradict it have bounded influence. At
#' `alpha = 0` it is [survival::coxph()]. To ask whether a few patients decided a `coxph()` fit that you already have,
#' give that fit to [robcheck()].
#'
#' Under Cox's model, a patient's cumulative hazard \eqn{E} at the time of failure has a unit exponential distribution.
#' Each patient in each risk set is weighted by \eqn{E^{\alpha/2} e^{-\alpha E}}{E^(alpha / 2) exp(-alpha E)}, for
#' their cumulative hazard so far. A patient who lives far longer than their covariates predict ends up as if removed,
#' and one who fails far too early counts for less. The weights depend only on the past, so the estimate is consistent
#' when the model is right. `vignette("methods", "robwald")` has the equations and the simulated errors.
#'
#' Weighted partial likelihoods are due to Bednarski (1993) and Sasieni (1993). This choice of weights is the
#' package's own, and has not been peer reviewed.
#'
#' @section Limits:
#' * Only the order of the times is used. So the model resists patients who contradict their covariates better than
#'   it resists outlying times in one arm of a trial; use [robsurvdiff()] for those.
#' * A patient with an extreme covariate can still decide the estimate. The fit then warns, and `leverage = TRUE`
#'   prevents it, as in [robsurvreg()].
#' * If the hazards are not proportional, the estimate is an average over time whose weights change with `alpha`.
#'   An estimate that moves along `alpha` can be a sign of that, as well as of outliers; see [survival::cox.zph()].
#' * With many recurrent events for each patient, every cumulative hazard is large, and the fit warns.
#' * `tt()`, penalised terms, frailties, exact ties, multi-state responses and interval censoring are refused. For a
#'   covariate that changes with time, use start-stop rows with `id`. For an interaction with `strata()`, give the
#'   `coxph()` fit in place of a formula.
#'
#' @inheritParams robsurvreg
#' @param formula A model formula with a right-censored or start-stop [survival::Surv()] response. It may have
#'   factors, interactions, splines, [offset()], [survival::strata()] and [survival::cluster()]. Or a `coxph()` fit,
#'   whose rows, coefficient names, `ties` and `robust` are kept; see "Fits of the survival package" in [robwald()].
#' @param weights Case weights, as in `coxph()`. Whole numbers count identical patients, unless `robust = TRUE`.
#' @param ties `"efron"` or `"breslow"`.
#' @param robust Whether to use the sandwich variance in place of the model-based one. As in `coxph()`, the default is
#'   `TRUE` with `cluster()`, with weights that are not whole numbers, or with several events for one `id`. This choice
#'   is independent of `alpha`.
#' @return A list of the classes `robcoxph` and `robwald_fit`, with the fields `coefficients`, which are log hazard
#'   ratios under the names that `coxph()` gives them, `var`, `alpha` and `other_root` (or `NULL`). Its other fields are
#'   internal. It has the methods of a [robsurvreg()] fit.
#' @seealso [predict.robcoxph()], [residuals.robcoxph()], [marginal()], [select_alpha()], [robwald_fit] and
#'   [robsurvreg-ecosystem].
#' @references Bednarski, T. (1993). On sensitivity of Cox's estimator. *Statistics and Decisions*.
#'
#'   Sasieni, P. (1993). Maximum weighted partial likelihood estimators for the Cox model. *Journal of the American
#'   Statistical Association*.
#' @examples
#' fit <- robcoxph(Surv(time, status) ~ sex + age + strata(disease), data = kidney)
#' summary(fit)
#' robwald(fit, null = "sex")
#'
#' # The robust form of a fit that you already have.
#' robcoxph(coxph(Surv(time, status) ~ age:strata(sex) + strata(sex), lung))
#'
#' # Competing risks: the cause-specific hazard, and Fine and Gray's subdistribution hazard.
#' causes <- transform(mgus2,
#'   time = ifelse(pstat == 1, ptime, futime),
#'   cause = factor(ifelse(pstat == 1, 1, 2 * death), 0:2, c("censored", "progression", "death"))
#' )
#' robcoxph(Surv(time, cause == "progression") ~ sex + age, causes)
#' rows <- finegray(Surv(time, cause) ~ id + sex + age, causes, etype = "progression")
#' robcoxph(Surv(fgstart, fgstop, fgstatus) ~ sex + age, rows, weights = fgwt, id = id)
#'
#' # Inverse propensity weights, for which the variance is the sandwich.
#' propensity <- fitted(glm(hormon ~ age + size + pmin(nodes, 10), binomial, rotterdam))
#' robcoxph(Surv(dtime, death) ~ hormon, rotterdam,
#'   weights = ifelse(hormon == 1, 1 / propensity, 1 / (1 - propensity))
#' )
#' @export
robcoxph <- function(formula, data, alpha = 0.5, weights, subset, na.action, ties = "efron", robust, id,
                     leverage = FALSE, ...) {
  if (missing(formula) || !is_survival_fit(with_status_guard(formula))) check_formula(formula)
  if ("tt" %in% ...names()) check_terms(quote(tt(x)), TRUE, every_kind)
  if ("cluster" %in% ...names()) abort("Give the clusters in the formula, as in `~ arm + cluster(centre)`.")
  if (missing(robust)) robust <- NULL
  check_arguments(...)
  call <- result_call(match.call(), "robcoxph")
  if (is_survival_fit(formula)) {
    settings <- list(alpha = alpha, ties = ties, robust = robust, leverage = leverage)
    return(robust_refit(formula, "coxph", read_data(data), settings, call, parent.frame()))
  }
  input <- cox_input(formula, data, call, na.action)
  estimator <- cox_estimator(ties, robust, leverage, input$sample)
  make_room(input$sample)
  new_fit("robcoxph", estimator, alpha, input, call)
}

cox_input <- function(formula, data, call, na.action) {
  frame <- read_frame(formula, data, call, regression = TRUE, accepts = setdiff(every_kind, "interval"))
  # As in coxph(), factors are coded as if there were an intercept.
  attr(attr(frame, "terms"), "intercept") <- 1L
  as_cox_input(frame_sample(frame, na.action, regression = TRUE, cox = TRUE))
}

# The input with its ties made exact, and with its weights taken as case weights.
as_cox_input <- function(input) {
  check_stratum_count(input$sample)
  input$sample <- c(tie_times(input$sample), weighting = "case")
  if (!is.null(input$sample[["pieces"]])) input$sample$pieces <- tie_times(input$sample$pieces)
  input
}

#' @export
read_again.robcoxph <- function(x, call, data) cox_input(call$formula, data, call, "na.omit")
