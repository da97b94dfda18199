# A term is one number that a hypothesis speaks of: a parameter or a derived
# quantity, which is its stem, in one group.

quantities_with_argument <- c("quantile", "surv", "rmst", "hazard")

parameter_stem <- function(name, model) {
  position <- match(name, model$layout$name)
  if (!is.na(position)) list(text = name, position = position, link = model$layout$link[position])
}

# The stem that `code` names, or NULL.
read_stem <- function(code, model, env) {
  derived <- !model$regression && has_distribution(model$estimator)
  if (is.symbol(code)) {
    name <- as.character(code)
    return(parameter_stem(name, model) %||% if (derived) {
      switch(name,
        median = list(text = name, quantity = "quantile", at = 0.5, link = "log"),
        mean = list(text = name, quantity = "mean", at = 0, link = "log")
      )
    })
  }
  if (derived && is_call_to(code, quantities_with_argument)) {
    quantity_stem(code, env)
  }
}

quantity_stem <- function(code, env) {
  quantity <- as.character(code[[1L]])
  if (length(code) != 2L) abort(quantity, "() in `null` takes one number.")
  at <- with_context(eval(code[[2L]], env), paste0("Cannot evaluate `", deparse_line(code), "`"))
  name <- paste0(quantity, "()")
  at <- if (quantity == "quantile") check_share(at, name) else check_times(at, name)
  if (length(at) != 1L) abort(name, " in `null` takes one number.")
  text <- paste0(quantity, "(", format_number(at, 15L), ")")
  scope <- mget(all.vars(code), env, inherits = TRUE, ifnotfound = list(NULL))
  list(text = text, quantity = quantity, at = at, link = "log", scope = scope)
}

new_term <- function(stem, group, model) {
  rows <- group_rows(model, group)
  stem$name <- paste0(stem$text, model$indices[group])
  stem$group <- group
  stem$rows <- if (is.null(stem$quantity)) rows[stem$position] else rows
  stem
}

# The group whose label is `code`. The code is compared with the labels, never evaluated.
read_label <- function(code, model) {
  text <- if (is.call(code) || is.null(code)) deparse_line(code) else as.character(code)
  group <- match(text, model$labels)
  if (is.na(group) && is.numeric(code)) {
    numbers <- suppressWarnings(as.numeric(model$labels))
    group <- if (sum(numbers == code, na.rm = TRUE) == 1L) match(code, numbers) else NA
  }
  if (is.na(group)) {
    abort("`null` has the unknown label ", quoted(text), ". ", describe_valid_terms(model))
  }
  group
}

is_call_to <- function(code, names) {
  is.call(code) && is.symbol(code[[1L]]) && as.character(code[[1L]]) %in% names
}

# The stem and group that `code` names, with group NA if it has no label; or NULL.
read_reference <- function(code, model, env) {
  if (is.symbol(code)) {
    return(exact_reference(as.character(code), model) %||% unlabelled(read_stem(code, model, env)))
  }
  if (is_call_to(code, "[") && length(code) == 3L) {
    stem <- read_stem(code[[2L]], model, env)
    return(if (!is.null(stem)) list(stem = stem, group = read_label(code[[3L]], model)))
  }
  unlabelled(read_stem(code, model, env))
}

unlabelled <- function(stem) if (!is.null(stem)) list(stem = stem, group = NA)

# A parameter's own name, or a name that `coef()` gives, needs no parsing.
exact_reference <- function(text, model) {
  position <- match(text, model$names) - 1L
  if (is.na(position) || is.null(model$labels)) {
    return(unlabelled(parameter_stem(text, model)))
  }
  stem <- parameter_stem(model$layout$name[position %% model$width + 1L], model)
  list(stem = stem, group = position %/% model$width + 1L)
}

try_parse <- function(text) {
  code <- unless_error(parse(text = enc2utf8(text), keep.source = FALSE, encoding = "UTF-8"))
  if (length(code) == 1L) code[[1L]]
}

# The reference in a name such as `median[Arm A]`, whose label need not be quoted.
read_name <- function(text, model, env) {
  found <- exact_reference(text, model)
  group <- if (!is.null(model$labels)) which(endsWith(text, paste0("[", model$labels, "]")))
  for (g in if (is.null(found)) group) {
    stem <- substr(text, 1L, nchar(text) - nchar(model$labels[g]) - 2L)
    stem <- parameter_stem(stem, model) %||% read_stem(try_parse(stem), model, env)
    if (!is.null(stem)) found <- list(stem = stem, group = g)
  }
  found %||% read_reference(try_parse(text), model, env)
}

# The variables of a regression's term, in one spelling and order.
term_parts <- function(label) {
  parts <- function(code) if (is_call_to(code, ":")) unlist(lapply(as.list(code)[-1L], parts)) else deparse_line(code)
  sort(parts(try_parse(label)))
}

# The positions of the interactions that contain a term.
containing_terms <- function(term, columns) {
  own <- term_parts(columns$terms[term])
  crossed <- setdiff(which(grepl(":", columns$terms, fixed = TRUE) & columns$cure == columns$cure[term]), term)
  crossed[vapply(columns$terms[crossed], function(label) all(own %in% term_parts(label)), NA)]
}

# A pattern for a coefficient's name, however it is spaced within brackets and around a colon.
spaced_pattern <- function(name) {
  characters <- strsplit(name, "")[[1L]]
  free <- cumsum(characters == "(") > cumsum(characters == ")") | characters == ":" | c(characters[-1L], "") == ":"
  pattern <- paste0(sub("([^[:alnum:] ])", "\\\\\\1", characters, perl = TRUE), ifelse(free, " *", ""))
  paste(pattern[!free | characters != " "], collapse = "")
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
  if (!any(names %in% model$names)) {
    abort(ticked(text), " is aliased with other terms, so it has no estimate to test.")
  }
  intersect(names, model$names)
}

# The reference to the one coefficient that `text` names, or NULL.
coefficient_reference <- function(text, model) {
  names <- read_coefficients(text, model)
  if (length(names) == 1L) exact_reference(names, model)
}

describe_valid_terms <- function(model) {
  if (model$regression) {
    terms <- setdiff(model$columns$terms, model$names)
    return(paste0(
      "The coefficients are ", enumerate(ticked(model$names), 30L),
      if (length(terms) > 0L) paste0("; whole terms are ", enumerate(ticked(terms), 30L)), "."
    ))
  }
  paste0(
    "The parameters are ", enumerate(model$names, 30L),
    if (has_distribution(model$estimator)) {
      "; median, mean, quantile(p), surv(t), rmst(t) and hazard(t) are written likewise"
    },
    ".", if (is.null(model$labels)) " There are no groups, so there are no labels."
  )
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
    found <- derived_quantity(model, term$quantity, term$at, theta)
    value <- exp(found$log)
    list(value = value, gradient = found$gradient * rep(value, each = model$width))
  })
}
