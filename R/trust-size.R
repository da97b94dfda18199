# The rules of trust for small samples.

# The independent events, or degrees of freedom, that a large-sample test of so many restrictions needs.
enough_events <- function(restrictions) 25 + 5 * restrictions
events_per_coefficient <- 10
# With fewer than this, the bootstrap falls short too.
least_for_bootstrap <- 10
# Above these alpha, so does small.sample, which needs so many events a coefficient for each.
small_sample_alpha <- c(0, 0.25, 0.5)
small_sample_events <- c(0, 4, 8)

# The alpha up to which small.sample corrects a small regression. With delayed entry or strata there is none.
corrected_alpha <- function(case) {
  plain <- is.null(case$sample[["entry"]]) && nlevels(case$sample$stratum) < 2L
  if (!is_small_sample(case$model$estimator) || !plain) {
    return(-Inf)
  }
  events <- sum(has_failed(case$sample)) / length(in_block(case$model, "location", "cure"))
  small_sample_alpha[findInterval(events, small_sample_events)]
}

# `least` is the smallest count of events, clusters or degrees of freedom.
size_diagnostic <- function(case, touched, found, least = Inf) {
  clustered <- !is.null(case$sample[["cluster"]])
  remedy <- if (can_permute(case)) {
    "Use permute = 999."
  } else if ((corrected <- corrected_alpha(case)) >= 0) {
    paste0("Use alpha = ", corrected, if (corrected > 0) " or less", ", where the small-sample correction is enough.")
  } else if (!is.null(case$model$advice$small) && !clustered && !is_small_sample(case$model$estimator)) {
    case$model$advice$small
  } else if (least < least_for_bootstrap) {
    "The sample is also too small for the bootstrap to correct this."
  } else {
    "Use robwald() with boot = 999."
  }
  new_diagnostic(
    if (clustered) "robwald_few_clusters" else "robwald_few_events", case, touched,
    found, ", so p-values can be too small and intervals too narrow. ", remedy, leverage_hint(case)
  )
}

diagnose_small_groups <- function(case) {
  events <- case$fitted$events
  needed <- if (uses(case, "boot")) least_for_bootstrap else enough_events(case$restrictions)
  few <- case$groups & round(events) < needed
  if (any(few) && !is_permuted(case)) {
    clustered <- !is.null(case$sample[["cluster"]])
    size_diagnostic(case, TRUE, paste0(
      "there are", if (clustered || !is.null(case$sample[["weight"]])) " in effect", " fewer than ", needed,
      if (clustered) " clusters with", " events", in_groups(case, few)
    ), round(min(events[few])))
  }
}

# Resampling corrects the p-value of a small test, and leaves a Wald interval as it was.
diagnose_resampled_interval <- function(test) {
  resampled <- (uses(test, "permute") || uses(test, "boot")) && !all(is.na(test$table$std.error))
  counts <- test$sample$counts
  if (resampled && any(counts$events[counts$rows > 0L] < enough_events(1L))) {
    list(class = "robwald_few_events", text = paste(
      "Resampling corrects the p-value, but not the confidence interval. That comes from the large-sample test,",
      "and can be too narrow with fewer than", enough_events(1L), "events in a group."
    ))
  }
}

# The degrees of freedom of a test's hypothesis, or of each coefficient of a fit but the intercept.
case_degrees <- function(case, enough) {
  model <- case$model
  if (is.null(case$jacobian)) {
    at <- setdiff(in_block(model, "location", "cure"), match(c("(Intercept)", "cure:(Intercept)"), model$names))
    at <- c(at, if (model$strata > 1L) in_block(model, "scale"), if (length(at) == 0L) 1L)
    jacobian <- array(diag(model$width)[, at], c(1L, model$width, length(at)))
    return(stats::setNames(contrast_degrees(model, case$sample, jacobian, enough, FALSE), ticked(model$names[at])))
  }
  first <- which(is.finite(colSums(case$jacobian, dims = 2L)))[1L]
  jacobian <- case$jacobian[, , first, drop = FALSE]
  joint <- c(`the test` = contrast_degrees(model, case$sample, jacobian, enough, FALSE))
  if (nrow(jacobian) == 1L) {
    return(joint)
  }
  # Those of a joint test are an average, which hides one restriction that has next to none.
  least <- min(contrast_degrees(model, case$sample, aperm(jacobian, 3:1), least_for_bootstrap, FALSE))
  if (least < min(least_for_bootstrap, joint)) c(`part of the test` = least) else joint
}

diagnose_small_regression <- function(case) {
  model <- case$model
  needed <- if (uses(case, "boot")) least_for_bootstrap else enough_events(case$restrictions)
  degrees <- case_degrees(case, needed)
  subject <- function(which) paste(enumerate(names(degrees)[which], 4L), plural(sum(which), "rests", "rest"), "on")
  if (any(degrees == 0)) {
    return(new_diagnostic(
      "robwald_few_events", case, TRUE, subject(degrees == 0), " one event alone",
      if (!is.null(case$sample[["lone_rows"]])) paste0(" (", case$sample$lone_rows, ")"),
      ", so there is no valid standard error. Merge rare levels."
    ))
  }
  touched <- case$alpha > corrected_alpha(case)
  coefficients <- length(in_block(model, "location", "cure"))
  events <- sum(has_failed(case$sample))
  if (any(degrees < needed)) {
    size_diagnostic(case, touched, paste0(
      subject(degrees < needed), " few ", if (is.null(case$sample[["cluster"]])) "events" else "clusters",
      " (about ", format_number(round(min(degrees))), " degrees of freedom)"
    ), min(degrees))
  } else if (events < events_per_coefficient * coefficients && !uses(case, "boot")) {
    size_diagnostic(case, touched, paste("there are", events, "events for", coefficients, "coefficients"))
  }
}

# Rows of one patient are not independent if the events recur, and must be resampled together.
diagnose_pieces <- function(case) {
  pieces <- case$sample[["unidentified"]]
  recurrent <- identical(pieces, "recurrent")
  new_diagnostic(
    "robwald_needs_id", case, recurrent || (!is.null(pieces) && (uses(case, "boot") || uses(case, "permute"))),
    "the rows look like ", if (recurrent) "recurrent events" else "pieces of patients' follow-up",
    " but are treated as independent patients, so p-values can be too small and intervals too narrow. ", pieces_advice
  )
}
