#' When a result cannot be trusted
#'
#' A large-sample Wald test can reject a true null far more often than its level says. Every fit and test is
#' checked for the known causes. Each one that is found is a warning, raised once, which inherits from
#' `robwald_unreliable` and has a class of its own. The result keeps it, and `print()` and `summary()` repeat it.
#'
#' A test is judged by the groups and coefficients that its hypothesis speaks of, except for short follow-up,
#' leverage and cure. A fit is judged as tests of one restriction are.
#'
#' @section Where the method km is not valid:
#' Use `method = "conditional"`, whose p-values the test then shows beside its own.
#'
#' * `robwald_short_followup`: in a group of \eqn{n} rows, the Kaplan-Meier survival at the largest time
#'   exceeds \eqn{0.5 / \sqrt{n}}{0.5 / sqrt(n)}.
#' * `robwald_heavy_weight`: one event has a weight above \eqn{1 / \sqrt{n}}{1 / sqrt(n)}.
#' * `robwald_falling_hazard`: the distribution function rises from zero as \eqn{t^k}, with
#'   \eqn{k \le 4\alpha / (1 + 4\alpha)}{k <= 4 alpha / (1 + 4 alpha)}. That \eqn{k} is `shape` for the Weibull,
#'   log-logistic and gamma, and `1 / (sigma * Q)` for the generalised gamma. The lognormal, and a generalised
#'   gamma near it, count as `1.6 / sdlog`. A [custom_dist()]'s is read from its 0.5% and 5% quantiles.
#'
#' @section Where the model or a few rows decide:
#' * `robwald_unequal_followup`: a log-rank test of the censoring times has p < 0.001, so a comparison leans on
#'   the family. Use [robsurvdiff()], with `strata()` rather than `adjust`. A regression is checked along the
#'   columns that have two or three values, which share that level, and not along continuous covariates.
#'   Where each row was inspected once, the times of inspection are compared. Otherwise a failure within an interval
#'   is placed where it makes the groups most alike, so with few visits the rule can miss a difference.
#' * `robwald_branch`: with many outliers, the estimate moves at some `alpha` from a solution that they pull to
#'   one that ignores them. Groups that are alike may do so at different `alpha`, and look different in between.
#'   The rule is that there is a second solution, or that nearby the log of the spread of log time changes
#'   faster than `alpha` does. It cannot see every case, so look at the curve. Use another `alpha`, or `permute`.
#' * `robwald_leverage`: leverage weights would move a coefficient by two of their standard errors, or double
#'   one of those. Use `leverage = TRUE`.
#' * `robwald_short_cure`: the 95% interval for the share of those not cured who are still to fail when follow-up
#'   ends reaches above 10%. Drop [cure_dist()].
#' * `robwald_late_entry`: `alpha` times the mean cumulative hazard at entry, by maximum likelihood, exceeds 1.
#'   Rows that enter in the far tail all look like outliers. Use a smaller `alpha`.
#' * `robwald_needs_id`: the rows look like pieces of patients, and their events recur or they are resampled.
#'   Give `id`.
#'
#' @section Where the sample is small:
#' * `robwald_few_events`: for \eqn{r} restrictions, a group has under \eqn{25 + 5r} events; use `permute` or `boot`.
#'   Or a regression has under \eqn{25 + 5r} degrees of freedom for what is tested, or under 10 events a
#'   coefficient; use `small.sample = TRUE`.
#' * `robwald_few_clusters`: the same, counted in clusters. Use `boot`.
#'
#' Events of unequal weight, or in clusters, count as \eqn{(\sum w)^2 / \sum w^2}{sum(w)^2 / sum(w^2)}, where
#' \eqn{w} is the weight of an event or of a cluster's events. A regression's degrees of freedom are a
#' close lower bound of those of `small.sample`, or its effective number of clusters. A joint test also needs
#' 10 for each of its restrictions alone.
#'
#' @section When there is no warning:
#' A remedy ends the warning that it answers, but not where it can fall short: `boot` with under 10 events,
#' clusters or degrees of freedom; `small.sample` above `alpha = 0.5`, or with strata; either for what rests on one
#' event; and `permute` or `small.sample` with delayed entry. `boot` and `permute` leave intervals as they were.
#' Resamples and simulated trials are not checked.
#'
#' No warning does not prove a result right. `vignette("methods", "robwald")` gives the rates of false rejections
#' that remain. `options(robwald.muffle = )` names classes that are not to be raised; results still print them.
#'
#' @examples
#' test <- robwald(Surv(time, status) ~ x, aml, method = "conditional", alpha = 0.5)
#' test$doubts[[1]]$class
#' update(test, permute = 199)
#' @name robwald_unreliable
NULL
