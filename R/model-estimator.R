# An estimator is everything about a fit but its data and alpha. `kind` picks the routine of
# the core; `dist`, `method` and `bread` are the user's arguments, and `options` those of a
# regression. A `method` of NULL is "km", unless the model or the `sample` rule that out.
new_estimator <- function(dist, method, bread, sample = NULL, options = NULL) {
  lifetimes <- read_dist(dist)
  chosen <- !is.null(method)
  method <- choose_method(method, lifetimes, sample)
  bread <- check_choice(bread, c("empirical", "model"), "bread")
  if (method == "conditional") check_conditional(lifetimes, bread)
  kind <- if (method == "km" && is.null(lifetimes$family)) "density" else method
  for (name in names(options)) options[[name]] <- check_flag(options[[name]], name)
  default <- if (!chosen && method == "km" && bread == "empirical") list(by_default = TRUE)
  c(list(kind = kind, method = method, bread = bread), lifetimes, options, default)
}

check_conditional <- function(lifetimes, bread) {
  if (bread == "model") abort("bread = \"model\" needs method = \"km\". The conditional method has one variance.")
  if (length(lifetimes$start) > limits$custom) {
    abort("With method = \"conditional\", a custom_dist() may have at most ", limits$custom, " parameters.")
  }
}

# Calls `run(estimator)`. If "km" was only the default and has no result, it tries the conditional method, and raises
# the first error if that fails too.
with_fallback <- function(estimator, run) {
  if (!isTRUE(estimator[["by_default"]])) {
    return(run(estimator))
  }
  tryCatch(run(estimator), robwald_no_estimate = function(failure) {
    second <- function() run(c(new_estimator(estimator$dist, "conditional", "empirical"), fallback = TRUE))
    tryCatch(second(), robwald_error = function(e) stop(failure))
  })
}

# The fields of an estimator that `dist` decides.
read_dist <- function(dist) {
  if (inherits(dist, "cure_dist")) {
    return(c(list(dist = dist, cure = TRUE), read_dist(dist$dist)[-1L]))
  }
  if (inherits(dist, "custom_dist")) {
    return(list(dist = dist, start = dist$start, user_function = dist$density))
  }
  dist <- check_choice(dist, names(families()), "dist")
  list(dist = dist, family = dist)
}

choose_method <- function(method, lifetimes, sample) {
  words <- c(
    columns = "a regression", entry = "delayed entry", upper = "left or interval censoring",
    cluster = "clusters", weight = "sampling weights"
  )
  obstacles <- c(words[names(words) %in% names(sample)], if (has_cure(lifetimes)) "a cure fraction")
  method <- check_method(method %||% if (length(obstacles) == 0L) "km" else "conditional")
  if (method == "km" && length(obstacles) > 0L) {
    abort("method = \"km\" cannot take ", obstacles[[1L]], ". Use method = \"conditional\".")
  }
  method
}

psi_estimator <- function(psi, start) {
  list(
    kind = "psi", method = "km", bread = "empirical",
    start = check_start(start), user_function = check_user_function(psi, "psi")
  )
}

# Whether an estimator fits a distribution, and so has a tuning parameter. A user's psi does not.
has_distribution <- function(estimator) estimator$kind != "psi"

# With a Cox model's model-based variance, a weight is a count of independent patients.
weights_are_counts <- function(estimator) isFALSE(estimator[["robust"]])

has_counted_weights <- function(x) weights_are_counts(x$estimator) && any(x$sample$weight != 1)

# Two of the variances take the rows to be independent. One of them is refused with clusters, and the other warns.
check_clusters <- function(estimator, sample, diagnose) {
  if (!is.null(sample[["cluster"]]) && is_small_sample(estimator)) {
    abort(
      "small.sample = TRUE corrects for few independent rows, and the rows of a patient or a cluster() are not ",
      "independent. With few of those, use robwald() with `boot`."
    )
  }
  if (diagnose && isFALSE(estimator[["robust"]]) && !is.null(data_rows(sample)[["cluster"]])) {
    warn("With robust = FALSE the variance ignores cluster(). Use robust = TRUE to allow for the clusters.")
  }
}

has_cure <- function(estimator) isTRUE(estimator[["cure"]])

# The entry of the table of families, or NULL for a user's function.
estimator_family <- function(estimator) if (!is.null(estimator$family)) families()[[estimator$family]]

# The arguments of robsurvreg() that belong to its estimator.
regression_options <- c("small.sample", "leverage")

# A fit's estimator with the changes that the user asked for; NULL keeps a setting.
revise_estimator <- function(fit, dist, method, bread, alpha = NULL, options = NULL) UseMethod("revise_estimator")

#' @export
revise_estimator.default <- function(fit, dist, method, bread, alpha = NULL, options = NULL) {
  old <- fit$estimator
  if (!has_distribution(old)) {
    if (!is.null(c(dist, method, bread, alpha))) {
      abort("`alpha`, `dist`, `method` and `bread` do not apply to an mestimate() fit.")
    }
    return(old)
  }
  dist <- dist %||% old$dist
  if (!has_cure_design(dist, old$dist)) {
    abort("This fit does not hold the covariates of that cure_dist(). Give it to update() of the fit.")
  }
  kept <- if (old$method == "conditional") old$method
  options <- options %||% old[names(old) %in% regression_options]
  new <- new_estimator(dist, method %||% kept, bread %||% "empirical", fit$sample, options)
  if (is.null(bread) && new$method == "km") new$bread <- old$bread
  if (!isTRUE(old[["by_default"]]) || new$bread != "empirical") new$by_default <- NULL
  if (is.null(method)) new$fallback <- old[["fallback"]]
  new
}

#' @export
revise_estimator.robcoxph <- function(fit, dist, method, bread, alpha = NULL, options = NULL) {
  if (!is.null(c(dist, method, bread))) abort("A Cox model has no `dist`, `method` or `bread`.")
  fit$estimator
}

bread_words <- c(empirical = "sandwich variance", model = "sandwich variance with expected information")

family_title <- function(estimator) estimator_family(estimator)$title %||% "custom"

# Plans and choices of alpha keep an estimator without its sample, so this cannot ask a model.
describe_estimator <- function(estimator, name_method = TRUE) {
  leverage <- if (isTRUE(estimator$leverage)) ", leverage weights"
  switch(estimator$kind,
    psi = "M-estimator of the user's psi on Kaplan-Meier weights",
    cox = paste0(
      "proportional hazards, ", if (estimator$ties == "efron") "Efron's" else "Breslow's", " ties, ",
      if (estimator$robust) "sandwich" else "model-based", " variance", leverage
    ),
    paste0(
      family_title(estimator), " distribution",
      if (has_cure(estimator)) " with a cure fraction",
      if (!is.null(cure_formula(estimator$dist))) paste0(" (", deparse_line(estimator$dist$formula), ")"),
      if (name_method) paste(", method =", quoted(estimator$method)),
      if (isTRUE(estimator[["fallback"]])) " (used because method = \"km\" has no result here)",
      if (estimator$method == "km") paste(",", bread_words[[estimator$bread]]),
      leverage, if (is_small_sample(estimator)) ", small-sample variance"
    )
  )
}

cure_formula <- function(dist) if (inherits(dist, "cure_dist")) dist$formula

# Whether rows that were read for the `old` family have the covariates that `dist` needs.
has_cure_design <- function(dist, old) {
  is.null(cure_formula(dist)) || identical(deparse_line(cure_formula(dist)), deparse_line(cure_formula(old)))
}

# The part of a regression's rows that holds the covariates of the cure fraction, or NULL.
cure_design <- function(estimator, rows) {
  if (has_cure(estimator)) if (is.null(cure_formula(estimator$dist))) rows else rows$designs$cure
}

# Why a quantity that is derived from a family can fail to exist.
describe_nonexistence <- function(estimator) {
  if (!has_cure(estimator)) {
    return("a heavy tail has an infinite mean")
  }
  paste(
    "with a cure fraction the mean is infinite, and so is the median when over half are cured;",
    "use a survival rate or a restricted mean"
  )
}

is_small_sample <- function(estimator) isTRUE(estimator[["small.sample"]])

# A user's psi has no tuning parameter.
alpha_grid <- function(estimator, alpha) if (has_distribution(estimator)) check_alpha(alpha) else NA_real_

refuse_without_distribution <- function(what) {
  abort("An mestimate() fit has no distribution, and so no ", what, ". See influence_curve().")
}
