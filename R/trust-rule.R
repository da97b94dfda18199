# A rule takes a `case`: the `model`, `sample` and `alpha`; which alpha have a result, as `available`; what the core has
# `fitted`; and for a test its `settings`, and the `jacobian` of its restrictions. It gives NULL or a diagnostic:
# its `class`, the `alpha` that it touches, and its `text`. Results keep those in their field `doubts`.

new_diagnostic <- function(class, case, touched, ...) {
  if (!any(touched, na.rm = TRUE)) {
    return(NULL)
  }
  touched <- case$available & touched & !is.na(touched)
  if (any(touched)) {
    alpha <- case$alpha[touched]
    where <- if (length(alpha) > 1L && all(touched == case$available)) "every alpha" else describe_alpha(alpha)
    text <- if (anyNA(alpha)) sub("^(.)", "\\U\\1", paste0(...), perl = TRUE) else paste0("At ", where, ", ", ...)
    list(class = class, alpha = alpha, text = text)
  }
}

in_groups <- function(case, which) {
  labels <- case$model$labels[which]
  if (length(labels) > 0L) paste("", "in", plural(length(labels), "group"), enumerate(quoted(labels), 4L))
}

# Adds the parameters that are `used` by any hypothesis, the `groups` that those belong to, the number
# of `restrictions`, and whether one of those `compares` groups.
with_subject <- function(case) {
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

uses <- function(case, remedy) isTRUE(case$settings[[remedy]] > 0)

# Rows that enter at different times are not exchangeable between groups, and nor are any under a null such as a
# margin. A Wald test has the function `holds_if_alike()`, which says that its null is not of that kind.
can_permute <- function(case) {
  case$compares && is.null(case$sample[["cluster"]]) && is.null(case$sample[["entry"]]) &&
    (is.null(case[["holds_if_alike"]]) || case$holds_if_alike())
}

# Outlying covariates can be behind a second root, or few degrees of freedom.
leverage_hint <- function(case) {
  if (!all(is.na(case$fitted[["leverage_estimate"]]))) " Some covariates are outlying, so try leverage = TRUE too."
}

is_permuted <- function(case) uses(case, "permute") && can_permute(case)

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
