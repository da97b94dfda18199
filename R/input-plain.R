# A shortcut for `Surv(time, status) ~ group` on plain columns of a data frame, with no `subset` or
# `weights`. It spares the terms and the copies of the full path, which cost more than the fit does.
# It gives what `frame_sample()` would, but its frame has only the row names and the formula.
# Anything unusual gives NULL.
plain_input <- function(formula, data, call, eventless = FALSE) {
  columns <- if (takes_all_rows(call)) plain_columns(formula, read_data(data))
  if (is.null(columns)) {
    return(NULL)
  }
  frame <- as_frame(columns, .row_names_info(data, 0L))
  status <- columns[[2L]]
  event <- if (is.logical(status)) status else status_events(frame, status, status)
  missing <- incomplete_rows(columns)
  kept <- seq_along(event)
  if (length(missing) > 0L) kept <- kept[-missing]
  times <- list(time = as.double(columns[[1L]][kept]), event = event[kept])
  if (!any(times$event) || min(times$time) <= 0 || max(times$time) == Inf) {
    return(NULL)
  }
  rows <- list(kept = kept, dropped = c(missing = length(missing), time = 0L, weight = 0L))
  used <- as_frame(list(), if (.row_names_info(data) < 0L) kept else attr(data, "row.names")[kept])
  attr(used, "terms") <- formula
  groups <- sample_groups(frame, names(columns)[3L], rows, times$event, eventless)
  list(sample = c(times, groups), frame = used, columns = names(data))
}

# Whether a call takes every complete row, with a weight of one.
takes_all_rows <- function(call) {
  !any(c(row_arguments, "na.action") %in% names(call)) && identical(getOption("na.action"), "na.omit")
}

# The time, the status and the group, of which the last has its name in the formula; or NULL.
plain_columns <- function(formula, data) {
  columns <- codes <- if (inherits(data, "data.frame")) plain_codes(formula)
  for (i in seq_along(codes)) {
    value <- plain_value(codes[[i]], data, attr(formula, ".Environment"))
    if (is.null(value)) {
      return(NULL)
    }
    columns[[i]] <- value
  }
  if (is.numeric(columns[[1L]]) && (is.logical(columns[[2L]]) || is.numeric(columns[[2L]]))) {
    # Only a literal needs the slower deparsing.
    name <- if (length(codes[[3L]]) > 2L) variable_labels(codes[3L]) else deparse_line(codes[[3L]])
    `names<-`(columns, c("", "", name))
  }
}

plain_value <- function(code, data, env) {
  name <- if (is.call(code) && is_plain_call(code, env)) code[[2L]] else code
  x <- if (is.symbol(name)) .subset2(data, as.character(name))
  if (is_plain_column(x, .row_names_info(data, 2L))) {
    if (is.symbol(code)) x else if (length(code) == 2L) quick_factor(x) else x == code[[3L]]
  }
}

plain_codes <- function(formula) {
  env <- attr(formula, ".Environment")
  sides <- if (identical(class(formula), "formula") && !is.null(env)) unclass(formula)
  response <- if (length(sides) == 3L) sides[[2L]]
  if (length(response) == 3L && is.null(names(response)) && calls_survival(response, env)) {
    codes <- list(response[[2L]], response[[3L]], sides[[3L]])
    # An argument may be left empty.
    if (!any(c(all.vars(formula), as.character(response)) %in% c(cnsr_names, ".", ""))) codes
  }
}

is_plain_column <- function(x, rows) {
  bare <- is.null(attributes(x)) && (is.numeric(x) || is.logical(x) || is.character(x))
  length(x) == rows && (bare || identical(oldClass(x), "factor"))
}

is_literal <- function(x) is.atomic(x) && length(x) == 1L && is.null(attributes(x))

# Whether a call has the form factor(x) or x == 2.
is_plain_call <- function(code, env) {
  is_plain_factor_call(code, env) ||
    (is_call_to(code, "==") && identical(get0("==", env), `==`) && length(code) == 3L && is_literal(code[[3L]]))
}
