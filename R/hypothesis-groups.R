# Hypotheses about groups, whose parameters and derived quantities are named with labels.

#' @export
default_restrictions.group_model <- function(model) {
  unlist(lapply(model$layout$name, function(name) equality_restrictions(parameter_estimand(name, model), model)), FALSE)
}

#' @export
named_restrictions.group_model <- function(model, text, env) {
  reference <- read_name(model, text, env)
  if (isFALSE(is.na(reference$group))) {
    abort("`null` must give ", ticked(text), " a value, as in ", quoted(paste(text, "= 1")), ".")
  }
  if (!is.null(reference)) equality_restrictions(reference$estimand, model)
}

# The restrictions that each group has the same `estimand` as the first.
equality_restrictions <- function(estimand, model) {
  if (model$groups < 2L) {
    abort(
      "There is one group only, so there is nothing to compare. Give `null` a value, as in ",
      "null = c(", model$layout$name[model$width - has_cure(model$estimator)], " = 1), or put groups in the formula."
    )
  }
  first <- new_term(estimand, 1L, model)
  words <- paste(estimand$text, "is the same in", if (model$groups == 2L) "both" else "all", "groups")
  lapply(2:model$groups, function(group) {
    other <- new_term(estimand, group, model)
    contrast(first, other, model, words, paste(estimand$text, "for", name_group(model, c(1L, group))))
  })
}

quantities_with_argument <- c("quantile", "surv", "rmst", "hazard")

# The estimand that `code` names, or NULL.
read_estimand <- function(code, model, env) {
  derived <- has_distribution(model$estimator)
  if (is.symbol(code)) {
    name <- as.character(code)
    return(parameter_estimand(name, model) %||% if (derived) {
      switch(name,
        median = list(text = name, quantity = "quantile", at = 0.5, link = "log"),
        mean = list(text = name, quantity = "mean", at = 0, link = "log")
      )
    })
  }
  if (derived && is_call_to(code, quantities_with_argument)) {
    quantity_estimand(code, env)
  }
}

quantity_estimand <- function(code, env) {
  quantity <- as.character(code[[1L]])
  if (length(code) != 2L) abort(quantity, "() in `null` takes one number.")
  at <- with_context(eval(code[[2L]], env), paste0("Cannot evaluate `", deparse_line(code), "`"))
  name <- paste0(quantity, "()")
  at <- if (quantity == "quantile") check_share(at, name) else check_times(at, name)
  if (length(at) != 1L) abort(name, " in `null` takes one number.")
  text <- paste0(quantity, "(", format_number(at, 15L), ")")
  scope <- mget(all.vars(code), env, inherits = TRUE, ifnotfound = list(NULL))
  list(text = text, quantity = quantity, at = at, link = "log", scope = scope)
}

# The group whose label is `code`. The code is compared with the labels, never evaluated.
read_label <- function(code, model) {
  text <- if (is.call(code) || is.null(code)) deparse_line(code) else as.character(code)
  group <- match(text, model$labels)
  if (is.na(group) && is.numeric(code)) {
    numbers <- suppressWarnings(as.numeric(model$labels))
    group <- if (sum(numbers == code, na.rm = TRUE) == 1L) match(code, numbers) else NA
  }
  if (is.na(group)) {
    abort("`null` has the unknown label ", quoted(text), ". ", describe_valid_terms(model))
  }
  group
}

#' @export
read_reference.group_model <- function(model, code, env) {
  if (is.symbol(code)) {
    return(exact_reference(as.character(code), model) %||% unlabelled(read_estimand(code, model, env)))
  }
  if (is_call_to(code, "[") && length(code) == 3L) {
    estimand <- read_estimand(code[[2L]], model, env)
    return(if (!is.null(estimand)) list(estimand = estimand, group = read_label(code[[3L]], model)))
  }
  unlabelled(read_estimand(code, model, env))
}

# A label need not be quoted in a name such as `median[Arm A]`.
#' @export
read_name.group_model <- function(model, text, env) {
  reference <- exact_reference(text, model)
  group <- if (!is.null(model$labels)) which(endsWith(text, paste0("[", model$labels, "]")))
  for (g in if (is.null(reference)) group) {
    estimand <- substr(text, 1L, nchar(text) - nchar(model$labels[g]) - 2L)
    estimand <- parameter_estimand(estimand, model) %||% read_estimand(try_parse(estimand), model, env)
    if (!is.null(estimand)) reference <- list(estimand = estimand, group = g)
  }
  reference %||% read_reference(model, try_parse(text), env)
}

#' @export
describe_valid_terms.group_model <- function(model) {
  paste0(
    "The parameters are ", enumerate(model$names, 30L),
    if (has_distribution(model$estimator)) {
      "; median, mean, quantile(p), surv(t), rmst(t) and hazard(t) are written likewise"
    },
    ".", if (is.null(model$labels)) " There are no groups, so there are no labels."
  )
}

#' @export
contrast_effect.group_model <- function(model, term, other, link, null) {
  name <- if (is.numeric(other)) {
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
