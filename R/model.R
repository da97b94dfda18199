# The layout says what each of one group's, or a regression's, estimable parameters is:
# its `name`; its `link` to the scale of intervals, "identity", "log" or "logit"; and its `block`,
# which is "location", "spread", "shape" or "cure". Results keep it.
new_layout <- function(estimator, sample = NULL) {
  family <- if (!is.null(estimator$family)) families()[[estimator$family]]
  blocks <- c("shape", "spread")[(family$ancillary == "Log(scale)") + 1L]
  if (!is.null(sample[["columns"]])) {
    return(regression_layout(estimator, family, blocks, sample))
  }
  if (!is.null(cure_formula(estimator$dist))) {
    abort("The `formula` of a cure_dist() is for robsurvreg(). Here each group has a fraction of its own.")
  }
  name <- family$parameters %||% names(estimator$start)
  layout <- if (is.null(family)) {
    list(name = name, link = rep("identity", length(name)), block = rep("shape", length(name)))
  } else {
    list(name = name, link = c("identity", "log")[family$positive + 1L], block = c("location", blocks))
  }
  if (has_cure(estimator) && "cure" %in% name) abort("The custom_dist() has a parameter `cure` already. Rename it.")
  if (has_cure(estimator)) Map(c, layout, c("cure", "logit", "cure")) else layout
}

# The first ancillary parameter is there once for each stratum.
regression_layout <- function(estimator, family, blocks, sample) {
  if (is.null(family)) {
    abort("A regression needs a built-in `dist`: a custom_dist() does not say which of its parameters is the scale.")
  }
  ancillary <- family$ancillary
  strata <- levels(sample$stratum)
  if (length(strata) > 1L) {
    if (length(ancillary) == 0L) abort("The exponential has no scale for strata() to vary. Use dist = \"weibull\".")
    ancillary <- c(paste0(ancillary[1L], "[", strata, "]"), ancillary[-1L])
    blocks <- c(rep(blocks[1L], length(strata)), blocks[-1L])
  }
  estimable <- function(columns) columns$names[!columns$aliased]
  location <- estimable(sample$columns)
  cure <- estimable(cure_columns(estimator, sample) %||% list(aliased = NA))
  list(
    name = c(location, ancillary, cure), link = rep("identity", length(c(location, ancillary, cure))),
    block = c(rep("location", length(location)), blocks, rep("cure", length(cure)))
  )
}

cure_columns <- function(estimator, sample) {
  columns <- cure_design(estimator, sample)$columns
  for (part in if (!is.null(columns)) c("names", "terms")) columns[[part]] <- sprintf("cure:%s", columns[[part]])
  columns
}

# A model is an estimator with its layout and the `names` of its stacked parameters. `width` is
# their number in each group, and `range` holds times at which a user's density matters.
group_model <- function(estimator, labels, variable, range, layout = new_layout(estimator)) {
  groups <- max(length(labels), 1L)
  indices <- index_text(labels)
  width <- length(layout$name)
  list(
    estimator = estimator, layout = layout, regression = FALSE, labels = labels, indices = indices,
    variable = variable, groups = groups, width = width,
    names = paste0(rep(layout$name, groups), rep(indices, each = width)),
    range = if (is.null(estimator$family)) range
  )
}

# `all_names` has the aliased coefficients too. `columns` describes the coefficients of log time and
# then those of cure, whose terms are numbered on and marked in `cure`.
regression_model <- function(estimator, sample, layout) {
  columns <- sample$columns
  cure <- cure_columns(estimator, sample)
  all_names <- c(columns$names, layout$name[layout$block %in% c("spread", "shape")], cure$names)
  if (anyDuplicated(all_names)) {
    abort("Two coefficients would be named ", ticked(all_names[anyDuplicated(all_names)]), ". Rename a variable.")
  }
  before <- length(columns$terms)
  columns <- list(
    names = c(columns$names, cure$names), aliased = c(columns$aliased, cure$aliased),
    assign = c(columns$assign, cure$assign + before * (cure$assign > 0L)), terms = c(columns$terms, cure$terms),
    constant = c(columns$constant, cure$constant + before), cure = seq_len(before + length(cure$terms)) > before
  )
  list(
    estimator = estimator, layout = layout, regression = TRUE, groups = 1L, width = length(layout$name),
    names = layout$name, all_names = all_names, columns = columns, strata = max(nlevels(sample$stratum), 1L)
  )
}

sample_model <- function(estimator, sample, layout = new_layout(estimator, sample)) {
  if (!is.null(sample[["columns"]])) {
    return(regression_model(estimator, sample, layout))
  }
  group_model(estimator, attr(sample$group, "levels"), sample$variable, range(seen_times(sample)), layout)
}

fit_model <- function(fit) {
  fit <- current_format(fit)
  sample_model(fit$estimator, fit$sample, fit$layout)
}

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

# The commonest of those, which need no pattern.
digit_labels <- as.character(0:9)

# `[label]` as it is written in R code, with quotes only where R needs them.
index_text <- function(labels) {
  if (is.null(labels)) {
    return("")
  }
  if (!all(validEnc(labels))) {
    abort("A group's label is not valid text. Read the data with the right encoding, or use iconv().")
  }
  bare <- labels %in% digit_labels
  if (!all(bare)) bare <- make.names(labels) == labels
  if (!all(bare)) bare <- bare | is_plain_number(labels) | labels == "TRUE" | labels == "FALSE"
  if (!all(bare)) labels[!bare] <- quoted(labels[!bare])
  paste0("[", labels, "]")
}

# Estimates under the names that `coef()` gives; aliased coefficients are NA.
named_estimate <- function(estimate, model) {
  names <- model$all_names %||% model$names
  stats::setNames(estimate[match(names, model$names)], names)
}
