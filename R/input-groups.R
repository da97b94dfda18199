# The columns of a frame that define its groups.
group_variables <- function(frame) {
  factors <- attr(attr(frame, "terms"), "factors")
  if (length(factors) > 0L) names(frame)[which(.rowSums(factors, nrow(factors), ncol(factors)) > 0L)] else character()
}

abort_continuous <- function(name) {
  abort(
    ticked(name), " is continuous, and the right-hand side defines groups here. Use ",
    "robsurvreg() for a covariate, or factor() if its values really are groups."
  )
}

# A column as a factor without empty levels.
as_group <- function(x, name) {
  if (!is.atomic(x) || NCOL(x) > 1L) abort_continuous(name)
  if (is.factor(x)) {
    text <- attr(x, "levels")
    values <- which(tabulate(x, length(text)) > 0L)
    text <- text[values]
  } else {
    values <- sort(unique(x))
    if (is.numeric(unclass(x)) && length(values) > limits$codes) abort_continuous(name)
    text <- as.character(values)
  }
  text[is.na(text)] <- "NA"
  levels <- unique(text)
  codes <- match(unclass(x), unclass(values))
  if (length(levels) < length(text)) codes <- match(text, levels)[codes]
  `attributes<-`(codes, list(levels = levels, class = "factor"))
}

# The group of each row, or NULL. Several variables are crossed, as in `survdiff()`.
frame_groups <- function(frame, variables) {
  group <- NULL
  for (name in variables) {
    part <- as_group(.subset2(frame, name), name)
    if (length(variables) > 1L) levels(part) <- paste0(name, "=", levels(part))
    check_group_count(part)
    group <- if (is.null(group)) part else interaction(group, part, sep = ", ", lex.order = TRUE, drop = TRUE)
  }
  if (length(variables) > 1L) check_group_count(group)
  group
}

check_labels <- function(labels) {
  if (!all(validEnc(labels))) {
    abort("A group's label is not valid text. Read the data with the right encoding, or use iconv().")
  }
}

check_group_count <- function(group) {
  count <- length(attr(group, "levels"))
  if (count > limits$groups) {
    abort(
      "There are ", format_count(count), " groups, and the limit is ", limits$groups,
      ". Merge them, or use robsurvreg()."
    )
  }
}

# Rows, events and dropped rows by group. `every_group` is the group of every row, dropped or not.
count_rows <- function(every_group, group, event, total) {
  if (is.null(every_group)) {
    return(new_table(rows = length(event), events = sum(event), dropped = total - length(event)))
  }
  labels <- attr(every_group, "levels")
  bins <- length(labels)
  rows <- tabulate(group, bins)
  all_rows <- tabulate(every_group, bins)
  unknown <- if (sum(all_rows) < total) total - sum(all_rows)
  new_table(
    group = c(labels, NA[length(unknown)]),
    rows = c(rows, 0L[length(unknown)]),
    events = c(tabulate(.subset(group, event), bins), 0L[length(unknown)]),
    dropped = c(all_rows - rows, unknown)
  )
}

# The groups that have rows left. Each of them must have an event, unless `allow_eventless`.
usable_groups <- function(group, counts, allow_eventless) {
  labels <- attr(group, "levels")
  counts <- unclass(counts)
  rows <- counts$rows[seq_along(labels)]
  eventless <- labels[rows > 0L & counts$events[seq_along(labels)] == 0L]
  if (length(eventless) > 0L && !allow_eventless) {
    abort(
      "There are no events in ", plural(length(eventless), "group"), " ",
      enumerate(quoted(eventless)), ", so no lifetime can be estimated there. ",
      "Check the coding of the status, or leave the group out with `subset`.",
      class = "robwald_no_estimate"
    )
  }
  if (all(rows > 0L)) {
    return(group)
  }
  warn("Every row of group ", enumerate(quoted(labels[rows == 0L])), " was dropped.")
  droplevels(group)
}

check_stratum_count <- function(sample, most = limits$strata) {
  count <- nlevels(sample$stratum)
  if (count > most) {
    abort("There are ", format_count(count), " strata, and the limit is ", format_count(most), ". Merge them.")
  }
}
