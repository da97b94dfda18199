#' @rdname plot.robwald
#' @export
print.robsurvdiff <- function(x, sig.level = 0.05, digits = 4L, ...) {
  sig.level <- check_share(sig.level, "sig.level")
  digits <- as.integer(check_digits(digits))
  result <- current_format(x)
  sample <- result$sample
  settings <- result$settings
  cat_title("Robust log-rank test")
  cat_field("Data", sample$title)
  if (!is.null(sample$stratum)) cat_field("Strata", format_count(nlevels(sample$stratum)))
  if (!is.null(sample$adjust)) cat_field("Adjusted", paste("for", sample$adjust$title))
  cat_field("Scores", paste(families()[[settings$dist]]$title, "distribution"))
  sample$counts <- with_expected_events(result)
  cat_sample(sample)
  cat_field("Null", result$hypothesis$null)
  cat_field("Alternative", result$hypothesis$alternative)
  cat("\n")
  cat_curve(time_ratio_table(result, digits), digits)
  cat("\n")
  if (!all(is.na(result$table$estimate))) {
    names <- group_names(sample)
    cat_field("Time ratio", paste0(
      "lifetimes for ", names[2L], " over those for ", names[1L], ", with a two-sided ",
      format_percent(settings$conf.level, 7L), " interval from inverting the test"
    ))
  }
  if (nlevels(sample$group) == 2L) cat_field("Direction", describe_direction(result))
  if (settings$permute > 0) cat_field("Permutation", paste("p.value is from", format_count(settings$permute), "draws"))
  cat_field("Decision", describe_decisions(result$table, sig.level))
  cat_field("Log-rank", describe_logrank(result, digits))
  cat_notes(logrank_notes(result))
  cat_doubts(result_doubts(result))
  invisible(x)
}

# The events of each group that the ordinary log-rank test expects.
expected_events <- function(result) {
  counts <- result$sample$counts
  counts$events[counts$rows > 0L] + result$spared
}

with_expected_events <- function(result) {
  counts <- result$sample$counts
  counts$expected <- 0
  counts$expected[counts$rows > 0L] <- round(expected_events(result), 1L)
  counts[c("group", "rows", "events", "expected", "dropped")]
}

time_ratio_table <- function(result, digits) {
  table <- result$table
  effect <- c("estimate", "conf.low", "conf.high")
  shown <- vapply(table, function(column) !all(is.na(column)), NA)
  table[effect] <- lapply(table[effect], function(x) format_ratios(exp(x), digits))
  names(table)[match(c("estimate", "statistic"), names(table))] <- c("time.ratio", statistic_name(result$settings))
  table[shown]
}

# Which way the data point, by the estimate or else by the score.
describe_direction <- function(result) {
  table <- result$table
  names <- group_names(result$sample)
  estimated <- !all(is.na(table$estimate))
  side <- sign(round(if (estimated) table$estimate else result$score, 4L))
  ratio <- result$settings$ratio
  than <- if (estimated || ratio == 1) "than for" else paste("than", format_number(ratio), "times those for")
  words <- c("shorter", "no different", "longer")[side + 2L]
  seen <- unique(words[!is.na(words)])
  where <- vapply(seen, function(word) enumerate(format_number(table$alpha[words %in% word]), most = 4L), "")
  if (length(seen) > 1L) seen <- paste0(seen, " (alpha = ", where, ")")
  paste("in this sample, lifetimes for", names[2L], "are", enumerate(seen, last = "or"), than, names[1L])
}

describe_logrank <- function(result, digits) {
  test <- result$logrank
  if (test$df == 0L) {
    return("the ordinary test cannot compare these groups")
  }
  name <- statistic_name(result$settings)
  p <- format_p_values(test$p.value, digits)
  paste0(
    "the ordinary test", if (result$settings$ratio != 1) " of equal groups",
    if (!is.null(result$sample$adjust)) ", unadjusted,", " has ", name, " = ", round(test$statistic, digits - 1L),
    if (name == "chisq") paste(" on", test$df, "df"), ", p ", if (!startsWith(p, "<")) "= ", p
  )
}

# The log-rank test's large-sample level is too high if a group expects fewer events than this.
fewest_expected <- 5
# Times are coarse if two events have this chance of being tied.
coarse_ties <- 0.05

has_coarse_times <- function(sample) {
  time <- sample$time[sample$event]
  ties <- as.double(tabulate(match(time, unique(time))))
  sum(ties * (ties - 1)) > coarse_ties * length(time)^2
}

ratio_notes <- function(sample) {
  counts <- sample$counts
  c(
    if (has_coarse_times(sample)) {
      "Many event times are tied. The test of equal groups allows for that, but a time ratio cannot be trusted."
    },
    if (any(counts$events < counts$rows / 2)) {
      paste(
        "Most patients of a group had no event, so the time ratio matches the early parts of the curves.",
        "If the curves level off at different heights, report those heights instead."
      )
    }
  )
}

logrank_notes <- function(result) {
  settings <- result$settings
  alpha <- settings$alpha
  rescaled <- settings$ratio != 1 || !all(is.na(result$table$estimate))
  lost <- settings$conf.int & nlevels(result$sample$group) == 2L & is.na(result$table$estimate) & is.na(result$reasons)
  c(
    describe_reasons(result$reasons, alpha),
    if (any(result$unweighted)) describe_unweighted(alpha[result$unweighted]),
    if (any(lost)) paste0("No time ratio was found at alpha = ", enumerate(format_number(alpha[lost]), most = 4L), "."),
    if (any(result$guarded)) {
      paste0(
        "At alpha = ", enumerate(format_number(alpha[result$guarded]), most = 4L), " the effect is so large that ",
        "a group looks like outliers, so the statistic is from a point between the null and the estimate."
      )
    },
    if (settings$permute == 0 && min(expected_events(result)) < fewest_expected) {
      paste("A group expects fewer than", fewest_expected, "events, so the p-values can be too small. Use `permute`.")
    },
    if (rescaled) ratio_notes(result$sample)
  )
}

#' Tidy a robust log-rank test
#'
#' Methods for the generics that broom exports.
#'
#' @param x A result of [robsurvdiff()].
#' @param conf.int Whether to give the intervals.
#' @param conf.level Their level. Another level than the test's inverts the test again.
#' @param exponentiate Whether to give time ratios, and not their logarithms.
#' @param ... Not used. What other packages pass is accepted, unless it looks misspelt.
#' @return A tibble, or a data frame if tibble is not installed. `tidy()` is the test's table.
#'   `glance()` is one row with its settings and counts, and the ordinary test's `p.logrank`.
#' @examplesIf requireNamespace("broom", quietly = TRUE)
#' test <- robsurvdiff(Surv(time, status) ~ sex, lung, alpha = c(0, 0.5))
#' broom::tidy(test, exponentiate = TRUE)
#' broom::glance(test)
#' @exportS3Method generics::tidy
tidy.robsurvdiff <- function(x, conf.int = TRUE, conf.level = x$settings$conf.level, # nolint: object_name_linter.
                             exponentiate = FALSE, ...) {
  check_passed_arguments(...)
  table <- as.data.frame(x)
  bounds <- c("conf.low", "conf.high")
  if (check_share(conf.level, "conf.level") != x$settings$conf.level && x$settings$conf.int) {
    table[bounds] <- logrank_intervals(x, conf.level)[bounds]
  }
  if (check_flag(exponentiate, "exponentiate")) table[c("estimate", bounds)] <- exp(table[c("estimate", bounds)])
  as_tidy(table[check_flag(conf.int, "conf.int") | !names(table) %in% bounds])
}

#' @rdname tidy.robsurvdiff
#' @exportS3Method generics::glance
glance.robsurvdiff <- function(x, ...) { # nolint: object_name_linter.
  check_passed_arguments(...)
  df <- max(x$table$df, na.rm = TRUE)
  row <- glance_row(x, null = x$hypothesis$null, alternative = x$settings$alternative, df = df)
  row$method <- "robsurvdiff"
  row$p.logrank <- x$logrank$p.value
  row
}

#' @export
coef.robsurvdiff <- function(object, ...) {
  matrix(as.data.frame(object)$estimate, dimnames = list(NULL, "log(time.ratio)"))
}
