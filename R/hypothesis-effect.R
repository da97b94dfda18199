# What a restriction m = 0 estimates, as a statistician reads it.

# The effect is m + `null`, and `name` says what it is. If it is a logarithm, `ratio` names its exponential.
new_effect <- function(name = paste("log", ratio), null = 0, ratio = NULL) list(name = name, null = null, ratio = ratio)

# `term` against another term or a number, on the scale of `link`.
contrast_effect <- function(term, other, link, model) {
  fixed <- is.numeric(other)
  null <- if (fixed) eval(links[[link]]$code, list(x = other)) else 0
  if (model$regression) {
    terms <- c(list(term), if (!fixed) list(other))
    return(coefficient_effect(terms, paste(vapply(terms, `[[`, "", "name"), collapse = " - "), null, model))
  }
  name <- if (fixed) {
    group <- if (!is.null(model$labels)) c("for", name_group(model, term$group))
    paste(c(if (link == "logit") "odds of", term$text, group), collapse = " ")
  } else {
    groups <- name_group(model, c(term$group, other$group))
    sprintf(comparison_names[[link]], term$text, groups[1L], groups[2L])
  }
  if (link == "identity") new_effect(name, null) else new_effect(null = null, ratio = name)
}

comparison_names <- c(
  identity = "difference in %s, %s minus %s", log = "ratio of %s, %s over %s", logit = "odds ratio of %s, %s over %s"
)

# A linear combination of a regression's coefficients `terms`, which is written `text`. Without an
# intercept, the first coefficients of a block are not contrasts.
coefficient_effect <- function(terms, text, null, model) {
  names <- vapply(terms, `[[`, "", "name")
  block <- unique(model$layout$block[match(names, model$names)])
  assign <- model$columns$assign[match(names, model$columns$names)]
  if (length(block) > 1L || !block %in% c("location", "cure") || any(assign %in% c(0L, model$columns$constant))) {
    return(new_effect(text, null))
  }
  kind <- if (block == "cure") "odds ratio of cure" else "time ratio"
  among <- if (block == "location" && has_cure(model$estimator)) " among those not cured"
  new_effect(null = null, ratio = paste0(kind, " for ", if (block == "cure") gsub("cure:", "", text) else text, among))
}

# An equation with a number on its right estimates its left side; any other, the difference of its
# `sides`. `found` has their terms and functions, and `show()` writes them.
equation_effect <- function(sides, found, show, model) {
  has_terms <- function(code) any(all.vars(code) %in% names(found$terms))
  null <- if (!has_terms(sides[[2L]])) unless_error(suppressWarnings(eval(sides[[2L]], found$functions, baseenv())))
  fixed <- is.numeric(null) && isTRUE(is.finite(null))
  code <- if (fixed) sides[[1L]] else call("-", sides[[1L]], sides[[2L]])
  if (!fixed) null <- 0
  plain <- all(length(found$functions) == 0L, is_symbolic(code))
  if (plain && model$regression && !any(vapply(names(found$terms), function(t) has_terms(stats::D(code, t)), NA))) {
    return(coefficient_effect(found$terms, show(code), null, model))
  }
  inner <- if (plain) log_argument(code)
  new_effect(show(code), null, if (!is.null(inner)) show(inner))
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

# The hypothesis of a robwald() test, read again from its settings.
stored_hypothesis <- function(test, model = fit_model(test)) {
  env <- list2env(as.list(test$scope), parent = globalenv())
  new_hypothesis(test$settings$null, test$settings$alternative, model, env)
}
