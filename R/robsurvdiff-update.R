#' @rdname update.robwald_fit
#' @export
update.robsurvdiff <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  object <- current_format(object)
  env <- parent.frame()
  changes <- as.list(match.call(expand.dots = FALSE)$...)
  if (length(changes) > 0L && !has_unique_names(changes)) abort("Name each argument that update() is to change.")
  stored <- object$settings[setdiff(names(object$settings), names(changes))]
  settings_only <- missing(formula.) && all(names(changes) %in% names(object$settings))
  call <- old <- if (settings_only && isTRUE(evaluate)) object$call else with_live_formulas(object$call)
  if (!missing(formula.)) call$formula <- updated_formula(call$formula, formula.)
  if ("adjust" %in% names(changes)) changes["adjust"] <- list(updated_adjust(call$adjust, changes$adjust, env))
  call[names(changes)] <- changes
  if (!check_flag(evaluate, "evaluate")) {
    return(call)
  }
  if (settings_only) {
    settings <- do.call(logrank_settings, c(stored, with_context(list(...), "Cannot evaluate an argument")))
    return(logrank_test(object$sample, settings, call))
  }
  reread_trial(object, old, call, stored, names(changes), env)
}

# Runs the changed `call`, where `old` is the call before the changes.
reread_trial <- function(object, old, call, stored, changed, env) {
  run <- runnable_call(call, stored, changed, env)
  if (!"data" %in% changed) warn_changed_trial(object, old, run[["data"]])
  columns <- names(run[["data"]])
  for (name in formula_arguments(call)) {
    check_kept(setdiff(variable_names(call[[name]]), columns), environment(call[[name]]))
  }
  with_logrank_call(eval(with_caller_rows(run, changed, env), env), call, columns)
}

formula_arguments <- function(call) Filter(function(name) inherits(call[[name]], "formula"), c("formula", "adjust"))

with_live_formulas <- function(call) {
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

warn_changed_trial <- function(object, old, data) {
  read <- function() logrank_input(old$formula, data, old$adjust, old, "na.omit")$sample
  sample <- tryCatch(suppressWarnings(read()), robwald_error = function(e) object$sample)
  rows <- c("time", "event", "entry", "group", "stratum", "adjust")
  if (!identical(sample[rows], object$sample[rows])) {
    warn("The data that update() finds are not those of the original call. Give `data` to be sure of them.")
  }
}
