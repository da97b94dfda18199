# A term is one number that a hypothesis speaks of: a parameter or a derived
# quantity, which is its estimand, in one group.

parameter_estimand <- function(name, model) {
  position <- match(name, model$layout$name)
  if (!is.na(position)) list(text = name, position = position, link = model$layout$link[position])
}

new_term <- function(estimand, group, model) {
  rows <- group_rows(model, group)
  estimand$name <- paste0(estimand$text, model$indices[group])
  estimand$group <- group
  estimand$rows <- if (is.null(estimand$quantity)) rows[estimand$position] else rows
  estimand
}

unlabelled <- function(estimand) if (!is.null(estimand)) list(estimand = estimand, group = NA)

# The name of a parameter, with or without the label that `coef()` gives it, needs no parsing.
exact_reference <- function(text, model) {
  position <- match(text, model$names) - 1L
  if (is.na(position) || is.null(model$labels)) {
    return(unlabelled(parameter_estimand(text, model)))
  }
  estimand <- parameter_estimand(model$layout$name[position %% model$width + 1L], model)
  list(estimand = estimand, group = position %/% model$width + 1L)
}

# A pattern for a coefficient's name, however it is spaced within brackets and around a colon.
spaced_pattern <- function(name) {
  characters <- strsplit(name, "")[[1L]]
  free <- cumsum(characters == "(") > cumsum(characters == ")") | characters == ":" | c(characters[-1L], "") == ":"
  pattern <- paste0(sub("([^[:alnum:] ])", "\\\\\\1", characters, perl = TRUE), ifelse(free, " *", ""))
  paste(pattern[!free | characters != " "], collapse = "")
}

abort_unknown_term <- function(text, model) {
  abort("`null` has the unknown name ", ticked(text), ". ", describe_valid_terms(model))
}

# The value of each term at each column of `estimate`, and its gradient in the term's rows.
evaluate_terms <- function(terms, estimate, model) {
  lapply(terms, function(term) {
    if (is.null(term$quantity)) {
      return(list(value = estimate[term$rows, ], gradient = 1))
    }
    theta <- estimate[term$rows, , drop = FALSE]
    quantity <- derived_quantity(model, term$quantity, term$at, theta)
    value <- exp(quantity$log)
    list(value = value, gradient = quantity$gradient * rep(value, each = model$width))
  })
}

# Whether `stats::D()` differentiates `code`. It ignores further arguments, so none may be there.
is_symbolic <- function(code) {
  if (!is.call(code)) {
    return(TRUE)
  }
  known <- is_call_to(code, c("+", "-", "*", "/", "^", "(")) ||
    (length(code) == 2L && is_call_to(code, c("log", "exp", "sqrt", "gamma", "lgamma")))
  known && all(vapply(as.list(code)[-1L], is_symbolic, NA))
}
