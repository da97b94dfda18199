# Evaluating the user's expressions in the data, and making plain columns of their values.

# The value of `code`, which sees each column with the class and labels that it has in the data.
evaluate <- function(code, data, env) {
  if (!is.call(code)) {
    return(eval(code, data, env))
  }
  if (is_plain_factor_call(code, env)) {
    return(quick_factor(evaluate(code[[2L]], data, env)))
  }
  inputs <- find_variables(code, data, env)
  foreign <- inputs[vapply(inputs, function(x) is_labelled(x) || inherits(x, "integer64"), NA)]
  if (length(foreign) == 0L) {
    return(eval(code, data, env))
  }
  scope <- if (is.environment(data)) data else list2env(inputs, parent = env)
  evaluate_in <- function(columns) eval(code, columns, scope)
  safe <- Map(safe_input, foreign, names(foreign), list(code))
  # haven's class refuses some arithmetic, and all of it unless haven is loaded.
  unless_error(evaluate_in(safe), function(e) {
    evaluate_in(lapply(safe, function(x) if (is_labelled(x)) plain_values(x) else x))
  })
}

# The values of the variables that `code` names, leaving out any that do not exist.
find_variables <- function(code, data, env) {
  names <- variable_names(code)
  values <- lapply(names, function(name) {
    if (is.environment(data)) get0(name, data) else .subset2(data, name) %||% get0(name, env)
  })
  names(values) <- names
  values[!vapply(values, is.null, NA)]
}

# A column as `code` may safely compute with it. SPSS's missing codes become NA, unless `code` compares the column with
# one of them. An integer64 becomes a double, because most functions misread its bits.
safe_input <- function(x, name, code) {
  if (is_labelled(x)) {
    return(if (names_missing_code(code, x, name)) x else `attributes<-`(plain_values(x), attributes(x)))
  }
  values <- plain_numbers(x, name)
  if (all(abs(values) < 2^53, na.rm = TRUE)) {
    return(values)
  }
  # Doubles cannot tell such identifiers apart, so code that only compares them gets the integer64 itself.
  comparisons <- c("==", "!=", "<", ">", "<=", ">=", "&", "|", "!", "(", "I", "is.na", "factor", "as.character")
  if (all(setdiff(all.names(code), all.vars(code)) %in% c(comparisons, "as.integer64", "bit64", "::"))) x else values
}

is_plain_factor_call <- function(code, env) {
  identical(code[[1L]], quote(factor)) && length(code) == 2L && is.null(names(code)) &&
    identical(get0("factor", env, mode = "function"), factor)
}

# `factor(x)`, which also reads labelled and integer64 columns. factor() itself makes a string of every double, which on
# a million rows takes longer than robwald() does.
quick_factor <- function(x) {
  if (is_labelled(x)) x <- plain_values(x)
  if (inherits(x, "integer64")) {
    values <- sort(unique(x))
    return(factor(as.character(x), as.character(values[!is.na(values)])))
  }
  if (!is.atomic(x) || !is.null(attributes(x))) {
    return(factor(x))
  }
  values <- sort(unique(x))
  levels <- as.character(values)
  # factor() keeps NaN as a level, and merges numbers that print alike.
  if (anyNA(x) && any(is.nan(x)) || anyDuplicated(levels)) {
    return(factor(x))
  }
  `attributes<-`(match(x, values), list(levels = levels, class = "factor"))
}

check_column <- function(x, name, rows) {
  if (inherits(x, "coxph.penalty")) abort_penalised(name)
  if (!typeof(x) %in% c("logical", "integer", "double", "character") || length(dim(x)) > 2L) {
    abort(ticked(name), " must hold numbers, strings or a factor, but is ", describe_object(x), ".")
  }
  if (NROW(x) != rows) {
    abort(ticked(name), " has ", format_count(NROW(x)), " values, but there are ", format_count(rows), " rows.")
  }
  x
}

plain_column <- function(x, name, regression) {
  if (is_labelled(x) && !is_measurement(x)) {
    return(label_values(plain_values(x), attr(x, "labels", exact = TRUE) %||% c(none = NA)))
  }
  values <- plain_numbers(x, name)
  # Doubles might merge the codes of groups.
  if (!regression && inherits(x, "integer64") && length(unique(x)) <= limits$codes) quick_factor(x) else values
}

# Evaluates the right-hand variables of `terms`. Returns them as plain `columns`, the value `labels` of those that
# became factors by their labels, and the `terms` with the attributes that `new_frame()` needs for new data.
read_variables <- function(terms, data, rows, regression = TRUE) {
  env <- environment(terms)
  codes <- terms_variables(terms)
  names <- variable_labels(codes)
  predvars <- attr(terms, "predvars") %||% attr(terms, "variables")
  columns <- labels <- list()
  for (i in seq_along(codes)[seq_along(codes) > attr(terms, "response")]) {
    x <- check_column(evaluate(predvars[[i + 1L]], data, env), names[i], rows)
    if (is.call(codes[[i]]) && !is.factor(x)) predvars[[i + 1L]] <- stats::makepredictcall(x, predvars[[i + 1L]])
    columns[[names[i]]] <- plain_column(x, names[i], regression)
    if (is.call(codes[[i]])) attr(terms, "recoded")[[names[i]]] <- recoding(codes[[i]], columns[[names[i]]], data, env)
    if (is_labelled(x) && is.factor(columns[[names[i]]])) labels[names[i]] <- list(attr(x, "labels", exact = TRUE))
  }
  attr(terms, "predvars") <- predvars
  list(columns = columns, labels = if (length(labels) > 0L) labels, terms = record_inputs(terms, data, columns, rows))
}

# If a `column` only renames the few values of one variable, the pairs of old values (`from`) and new ones (`to`);
# otherwise NULL.
recoding <- function(code, column, data, env) {
  few <- function(x) is.atomic(x) && NCOL(x) == 1L && length(unique(utils::head(x, 1000L))) <= limits$groups
  plain <- is_plain_factor_call(code, env) && is.symbol(code[[2L]])
  inputs <- if (!plain && few(column)) find_variables(code, data, env)
  inputs <- inputs[vapply(inputs, NROW, 0) == length(column)]
  if (length(inputs) == 1L && few(inputs[[1L]])) {
    from <- plain_column(inputs[[1L]], names(inputs), FALSE)
    first <- which(!duplicated(from) & !is.na(from) & !is.na(column))
    to <- take(column, first)
    if (length(first) <= limits$groups && !anyDuplicated(to)) list(from = take(from, first), to = to)
  }
}

# The vectors that poly(), ns() and bs() made their bases of, by name. `variables` is from `read_variables()`.
basis_sources <- function(variables, data, rows) {
  sources <- list()
  codes <- terms_variables(variables$terms)
  codes <- codes[seq_along(codes) > attr(variables$terms, "response")]
  calls_basis <- vapply(codes, called_name, "") %in% c("poly", "polym", "ns", "bs")
  for (i in which(calls_basis | vapply(variables$columns, inherits, NA, c("poly", "basis")))) {
    arguments <- as.list(codes[[i]])[-1L]
    values <- lapply(arguments, evaluate, data, environment(variables$terms))
    by_row <- vapply(values, function(x) NROW(x) == rows && is.numeric(unclass(x)), NA)
    values <- Map(plain_numbers, values[by_row], "")
    sources[[names(variables$columns)[i]]] <- stats::setNames(values, variable_labels(arguments[by_row]))
  }
  sources
}
