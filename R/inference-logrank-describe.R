# The robust log-rank test in words.

#' @export
describe_test.robsurvdiff <- function(test, effect, digits) {
  sample <- test$sample
  names <- group_names(sample)
  counts <- sample$counts
  counts$expected <- replace(0 * counts$rows, counts$rows > 0L, round(test$expected, 1L))
  ratio <- paste0(
    "lifetimes for ", names[2L], " over those for ", names[1L], ", with a two-sided ",
    format_percent(test$settings$conf.level, 7L), " interval from inverting the test"
  )
  list(
    title = "Robust log-rank test", counts = counts[c("group", "rows", "events", "expected", "dropped")],
    above = list(
      Strata = if (!is.null(sample$stratum)) format_count(nlevels(sample$stratum)),
      Adjusted = sprintf("for %s", sample$designs$adjust$title),
      Scores = describe_estimator(test$estimator, name_method = FALSE)
    ),
    below = list(
      `Time ratio` = if (!all(is.na(test$table$estimate))) ratio,
      Direction = if (!is.null(effect)) describe_direction(test)
    ),
    last = list(`Log-rank` = describe_logrank(test, digits)), column = "time.ratio", notes = logrank_notes(test)
  )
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
    if (!is.null(result$sample$designs$adjust)) ", unadjusted,",
    " has ", name, " = ", round(test$statistic, digits - 1L),
    if (name == "chisq") paste(" on", test$df, "df"), ", p ", if (!startsWith(p, "<")) "= ", p
  )
}

# The log-rank test's large-sample level is too high if a group expects fewer events than this.
fewest_expected <- 5

logrank_notes <- function(result) {
  settings <- result$settings
  alpha <- settings$alpha
  lost <- settings$conf.int & nlevels(result$sample$group) == 2L & is.na(result$table$estimate) & is.na(result$reasons)
  c(
    if (any(result$unweighted)) describe_unweighted(alpha[result$unweighted]),
    if (any(lost)) paste0("No time ratio was found at alpha = ", enumerate(format_number(alpha[lost]), most = 4L), "."),
    if (any(result$guarded)) {
      paste0(
        "At alpha = ", enumerate(format_number(alpha[result$guarded]), most = 4L), " the effect is so large that ",
        "a whole group looks like outliers under the null. The scores are therefore computed from an effect ",
        "between the null and the estimate."
      )
    },
    if (settings$permute == 0 && min(result$expected) < fewest_expected) {
      paste("A group expects fewer than", fewest_expected, "events, so the p-values can be too small. Use `permute`.")
    }
  )
}

describe_unweighted <- function(alpha) {
  paste0(
    "At alpha = ", enumerate(format_number(alpha), most = 4L), " the family has no fit, as with few distinct ",
    "event times. At those alpha the test uses the ordinary log-rank test's weights, and is not robust."
  )
}

logrank_hypothesis <- function(sample, settings) {
  names <- group_names(sample)
  sided <- settings$alternative != "two.sided"
  greater <- settings$alternative == "greater"
  if (settings$ratio == 1) {
    count <- if (length(names) == 2L) "both" else paste("all", length(names))
    null <- paste("lifetimes are the same in", count, "groups")
    other <- paste("lifetimes are", if (greater) "longer" else "shorter", "for", names[2L], "than for", names[1L])
  } else {
    null <- paste("lifetimes for", names[2L], "are", format_number(settings$ratio), "times those for", names[1L])
    other <- paste("that ratio is", if (greater) "above" else "below", format_number(settings$ratio))
  }
  list(null = null, alternative = if (sided) other else "two-sided")
}
