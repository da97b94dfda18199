# What a restriction m = 0 estimates, as a statistician reads it.

# The effect is m + `null`, and `name` says what it is. If it is a logarithm, `ratio` names its exponential. `margin` is
# TRUE for a regression's ratio that is tested against a value other than 1.
new_effect <- function(name = paste("log", ratio), null = 0, ratio = NULL, margin = FALSE) {
  list(name = name, null = null, ratio = ratio, margin = margin)
}

# The effect of a linear combination of `terms`, written as `text`, if it is the log of one of the model's ratios;
# otherwise NULL. An intercept is not such a log, and nor are the coefficients of a term that stands in for it.
ratio_effect <- function(terms, text, null, model) {
  names <- vapply(terms, `[[`, "", "name")
  block <- unique(model$layout$block[match(names, model$names)])
  assign <- model$columns$assign[match(names, model$columns$names)]
  if (length(block) == 1L && block %in% names(model$ratios) && !any(assign %in% c(0L, model$columns$constant))) {
    among <- if (block == "location" && has_cure(model$estimator)) " among those not cured"
    ratio <- paste0(model$ratios[[block]], " for ", if (block == "cure") gsub("cure:", "", text) else text, among)
    new_effect(null = null, ratio = ratio, margin = null != 0)
  }
}

# An equation with a number on its right estimates its left side; any other, the difference of its
# `sides`. `parts` has their terms and functions, and `show()` writes them.
equation_effect <- function(sides, parts, show, model) {
  has_terms <- function(code) any(all.vars(code) %in% names(parts$terms))
  null <- if (!has_terms(sides[[2L]])) unless_error(suppressWarnings(eval(sides[[2L]], parts$functions, baseenv())))
  fixed <- is.numeric(null) && isTRUE(is.finite(null))
  code <- if (fixed) sides[[1L]] else call("-", sides[[1L]], sides[[2L]])
  if (!fixed) null <- 0
  plain <- all(length(parts$functions) == 0L, is_symbolic(code))
  linear <- plain && !any(vapply(names(parts$terms), function(term) has_terms(stats::D(code, term)), NA))
  ratio <- if (linear) ratio_effect(parts$terms, show(code), null, model)
  inner <- if (plain) log_argument(code)
  ratio %||% new_effect(show(code), null, if (!is.null(inner)) show(inner))
}

# The `x` of code that is log(x), or a difference of two logs; or NULL.
log_argument <- function(code) {
  if (is_call_to(code, "log")) {
    return(code[[2L]])
  }
  if (is_call_to(code, "-") && length(code) == 3L && all(vapply(as.list(code)[-1L], is_call_to, NA, "log"))) {
    call("/", code[[2L]][[2L]], code[[3L]][[2L]])
  }
}
