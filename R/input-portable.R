# What a fit notes about its variables, so that new data can be checked against them.

# Adds four attributes to the terms:
# * "inputs" names the variables that new data must have.
# * "kinds" has an empty copy of each input that a function is applied to, which keeps its class and levels.
# * "constants" has the values of the variables that do not vary by row.
# * "unportable" names the columns in which a row's value depends on other rows.
record_inputs <- function(terms, data, columns, rows) {
  env <- environment(terms)
  inputs <- all.vars(terms[[length(terms)]])
  plain <- all(all.names(terms[[length(terms)]]) %in% c(rowwise_functions, inputs))
  if (plain && is.data.frame(data) && all(inputs %in% names(data))) {
    return(`attr<-`(terms, "inputs", inputs))
  }
  codes <- terms_variables(terms, "predvars")
  codes <- codes[seq_along(codes) > attr(terms, "response")]
  inputs <- character()
  for (i in seq_along(codes)) {
    values <- find_variables(codes[[i]], data, env)
    values <- values[vapply(values, function(x) is.atomic(x) || inherits(x, "POSIXlt"), NA)]
    by_row <- vapply(values, NROW, 0) == rows
    inputs <- c(inputs, names(values)[by_row])
    if (is.call(codes[[i]])) attr(terms, "kinds")[names(values)[by_row]] <- lapply(values[by_row], take, 0L)
    if (!all(by_row)) attr(terms, "constants")[names(values)[!by_row]] <- values[!by_row]
    if (!is_portable(codes[[i]], columns[[i]], values[by_row], values[!by_row], env)) {
      attr(terms, "unportable") <- c(attr(terms, "unportable"), names(columns)[i])
    }
  }
  attr(terms, "inputs") <- unique(inputs)
  terms
}

rowwise_functions <- c("+", "-", "*", "/", "^", "(", "I", "log", "log2", "log10", "sqrt", "exp", "factor", "offset")

# Whether `code` gives a row the same value alone as it did among all the rows. It is tried on the first row, the last,
# and those where an input or the value is extreme. An error on one row proves nothing, so it is ignored here.
is_portable <- function(code, column, inputs, constants, env) {
  names <- all.names(code)
  if (length(inputs) == 0L || all(names %in% c(rowwise_functions, names(inputs)))) {
    return(length(inputs) > 0L)
  }
  agrees <- function(row) {
    alone <- unless_error(
      suppressMessages(suppressWarnings(evaluate(code, c(lapply(inputs, take, row), constants), env)))
    )
    is.null(alone) || is_labelled(alone) || same_values(plain_numbers(alone, ""), take(column, row))
  }
  all(vapply(unique(c(1L, NROW(column), unlist(lapply(c(inputs, list(column)), extreme_rows)))), agrees, NA))
}

extreme_rows <- function(x) {
  x <- if (is.character(x)) match(x, x) else unclass(x)
  if (is.atomic(x)) (c(which.min(x), which.max(x)) - 1L) %% NROW(x) + 1L
}

# `record_inputs()` where there are no data to try the terms on. Only functions that are known to work row by row, once
# the fit has fixed their knots or centres, are then portable.
assumed_inputs <- function(terms) {
  codes <- stats::setNames(terms_variables(terms, "predvars"), variable_labels(terms_variables(terms)))
  codes <- codes[seq_along(codes) > attr(terms, "response")]
  known <- c(rowwise_functions, "<", "<=", ">", ">=", "==", "!=", "%in%", "c", "pmin", "pmax", "ordered", "strata")
  is_known <- function(code) {
    parts <- if (called_name(code) %in% c("ns", "bs", "poly", "scale")) code[[2L]] else code
    all(setdiff(all.names(parts), all.vars(parts)) %in% known)
  }
  inputs <- unique(as.character(unlist(lapply(codes, variable_names))))
  structure(terms, inputs = inputs, unportable = names(Filter(Negate(is_known), codes)))
}
