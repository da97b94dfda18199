# Hypotheses about a regression, which name its coefficients, its terms or its variables.

#' @export
default_restrictions.regression_model <- function(model) {
  columns <- model$columns
  words <- if (0L %in% columns$assign) "every coefficient but the intercept is zero" else "no term has an effect"
  restrictions <- unlist(lapply(seq_along(columns$terms), term_restrictions, words, model), recursive = FALSE)
  if (length(restrictions) == 0L) abort("The model has no covariates, so give a `null` to test.")
  restrictions
}

#' @export
named_restrictions.regression_model <- function(model, text, env) {
  if (text == "cure" && any(model$columns$cure) && !text %in% model$columns$terms) {
    words <- "no term has an effect on the cure fraction"
    return(unlist(lapply(which(model$columns$cure), term_restrictions, words, model), recursive = FALSE))
  }
  names <- read_coefficients(text, model)
  if (!is.null(names)) coefficient_restrictions(text, names, model)
}

zero_restrictions <- function(names, words, model) {
  lapply(names, function(name) {
    term <- new_term(parameter_estimand(name, model), 1L, model)
    contrast(term, 0, model, words, c(paste("the coefficient of", name), "0"))
  })
}

# The restrictions that a term has no effect. If it stands in for the intercept, they say that its coefficients are
# equal.
term_restrictions <- function(term, words, model) {
  columns <- model$columns
  names <- columns$names[columns$assign == term & !columns$aliased]
  if (!(term %in% columns$constant)) {
    return(zero_restrictions(names, words, model))
  }
  terms <- lapply(names, function(name) new_term(parameter_estimand(name, model), 1L, model))
  lapply(terms[-1L], function(other) {
    contrast(other, terms[[1L]], model, words, paste("the coefficient of", c(other$name, names[1L])))
  })
}

# `text` names a term or a coefficient of a regression, and `names` are its coefficients.
coefficient_restrictions <- function(text, names, model) {
  columns <- model$columns
  term <- columns$assign[match(names[1L], columns$names)]
  higher <- if (isTRUE(term > 0L)) columns$terms[containing_terms(term, columns)]
  aside <- if (length(higher) > 0L) paste(", whatever those of", enumerate(higher), "are")
  if (has_cure(model$estimator) && model$layout$block[match(names[1L], model$names)] != "cure") {
    aside <- paste0(" among those not cured", aside)
  }
  if (length(names) > 1L && term %in% columns$constant) {
    return(term_restrictions(term, paste0("the coefficients of ", text, " are equal", aside), model))
  }
  subject <- plural(length(names), "the coefficient of ", "every coefficient of ")
  zero_restrictions(names, paste0(subject, text, " is zero", aside), model)
}

# The variables of a regression's term, in one spelling and order.
term_parts <- function(label) {
  parts <- function(code) if (is_call_to(code, ":")) unlist(lapply(as.list(code)[-1L], parts)) else deparse_line(code)
  sort(parts(try_parse(label)))
}

# The positions of the interactions that contain a term.
containing_terms <- function(term, columns) {
  crossed <- which(grepl(":", columns$terms, fixed = TRUE) & columns$cure == columns$cure[term])
  contains_term <- function(label) all(term_parts(columns$terms[term]) %in% term_parts(label))
  crossed[crossed != term & vapply(columns$terms[crossed], contains_term, NA)]
}

# The estimable coefficients of a regression's term, coefficient or variable; or NULL.
read_coefficients <- function(text, model) {
  columns <- model$columns
  term <- match(text, columns$terms)
  if (is.na(term) && !text %in% model$all_names) {
    term <- Position(function(label) identical(term_parts(label), term_parts(text)), columns$terms)
    patterns <- paste0("^ *", vapply(model$all_names, spaced_pattern, ""), " *$")
    spelt <- vapply(patterns, grepl, NA, text, perl = TRUE)
    if (sum(spelt) == 1L) text <- model$all_names[spelt]
  }
  if (is.na(term) && !text %in% model$all_names) {
    uses <- vapply(columns$terms, function(label) identical(all.vars(try_parse(label)), trimws(text)), NA)
    if (sum(uses) != 1L) {
      return(NULL)
    }
    term <- which(uses)
  }
  names <- if (is.na(term)) text else columns$names[columns$assign == term]
  infinite <- intersect(names, columns$infinite)
  if (length(infinite) > 0L) {
    abort(
      "The fit has no finite estimate of ", enumerate(ticked(infinite)), ", as for a level without events, so that ",
      "cannot be tested. Merge that level, or name another term in `null`.", class = "robwald_no_estimate"
    )
  }
  if (!any(names %in% model$names)) {
    abort(ticked(text), " is aliased with other terms, so it has no estimate to test.")
  }
  intersect(names, model$names)
}

#' @export
read_name.regression_model <- function(model, text, env) {
  names <- read_coefficients(text, model)
  if (length(names) == 1L) exact_reference(names, model)
}

#' @export
read_reference.regression_model <- function(model, code, env) {
  # `hide_coefficients()` has replaced the names that are not R code by their positions.
  hidden <- if (is.symbol(code)) match(as.character(code), paste0(".coefficient", seq_along(model$all_names)))
  if (!is.null(hidden)) read_name(model, if (is.na(hidden)) as.character(code) else model$all_names[hidden], env)
}

#' @export
describe_valid_terms.regression_model <- function(model) {
  terms <- setdiff(model$columns$terms, model$names)
  paste0(
    "The coefficients are ", enumerate(ticked(model$names), 30L),
    if (length(terms) > 0L) paste0("; whole terms are ", enumerate(ticked(terms), 30L)), "."
  )
}

#' @export
contrast_effect.regression_model <- function(model, term, other, link, null) {
  terms <- c(list(term), if (!is.numeric(other)) list(other))
  text <- paste(vapply(terms, `[[`, "", "name"), collapse = " - ")
  ratio_effect(terms, text, null, model) %||% new_effect(text, null)
}
