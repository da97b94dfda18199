# Reading R code without evaluating it.

is_call_to <- function(code, names) {
  is.call(code) && is.symbol(code[[1L]]) && as.character(code[[1L]]) %in% names
}

try_parse <- function(text) {
  code <- unless_error(parse(text = enc2utf8(text), keep.source = FALSE, encoding = "UTF-8"))
  if (length(code) == 1L) code[[1L]]
}

# The name of the function that `code` calls, without any package; or "".
called_name <- function(code) {
  f <- if (is.call(code)) code[[1L]]
  if (is_call_to(f, c("::", ":::"))) f <- f[[3L]]
  if (is.symbol(f)) as.character(f) else ""
}

is_sum <- function(code) is_call_to(code, c("+", "-")) && length(code) == 3L

# The sum `a + b - c` as the list of +a, +b and -c. R nests a sum one level deeper for each term, so a function that
# recursed through a formula of some hundred terms would overflow the stack.
signed_terms <- function(code) {
  terms <- list()
  while (is_sum(code)) {
    terms <- c(code[-2L], terms)
    code <- code[[2L]]
  }
  c(call("+", code), terms)
}

operands <- function(code) if (is_sum(code)) signed_terms(code) else as.list(code)[-1L]

# The calls within `code` to any of `names`. A variable may have such a name.
calls_to <- function(code, names) {
  if (!is.call(code) || !any(all.names(code) %in% names)) {
    return(list())
  }
  c(if (called_name(code) %in% names) list(code), unlist(lapply(operands(code), calls_to, names)))
}

# The variables that `code` reads: its symbols, but for those after `$` or `::`.
variable_names <- function(code) {
  if (!is.call(code) || !any(all.names(code) %in% c("$", "@", "::", ":::", "function"))) {
    return(all.vars(code))
  }
  parts <- as.list(code)[-1L]
  if (is_call_to(code, c("$", "@"))) parts <- parts[1L]
  if (is_call_to(code, c("::", ":::"))) parts <- NULL
  names <- unique(as.character(unlist(lapply(parts, variable_names))))
  if (is_call_to(code, "function")) setdiff(names, names(code[[2L]])) else names
}

# The names that `model.frame()` gives to variables.
variable_labels <- function(codes) {
  label <- function(code) if (is.symbol(code)) as.character(code) else paste(deparse(code, 500L, TRUE), collapse = " ")
  vapply(codes, label, "")
}

terms_variables <- function(terms, which = "variables") as.vector(attr(terms, which), "list")[-1L]
