#' Tidy tests and fits
#'
#' Methods for the generics that broom exports.
#'
#' @param x A result of [robwald()] or [robsurvdiff()], or a fit.
#' @param conf.int Whether to give intervals.
#' @param conf.level Their level. If a [robsurvdiff()] test has no intervals at that level, they are computed.
#' @param exponentiate For a regression, whether to give \eqn{e^\beta}{exp(beta)}, the time or
#'   hazard ratios, with their intervals. `Log(scale)` becomes `scale`, and `Q` stays as it is. For a test whose
#'   [effect][confint.robwald] is a log ratio, whether to give that ratio and its interval. They then fill both
#'   `estimate` and `effect`, and no margin shifts them. Standard errors stay on the log scale.
#' @param data The data that were fitted; other data are refused. By default, the variables
#'   of the formula.
#' @param newdata New data to predict for instead.
#' @param ... Not used. Arguments that other packages pass are ignored, but one that looks misspelt is an error.
#' @return A tibble, or a data frame if tibble is not installed.
#'   * `tidy()` of a test is its table. A test of one effect adds `effect`, `effect.low` and `effect.high`, which hold
#'     [that effect and its interval][confint.robwald]. Report these: the `estimate` of a [robwald()] test is the effect
#'     minus its null value, so under a margin its exponential is not the hazard or time ratio.
#'   * `tidy()` of a fit has a row for each `term`, with
#'     `estimate` and `std.error`, and for a regression `statistic` and `p.value`, and `df`
#'     under `small.sample`.
#'   * `glance()` is one row with the settings, `nobs`, `events` and `dropped`; for [robsurvdiff()]
#'     the ordinary test's `p.logrank`; and for a fit that has a likelihood, `logLik`, `AIC` and `BIC`.
#'     `nevent` repeats `events` under broom's name. `dist` and `method` are text, so a function that needs numbers,
#'     such as gtsummary's `add_glance_table()`, must be told to leave them out: give it `include = c(nobs, nevent)`.
#'   * `augment()` adds `.fitted` and `.se.fit`: `predict()`'s default, which is the median
#'     for [mdpde()], the response for [robsurvreg()] and the linear predictor for [robcoxph()]. For the fitted rows it
#'     adds `.resid`, the default of `residuals()`, and `.weight`, the robustness weight.
#'     Dropped rows are left out, or have `NA` under `na.exclude`.
#' @examplesIf requireNamespace("broom", quietly = TRUE)
#' fit <- robsurvreg(Surv(time, status) ~ sex + ph.ecog, lung)
#' broom::tidy(fit, conf.int = TRUE, exponentiate = TRUE)
#' broom::glance(fit)
#' broom::augment(fit)
#'
#' # Is the hazard ratio of women below 0.8?
#' test <- robwald(coxph(Surv(time, status) ~ sex, lung), c(sex = log(0.8)), "less", alpha = c(0, 0.5))
#' broom::tidy(test, exponentiate = TRUE)[c("alpha", "effect", "effect.low", "effect.high", "p.value")]
#' @aliases tidy.robsurvdiff glance.robsurvdiff
#' @exportS3Method generics::tidy
tidy.robwald <- function(x, conf.int = TRUE, conf.level = x$settings$conf.level, exponentiate = FALSE, ...) {
  check_passed_arguments(...)
  test <- checked_result(x)
  level <- check_share(conf.level, "conf.level")
  table <- if (check_flag(conf.int, "conf.int")) interval_table(test, level) else test$table
  effect <- test_effect(test, table)
  if (check_flag(exponentiate, "exponentiate") && !is.null(effect)) {
    if (is.null(effect$ratio)) {
      abort("`exponentiate` needs a log ratio, and this test's effect is ", ticked(effect$name), ".")
    }
    effect <- shown_effect(effect)
    table[names(effect$table)] <- effect$table
  }
  table <- add_effect_columns(table, effect)
  if (!conf.int) table[c(interval_columns, effect_columns[interval_columns])] <- NULL
  # mice asks for fixed effects, and pools the rows that share a term.
  if (!is.null(list(...)[["effects"]])) table <- cbind(term = label_alpha(table$alpha), poolable(table))
  if (!all(is.na(table[["conf.low"]]))) raise_diagnostic(diagnose_resampled_interval(x))
  as_tidy(table)
}

poolable <- function(table) {
  if (all(is.na(table$std.error))) {
    abort(
      "This test has no estimate with a standard error, so it cannot be pooled by Rubin's rules. ",
      "Pool a robsurvreg() fit, or a robwald() test of one restriction."
    )
  }
  table
}

#' @rdname tidy.robwald
#' @exportS3Method generics::tidy
tidy.robwald_fit <- function(x, conf.int = FALSE, conf.level = 0.95,
                             exponentiate = FALSE, ...) {
  check_passed_arguments(...)
  table <- coefficient_table(checked_result(x), check_share(conf.level, "conf.level"))
  model <- fit_model(x)
  if (check_flag(exponentiate, "exponentiate")) {
    if (is.null(model$ratios)) abort("`exponentiate` applies to a regression only.")
    ancillary <- table$term %in% model$names[in_block(model, "scale", "shape")]
    logged <- !ancillary | startsWith(table$term, "Log(")
    columns <- c("estimate", interval_columns)
    table[logged, columns] <- exp(table[logged, columns])
    old <- table$term[ancillary & logged]
    new <- sub("^Log[(]([a-z]+)[)]", "\\1", old)
    table$term[ancillary & logged] <- ifelse(new %in% table$term, paste0("exp(", old, ")"), new)
  }
  as_tidy(table[c(setdiff(names(table), interval_columns), if (check_flag(conf.int, "conf.int")) interval_columns)])
}

#' @rdname tidy.robwald
#' @exportS3Method generics::glance
glance.robwald <- function(x, ...) {
  check_passed_arguments(...)
  df <- max(x$table$df, na.rm = TRUE)
  row <- glance_row(x, null = x$hypothesis$null, alternative = x$settings$alternative, df = df)
  if (!is.null(x[["logrank"]])) row[c("method", "p.logrank")] <- list(class(x)[1L], x$logrank$p.value)
  row$nevent <- row$events
  row
}

#' @rdname tidy.robwald
#' @exportS3Method generics::glance
glance.robwald_fit <- function(x, ...) {
  check_passed_arguments(...)
  row <- glance_row(x, alpha = x$alpha)
  if (has_likelihood(x)) {
    likelihood <- stats::logLik(x)
    row[c("logLik", "AIC", "BIC")] <- list(as.double(likelihood), stats::AIC(likelihood), stats::BIC(likelihood))
  }
  row$nevent <- row$events
  row
}

glance_row <- function(x, ...) {
  x <- current_format(x)
  dist <- x$estimator$family %||% if (is.null(x$estimator$user_function)) NA_character_ else "custom"
  as_tidy(new_table(
    ..., dist = if (has_cure(x$estimator)) paste(dist, "with cure") else dist, method = x$estimator$method,
    nobs = nobs(x), events = sum(has_failed(x$sample)), dropped = sum(x$sample$dropped), df.residual = Inf
  ))
}

#' @rdname tidy.robwald
#' @exportS3Method generics::augment
augment.robwald_fit <- function(x, data = NULL, newdata = NULL, ...) {
  check_passed_arguments(..., .refused = c("type", "type.predict", "type.residuals"))
  if (!is.null(data) && !is.null(newdata)) abort("Give `data` or `newdata`, not both.")
  whole <- x <- current_format(x)
  rows <- data_rows(x$sample)
  x$na.action <- NULL
  added <- if (!is.null(rows[["x"]])) {
    predict(x, newdata, se.fit = TRUE)
  } else {
    table <- predict(x, newdata)
    if (is.null(newdata)) table <- table[row_groups(rows), ]
    table[c("estimate", "std.error")]
  }
  added <- stats::setNames(lapply(added, unname), c(".fitted", ".se.fit"))
  if (is.null(newdata)) {
    added <- c(added, list(.resid = unname(residuals(x)), .weight = robustness_weights(x, rows)))
    used <- fitted_rows(whole, data)
    if (nrow(used) > nrow(x$model)) added <- lapply(added, stats::naresid, omit = whole$na.action)
  }
  as_tidy(replace(as.data.frame(newdata %||% used, optional = TRUE), names(added), added))
}

# The rows of `data` that a fit used, and under `na.exclude` those that it dropped. They are
# looked for by name and by position, and must have the values that were fitted.
fitted_rows <- function(fit, data) {
  used <- stats::naresid(fit$na.action, seq_len(nrow(fit$model)))
  if (is.null(data)) {
    return(take_rows(fit$model, used))
  }
  if (!is.data.frame(data)) refuse_value(data, "data", "a data frame")
  names <- row.names(fit$model)[used]
  names[is.na(used)] <- names(fit$na.action)[seq_len(sum(is.na(used)))]
  # Data without the formula's variables can only be judged by their names or their size.
  whole <- !is.null(fit$call[["subset"]]) || nrow(data) == nrow(fit$model) + length(fit$na.action)
  candidates <- list(match(names, row.names(data)), seq_len(nrow(data)), data_positions(fit))
  likely <- c(whole | .row_names_info(data) > 0L, TRUE, whole)
  for (i in seq_along(candidates)) {
    rows <- candidates[[i]]
    fitted <- if (length(rows) == length(used)) rows[!is.na(used)] else rows
    if (are_fitted_rows(fit, data, fitted, likely[i])) {
      return(data[rows, , drop = FALSE])
    }
  }
  abort("`data` lacks rows that were fitted, or has other values in them. Give new rows as `newdata`.")
}

are_fitted_rows <- function(fit, data, rows, likely) {
  agree <- if (length(rows) == nrow(fit$model) && isTRUE(all(rows <= nrow(data)))) agreement(fit, data, rows) else FALSE
  if (length(agree) > 0L) all(agree) else likely
}

# For each variable of a fit that `data` has the columns for, whether its `rows` have the fitted values.
agreement <- function(fit, data, rows) {
  terms <- fit$terms
  codes <- terms_variables(terms, "predvars")
  names <- names(fit$model)[seq_along(codes)]
  known <- c(names(data), names(attr(terms, "constants")))
  present <- vapply(codes, function(code) all(variable_names(code) %in% known), NA)
  vapply(which(present & !names %in% attr(terms, "unportable")), FUN.VALUE = NA, function(i) {
    read <- function() {
      if (i > 1L) {
        return(take(new_column(codes[[i]], names[i], c(attr(terms, "constants"), data), nrow(data), fit$model), rows))
      }
      formula <- stats::as.formula(call("~", codes[[1L]], 1), environment(terms))
      read_frame(formula, data, list(subset = seq_len(nrow(data))[rows]), accepts = every_kind)[[1L]]
    }
    same_values(tryCatch(suppressWarnings(read()), robwald_error = function(e) NULL), fit$model[[i]])
  })
}

as_tidy <- function(table) {
  if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(table) else table
}
