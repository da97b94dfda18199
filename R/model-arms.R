# The arms of a fit are the levels of one of its variables. A fit holds only the columns that its
# formula made, such as factor(rx), so a patient is moved to another arm by giving every column that
# depends on that variable alone the value that it has for a patient of that arm.

# The variables of a fit, as frames with terms: of its `model`, its `cure` formula and its `strata`.
variable_frames <- function(fit) {
  frame <- function(columns, terms) {
    terms <- stats::delete.response(terms)
    names(columns) <- variable_labels(terms_variables(terms))
    structure(as_frame(lapply(columns, in_sample, fit$sample), .set_row_names(length(fit$sample$time))), terms = terms)
  }
  frames <- list(model = frame(.subset(fit$model, seq_along(terms_variables(fit$terms))[-1L]), fit$terms))
  if (!is.null(cure_formula(fit$estimator$dist))) {
    terms <- attr(fit$sample$designs$cure$model, "terms")
    frames$cure <- frame(.subset(fit$model, design_names("cure", terms)), terms)
  }
  if (nlevels(fit$sample$stratum) > 1L) {
    key <- strata_key(fit)
    stratum <- as.integer(data_rows(fit$sample)$stratum)
    frames$strata <- frame(lapply(unclass(key), take, stratum), attr(key, "terms"))
  }
  frames
}

# For each column of a frame, the variables of the data that it is made of.
column_inputs <- function(frame) {
  terms <- attr(frame, "terms")
  inputs <- lapply(lapply(terms_variables(terms), variable_names), setdiff, names(attr(terms, "constants")))
  stats::setNames(inputs, names(frame))
}

is_discrete <- function(x) NCOL(x) == 1L && (is.factor(x) || !is.numeric(unclass(x)) || !is_continuous(x))

# The discrete variables of a fit without groups, as factors.
discrete_variables <- function(fit) {
  variables <- if (is.null(fit$sample$group)) Filter(is_discrete, .subset(fit$model, group_variables(fit$model)))
  variables <- variables[lengths(lapply(variables, unique)) <= limits$groups]
  lapply(variables, function(x) in_sample(as_group(x, ""), fit$sample))
}

# The `arm` of each row, the `variable` that names the arms, and the `input` of the data that `by` stands for.
read_arms <- function(fit, by) {
  frames <- unname(variable_frames(fit))
  columns <- do.call(c, lapply(frames, as.list))
  inputs <- do.call(c, lapply(frames, column_inputs))
  variable <- check_by(by, inputs)
  derived <- columns[vapply(inputs, identical, NA, variable)]
  count <- vapply(derived, function(x) if (NCOL(x) == 1L) length(unique(x)) else 0L, 0L)
  term <- if (any(count > 0L)) names(derived)[match(by %||% variable, names(derived), which.max(count))]
  finest <- if (!is.null(term)) derived[[term]]
  if (!is.null(finest) && !is.factor(finest) && max(count) > limits$codes) {
    abort(ticked(variable), " is continuous, and `by` needs arms. For chosen values of it, use predict().")
  }
  arm <- if (!is.null(finest)) as_group(finest, variable)
  if (is.null(arm) || !all(vapply(derived, function(x) same_values(x, take(x, match(arm, arm))), NA))) {
    abort("No term of the model has a level for each value of ", ticked(variable), ". Add it as a term of its own.")
  }
  recoded <- do.call(c, lapply(frames, function(frame) attr(attr(frame, "terms"), "recoded")))
  c(named_arms(arm, finest, if (!identical(by, term)) recoded[[term]], term, variable, by), input = variable)
}

# The `arm` of each row and the `variable` whose values name it: that of the data if the `term` only recodes it.
named_arms <- function(arm, column, recoded, term, variable, by) {
  if (is.null(recoded)) {
    plain <- term %in% c(variable, paste0("factor(", variable, ")"))
    if (!plain && !identical(by, term) && any(is_plain_number(levels(arm)))) {
      warn("The arms are named by the values of ", ticked(term), ", which are not those of ", ticked(variable), ".")
    }
    return(list(variable = if (plain) variable else term, arm = arm))
  }
  values <- as_group(take(recoded$from, match(as.character(column), as.character(recoded$to))), variable)
  names <- as.character(values)[match(levels(arm), arm)]
  # A factor keeps its order, which says which arm is the reference, unless its levels are the names of other arms.
  ordered <- is.factor(column) && !any(levels(arm) %in% names & levels(arm) != names)
  list(variable = variable, arm = if (ordered) `levels<-`(arm, names) else values)
}

# `by` may name a variable among the `inputs`, or a column that is made of one alone.
check_by <- function(by, inputs) {
  known <- unique(unlist(inputs))
  if (length(known) == 0L) abort("The model has no variables, so it has no arms. Use predict().")
  if (is.null(by) && length(known) == 1L) by <- known
  named <- is.character(by) && length(by) == 1L
  if (named && length(inputs[[by]]) == 1L) by <- inputs[[by]]
  if (!named || !by %in% known) refuse_value(by, "by", enumerate(quoted(known), 20L, last = "or"))
  by
}

# The rows of a fit, as `row_parts()` reads them, if every patient were in the arm of the row `donor`.
rows_in_arm <- function(fit, by, donor) {
  frames <- lapply(variable_frames(fit), function(frame) {
    frame[] <- lapply(seq_along(frame), function(j) {
      if (identical(column_inputs(frame)[[j]], by)) take(frame[[j]], rep(donor, nrow(frame))) else frame[[j]]
    })
    frame
  })
  frames <- lapply(frames, remake_joint_columns, by, do.call(c, lapply(unname(frames), as.list)))
  moved_rows(fit_model(fit), fit, frames, by)
}

# Makes columns such as I(trt * age) again, from the variables among `columns`.
remake_joint_columns <- function(frame, by, columns) {
  terms <- attr(frame, "terms")
  inputs <- column_inputs(frame)
  for (j in which(lengths(inputs) > 1L & vapply(inputs, is.element, NA, el = by))) {
    if (!all(inputs[[j]] %in% names(columns)) || names(frame)[j] %in% attr(terms, "unportable")) {
      abort(
        ticked(names(frame)[j]), " cannot be computed for another ", ticked(by), " from what the fit holds. ",
        "Write an interaction with `*` or `:`."
      )
    }
    data <- c(attr(terms, "constants"), columns[inputs[[j]]])
    frame[[j]] <- new_column(terms_variables(terms, "predvars")[[j]], names(frame)[j], data, nrow(frame), frame)
  }
  frame
}

# `rows_in_arm()` for each arm.
each_arm <- function(fit, arms) {
  lapply(match(levels(arms$arm), arms$arm), function(donor) rows_in_arm(fit, arms$input, donor))
}

# A fit's sample with what tells its patients apart, for a test that will not have the fit's frame.
self_contained_sample <- function(fit) {
  sample <- fit$sample
  sample$row_names <- .row_names_info(fit$model, 0L)
  sample$discrete <- discrete_variables(fit)
  sample
}

# The arms that a plot shows: those that `by` names, or NULL for the fit's groups or strata.
plotted_arms <- function(fit, by) UseMethod("plotted_arms")

#' @export
plotted_arms.default <- function(fit, by) if (!is.null(by)) read_arms(fit, by)

# The rows of a Cox stratum cannot be brought onto one curve, so without `by` all patients are shown together.
#' @export
plotted_arms.robcoxph <- function(fit, by) {
  NextMethod() %||% list(arm = factor(rep("All", length(fit$sample$time))), input = "")
}
