#' @rdname plot.robwald
#' @export
print.robwald <- function(x, sig.level = 0.05, digits = 4L, ...) {
  check_passed_arguments(..., .refused = unprintable_arguments(...))
  sig.level <- check_share(sig.level, "sig.level")
  digits <- as.integer(check_digits(digits))
  test <- current_format(x)
  diagnostics <- test$doubts
  of_km <- vapply(diagnostics, function(diagnostic) diagnostic$class %in% km_classes, NA)
  effect <- test_effect(test)
  words <- describe_test(test, effect, digits)
  sample <- replace(test$sample, "counts", list(words$counts %||% test$sample$counts))
  cat_header(words$title, sample, words$above, vapply(diagnostics[of_km], `[[`, "", "text"))
  cat_hypothesis(reword_margin(test$hypothesis, effect, test$settings$alternative))
  cat("\n")
  flagged <- is_flagged(test)
  table <- printed_table(test, effect, words$column, any(of_km), flagged, digits)
  long <- nrow(table) > most_printed
  cat_table(if (long) table[evenly_spaced(seq_len(nrow(table)), 11L), ] else table, digits)
  if (long) cat(" These are 11 of", format_count(nrow(table)), "rows; as.data.frame() has all.\n")
  cat("\n")
  # The table of weights is made only to be printed, so that a test that is not printed stays quick.
  weights <- if (nlevels(test$sample$group) > 1L) test_weights(test)
  crossings <- crossing_texts(test_crossings(test, sig.level))
  decided <- !is.null(table[["conf.low"]]) && !all(flagged | is.na(test$table$p.value))
  decision <- c(
    describe_trusted_decisions(test, sig.level),
    if (decided) describe_matching_interval(test$settings, sig.level), crossings
  )
  cat_fields(c(
    words$below, describe_resampling(test$settings, if (any(of_km)) "p.km" else "p.value"),
    list(Decision = decision), words$last
  ))
  cat_notes(c(
    describe_reasons(test$reasons, test$settings$alpha), words$notes, test[["ratio_note"]], weights$note,
    if (!is.null(table[["p.conditional"]])) conditional_note,
    if (isTRUE(words$dips)) dip_note(test$table[!flagged, ], sig.level)
  ))
  cat_diagnostics(diagnostics[!of_km])
  if (!is.null(weights)) {
    cat("\n")
    cat_downweighted(weights$table, weights$alpha)
  }
  invisible(x)
}

# A table of more alpha than this is printed at eleven of them.
most_printed <- 25L

# A test's table with its effect in the `column` of estimates, a mark at each alpha that is `flagged`, and the
# conditional p-values if its own are `invalid`. Columns without a value are left out.
printed_table <- function(test, effect, column, invalid, flagged, digits) {
  table <- test$table
  if (!is.null(effect)) table[names(effect$table)] <- shown_effect(effect)$table
  marks <- list(` ` = if (any(flagged)) ifelse(flagged, "!", ""))
  table <- do.call(new_table, append(table, marks, match("p.value", names(table))))
  if (invalid) table$p.conditional <- test$conditional$table$p.value
  table <- table[!vapply(table, function(values) all(is.na(values)), NA)]
  if (!is.null(effect$ratio) && !is.null(table[["estimate"]])) {
    # A ratio has no standard error, and needs more digits if it is known closely.
    more <- max(ceiling(-log10(min(table[["std.error"]], 1, na.rm = TRUE))) - 1, 0)
    ratios <- intersect(c("estimate", interval_columns), names(table))
    figures <- as.integer(max(min(digits + more, 15) - 1, 1))
    table[ratios] <- lapply(table[ratios], function(ratio) sub("[.]$", "", sprintf("%#.*g", figures, ratio)))
    table$std.error <- NULL
  }
  shown <- c(
    estimate = column, statistic = statistic_name(test$settings, is_small_sample(test$estimator)),
    p.value = if (invalid) "p.km"
  )
  stats::setNames(table, ifelse(names(table) %in% names(shown), shown[names(table)], names(table)))
}

describe_resampling <- function(settings, column) {
  from <- function(count, what) if (isTRUE(count > 0)) paste(column, "is from", format_count(count), what)
  list(Bootstrap = from(settings[["boot"]], "resamples"), Permutation = from(settings[["permute"]], "draws"))
}
