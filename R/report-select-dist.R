#' Compare families
#'
#' Fits the data of `fit` with every built-in family, and with the [cure_dist()] of each family
#' of two parameters, by the conditional method.
#'
#' `AIC` is that of the likelihood fit, at `alpha = 0`. **It is not robust**: a few outliers can
#' decide it, and a more flexible family can absorb them, so that they are no longer
#' downweighted. `distance` is the largest gap between the fitted survival at the fit's own `alpha` and
#' the nonparametric curve, over groups or strata; for a regression both are as in
#' [plot.robsurvreg()]. For a cure regression it is too large if follow-up depends on the covariates of cure.
#' Sampling weights are scaled to a mean of 1, and AIC ignores clusters.
#' Choose the family before a confirmatory test, not from its data.
#'
#' @param fit A fit from [mdpde()] or [robsurvreg()].
#' @param ... For `plot()`, graphical parameters. Otherwise not used.
#' @return A data frame of class `select_dist` with `dist`, `AIC`, `distance` and `reason`, in
#'   order of `AIC`. `reason` says why a value is missing, or what the fit warns of.
#' @examples
#' recurrence <- subset(colon, etype == 1)
#' families <- select_dist(mdpde(Surv(time, status) ~ rx, recurrence, method = "conditional"))
#' families
#' plot(families)
#' @export
select_dist <- function(fit, ...) {
  check_arguments(...)
  check_given(fit, "fit", "a fit from mdpde() or robsurvreg()")
  if (!inherits(fit, c("mdpde", "robsurvreg"))) refuse_value(fit, "fit", "a fit from mdpde() or robsurvreg()")
  fit <- current_format(fit)
  plain <- names(families())
  wrapped <- plain[lengths(lapply(families(), `[[`, "parameters")) == 2L]
  dists <- c(as.list(plain), lapply(wrapped, cure_dist, cure_formula(fit$estimator$dist)))
  verdicts <- lapply_progress(dists, function(dist) judge_dist(dist, fit))
  column <- function(name, missing) vapply(verdicts, function(one) one[[name]] %||% missing, missing)
  table <- new_table(
    dist = c(plain, paste0("cure_dist(", quoted(wrapped), ")")), AIC = column("aic", NA_real_),
    distance = column("distance", NA_real_), reason = column("reason", NA_character_)
  )
  structure(
    `row.names<-`(table[order(table$AIC), ], NULL), class = c("select_dist", "data.frame"), format = result_format,
    curves = stats::setNames(lapply(verdicts, `[[`, "curves"), table$dist), title = fit$sample$title, alpha = fit$alpha
  )
}

# The `aic`, `distance` and `curves` of one family, and the first `reason` to distrust or lack them.
judge_dist <- function(dist, fit) {
  verdict <- list()
  note <- function(condition) {
    verdict$reason <<- verdict$reason %||% conditionMessage(condition)
    if (inherits(condition, "warning")) tryInvokeRestart("muffleWarning")
  }
  attempt <- function(...) {
    # Only a cure model has a diagnostic that is noted.
    cure <- !is.character(dist)
    run <- function() refit_with(fit, dist = dist, method = "conditional", bread = NULL, ..., diagnose = cure)
    quietly <- function() withCallingHandlers(run(), robwald_short_cure = note, robwald_unreliable = muffle)
    tryCatch(quietly(), robwald_error = function(e) if (is.null(note(e))) NULL)
  }
  likelihood <- attempt(alpha = 0, leverage = FALSE, small.sample = FALSE)
  robust <- attempt()
  if (!is.null(likelihood)) verdict$aic <- stats::AIC(likelihood)
  if (!is.null(robust)) {
    verdict$reason <- verdict$reason %||% boundary_note(robust)
    curves <- list(observed = observed_curves(robust), fitted = fitted_curves(robust))
    verdict$distance <- curve_distance(robust, curves$observed)
    # Families centre their linear predictors differently.
    unit <- exp(mean(log(time_unit(fit_model(robust), fit_estimate(robust), robust$sample))))
    verdict$curves <- lapply(curves, function(curve) replace(curve, "time", curve$time * unit))
  }
  verdict
}

#' @export
as.data.frame.select_dist <- function(x, row.names = NULL, optional = FALSE, ...) {
  structure(x, class = "data.frame", format = NULL, curves = NULL, title = NULL, alpha = NULL)
}

#' @export
print.select_dist <- function(x, digits = 3L, ...) {
  table <- as.data.frame(x)
  if (is.null(attr(x, "title")) || !all(c("dist", "AIC", "distance", "reason") %in% names(x))) {
    return(print(table, ...))
  }
  cat_title("Families compared")
  cat_field("Data", attr(x, "title"))
  cat("\n")
  table$AIC <- sprintf("%.1f", table$AIC)
  table$distance <- round(table$distance, check_digits(digits))
  print(table[c("dist", "AIC", "distance")], row.names = FALSE, right = FALSE)
  cat("\n")
  cat_field("AIC", "This is from the likelihood fit, at alpha = 0, so a few outliers can decide it.")
  cat_field("Distance", paste0(
    "This is the largest gap between the nonparametric survival curve and the one fitted at ",
    label_alpha(attr(x, "alpha")), "."
  ))
  cat_notes(paste0(table$dist, ": ", table$reason)[!is.na(table$reason)])
  invisible(x)
}

#' @rdname select_dist
#' @param x A result of `select_dist()`.
#' @param best The number of families to draw, from the top of the table. The steps of a regression
#'   are those under the first of them, at the mean of the linear predictor.
#' @export
plot.select_dist <- function(x, best = 3L, ...) {
  curves <- Filter(length, attr(x, "curves")[x$dist])
  if (length(curves) == 0L) abort("There is nothing to plot: no family has a fit.")
  curves <- utils::head(curves, check_count(best, "best", 1, 100))
  fitted <- do.call(rbind, unname(Map(cbind, dist = names(curves), lapply(curves, `[[`, "fitted"))))
  observed <- curves[[1L]]$observed
  with_panels(nlevels(observed$group), for (label in levels(observed$group)) {
    lines <- fitted[fitted$group == label, ]
    defaults <- list(xlab = "Time", ylab = "Survival", ylim = c(0, 1), main = if (nlevels(observed$group) > 1L) label)
    draw_lines(lines$time, lines$survival, lines$dist, defaults, list(...), legend = NULL)
    graphics::lines(observed[observed$group == label, c("time", "survival")], type = "s", col = "grey30")
    style <- Map(c, series_style(names(curves), list(...))[c("col", "lty", "lwd")], list("grey30", 1L, 1))
    low <- stats::median(lines$survival, na.rm = TRUE) < 0.5
    draw_legend(if (low) "topright" else "bottomleft", c(names(curves), "nonparametric"), style)
  })
  invisible(list(observed = observed, fitted = fitted))
}
