#' A cure fraction
#'
#' Adds to any family a share of patients who never fail, for survival curves that level off.
#'
#' With \eqn{S_u} the survival of the others, \eqn{S = \pi + (1 - \pi) S_u}{S = pi + (1 - pi) Su}.
#' At `alpha = 0` the fit is that of the usual mixture cure likelihood. At a larger `alpha`, a
#' very late failure is an outlier, and does not drag the others' lifetimes with it. The method
#' is always `"conditional"`.
#'
#' In [mdpde()] and [robwald()] each group gets the parameter `cure`, which is \eqn{\pi}{pi};
#' `null = "cure"` tests on the logit scale that it is equal across them. In [robsurvreg()] the
#' logit of \eqn{\pi}{pi} has the coefficients `cure:(Intercept)` and so on. `null = "cure"` then
#' tests all of those but the intercept, and `null = "cure:arm"` one term. The other
#' coefficients describe only the patients who are not cured.
#'
#' The mean lifetime is infinite, and so is any quantile above \eqn{1 - \pi}{1 - pi}; use a
#' survival rate or a restricted mean. If over a tenth of the uncured patients may fail after follow-up ends, the
#' fraction is determined by the family rather than by a plateau in the data, and the fit warns.
#'
#' @section A group that shows no cure:
#' In [mdpde()] and [robwald()], a group whose fraction runs to 0 is fitted with `cure = 0`, also in
#' resamples and simulated trials. Its other estimates and their variance are those of the family
#' alone. They can be tested and predicted, and so can survival rates, restricted means and quantiles,
#' as with `null = "surv(24)"`. The mean cannot, because any fraction above 0 makes it infinite.
#'
#' The fraction itself is then on the boundary of its range, where a Wald test or interval is not valid.
#' It has no standard error or interval, and its entries in `vcov()` are 0. A hypothesis that involves it, as the
#' default `null` does, has no p-value.
#'
#' In [robsurvreg()] a fraction of 0 would need an infinite coefficient, so the fit is refused. Compare such
#' arms with `robwald()` of a formula. [robwald_power()] refuses a design with such an arm; use [robwald_sim()].
#'
#' @param dist The family of those who fail: a name, or a [custom_dist()].
#' @param formula For a regression, the covariates of the fraction, as in `~ arm`. By default
#'   they are those of the model.
#' @param ... Not used; a misspelt argument is an error.
#' @return A list of class `cure_dist`, for the argument `dist`.
#' @seealso [select_dist()]
#' @examples
#' recurrence <- subset(colon, etype == 1)
#' robwald(Surv(time, status) ~ rx, recurrence, "cure", alpha = 0.5, dist = cure_dist("weibull"))
#' robsurvreg(Surv(time, status) ~ rx + age, recurrence, dist = cure_dist("lognormal", ~rx))
#' @export
cure_dist <- function(dist, formula = NULL, ...) {
  check_given(dist, "dist", "the family of those who fail")
  check_arguments(...)
  if (inherits(dist, "cure_dist")) abort("`dist` has a cure fraction already.")
  if (!is.null(formula)) {
    if (!is.null(attr(extra_terms(formula, "formula"), "offset"))) abort("A cure fraction cannot have an offset.")
    environment(formula) <- copy_scope(environment(formula), all.names(formula))
  }
  new_result(list(dist = read_dist(dist)$dist, formula = formula), "cure_dist")
}

#' @export
print.cure_dist <- function(x, ...) {
  check_passed_arguments(..., .refused = unprintable_arguments(...))
  cat(describe_estimator(new_estimator(current_format(x), NULL, "empirical")), "\n", sep = "")
  invisible(x)
}

# Which of some stacked estimates are the cure fraction of a group, and 0.
on_boundary <- function(model, estimate) {
  !is.na(estimate) & estimate == 0 & rep_len(model$layout$link == "logit", length(estimate))
}

# The start of a sentence that names the fractions on the `boundary`; or NULL if there are none.
describe_boundary <- function(model, boundary) {
  if (any(boundary)) {
    paste(
      "the cure", plural(sum(boundary), "fraction"), enumerate(ticked(model$names[boundary]), 4L),
      plural(sum(boundary), "is", "are"), "0, which is on the boundary"
    )
  }
}
