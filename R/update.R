# The call of a result. It holds the formula itself, whose variable may be gone later.
result_call <- function(call, name, formula = NULL) {
  call[[1L]] <- as.symbol(name)
  if (!is.null(formula)) call$formula <- formula
  call
}

# The settings of a result, under the names of the arguments that gave them.
stored_arguments <- function(object) {
  estimator <- object$estimator
  arguments <- object$settings %||% list(alpha = object$alpha)
  if (inherits(object, "robwald")) arguments$permute <- arguments[["permute"]] %||% 0
  if (inherits(object, "robsurvreg")) {
    options <- lapply(stats::setNames(nm = regression_options), function(name) isTRUE(estimator[[name]]))
    return(c(arguments, estimator["dist"], options))
  }
  if (has_distribution(estimator)) {
    # Where "km" was only the default, other data may call for the other method.
    chosen <- estimator$method != "km" || "method" %in% names(object$call)
    return(c(arguments, estimator[c("dist", "bread")], list(method = if (chosen) estimator$method)))
  }
  arguments$alpha <- NULL
  c(arguments, if (inherits(object, "mestimate")) {
    list(psi = estimator$user_function, start = estimator$start)
  })
}

#' Change and rerun a fit or a test
#'
#' A change of settings alone, such as `alpha`, `dist` or `null`, refits the rows that
#' the result holds, so the data frame is not needed. A change of the formula, `data`,
#' `subset`, `weights` or `na.action` reads the data again: from where the formula was
#' made if they are there, and otherwise from where `update()` is called. A result
#' that was made inside a function keeps the data that its call named, but not that
#' function's other variables; a new formula can use those only until the function returns.
#'
#' @param object A result of [robwald()], [mdpde()], [mestimate()] or [robsurvreg()].
#' @param formula. A change to the formula, as for [stats::update.formula()].
#' @param ... The arguments to change, by name.
#' @param evaluate `FALSE` returns the changed call.
#' @return A result of the same class.
#' @examples
#' fit <- robsurvreg(Surv(time, status) ~ factor(trt), veteran)
#' update(fit, alpha = 0.25)
#' update(fit, . ~ . + karno)
#' @export
update.robwald_fit <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  object <- current_format(object)
  changes <- as.list(match.call(expand.dots = FALSE)$...)
  if (length(changes) > 0L && !has_unique_names(changes)) {
    abort("Name each argument that update() is to change.")
  }
  call <- whole_call(object)
  if (!missing(formula.)) call$formula <- updated_formula(call$formula, formula.)
  call[names(changes)] <- changes
  if (!check_flag(evaluate, "evaluate")) {
    return(with_live_formula(call))
  }
  stored <- stored_arguments(object)
  settings_only <- missing(formula.) && all(names(changes) %in% names(stored)) &&
    !needs_cure_design(object, changes, parent.frame())
  stored[names(changes)] <- NULL
  if (drops_bread(changes, parent.frame())) stored$bread <- call$bread <- NULL
  # A hypothesis that stays keeps the variables that it was read with.
  env <- list2env(as.list(if (!"null" %in% names(changes)) object$scope), parent = parent.frame())
  if (settings_only) {
    return(refit(object, c(stored, with_context(list(...), "Cannot evaluate an argument")), call, env))
  }
  call <- with_live_formula(call)
  run <- runnable_call(call, stored, names(changes), env)
  if (!"data" %in% names(changes)) warn_changed_data(object, run[["data"]])
  columns <- names(run[["data"]])
  check_kept(setdiff(variable_names(call$formula), columns), attr(call$formula, ".Environment"))
  with_call(eval(with_caller_rows(run, names(changes), env), env), call, columns)
}

#' @rdname update.robwald_fit
#' @export
update.robwald <- update.robwald_fit

with_live_formula <- function(call) {
  if (inherits(call$formula, "formula")) environment(call$formula) <- live_scope(environment(call$formula))
  call
}

# A regression must read the data again for a cure fraction with other covariates.
needs_cure_design <- function(object, changes, env) {
  inherits(object, "robsurvreg") &&
    !has_cure_design(with_context(eval(changes[["dist"]], env), "Cannot evaluate an argument"), object$estimator$dist)
}

# A change to the conditional method, which has one bread, ends an earlier choice of it.
drops_bread <- function(changes, env) {
  method <- with_context(eval(changes[["method"]], env), "Cannot evaluate an argument")
  !"bread" %in% names(changes) && is.character(method) && identical(pmatch(method, "conditional"), 1L)
}

# A new `subset` or `weights` means the variables of the caller, not those of the formula.
with_caller_rows <- function(run, changed, env) {
  data <- run[["data"]]
  for (name in intersect(changed, c("subset", "weights"))) {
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

refit <- function(object, arguments, call, env) {
  estimator <- if (inherits(object, "mestimate")) {
    psi_estimator(arguments$psi, arguments$start)
  } else {
    options <- if (inherits(object, "robsurvreg")) arguments[regression_options]
    revise_estimator(object, arguments[["dist"]], arguments[["method"]], arguments[["bread"]], options = options)
  }
  if (inherits(object, "robwald")) {
    alpha <- alpha_grid(estimator, arguments[["alpha"]])
    settings <- test_settings(
      arguments$null, arguments$alternative, alpha, arguments$boot, arguments$conf.level, arguments$permute
    )
    return(test_sample(estimator, object$sample, settings, call, env))
  }
  refit_rows(object, estimator, arguments[["alpha"]], call)
}

# The call with its stored settings, and with its data evaluated once: where its formula
# was made if they are there, and otherwise in `env`.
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

# Whether `env` has the variables of `code`. A name such as `data` or `df` is always found, as a function.
is_found <- function(code, env, is_data) {
  all(vapply(all.vars(code), exists, NA, envir = env)) && !(is_data && is.symbol(code) && is.function(eval(code, env)))
}

# The names in a call may now mean other data. Reading them as the original call did shows it.
warn_changed_data <- function(object, data) {
  old <- with_live_formula(object$call)
  if (!inherits(old$formula, "formula")) {
    return(invisible())
  }
  regression <- inherits(object, "robsurvreg")
  read <- function() read_input(old$formula, data, old, "na.omit", regression, object$estimator$dist)$sample
  sample <- tryCatch(suppressWarnings(read()), robwald_error = function(e) object$sample)
  rows <- c("time", "event", "entry", "upper", "group", "x", "offset", "weight", "cluster", "stratum")
  if (!identical(unname(sample[rows]), unname(object$sample[rows]))) {
    warn("The data that update() finds are not those of the original call. Give `data` to be sure of them.")
  }
}
