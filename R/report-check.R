#' Could a few patients have decided my result?
#'
#' Refits your model without each single patient and without the patients who stand apart, compares it with a robust
#' fit, and gives each coefficient a verdict in plain words.
#'
#' @section The verdicts:
#' The *shift* of a set of patients is the change in an estimate without them, in standard errors of the fit to
#' everyone. A set *decides* a coefficient if its shift is over 1, if there is no finite estimate without it, or if it
#' is a set of outliers whose shift is over 0.5 and whose removal changes the decision.
#'
#' | verdict | when | the set that is shown |
#' |---|---|---|
#' | `"few patients"` | Some set decides. | The smallest that does, and of those the one with the largest shift |
#' | `"check the model"` | None does, but the robust estimate has moved. | The one with the largest shift |
#' | `"no sign"` | Neither is so. | The one with the largest shift |
#'
#' The robust estimate has moved if it differs from the ordinary one by more than a quarter of the width of its 95%
#' interval. That alone does not show outliers, because it also happens in a large study whose model is wrong.
#'
#' Two other findings get `"check the model"`. One is a shift of over 1 by more than a few patients who lie far out in
#' one covariate, as a code for missing values does. The other is a coefficient that is infinite with every patient, as
#' for a level without events. If the model has no other coefficient, that is an error.
#'
#' A single patient who changes the decision with a smaller shift shows only that the p-value is near the level. Such
#' patients are counted, and the result is called borderline.
#'
#' @section Who is left out:
#' Every single patient is left out in turn. Above 1,000 patients, only the few hundred who have the most influence, the
#' most extreme covariates or times, or the largest share of a risk set are, so `borderline` is then a lower bound.
#' Four kinds of outlier are left out too, each kind alone and then all together. They are chosen without looking at
#' the effect, because a search for the most damaging patients finds some in any data.
#'
#' * **Long times**, **early events** and **extreme covariates** lie beyond a gap at the end of their distribution.
#' * Patients who are **long-lived for their covariates** have an improbable Cox-Snell residual under the robust fit.
#'
#' "A few" is at most 5% of the patients, or 3 if that is more. A larger set cannot decide, but the printout says so if
#' its shift is over 1. A value that is over four times as far out as all the rest looks like a typing error. Such
#' values form a set too, and are reported even if they change nothing. `vignette("methods", "robwald")` has the exact
#' rules and their simulated error rates.
#'
#' All the rows of a patient are left out together. Without `id`, a patient is a row, or a `cluster()`. Clusters that
#' average over five rows at risk together are taken for centres, whose rows are the patients. A row with a case
#' weight is left out whole.
#'
#' @section Limits:
#' **"No sign" is not proof that no group of patients made the result.** Patients who do not stand apart are found only
#' if one of them decides alone. In simulated trials where five patients of one arm outlived a follow-up that others
#' outlived too, and moved the estimate by over a standard error, the check never found them.
#'
#' A result without some patients is not a valid test, because they are chosen by their outcomes. It shows what
#' depends on them. Check their records, and report the analysis of all patients as the primary one.
#'
#' @param x A `coxph()` or `survreg()` fit, which is read as by [robwald()]; a [robcoxph()] or [robsurvreg()] fit; a
#'   test of one effect from [robwald()] or [robsurvdiff()]; or a result of [survival::survdiff()], which is checked
#'   through the Cox model of the same groups and strata. For this package's fits and tests, the ordinary result is the
#'   large-sample one at `alpha = 0`, without leverage weights. For `print()` and the other methods, a check.
#' @param terms The names of the terms or coefficients to check. By default they are all that the fit estimated, apart
#'   from an intercept and a scale.
#' @param alpha The tuning parameter of the robust fit. If it is not given, a robust fit or a test with one `alpha`
#'   above 0 keeps its own.
#' @param margin A non-inferiority margin for one coefficient, as a hazard ratio or a time ratio. It is met when the
#'   whole interval lies on the same side of it as 1 does.
#' @param conf.level The level of the intervals. Decisions are two-sided at `1 - conf.level`, so they agree with the
#'   intervals. A test from this package keeps its own null and alternative.
#' @param data The data of a result of the survival package, if it did not keep them and they cannot be found by name.
#' @return A data frame of class `robcheck`, with a row for each coefficient. Estimates are on the scale of `coef()`,
#'   and the methods in [print.robcheck()] show them as ratios. `rbind()` joins the checks of several models.
#'
#'   | columns | hold |
#'   |---|---|
#'   | `term`, `verdict` | The name in your fit, and its verdict |
#'   | `estimate`, `std.error`, `conf.low`, `conf.high`, `p.value` | Your own result |
#'   | `estimate.robust`, `conf.low.robust`, `conf.high.robust`, `p.robust` | The robust result, or `NA` |
#'   | `patients`, `rows`, `reason` | The size of the set that is shown, a list of its row names, and its kind |
#'   | `estimate.without`, `conf.low.without`, `conf.high.without`, `p.without` | The ordinary result without that set |
#'   | `borderline` | How many patients would each change the decision alone |
#'
#'   The robust result is `NA` if that fit fails or has a [warning][robwald_unreliable], which the printout then gives.
#' @seealso [print.robcheck()] for the sentences, the table and the plot; [robwald()] for one effect along `alpha`; and
#'   [influential()] for the fewest patients whose removal changes a decision.
#' @examples
#' check <- robcheck(coxph(Surv(time, status) ~ sex + age, data = kidney))
#' check
#' plot(check)
#' kidney[check$rows[[1]], ]
#'
#' # Is the test treatment non-inferior at a hazard ratio of 1.8?
#' robcheck(coxph(Surv(time, status) ~ trt + karno, veteran), terms = "trt", margin = 1.8)
#'
#' # The paper's test of the Weibull shapes.
#' robcheck(robwald(Surv(time, status) ~ trt, veteran, null = "shape", alternative = "greater"))
#' @export
robcheck <- function(x, terms = NULL, alpha = 0.5, margin = NULL, conf.level = 0.95, data = NULL) {
  check_given(x, "x", checkable)
  check_arguments()
  conf.level <- check_share(conf.level, "conf.level")
  if (missing(alpha)) alpha <- robust_alpha(x) %||% alpha
  alpha <- check_alpha(alpha, single = TRUE)
  if (alpha == 0) abort("`alpha` must be above 0, because the fit at 0 is the ordinary one.")
  env <- parent.frame()
  with_progress(function(progress) {
    analysis <- read_analysis(x, terms, alpha, conf.level, read_data(data), env)
    analysis$margin <- check_margin(margin, analysis)
    progress(0.3)
    outliers <- find_outliers(analysis)
    sets <- removal_sets(analysis, outliers)
    progress(0.4)
    refits <- analysis$without(sets$patients)
    findings <- lapply(seq_along(analysis$terms), judge_term, analysis, sets, refits)
    new_check(analysis, outliers, sets, findings)
  })
}

# The one alpha above 0 of a fit or a test of this package; or NULL.
robust_alpha <- function(x) {
  alpha <- if (inherits(x, c("robwald", "robwald_fit"))) x[["alpha"]] %||% x$settings$alpha
  if (sum(alpha > 0, na.rm = TRUE) == 1L) max(alpha)
}

check_margin <- function(margin, analysis) {
  if (is.null(margin)) {
    return(NULL)
  }
  margin <- check_numbers(margin, "margin", "one positive ratio other than 1", function(x) {
    x > 0 & x < Inf & x != 1
  }, single = TRUE)
  if (length(analysis$terms) > 1L) {
    abort("A `margin` is for one coefficient. Name one of ", enumerate(ticked(analysis$terms)), " in `terms`.")
  }
  if (is.na(analysis$ratios)) abort("A `margin` is a ratio, and ", ticked(analysis$terms), " is not the log of one.")
  margin
}

# The patients of each kind of outlier, with those of `covariates` by column, and the `mistyped` values by variable.
find_outliers <- function(analysis) {
  sample <- analysis$sample
  patients <- row_patients(sample)
  design <- if (is.null(sample[["x"]])) sample$designs$adjust else sample
  numbers <- c(Filter(is.numeric, analysis$variables), list(`(time)` = nominal_times(sample)))
  mistyped <- lapply(numbers, mistyped_rows, patients)
  list(
    long = long_times(sample, patients), early = early_events(sample, patients),
    covariates = if (!is.null(design)) extreme_covariates(design, patients),
    outliving = if (!is.null(analysis$hazards)) long_for_covariates(sample, analysis$hazards, patients),
    mistyped = mistyped[lengths(mistyped) > 0L]
  )
}

# The sets to leave out: their `patients`, the `reason` for each, and whether it is a `single` patient, who may also be
# a set of outliers. Only a set of a `few` can decide. A set that is the extremes of one design column names that
# `column`.
removal_sets <- function(analysis, outliers) {
  patients <- row_patients(analysis$sample)
  most <- most_outliers(max(patients))
  kinds <- list(
    `long times` = outliers$long, `early events` = outliers$early,
    `extreme covariates` = unique(unlist(outliers$covariates, use.names = FALSE)),
    `long-lived for their covariates` = outliers$outliving
  )
  kinds$`all outliers` <- unique(unlist(kinds, use.names = FALSE))
  # In a wide model, the chance gaps of other columns would otherwise hide a miscoded one.
  columns <- if (length(kinds$`extreme covariates`) > most) outliers$covariates
  mistyped <- lapply(outliers$mistyped, function(rows) unique(patients[rows]))
  singles <- as.list(analysis$candidates())
  outlying <- unname(c(columns, kinds, mistyped))
  reason <- c(rep("extreme covariates", length(columns)), names(kinds), rep("possible typing errors", length(mistyped)))
  kept <- which(lengths(outlying) > 0L & !duplicated(lapply(outlying, sort)))
  sets <- c(singles, outlying[kept])
  list(
    patients = sets, single = seq_along(sets) <= length(singles), few = lengths(sets) <= most,
    reason = c(rep("one patient", length(singles)), reason[kept]),
    column = c(rep(NA_character_, length(singles)), as.character(names(columns))[kept])
  )
}

# A set decides a coefficient if it shifts the estimate by this many standard errors. Outliers whose removal changes
# the decision need only the smaller shift.
deciding_shift <- c(any = 1, outliers = 0.5)
# The robust estimate has moved if it differs from the ordinary one by this share of the width of its 95% interval.
moved_share <- 0.25

# What the `refits` without the `sets` say of term `j`: its `verdict`; the position of the set that is `shown`, and the
# result `without` it; and whether each set of a few `turns` the decision or `loses` non-inferiority. If a set of more
# than a few makes a `deciding_shift`, it also has the position of that `large_set` and the result `without_large_set`.
judge_term <- function(j, analysis, sets, refits) {
  ordinary <- analysis$ordinary[j, ]
  if (analysis$infinite[j]) {
    return(list(verdict = "check the model", without = lapply(refits, function(values) NA_real_), borderline = 0L))
  }
  refits <- lapply(refits, function(values) values[j, ])
  shift <- (refits$estimate - ordinary$estimate) / analysis$errors[j]
  size <- replace(abs(shift), is.nan(shift), Inf)
  is_rejected <- function(result) result$p.value <= 1 - analysis$level
  turns <- sets$few & (is_rejected(refits) != is_rejected(ordinary)) %in% TRUE
  shifting <- size > deciding_shift[["any"]]
  decides <- which(sets$few & (shifting | (!sets$single & turns & size > deciding_shift[["outliers"]])))
  shown <- decides[order(lengths(sets$patients[decides]), -size[decides])][1L]
  if (is.na(shown)) shown <- which.max(replace(size, !sets$few, NA))
  large_sets <- which(!sets$few & shifting)
  large_set <- large_sets[order(is.na(sets$column[large_sets]), -size[large_sets])][1L]
  without <- function(set) lapply(refits, function(values) nan_to_na(values[set]))
  robust <- analysis$robust[j, ]
  width <- (robust$conf.high - robust$conf.low) * stats::qnorm(0.975) / stats::qnorm((1 + analysis$level) / 2)
  moved <- isTRUE(abs(robust$estimate - ordinary$estimate) > moved_share * width)
  # More than a few patients who lie far out in one covariate are probably a code for missing values.
  suspect <- moved || !is.na(sets$column[large_set])
  # In a large sample, one of the identical patients that `freq` made stands for them all.
  original <- original_patients(analysis$sample)
  list(
    verdict = if (length(decides) > 0L) "few patients" else if (suspect) "check the model" else "no sign",
    shown = shown, without = without(shown), large_set = large_set, without_large_set = without(large_set),
    moved = moved, turns = turns,
    borderline = sum(original %in% original[unlist(sets$patients[turns & sets$single])]),
    loses = if (!is.null(analysis$margin)) sets$few & meets_margin(refits, analysis$margin) %in% FALSE
  )
}

# Whether the intervals of a `result` lie wholly on the same side of a margin as 1 does.
meets_margin <- function(result, margin) {
  if (margin > 1) result$conf.high < log(margin) else result$conf.low > log(margin)
}

# The result keeps its sentences, and all else that is printed, in the attribute "report".
new_check <- function(analysis, outliers, sets, findings) {
  shown <- lapply(findings, function(finding) as.integer(unlist(sets$patients[finding$shown])))
  robust <- analysis$robust
  robust[!analysis$trusted | analysis$infinite, ] <- NA_real_
  without <- function(name) vapply(findings, function(finding) finding$without[[name]], 0)
  table <- do.call(new_table, c(
    list(term = analysis$terms, verdict = vapply(findings, `[[`, "", "verdict")), analysis$ordinary,
    list(
      estimate.robust = robust$estimate, conf.low.robust = robust$conf.low, conf.high.robust = robust$conf.high,
      p.robust = robust$p.value, patients = lengths(shown), rows = lapply(shown, patient_row_names, analysis$sample),
      reason = vapply(findings, function(finding) c(sets$reason[finding$shown], NA)[1L], ""),
      estimate.without = without("estimate"), conf.low.without = without("conf.low"),
      conf.high.without = without("conf.high"), p.without = without("p.value"),
      borderline = vapply(findings, `[[`, 0L, "borderline")
    )
  ))
  report <- c(
    analysis[c("terms", "ratios", "errors", "null", "level", "margin", "alpha", "unit")],
    list(estimates = table$estimate, names = vapply(shown, name_patients, "", analysis, most = 4L)),
    describe_check(analysis, outliers, sets, findings)
  )
  structure(table, class = c("robcheck", "data.frame"), format = result_format, report = report)
}
