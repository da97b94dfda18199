# A survdiff() result keeps only its call, from which its rows are read again.

# The `cox` model of its groups and strata, and `p_value(kept)`, its own test on the rows of that model that are kept.
read_survdiff <- function(x, data, env) {
  call <- x$call
  formula <- unless_error(stats::as.formula(eval(call$formula, env), env))
  if (!inherits(formula, "formula")) {
    abort("The formula of this survdiff() result can no longer be found. Call survdiff() with the formula written out.")
  }
  if (length(x$n) < 2L) abort("This survdiff() result compares no groups, so there is no effect to check.")
  code <- call[["data"]]
  sources <- if (is.null(data)) data_by_name(code, c(environment(formula), env)) else list(data)
  for (source in sources) {
    test <- unless_error(suppressWarnings(survdiff_rows(call, formula, source, env)))
    if (isTRUE(all.equal(test$chisq, x$chisq)) && test$cox$n == sum(x$n)) {
      return(test)
    }
  }
  abort(
    if (length(sources) == 0L) "The data of this survdiff() result can no longer be found." else
      "The data that were found do not give back this survdiff() result.",
    " Give the data that it was made from as `data`, or call survdiff() again."
  )
}

survdiff_rows <- function(call, formula, data, env) {
  rho <- eval(call[["rho"]], env) %||% 0
  timefix <- eval(call[["timefix"]], env) %||% TRUE
  call <- call[c(1L, which(names(call) == "subset"))]
  call$data <- data
  call$na.action <- stats::na.omit
  terms <- stats::terms(formula, "strata", data = data)
  call$formula <- terms
  frame <- eval(`[[<-`(call, 1L, quote(stats::model.frame)), env)
  codes <- terms_variables(terms)
  strata <- attr(terms, "specials")$strata
  groups <- setdiff(seq_along(codes), c(1L, strata))
  group <- group_term(codes[groups], frame[[groups[1L]]])
  formula[[3L]] <- Reduce(function(a, b) call("+", a, b), codes[strata], group)
  call[c("formula", "model", "timefix")] <- list(formula, TRUE, timefix)
  cox <- eval(`[[<-`(call, 1L, quote(survival::coxph)), env)
  rows <- list(y = cox$y, group = survival::strata(frame[groups]), stratum = rep(1L, nrow(frame)))
  if (length(strata) > 0L) rows$stratum <- survival::strata(frame[strata])
  compared <- stats::as.formula("y ~ group + strata(stratum)", list2env(list(strata = survival::strata)))
  logrank <- function(kept) survival::survdiff(compared, lapply(rows, `[`, kept), rho = rho)
  p_value <- function(kept) {
    test <- unless_error(logrank(kept))
    stats::pchisq(test$chisq %||% NA_real_, sum(rowSums(cbind(test$exp %||% 0)) > 0) - 1L, lower.tail = FALSE)
  }
  list(cox = cox, chisq = logrank(TRUE)$chisq, p_value = p_value)
}

# The term of a Cox model that has a level for each group of these variables, of which the first has these `values`.
# A variable that a user would put in a Cox model as it is keeps its name.
group_term <- function(codes, values) {
  if (length(codes) > 1L) {
    return(as.call(c(quote(interaction), codes, drop = TRUE)))
  }
  if (is.ordered(values)) {
    return(call("factor", codes[[1L]], ordered = FALSE))
  }
  plain <- if (is.numeric(values)) setequal(values - min(values), 0:1) else all(table(values) > 0L)
  if (plain) codes[[1L]] else call("factor", codes[[1L]])
}
