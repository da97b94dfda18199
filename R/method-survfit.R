#' Survival curves of a robust Cox model
#'
#' Gives the fitted curves as an object of the survival package, which `plot()`, `summary()`, `quantile()` and
#' `survminer::ggsurvplot()` take. At `alpha = 0` they are those of [survival::survfit.coxph()].
#'
#' The curves are those of patients who follow the model, and whose covariates stay as they are. They have the values
#' and standard errors of [predict.robcoxph()], whose intervals are those of `conf.type = "log-log"`. The numbers at
#' risk and of events count every row, whatever its robustness weight.
#'
#' When the fit has the sandwich variance because of case weights or dependent rows, so does the baseline hazard.
#' The standard errors then differ from those of the survival package, which takes that part from the model. That
#' part takes a time that grows with the square of the rows, so above some 20,000 rows use `se.fit = FALSE`, and
#' `predict()` for intervals at chosen times.
#'
#' @param formula A fit from [robcoxph()].
#' @param newdata A data frame with a row for each curve. If it lacks the variables of `strata()`, each row has a
#'   curve in every stratum. The default is one patient with the mean of each covariate, and indicators at zero. That
#'   mean uses any case weights, whereas survival's leaves them out for start-stop rows. For the mean curve of the
#'   patients, use [marginal()].
#' @param se.fit Whether to give standard errors and intervals.
#' @param conf.int The level of the intervals.
#' @param conf.type The scale on which the intervals are formed: `"log"`, `"log-log"`, `"plain"` or `"none"`.
#' @param censor Whether to include the times at which there is no event.
#' @param ... Not used; a misspelt argument is an error.
#' @return A [survival::survfit.object].
#' @examples
#' fit <- robcoxph(Surv(time, status) ~ sex + age, lung)
#' curves <- survfit(fit, data.frame(sex = 1:2, age = 60, row.names = c("Men", "Women")))
#' summary(curves, times = c(180, 365))
#' plot(curves, col = 1:2, conf.int = TRUE)
#' if (requireNamespace("survminer", quietly = TRUE)) survminer::ggsurvplot(curves, data = lung)
#' @importFrom survival survfit
#' @export
survfit.robcoxph <- function(formula, newdata = NULL, se.fit = TRUE, conf.int = 0.95, conf.type = "log",
                             censor = TRUE, ...) {
  check_arguments(...)
  fit <- checked_result(formula)
  check_flag(se.fit, "se.fit")
  check_flag(censor, "censor")
  conf.int <- check_share(conf.int, "conf.int")
  conf.type <- check_choice(conf.type, c("log", "log-log", "plain", "none"), "conf.type")
  patients <- if (is.null(newdata)) mean_patient(fit) else complete_patients(fit, newdata)
  names <- rownames(patients$x)
  tables <- risk_tables(data_rows(fit$sample), censor)
  # A patient has a curve in their own stratum. Patients without one are the columns of a matrix, whose rows run
  # through all the strata.
  has_stratum <- !is.null(patients[["stratum"]])
  strata <- if (has_stratum) patients$stratum else seq_along(tables)
  if (!has_stratum) {
    patients <- take_sample(patients, rep(seq_along(patients$offset), each = length(tables)))
    patients$stratum <- rep_len(strata, length(patients$offset))
  }
  hazards <- cox_hazard_curves(fit, patients, lapply(tables, `[[`, "time"), se.fit)
  if (!has_stratum && length(names) > 1L) {
    hazards <- lapply(hazards, matrix, ncol = length(names), dimnames = list(NULL, names))
  }
  fields <- c("n", "time", "n.risk", "n.event", "n.censor")
  curves <- lapply(stats::setNames(nm = fields), function(field) unlist(lapply(unname(tables[strata]), `[[`, field)))
  if (length(tables) > 1L) {
    curves$strata <- lengths(lapply(tables[strata], `[[`, "time"))
    if (has_stratum) names(curves$strata) <- names
  }
  curves[c("surv", "cumhaz")] <- list(exp(-hazards$estimate), hazards$estimate)
  if (se.fit) curves[c("std.err", "logse", "std.chaz")] <- list(hazards$error, TRUE, hazards$error)
  if (se.fit && conf.type != "none") {
    curves <- c(curves, survival_band(hazards$estimate, hazards$error, conf.type, conf.int))
  }
  curves$call <- result_call(match.call(), "survfit")
  structure(curves, class = c("survfitcox", "survfit"))
}

# The patient for whom survival draws a Cox model's curve by default.
mean_patient <- function(fit) {
  if (any(attr(fit$terms, "order") > 1L)) {
    warn("The model has interactions, so the curve at the mean of each column describes no patient. Give `newdata`.")
  }
  rows <- data_rows(fit$sample)
  means <- colSums(rows$x * rows$weight) / sum(rows$weight)
  list(x = t(replace(means, is_indicator(rows$x), 0)), offset = stats::weighted.mean(rows$offset, rows$weight))
}

complete_patients <- function(fit, newdata) {
  patients <- new_covariates(fit, newdata)
  if (nrow(patients$x) == 0L) abort("`newdata` has no rows.")
  incomplete <- sort(incomplete_rows(patients))
  if (length(incomplete) > 0L) {
    abort(
      "A curve needs every covariate, and `newdata` has missing values in ", plural(length(incomplete), "row"), " ",
      enumerate(rownames(patients$x)[incomplete]), "."
    )
  }
  patients
}

# For each stratum, its number of rows and its counts at each time, under the names that survfit() gives them.
risk_tables <- function(rows, censor) {
  lapply(split(seq_along(rows$time), rows[["stratum"]] %||% 1L), function(members) {
    exit <- rows$time[members]
    weight <- rows$weight[members]
    time <- sort(unique(exit))
    leaving <- unname(rowsum(weight * cbind(rows$event[members], !rows$event[members]), match(exit, time)))
    not_entered <- if (is.null(rows[["entry"]])) 0 else sum_from(weight, rows$entry[members], time)
    at_risk <- sum_from(weight, exit, time) - not_entered
    table <- list(time = time, n.risk = at_risk, n.event = leaving[, 1L], n.censor = leaving[, 2L])
    c(list(n = length(members)), lapply(table, `[`, censor | table$n.event > 0))
  })
}

# The interval of survival, from the cumulative hazard and its standard error. Before the first event it is 1 to 1.
survival_band <- function(hazard, error, type, level) {
  bound <- function(z) {
    value <- switch(type,
      log = exp(z * error - hazard),
      `log-log` = exp(-hazard * exp(-z * ifelse(hazard > 0, error / hazard, 0))),
      plain = exp(-hazard) * (1 + z * error)
    )
    pmin(pmax(value, 0), 1)
  }
  z <- stats::qnorm((1 + level) / 2)
  list(lower = bound(-z), upper = bound(z), conf.type = type, conf.int = level)
}
