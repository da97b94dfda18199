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

format_count <- function(x) formatC(x, format = "f", digits = 0L, big.mark = ",")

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

describe_object <- function(x) paste("an object of class", quoted(class(x)[1L]), "and length", length(x))

# P-values in one format: with exponents if all are small, and otherwise with decimals that line up.
format_p_values <- function(p, digits) {
  small <- all(p < 1e-3, na.rm = TRUE)
  least <- if (small) 1e-300 else 10^-(digits + 1L)
  text <- function(p) if (small) sprintf("%.*e", max(digits - 2L, 0L), p) else sprintf("%.*f", digits + 1L, p)
  ifelse(!is.na(p) & p < least, paste0("<", if (small) "1e-300" else text(least)), text(p))
}

label_alpha <- function(alpha) paste("alpha =", format_number(alpha))

describe_alpha <- function(alpha) {
  alpha <- format_number(sort(unique(alpha)))
  last <- length(alpha)
  paste("alpha =", if (last > 6L) paste0(alpha[1L], ", ", alpha[2L], ", ..., ", alpha[last]) else enumerate(alpha))
}

describe_shape <- function(value) {
  if (is.matrix(value)) {
    return(paste("a", nrow(value), "x", ncol(value), mode(value), "matrix"))
  }
  describe_object(value)
}

sentence_case <- function(text) sub("^([a-z])", "\\U\\1", text, perl = TRUE)

# Capitalises the name of an effect, such as "time ratio". A parameter's name keeps its case.
capitalised <- function(text) {
  sub("^([trodh])(?=(ime|atio|dds|ifference|azard ratio)( |$))", "\\U\\1", text, perl = TRUE)
}
