# Whether a fit or a test can be trusted is decided here, by the rules of trust-*.R; ?robwald_unreliable gives them.
#
# A rule takes a `case`: the `model`, `sample` and `alpha`; what `core_curve()` has `fitted`; and for a
# test its `settings`, and the `jacobian` of its restrictions. It gives NULL or a doubt, which is
# its `class`, the `alpha` that it touches, and its `text`.

new_doubt <- function(class, case, touched, ...) {
  if (!any(touched, na.rm = TRUE)) {
    return(NULL)
  }
  fitted <- !is.na(case$fitted$curve$estimate[1L, ])
  touched <- fitted & touched & !is.na(touched)
  if (any(touched)) {
    alpha <- case$alpha[touched]
    where <- if (length(alpha) > 1L && all(touched == fitted)) "every alpha" else describe_alpha(alpha)
    text <- if (anyNA(alpha)) sub("^(.)", "\\U\\1", paste0(...), perl = TRUE) else paste0("At ", where, ", ", ...)
    list(class = class, alpha = alpha, text = text)
  }
}

describe_alpha <- function(alpha) {
  alpha <- format_number(sort(unique(alpha)))
  last <- length(alpha)
  paste("alpha =", if (last > 6L) paste0(alpha[1L], ", ", alpha[2L], ", ..., ", alpha[last]) else enumerate(alpha))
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

# Rows that enter at different times are not exchangeable between groups.
can_permute <- function(case) case$compares && is.null(case$sample[["cluster"]]) && is.null(case$sample[["entry"]])

# Outlying covariates can be behind a second root, or few degrees of freedom.
leverage_hint <- function(case) {
  if (!all(is.na(case$fitted[["leverage_estimate"]]))) " Some covariates are outlying, so try leverage = TRUE too."
}

is_permuted <- function(case) uses(case, "permute") && can_permute(case)

# Every doubt about a case, by the rules for its kind of model. A rule sees those that were found before it.
find_doubts <- function(case) {
  case <- with_subject(case)
  case$doubts <- list()
  km <- case$model$estimator$method == "km"
  rules <- c(
    if (km) c(doubt_short_followup, doubt_heavy_weight, doubt_falling_hazard), doubt_unequal_followup, doubt_branch,
    if (case$model$regression) c(doubt_small_regression, doubt_leverage) else doubt_small_groups,
    if (!km) c(doubt_cure, doubt_late_entry)
  )
  for (rule in rules) case$doubts[[length(case$doubts) + 1L]] <- rule(case)
  case$doubts
}

raise_doubt <- function(doubt) {
  class <- c(doubt$class, "robwald_unreliable")
  if (!is.null(doubt) && !any(class %in% getOption("robwald.muffle"))) warn(doubt$text, class = class)
  doubt
}

# Raises each doubt about a case, and returns them for the result to keep.
raise_doubts <- function(...) {
  doubts <- find_doubts(list(...))
  for (doubt in doubts) raise_doubt(doubt)
  doubts
}

# The doubts of a fit or a test. One of format 1 has none stored, and is judged by what it holds.
result_doubts <- function(result) {
  if (!is.null(result[["doubts"]]) || inherits(result, "robsurvdiff")) {
    return(result[["doubts"]])
  }
  model <- fit_model(result)
  tested <- inherits(result, "robwald")
  rooted <- if (tested) result$second_root else !is.null(result$other_root)
  counts <- result$sample$counts
  fitted <- list(
    curve = list(estimate = if (tested) t(result$coefficients) else cbind(fit_estimate(result))),
    other_root = rep(ifelse(rooted, 0, NA), each = length(model$names)),
    short_followup = result[["short_followup"]], failures = counts$events[counts$rows > 0L]
  )
  alpha <- result$settings$alpha %||% result$alpha
  find_doubts(list(model = model, sample = result$sample, alpha = alpha, fitted = fitted, settings = result$settings))
}

# The alpha that some doubt touches, or one of some `classes`.
doubted_alpha <- function(doubts, classes = NULL) {
  unlist(lapply(doubts, function(doubt) if (is.null(classes) || doubt$class %in% classes) doubt$alpha))
}

cat_doubts <- function(doubts) for (doubt in doubts) cat_field("Warning", doubt$text)

# A dip depends on the level and on the grid, so it is a note of print() and no doubt.
dip_note <- function(table, sig.level) {
  runs <- decision_runs(table, sig.level)$rejected
  if (any(runs[-c(1L, length(runs))])) {
    paste(
      "The p-value dips below the level between larger ones. That can come from groups that stop",
      "following their outliers at different alpha, and is then no evidence against the null."
    )
  }
}
