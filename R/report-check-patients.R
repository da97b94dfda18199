# The patients of robcheck() in words: who they are, and what is unusual about them.

# "row 42", "ids 3 and 21" or "cluster 7".
name_patients <- function(set, analysis, most = 8L) {
  if (length(set) == 0L) {
    return("")
  }
  labels <- if (!is.null(analysis$labels)) analysis$labels[match(sort(set), row_patients(analysis$sample))]
  if (is.double(labels) && !is.object(labels)) labels <- format_number(labels, 15L)
  names <- if (is.null(labels)) patient_row_names(set, analysis$sample) else as.character(labels)
  paste(plural(length(names), if (is.null(labels)) "row" else analysis$label_kind), enumerate(names, most))
}

# The records of this many patients of a set are given, each with at most this many of its covariates.
most_records <- 6L
most_covariates <- 6L

# A sentence for each group of the patients of a `set` who are unusual in the same way, for term `j`.
describe_patients <- function(set, j, analysis, outliers) {
  # The patients that `freq` made of one row have one record.
  set <- unique(original_patients(analysis$sample)[set])
  shown <- utils::head(set, most_records)
  traits <- vapply(shown, describe_traits, "", j, analysis, outliers)
  sentences <- vapply(unique(traits), FUN.VALUE = "", USE.NAMES = FALSE, function(trait) {
    alike <- shown[traits == trait]
    records <- vapply(alike, describe_record, "", j, analysis, outliers)
    paste0(sentence_case(enumerate(paste0(vapply(alike, name_patients, "", analysis), " (", records, ")"))), " ", trait)
  })
  others <- setdiff(set, shown)
  rest <- paste(plural(length(others), "The other is", "The others are"), name_patients(others, analysis))
  paste0(c(sentences, if (length(others) > 0L) rest), ".")
}

describe_traits <- function(patient, j, analysis, outliers) {
  has <- function(sets) names(Filter(function(set) patient %in% set, sets))
  sample <- analysis$sample
  rows <- which(row_patients(sample) == patient)
  mistyped <- names(Filter(function(mistyped) any(rows %in% mistyped), outliers$mistyped))
  extreme <- union(has(outliers$covariates), setdiff(mistyped, "(time)"))
  outer <- if (length(extreme) == 0L) outer_variable(patient, j, analysis)
  weight <- sample[["weight"]] %||% 1
  traits <- c(
    if (patient %in% outliers$outliving) {
      "went far longer without the event than the model expects"
    } else if (patient %in% outliers$long || "(time)" %in% mistyped) {
      "went far longer without the event than the others"
    },
    if (patient %in% outliers$early) "had the event far earlier than the others",
    if (length(extreme) > 0L) paste("had an extreme value of", enumerate(ticked(extreme), 3L)),
    if (!is.null(outer)) paste("had one of the", outer, "values of", ticked(names(outer))),
    if (isTRUE(max(weight[rows]) > 3 * stats::median(weight))) "had a large case weight"
  )
  if (length(traits) > 0L) enumerate(traits) else describe_small_level(rows, j, analysis)
}

# A level with no more events than this gives each of them a large say.
few_level_events <- 10L

describe_small_level <- function(rows, j, analysis) {
  for (name in term_variables(j, analysis)) {
    values <- analysis$variables[[name]]
    failed <- has_failed(analysis$sample)
    events <- sum(failed[values == values[rows[1L]]])
    if (is_discrete(values) && events <= min(few_level_events, sum(failed) / 4)) {
      return(paste("belonged to a level of", ticked(name), "with only", events, plural(events, "event")))
    }
  }
  "did not stand apart from the sample as a whole, but had an outcome that weighs heavily in this comparison"
}

# The names of the variables that the term of coefficient `j` is made of.
term_variables <- function(j, analysis) {
  columns <- analysis$model$columns
  names <- names(analysis$variables)
  label <- columns$terms[columns$assign[columns$names == analysis$terms[j]]]
  if (length(label) == 0L) {
    return(intersect(names, analysis$sample$variable))
  }
  inputs <- all.vars(try_parse(sub("^cure:", "", label)))
  names[names %in% inputs | vapply(names, function(name) any(all.vars(try_parse(name)) %in% inputs), NA)]
}

# A value among this share of the highest or the lowest has a long lever on a slope.
outer_share <- 0.05

# "highest" or "lowest", under the name of a continuous variable of term `j` in which some patients are so; or NULL.
outer_variable <- function(set, j, analysis) {
  for (name in term_variables(j, analysis)) {
    values <- unclass(analysis$variables[[name]])
    if (!is_discrete(analysis$variables[[name]])) {
      held <- values[row_patients(analysis$sample) %in% set]
      shares <- c(highest = mean(values >= max(held)), lowest = mean(values <= min(held)))
      if (min(shares) <= max(outer_share, few_count / length(values))) {
        return(stats::setNames(names(which.min(shares)), name))
      }
    }
  }
}

skewed_variable <- function(j, analysis) {
  skewed <- Filter(is_skewed, Filter(is.numeric, analysis$variables[term_variables(j, analysis)]))
  if (length(skewed) > 0L) names(skewed)[1L]
}

# A patient's covariates, with those of term `j` and the extreme ones first if there are many, then their outcome and
# any case weight.
describe_record <- function(patient, j, analysis, outliers) {
  sample <- analysis$sample
  rows <- which(row_patients(sample) == patient)
  names <- names(analysis$variables)
  extreme <- names(Filter(function(set) patient %in% set, outliers$covariates))
  foremost <- unique(c(term_variables(j, analysis), intersect(extreme, names), names))
  names <- intersect(names, utils::head(foremost, most_covariates))
  covariates <- vapply(names, function(name) describe_covariate(name, analysis$variables[[name]], rows), "")
  weight <- if (any(sample[["weight"]] != 1)) paste("case weight", format_number(max(sample$weight[rows]), 3L))
  parts <- c(paste(covariates, collapse = ", "), describe_outcome(sample, rows), weight)
  paste(parts[nzchar(parts)], collapse = "; ")
}

# A covariate with its value in some rows, or their most extreme one. A logarithm is shown as it was recorded.
describe_covariate <- function(name, values, rows) {
  code <- try_parse(name)
  inner <- if (is_call_to(code, c("log", "factor")) && length(code) == 2L) deparse_line(code[[2L]])
  if (!is.numeric(values)) {
    return(paste(inner %||% name, enumerate(unique(as.character(values[rows])), 3L, "or")))
  }
  value <- values[rows][if (length(rows) > 1L) which.max(abs(values[rows] - stats::median(values))) else 1L]
  if (!is.null(inner) && is_call_to(code, "log")) value <- exp(value)
  paste(inner %||% name, format_recorded(value))
}

format_recorded <- function(x) trimws(formatC(x, 4L, format = "fg"))

describe_outcome <- function(sample, rows) {
  rows <- rows[order(sample$time[rows])]
  last <- rows[length(rows)]
  time <- format_recorded(sample$time[rows])
  within <- which(sample[["upper"]][rows] < Inf)
  time[within] <- paste(time[within], "to", format_recorded(as.double(sample[["upper"]][rows[within]])))
  events <- time[has_failed(sample)[rows]]
  paste(collapse = ", ", c(
    if (length(events) > 0L) paste(plural(length(events), "event at time", "events at times"), enumerate(events, 4L)),
    if (!has_failed(sample)[last]) paste("censored at time", time[length(rows)])
  ))
}

# A sentence for each variable that has `mistyped` rows.
describe_mistyped <- function(mistyped, analysis) {
  vapply(names(mistyped), FUN.VALUE = "", USE.NAMES = FALSE, function(name) {
    rows <- mistyped[[name]]
    values <- if (name == "(time)") nominal_times(analysis$sample) else analysis$variables[[name]]
    code <- try_parse(name)
    if (is_call_to(code, "log") && length(code) == 2L) {
      name <- deparse_line(code[[2L]])
      values <- exp(values)
    }
    set <- unique(row_patients(analysis$sample)[rows])
    paste0(
      if (name == "(time)") "The time" else ticked(name), " is ", enumerate(format_recorded(unique(values[rows])), 4L),
      " in ", name_patients(set, analysis), ", whereas the other values run from ",
      paste(format_recorded(range(values[-rows])), collapse = " to "),
      ". Check whether that is a typing error or a code for a missing value."
    )
  })
}
