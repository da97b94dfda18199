#' Change and rerun a fit or a test
#'
#' A change of settings alone, such as `alpha`, `dist` or `null`, refits the rows that
#' the result holds, so the data frame is not needed. The settings of a regression's test include those of its fit:
#' `leverage`, with `ties` and `robust` for a Cox model, and `dist` and `small.sample` for a parametric one. That holds
#' for the test of a `coxph()` or `survreg()` fit too. To test other rows or terms, change the fit and test it again.
#'
#' A change of the formula, `data`,
#' `subset`, `weights`, `id`, `freq` or `na.action` reads the data again: from where the formula was
#' made if they are there, and otherwise from where `update()` is called. A result
#' that was made inside a function keeps the data that its call named, but not that
#' function's other variables; a new formula can use those only until the function returns.
#'
#' @param object A result of [robwald()], [robsurvdiff()], [mdpde()], [mestimate()], [robsurvreg()] or [robcoxph()].
#' @param formula. A change to the formula, as for [stats::update.formula()].
#' @param ... The arguments to change, by name.
#' @param evaluate `FALSE` returns the changed call.
#' @return A result of the same class.
#' @examples
#' fit <- robsurvreg(Surv(time, status) ~ factor(trt), veteran)
#' update(fit, alpha = 0.25)
#' update(fit, . ~ . + karno)
#' @aliases update.robsurvdiff
#' @export
update.robwald_fit <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  object <- current_format(object)
  caller <- parent.frame()
  changes <- as.list(match.call(expand.dots = FALSE)$...)
  if (length(changes) > 0L && !has_unique_names(changes)) abort("Name each argument that update() is to change.")
  call <- formula_call(object)
  if (!missing(formula.)) call$formula <- updated_formula(call$formula, formula.)
  if ("adjust" %in% names(changes)) changes["adjust"] <- list(updated_adjust(call$adjust, changes$adjust, caller))
  call[names(changes)] <- changes
  if (!check_flag(evaluate, "evaluate")) {
    return(use_live_scopes(call))
  }
  stored <- stored_arguments(object)
  settings_only <- missing(formula.) && all(names(changes) %in% names(stored)) && holds_cure(object, changes, caller)
  check_changeable(object, names(changes), names(stored))
  stored[names(changes)] <- NULL
  if (drops_bread(changes, caller)) stored$bread <- call$bread <- NULL
  # A hypothesis that stays keeps the variables that it was read with.
  env <- stored_scope(if (!"null" %in% names(changes)) object, caller)
  if (settings_only) {
    return(refit(object, c(stored, with_context(list(...), "Cannot evaluate an argument")), call, env))
  }
  rerun_call(object, use_live_scopes(call), stored, names(changes), env)
}

#' @rdname update.robwald_fit
#' @export
update.robwald <- update.robwald_fit

# step() puts the terms in the formula's place.
formula_call <- function(object) {
  call <- whole_call(object)
  if (inherits(call$formula, "terms")) call$formula <- whole_formula(call$formula)
  call
}

# The test of a regression has only the name of its fit, which may by now mean another one.
check_changeable <- function(object, changed, settings) {
  others <- setdiff(changed, settings)
  if (length(others) > 0L && inherits(object, "robwald") && !is.null(object$sample[["columns"]])) {
    abort(
      "This test was made from a fit, so update() cannot change ", enumerate(ticked(others)), ". It can change ",
      enumerate(ticked(settings), most = Inf), ". For anything else, change the fit and test it again."
    )
  }
}

# Runs a changed `call`, which reads the data again.
rerun_call <- function(object, call, stored, changed, env) {
  run <- runnable_call(call, stored, changed, env)
  if (!"data" %in% changed) warn_changed_data(object, run[["data"]])
  columns <- names(run[["data"]])
  for (name in formula_arguments(call)) {
    check_kept(setdiff(variable_names(call[[name]]), columns), environment(call[[name]]))
  }
  attach_call(eval(evaluate_row_arguments(run, changed, env), env), call, columns)
}

# The names in a call may now mean other data. To find out, we read the data again as the original call did.
warn_changed_data <- function(object, data) {
  old <- use_live_scopes(object$call)
  fresh <- if (inherits(old$formula, "formula")) quiet_refit(suppressMessages(read_again(object, old, data)))$sample
  same <- !is.null(fresh) && same_rows(fresh, object$sample)
  source <- object$sample[["coded_by"]]
  # Under another coding, a coefficient would keep its name and change its meaning.
  if (!same && !is.null(source)) {
    abort(
      "This fit was made from a ", source, " fit, and its formula and data do not give exactly those rows here. ",
      "Update the ", source, " fit, and give it to ", class(object)[1L], "() again."
    )
  }
  if (!same && !is.null(fresh)) {
    warn("The data that update() finds are not those of the original call. Give `data` to be sure of them.")
  }
}

# A fit must read the data again for a cure fraction with other covariates.
holds_cure <- function(object, changes, env) {
  !inherits(object, "robwald_fit") ||
    has_cure_design(with_context(eval(changes[["dist"]], env), "Cannot evaluate an argument"), object$estimator$dist)
}

# The conditional method has only one bread, so a change to that method drops an earlier choice of `bread`.
drops_bread <- function(changes, env) {
  method <- with_context(eval(changes[["method"]], env), "Cannot evaluate an argument")
  !"bread" %in% names(changes) && is.character(method) && identical(pmatch(method, "conditional"), 1L)
}

# A new `subset`, `weights`, `id` or `freq` means the variables of the caller, not those of the formula.
evaluate_row_arguments <- function(run, changed, env) {
  data <- run[["data"]]
  for (name in intersect(changed, row_arguments)) {
    if (all(vapply(setdiff(all.vars(run[[name]]), names(data)), exists, NA, envir = env))) {
      run[name] <- list(row_argument(run[[name]], name, data, env))
    }
  }
  run
}

updated_formula <- function(old, change) {
  if (!inherits(old, "formula")) {
    abort("This test was not made from a formula. Update its fit, or call robwald() again.")
  }
  with_context(stats::update.formula(old, change), "Cannot update the formula")
}

# The call with its stored settings, and with its data evaluated once. The data are looked for first where the formula
# was made, and then in `env`.
runnable_call <- function(call, stored, changed, env) {
  call[[1L]] <- get(as.character(call[[1L]]), mode = "function")
  for (name in names(stored)) call[name] <- stored[name]
  home <- if (inherits(call$formula, "formula")) environment(call$formula)
  for (name in intersect(c("data", "na.action"), names(call))) {
    at_home <- !is.null(home) && !identical(home, globalenv()) && !name %in% changed &&
      is_found(call[[name]], home, name == "data")
    context <- paste("Cannot evaluate", ticked(name))
    call[name] <- list(with_context(eval(call[[name]], if (at_home) home else env), context))
  }
  call
}

formula_arguments <- function(call) Filter(function(name) inherits(call[[name]], "formula"), c("formula", "adjust"))

use_live_scopes <- function(call) {
  for (name in formula_arguments(call)) environment(call[[name]]) <- live_scope(environment(call[[name]]))
  call
}

# In a new `adjust`, `.` stands for the old one.
updated_adjust <- function(old, code, env) {
  new <- with_context(eval(code, env), "Cannot evaluate `adjust`")
  if (inherits(new, "formula") && "." %in% all.vars(new)) {
    new <- updated_formula(old %||% stats::as.formula("~ 1", environment(new)), new)
  }
  new
}
