# What a fit notes about its variables, so that new data can be checked against them.

# Adds the attributes "inputs", the variables that new data must have; "kinds", those inside
# functions, without their rows; "constants", the values of the other variables; and "unportable",
# the columns in which a row's value is not a function of that row.
note_inputs <- function(terms, data, columns, rows) {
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
    found <- find_variables(codes[[i]], data, env)
    found <- found[vapply(found, function(x) is.atomic(x) || inherits(x, "POSIXlt"), NA)]
    by_row <- vapply(found, NROW, 0) == rows
    inputs <- c(inputs, names(found)[by_row])
    if (is.call(codes[[i]])) attr(terms, "kinds")[names(found)[by_row]] <- lapply(found[by_row], take, 0L)
    if (!all(by_row)) attr(terms, "constants")[names(found)[!by_row]] <- found[!by_row]
    if (!is_portable(codes[[i]], columns[[i]], found[by_row], found[!by_row], env)) {
      attr(terms, "unportable") <- c(attr(terms, "unportable"), names(columns)[i])
    }
  }
  attr(terms, "inputs") <- unique(inputs)
  terms
}

rowwise_functions <- c("+", "-", "*", "/", "^", "(", "I", "log", "log2", "log10", "sqrt", "exp", "factor", "offset")

# Tries `code` on single rows: the first, the last, and those where an input or the value is extreme.
# A failure proves nothing, and is an error if it happens with new data.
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

# `note_inputs()` where there are no data to try the terms on. Only functions that are known to work row by row, once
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
