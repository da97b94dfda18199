#' Summarise a fit
#'
#' Shows the estimates with their intervals, the downweighted rows of each arm,
#' and any second root.
#'
#' A row is downweighted early if it fails before the time at which its weight would be greatest, and otherwise late.
#' Early deaths that gather in one arm may be a harm of its treatment, which the robust fit then plays down. A
#' significant coefficient that compares two levels of a term gets the [check of direction][robwald_crossing], as
#' a note.
#'
#' For [robsurvreg()], the time ratio of a coefficient \eqn{\beta} is \eqn{e^\beta}: above
#' 1, patients live longer. For the Weibull and exponential the hazard ratio is
#' \eqn{e^{-\beta/\sigma}}{exp(-beta / sigma)}: above 1, patients die sooner. Its
#' interval allows for the error in \eqn{\sigma} by the delta method. With strata or a cure
#' fraction there is no single hazard ratio.
#'
#' @param object A fit from [mdpde()], [mestimate()], [robsurvreg()] or [robcoxph()].
#' @param conf.level The level of the intervals.
#' @param by The variable whose levels are the arms, as for [marginal()]. By default they are the groups, or the
#'   levels of a regression's first discrete variable.
#' @param ... Not used; a misspelt argument is an error.
#' @return A list of class `summary.robwald_fit` with the fields `coefficients`, a matrix,
#'   which has a column `df` under `small.sample`;
#'   `downweighted`, the number of rows whose robustness weight is below 0.1;
#'   `downweighted_by_arm`, a data frame with `group`, `when`, the counts `below.0.5`, `below.0.25` and `below.0.1`,
#'   and the `lowest` of those weights; and
#'   `other_root`. A regression adds the matrices `time_ratios`, `hazard_ratios` and
#'   `cure_odds_ratios`, where it has them.
#' @examples
#' summary(robsurvreg(Surv(time, status) ~ sex + ph.ecog, lung))
#' @export
summary.robwald_fit <- function(object, conf.level = 0.95, by = NULL, ...) {
  check_arguments(...)
  conf.level <- check_share(conf.level, "conf.level")
  table <- coefficient_table(object, conf.level)
  fields <- list(fit = object, conf.level = conf.level, other_root = object$other_root)
  fields <- c(fields, lapply(coefficient_ratios(fit_model(object), object), ratio_table, table, conf.level))
  if (!is.null(table$p.value)) table[interval_columns] <- NULL
  fields$coefficients <- as.matrix(table[-1L])
  rownames(fields$coefficients) <- table$term
  fields$crossing <- coefficient_crossings(current_format(object), table, max(0.05, 1 - conf.level))
  if (has_distribution(object$estimator)) {
    weights <- robustness_weights(object)
    fields$downweighted <- sum(weights < min(weight_bounds))
    fields$downweighted_by_arm <- downweighted_rows(current_format(object), weights, by)
  } else if (!is.null(by)) {
    refuse_without_distribution("robustness weights to show by arm")
  }
  new_result(fields, "summary.robwald_fit")
}

# Some `ratios` with their intervals, on the degrees of freedom that a fit's `table` has for them; or NULL for none.
ratio_table <- function(ratios, table, level) {
  degrees <- table[["df"]][match(names(ratios$log), table$term)] %||% Inf
  interval <- normal_interval(ratios$log, sqrt(ratios$variance), level, degrees)
  if (length(ratios$log) > 0L) exp(cbind(ratio = ratios$log, conf.low = interval$low, conf.high = interval$high))
}

cat_fit_header <- function(fit) {
  title <- switch(class(fit)[1L],
    mestimate = "M-estimate for right-censored data",
    mdpde = "Minimum density power divergence fit",
    robsurvreg = "Robust accelerated failure time regression",
    robcoxph = "Robust Cox regression"
  )
  fields <- list(Model = describe_estimator(fit$estimator), Leverage = describe_weightless(fit[["weightless"]]))
  cat_header(paste0(title, if (!is.na(fit$alpha)) paste0(", ", label_alpha(fit$alpha))), fit$sample, fields)
}

fit_notes <- function(fit) {
  aliased <- names(fit$coefficients)[is.na(fit$coefficients)]
  c(if (length(aliased) > 0L) paste0("Aliased with earlier columns: ", enumerate(aliased), "."), boundary_note(fit))
}

# Any columns that a fit prints beside its estimates and standard errors.
printed_ratios <- function(fit) UseMethod("printed_ratios")

#' @export
printed_ratios.default <- function(fit) NULL

#' @export
print.robwald_fit <- function(x, digits = 4L, ...) {
  check_passed_arguments(..., .refused = unprintable_arguments(...))
  check_digits(digits)
  fit <- current_format(x)
  cat_fit_header(fit)
  print(cbind(estimate = fit$coefficients, std.error = coefficient_errors(fit), printed_ratios(fit)), digits = digits)
  cat("\n")
  cat_notes(c(fit_notes(fit), if (!is.null(fit$other_root)) "summary() shows the second root."))
  cat_diagnostics(fit$doubts)
  invisible(x)
}

#' @export
print.summary.robwald_fit <- function(x, digits = 4L, ...) {
  check_passed_arguments(..., .refused = unprintable_arguments(...))
  check_digits(digits)
  result <- current_format(x)
  fit <- result$fit
  level <- format_percent(x$conf.level, 7L)
  cat_section <- function(title, table) {
    if (!is.null(table)) {
      cat(title, "\n", sep = "")
      print(table, digits = digits)
      cat("\n")
    }
  }
  cat_fit_header(fit)
  if ("p.value" %in% colnames(x$coefficients)) {
    shown <- x$coefficients
    if ("df" %in% colnames(shown)) shown[, "df"] <- round(shown[, "df"], 1L)
    tested <- match("statistic", colnames(shown))
    stats::printCoefmat(shown, digits, signif.stars = FALSE, cs.ind = 1:2, tst.ind = tested, has.Pvalue = TRUE)
    cat("\n")
  } else {
    cat_section(paste("Estimates with", level, "intervals:"), x$coefficients)
  }
  among <- if (has_cure(fit$estimator)) " of those not cured"
  cat_section(paste0("Time ratios", among, " (above 1: longer survival), ", level, " intervals:"), x$time_ratios)
  cat_section(paste("Odds ratios of cure,", level, "intervals:"), x$cure_odds_ratios)
  cat_section(
    paste("Hazard ratios (above 1: shorter survival),", level, "intervals:"), x$hazard_ratios
  )
  if (!is.null(x$other_root)) {
    roots <- cbind(reported = fit$coefficients, other = x$other_root)[!is.na(x$other_root), ]
    cat_section("Starting from the maximum likelihood estimate leads to another root:", roots)
  }
  if (!is.null(result[["downweighted"]])) cat_downweighted(result$downweighted_by_arm)
  cat_notes(c(fit_notes(fit), crossing_texts(x[["crossing"]])))
  cat_diagnostics(fit$doubts)
  invisible(x)
}
