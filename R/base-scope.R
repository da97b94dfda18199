# A formula or a function made inside another function refers to all of that one's variables, and
# would keep them alive and save them. A result keeps copies of those environments instead, with
# only the variables that it uses.

is_top_level <- function(env) is.null(env) || identical(env, topenv(env)) || identical(env, emptyenv())

# A function that calls these may use variables that its code does not name.
reflective_calls <- c(
  "<<-", "get", "get0", "mget", "exists", "assign", "eval", "evalq", "environment", "parent.env", "do.call",
  "match.fun", "UseMethod"
)

# A copy of `env` and its parents with only the variables `names`, and with what the functions
# among them use. The attribute "home" of each copy describes its original.
copy_scope <- function(env, names) {
  originals <- copies <- list()
  copy_of <- function(env) {
    if (is_top_level(env)) {
      return(env)
    }
    known <- vapply(originals, identical, NA, env)
    if (any(known)) {
      return(copies[known][[1L]])
    }
    copy <- new.env(parent = copy_of(parent.env(env)), size = 1L)
    attr(copy, "home") <- attr(env, "home") %||% list(address = address(env), names = names(env))
    originals <<- c(originals, env)
    copies <<- c(copies, copy)
    copy
  }
  keep <- function(env, names) {
    copy <- copy_of(env)
    if (is_top_level(env)) {
      return(copy)
    }
    for (name in unique(names[names %in% names(env) & !names %in% names(copy)])) {
      # A missing argument has no value. The value is stored before its scope is copied, so that recursion ends.
      copy[[name]] <- value <- unless_error(get(name, env))
      if (can_move(value)) {
        environment(value) <- keep(environment(value), function_names(value))
        copy[[name]] <- value
      }
    }
    keep(parent.env(env), names)
    copy
  }
  keep(env, names)
}

address <- function(env) paste(format.default(env), format.default(parent.env(env)))

function_names <- function(f) {
  setdiff(all.names(as.call(c(quote(`{`), formals(f), body(f)))), names(formals(f)))
}

can_move <- function(f) {
  is.function(f) && !is_top_level(environment(f)) && !any(function_names(f) %in% c(reflective_calls, "..."))
}

# A list whose functions have scopes of their own.
detach_functions <- function(x) {
  for (i in seq_along(x)) {
    if (is.list(x[[i]])) {
      x[[i]] <- detach_functions(x[[i]])
    } else if (is.function(x[[i]]) && can_move(x[[i]])) {
      x[[i]] <- copy_scope(list2env(list(f = x[[i]]), parent = baseenv()), "f")$f
    }
  }
  x
}

# Stores the `call` in a result, keeping only those variables of its formulas' environments that the call uses.
# `columns` are the names of the data, which hide variables of the same names.
attach_call <- function(result, call, columns = NULL) {
  adjust <- call[["adjust"]]
  if (!is.null(adjust)) environment(call$adjust) <- copy_scope(environment(adjust), used_names(adjust, columns))
  env <- if (inherits(call$formula, "formula")) environment(call$formula)
  if (!is_top_level(env)) {
    in_data <- as.call(c(quote(`{`), call$formula, as.list(call)[intersect(row_arguments, names(call))]))
    data <- if (is.null(call[["data"]])) columns_in_scope(env, call$formula) else all.names(call[["data"]])
    env <- copy_scope(env, c(used_names(in_data, columns), data, all.names(call[["na.action"]])))
    environment(call$formula) <- env
    if (!is.null(result[["terms"]])) {
      environment(result$terms) <- env
      attr(result$model, "terms") <- result$terms
      if (!is.null(attr(result$model, "strata"))) environment(attr(attr(result$model, "strata"), "terms")) <- env
    }
  }
  if (inherits(result, "robwald_fit")) {
    # sandwich reads the data again with the call's `na.action`, and then drops the omitted rows twice.
    result$na_argument <- call[["na.action"]]
    call$na.action <- NULL
  }
  result$call <- call
  result
}

# Inside `with(data, ...)` the environment is the data, and a later formula may name any of its columns.
columns_in_scope <- function(env, formula) {
  frame <- Position(function(frame) identical(frame, env), sys.frames())
  if (!is.na(frame) && is.primitive(sys.function(frame))) {
    values <- as.list(env)
    rows <- vapply(values[names(values) %in% all.vars(formula[[2L]])], NROW, 0L)
    names(values)[vapply(values, function(x) is.atomic(x) && NROW(x) %in% rows[rows > 1L], NA)]
  }
}

# The functions that `code` calls, and its variables other than the `columns` of the data.
used_names <- function(code, columns) {
  names <- all.names(code)
  variables <- all.vars(code, unique = FALSE)
  hidden <- names[names %in% columns]
  names[!names %in% hidden[vapply(hidden, function(name) sum(names == name) == sum(variables == name), NA)]]
}

# The environment that a scope was copied from, if the running code can still see it. Otherwise it is the copy, whose
# parents are looked for in the same way.
live_scope <- function(env) {
  home <- attr(env, "home")
  if (is.null(home)) {
    return(env)
  }
  for (frame in sys.frames()) {
    while (!is_top_level(frame)) {
      # An address is used again once it is free, so the variables must agree too.
      if (address(frame) == home$address && all(home$names %in% names(frame))) {
        return(frame)
      }
      frame <- parent.env(frame)
    }
  }
  structure(list2env(as.list.environment(env, all.names = TRUE), parent = live_scope(parent.env(env))), home = home)
}

# A variable that was not kept must not be mistaken for one of the same name in the workspace.
check_kept <- function(names, env) {
  while (!is_top_level(env)) {
    names <- setdiff(names, names(env))
    lost <- intersect(names, attr(env, "home")$names)
    if (length(lost) > 0L) {
      abort(
        ticked(lost[1L]), " existed only in the function that made this result, which kept just the variables ",
        "that it used. Give `data` with that column."
      )
    }
    env <- parent.env(env)
  }
}

# The call of a result. It holds the formula itself, whose variable may be gone later.
result_call <- function(call, name, formula = NULL) {
  call[[1L]] <- as.symbol(name)
  if (!is.null(formula)) call$formula <- formula
  call
}

# The call as it was made; see `attach_call()`.
whole_call <- function(x) {
  call <- x$call
  if (!is.null(x[["na_argument"]])) call$na.action <- x$na_argument
  call
}

# The variables and functions that a test's hypothesis was read with.
stored_scope <- function(test, parent = globalenv()) list2env(as.list(test[["scope"]]), parent = parent)

# The arguments that are evaluated in the data, and give a value for each of its rows.
row_arguments <- c("subset", "weights", "id", "freq")

# Whether `env` has the variables of `code`. A name such as `data` or `df` is always found, as a function.
is_found <- function(code, env, is_data) {
  visible <- all(vapply(variable_names(code), exists, NA, envir = env))
  visible && !(is_data && is.symbol(code) && is.function(eval(code, env)))
}
