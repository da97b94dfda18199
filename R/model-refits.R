# The ordinary fit (alpha = 0) without sets of patients, who are the numbers of `row_patients()`.

# The fits without each of a list of `sets`; an empty set gives the fit to everyone, which has the
# `estimate`. With `variances_only`, a matrix `variance` takes the place of the `covariance`. With `model_based`, the
# conditional method has the inverse information as its variance, as survreg() does.
#
# A coefficient of a regression is Inf or -Inf if it has no finite estimate, and NaN if the remaining rows do not
# determine it. The others then have their limiting estimates and variances. A fit that fails is a column of NaN.
refits_without <- function(model, sample, estimate, sets, variances_only = FALSE, model_based = FALSE) {
  size <- length(model$names)
  values <- map_refits(model, sample, estimate, sets, model_based, function(fits, sets) {
    rbind(fits$estimate, if (variances_only) parameter_variances(fits) else matrix(fits$covariance, size^2))
  })
  values <- values %||% matrix(0, size + if (variances_only) size else size^2, 0L)
  estimate <- values[seq_len(size), , drop = FALSE]
  spread <- values[-seq_len(size), , drop = FALSE]
  if (variances_only) {
    list(estimate = estimate, variance = spread)
  } else {
    as_fits(list(estimate = estimate, covariance = spread), model)
  }
}

# A refit of a parametric model is about this many times the work of a Cox model's.
parametric_work <- 10

# Refits without each set, and returns a matrix with a column for each. `summarise(fits, sets)` makes the columns of
# one batch, so that the covariances of a wide model need not all be held at once.
map_refits <- function(model, sample, estimate, sets, model_based, summarise) {
  original <- original_sets(sample, sets)
  distinct <- unique(original)
  if (length(distinct) == 0L) {
    return(NULL)
  }
  work <- model[["refit_work"]] %||% parametric_work
  batches <- plan_batches(length(distinct), length(sample$time) * work, 1L, model)
  refit <- batch_refitter(model, sample, estimate, model_based)
  values <- lapply_progress(batches, function(batch) {
    batch <- sets[distinct[seq(batch$from + 1, batch$to)]]
    summarise(as_fits(refit(batch), model), batch)
  })
  do.call(cbind, values)[, match(original, distinct), drop = FALSE]
}

# The function that gives the core's fits without some sets.
batch_refitter <- function(model, sample, estimate, model_based) {
  settings <- list(spec = core_spec(model, 0), estimate = as.double(estimate), model_based = model_based)
  refit <- function(rows, sets) {
    removed <- list(removed = as.integer(unlist(sets)), counts = as.double(lengths(sets)))
    request <- c(settings, removed, list(sample = rows, patient = row_patients(rows)))
    call_core(core_leave_out, request, model)$fits[c("estimate", "covariance")]
  }
  rows <- core_sample(model, sample)
  if (length(rows$time) == length(sample$time) || !is.null(sample[["cluster"]])) {
    return(function(sets) refit(rows, sets))
  }
  # Pieces of follow-up without an `id` are removed before they are joined.
  function(sets) {
    each <- lapply(sets, function(set) refit(core_sample(model, without_patients(sample, set)), list(integer())))
    lapply(c(estimate = "estimate", covariance = "covariance"), function(name) unlist(lapply(each, `[[`, name)))
  }
}

# A coefficient that moves the linear predictor by this much has the effect of an infinite one.
far_predictor <- 30

# The sample of a regression in which the coefficients that have no finite estimate are held fixed, so that the others
# can be fitted at any alpha. Such a column is marked as aliased, and an infinite effect becomes an offset. The search
# for the ordinary fit begins at `estimate`.
determined_sample <- function(estimator, sample, estimate) {
  repeat {
    model <- sample_model(estimator, sample)
    limits <- refits_without(model, sample, estimate, list(integer()))$estimate[seq_len(ncol(sample$x)), 1L]
    if (all(is.finite(limits)) || !any(is.finite(limits)) || has_cure(estimator)) {
      return(sample)
    }
    j <- max(which(!is.finite(limits)))
    column <- sample$x[, j]
    if (is.infinite(limits[j])) {
      sample$offset <- sample$offset + sign(limits[j]) * far_predictor * column / min(diff(sort(unique(column))))
    }
    sample[c("continuous", "continuous_columns")] <- list(continuous_matrix(sample), NULL)
    sample$x <- sample$x[, -j, drop = FALSE]
    sample$columns$aliased[match(model$names[j], sample$columns$names)] <- TRUE
    estimate <- estimate[-j]
  }
}

# For each patient, the first of the identical patients that `freq` made of the same rows of the data.
original_patients <- function(sample) {
  patients <- row_patients(sample)
  if (!has_repeated_rows(sample)) {
    return(seq_len(max(patients)))
  }
  first_row <- sample$data_row[match(seq_len(max(patients)), patients)]
  match(first_row, first_row)
}

# For each set, the position of the first set that is the same but for such identical patients.
original_sets <- function(sample, sets) {
  original <- original_patients(sample)
  keys <- vapply(sets, function(set) paste(sort(original[set]), collapse = " "), "")
  match(keys, keys)
}

# Up to this many patients, the model is refitted without each of them.
all_refitted <- 1000L
# In a larger sample, about so many are chosen for each of these reasons.
candidate_counts <- c(influence = 120L, covariates = 50L, risk_share = 20L, times = 30L)

# The patients whose removal may change the `estimate` most. Above `all_refitted`, one stands for all their copies.
#
# First-order influence alone would miss a patient who dominates a risk set or lies far out in the covariates. The fit
# passes through such a patient, whose score is then near zero.
candidate_patients <- function(model, sample, estimate) {
  candidates_by(
    sample, dfbeta = by_patient(stacked_dfbeta(bare_fit(model, sample, 0, estimate)), sample), x = sample[["x"]],
    shares = excess_risk_shares(model, sample, estimate)
  )
}

# Chooses those patients by their `dfbeta`, and by any covariates `x` and `shares` of risk sets of the rows. These
# arguments are evaluated only if the sample is too large to refit without everyone in turn.
candidates_by <- function(sample, dfbeta, x, shares = NULL) {
  original <- original_patients(sample)
  if (length(original) <= all_refitted) {
    return(seq_along(original))
  }
  distinct <- unique(original)
  if (length(distinct) <= all_refitted) {
    return(distinct)
  }
  patients <- original[row_patients(sample)]
  extremes <- function(values, reason, owners = patients, sides = c(1, -1)) {
    if (length(sides) * ncol(values) > candidate_counts[[reason]]) values <- cbind(greatest_deviations(values))
    each <- candidate_counts[[reason]] %/% (length(sides) * ncol(values))
    highest <- function(side, j) utils::head(unique(owners[order(-side * values[, j], na.last = NA)]), each)
    lapply(seq_len(ncol(values)), function(j) lapply(sides, highest, j))
  }
  time <- nominal_times(sample)
  sort(unique(unlist(c(
    extremes(dfbeta, "influence", original),
    if (!is.null(x)) extremes(cbind(x, stats::hat(x)), "covariates"),
    if (!is.null(shares)) extremes(cbind(shares), "risk_share", sides = 1),
    extremes(cbind(time, replace(time, !has_failed(sample), NA)), "times")
  ))))
}

# For each row of a matrix, its greatest distance from the mean of a column, in standard deviations.
greatest_deviations <- function(values) {
  deviation <- function(j) abs(values[, j] - mean(values[, j])) / stats::sd(values[, j])
  Reduce(function(greatest, j) pmax(greatest, deviation(j), na.rm = TRUE), seq_len(ncol(values)), 0)
}

#' @export
excess_risk_shares.default <- function(model, sample, estimate) NULL
