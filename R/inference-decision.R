# The decision of a test along alpha, in words.

# The stretches of alpha over which the decision stays the same, in order.
decision_runs <- function(table, sig.level) {
  table <- table[!is.na(table$p.value), ]
  table <- table[order(table$alpha), ]
  runs <- rle(table$p.value <= sig.level)
  last <- cumsum(runs$lengths)
  list(
    rejected = runs$values, size = runs$lengths,
    from = table$alpha[last - runs$lengths + 1L], to = table$alpha[last]
  )
}

describe_decisions <- function(table, sig.level) {
  runs <- decision_runs(table, sig.level)
  decisions <- ifelse(runs$rejected, "rejected", "not rejected")
  opening <- paste("at the", format_percent(sig.level, 7L), "level the null is")
  if (length(decisions) == 0L) {
    return("none, as there is no p-value")
  }
  if (length(decisions) == 1L) {
    where <- if (runs$rejected) " at every alpha" else " at any alpha"
    return(paste0(opening, " ", decisions, if (runs$size > 1L) where, "."))
  }
  from <- format_number(runs$from)
  to <- format_number(runs$to)
  spans <- paste(decisions, "at alpha =", ifelse(from == to, from, paste(from, "to", to)))
  changes <- paste("between", to[-length(to)], "and", from[-1L])
  paste0(
    opening, " ", paste(spans, collapse = ", "), ". The decision changes ",
    paste(changes, collapse = ", and "), "."
  )
}

# The decision of a test, without the alpha that its warnings touch.
describe_trusted_decisions <- function(test, sig.level) {
  if (!km_is_invalid(test)) {
    return(describe_unflagged(test, sig.level, " (!)") %||% "none, because of the warning below.")
  }
  if (is.null(test$conditional)) {
    return("none, because p.km is not valid for these data.")
  }
  decision <- describe_unflagged(test$conditional, sig.level, ", where that method warns")
  if (is.null(decision)) {
    return(paste(
      "none, because p.km is not valid for these data, and p.conditional has a warning of its own.",
      "Use method = \"conditional\" to read it."
    ))
  }
  paste("p.km is not valid for these data. By the conditional method (p.conditional),", decision)
}

# NULL if no alpha is left. `mark` follows those that are left out.
describe_unflagged <- function(test, sig.level, mark) {
  table <- test$table
  flagged <- is_flagged(test)
  if (!any(flagged)) {
    describe_decisions(table, sig.level)
  } else if (!all(flagged | is.na(table$p.value))) {
    left_out <- paste0("leaving out ", describe_alpha(table$alpha[flagged]), mark, ",")
    paste(left_out, describe_decisions(table[!flagged, ], sig.level))
  }
}

is_flagged <- function(test) test$table$alpha %in% flagged_alpha(test$doubts) & !is.na(test$table$p.value)

# Which interval agrees with a decision at some level. A two-sided decision at the level of its interval needs no word.
describe_matching_interval <- function(settings, sig.level) {
  sides <- if (settings$alternative == "two.sided") 2 else 1
  level <- 1 - 2 * sig.level / sides
  shown <- paste("the", format_percent(settings$conf.level, 7L), "interval above")
  if (sum(settings[["boot"]], settings$permute) > 0) {
    paste0("The decision is from resampling, so it need not agree with ", shown, ".")
  } else if (abs(level - settings$conf.level) > 1e-9 && level > 0) {
    paste0(
      "This ", if (sides == 1) "one-sided ", "decision corresponds to a two-sided ", format_percent(level, 7L),
      " interval. For the decision that corresponds to ", shown, ", print with sig.level = ",
      format_number((1 - settings$conf.level) * sides / 2), "."
    )
  } else if (sides == 1 && level > 0) {
    paste0("This one-sided decision corresponds to ", shown, ".")
  }
}

# A dip depends on the level and on the grid, so it is a note of print() and no diagnostic.
dip_note <- function(table, sig.level) {
  runs <- decision_runs(table, sig.level)$rejected
  if (any(runs[-c(1L, length(runs))])) {
    paste(
      "The p-value dips below the level over a short range of alpha. This can happen when one group's fit starts to",
      "ignore its outliers at a smaller alpha than another's does, and it is then not evidence against the null."
    )
  }
}

statistic_name <- function(settings, small = FALSE) {
  (if (settings$alternative == "two.sided") c("chisq", "F") else c("z", "t"))[small + 1L]
}
