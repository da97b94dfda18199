#' @rdname robsurvreg
#' @param object A fit.
#' @param test `"Chisq"`; a fit with `small.sample` gives, and also accepts, `"F"`.
#' @export
anova.robsurvreg <- function(object, ..., test = "Chisq") {
  small <- is_small_sample(object$estimator)
  check_choice(test, c("Chisq", if (small) "F"), "test")
  if (...length() > 0L) {
    abort("anova() takes one fit. To test several terms together, name them in robwald()'s `null`.")
  }
  model <- fit_model(object)
  columns <- model$columns
  if (length(columns$terms) == 0L) abort("The model has no terms to test.")
  fits <- list(estimate = fit_estimate(object), covariance = c(vcov(object, FALSE)), root = object$covariance_root)
  fits <- as_fits(fits, model)
  chisq <- function(terms) {
    restrictions <- unlist(lapply(terms, term_restrictions, "", model), recursive = FALSE)
    if (length(restrictions) == 0L) {
      return(list(df = 0, statistic = 0))
    }
    wald_with_reasons(c(joint_hypothesis(restrictions), alternative = "two.sided"), fits, model)
  }
  tests <- vapply(seq_along(columns$terms), FUN.VALUE = numeric(3L), function(term) {
    higher <- containing_terms(term, columns)
    whole <- chisq(c(higher, term))
    given <- chisq(higher)
    if (whole$df <= given$df) {
      return(c(0, NA, NA))
    }
    degrees <- if (small) partial_degrees(object, matrix(whole$form$jacobian, whole$df), given$df) else Inf
    c(whole$df - given$df, max(whole$statistic - given$statistic, 0), degrees)
  })
  df <- tests[1L, ]
  table <- if (small) {
    f_tests <- small_sample_test(tests[2L, ], df, tests[3L, ])
    new_table(Df = df, Den.Df = f_tests$den.df, F = f_tests$statistic, `Pr(>F)` = f_tests$p_value)
  } else {
    new_table(Df = df, Chisq = tests[2L, ], `Pr(>Chisq)` = stats::pchisq(tests[2L, ], df, lower.tail = FALSE))
  }
  structure(
    table,
    row.names = columns$terms, class = c("anova", "data.frame"),
    heading = table_heading(paste0("Robust Wald test of each term (type II, ", label_alpha(object$alpha), ")"), object)
  )
}

# The `title` of a table of tests, followed by the warnings of their fit.
table_heading <- function(title, fit) {
  warnings <- lapply(current_format(fit)$doubts, function(diagnostic) {
    strwrap(paste("Warning:", diagnostic$text), getOption("width"))
  })
  paste0(c(title, unlist(warnings)), "\n", collapse = "")
}

#' @export
anova.robcoxph <- anova.robsurvreg

#' @rdname concordance.robsurvreg
#' @importFrom stats drop1
#' @export
drop1.robsurvreg <- function(object, scope = NULL, test = "Chisq", k = NULL, ...) {
  if (!is.null(k)) {
    return(NextMethod())
  }
  check_arguments(...)
  table <- stats::anova(object, test = test)
  columns <- fit_model(object)$columns
  free <- columns$terms[lengths(lapply(seq_along(columns$terms), containing_terms, columns)) == 0L]
  if (inherits(scope, "formula")) {
    scope <- attr(stats::terms(updated_formula(stats::formula(object$terms), scope)), "term.labels")
  }
  chosen <- if (is.character(scope)) match(lapply(scope, term_parts), lapply(free, term_parts))
  if (!is.null(scope) && (length(chosen) == 0L || anyNA(chosen))) {
    refuse_value(scope, "scope", paste("among the terms that no interaction contains,", enumerate(ticked(free), 30L)))
  }
  structure(
    table[free[chosen %||% TRUE], , drop = FALSE],
    heading = table_heading(paste0("Robust Wald test of dropping each term (", label_alpha(object$alpha), ")"), object)
  )
}

#' @export
drop1.robcoxph <- drop1.robsurvreg

# A fit's strata() and cluster() are not among its terms, and would be offered as new ones.
#' @importFrom stats add1
#' @export
add1.robsurvreg <- function(object, scope, ...) {
  check_given(scope, "scope", "the terms that may be added")
  if (!is.character(scope)) scope <- stats::add.scope(object, updated_formula(stats::formula(object), scope))
  scope <- setdiff(scope, vapply(attr(object$terms, "added"), deparse_line, ""))
  with_context(utils::getS3method("add1", "default")(object, scope, ...), "Cannot add the terms")
}

#' @export
add1.robcoxph <- add1.robsurvreg

#' @export
anova.robwald_fit <- function(object, ...) {
  abort("anova() tests the terms of a regression. To compare groups, use robwald(fit).")
}
