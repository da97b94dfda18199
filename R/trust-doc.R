#' When a result cannot be trusted
#'
#' A large-sample Wald test can reject a true null far more often than its level says. Every fit and test is
#' checked for the known causes. Each one that is found is a warning, raised once, which inherits from
#' `robwald_unreliable` and has a class of its own. The result keeps it, and `print()` and `summary()` repeat it.
#' A right p-value can still favour the wrong group; that is the warning [robwald_crossing].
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
#' * `robwald_poor_fit`, from [marginal()]: for an arm's own patients, the model and Kaplan-Meier differ at the 5% level
#'   over all arms and times, and by over half the model's standard error. Try [select_dist()].
#'
#' @section Where a time ratio cannot be tested:
#' These touch a `ratio` other than 1 in [robsurvdiff()], and such a margin for two levels of a [robsurvreg()] term.
#' Where the ratio is only estimated they are a printed note. State the margin as a hazard ratio, and test it in the
#' robust Cox model: `robwald(robcoxph(...), null = c(arm = log(1.25)), alternative = "less")`.
#'
#' * `robwald_clumped_times`: events are found at visits, so that a ratio moves whole clumps past each other. Two events
#'   have over a 5% chance of being tied; or a stretch of log time, a tenth of the events' interquartile range long,
#'   holds more than 15 events, which are over 15% of all, or over 5% and three standard errors more than the stretch
#'   on either side holds. Events that are given as intervals do not count.
#' * `robwald_plateau`: the curves level off. Up to the time at which 5% of the patients are left, the event rate of the
#'   second half is under a fifth of that of the first, at which ten events were due. A [cure_dist()] allows for that.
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
#' clusters or degrees of freedom; `small.sample` with strata, or above `alpha = 0.5`, or above 0.25 with under 8 events
#' a coefficient, or above 0 with under 4; either for what rests on one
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

#' When a test favours a group that does worse
#'
#' A robust test discounts early deaths and long survivors. So it can find a treatment better that kills some patients
#' at once, or kills those who would have been cured. The p-value is right, since the groups do differ, but its
#' direction misleads. Every significant result that says which of two groups lives longer is therefore held against
#' their Kaplan-Meier curves.
#'
#' If the favoured group does worse at some time, the test raises a warning of class `robwald_crossing`, which says
#' when and by how much, and keeps it in its field `crossing`. The same sentence follows the printed decision and stands
#' under the plots. The decision is not withheld, so this is no [robwald_unreliable] warning. Report the ordinary test
#' and both curves, and do not claim a benefit from the robust test alone.
#'
#' @section What is checked:
#' * [robsurvdiff()] for two groups.
#' * [robwald()] with one restriction between two groups, on a built-in family's location parameter, `cure`, or a
#'   quantile, mean, survival rate, restricted mean or hazard. Where `method = "km"` is not valid, the check is of the
#'   conditional method's decision.
#' * [robwald()] on a regression, with one restriction between two levels of a term that is not an interaction.
#'   `summary()` of the fit prints the sentence for such coefficients, without a warning.
#'
#' A `null` that is a function is not checked, nor are resamples and simulated trials. The warning is for p-values up to
#' 0.05, or up to `1 - conf.level` if that is more; `print()` and `plot()` use their own `sig.level`.
#'
#' @section The rule:
#' The curves are compared when 2.5%, 5%, 10%, 25%, 50%, 75%, 90% and all of the events have happened, but at least
#' five, and no later than the end of either curve. The test warns if the favoured one is two standard errors below the
#' other. The variance is that of two proportions, pooled, with the effective sample sizes of Greenwood's formula.
#'
#' They are also compared at 95%, 97.5% and 99% of the events. A few long survivors decide the gap there, so a warning
#' needs three standard errors. From two on, the sentence is printed without a warning.
#'
#' With a margin, the reference curve is first moved by it. A margin on a survival rate, a hazard or a cure fraction
#' is taken as the hazard ratio that it implies, and any other as a time ratio, unless the model has hazard ratios.
#'
#' The curves use sampling weights, but not covariates, strata or clusters. Under delayed entry they start when enough
#' patients have entered, and an event that is known within an interval is spread evenly over it. Above 20,000 rows in
#' a group, times are rounded to a grid of 1,000.
#'
#' No warning does not prove that there is no harm. `vignette("methods", "robwald")` gives the rates that remain.
#' `options(robwald.muffle = "robwald_crossing")` stops the warning; results still print it.
#'
#' @examples
#' # The frailest quarter of the treated die at once, and nobody lives longer for it.
#' life <- qweibull(ppoints(600), 1.5)
#' trial <- data.frame(
#'   time = c(life, ifelse(life < quantile(life, 0.25), life / 20, life)),
#'   arm = rep(c("control", "treated"), each = 600)
#' )
#' robsurvdiff(Surv(time) ~ arm, trial, alpha = 0.5)
#' @name robwald_crossing
NULL
