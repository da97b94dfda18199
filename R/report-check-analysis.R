# Whatever robcheck() is given becomes an analysis, which has
#
# * the `title`, `sample` and `variables` of its rows, the `unit` that is left out, and the `labels` that name those;
# * its `terms`; for each the name of its `ratios` or NA, the `errors` that shifts are measured in, and whether it is
#   `infinite`; and their `null`;
# * tables of the `ordinary` and the `robust` results, and for each term whether the robust one can be `trusted`;
# * the `alpha` and the `level`; for a regression, its `model` and ordinary `estimate`;
# * the Cox-Snell residuals of the rows as `hazards`, and `notes` and `robust_notes` for the reader;
# * `candidates()`, the single patients to leave out, and `without(sets)`, a list of the ordinary results without each
#   set, as matrices with a row for each term. An estimate that does not exist is NaN, and one that was not sought NA.

checkable <- "a coxph(), survreg() or survdiff() result, a robcoxph() or robsurvreg() fit, or a test of one effect"

read_analysis <- function(x, terms, alpha, level, data, env) {
  analysis <- if (inherits(x, "survdiff")) {
    logrank_analysis(x, terms, alpha, level, data, env)
  } else if (is_survival_fit(x)) {
    regression_analysis(as_robwald_fit(x, data, env), terms, alpha, level, x)
  } else if (!inherits(x, c("robwald", "robcoxph", "robsurvreg"))) {
    if (inherits(x, "robwald_fit")) abort("A fit of groups has no effect to check. Give a robwald() test of it.")
    refuse_value(x, "x", checkable)
  } else if (!is.null(data)) {
    abort("This result holds its own rows, so it takes no `data`.")
  } else if (inherits(x, "robwald")) {
    if (!is.null(terms)) abort("A test has one effect, so it takes no `terms`. Change its `null` with update().")
    test_analysis(current_format(x), alpha, level)
  } else {
    regression_analysis(current_format(x), terms, alpha, level)
  }
  warn_unidentified(analysis$sample, "robcheck()")
  c(analysis, list(alpha = alpha, level = level))
}

# `survival_fit` is the user's coxph() or survreg() fit that `fit` repeats, if there is one.
regression_analysis <- function(fit, terms, alpha, level, survival_fit = NULL) {
  force(fit)
  robust <- robust_attempt(refit_with(fit, alpha = alpha, diagnose = TRUE))
  if (fit$alpha > 0 || fit$estimator$leverage) fit <- refit_with(fit, alpha = 0, leverage = FALSE)
  model <- fit_model(fit)
  estimate <- fit_estimate(fit)
  fit$sample <- self_contained_sample(fit)
  # The counts of a survreg() fit are its case weights, so that a row is left out whole.
  counts <- if (!is.null(survival_fit)) fit$model[["(freq)"]]
  sample <- if (is.null(counts)) fit$sample else c(uncounted_rows(fit$sample), list(weight = as.double(counts)))
  analysis <- removal_units(sample, fit$model)
  sample <- analysis$sample
  terms <- requested_coefficients(terms, model)
  at <- match(terms, model$names)
  model_based <- isTRUE(sample[["survreg"]])
  without <- function(sets) {
    refits <- refits_without(model, sample, estimate, sets, variances_only = TRUE, model_based = model_based)
    degrees <- if (is_small_sample(fit$estimator)) {
      vapply(sets, FUN.VALUE = estimate, function(set) {
        fit$sample <- without_patients(sample, set)
        quiet_refit(gradient_degrees(fit, diag(model$width))) %||% (NA * estimate)
      })[at, ]
    }
    refits <- lapply(refits, function(values) values[at, , drop = FALSE])
    wald_results(refits$estimate, sqrt(refits$variance), level, degrees %||% Inf)
  }
  ordinary <- coefficient_results(fit, terms, level)
  notes <- NULL
  if (!is.null(survival_fit)) {
    position <- match(terms, names(survival_fit$coefficients))
    theirs <- wald_results(survival_fit$coefficients[position], sqrt(diag(survival_fit$var))[position], level)
    if (is.null(sample[["survreg_fit"]]) || sample$survreg) {
      ordinary[!is.na(position), ] <- do.call(new_table, lapply(theirs, unname))[!is.na(position), ]
    } else {
      notes <- describe_other_sandwich(terms, theirs$p.value)
    }
  }
  c(analysis, robust_results(robust, function(fit) coefficient_results(fit, terms, level), terms, alpha), list(
    title = paste("this", model$title, "model"),
    terms = terms, ratios = coefficient_ratio_names(terms, model), errors = ordinary$std.error, null = 0,
    infinite = terms %in% model$columns$infinite, ordinary = ordinary, without = without, notes = notes,
    candidates = function() candidate_patients(model, sample, estimate), model = model, estimate = estimate,
    hazards = quiet_refit(row_hazards(model, robust$result %||% fit, sample))
  ))
}

# The rows of the data of a sample that `freq` has repeated, without their weights.
uncounted_rows <- function(sample) {
  rows <- c(data_rows(sample), sample[c("title", "row_names", "survreg", "survreg_fit")])
  rows$discrete <- lapply(sample$discrete, `[`, !duplicated(sample$data_row))
  rows[names(rows) != "weight"]
}

# The names of the coefficients that `terms` asks for.
requested_coefficients <- function(terms, model) {
  columns <- model$columns
  known <- !columns$aliased | columns$names %in% columns$infinite
  if (is.null(terms)) {
    return(columns$names[known & (columns$assign > 0L | all(columns$assign[known] == 0L))])
  }
  if (!is.character(terms) || length(terms) == 0L || anyNA(terms)) {
    refuse_value(terms, "terms", "names of terms or coefficients")
  }
  # An infinite coefficient cannot be tested, but it has a verdict.
  model$names <- union(model$all_names[model$all_names %in% columns$infinite], model$names)
  model$columns$infinite <- NULL
  unique(unlist(lapply(terms, function(text) {
    read_coefficients(text, model) %||%
      abort("`terms` has the unknown name ", ticked(text), ". ", describe_valid_terms(model))
  })))
}

# For each coefficient, the name of the ratio that it is the log of, or NA. An intercept is no contrast.
coefficient_ratio_names <- function(terms, model) {
  block <- model$layout$block[match(terms, model$names)]
  assign <- model$columns$assign[match(terms, model$columns$names)]
  ratios <- unname(model$ratios[replace(block, is.na(block), "location")])
  replace(ratios, assign %in% c(0L, model$columns$constant), NA)
}

result_columns <- c("estimate", "std.error", "conf.low", "conf.high", "p.value")

wald_results <- function(estimate, std_error, level, degrees = Inf) {
  interval <- normal_interval(estimate, std_error, level, degrees)
  p_value <- 2 * stats::pt(-abs(estimate / std_error), degrees)
  stats::setNames(list(estimate, std_error, interval$low, interval$high, p_value), result_columns)
}

coefficient_results <- function(fit, terms, level) {
  table <- coefficient_table(fit, level)
  do.call(new_table, lapply(table[result_columns], `[`, match(terms, table$term)))
}

# The `result` of some code that fits the robust model, without its warnings; or the `failure` in words.
robust_attempt <- function(code) {
  tryCatch(
    list(result = withCallingHandlers(code, robwald_warning = muffle)),
    robwald_error = function(e) list(failure = conditionMessage(e))
  )
}

# The `robust` table that `results()` makes of such an attempt, whether it can be `trusted` for each of the `terms`,
# and the `robust_notes` that say why not.
robust_results <- function(attempt, results, terms, alpha) {
  if (is.null(attempt$result)) {
    missing <- do.call(new_table, wald_results(rep(NA_real_, length(terms)), NA_real_, 0.95))
    note <- paste("The robust fit failed, so only the removals were checked.", attempt$failure)
    return(list(robust = missing, trusted = logical(length(terms)), robust_notes = note))
  }
  robust <- results(attempt$result)
  trusted <- !is.na(robust$estimate)
  notes <- crossing_texts(attempt$result[["crossing"]])
  for (diagnostic in attempt$result$doubts) {
    # A test has only the warnings that touch its effect.
    touched <- is.null(diagnostic[["terms"]]) | inherits(attempt$result, "robwald") | terms %in% diagnostic[["terms"]]
    trusted <- trusted & !touched
    which <- if (!all(touched)) paste0(" for ", enumerate(ticked(terms[touched]), 4L))
    withheld <- paste0("The robust result", which, " is not shown, because robwald() warns of it. ", diagnostic$text)
    if (any(touched)) notes <- c(notes, withheld)
  }
  list(robust = robust, trusted = trusted, robust_notes = notes)
}

test_analysis <- function(test, alpha, level) {
  if (!has_distribution(test$estimator)) refuse_without_distribution("robust result to compare with")
  effect <- test$effect %||% abort(
    "This test has several restrictions, so it has no single effect to check. ",
    if (inherits(test, "robsurvdiff")) "Choose two groups with `subset`." else "Name one in `null`, or check its fit."
  )
  resampled <- is_resampled_by(test, c("boot", "permute"))
  large_sample <- function(test, ...) refit_with(test, boot = 0, permute = 0, conf.int = TRUE, conf.level = level, ...)
  robust <- robust_attempt(large_sample(test, alpha = alpha, diagnose = TRUE))
  if (isTRUE(test$estimator$leverage)) test$estimator$leverage <- FALSE
  test <- large_sample(test, alpha = 0)
  analysis <- removal_units(test$sample)
  test$sample <- analysis$sample
  results <- function(table) on_effect_scale(table, effect)[result_columns]
  as_survival <- has_survreg_variance(test)
  ordinary <- results(if (as_survival) ordinary_without(test, list(integer()), as_survival = TRUE) else test$table)
  # A robust log-rank test has an interval but no standard error, and one end of that may be infinite.
  reach <- abs(c(ordinary$conf.low, ordinary$conf.high) - ordinary$estimate) / stats::qnorm((1 + level) / 2)
  error <- if (is.na(ordinary$std.error)) mean(reach[is.finite(reach)]) else ordinary$std.error
  if (!is.finite(ordinary$estimate + error)) abort("This test has no finite estimate at alpha = 0 to check.")
  term <- tested_coefficient(test) %||% effect$ratio %||% effect$name
  fit <- quiet_refit(weighting_fit(robust$result %||% test, if (is.null(robust$result)) 0 else alpha))
  hypothesis <- reword_margin(test$hypothesis, effect, test$settings$alternative)
  c(analysis, robust_results(robust, function(test) results(test$table), term, alpha), list(
    title = if (inherits(test, "robsurvdiff")) "this robust log-rank test" else "this test", terms = term,
    ratios = if (is.null(effect$ratio)) NA_character_ else ratio_kind(effect$ratio), errors = error, null = effect$null,
    infinite = FALSE, ordinary = ordinary, candidates = function() test_candidates(test),
    without = function(sets) lapply(results(test_refits(test, sets, as_survival)), rbind),
    hazards = if (!is.null(fit)) quiet_refit(row_hazards(fit_model(fit), fit, fit$sample)),
    fields = list(Null = hypothesis$null, Alternative = hypothesis$alternative, Ordinary = describe_classical(test)),
    notes = if (resampled) "The p-values are those of the large-sample test, and not from resampling.",
    model = if (!is.null(test$sample[["x"]])) fit_model(test), estimate = test[["coefficients"]][1L, ]
  ))
}

# The name of the one coefficient of a regression that a test is about; or NULL.
tested_coefficient <- function(test) {
  restrictions <- if (!is.null(test$sample[["x"]])) stored_hypothesis(test)$restrictions
  terms <- if (isTRUE(restrictions[[1L]]$linear)) restrictions[[1L]]$terms
  if (length(terms) == 1L) terms[[1L]]$name
}

ratio_kind <- function(name) c(regmatches(name, regexpr("^(hazard|time) ratio", name)), "ratio")[1L]

# Inverting a robust log-rank test is slow, so of the single patients only so many, who move its z most, get estimates.
most_inverted <- 20L

test_refits <- function(test, sets, as_survival) {
  refits <- ordinary_without(test, sets, as_survival = as_survival)
  sought <- seq_along(sets)
  if (inherits(test, "robsurvdiff")) {
    moved <- order(-abs(refits$z - signed_root(test$table$statistic, test$score, test)))
    sought <- union(utils::head(moved, most_inverted), which(lengths(sets) > 1L | duplicated(sets) | is.na(refits$z)))
    refits[sought, ] <- ordinary_without(test, sets[sought], conf.int = TRUE)
  }
  refits$estimate[sought][is.na(refits$estimate[sought])] <- NaN
  refits
}

# A survdiff() result as the Cox model of its groups and strata, with `logrank(set)`, its own p-value without a set.
logrank_analysis <- function(x, terms, alpha, level, data, env) {
  test <- read_survdiff(x, data, env)
  analysis <- regression_analysis(as_robwald_fit(test$cox, NULL, env), terms, alpha, level, test$cox)
  rows <- row_patients(analysis$sample)
  analysis$title <- "this log-rank test"
  analysis$logrank <- function(set) test$p_value(!rows %in% set)
  analysis$fields <- list(Model = "The estimates and verdicts are of the Cox model of the same groups and strata.")
  analysis
}

# Clusters with more rows than this at risk together, on average, are centres and not patients.
largest_patient <- 5

# The `sample` whose `row_patients()` are to be left out, the `unit` that they are, any `labels` that its rows give them
# with the `label_kind`, and its `variables`. A fit's `frame` has the clusters' names and the variables' classes.
removal_units <- function(sample, frame = NULL) {
  units <- list(sample = sample, unit = "patient", labels = sample[["id"]], label_kind = "id")
  cluster <- sample[["cluster"]]
  if (is.null(sample[["id"]]) && !is.null(cluster) && is.null(later_rows(sample, cluster))) {
    cells <- length(unique(cluster + max(cluster) * as.double(sample$stratum %||% 1)))
    if (length(cluster) > largest_patient * cells) units$sample$id <- seq_along(cluster)
  }
  if (is.null(units$sample[["id"]]) && anyDuplicated(cluster)) {
    units[c("unit", "labels", "label_kind")] <- list("cluster", in_sample(frame[["(cluster)"]], sample), "cluster")
  }
  if (!is.null(sample[["unidentified"]])) units$unit <- "row"
  c(units, list(variables = sample_variables(sample, frame)))
}

# The covariates of a sample's rows, as a named list.
sample_variables <- function(sample, frame) {
  design <- if (is.null(sample[["x"]])) sample$designs$adjust else sample
  continuous <- continuous_matrix(design)
  variables <- c(
    if (!is.null(sample$group)) stats::setNames(list(sample$group), sample$variable), sample[["discrete"]],
    lapply(stats::setNames(nm = colnames(continuous)), function(name) continuous[, name])
  )
  # A number with few values is held as a factor, in which a code such as 99 would not stand out.
  columns <- match(names(sample[["discrete"]]), design$columns$names[design$columns$aliased == FALSE])
  for (j in which(!is.na(columns))) variables[[names(sample$discrete)[j]]] <- design$x[, columns[j]]
  for (name in intersect(names(variables), names(frame))) {
    if (inherits(frame[[name]], c("Date", "POSIXt"))) variables[[name]] <- in_sample(frame[[name]], sample)
  }
  variables[order(match(names(variables), design$columns$terms))]
}

# The names in the data of all the rows of some patients.
patient_row_names <- function(set, sample) {
  rows <- which(row_patients(sample) %in% set)
  id <- sample[["pieces"]][["id"]]
  if (!is.null(sample[["data_row"]])) rows <- unique(sample$data_row[rows])
  if (!is.null(id)) rows <- which(id %in% id[rows])
  row_labels(sample, rows)
}
