# A rule judges an `estimation`, which is a fit or a test before it becomes a result. That has the `model`, the `sample`
# and the `alpha`; which alpha have an estimate, as `available`; and the `fits` of `fit_alphas()`. For a test it also
# has the `settings` and the `jacobian` of the restrictions.
#
# A rule returns NULL or a diagnostic, which has a `class`, the `alpha` that it touches, and a `text`. If it affects
# only some coefficients, it names them in `terms`. Results keep their diagnostics in the field `doubts`.
#
# Whether a rule touches an alpha must not depend on which other alpha were fitted.

# `affected` says which of the model's parameters are in doubt.
new_diagnostic <- function(class, estimation, touched, ..., affected = TRUE) {
  touched <- estimation$available & touched & !is.na(touched)
  if (any(touched)) {
    alpha <- estimation$alpha[touched]
    where <- if (length(alpha) > 1L && all(touched == estimation$available)) "every alpha" else describe_alpha(alpha)
    text <- if (anyNA(alpha)) sentence_case(paste0(...)) else paste0("At ", where, ", ", ...)
    diagnostic <- list(class = class, alpha = alpha, text = text)
    if (!all(affected)) diagnostic$terms <- estimation$model$names[affected]
    diagnostic
  }
}

is_coefficient <- function(model) model$layout$block %in% c("location", "cure")

# The names of some parameters for a message. An intercept moves with any slope, so it is named only if it is alone.
name_coefficients <- function(model, which) {
  names <- model$names[which]
  enumerate(ticked(if (length(names) > 1L) setdiff(names, "(Intercept)") else names), 4L)
}

in_groups <- function(estimation, which) {
  labels <- estimation$model$labels[which]
  if (length(labels) > 0L) paste("", "in", plural(length(labels), "group"), enumerate(quoted(labels), 4L))
}

# Adds which parameters the hypothesis has `used`, the `groups` that they belong to, the number of `restrictions`, and
# whether any restriction `compares` groups. For a fit, every parameter and group counts as used.
add_tested_parts <- function(estimation) {
  model <- estimation$model
  estimation[c("used", "groups", "restrictions", "compares")] <- list(TRUE, rep(TRUE, model$groups), 1L, FALSE)
  if (!is.null(estimation$jacobian)) {
    size <- dim(estimation$jacobian)
    entries <- which(.rowSums(estimation$jacobian != 0, size[1L] * size[2L], size[3L], na.rm = TRUE) > 0) - 1L
    restriction <- entries %% size[1L]
    parameter <- entries %/% size[1L]
    group <- parameter %/% model$width
    estimation$used <- tabulate(parameter + 1L, size[2L]) > 0L
    estimation$groups <- tabulate(group + 1L, model$groups) > 0L
    estimation[c("restrictions", "compares")] <- list(size[1L], any(group != group[match(restriction, restriction)]))
  }
  estimation
}

is_resampled_by <- function(estimation, methods) any(unlist(estimation$settings[methods]) > 0)

# Whether a permutation test is valid. Rows cannot be exchanged between groups if they are clustered or enter at
# different times, or under a null such as a margin. `holds_if_alike()` rules out such a null for a Wald test.
can_permute <- function(estimation) {
  estimation$compares && is.null(estimation$sample[["cluster"]]) && is.null(estimation$sample[["entry"]]) &&
    (is.null(estimation[["holds_if_alike"]]) || estimation$holds_if_alike())
}

is_test <- function(estimation) !is.null(estimation[["settings"]])

# The arguments that turn on the resampling `method`, "boot" or "permute", which exclude each other.
resampling_arguments <- function(estimation, method) {
  other <- setdiff(c("boot", "permute"), method)
  paste0(method, " = 999", if (is_resampled_by(estimation, other)) paste0(" with ", other, " = 0"))
}

# select_dist() takes a fit, and not a test.
select_dist_call <- function(estimation) {
  fitter <- if (is.null(estimation$sample[["columns"]])) "mdpde()" else "robsurvreg()"
  paste0("select_dist()", if (is_test(estimation)) paste(" of the", fitter, "fit"))
}

is_permuted <- function(estimation) is_resampled_by(estimation, "permute") && can_permute(estimation)

# The alpha that some diagnostic touches, or one of some `classes`.
flagged_alpha <- function(diagnostics, classes = NULL) {
  alpha <- NULL
  for (diagnostic in diagnostics) {
    if (is.null(classes) || diagnostic$class %in% classes) alpha <- c(alpha, diagnostic$alpha)
  }
  alpha
}

raise_diagnostic <- function(diagnostic) {
  if (!is.null(diagnostic)) warn_unless_muffled(diagnostic$text, c(diagnostic$class, "robwald_unreliable"))
  diagnostic
}

cat_diagnostics <- function(diagnostics) for (diagnostic in diagnostics) cat_field("Warning", diagnostic$text)
