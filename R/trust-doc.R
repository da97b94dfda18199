#' When a result cannot be trusted
#'
#' A large-sample Wald test can reject a true null far more often than its nominal level. Every fit and test is checked
#' for the known causes. Each cause that is found raises one warning, which has a class of its own and inherits from
#' `robwald_unreliable`. The result keeps its warnings, and `print()` and `summary()` repeat them. A valid p-value can
#' still favour the wrong group, for which there is the separate warning [robwald_crossing].
#'
#' For a test, most checks look only at the groups and coefficients that appear in its hypothesis. The checks of short
#' follow-up, of cure and of a Cox model's weights look at the whole model. A fit is checked as if each coefficient were
#' tested alone, so a warning about one coefficient does not withhold the decision on another. Whether a warning is
#' raised at one `alpha` does not depend on the other values of `alpha`.
#'
#' A result's field `doubts` has the `class`, `alpha` and `text` of each warning. One that affects only some
#' coefficients also has their names, as `terms`. A remedy that is a setting can be given to [update()] of the fit or
#' test that raised the warning.
#'
#' @section Where the method km is not valid:
#' In these cases, use `method = "conditional"`. The printed test shows that method's p-values beside its own.
#'
#' * `robwald_short_followup`: in a group of \eqn{n} rows, the Kaplan-Meier survival at the largest time
#'   exceeds \eqn{0.5 / \sqrt{n}}{0.5 / sqrt(n)}.
#' * `robwald_heavy_weight`: one event has a Kaplan-Meier weight above \eqn{1 / \sqrt{n}}{1 / sqrt(n)}.
#' * `robwald_falling_hazard`: the distribution function rises from zero as \eqn{t^k}, with
#'   \eqn{k \le 4\alpha / (1 + 4\alpha)}{k <= 4 alpha / (1 + 4 alpha)}. That \eqn{k} is `shape` for the Weibull,
#'   log-logistic and gamma, and `1 / (sigma * Q)` for the generalised gamma. The lognormal, and a generalised
#'   gamma near it, count as `1.6 / sdlog`. A [custom_dist()]'s is read from its 0.5% and 5% quantiles.
#'
#' @section Where the model decides:
#' * `robwald_unequal_followup`: a log-rank test of the censoring times has p < 0.001, so the comparison is valid only
#'   if the family is correct. Use [robsurvdiff()], with `strata()` rather than `adjust`, or [robcoxph()]. A regression
#'   is checked for each column that has two or three values, with a Bonferroni correction, but not for continuous
#'   covariates. Where each row was inspected once, the times of inspection are compared. Otherwise a failure within an
#'   interval is placed where it makes the groups most alike, so with few visits the rule can miss a difference.
#' * `robwald_branch`: with many outliers, the estimate moves at some `alpha` from a root that follows them to one that
#'   ignores them. Groups that are alike may make that move at different `alpha`, and look different in between. The
#'   warning is raised if the equations have a second root, or if the log of the fitted spread of log time changes
#'   faster than `alpha` does. If the two roots of a regression are over a standard error apart in some coefficients
#'   alone, it applies only to those. The rule misses some cases, so look at the curve. Use another `alpha`, or
#'   `permute`.
#' * `robwald_short_cure`: the 95% interval for the share of the uncured patients who fail after follow-up ends reaches
#'   above 10%. Fit the family without [cure_dist()].
#' * `robwald_late_entry`: `alpha` times the mean cumulative hazard at entry, by maximum likelihood, exceeds 1.
#'   Patients who enter in the far tail all look like outliers. Use a smaller `alpha`.
#' * `robwald_needs_id`: the rows look like pieces of patients' follow-up, and the result needs whole patients, as it
#'   does with recurrent events, resampling or averages over patients. Give `id`.
#' * `robwald_poor_fit`, from [marginal()]: for an arm's own patients, the model and Kaplan-Meier differ at the 5% level
#'   over all arms and times, and by over half the model's standard error. Try [select_dist()].
#'
#' @section Where extreme covariates decide:
#' `robwald_leverage` is raised if patients who stand apart in a covariate decide a coefficient. It names their rows,
#' the covariate and the coefficients. Check those values first, because they are often errors or codes for missing
#' data. If they are right and the covariate is skewed, transform it. Otherwise use `leverage = TRUE`, or make a
#' variable with only three values a factor, since leverage weights do not act on it.
#'
#' Patients stand apart if they lie beyond a gap in their distances from the covariate's median, so the tail of a skewed
#' covariate does not count merely for being long. They decide a coefficient if, without them, its standard error is
#' over three times as large, or its estimate moves by over one standard error and over twice what chance would
#' explain. A few patients far from the only two other values of a variable need move it by only one standard error.
#' That must hold both in the ordinary fit and at the `alpha` in question, since a robust fit may ignore them
#' already. `vignette("methods", "robwald")` gives the rule and how often it warns.
#'
#' A result with `leverage = TRUE` prints how many patients and events get no weight. If those are more than 5% of the
#' patients, it raises the warning `robwald_weightless`. That does not inherit from `robwald_unreliable`, because the
#' result is valid for the other patients.
#'
#' @section Where a robust Cox fit is not a check of the ordinary one:
#' * The fit gives a robustness weight below a tenth of the highest to over a quarter of the events, or of the rows.
#'   With delayed entry the class is `robwald_late_entry`: patients have many recurrent events, or enter very late, as
#'   with age as the time scale. Count time from a later origin. Otherwise it is `robwald_offset`: an offset is not a
#'   part of the hazard, as in Self and Prentice's case-cohort analysis. Give sampling weights in its place.
#' * A standard error is over three times that of the ordinary fit. If extreme covariates decide the ordinary fit, it is
#'   compared with the fit without them. The class is `robwald_late_entry` with delayed entry, and otherwise
#'   `robwald_branch`. Use a smaller `alpha`.
#' * `robwald_margin`: the robust test shows non-inferiority, and the ordinary Cox model does not. The robust fit gives
#'   late times less weight, so it can miss a late harm. This is checked at the one-sided levels 5% and 2.5%, and at
#'   `(1 - conf.level) / 2`; for another level, set `conf.level` to match. Claim non-inferiority only if the test at
#'   `alpha = 0` shows it too.
#'
#' @section Where a time ratio cannot be tested:
#' These warnings apply to a `ratio` other than 1 in [robsurvdiff()], to such a margin between two levels of a
#' [robsurvreg()] term, and to a margin between the locations, quantiles or means of two groups in [robwald()]. Where
#' the ratio is only estimated, they are printed as a note. State the margin as a hazard ratio, and test it in the
#' robust Cox model: `robwald(robcoxph(...), null = c(arm = log(1.25)), alternative = "less")`.
#'
#' * `robwald_clumped_times`: events are found at visits, so that dividing one group's times by a ratio moves whole
#'   clumps of events past each other. Times count as clumped if two random events have over a 5% chance of being tied,
#'   or if there is a crowded window. A window is a tenth of the interquartile range of the log event times. It is
#'   crowded if it has more than 15 events and they are over 15% of all events, or over 5% and three standard errors
#'   more than either neighbouring window has. Events that are given as intervals do not count.
#' * `robwald_plateau`: the curves level off. Follow-up, up to the time at which 5% of the patients are left, is cut
#'   into two halves. The warning is raised if the event rate of the second half is under a fifth of that of the first,
#'   and ten or more events were expected at the earlier rate. A model with a [cure_dist()] allows for a plateau, and
#'   does not warn.
#'
#' @section Where the sample is small:
#' * `robwald_few_events`: for \eqn{r} restrictions, a group has under \eqn{25 + 5r} events; use `permute` or `boot`.
#'   Or a regression has under \eqn{25 + 5r} degrees of freedom for what is tested, or under 10 events a
#'   coefficient; use `small.sample = TRUE`. A Cox model with the model-based variance warns with under \eqn{5 (p + 2)}
#'   events for \eqn{p} coefficients, or under 5 degrees of freedom; fit fewer terms.
#' * `robwald_few_clusters`: the same rules, with clusters counted in place of events. Use `boot`.
#'
#' Events of unequal weight, or in clusters, count as \eqn{(\sum w)^2 / \sum w^2}{sum(w)^2 / sum(w^2)}, where
#' \eqn{w} is the weight of an event or of a cluster's events. A regression's degrees of freedom are a
#' close lower bound of those of `small.sample`, or its effective number of clusters. A joint test also needs
#' 10 for each of its restrictions alone. If equal weights would have given no warning, it says that a few large weights
#' are the cause.
#'
#' @section When there is no warning:
#' Applying the remedy that a warning names removes that warning. In these cases a correction can fail, so it is not
#' advised, and the warning stays if it is used:
#'
#' * `boot` with under 10 events, clusters or degrees of freedom.
#' * `small.sample` with strata, or above `alpha = 0.5`. With under 8 events for each coefficient that limit falls
#'   to 0.25, and with under 4 it falls to 0.
#' * `boot` or `small.sample` for a coefficient that depends on a single event.
#' * `permute` or `small.sample` with delayed entry.
#'
#' `boot` and `permute` correct the p-value but not the interval. Resamples and simulated trials are not checked.
#'
#' The absence of a warning does not prove that a result is right. `vignette("methods", "robwald")` gives the rates of
#' false rejections that remain. `options(robwald.muffle = )` takes the classes of warnings that should not be raised;
#' printed results still show them.
#'
#' @examples
#' test <- robwald(Surv(time, status) ~ x, aml, method = "conditional", alpha = 0.5)
#' test$doubts[[1]]$class
#' update(test, permute = 199)
#' @name robwald_unreliable
NULL

#' When a test favours a group that does worse
#'
#' A robust test discounts early deaths and long survivors. It can therefore favour a treatment that kills some patients
#' at once, or kills those who would have been cured. The p-value is valid, since the groups do differ, but the
#' direction is misleading. Every significant result that says which of two groups lives longer is therefore compared
#' with their Kaplan-Meier curves.
#'
#' If the favoured group does worse at some time, the test raises a warning of class `robwald_crossing`, which says
#' when and by how much, and keeps it in its field `crossing`. The same sentence follows the printed decision and stands
#' under the plots. Unlike a [robwald_unreliable] warning, this one does not withhold the decision. Report the ordinary
#' test and both curves, and do not claim a benefit from the robust test alone.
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
#' needs three standard errors. A gap of two to three standard errors there is printed as a note, without a warning.
#'
#' With a margin, the reference curve is first moved by it. A margin on a survival rate, a restricted mean, a hazard or
#' a cure fraction is taken as the hazard ratio that it implies, and any other as a time ratio, unless the model has
#' hazard ratios.
#'
#' The curves use weights, but not covariates, strata or clusters. Under delayed entry they start when enough
#' patients have entered, and an event that is known within an interval is spread evenly over it.
#'
#' The absence of this warning does not prove that there is no harm. `vignette("methods", "robwald")` shows how often a
#' harm is missed. `options(robwald.muffle = "robwald_crossing")` stops the warning; results still print it.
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
