# The rows of a coxph() or survreg() fit, exactly as that fit coded them. Its formula is never read again by this
# package's reader, which drops empty levels and honours value labels, and so would give other coefficients.

data_remedy <- "Give the data that it was fitted to as `data`, or fit it again with model = TRUE."

# The `frame` of a fit, its design matrix `x`, and the `data` that they came from unless the fit kept its frame.
# Without `data`, they are looked for by name: where the formula was made, and then in `env`.
recover_rows <- function(fit, data, env) {
  if (!is.null(fit[["model"]])) {
    return(rows_with_design(fit, fit$model))
  }
  code <- fit$call[["data"]]
  sources <- if (is.null(data)) data_by_name(code, c(environment(fit$terms), env)) else list(data)
  if (length(sources) == 0L) {
    abort("The data of this fit, ", ticked(deparse_line(code)), ", can no longer be found. ", data_remedy)
  }
  problems <- character()
  for (source in sources) {
    # In a loop, the variables of `subset` and `weights` have since changed. The fit still knows its rows by name.
    for (by_name in c(FALSE, TRUE)) {
      rows <- unless_error(verified_rows(fit, survival_frame(fit, source, by_name)), conditionMessage)
      if (is.list(rows)) {
        return(c(rows, list(data = source %||% environment(fit$terms))))
      }
      problems <- c(problems, rows)
    }
  }
  where <- if (!is.null(data)) "`data` does" else if (is.null(code)) "Its variables, as they are now, do"
  where <- where %||% paste0(ticked(deparse_line(code)), ", as it is now, does")
  abort(where, " not give the rows of this fit: ", problems[1L], ". ", data_remedy)
}

# The values that the `code` of a call's data has in some environments. A call without data has the one value NULL.
data_by_name <- function(code, environments) {
  values <- lapply(unique(environments), function(env) unless_error(suppressWarnings(eval(code, env))))
  # A name such as `data` or `df` is always found, as a function.
  if (is.null(code)) list(NULL) else Filter(function(value) is.list(value) || is.environment(value), values)
}

# survival's own model frame of a fit in some data. Its method for coxph() serves survreg() too, whose own method
# leaves out the clusters and needs the formula's variable.
survival_frame <- function(fit, data, by_name) {
  fit$call$data <- data
  fit$call$na.action <- unless_error(eval(fit$call[["na.action"]], environment(fit$terms))) %||% stats::na.omit
  if (by_name) {
    fit$call[c("subset", "weights")] <- NULL
    names <- rownames(fit[["y"]] %||% fit[["x"]]) %||% names(fit[["residuals"]]) %||% abort("the fit has no row names")
    fit$call$subset <- if (is.data.frame(data)) match(names, row.names(data)) else as.integer(names)
  }
  # The fit has given any warnings about these data.
  frame <- suppressWarnings(stats::model.frame(structure(fit, class = "coxph")))
  if (by_name) frame[["(weights)"]] <- unname(fit[["weights"]])
  frame
}

# The frame with the fit's levels, and its design. The contrasts are put on the factors, since with strata survival's
# model.matrix() would otherwise take those of the session.
rows_with_design <- function(fit, frame) {
  for (name in intersect(names(fit[["xlevels"]]), names(frame))) {
    if (is.character(frame[[name]])) frame[[name]] <- factor(frame[[name]], fit$xlevels[[name]])
  }
  coded <- frame
  for (name in names(fit[["contrasts"]])) {
    if (is.logical(coded[[name]])) coded[[name]] <- factor(coded[[name]], c(FALSE, TRUE))
    attr(coded[[name]], "contrasts") <- fit$contrasts[[name]]
  }
  plain <- structure(fit, class = if (inherits(fit, "coxph")) "coxph" else "survreg")
  list(frame = frame, x = stats::model.matrix(plain, data = coded))
}

# `rows_with_design()`, which must have the responses, the weights and the linear predictor that the fit holds.
verified_rows <- function(fit, frame) {
  count <- length(fit$linear.predictors)
  if (nrow(frame) != count) {
    now <- if (is.null(fit$call[["subset"]])) "there are " else "its `subset` now leaves "
    abort("it used ", format_count(count), " rows, and ", now, format_count(nrow(frame)))
  }
  if (!is.null(fit[["y"]])) {
    times <- function(y) unclass(y)[, -ncol(y)]
    statuses <- function(y) unname(unclass(y)[, ncol(y)])
    same_status <- identical(statuses(frame[[1L]]), statuses(fit$y))
    if (!same_status || !same_numbers(times(frame[[1L]]), times(fit$y))) abort("the times or statuses differ")
  }
  if (!same_numbers(frame[["(weights)"]] %||% 1, fit[["weights"]] %||% 1)) abort("the weights differ")
  rows <- rows_with_design(fit, frame)
  estimate <- fit$coefficients
  if (!identical(colnames(rows$x), names(estimate))) abort("the covariates have other columns")
  if (!has_fitted_predictor(fit, rows$x, stats::model.offset(frame) %||% 0)) abort("the covariates differ")
  rows
}

same_numbers <- function(a, b) isTRUE(max(abs(a - b)) <= 1e-6 * max(abs(b), 1))

# Whether a design and an offset give the linear predictor of a fit. That of coxph() is measured from the fit's means,
# and in survival 3.5 from the mean offset too.
has_fitted_predictor <- function(fit, x, offset) {
  lost <- is.na(fit$coefficients)
  estimate <- replace(fit$coefficients, lost, 0)
  centre <- if (inherits(fit, "coxph")) sum(estimate * fit$means) else 0
  gap <- fit$linear.predictors - (drop(x %*% estimate) + offset - centre)
  is_zero <- function(gap) same_numbers(fit$linear.predictors + gap, fit$linear.predictors)
  # A coefficient that became NA only on its way to infinity is still in the predictor.
  is_zero(gap) || is_zero(gap + mean(offset)) ||
    (!is_zero(gap - gap[1L]) && is_zero(stats::.lm.fit(cbind(1, x[, lost]), gap)$residuals))
}

# The frame that `read_frame()` would give if it coded the `rows` as the fit did, and their `design`. With
# `weights_are_freq`, the weights count patients.
frame_and_design <- function(fit, rows, weights_are_freq) {
  given <- rows$frame
  cox <- inherits(fit, "coxph")
  strata <- survival::untangle.specials(fit$terms, "strata", 1L)
  terms <- covariate_terms(fit, strata)
  columns <- lapply(.subset(given, variable_labels(terms_variables(terms))), function(x) {
    if (is_labelled(x)) as.vector(unclass(x)) else x
  })
  columns[[1L]] <- fit[["y"]] %||% columns[[1L]]
  if (cox) columns[[1L]] <- tied_as_fitted(columns[[1L]], is.null(fit[["y"]]) && !isFALSE(fit[["timefix"]]))
  columns[[if (weights_are_freq) "(freq)" else "(weights)"]] <- as.vector(unclass(given[["(weights)"]]))
  cluster <- given[["(cluster)"]]
  id <- read_identifiers(given[["(id)"]], "id", nrow(given))
  # coxph() lets a patient lie in several clusters, and then uses only the clusters.
  if (is.null(cluster) || all(cluster == cluster[match(id, id)])) columns[["(id)"]] <- id
  columns[["(cluster)"]] <- read_identifiers(cluster, "cluster", nrow(given))
  if (length(strata$vars) == 1L) columns[["(stratum)"]] <- given[[strata$vars]]
  if (length(strata$vars) > 1L) columns[["(stratum)"]] <- survival::strata(given[strata$vars], shortlabel = TRUE)
  frame <- as_frame(columns, .row_names_info(given, 0L))
  described <- if (!is.null(rows[["data"]])) attributes_from_data(terms, rows$data, frame)
  frame <- do.call(set_attributes, c(list(frame), described %||% attributes_from_frame(terms, given)), quote = TRUE)
  design <- list(x = rows$x, aliased = unname(is.na(fit$coefficients)), offset = 0)
  if (cox) {
    assign <- match(attr(rows$x, "assign"), setdiff(seq_along(attr(fit$terms, "term.labels")), strata$terms))
    design$x <- structure(cbind(`(Intercept)` = 1, rows$x), assign = c(0L, assign))
    design$aliased <- c(TRUE, design$aliased)
  }
  attr(design$x, "contrasts") <- fit$contrasts[intersect(names(fit[["contrasts"]]), names(frame))]
  list(frame = frame, design = design)
}

# The terms of a fit in the form of `model_terms()`, with the coding that survival gives them.
covariate_terms <- function(fit, strata) {
  terms <- fit$terms
  attr(terms, "predvars") <- predvars <- attr(terms, "predvars") %||% attr(terms, "variables")
  codes <- terms_variables(terms)
  labels <- attr(terms, "term.labels")
  kept <- setdiff(seq_along(labels), strata$terms)
  crossed <- length(strata$vars) > 0L && any(attr(terms, "factors")[strata$vars, kept] > 0L)
  if (crossed && inherits(fit, "coxph")) {
    # coxph() codes an interaction with strata as if they were a term, and then drops their own columns.
    terms <- structure(
      terms, factors = attr(terms, "factors")[, kept, drop = FALSE], term.labels = labels[kept],
      order = attr(terms, "order")[kept]
    )
    terms[[3L]] <- without_specials(terms[[3L]])
  } else if (length(strata$terms) > 0L) {
    right <- c(labels[kept], variable_labels(codes[attr(terms, "offset")]))
    formula <- stats::reformulate(if (length(right) > 0L) right else "1", codes[[1L]], attr(terms, "intercept") == 1L)
    terms <- stats::terms(`environment<-`(formula, environment(terms)))
    at <- match(variable_labels(terms_variables(terms)), variable_labels(codes))
    attr(terms, "predvars") <- predvars[c(1L, at + 1L)]
  }
  cluster <- if (!is.null(fit$call[["cluster"]])) call("cluster", fit$call$cluster)
  attr(terms, "added") <- c(codes[attr(fit$terms, "specials")$strata], cluster)
  terms
}

# A Cox fit's response, whose times are still to be tied unless the fit kept them. Times that a fit with
# timefix = FALSE holds apart are moved by a few parts in 100 million, so that the core does not tie them.
tied_as_fitted <- function(response, untied) {
  if (untied) response <- survival::aeqSurv(response)
  y <- unclass(response)
  times <- as.vector(y[, -ncol(y)])
  if (any(tie_times(list(time = times))$time != times)) {
    distinct <- sort(unique(times))
    steps <- seq_along(distinct) * 2 * sqrt(.Machine$double.eps) * max(mean(distinct) - min(distinct, 0), 1)
    apart <- cummax(distinct - steps)
    y[, -ncol(y)] <- ifelse(apart > distinct - steps, apart + steps, distinct)[match(times, distinct)]
  }
  structure(y, class = "Surv")
}

# The attributes of `read_frame()` that serve new data and leverage weights; or NULL if the data do not give them.
attributes_from_data <- function(terms, data, frame) {
  unless_error(suppressWarnings({
    count <- if (is.data.frame(data)) nrow(data) else NROW(eval(terms[[2L]], data, environment(terms)))
    names <- if (is.data.frame(data)) attr(data, "row.names") else seq_len(count)
    positions <- match(attr(frame, "row.names"), names)
    read <- read_variables(terms, data, count)
    attr(read$terms, "predvars") <- attr(terms, "predvars")
    if (!anyNA(positions)) {
      list(
        terms = read$terms, positions = positions, columns = if (is.list(data)) names(data),
        strata = read_strata(terms, data, count)$key, sources = basis_sources(read, data, count)
      )
    }
  }))
}

# The same from survival's frame alone, in which new rows find their stratum by its label.
attributes_from_frame <- function(terms, frame) {
  described <- list(terms = assumed_inputs(terms), columns = all.vars(terms))
  calls <- added_terms(terms, "strata")
  if (length(calls) > 0L) {
    parts <- frame[variable_labels(calls)]
    stratum <- survival::strata(parts, shortlabel = TRUE)
    key <- as_frame(lapply(parts, take, match(levels(stratum), stratum)), levels(stratum))
    key_terms <- stats::terms(stats::reformulate(names(parts), env = environment(terms)))
    attr(key_terms, "predvars") <- attr(key_terms, "variables")
    described$strata <- structure(key, terms = assumed_inputs(key_terms))
  }
  described
}
