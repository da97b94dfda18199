#' When a result cannot be trusted
#'
#' A large-sample Wald test can reject a true null far more often than its level says. Every fit and test is
#' checked for the known causes. Each one that is found is a warning, raised once, which inherits from
#' `robwald_unreliable` and has a class of its own. The result keeps it, and `print()` and `summary()` repeat it.
#'
#' | class | what was found | the way out |
#' |---|---|---|
#' | `robwald_short_followup` | `"km"`: in a group of n rows, the Kaplan-Meier survival at the largest time is above 0.5 / sqrt(n). | `method = "conditional"` |
#' | `robwald_heavy_weight` | `"km"`: one event has a weight above 1 / sqrt(n). | `method = "conditional"` |
#' | `robwald_falling_hazard` | `"km"`: the fitted shape is at most 4 alpha / (1 + 4 alpha). | `method = "conditional"` |
#' | `robwald_unequal_followup` | A log-rank test of the censoring times has p < 0.001. | [robsurvdiff()] |
#' | `robwald_branch` | There is a second solution, or log spread has a slope in `alpha` above 1 in size. | another `alpha`, `permute` |
#' | `robwald_few_events` | A group has under 25 + 5r events, for r restrictions. | `permute`, `boot` |
#' | `robwald_few_events` | A regression has under 25 + 5r degrees of freedom for what is tested, or under 10 events a coefficient. | `small.sample` |
#' | `robwald_few_clusters` | The same, counted in clusters. | `boot` |
#' | `robwald_leverage` | Leverage weights would move a coefficient by two standard errors, or double one of those. | `leverage` |
#' | `robwald_short_cure` | Over 10% of those not cured are still to fail when follow-up ends. | no [cure_dist()] |
#'
#' A test is judged by the groups and coefficients that its hypothesis speaks of, except for short follow-up,
#' leverage and cure. A fit is judged as tests of one restriction are.
#'
#' **The shape** is the power k with which the distribution function rises from zero: `shape` for the Weibull,
#' log-logistic and gamma, and 1 / (`sigma` `Q`) for the generalised gamma. The lognormal counts as
#' k = 1.6 / `sdlog`, which also bounds the generalised gamma's. A [custom_dist()]'s is read from its 0.5% and 5% quantiles.
#'
#' **Follow-up** is compared between groups, and in a regression along each column that has two or three
#' values, which share the 0.001. It is not compared along a continuous covariate.
#'
#' **A change of branch.** With many outliers, the estimate moves at some `alpha` from a solution that they pull
#' to one that ignores them. Groups that are alike may do so at different `alpha`, and look different in between.
#' The spread is that of log time. The rule cannot see every such case, so look at the curve around your `alpha`.
#'
#' **Events** of unequal weight, or in clusters, count as \eqn{(\sum w)^2 / \sum w^2}{sum(w)^2 / sum(w^2)}, where
#' \eqn{w} is the weight of an event or of a cluster's events. A regression's degrees of freedom are a
#' close lower bound of those of `small.sample`, or its effective number of clusters.
#'
#' A remedy ends the warning that it answers, but not where it is known to fall short: `boot` with under 10 events,
#' clusters or degrees of freedom, `small.sample` above `alpha = 0.5`, and either for what rests on one event.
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
