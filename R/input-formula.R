# What a formula may hold, and its division into ordinary terms, strata and clusters.

check_formula <- function(formula) {
  check_given(formula, "formula", "a formula such as Surv(time, status) ~ arm")
  if (!inherits(formula, "formula") || length(formula) != 3L) {
    refuse_value(formula, "formula", "a two-sided formula such as Surv(time, status) ~ arm")
  }
}

special_terms <- c("strata", "cluster")
frailty_terms <- c("frailty", "frailty.gamma", "frailty.gaussian", "frailty.t")
penalised_terms <- c("pspline", "ridge")
formula_operators <- c("+", "-", "*", "/", ":", "^", "(", "%in%")

abort_penalised <- function(name) {
  abort("The penalised term ", ticked(name), " is not supported. Use splines::ns().")
}

# Refuses the terms of a right-hand side that the caller cannot honour.
check_terms <- function(code, regression, accepts) {
  clustered <- "For clustered errors, use cluster() in mdpde(), robwald(), robsurvreg() or robcoxph()."
  if (has_bar(code)) {
    abort("A random effect, as in (1 | centre), is not supported. ", clustered, " For a logical \"or\", use I().")
  }
  refused <- c(special_terms[!special_terms %in% accepts], if (!regression) "offset", "tt", "Error", frailty_terms)
  for (term in calls_to(code, c(refused, penalised_terms))) {
    name <- called_name(term)
    if (name %in% penalised_terms) abort_penalised(deparse_line(term))
    abort(name, "() is not supported in this formula. ", switch(name,
      strata = if (regression) {
        "Fit each stratum with `subset`, or make it a covariate."
      } else {
        paste(
          "To compare arms within strata, use robsurvreg() with the strata as a covariate too, or robsurvdiff() if",
          "there are no weights, clusters or intervals. Or fit each stratum with `subset`, or make it a group."
        )
      },
      offset = "Use robsurvreg().",
      tt = "For a covariate that changes with time, split the rows with survSplit() or tmerge(), and give `id`.",
      clustered
    ))
  }
  # terms() takes stats::offset(x) for a covariate, and x:offset(z) for nothing.
  offsets <- calls_to(code, "offset")
  if (length(offsets) > 0L && length(offsets) > sum(vapply(summands(code), is_call_to, NA, "offset"))) {
    abort("offset() must be a term of its own, added with `+` and written without `stats::`.")
  }
}

# `(1 | g)`, `(x || g)` or `x | g` as a term, which R would evaluate as a logical "or".
has_bar <- function(code) {
  within <- is_call_to(code, formula_operators) && any(c("|", "||") %in% all.names(code))
  is_call_to(code, c("|", "||")) || (within && any(vapply(operands(code), has_bar, NA)))
}

# The terms that some code adds to the model, from within any brackets too.
summands <- function(code) {
  added <- lapply(Filter(function(term) is_call_to(term, "+"), signed_terms(code)), `[[`, 2L)
  unlist(lapply(added, function(term) {
    if (is_sum(term)) summands(term) else if (is_call_to(term, c("(", "+"))) summands(term[[2L]]) else term
  }))
}

# A right-hand side without the strata() and cluster() that it adds; NULL if nothing else is there.
without_specials <- function(code) {
  kept <- NULL
  for (signed in signed_terms(code)) {
    term <- if (is_call_to(signed, "+")) term_without_specials(signed[[2L]]) else signed[[2L]]
    if (is.null(term)) next
    kept <- if (!is.null(kept)) as.call(c(signed[[1L]], kept, term)) else if (is_call_to(signed, "+")) term else signed
  }
  kept
}

# The same for one added term. That may itself be a sum, which has no brackets if it was put in place of `.`.
term_without_specials <- function(term) {
  if (is_sum(term)) {
    without_specials(term)
  } else if (is_call_to(term, c("(", "+"))) {
    inner <- without_specials(term[[2L]])
    if (!is.null(inner)) as.call(c(term[[1L]], inner))
  } else if (!called_name(term) %in% special_terms) {
    term
  }
}

# The terms of a formula, less its strata() and cluster(). If it has any, the attribute "added"
# holds their calls.
model_terms <- function(formula, data, regression, accepts) {
  side <- length(formula)
  check_terms(formula[[side]], regression, accepts)
  specials <- unique(calls_to(formula[[side]], special_terms))
  if (length(specials) > 0L) {
    formula <- stats::formula(formula)
    formula[[side]] <- without_specials(formula[[side]]) %||% 1
    for (term in calls_to(formula[[side]], special_terms)) {
      abort(
        called_name(term), "() must be a term of its own, added with `+`. ",
        "It cannot be part of an interaction or of another term."
      )
    }
  }
  # As in survival, `.` stands for the columns that have no other part to play.
  taken <- names(data) %in% unlist(lapply(specials, all.vars))
  if (any(taken) && is.list(data)) data <- as.list(data)[!taken]
  terms <- stats::terms(formula, data = data)
  if (length(specials) > 0L) attr(terms, "added") <- specials
  terms
}

added_terms <- function(terms, name) {
  added <- attr(terms, "added")
  if (!is.null(added)) added[vapply(added, called_name, "") == name]
}

# The formula of some terms, with `.` spelt out and with its strata() and cluster().
whole_formula <- function(terms) {
  formula <- terms
  attributes(formula) <- list(class = "formula", .Environment = environment(terms))
  for (term in attr(terms, "added")) formula[[3L]] <- call("+", formula[[3L]], term)
  formula
}

# The terms of `adjust`, `cure` or another one-sided formula.
extra_terms <- function(formula, name) {
  if (!inherits(formula, "formula") || length(formula) != 2L) {
    refuse_value(formula, name, "a one-sided formula such as ~ age + sex")
  }
  if ("." %in% all.vars(formula)) abort("Name the variables of ", ticked(name), "; it cannot have `.`.")
  for (term in calls_to(formula, special_terms)) {
    abort(called_name(term), "() belongs in the main formula, not in ", ticked(name), ".")
  }
  model_terms(formula, NULL, TRUE, character())
}
