# What the methods of fits and tests share.

cat_header <- function(title, sample, fields, warning = NULL) {
  cat_title(title)
  cat_fields(c(list(Warning = warning, Data = if (nzchar(sample$title)) sample$title), fields))
  cat_sample(sample)
}

cat_notes <- function(notes, short_followup = NULL) {
  if (length(notes) > 0L) cat_field("Note", notes)
  if (!is.null(short_followup)) cat_field("Warning", short_followup_diagnostic(short_followup, NULL)$text)
}

# The intervals of a table as `confint()` gives them, for the rows `parm` of those with these `names`.
interval_matrix <- function(table, names, level, parm) {
  interval <- cbind(table$conf.low, table$conf.high)
  dimnames(interval) <- list(names, paste(format_number(50 + c(-50, 50) * level, 4L), "%"))
  if (missing(parm)) {
    return(interval)
  }
  if (!all(parm %in% if (is.numeric(parm)) seq_along(names) else names)) {
    refuse_value(parm, "parm", paste("positions, or among", enumerate(quoted(names), 30L)))
  }
  interval[if (is.numeric(parm)) parm else as.character(parm), , drop = FALSE]
}
