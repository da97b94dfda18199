# The methods in which a Cox model differs from the other regression.

#' Predictions and residuals of a robust Cox model
#'
#' At `alpha = 0` these are those of [survival::predict.coxph()], [survival::survfit.coxph()] and
#' [survival::residuals.coxph()], but for the differences listed below. For whole curves, use
#' [survfit()][survfit.robcoxph].
#'
#' Survival is that of patients who follow the model, from the robustly weighted baseline hazard. Its standard error
#' allows for the error of that hazard and of the coefficients, and its interval is formed on the scale of
#' \eqn{\log(-\log s)}{log(-log s)}. After the last time of a stratum there is no prediction. For start-stop rows, a
#' prediction is for a patient whose covariates stay as they are in that row.
#'
#' @section Differences from the survival package:
#' * The standard error of a risk is the risk times that of the linear predictor, by the delta method. survival 3.5
#'   multiplies by the square root of the risk.
#' * An offset is centred at its mean, as in survival 3.5 but not in 3.8. That moves every linear predictor by the
#'   same amount, and changes no survival.
#' * `type = "survival"` is at the `times` that you give, and not at each row's own time.
#' * When the fit has the sandwich variance because of case weights or dependent rows, so does the baseline hazard.
#'   survival takes that part of a standard error from the model.
#'
#' @inheritParams predict.mdpde
#' @param object A fit from [robcoxph()].
#' @param type For `predict()`: `"lp"`, the linear predictor; `"risk"`, its exponential; `"survival"`; or `"rmst"`, the
#'   restricted mean. For `residuals()`: `"martingale"`; `"score"`; `"dfbeta"`, which is about how much each
#'   coefficient falls without the row; or `"coxsnell"`, the cumulative hazard over the row's time at risk.
#' @param times For `"survival"` and `"rmst"`, the times.
#' @param se.fit For `"lp"` and `"risk"`, whether to give standard errors too, by the delta method.
#' @param reference The patient whose linear predictor is zero, as for `coxph()`: the mean of each `"strata"`, the mean
#'   of the `"sample"` with indicators at zero, or `"zero"` in every covariate.
#' @return For `"lp"` and `"risk"` a vector, or with `se.fit` a list of `fit` and `se.fit`. For the other predictions,
#'   a data frame with `row`, `time`, `estimate`, `std.error`, `conf.low` and `conf.high`. Residuals are a value, or a
#'   row of a matrix, for each row of the data.
#' @examples
#' fit <- robcoxph(Surv(time, status) ~ sex + age, lung)
#' predict(fit, data.frame(sex = 1:2, age = 60), type = "survival", times = 365)
#' head(residuals(fit, type = "dfbeta"))
#' @export
predict.robcoxph <- function(object, newdata = NULL, type = "lp", times = NULL, conf.level = 0.95, se.fit = FALSE,
                             reference = "strata", ...) {
  check_passed_arguments(..., .refused = foreign_prediction_arguments)
  fit <- current_format(object)
  type <- check_choice(type, c("lp", "risk", "survival", "rmst"), "type")
  wanted <- read_prediction(type, NULL, times)
  check_flag(se.fit, "se.fit")
  if (is.null(wanted$column) && !missing(conf.level)) refuse_for_type("conf.level", type)
  if (!is.null(wanted$column) && !missing(reference)) refuse_for_type("reference", type)
  rows <- if (is.null(newdata)) data_rows(fit$sample) else new_covariates(fit, newdata)
  if (is.null(wanted$column)) {
    reference <- check_choice(reference, c("strata", "sample", "zero"), "reference")
    rows <- centred_rows(data_rows(fit$sample), rows, reference)
    return(predicted_index(fit, rows, type == "risk", se.fit, is.null(newdata)))
  }
  known <- setdiff(seq_len(nrow(rows$x)), incomplete_rows(rows[intersect(c("x", "offset", "stratum"), names(rows))]))
  reply <- if (length(known) > 0L) cox_survival(fit, take_sample(rows, known), wanted$quantity, wanted$at)
  row <- predicted_rows(fit, rows, newdata, wanted)
  cell <- match(row$index, known) + length(known) * (seq_along(wanted$at) - 1L)
  estimate <- as.double(reply$estimate)[cell]
  error <- as.double(reply$error)[cell]
  log <- if (type == "rmst") log(pmax(estimate, 0)) else -estimate
  error <- if (type == "rmst") error / estimate else error
  prediction_table(row["row"], wanted, log, error, is.na(cell), conf.level, fit_model(fit))
}

# Some `rows` with their covariates measured from a `reference` among the `fitted` rows.
centred_rows <- function(fitted, rows, reference) {
  stratified <- reference == "strata" && !is.null(fitted[["stratum"]])
  if (stratified && is.null(rows[["stratum"]])) {
    abort("`newdata` lacks the variables of strata(). Give them, or use reference = \"sample\".")
  }
  stratum <- function(rows) if (stratified) as.integer(rows$stratum) else rep(1L, nrow(rows$x))
  means <- rowsum(fitted$x * fitted$weight, stratum(fitted)) / as.vector(rowsum(fitted$weight, stratum(fitted)))
  means[, reference == "zero" | (is_indicator(fitted$x) & !stratified)] <- 0
  rows$x <- rows$x - unname(means)[stratum(rows), , drop = FALSE]
  rows$offset <- rows$offset - mean(fitted$offset)
  rows
}

# The columns of a design that coxph() does not centre.
is_indicator <- function(x) apply(x, 2L, function(column) all(column %in% -1:1))

#' @rdname predict.robcoxph
#' @export
residuals.robcoxph <- function(object, type = "martingale", ...) {
  check_arguments(...)
  fit <- current_format(object)
  type <- check_choice(type, c("martingale", "score", "dfbeta", "coxsnell"), "type")
  rows <- data_rows(fit$sample)
  model <- fit_model(fit)
  by_data_row(fit, switch(type,
    martingale = fit_row_values(fit, type, rows, model)[, 1L],
    coxsnell = row_hazards(model, fit, rows),
    `colnames<-`(fit_row_values(fit, type, rows, model), model$names)
  ))
}

#' @export
printed_ratios.robcoxph <- function(fit) cbind(hazard.ratio = exp(fit$coefficients), exp(stats::confint(fit)))

#' @export
fitted.robcoxph <- function(object, ...) {
  check_arguments(...)
  predict(object, reference = "sample")
}

#' @export
model.matrix.robcoxph <- function(object, ...) {
  x <- model.matrix.robsurvreg(object, ...)
  structure(x[, -1L, drop = FALSE], assign = attr(x, "assign")[-1L], contrasts = attr(x, "contrasts"))
}

# The partial likelihood. As in coxph(), its weights are not scaled, and its observations are the events.
#' @export
logLik.robcoxph <- function(object, ...) {
  likelihood <- NextMethod()
  structure(likelihood * mean(object$sample$weight), nobs = sum(object$sample$event))
}

# This needs no standard error, so the baseline hazard is enough. It is unknown after the follow-up of a stratum.
#' @export
mean_survival.cox_model <- function(model, fit, rows, share, times) {
  baseline <- core_baseline(fit, model, "baseline")
  at_zero <- log(baseline$cumhaz) - baseline$lp
  ends <- vapply(split(fit$sample$time, fit$sample[["stratum"]] %||% 1L), max, 0)
  stratum <- rep_len(as.integer(rows[["stratum"]] %||% 1L), length(share))
  predictor <- linear_predictor(fit_estimate(fit), rows)
  means <- vapply(times, FUN.VALUE = 0, function(time) {
    # The times ascend, so each stratum is left with the value at its latest.
    passed <- baseline$time <= time - model$origin
    log_hazard <- replace(rep(-Inf, length(ends)), baseline$stratum[passed], at_zero[passed])
    stats::weighted.mean(exp(-exp(log_hazard[stratum] + predictor)), share)
  })
  replace(means, times > min(ends[stratum[share > 0]]), NA)
}
