# Reads `null` into restrictions m = 0.
#
# A restriction has these fields:
# * `code` is m as an R expression in the symbols .t1, .t2, ..., which stand for its `terms`.
# * `text` is the equation as tested, and `words` says what it means.
# * `sides()` gives the two things that a one-sided test compares, and `effect()` gives its `new_effect()`.
# * `simple` is TRUE if it compares a parameter with another or with a number, and `linear` if no link is applied.
new_hypothesis <- function(null, alternative, model, env) {
  hypothesis <- if (is.function(null)) {
    if (identical(null, stats::median) || identical(null, mean) || identical(null, stats::quantile)) {
      abort("Put the name in `null` in quotes, as in null = \"median\".")
    }
    list(user_function = null, text = "m(theta) = 0, for the function m in `null`")
  } else {
    joint_hypothesis(read_restrictions(null, model, env))
  }
  if (length(hypothesis$restrictions) > length(model$names)) {
    raise_fault(list(code = "dependent"), model)
  }
  hypothesis$alternative <- alternative
  check_one_sided(hypothesis, length(hypothesis$text))
  hypothesis
}

# The restrictions of `null = NULL`.
default_restrictions <- function(model) UseMethod("default_restrictions")

# The restrictions that a name on its own stands for, or NULL if `text` is no name.
named_restrictions <- function(model, text, env) UseMethod("named_restrictions")

# The `estimand` and `group` that a name or some code stands for, with group NA if it has no label; or NULL.
read_name <- function(model, text, env) UseMethod("read_name")
read_reference <- function(model, code, env) UseMethod("read_reference")

# A sentence that lists what `null` can name.
describe_valid_terms <- function(model) UseMethod("describe_valid_terms")

# The `new_effect()` of a `term` against another term or a number, on the scale of `link`, whose `null` is given.
contrast_effect <- function(model, term, other, link, null) UseMethod("contrast_effect")

# Joins restrictions into one hypothesis. A nonlinear one gets its exact `slopes` in its terms, if `D()` can give them.
joint_hypothesis <- function(restrictions) {
  for (i in seq_along(restrictions)) {
    restriction <- restrictions[[i]]
    if (!isTRUE(restriction$linear) && length(restriction$functions) == 0L && is_symbolic(restriction$code)) {
      restrictions[[i]]$slopes <- lapply(names(restriction$terms), stats::D, expr = restriction$code)
    }
  }
  joined <- function(name) unlist(lapply(restrictions, `[[`, name))
  list(restrictions = restrictions, text = joined("text"), words = unique(joined("words")))
}

check_one_sided <- function(hypothesis, df) {
  if (hypothesis$alternative != "two.sided" && df > 1L) {
    abort(
      "A one-sided test needs a single restriction, but `null` makes ", df,
      ". Give `null` one equation, or use alternative = \"two.sided\"."
    )
  }
}

read_restrictions <- function(null, model, env) {
  if (is.null(null)) {
    return(default_restrictions(model))
  }
  named_values <- all(is.numeric(null), has_unique_names(null)) && all(is.finite(null))
  if (length(null) == 0L || !any(named_values, is.character(null)) || anyNA(null)) {
    refuse_value(null, "null", paste(
      "NULL, names such as \"shape\", named values such as c(shape = 1),",
      "equations such as \"shape = 1\", or a function"
    ))
  }
  read <- if (named_values) {
    function(i) value_restrictions(names(null)[i], null[[i]], model, env)
  } else {
    function(i) named_restrictions(model, null[[i]], env) %||% equation_restrictions(null[[i]], model, env)
  }
  unlist(lapply(seq_along(null), read), recursive = FALSE)
}

# The restriction that `term` equals another term or a number.
contrast <- function(term, other, model, words, sides) {
  fixed <- is.numeric(other)
  code <- list(quote(.t1), if (fixed) other else quote(.t2))
  text <- c(term$name, if (fixed) format_number(other) else other$name)
  # The conditional method tests a quantity on the scale of its link.
  link <- if (model$estimator$method == "conditional") term$link else "identity"
  if (link != "identity") {
    code <- lapply(code, function(side) do.call(substitute, list(links[[link]]$code, list(x = side))))
    text <- paste0(link, "(", text, ")")
  }
  sign <- "-"
  if (fixed && other < 0 && link == "identity") {
    sign <- "+"
    text[2L] <- format_number(-other)
  }
  list(
    code = call("-", code[[1L]], code[[2L]]),
    terms = if (fixed) list(.t1 = term) else list(.t1 = term, .t2 = other),
    text = if (identical(other, 0)) paste(text[1L], "= 0") else paste(text[1L], sign, text[2L], "= 0"),
    words = words, simple = is.null(term$quantity), linear = is.null(term$quantity) && link == "identity",
    sides = function() sides,
    effect = function() contrast_effect(model, term, other, link, if (fixed) eval(code[[2L]]) else 0)
  )
}

name_group <- function(model, group) paste(model$variable, "=", model$labels[group])

# A name without a label has that value in every group.
value_restrictions <- function(name, value, model, env) {
  reference <- read_name(model, name, env) %||% abort_unknown_term(name, model)
  estimand <- reference$estimand
  value <- as.double(value)
  if (estimand$link == "log") check_times(value, name)
  if (estimand$link == "logit" || identical(estimand$quantity, "surv")) check_share(value, name)
  lapply(if (is.na(reference$group)) seq_len(model$groups) else reference$group, function(group) {
    subject <- estimand$text
    if (!is.null(model$labels)) subject <- paste(subject, "for", name_group(model, group))
    sides <- c(subject, format_number(value))
    contrast(new_term(estimand, group, model), value, model, paste(sides, collapse = " is "), sides)
  })
}

# The variables and functions that the text of a hypothesis took from its caller.
hypothesis_scope <- function(hypothesis) {
  scope <- list()
  for (restriction in hypothesis$restrictions) {
    scope[names(restriction$functions)] <- restriction$functions
    for (term in restriction$terms) scope[names(term$scope)] <- term$scope
  }
  scope
}

# The hypothesis as a result keeps and prints it.
describe_hypothesis <- function(hypothesis) {
  sides <- hypothesis$restrictions[[1L]]$sides %||% function() c("m(theta)", "0")
  list(
    null = paste(hypothesis$words %||% "the function in `null` is zero", collapse = "; "),
    tested = hypothesis$text,
    alternative = switch(hypothesis$alternative,
      two.sided = "two-sided",
      paste(sides()[1L], "is", hypothesis$alternative, "than", sides()[2L])
    )
  )
}

cat_hypothesis <- function(description) {
  tested <- description$tested
  most <- 6L
  if (length(tested) > most) {
    tested <- c(tested[seq_len(most - 1L)], paste("and", length(tested) - most + 1L, "more"))
  }
  cat_fields(list(Null = description$null, `Tested as` = tested, Alternative = description$alternative))
}

# The hypothesis of a robwald() test, read again from its settings.
stored_hypothesis <- function(test) {
  new_hypothesis(test$settings$null, test$settings$alternative, fit_model(test), stored_scope(test))
}

# The `description` of a hypothesis, with any margin as the ratio that it stands for.
reword_margin <- function(description, effect, side) {
  if (isTRUE(effect$margin)) {
    says <- function(verb) paste("the", effect$ratio, verb, format_number(exp(effect$null), 4L))
    description$null <- says("is")
    if (side != "two.sided") description$alternative <- says(paste("is", side, "than"))
  }
  description
}
