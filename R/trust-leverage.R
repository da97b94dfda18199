# The rules of trust for patients with extreme covariates, and for the leverage weights that resist them.

# Which coefficients some patients decide, from the `estimate` and `variance` of the fits `with` and `without` them.
# Either they supply nearly all the precision, or they move the estimate by over one standard error, and by over twice
# what chance would. Under a correct model, the variance of that move is the difference of the two variances.
# A few rows far from a variable's only other two values are a `code`, and need move it by only one standard error.
decided_coefficients <- function(model, with, without, code = FALSE) {
  least <- if (code) with$variance else pmax(without$variance, 2^2 * (without$variance - with$variance))
  moved <- (without$estimate - with$estimate)^2 > least
  decided <- moved | without$variance > most_error_inflation^2 * with$variance
  decided & !is.na(decided) & is_coefficient(model)
}

# The sets of `extreme_covariates()` that decide a coefficient of the ordinary fit. Each has the name of its `column`,
# the `values` of that, the positions of its `rows`, the coefficients that it has `decided`, and the
# `ordinary_variances` without it. A sample without extreme covariates is not refitted.
deciding_extremes <- function(estimation) {
  model <- estimation$model
  sample <- estimation$sample
  if (is.null(sample[["columns"]])) {
    return(list())
  }
  patients <- add_patient_ids(sample)$id
  designs <- c(list(sample), if (!is.null(cure_formula(model$estimator$dist))) sample$designs["cure"])
  extremes <- unlist(lapply(unname(designs), extreme_sets, patients), recursive = FALSE)
  if (isTRUE(model$estimator$leverage)) extremes <- Filter(function(extreme) !extreme$weighted, extremes)
  extremes <- extremes[!duplicated(lapply(extremes, `[[`, "rows"))]
  rows <- lapply(extremes, `[[`, "rows")
  refits <- if (length(rows) > 0L) quiet_refit(ordinary_refits(estimation, patients, rows))
  refit <- function(k) lapply(refits, function(values) values[, k])
  judged <- lapply(if (!is.null(refits)) seq_along(extremes), function(k) {
    without <- refit(k + 1L)
    decided <- decided_coefficients(model, refit(1L), without, extremes[[k]]$code)
    c(extremes[[k]], list(decided = decided, ordinary_variances = without$variance))
  })
  Filter(function(extreme) any(extreme$decided), judged)
}

basis_pattern <- "(^|:)(poly|polym|ns|bs)[(]"

# The `extreme_covariates()` of a design, each with its `column`, `values` and `rows`, whether leverage weights act on
# that column (`weighted`), and whether it is a `code`. Such a set can hold ordinary values along with a wrong one, so
# the rows beyond its widest gap are listed before it, as a smaller set.
extreme_sets <- function(design, patients) {
  x <- design$x
  names <- design$columns$names[!design$columns$aliased]
  # The columns of a spline or a polynomial have gaps where its variable has none, so that is examined in their place.
  if (any(grepl(basis_pattern, names))) {
    names <- c(names, colnames(design[["continuous"]]))
    plain <- !grepl(basis_pattern, names) & !duplicated(names)
    x <- cbind(x, design[["continuous"]])[, plain, drop = FALSE]
    names <- names[plain]
  }
  sets <- extreme_covariates(list(x = x, columns = design_columns(names)), patients)
  unlist(recursive = FALSE, lapply(names(sets), function(column) {
    values <- x[, match(column, names)]
    rows <- which(patients %in% sets[[column]])
    distances <- stats::ave(abs(values[rows] - stats::median(values)), patients[rows], FUN = max)
    steps <- sort(unique(distances))
    outermost <- rows[distances >= c(steps[which.max(diff(log(steps))) + 1L], 0)[1L]]
    weighted <- is_continuous(values)
    code <- !weighted && length(sets[[column]]) <= most_outliers(max(patients))
    lapply(list(outermost, rows), function(rows) {
      list(column = column, values = values, rows = rows, weighted = weighted, code = code)
    })
  }))
}

# The ordinary fit to everyone, and then without the `patients` of each of a list of `rows`.
ordinary_refits <- function(estimation, patients, rows) {
  has_ordinary <- any(estimation$alpha == 0 & estimation$available)
  fits <- if (has_ordinary) estimation$fits else fit_alphas(estimation$model, estimation$sample, 0)
  estimate <- fits$estimate[, match(0, fits$alpha)]
  sets <- c(list(integer()), lapply(rows, function(rows) unique(patients[rows])))
  refits_without(estimation$model, add_patient_ids(estimation$sample), estimate, sets, variances_only = TRUE)
}

# The sample with an `id` for each row's patient. Without delayed entry or `id`, a cluster is a centre or a family, and
# not one patient, so each row is then a patient.
add_patient_ids <- function(sample) {
  sample$id <- if (is.null(sample[["id"]] %||% sample[["entry"]])) seq_along(sample$time) else row_patients(sample)
  sample
}

# A robust fit may already ignore the patients who decide the ordinary one, so each alpha is refitted without them.
diagnose_leverage <- function(estimation) {
  if (length(estimation$extremes) == 0L) {
    return(NULL)
  }
  model <- estimation$model
  sample <- add_patient_ids(estimation$sample)
  moments <- function(fits) list(estimate = fits$estimate, variance = parameter_variances(fits))
  decided <- lapply(estimation$extremes, function(extreme) {
    tested <- extreme$decided & estimation$used
    without <- if (any(tested) && any(estimation$alpha > 0)) {
      quiet_refit(fit_alphas(model, without_patients(sample, row_patients(sample)[extreme$rows]), estimation$alpha))
    }
    decided <- matrix(FALSE, model$width, length(estimation$alpha))
    if (!is.null(without)) {
      decided[] <- decided_coefficients(model, moments(estimation$fits), moments(without), extreme$code)
    }
    decided[, estimation$alpha == 0] <- TRUE
    decided & tested
  })
  # For each column, the set that decides at the most alpha is named, and the smaller set if there is a tie.
  reach <- vapply(decided, function(decided) sum(colSums(decided) > 0L), 0L)
  extremes <- smallest_extremes(estimation$extremes[order(-reach)[seq_len(sum(reach > 0L))]])
  if (length(extremes) == 0L) {
    return(NULL)
  }
  decided <- Reduce(`|`, decided)
  affected <- rowSums(decided) > 0L
  new_diagnostic(
    "robwald_leverage", estimation, colSums(decided) > 0L, affected = affected,
    "extreme values decide the estimate of ", name_coefficients(model, affected), ": ",
    describe_extremes(estimation, extremes), ". ", advise_on_extremes(extremes)
  )
}

advise_on_extremes <- function(extremes) {
  named <- function(which) enumerate(ticked(vapply(extremes[which], `[[`, "", "column")), 4L)
  skewed <- vapply(extremes, function(extreme) is_skewed(extreme$values[-extreme$rows]), NA)
  weighted <- vapply(extremes, `[[`, NA, "weighted")
  remedy <- if (!all(weighted)) {
    paste0("make ", named(!weighted), " a factor. Leverage weights do not act on a variable with so few values.")
  } else if (any(skewed)) {
    paste0(
      "transform ", named(skewed), ", for example with a logarithm. ",
      "leverage = TRUE would give no weight to many patients in the tail of a skewed covariate."
    )
  } else {
    "leverage = TRUE shows the result without them."
  }
  paste("Check them for errors and for codes of missing data. If they are right,", remedy)
}

smallest_extremes <- function(extremes) extremes[!duplicated(vapply(extremes, `[[`, "", "column"))]

# A covariate is skewed if it reaches this many times as far from its median on one side as on the other.
skewed_reach <- 3

is_skewed <- function(values) {
  reach <- diff(stats::quantile(values, c(0.02, 0.5, 0.98), names = FALSE))
  is_continuous(values, most_score_values) && max(reach) > skewed_reach * min(reach)
}

# The rows and the values of some `deciding_extremes()`, as in "`age` is 650 in row 57".
describe_extremes <- function(estimation, extremes) {
  labels <- row_labels(estimation$sample)
  clauses <- vapply(extremes, FUN.VALUE = "", function(extreme) {
    rows <- unique(labels[extreme$rows])
    values <- unique(format_number(signif(range(extreme$values[extreme$rows]), 4L)))
    paste0(
      ticked(extreme$column), " is ", paste(values, collapse = " to "), " in ", plural(length(rows), "row"), " ",
      enumerate(rows, 6L)
    )
  })
  paste(clauses, collapse = "; ")
}

# Extreme covariates can be behind a second root, or few degrees of freedom, of the parameters that are `affected`.
extremes_hint <- function(estimation, affected) {
  extremes <- smallest_extremes(Filter(function(extreme) any(extreme$decided & affected), estimation$extremes))
  if (length(extremes) > 0L && is.null(flagged_alpha(estimation$diagnostics, "robwald_leverage"))) {
    cause <- describe_extremes(estimation, extremes)
    paste0(" Extreme values may be the cause: ", cause, ". ", advise_on_extremes(extremes))
  }
}

# The numbers of `patients` and `events` to which leverage weights give no weight, the `total` of patients, and
# whether the weights are `acting` at all; or NULL if the model has none. It warns if those patients are more than a
# few. The result is valid for the others, so this is no diagnostic.
count_weightless <- function(model, sample, fits) {
  if (!isTRUE(model$estimator$leverage)) {
    return(NULL)
  }
  k <- which(!is.na(fits$estimate[1L, ]))[1L]
  weight <- fit_row_values(bare_fit(model, sample, fits$alpha[k], fits$estimate[, k]), "leverage")[, 1L]
  count <- if (weights_are_counts(model$estimator)) sample$weight else rep(1, length(weight))
  patients <- add_patient_ids(sample)$id
  first <- !duplicated(patients)
  counts <- list(
    patients = sum(count[first & !patients %in% patients[weight > 0]]),
    events = sum(count[has_failed(sample) & weight == 0]), total = sum(count[first]), acting = any(weight < 1)
  )
  if (counts$patients > few_share * counts$total) warn_unless_muffled(describe_weightless(counts), "robwald_weightless")
  counts
}

describe_weightless <- function(counts) {
  if (isFALSE(counts[["acting"]])) {
    "leverage = TRUE changes nothing here, because no patient has an outlying value of a continuous covariate."
  } else if (!is.null(counts)) {
    share <- counts$patients / counts$total
    paste0(
      "leverage = TRUE gives no weight to ", format_count(counts$patients), " of the ", format_count(counts$total),
      " patients (", format_percent(share, 2L), ") and ", format_count(counts$events), " of the events. ",
      "It does so at alpha = 0 too, so that is no longer the ordinary fit.",
      if (share > few_share) " The result is of the others only. If a covariate is skewed, transform it instead."
    )
  }
}
