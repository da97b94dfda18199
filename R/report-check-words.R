# The findings of robcheck() as sentences.

# The `title` and `fields` of a check; for each term the sentences of its `verdicts` and any `remarks`; and `notes`.
describe_check <- function(analysis, outliers, sets, findings) {
  sample <- analysis$sample
  patients <- max(row_patients(sample))
  counts <- paste0(count_units(patients, analysis), " and ", format_count(sum(has_failed(sample))), " events")
  if (analysis$unit == "cluster") {
    counts <- paste0(counts, ". Each cluster is left out whole; if its rows are not one patient's, give `id`.")
  }
  checked <- describe_removals(analysis, sets, patients)
  verdict <- function(j) {
    switch(findings[[j]]$verdict,
      `few patients` = describe_deciding(j, findings[[j]], analysis, outliers, sets),
      `check the model` = if (isFALSE(findings[[j]]$moved)) checked else describe_moved(j, analysis, checked),
      paste0(
        "There is no sign that a few patients decide this. ", checked,
        if (analysis$trusted[j]) " The robust estimate is close to the ordinary one.",
        " The check cannot find a group of patients who matter together but do not stand apart."
      )
    )
  }
  remarks <- function(j) {
    finding <- findings[[j]]
    paste(collapse = " ", if (!analysis$infinite[j]) c(
      if (finding$verdict != "few patients") describe_large_set(j, finding, analysis, sets),
      describe_borderline(j, finding, analysis, sets, patients), describe_margin(finding, analysis, sets),
      describe_logrank_without(finding, analysis, sets)
    ))
  }
  each <- seq_along(findings)
  list(
    title = paste0("Did a few patients decide ", analysis$title, "?"),
    fields = c(list(Data = c(if (nzchar(sample$title)) sample$title, counts)), analysis[["fields"]]),
    verdicts = vapply(each, verdict, ""), remarks = vapply(each, remarks, ""),
    notes = c(describe_mistyped(outliers$mistyped, analysis), analysis[["notes"]], analysis$robust_notes)
  )
}

count_units <- function(count, analysis) {
  paste(if (count == 1L) "one" else format_count(count), plural(count, analysis$unit))
}

describe_removals <- function(analysis, sets, patients) {
  singles <- sum(sets$single)
  tried <- if (singles == patients) format_count(patients) else paste(singles, "most influential")
  paste0(
    "The estimate moves by no more than one standard error without any one of the ", tried, " ",
    plural(2L, analysis$unit), if (any(sets$few & !sets$single)) {
      paste(", or without any of the sets of up to", most_outliers(patients), "that were found to stand apart")
    }, "."
  )
}

# What happens without a set of outliers that is more than a few, if that moves the estimate of term `j`.
describe_large_set <- function(j, finding, analysis, sets) {
  if (is.na(finding$large_set)) {
    return(NULL)
  }
  set <- sets$patients[[finding$large_set]]
  column <- sets$column[finding$large_set]
  result <- finding$without_large_set
  change <- paste("the", effect_name(j, analysis), "is", describe_result(result, j, analysis))
  paste0(
    "There are, however, ", count_units(length(set), analysis), ", which is more than a few, ",
    if (is.na(column)) "whose times or covariates stand apart" else paste("with an extreme value of", ticked(column)),
    " (", name_patients(set, analysis, 5L), "). Without them all, ",
    if (is.finite(result$estimate)) change else "there is no estimate", ".",
    if (!is.na(column)) " Check whether their values are errors or a code for missing data."
  )
}

# Estimates of term `j`, as ratios if they are the logs of such.
format_effects <- function(values, j, report) {
  ratio <- !is.na(report$ratios[j])
  shown <- if (ratio) exp(values) else values
  # A shift of half a standard error must show in the last digit.
  step <- report$errors[j] / 2 * if (ratio) min(shown[shown > 0], 1, na.rm = TRUE) else 1
  places <- min(max(ceiling(-log10(step)), 2, na.rm = TRUE), 15)
  text <- sprintf("%.*f", as.integer(places), shown)
  far <- which(abs(shown) >= 1e4 | (ratio & shown < 0.01))
  text[far] <- format_number(shown[far], 2L)
  replace(text, is.na(shown), "none")
}

# An estimate with its interval, in some `form`.
format_result <- function(result, j, report, form = "%s (%s to %s)") {
  text <- format_effects(unlist(result[c("estimate", interval_columns)]), j, report)
  if (is.finite(result$estimate) && !is.na(result$conf.low)) sprintf(form, text[1L], text[2L], text[3L]) else "none"
}

# A p-value has as many digits as it takes to show its side of the level.
format_p <- function(p, level) {
  digits <- 2L
  while (isTRUE(signif(p, digits) == signif(1 - level, digits)) && digits < 5L) digits <- digits + 1L
  if (isTRUE(p < 1e-4)) "p < 0.0001" else paste("p =", trimws(formatC(p, digits, format = "fg", flag = "#")))
}

describe_result <- function(result, j, analysis) {
  paste(format_result(result, j, analysis), "with", format_p(result$p.value, analysis$level))
}

effect_name <- function(j, analysis) if (is.na(analysis$ratios[j])) "estimate" else analysis$ratios[j]

describe_deciding <- function(j, finding, analysis, outliers, sets) {
  set <- sets$patients[[finding$shown]]
  count <- length(set)
  ordinary <- analysis$ordinary[j, ]
  without <- finding$without
  significant <- isTRUE(ordinary$p.value <= 1 - analysis$level)
  reversed <- isTRUE((without$estimate - analysis$null) * (ordinary$estimate - analysis$null) < 0)
  turns <- finding$turns[finding$shown]
  what <- if (!is.finite(without$estimate)) {
    "this estimate"
  } else if (turns) {
    "whether this effect is significant"
  } else if (significant && reversed) {
    "the direction of this effect"
  } else {
    "the size of this effect"
  }
  decision <- if (turns) {
    paste("changes: the effect", if (significant) "is no longer significant" else "becomes significant")
  } else if (significant && reversed) {
    "changes: the effect is significant in the opposite direction"
  } else {
    paste("does not change: either way the effect is", if (significant) "significant" else "not significant")
  }
  change <- if (is.finite(without$estimate)) {
    paste0(
      "the ", effect_name(j, analysis), " is ", describe_result(without, j, analysis), ", against ",
      describe_result(ordinary, j, analysis), " for everyone. The ",
      if (!is.null(analysis[["logrank"]])) "Cox model's ", "decision ", decision, " at the ",
      format_percent(1 - analysis$level, 7L), " level."
    )
  } else if (is.na(without$estimate)) {
    "too little is left to fit it."
  } else {
    "there is no finite estimate, and so no test."
  }
  paste(collapse = " ", c(
    paste0(sentence_case(count_units(count, analysis)), plural(count, " decides ", " decide "), what, "."),
    describe_patients(set, j, analysis, outliers),
    paste("Without", plural(count, "that", "those"), plural(count, analysis$unit), change),
    describe_other_turning(finding, analysis, sets), advise_on_patients(set, j, analysis, outliers, without)
  ))
}

# The set that is shown is the smallest, and a larger one may be the one that changes the decision.
describe_other_turning <- function(finding, analysis, sets) {
  turning <- which(finding$turns & !sets$single & lengths(sets$patients) > 1L)
  if (!finding$turns[finding$shown] && length(turning) > 0L && finding$borderline == 0L) {
    set <- sets$patients[[turning[which.min(lengths(sets$patients[turning]))]]]
    paste0("It does change without the ", length(set), " who stand apart in ", name_patients(set, analysis), ".")
  }
}

advise_on_patients <- function(set, j, analysis, outliers, without) {
  extreme <- any(set %in% outliers$covariates[[analysis$terms[j]]]) || !is.null(outer_variable(set, j, analysis))
  skewed <- if (extreme) skewed_variable(j, analysis)
  paste0(
    "Check ", plural(length(set), "the record. If it is", "their records. If they are"), " correct, ",
    if (!is.null(skewed)) paste0("transform ", ticked(skewed), ", which is skewed, and check again. Otherwise "),
    if (is.finite(without$estimate)) {
      "report both results, with that for everyone as the primary one."
    } else {
      "say that the estimate rests on so few."
    }
  )
}

describe_moved <- function(j, analysis, checked) {
  if (analysis$infinite[j]) {
    return(paste(
      "This coefficient has no finite estimate, as for a level without events, so its p-value means nothing.",
      "Merge that level with another, or drop the term."
    ))
  }
  cox <- inherits(analysis$model, "cox_model")
  p <- if (cox) proportional_hazards_p(j, analysis)
  advice <- if (!cox) {
    "Compare the fitted curves with Kaplan-Meier's, and try other families with select_dist()."
  } else if (is.null(p)) {
    "Check whether the hazards are proportional."
  } else {
    paste0("The test of proportional hazards for this term, by cox.zph(), has ", format_p(p, 0.95), if (p <= 0.05) {
      ", so the effect probably changes with time. Report it by period, or stratify by it."
    } else {
      ". Check the form of the covariate, and whether an important one is missing."
    })
  }
  skewed <- skewed_variable(j, analysis)
  robust <- if (analysis$trusted[j]) paste("to", format_result(analysis$robust[j, ], j, analysis))
  paste(collapse = " ", c(
    "The robust fit moves the", effect_name(j, analysis), "from",
    format_effects(analysis$ordinary$estimate[j], j, analysis),
    paste0(robust %||% "by over a quarter of its interval's width", ","),
    "but the check found no small set of patients behind that.", checked,
    "The model may not fit, or more than a few patients may depart from it.", advice,
    if (!is.null(skewed)) paste(ticked(skewed), "is skewed, so try a transformation such as its logarithm.")
  ))
}

# The p-value that cox.zph() gives the term of coefficient `j` in the ordinary model; or NULL.
proportional_hazards_p <- function(j, analysis) {
  sample <- analysis$sample
  columns <- analysis$model$columns
  assign <- columns$assign[!columns$aliased]
  term <- match(columns$assign[match(analysis$terms[j], columns$names)], unique(assign))
  data <- lapply(unique(assign), function(term) sample$x[, assign == term, drop = FALSE])
  names(data) <- paste0("term", seq_along(data))
  right <- c(names(data), "offset(shift)", if (!is.null(sample[["stratum"]])) "strata(stratum)")
  data$response <- do.call(Surv, unname(sample[intersect(c("entry", "time", "event"), names(sample))]))
  data <- c(data, list(shift = sample$offset, stratum = sample[["stratum"]], strata = survival::strata))
  formula <- stats::reformulate(right, "response", env = list2env(data, parent = environment()))
  p <- unless_error(suppressWarnings(survival::cox.zph(survival::coxph(
    formula, weights = sample$weight, init = unname(analysis$estimate), iter.max = 0L,
    ties = analysis$model$estimator$ties, robust = FALSE, x = TRUE
  ), global = FALSE)$table[term, "p"]))
  if (isTRUE(p >= 0)) p
}

describe_borderline <- function(j, finding, analysis, sets, patients) {
  count <- finding$borderline
  explained <- finding$verdict == "few patients" && (finding$turns[finding$shown] && count <= 1L)
  turned <- count > 0L || (finding$verdict != "few patients" && any(finding$turns))
  if (turned && !explained) {
    who <- if (count == 0L) {
      paste("the", plural(2L, analysis$unit), "who stand apart")
    } else if (count == 1L) {
      name_patients(unlist(sets$patients[finding$turns & sets$single])[1L], analysis)
    } else {
      paste0("any one of ", if (sum(sets$single) < patients) "at least ", count_units(count, analysis))
    }
    paste0(
      "The result is borderline (", format_p(analysis$ordinary$p.value[j], analysis$level), "): leaving out ", who,
      " changes the decision, as happens in clean data too when the p-value is near the level."
    )
  }
}

# Only the ordinary estimate can show non-inferiority. The others can only cast doubt on it.
describe_margin <- function(finding, analysis, sets) {
  margin <- analysis$margin
  if (is.null(margin)) {
    return(NULL)
  }
  shown <- isTRUE(meets_margin(analysis$ordinary, margin))
  interval <- function(result) format_result(result, 1L, analysis)
  besides <- function(result, how) {
    if (!isTRUE(meets_margin(result, margin))) {
      paste0("Non-inferiority is not shown ", how, if (is.finite(result$estimate)) paste(",", interval(result)), ".")
    } else if (shown) {
      paste0("Non-inferiority is also shown ", how, ", ", interval(result), ".")
    } else {
      paste0(
        "The interval ", sub("^by ", "of ", how), ", ", interval(result), ", lies within the margin, but that does ",
        "not establish non-inferiority."
      )
    }
  }
  losing <- if (shown && isTRUE(meets_margin(finding$without, margin))) which(finding$loses)
  c(
    paste0(
      "The margin asks for a ", effect_name(1L, analysis), if (margin > 1) " below " else " above ",
      format_number(margin, 4L), ", and so takes a ", if (margin > 1) "higher" else "lower", " ratio to be worse. ",
      "Non-inferiority is ", if (!shown) "not ", "shown by the ordinary estimate, ", interval(analysis$ordinary), "."
    ),
    if (analysis$trusted) besides(analysis$robust, "by the robust estimate") else "No robust estimate can judge it.",
    besides(finding$without, paste("without", name_patients(sets$patients[[finding$shown]], analysis))),
    if (length(losing) > 0L) {
      paste0("It is not shown without ", name_patients(sets$patients[[losing[1L]]], analysis), ", so it is borderline.")
    }
  )
}

describe_logrank_without <- function(finding, analysis, sets) {
  if (!is.null(analysis[["logrank"]])) {
    set <- sets$patients[[finding$shown]]
    p <- c(analysis$logrank(integer()), analysis$logrank(set))
    paste0(
      "The log-rank test itself has ", format_p(p[1L], analysis$level), " for everyone, and ",
      format_p(p[2L], analysis$level), " without ", name_patients(set, analysis), ", so its decision ",
      if (isTRUE(diff(p <= 1 - analysis$level) == 0)) "does not change." else "changes."
    )
  }
}

describe_other_sandwich <- function(terms, p) {
  paste0(
    "The sandwich variance of survreg() is not correct for weights or intervals, so this check uses its own. The fit ",
    "itself has ", enumerate(paste(vapply(p, format_p, "", 0.95), "for", ticked(terms))), "."
  )
}
