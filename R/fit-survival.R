# A fit of the survival package as the same fit of this one, at alpha = 0.

# The survival package stops iterating once its estimates are within about this many standard errors.
refit_tolerance <- 1e-3

is_survival_fit <- function(x) inherits(x, c("coxph", "survreg"))

# The data are read again as its call asks: where its formula was made, or failing that in `env`.
from_survival <- function(x, env) {
  if (inherits(x, c("coxph.penal", "survreg.penal"))) {
    abort("This fit has a penalised term or a frailty, which is not supported. Use splines::ns() or cluster() in it.")
  }
  if (inherits(x, "coxphms")) check_type("mstate")
  code <- x$call[["data"]]
  found <- lapply(c(environment(x$terms), env), function(home) unless_error(list(eval(code, home))))
  # A name such as `data` or `df` is always found, as a function.
  found <- Filter(function(one) !is.null(one) && !is.function(one[[1L]]), found)
  if (length(found) == 0L) {
    abort("The data of this fit, ", ticked(deparse_line(code)), ", can no longer be found. Load them, or fit it again.")
  }
  tryCatch(refit_survival(x, found[[1L]][[1L]]), robwald_error = function(failure) {
    other <- if (!identical(found[1L], found[length(found)])) quiet_refit(refit_survival(x, found[[2L]][[1L]]))
    other %||% stop(failure)
  })
}

refit_survival <- function(x, data) {
  formula <- whole_formula(x$terms)
  cluster <- x$call[["cluster"]]
  if (!is.null(cluster)) formula[[3L]] <- call("+", formula[[3L]], call("cluster", cluster))
  given <- as.list(x$call)[intersect(row_arguments, names(x$call))]
  # Surv() turns a row that ends as it begins into a missing value, where this package would refuse it.
  if (identical(attr(x[["y"]], "type"), "counting") && length(x[["na.action"]]) > 0L && is.data.frame(data)) {
    rows <- subset_positions(row_argument(given[["subset"]], "subset", data, environment(formula)), data)
    given$subset <- (rows %||% seq_len(nrow(data)))[-x$na.action]
  }
  call <- as.call(c(as.symbol(class(x)[1L]), formula = formula, given))
  fit <- if (inherits(x, "coxph")) from_coxph(x, formula, data, call) else from_survreg(x, formula, data, call)
  check_same_estimates(x, fit)
  fit
}

from_coxph <- function(x, formula, data, call) {
  input <- cox_input(formula, data, call, "na.omit")
  check_same_data(x, input)
  estimator <- cox_estimator(x$method, !is.null(x[["naive.var"]]), FALSE, input$sample)
  new_fit("robcoxph", estimator, 0, input, call, diagnose = FALSE)
}

survreg_families <- c(
  weibull = "weibull", exponential = "exponential", lognormal = "lognormal", loggaussian = "lognormal",
  loglogistic = "loglogistic"
)

from_survreg <- function(x, formula, data, call) {
  if (!isTRUE(x$dist[[1L]] %in% names(survreg_families))) {
    abort("This survreg() fit must have one of the distributions ", enumerate(quoted(unique(survreg_families))), ".")
  }
  # Its own variance takes whole weights for counts.
  if (is.null(x[["naive.var"]]) && all(x[["weights"]] %% 1 == 0)) names(call)[names(call) == "weights"] <- "freq"
  input <- suppressMessages(read_input(formula, data, call, "na.omit", regression = TRUE))
  check_same_data(x, input)
  options <- list(small.sample = FALSE, leverage = FALSE)
  estimator <- new_estimator(survreg_families[[x$dist]], "conditional", "empirical", options = options)
  # Results then say what the fit's own model-based variance gives too.
  input$sample$survreg <- is.null(x[["naive.var"]])
  new_fit("robsurvreg", estimator, 0, input, call, diagnose = FALSE)
}

# The rows must have the responses, the weights and the linear predictor that the fit holds.
check_same_data <- function(x, input) {
  changed <- function(what) {
    abort("The data have changed since this model was fitted: ", what, ". Fit it again to the data as they are now.")
  }
  rows <- data_rows(input$sample)
  count <- length(x$linear.predictors)
  if (length(rows$time) != count) changed(paste("it used", count, "rows, and there are now", length(rows$time)))
  same <- function(a, b) isTRUE(max(abs(a - b)) <= 1e-6 * max(abs(b), 1))
  response <- function(y) unlist(response_rows(y, seq_len(count))[c("time", "event", "entry")], use.names = FALSE)
  if (!is.null(x[["y"]]) && !same(response(input$frame[[1L]]), response(x$y))) changed("the times or statuses differ")
  if (!same(input$frame[["(freq)"]] %||% rows$weight, x[["weights"]] %||% 1)) changed("the weights differ")
  estimate <- stats::coef(x)[rows$columns$names[!rows$columns$aliased]]
  # Where the factors are coded otherwise, as when the first level is empty, the refit is compared instead.
  predictor <- if (!anyNA(estimate)) linear_predictor(estimate, rows)
  if (!is.null(predictor) && !same(x$linear.predictors - x$linear.predictors[1L] + predictor[1L], predictor)) {
    changed("the covariates differ")
  }
}

check_same_estimates <- function(x, fit) {
  own <- coef(fit, complete = FALSE)[seq_len(ncol(fit$sample$x))]
  theirs <- stats::coef(x)
  error <- sqrt(diag(fit$var)[names(own)])
  gaps <- (theirs[names(own)] - own) / error
  if (anyNA(gaps)) {
    shift <- x$linear.predictors - linear_predictor(own, data_rows(fit$sample))
    gaps <- (shift - shift[1L]) / max(error)
  } else if (has_own_variance(x, fit)) {
    gaps <- c(gaps, sqrt(diag(x$var))[match(names(own), names(theirs))] / error - 1)
  }
  if (!isTRUE(all(abs(gaps) <= refit_tolerance)) || sum(!is.na(theirs)) != length(own)) {
    abort(
      "At alpha = 0 the refit does not give back the estimates and standard errors of this fit. Its data, strata or ",
      "clusters may have changed, or it may not have converged. It may also use something that robwald reads ",
      "otherwise, such as a fixed `scale`, `timefix = FALSE` or a numeric variable with value labels."
    )
  }
}

# Whether the refit should have the variance of `x`. The sandwich of survreg() is another with weights or intervals.
has_own_variance <- function(x, fit) {
  inherits(x, "coxph") || (!is.null(x[["naive.var"]]) && is.null(x[["weights"]]) && is.null(fit$sample[["upper"]]))
}

# The hypothesis of such a fit when none is given.
first_term <- function(fit) {
  if (length(fit$sample$columns$terms) == 0L) abort("The model has no covariates, so give a `null` to test.")
  fit$sample$columns$terms[1L]
}

# `test_fits()` of a test's hypothesis under survreg()'s own variance, for the rows that the test holds.
survreg_test <- function(test) {
  rows <- test$sample
  model <- fit_model(test)
  upper <- ifelse(rows$event, rows$time, rows[["upper"]] %||% Inf)
  rows$response <- Surv(replace(rows$time, rows$time == 0, NA), replace(upper, upper == Inf, NA), type = "interval2")
  data <- list2env(c(rows, strata = survival::strata), parent = environment())
  terms <- c("0", "x", "offset(offset)", if (model$strata > 1L) "strata(stratum)")
  formula <- stats::reformulate(terms, "response", env = data)
  fit <- with_context(
    survival::survreg(formula, weights = rows$weight, dist = model$estimator$family), "Cannot refit survreg()"
  )
  estimate <- c(stats::coef(fit), log(fit$scale))[seq_len(model$width)]
  curve <- as_curve(list(estimate = unname(estimate), covariance = c(fit$var)), model)
  c(test_fits(stored_hypothesis(test), curve, model), curve["estimate"])
}

describe_survreg_test <- function(test, digits) {
  own <- if (isTRUE(test$sample[["survreg"]])) quiet_refit(survreg_test(test))
  if (!is.null(own)) {
    p <- format_p_values(own$p_value, digits)
    paste0("with its own variance the fit has p = ", p, ". The tests above use the sandwich variance.")
  }
}
