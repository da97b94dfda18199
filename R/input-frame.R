# Every formula becomes a model frame here, and then a sample in `frame_sample()`.
#
# The frame has the response; the variables of its "terms"; "(weights)", "(freq)", "(id)", "(cluster)" and
# "(stratum)" where they apply; and the variables of each extra formula, as "(adjust) age".
# Its attribute "positions" says where its rows stood in the data.

read_data <- function(data) {
  data <- if (!missing(data)) with_context(data, "Cannot evaluate `data`")
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    refuse_value(data, "data", "a data frame")
  }
  if (is.data.frame(data) && .row_names_info(data, 2L) == 0L) abort("`data` has no rows.")
  data
}

every_kind <- c("entry", "interval", "strata", "cluster")

# `given` has the code of any of the `row_arguments`, as a call does.
# `accepts` says which of `every_kind` the caller can honour,
# and `extra` is a named list of one-sided formulas.
read_frame <- function(formula, data, given = NULL, regression = FALSE, accepts = character(), extra = list()) {
  check_formula(formula)
  data <- read_data(data)
  if (is.null(environment(formula))) environment(formula) <- globalenv()
  with_status_guard(evaluate_frame(formula, data, given, regression, accepts, extra[lengths(extra) > 0L]))
}

evaluate_frame <- function(formula, data, given, regression, accepts, extra) {
  env <- environment(formula)
  terms <- model_terms(formula, data, regression, accepts)
  response <- response_parts(formula[[2L]], data, env)
  rows <- NROW(response$time)
  main <- read_variables(terms, data, rows, regression)
  strata <- read_strata(terms, data, rows)
  # The first column is a placeholder for the response, which is made after `subset` has been applied.
  columns <- c(list(seq_len(rows)), main$columns)
  names(columns)[1L] <- variable_labels(list(formula[[2L]]))
  columns[["(weights)"]] <- read_numbers(given[["weights"]], "weights", data, env, rows)
  columns[["(freq)"]] <- read_numbers(given[["freq"]], "freq", data, env, rows)
  columns[["(id)"]] <- read_identifiers(row_argument(given[["id"]], "id", data, env), "id", rows)
  columns[["(cluster)"]] <- read_cluster(terms, data, rows)
  columns[["(stratum)"]] <- strata$stratum
  designs <- NULL
  for (name in names(extra)) {
    design <- read_variables(extra_terms(extra[[name]], name), data, rows)
    columns[design_names(name, design$terms)] <- design$columns
    designs[[name]] <- list(terms = design$terms, labels = design$labels, sources = basis_sources(design, data, rows))
  }
  frame <- as_frame(columns, data_row_names(data, response$time))
  positions <- subset_positions(row_argument(given[["subset"]], "subset", data, env), frame)
  if (!is.null(positions)) frame <- take_rows(frame, positions)
  frame <- add_response(frame, response, positions, accepts)
  check_weights(frame)
  for (design in c(list(main), designs)) warn_labelled_codes(design$terms, data, positions)
  set_attributes(
    frame,
    terms = main$terms, labels = main$labels, positions = positions, columns = if (is.list(data)) names(data),
    strata = strata$key, sources = if (regression) basis_sources(main, data, rows), designs = designs
  )
}

# The frame of a bare Surv object and an optional vector of groups.
surv_frame <- function(response, code, group, accepts = character(), given = NULL) {
  if (!is.null(group) && (!is.atomic(group) || length(group) != nrow(response))) {
    refuse_value(group, "group", paste("a vector with", nrow(response), "values, one a row"))
  }
  if (is_surv_call(code)) warn_cnsr(match.call(Surv, code))
  if (is_surv_call(code)) attr(response, "fresh") <- TRUE
  formula <- if (is.null(group)) response ~ 1 else response ~ group
  data <- c(list(response = response), if (!is.null(group)) list(group = group))
  read_frame(formula, data, given, accepts = accepts)
}

design_names <- function(name, terms) sprintf("(%s) %s", name, variable_labels(terms_variables(terms)))

data_row_names <- function(data, time) {
  rows <- NROW(time)
  if (is.data.frame(data) && .row_names_info(data, 2L) == rows) {
    return(.row_names_info(data, 0L))
  }
  names <- if (is.matrix(time)) rownames(time) else names(time)
  if (is.null(names) || anyNA(names) || anyDuplicated(names)) .set_row_names(rows) else names
}

# Evaluates `subset` or `weights` in the data, and then in `env`.
row_argument <- function(code, name, data, env) {
  if (!is.null(code)) with_context(evaluate(code, data, env), paste("Cannot evaluate", ticked(name)))
}

subset_positions <- function(subset, frame) {
  if (is.null(subset)) {
    return(NULL)
  }
  subset <- plain_numbers(subset, "subset")
  rows <- nrow(frame)
  valid <- if (is.logical(subset)) {
    length(subset) %in% c(1L, rows)
  } else if (is.numeric(subset)) {
    all(abs(subset) <= rows & subset == round(subset), na.rm = TRUE)
  } else {
    is.character(subset) && all(subset %in% row.names(frame))
  }
  if (!valid) refuse_value(subset, "subset", "a logical value for each row, or rows of the data")
  if (is.character(subset)) subset <- match(subset, row.names(frame))
  if (is.numeric(subset) && all(length(subset) == rows, rows > 2L, subset %in% c(0, 1, NA))) {
    abort("`subset` holds zeros and ones, which R reads as row numbers. Write it as in `subset = keep == 1`.")
  }
  with_context(seq_len(rows)[subset], "Cannot apply `subset`")
}

read_numbers <- function(code, name, data, env, rows) {
  values <- plain_numbers(row_argument(code, name, data, env), name)
  if (!is.null(values) && (!is.numeric(values) || length(values) != rows)) {
    refuse_value(values, name, "a number for each row")
  }
  as.vector(values)
}

check_weights <- function(frame) {
  weights <- .subset2(frame, "(weights)")
  bad <- which(weights < 0 | weights == Inf)
  if (length(bad) > 0L) {
    abort("`weights` must be finite and not negative; see ", name_rows(frame, bad), ".")
  }
  freq <- .subset2(frame, "(freq)")
  bad <- if (!is.null(freq)) which(freq < 0 | freq == Inf | freq != round(freq))
  if (length(bad) > 0L) {
    abort("`freq` counts patients, so it must be a whole number that is not negative; see ", name_rows(frame, bad), ".")
  }
}

read_cluster <- function(terms, data, rows) {
  calls <- added_terms(terms, "cluster")
  if (length(calls) == 0L) {
    return(NULL)
  }
  if (length(calls) > 1L || length(calls[[1L]]) != 2L) {
    abort("A formula may have one cluster() of one variable. Combine several with interaction().")
  }
  id <- evaluate(calls[[1L]][[2L]], data, environment(terms))
  read_identifiers(id %||% logical(), deparse_line(calls[[1L]]), rows)
}

read_identifiers <- function(id, name, rows) {
  if (!is.null(id)) {
    if (NCOL(check_column(id, name, rows)) > 1L) abort(ticked(name), " takes a vector, not a matrix.")
    values <- plain_numbers(id, name)
    if (inherits(id, "integer64")) as.character(id) else values
  }
}

# The `stratum` of each row, and its `key`: a frame of the strata's variables, with a row for each level.
read_strata <- function(terms, data, rows) {
  calls <- added_terms(terms, "strata")
  if (length(calls) == 0L) {
    return(NULL)
  }
  env <- environment(terms)
  parts <- lapply(calls, function(code) {
    code[[1L]] <- quote(survival::strata)
    check_column(evaluate(code, data, env), "strata()", rows)
  })
  stratum <- if (length(parts) == 1L) parts[[1L]] else survival::strata(parts, shortlabel = TRUE)
  codes <- unlist(lapply(calls, function(code) match.call(survival::strata, code, expand.dots = FALSE)$...))
  # An argument may be a data frame of several variables.
  codes <- unlist(lapply(codes, function(code) {
    value <- evaluate(code, data, env)
    if (is.list(value)) lapply(seq_along(value), function(j) call("[[", code, j)) else code
  }))
  codes <- lapply(codes, function(code) if (is.call(code)) call("I", code) else code)
  formula <- stats::as.formula(call("~", Reduce(function(a, b) call("+", a, b), codes)), env)
  variables <- read_variables(stats::terms(formula), data, rows)
  first <- match(seq_len(nlevels(stratum)), as.integer(stratum))
  key <- as_frame(lapply(variables$columns, take, first), levels(stratum))
  list(stratum = stratum, key = structure(key, terms = variables$terms, labels = variables$labels))
}
