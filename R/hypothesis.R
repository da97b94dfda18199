# Reads `null` into restrictions m = 0.
#
# A restriction is an R expression `code` in the symbols .t1, .t2, ... of its own
# `terms`. `text` is the equation as tested, `words` says what it means, and
# `sides()` gives the two things that a one-sided test compares. It is `simple` if it is a
# contrast of the parameters themselves, and `linear` if that has no link. `effect()` gives its `new_effect()`.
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
  hypothesis$alternative <- check_alternative(alternative)
  check_one_sided(hypothesis, length(hypothesis$text))
  hypothesis
}

# The restrictions with their slopes, their texts, and each of their meanings once.
joint_hypothesis <- function(restrictions) {
  text <- words <- character()
  for (i in seq_along(restrictions)) {
    one <- restrictions[[i]]
    restrictions[[i]] <- with_slopes(one)
    text[i] <- one$text
    if (!is.null(one$words) && !one$words %in% words) words <- c(words, one$words)
  }
  list(restrictions = restrictions, text = text, words = if (length(words) > 0L) words)
}

check_one_sided <- function(hypothesis, df) {
  if (hypothesis$alternative != "two.sided" && df > 1L) {
    abort(
      "A one-sided test needs a single restriction, but `null` makes ", df,
      ". Name one, as in null = \"median\", or use alternative = \"two.sided\"."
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
    function(i) text_restrictions(null[[i]], model, env)
  }
  unlist(lapply(seq_along(null), read), recursive = FALSE)
}

default_restrictions <- function(model) {
  if (model$regression) {
    words <- "every coefficient but the intercept is zero"
    if (length(model$columns$constant) > 0L) words <- "no term has an effect"
    restrictions <- unlist(lapply(seq_along(model$columns$terms), term_restrictions, words, model), recursive = FALSE)
    if (length(restrictions) == 0L) abort("The model has no covariates, so give a `null` to test.")
    return(restrictions)
  }
  restrictions <- NULL
  for (name in model$layout$name) {
    restrictions <- c(restrictions, equality_restrictions(parameter_stem(name, model), model))
  }
  restrictions
}

text_restrictions <- function(text, model, env) {
  if (model$regression) {
    if (text == "cure" && any(model$columns$cure) && !text %in% model$columns$terms) {
      words <- "no term has an effect on the cure fraction"
      return(unlist(lapply(which(model$columns$cure), term_restrictions, words, model), recursive = FALSE))
    }
    names <- read_coefficients(text, model)
    if (!is.null(names)) {
      return(name_restrictions(text, names, model))
    }
  } else if (!is.null(reference <- read_name(text, model, env))) {
    if (!is.na(reference$group)) {
      abort("`null` must give ", ticked(text), " a value, as in ", quoted(paste(text, "= 1")), ".")
    }
    return(equality_restrictions(reference$stem, model))
  }
  equation_restrictions(text, model, env)
}

# `term` less another term or a number.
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
    sides = function() sides, effect = function() contrast_effect(term, other, link, model)
  )
}

name_group <- function(model, group) paste(model$variable, "=", model$labels[group])

# The first group less each of the others.
equality_restrictions <- function(stem, model) {
  if (model$groups < 2L) {
    abort(
      "There is one group only, so there is nothing to compare. Give `null` a value, as in ",
      "null = c(", model$layout$name[model$width - has_cure(model$estimator)], " = 1), or put groups in the formula."
    )
  }
  first <- new_term(stem, 1L, model)
  words <- paste(stem$text, "is the same in", if (model$groups == 2L) "both" else "all", "groups")
  lapply(2:model$groups, function(group) {
    other <- new_term(stem, group, model)
    contrast(first, other, model, words, paste(stem$text, "for", name_group(model, c(1L, group))))
  })
}

zero_restrictions <- function(names, words, model) {
  lapply(names, function(name) {
    term <- new_term(parameter_stem(name, model), 1L, model)
    contrast(term, 0, model, words, c(paste("the coefficient of", name), "0"))
  })
}

# That a regression's term has no effect. If it stands in for the intercept, its coefficients are equal.
term_restrictions <- function(term, words, model) {
  columns <- model$columns
  names <- columns$names[columns$assign == term & !columns$aliased]
  if (!(term %in% columns$constant)) {
    return(zero_restrictions(names, words, model))
  }
  terms <- lapply(names, function(name) new_term(parameter_stem(name, model), 1L, model))
  lapply(terms[-1L], function(other) {
    contrast(other, terms[[1L]], model, words, paste("the coefficient of", c(other$name, names[1L])))
  })
}

# `text` names a term or a coefficient of a regression, and `names` are its coefficients.
name_restrictions <- function(text, names, model) {
  columns <- model$columns
  term <- columns$assign[match(names[1L], columns$names)]
  higher <- if (isTRUE(term > 0L)) columns$terms[containing_terms(term, columns)]
  aside <- if (length(higher) > 0L) paste(", whatever those of", enumerate(higher), "are")
  if (has_cure(model$estimator) && model$layout$block[match(names[1L], model$names)] != "cure") {
    aside <- paste0(" among those not cured", aside)
  }
  if (length(names) > 1L && term %in% columns$constant) {
    return(term_restrictions(term, paste0("the coefficients of ", text, " are equal", aside), model))
  }
  subject <- plural(length(names), "the coefficient of ", "every coefficient of ")
  zero_restrictions(names, paste0(subject, text, " is zero", aside), model)
}

# A name without a label has that value in every group.
value_restrictions <- function(name, value, model, env) {
  reference <- if (model$regression) coefficient_reference(name, model) else read_name(name, model, env)
  if (is.null(reference)) abort_unknown_term(name, model)
  stem <- reference$stem
  value <- as.double(value)
  if (stem$link == "log") check_times(value, name)
  if (stem$link == "logit" || identical(stem$quantity, "surv")) check_share(value, name)
  lapply(if (is.na(reference$group)) seq_len(model$groups) else reference$group, function(group) {
    subject <- stem$text
    if (!is.null(model$labels)) subject <- paste(subject, "for", name_group(model, group))
    sides <- c(subject, format_number(value))
    contrast(new_term(stem, group, model), value, model, paste(sides, collapse = " is "), sides)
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
  cat_field("Null", description$null)
  cat_field("Tested as", tested)
  cat_field("Alternative", description$alternative)
}
