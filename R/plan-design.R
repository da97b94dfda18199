#' Describe and simulate a trial
#'
#' `trial_design()` describes a trial for [robwald_power()], [robwald_sim()] and
#' [influence_curve()]. `simulate()` draws data from it.
#'
#' A patient with lifetime \eqn{T}, loss at \eqn{L} and entry at \eqn{E}, which is uniform
#' on (0, `accrual`), is seen until the least of \eqn{T}, \eqn{L} and
#' `accrual + follow_up` \eqn{- E}. Contamination replaces its share of an arm's
#' lifetimes, rounded to whole patients, before censoring; they are the arm's first rows.
#'
#' `censoring`, `dropout`, `contamination`, `outliers` and `allocation` may be given once for all
#' arms, or for each arm, in the order of `arms` or by their names.
#'
#' `hazard.ratio` or `time.ratio` makes a second arm, `treated`, from the one that is given, which is
#' `control` unless it has a name. The ratio is that of `treated` to the other, among patients who
#' are not outliers, so a benefit is a hazard ratio below 1 or a time ratio above 1. A hazard ratio needs
#' a Weibull, exponential or Gompertz lifetime without a cure fraction; in other families
#' the hazards of two members are not proportional. A time ratio leaves a cure fraction as it is.
#'
#' @param arms One [lifetime()], or a named list with one for each arm.
#' @param censoring The [lifetime()] until loss from follow-up; `NULL` for no loss.
#' @param accrual The time over which patients enter.
#' @param follow_up The time from the last entry to the end of the study.
#' @param contamination The share of outliers, from 0 to below 1.
#' @param outliers The [lifetime()] of the outliers.
#' @param allocation The relative sizes of the arms.
#' @param hazard.ratio,time.ratio The effect of treatment; give at most one.
#' @param dropout In place of `censoring`, `c(share = 0.05, by = 12)` loses patients at the constant rate
#'   at which 5% would be lost by time 12 if nobody died. For each arm, give a list of those.
#' @param ... Not used; a misspelt argument is an error.
#' @return `trial_design()` gives a list of class `trial_design`, whose fields are internal.
#'   `simulate()` gives a data frame with `time`, `status` and the factor `arm`, and with
#'   `trial` as well if `nsim` is above 1. Its column `entry` is the date at which each patient entered, counted
#'   from the start of the trial, so that a trial can be cut at a date. Each patient's `time` counts from it.
#' @examples
#' trial_design(
#'   lifetime("weibull", median = 12, shape = 1.2), hazard.ratio = 0.7,
#'   dropout = c(share = 0.05, by = 12), accrual = 24, follow_up = 18
#' )
#'
#' design <- trial_design(
#'   arms = list(
#'     A = lifetime("weibull", scale = 1, shape = 1.5),
#'     B = lifetime("weibull", scale = 1.35, shape = 1.5)
#'   ),
#'   censoring = lifetime("exponential", scale = 17),
#'   contamination = c(0.05, 0), outliers = lifetime("uniform", min = 6, max = 12)
#' )
#' design
#' head(simulate(design, n = 200, seed = 1), 8)
#'
#' # A trial as it stands at month 20.
#' protocol <- trial_design(
#'   lifetime("exponential", median = 12), hazard.ratio = 0.7, accrual = 24, follow_up = 18
#' )
#' entered <- subset(simulate(protocol, n = 300, seed = 1), entry < 20)
#' survdiff(Surv(pmin(time, 20 - entry), status == 1 & time <= 20 - entry) ~ arm, entered)
#' @export
trial_design <- function(arms, censoring = NULL, accrual = 0, follow_up = Inf, contamination = 0,
                         outliers = NULL, allocation = 1, hazard.ratio = NULL, time.ratio = NULL,
                         dropout = NULL, ...) {
  check_arguments(...)
  check_given(arms, "arms", "a lifetime(), or a named list of them")
  if (!is.null(outliers) && missing(contamination)) {
    abort("`outliers` needs `contamination`, their share of each arm.")
  }
  if (!is.null(dropout) && !is.null(censoring)) abort("Give one of `dropout` and `censoring`, not both.")
  effect <- check_effect(hazard.ratio, time.ratio)
  if (!is.null(effect)) arms <- add_treated_arm(arms, effect)
  labelled <- !is_lifetime(arms)
  arms <- check_arms(arms)
  labels <- names(arms)
  accrual <- check_numbers(accrual, "accrual", "one finite time", function(x) x >= 0 & x < Inf, TRUE)
  follow_up <- check_numbers(
    follow_up, "follow_up", "one positive time, or zero with some `accrual`",
    function(x) x >= 0 & x + accrual > 0, TRUE
  )
  contamination <- check_numbers(
    for_each_arm(contamination, labels, "contamination"), "contamination", "from 0 to below 1",
    function(x) x >= 0 & x < 1
  )
  allocation <- check_times(for_each_arm(allocation, labels, "allocation"), "allocation")
  dropout <- dropout_for_each_arm(dropout, labels)
  censoring <- lifetimes_for_each_arm(censoring %||% lapply(dropout, dropout_lifetime), labels, "censoring")
  outliers <- lifetimes_for_each_arm(outliers, labels, "outliers")
  if (any(contamination > 0 & vapply(outliers, is.null, NA))) {
    abort("`contamination` needs `outliers`, the lifetime() of the outlying patients.")
  }
  endless <- function(one) is.null(one) || has_cured(one)
  cured <- vapply(arms, has_cured, NA) | vapply(outliers, has_cured, NA)
  if (follow_up == Inf && any(cured & vapply(censoring, endless, NA))) {
    abort("Patients who are cured never fail, so the trial needs an end. Give `follow_up` or `censoring`.")
  }
  arms <- Map(
    list, lifetime = arms, censoring = censoring, contamination = contamination,
    outliers = outliers, accrual = accrual, follow_up = follow_up, dropout = dropout
  )
  fields <- list(arms = arms, shares = allocation / sum(allocation), labelled = labelled, effect = effect)
  new_result(fields, "trial_design")
}

check_arms <- function(arms) {
  if (is_lifetime(arms)) arms <- list(arms)
  if (!is.list(arms) || length(arms) == 0L || !all(vapply(arms, is_lifetime, NA))) {
    refuse_value(arms, "arms", "a lifetime(), or a named list of them")
  }
  if (length(arms) > limits$groups) abort("A design may have at most ", limits$groups, " arms.")
  names(arms) <- names(arms) %||% seq_along(arms)
  if (!has_unique_names(arms)) abort("Each of `arms` must have a name of its own.")
  arms
}

for_each_arm <- function(x, labels, name) {
  if (is.null(names(x)) && length(x) %in% c(1L, length(labels))) {
    return(rep_len(x, length(labels)))
  }
  if (!has_unique_names(x) || !setequal(names(x), labels)) {
    abort(ticked(name), " must have one value, or one for each of ", enumerate(quoted(labels)), ".")
  }
  unname(x[match(labels, names(x))])
}

lifetimes_for_each_arm <- function(x, labels, name) {
  if (is.null(x) || is_lifetime(x)) x <- list(x)
  if (!is.list(x) || !all(vapply(x, function(one) is.null(one) || is_lifetime(one), NA))) {
    refuse_value(x, name, "NULL, a lifetime(), or a list with one of those for each arm")
  }
  for_each_arm(x, labels, name)
}

is_contaminated <- function(design) any(vapply(design$arms, `[[`, 0, "contamination") > 0)

arm_sizes <- function(design, n) {
  check_given(n, "n", "the total number of patients")
  n <- check_count(n, "n", length(design$arms), limits$patients)
  sizes <- apportion(n, design$shares)
  if (any(sizes == 0)) abort("With n = ", n, ", `allocation` leaves an arm empty. Raise `n`.")
  sizes
}

# Times that span the lifetimes of a design, from a fixed draw.
design_range <- function(design) {
  arms <- replace_arms(design, censoring = NULL, follow_up = Inf)$arms
  request <- list(arms = arms, sizes = rep(200, length(arms)), seed = 1, from = 0, to = 1)
  range(call_core(core_draw, request)$time, finite = TRUE)
}

design_model <- function(design, estimator) {
  group_model(estimator, if (design$labelled) names(design$arms), "arm", design_range(design))
}

#' @rdname trial_design
#' @param object A design.
#' @param nsim The number of trials.
#' @param seed A seed for this call alone, or `NULL` to follow [set.seed()].
#' @param n The total number of patients in a trial.
#' @export
simulate.trial_design <- function(object, nsim = 1, seed = NULL, n, ...) {
  check_arguments(...)
  design <- current_format(object)
  sizes <- arm_sizes(design, n)
  nsim <- check_count(nsim, "nsim", 1, limits$patients %/% n)
  request <- list(arms = design$arms, sizes = sizes, seed = seed_from(seed), from = 0, to = nsim)
  rows <- call_core(core_draw, request)
  if (min(rows$time) == 0 || max(rows$time) == Inf) raise_fault(list(code = "invalid_time"), NULL)
  labels <- names(design$arms)
  new_table(
    time = rows$time, status = rows$status,
    arm = structure(rep(seq_along(labels), sizes), levels = labels, class = "factor"),
    trial = if (nsim > 1) rep(seq_len(nsim), each = n), entry = rows$entry
  )
}

# A seed for the core. A given `seed` leaves the session's generator as it was.
seed_from <- function(seed) {
  if (!is.null(seed)) {
    whole <- function(x) abs(x) <= .Machine$integer.max
    seed <- check_numbers(seed, "seed", "NULL or one integer", whole, single = TRUE)
    session <- globalenv()
    state <- session[[".Random.seed"]]
    on.exit({
      if (is.null(state)) rm(".Random.seed", envir = session) else session[[".Random.seed"]] <- state
    })
    set.seed(seed)
  }
  draw_seed()
}

#' @export
print.trial_design <- function(x, ...) {
  check_passed_arguments(..., .refused = unprintable_arguments(...))
  cat_title("Trial design")
  cat_design(current_format(x))
  invisible(x)
}

cat_design <- function(design) {
  medians <- arm_facts(design)$median
  for (g in seq_along(design$arms)) {
    arm <- design$arms[[g]]
    name <- if (design$labelled) {
      paste0(names(design$arms)[g], ", ", format_percent(design$shares[g]), " of patients: ")
    }
    cat_field("Arm", c(
      paste0(name, format(arm$lifetime)),
      if (medians[g] < Inf) paste("median", format_number(medians[g], 4L)) else "median not reached",
      if (arm$contamination > 0) {
        paste(format_percent(arm$contamination), "outliers:", format(arm$outliers))
      },
      if (!is.null(arm[["dropout"]])) {
        paste("dropout:", format_percent(arm$dropout$share), "by time", format_number(arm$dropout$time))
      } else if (!is.null(arm$censoring)) {
        paste("loss to follow-up:", format(arm$censoring))
      }
    ))
  }
  effect <- design[["effect"]]
  if (!is.null(effect)) {
    cat_field("Effect", paste0(
      chartr(".", " ", names(effect)), " ", format_number(effect), ", treated to ", names(design$arms)[1L],
      if (has_cured(arm$lifetime)) ", among those not cured", if (is_contaminated(design)) ", outliers aside"
    ))
  }
  cat_field("Follow-up", if (arm$follow_up == Inf) {
    "until every patient has died or is lost"
  } else {
    paste("entry over", arm$accrual, "and the end", arm$follow_up, "after the last entry")
  })
}

# Of each arm: its share of `events`, its `median`, and whether follow-up is `cut_short`.
arm_facts <- function(design) call_core(core_arms, list(arms = design$arms))

# Whole arms that add up to `n`; the largest remainders get the spare patients.
apportion <- function(n, shares) {
  exact <- n * shares
  if (is.na(n) || n != round(n) || n > .Machine$integer.max) {
    return(exact)
  }
  sizes <- floor(exact)
  spare <- order(sizes - exact)[seq_len(n - sum(sizes))]
  replace(sizes, spare, sizes[spare] + 1)
}

replace_arms <- function(design, ...) {
  changes <- list(...)
  design$arms <- lapply(design$arms, replace, names(changes), changes)
  design
}

without_outliers <- function(design) replace_arms(design, contamination = 0)
