# A rule takes a `case`: the `model`, `sample` and `alpha`; which alpha have a result, as `available`; what the core has
# `fitted`; and for a test its `settings`, and the `jacobian` of its restrictions. It gives NULL or a diagnostic:
# its `class`, the `alpha` that it touches, and its `text`. One that affects only some coefficients has their names as
# `terms`. Results keep their diagnostics in the field `doubts`.
#
# Whether a rule touches an alpha must not depend on the other alpha of the case.

# `affected` says which of the model's parameters are in doubt.
new_diagnostic <- function(class, case, touched, ..., affected = TRUE) {
  if (!any(touched, na.rm = TRUE)) {
    return(NULL)
  }
  touched <- case$available & touched & !is.na(touched)
  if (any(touched)) {
    alpha <- case$alpha[touched]
    where <- if (length(alpha) > 1L && all(touched == case$available)) "every alpha" else describe_alpha(alpha)
    text <- if (anyNA(alpha)) sub("^(.)", "\\U\\1", paste0(...), perl = TRUE) else paste0("At ", where, ", ", ...)
    c(list(class = class, alpha = alpha, text = text), if (!all(affected)) list(terms = case$model$names[affected]))
  }
}

is_coefficient <- function(model) model$layout$block %in% c("location", "cure")

# The names of some parameters for a message. An intercept moves with any slope, so it is named only if it is alone.
name_coefficients <- function(model, which) {
  names <- model$names[which]
  enumerate(ticked(if (length(names) > 1L) setdiff(names, "(Intercept)") else names), 4L)
}

in_groups <- function(case, which) {
  labels <- case$model$labels[which]
  if (length(labels) > 0L) paste("", "in", plural(length(labels), "group"), enumerate(quoted(labels), 4L))
}

# Adds the parameters that are `used` by any hypothesis, the `groups` that those belong to, the number
# of `restrictions`, and whether one of those `compares` groups.
add_tested_parts <- function(case) {
  model <- case$model
  case[c("used", "groups", "restrictions", "compares")] <- list(TRUE, rep(TRUE, model$groups), 1L, FALSE)
  if (!is.null(case$jacobian)) {
    size <- dim(case$jacobian)
    entries <- which(.rowSums(case$jacobian != 0, size[1L] * size[2L], size[3L], na.rm = TRUE) > 0) - 1L
    restriction <- entries %% size[1L]
    parameter <- entries %/% size[1L]
    group <- parameter %/% model$width
    case$used <- tabulate(parameter + 1L, size[2L]) > 0L
    case$groups <- tabulate(group + 1L, model$groups) > 0L
    case[c("restrictions", "compares")] <- list(size[1L], any(group != group[match(restriction, restriction)]))
  }
  case
}

is_resampled_by <- function(case, methods) any(unlist(case$settings[methods]) > 0)

# Rows that enter at different times are not exchangeable between groups, and nor are any under a null such as a
# margin. A Wald test has the function `holds_if_alike()`, which says that its null is not of that kind.
can_permute <- function(case) {
  case$compares && is.null(case$sample[["cluster"]]) && is.null(case$sample[["entry"]]) &&
    (is.null(case[["holds_if_alike"]]) || case$holds_if_alike())
}

is_test_case <- function(case) !is.null(case[["settings"]])

# The arguments that turn on the resampling `method`, "boot" or "permute", which exclude each other.
resampling_arguments <- function(case, method) {
  other <- setdiff(c("boot", "permute"), method)
  paste0(method, " = 999", if (is_resampled_by(case, other)) paste0(" with ", other, " = 0"))
}

# select_dist() takes a fit, and not a test.
select_dist_call <- function(case) {
  fitter <- if (is.null(case$sample[["columns"]])) "mdpde()" else "robsurvreg()"
  paste0("select_dist()", if (is_test_case(case)) paste(" of the", fitter, "fit"))
}

is_permuted <- function(case) is_resampled_by(case, "permute") && can_permute(case)

# The alpha that some diagnostic touches, or one of some `classes`.
flagged_alpha <- function(diagnostics, classes = NULL) {
  unlist(lapply(diagnostics, function(one) if (is.null(classes) || one$class %in% classes) one$alpha))
}

raise_diagnostic <- function(diagnostic) {
  class <- c(diagnostic$class, "robwald_unreliable")
  if (!is.null(diagnostic) && !any(class %in% getOption("robwald.muffle"))) warn(diagnostic$text, class = class)
  diagnostic
}

cat_diagnostics <- function(diagnostics) for (diagnostic in diagnostics) cat_field("Warning", diagnostic$text)
