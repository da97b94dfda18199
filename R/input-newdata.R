# New data, read as the data of a fit were.

# The variables of the `fitted` frame, made from new data.
new_frame <- function(fitted, newdata) {
  if (!is.list(newdata)) refuse_value(newdata, "newdata", "a data frame")
  terms <- attr(fitted, "terms")
  right <- seq_along(terms_variables(terms)) > attr(terms, "response")
  codes <- stats::setNames(terms_variables(terms, "predvars"), variable_labels(terms_variables(terms)))[right]
  absent <- setdiff(attr(terms, "inputs"), names(newdata))
  if (length(absent) > 0L) {
    abort("`newdata` lacks the ", plural(length(absent), "column"), " ", enumerate(ticked(absent)), ".")
  }
  rows <- if (is.data.frame(newdata)) nrow(newdata) else max(vapply(newdata, NROW, 0L), 0L)
  data <- c(attr(terms, "constants"), as.list(newdata))
  data <- data[!duplicated(names(data))]
  columns <- lapply(stats::setNames(nm = names(codes)), function(name) {
    column <- with_context(new_column(codes[[name]], name, data, rows, fitted), "Cannot read `newdata`")
    if (name %in% attr(terms, "unportable") && rows > 0L) check_same_rows(column, fitted, name)
    check_column(column, name, rows)
  })
  row_names <- if (is.data.frame(newdata)) .row_names_info(newdata, 0L) else .set_row_names(rows)
  structure(as_frame(columns, row_names), terms = stats::delete.response(terms))
}

# One variable of the fit, computed from new data. An input that is empty or all missing has no type to check, and a
# function may fail on it, so the result is then missing too.
new_column <- function(code, name, data, rows, fitted) {
  unknown <- take(fitted[[name]], rep(NA_integer_, rows))
  if (rows == 0L) {
    return(unknown)
  }
  env <- environment(attr(fitted, "terms"))
  inputs <- intersect(variable_names(code), names(data))
  blank <- vapply(data[inputs], function(x) all(is.na(x)), NA)
  kinds <- if (is.call(code)) attr(attr(fitted, "terms"), "kinds")
  for (input in intersect(inputs[!blank], names(kinds))) {
    data[[input]] <- like_input(data[[input]], kinds[[input]], input, is.factor(unknown))
  }
  column <- if (any(blank)) unless_error(evaluate(code, data, env), function(e) NA) else evaluate(code, data, env)
  if (all(is.na(column))) unknown else like_fitted(column, fitted[[name]], attr(fitted, "labels")[[name]], name)
}

# Gives a new input the levels, unit and type that it had in the fit, on which a function such as as.numeric() or `>`
# depends. If the function converts it `to_factor`, strings may stand for numbers, because the levels are checked.
like_input <- function(x, kind, name, to_factor) {
  text <- is.factor(x) || is.character(x)
  if (is.factor(kind) && text) {
    return(factor(x, union(levels(kind), sort(as.character(x))), exclude = NULL, ordered = is.ordered(kind)))
  }
  if (text && !is.character(kind) && !to_factor) abort(ticked(name), " in `newdata` has another type than in the fit.")
  if (inherits(kind, c("difftime", "Date", "POSIXt", "units"))) like_fitted(x, kind, NULL, name) else x
}

# A variable that depends on other rows has its fitted meaning only for the fitted data.
check_same_rows <- function(column, fitted, name) {
  positions <- attr(fitted, "positions")
  inputs <- intersect(variable_names(try_parse(name)), attr(attr(fitted, "terms"), "inputs"))
  if (length(inputs) == 0L || is.null(positions) || NROW(column) < max(positions) ||
        !same_values(take(column, positions), fitted[[name]])) {
    abort_unportable(name)
  }
}

abort_unportable <- function(name) {
  abort(
    ticked(name), " cannot be computed for new rows, because it depends on other rows or on data ",
    "outside `newdata`. Make it a column of `data`, name that column alone in the formula, and refit."
  )
}

# A new column with the unit and the labels of the `fitted` one. Codes that have no labels get those of the fit.
like_fitted <- function(column, fitted, labels, name) {
  measured <- c("difftime", "Date", "POSIXt", "units")
  if (any((inherits(column, measured, TRUE) > 0L) != (inherits(fitted, measured, TRUE) > 0L))) {
    abort(ticked(name), " in `newdata` must be of class ", quoted(class(fitted)[1L]), ", as in the fit.")
  }
  if (inherits(column, c("difftime", "units"))) units(column) <- units(fitted)
  if (is.factor(column)) {
    return(column)
  }
  if (is.factor(fitted) && inherits(column, "integer64")) column <- quick_factor(column)
  if (is_labelled(column) && !is.null(labels)) labels <- attr(column, "labels", exact = TRUE) %||% labels
  column <- plain_numbers(column, name)
  if (is.null(labels)) column else label_values(column, labels)
}

# A factor with the fit's levels. R writes 100000 as "1e+05" or in full, according to its type.
match_levels <- function(values, levels, name) {
  values <- as.character(values)
  codes <- match(values, levels)
  unknown <- which(is.na(codes) & !is.na(values))
  if (length(unknown) > 0L) {
    spelt <- function(text) {
      number <- suppressWarnings(as.numeric(text))
      replace(number, text != as.character(number) & text != sprintf("%.0f", number), NA)
    }
    codes[unknown] <- match(spelt(values[unknown]), spelt(levels), incomparables = NA)
    unknown <- unique(values[unknown][is.na(codes[unknown])])
  }
  if (length(unknown) > 0L) {
    abort(
      "`newdata` has ", enumerate(quoted(unknown)), " for ", ticked(name),
      ", but the fit knows ", enumerate(quoted(levels), most = 20L), "."
    )
  }
  structure(codes, levels = levels, class = "factor")
}

# For each row of `frame`, the first row of `fitted` that has the same values of the `variables`.
match_rows <- function(frame, fitted, variables) {
  new <- old <- ""
  incomplete <- FALSE
  for (name in variables) {
    known <- as.character(fitted[[name]])
    levels <- as.character(sort(unique(fitted[[name]])))
    codes <- as.integer(match_levels(frame[[name]], unique(levels), name))
    incomplete <- incomplete | is.na(codes)
    new <- paste(new, codes, recycle0 = TRUE)
    old <- paste(old, match(known, unique(levels)))
  }
  rows <- match(new, old)
  if (any(is.na(rows) & !incomplete)) {
    abort(
      "The fit has no rows with the values of ", enumerate(ticked(variables)), " that `newdata` has in ",
      name_rows(frame, is.na(rows) & !incomplete), "."
    )
  }
  rows
}

# The number of each new row's group.
new_groups <- function(fit, newdata) {
  frame <- new_frame(fit$model, newdata)
  group <- as.integer(data_rows(fit$sample)$group)
  if (length(group) == 0L) {
    return(rep(1L, nrow(frame)))
  }
  first <- which(!duplicated(group))
  group[first][match_rows(frame, take_rows(fit$model, first), group_variables(fit$model))]
}

# The number of each new row's stratum; NULL if the fit has no strata, or the data do not give them.
new_strata <- function(fit, newdata) {
  key <- attr(fit$model, "strata")
  if (!is.null(key) && all(attr(attr(key, "terms"), "inputs") %in% names(newdata))) {
    frame <- new_frame(key, newdata)
    key <- key[levels(fit$sample$stratum), , drop = FALSE]
    match_rows(frame, key, names(key))
  }
}

# The estimable columns `x` and the `offset` of new data for a regression, with any `stratum`,
# and the same for each of its `designs`.
new_covariates <- function(fit, newdata) {
  covariates <- if (!is.null(fit$sample$columns)) new_design(fit$model, fit$xlevels, fit$sample$columns, newdata)
  covariates <- as.list(covariates)
  covariates$stratum <- new_strata(fit, newdata)
  designs <- lapply(fit$sample$designs, function(extra) new_design(extra$model, extra$xlevels, extra$columns, newdata))
  if (length(designs) > 0L) covariates$designs <- designs
  covariates
}

new_design <- function(fitted, xlevels, columns, newdata) {
  design <- with_context(frame_design(new_frame(fitted, newdata), xlevels, columns, fitted), "Cannot read `newdata`")
  if (has_aliased(columns)) warn("The fit has aliased columns, so predictions for new data may be misleading.")
  design
}

# The estimable columns `x` and the `offset` of a frame, whose variables must have the types of the `fitted` ones.
frame_design <- function(frame, xlevels, columns, fitted = frame) {
  for (name in names(xlevels)) frame[[name]] <- match_levels(frame[[name]], xlevels[[name]], name)
  kind <- function(x) c(is.factor(x) || is.character(x), is.logical(x), NCOL(x))
  same_kinds <- identical(lapply(frame, kind), lapply(.subset(fitted, names(frame)), kind))
  x <- if (same_kinds) stats::model.matrix(attr(frame, "terms"), frame, contrasts.arg = columns$contrasts)
  if (!identical(colnames(x), columns$names)) abort("A variable of `newdata` has another type than it had in the fit.")
  list(x = x[, !columns$aliased, drop = FALSE], offset = as.double(stats::model.offset(frame) %||% numeric(nrow(x))))
}

# For each row of `frame`, the row of `cells` that has its values.
match_cells <- function(frame, cells, by, what) {
  key <- function(rows) {
    do.call(paste, lapply(names(frame), function(name) match(as.character(rows[[name]]), as.character(cells[[name]]))))
  }
  rows <- match(key(frame), key(cells))
  if (anyNA(rows)) {
    abort("With another ", ticked(by), ", some patients would be in a ", what, " that has no rows, and so no fit.")
  }
  rows
}

# The complete rows of new data that have a response, as a sample with a regression's covariates.
new_sample <- function(fit, newdata) {
  if (!is.data.frame(newdata)) refuse_value(newdata, "newdata", "a data frame")
  formula <- whole_formula(fit$terms)
  added <- Reduce(function(a, b) call("+", a, b), added_terms(fit$terms, "cluster"), 1)
  formula[[3L]] <- added
  frame <- read_frame(formula, newdata, as.list(fit$call)[c("id", "freq")], accepts = every_kind)
  covariates <- new_covariates(fit, newdata)
  if (nlevels(fit$sample$stratum) > 1L && is.null(covariates[["stratum"]])) {
    abort("`newdata` lacks the variables of strata(), within which its rows are compared.")
  }
  complete <- setdiff(seq_len(nrow(frame)), incomplete_rows(c(frame, setting_columns(covariates))))
  frame <- set_attributes(take_rows(frame, complete), terms = attr(frame, "terms"))
  input <- frame_sample(frame, "na.omit", cox = inherits(fit, "robcoxph"))
  rows <- c(data_rows(input$sample), take_sample(covariates, complete[attr(input$frame, "positions")]))
  # A patient's rows may be joined only now, when it is known whether the covariates change between them.
  if (is.null(input$sample[["pieces"]])) rows else patient_sample(rows, input$frame)
}
