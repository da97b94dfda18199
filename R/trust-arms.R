# Which two groups a hypothesis compares, and which of them its estimates favour.

# A comparison has the positions of the `rows` of two groups, and their `names`. At each alpha, `side` is 1 if the
# estimate gives the second group longer lives than the null does, and -1 if shorter. Under the null the second group
# has the `margin` of the first, which is a "time ratio" or a "hazard ratio" as `scale` says. It is `adjusted` if the
# test allows for covariates or strata, and `counted` if the weights of the rows are counts of patients.
new_comparison <- function(rows, names, side, margin = 1, scale = "time ratio", adjusted = FALSE, counted = FALSE) {
  list(
    rows = rows, names = names, side = unname(side), margin = signif(rep_len(margin, length(side)), 10L),
    scale = scale, adjusted = adjusted, counted = counted
  )
}

# The comparison that a hypothesis makes, or NULL if it does not say which of two groups lives longer. `estimate` has
# a column for each alpha.
hypothesis_comparison <- function(hypothesis, model, sample, estimate) {
  restrictions <- hypothesis$restrictions
  if (length(restrictions) == 1L) restriction_comparison(model, restrictions[[1L]], sample, estimate)
}

restriction_comparison <- function(model, restriction, sample, estimate) UseMethod("restriction_comparison")

# The secant method is exact in one step for a linear restriction, and needs few for the others.
secant_steps <- 30L

# The value of a restriction's last term at which it holds, given the `values` of its terms at one alpha; or NA.
null_value <- function(restriction, values, positive = FALSE) {
  last <- length(values)
  functions <- list2env(as.list(restriction$functions), parent = baseenv())
  back <- if (positive) exp else identity
  m <- function(x) eval(restriction$code, as.list(replace(values, last, back(x))), functions)
  start <- if (last > 1L) values[[1L]] else 0
  x <- if (positive) log(c(values[[last]], start)) else c(values[[last]], start)
  for (step in seq_len(secant_steps)) {
    gaps <- unless_error(suppressWarnings(c(m(x[1L]), m(x[2L]))))
    if (length(gaps) != 2L || !all(is.finite(gaps))) break
    if (gaps[2L] == 0 || abs(diff(x)) <= 1e-12 * max(abs(x[2L]), 1)) {
      return(back(x[2L]))
    }
    x <- c(x[2L], x[2L] - gaps[2L] * diff(x) / diff(gaps))
  }
  NA_real_
}

# At each alpha, the value of a restriction's `first` term (0 if it has only one), that of its `last` term, and the
# value that the last would have under the `null`.
term_values <- function(restriction, estimate, model, positive = FALSE) {
  known <- !is.na(estimate[1L, ])
  terms <- evaluate_terms(restriction$terms, estimate[, known, drop = FALSE], model)
  values <- matrix(NA_real_, length(known), length(terms), dimnames = list(NULL, names(terms)))
  values[known, ] <- unlist(lapply(terms, `[[`, "value"))
  null <- if (!isTRUE(restriction$linear)) {
    vapply(seq_along(known), function(k) null_value(restriction, values[k, ], positive), 0)
  } else if (length(terms) > 1L) {
    values[, 1L]
  } else {
    ifelse(known, restriction$code[[3L]], NA_real_)
  }
  list(first = if (length(terms) > 1L) values[, 1L] else 0, last = values[, length(terms)], null = null)
}

#' @export
restriction_comparison.group_model <- function(model, restriction, sample, estimate) {
  terms <- unname(restriction$terms)
  groups <- vapply(terms, function(term) as.integer(term$group), 0L)
  if (length(terms) != 2L || groups[1L] == groups[2L] || terms[[1L]]$text != terms[[2L]]$text) {
    return(NULL)
  }
  term <- terms[[1L]]
  kind <- term$quantity %||% model$layout$block[term$position]
  if (kind %in% c("scale", "shape")) {
    return(NULL)
  }
  positive <- term$link != "identity"
  values <- term_values(restriction, estimate, model, positive)
  longer <- switch(kind, hazard = -1, location = location_sign(model, term, estimate), 1)
  margin <- switch(kind,
    surv = ,
    cure = log(values$null) / log(values$first),
    hazard = values$null / values$first,
    rmst = rmst_hazard_ratio(model, term, estimate, values$null / values$first),
    (if (positive) values$null / values$first else exp(values$null - values$first))^longer
  )
  new_comparison(
    rows_by_group(sample)[groups], group_names(sample)[groups], longer * sign(values$last - values$null), margin,
    if (kind %in% c("surv", "cure", "hazard", "rmst")) "hazard ratio" else "time ratio"
  )
}

# At each alpha, the hazard ratio that would multiply the restricted mean of a `term` by `factor`, or NA.
rmst_hazard_ratio <- function(model, term, estimate, factor) {
  times <- term$at * stats::ppoints(200L)
  vapply(seq_along(factor), function(k) {
    if (!isTRUE(abs(factor[k] - 1) > 1e-9)) {
      return(round(factor[k]))
    }
    logs <- log_survival(model, times, estimate[term$rows, rep(k, length(times)), drop = FALSE])
    gap <- function(x) sum(exp(exp(x) * logs)) / sum(exp(logs)) - factor[k]
    unless_error(exp(stats::uniroot(gap, c(-20, 20), tol = 1e-8)$root)) %||% NA_real_
  }, 0)
}

# 1 if lives are longer as a family's location parameter grows, and -1 if it is a rate.
location_sign <- function(model, term, estimate) {
  theta <- estimate[group_rows(model, term$group), which(!is.na(estimate[1L, ]))[1L], drop = FALSE]
  theta <- baseline_parameters(model, theta)
  model$estimator$cure <- NULL
  sign(derived_quantity(model, "quantile", 0.5, theta)$gradient[term$position])
}

#' @export
restriction_comparison.regression_model <- function(model, restriction, sample, estimate) {
  names <- vapply(restriction$terms, `[[`, "", "name")
  arms <- if (length(names) <= 2L) coefficient_arms(model, sample, names)
  if (is.null(arms) || (length(names) == 2L && !is_difference(restriction))) {
    return(NULL)
  }
  values <- term_values(restriction, estimate, model)
  cure <- arms$block == "cure"
  # A margin for the odds of cure says nothing of the rest of a curve, so the curves are then compared as they are.
  new_comparison(
    arms$rows, arms$names, (if (cure) 1 else model$longer) * sign(values$last - values$null),
    if (cure) 1 else exp(arms$step * (values$null - values$first)), model$ratios[["location"]], arms$adjusted,
    weights_are_counts(model$estimator)
  )
}

# Whether a restriction on two coefficients is about their difference, and not about their mean, say.
is_difference <- function(restriction) {
  null <- vapply(1:2, function(first) {
    null_value(restriction, stats::setNames(c(first, first + 0.5), names(restriction$terms)))
  }, 0)
  isTRUE(abs(diff(null) - 1) < 1e-6)
}

# The two levels of a term that one coefficient, or the difference of two, compares; or NULL. `step` is the difference
# between the two levels in the column of the last coefficient.
coefficient_arms <- function(model, sample, names) {
  columns <- model$columns
  term <- unique(columns$assign[match(names, columns$names)])
  labels <- sub("^cure:", "", columns$terms)
  is_main_effect <- isTRUE(term > 0L) && length(term_parts(labels[term])) == 1L
  if (!is_main_effect || (length(names) == 1L && term %in% columns$constant)) {
    return(NULL)
  }
  block <- model$layout$block[match(names[1L], model$names)]
  design <- if (block == "cure") cure_design(model$estimator, sample) else sample
  term_columns <- columns$names[columns$assign == term & !columns$aliased]
  x <- design$x[, match(term_columns, model$names[in_block(model, block)]), drop = FALSE]
  level <- design_levels(x)
  if (is.null(level)) {
    return(NULL)
  }
  at <- match(names, term_columns)
  rows <- lapply(utils::tail(c(0L, at), 2L), function(column) which(level == column))
  if (all(lengths(rows) > 0L)) {
    first <- vapply(rows, `[`, 0L, 1L)
    list(
      rows = rows, block = block, step = diff(x[first, at[length(at)]]),
      names = level_names(sample, labels[term], first, x[, at[length(at)]]),
      adjusted = any(labels[columns$assign] != labels[term]) || nlevels(sample$stratum) > 1L ||
        any(sample$offset != 0)
    )
  }
}

# For columns that each mark one level, the column that marks each row, or 0 for the reference level. Otherwise NULL.
design_levels <- function(x) {
  level <- integer(nrow(x))
  for (j in seq_len(ncol(x))) {
    column <- x[, j]
    high <- column == max(column)
    if (any(level[high] > 0L) || !all(high | column == min(column))) {
      return(NULL)
    }
    level[high] <- j
  }
  level
}

# The levels that a term has in two `rows`. If the sample does not hold that variable, they are those of its `column`.
level_names <- function(sample, label, rows, column) {
  variable <- sample[["discrete"]][[label]]
  values <- if (is.null(variable)) format_number(column[rows]) else as.character(variable[rows])
  long <- grepl("^-?[0-9]+[.][0-9]{7,}$", values)
  values[long] <- format_number(as.numeric(values[long]))
  paste(if (is.null(variable)) paste("the column of", label) else label, "=", values)
}
