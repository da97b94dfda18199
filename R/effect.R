# The effect that a test is about: the fields of `new_effect()`, and a `table` of its `estimate`,
# `std.error`, `conf.low` and `conf.high` at each `alpha`. NULL if the test has several restrictions.
test_effect <- function(test, level = test$settings$conf.level) {
  test <- current_format(test)
  effect <- describe_effect(test)
  if (is.null(effect)) {
    return(NULL)
  }
  table <- if (inherits(test, "robsurvdiff")) logrank_intervals(test, level) else test$table
  if (!inherits(test, "robsurvdiff")) {
    table$estimate <- table$estimate + effect$null
    degrees <- table[["den.df"]] %||% Inf
    table[c("conf.low", "conf.high")] <- normal_interval(table$estimate, table$std.error, level, degrees)
  }
  c(effect, list(table = table[c("alpha", "estimate", "std.error", "conf.low", "conf.high")]))
}

describe_effect <- function(test) {
  if (inherits(test, "robsurvdiff")) {
    names <- group_names(test$sample)
    ratio <- paste0("time ratio, ", names[2L], " over ", names[1L])
    return(if (length(names) == 2L) new_effect(null = log(test$settings$ratio), ratio = ratio))
  }
  if (test$table$df[1L] == 1L) {
    # A saved equation may call a function of a package that is not installed here.
    restrictions <- unless_error(stored_hypothesis(test)$restrictions)
    if (length(restrictions) == 1L) {
      return(restrictions[[1L]]$effect())
    }
    new_effect(sub(" = 0.*", "", test$hypothesis$tested))
  }
}

# The table of a robust log-rank test, which is inverted again unless it holds those intervals.
logrank_intervals <- function(test, level) {
  if (test$settings$conf.int && level == test$settings$conf.level) {
    return(test$table)
  }
  settings <- utils::modifyList(test$settings, list(conf.int = TRUE, conf.level = level, permute = 0))
  logrank_test(test$sample, settings, test$call)$table
}

single_effect <- function(test, level = test$settings$conf.level) {
  test_effect(test, level) %||% abort(
    "This test has several restrictions, so it has no single effect. ",
    if (inherits(test, "robsurvdiff")) "Choose two groups with `subset`." else "Name one in `null`."
  )
}

# Numbers that are taken out of a result would otherwise lose the warning that they are not valid.
raise_km_doubts <- function(result) {
  for (doubt in result_doubts(result)) if (doubt$class %in% km_classes) raise_doubt(doubt)
}

# An effect as it is shown: as a ratio if it is the log of one.
shown_effect <- function(effect) {
  if (!is.null(effect$ratio)) {
    columns <- intersect(c("estimate", "conf.low", "conf.high"), names(effect$table))
    effect$table[columns] <- lapply(effect$table[columns], exp)
    effect[c("name", "null")] <- list(effect$ratio, exp(effect$null))
  }
  effect
}

#' The effect along alpha
#'
#' Gives the two-sided interval of the effect that a test of one restriction is about, at each `alpha`.
#' `plot(test, type = "estimate")` draws it.
#'
#' The effect is not shifted by its null value, as the test's table is: for
#' `null = c(rx = log(0.8))` it is the coefficient of `rx`, and for `"median[2] / median[1] = 1"`
#' the ratio. It is on the scale of the test, so use `exp()` for the ratios of a regression, of
#' `method = "conditional"` and of [robsurvdiff()].
#'
#' The intervals are those of the large-sample test, also where the p-value is from resampling, or t
#' intervals for a fit with `small.sample`.
#'
#' @param object A result of [robwald()] or [robsurvdiff()].
#' @param parm The positions or names of the rows to give; all of them by default.
#' @param level The confidence level. For another than its own, a [robsurvdiff()] test is inverted again.
#' @param ... Not used. What other packages pass is accepted, unless it looks misspelt.
#' @return A matrix with two columns, and rows with names such as `"alpha = 0.5"`.
#' @examples
#' fit <- robsurvreg(Surv(time, status) ~ trt + karno, veteran)
#' test <- robwald(fit, null = c(trt = log(0.6)), alternative = "greater")
#' exp(confint(test))
#' plot(test, type = "estimate")
#' @export
confint.robwald <- function(object, parm, level = object$settings$conf.level, ...) {
  check_passed_arguments(..., .refused = c("conf.level", "exponentiate", "alpha"))
  table <- single_effect(object, check_share(level, "level"))$table
  raise_km_doubts(object)
  raise_doubt(doubt_resampled_interval(object))
  interval <- cbind(table$conf.low, table$conf.high)
  dimnames(interval) <- list(label_alpha(table$alpha), paste(format_number(50 + c(-50, 50) * level, 4L), "%"))
  if (missing(parm)) {
    return(interval)
  }
  if (!all(parm %in% if (is.numeric(parm)) seq_len(nrow(interval)) else rownames(interval))) {
    refuse_value(parm, "parm", paste("positions, or among", enumerate(quoted(rownames(interval)))))
  }
  interval[if (is.numeric(parm)) parm else as.character(parm), , drop = FALSE]
}

# A test's table with its effect in place of m. A ratio has no standard error.
printed_effects <- function(table, effect, digits) {
  if (is.null(effect)) {
    return(table)
  }
  table[names(effect$table)] <- shown_effect(effect)$table
  if (!is.null(effect$ratio)) {
    columns <- c("estimate", "conf.low", "conf.high")
    # A ratio that is known closely needs more digits.
    more <- max(ceiling(-log10(min(table$std.error, na.rm = TRUE))) - 1, 0)
    table[columns] <- lapply(table[columns], format_ratios, min(check_digits(digits) + more, 15))
    table$std.error <- NULL
  }
  table
}

format_ratios <- function(x, digits) sub("[.]$", "", sprintf("%#.*g", as.integer(max(digits - 1, 1)), x))

# Whether a test is of a regression's ratio against another value than 1.
has_margin <- function(test, effect) !is.null(test$sample[["columns"]]) && !is.null(effect$ratio) && effect$null != 0

# The `description` of a regression's hypothesis, with any margin as the ratio that it stands for.
with_margin <- function(description, effect, side) {
  if (!is.null(effect$ratio) && effect$null != 0) {
    says <- function(verb) paste("the", effect$ratio, verb, format_number(exp(effect$null), 4L))
    description$null <- says("is")
    if (side != "two.sided") description$alternative <- says(paste("is", side, "than"))
  }
  description
}

margin_hypothesis <- function(test, effect) {
  with_margin(test$hypothesis, if (has_margin(test, effect)) effect, test$settings$alternative)
}

planned_hypothesis <- function(hypothesis, model) {
  single <- model$regression && length(hypothesis$restrictions) == 1L
  effect <- if (single) hypothesis$restrictions[[1L]]$effect()
  with_margin(describe_hypothesis(hypothesis), effect, hypothesis$alternative)
}

describe_estimate <- function(test, effect) {
  shown <- shown_effect(effect)
  margin <- has_margin(test, effect) && test$settings$alternative != "two.sided"
  paste0(
    shown$name, ", with a two-sided ", format_percent(test$settings$conf.level, 7L),
    if (is_small_sample(test$estimator)) " t" else " Wald", " interval; ",
    if (margin) "the margin is " else "under the null it is ", format_number(shown$null, 4L)
  )
}
