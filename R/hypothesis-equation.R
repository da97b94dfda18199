# Equations in `null`: their terms become symbols, and the rest stays as written.

# Calls that do not belong in a smooth function of the parameters. `a:b` would be R's
# sequence and not an interaction, and `mean(a, b)` would be `a`.
refused_calls <- c(
  "=", "==", "!=", "<", ">", "<=", ">=", "<-", "<<-", "&", "&&", "|", "||", "function", "~",
  ":", "$", "[[", "mean", "median"
)

# A coefficient such as factor(trt)2 is not R code, so it is hidden from the parser.
hide_coefficients <- function(text, model) {
  names <- as.character(model[["all_names"]])
  hidden <- which(make.names(names) != names)
  hidden <- hidden[order(-nchar(names[hidden]))]
  for (i in hidden) {
    # A name that another differs from by its spaces alone must be written exactly.
    alike <- sum(gsub(" ", "", names, fixed = TRUE) == gsub(" ", "", names[i], fixed = TRUE)) > 1L
    pattern <- if (alike) names[i] else spaced_pattern(names[i])
    for (form in c(ticked(pattern), pattern)) {
      text <- gsub(form, paste0(" .coefficient", i, " "), text, fixed = alike, perl = !alike)
    }
  }
  text
}

equation_sides <- function(code) {
  if (is_call_to(code, c("=", "=="))) unlist(lapply(as.list(code)[-1L], equation_sides)) else c(code)
}

# `a = b = c` makes the restrictions a - b and a - c.
equation_restrictions <- function(text, model, env) {
  code <- try_parse(hide_coefficients(text, model))
  if (is_call_to(code, c("<", ">", "<=", ">=", "!="))) {
    abort("`null` must be an equation. Write it with `=`, and give the direction in `alternative`.")
  }
  if (is.null(code)) {
    abort(
      "Cannot read ", ticked(text), " in `null` as a name or an equation. ",
      describe_valid_terms(model)
    )
  }
  if (!is_call_to(code, c("=", "=="))) abort_unknown_term(text, model)
  sides <- equation_sides(code)
  restrictions <- lapply(sides[-1L], function(right) {
    first <- equation(sides[[1L]], right, 1L, model, env)
    others <- if (first$unlabelled) seq_len(model$groups)[-1L]
    c(list(first), lapply(others, function(g) equation(sides[[1L]], right, g, model, env)))
  })
  unlist(restrictions, recursive = FALSE)
}

# One restriction, in which terms without a label belong to `group`.
equation <- function(left, right, group, model, env) {
  parts <- list2env(list(terms = list(), labelled = logical(), functions = list()))
  sides <- lapply(list(left, right), replace_terms, parts, group, model, env)
  if (length(parts$terms) == 0L) {
    abort("An equation in `null` names no parameter. ", describe_valid_terms(model))
  }
  if (model$groups > 1L && length(unique(parts$labelled)) > 1L) {
    abort("In an equation, give every term a label or none. ", describe_valid_terms(model))
  }
  show <- function(code) {
    text <- deparse_line(code)
    symbols <- gregexpr("[.]t[0-9]+", text)
    names <- vapply(parts$terms[regmatches(text, symbols)[[1L]]], `[[`, "", "name")
    regmatches(text, symbols) <- list(names)
    text
  }
  code <- call("-", sides[[1L]], sides[[2L]])
  written <- vapply(sides, show, "")
  negated <- is_call_to(right, "-") && length(right) == 2L
  tested <- if (negated) call("+", sides[[1L]], sides[[2L]][[2L]]) else code
  list(
    code = code, terms = parts$terms, functions = parts$functions,
    text = paste(if (identical(right, 0)) written[1L] else show(tested), "= 0"),
    effect = function() equation_effect(sides, parts, show, model),
    words = paste(written, collapse = " = "), sides = function() written, unlabelled = !any(parts$labelled)
  )
}

# `code` with a symbol for each term. The environment `parts` collects the terms and the functions called.
replace_terms <- function(code, parts, group, model, env) {
  if (is.numeric(code)) {
    return(code)
  }
  reference <- read_reference(model, code, env)
  if (!is.null(reference)) {
    labelled <- !is.na(reference$group)
    symbol <- paste0(".t", length(parts$terms) + 1L)
    parts$terms[[symbol]] <- new_term(reference$estimand, if (labelled) reference$group else group, model)
    parts$labelled <- c(parts$labelled, labelled)
    return(as.symbol(symbol))
  }
  if (identical(code, quote(pi))) {
    return(code)
  }
  if (!is.call(code) || is_call_to(code, "[")) abort_unknown_term(deparse_line(code), model)
  note_function(code[[1L]], parts, model, env)
  as.call(c(code[[1L]], lapply(as.list(code)[-1L], replace_terms, parts, group, model, env)))
}

note_function <- function(code, parts, model, env) {
  if (is_call_to(code, "::")) {
    return(invisible())
  }
  name <- deparse_line(code)
  if (name %in% refused_calls) {
    abort(
      ticked(name), " cannot be called inside an equation, and each equation needs its own string. ",
      describe_valid_terms(model)
    )
  }
  f <- get0(name, env, mode = "function") %||% abort_unknown_term(paste0(name, "()"), model)
  if (!identical(f, get0(name, baseenv()))) parts$functions[[name]] <- f
}
