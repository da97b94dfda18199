# A shortcut for `Surv(time, status) ~ group` on plain columns of a data frame, with no `subset` or `weights`. It makes
# no terms and fewer copies than the full reader, which saves a third of robwald()'s time on 200 rows. It returns
# what `frame_sample()` would, except that its frame has only the row names and the formula. For any other input it
# returns NULL, and the full reader takes over.
plain_input <- function(formula, data, call, eventless = FALSE) {
  all_rows <- !any(c(row_arguments, "na.action") %in% names(call)) && identical(getOption("na.action"), "na.omit")
  columns <- if (all_rows) plain_columns(formula, read_data(data))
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

# The columns of the time, the status and the group, or NULL if one is not plain. Only the group is named.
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
    `names<-`(columns, c("", "", variable_labels(codes[3L])))
  }
}

# The value of `x`, `factor(x)` or `x == 2`, where `x` is a factor or a vector without attributes; otherwise NULL.
plain_value <- function(code, data, env) {
  name <- if (is.call(code) && (is_plain_factor_call(code, env) || is_plain_comparison(code, env))) code[[2L]] else code
  x <- if (is.symbol(name)) .subset2(data, as.character(name))
  bare <- is.null(attributes(x)) & any(is.numeric(x), is.logical(x), is.character(x))
  if ((bare || identical(oldClass(x), "factor")) && length(x) == .row_names_info(data, 2L)) {
    if (is.symbol(code)) x else if (length(code) == 2L) quick_factor(x) else x == code[[3L]]
  }
}

# Whether a call compares something with one literal value, as in `status == 2`.
is_plain_comparison <- function(code, env) {
  is_call_to(code, "==") && identical(get0("==", env), `==`) && length(code) == 3L &&
    all(is.atomic(code[[3L]]), length(code[[3L]]) == 1L, is.null(attributes(code[[3L]])))
}

# The code of the time, the status and the group in `Surv(time, status) ~ group`; or NULL.
plain_codes <- function(formula) {
  env <- attr(formula, ".Environment")
  sides <- if (identical(class(formula), "formula") && !is.null(env)) unclass(formula)
  response <- if (length(sides) == 3L) sides[[2L]]
  if (length(response) == 3L && is.null(names(response)) && calls_survival(response, env)) {
    codes <- list(response[[2L]], response[[3L]], sides[[3L]])
    # The full reader warns of CNSR, expands `.`, and refuses an empty argument.
    if (!any(c(all.vars(formula), as.character(response)) %in% c(cnsr_names, ".", ""))) codes
  }
}
