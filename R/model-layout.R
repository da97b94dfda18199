# The layout says what each of one group's, or a regression's, estimable parameters is: its `name`; its `link` to
# the scale of intervals, "identity", "log" or "logit"; and its `block`: "location", "scale", "shape" or "cure".

ancillary_blocks <- function(family) c("shape", "scale")[(family$ancillary == "Log(scale)") + 1L]

# The positions, among one group's parameters, of those in some blocks.
in_block <- function(model, ...) which(model$layout$block %in% c(...))

# The positions of a group's parameters among the stacked ones.
group_rows <- function(model, group) (group - 1L) * model$width + seq_len(model$width)

# Each link as code in `x`, its slope, and its inverse.
links <- list(
  identity = list(code = quote(x), slope = function(x) 1, inverse = identity),
  log = list(code = quote(log(x)), slope = function(x) 1 / x, inverse = exp),
  logit = list(code = quote(log(x / (1 - x))), slope = function(x) 1 / (x * (1 - x)), inverse = stats::plogis)
)

is_plain_number <- function(labels) grepl("^-?(0|[1-9][0-9]*)([.][0-9]*[1-9])?$", labels)

# `[label]` as it is written in R code, with quotes only where R needs them.
index_text <- function(labels) {
  if (is.null(labels)) {
    return("")
  }
  check_labels(labels)
  bare <- make.names(labels) == labels | is_plain_number(labels) | labels == "TRUE" | labels == "FALSE"
  if (!all(bare)) labels[!bare] <- quoted(labels[!bare])
  paste0("[", labels, "]")
}

# Estimates under the names that `coef()` gives; aliased coefficients are NA.
named_estimate <- function(estimate, model) {
  names <- model$all_names %||% model$names
  stats::setNames(estimate[match(names, model$names)], names)
}
