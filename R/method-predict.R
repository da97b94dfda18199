#' Predict from a fit
#'
#' Gives quantities of the fitted lifetime distribution, with intervals.
#'
#' Standard errors come from the delta method. An interval is formed on the log scale,
#' or on the scale of \eqn{\log(-\log s)}{log(-log s)} when \eqn{s} is a survival
#' probability or the share of its time that a restricted mean is, so it stays in range.
#' `fitted()` is the default prediction for each row that was used.
#' What does not exist is `NA`, with a warning: the mean of a heavy tail, such as the log-logistic's
#' at a shape of 1 or less, and with a cure fraction the mean and any quantile that is never reached.
#'
#' @param object A fit from [mdpde()] or [robsurvreg()].
#' @param newdata A data frame. By default [mdpde()] predicts for each group, and
#'   [robsurvreg()] for each row that it was fitted to, with `NA` for dropped rows under
#'   `na.exclude`. It must have every column that the right-hand side used. A term that
#'   depends on other rows, as `I(age > median(age))` does, or that is written as
#'   `data$age`, is refused for new rows.
#' @param type `"median"`, `"mean"`, `"quantile"`, `"survival"`, `"hazard"` or `"rmst"`,
#'   the restricted mean. A regression also has `"lp"`, the linear predictor, and
#'   `"response"`, its exponential, as in [survival::predict.survreg()].
#' @param p For `"quantile"`, the shares that have died.
#' @param times For `"survival"`, `"hazard"` and `"rmst"`, the times.
#' @param conf.level The level of the intervals, for the types that give a data frame.
#' @param se.fit For `"lp"` and `"response"`, whether to give standard errors too.
#' @param given One time that the patients are known to have survived. Every time, asked for or
#'   predicted, still counts from zero, so the median remaining lifetime is the prediction minus `given`.
#' @param ... Not used. Arguments that other packages pass on are ignored. One that looks misspelt is an error, and so
#'   is one that other `predict()` methods would act on, such as `interval`.
#' @return A data frame with `row` (the position in the data) or `group` or both; `p` or
#'   `time`; and `estimate`, `std.error`, `conf.low` and `conf.high`. A fit with `small.sample`
#'   has t intervals and adds their `df`, which above 200 is a lower bound. For `"lp"` and
#'   `"response"` it is a vector, or with `se.fit` a list of `fit` and `se.fit`.
#' @examples
#' predict(mdpde(Surv(time, status) ~ trt, veteran), type = "rmst", times = 365)
#'
#' fit <- robsurvreg(Surv(time, status) ~ karno, veteran)
#' predict(fit, data.frame(karno = c(40, 80)), type = "quantile", p = c(0.25, 0.5))
#' @export
predict.mdpde <- function(object, newdata = NULL, type = "median", p = NULL, times = NULL,
                          conf.level = 0.95, given = NULL, ...) {
  check_passed_arguments(..., .refused = foreign_prediction_arguments)
  model <- fit_model(checked_result(object))
  wanted <- read_prediction(check_choice(type, prediction_types, "type"), p, times, given)
  groups <- if (is.null(newdata)) seq_len(model$groups) else new_groups(object, newdata)
  each <- rep(seq_len(model$groups), each = length(wanted$at))
  values <- predicted(object, list(group = seq_len(model$groups)), wanted, each)
  group <- rep(groups, each = length(wanted$at))
  chosen <- (group - 1L) * length(wanted$at) + seq_along(wanted$at)
  keys <- list(
    row = if (!is.null(newdata)) rep(seq_along(groups), each = length(wanted$at)),
    group = if (!is.null(model$labels)) factor(model$labels[group], model$labels)
  )
  prediction_table(keys, wanted, values$log[chosen], values$error[chosen], is.na(group), conf.level, model)
}

#' @rdname predict.mdpde
#' @export
predict.robsurvreg <- function(object, newdata = NULL, type = "response", p = NULL, times = NULL,
                               conf.level = 0.95, se.fit = FALSE, given = NULL, ...) {
  check_passed_arguments(..., .refused = foreign_prediction_arguments)
  model <- fit_model(object)
  type <- check_choice(type, c("response", "lp", "linear", prediction_types), "type")
  wanted <- read_prediction(type, p, times, given)
  check_share(conf.level, "conf.level")
  check_flag(se.fit, "se.fit")
  covariates <- if (is.null(newdata)) data_rows(object$sample) else new_covariates(object, newdata)
  if (!type %in% prediction_types) {
    if (!missing(conf.level)) refuse_for_type("conf.level", type)
    return(predicted_index(object, covariates, type == "response", se.fit, is.null(newdata)))
  }
  row <- predicted_rows(object, covariates, newdata, wanted)
  values <- predicted(object, covariates, wanted, row$index)
  degrees <- gradient_degrees(object, values$gradient, ample_degrees)
  prediction_table(row["row"], wanted, values$log, values$error, values$unknown, conf.level, model, degrees)
}

# The linear predictor of some `rows`, or its exponential, with any standard errors. `in_data` says that the rows are
# those of the fitted data.
predicted_index <- function(fit, rows, exponentiate, se.fit, in_data) {
  estimate <- fit_estimate(fit)
  predictor <- linear_predictor(estimate, rows)
  gradient <- cbind(rows$x, matrix(0, length(predictor), length(estimate) - ncol(rows$x)))
  values <- list(fit = predictor, se.fit = delta_error(fit, gradient))
  if (exponentiate) values <- lapply(list(fit = 1, se.fit = values$se.fit), `*`, exp(predictor))
  named <- function(value) if (in_data) by_data_row(fit, value) else stats::setNames(value, rownames(rows$x))
  values <- lapply(values, named)
  if (se.fit) values else values$fit
}

# For each line of a table of predictions, its `index` among the `rows`, and its `row` in the data.
predicted_rows <- function(fit, rows, newdata, wanted) {
  index <- seq_len(nrow(rows$x))
  if (is.null(newdata)) index <- stats::naresid(fit$na.action, index)
  lapply(list(index = index, row = if (is.null(newdata)) data_positions(fit) else index), rep, each = length(wanted$at))
}

# The `log` of what is `wanted` for the rows at the positions `row`, and the standard `error` of that.
predicted <- function(fit, rows, wanted, row) {
  quantity <- function(name, at) row_quantity(fit, rows, name, at, row, gradient = TRUE)
  at <- rep_len(wanted$at, length(row))
  values <- if (is.null(wanted$given)) quantity(wanted$quantity, at) else given_survival(quantity, wanted, at)
  c(values, list(error = delta_error(fit, values$gradient)))
}

#' @export
fitted.robsurvreg <- function(object, ...) {
  check_arguments(...)
  predict(object)
}

#' @export
fitted.mdpde <- function(object, ...) {
  check_arguments(...)
  by_data_row(object, predict(object)$estimate[row_groups(data_rows(object$sample))])
}

prediction_types <- c("median", "mean", "quantile", "survival", "hazard", "rmst")

# These arguments of other predict() methods, and any without a name, are refused, because a user who gives one expects
# it to change the answer.
foreign_prediction_arguments <- c(
  "", "alpha", "collapse", "conf.int", "conf.type", "data", "given", "interval", "level", "na.action", "p", "probs",
  "reference", "se.fit", "start", "terms"
)

refuse_for_type <- function(name, type) {
  abort(ticked(name), " does not apply to type = ", quoted(type), ". Set `type` to match.")
}

# The quantity of the core that `type` names, the points `at` which it is wanted, and their `column`.
read_prediction <- function(type, p, times, given = NULL) {
  column <- switch(type, quantile = "p", survival = , hazard = , rmst = "times")
  unused <- setdiff(names(Filter(Negate(is.null), list(p = p, times = times))), column)
  if (length(unused) > 0L) refuse_for_type(unused[1L], type)
  at <- switch(column %||% "none",
    none = 0.5,
    p = check_share(p %||% 0.5, "p", single = FALSE),
    times = if (type == "hazard") {
      check_times(times)
    } else {
      check_numbers(times, "times", "finite and not negative", function(x) x >= 0 & x < Inf)
    }
  )
  quantity <- switch(type, median = "quantile", survival = "surv", type)
  list(quantity = quantity, at = at, column = column, given = read_given(given, type))
}

# The time that the patients are known to have survived, or NULL for none.
read_given <- function(given, type) {
  if (is.null(given)) {
    return(NULL)
  }
  if (!type %in% prediction_types) refuse_for_type("given", type)
  given <- check_numbers(given, "given", "one finite time", function(x) x >= 0 & x < Inf, single = TRUE)
  if (given > 0) given
}

# `log` and `log_error` are the log of the quantity and the standard error of that.
prediction_table <- function(keys, wanted, log, log_error, unknown, level, model, degrees = Inf) {
  level <- check_share(level, "conf.level")
  at <- rep_len(wanted$at, length(log))
  ceiling <- switch(wanted$quantity, surv = 0 * at, rmst = log(at))
  if (is.null(ceiling)) {
    interval <- normal_interval(log, log_error, level, degrees)
  } else {
    # At time zero, and where rounding leaves no gap to the ceiling or to zero, nothing varies.
    log <- ifelse(at == 0 & !unknown & is.na(log), ceiling, log)
    log <- pmin(log, ceiling)
    certain <- which(log == ceiling | log == -Inf)
    log_error[certain] <- 0
    gap <- normal_interval(0, log_error / (ceiling - log), level, degrees)
    interval <- lapply(list(low = gap$high, high = gap$low), function(change) {
      replace(ceiling - (ceiling - log) * exp(change), certain, log[certain])
    })
  }
  values <- list(
    estimate = exp(log), std.error = exp(log) * log_error,
    conf.low = exp(interval$low), conf.high = exp(interval$high)
  )
  if (!all(is.finite(unlist(lapply(values, `[`, !unknown & !(is.na(degrees) & is.finite(log_error))))))) {
    warn("Some predictions do not exist: ", model$advice$nonexistent, ".")
  }
  if (is_small_sample(model$estimator)) values$df <- degrees
  if (!is.null(wanted$column)) keys[[if (wanted$column == "p") "p" else "time"]] <- at
  do.call(new_table, c(keys, lapply(values, function(x) nan_to_na(unname(x)))))
}
