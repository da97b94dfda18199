# Printing fields and tables.

# One labelled paragraph of a printed result; each of `text` starts a line.
cat_field <- function(label, text) {
  indent <- 13L
  lines <- unlist(lapply(text, strwrap, width = max(getOption("width") - indent, 30L)))
  labels <- formatC(c(paste0(label, ":"), rep("", length(lines) - 1L)), width = -indent)
  cat(paste0(labels, lines), sep = "\n")
}

# Each of a named list of texts that is not empty.
cat_fields <- function(fields) for (label in names(fields)[lengths(fields) > 0L]) cat_field(label, fields[[label]])

cat_title <- function(title) cat("\n", title, "\n\n", sep = "")

cat_paragraph <- function(...) cat("", strwrap(paste0(...), getOption("width")), sep = "\n")

# Prints a table, with estimates and intervals to the decimal places of their standard error.
cat_table <- function(table, digits) {
  digits <- as.integer(check_digits(digits))
  for (name in grep("^p[.]", names(table), value = TRUE)) {
    table[[name]] <- format_p_values(table[[name]], digits)
  }
  rounded <- intersect(names(table), c("estimate", "std.error", "conf.low", "conf.high"))
  if ("std.error" %in% rounded) {
    places <- digits - ceiling(log10(min(table$std.error, na.rm = TRUE)))
    table[rounded] <- round(table[rounded], places)
  }
  statistic <- intersect(names(table), c("chisq", "z", "F", "t"))
  table[statistic] <- lapply(table[statistic], round, digits - 1L)
  if ("den.df" %in% names(table)) table$den.df <- round(table$den.df, 1L)
  print(table, digits = digits, row.names = FALSE)
}

# The arguments in the `...` of a print method that it must refuse. R passes on those of print.default() when it
# prints a list, so these are accepted.
unprintable_arguments <- function(...) setdiff(...names(), c("", names(formals(print.default))))
