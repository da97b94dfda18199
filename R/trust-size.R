# The rules of trust for small samples.

# The independent events, or degrees of freedom, that a large-sample test of so many restrictions needs.
enough_events <- function(restrictions) 25 + 5 * restrictions
events_per_coefficient <- 10
# With fewer than this, the bootstrap falls short too.
least_for_bootstrap <- 10
# Above these alpha, so does small.sample, which needs so many events a coefficient for each.
small_sample_alpha <- c(0, 0.25, 0.5)
small_sample_events <- c(0, 4, 8)

# The alpha up to which small.sample would correct a small regression. It corrects no other model, and none with
# clusters, delayed entry or strata.
correctable_alpha <- function(case) {
  sample <- case$sample
  plain <- is.null(sample[["entry"]] %||% sample[["cluster"]]) && nlevels(sample$stratum) < 2L
  if (!inherits(case$model, "aft_model") || !plain) {
    return(-Inf)
  }
  small_sample_alpha[findInterval(sum(has_failed(sample)) / sum(is_coefficient(case$model)), small_sample_events)]
}

# `least` is the smallest count of events, clusters or degrees of freedom.
size_remedy <- function(case, least) {
  correctable <- correctable_alpha(case)
  limit <- paste0("alpha = ", correctable, if (correctable > 0) " or less")
  if (can_permute(case)) {
    paste0("Use ", resampling_arguments(case, "permute"), ".")
  } else if (correctable >= 0 && is_small_sample(case$model$estimator)) {
    paste0("Use ", limit, ", where the small-sample correction is enough.")
  } else if (correctable >= 0) {
    paste0("Use small.sample = TRUE", if (any(case$alpha > correctable)) paste(", which is enough only at", limit), ".")
  } else if (least < least_for_bootstrap) {
    "The sample is also too small for the bootstrap to correct this."
  } else {
    paste0("Use ", if (!is_test_case(case)) "robwald() with ", resampling_arguments(case, "boot"), ".")
  }
}

# With `heavy`, equal weights would have given no warning.
size_diagnostic <- function(case, touched, finding, least = Inf, affected = TRUE, heavy = FALSE) {
  new_diagnostic(
    if (is.null(case$sample[["cluster"]])) "robwald_few_events" else "robwald_few_clusters", case, touched,
    finding, ", so p-values can be too small and intervals too narrow. ", size_remedy(case, least),
    if (heavy) paste("", heavy_weights_advice), extremes_hint(case, affected), affected = affected
  )
}

heavy_weights_advice <- "Check the largest weights, and consider truncating them."

has_unequal_weights <- function(sample) any(sample[["weight"]] != sample[["weight"]][1L])

# The same case with every row counted once.
unweighted_case <- function(case) {
  case$sample$weight[] <- 1
  case
}

diagnose_small_groups <- function(case) {
  sample <- case$sample
  events <- round(case$fitted$events)
  needed <- if (is_resampled_by(case, "boot")) least_for_bootstrap else enough_events(case$restrictions)
  few <- case$groups & events < needed
  if (!any(few) || is_permuted(case)) {
    return(NULL)
  }
  clustered <- !is.null(sample[["cluster"]])
  counted <- paste0("fewer than ", needed, if (clustered) " clusters with", " events", in_groups(case, few))
  heavy <- has_unequal_weights(sample) && all(unweighted_events(sample)[few] >= needed)
  finding <- if (heavy) {
    paste("a few large weights dominate, and leave the precision of", counted)
  } else {
    paste0("there are ", if (clustered || !is.null(sample[["weight"]])) "in effect ", counted)
  }
  size_diagnostic(case, TRUE, finding, min(events[few]), rep(few, each = case$model$width), heavy)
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

# The degrees of freedom of a test's hypothesis at each alpha, or of each coefficient of a fit but the intercept. Their
# names say what has them.
case_degrees <- function(case, enough) {
  model <- case$model
  degrees <- function(jacobian, enough) contrast_degrees(model, case$sample, jacobian, enough, FALSE)
  if (is.null(case$jacobian)) {
    at <- setdiff(which(is_coefficient(model)), match(c("(Intercept)", "cure:(Intercept)"), model$names))
    at <- c(at, if (model$strata > 1L) in_block(model, "scale"), if (length(at) == 0L) 1L)
    jacobian <- array(diag(model$width)[, at], c(1L, model$width, length(at)))
    return(stats::setNames(degrees(jacobian, enough), model$names[at]))
  }
  at_alpha <- function(k) {
    jacobian <- case$jacobian[, , k, drop = FALSE]
    joint <- degrees(jacobian, enough)
    # Those of a joint test are an average, which hides one restriction that has next to none.
    least <- if (nrow(jacobian) > 1L) min(degrees(aperm(jacobian, 3:1), least_for_bootstrap)) else Inf
    if (isTRUE(least < min(least_for_bootstrap, joint))) c(`part of the test` = least) else c(`the test` = joint)
  }
  # A linear hypothesis has the same Jacobian at every alpha.
  jacobians <- lapply(seq_along(case$alpha), function(k) case$jacobian[, , k])
  distinct <- which(!duplicated(jacobians))
  if (length(distinct) == 1L) rep(at_alpha(1L), length(jacobians)) else unlist(lapply(seq_along(jacobians), at_alpha))
}

# What has fewer `degrees` than are `needed`: the alpha that are `touched`, the parameters that are `affected`, the
# `least` degrees, and the start of a sentence, as its `subject`. NULL if nothing has.
short_of_degrees <- function(case, degrees, needed) {
  few <- degrees < needed & !is.na(degrees)
  if (any(few)) {
    names <- unique(names(degrees)[few])
    tested <- !is.null(case$jacobian)
    subject <- if (tested) names[1L] else enumerate(ticked(names), 4L)
    list(
      touched = if (tested) few else TRUE, affected = if (tested) case$used else case$model$names %in% names,
      least = min(degrees[few]), subject = paste(subject, if (tested || length(names) == 1L) "rests" else "rest", "on")
    )
  }
}

# Whether degrees of freedom fall short only because the weights are unequal.
is_due_to_weights <- function(case, needed) {
  has_unequal_weights(case$sample) && all(case_degrees(unweighted_case(case), needed) >= needed, na.rm = TRUE)
}

# The baseline hazard of a Cox model needs as many events as a coefficient does, so it gives a `baseline` of 1.
diagnose_small_regression <- function(case, baseline = 0L) {
  sample <- case$sample
  needed <- if (is_resampled_by(case, "boot")) least_for_bootstrap else enough_events(case$restrictions)
  degrees <- case_degrees(case, needed)
  short <- short_of_degrees(case, degrees, needed)
  coefficients <- sum(is_coefficient(case$model))
  events <- sum(has_failed(sample))
  crowded <- events < events_per_coefficient * (coefficients + baseline) && !is_resampled_by(case, "boot")
  uncorrected <- !is_small_sample(case$model$estimator) | case$alpha > correctable_alpha(case)
  if (is.null(short)) {
    return(size_diagnostic(case, crowded & uncorrected, describe_events(events, coefficients)))
  }
  affected <- crowded | short$affected
  touched <- (crowded | short$touched) & uncorrected
  if (short$least == 0) {
    lone <- short_of_degrees(case, degrees, .Machine$double.xmin)
    return(new_diagnostic(
      "robwald_few_events", case, touched | lone$touched, lone$subject, " one event alone",
      if (!is.null(sample[["lone_rows"]])) paste0(" (", sample$lone_rows, ")"),
      ", so there is no valid standard error. Merge rare levels.", affected = affected
    ))
  }
  heavy <- is_due_to_weights(case, needed)
  few <- if (is.null(sample[["cluster"]])) "few events" else "few clusters"
  finding <- paste0(
    short$subject, " ", if (heavy) "a few rows with large weights" else few,
    " (about ", format_number(round(short$least, short$least < 1)), " degrees of freedom)",
    if (crowded && !all(short$affected)) paste(", and", describe_events(events, coefficients))
  )
  size_diagnostic(case, touched, finding, short$least, affected, heavy)
}

describe_events <- function(events, coefficients) {
  counted <- paste(plural(events, "there is", "there are"), format_number(events), plural(events, "event"))
  paste(counted, "for", coefficients, plural(coefficients, "coefficient"))
}

# Rows of one patient are not independent if the events recur, and must be resampled together.
diagnose_pieces <- function(case) {
  pieces <- case$sample[["unidentified"]]
  recurrent <- identical(pieces, "recurrent")
  new_diagnostic(
    "robwald_needs_id", case, recurrent || (!is.null(pieces) && is_resampled_by(case, c("boot", "permute"))),
    "the rows look like ", if (recurrent) "recurrent events" else "pieces of patients' follow-up",
    " but are treated as independent patients, so p-values can be too small and intervals too narrow. ", pieces_advice,
    if (isTRUE(case[["from_fit"]])) " For the test of a fit, give `id` to the fit and test it again."
  )
}
