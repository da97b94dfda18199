# The rules of trust for small samples.

# The independent events, or degrees of freedom, that a large-sample test of so many restrictions needs.
enough_events <- function(restrictions) 25 + 5 * restrictions
events_per_coefficient <- 10
# With fewer than this, the bootstrap falls short too.
least_for_bootstrap <- 10
# small.sample is enough up to each of these alpha if there are the matching number of events for each coefficient.
small_sample_alpha <- c(0, 0.25, 0.5)
small_sample_events <- c(0, 4, 8)

# The alpha up to which small.sample would correct a small regression. It corrects no other model, and none with
# clusters, delayed entry or strata.
correctable_alpha <- function(estimation) {
  sample <- estimation$sample
  plain <- is.null(sample[["entry"]] %||% sample[["cluster"]]) && nlevels(sample$stratum) < 2L
  if (!inherits(estimation$model, "aft_model") || !plain) {
    return(-Inf)
  }
  small_sample_alpha[findInterval(sum(has_failed(sample)) / sum(is_coefficient(estimation$model)), small_sample_events)]
}

# `least` is the smallest count of events, clusters or degrees of freedom.
size_remedy <- function(estimation, least) {
  correctable <- correctable_alpha(estimation)
  limit <- paste0("alpha = ", correctable, if (correctable > 0) " or less")
  if (can_permute(estimation)) {
    paste0("Use ", resampling_arguments(estimation, "permute"), ".")
  } else if (correctable >= 0 && is_small_sample(estimation$model$estimator)) {
    paste0("Use ", limit, ", where the small-sample correction is enough.")
  } else if (correctable >= 0) {
    caveat <- if (any(estimation$alpha > correctable)) paste(", which is enough only at", limit)
    paste0("Use small.sample = TRUE", caveat, ".")
  } else if (least < least_for_bootstrap) {
    "The sample is also too small for the bootstrap to correct this."
  } else {
    paste0("Use ", if (!is_test(estimation)) "robwald() with ", resampling_arguments(estimation, "boot"), ".")
  }
}

# `heavy` says that the sample is small only because its weights are unequal.
size_diagnostic <- function(estimation, touched, finding, least = Inf, affected = TRUE, heavy = FALSE) {
  new_diagnostic(
    if (is.null(estimation$sample[["cluster"]])) "robwald_few_events" else "robwald_few_clusters", estimation, touched,
    finding, ", so p-values can be too small and intervals too narrow. ", size_remedy(estimation, least),
    if (heavy) paste("", heavy_weights_advice), extremes_hint(estimation, affected), affected = affected
  )
}

heavy_weights_advice <- "Check the largest weights, and consider truncating them."

has_unequal_weights <- function(sample) any(sample[["weight"]] != sample[["weight"]][1L])

diagnose_small_groups <- function(estimation) {
  sample <- estimation$sample
  events <- round(estimation$fits$events)
  needed <- if (is_resampled_by(estimation, "boot")) least_for_bootstrap else enough_events(estimation$restrictions)
  few <- estimation$groups & events < needed
  if (!any(few) || is_permuted(estimation)) {
    return(NULL)
  }
  clustered <- !is.null(sample[["cluster"]])
  counted <- paste0("fewer than ", needed, if (clustered) " clusters with", " events", in_groups(estimation, few))
  heavy <- has_unequal_weights(sample) && all(unweighted_events(sample)[few] >= needed)
  finding <- if (heavy) {
    paste("a few large weights dominate, and leave the precision of", counted)
  } else {
    paste0("there are ", if (clustered || !is.null(sample[["weight"]])) "in effect ", counted)
  }
  size_diagnostic(estimation, TRUE, finding, min(events[few]), rep(few, each = estimation$model$width), heavy)
}

# Each group's effective number of events, or of clusters with events, if the rows had no weights.
unweighted_events <- function(sample) {
  vapply(rows_by_group(sample), FUN.VALUE = 0, function(rows) {
    events <- summed_within(as.double(has_failed(sample)[rows]), sample[["cluster"]][rows])
    round(sum(events)^2 / sum(events^2))
  })
}

# Resampling corrects the p-value of a small test, and leaves a Wald interval as it was.
diagnose_resampled_interval <- function(test) {
  resampled <- is_resampled_by(test, c("boot", "permute")) && !all(is.na(test$table$std.error))
  counts <- test$sample$counts
  if (resampled && any(counts$events[counts$rows > 0L] < enough_events(1L))) {
    list(class = "robwald_few_events", text = paste(
      "Resampling corrects the p-value, but not the confidence interval. That comes from the large-sample test,",
      "and can be too narrow with fewer than", enough_events(1L), "events in a group."
    ))
  }
}

# The degrees of freedom of a test's hypothesis at each alpha, or of each coefficient of a fit except the intercept.
# Each is named for what it belongs to, as a message would say it.
tested_degrees <- function(estimation, enough) {
  model <- estimation$model
  degrees <- function(jacobian, enough) contrast_degrees(model, estimation$sample, jacobian, enough, FALSE)
  if (is.null(estimation$jacobian)) {
    at <- setdiff(which(is_coefficient(model)), match(c("(Intercept)", "cure:(Intercept)"), model$names))
    at <- c(at, if (model$strata > 1L) in_block(model, "scale"), if (length(at) == 0L) 1L)
    jacobian <- array(diag(model$width)[, at], c(1L, model$width, length(at)))
    return(stats::setNames(degrees(jacobian, enough), model$names[at]))
  }
  at_alpha <- function(k) {
    jacobian <- estimation$jacobian[, , k, drop = FALSE]
    joint <- degrees(jacobian, enough)
    # The degrees of a joint test are an average, which can hide a restriction that has almost none.
    least <- if (nrow(jacobian) > 1L) min(degrees(aperm(jacobian, 3:1), least_for_bootstrap)) else Inf
    if (isTRUE(least < min(least_for_bootstrap, joint))) c(`part of the test` = least) else c(`the test` = joint)
  }
  # A linear hypothesis has the same Jacobian at every alpha.
  jacobians <- lapply(seq_along(estimation$alpha), function(k) estimation$jacobian[, , k])
  distinct <- which(!duplicated(jacobians))
  if (length(distinct) == 1L) rep(at_alpha(1L), length(jacobians)) else unlist(lapply(seq_along(jacobians), at_alpha))
}

# NULL if all `degrees` are at least those `needed`. Otherwise the alpha that are `touched`, the parameters that are
# `affected`, the `least` degrees, and the `subject` of a sentence about them.
short_of_degrees <- function(estimation, degrees, needed) {
  few <- degrees < needed & !is.na(degrees)
  if (any(few)) {
    names <- unique(names(degrees)[few])
    tested <- !is.null(estimation$jacobian)
    subject <- if (tested) names[1L] else enumerate(ticked(names), 4L)
    list(
      touched = if (tested) few else TRUE,
      affected = if (tested) estimation$used else estimation$model$names %in% names,
      least = min(degrees[few]), subject = paste(subject, if (tested || length(names) == 1L) "rests" else "rest", "on")
    )
  }
}

# Whether degrees of freedom fall short only because the weights are unequal.
is_due_to_weights <- function(estimation, needed) {
  if (!has_unequal_weights(estimation$sample)) {
    return(FALSE)
  }
  estimation$sample$weight[] <- 1
  all(tested_degrees(estimation, needed) >= needed, na.rm = TRUE)
}

# The baseline hazard of a Cox model needs as many events as a coefficient does, so it gives a `baseline` of 1.
diagnose_small_regression <- function(estimation, baseline = 0L) {
  sample <- estimation$sample
  needed <- if (is_resampled_by(estimation, "boot")) least_for_bootstrap else enough_events(estimation$restrictions)
  degrees <- tested_degrees(estimation, needed)
  short <- short_of_degrees(estimation, degrees, needed)
  coefficients <- sum(is_coefficient(estimation$model))
  events <- sum(has_failed(sample))
  crowded <- events < events_per_coefficient * (coefficients + baseline) && !is_resampled_by(estimation, "boot")
  uncorrected <- !is_small_sample(estimation$model$estimator) | estimation$alpha > correctable_alpha(estimation)
  if (is.null(short)) {
    return(size_diagnostic(estimation, crowded & uncorrected, describe_events(events, coefficients)))
  }
  affected <- crowded | short$affected
  touched <- (crowded | short$touched) & uncorrected
  if (short$least == 0) {
    lone <- short_of_degrees(estimation, degrees, .Machine$double.xmin)
    return(new_diagnostic(
      "robwald_few_events", estimation, touched | lone$touched, lone$subject, " one event alone",
      if (!is.null(sample[["lone_rows"]])) paste0(" (", sample$lone_rows, ")"),
      ", so there is no valid standard error. Merge rare levels.", affected = affected
    ))
  }
  heavy <- is_due_to_weights(estimation, needed)
  few <- if (is.null(sample[["cluster"]])) "few events" else "few clusters"
  degrees_shown <- round(short$least, short$least < 1)
  finding <- paste0(
    short$subject, " ", if (heavy) "a few rows with large weights" else few,
    " (about ", format_number(degrees_shown), plural(degrees_shown, " degree", " degrees"), " of freedom)",
    if (crowded && !all(short$affected)) paste(", and", describe_events(events, coefficients))
  )
  size_diagnostic(estimation, touched, finding, short$least, affected, heavy)
}

describe_events <- function(events, coefficients) {
  counted <- paste(plural(events, "there is", "there are"), format_number(events), plural(events, "event"))
  paste(counted, "for", coefficients, plural(coefficients, "coefficient"))
}

# Rows of one patient are not independent if the events recur, and must be resampled together.
diagnose_pieces <- function(estimation) {
  pieces <- estimation$sample[["unidentified"]]
  recurrent <- identical(pieces, "recurrent")
  resampled <- !is.null(pieces) && is_resampled_by(estimation, c("boot", "permute"))
  new_diagnostic(
    "robwald_needs_id", estimation, recurrent || resampled,
    "the rows look like ", if (recurrent) "recurrent events" else "pieces of patients' follow-up",
    " but are treated as independent patients, so p-values can be too small and intervals too narrow. ", pieces_advice,
    if (isTRUE(estimation[["from_fit"]])) " For the test of a fit, give `id` to the fit and test it again."
  )
}
