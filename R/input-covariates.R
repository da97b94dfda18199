# A regression's frame without empty levels, and with strings as factors.
drop_empty_levels <- function(frame) {
  for (name in group_variables(frame)) {
    column <- frame[[name]]
    if (is.character(column)) column <- quick_factor(column)
    if (is.factor(column)) frame[[name]] <- used_levels(column, name)
  }
  frame
}

# The `xlevels` of a regression's frame, as `.getXlevels()` gives them.
factor_levels <- function(terms, frame) {
  variables <- setdiff(seq_along(terms_variables(terms)), attr(terms, "response"))
  if (length(variables) > 0L) lapply(Filter(is.factor, .subset(frame, variables)), levels)
}

used_levels <- function(column, name) {
  used <- sum(tabulate(column, nlevels(column)) > 0L)
  if (used < 2L) {
    abort(ticked(name), " has one level only in the rows that are used. Drop it from the formula.")
  }
  if (used > limits$columns) abort_columns()
  if (used == nlevels(column)) {
    return(column)
  }
  if (is.matrix(attr(column, "contrasts"))) {
    warn("The contrasts of ", ticked(name), " were dropped with its empty levels.")
  }
  droplevels(column)
}

abort_columns <- function() {
  abort("The model has more than ", format_count(limits$columns), " columns. Merge rare levels.")
}

# The estimable columns of the design matrix, the offset, and the continuous covariates. `sources` is from
# `basis_sources()`. In a Cox model (`cox`), the baseline hazard absorbs the intercept and any column that is
# constant within strata. For a fit of the survival package, `design` has that fit's matrix `x`, its `aliased` columns,
# and an `offset` to add.
frame_covariates <- function(frame, weight, sources, cox = FALSE, design = NULL) {
  terms <- attr(frame, "terms")
  x <- design$x %||% with_context(stats::model.matrix(terms, frame), "Cannot build the design matrix")
  if (ncol(x) > limits$columns) abort_columns()
  names <- colnames(x)
  if (length(names) == 0L) abort("The model has no coefficients. Add an intercept.")
  offset <- with_context(stats::model.offset(frame), "Cannot read the offset")
  covariates <- list(x = x, offset = as.double(offset %||% numeric(nrow(x))) + design$offset %||% 0)
  if (!is.finite(sum(x, covariates$offset))) {
    bad <- !is.finite(rowSums(x) + covariates$offset)
    abort("A covariate or the offset is infinite in ", name_rows(frame, bad), ". Correct it.")
  }
  stratum <- if (cox) frame[["(stratum)"]]
  varying <- if (is.null(stratum)) x else cbind(1, within_strata(x[, -1L, drop = FALSE], stratum))
  if (any(design$aliased[-1L])) varying[, which(design$aliased[-1L]) + 1L] <- 0
  basis <- call_core(core_basis, list(x = varying, weight = weight))
  if (cox) basis$aliased[1L] <- TRUE
  if (all(basis$aliased)) {
    if (cox) abort("A Cox model needs a covariate that varies, within the strata if there are any.")
    abort("Every column of the model is zero. Add an intercept.")
  }
  if (length(basis$lone_rows) > 0L) covariates$lone_rows <- name_rows(frame, basis$lone_rows)
  covariates$columns <- list(
    names = names, aliased = basis$aliased, assign = attr(x, "assign"),
    terms = attr(terms, "term.labels"), contrasts = attr(x, "contrasts")
  )
  covariates$x <- x[, !basis$aliased, drop = FALSE]
  dimnames(covariates$x) <- NULL
  if (!cox) covariates$columns$constant <- constant_term(covariates)
  c(covariates, continuous_covariates(frame, sources, names[!basis$aliased]))
}

# Each row of `x` less the first of its stratum, which is exactly zero for a column that only the strata determine.
within_strata <- function(x, stratum) {
  stratum <- as.integer(stratum %||% rep(1L, nrow(x)))
  x - x[match(stratum, stratum), , drop = FALSE]
}

has_aliased <- function(columns) any(columns$aliased & columns$assign > 0L)

# Describes the columns of a design that has an intercept and then the `terms`. By default each term has one column.
design_columns <- function(names, assign = seq_along(names) - 1L, terms = names[-1L]) {
  list(names = names, aliased = logical(length(names)), assign = assign, terms = terms)
}

# Without an intercept, the term whose columns add up to one and so stand in for it; or NULL.
constant_term <- function(covariates) {
  assign <- covariates$columns$assign[!covariates$columns$aliased]
  for (term in if (!0L %in% assign) unique(assign)) {
    if (all(abs(rowSums(covariates$x[, assign == term, drop = FALSE]) - 1) < 1e-10)) {
      return(term)
    }
  }
}

# A variable with no more values than this is a set of groups, and cannot lie far out.
most_discrete_values <- 3L

is_continuous <- function(x, most = most_discrete_values) length(unique(x)) > most

# The continuous covariates, before any basis was made of them. If all are among the design's columns, which have these
# `names`, only their positions are returned, as `continuous_columns`. Otherwise they are returned as the matrix
# `continuous`.
continuous_covariates <- function(frame, sources, names) {
  variables <- list()
  for (name in group_variables(frame)) {
    raw <- if (name %in% names(sources)) lapply(sources[[name]], take, attr(frame, "positions"))
    variables[names(raw) %||% name] <- raw %||% .subset(frame, name)
  }
  variables <- variables[vapply(variables, function(x) !is.factor(x) && is.numeric(unclass(x)), NA)]
  columns <- unlist(recursive = FALSE, lapply(names(variables), function(name) {
    x <- unclass(variables[[name]])
    if (NCOL(x) == 1L) {
      return(stats::setNames(list(as.double(x)), name))
    }
    each <- seq_len(ncol(x))
    stats::setNames(lapply(each, function(j) as.double(x[, j])), paste0(name, colnames(x) %||% each))
  }))
  columns <- columns[vapply(columns, is_continuous, NA)]
  positions <- match(names(columns), names)
  if (anyNA(positions)) {
    list(continuous = do.call(cbind, columns))
  } else if (length(positions) > 0L) {
    list(continuous_columns = positions)
  }
}

# The covariates of an extra formula. `model`, a frame without rows, and `xlevels` serve new data.
extra_design <- function(name, design, frame, weight) {
  columns <- .subset(frame, design_names(name, design$terms))
  names(columns) <- variable_labels(terms_variables(design$terms))
  extra <- as_frame(columns, .row_names_info(frame, 0L))
  extra <- drop_empty_levels(structure(extra, terms = design$terms, positions = attr(frame, "positions")))
  env <- environment(design$terms)
  environment(design$terms) <- copy_scope(env, used_names(design$terms, attr(design$terms, "inputs")))
  c(frame_covariates(extra, weight %||% rep(1, nrow(extra)), design$sources), list(
    model = structure(take_rows(extra, integer()), terms = design$terms, labels = design$labels),
    xlevels = factor_levels(design$terms, extra)
  ))
}
