# "a", "a and b", "a, b and c", or the first few and a count of the others.
enumerate <- function(x, most = 8L, last = "and") {
  if (length(x) > most) {
    x <- c(x[seq_len(most - 1L)], paste(format_count(length(x) - most + 1L), "more"))
  }
  if (length(x) < 2L) {
    return(paste(x, collapse = ""))
  }
  paste(paste(x[-length(x)], collapse = ", "), last, x[length(x)])
}

ticked <- function(x) paste0("`", x, "`")

quoted <- function(x) paste0("\"", gsub("([\"\\\\])", "\\\\\\1", x), "\"")

plural <- function(count, one, many = paste0(one, "s")) if (count == 1L) one else many

format_count <- function(x) formatC(x, format = "d", big.mark = ",")

# A number in a hypothesis or a message, whatever the session's options.
format_number <- function(x, digits = 7L) sprintf("%.*g", digits, x)

format_percent <- function(x, digits = 3L) paste0(format_number(100 * x, digits), "%")

format_parameters <- function(x) paste(names(x), "=", format_number(x), collapse = ", ")

# "row 4" or "rows 4 and 9", by the names that the data frame has for them.
name_rows <- function(frame, which) {
  names <- attr(frame, "row.names")[which]
  paste(plural(length(names), "row"), enumerate(names))
}

deparse_line <- function(x, control = NULL) {
  lines <- deparse(x, width.cutoff = 500L, backtick = is.call(x), control = control)
  if (length(lines) == 1L) lines else paste(trimws(lines), collapse = " ")
}

describe_value <- function(x) {
  if (is.atomic(x) && !is.object(x) && length(x) <= 5L) {
    return(deparse_line(x, "niceNames"))
  }
  describe_object(x)
}

describe_object <- function(x) paste("an object of class", quoted(class(x)[1L]), "and length", length(x))

# One labelled paragraph of a printed result; each of `text` starts a line.
cat_field <- function(label, text) {
  indent <- 13L
  lines <- unlist(lapply(text, strwrap, width = max(getOption("width") - indent, 30L)))
  labels <- formatC(c(paste0(label, ":"), rep("", length(lines) - 1L)), width = -indent)
  cat(paste0(labels, lines), sep = "\n")
}

cat_title <- function(title) cat("\n", title, "\n\n", sep = "")

# Small p-values keep their digits, and the others line up.
format_p_values <- function(p, digits) {
  small <- !is.na(p) & p < 1e-3
  text <- sprintf("%.*f", digits + 1L, p)
  text[small] <- ifelse(p[small] < 1e-300, "<1e-300", sprintf("%.*e", max(digits - 2L, 0L), p[small]))
  text
}

# Prints a table, with estimates and intervals to the decimal places of their standard error.
# A curve of more alpha than this is printed at eleven of them.
most_printed <- 25L

cat_curve <- function(table, digits) {
  count <- nrow(table)
  cat_table(if (count > most_printed) table[round(seq(1, count, length.out = 11L)), ] else table, digits)
  if (count > most_printed) cat(" These are 11 of", format_count(count), "rows; as.data.frame() has all.\n")
}

cat_table <- function(table, digits) {
  digits <- as.integer(check_digits(digits))
  for (name in intersect(names(table), c("p.value", "p.asymptotic"))) {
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
